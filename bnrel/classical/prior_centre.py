"""Whether the centre of a prior agrees with the test data.

It does if it lies in the exact central confidence interval: chi-square for a rate, Clopper-Pearson for a reliability.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from bnrel.classical.ages import Stopped
from bnrel.classical.counts import Counts, Equivalent
from bnrel.classical.exact import Running, assume_stopped, rate_distribution, total_of
from bnrel.classical.records import at_end, checked
from bnrel.errors import ModelError, warn
from bnrel.model.checks import fraction, positive, probability
from bnrel.model.distributions.base import as_distribution, as_parameter, is_distribution
from bnrel.model.distributions.fuzzy import FuzzyTrapezoid, FuzzyTriangle
from bnrel.model.distributions.named import Beta, Gamma
from bnrel.model.evidence import Exposure, Lifetimes, Trials


@dataclass(frozen=True)
class Compatibility:
    """Where a prior's `centre` falls. It is true, as a condition, when the two are compatible.

    Attributes
    ----------
    centre : float
    position : float
        The confidence distribution's cdf at the centre.
    low, high, confidence : float
        The ends of the data's central interval, and its level.
    quantity : {"rate", "reliability"}

    Examples
    --------
    >>> import bnrel as br
    >>> found = br.classical.compatibility(0.9, br.Trials(28, failures=1))
    >>> found.compatible, round(found.low, 4), round(found.high, 4)
    (True, 0.8165, 0.9991)
    """

    centre: float
    position: float
    low: float
    high: float
    confidence: float
    quantity: str = "rate"

    @property
    def compatible(self) -> bool:
        """Whether the centre lies in the interval."""
        return self.low <= self.centre <= self.high

    def __bool__(self) -> bool:
        return self.compatible

    def __str__(self) -> str:
        def shown(value: float) -> str:
            nines = int(-math.log10(1 - value)) if self.quantity == "reliability" and value < 1 else 0
            return f"{value:.{max(4, nines + 2)}g}"

        place = "inside" if self else "below" if self.centre < self.low else "above"
        return (
            f"{'Compatible' if self else 'Not compatible'}: the prior's centre {shown(self.centre)} lies {place} "
            f"the data's {100 * self.confidence:.10g}% interval for the {self.quantity}, "
            f"{shown(self.low)} to {shown(self.high)}."
        )


def _centre(prior: Any) -> Any:
    if isinstance(prior, FuzzyTriangle):
        return prior.b
    if isinstance(prior, FuzzyTrapezoid):
        return (prior.b + prior.c) / 2
    return as_distribution(prior, "The prior").median() if is_distribution(prior) else prior


def _of_rate(prior: Any, total: Exposure, fewest: float, confidence: float) -> Compatibility:
    centre, tail = positive(_centre(prior), "The centre of a prior on a rate"), (1 - confidence) / 2
    upper = rate_distribution(assume_stopped(total))
    low = Gamma(shape=fewest, rate=total.time).ppf(tail) if fewest else 0.0
    return Compatibility(centre, upper.cdf(centre), low, upper.ppf(1 - tail), confidence)


def _of_reliability(prior: Any, total: Equivalent, fewest: float, confidence: float) -> Compatibility:
    if not total.trials:
        raise ModelError("There are no trials, so the data bound nothing.")
    as_parameter(prior, "With Trials the prior is on a reliability, which", 0, 1)
    centre, tail = fraction(_centre(prior), "The centre of a prior on a reliability"), (1 - confidence) / 2
    lower = Beta(total.successes, total.failures + 1) if total.successes else None
    high = Beta(total.trials - fewest + 1, fewest).ppf(1 - tail) if fewest else 1.0
    position, low = (lower.cdf(centre), lower.ppf(tail)) if lower else (1.0, 0.0)
    return Compatibility(centre, position, low, high, confidence, "reliability")


def compatibility(
    prior: Any, evidence: Counts | Iterable[Counts] | Running, confidence: float = 0.95, *, stopped: Stopped = None
) -> Compatibility:
    """Test whether a prior's centre lies in the data's central confidence interval.

    Parameters
    ----------
    prior : float or distribution
        The centre itself, a fuzzy prior (its peak is taken), or another distribution (its median).
    evidence : Trials, Exposure or Lifetimes, or a list of one kind
        With ``Trials`` the prior is on a reliability, and otherwise on a constant failure rate.
    confidence : float
    stopped : {"time", "failure"}, optional
        As for `rate_bound`.

    Examples
    --------
    >>> import bnrel as br
    >>> print(br.classical.compatibility(br.Beta(98, 2), br.Trials(10, failures=3)))
    Not compatible: the prior's centre 0.9831 lies above the data's 95% interval for the reliability, 0.3475 to 0.9333.
    """
    confidence, method = probability(confidence), "The test of compatibility"
    items = checked(evidence, (Trials, Exposure, Lifetimes, Equivalent), method)
    total, fewest = total_of(at_end(items, True), method, stopped), total_of(at_end(items, False), method).failures
    if fewest < total.failures:
        warn(
            f"There were from {fewest:g} to {total.failures:g} failures, so the interval covers both ends of that "
            "range. The position of the centre is for the worst end."
        )
    if isinstance(total, Exposure):
        return _of_rate(prior, total, fewest, confidence)
    return _of_reliability(prior, total, fewest, confidence)
