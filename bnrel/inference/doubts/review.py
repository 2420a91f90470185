"""The doubts that go with each answer, each raised once."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from bnrel.engines.sampling.convergence import Diagnostics
from bnrel.errors import BnrelWarning, ConvergenceWarning, ImproperError, listing, warn
from bnrel.inference.answers.queries import Answers
from bnrel.inference.doubts.conflicts import Checker
from bnrel.inference.doubts.gathering import Gatherer
from bnrel.inference.doubts.predictive import LEVEL
from bnrel.inference.doubts.reach import ancestry, nodes_under
from bnrel.inference.results import Conflict, Doubt
from bnrel.model.graph.layout import Layout
from bnrel.model.records import Key, Level, NameProfile, Requirement

#: A single query checks its nodes' data for conflicts only if they are this few. The table checks them all.
_QUICK_CHECKS = 30
#: These say that a bound is too high, so they come before the other doubts.
_FLATTERING = (
    "default decides",
    "default pulls",
    "hardly tested",
    "separate shifts",
    "vague prior",
    "common cause",
    "log",
)


def _as_doubts(checks: Iterable[Conflict]) -> list[Doubt]:
    return [Doubt("conflict", c.name, c.profile, c.message) for c in checks if c.p_value < LEVEL]


def _in_profile(layout: Layout, doubt: Doubt) -> Doubt:
    """The doubt with a declared profile. Other conditions are told by its message."""
    return replace(doubt, profile=layout.shown(doubt.profile.profile)) if isinstance(doubt.profile, Level) else doubt


def _convergence(report: Diagnostics, own: bool) -> Doubt:
    extra = " in an extra run, made for a check, a prior or a comparison" * (not own)
    return Doubt(
        "convergence",
        report.names[0],
        None,
        f"Sampling of {listing(report.names, 3)} did not converge{extra} (R-hat {report.r_hat:.3f}, effective sample "
        f"size {report.ess:,.0f} of {report.draws:,}). Do not use these figures. Look for a conflict between "
        "tests and priors, or for a mixture with far modes, and assess each mode by itself.",
    )


class Review:
    """Raises each doubt as a warning once, when an answer that it bears on is first given."""

    def __init__(self, answers: Answers) -> None:
        self.answers, self.planner, self.layout = answers, answers.planner, answers.layout
        self.checker, self.gatherer = Checker(self.planner), Gatherer(answers)
        self._doubts: dict[NameProfile, list[Doubt]] = {}
        self._asked: set[NameProfile] = set()
        self._raised: set[object] = set()

    def _unconverged(self, behind: Collection[Key] | None = None) -> list[Doubt]:
        """The runs so far that did not converge: all of them, or those on some nodes."""
        failed = (run for run in self.planner.runs if not run.diagnostics.converged)
        runs = [run for run in failed if behind is None or any(key in behind for key in run.joint.owner)]
        own = self.planner.chains(key for run in runs for key in run.joint.owner)
        return [_convergence(run.diagnostics, run in own) for run in sorted(runs, key=lambda run: run not in own)]

    def _standing(self, subject: NameProfile) -> list[Doubt]:
        if subject not in self._doubts:
            self.planner.chains(nodes_under(self.layout, *subject))
            found: list[Doubt] = []
            with suppress(ImproperError):
                found.extend(self.gatherer.doubts(*subject))
            self._doubts[subject] = [_in_profile(self.layout, doubt) for doubt in found]
        return self._doubts[subject]

    def _behind(self, subjects: Iterable[NameProfile]) -> list[Key]:
        """The nodes whose priors and data these answers rest on."""
        planner = self.planner
        under = dict.fromkeys(key for subject in subjects for key in nodes_under(self.layout, *subject))
        pieces = {planner.piece(key)[0]: planner.piece(key) for key in under}
        return ancestry(planner, [key for piece in pieces.values() for key in piece])[0]

    def _runs_behind(self, subjects: Iterable[NameProfile]) -> list[Doubt]:
        sound = all(run.diagnostics.converged for run in self.planner.runs)
        return [] if sound else self._unconverged(set(self._behind(subjects)))

    def checks(self, subjects: Iterable[NameProfile]) -> list[Conflict]:
        """Every check on the data that these answers rest on."""
        keys = self._behind(subjects)
        return self.checker.checks(keys, self.planner.tested(keys))

    def doubts(self, subjects: Sequence[NameProfile]) -> list[Doubt]:
        """All doubts about these answers, the gravest first."""
        found = dict.fromkeys(doubt for subject in subjects for doubt in self._standing(subject))
        conflicts = _as_doubts(sorted(self.checks(subjects), key=lambda check: check.p_value))
        return [
            *dict.fromkeys(self._runs_behind(subjects)),
            *conflicts,
            *sorted(found, key=lambda doubt: doubt.kind not in _FLATTERING),
        ]

    def beside(self, wanted: Requirement) -> tuple[Doubt, ...]:
        """The doubts that stand beside the verdict on a requirement."""
        return tuple(self.doubts([(wanted.name, self.layout.where(wanted))]))

    def raise_runs(self) -> None:
        """Warn of the extra runs that did not converge."""
        self.raise_all(self._unconverged())

    def quick(self, name: str, profile: str | None) -> list[Doubt]:
        """The doubts about one answer, with those conflicts that are quick to find."""
        self.planner.progress(f"looking for doubts about {name!r}")
        planner, under = self.planner, nodes_under(self.layout, name, profile)
        groups = {planner.group(key)[0]: planner.group(key) for key in under}
        keys = [key for first, group in groups.items() if not planner.problem(first).unknowns for key in group]
        keys = [key for key in keys if planner.likelihood(key)]
        keys = keys if len(keys) <= _QUICK_CHECKS else []
        keys += under if len(under) == 1 and len(planner.problem(under[0]).unknowns) < 2 and not keys else []
        tested = planner.tested(key for group in groups.values() for key in group)
        tested = tested if all(len(planner.problem(first).unknowns) < 2 for first in groups) else []
        found = [*self._standing((name, profile)), *_as_doubts(self.checker.checks(keys, tested[:5], True))]
        return [*self._runs_behind([(name, profile)]), *found]

    def raise_for(self, name: str, profile: str | None) -> None:
        """Warn of those."""
        if (name, profile) not in self._asked:
            self.raise_all(self.quick(name, profile))
            self._asked.add((name, profile))

    def raise_all(self, doubts: Iterable[Doubt]) -> None:
        for doubt in doubts:
            name = (doubt.name, doubt.profile) if doubt.kind == "conflict" else doubt.message
            if name not in self._raised:
                self._raised.add(name)
                warn(doubt.message, ConvergenceWarning if doubt.kind == "convergence" else BnrelWarning)
