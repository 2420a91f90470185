"""The conjugate families, written on the link scale x.

A kernel is a likelihood, an improper prior or a posterior: they multiply by adding their parameters.
Parameters are numbers, or columns with one row for each value of some shared unknown.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from bnrel.model.checks import Array
from bnrel.model.distributions.named import normal_logpdf
from bnrel.model.distributions.scales import exp

_UNDERFLOW = -600.0


def log_logistic(x: Any) -> tuple[Array, Array]:
    """The logs of the probability with log-odds `x`, and of its complement."""
    soft = np.log1p(np.exp(-np.abs(x)))
    return np.minimum(x, 0) - soft, np.minimum(-x, 0) - soft


def _log_gamma_draws(rng: np.random.Generator, shape: Any, n: int) -> Array:
    """Logs of gamma draws, right even for shapes whose draws underflow."""
    if np.ndim(shape) == 0 and shape == 0.5:
        return np.asarray(np.log(0.5 * rng.standard_normal(n) ** 2 + 1e-300))
    if np.min(shape) >= 1:
        return np.log(rng.standard_gamma(shape, n))
    return np.asarray(np.log(rng.standard_gamma(shape + 1, n)) - rng.standard_exponential(n) / shape)


class _Family:
    def rows(self, index: Any) -> Self:
        """The kernel for the given rows, its parameters taking the shape of `index`."""
        return type(self)(*(p if np.ndim(p) == 0 else np.ravel(p)[index] for p in vars(self).values()))


@dataclass(frozen=True)
class BetaKernel(_Family):
    """R^a (1 − R)^b, with R the logistic function of x."""

    a: Any
    b: Any

    def __call__(self, x: Any) -> Array:
        if isinstance(self.b, float) and self.b == 0:
            return np.asarray(self.a * (np.minimum(x, 0) - np.log1p(np.exp(-np.abs(x)))))
        log_r, log_q = log_logistic(x)
        return np.asarray(self.a * log_r + self.b * log_q)

    def moved(self, offset: Any) -> "BetaKernel | None":
        """The kernel of x, if this is the kernel of x + offset."""
        return None if np.any(offset) else self

    @staticmethod
    def product(terms: Sequence[tuple[float, "BetaKernel"]]) -> "BetaKernel":
        return BetaKernel(sum(p * k.a for p, k in terms), sum(p * k.b for p, k in terms))

    def proper(self) -> bool:
        return bool(np.all(self.a > 0) and np.all(self.b > 0))

    def logpdf(self, x: Any) -> Array:
        return np.asarray(self(x) - special.betaln(self.a, self.b))

    def cdf(self, x: Any) -> Array:
        a, b, low = self.a, self.b, x < 0
        small = special.expit(-np.abs(x))
        near = special.betainc(np.where(low, a, b), np.where(low, b, a), small)
        beyond = np.abs(x) > -_UNDERFLOW
        if np.any(beyond):
            power = np.where(low, a, b)
            near = np.where(beyond, exp(-power * np.abs(x) - np.log(power) - special.betaln(a, b)), near)
        result = np.where(low, near, 1 - near)
        faint = ~low & (result < 1e-4) & ~beyond
        return np.asarray(np.where(faint, special.betaincc(b, a, small), result) if np.any(faint) else result)

    def sf(self, x: Any) -> Array:
        return BetaKernel(self.b, self.a).cdf(-x)

    def ppf(self, q: Any) -> Array:
        a, b = self.a, self.b
        with np.errstate(divide="ignore"):
            log_r, log_q = np.log(special.betaincinv(a, b, q)), np.log(special.betainccinv(b, a, q))
            log_r = np.where(log_r < _UNDERFLOW, (np.log(q * a) + special.betaln(a, b)) / a, log_r)
            log_q = np.where(log_q < _UNDERFLOW, (np.log((1 - q) * b) + special.betaln(a, b)) / b, log_q)
        return np.asarray(log_r - log_q)

    def sample(self, rng: np.random.Generator, n: int) -> Array:
        return _log_gamma_draws(rng, self.a, n) - _log_gamma_draws(rng, self.b, n)

    def bulk(self) -> tuple[Any, Any]:
        """The mode, and the sd of the normal curve that fits there."""
        return np.log(self.a / self.b), np.sqrt(1 / self.a + 1 / self.b)


@dataclass(frozen=True)
class GammaKernel(_Family):
    """λ^shape · exp(−λ · time), with λ = exp(−power · x). The time is kept as its log, and may be 0."""

    shape: Any
    log_time: Any
    power: Any = 1.0

    def __call__(self, x: Any) -> Array:
        return np.asarray(-self.shape * self.power * x - exp(self.log_time - self.power * x))

    def moved(self, offset: Any) -> "GammaKernel":
        return GammaKernel(self.shape, self.log_time - self.power * offset, self.power)

    @staticmethod
    def product(terms: Sequence[tuple[float, "GammaKernel"]]) -> "GammaKernel | None":
        power = terms[0][1].power
        if not all(np.array_equal(kernel.power, power) for _, kernel in terms):
            return None
        top = np.maximum.reduce(np.broadcast_arrays(-1e300, *(kernel.log_time for _, kernel in terms)))
        time = sum(p * np.exp(kernel.log_time - top) for p, kernel in terms)
        if np.any(time < -1e-12):
            return None
        with np.errstate(divide="ignore"):
            return GammaKernel(sum(p * k.shape for p, k in terms), top + np.log(np.maximum(time, 0)), power)

    def proper(self) -> bool:
        return bool(np.all(self.shape > 0) and np.all(np.isfinite(self.log_time)))

    def logpdf(self, x: Any) -> Array:
        y = self.log_time - self.power * x
        return np.asarray(self.shape * y - exp(y) - special.gammaln(self.shape) + np.log(self.power))

    def _faint(self, y: Any) -> Any:
        return exp(self.shape * y - special.gammaln(self.shape + 1))

    def cdf(self, x: Any) -> Array:
        y = self.log_time - self.power * x
        return np.asarray(np.where(y < _UNDERFLOW, 1 - self._faint(y), special.gammaincc(self.shape, exp(y))))

    def sf(self, x: Any) -> Array:
        y = self.log_time - self.power * x
        return np.asarray(np.where(y < _UNDERFLOW, self._faint(y), special.gammainc(self.shape, exp(y))))

    def ppf(self, q: Any) -> Array:
        with np.errstate(divide="ignore"):
            y = np.log(special.gammainccinv(self.shape, q))
            y = np.where(y < _UNDERFLOW, (np.log1p(-q) + special.gammaln(self.shape + 1)) / self.shape, y)
        return np.asarray((self.log_time - y) / self.power)

    def sample(self, rng: np.random.Generator, n: int) -> Array:
        return np.asarray((self.log_time - _log_gamma_draws(rng, self.shape, n)) / self.power)

    def bulk(self) -> tuple[Any, Any]:
        return (self.log_time - np.log(self.shape)) / self.power, 1 / (self.power * np.sqrt(self.shape))


@dataclass(frozen=True)
class NormalKernel(_Family):
    """exp(−precision · (x − centre)² / 2). Precision 0 is the flat prior."""

    centre: Any
    precision: Any

    def __call__(self, x: Any) -> Array:
        return np.asarray(-0.5 * self.precision * (x - self.centre) ** 2)

    def moved(self, offset: Any) -> "NormalKernel":
        return NormalKernel(self.centre - offset, self.precision)

    @staticmethod
    def product(terms: Sequence[tuple[float, "NormalKernel"]]) -> "NormalKernel | None":
        precision = sum(p * kernel.precision for p, kernel in terms)
        if np.any(precision <= 0):
            return None
        return NormalKernel(sum(p * k.precision * k.centre for p, k in terms) / precision, precision)

    def proper(self) -> bool:
        return bool(np.all(self.precision > 0))

    def logpdf(self, x: Any) -> Array:
        return normal_logpdf(x, *self.bulk())

    def cdf(self, x: Any) -> Array:
        return np.asarray(special.ndtr((x - self.centre) * np.sqrt(self.precision)))

    def sf(self, x: Any) -> Array:
        return np.asarray(special.ndtr((self.centre - x) * np.sqrt(self.precision)))

    def ppf(self, q: Any) -> Array:
        return np.asarray(self.centre + special.ndtri(q) / np.sqrt(self.precision))

    def sample(self, rng: np.random.Generator, n: int) -> Array:
        return np.asarray(self.centre + rng.standard_normal(n) / np.sqrt(self.precision))

    def bulk(self) -> tuple[Any, Any]:
        return self.centre, 1 / np.sqrt(self.precision)


Kernel = BetaKernel | GammaKernel | NormalKernel
FLAT = NormalKernel(0.0, 0.0)


def product(terms: Sequence[tuple[float, Kernel | None]]) -> Kernel | None:
    """The product of kernels raised to powers, if it stays within one family."""
    kept: list[Any] = [(power, kernel) for power, kernel in terms if power and kernel is not FLAT]
    if not kept:
        return FLAT
    first: Kernel | None = kept[0][1]
    if first is None or any(type(kernel) is not type(first) for _, kernel in kept):
        return None
    return first if len(kept) == 1 and kept[0][0] == 1 else first.product(kept)
