"""The DOT text of the default view. Every id is generated, and every label is escaped."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from bnrel.model.records import Key, split
from bnrel.model.relations import Member, PartOf, Shift
from bnrel.model.structures import Unit, members
from bnrel.views.diagram import arranging, frame
from bnrel.views.diagram.arranging import Edge, Node
from bnrel.views.diagram.cards import Cards
from bnrel.views.diagram.findings import Findings, Place
from bnrel.views.diagram.labels import ARROWS, GREY, INK, LEARNED, SHAPES, TONES, banner, grid, row, table, tooltip
from bnrel.views.diagram.ledgers import Ledgers
from bnrel.views.diagram.selection import Selection
from bnrel.views.text import figures, words

_PLURALS = {"part": "each is a part", "member": "each is a member", "acts": "acts on each"}
#: Up to this many members of a family stand in one column, where their bars can be compared.
_COLUMN = 12


class Builder:
    """Builds one picture, with a card for each name."""

    def __init__(self, title: str, findings: Findings, selection: Selection, around: str | None) -> None:
        self.title, self.findings, self.selection, self.around = title, findings, selection, around
        self.layout, self.cards = findings.layout, self._cards()
        #: The profile in which links are drawn: the base, unless another is drawn alone.
        self.home = selection.profiles[0]
        self.ids = {place: f"n{i}" for i, place in enumerate(self._places())}
        self.nodes: dict[str, Node] = {}
        self.edges: list[Edge] = []
        self.arrows: set[str] = set()
        self.notes: set[str] = set()

    def _cards(self) -> Cards:
        return Ledgers(self.findings, self.selection)

    def _places(self) -> list[Place]:
        """The place by which each card is known."""
        return [self.selection.places(name)[0] for name in self.selection.names]

    def _card(self, place: Place) -> Place:
        """The card at which an arrow to or from a place ends."""
        return self.selection.places(place[0])[0] if place[0] in self.selection.names else place

    def _held(self, card: Place) -> list[Place]:
        """The places that a card shows."""
        return self.selection.places(card[0])

    def _box(self, card: Place) -> str | None:
        """The cluster that holds a card."""
        return None

    def _above(self) -> list[str]:
        """Rows to go between the title and the cards."""
        self.notes |= {"shift"} if any(own.shift or own.overrides for own in self.layout.profiles.values()) else set()
        self.notes |= {"bars"} if any(own.lower is not None for own in self.findings.rows.values()) else set()
        return frame.profiles(self.cards, self.layout.all_profiles())

    def dot(self) -> str:
        """The whole text."""
        graph = frame.new_graph(
            [*frame.heading(self.title, self.findings, self.selection, self.around), *self._above()]
        )
        graph.attr(compound="true", nodesep="0.2", ranksep="0.3")
        if self.ids:
            # A graph has one label, which is the heading; this unseen box is there to carry the legend.
            with graph.subgraph(name="cluster_all") as network:
                for place in self.ids:
                    self._node(place)
                for name in self.selection.names:
                    self._edges_into(name)
                grids, self.edges = arranging.bundle(self.nodes, self.edges)
                self._arrange(network, grids)
                graph.attr(rankdir="TB" if not grids and self._upright() else "LR")
                for edge in reversed(self.edges):
                    network.edge(edge.tail, edge.head, **edge.look)
                kinds = {self.cards.kind(name) for name in self.selection.names}
                shown = [found for place, found in self.findings.rows.items() if self.selection.has(place)]
                notes = frame.footnotes(self.findings, shown, self.notes)
                network.attr(label=frame.legend(kinds, self.arrows, notes), labelloc="b", peripheries="0", margin="4")
        return str(graph.source)

    def _upright(self) -> bool:
        """Whether the picture runs down the page. Cards are wide, so a long, thin network does."""
        return arranging.thin(list(self.nodes), self.edges)

    def _arrange(self, graph: Any, grids: dict[str, list[str]]) -> None:
        arranging.add_nodes(graph, self.nodes, grids, None)

    def _node(self, card: Place) -> None:
        name, kind = card[0], self.cards.kind(card[0])
        look = dict(SHAPES[kind])
        if self.findings.alarming(self._held(card)):
            look |= {"color": TONES["bad"][1], "penwidth": "3"}
        elif name == self.around:
            look["penwidth"] = "3"
        if details := [
            line for place in self._held(card) for line in self.findings.details(self.findings.rows.get(place))
        ]:
            look["tooltip"] = tooltip(details)
        own, box = self.ids[card], self._box(card)
        self.nodes[own] = Node(self.cards.label(card), look, box)
        whole = kind in ("system", "mission")
        if (
            kind != "folded system"
            and self.selection.hidden_parents(name)
            and (whole or card == self._card((name, None)))
        ):
            self.nodes[f"{own}rest"] = Node(self.cards.rest(*card), SHAPES["not drawn"], box)
            self.edges.append(Edge(f"{own}rest", own, dict(ARROWS["part"])))

    def _edge(self, tail: Place, head: Place, arrow: str, rows: list[str], **more: str) -> None:
        if tail in self.ids and head in self.ids and tail != head:
            self.arrows.add(arrow)
            attributes = (
                ARROWS[arrow]
                | more
                | ({"label": table([f'<tr><td cellpadding="2">{grid(rows, 1)}</td></tr>'])} if rows else {})
            )
            plural = table([self._said(_PLURALS[arrow], arrow)]) if arrow in _PLURALS and not rows else None
            few = "penwidth" in more and len(self.layout.graph.succ[tail[0]]) <= _COLUMN
            self.edges.append(Edge(self.ids[tail], self.ids[head], attributes, None if few else plural))

    @staticmethod
    def _said(text: str, arrow: str) -> str:
        return row(text, 9.5, GREY if arrow == "part" else ARROWS[arrow]["color"], width=22)

    def _edges_into(self, name: str) -> None:
        layout, node = self.layout, self.layout.graph.nodes[name]
        if node["kind"] == "mission":
            self._phases(name, node["phases"])
            return
        for device in node.get("devices") or [own for own in node.get("stages", ()) if own in self.selection.names][:1]:
            self._edge((name, None), self._card((device, None)), "acts", [])
        for parent, edge in layout.graph.pred[name].items():
            if split(parent)[0] not in self.selection.names:
                continue
            if isinstance(edge["relation"], PartOf):
                units = [m for m in members(node["structure"]) if isinstance(m, Unit) and m.design == parent]
                rows = [self._said(figures.counted(len(units), "unit"), "part")] if units else []
                ends = ((self._card((str(parent), at)), self._card((name, at))) for at in self.selection.profiles)
                for tail, head in dict.fromkeys(ends):
                    self._edge(tail, head, "part", rows)
            else:
                self._link(parent, name, edge["relation"], edge.get("growth"))

    def _phases(self, name: str, phases: Iterable[Any]) -> None:
        steps: dict[tuple[Place, str], list[str]] = defaultdict(list)
        for i, phase in enumerate(phases, 1):
            place = phase.target, self.layout.profile(phase.profile)
            steps[self._card(place), "" if self.selection.has(place) else f", in {phase.profile}"].append(str(i))
        for (card, where), numbers in steps.items():
            text = f"phase{'s' * (len(numbers) > 1)} {', '.join(numbers[:8])}{', …' * (len(numbers) > 8)}{where}"
            self._edge(card, (name, None), "phase", [self._said(text, "phase")])

    def _link(self, parent: Key, child: str, relation: Any, growth: str | None) -> None:
        findings, (_, profile) = self.findings, split(parent)
        tail, head = self._card(split(parent)), self._card((child, None))
        arrow = "member" if isinstance(relation, Member) else "shift" if isinstance(relation, Shift) else "lends"
        rows = (
            [] if arrow == "member" else [self._said("next stage" if growth else words.relation_words(relation), arrow)]
        )
        if tail != split(parent) and self.layout.kind(tail[0]) in ("device", "system"):
            rows.append(self._said(f"from its state in {self.layout.shown(profile)}", arrow))
        share = None
        if arrow == "shift":
            self.notes.add("shift")
            learned = () if growth else findings.learned_shift(relation, child, None)
            rows += [row(line, 9.5, LEARNED, True, 22) for line in learned]
        if arrow != "lends":
            if (share := findings.borrowed(parent, child)) is not None:
                self.notes.add("borrows")
                rows += [row(f"borrows {share:.0%}", 9.5, INK, True)] * (arrow == "shift")
        elif source := findings.source(parent, child):
            share = source.posterior_weight
            rows.append(row(f"weight {figures.weight(source.prior_weight)} → {figures.weight(share)}", 9.5, INK, True))
            rows += [banner("overruled by the data", "warn")] if source.overruled else []
            self.notes.add("weight")
        more = (
            {} if share is None else {"penwidth": f"{0.8 + 3.4 * share:.2f}", "arrowsize": f"{0.75 - 0.2 * share:.2f}"}
        )
        boxed = self._box(tail) and tail[1] != self.home
        self._edge(tail, head, arrow, rows, **more, **({"constraint": "false"} if boxed else {}))
