"""Means and bounds from weighted draws: self-normalised importance sampling.

A mean is Σ w f / Σ w, and a bound the matching quantile of the weighted draws. Kish's effective sample size,
(Σ w)² / Σ w², says when the weights have become too uneven to use.
"""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from bnrel.analysis.bounds import Bound
from bnrel.analysis.query import Query
from bnrel.engines.solution import WALKERS, Solution, least_exact
from bnrel.model.checks import Array

#: Weights are used while their effective sample size is at least this share of the draws.
_SOUND = 0.4
_MOST_BLOCKS = 64


def sound(weights: Array, share: float = _SOUND) -> bool:
    return bool(weights.sum() ** 2 >= share * len(weights) * np.square(weights).sum())


def weighted_mean(values: Any, weights: Any) -> tuple[float, float]:
    """A weighted mean of draws, and its standard error from the scatter between walkers."""
    total = float(np.sum(weights + 0 * values))
    mean = float(np.sum(weights * values)) / total
    columns = (weights * (values - mean)).reshape(-1, WALKERS).sum(axis=0)
    return mean, float(columns.std(ddof=1)) * math.sqrt(WALKERS) / total


class Draws:
    """Joint draws of a query's `loss` and of some `other` rows: enough for its bound at its precision.

    `block` gives them all as rows, the loss first. If `weighted`, the next is the weight of each draw.
    """

    def __init__(
        self,
        query: Query,
        block: Callable[[int], Array],
        solutions: Collection[Solution],
        converged: bool,
        weighted: bool = False,
    ) -> None:
        self._query, self._converged = query, converged
        self._method = least_exact(["monte carlo", *(solution.method for solution in solutions)])
        self._carried_error = max(solution.carried_error for solution in solutions)
        most, wanted, blocks = min(_MOST_BLOCKS, *(solution.most_blocks for solution in solutions)), 2, list[Array]()
        while True:
            blocks += [block(index) for index in range(len(blocks), min(wanted, most))]
            rows = np.concatenate(blocks, axis=1)
            self.loss, self.other, self._order = rows[0], rows[1:], np.argsort(rows[0])
            weights = rows[1] if weighted else np.ones(len(self.loss))
            spread = np.average(np.square(self.loss - np.average(self.loss, weights=weights)), weights=weights)
            error, aim = self._upper(weights)[1], query.precision * math.sqrt(spread)
            if not error > aim > 0 or len(blocks) == most:
                break
            wanted = max(len(blocks) + 1, int(len(blocks) * min(error / aim, 4) ** 2))

    def _upper(self, weights: Array) -> tuple[float, float]:
        level, ordered = self._query.confidence, weights[self._order]
        shares = (np.cumsum(ordered) - ordered / 2) / ordered.sum()
        tail, size = min(level, 1 - level), ordered.sum() ** 2 / np.square(ordered).sum()
        reach = tail * min(0.9, max(0.15, 4 / math.sqrt(size * tail)))
        low, high, top = np.interp([level - reach, level, level + reach], shares, self.loss[self._order])
        # With hardly a draw beyond the bound, the scatter between walkers would understate its error.
        scatter = max(weighted_mean(self.loss <= high, weights)[1], 1 / size)
        error = (top - low) / (2 * reach) * math.hypot(scatter, self._carried_error)
        return float(high), float(error)

    def bound(self, weights: Array) -> Bound:
        return self._query.from_loss(*self._upper(weights), self._method, self._converged)
