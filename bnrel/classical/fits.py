"""What the methods for lifetimes that fit a model share: the model, and their result."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from bnrel.errors import ModelError
from bnrel.model.checks import non_negative, probability
from bnrel.model.devices.life import Exponential, LifeModel, LognormalLife, Weibull
from bnrel.model.distributions.base import BELOW_ONE


def as_life_model(model: Any) -> tuple[LifeModel, float | None]:
    """A life model from its class or an instance, and its shape or sigma if that is a known number."""
    if model in (Weibull, LognormalLife, Exponential):
        model = model()
    if not isinstance(model, LifeModel):
        raise ModelError(f"The model to fit is br.Weibull, br.LognormalLife or br.Exponential, not {model!r}.")
    return model, model.dispersion if isinstance(model.dispersion, float) else None


def fitted(model: LifeModel, log_life: float, steepness: float) -> LifeModel:
    """A model of the same kind with these values for its parameters."""
    if abs(log_life) > 700:
        raise ModelError("The fitted life runs off without end: the data do not show how failures grow with age.")
    if isinstance(model, LognormalLife):
        return LognormalLife(median=math.exp(log_life), sigma=1 / steepness)
    if isinstance(model, Exponential):
        return Exponential(rate=math.exp(-log_life))
    return Weibull(shape=steepness, scale=math.exp(log_life))


@dataclass(frozen=True)
class LifeFit:
    """A life model fitted to lifetimes.

    Attributes
    ----------
    model : Weibull, LognormalLife or Exponential
        With the estimates as its parameters, as in ``fit.model.shape``.
    method : str
    r_squared : float or None
        For rank regression, the squared correlation of the probability plot.

    Examples
    --------
    >>> import bnrel as br
    >>> lives = br.Lifetimes(failures=[310, 520, 640, 880, 910], survivors={1000: 5})
    >>> round(br.classical.maximum_likelihood(lives).reliability(200), 4)
    0.9845
    """

    model: LifeModel
    method: str
    r_squared: float | None = None
    #: The lower bound on the reliability's score, given the log of a time and a confidence.
    _score_bound: Callable[[float, float], float] | None = field(default=None, repr=False, compare=False)

    def reliability(self, time: float) -> float:
        """The point estimate of the reliability at `time`."""
        location: Any = self.model.location
        log_life = math.log(location) / self.model.stretch(self.model.dispersion)
        return float(self.model.chance(self.model.dispersion, non_negative(time, "The mission time"))(log_life))

    def lower_bound(self, confidence: float, *, time: float) -> float:
        """The likelihood-ratio lower bound on the reliability at `time`. It warns under 30 failures."""
        confidence, time = probability(confidence), non_negative(time, "The mission time")
        if self._score_bound is None:
            raise ModelError(f"{self.method.capitalize()} gives an estimate but no bound. Use maximum likelihood.")
        if not time:
            return 1.0
        return min(float(self.model.survival.value(self._score_bound(math.log(time), confidence))), BELOW_ONE)
