"""Whether the centre of a prior on a failure rate agrees with the test data."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from bnrel.classical.exact import assume_stopped, rate_distribution, total_exposure
from bnrel.model.checks import positive, probability
from bnrel.model.distributions.base import as_distribution, is_distribution
from bnrel.model.distributions.fuzzy import FuzzyTrapezoid, FuzzyTriangle
from bnrel.model.distributions.named import Gamma
from bnrel.model.evidence import Exposure


@dataclass(frozen=True)
class Compatibility:
    """Where a prior's `centre` falls. It is true, as a condition, when the two are compatible.

    `low` and `high` are the ends of the central interval of the rate at `confidence`, and `position` is the
    confidence distribution's cdf at the centre.
    """

    centre: float
    position: float
    low: float
    high: float
    confidence: float

    @property
    def compatible(self) -> bool:
        """Whether the centre lies in the interval."""
        return self.low <= self.centre <= self.high

    def __bool__(self) -> bool:
        return self.compatible

    def __str__(self) -> str:
        place = "inside" if self else "below" if self.centre < self.low else "above"
        return (
            f"{'Compatible' if self else 'Not compatible'}: the prior's centre {self.centre:.4g} lies {place} "
            f"the data's {100 * self.confidence:.10g}% interval for the rate, {self.low:.4g} to {self.high:.4g}."
        )


def _centre(prior: Any) -> Any:
    if isinstance(prior, FuzzyTriangle):
        return prior.b
    if isinstance(prior, FuzzyTrapezoid):
        return (prior.b + prior.c) / 2
    return as_distribution(prior, "The prior").median() if is_distribution(prior) else prior


def compatibility(prior: Any, evidence: Exposure | Iterable[Exposure], confidence: float = 0.95) -> Compatibility:
    """Test whether a prior's centre lies in the central confidence interval of a failure rate.

    Parameters
    ----------
    prior : float or distribution
        The centre itself, a fuzzy prior (its peak is taken), or another distribution (its median).
    evidence : Exposure, or a list of them
    confidence : float
    """
    confidence, centre = probability(confidence), positive(_centre(prior), "The centre of a prior on a rate")
    total = assume_stopped(total_exposure(evidence))
    upper = rate_distribution(total)
    low = Gamma(shape=total.failures, rate=total.time).ppf((1 - confidence) / 2) if total.failures else 0.0
    return Compatibility(centre, upper.cdf(centre), low, upper.ppf((1 + confidence) / 2), confidence)
