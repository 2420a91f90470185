"""What is written on each node."""

from collections.abc import Iterator

from bnrel.model import expansion
from bnrel.views.diagram.findings import Findings, Place
from bnrel.views.diagram.labels import GREY, banner, row, table
from bnrel.views.diagram.selection import Selection
from bnrel.views.text import figures, words

_MOST_PHASES, _MOST_MARKS = 12, 5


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
        marks = self.findings.marks.get(place, [])
        rows = [row(name, 13, bold=True, width=32), row(self._what(name), 9, GREY, width=48)]
        rows += [row(line) for line in (*self._makeup(place), *self._data(place))]
        rows += self._results(place)
        if name in self.findings.unconverged:
            rows.append(banner("NOT CONVERGED: do not use", "bad"))
        marks = sorted(marks, key=lambda mark: mark[1] != "bad")
        rows += [banner(*mark) for mark in marks[:_MOST_MARKS]]
        if len(marks) > _MOST_MARKS:
            rows.append(row(f"and {len(marks) - _MOST_MARKS} more: see the printout", 9, GREY))
        return table(rows)

    def rest(self, name: str, profile: str | None) -> str:
        """The label that stands for the parents of `name` that are not drawn."""
        hidden = self.selection.hidden_parents(name)
        noun = "part" if self.layout.kind(name) in ("system", "mission") else "source"
        rows = [row(figures.counted(len(hidden), f"more {noun}"), 11, GREY, True)]
        return table(rows + [row(line, 9, GREY) for line in self._weakest(hidden, profile)])

    def _what(self, name: str) -> str:
        kind = self.kind(name)
        if kind == "folded system":
            return f"system of {figures.counted(len(expansion.devices(name, self.layout.systems)), 'device')}, folded"
        if kind in ("system", "mission"):
            return kind
        return f"{kind}, {words.model_words(self.layout.model(name))}"

    def _weakest(self, names: list[str], profile: str | None) -> list[str]:
        rows = [found for name in names if (found := self.findings.rows.get((name, profile))) and found.unreliability]
        worst = max(rows, key=lambda found: found.unreliability or 0, default=None)
        return [f"lowest bound: {worst.name}, {figures.bound(worst)}"] if worst else []

    def _makeup(self, place: Place) -> Iterator[str]:
        (name, profile), layout = place, self.layout
        node = layout.graph.nodes[name]
        if node["kind"] == "system":
            yield words.structure_words(node["structure"])
            if self.kind(name) == "folded system":
                yield from self._weakest(self.selection.hidden_parents(name), profile)
        elif node["kind"] == "mission":
            phases = node["phases"]
            yield from (f"{i}. {words.phase_words(layout, p)}" for i, p in enumerate(phases[:_MOST_PHASES], 1))
            if len(phases) > _MOST_PHASES:
                yield f"and {figures.counted(len(phases) - _MOST_PHASES, 'more phase')}"
        elif profile is None or not layout.model(name).takes_edges:
            yield f"prior: {words.prior_words(layout, name)}"
        else:
            like = layout.profiles[profile].like
            shift = layout.graph.edges[layout.key(name, layout.profile(like)), (name, profile)]["relation"]
            own = name in layout.profiles[profile].overrides or len(self.selection.profiles) == 1
            yield f"prior: from {like}, {words.shift_words(shift) if own else 'shifted'}"
            if None not in self.selection.profiles:
                yield f"prior in {layout.shown(None)}: {words.prior_words(layout, name)}"

    def _data(self, place: Place) -> Iterator[str]:
        (name, profile), layout = place, self.layout
        kind = layout.kind(name)
        if kind == "device" or layout.evidence(name, profile):
            yield f"data: {words.evidence_words(layout.evidence(name, profile))}"
        if kind in ("device", "system"):
            for other in layout.all_profiles():
                if other not in self.selection.profiles and (evidence := layout.evidence(name, other)):
                    yield f"data in {layout.shown(other)}: {words.evidence_words(evidence)}"

    def _results(self, place: Place) -> list[str]:
        found = self.findings.rows.get(place)
        if found is None:
            return []
        if found.lower is None:
            lives = self.findings.lives(found)
            rows = [row(f"{life.quantity} {life.limit()}", 11, bold=True) for life in lives]
            return [*rows, row(lives[0].method if lives else f"no bound: {found.note}", 9, GREY)]
        error = f", error {figures.error(found.error)}" if found.method in ("emcee", "monte carlo") else ""
        return [
            row(f"R ≥ {figures.bound(found)}", 13, bold=True),
            row(f"mean {figures.row_mean(found)}; {found.method}{error}", 9, GREY, width=48),
        ]
