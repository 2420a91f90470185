"""The named distributions."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from bnrel.errors import ModelError, warn
from bnrel.model.checks import Array, number, positive, store
from bnrel.model.distributions.base import (
    Distribution,
    Parameter,
    Scipy,
    as_parameter,
    is_distribution,
)

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


def normal_logpdf(x: Array, mean: Array | float, sd: Array | float) -> Array:
    """The log density of a normal distribution."""
    return np.asarray(-0.5 * ((x - mean) / sd) ** 2 - (np.log(sd) + LOG_ROOT_TWO_PI))


def positive_parameter(value: object, what: str) -> Parameter:
    """A number above 0, or a distribution over such numbers."""
    return as_parameter(value, what, 0) if is_distribution(value) else positive(value, what)


def _distributions_among(**parameters: object) -> dict[str, Distribution]:
    return {name: value for name, value in parameters.items() if isinstance(value, Distribution)}


@dataclass(frozen=True, repr=False, init=False)
class Beta(Distribution):
    """A probability known as well as `a` successes and `b` failures would tell.

    As the population of a family, `a` and `b` may be distributions.

    Parameters
    ----------
    a, b : float

    Examples
    --------
    >>> import bnrel as br
    >>> br.Beta(9, 1).mean()
    0.9
    """

    a: float
    b: float

    def __init__(self, a: Parameter, b: Parameter) -> None:
        store(self, a=positive_parameter(a, "Beta's a"), b=positive_parameter(b, "Beta's b"))

    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def _unknowns(self) -> dict[str, Distribution]:
        return _distributions_among(a=self.a, b=self.b)

    def _moments(self) -> tuple[float, float]:
        total = self.a + self.b
        return self.a / total, self.a * self.b / (total**2 * (total + 1))

    def _logpdf(self, x: Array) -> Array:
        kernel = special.xlogy(self.a - 1, x) + special.xlog1py(self.b - 1, -x)
        return np.asarray(kernel - special.betaln(self.a, self.b))

    def _logpdf_of_logit(self, y: Array) -> Array:
        kernel = self.a * special.log_expit(y) + self.b * special.log_expit(-y)
        return np.asarray(kernel - special.betaln(self.a, self.b))

    def _cdf(self, x: Array) -> Array:
        return special.betainc(self.a, self.b, x)

    def _sf(self, x: Array) -> Array:
        return special.betaincc(self.a, self.b, x)

    def _ppf(self, q: Array) -> Array:
        return special.betaincinv(self.a, self.b, q)


@dataclass(frozen=True, repr=False, init=False)
class Gamma(Distribution):
    """A failure rate known as well as `shape` failures in a time `rate` would tell.

    As the population of a family, `shape` and `rate` may be distributions.

    Parameters
    ----------
    shape, rate : float

    Examples
    --------
    >>> import bnrel as br
    >>> br.Gamma(shape=2, rate=200).mean()
    0.01
    """

    shape: float
    rate: float
    _keywords = ("shape", "rate")

    def __init__(self, *, shape: Parameter, rate: Parameter) -> None:
        store(self, shape=positive_parameter(shape, "Gamma's shape"), rate=positive_parameter(rate, "Gamma's rate"))

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def _unknowns(self) -> dict[str, Distribution]:
        return _distributions_among(shape=self.shape, rate=self.rate)

    def _moments(self) -> tuple[float, float]:
        return self.shape / self.rate, self.shape / self.rate / self.rate

    def _logpdf(self, x: Array) -> Array:
        scaled = self.rate * x
        return np.asarray(
            special.xlogy(self.shape - 1, scaled) - scaled + math.log(self.rate) - math.lgamma(self.shape)
        )

    def _logpdf_of_log(self, y: Array) -> Array:
        scaled = y + math.log(self.rate)
        return self.shape * scaled - np.exp(np.minimum(scaled, 200)) - math.lgamma(self.shape)

    def _cdf(self, x: Array) -> Array:
        return np.asarray(special.gammainc(self.shape, self.rate * x))

    def _sf(self, x: Array) -> Array:
        return np.asarray(special.gammaincc(self.shape, self.rate * x))

    def _ppf(self, q: Array) -> Array:
        return np.asarray(special.gammaincinv(self.shape, q) / self.rate)


@dataclass(frozen=True, repr=False, init=False)
class Normal(Distribution):
    """The normal distribution. Its stated mean is kept as `mu`, since ``mean()`` is a method.

    Parameters
    ----------
    mean, sd : float

    Examples
    --------
    >>> import bnrel as br
    >>> br.Normal(10, sd=2).median()
    10.0
    """

    mu: float
    sd: float
    _keywords = ("sd",)

    def __init__(self, mean: float, *, sd: float) -> None:
        name = type(self).__name__
        store(self, mu=number(mean, f"{name}'s mean"), sd=positive(sd, f"{name}'s sd"))

    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def _moments(self) -> tuple[float, float]:
        return self.mu, self.sd**2

    def _logpdf(self, x: Array) -> Array:
        return normal_logpdf(x, self.mu, self.sd)

    def _cdf(self, x: Array) -> Array:
        return special.ndtr((x - self.mu) / self.sd)

    def _sf(self, x: Array) -> Array:
        return special.ndtr((self.mu - x) / self.sd)

    def _ppf(self, q: Array) -> Array:
        return self.mu + self.sd * special.ndtri(q)


@dataclass(frozen=True, repr=False, kw_only=True)
class HalfNormal(Distribution):
    """The size of a normal value of mean 0: the usual prior for a spread.

    Parameters
    ----------
    sd : float
        Of the normal value.

    Examples
    --------
    >>> import bnrel as br
    >>> round(br.HalfNormal(sd=1).mean(), 3)
    0.798
    """

    sd: float
    _keywords = ("sd",)

    def __post_init__(self) -> None:
        store(self, sd=positive(self.sd, "HalfNormal's sd"))

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def _moments(self) -> tuple[float, float]:
        return self.sd * math.sqrt(2 / math.pi), self.sd**2 * (1 - 2 / math.pi)

    def _logpdf(self, x: Array) -> Array:
        return normal_logpdf(x, 0, self.sd) + math.log(2)

    def _cdf(self, x: Array) -> Array:
        return special.erf(x / (self.sd * math.sqrt(2)))

    def _sf(self, x: Array) -> Array:
        return special.erfc(x / (self.sd * math.sqrt(2)))

    def _ppf(self, q: Array) -> Array:
        return self.sd * math.sqrt(2) * special.erfinv(q)


@dataclass(frozen=True, repr=False, init=False)
class LogitNormal(Distribution):
    """A probability whose log-odds are normal, with mean `mean` (kept as `mu`) and `sd`.

    Parameters
    ----------
    mean, sd : float

    Examples
    --------
    >>> import bnrel as br
    >>> round(br.LogitNormal(4.6, sd=1).median(), 3)
    0.99
    """

    mu: float
    sd: float
    _keywords = ("sd",)

    def __init__(self, mean: float, *, sd: float) -> None:
        store(self, mu=number(mean, "LogitNormal's mean"), sd=positive(sd, "LogitNormal's sd"))
        if 0.8 <= self.mu < 1 and self.sd <= 0.1:
            warn(
                f"{self!r} is on the log-odds, so it means a reliability near {special.expit(self.mu):.2f}. For one "
                f"near {self.mu:g}, write br.priors.from_moments(br.Beta, mean={self.mu:g}, sd={self.sd:g})."
            )

    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def _moments(self) -> tuple[float, float]:
        z = np.linspace(-12, 12, 97 + 48 * min(math.ceil(self.sd), 1000))
        weights = np.exp(-0.5 * z**2)
        small = special.expit(self.sd * z - abs(self.mu))
        mean = float(np.average(small, weights=weights))
        return (1 - mean if self.mu > 0 else mean), float(np.average((small - mean) ** 2, weights=weights))

    def _logpdf(self, x: Array) -> Array:
        inside = self._logpdf_of_logit(special.logit(x)) - np.log(x) - np.log1p(-x)
        return np.where((x == 0) | (x == 1), -np.inf, inside)

    def _logpdf_of_logit(self, y: Array) -> Array:
        return normal_logpdf(y, self.mu, self.sd)

    def _cdf(self, x: Array) -> Array:
        return special.ndtr((special.logit(x) - self.mu) / self.sd)

    def _sf(self, x: Array) -> Array:
        return special.ndtr((self.mu - special.logit(x)) / self.sd)

    def _ppf(self, q: Array) -> Array:
        return special.expit(self.mu + self.sd * special.ndtri(q))


@dataclass(frozen=True, repr=False, init=False)
class LogNormal(Distribution):
    """A positive value whose logarithm is normal.

    Give its `median` (kept as `scale`), and either `sigma`, the sd of the logarithm, or `error_factor`,
    the ratio of the 95% quantile to the median.

    Parameters
    ----------
    median : float
    sigma, error_factor : float, optional

    Examples
    --------
    >>> import bnrel as br
    >>> round(br.LogNormal(median=1e-3, error_factor=5).ppf(0.95), 6)
    0.005
    """

    scale: float
    sigma: float

    def __init__(self, *, median: float, sigma: float | None = None, error_factor: float | None = None) -> None:
        if (sigma is None) == (error_factor is None):
            raise ModelError("Give LogNormal one of sigma= and error_factor=, as in LogNormal(median=1e-5, sigma=1).")
        if error_factor is not None:
            if number(error_factor, "LogNormal's error_factor") <= 1:
                raise ModelError(f"An error factor is the 95% quantile ÷ the median, so above 1; got {error_factor:g}.")
            sigma = math.log(error_factor) / float(special.ndtri(0.95))
        store(self, scale=positive(median, "LogNormal's median"), sigma=positive(sigma, "LogNormal's sigma"))

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def _moments(self) -> tuple[float, float]:
        with np.errstate(over="ignore"):
            mean = self.scale * np.exp(self.sigma**2 / 2)
            return mean, mean**2 * np.expm1(self.sigma**2)

    def _logpdf(self, x: Array) -> Array:
        return np.where(x == 0, -np.inf, self._logpdf_of_log(np.log(x)) - np.log(x))

    def _logpdf_of_log(self, y: Array) -> Array:
        return normal_logpdf(y, math.log(self.scale), self.sigma)

    def _cdf(self, x: Array) -> Array:
        return special.ndtr(np.log(x / self.scale) / self.sigma)

    def _sf(self, x: Array) -> Array:
        return special.ndtr(-np.log(x / self.scale) / self.sigma)

    def _ppf(self, q: Array) -> Array:
        return self.scale * np.exp(self.sigma * special.ndtri(q))

    def __repr__(self) -> str:
        # Whichever of the two spreads is the round number is the one that the user gave.
        factor = f"{math.exp(min(self.sigma, 400) * special.ndtri(0.95)):.12g}"
        if len(factor) < len(f"{self.sigma:.12g}") - 4:
            return f"LogNormal(median={self.scale:.12g}, error_factor={factor})"
        return f"LogNormal(median={self.scale:.12g}, sigma={self.sigma:.12g})"


@dataclass(frozen=True, repr=False)
class Uniform(Distribution):
    """Any value from `low` to `high`, all alike. It is also the rectangular fuzzy prior.

    Parameters
    ----------
    low, high : float

    Examples
    --------
    >>> import bnrel as br
    >>> br.Uniform(0.5, 1).mean()
    0.75
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        store(self, low=number(self.low, "Uniform's low"), high=number(self.high, "Uniform's high"))
        if self.low >= self.high:
            raise ModelError(f"{self!r} needs low below high. For a known value, give the number itself.")

    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def _moments(self) -> tuple[float, float]:
        return (self.low + self.high) / 2, (self.high - self.low) ** 2 / 12

    def _logpdf(self, x: Array) -> Array:
        return 0 * x - math.log(self.high - self.low)

    def _cdf(self, x: Array) -> Array:
        return (x - self.low) / (self.high - self.low)

    def _ppf(self, q: Array) -> Array:
        return self.low + q * (self.high - self.low)


def native(distribution: Distribution) -> Distribution:
    """Our own equal of a scipy distribution where there is one, so that closed forms apply to it."""
    if not isinstance(distribution, Scipy) or not distribution.is_standard():
        return distribution
    name, given = distribution.frozen.dist.name, distribution.arguments()
    loc, scale = given["loc"], given["scale"]
    if name == "norm":
        return Normal(loc, sd=scale)
    if name == "uniform":
        return Uniform(loc, loc + scale)
    if loc == 0 and name == "beta" and scale == 1:
        return Beta(given["a"], given["b"])
    if loc == 0 and name in ("gamma", "expon"):
        return Gamma(shape=given.get("a", 1), rate=1 / scale)
    if loc == 0 and name == "lognorm":
        return LogNormal(median=scale, sigma=given["s"])
    return distribution
