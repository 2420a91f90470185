"""Life data as the classical methods take them: several records as one, and the total time on test."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Literal

from bnrel.classical.records import records
from bnrel.errors import ModelError
from bnrel.model.evidence import Exposure, Lifetimes, Trials

Stopped = Literal["time", "failure"] | None
LifeData = Lifetimes | Trials | Iterable[Lifetimes | Trials]


def total_lifetimes(evidence: LifeData, method: str) -> Lifetimes:
    """Several records as one. Trials of a stated length are survivors, and failures found at its end."""
    failures: Counter[float] = Counter()
    survivors: Counter[float] = Counter()
    between: Counter[tuple[float, float]] = Counter()
    entered: Counter[float] = Counter()
    for item in records(evidence, (Lifetimes, Trials), method):
        if isinstance(item, Lifetimes):
            failures.update(dict(item.failures))
            survivors.update(dict(item.survivors))
            between.update(dict(item.between))
            entered.update(dict(item.entered))
        elif item.time is None:
            raise ModelError(f"{method} needs to know how long {item!r} lasted. Give it time=.")
        else:
            survivors[item.time] += item.successes
            between[0.0, item.time] += item.failures
    return Lifetimes(failures=failures, survivors=survivors, between=between, entered=entered)


def require_ages(data: Lifetimes, method: str) -> None:
    """Refuse failures whose age is known only to an interval."""
    if data.between:
        raise ModelError(
            f"{method} needs the age at each failure, but some are known only to lie between inspections. "
            "Use maximum likelihood."
        )


def time_on_test(
    data: Lifetimes, method: str, shape: float = 1.0, unit: float = 1.0, stopped: Stopped = None
) -> Exposure:
    """The failures in a total of (age / `unit`) ** `shape`, which for a known shape is all that the ages tell.

    What a unit had run when it came under observation does not count. Unless `stopped` says otherwise, a test with
    survivors counts as stopped at a time, the safe choice.
    """
    require_ages(data, method)
    ages = [*data.failures, *data.survivors, *((age, -many) for age, many in data.entered)]
    total = math.fsum(many * (age / unit) ** shape for age, many in ages)
    return Exposure(max(total, 0.0), failures=data.failed, stopped=stopped or ("time" if data.survivors else "failure"))
