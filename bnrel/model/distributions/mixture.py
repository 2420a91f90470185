"""A mixture of distributions."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bnrel.errors import ModelError
from bnrel.model.checks import Array, non_negative, store
from bnrel.model.distributions.base import (
    Distribution,
    Truncated,
    as_distribution,
    components,
)


@dataclass(frozen=True, repr=False, init=False)
class Mixture(Distribution):
    """One of several distributions: ``Mixture([(weight, distribution), ...])``. The weights are normalised.

    Parameters
    ----------
    components : list of (float, distribution)

    Examples
    --------
    >>> import bnrel as br
    >>> round(br.Mixture([(3, br.Beta(9, 1)), (1, br.Beta(1, 1))]).mean(), 6)
    0.8
    """

    components: tuple[tuple[float, Distribution], ...]

    def __init__(self, components: Iterable[tuple[float, Any]]) -> None:
        try:
            pairs = [(weight, part) for weight, part in components]
        except (TypeError, ValueError):
            raise ModelError("Write Mixture([(weight, distribution), ...]), a list of pairs.") from None
        weights = [non_negative(weight, "A mixture's weight (it comes first in its pair)") for weight, _ in pairs]
        parts = [as_distribution(part, "A mixture's component") for _, part in pairs]
        total = math.fsum(weights)
        if total == 0:
            raise ModelError("A Mixture needs at least one component with a weight above 0.")
        for part in parts:
            part._require_numbers()
        total = 1.0 if abs(total - 1) < 1e-14 else total  # Normalising twice must change nothing.
        store(self, components=tuple((weight / total, part) for weight, part in zip(weights, parts, strict=True)))

    def _active(self) -> list[tuple[float, Distribution]]:
        return [(weight, part) for weight, part in self.components if weight > 0]

    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(part.support() for _, part in self._active()), strict=True)
        return min(lows), max(highs)

    def _kinks(self) -> tuple[float, ...]:
        low, high = self.support()
        points = {point for _, part in self._active() for point in (*part.support(), *part._kinks())}
        return tuple(sorted(point for point in points if low < point < high))

    def _moments(self) -> tuple[float, float]:
        mean = sum(weight * part.mean() for weight, part in self._active())
        return mean, sum(weight * (part.var() + (part.mean() - mean) ** 2) for weight, part in self._active())

    def _logpdf(self, x: Array) -> Array:
        return np.asarray(np.logaddexp.reduce([math.log(weight) + part.logpdf(x) for weight, part in self._active()]))

    def _cdf(self, x: Array) -> Array:
        return np.asarray(sum(weight * part.cdf(x) for weight, part in self._active()))

    def _sf(self, x: Array) -> Array:
        return np.asarray(sum(weight * part.sf(x) for weight, part in self._active()))

    def _ppf(self, q: Array) -> Array:
        each = np.array([part.ppf(q) for _, part in self._active()])
        low, high = each.min(axis=0), each.max(axis=0)
        for _ in range(1100):
            middle = (low + high) / 2
            if not np.any((low < middle) & (middle < high)):
                break
            below = self._cdf(middle) < q
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return np.where(q == 0, self.support()[0], np.where(q == 1, self.support()[1], high))

    def __repr__(self) -> str:
        return f"Mixture([{', '.join(f'({weight:.6g}, {part!r})' for weight, part in self.components)}])"


def cut_at_one(distribution: Distribution) -> Distribution:
    """A distribution over numbers from 0, given that its value is at most 1."""
    if distribution.support()[1] <= 1:
        return distribution
    parts = [
        (weight * part.cdf(1.0), part if part.support()[1] <= 1 else Truncated(part, 0.0, 1.0))
        for weight, part in components(distribution, 0)
    ]
    return parts[0][1] if len(parts) == 1 else Mixture(pair for pair in parts if pair[0])
