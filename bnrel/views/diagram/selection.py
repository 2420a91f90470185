"""Which cards a picture has room for."""

from collections import deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import networkx as nx

from bnrel.model.graph import expansion
from bnrel.model.graph.layout import Layout
from bnrel.model.records import split
from bnrel.model.relations import PartOf
from bnrel.model.structures import names
from bnrel.views.diagram.findings import Findings, Place
from bnrel.views.plots.required import requirements_on

_URGENCY = {"bad": 3, "warn": 2, "good": 1, "": 1, "muted": 0}
#: A system is opened in part only if this many of its parts fit.
_FEWEST = 4
#: With more profiles than this, a card of the default view has a row only for those that say something of it.
_MOST_ROWS = 6


@dataclass(frozen=True)
class Selection:
    """The `names` drawn, each with its places among `profiles`; `parents` holds what every name rests on directly.

    `cut` says that names were left out for want of room, `narrowed` that profiles were, and `sparse` that rows were.
    """

    layout: Layout
    names: dict[str, list[Place]]
    profiles: list[str | None]
    parents: "nx.DiGraph[str]"
    cut: bool
    narrowed: bool
    sparse: bool

    def places(self, name: str) -> list[Place]:
        """The rows, or the cards, of a name."""
        return self.names[name]

    def has(self, place: Place) -> bool:
        """Whether this card is drawn."""
        return place in self.names.get(place[0], ())

    def wholes(self) -> list[Place]:
        """The systems and missions that the picture is about: those with a requirement, or else those at the top."""
        layout = self.layout
        wholes = [name for name in layout.names("system", "mission") if name in self.names]
        asked = ((own.name, layout.profile(own.profile)) for own in layout.requirements if own.name in wholes)
        required = [place for place in asked if requirements_on(layout, *place, None)]
        tops = [name for name in wholes if not any(above in wholes for above in self.parents.succ[name])]
        return list(dict.fromkeys(filter(self.has, required))) or [self.places(name)[0] for name in tops]

    def hidden_parents(self, name: str) -> list[str]:
        """What a name rests on directly that is not drawn."""
        return [parent for parent in self.parents.pred[name] if parent not in self.names]


def _by_name(layout: Layout, parts_only: bool) -> "nx.DiGraph[str]":
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(name for name in layout.names() if layout.kind(name) != "cause")
    edges = (own for own in layout.graph.edges.items() if not parts_only or isinstance(own[1]["relation"], PartOf))
    graph.add_edges_from((split(a)[0], b, edge) for (a, b), edge in edges if isinstance(b, str))
    for name in () if parts_only else layout.names("effect", "growth"):
        node = layout.graph.nodes[name]
        graph.add_edges_from(((name, own) for own in node.get("devices") or node["stages"]), relation=None)
    return graph


def _upwards(graph: "nx.DiGraph[str]", roots: Iterable[str], folded: Collection[str]) -> dict[str, None]:
    """The roots and all that they rest on, nearest first, without looking inside a folded system."""
    found = dict.fromkeys(roots)
    queue = deque(found)
    while queue:
        name = queue.popleft()
        fresh = [] if name in folded else [parent for parent in graph.pred[name] if parent not in found]
        found.update(dict.fromkeys(fresh))
        queue.extend(fresh)
    return found


def _around(graph: "nx.DiGraph[str]", centre: str, folded: Collection[str]) -> dict[str, None]:
    """What a name rests on, what uses it directly, and the similar devices whose data reach it."""
    found = _upwards(graph, [centre], folded)
    similar = (c for n in found for c, e in graph.succ[n].items() if e["relation"].two_way)
    return found | dict.fromkeys([*graph.succ[centre], *similar])


def _ranks(graph: "nx.DiGraph[str]", findings: Findings) -> dict[str, tuple[int, float]]:
    """Sort keys: first what is marked or holds something marked, then the least reliable."""
    urgency, weakness = dict.fromkeys(graph, 0), dict.fromkeys(graph, 0.0)
    for (name, _), marks in findings.marks.items():
        urgency[name] = max([urgency[name], *(_URGENCY[tone] for _, tone in marks)])
    for (name, _), row in findings.rows.items():
        weakness[name] = max(weakness[name], row.unreliability or 0)
    for name in findings.layout.names("system", "mission"):
        parts = (part for part, edge in graph.pred[name].items() if isinstance(edge["relation"], PartOf))
        urgency[name] = max([urgency[name], *(urgency[part] for part in parts)])
    return {name: (-urgency[name], -weakness[name]) for name in graph}


