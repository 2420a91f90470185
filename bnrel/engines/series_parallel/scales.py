"""Rising changes of variable between one node's score and the next one's.

A *scale* is a `Curve` from a score to the reliability. On `SERIES` the score is −log(−log R), and on `PARALLEL` it
is log(−log Q): the logs of the terms that add up in each. Whatever depends on one variable alone (units of one
design, known parts beside it, another time for a constant rate) is a step from score to score.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bnrel.engines.panels import Curves, rule
from bnrel.engines.quadrature.grids import Unresolved
from bnrel.logic import Logic
from bnrel.model.checks import Array
from bnrel.model.distributions.kernels import log_logistic
from bnrel.model.distributions.scales import FAILURE, LOGISTIC, PROBIT, SURVIVAL, Curve, exp

SERIES, PARALLEL = SURVIVAL, FAILURE
_LINE = (-math.inf, math.inf)


def _log_hazard(log_odds: Any) -> Any:
    """log(−log(1 − p)), from the log-odds of p."""
    return np.where(log_odds < -35, log_odds, np.log(-log_logistic(log_odds)[1]))


def _log_chance(log_hazard: Any) -> Any:
    """log p, from log(−log(1 − p))."""
    hazard = exp(log_hazard)
    small = np.where(log_hazard < -35, log_hazard, np.log(-np.expm1(-hazard)))
    return np.where(log_hazard < 0, small, np.log1p(-np.exp(-hazard)))


def logs(scale: Curve, y: Any) -> tuple[Array, Array]:
    """The logs of the reliability and of the unreliability at a score."""
    if scale is SERIES:
        return -exp(-y), _log_chance(-y)
    if scale is PARALLEL:
        return _log_chance(y), -exp(y)
    return log_logistic(y) if scale is LOGISTIC else (special.log_ndtr(y), special.log_ndtr(-y))


def _to_log_odds(scale: Curve) -> Curve:
    def inverse(z: Any) -> Any:
        if scale is PROBIT:
            return -np.sign(z) * special.ndtri_exp(log_logistic(-np.abs(z))[0])
        return -_log_hazard(-z) if scale is SERIES else _log_hazard(z)

    def log_slope(y: Any) -> Any:
        if scale is PROBIT:
            return PROBIT.log_slope(y) - sum(logs(scale, y))
        u = -y if scale is SERIES else y
        return u - _log_chance(u)

    return Curve("log-odds", lambda y: np.subtract(*logs(scale, y)), inverse, log_slope, *_LINE)


def _inverted(step: Curve) -> Curve:
    return Curve("inverse", step.inverse, step.value, lambda z: -step.log_slope(step.inverse(z)), *_LINE)


_TO = {scale: (_to_log_odds(scale),) for scale in (SERIES, PARALLEL, PROBIT)} | {LOGISTIC: ()}
_FROM = {scale: tuple(map(_inverted, steps)) for scale, steps in _TO.items()}


@dataclass(frozen=True)
class Link:
    """The `steps` from some first score to a score on `scale`."""

    scale: Curve
    steps: tuple[Curve, ...] = ()
    #: The amount that the last step adds, if it is that of a known part.
    known: float = 0.0

    def __call__(self, y: Any) -> Any:
        for step in self.steps:
            y = step.value(y)
        return y

    def back(self, y: Any) -> tuple[Any, Any]:
        """The first score, which is not finite where no score leads to `y`, and the log of the slope there."""
        log_slope: Any = 0.0
        for step in reversed(self.steps):
            y = step.inverse(y)
            log_slope = log_slope + step.log_slope(y)
        return y, log_slope

    def log_slope(self, y: Any) -> Any:
        total: Any = 0.0
        for step in self.steps:
            y, total = step.value(y), total + step.log_slope(y)
        return total

    def logs(self, y: Any) -> tuple[Array, Array]:
        return logs(self.scale, self(y))

    def limited(self) -> tuple[bool, bool]:
        """Whether the last score has a lowest value, and a highest."""
        return any(own.low > -math.inf for own in self.steps), any(own.high < math.inf for own in self.steps)

    def to(self, scale: Curve) -> "Link":
        return self if scale is self.scale else Link(scale, self.steps + _TO[self.scale] + _FROM[scale])

    def _then(self, scale: Curve, step: Curve) -> "Link":
        return Link(scale, (*self.to(scale).steps, step))

    def times(self, scale: Curve, factor: float) -> "Link":
        """With the term that adds up on `scale` multiplied by `factor`."""
        shift = sign_of(scale) * math.log(factor)
        step = Curve("shift", lambda y: y + shift, lambda y: y - shift, lambda y: 0.0, *_LINE)
        return self._then(scale, step) if shift else self

    def plus(self, scale: Curve, term: float) -> "Link":
        """With a known amount added to that term."""
        if not term:
            return self
        sign, known = sign_of(scale), math.log(term)
        step = Curve(
            "known part",
            lambda y: sign * np.logaddexp(sign * y, known),
            lambda y: y + sign * np.log(-np.expm1(np.minimum(known - sign * y, 0))),
            lambda y: log_logistic(sign * y - known)[0],
            *((known, math.inf) if sign > 0 else (-math.inf, -known)),
        )
        return Link(scale, self._then(scale, step).steps, term)

    def through(self, step: Curve) -> "Link":
        """Followed by a `structure_step`."""
        return self._then(LOGISTIC, step)

    def curve(self, failing: bool) -> Curve:
        """The reliability as a curve of the first score, or the unreliability as one of minus that score."""
        odds, sign = self.to(LOGISTIC), -1 if failing else 1
        low, high = map(float, special.expit(sign * odds(sign * np.array([-1e50, 1e50]))))

        def inverse(p: Any) -> Any:
            inside = sign * odds.back(sign * special.logit(p))[0]
            return np.where(p <= low, -math.inf, np.where(p >= high, math.inf, inside))

        def log_slope(score: Any) -> Any:
            return odds.log_slope(sign * score) + LOGISTIC.log_slope(odds(sign * score))

        def value(score: Any) -> Any:
            with np.errstate(all="ignore"):
                return special.expit(sign * odds(sign * np.clip(score, -1e50, 1e50)))

        return Curve("system", value, inverse, log_slope, low, high)


def sign_of(scale: Curve) -> int:
    """The factor that turns a score on `SERIES` or `PARALLEL` into the log of the term that adds up."""
    return -1 if scale is SERIES else 1


def structure_step(logic: Logic) -> Curve:
    """The log-odds of a structure over units of one design, as a function of the design's own.

    The reliability is a polynomial, so far out this is a line. It is level at an end that a common cause holds up.
    """

    def exact(z: Array) -> Array:
        r, q = logic.evaluate(lambda *_: (special.expit(z), special.expit(-z)))
        return np.asarray(np.log(r) - np.log(q))

    coarse = np.linspace(-40, 40, 641)
    held = coarse[np.abs(exact(coarse)) < 600]
    if len(held) < 2:
        raise Unresolved
    edges = np.unique(np.clip([-40, -24, -12, -6, -3, -1, 1, 3, 6, 12, 24, 40], held[0], held[-1]))
    while (poor := (fit := Curves(edges, exact(rule(edges)[0])[None, :])).misfit[0] > 1e-10).any():
        edges = np.unique([*edges, *fit.middle[poor]])
        if len(edges) > 200:
            raise Unresolved
    z = np.linspace(edges[:-1], edges[1:], 64, endpoint=False).T.ravel()
    rising = fit.slope_at(z, 0) > 1e-7
    z, values = z[rising], fit.at(z[rising], 0)

    def inverse(y: Array) -> Array:
        x = np.interp(y, values, z)
        for _ in range(3):
            x = x + (y - fit.at(x, 0)) / fit.slope_at(x, 0)
        return np.where(y < low, -math.inf, np.where(y > high, math.inf, x))

    low, high = -math.inf if rising[0] else values[0], math.inf if rising[-1] else values[-1]
    return Curve(
        "units", lambda x: fit.at(x, 0), inverse, lambda x: np.log(np.maximum(fit.slope_at(x, 0), 0)), low, high
    )
