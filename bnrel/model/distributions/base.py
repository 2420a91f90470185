"""What every distribution answers, and how a number or a distribution becomes a parameter."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, ClassVar, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bnrel.errors import ModelError
from bnrel.model.checks import Array, number

BELOW_ONE = 1 - 2.0**-53


def plain(values: ArrayLike) -> Any:
    """A float for one value, else the array."""
    array = np.asarray(values, dtype=float)
    return float(array) if array.ndim == 0 else array


class Distribution(ABC):
    """A continuous distribution. It answers ``mean std pdf cdf ppf`` as scipy's do."""

    #: Whether it is cut to the range of its parameter, as a membership function is.
    _fuzzy: ClassVar[bool] = False
    #: The parameters that are written with their names.
    _keywords: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The smallest and the largest possible value."""

    @abstractmethod
    def _moments(self) -> tuple[float, float]:
        """The mean and the variance."""

    @abstractmethod
    def _logpdf(self, x: Array) -> Array:
        """The log density, for `x` within the support."""

    @abstractmethod
    def _cdf(self, x: Array) -> Array:
        """The cumulative probability, for `x` within the support."""

    def _sf(self, x: Array) -> Array:
        return 1 - self._cdf(x)

    @abstractmethod
    def _ppf(self, q: Array) -> Array:
        """The quantile, for `q` from 0 to 1."""

    def _kinks(self) -> tuple[float, ...]:
        """Points inside the support where the density is not smooth."""
        return ()

    def _unknowns(self) -> dict[str, "Distribution"]:
        """The parameters that are themselves distributions, as in the population of a family."""
        return {}

    def _logpdf_of_logit(self, y: Array) -> Array:
        """The log density of the log-odds of the value."""
        value = np.clip(special.expit(y), 1e-300, BELOW_ONE)
        return np.asarray(self.logpdf(value) + special.log_expit(y) + special.log_expit(-y))

    def _logpdf_of_log(self, y: Array) -> Array:
        """The log density of the logarithm of the value."""
        return self.logpdf(np.exp(np.clip(y, -700, 700))) + np.minimum(y, 1400 - y)

    def _require_numbers(self) -> None:
        if self._unknowns():
            raise ModelError(
                f"{self!r} has a distribution for a parameter, which only net.family(..., population=) takes. "
                "Give it numbers."
            )

    def _inside(self, x: ArrayLike) -> Array:
        self._require_numbers()
        return np.asarray(np.clip(np.asarray(x, dtype=float), *self.support()))

    def mean(self) -> float:
        """The mean."""
        self._require_numbers()
        return float(self._moments()[0])

    def var(self) -> float:
        """The variance."""
        self._require_numbers()
        return float(self._moments()[1])

    def std(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.var())

    def median(self) -> float:
        """The median."""
        return self.ppf(0.5)

    @overload
    def logpdf(self, x: float) -> float: ...
    @overload
    def logpdf(self, x: Array | list[float]) -> Array: ...
    def logpdf(self, x: ArrayLike) -> Any:
        """The logarithm of the density at `x`."""
        inside = self._inside(x)
        with np.errstate(all="ignore"):
            outside = np.isinf(inside) | (np.abs(inside - np.asarray(x)) > 0)
            return plain(np.where(outside, -np.inf, self._logpdf(inside)))

    @overload
    def pdf(self, x: float) -> float: ...
    @overload
    def pdf(self, x: Array | list[float]) -> Array: ...
    def pdf(self, x: Any) -> Any:
        """The density at `x`."""
        return plain(np.exp(self.logpdf(x)))

    @overload
    def cdf(self, x: float) -> float: ...
    @overload
    def cdf(self, x: Array | list[float]) -> Array: ...
    def cdf(self, x: ArrayLike) -> Any:
        """The probability of a value at or below `x`."""
        with np.errstate(all="ignore"):
            return plain(self._cdf(self._inside(x)))

    @overload
    def sf(self, x: float) -> float: ...
    @overload
    def sf(self, x: Array | list[float]) -> Array: ...
    def sf(self, x: ArrayLike) -> Any:
        """The probability of a value above `x`."""
        with np.errstate(all="ignore"):
            return plain(self._sf(self._inside(x)))

    @overload
    def ppf(self, q: float) -> float: ...
    @overload
    def ppf(self, q: Array | list[float]) -> Array: ...
    def ppf(self, q: ArrayLike) -> Any:
        """The value with probability `q` below it."""
        self._require_numbers()
        levels = np.asarray(q, dtype=float)
        with np.errstate(all="ignore"):
            return plain(np.where((levels >= 0) & (levels <= 1), self._ppf(np.clip(levels, 0, 1)), np.nan))

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random draws. `random_state` is a seed or a numpy generator."""
        return self.ppf(np.asarray(np.random.default_rng(random_state).random(size)))

    def __repr__(self) -> str:
        return call_text(self, self._keywords)


