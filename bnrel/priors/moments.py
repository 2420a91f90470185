"""A distribution from its mean and standard deviation."""

import math
from collections.abc import Callable
from typing import Any, cast

from scipy import special

from bnrel.errors import ModelError
from bnrel.model.checks import positive
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.named import Beta, Gamma, LogitNormal, LogNormal, Normal, Uniform
from bnrel.priors.inputs import Family, check_family, in_range
from bnrel.priors.roots import rising_root


def _beta(mean: float, sd: float) -> Beta:
    total = mean * (1 - mean) / sd / sd - 1
    if total <= 0:
        raise ModelError(
            f"No distribution between 0 and 1 has mean {mean:.6g} and sd {sd:.6g}: with that mean the sd is always "
            f"below {math.sqrt(mean * (1 - mean)):.6g}. Give a smaller spread."
        )
    return Beta(mean * total, (1 - mean) * total)


def _logit_normal(mean: float, sd: float) -> LogitNormal:
    if _beta(mean, sd).var() > 0.9 * mean * (1 - mean):
        raise ModelError(f"With mean {mean:.6g}, an sd of {sd:.6g} is too wide to fit a LogitNormal to. Use br.Beta.")
    small = min(mean, 1 - mean)

    def member(log_width: float) -> LogitNormal:
        width = math.exp(log_width)
        start = float(special.logit(small)) / (1 + width)
        centre = rising_root(lambda y: LogitNormal(y * (1 + width), sd=width).mean() - small, start)
        return LogitNormal(centre * (1 + width) * (1 if mean <= 0.5 else -1), sd=width)

    return member(rising_root(lambda log_width: member(log_width).std() - sd))


def _log_normal(mean: float, sd: float) -> LogNormal:
    variance = math.log1p((sd / mean) ** 2)
    return LogNormal(median=mean * math.exp(-variance / 2), sigma=math.sqrt(variance))


_MATCHED: dict[Any, Callable[[float, float], Distribution]] = {
    Beta: _beta,
    Gamma: lambda mean, sd: Gamma(shape=(mean / sd) ** 2, rate=mean / sd / sd),
    LogitNormal: _logit_normal,
    LogNormal: _log_normal,
    Normal: lambda mean, sd: Normal(mean, sd=sd),
    Uniform: lambda mean, sd: Uniform(mean - math.sqrt(3) * sd, mean + math.sqrt(3) * sd),
}


def from_moments(family: type[Family], *, mean: float, sd: float) -> Family:
    """The member of `family` with this mean and standard deviation.

    Parameters
    ----------
    family : Beta, Gamma, LogitNormal, LogNormal, Normal or Uniform
        The class itself, such as ``br.Beta``.
    mean, sd : float
        Of the quantity itself, not of its logarithm or log-odds.

    Examples
    --------
    >>> import bnrel as br
    >>> br.priors.from_moments(br.Gamma, mean=0.01, sd=0.005)
    Gamma(shape=4, rate=400)
    """
    check_family(family)
    return cast(Family, _MATCHED[family](in_range(family, mean, "the mean"), positive(sd, "The sd")))
