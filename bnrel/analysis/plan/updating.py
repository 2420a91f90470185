"""The result of a test of the subject itself, by Bayes' rule on the one quantity that the test sees.

If the test's likelihood L depends only on a chance of failure or a rate v whose distribution function F is known
exactly, then afterwards F′(v) = ∫₀ᵛ L dF ÷ ∫ L dF. So one table of F serves every amount of testing.
"""

import math
from collections.abc import Callable

import numpy as np

from bnrel.inference.answers.estimate import Estimate
from bnrel.model.checks import Array
from bnrel.model.distributions.scales import EXP, LOGISTIC

_CELLS, _TAIL = 2048, 1e-9
_LEVELS = (0.02, 0.2, 0.5, 0.9)


class Table:
    """A table of the distribution of `present`, which is a `rate` or a probability, on the scale of its log (odds)."""

    def __init__(self, present: Estimate, rate: bool) -> None:
        curve = EXP if rate else LOGISTIC
        self._value, self._score = curve.value, curve.score
        ends = np.clip(present.ppf([_TAIL, 0.25, 0.75, 1 - _TAIL]), 1e-200, 1e200 if rate else 1 - 1e-15)
        low, first, third, high = self._score(ends)
        middle, width = (first + third) / 2, max(third - first, 1e-12)
        steps = np.linspace(math.asinh((low - middle) / width), math.asinh((high - middle) / width), 2 * _CELLS + 1)
        #: The ends of the cells, with their middles in between.
        self._scores = middle + width * np.sinh(steps)
        self._below = np.asarray(present.cdf(self._value(self._scores[::2])))
        errors = (present.error(level) * present.pdf(present.ppf(level)) for level in _LEVELS)
        #: The error in F, with what lies beyond the table.
        self._error = max(errors) + self._below[0] + 1 - self._below[-1]

    def after(
        self, log_likelihood: Callable[[Array], Array], level: float, limit: float
    ) -> tuple[float, float, float, float]:
        """The quantile at `level`, its error, the chance of lying above `limit`, and the error in any such chance."""
        with np.errstate(all="ignore"):
            logs = log_likelihood(self._value(self._scores))
            weights, edges = np.exp(logs - logs.max()), self._scores[::2]
            fine = np.cumsum([0.0, *(weights[1::2] * np.diff(self._below))])
            rough = np.cumsum([0.0, *(weights[2::4] * np.diff(self._below[::2]))])
            if not fine[-1] > 1e-100:
                return 0.0, math.inf, 0.0, math.inf
            shares = fine / fine[-1]
            low, score, high = np.interp([level * 0.99, level, level * 0.99 + 0.01], shares, edges)
            # By parts, an error in F reaches F′ through L at the quantile and the variation of L on either side.
            moves, under = np.abs(np.diff(weights, prepend=0.0, append=0.0)), np.searchsorted(self._scores, score)
            carried = weights[under] + (1 - level) * moves[:under].sum() + level * moves[under:].sum()
            ruled = abs(np.interp(score, edges[::2], rough / rough[-1]) - level)
            error = float(self._error * carried / fine[-1] + max(ruled, np.abs(shares[::2] - rough / rough[-1]).max()))
            slope = float(self._value(high) - self._value(low)) / 0.01
            return (
                float(self._value(score)),
                error * slope,
                1 - float(np.interp(self._score(limit), edges, shares)),
                error,
            )
