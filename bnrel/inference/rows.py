"""The rows of the table, and the verdicts on the requirements."""

from collections.abc import Sequence
from functools import cache

from bnrel.errors import ImproperError
from bnrel.inference.answers import lives
from bnrel.inference.answers.queries import Answers
from bnrel.inference.results import Row, Verdict
from bnrel.model.records import Age, NameProfile, Requirement


class Rows:
    """The figures of one posterior. Asking for them raises no doubt."""

    def __init__(self, answers: Answers) -> None:
        self.answers, self.planner, self.layout = answers, answers.planner, answers.layout
        #: One row. Unless `strict`, a missing time or a margin that was not measured here gives a note.
        self.row = cache(self._row)

    def subjects(self, profiles: Sequence[str | None]) -> list[NameProfile]:
        """Each device and system in each of these profiles, then each mission that passes through one."""
        layout = self.layout
        found: list[NameProfile] = [(name, at) for at in profiles for name in layout.names("device", "system")]
        missions = layout.names("mission")
        return found + [(m, None) for m in missions if any(at in profiles for _, at, _ in layout.stages(m, None, None))]

    def _row(
        self, name: str, profile: str | None, time: float | None, confidence: float, strict: bool, age: Age = None
    ) -> Row:
        layout = self.layout
        kind = layout.kind(name)
        timed = kind != "mission" and layout.timed(name)
        shown, lasting = layout.shown_for(name, profile), layout.time(profile, time)
        start = name, kind, shown, lasting if timed else None, confidence
        if timed and lasting is None:
            self.planner.solutions(key for key in layout.keys_under(name, profile) if layout.model(key).timed)
            return Row(*start, note="needs a mission time")
        try:
            r, q = (self.answers.chances(name, profile, time, failing, age) for failing in (False, True))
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
            age=age,
        )

    def _unmeasured(self, name: str, profile: str | None) -> str | None:
        """A device that takes no shift and has data in other profiles only."""
        layout = self.layout
        for key in layout.keys_under(name, profile):
            device = key if isinstance(key, str) else key[0]
            if not layout.model(key).takes_edges and not layout.evidence(device, profile):
                return device if any(layout.evidence(device, at) for at in layout.all_profiles()) else None
        return None

    def _mean_life(self, name: str, profile: str | None, confidence: float) -> Row:
        life = lives.mean_life(self.answers, name, profile)
        return Row(
            *(name, self.layout.kind(name), self.layout.shown(profile), None, confidence),
            lower=life.lower(confidence),
            mean=life.mean(),
            sd=life.std(),
            method=life.method,
            error=life.error(1 - confidence),
            mean_error=life.error(),
            quantity="mean life",
        )

    def verdict(self, wanted: Requirement) -> Verdict:
        """The verdict on one requirement, without its doubts."""
        name, where = wanted.name, self.layout.where(wanted)
        if wanted.mean_life is None:
            row = self.row(name, where, wanted.time, wanted.confidence, True, wanted.age)
        else:
            row = self._mean_life(name, where, wanted.confidence)
        assert row.lower is not None and row.error is not None
        return Verdict(wanted, row, row.lower >= wanted.required, abs(row.lower - wanted.required) < 3 * row.error)
