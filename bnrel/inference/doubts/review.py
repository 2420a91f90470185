"""The whole-network view of a posterior: rows, verdicts, and the doubts that go with each answer."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from bnrel.errors import BnrelWarning, ConvergenceWarning, ImproperError, listing, warn
from bnrel.inference.answers.queries import Answers
from bnrel.inference.doubts.conflicts import Checker
from bnrel.inference.doubts.gathering import ancestry, doubts_of
from bnrel.inference.doubts.predictive import LEVEL
from bnrel.inference.planner.solutions import Holder
from bnrel.inference.results import Conflict, Doubt, Row, Verdict
from bnrel.model.records import Key, Requirement

#: A single query checks its nodes' data for conflicts only if they are this few. The table checks them all.
_QUICK_CHECKS = 30


def _as_doubts(checks: Iterable[Conflict]) -> list[Doubt]:
    return [Doubt("conflict", c.name, c.profile, c.message) for c in checks if c.p_value < LEVEL]


class Review:
    """Raises each doubt as a warning once, when an answer that it bears on is first given."""

    def __init__(self, answers: Answers) -> None:
        self.answers, self.planner, self.layout = answers, answers.planner, answers.layout
        self.checker = Checker(self.planner)
        self._doubts: dict[Holder, list[Doubt]] = {}
        self._asked: set[Holder] = set()
        self._raised: set[object] = set()

    def holders(self, profiles: Sequence[str | None]) -> list[Holder]:
        """Each device and system in each of these profiles, then each mission that passes through one."""
        layout = self.layout
        found: list[Holder] = [(name, at) for at in profiles for name in layout.names("device", "system")]
        missions = layout.names("mission")
        return found + [(m, None) for m in missions if any(at in profiles for _, at, _ in layout.stages(m, None, None))]

    def row(self, name: str, profile: str | None, time: float | None, confidence: float, strict: bool) -> Row:
        """One row. Unless `strict`, a missing time or a margin that was not measured here gives a note."""
        layout = self.layout
        kind = layout.kind(name)
        timed = kind != "mission" and layout.timed(name)
        shown, lasting = layout.shown_for(name, profile), layout.time(profile, time)
        start = name, kind, shown, lasting if timed else None, confidence
        if timed and lasting is None:
            self.planner.solutions(key for key in layout.keys_under(name, profile) if layout.model(key).timed)
            return Row(*start, note="needs a mission time")
        try:
            r, q = (self.answers.chances(name, profile, time, failing) for failing in (False, True))
        except ImproperError:
            if strict or kind == "mission" or (bare := self._unmeasured(name, profile)) is None:
                raise
            return Row(*start, note=f"{bare!r} has " * (bare != name) + "no measurements in this profile")
        high = q.upper(confidence)
        return Row(
            *start,
            lower=1 - high if high < 0.5 else r.lower(confidence),
            mean=1 - q.mean() if q.mean() < 0.5 else r.mean(),
            sd=q.std(),
            unreliability=high,
            mean_unreliability=q.mean(),
            method=q.method,
            error=q.error(confidence),
            mean_error=q.error(),
        )

    def _unmeasured(self, name: str, profile: str | None) -> str | None:
        """A device that takes no shift and has data in other profiles only."""
        layout = self.layout
        for key in layout.keys_under(name, profile):
            device = key if isinstance(key, str) else key[0]
            if not layout.model(key).takes_edges and not layout.evidence(device, profile):
                return device if any(layout.evidence(device, at) for at in layout.all_profiles()) else None
        return None

    def verdict(self, wanted: Requirement) -> Verdict:
        row = self.row(wanted.name, self.layout.profile(wanted.profile), wanted.time, wanted.confidence, True)
        assert row.lower is not None and row.error is not None
        return Verdict(
            wanted, row, row.lower >= wanted.reliability, abs(row.lower - wanted.reliability) < 3 * row.error
        )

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

    def _standing(self, holder: Holder) -> list[Doubt]:
        if holder not in self._doubts:
            self._doubts[holder] = self._unconverged(self.layout.keys_under(*holder))
            with suppress(ImproperError):
                self._doubts[holder] += doubts_of(self.answers, *holder)
        return self._doubts[holder]

    def checks(self, holders: Iterable[Holder]) -> list[Conflict]:
        """Every check on the data that these answers rest on."""
        planner = self.planner
        under = dict.fromkeys(key for holder in holders for key in self.layout.keys_under(*holder))
        pieces = {planner.piece(key)[0]: planner.piece(key) for key in under}
        keys = ancestry(planner, [key for piece in pieces.values() for key in piece])[0]
        return self.checker.checks(keys, planner.tested(keys))

    def doubts(self, holders: Sequence[Holder]) -> list[Doubt]:
        """All doubts about these answers, the gravest first."""
        found = dict.fromkeys(doubt for holder in holders for doubt in self._standing(holder))
        conflicts = _as_doubts(sorted(self.checks(holders), key=lambda check: check.p_value))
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
