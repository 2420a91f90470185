"""The device models that have no time in them: each demand succeeds or fails."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bnrel.errors import ModelError
from bnrel.model.checks import Array, number, store
from bnrel.model.devices.base import Measure, Model
from bnrel.model.devices.likelihoods import Binomial, Likelihood, MarginEvidence, NormalSample, Observation
from bnrel.model.distributions.base import Distribution, Parameter, as_parameter, call_text, is_distribution
from bnrel.model.distributions.kernels import FLAT, BetaKernel, Kernel, NormalKernel
from bnrel.model.distributions.mixture import cut_at_one
from bnrel.model.distributions.named import Beta, LogitNormal, Normal, native, positive_parameter
from bnrel.model.distributions.scales import LINE, LOGISTIC, PROBIT, Quantity
from bnrel.model.evidence import Measurements, Trials
from bnrel.model.relations import factor_parameter


def as_model(value: object) -> Model:
    """A model as it is, and a bare distribution as ``PassFail`` of it."""
    if isinstance(value, Model):
        return value
    if is_distribution(value):
        try:
            return PassFail(value)  # type: ignore[arg-type]
        except ModelError as error:
            raise ModelError(f"{error} For a prior on a failure rate, write br.Exponential(rate=...).") from None
    if isinstance(value, type) and issubclass(value, Model):
        raise ModelError(f"Call the model: write br.{value.__name__}(...) with its brackets.")
    raise ModelError(
        f"{value!r} is not a device model. Write br.PassFail(...), br.Exponential(...), br.Weibull(...), "
        "br.LognormalLife(...) or br.Margin(...); a known reliability is br.PassFail(0.99)."
    )


def _counts(observations: Sequence[Observation]) -> Binomial:
    trials = [(item, weight) for item, weight, _ in observations if isinstance(item, Trials)]
    return Binomial(sum(w * item.successes for item, w in trials), sum(w * item.failures for item, w in trials))


@dataclass(frozen=True, repr=False)
class PassFail(Model):
    """A device that works or fails on demand. With no argument its reliability has the prior Beta(½, ½).

    Parameters
    ----------
    reliability : float or distribution, optional
        The chance of success.
    unreliability : float or distribution, optional
        In its place, the chance of failure, as handbooks give it. A distribution is cut at 1.

    Examples
    --------
    >>> import bnrel as br
    >>> br.PassFail(unreliability=br.LogNormal(median=1e-3, error_factor=5))
    PassFail(unreliability=LogNormal(median=0.001, error_factor=5))
    """

    reliability: Parameter | None = None
    unreliability: Parameter | None = field(default=None, kw_only=True)

    curve = LOGISTIC
    accepts = (Trials,)
    population = Beta
    example = "br.PassFail(br.Beta(9, 1))"

    def __post_init__(self) -> None:
        if self.reliability is not None and self.unreliability is not None:
            raise ModelError("Give PassFail a reliability or unreliability=, not both: one is 1 minus the other.")
        if self.reliability is not None:
            store(self, reliability=factor_parameter(self.reliability, "A reliability"))
        elif is_distribution(self.unreliability):
            store(self, unreliability=as_parameter(self.unreliability, "An unreliability", 0))
            if self.cut_off > 0.5:
                raise ModelError(
                    f"An unreliability lies between 0 and 1, but most of {self.unreliability!r} is above 1. "
                    "Give a probability, not a percentage; for a failure rate, use br.Exponential(rate=...)."
                )
        elif self.unreliability is not None:
            store(self, unreliability=factor_parameter(self.unreliability, "An unreliability"))

    @property
    def location_name(self) -> str:
        return "reliability" if self.unreliability is None else "unreliability"

    @cached_property
    def location(self) -> Parameter | None:
        if isinstance(self.unreliability, Distribution):
            return cut_at_one(self.unreliability)
        return self.reliability if self.unreliability is None else self.unreliability

    @property
    def cut_off(self) -> float:
        """The share of the prior on the unreliability that lay above 1."""
        return self.unreliability.sf(1.0) if isinstance(self.unreliability, Distribution) else 0.0

    def stretch(self, dispersion: Any) -> Any:
        return 1.0 if self.unreliability is None else -1.0

    def parameters(self, dispersion: Any) -> dict[str, Quantity]:
        return {"reliability": Quantity(LOGISTIC), "unreliability": Quantity(LOGISTIC, -1.0)}

    def default(self, dispersion: Any, known_dispersion: bool) -> Kernel:
        return BetaKernel(0.5, 0.5)

    def describe_default(self, known_dispersion: bool) -> str:
        return "Beta(0.5, 0.5)"

    def uniform(self, dispersion: Any) -> Kernel:
        return BetaKernel(1.0, 1.0)

    def kernel(self, prior: Distribution, dispersion: Any) -> Kernel | None:
        sign = self.stretch(dispersion)
        if isinstance(prior, Beta):
            return BetaKernel(prior.a, prior.b) if sign > 0 else BetaKernel(prior.b, prior.a)
        return NormalKernel(sign * prior.mu, prior.sd**-2) if isinstance(prior, LogitNormal) else None

    def _likelihood(self, observations: Sequence[Observation]) -> Likelihood:
        return _counts(observations)

    def chance(self, dispersion: Any, time: float | None, failing: bool = False) -> Measure:
        return Quantity(LOGISTIC, -1.0 if failing else 1.0)

    def probabilities(self, x: Any, dispersion: Any, time: float | None) -> tuple[Array, Array]:
        with np.errstate(over="ignore", divide="ignore"):
            odds = np.exp(x)
            return 1 / (1 + 1 / odds), 1 / (1 + odds)

    def __repr__(self) -> str:
        return call_text(self, ("unreliability",))


def _limit(value: object, what: str) -> float | Normal | None:
    if value is None or not is_distribution(value):
        return None if value is None else number(value, what)
    stress = native(as_parameter(value, what))  # type: ignore[arg-type]
    if not isinstance(stress, Normal):
        raise ModelError(f"{what} is a number, or a br.Normal for a random stress; got {value!r}.")
    return stress


@dataclass(frozen=True, repr=False, kw_only=True)
class Margin(Model):
    """A normal performance figure that must stay above `lower`, below `upper`, or between them.

    A limit that is a ``Normal`` is a random stress. Left out, `mean` and the log of `sd` have flat priors.

    Parameters
    ----------
    lower, upper : float or Normal, optional
        The limits; at least one is needed.
    mean, sd : float or distribution, optional
        Of the figure, from unit to unit.

    Examples
    --------
    >>> import bnrel as br
    >>> br.Margin(lower=10, sd=0.5)
    Margin(lower=10, sd=0.5)
    """

    lower: float | Normal | None = None
    upper: float | Normal | None = None
    mean: Parameter | None = None
    sd: Parameter | None = None
    curve = LINE
    dispersion_name = "sd"
    accepts = (Measurements, Trials)
    takes_edges = False
    example = "br.Margin(..., mean=br.Normal(10, sd=1), sd=br.LogNormal(median=0.3, sigma=0.5))"

    def __post_init__(self) -> None:
        store(self, lower=_limit(self.lower, "The lower limit"), upper=_limit(self.upper, "The upper limit"))
        if self.mean is not None:
            store(self, mean=as_parameter(self.mean, "A margin's mean"))
        if self.sd is not None:
            store(self, sd=positive_parameter(self.sd, "A margin's sd"))
        limits = self._limits()
        if not limits:
            raise ModelError("A Margin needs a limit: give lower=, upper= or both.")
        if len(limits) == 2 and limits[0][1] >= limits[1][1]:
            raise ModelError(f"The lower limit of {self!r} must be below its upper limit.")
        if len(limits) == 2 and limits[1][1] - limits[0][1] < 6 * math.hypot(limits[0][2], limits[1][2]):
            raise ModelError(
                f"The random limits of {self!r} can cross each other. Keep them 6 sd apart, or use one limit."
            )

    def _limits(self) -> list[tuple[float, float, float]]:
        """For each limit: +1 if it is the lower one, else −1; its mean; its sd."""
        return [
            (sign, limit.mu, limit.sd) if isinstance(limit, Normal) else (sign, limit, 0.0)
            for sign, limit in ((1.0, self.lower), (-1.0, self.upper))
            if limit is not None
        ]

    @property
    def location_name(self) -> str:
        return "mean"

    def default(self, dispersion: Any, known_dispersion: bool) -> Kernel:
        return FLAT

    def describe_default(self, known_dispersion: bool) -> str:
        return "flat in the mean"

    def kernel(self, prior: Distribution, dispersion: Any) -> Kernel | None:
        return NormalKernel(prior.mu, prior.sd**-2) if isinstance(prior, Normal) else None

    def _likelihood(self, observations: Sequence[Observation]) -> Likelihood:
        rows = [(v, w) for item, w, _ in observations if isinstance(item, Measurements) for v in item.values]
        sample, counts = NormalSample(*np.reshape(rows, (-1, 2)).T), _counts(observations)
        if counts.successes or counts.failures:
            return MarginEvidence(sample, counts, lambda x, dispersion: self.probabilities(x, dispersion, None))
        return sample

    def chance(self, dispersion: Any, time: float | None, failing: bool = False) -> Measure:
        sides = [
            Quantity(PROBIT, sign / np.hypot(dispersion, sd), -sign * limit / np.hypot(dispersion, sd))
            for sign, limit, sd in self._limits()
        ]
        if len(sides) == 1:
            return sides[0].complement() if failing else sides[0]

        def between(x: Any) -> Any:
            first, second = (side.slope * x + side.intercept for side in sides)
            near, far = np.minimum(first, second), np.maximum(first, second)
            return np.clip(special.ndtr(-near if failing else near) + (1 if failing else -1) * special.ndtr(-far), 0, 1)

        return between
