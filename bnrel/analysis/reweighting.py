"""Means and bounds from weighted draws, and the weighting that spares a variant its own emcee run."""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from scipy import special

from bnrel.analysis.bounds import Bound
from bnrel.engines.solution import BLOCK, WALKERS, Independent, Solution, State, least_exact
from bnrel.engines.targets import Target
from bnrel.errors import ImproperError
from bnrel.inference.answers.queries import Answers
from bnrel.model.checks import Array

#: Weights are used while their effective sample size is at least this share of the draws.
_SOUND = 0.4
_MOST_BLOCKS = 64


def sound(weights: Array) -> bool:
    return bool(weights.sum() ** 2 >= _SOUND * len(weights) * np.square(weights).sum())


def weighted_mean(values: Any, weights: Any) -> tuple[float, float]:
    """A weighted mean of draws, and its standard error from the scatter between walkers."""
    total = float(np.sum(weights + 0 * values))
    mean = float(np.sum(weights * values)) / total
    columns = (weights * (values - mean)).reshape(-1, WALKERS).sum(axis=0)
    return mean, float(columns.std(ddof=1)) * math.sqrt(WALKERS) / total


class Draws:
    """Draws of an unreliability `q` and of one `other` quantity: enough for a bound at `precision`.

    `block` gives both as two rows. If `weighted`, the other quantity is the weight of each draw.
    """

    def __init__(
        self,
        block: Callable[[int], Array],
        solutions: Collection[Solution],
        confidence: float,
        precision: float,
        converged: bool = True,
        weighted: bool = False,
    ) -> None:
        self._confidence, self._converged = confidence, converged
        self._method = least_exact(["monte carlo", *(solution.method for solution in solutions)])
        self._carried_error = max(solution.carried_error for solution in solutions)
        most, wanted, blocks = min(_MOST_BLOCKS, *(solution.most_blocks for solution in solutions)), 2, list[Array]()
        while True:
            blocks += [block(index) for index in range(len(blocks), min(wanted, most))]
            self.q, self.other = np.concatenate(blocks, axis=1)
            self._order = np.argsort(self.q)
            error = self.bound(self.other if weighted else np.ones(len(self.q))).error
            aim = precision * float(self.q.std())
            if error <= aim or not aim or len(blocks) == most:
                break
            wanted = max(len(blocks) + 1, int(len(blocks) * min(error / aim, 4) ** 2))

    def bound(self, weights: Array) -> Bound:
        level, ordered = self._confidence, weights[self._order]
        shares = (np.cumsum(ordered) - ordered / 2) / ordered.sum()
        tail, size = min(level, 1 - level), ordered.sum() ** 2 / np.square(ordered).sum()
        reach = tail * min(0.9, max(0.15, 4 / math.sqrt(size * tail)))
        low, high, top = np.interp([level - reach, level, level + reach], shares, self.q[self._order])
        # With hardly a draw beyond the bound, the scatter between walkers would understate its error.
        scatter = max(weighted_mean(self.q <= high, weights)[1], 1 / size)
        error = (top - low) / (2 * reach) * math.hypot(scatter, self._carried_error)
        return Bound(1 - float(high), float(high), float(error), self._method, self._converged)


def lightly_tested(answers: Answers, target: Target, confidence: float) -> Bound | None:
    """The bound from exact draws of the parts, weighted by the system tests; None if those say too much for that."""
    planner = answers.planner
    tied = [key for first in {planner.piece(key)[0]: None for key in target.keys} for key in planner.piece(first)]
    subjects = planner.tested(tied)
    if planner.forced or not subjects or planner.averaged(tied, subjects):
        return None
    tests, untested = planner.tests(subjects, {}), Answers(planner.variant([*planner.without, *subjects]), 0.0)
    counts = np.reshape([(test.successes, test.failures) for test in tests], (-1, 2))
    highest = special.xlogy(counts, counts / counts.sum(axis=1, keepdims=True)).sum()

    def both(state: State) -> Array:
        weights = np.exp(sum(test.log_likelihood(state) for test in tests) - highest)
        return np.array([np.broadcast_to(own, BLOCK) for own in (target(state)[1], weights)])

    keys = list(dict.fromkeys(key for own in (target, *(test.target for test in tests)) for key in own.keys))
    try:
        if any(untested.planner.problem(key).unknowns for key in keys):
            return None
        block, solutions = untested.blocks(keys, both, "weighted parts")
    except ImproperError:
        return None
    first = block(0)
    # No weight can pass 1, so with a fair mean there is no unseen draw that could outweigh the rest.
    if not (all(isinstance(own, Independent) for own in solutions) and first[1].mean() > 0.1 and sound(first[1])):
        return None
    draws = Draws(lambda index: block(index) if index else first, solutions, confidence, answers.precision, True, True)
    return draws.bound(draws.other)
