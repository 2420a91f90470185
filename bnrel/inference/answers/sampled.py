"""Estimates from draws. Walkers are independent of each other, so the scatter between them gives the error.

That is the method of batch means with each walker as a batch. For a quantile, the error of the share of draws below
it is multiplied by the slope of the quantile function (the delta method).
"""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from scipy import special

from bnrel.engines.solution import BLOCK, WALKERS, Solution, least_exact
from bnrel.errors import warn
from bnrel.inference.answers.estimate import Estimate
from bnrel.model.checks import Array

#: The quantiles whose errors, with the mean's, decide how many blocks are drawn.
_WATCHED = (0.1, 0.9)
#: A bound needs this many draws beyond it.
_LEAST_BEYOND = 20


class Sampled(Estimate):
    """The fewest of the blocks from `block` that reach `precision`. Only the first `finite` moments exist."""

    def __init__(
        self,
        block: Callable[[int], Any],
        solutions: Collection[Solution],
        precision: float,
        label: str,
        finite: int = 2,
    ) -> None:
        self.method = least_exact(["monte carlo", *(solution.method for solution in solutions)])
        self.label, self._finite = label, finite
        self._strata = max(solution.strata for solution in solutions)
        self._carried_error = math.hypot(*(solution.carried_error for solution in solutions))
        most = min(solution.most_blocks for solution in solutions)
        self._draws: Array = np.empty(0)
        self._sorted: Array = np.empty(0)
        wanted = 1
        with np.errstate(all="ignore"):
            while True:
                new = np.concatenate([np.broadcast_to(block(i), BLOCK) for i in range(self.size // BLOCK, wanted)])
                self._draws = np.concatenate([self._draws, new])
                # A stable sort merges two sorted runs in linear time.
                self._sorted = np.sort(np.concatenate([self._sorted, np.sort(new)]), kind="stable")
                self._shortfall = self._worst() / precision
                if not self._shortfall > 1 or wanted == most:
                    break
                # Errors fall as the root of the draws. Going only most of the way avoids drawing more than is needed.
                wanted = min(most, max(wanted + 1, int(0.8 * wanted * min(self._shortfall, 4) ** 2)))
        if self._shortfall > 1.5:
            warn(
                f"The {label} stopped at the cap of {len(self._draws):,} draws, with a numerical error of "
                f"{self._shortfall * precision:.2g} sd where {precision:g} was asked. Trust only the digits that "
                "its error() allows."
            )

    @property
    def size(self) -> int:
        """How many draws it holds."""
        return len(self._draws)

    def _worst(self) -> float:
        low, high = self._quantile(np.array(_WATCHED), False)
        scale = self.std() if self._finite > 1 else high - low
        errors = [self._scatter(q) for q in (*_WATCHED, None)[: 2 + (self._finite > 1)]]
        return max(errors) / scale if 0 < scale < math.inf else 0.0

    def mean(self) -> float:
        return float(self._draws.mean()) if self._finite > 0 else math.inf

    def std(self) -> float:
        top = float(np.abs(self._sorted[[0, -1]]).max())
        if self._finite < 2 or top == math.inf:
            return math.inf
        return top * float((self._draws / top).std()) if top else 0.0

    def _tail(self, x: Array, above: bool) -> Array:
        below = self._sorted.searchsorted(x, side="right")
        return np.asarray((len(self._sorted) - below if above else below) / len(self._sorted))

    def _pdf(self, x: Array) -> Array:
        levels = special.ndtr(np.linspace(-3.6, 3.6, 49))
        edges = self._quantile(levels, False)
        density = (levels[2:] - levels[:-2]) / np.maximum(edges[2:] - edges[:-2], 1e-300)
        return np.asarray(np.interp(x, edges, [density[0], *density, density[-1]], left=0, right=0))

    def _quantile(self, q: Array, above: bool) -> Array:
        place = np.clip((1 - q if above else q) * len(self._sorted) - 0.5, 0, len(self._sorted) - 1)
        low, high = self._sorted[np.floor(place).astype(int)], self._sorted[np.ceil(place).astype(int)]
        return np.asarray(np.where(low == high, low, low + (place % 1) * (high - low)))

    def _slope(self, q: float) -> float:
        """How fast the quantile moves with its level."""
        reach = min(q, 1 - q) * min(0.9, max(0.15, 4 / math.sqrt(len(self._draws) * min(q, 1 - q))))
        low, high = self._quantile(np.array([q - reach, q + reach]), False)
        return float((high - low) / (2 * reach)) if high > low else 0.0

    def _columns(self, q: float | None) -> tuple[Array, float]:
        """Each walker's mean of what the error is measured on, and the factor from that to the answer."""
        if q is None:
            top = float(np.abs(self._sorted[[0, -1]]).max()) or 1.0
            return self._draws.reshape(-1, WALKERS).mean(axis=0) / top, top
        below = self._draws <= self._quantile(np.array([q]), False)[0]
        return below.reshape(-1, WALKERS).mean(axis=0), self._slope(q)

    def _scatter(self, q: float | None) -> float:
        columns, factor = self._columns(q)
        return factor * math.sqrt(columns.reshape(self._strata, -1).var(axis=1, ddof=1).mean() / WALKERS)

    def _error(self, q: float | None) -> float:
        if not self._finite if q is None else min(q, 1 - q) * self.size < 1:
            return math.inf
        columns, factor = self._columns(q)
        carried = self._carried_error * (2 * math.sqrt(q * (1 - q)) * factor if q else 2 * self._slope(0.5) * 0.4)
        halves = factor * float(np.diff(columns.reshape(2, -1).mean(axis=1))[0]) / 2 if self._strata > 1 else 0.0
        return math.hypot(self._scatter(q), carried, halves)

    def _check_level(self, tail: float) -> None:
        if tail * len(self._draws) < _LEAST_BEYOND:
            warn(
                f"Only about {tail * len(self._draws):.0f} of the {len(self._draws):,} draws of the {self.label} lie "
                "beyond this bound, so it may flatter. Pass a smaller precision= to br.infer for more draws."
            )
