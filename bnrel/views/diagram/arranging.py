"""Keeping a picture compact: many like cards go in a grid, with one arrow for all."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import networkx as nx

#: More cards than this, with the same single arrow or with none, are set in a grid.
_COLUMN = 6


@dataclass
class Node:
    """A card. `box` is the profile's cluster that holds it, if any."""

    label: str
    look: Mapping[str, str]
    box: str | None


@dataclass
class Edge:
    """An arrow between two ids. `plural` is what it says when it stands for a whole grid, if it may."""

    tail: str
    head: str
    look: dict[str, str] = field(default_factory=dict)
    plural: str | None = None


def _rows(ids: Sequence[str]) -> list[Sequence[str]]:
    columns = round(math.sqrt(len(ids) * 0.45))
    return [ids[i : i + columns] for i in range(0, len(ids), columns)]


def bundle(nodes: Mapping[str, Node], edges: list[Edge]) -> tuple[dict[str, list[str]], list[Edge]]:
    """The cards of each grid, by the name of its cluster; and the edges, with one for each grid."""
    degree = Counter(end for edge in edges for end in (edge.tail, edge.head))
    fans: dict[tuple[str, bool, str | None, str], dict[str, Edge]] = defaultdict(dict)
    for edge in edges:
        inward = degree[edge.tail] == 1
        leaf, hub = (edge.tail, edge.head) if inward else (edge.head, edge.tail)
        if edge.plural and degree[leaf] == 1:
            fans[hub, inward, nodes[leaf].box, edge.plural][leaf] = edge
    grids: dict[str, list[str]] = {}
    replaced: set[int] = set()
    added: list[Edge] = []
    for (hub, inward, _, plural), fan in fans.items():
        if len(fan) > _COLUMN:
            name = f"cluster_g{len(grids)}"
            grids[name] = list(fan)
            replaced |= set(map(id, fan.values()))
            rows = _rows(grids[name])
            middle = rows[(len(rows) - 1) // 2]
            look = next(iter(fan.values())).look | {
                "label": plural,
                "penwidth": "1.3",
                "ltail" if inward else "lhead": name,
            }
            added.append(Edge(middle[-1], hub, look) if inward else Edge(hub, middle[0], look))
    for box in dict.fromkeys(node.box for node in nodes.values()):
        if len(loose := [own for own, node in nodes.items() if node.box == box and not degree[own]]) > _COLUMN:
            grids[f"loose{len(grids)}"] = loose
    for ids in grids.values():
        pairs = (pair for row in _rows(ids) for pair in zip(row, row[1:], strict=False))
        added += [Edge(a, b, {"style": "invis", "weight": "20"}) for a, b in pairs]
    return grids, [edge for edge in edges if id(edge) not in replaced] + added


def thin(ids: Sequence[str], edges: Sequence[Edge]) -> bool:
    """Whether these cards make more than three layers, and more layers than the fullest of them has cards."""
    graph: nx.DiGraph[str] = nx.DiGraph((edge.head, edge.tail) for edge in edges)
    graph.add_nodes_from(ids)
    layers = list(nx.topological_generations(graph)) if nx.is_directed_acyclic_graph(graph) else []
    return len(layers) > max([3, *map(len, layers)])


def ends(ids: Sequence[str], edges: Sequence[Edge]) -> tuple[str, str, int]:
    """A card halfway down the first column of these, one in their last column, and how many columns they fill."""
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(ids)
    inside = (edge for edge in edges if edge.tail in graph and edge.head in graph and "constraint" not in edge.look)
    graph.add_edges_from([(edge.tail, edge.head) for edge in inside])
    if not nx.is_directed_acyclic_graph(graph):
        return ids[0], ids[-1], len(ids)
    lasts, firsts = (list(nx.topological_generations(own))[-1] for own in (graph, graph.reverse()))
    first, last = (sorted(column, key=ids.index)[len(column) // 2] for column in (firsts, lasts))
    return first, last, nx.dag_longest_path_length(graph) + 1


def add_nodes(graph: Any, nodes: Mapping[str, Node], grids: Mapping[str, list[str]], box: str | None) -> None:
    """Add the cards of one box. Inside a cluster dot stacks them from the bottom, so they go in backwards."""
    homes = {own: name for name, ids in grids.items() if name.startswith("cluster") for own in ids}
    for own, node in reversed(list(nodes.items())):
        if node.box != box:
            continue
        if own not in homes:
            graph.node(own, node.label, **node.look)
        elif own == grids[homes[own]][0]:
            with graph.subgraph(name=homes[own]) as grid:
                grid.attr(label="", style="rounded,dashed", color="#8794a1", peripheries="1", margin="10")
                for member in reversed(grids[homes[own]]):
                    grid.node(member, nodes[member].label, **nodes[member].look)
