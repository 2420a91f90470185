"""The least committed distribution that agrees with what is known."""

import math
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from bnrel.errors import ModelError
from bnrel.model.checks import Array, number, positive, probability
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.named import Beta, Gamma, LogNormal, Normal
from bnrel.priors.inputs import RANGES, check_family, in_range, pair
from bnrel.priors.quantiles import beta_at, sharpness_between, through
from bnrel.priors.roots import peak

_USAGE = (
    "Give max_entropy one statement: mean= (Beta, Gamma, LogNormal), or between= with mass=, or, for a Normal, "
    "mean= and sd= with an optional within=. In another family a mean and an sd leave no choice: use from_moments."
)
#: A cut normal that curves less than this lies so far out in its tail that scipy loses its digits.
_FLATTEST = -1e-3


def _entropy(prior: Any) -> float:
    """The differential entropy, up to a constant of the family."""
    if isinstance(prior, Beta):
        a, b = prior.a, prior.b
        logs = (a - 1) * special.psi(a) + (b - 1) * special.psi(b) - (a + b - 2) * special.psi(a + b)
        return float(special.betaln(a, b) - logs)
    if isinstance(prior, Gamma):
        k = prior.shape
        return float(k - math.log(prior.rate) + math.lgamma(k) + (1 - k) * special.psi(k))
    return math.log(prior.scale * prior.sigma if isinstance(prior, LogNormal) else prior.sd)


def _with_mean(family: type, mean: float) -> Distribution:
    if family is Gamma:
        return Gamma(shape=1, rate=1 / mean)
    if family is LogNormal:
        return LogNormal(median=mean * math.exp(-0.5), sigma=1)
    log_odds, small = float(special.logit(mean)), min(mean, 1 - mean)
    if small < 1e-5:  # The limit, which is nearer than the entropy's own rounding would let a search come.
        return beta_at(log_odds, 1 / small)
    return beta_at(log_odds, math.exp(peak(lambda s: _entropy(beta_at(log_odds, math.exp(s))), -math.log(small))))


def _ends(value: Any, what: str) -> tuple[float, float]:
    """A rising pair, whose ends may be infinite."""
    low, high = (
        float(end) if isinstance(end, Real) and math.isinf(end) else number(end, f"An end of {what}")
        for end in pair(value, what)
    )
    if low >= high:
        raise ModelError(f"{what} needs its low end below its high end; got {value!r}.")
    return low, high


def _with_mass(family: type, between: Any, mass: float) -> Distribution:
    (low, high), (floor, top) = _ends(between, "between="), RANGES[family]
    if math.isinf(high - low) or (low, high) == (floor, top):
        raise ModelError(f"between={between!r} does not confine a {family.__name__}. Give it narrower, finite ends.")
    for end in (low, high):
        in_range(family, end, "an end of between=", ends=True)
    if mass <= 0.5:
        raise ModelError(f"mass= must be above 0.5, not {mass:g}: state an interval that more likely holds the value.")
    if low == floor or high == top:
        point = (mass, high) if low == floor else (1 - mass, low)
        start = -math.log(high - low) if family is Beta else 0.0
        return through(family, peak(lambda sharpness: _entropy(through(family, sharpness, point)), start), point)

    def member(split: float) -> Distribution:
        below = (1 - mass) * float(special.expit(split))
        return through(family, sharpness_between(family, (below, low), (below + mass, high)), (below, low))

    return member(peak(lambda split: _entropy(member(split))))


def _cut_normal(mean: float, sd: float, low: float, high: float) -> Any:
    """The density exp(a z + b z²) on the range, for the standard score z, with the stated moments."""
    from scipy import optimize, stats

    if not low < mean < high:
        raise ModelError(f"The mean {mean:g} must lie inside within=({low:g}, {high:g}).")
    nodes, weights = special.roots_legendre(300)
    first, last = max((low - mean) / sd, -40), min((high - mean) / sd, 40)
    z = first + (last - first) * (nodes + 1) / 2

    def density(a: float, b: float) -> Array:
        return np.asarray(special.softmax(a * z + b * z**2 + np.log(weights)))

    def centring(b: float) -> float:
        return float(optimize.brentq(lambda a: float(density(a, b) @ z), -1e4, 1e4, xtol=1e-14))

    def excess(b: float) -> float:
        return float(density(centring(b), b) @ z**2) - 1

    if min(-first, last) > 1 and excess(_FLATTEST) > 0:
        b = float(optimize.brentq(excess, -1, _FLATTEST, xtol=1e-14))
        a = centring(b)
        loc, scale = float(mean - sd * a / (2 * b)), sd / math.sqrt(-2 * b)
        # Finite ends keep it storable, and the nudge keeps rounding from pushing its support out of the range.
        start, stop = max((low - loc) / scale, -1e3), min((high - loc) / scale, 1e3)
        return stats.truncnorm(start + 1e-14 * abs(start), stop - 1e-14 * abs(stop), loc=loc, scale=scale)
    raise ModelError(
        f"No normal cut to ({low:g}, {high:g}) has mean {mean:g} and an sd as large as {sd:g}: it must stay below that "
        "of a density that only rises or only falls over the range. Use from_moments with br.Beta or br.Gamma."
    )


def max_entropy(
    family: type[Distribution],
    *,
    mean: float | None = None,
    sd: float | None = None,
    within: tuple[float, float] | None = None,
    between: tuple[float, float] | None = None,
    mass: float = 0.9,
) -> Any:
    """The member of `family` with the greatest entropy among those that agree with one statement.

    Parameters
    ----------
    family : Beta, Gamma, LogNormal or Normal
    mean : float, optional
        Alone, for any family but ``Normal``.
    sd, within : optional
        With `mean`, for ``Normal``. `within` is a hard range; the result is then a ``scipy.stats.truncnorm``, which
        has the greatest entropy of all distributions on that range with those moments.
    between, mass : optional
        The value lies in the interval `between` with probability `mass`. For a one-sided statement, let the
        interval reach the end of the family's range, as in ``between=(0.9, 1)``.

    Examples
    --------
    >>> import bnrel as br
    >>> prior = br.priors.max_entropy(br.Beta, between=(0.9, 1), mass=0.9)
    >>> round(prior.a, 2), round(prior.b, 2)
    (31.22, 1.63)
    """
    check_family(family, (Beta, Gamma, LogNormal, Normal))
    if between is not None and mean is None and sd is None and within is None:
        return _with_mass(family, between, probability(mass, "mass"))
    if between is None and mean is not None and mass == 0.9:
        mean = in_range(family, mean, "the mean")
        if family is Normal and sd is not None:
            sd = positive(sd, "The sd")
            return Normal(mean, sd=sd) if within is None else _cut_normal(mean, sd, *_ends(within, "within="))
        if family is not Normal and sd is None and within is None:
            return _with_mean(family, mean)
    raise ModelError(_USAGE)
