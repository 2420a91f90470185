"""Two-way ties, and the pieces that they cut a graph into.

Shifts and families tie along edges. A shared unknown or a system test ties several nodes at once: it is
a `Tie`, listed in ``graph.graph["ties"]`` with its nodes, and in the ``ties`` attribute of each.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

from bnrel.errors import ModelError
from bnrel.model.conditions import Law
from bnrel.model.records import Key, label
from bnrel.model.relations import OneWay, Shift

if TYPE_CHECKING:
    import networkx as nx

    Graph = nx.DiGraph[Any]
else:
    Graph = Any


class Tie(NamedTuple):
    """Tests of the system `name` in a profile, or the learned `shift` of the profile or the effect `name`."""

    name: str
    profile: str | None
    shift: Shift | Law | None = None

    def __str__(self) -> str:
        if isinstance(self.shift, Law):
            return f"the learned effect {self.name!r}"
        return f"the learned shift of profile {self.name!r}" if self.shift else f"the tests of {self.name!r}"


def tie(graph: Graph, hub: Tie, keys: Iterable[Key]) -> None:
    """Record that `hub` ties these nodes."""
    members = graph.graph["ties"].setdefault(hub, {})
    for key in keys:
        if key not in members:
            members[key] = None
            graph.nodes[key]["ties"] += (hub,)


def one_way_parents(graph: Graph, key: Key) -> dict[Key, OneWay]:
    """The one-way edges into a node, by parent."""
    return {parent: edge["relation"] for parent, edge in graph.pred[key].items() if edge["relation"].one_way}


def two_way_parent(graph: Graph, key: Key) -> Key | None:
    """The node that this one is shifted from, or its family."""
    return next((p for p, edge in graph.pred[key].items() if edge["relation"].two_way), None)


def two_way_root(graph: Graph, key: Key) -> Key:
    """The node at the top of the shifts and families above this one."""
    while (above := two_way_parent(graph, key)) is not None:
        key = above
    return key


def _linked(graph: Graph, key: Key) -> Iterator[Key]:
    for side in (graph.pred[key], graph.succ[key]):
        yield from (other for other, edge in side.items() if edge["relation"].two_way)


def _tied(graph: Graph, item: Any, tests: bool = True) -> Iterator[Any]:
    if isinstance(item, Tie):
        yield from graph.graph["ties"][item]
    else:
        yield from _linked(graph, item)
        yield from (hub for hub in graph.nodes[item]["ties"] if tests or hub.shift)


def _reach(start: Any, neighbours: Callable[[Any], Iterable[Any]]) -> dict[Any, Any]:
    """Everything that can be reached, each with the item that it was reached from."""
    found, queue = {start: None}, [start]
    for item in queue:
        for other in neighbours(item):
            if other not in found:
                found[other] = item
                queue.append(other)
    return found


def _in_order(graph: Graph, items: Iterable[Any]) -> list[Key]:
    return sorted((item for item in items if not isinstance(item, Tie)), key=lambda key: graph.nodes[key]["order"])


def tree(graph: Graph, key: Key) -> list[Key]:
    """The nodes joined to `key` by shifts and families, which share one dispersion."""
    return _in_order(graph, _reach(key, lambda item: _linked(graph, item)))


def piece(graph: Graph, key: Key, tests: bool = True) -> list[Key]:
    """The nodes tied to `key`, in the order of their declaration; without `tests`, system tests tie nothing."""
    return _in_order(graph, _reach(key, lambda item: _tied(graph, item, tests)))


def is_idle(graph: Graph, key: Key) -> bool:
    """Whether a node in a profile only takes from that profile's learned shift: nothing at or below it informs that."""
    below = _reach(key, lambda own: (c for c, edge in graph.succ[own].items() if isinstance(edge["relation"], Shift)))
    passed_on = {part for parts in graph.graph["linked"].values() for part in parts}
    return not any(
        graph.nodes[own]["evidence"]
        or own in passed_on
        or any(not hub.shift for hub in graph.nodes[own]["ties"])
        or any(edge["relation"].one_way for edge in graph.succ[own].values())
        for own in below
    )


def _cycle(graph: Graph, key: Key, idle: Callable[[Key], bool]) -> ModelError | None:
    """The error for a one-way edge whose information comes back to its parent through `key`, if there is one."""
    # A system passes on what its parts know, and passes to its parts what is discounted into it.
    parts_of: dict[Key, list[Key]] = graph.graph["linked"]
    holding: dict[Key, list[Key]] = {}
    for system, parts in parts_of.items():
        for part in parts:
            holding.setdefault(part, []).append(system)

    def onward(item: Any, side: Any) -> Iterator[Any]:
        for other in _tied(graph, item):
            hub, node = (item, other) if isinstance(item, Tie) else (other, item)
            if not (isinstance(hub, Tie) and isinstance(hub.shift, Shift) and idle(node)):
                yield other
        if not isinstance(item, Tie):
            yield from (other for other, edge in side[item].items() if edge["relation"].one_way)
            yield from (s for s in holding.get(item, ()) if side is graph.succ or one_way_parents(graph, s))
            yield from parts_of.get(item, ()) if side is graph.pred or one_way_parents(graph, item) else ()

    after = _reach(key, lambda item: onward(item, graph.succ))
    loop = _reach(key, lambda item: (other for other in onward(item, graph.pred) if other in after))
    edges = ((p, c, edge) for c in _in_order(graph, loop) for p, edge in one_way_parents(graph, c).items() if p in loop)
    if (found := next(edges, None)) is None:
        return None
    parent, child, relation = found
    edge = f"{type(relation).__name__} from {label(parent)} to {label(child)}"
    if systems := [own for own in (parent, child) if own in parts_of]:
        return ModelError(
            f"{edge} would count the same evidence twice, since {label(systems[0])} holds a part that is shared with "
            "the other end or tied to it: a cycle. Leave the link out, or give the predecessor parts of its own."
        )
    steps, path = _reach(child, lambda item: onward(item, graph.succ)), [parent]
    while steps[path[-1]] is not None:
        path.append(steps[path[-1]])
    hubs: list[Any] = [item for item in path if isinstance(item, Tie)]
    through = " and ".join(map(str, hubs)) or f"the shifts or families along {', '.join(map(label, path[::-1]))}"
    apart = f" Or give {label(parent)} a shift of its own with that profile's overrides=."
    return ModelError(
        f"{edge} is one-way, but information flows back through {through}: a cycle. Link the two with "
        "br.Shift(mean, sd=...) instead, which carries information both ways."
        + apart
        * any(isinstance(hub.shift, Shift) for hub in hubs)
    )


def check_flow(graph: Graph, key: Key) -> None:
    """Refuse a one-way edge whose information would come back to its parent through `key`.

    Nothing comes back through an idle node, so its two ends may share a profile's learned shift. The graph is then
    marked, since the parent has to be solved apart from its child.
    """
    if graph.graph["one_way"] and _cycle(graph, key, lambda node: False):
        if error := _cycle(graph, key, cache(partial(is_idle, graph))):
            raise error
        graph.graph["idle_cycle"] = True


def recheck_flow(graph: Graph, keys: Iterable[Key]) -> None:
    """The same after a declaration that may have ended the idleness of these nodes."""
    if graph.graph["idle_cycle"]:
        for root in dict.fromkeys(two_way_root(graph, key) for key in keys):
            check_flow(graph, root)
