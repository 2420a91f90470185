"""Rising curves from the whole real line to the range of a quantity, and quantities built on them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bnrel.model.checks import Array
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.named import normal_logpdf

Function = Callable[[Any], Any]


def exp(z: Any) -> Any:
    """The exponential, held below 1e100 so that sums and squares of it stay finite."""
    return np.exp(np.minimum(z, 230.0))


def _exp_or_inf(z: Any) -> Any:
    with np.errstate(over="ignore"):
        return np.exp(z)


@dataclass(frozen=True, eq=False)
class Curve:
    """A rising function of a score: its values, its inverse, the log of its slope, and its range."""

    name: str
    value: Function
    inverse: Function
    log_slope: Function
    low: float
    high: float

    def score(self, value: Any) -> Any:
        """The inverse, with values at or beyond the ends of the range going to ±inf."""
        with np.errstate(divide="ignore"):
            return self.inverse(np.clip(value, self.low, self.high))

    def log_density(self, distribution: Distribution, score: Array) -> Array:
        """The log density of the score, when its value has `distribution`. For the three link curves."""
        if self is LOGISTIC:
            return distribution._logpdf_of_logit(score)
        return distribution._logpdf_of_log(score) if self is EXP else distribution.logpdf(score)

    def __reduce__(self) -> str:
        return self.name


LINE = Curve("LINE", lambda z: z, lambda v: v, np.zeros_like, -math.inf, math.inf)
EXP = Curve("EXP", _exp_or_inf, np.log, lambda z: z, 0.0, math.inf)
LOGISTIC = Curve(
    "LOGISTIC", special.expit, special.logit, lambda z: special.log_expit(z) + special.log_expit(-z), 0.0, 1.0
)
PROBIT = Curve("PROBIT", special.ndtr, special.ndtri, lambda z: normal_logpdf(z, 0, 1), 0.0, 1.0)
SURVIVAL = Curve(
    "SURVIVAL", lambda z: np.exp(-exp(-z)), lambda v: -np.log(-np.log(v)), lambda z: -z - exp(-z), 0.0, 1.0
)
FAILURE = Curve(
    "FAILURE", lambda z: -np.expm1(-exp(z)), lambda v: np.log(-np.log1p(-v)), lambda z: z - exp(z), 0.0, 1.0
)

_COMPLEMENTS = {LOGISTIC: LOGISTIC, PROBIT: PROBIT, SURVIVAL: FAILURE, FAILURE: SURVIVAL}


@dataclass(frozen=True)
class Quantity:
    """``curve(slope · x + intercept)``, where x is a device's place on the link scale.

    Its quantiles follow from those of x, which is what lets the exact engines answer it.
    """

    curve: Curve
    slope: Any = 1.0
    intercept: Any = 0.0

    def __call__(self, x: Any) -> Any:
        return self.curve.value(self.slope * x + self.intercept)

    def complement(self) -> "Quantity":
        """One minus this probability, with its small values kept."""
        return Quantity(_COMPLEMENTS[self.curve], -self.slope, -self.intercept)
