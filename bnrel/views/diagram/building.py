"""The DOT text of a picture. Every id is generated, and every label is escaped."""

from collections import defaultdict
from typing import Any

from bnrel.model.records import Key, split
from bnrel.model.relations import Member, PartOf, Shift
from bnrel.model.structures import Unit, members
from bnrel.views.diagram import arranging, frame
from bnrel.views.diagram.arranging import Edge, Node
from bnrel.views.diagram.cards import Cards
from bnrel.views.diagram.findings import Findings, Place
from bnrel.views.diagram.labels import ARROWS, GREY, INK, SHAPES, TONES, banner, row, table
from bnrel.views.diagram.rendering import FONT
from bnrel.views.diagram.selection import Selection
from bnrel.views.text import figures, words

#: Profiles stand side by side if together they fill at most this many columns, and are stacked otherwise.
_ACROSS = 4
#: Up to this many devices, each has its own arrow between profiles; beyond it, one labelled arrow joins the two boxes.
_OWN_ARROWS = 2
_PLURALS = {"part": "each is a part", "member": "each is a member"}


class Builder:
    """Builds one picture."""

    def __init__(self, title: str, findings: Findings, selection: Selection, around: str | None) -> None:
        self.title, self.findings, self.selection, self.around = title, findings, selection, around
        self.layout, self.cards = findings.layout, Cards(findings, selection)
        places = [place for name in selection.names for place in selection.places(name)]
        self.ids = {place: f"n{i}" for i, place in enumerate(places)}
        #: The profile in which links are drawn: the base, unless another is drawn alone.
        self.home = selection.profiles[0]
        self.boxes = {profile: f"cluster_p{i}" for i, profile in enumerate(selection.profiles) if self.layout.profiles}
        self.nodes: dict[str, Node] = {}
        self.edges: list[Edge] = []
        self.arrows: set[str] = set()
        self.notes: dict[str, None] = {}

    def dot(self) -> str:
        """The whole text."""
        from graphviz import Digraph

        graph = Digraph("bnrel")
        graph.attr(rankdir="LR", compound="true", fontname=FONT, nodesep="0.18", ranksep="0.4", pad="0.2")
        graph.attr(label=frame.heading(self.title, self.findings, self.selection, self.around))
        graph.attr(labelloc="t", labeljust="l", bgcolor="white")
        graph.attr("node", fontname=FONT, fontcolor=INK, margin="0.12,0.05")
        graph.attr("edge", fontname=FONT, fontsize="9", arrowsize="0.75")
        if self.ids:
            # A graph has one label, which is the heading; this unseen box is there to carry the legend.
            with graph.subgraph(name="cluster_all") as network:
                self._network(network)
                kinds = {self.cards.kind(name) for name in self.selection.names}
                network.attr(label=frame.legend(kinds, self.arrows, self.notes))
                network.attr(labelloc="b", peripheries="0", margin="4")
        return str(graph.source)

    def _network(self, graph: Any) -> None:
        for place in self.ids:
            self._node(place)
        for name in self.selection.names:
            self._edges_into(name)
        grids, self.edges = arranging.bundle(self.nodes, self.edges)
        for profile in self.selection.profiles[1:]:
            self._shift_into(str(profile))
        for profile, name in reversed(self.boxes.items()):
            with graph.subgraph(name=name) as box:
                box.attr(label=self._profile(profile), labelloc="t", style="rounded,filled", margin="12")
                box.attr(peripheries="1", color="#c3ccd6", fillcolor="#f7f9fb")
                arranging.add_nodes(box, self.nodes, grids, name)
        arranging.add_nodes(graph, self.nodes, grids, None)
        for edge in reversed(self.edges):
            graph.edge(edge.tail, edge.head, **edge.look)
        if any(text.startswith(("CONFLICT", "Doubt")) for own in self.findings.marks.values() for text, _ in own):
            self.notes["The printout of the assessment explains each conflict and doubt, and what to do."] = None

    def _profile(self, profile: str | None) -> str:
        time = self.layout.time(profile)
        base = "base profile" if profile is None and len(self.layout.profiles) > 1 else "profile"
        about = base + ("" if time is None else f", mission time {figures.given(time)}")
        return table([row(str(self.layout.shown(profile)), 15, bold=True), row(about, 10, GREY)])

    def _node(self, place: Place) -> None:
        name, kind = place[0], self.cards.kind(place[0])
        look = dict(SHAPES[kind])
        if name in self.findings.unconverged or any(tone == "bad" for _, tone in self.findings.marks.get(place, ())):
            look |= {"color": TONES["bad"][1], "penwidth": "2.4"}
        elif name == self.around:
            look["penwidth"] = "3"
        own, box = self.ids[place], self.boxes.get(place[1]) if kind.endswith(("device", "system")) else None
        self.nodes[own] = Node(self.cards.label(place), look, box)
        whole = kind in ("system", "mission")
        if kind != "folded system" and self.selection.hidden_parents(name) and (whole or place == self._card(name)):
            self.nodes[f"{own}rest"] = Node(self.cards.rest(*place), SHAPES["not drawn"], box)
            self.edges.append(Edge(f"{own}rest", own, dict(ARROWS["part"])))

    def _card(self, key: Key) -> Place:
        """The card at which a link to or from a node ends."""
        place = split(key)
        return place if place in self.ids else (place[0], self.home)

    def _edge(self, tail: Place, head: Place, arrow: str, rows: list[str], **more: str) -> None:
        if tail in self.ids and head in self.ids and tail != head:
            self.arrows.add(arrow)
            attributes = ARROWS[arrow] | more | ({"label": table(rows)} if rows else {})
            plural = table([self._said(_PLURALS[arrow], arrow)]) if arrow in _PLURALS and not rows else None
            self.edges.append(Edge(self.ids[tail], self.ids[head], attributes, plural))

    @staticmethod
    def _said(text: str, arrow: str) -> str:
        return row(text, 9.5, GREY if arrow == "part" else ARROWS[arrow]["color"], width=26)

    def _edges_into(self, name: str) -> None:
        layout, node = self.layout, self.layout.graph.nodes[name]
        if node["kind"] == "mission":
            steps: dict[Place, list[str]] = defaultdict(list)
            for i, phase in enumerate(node["phases"], 1):
                steps[phase.target, layout.profile(phase.profile)].append(str(i))
            for place, numbers in steps.items():
                text = f"phase{'s' * (len(numbers) > 1)} {', '.join(numbers[:8])}{', …' * (len(numbers) > 8)}"
                text += "" if place in self.ids else f", in {layout.shown(place[1])}"
                tail = place if place in self.ids else (place[0], self.home)
                self._edge(tail, (name, None), "phase", [self._said(text, "phase")])
            return
        for parent, edge in layout.graph.pred[name].items():
            if split(parent)[0] not in self.selection.names:
                continue
            if isinstance(edge["relation"], PartOf):
                units = [m for m in members(node["structure"]) if isinstance(m, Unit) and m.design == parent]
                rows = [self._said(figures.counted(len(units), "unit"), "part")] if units else []
                for profile in self.selection.profiles:
                    self._edge((str(parent), profile), (name, profile), "part", rows)
            else:
                self._link(parent, name, edge["relation"])

    def _link(self, parent: Key, child: str, relation: Any) -> None:
        tail, head = self._card(parent), self._card(child)
        if isinstance(relation, Member):
            self._edge(tail, head, "member", [])
            return
        arrow = "shift" if isinstance(relation, Shift) else "lends"
        rows = [self._said(words.relation_words(relation), arrow)]
        if tail != split(parent):
            rows.append(self._said(f"from its state in {self.layout.shown(split(parent)[1])}", arrow))
        if arrow == "shift":
            self._explain_shifts()
        elif source := self.findings.source(parent, child):
            before, after = figures.weight(source.prior_weight), figures.weight(source.posterior_weight)
            rows.append(row(f"weight {before} → {after}", 10, INK, True))
            rows += [banner("overruled by the data", "warn")] if source.overruled else []
            self.notes["Weight: a source's share before → after the data on the device that it lends to."] = None
        self._edge(tail, head, arrow, rows, **({} if tail[1] in (None, self.home) else {"constraint": "false"}))

    def _explain_shifts(self) -> None:
        note = "A shift moves the log of the odds of success, or of life; its sd is the doubt about its size."
        self.notes[note] = None

    def _shift_into(self, profile: str) -> None:
        layout, declared = self.layout, self.layout.profiles[profile]
        like = layout.profile(declared.like)
        names = [name for name in self.selection.names if layout.kind(name) in ("device", "system")]
        devices = [name for name in names if layout.kind(name) == "device" and layout.model(name).takes_edges]
        if devices:
            self._explain_shifts()
        if len(names) <= _OWN_ARROWS and names == devices:
            for name in devices:
                shift = layout.graph.edges[layout.key(name, like), (name, profile)]["relation"]
                self._edge((name, like), (name, profile), "shift", [self._said(words.shift_words(shift), "shift")])
        elif devices:
            own = [name for name in devices if name in declared.overrides]
            said = [f"{name}: {words.shift_words(declared.overrides[name])}" for name in own[:3]]
            said += [f"{len(own) - 3} more have their own"] * (len(own) > 3)
            if declared.shift is not None and len(own) < len(devices):
                but = " but margins" * any(layout.kind(n) == "device" and n not in devices for n in names)
                said.insert(0, f"each {'other ' * bool(own)}device{but}: {words.shift_words(declared.shift)}")
            rows = [row(f"{declared.like} → {profile}", 10.5, ARROWS["shift"]["color"], True, 24)]
            self._join(like, profile, table(rows + [self._said(text, "shift") for text in said]))

    def _generation(self, profile: str | None) -> int:
        depth = 1
        while profile is not None:
            profile, depth = self.layout.profile(self.layout.profiles[profile].like), depth + 1
        return depth

    def _join(self, like: str | None, profile: str, label: str) -> None:
        """An arrow from box to box. Its label is a node, since dot routes an edge within one column badly."""

        def ends(at: str | None) -> tuple[str, str, int]:
            return arranging.ends([own for own, node in self.nodes.items() if node.box == self.boxes[at]], self.edges)

        middle, (first, last, _) = self.boxes[profile].replace("cluster_", "to"), ends(like)
        self.nodes[middle] = Node(label, {"shape": "plain"}, None)
        self.arrows.add("shift")
        look = ARROWS["shift"] | {"dir": "forward", "weight": "10"}
        if ends(None)[2] * max(map(self._generation, self.selection.profiles)) <= _ACROSS:
            self.edges.append(Edge(last, middle, look | {"dir": "back", "ltail": self.boxes[like], "minlen": "2"}))
        else:
            self.edges.append(
                Edge(middle, first, look | {"arrowhead": "odot", "lhead": self.boxes[like], "minlen": "2"})
            )
        self.edges.append(Edge(middle, ends(profile)[0], look | {"lhead": self.boxes[profile], "minlen": "2"}))
