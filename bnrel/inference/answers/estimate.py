"""An answer: the posterior distribution of one quantity, with its method and its numerical error."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from bnrel.display import Displayed
from bnrel.errors import ModelError
from bnrel.model.checks import Array, confidence_level, probability
from bnrel.model.distributions.base import plain


def numbers(values: ArrayLike, what: str) -> Array:
    """`values` as an array that holds no NaN."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        array = np.array(math.nan)
    if np.isnan(array).any():
        raise ModelError(f"{what} must be a number or an array of numbers, not {values!r}.")
    return array


def _levels(q: ArrayLike) -> Array:
    levels = numbers(q, "A quantile's level")
    if np.any((levels < 0) | (levels > 1)):
        raise ModelError(f"A quantile's level lies between 0 and 1, such as 0.1 for 10%; got {q!r}.")
    return levels


class Estimate(Displayed, ABC):
    """The posterior of one quantity. It answers ``mean std median pdf cdf sf ppf rvs`` as scipy's distributions do.

    A mean or sd that does not exist is ``inf``.

    Attributes
    ----------
    method : str
        "closed form", "quadrature", "monte carlo" (independent draws) or "emcee".
    label : str
        What was estimated, in words.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network()
    >>> net.device("valve", br.Beta(9, 1))
    >>> estimate = br.infer(net).reliability("valve")
    >>> round(estimate.lower(0.9), 4), estimate.method, estimate.error(0.1)
    (0.7743, 'closed form', 0.0)
    >>> [round(x, 3) for x in (estimate.mean(), estimate.median(), estimate.std(), estimate.var())]
    [0.9, 0.926, 0.09, 0.008]
    >>> [round(x, 3) for x in (estimate.pdf(0.9), estimate.cdf(0.9), estimate.sf(0.9), estimate.ppf(0.1))]
    [3.874, 0.387, 0.613, 0.774]
    >>> [round(x, 3) for x in (estimate.upper(0.9), *estimate.interval(0.9))], estimate.rvs(3, random_state=0).shape
    ([0.988, 0.717, 0.994], (3,))
    """

    method: str
    label = "estimate"

    @abstractmethod
    def mean(self) -> float:
        """The posterior mean."""

    @abstractmethod
    def std(self) -> float:
        """The posterior standard deviation."""

    @abstractmethod
    def _tail(self, x: Array, above: bool) -> Array: ...

    @abstractmethod
    def _pdf(self, x: Array) -> Array: ...

    @abstractmethod
    def _quantile(self, q: Array, above: bool) -> Array:
        """The values with probability `q` below them, or above them. Arrays here are flat."""

    @abstractmethod
    def _error(self, q: float | None) -> float: ...

    def _check_level(self, tail: float) -> None:
        """Warn if a bound that leaves so little probability outside cannot be trusted."""

    def var(self) -> float:
        """The posterior variance."""
        return self.std() ** 2

    def median(self) -> float:
        """The posterior median."""
        return self.ppf(0.5)

    @overload
    def pdf(self, x: float) -> float: ...
    @overload
    def pdf(self, x: Array | Sequence[float]) -> Array: ...
    def pdf(self, x: Any) -> Any:
        """The density at `x`; for a sampled estimate, smoothed from its draws."""
        with np.errstate(all="ignore"):
            return plain(self._pdf(numbers(x, "x").ravel()).reshape(np.shape(x)))

    @overload
    def cdf(self, x: float) -> float: ...
    @overload
    def cdf(self, x: Array | Sequence[float]) -> Array: ...
    def cdf(self, x: Any) -> Any:
        """The probability of a value at or below `x`."""
        with np.errstate(all="ignore"):
            return plain(self._tail(numbers(x, "x").ravel(), False).reshape(np.shape(x)))

    @overload
    def sf(self, x: float) -> float: ...
    @overload
    def sf(self, x: Array | Sequence[float]) -> Array: ...
    def sf(self, x: Any) -> Any:
        """The probability of a value above `x`."""
        with np.errstate(all="ignore"):
            return plain(self._tail(numbers(x, "x").ravel(), True).reshape(np.shape(x)))

    @overload
    def ppf(self, q: float) -> float: ...
    @overload
    def ppf(self, q: Array | Sequence[float]) -> Array: ...
    def ppf(self, q: Any) -> Any:
        """The value with probability `q` below it."""
        with np.errstate(all="ignore"):
            return plain(self._quantile(_levels(q).ravel(), False).reshape(np.shape(q)))

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """`size` random draws. `random_state` is a seed or a numpy generator."""
        return self.ppf(np.asarray(np.random.default_rng(random_state).random(size)))

    def _bound(self, tail: float, above: bool) -> float:
        self._check_level(min(tail, 1 - tail))
        with np.errstate(all="ignore"):
            return float(self._quantile(np.array([tail]), above)[0])

    def lower(self, confidence: float = 0.9) -> float:
        """The value that is exceeded with probability `confidence`."""
        return self._bound(1 - confidence_level(confidence), False)

    def upper(self, confidence: float = 0.9) -> float:
        """The value that is not exceeded, with probability `confidence`."""
        return self._bound(1 - confidence_level(confidence), True)

    def interval(self, confidence: float = 0.9) -> tuple[float, float]:
        """The central interval that holds probability `confidence`."""
        tail = (1 - probability(confidence)) / 2
        return self._bound(tail, False), self._bound(tail, True)

    def error(self, q: float | None = None) -> float:
        """The numerical standard error of the mean, or of the quantile `q`. For ``lower(0.9)`` it is ``error(0.1)``."""
        level = None if q is None else probability(q, "The level q")
        with np.errstate(all="ignore"):
            found = float(self._error(level))
        return math.inf if math.isnan(found) else found

    def __repr__(self) -> str:
        return self._text(f"<Estimate: {self.label}, by {self.method}>")


