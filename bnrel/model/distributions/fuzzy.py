"""Membership functions used as priors. Each is normalised over the range of the parameter it is given to."""

import math
from dataclasses import dataclass

import numpy as np

from bnrel.errors import ModelError
from bnrel.model.checks import Array, number, positive, store
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.named import Normal


@dataclass(frozen=True, repr=False, init=False)
class FuzzyNormal(Normal):
    """About `centre`: a bell whose standard deviation is `width`.

    Parameters
    ----------
    centre, width : float

    Examples
    --------
    >>> import bnrel as br
    >>> br.FuzzyNormal(8e-7, width=1e-7).mean()
    8e-07
    """

    _fuzzy = True

    def __init__(self, centre: float, *, width: float) -> None:
        store(self, mu=number(centre, "FuzzyNormal's centre"), sd=positive(width, "FuzzyNormal's width"))

    @property
    def centre(self) -> float:
        """The most plausible value."""
        return self.mu

    @property
    def width(self) -> float:
        """The standard deviation of the bell."""
        return self.sd

    def __repr__(self) -> str:
        return f"FuzzyNormal({self.mu:.12g}, width={self.sd:.12g})"


class _Polygon(Distribution):
    """A membership that rises in a line, stays level, and falls in a line."""

    _fuzzy = True

    def _corners(self) -> tuple[float, float, float, float]:
        raise NotImplementedError

    def __post_init__(self) -> None:
        name = type(self).__name__
        store(self, **{field: number(value, f"{name}'s {field}") for field, value in vars(self).items()})
        a, b, c, d = self._corners()
        if not (a <= b <= c <= d and a < d):
            raise ModelError(f"The corners of {self!r} must be in rising order, the last above the first.")

    def support(self) -> tuple[float, float]:
        a, _, _, d = self._corners()
        return a, d

    def _kinks(self) -> tuple[float, ...]:
        a, b, c, d = self._corners()
        return tuple(sorted({b, c} - {a, d}))

    def _area(self) -> float:
        a, b, c, d = self._corners()
        return (d - a + c - b) / 2

    def _moments(self) -> tuple[float, float]:
        a, b, c, d = self._corners()
        weights = np.array([(b - a) / 2, c - b, (d - c) / 2]) / self._area()
        means = np.array([(a + 2 * b) / 3, (b + c) / 2, (2 * c + d) / 3])
        variances = np.array([(b - a) ** 2 / 18, (c - b) ** 2 / 12, (d - c) ** 2 / 18])
        mean = float(weights @ means)
        return mean, float(weights @ (variances + (means - mean) ** 2))

    def _logpdf(self, x: Array) -> Array:
        a, b, c, d = self._corners()
        height = np.where(x < b, (x - a) / (b - a), np.where(x > c, (d - x) / (d - c), 1 + 0 * x))
        return np.log(height) - math.log(self._area())

    def _cdf(self, x: Array) -> Array:
        a, b, c, d = self._corners()
        rising, falling = (x - a) ** 2 / (2 * (b - a)), self._area() - (d - x) ** 2 / (2 * (d - c))
        return np.where(x < b, rising, np.where(x > c, falling, x - (a + b) / 2)) / self._area()

    def _ppf(self, q: Array) -> Array:
        a, b, c, d = self._corners()
        below, above = q * self._area(), (1 - q) * self._area()
        rising, falling = a + np.sqrt(2 * (b - a) * below), d - np.sqrt(2 * (d - c) * above)
        return np.where(below < (b - a) / 2, rising, np.where(above < (d - c) / 2, falling, below + (a + b) / 2))


@dataclass(frozen=True, repr=False)
class FuzzyTriangle(_Polygon):
    """Most plausibly `b`, and certainly between `a` and `c`. No data can move the answer outside those ends.

    Parameters
    ----------
    a, b, c : float

    Examples
    --------
    >>> import bnrel as br
    >>> br.FuzzyTriangle(1, 2, 3).median()
    2.0
    """

    a: float
    b: float
    c: float

    def _corners(self) -> tuple[float, float, float, float]:
        return self.a, self.b, self.b, self.c


@dataclass(frozen=True, repr=False)
class FuzzyTrapezoid(_Polygon):
    """Most plausibly from `b` to `c`, and certainly between `a` and `d`.

    Parameters
    ----------
    a, b, c, d : float

    Examples
    --------
    >>> import bnrel as br
    >>> br.FuzzyTrapezoid(1, 2, 3, 4).median()
    2.5
    """

    a: float
    b: float
    c: float
    d: float

    def _corners(self) -> tuple[float, float, float, float]:
        return self.a, self.b, self.c, self.d
