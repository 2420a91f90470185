"""What a posterior adds to the picture: bounds, verdicts, weights, what was learned, and doubts."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

import networkx as nx

from bnrel.errors import ImproperError
from bnrel.inference.answers.estimate import Estimate
from bnrel.inference.doubts.predictive import LEVEL
from bnrel.inference.posterior import Posterior
from bnrel.inference.results import Row, Source, Verdict
from bnrel.model.distributions.base import Distribution
from bnrel.model.graph.layout import Layout
from bnrel.model.records import Key, Requirement, declared, split
from bnrel.model.relations import Shift
from bnrel.model.structures import Group
from bnrel.views.diagram import borrowing
from bnrel.views.diagram.bars import Interval
from bnrel.views.plots.required import requirements_on
from bnrel.views.text import figures, words
from bnrel.views.text.blocks import Tone
from bnrel.views.text.lives import Life, lives_of
from bnrel.views.text.tables import verdict_bound, verdict_word

#: A name in a profile, which is None for the base and for whatever has no profile.
Place = tuple[str, str | None]
Mark = tuple[str, Tone]

_MOST_WHOLES = 3


def _figure(value: float) -> str:
    return figures.number(value, digits=3)


def _factor(shift: float) -> str:
    return f"{figures.number(math.exp(min(abs(shift), 700)), digits=2)}x {'better' if shift > 0 else 'worse'}"


class Findings:
    """Without a posterior there are no rows, and the only marks are the requirements.

    Attributes
    ----------
    rows, marks : dict
        By place: the result, and the lines that stand out on its card.
    unconverged : set of str
        The names whose figures rest on sampling that did not converge.
    weak, at_risk : dict, list
        What is said of each weak part, and the systems that they are weak in, once `find_weak` has been called.
    has_learned : bool
        Whether anything has been shown as learned.
    """

    def __init__(self, layout: Layout, post: Posterior | None, confidence: float, profile: str | None) -> None:
        self.layout, self.post, self.confidence = layout, post, confidence
        self.rows: dict[Place, Row] = {}
        self.marks: dict[Place, list[Mark]] = defaultdict(list)
        self.unconverged: set[str] = set()
        self.at_risk: list[str] = []
        self.has_learned = False
        self._borrowed: dict[str, float | None] = {}
        self.weak: dict[str, list[str]] = defaultdict(list)
        if post is not None:
            self._read(post, profile)
            return
        for wanted in layout.requirements:
            self.marks[self._place(wanted)].append((f"REQUIRED: {self._demand(wanted)}", ""))

    def _place(self, wanted: Requirement) -> Place:
        return wanted.name, self.layout.profile(wanted.profile)

    def _demand(self, wanted: Requirement) -> str:
        lasting = "" if wanted.time is None else f", over {words.lasting_words(wanted.time, self.layout.time_unit)}"
        return words.requirement_words(wanted, self.layout.time_unit) + lasting

    def _verdict(self, verdict: Verdict) -> Mark:
        wanted = verdict.requirement
        word, tone = verdict_word(verdict, wanted.name not in self.unconverged)
        text, row = f"{word}: needs {self._demand(wanted)}", self.rows.get(self._place(wanted))
        if (bound := verdict_bound(verdict, self.layout.time_unit)) != (row and figures.bound(row)):
            text += f"; has {bound}"
        kinds = ", ".join(dict.fromkeys(doubt.kind for doubt in verdict.doubts))
        return text + "; too close to call" * verdict.close + f"; doubted: {kinds}" * bool(kinds and verdict.met), tone

    def _read(self, post: Posterior, profile: str | None) -> None:
        layout, table = self.layout, post.table(self.confidence, profile)
        self.rows = {(row.name, layout.profile(row.profile)): row for row in table}
        for name in (name for run in post.diagnostics if not run.converged for name in run.names):
            self.unconverged |= {name, *(split(key)[0] for key in nx.descendants(layout.graph, name))}
        for verdict in table.verdicts:
            self.marks[self._place(verdict.requirement)].append(self._verdict(verdict))
        for check in post._review.checks([*self.rows, *map(self._place, layout.requirements)]):
            if check.p_value < LEVEL:
                side = "not as" if self._is_margin(check.name) else f"{'worse' if check.worse else 'better'} than"
                data = "some of its data" if layout.levels(check.name, layout.profile(check.profile)) else "its data"
                text = f"CONFLICT, p = {figures.p_value(check.p_value, check.error)}: {data} are {side} predicted"
                self.marks[check.name, layout.profile(check.profile)].append((text, "warn"))
        for doubt in table.doubts:
            if doubt.kind not in ("conflict", "convergence"):
                rated = doubt.name in layout.graph and layout.kind(doubt.name) in ("device", "system")
                marks = self.marks[doubt.name, declared(layout.profile(doubt.profile)) if rated else None]
                marks += [] if (f"Doubt: {doubt.kind}", "warn") in marks else [(f"Doubt: {doubt.kind}", "warn")]

    def _is_margin(self, name: str) -> bool:
        return self.layout.kind(name) == "device" and not self.layout.model(name).takes_edges

    def alarming(self, places: Iterable[Place]) -> bool:
        """Whether one of these has an unmet requirement, or figures that must not be used."""
        return any(
            at[0] in self.unconverged or any(tone == "bad" for _, tone in self.marks.get(at, ())) for at in places
        )

    def lives(self, row: Row) -> list[Life]:
        """The rate and the lives of a device that has no mission time."""
        return lives_of(self.post, [row]) if self.post else []

    def interval(self, row: Row | None) -> Interval | None:
        """What a row's bar shows."""
        if self.post is None or row is None or row.unreliability is None:
            return None
        where = self.layout.profile(row.profile)
        time = None if row.time == self.layout.time(where) else row.time
        middle, best = self.post._answers.chances(row.name, where, time, True).ppf([0.5, 1 - self.confidence])
        return row.unreliability, float(middle), float(best)

    def required(self, place: Place) -> list[float]:
        """The unreliabilities allowed by those requirements that the bar of a place can be held against."""
        row = self.rows.get(place)
        if row is None or row.lower is None:
            return []
        return [
            1 - own.required for own in requirements_on(self.layout, *place, None) if own.confidence == self.confidence
        ]

    def source(self, parent: Key, child: str) -> Source | None:
        """What a one-way edge did."""
        sources = self.post.sources(child) if self.post else []
        return next((source for source in sources if (source.parent, source.profile) == split(parent)), None)

    def borrowed(self, parent: Key, child: str) -> float | None:
        """The share of what is known of a device that comes through a two-way edge."""
        if self.post and child not in self._borrowed:
            self._borrowed[child] = borrowing.borrowed(self.post, parent, child)
        return self._borrowed.get(child)

    def _range(self, what: str, found: Estimate, spell: Callable[[float], str] = _figure) -> str:
        self.has_learned = True
        middle, low, high = map(spell, (found.median(), *found.interval(self.confidence)))
        return f"learned {what}: {middle} ({low} to {high})"

    def learned(self, name: str, parameter: str, profile: str | None = None) -> Iterator[str]:
        """What the data made of an unknown: its median and its interval. A shift's mean is given as a factor."""
        with suppress(ImproperError):
            if self.post is not None:
                found, step = self.post.parameter(name, parameter, profile), parameter == "shift mean"
                yield (
                    self._range("shift", found, _factor)
                    if step
                    else self._range(parameter.removeprefix("shift "), found)
                )

    def learned_cause(self, group: Group) -> Iterator[str]:
        """The same for a beta factor on which tests of a system bear."""
        keys = self.layout.cause_keys(group)
        if self.post and isinstance(group.common_cause, Distribution) and self.layout.graph.nodes[keys[0]]["ties"]:
            yield self._range(f"common cause of {group.design}", self.post._answers.chances(keys[0], None, None))

    def learned_shift(self, shift: Shift, device: str, profile: str | None) -> Iterator[str]:
        """The same for the unknowns of the shift into a device."""
        for part in ("mean", "sd"):
            if isinstance(getattr(shift, part), Distribution):
                yield from self.learned(device, f"shift {part}", profile)

    def find_weak(self, wholes: Iterable[Place]) -> None:
        """Mark the parts that put the first few of these systems and missions most at risk."""
        answered = [at for at in wholes if at in self.rows and self.rows[at].lower is not None][:_MOST_WHOLES]
        self.at_risk = [self.layout.label(*place) for place in answered]
        for place, whole in zip(answered, self.at_risk, strict=True):
            for part, share in borrowing.weakest(self.post, *place) if self.post else ():
                of = f" of {whole}" * (len(answered) > 1)
                self.weak[part].append(f"▼ Weak part: {min(share, 0.99):.0%} of the risk{of}")

    @staticmethod
    def details(row: Row | None) -> Iterator[str]:
        """A line for a tooltip."""
        if row and row.lower is not None:
            figure = f"R ≥ {figures.bound(row)}, mean {figures.row_mean(row)}"
            how = f"{row.method}, error {figures.error(row.error)}"
            yield f"{words.place_words(row.name, row.profile)}: {figure}; {how}"