class Constant(Estimate):
    """A quantity that is known."""

    method = "closed form"

    def __init__(self, value: float) -> None:
        self._value = value

    def mean(self) -> float:
        return self._value

    def std(self) -> float:
        return 0.0

    def _tail(self, x: Array, above: bool) -> Array:
        return np.asarray((x >= self._value) != above, dtype=float)

    def _pdf(self, x: Array) -> Array:
        return np.where(x == self._value, math.inf, 0.0)

    def _quantile(self, q: Array, above: bool) -> Array:
        return np.full(len(q), self._value)

    def _error(self, q: float | None) -> float:
        return 0.0


class Complement(Estimate):
    """One minus a probability, whose small values are the ones that have digits."""

    def __init__(self, other: Estimate) -> None:
        self._other, self.method = other, other.method

    def mean(self) -> float:
        return 1 - self._other.mean()

    def std(self) -> float:
        return self._other.std()

    def _tail(self, x: Array, above: bool) -> Array:
        return np.where(x >= 1, float(not above), self._other._tail(1 - x, not above))

    def _pdf(self, x: Array) -> Array:
        return self._other._pdf(1 - x)

    def _quantile(self, q: Array, above: bool) -> Array:
        return 1 - self._other._quantile(q, not above)

    def _error(self, q: float | None) -> float:
        return self._other._error(None if q is None else 1 - q)

    def _check_level(self, tail: float) -> None:
        self._other._check_level(tail)


class OverTime(Displayed, Sequence[Estimate]):
    """Estimates at several times: a curve with its band. Each method gives an array, one value for each of `times`."""

    def __init__(self, times: Array, estimates: Sequence[Estimate], label: str, time_unit: str | None = None) -> None:
        self.times, self._estimates, self.label, self.time_unit = times, tuple(estimates), label, time_unit

    def __len__(self) -> int:
        return len(self._estimates)

    def __getitem__(self, index: Any) -> Any:
        return self._estimates[index]

    @property
    def method(self) -> str:
        """How the curve was computed."""
        return next((own.method for own in self if not isinstance(own, Constant)), Constant.method)

    def mean(self) -> Array:
        """The posterior means."""
        return np.array([own.mean() for own in self])

    def std(self) -> Array:
        """The posterior standard deviations."""
        return np.array([own.std() for own in self])

    def median(self) -> Array:
        """The posterior medians."""
        return self.ppf(0.5)

    def ppf(self, q: float) -> Array:
        """The values with probability `q` below them."""
        return np.array([own.ppf(q) for own in self])

    def lower(self, confidence: float = 0.9) -> Array:
        """The lower bounds. Each holds with `confidence` at its own time."""
        return np.array([own.lower(confidence) for own in self])

    def upper(self, confidence: float = 0.9) -> Array:
        """The upper bounds."""
        return np.array([own.upper(confidence) for own in self])

    def interval(self, confidence: float = 0.9) -> tuple[Array, Array]:
        """The low and the high edge of the central band."""
        low, high = np.array([own.interval(confidence) for own in self]).T
        return low, high

    def error(self, q: float | None = None) -> Array:
        """The numerical standard errors of the means, or of ``ppf(q)``."""
        return np.array([own.error(q) for own in self])

    def __repr__(self) -> str:
        return self._text(f"<OverTime: {self.label} at {len(self)} times>")
