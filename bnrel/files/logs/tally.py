"""Adding up the rows of a log, so that any number of them makes few pieces of evidence."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from bnrel.model.evidence import Evidence, Exposure, Lifetimes, Measurements, Trials

#: With more lengths of trial than this, the trials of a device are kept as the lifetimes that they amount to.
_MANY_LENGTHS = 50


@dataclass
class Tally:
    """The data of one quality on one name in one profile. `row` is the first row that added to it."""

    row: int
    quality: float
    trials: dict[float | None, list[int]] = field(default_factory=dict)
    exposures: list[tuple[float, int]] = field(default_factory=list)
    failures: Counter[float] = field(default_factory=Counter)
    survivors: Counter[float] = field(default_factory=Counter)
    between: Counter[tuple[float, float]] = field(default_factory=Counter)
    values: list[float] = field(default_factory=list)

    def add_trials(self, n: int, failures: int, time: float | None) -> None:
        """Add `n` trials of one length."""
        sums = self.trials.setdefault(time, [0, 0])
        sums[0] += n
        sums[1] += failures

    def evidence(self, takes_lifetimes: bool) -> Iterator[Evidence]:
        """All of it, in as few pieces as keep its likelihood."""
        quality, survivors, between = self.quality, self.survivors.copy(), self.between.copy()
        for time, (n, failures) in self.trials.items():
            if time and takes_lifetimes and len(self.trials) > _MANY_LENGTHS:
                survivors[time] += n - failures
                between[0.0, time] += failures
            elif n:
                yield Trials(n, failures=failures, time=time, quality=quality)
        if total := math.fsum(time for time, _ in self.exposures):
            yield Exposure(total, failures=sum(failures for _, failures in self.exposures), quality=quality)
        if self.failures.total() or survivors.total() or between.total():
            yield Lifetimes(failures=+self.failures, survivors=+survivors, between=+between, quality=quality)
        if self.values:
            yield Measurements(self.values, quality=quality)