Parameter = float | Distribution


def call_text(value: Any, keywords: tuple[str, ...] | None = None) -> str:
    """A dataclass as the call that makes it. Defaults are left out; `keywords` (default all) are named."""
    parts = []
    for field in fields(value):
        item = getattr(value, field.name)
        if item is None or (item == field.default and field.kw_only):
            continue
        text = f"{item:.12g}" if isinstance(item, float) else repr(item)
        parts.append(f"{field.name}={text}" if keywords is None or field.name in keywords else text)
    return f"{type(value).__name__}({', '.join(parts)})"


@dataclass(frozen=True, repr=False, eq=False)
class Scipy(Distribution):
    """A frozen continuous ``scipy.stats`` distribution behind our interface."""

    frozen: Any

    def __post_init__(self) -> None:
        with np.errstate(all="ignore"):
            middle = np.asarray(self.frozen.ppf(0.5))
        if middle.ndim or not np.isfinite(middle):
            raise ModelError(f"{self!r} is not one valid distribution. Give each of its parameters one valid number.")

    def support(self) -> tuple[float, float]:
        low, high = self.frozen.support()
        return float(low), float(high)

    def _moments(self) -> tuple[float, float]:
        return self.frozen.mean(), self.frozen.var()

    def _logpdf(self, x: Array) -> Array:
        return np.asarray(self.frozen.logpdf(x))

    def _cdf(self, x: Array) -> Array:
        return np.asarray(self.frozen.cdf(x))

    def _sf(self, x: Array) -> Array:
        return np.asarray(self.frozen.sf(x))

    def _ppf(self, q: Array) -> Array:
        return np.asarray(self.frozen.ppf(q))

    def arguments(self) -> dict[str, float]:
        """All parameters by name, ``loc`` and ``scale`` included."""
        names = [*(self.frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = {"loc": 0.0, "scale": 1.0, **dict(zip(names, self.frozen.args, strict=False)), **self.frozen.kwds}
        return {name: given[name] for name in names}

    def is_standard(self) -> bool:
        """Whether it is one of scipy's named distributions, so that its name and arguments define it."""
        import scipy.stats

        return type(getattr(scipy.stats, str(self.frozen.dist.name), None)) is type(self.frozen.dist)

    def _identity(self) -> object:
        return (self.frozen.dist.name, *self.arguments().values()) if self.is_standard() else id(self.frozen)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scipy) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        given = [*map(str, self.frozen.args), *(f"{name}={value}" for name, value in self.frozen.kwds.items())]
        return f"scipy.stats.{self.frozen.dist.name}({', '.join(given)})"


@dataclass(frozen=True, repr=False)
class ScipyVariable(Distribution):
    """One of scipy's new-style continuous random variables behind our interface."""

    variable: Any

    def support(self) -> tuple[float, float]:
        low, high = self.variable.support()
        return float(low), float(high)

    def _moments(self) -> tuple[float, float]:
        return self.variable.mean(), self.variable.variance()

    def _logpdf(self, x: Array) -> Array:
        return np.asarray(self.variable.logpdf(x))

    def _cdf(self, x: Array) -> Array:
        return np.asarray(self.variable.cdf(x))

    def _sf(self, x: Array) -> Array:
        return np.asarray(self.variable.ccdf(x))

    def _ppf(self, q: Array) -> Array:
        return np.asarray(self.variable.icdf(q))

    def __repr__(self) -> str:
        return "scipy.stats." + " ".join(str(self.variable).split())


def _new_style(value: Any) -> Distribution | None:
    """A new-style random variable as the frozen distribution that equals it, where there is one, so it can be saved."""
    import scipy.stats

    kinds = {kind.__name__ for kind in type(value).__mro__}
    if not kinds & {"ContinuousDistribution", "Mixture"}:
        return None
    if np.ndim(middle := value.icdf(0.5)) or not np.isfinite(middle):
        raise ModelError(f"{value} is not one valid distribution. Give each of its parameters one valid number.")
    low, high = map(float, value.support())
    if "Normal" in kinds:
        return Scipy(scipy.stats.norm(float(value.mean()), float(value.standard_deviation())))
    if "Uniform" in kinds:
        return Scipy(scipy.stats.uniform(low, high - low))
    return ScipyVariable(value)


@dataclass(frozen=True, repr=False)
class Truncated(Distribution):
    """A distribution, or a membership function, normalised over the range of its parameter."""

    whole: Distribution
    low: float
    high: float

    def _mass(self) -> float:
        return self.whole.cdf(self.high) - self.whole.cdf(self.low)

    def support(self) -> tuple[float, float]:
        low, high = self.whole.support()
        return max(low, self.low), min(high, self.high)

    def _kinks(self) -> tuple[float, ...]:
        return tuple(kink for kink in self.whole._kinks() if self.low < kink < self.high)

    def _moments(self) -> tuple[float, float]:
        ends = np.unique([*self.ppf([1e-15, 1e-6, 0.01, 0.5, 0.99, 1 - 1e-6, 1 - 1e-15]), *self._kinks()])
        nodes, weights = np.polynomial.legendre.leggauss(24)
        half = np.diff(ends)[:, None] / 2
        x = ends[:-1, None] + half * (1 + nodes)
        mass = half * weights * self.pdf(x)
        mean = float((mass * x).sum())
        return mean, float((mass * (x - mean) ** 2).sum())

    def _logpdf(self, x: Array) -> Array:
        return self.whole.logpdf(x) - math.log(self._mass())

    def _cdf(self, x: Array) -> Array:
        return (self.whole.cdf(x) - self.whole.cdf(self.low)) / self._mass()

    def _ppf(self, q: Array) -> Array:
        return np.clip(self.whole.ppf(np.minimum(self.whole.cdf(self.low) + q * self._mass(), 1)), *self.support())

    def __repr__(self) -> str:
        return repr(self.whole)


def is_distribution(value: object) -> bool:
    """Whether `value` is one of ours or looks like one of scipy's."""
    return isinstance(value, Distribution) or hasattr(value, "ppf") or hasattr(value, "icdf")


def as_distribution(value: object, what: str = "A distribution") -> Distribution:
    """One of ours as it is, or a continuous scipy distribution wrapped."""
    if isinstance(value, Distribution):
        return value
    if hasattr(getattr(value, "dist", None), "pdf"):
        return Scipy(value)
    if hasattr(value, "icdf") and (found := _new_style(value)):
        return found
    raise ModelError(
        f"{what} must be a distribution with its parameters, such as br.Beta(9, 1), or a frozen continuous one "
        f"from scipy.stats, such as stats.beta(9, 1); got {value!r}."
    )


def as_parameter(value: object, what: str, low: float = -math.inf, high: float = math.inf) -> Parameter:
    """A number, or a distribution that keeps within `low` and `high`."""
    if not is_distribution(value):
        return number(value, what)
    distribution = as_distribution(value, what)
    distribution._require_numbers()
    components(distribution, low, high, what)
    return distribution


def components(
    distribution: Distribution, low: float = -math.inf, high: float = math.inf, what: str = "The value"
) -> list[tuple[float, Distribution]]:
    """The weighted parts of a mixture (or the distribution alone), membership functions cut to the range."""
    parts = getattr(distribution, "components", None)
    if parts is not None:
        return [(w * v, leaf) for w, part in parts if w > 0 for v, leaf in components(part, low, high, what)]
    first, last = distribution.support()
    if low <= first and last <= high + 1e-15:
        return [(1.0, distribution)]
    if distribution._fuzzy and distribution.cdf(high) - distribution.cdf(low) > 0.01:
        return [(1.0, Truncated(distribution, low, high))]
    fitting = "Beta, LogitNormal or Uniform" if high == 1 else "Gamma, LogNormal, HalfNormal or Uniform"
    raise ModelError(
        f"{what} lies between {low:g} and {high:g}, but {distribution!r} runs from {first:g} to {last:g}. "
        f"Use a distribution inside that range: {fitting}, or a fuzzy one centred in it."
    )
