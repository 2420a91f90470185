"""A prior for a series system from what is known of its subsystems."""

import math
from collections.abc import Iterable
from typing import Any

from bnrel.errors import ModelError
from bnrel.model.distributions.base import Distribution, as_distribution, components, is_distribution
from bnrel.model.distributions.mixture import Mixture
from bnrel.model.distributions.named import Beta, Gamma
from bnrel.priors.inputs import RANGES, check_family, in_range, listed
from bnrel.priors.moments import from_moments


def _moments(part: Any, family: type) -> tuple[float, float]:
    """The mean and sd of a number, a distribution, or an estimate from a posterior."""
    if not is_distribution(part):
        return in_range(family, part, "a subsystem that is not a distribution", ends=True), 0.0
    if not hasattr(part, "error"):  # An estimate has a numerical error, and is already within its range.
        what = "A subsystem's reliability (for rates, give family=br.Gamma)" if family is Beta else "A failure rate"
        part = Mixture(components(as_distribution(part, "A subsystem"), *RANGES[family], what))
    return in_range(family, part.mean(), "a subsystem's mean", ends=True), float(part.std())


def from_subsystems(subsystems: Iterable[Any], *, family: type[Distribution] = Beta) -> Any:
    """The distribution with the mean and variance of independent subsystems in series.

    Parameters
    ----------
    subsystems : list
        For each, a distribution (usually its posterior), an ``Estimate``, or a known number.
    family : Beta or Gamma
        ``Beta`` multiplies probabilities. ``Gamma`` adds failure rates.

    Examples
    --------
    >>> import bnrel as br
    >>> prior = br.priors.from_subsystems([br.Beta(9, 1), br.Beta(10, 1)])
    >>> round(prior.a, 2), round(prior.b, 2)
    (9.0, 2.0)
    """
    check_family(family, (Beta, Gamma))
    parts = [_moments(part, family) for part in listed(subsystems, "The subsystems", "[br.Beta(90, 2), 0.99]")]
    if family is Gamma:
        mean, sd = math.fsum(mean for mean, _ in parts), math.hypot(*(sd for _, sd in parts))
    elif mean := math.prod(mean for mean, _ in parts):
        sd = mean * math.sqrt(math.expm1(math.fsum(math.log1p((sd / each) ** 2) for each, sd in parts)))
    else:
        sd = 0.0
    if not sd:
        raise ModelError(f"These subsystems leave no doubt: the answer is {mean:.12g}. Give that number itself.")
    return from_moments(family, mean=mean, sd=sd)
