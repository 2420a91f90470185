"""From a block diagram to gates, without listing its paths.

This is two-terminal reliability with failing nodes: series-parallel reductions, then a decision diagram whose states
are the connections across a moving front (the frontier method).
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

import networkx as nx

from bnrel.logic.bdd.builder import Builder
from bnrel.logic.bdd.diagram import FALSE, TRUE, Diagram
from bnrel.logic.formula import Formula
from bnrel.logic.limits import Allowance
from bnrel.model.structures import Part, Paths, Vote

_SOURCE, _TARGET = 0, 1
_ROUNDS = 50  # Of reducing. Whatever is left after them is still solved exactly.

_Graph: TypeAlias = "nx.DiGraph[int]"
_Block = TypeVar("_Block")
#: Makes one block of some that are in series (True) or in parallel.
Join = Callable[[bool, Sequence[_Block]], _Block]
_State = tuple[int, ...]
Swept = dict[tuple[tuple[int, int], ...], tuple[Diagram, list[int]]]
"""The diagram, and the blocks that are its inputs, for each list of edges met so far."""


def _reduced(paths: Paths, inputs: Sequence[_Block], join: Join[_Block]) -> tuple[_Graph, dict[int, _Block]]:
    """The diagram after its series-parallel reductions, and what each of its blocks stands for."""
    graph: _Graph = nx.DiGraph(paths.edges)
    if not paths.directed:
        graph.add_edges_from((b, a) for a, b in paths.edges)
    graph.remove_edges_from([*graph.in_edges(_SOURCE), *graph.out_edges(_TARGET)])
    events = dict(enumerate(inputs, start=2))
    for _ in range(_ROUNDS):
        before = len(graph) + graph.size()
        _prune(graph)
        _merge(graph, join, events)
        if len(graph) + graph.size() == before:
            break
    return graph, events


def as_votes(paths: Paths) -> Part | None:
    """The same diagram as nested series and parallel structures, if it reduces to those."""
    graph, parts = _reduced(paths, paths.parts, _nested)
    return parts[blocks[0]] if len(blocks := _blocks(graph)) == 1 else None


def _nested(series: bool, parts: Sequence[Part]) -> Part:
    return Vote(len(parts) if series else 1, tuple(parts)) if parts[1:] else parts[0]


def connect(formula: Formula, paths: Paths, inputs: Sequence[int], swept: Swept) -> int:
    """The event that the ends of `paths` are joined, given the events that its blocks work."""
    graph, events = _reduced(paths, inputs, formula.join)
    edges = tuple(graph.edges)
    if edges not in swept:
        swept[edges] = _sweep(graph, _order(graph), formula.budget.steps)
    diagram, blocks = swept[edges]
    return formula.gate(diagram, [events[block] for block in blocks])


def _blocks(graph: _Graph) -> list[int]:
    return [node for node in graph if node > _TARGET]


def _prune(graph: _Graph) -> None:
    """Drop edges and blocks that no shortest working path can use."""
    pending = _blocks(graph)
    while pending:
        block = pending.pop()
        before, after = graph.pred[block], graph.succ[block]
        idle = [(other, block) for other in before if other != _SOURCE] if _SOURCE in before else []
        if _TARGET in after:
            idle += [(block, other) for other in after if other != _TARGET]
        if len(before) == 1:
            idle += [(block, other) for other in before if other in after]
        if len(after) == 1:
            idle += [(other, block) for other in after if other in before]
        graph.remove_edges_from(idle)
        pending.extend(dict.fromkeys(end for edge in idle for end in edge))
    useful = nx.descendants(graph, _SOURCE) & nx.ancestors(graph, _TARGET)
    graph.remove_nodes_from([block for block in _blocks(graph) if block not in useful])


def _merge(graph: _Graph, join: Join[_Block], events: dict[int, _Block]) -> None:
    """Make one block of those that are plainly in series or in parallel."""
    for block in _blocks(graph):
        while block in graph and len(graph.succ[block]) == 1:
            (following,) = graph.succ[block]
            if following == _TARGET or len(graph.pred[following]) > 1:
                break
            events[block] = join(True, [events[block], events[following]])
            graph.add_edges_from([(block, other) for other in graph.succ[following] if other != block])
            graph.remove_node(following)
    twins = defaultdict(list)
    for block in _blocks(graph):
        twins[frozenset(graph.pred[block]), frozenset(graph.succ[block])].append(block)
    for blocks in twins.values():
        events[blocks[0]] = join(False, [events[block] for block in blocks])
        graph.remove_nodes_from(blocks[1:])


def _order(graph: _Graph) -> list[int]:
    """An order of the blocks that keeps the front between those decided and the rest narrow."""
    near = {block: {*graph.pred[block], *graph.succ[block]} - {_SOURCE, _TARGET} for block in _blocks(graph)}
    by_distance = [node for node in nx.bfs_tree(graph, _SOURCE) if node in near]

    def grow(starts: Sequence[int]) -> list[int]:
        order: list[int] = []
        front: list[int] = []
        met = set()
        for start in starts:
            if start not in met:
                met.add(start)
                front.append(start)
            while front:
                order.append(min(front, key=lambda block: len(near[block] - met)))
                front.remove(order[-1])
                front.extend(sorted(near[order[-1]] - met))
                met.update(near[order[-1]])
        return order

    def cost(order: Sequence[int]) -> int:
        decided: set[int] = set()
        front: set[int] = set()
        total = 0
        for block in order:
            decided.add(block)
            front.update(near[block] - decided)
            front.discard(block)
            total += 1 << len(front)
        return total

    corners = sorted(by_distance, key=lambda block: len(near[block]))
    return min([by_distance, sorted(near), grow(by_distance), grow(by_distance[::-1]), grow(corners)], key=cost)


def _sweep(graph: _Graph, order: Sequence[int], allowance: Allowance) -> tuple[Diagram, list[int]]:
    """Decide the blocks one by one. All that matters of the past is which undecided blocks it joins to which.

    A state holds, as bit masks, where the source now leads, and then where each block of the front leads.
    """
    bits = {block: 2 << level for level, block in enumerate(order)} | {_TARGET: 1}
    leads = {node: sum(bits[other] for other in graph.succ[node]) for node in graph}
    states: list[_State] = [(leads[_SOURCE],)]
    front: list[int] = []
    layers = []
    for block in order:
        bit = bits[block]
        joining = [b for b in (block, *graph.pred[block]) if bits.get(b, 0) >= bit and b not in front]
        allowance.spend(len(states) * (2 + len(front) // 2))
        fresh = tuple(leads[other] & (-bit | 1) for other in joining)
        front += joining
        place = front.index(block) + 1
        front.remove(block)
        own = [bits[other] for other in front]
        following: dict[_State, int] = {}
        layer = []
        for state in states:
            rows = [*state, *fresh]
            onward = rows.pop(place)
            working = [row | onward if row & bit else row for row in rows]
            layer.append((_number(working, bit, own, following), _number(rows, bit, own, following)))
        layers.append(layer)
        states = list(following)
    builder = Builder()
    below: list[int] = []
    for level, layer in reversed(list(enumerate(layers))):
        made = [FALSE, TRUE, *below]
        below = [builder.node(level, made[high], made[low]) for high, low in layer]
    diagram, levels = builder.finish(below[0])
    return diagram, [order[level] for level in levels]


def _number(rows: list[int], decided: int, own: list[int], states: dict[_State, int]) -> int:
    """FALSE or TRUE if `rows` settle the matter, else 2 + the place in `states` of what still matters in them."""
    fed = rows[0] & ~decided
    if fed & 1 or not fed:
        return TRUE if fed else FALSE
    useful = ~(fed | decided)
    state = (fed, *[1 if row & 1 else row & useful & ~bit for row, bit in zip(rows[1:], own, strict=True)])
    return states.setdefault(state, len(states) + 2)
