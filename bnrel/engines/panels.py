"""Log densities held as one polynomial on each of several panels: piecewise Chebyshev series at Gauss-Legendre points.

Every array has a leading axis of rows, one for each value of the shared unknowns; the panels are common to all.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre

from bnrel.model.checks import Array

ORDER = 16
NODES, WEIGHTS = legendre.leggauss(ORDER)
#: Stands for the log of zero, so that differences of logs stay numbers.
LOG_ZERO = -1e100

TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(NODES, ORDER - 1)).T
TO_POWERS = np.array([np.pad(chebyshev.cheb2poly(row), (0, ORDER - 1 - i)) for i, row in enumerate(np.eye(ORDER))])
#: A polynomial whose last terms are larger than this may swing far above the function that it stands for.
_WILD = 0.1


def log_sum(values: Array, axis: int = -1) -> Array:
    """The log of the sum of exponentials."""
    top = np.maximum(values.max(axis=axis, keepdims=True), LOG_ZERO)
    return np.asarray(np.log(np.exp(values - top).sum(axis=axis) + 1e-300) + top.squeeze(axis))


def rule(edges: Array) -> tuple[Array, Array]:
    """Gauss-Legendre points and weights for the panels between `edges`, along the last axis."""
    half = (edges[..., 1:] - edges[..., :-1])[..., None] / 2
    shape = (*edges.shape[:-1], -1)
    return (edges[..., :-1, None] + half * (1 + NODES)).reshape(shape), (half * WEIGHTS).reshape(shape)


def divide(low: Array, high: Array, pieces: Any) -> tuple[Any, Array, Array]:
    """Cut each interval into equal pieces: for each new one, which it came from, and its ends."""
    parent = np.repeat(np.arange(len(low)), pieces)
    index, count = np.arange(len(parent)) - (np.cumsum(pieces) - pieces)[parent], pieces[parent]
    low, high = low[parent], high[parent]
    start, stop = (low + (high - low) * (own / count) for own in (index, index + 1))
    return parent, start, np.where(index + 1 == count, high, stop)


def polynomial(powers: Array, u: Array) -> Array:
    """Polynomials with these coefficients (last axis, lowest first), each at its own `u`."""
    if u.size < 600:
        terms = np.empty((*u.shape, powers.shape[-1]))
        terms[..., 0], terms[..., 1:] = 1, u[..., None]
        return np.asarray((np.multiply.accumulate(terms, axis=-1) * powers).sum(axis=-1))
    total = powers[..., -1] * u
    for degree in range(powers.shape[-1] - 2, 0, -1):
        total += powers[..., degree]
        total *= u
    return np.asarray(total + powers[..., 0])


def _tamed(values: Array) -> Array:
    """In place of each row of panel values, a line through its highest one that does not rise inside the panel."""
    best = values.argmax(axis=-1)
    gap = NODES[1] - NODES[0]
    slope = np.where(best == 0, values[:, 1] - values[:, 0], (best == ORDER - 1) * (values[:, -1] - values[:, -2]))
    slope = np.clip(slope / gap, -1e3, 1e3)
    return np.asarray(values.max(axis=-1)[:, None] + slope[:, None] * (NODES - NODES[best][:, None]))


class Curves:
    """A log density on panels, continued beyond each end by a line, unless that end is hard.

    Parameters
    ----------
    edges : array (panels + 1)
    values : array (rows, panels × ORDER)
        The values at the points of ``rule(edges)``.
    hard : (bool, bool)
        Whether the density is zero beyond the low end, and beyond the high end.
    """

    def __init__(self, edges: Array, values: Array, hard: tuple[bool, bool] = (False, False)) -> None:
        self.edges, self.hard = edges, hard
        self.half = (edges[1:] - edges[:-1]) / 2
        self.middle = edges[:-1] + self.half
        self.values = np.maximum(values, LOG_ZERO).reshape(len(values), -1, ORDER)
        self.series = self._series(self.values)
        #: How far each polynomial may be from the function.
        self.misfit = np.abs(self.series[..., -1]) + np.abs(self.series[..., -2])
        wild = self.misfit > _WILD
        if wild.any():
            self.values[wild] = _tamed(self.values[wild])
            self.series[wild] = self._series(self.values[wild])
            self.series[wild, 2:] = 0

    @staticmethod
    def _series(values: Array) -> Array:
        series = (values - values[..., :1]) @ TO_CHEBYSHEV
        series[..., 0] += values[..., 0]
        return series

    @cached_property
    def powers(self) -> Array:
        return np.asarray(self.series @ TO_POWERS)

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        """The value at the low and the high end, and the slope there going outward. Each is (rows, 2)."""
        last, before = self.values[:, [0, -1], [0, -1]], self.values[:, [0, -1], [1, -2]]
        step = (last - before) / (NODES[1] - NODES[0])
        return np.where(self.hard, LOG_ZERO, last + step * (1 + NODES[0])), np.where(
            self.hard, 0, step / self.half[[0, -1]]
        )

    def locate(self, x: Array) -> tuple[Any, Array]:
        """The panel of each `x`, and its place in that panel from −1 to 1."""
        panel = self.edges[1:-1].searchsorted(x)
        return panel, np.minimum(np.maximum((x - self.middle[panel]) / self.half[panel], -1), 1)

    def at(self, x: Array, rows: Any) -> Array:
        """The value at each `x`, in the row given beside it."""
        panel, u = self.locate(x)
        inside = polynomial(self.powers[rows, panel], u)
        below, above = self.edges[0] - x, x - self.edges[-1]
        outside = np.maximum(below, above)
        if not (outside > 0).any():
            return inside
        (value, slope), side = self.ends, (above > 0).astype(int)
        return np.where(outside > 0, value[rows, side] + slope[rows, side] * np.minimum(outside, 1e100), inside)

    def slope_at(self, x: Array, rows: Any) -> Array:
        """The derivative at each `x` within the edges."""
        panel, u = self.locate(x)
        return np.asarray(polynomial((self.powers[..., 1:] * np.arange(1, ORDER))[rows, panel], u) / self.half[panel])
