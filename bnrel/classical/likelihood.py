"""Maximum likelihood for censored lifetimes, with likelihood-ratio bounds.

The reliability at time t is a rising function of the score z = k (x − log t), for a log life x and a steepness k.
For a normal life, t stands for log t. For units seen from new the log likelihood is concave in z and k, so each search
below has one peak. The bound is where the signed root of the profile likelihood ratio equals a normal quantile
(Meeker and Escobar, 1998, chapter 8).
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from bnrel.classical.ages import LifeData, total_lifetimes
from bnrel.classical.fits import LifeFit, as_life_model, fitted
from bnrel.errors import ModelError, warn
from bnrel.model.devices.life import LifeModel, Weibull
from bnrel.model.distributions.scales import EXP, LINE, Quantity
from bnrel.model.evidence import Lifetimes

#: A quantity that rises with x, for any dispersion.
_Measure = Callable[[Any], Quantity]
_FEW_FAILURES = 30
_STEEPNESS = (1e-4, 1e7)
#: Beyond this score a reliability is 0 or 1 to the last digit.
_FARTHEST = 40.0


class _Profile:
    """The likelihood with the steepness maximised out, and its peak."""

    def __init__(self, data: Lifetimes, model: LifeModel, dispersion: float | None) -> None:
        from scipy.optimize import minimize_scalar

        self.model, self.failed = model, data.failed
        self.known = None if dispersion is None else float(model.steepness(dispersion))
        self.likelihood = model.likelihood([(data, 1.0, None)])
        self._require_a_peak()
        ages = [age for age, _ in data.failures] + [by for (_, by), _ in data.between]
        # A normal life has its steepness in one over the unit of time.
        self.range = _STEEPNESS if model.curve is EXP else (_STEEPNESS[0] / max(ages), _STEEPNESS[1] / max(ages))
        middle = float(model.curve.score(ages).mean() if dispersion is None else self.likelihood.guess(dispersion)[0])

        def scored(dispersion: Any) -> Quantity:
            return Quantity(LINE, model.steepness(dispersion), -model.steepness(dispersion) * middle)

        score = minimize_scalar(lambda z: -self.best(z, scored)[0], bracket=(0, 1), tol=1e-10).x
        self.peak, self.steepness = self.best(score, scored)
        if dispersion is None and not 10 * self.range[0] < self.steepness < self.range[1] / 10:
            raise self._no_dispersion()
        self.x = float(middle + score / self.steepness)

    def _no_dispersion(self) -> ModelError:
        name = self.model.dispersion_name
        return ModelError(
            f"The likelihood has no maximum: these data do not fix the {name}. It takes two failures or more, and "
            f"ages that differ. State the {name}, as in br.{type(self.model).__name__}({name}=2)."
        )

    def _require_a_peak(self) -> None:
        if not self.failed:
            raise ModelError("Nothing failed, so the likelihood has no maximum. With a known shape, use Weibayes.")
        if not self.likelihood.bounded_below:
            raise ModelError("Every unit had failed by its first inspection, so the likelihood has no maximum.")
        if self.known is None and (self.failed < 2 or not self.likelihood.scattered):
            raise self._no_dispersion()

    def _at(self, score: float, measure: _Measure, k: Any) -> Any:
        # A model's map from dispersion to steepness is its own inverse.
        with np.errstate(all="ignore"):
            quantity = measure(dispersion := self.model.steepness(k))
            return np.nan_to_num(self.likelihood((score - quantity.intercept) / quantity.slope, dispersion), nan=-1e300)

    def best(self, score: float, measure: _Measure) -> tuple[float, float]:
        """The largest log likelihood that gives a quantity this score, and its steepness."""
        if self.known is not None:
            return float(self._at(score, measure, self.known)), self.known
        low, high = self.range
        for _ in range(9):  # A narrowing grid, since the likelihood is flat to rounding far from its peak.
            grid = np.geomspace(low, high, 33)
            values = self._at(score, measure, grid)
            top = int(values.argmax())
            low, high = grid[max(top - 1, 0)], grid[min(top + 1, 32)]
        return float(values[top]), float(grid[top])

    def bound(self, measure: _Measure, confidence: float) -> float:
        """The value at which the signed root of the likelihood ratio equals the normal quantile of `confidence`."""
        from scipy.optimize import brentq

        if self.failed < _FEW_FAILURES:
            warn(
                f"A likelihood-ratio bound is a large-sample result. With {self.failed} failed of the "
                f"{_FEW_FAILURES} or so that it needs, it tends to be too high. Do not rest a claim on it alone."
            )
        quantity = measure(self.model.steepness(self.steepness))
        estimate = quantity.slope * self.x + quantity.intercept

        def excess(score: float) -> float:
            root = math.sqrt(2 * max(self.peak - self.best(score, measure)[0], 0))
            return math.copysign(root, estimate - score) - float(special.ndtri(confidence))

        centre, reach = (0.0, _FARTHEST) if quantity.curve.high == 1 else (estimate, _FARTHEST / self.steepness)
        if excess(centre - reach) <= 0:
            return float(quantity.curve.low)
        score = centre + reach
        if excess(score) < 0:
            score = brentq(excess, centre - reach, score, xtol=1e-12 * reach)
        return float(quantity.curve.value(score))


def maximum_likelihood(evidence: LifeData, model: LifeModel | type[LifeModel] = Weibull) -> LifeFit:
    """Fit a life model to exact, right-, left- and interval-censored lifetimes.

    Parameters
    ----------
    evidence : Lifetimes or Trials, or a list of them
        Trials must state their ``time=``. Ages at entry are allowed for.
    model : Weibull, LognormalLife, NormalLife or Exponential
        The class, or an instance. A shape, sigma or sd that is a number is held fixed; all else in it is ignored.

    Returns
    -------
    LifeFit
        Its ``lower_bound(confidence, time=)`` is the likelihood-ratio bound on the reliability.

    Examples
    --------
    >>> import bnrel as br
    >>> lives = br.Lifetimes(failures=[310, 520, 640, 880, 910], survivors={1000: 5})
    >>> fit = br.classical.maximum_likelihood(lives, br.Weibull)
    >>> round(fit.model.shape, 2), round(fit.model.scale)
    (2.36, 1165)
    """
    model, dispersion = as_life_model(model)
    profile = _Profile(total_lifetimes(evidence, "Maximum likelihood"), model, dispersion)
    estimate = fitted(model, profile.x, profile.steepness)
    return LifeFit(estimate, "maximum likelihood", _bound=profile.bound)
