"""Estimates without sampling: a rising function of a score whose distribution is a mixture of kernels and tables.

Quantiles pass through a monotone function, so a bound is found on the score: by Newton's method, within a bracket.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bnrel.engines.densities import Marginal, Table
from bnrel.engines.solution import Component, Solution
from bnrel.inference.answers.estimate import Estimate
from bnrel.inference.answers.moments import moments
from bnrel.model.checks import Array
from bnrel.model.distributions.base import plain
from bnrel.model.distributions.scales import FAILURE, LOGISTIC, PROBIT, SURVIVAL, Quantity

_CELLS = 2**16


class _Rows(NamedTuple):
    dist: Marginal
    quantity: Quantity
    weight: Array
    rough: Array


class Exact(Estimate):
    """`measure(dispersion)` of x, where `components` gives the marginal of x. Only the first `finite` moments exist."""

    def __init__(
        self,
        solution: Solution,
        components: Callable[[Solution], list[Component] | None],
        measure: Callable[[Any], Any],
        finite: int = 2,
    ) -> None:
        self._finite, self.method = finite, solution.method
        self._found: dict[object, float] = {}
        with np.errstate(all="ignore"):
            while True:
                self._adopt(components(solution) or [], measure)
                self._carried_error = solution.carried_error
                if len(self._rows) == 1 and len(self._rows[0].weight) == 1:
                    break
                centre, scale = self._bulk
                gap = float(self._gap(centre + scale * np.array([-1.3, -0.4, 0.3, 1.2])).max())
                if gap < 1e-7 or (closer := solution.finer(gap > 5e-4)) is None:
                    break
                solution = closer

    def _adopt(self, components: list[Component], measure: Callable[[Any], Any]) -> None:
        total, rough_total = np.sum([(c.weight.sum(), c.rough.sum()) for c in components], axis=0)
        self._rows = []
        for dist, weight, rough, offset, dispersion in components:
            own: Quantity = measure(dispersion)
            moved = Quantity(own.curve, own.slope, own.intercept + own.slope * offset)
            self._rows.append(_Rows(dist, moved, weight / total, rough / rough_total if rough_total else 0 * rough))
        self._curve, self._rising = moved.curve, bool(np.all(moved.slope > 0))
        centres, scales, weights = [], [], np.concatenate([rows.weight for rows in self._rows])
        for dist, quantity, weight, _ in self._rows:
            centre, scale = dist.bulk()
            centres.append(np.ravel(quantity.slope * centre + quantity.intercept) + 0 * weight)
            scales.append(np.ravel(np.abs(quantity.slope) * scale) + 0 * weight)
        middle, wide = np.concatenate(centres), np.concatenate(scales)
        order = np.argsort(middle)
        centre = float(middle[order][np.cumsum(weights[order]).searchsorted(0.5)])
        #: Roughly the centre and the scale of the score.
        self._bulk = centre, float(np.exp(weights @ np.log(np.hypot(wide, 1.3 * (middle - centre)))))

    def complement(self) -> "Exact":
        """One minus this probability, with its own digits."""
        other = object.__new__(Exact)
        vars(other).update(vars(self), _found={}, _rising=not self._rising, _bulk=(-self._bulk[0], self._bulk[1]))
        vars(other).pop("_moments", None)
        other._rows = [rows._replace(quantity=rows.quantity.complement()) for rows in self._rows]
        other._curve = other._rows[0].quantity.curve
        return other

    def _each(self, what: str, score: Array, rough: bool = False) -> Array:
        """The mixture's density of the score, or one of its tails, summed over all rows."""
        total = np.zeros(len(score))
        for dist, quantity, weight, coarse in self._rows:
            step = max(1, _CELLS // len(weight))
            for start in range(0, len(score), step):
                x = np.clip((score[start : start + step] - quantity.intercept) / quantity.slope, -1e150, 1e150)
                if what == "pdf":
                    values = np.exp(dist.logpdf(x)) / np.abs(quantity.slope)
                else:
                    values = dist.sf(x) if (what == "above") == self._rising else dist.cdf(x)
                values = np.broadcast_to(np.atleast_2d(values), (len(weight), x.shape[-1]))
                total[start : start + step] += (coarse - weight if rough else weight) @ values
        return total

    def _gap(self, score: Array) -> Array:
        if len(self._rows) == len(self._rows[0].weight) == 1:
            return np.zeros(len(score))
        return np.abs(self._each("below", score, rough=True))

    @cached_property
    def _moments(self) -> tuple[float, float, float]:
        with np.errstate(all="ignore"):
            found = self._summed(False)
            if self._curve in (LOGISTIC, PROBIT, SURVIVAL, FAILURE) and found[0] > 0.5:
                small, sd, error = self._summed(True)
                return 1 - small, sd, error
        return found

    def _summed(self, flip: bool) -> tuple[float, float, float]:
        each = [moments(r.dist, r.quantity.complement() if flip else r.quantity, r.weight) for r in self._rows]
        means, variances, errors = map(np.concatenate, zip(*each, strict=True))
        weight, rough = (np.concatenate([rows[i] for rows in self._rows]) for i in (2, 3))
        mean = float(weight @ means)
        sd = math.sqrt(np.nan_to_num(weight @ (variances + (means - mean) ** 2), nan=math.inf, posinf=math.inf))
        return mean, sd, float(weight @ errors + abs(rough @ means - mean))

    def mean(self) -> float:
        return self._moments[0] if self._finite > 0 else math.inf

    def std(self) -> float:
        return self._moments[1] if self._finite > 1 else math.inf

    def _tail(self, x: Array, above: bool) -> Array:
        inside = np.clip(self._each("above" if above else "below", self._curve.score(x)), 0, 1)
        return np.where(x >= self._curve.high, float(not above), np.where(x <= self._curve.low, float(above), inside))

    def _pdf(self, x: Array) -> Array:
        score = self._curve.score(x)
        density = np.exp(np.log(self._each("pdf", score)) - self._curve.log_slope(score))
        return np.where(np.isfinite(score), density, 0.0)

    def _ends(self) -> tuple[float, float]:
        ends = [
            np.ravel(quantity.slope * end + quantity.intercept)
            for dist, quantity, _, _ in self._rows
            for end in (dist.ends() if isinstance(dist, Table) else (-math.inf, math.inf))
        ]
        return min(own.min() for own in ends), max(own.max() for own in ends)

    def _solve(self, q: Array, above: bool) -> Array:
        """The scores with tails `q` of at most a half, by Newton steps on a normal scale within a bracket."""
        (centre, scale), sign = self._bulk, -1.0 if above else 1.0
        wanted = special.ndtri(q)
        score, reach = centre + sign * scale * wanted, np.full(len(q), scale)
        dist, quantity, weight, _ = self._rows[0]
        if isinstance(dist, Table) and len(self._rows) == len(weight) == len(dist.mass) == 1:
            score = np.ravel(quantity.slope * dist.rough_ppf(q, above == self._rising) + quantity.intercept)
        low, high = np.full(len(q), -math.inf), np.full(len(q), math.inf)
        todo = np.arange(len(q))
        for attempt in range(300):
            at = score[todo]
            z = special.ndtri(np.clip(self._each("above" if above else "below", at), 0, 1))
            miss = sign * (wanted[todo] - z)
            low[todo], high[todo] = np.where(miss > 0, at, low[todo]), np.where(miss < 0, at, high[todo])
            step = miss * np.exp(-z * z / 2) / math.sqrt(2 * math.pi) / self._each("pdf", at)
            close, bracketed = np.abs(miss) < 1e-6, np.isfinite(low[todo] + high[todo])
            usable = (at + step > low[todo]) & (at + step < high[todo]) & (bracketed | (np.abs(step) < 3 * reach[todo]))
            fallback = np.where(bracketed, (low[todo] + high[todo]) / 2, at + np.sign(miss) * 3 * reach[todo])
            usable &= close | (attempt < 12) | (attempt % 2 == 0)
            score[todo] = np.where(usable, at + step, np.where(close, at, fallback))
            reach[todo] *= 2
            todo = todo[~close & ~(high[todo] - low[todo] < 4e-16 * np.abs(at))]
            if not len(todo):
                break
        return score

    def _scores(self, q: Array, above: bool) -> Array:
        # A bound and its error name one quantile from opposite sides.
        name = (f"{min(q[0], 1 - q[0]):.13g}", bool(q[0] > 0.5) != above) if len(q) == 1 else None
        if name in self._found:
            return np.array([self._found[name]])
        dist, quantity, weight, _ = self._rows[0]
        if len(self._rows) == 1 and len(weight) == 1 and not isinstance(dist, Table):
            x = dist.ppf(1 - q if above == self._rising else q)
            return np.ravel(quantity.slope * x + quantity.intercept)
        if name:
            q, above = np.array([float(name[0])]), name[1]
        first, last = self._ends()
        scores = np.where((q == 0) != above, first, last)
        for chosen, levels, side in (((q > 0) & (q <= 0.5), q, above), ((q > 0.5) & (q < 1), 1 - q, not above)):
            if chosen.any():
                scores[chosen] = self._solve(levels[chosen], side)
        scores = np.clip(scores, first, last)
        if name:
            self._found[name] = float(scores[0])
        return np.asarray(scores)

    def _quantile(self, q: Array, above: bool) -> Array:
        return np.asarray(self._curve.value(self._scores(q, above)))

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random draws. `random_state` is a seed or a numpy generator."""
        rng = np.random.default_rng(random_state)
        values = np.empty(() if size is None else size)
        counts = rng.multinomial(values.size, np.divide(shares := [r.weight.sum() for r in self._rows], sum(shares)))
        drawn = []
        for (dist, quantity, weight, _), n in zip(self._rows, counts, strict=True):
            rows = rng.choice(len(weight), n, p=weight / weight.sum()) if n else np.zeros(0, int)
            slope, intercept = (np.ravel(v)[rows % np.size(v)] for v in (quantity.slope, quantity.intercept))
            drawn.append(self._curve.value(slope * dist.rows(rows).sample(rng, n) + intercept) if n else [])
        return plain(rng.permutation(np.concatenate(drawn)).reshape(values.shape))

    def _error(self, q: float | None) -> float:
        if self.method == "closed form" and not self._carried_error:
            return 0.0 if self._finite or q else math.inf
        if q is None:
            mean, sd, error = self._moments
            return (
                error + 2 * self._carried_error * (sd if self._finite > 1 else 10 * mean) if self._finite else math.inf
            )
        score = self._scores(np.array([q]), False)
        slope = np.exp(self._curve.log_slope(score)) / self._each("pdf", score)
        return float(((self._carried_error * 2 * math.sqrt(q * (1 - q)) + self._gap(score)) * slope)[0])
