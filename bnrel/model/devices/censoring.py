"""The likelihood of lifetimes, exact or censored, in the log-location-scale models.

It is Π f(t) over failures × Π R(t) over survivors × Π (R(a) − R(b)) over intervals ÷ Π R(e) over ages at entry
(Meeker and Escobar, Statistical Methods for Reliability Data, 1998).
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bnrel.model.checks import Array
from bnrel.model.devices.likelihoods import Likelihood, NormalSample, Observation, Tails, binomial_tails
from bnrel.model.distributions.kernels import GammaKernel, Kernel
from bnrel.model.distributions.scales import exp

_BINS, _POINTS = 40, 6
_CELLS = 2**18


def gauss_rule(values: Array, weights: Array) -> Array:
    """A few (value, weight) rows that sum any polynomial of degree 11 as all the given ones do."""
    if len(values) <= _POINTS:
        return np.column_stack([values, weights])
    centre, scale = (values.max() + values.min()) / 2, np.ptp(values) / 2
    u = (values - centre) / (scale or 1)
    basis = [np.sqrt(weights / weights.sum())]
    while len(basis) < _POINTS:
        vector, known = u * basis[-1], np.array(basis)
        for _ in range(2):
            vector = vector - known.T @ (known @ vector)
        if (norm := np.linalg.norm(vector)) < 1e-9:
            break
        basis.append(vector / norm)
    nodes, vectors = np.linalg.eigh((np.array(basis) * u) @ np.array(basis).T)
    return np.column_stack([centre + scale * nodes, weights.sum() * vectors[0] ** 2])


def condense(rows: Array) -> Array:
    """At most 480 (log time, weight) rows that give the same sum of any smooth function as `rows` do.

    This keeps the cost of a likelihood independent of the number of units.
    """
    if len(rows) <= 2 * _BINS * _POINTS:
        return rows
    values, weights = rows[np.argsort(rows[:, 0])].T
    by_width = np.searchsorted(values, np.linspace(values[0], values[-1], _BINS + 1)[1:-1])
    cuts = np.unique([*by_width, *np.linspace(0, len(values), _BINS + 1).astype(int)])
    return np.concatenate([gauss_rule(values[i:j], weights[i:j]) for i, j in zip(cuts, cuts[1:], strict=False)])


def _sum_over(rows: Array, term: Callable[..., Array], x: Any, k: Any) -> Any:
    """Σ weight · term(k · (log time − x), ...) over rows of log times and a weight, in bounded memory."""
    if not len(rows):
        return 0.0
    x, k = np.asarray(x)[..., None], np.asarray(k)[..., None]
    step = max(1, _CELLS // np.broadcast(x, k).size)
    parts = (rows[start : start + step].T for start in range(0, len(rows), step))
    return sum(term(*(k * (times - x) for times in part[:-1])) @ part[-1] for part in parts)


class Censored(Likelihood):
    """Lifetimes whose logarithm is x plus standard noise divided by a steepness k.

    Rows hold log times and then a weight. `exact` failed at its time, `right` outlived it, `left` failed
    by it, and `within` failed between its two. `entered` came under observation at its time.
    """

    def __init__(self, observations: Sequence[Observation]) -> None:
        exact, right, left, within, entered = ([np.empty((0, width))] for width in (2, 2, 2, 3, 2))
        self.counted = 0.0
        for item, weight, time in observations:
            lives = item.lives(time)
            for rows, pairs in ((exact, lives.failures), (right, lives.survivors), (entered, lives.entered)):
                rows += [np.reshape(pairs, (-1, 2)) * [1, weight]] if pairs else []
            if lives.between:
                spans = np.array([(*span, many * weight) for span, many in lives.between])
                left.append(spans[spans[:, 0] == 0, 1:])
                within.append(spans)
            self.counted += weight * lives.counted
        self._plain = [self._joined(parts) for parts in (exact, right, left, within, entered)]
        self.exact, self.right, self.left, self.within, self.entered = map(self._scaled, self._plain)
        self.fiducial = any(item.fiducial for item, _, _ in observations)
        self.one_length = all(o[0].of_trials and o[2] == observations[0][2] for o in observations)
        self.timed = float(self.exact[:, 1].sum())
        self.pinned = self.timed + float(self.within[:, 2].sum())
        self.failures = self.pinned + self.counted + float(self.left[:, 1].sum())
        self.events = self.failures - self.fiducial
        reached = np.concatenate([self.exact[:, 0], self.right[:, 0], self.within[:, 0]])
        failed_by = np.concatenate([self.exact[:, 0], self.left[:, 0], self.within[:, 1]])
        run, late = np.concatenate([*self._plain[:2], self._plain[3][:, [0, 2]]]), self._plain[4]
        self.bounded_below = bool(run[:, 0] @ run[:, 1] > (1 + 1e-12) * late[:, 0] @ late[:, 1])
        self.from_new = bool(run[:, 1].sum() > (1 + 1e-12) * late[:, 1].sum())
        self.scattered = bool(len(reached) and len(failed_by) and reached.max() > failed_by.min())
        self._survivors, self._found, self._entries = map(condense, (self.right, self.left, self.entered))

    @staticmethod
    def _joined(parts: list[Array]) -> Array:
        rows = np.concatenate(parts).astype(float)
        return np.asarray(rows[(rows > 0).all(axis=1)])

    @staticmethod
    def _scaled(rows: Array) -> Array:
        """The rows, with their times on the scale where the noise is added."""
        return np.column_stack([np.log(rows[:, :-1]), rows[:, -1]])

    @cached_property
    def _ages(self) -> Array:
        """How long each unit ran, taking a failure between inspections to be halfway."""
        exact, right, left, within, _ = self._plain
        halfway = np.concatenate([np.column_stack([within[:, :2].sum(axis=1), within[:, 2]]), left]) * [0.5, 1]
        return condense(self._scaled(np.concatenate([exact, right, halfway])))

    def _log_total(self, rows: Array, k: Any, entries: Array | None = None) -> Any:
        """The log of Σ weight · time^k, less the same sum over the ages at entry."""
        if not len(rows):
            return -np.inf
        top, entries = rows[:, 0].max(), self._entries if entries is None else entries
        if not len(entries):
            return k * top + np.log(_sum_over(rows, np.exp, top, k))
        # Written with expm1, the difference keeps its digits as k nears 0.
        new = (rows[:, 1].sum() - entries[:, 1].sum()) * self.from_new
        total = new + _sum_over(rows, np.expm1, top, k) - _sum_over(entries, np.expm1, top, k)
        return k * top + np.log(np.maximum(total, 1e-300))

    @staticmethod
    @abstractmethod
    def steepness(dispersion: Any) -> Any:
        """The factor k."""

    @staticmethod
    @abstractmethod
    def hazard(z: Array) -> Array:
        """The cumulative hazard of the standard noise."""

    def guess(self, dispersion: Any) -> tuple[Any, Any]:
        k = self.steepness(dispersion)
        return GammaKernel(self.failures + 0.5, self._log_total(self._ages, k), k).bulk()

    def tails(self, x: Any, dispersion: Any) -> Tails:
        k = self.steepness(dispersion)
        if self.one_length:
            hazard = self.hazard(k * (np.concatenate([self.right, self.left])[0, 0] - x))
            return binomial_tails(self.right[:, 1].sum(), self.failures, np.exp(-hazard), -np.expm1(-hazard))
        expected = np.maximum(_sum_over(self._ages, self.hazard, x, k) - _sum_over(self._entries, self.hazard, x, k), 0)
        worse = special.gammainc(self.failures, expected) if self.failures else np.ones_like(expected)
        # With no survivor the count of failures was fixed, and their total age is what varies.
        return {"failures": (worse, special.gammaincc(self.failures + bool(len(self.right)), expected))}


def _log_failed(z: Array) -> Array:
    """log(1 − exp(−e^z)), right far into both tails."""
    return np.where(z < -30, z, np.log(-np.expm1(-np.exp(np.clip(z, -31, 10)))))


def _log_one_minus(log_ratio: Array) -> Array:
    return np.log(-np.expm1(np.minimum(log_ratio, -1e-300)))


class WeibullEvidence(Censored):
    """Weibull lifetimes. The dispersion is the shape, and shape 1 is the exponential model."""

    def __init__(self, observations: Sequence[Observation]) -> None:
        super().__init__(observations)
        self._run = np.concatenate([self.exact, self.right, self.within[:, [0, 2]]])
        self._run_condensed = condense(self._run)
        self._log_times = float(self.exact[:, 0] @ self.exact[:, 1])
        self._known: dict[float, float] = {}

    @staticmethod
    def steepness(dispersion: Any) -> Any:
        return dispersion

    @staticmethod
    def hazard(z: Array) -> Array:
        return np.asarray(exp(z))

    def _conjugate_part(self, k: Any) -> GammaKernel:
        shape = self.timed + self.counted - self.fiducial
        if np.ndim(k):
            return GammaKernel(shape, self._log_total(self._run_condensed, k), k)
        if k not in self._known:
            self._known[k] = self._log_total(self._run, k, self.entered) if self.bounded_below else -np.inf
        return GammaKernel(shape, self._known[k], k)

    def __call__(self, x: Any, dispersion: Any) -> Array:
        total = self._conjugate_part(dispersion)(x) + (
            self.timed * np.log(dispersion) + (dispersion - 1) * self._log_times
        )
        total = total + _sum_over(self._found, _log_failed, x, dispersion)
        return np.asarray(
            total + _sum_over(self.within, lambda a, b: _log_failed(b + _log_one_minus(a - b)), x, dispersion)
        )

    def kernel(self, dispersion: Any) -> Kernel | None:
        return None if len(self.left) or len(self.within) else self._conjugate_part(dispersion)


def _log_normal_between(a: Array, b: Array) -> Array:
    """log(Φ(b) − Φ(a)), taken on the side of zero where it keeps its digits."""
    flip = a + b > 0
    high, low = special.log_ndtr(np.where(flip, -a, b)), special.log_ndtr(np.where(flip, -b, a))
    return np.asarray(high + _log_one_minus(low - high))


class LognormalEvidence(Censored):
    """Lognormal lifetimes. The dispersion is sigma."""

    def __init__(self, observations: Sequence[Observation]) -> None:
        super().__init__(observations)
        self.sample = NormalSample(self.exact[:, 0], self.exact[:, 1])
        self.complete = not (len(self.right) or len(self.left) or len(self.within) or len(self.entered))

    @staticmethod
    def steepness(dispersion: Any) -> Any:
        return 1 / dispersion

    @staticmethod
    def hazard(z: Array) -> Array:
        return -special.log_ndtr(-z)

    def __call__(self, x: Any, dispersion: Any) -> Array:
        k = 1 / dispersion
        total = self.sample(x, dispersion) - _sum_over(self._survivors, self.hazard, x, k)
        total = total + _sum_over(self._found, special.log_ndtr, x, k) + _sum_over(self._entries, self.hazard, x, k)
        return np.asarray(total + _sum_over(self.within, _log_normal_between, x, k))

    def kernel(self, dispersion: Any) -> Kernel | None:
        return self.sample.kernel(dispersion) if self.complete else None

    def guess(self, dispersion: Any) -> tuple[Any, Any]:
        if self.complete:
            return self.sample.guess(dispersion)
        ages, weights = self._ages.T
        share = (self.failures + 0.5) / (weights.sum() + 1)
        centre = np.average(ages, weights=weights) - dispersion * special.ndtri(min(share, 0.5))
        return centre, dispersion / math.sqrt(self.failures + 0.5)

    def guess_dispersion(self) -> float | None:
        return self.sample.guess_dispersion()

    def tails(self, x: Any, dispersion: Any) -> Tails:
        if self.complete:
            return {"failures": self.sample.tails(x, dispersion)["mean"]}
        return super().tails(x, dispersion)


class NormalEvidence(LognormalEvidence):
    """Normal lifetimes: the same, with the times as they are. x is the mean life, and the dispersion its sd."""

    @staticmethod
    def _scaled(rows: Array) -> Array:
        return rows

    def guess_dispersion(self) -> float | None:
        ages = self._ages[:, 0]
        return super().guess_dispersion() or (float(ages.std() or 0.1 * ages.mean()) if len(ages) else None)
