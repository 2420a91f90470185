"""The view with a box for each profile, which holds a card for every device and system."""

from typing import Any

from bnrel.views.diagram import arranging, frame
from bnrel.views.diagram.arranging import Edge, Node
from bnrel.views.diagram.building import Builder
from bnrel.views.diagram.cards import Cards
from bnrel.views.diagram.findings import Place
from bnrel.views.diagram.labels import ARROWS, GREY, LEARNED, row, table
from bnrel.views.text import words

#: Profiles stand side by side if together they fill at most this many columns, and are stacked otherwise.
_ACROSS = 4
#: Up to this many devices, each has its own arrow between profiles; beyond it, one labelled arrow joins the two boxes.
_OWN_ARROWS = 2


class ProfileBuilder(Builder):
    """Builds one picture, with a card for each name in each profile."""

    def _cards(self) -> Cards:
        return Cards(self.findings, self.selection)

    def _places(self) -> list[Place]:
        return [place for name in self.selection.names for place in self.selection.places(name)]

    def _card(self, place: Place) -> Place:
        return place if place in self.ids else (place[0], self.home)

    def _held(self, card: Place) -> list[Place]:
        return [card]

    def _box(self, card: Place) -> str | None:
        return self._cluster(card[1]) if self.layout.kind(card[0]) in ("device", "system") else None

    def _cluster(self, profile: str | None) -> str | None:
        return f"cluster_p{self.selection.profiles.index(profile)}" if self.layout.profiles else None

    def _above(self) -> list[str]:
        return []

    def _upright(self) -> bool:
        return False

    def _arrange(self, graph: Any, grids: dict[str, list[str]]) -> None:
        # Arrows between stacked boxes would pull the base into the middle, so there the heading says how each differs.
        beside = self._ends(self.home)[2] * max(map(self._generation, self.selection.profiles)) <= _ACROSS
        told = {profile: self._shift_into(str(profile), beside) for profile in self.selection.profiles[1:]}
        for profile in reversed(self.selection.profiles) if self.layout.profiles else ():
            with graph.subgraph(name=self._cluster(profile)) as box:
                base = "base profile" if profile is None and len(self.layout.profiles) > 1 else "profile"
                about = ", ".join([base, *frame.setting(self.layout, profile)])
                rows = [row(str(self.layout.shown(profile)), 15, bold=True), row(about, 10, GREY, width=60)]
                box.attr(label=table(rows + told.get(profile, [])), labelloc="t", style="rounded,filled", margin="12")
                box.attr(peripheries="1", color="#c3ccd6", fillcolor="#f7f9fb")
                arranging.add_nodes(box, self.nodes, grids, self._cluster(profile))
        super()._arrange(graph, grids)

    def _shift_into(self, profile: str, beside: bool) -> list[str]:
        """Draw how a profile differs; or, unless the boxes stand `beside` each other, give rows that say it."""
        layout, declared = self.layout, self.layout.profiles[profile]
        like, width, colour = layout.profile(declared.like), 26 if beside else 70, ARROWS["shift"]["color"]
        names = [name for name in self.selection.names if layout.kind(name) in ("device", "system")]
        devices = [name for name in names if layout.kind(name) == "device" and layout.model(name).takes_edges]
        if not devices or not (declared.shift or declared.overrides):
            return []
        self.notes.add("shift")
        learned = [row(line, 9.5, LEARNED, True, width) for line in frame.learned(self.cards, profile)]
        if len(names) <= _OWN_ARROWS and names == devices:
            for name in devices:
                rows = [self._said(words.shift_words(self.cards.shift(name, profile)), "shift")]
                self._edge((name, like), (name, profile), "shift", rows + learned * (name not in declared.overrides))
            return []
        own = [name for name in devices if name in declared.overrides]
        said = [f"{name}: {words.shift_words(declared.overrides[name])}" for name in own[:3]]
        said += [f"{len(own) - 3} more have their own"] * (len(own) > 3)
        rows = [row(f"{declared.like} → {profile}", 10.5, colour, True, width)]
        if declared.shift is not None and len(own) < len(devices):
            but = " but margins" * any(layout.kind(n) == "device" and n not in devices for n in names)
            each = f"each {'other ' * bool(own)}device{but}: {words.shift_words(declared.shift)}"
            rows += [row(each, 9.5, colour, width=width), *learned]
        rows += [row(text, 9.5, colour, width=width) for text in said]
        if beside:
            self._join(like, profile, table(rows))
        return [] if beside else rows

    def _generation(self, profile: str | None) -> int:
        depth = 1
        while profile is not None:
            profile, depth = self.layout.profile(self.layout.profiles[profile].like), depth + 1
        return depth

    def _ends(self, at: str | None) -> tuple[str, str, int]:
        inside = [own for own, node in self.nodes.items() if node.box == self._cluster(at)]
        return arranging.ends(inside, self.edges) if inside else ("", "", 0)

    def _join(self, like: str | None, profile: str, label: str) -> None:
        """An arrow from box to box. Its label is a node, since dot routes an edge within one column badly."""
        before, after = str(self._cluster(like)), str(self._cluster(profile))
        middle = after.replace("cluster_", "to")
        self.nodes[middle] = Node(label, {"shape": "plain"}, None)
        self.arrows.add("shift")
        look = ARROWS["shift"] | {"dir": "forward", "weight": "10", "minlen": "2"}
        self.edges.append(Edge(self._ends(like)[1], middle, look | {"dir": "back", "ltail": before}))
        self.edges.append(Edge(middle, self._ends(profile)[0], look | {"lhead": after}))
