"""A distribution from statements such as "5% sure that it is below 0.9"."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, cast

import numpy as np
from scipy import special

from bnrel.errors import ModelError, warn
from bnrel.model.checks import Array, probability
from bnrel.model.distributions.base import BELOW_ONE, Distribution
from bnrel.model.distributions.named import Beta, Gamma, LogitNormal, LogNormal, Normal, Uniform
from bnrel.priors.inputs import Family, check_family, in_range
from bnrel.priors.roots import rising_root

#: A probability, and the value that has this probability below it.
Point = tuple[float, float]

_MISFIT = 0.02


def beta_at(log_odds: float, total: float) -> Beta:
    """The Beta whose mean has these log-odds, and whose a + b is `total`."""
    return Beta(total * special.expit(log_odds), total * special.expit(-log_odds))


def through(family: type, sharpness: float, point: Point) -> Distribution:
    """The member of `family` that passes through `point`. Each unit of `sharpness` narrows it by a like factor."""
    (level, value), size = point, math.exp(sharpness)
    if family is Beta:
        start = float(special.logit(value)) if size > 1 / min(value, 1 - value) else 0.0
        return beta_at(rising_root(lambda y: level - beta_at(y, size).cdf(value), start), size)
    if family is Gamma:
        return Gamma(shape=size, rate=max(float(special.gammaincinv(size, level)) / value, 1e-300))
    if family is Uniform:
        return Uniform(value - level / size, value + (1 - level) / size)
    offset = float(special.ndtri(level)) / size
    if family is LogNormal:
        return LogNormal(median=value * math.exp(min(-offset, 600)), sigma=1 / size)
    if family is LogitNormal:
        return LogitNormal(float(special.logit(value)) - offset, sd=1 / size)
    return Normal(value - offset, sd=1 / size)


def sharpness_between(family: type, first: Point, last: Point) -> float:
    """The sharpness of the one member that passes through both points."""
    start = -math.log(last[1] - first[1]) if family in (Normal, Uniform) else 0.0
    return rising_root(lambda sharpness: through(family, sharpness, first).cdf(last[1]) - last[0], start)


def _closest(family: type, points: list[Point], sharpness: float) -> Distribution:
    """Least squares on the normal scores of the probabilities, which gives the tails their due."""
    from scipy.optimize import least_squares

    levels, values = np.array(points).T

    def member(guess: Array) -> Distribution:
        return through(family, guess[0], (float(special.ndtr(guess[1])), values[0]))

    def misfit(guess: Array) -> Any:
        return special.ndtri(np.clip(member(guess).cdf(values), 1e-300, BELOW_ONE)) - special.ndtri(levels)

    start = np.array([sharpness, special.ndtri(levels[0])])
    return member(least_squares(misfit, start, bounds=(start - [3, 5], start + [10, 5])).x)


def _points(family: type, quantiles: Any) -> list[Point]:
    if not isinstance(quantiles, Mapping) or len(quantiles) < 2:
        raise ModelError(
            "Give two quantiles or more as {probability: value}, such as {0.05: 0.9, 0.5: 0.97}. "
            "For a single statement, use max_entropy."
        )
    points = sorted(
        (probability(level, "A quantile's probability (the key)"), in_range(family, value, "a quantile"))
        for level, value in quantiles.items()
    )
    for (level, value), (next_level, next_value) in pairwise(points):
        if next_value <= value:
            raise ModelError(
                f"No distribution has {level:g} below {value:g} but {next_level:g} below {next_value:g}: values must "
                "rise with their probabilities. For '90% sure that it is above x', write {0.1: x}."
            )
    return points


def from_quantiles(family: type[Family], quantiles: Mapping[float, float]) -> Family:
    """The member of `family` with the given quantiles.

    Parameters
    ----------
    family : Beta, Gamma, LogitNormal, LogNormal, Normal or Uniform
    quantiles : mapping
        From a probability to the value that has this probability below it. Two are met exactly. More are
        met as nearly as possible, with a warning if a probability is missed by over 0.02.

    Examples
    --------
    >>> import bnrel as br
    >>> prior = br.priors.from_quantiles(br.Beta, {0.05: 0.9, 0.5: 0.97})
    >>> round(prior.a, 2), round(prior.b, 2)
    (35.05, 1.39)
    """
    check_family(family)
    points = _points(family, quantiles)
    sharpness = sharpness_between(family, points[0], points[-1])
    prior = through(family, sharpness, points[0]) if len(points) == 2 else _closest(family, points, sharpness)
    level, value = max(points, key=lambda point: abs(prior.cdf(point[1]) - point[0]))
    miss = abs(prior.cdf(value) - level)
    if len(points) == 2 and not miss < 1e-6:
        raise ModelError(f"These quantiles are too extreme for a {family.__name__}. Check them, or try another family.")
    if miss > _MISFIT:
        warn(
            f"No {family.__name__} meets all these quantiles. The nearest, {prior!r}, has {prior.cdf(value):.3g} "
            f"below {value:g}, not {level:g}. Try another family or a Mixture, or keep the two you trust most."
        )
    return cast(Family, prior)
