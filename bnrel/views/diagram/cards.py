"""What is written on each card. Here a card is one name in one profile, all in text."""

from collections.abc import Iterable, Iterator

from bnrel.model.distributions.base import Distribution
from bnrel.model.graph import expansion
from bnrel.model.graph.ties import one_way_parents
from bnrel.model.records import split
from bnrel.model.relations import Shift
from bnrel.model.structures import Group, groups
from bnrel.views.diagram.findings import Findings, Mark, Place
from bnrel.views.diagram.labels import GREY, INK, LEARNED, banner, row, table
from bnrel.views.diagram.selection import Selection
from bnrel.views.text import figures, words

_MOST_PHASES, _MOST_MARKS = 12, 5
#: Most cards need less room than this, and so they line up.
_WIDTH = 185


class Cards:
    """The labels of the nodes in one picture."""

    def __init__(self, findings: Findings, selection: Selection) -> None:
        self.layout, self.findings, self.selection = findings.layout, findings, selection

    def kind(self, name: str) -> str:
        """A key of `SHAPES`."""
        kind, selection = self.layout.kind(name), self.selection
        folded = kind == "system" and len(selection.hidden_parents(name)) == len(selection.parents.pred[name])
        return "folded system" if folded else kind

    def label(self, place: Place) -> str:
        """The name, what it is, its prior and data, its bound, and its marks."""
        name = place[0]
        wide = f' width="{_WIDTH}"' * (self.layout.kind(name) in ("device", "system"))
        rows = [row(name, 13, bold=True, width=32, more=wide), row(self.what(name), 9, GREY, width=48)]
        rows += [row(line) for line in (*self.makeup(place), *self._data(place))]
        rows += [row(line, 10, INK, True) for line in self.from_family(name) if place[1] is None]
        rows += [row(line, 10, LEARNED, True) for line in self.learned(place)]
        if found := self.findings.rows.get(place):
            if found.lower is None:
                rows += [row(line, 11, bold=True) for line in self.lives(place)] or [
                    row(f"no bound: {found.note}", 9, GREY)
                ]
            else:
                rows += [
                    row(f"R ≥ {figures.bound(found)}", 13, bold=True),
                    row(f"mean {figures.row_mean(found)}", 9, GREY),
                ]
        weak = self.weak(name) * (place == self.selection.places(name)[0])
        return table(rows + [banner(*mark) for mark in (*self.unconverged(name), *self.marks(place), *weak)])

    def rest(self, name: str, profile: str | None) -> str:
        """The label that stands for the parents of `name` that are not drawn."""
        hidden = self.selection.hidden_parents(name)
        noun = "part" if self.layout.kind(name) in ("system", "mission") else "source"
        rows = [row(figures.counted(len(hidden), f"more {noun}"), 11, GREY, True)]
        return table(rows + [row(line, 9, GREY) for line in self.lowest(hidden, profile)])

    def unconverged(self, name: str) -> list[Mark]:
        """The mark of a name whose figures must not be used."""
        return [("NOT CONVERGED: do not use", "bad")] if name in self.findings.unconverged else []

    def weak(self, name: str) -> list[Mark]:
        """The marks of a weak part."""
        return [(line, "muted") for line in self.findings.weak.get(name, ())]

    def dependence(self, group: Group) -> Iterator[str]:
        """What units of one design have in common."""
        if group.common_cause:
            yield f"common cause {group.common_cause!r}"
        if group.shared:
            yield f"shares {', '.join(group.shared)}"

    def marks(self, place: Place) -> list[Mark]:
        """The first few marks of a place, the gravest first."""
        marks = sorted(self.findings.marks.get(place, []), key=lambda mark: mark[1] != "bad")
        rest: Mark = f"and {len(marks) - _MOST_MARKS} more: see the printout", "muted"
        return marks[:_MOST_MARKS] + [rest] * (len(marks) > _MOST_MARKS)

    def what(self, name: str) -> str:
        """The kind of a name, and its model."""
        kind = self.kind(name)
        if kind == "folded system":
            return f"system of {figures.counted(len(expansion.devices(name, self.layout.systems)), 'device')}, folded"
        model = self.layout.graph.nodes[name]["model"]
        return kind if model is None else f"{kind}, {words.model_words(model)}"

    def lowest(self, names: Iterable[str], profile: str | None) -> list[str]:
        """A line on the least reliable of these, if any has a bound."""
        rows = [found for name in names if (found := self.findings.rows.get((name, profile))) and found.unreliability]
        worst = max(rows, key=lambda found: found.unreliability or 0, default=None)
        return [f"lowest bound: {worst.name}, {figures.bound(worst)}"] if worst else []

    def shift(self, name: str, profile: str) -> Shift:
        """How a device in a profile differs from itself in the profile before."""
        like = self.layout.profile(self.layout.profiles[profile].like)
        found: Shift = self.layout.graph.edges[self.layout.key(name, like), (name, profile)]["relation"]
        return found

    def makeup(self, place: Place) -> Iterator[str]:
        """The structure, the phases or the prior."""
        (name, profile), layout = place, self.layout
        node = layout.graph.nodes[name]
        if node["kind"] == "system":
            yield words.structure_words(node["structure"])
            if lenders := [split(parent)[0] for parent in one_way_parents(layout.graph, name)]:
                yield f"plus discounted {', '.join(lenders)}"
            if self.kind(name) == "folded system":
                yield from self.lowest(self.selection.hidden_parents(name), profile)
        elif node["kind"] == "mission":
            phases = node["phases"]
            yield from (f"{i}. {words.phase_words(layout, p)}" for i, p in enumerate(phases[:_MOST_PHASES], 1))
            if len(phases) > _MOST_PHASES:
                yield f"and {figures.counted(len(phases) - _MOST_PHASES, 'more phase')}"
        elif node["kind"] == "effect":
            yield words.effect_words(layout, name)
        elif node["kind"] == "growth":
            yield words.growth_words(layout, name)
        elif profile is None or not layout.model(name).takes_edges:
            yield f"prior: {words.prior_words(layout, name)}"
        else:
            declared = layout.profiles[profile]
            own = name in declared.overrides or len(self.selection.profiles) == 1
            yield f"prior: from {declared.like}, {words.shift_words(self.shift(name, profile)) if own else 'shifted'}"
            if None not in self.selection.profiles:
                yield f"prior in {layout.shown(None)}: {words.prior_words(layout, name)}"

    def from_family(self, name: str) -> Iterator[str]:
        """How much a member borrows. It stands on the card, since the arrows of a family lie too close for labels."""
        for parent in self.layout.graph.pred[name]:
            if self.layout.kind(parent) == "family" and (share := self.findings.borrowed(parent, name)) is not None:
                yield f"borrows {share:.0%} from the family"

    def learned(self, place: Place) -> Iterator[str]:
        """What the data made of the unknowns that belong to a card."""
        (name, profile), findings = place, self.findings
        node = self.layout.graph.nodes[name]
        if profile is not None:
            if name in self.layout.profiles[profile].overrides:
                yield from findings.learned_shift(self.shift(name, profile), name, profile)
        elif isinstance(node.get("spread"), Distribution):
            yield from findings.learned(name, "spread")
        elif node["kind"] == "effect" and node["law"]._learned:
            yield from findings.learned(name, node["law"].coefficient_name)
        elif node["kind"] == "growth":
            yield from findings.learned_shift(node["step"], node["stages"][1], None)
        elif node["kind"] == "system":
            yield from (line for group in groups(node["structure"]) for line in findings.learned_cause(group))

    def lives(self, place: Place) -> list[str]:
        """What stands in for the bound of a life device that has no mission time."""
        return [
            f"{life.quantity} {life.limit(self.layout.time_unit)}"
            for life in self.findings.lives(self.findings.rows[place])
        ]

    def data(self, place: Place) -> list[str]:
        """The evidence in one profile: a line for each cause and each level."""
        return words.data_lines(self.layout, *place)

    def _data(self, place: Place) -> Iterator[str]:
        name, layout = place[0], self.layout
        kind = layout.kind(name)
        if kind == "device" and not self.data(place):
            yield "data: none"
        others = [
            at for at in layout.all_profiles() if at not in self.selection.profiles and kind in ("device", "system")
        ]
        for at in [place[1], *others]:
            start = "data" if at == place[1] else f"data in {layout.shown(at)}"
            for line in self.data((name, at)):
                yield f"{start}{':' * (not line.startswith('at '))} {line}"