def _fitted(
    graph: "nx.DiGraph[str]", pool: dict[str, None], tops: list[str], findings: Findings, room: int
) -> dict[str, None]:
    """At most `room` names: from the top down, opening whole what fits, and then in part what matters most."""
    ranks = _ranks(graph, findings)
    tops = sorted(tops, key=ranks.__getitem__)
    wholes = [name for name in tops if graph.pred[name] or ranks[name][0]]
    shown = dict.fromkeys(wholes[: room - room // 4])

    def unopened(name: str) -> list[str]:
        return sorted((p for p in graph.pred[name] if p in pool and p not in shown), key=ranks.__getitem__)

    level, closed = list(shown), []
    while level:
        opened = []
        for name in sorted(level, key=ranks.__getitem__):
            if len(shown) + len(parents := unopened(name)) <= room:
                shown.update(dict.fromkeys(parents))
                opened += parents
            else:
                closed.append(name)
        level = opened
        if not level and closed and (room - len(shown) >= _FEWEST or len(shown) == 1):
            level = unopened(closed.pop(0))[: min(room - len(shown), max(room // 3, _FEWEST))]
            shown.update(dict.fromkeys(level))
            closed = []
    return shown | dict.fromkeys([name for name in tops if name not in shown][: room - len(shown)])


def _in_use(layout: Layout) -> set[Place]:
    """Where a name has a part to play. What only missions use has none in the profiles that they do not use it in."""
    flown = [(target, at) for name in layout.names("mission") for target, at, _ in layout.stages(name, None, None)]
    inner = {part for structure in layout.systems.values() for part in names(structure)} | {own for own, _ in flown}
    tops = [name for name in layout.names("device", "system") if name not in inner]
    found: set[Place] = set()
    for at in layout.all_profiles():
        asked = (wanted.name for wanted in layout.requirements if layout.profile(wanted.profile) == at)
        tested = (name for name in layout.systems if layout.evidence(name, at) or layout.levels(name, at))
        roots = [*tops, *asked, *tested, *(target for target, where in flown if where == at)]
        found.update((name, at) for name in expansion.names_under(roots, layout.systems))
    return found


def _rows(findings: Findings, name: str, profiles: list[str | None], used: Collection[Place]) -> list[Place]:
    layout = findings.layout
    places = [(name, at) for at in profiles]
    return [
        at for at in places if at in used or findings.marks.get(at) or layout.evidence(*at) or layout.levels(*at)
    ] or places[:1]


def select(
    findings: Findings,
    view: str,
    profiles: list[str | None],
    around: str | None,
    folded: Collection[str],
    limit: int | None,
) -> Selection:
    """Everything that was asked for if it fits in `limit` cards; else one profile, if that helps; then fewer names."""
    layout = findings.layout
    graph = _by_name(layout, view == "blocks")
    if view == "blocks":
        tops = [around] if around else [name for name in layout.names("system", "mission") if not graph.succ[name]]
        pool = _upwards(graph, tops, folded)
    elif around is None:
        # A device that only lends its record to others, or a source, comes with those that it lends to.
        tops = [name for name in graph if not graph.succ[name]]
        pool = _upwards(graph, tops, folded)
    else:
        pool = _around(graph, around, folded)
        under = _upwards(graph, [around], folded)
        tops = [around, *(name for name in pool if name not in under)]
    cards = sum(len(profiles) if layout.kind(name) in ("device", "system") else 1 for name in pool)
    narrowed = view == "profiles" and limit is not None and cards > limit and len(profiles) > 1
    if narrowed or (view == "blocks" and len(profiles) > 1):
        required = [layout.profile(wanted.profile) for wanted in layout.requirements if wanted.name in pool]
        profiles = required[:1] or profiles[:1]
    shown = pool
    if limit is not None and len(pool) > limit:
        if around is None or view == "blocks":
            shown = _fitted(graph, pool, tops, findings, limit)
        else:
            beside = tops[1 : 1 + (limit // 3 if len(tops) < len(pool) else limit - 1)]
            shown = _fitted(graph, pool, [around], findings, limit - len(beside)) | dict.fromkeys(beside)
    sparse = view == "network" and len(profiles) > _MOST_ROWS
    used = {(name, at) for name in shown for at in (profiles[:1] if sparse else profiles)}
    if view == "network" and len(profiles) > 1:
        used &= _in_use(layout)
    places: dict[str, list[Place]] = {
        name: _rows(findings, name, profiles, used) if layout.kind(name) in ("device", "system") else [(name, None)]
        for name in graph
        if name in shown
    }
    return Selection(layout, places, profiles, graph, len(places) < len(pool), narrowed, sparse)
