"""Counts of failures that are known only as a range: the likelihood is the chance of a count in that range."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from bnrel.model.checks import Array
from bnrel.model.devices.likelihoods import Likelihood, Observation, Tails
from bnrel.model.evidence import Exposure, Trials

#: This many terms are summed at each end of a range. What lies between them comes from the distribution function.
_TERMS = 20


def _log_between(low: int, high: int, term: Callable[[int], Any], tails: Callable[[int], tuple[Any, Any]]) -> Array:
    """The log chance of a count from `low` to `high`. `tails(f)` gives P(count ≤ f) and P(count > f)."""
    counts = sorted({*range(low, high + 1)[:_TERMS], *range(low, high + 1)[-_TERMS:]})
    total = np.logaddexp.reduce([term(count) for count in counts])
    if len(counts) > high - low:
        return np.asarray(total)
    (under, from_low), (upto, over) = tails(low - 1) if low else (0.0, 1.0), tails(high)
    return np.asarray(np.maximum(total, np.log(np.maximum(np.where(upto < 0.5, upto - under, from_low - over), 0))))


def log_binomial_range(n: int, low: int, high: int, log_r: Any, log_q: Any) -> Array:
    """The log chance of `low` to `high` failures in `n` trials."""

    def term(f: int) -> Any:
        ways = -special.betaln(f + 1, n - f + 1) - math.log(n + 1)
        return ways + (f * log_q if f else 0.0) + ((n - f) * log_r if f < n else 0.0)

    def tails(f: int) -> tuple[Any, Any]:
        if f == n:
            return 1.0, 0.0
        return special.betainc(n - f, f + 1, np.exp(log_r)), special.betainc(f + 1, n - f, np.exp(log_q))

    with np.errstate(divide="ignore"):
        return _log_between(low, high, term, tails)


def log_poisson_range(low: int, high: int, log_mean: Any) -> Array:
    """The log chance of `low` to `high` failures, where so many are expected."""
    mean = np.exp(np.minimum(log_mean, 230))
    with np.errstate(divide="ignore"):
        return _log_between(
            low,
            high,
            lambda f: (f * log_mean if f else 0.0) - mean - math.lgamma(f + 1),
            lambda f: (special.gammaincc(f + 1, mean), special.gammainc(f + 1, mean)),
        )


class Ranged(Likelihood):
    """Evidence in which some counts are ranges. `plain` gives the likelihood of evidence with none."""

    def __init__(self, observations: Sequence[Observation], plain: Callable[[Sequence[Observation]], Likelihood]):
        ranged = [(item, w, t) for item, w, t in observations if isinstance(item, Trials | Exposure) and item.ranged]
        sure = [own for own in observations if not own[0].ranged]
        self._sure = plain(sure)
        self._best, self._worst = (
            plain([*sure, *((replace(item, failures=item.failure_range[end]), w, t) for item, w, t in ranged)])
            for end in (0, 1)
        )
        self._ranges = [
            (item, weight, [plain([(Trials(1, failures=f), 1.0, time)]) for f in (0, 1)])
            for item, weight, time in ranged
        ]
        self.events, self.bounded_below = self._best.events, self._worst.bounded_below
        self.pinned, self.from_new = self._sure.pinned, self._worst.from_new
        self.scattered = self._best.scattered and self._worst.scattered

    def __call__(self, x: Any, dispersion: Any) -> Array:
        total = self._sure(x, dispersion)
        for item, weight, outcomes in self._ranges:
            if isinstance(item, Trials):
                own = log_binomial_range(item.n, *item.failure_range, *(one(x, dispersion) for one in outcomes))
            else:
                own = log_poisson_range(*item.failure_range, math.log(item.time) - x)
            total = total + weight * own
        return total

    def guess(self, dispersion: Any) -> tuple[Any, Any]:
        (high, wide), (low, narrow) = self._best.guess(dispersion), self._worst.guess(dispersion)
        return (high + low) / 2, np.hypot((wide + narrow) / 2, (high - low) / 3)

    def guess_dispersion(self) -> float | None:
        return self._worst.guess_dispersion()

    def tails(self, x: Any, dispersion: Any) -> Tails:
        best, worst = self._best.tails(x, dispersion), self._worst.tails(x, dispersion)
        return {name: (best[name][0], worst[name][1]) for name in best}
