"""What the methods for lifetimes that fit a model share: the model, and their result."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from bnrel.errors import ModelError
from bnrel.model.checks import non_negative, probability
from bnrel.model.devices.base import Measure
from bnrel.model.devices.life import Exponential, LifeModel, LognormalLife, NormalLife, Weibull
from bnrel.model.distributions.base import BELOW_ONE
from bnrel.model.distributions.scales import Quantity


def as_life_model(model: Any) -> tuple[LifeModel, float | None]:
    """A life model from its class or an instance, and its shape, sigma or sd if that is a known number."""
    if model in (Weibull, LognormalLife, NormalLife, Exponential):
        model = model()
    if not isinstance(model, LifeModel):
        raise ModelError(
            f"The model to fit is br.Weibull, br.LognormalLife, br.NormalLife or br.Exponential, not {model!r}."
        )
    return model, model.dispersion if isinstance(model.dispersion, float) else None


def fitted(model: LifeModel, x: float, steepness: float) -> LifeModel:
    """A model of the same kind with this location on its link scale, and this steepness."""
    if isinstance(model, NormalLife):
        return NormalLife(mean=x, sd=1 / steepness)
    if abs(x) > 700:
        raise ModelError("The fitted life runs off without end: the data do not show how failures grow with age.")
    if isinstance(model, LognormalLife):
        return LognormalLife(median=math.exp(x), sigma=1 / steepness)
    if isinstance(model, Exponential):
        return Exponential(rate=math.exp(-x))
    return Weibull(shape=steepness, scale=math.exp(x))


@dataclass(frozen=True)
class LifeFit:
    """A life model fitted to lifetimes.

    Attributes
    ----------
    model : Weibull, LognormalLife, NormalLife or Exponential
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
    #: The likelihood-ratio lower bound on a quantity, given the quantity for each dispersion and a confidence.
    _bound: Callable[[Callable[[Any], Quantity], float], float] | None = field(default=None, repr=False, compare=False)

    def _value(self, measure: Callable[[Any], Measure]) -> float:
        model = self.model
        return float(measure(model.dispersion)(model.curve.score(model.location) / model.stretch(model.dispersion)))

    def _lasting(self, time: float, age: float) -> Callable[[Any], Any]:
        time, age = non_negative(time, "The mission time"), non_negative(age, "age")
        return partial(self.model.used, time=time, age=age) if age and time else partial(self.model.chance, time=time)

    def _lower(self, measure: Callable[[Any], Any], confidence: float) -> float:
        confidence = probability(confidence)
        if self._bound is None:
            raise ModelError(f"{self.method.capitalize()} gives an estimate but no bound. Use maximum likelihood.")
        return self._bound(measure, confidence) if isinstance(measure(1.0), Quantity) else self._value(measure)

    def reliability(self, time: float, *, age: float = 0.0) -> float:
        """The point estimate of the reliability over `time`, for a unit that works at `age`."""
        return self._value(self._lasting(time, age))

    def mean_life(self) -> float:
        """The point estimate of the mean life."""
        return self._value(self.model.mean_life)

    def lower_bound(self, confidence: float, *, time: float, age: float = 0.0) -> float:
        """The likelihood-ratio lower bound on that reliability. It warns under 30 failures."""
        measure = self._lasting(time, age)
        if time and not isinstance(measure(1.0), Quantity):
            raise ModelError("For a used unit, the likelihood-ratio bound needs a Weibull or an Exponential life.")
        return min(self._lower(measure, confidence), BELOW_ONE if time else 1.0)

    def mean_life_bound(self, confidence: float) -> float:
        """The likelihood-ratio lower bound on the mean life. It warns under 30 failures."""
        return self._lower(self.model.mean_life, confidence)
