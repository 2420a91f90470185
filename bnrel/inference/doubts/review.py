"""The doubts that go with each answer, each raised once."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from bnrel.errors import BnrelWarning, ConvergenceWarning, ImproperError, listing, warn
from bnrel.inference.answers.queries import Answers
from bnrel.inference.doubts.conflicts import Checker
from bnrel.inference.doubts.gathering import ancestry, doubts_of
from bnrel.inference.doubts.predictive import LEVEL
from bnrel.inference.results import Conflict, Doubt
from bnrel.model.records import Key, NameProfile

#: A single query checks its nodes' data for conflicts only if they are this few. The table checks them all.
_QUICK_CHECKS = 30


def _as_doubts(checks: Iterable[Conflict]) -> list[Doubt]:
    return [Doubt("conflict", c.name, c.profile, c.message) for c in checks if c.p_value < LEVEL]


class Review:
    """Raises each doubt as a warning once, when an answer that it bears on is first given."""

    def __init__(self, answers: Answers) -> None:
        self.answers, self.planner, self.layout = answers, answers.planner, answers.layout
        self.checker = Checker(self.planner)
        self._doubts: dict[NameProfile, list[Doubt]] = {}
        self._asked: set[NameProfile] = set()
        self._raised: set[object] = set()

    def _unconverged(self, keys: Iterable[Key]) -> list[Doubt]:
        reports = (chain.diagnostics for chain in self.planner.chains(keys))
        return [
            Doubt(
                "convergence",
                report.names[0],
                None,
                f"Sampling of {listing(report.names, 3)} did not converge (R-hat {report.r_hat:.3f}, effective sample "
                f"size {report.ess:,.0f} of {report.draws:,}). Do not use these figures. Look for a conflict between "
                "tests and priors, or for a mixture with far modes, and assess each mode by itself.",
            )
            for report in reports
            if not report.converged
        ]

    def _standing(self, subject: NameProfile) -> list[Doubt]:
        if subject not in self._doubts:
            self._doubts[subject] = self._unconverged(self.layout.keys_under(*subject))
            with suppress(ImproperError):
                self._doubts[subject] += doubts_of(self.answers, *subject)
        return self._doubts[subject]

    def checks(self, subjects: Iterable[NameProfile]) -> list[Conflict]:
        """Every check on the data that these answers rest on."""
        planner = self.planner
        under = dict.fromkeys(key for subject in subjects for key in self.layout.keys_under(*subject))
        pieces = {planner.piece(key)[0]: planner.piece(key) for key in under}
        keys = ancestry(planner, [key for piece in pieces.values() for key in piece])[0]
        return self.checker.checks(keys, planner.tested(keys))

    def doubts(self, subjects: Sequence[NameProfile]) -> list[Doubt]:
        """All doubts about these answers, the gravest first."""
        found = dict.fromkeys(doubt for subject in subjects for doubt in self._standing(subject))
        conflicts = _as_doubts(sorted(self.checks(subjects), key=lambda check: check.p_value))
        return sorted([*conflicts, *found], key=lambda doubt: doubt.kind != "convergence")

    def raise_for(self, name: str, profile: str | None) -> None:
        """Warn of the doubts about one answer, with those conflicts that are quick to find."""
        if (name, profile) in self._asked:
            return
        self._asked.add((name, profile))
        planner, under = self.planner, self.layout.keys_under(name, profile)
        groups = {planner.group(key)[0]: planner.group(key) for key in under}
        keys = [key for first, group in groups.items() if not planner.problem(first).unknowns for key in group]
        keys = [key for key in keys if planner.likelihood(key)]
        keys = keys if len(keys) <= _QUICK_CHECKS else []
        keys += under if len(under) == 1 and len(planner.problem(under[0]).unknowns) < 2 and not keys else []
        tested = planner.tested(key for group in groups.values() for key in group)
        tested = tested if all(len(planner.problem(first).unknowns) < 2 for first in groups) else []
        self.raise_all([*self._standing((name, profile)), *_as_doubts(self.checker.checks(keys, tested[:5], True))])

    def raise_all(self, doubts: Iterable[Doubt]) -> None:
        for doubt in doubts:
            name = (doubt.name, doubt.profile) if doubt.kind == "conflict" else doubt
            if name not in self._raised:
                self._raised.add(name)
                warn(doubt.message, ConvergenceWarning if doubt.kind == "convergence" else BnrelWarning)
