"""How likely a node's evidence is, as a function of its place x on the link scale and of its dispersion.

The dispersion is a model's second parameter: a Weibull shape, a lognormal sigma, the sd of a margin.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bnrel.model.checks import Array
from bnrel.model.distributions.kernels import BetaKernel, Kernel, NormalKernel
from bnrel.model.distributions.named import LOG_ROOT_TWO_PI
from bnrel.model.evidence import Evidence

#: A piece of evidence, the power on its likelihood, and how long its trials lasted.
Observation = tuple[Evidence, float, float | None]
#: For each statistic of the data: the chance of a result at least as bad (or low), and at least as good (or high).
Tails = dict[str, tuple[Array, Array]]


class Likelihood(ABC):
    """All the evidence on one node, quality factors applied."""

    #: How many observations keep x from rising without end: failures, or measurements.
    events: float
    #: Whether something keeps x from falling without end.
    bounded_below: bool
    #: How many observations are exact or lie in a finite interval, and whether no one value fits them all.
    pinned: float = 0.0
    scattered: bool = False
    #: Whether some unit that was seen working had been watched from new.
    from_new: bool = True

    @abstractmethod
    def __call__(self, x: Any, dispersion: Any) -> Array:
        """The log likelihood."""

    def kernel(self, dispersion: Any) -> Kernel | None:
        """The same function of x as a conjugate kernel, up to a constant, if it is one."""
        return None

    @abstractmethod
    def guess(self, dispersion: Any) -> tuple[Any, Any]:
        """Roughly where the data alone put x, and with what sd."""

    def guess_dispersion(self) -> float | None:
        """Roughly what dispersion the data alone suggest, if any."""
        return None

    @abstractmethod
    def tails(self, x: Any, dispersion: Any) -> Tails:
        """How extreme the data would be, were x and the dispersion true."""


def binomial_tails(successes: float, failures: float, r: Any, q: Any) -> Tails:
    """The chance of at least, and of at most, that many failures."""
    worse = special.betainc(failures, successes + 1, q) if failures else np.ones_like(q)
    better = special.betainc(successes, failures + 1, r) if successes else np.ones_like(r)
    return {"failures": (worse, better)}


@dataclass(frozen=True)
class Binomial(Likelihood):
    """Successes and failures of a pass/fail device."""

    successes: float
    failures: float

    def __post_init__(self) -> None:
        vars(self).update(events=self.failures, bounded_below=self.successes > 0)

    def __call__(self, x: Any, dispersion: Any) -> Array:
        return self.kernel(dispersion)(x)

    def kernel(self, dispersion: Any) -> BetaKernel:
        return BetaKernel(self.successes, self.failures)

    def guess(self, dispersion: Any) -> tuple[Any, Any]:
        return BetaKernel(self.successes + 0.5, self.failures + 0.5).bulk()

    def tails(self, x: Any, dispersion: Any) -> Tails:
        return binomial_tails(self.successes, self.failures, special.expit(x), special.expit(-x))


class NormalSample(Likelihood):
    """Weighted normal values, kept as their count, mean and sum of squares. The dispersion is their sd."""

    def __init__(self, values: Array, weights: Array) -> None:
        self.events = self.pinned = float(weights.sum())
        self.bounded_below = self.events > 0
        self.mean = float(weights @ values / self.events) if self.bounded_below else 0.0
        self.scattered = self.bounded_below and bool(np.ptp(values) > 0)
        self.squares = float(weights @ (values - self.mean) ** 2) if self.scattered else 0.0

    def __call__(self, x: Any, dispersion: Any) -> Array:
        misfit = (self.squares + self.events * (x - self.mean) ** 2) / dispersion**2
        return np.asarray(-0.5 * misfit - self.events * (np.log(dispersion) + LOG_ROOT_TWO_PI))

    def kernel(self, dispersion: Any) -> NormalKernel:
        return NormalKernel(self.mean, self.events / dispersion**2)

    def guess(self, dispersion: Any) -> tuple[Any, Any]:
        return self.kernel(dispersion).bulk()

    def guess_dispersion(self) -> float | None:
        return math.sqrt(self.squares / self.events) if self.scattered else None

    def tails(self, x: Any, dispersion: Any) -> Tails:
        z = (self.mean - x) * math.sqrt(self.events) / dispersion
        found: Tails = {"mean": (special.ndtr(z), special.ndtr(-z))}
        if self.events > 1 and self.scattered:
            half, misfit = (self.events - 1) / 2, self.squares / (2 * dispersion**2) + 0 * x
            found["scatter"] = special.gammaincc(half, misfit), special.gammainc(half, misfit)
        return found


class MarginEvidence(Likelihood):
    """Measurements of a margin, and pass/fail trials of it."""

    def __init__(
        self, sample: NormalSample, counts: Binomial, probabilities: Callable[[Any, Any], tuple[Array, Array]]
    ) -> None:
        self.sample, self.counts, self.probabilities = sample, counts, probabilities
        self.events, self.bounded_below = sample.events, sample.bounded_below
        self.pinned, self.scattered = sample.pinned, sample.scattered

    def __call__(self, x: Any, dispersion: Any) -> Array:
        r, q = (np.log(np.maximum(p, 1e-300)) for p in self.probabilities(x, dispersion))
        return np.asarray(self.sample(x, dispersion) + self.counts.successes * r + self.counts.failures * q)

    def guess(self, dispersion: Any) -> tuple[Any, Any]:
        return self.sample.guess(dispersion) if self.bounded_below else (0.0, math.inf)

    def guess_dispersion(self) -> float | None:
        return self.sample.guess_dispersion()

    def tails(self, x: Any, dispersion: Any) -> Tails:
        found = binomial_tails(self.counts.successes, self.counts.failures, *self.probabilities(x, dispersion))
        return {**found, **self.sample.tails(x, dispersion)} if self.bounded_below else found
