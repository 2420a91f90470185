"""The points at which shared unknowns are tried: even steps on a scale that stretches towards both tails.

This is the trapezoid rule after the change of variable z = centre + 2 · scale · sinh(t). For a smooth integrand its
error falls exponentially with the number of points (Trefethen and Weideman, SIAM Review, 2014).
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from bnrel.model.checks import Array

#: A tail is followed until one step of it holds less than this.
_TAIL = 1e-11


@dataclass(frozen=True)
class Axis:
    """The scores ``centre + 2 · scale · sinh(step · j)`` for j from `low` to `high`, both of them even."""

    centre: float
    scale: float
    step: float = 0.4
    low: int = -6
    high: int = 6

    def __len__(self) -> int:
        return self.high - self.low + 1

    def at(self, index: Array) -> Array:
        return self.centre + 2 * self.scale * np.sinh(self.step * index)

    @property
    def index(self) -> Array:
        return np.arange(self.low, self.high + 1.0)

    @property
    def scores(self) -> Array:
        return self.at(self.index)

    @property
    def widths(self) -> Array:
        return 2 * self.scale * self.step * np.cosh(self.step * self.index)

    def place(self, score: Array) -> Array:
        """The inverse of `at`."""
        return np.arcsinh((score - self.centre) / (2 * self.scale)) / self.step

    def halved(self) -> "Axis":
        return replace(self, step=self.step / 2, low=2 * self.low, high=2 * self.high)

    def recentred(self, weights: Array) -> tuple["Axis", bool]:
        """An axis fitted to these weights on this one, and whether this one was already close to it."""
        mean = float(weights @ self.scores)
        sd = math.sqrt(weights @ (self.scores - mean) ** 2)
        sd = min(max(sd, 0.3 * float(self.widths[weights.argmax()])), 8 * self.scale)
        close = abs(mean - self.centre) < self.scale and 0.55 < sd / self.scale < 1.8
        return Axis(mean, sd), close

    def needed(self, weights: Array) -> tuple[float, float]:
        """The scores between which these weights say that all but a trace of the posterior lies."""
        scores, logs = self.scores, np.log(weights / self.widths + 1e-300)
        held = np.flatnonzero(weights > _TAIL)
        ends = []
        for last, outward in ((held[0], -1), (held[-1], 1)):
            inside = 0 <= last + outward < len(scores)
            other = last + outward if inside else last - outward
            fall = (logs[last] - logs[other]) / abs(scores[last] - scores[other]) * (1 if inside else -1)
            most = abs(scores[last] - scores[other]) if inside else 2 * abs(scores[last] - self.centre)
            reach = (math.log(weights[last] / _TAIL) + 3) / fall if fall > 0 else most
            ends.append(float(scores[last] + outward * min(reach, most)))
        return ends[0], ends[1]

    def covers(self, weights: Array) -> bool:
        return bool(max(weights[0], weights[-1]) < 30 * _TAIL)

    def spanning(self, first: float, last: float, step: float) -> "Axis":
        """This centre and scale with another step, reaching at least from `first` to `last`."""
        low, high = replace(self, step=step).place(np.array([first, last])) / 2
        return replace(self, step=step, low=2 * min(math.floor(low), -2), high=2 * max(math.ceil(high), 2))
