"""Device models with a life: their x is the log of a characteristic life."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from bnrel.errors import ModelError
from bnrel.model.checks import Array, store
from bnrel.model.devices.base import Measure, Model, Stage
from bnrel.model.devices.censoring import LognormalEvidence, Observation, WeibullEvidence
from bnrel.model.devices.likelihoods import Likelihood
from bnrel.model.distributions.base import Distribution, Parameter
from bnrel.model.distributions.kernels import FLAT, GammaKernel, Kernel, NormalKernel
from bnrel.model.distributions.named import Gamma, LogNormal, normal_logpdf, positive_parameter
from bnrel.model.distributions.scales import EXP, PROBIT, SURVIVAL, Curve, Quantity
from bnrel.model.evidence import Exposure, Lifetimes, Trials


class LifeModel(Model):
    """The reliability at time t is ``survival(steepness · (x − log t))``."""

    curve = EXP
    timed = True
    accepts: ClassVar[tuple[type, ...]] = (Lifetimes, Trials)
    survival: ClassVar[Curve]

    def __post_init__(self) -> None:
        given = {name: value for name, value in vars(self).items() if value is not None}
        store(self, **{name: positive_parameter(v, f"{type(self).__name__}'s {name}") for name, v in given.items()})

    @abstractmethod
    def steepness(self, dispersion: Any) -> Any:
        """One over the spread of the log of a life."""

    @abstractmethod
    def failure_rate(self, dispersion: Any, time: float | None) -> Measure:
        """The hazard rate at `time`."""

    @abstractmethod
    def mean_life(self, dispersion: Any) -> Quantity:
        """The mean time to failure."""

    def life(self, dispersion: Any, reliability: float) -> Quantity:
        """The time at which the reliability has fallen to `reliability`."""
        return Quantity(EXP, 1.0, -self.survival.inverse(reliability) / self.steepness(dispersion))

    def kernel(self, prior: Distribution, dispersion: Any) -> Kernel | None:
        stretch = self.stretch(dispersion)
        if isinstance(prior, Gamma) and self.location_name == "rate":
            return GammaKernel(prior.shape, np.log(prior.rate), -stretch)
        if isinstance(prior, LogNormal):
            return NormalKernel(math.log(prior.scale) / stretch, (stretch / prior.sigma) ** 2)
        return None

    def chance(self, dispersion: Any, time: float | None, failing: bool = False) -> Measure:
        if not time:
            return lambda x: np.full(np.shape(x), float(not failing))
        k = self.steepness(dispersion)
        surviving = Quantity(self.survival, k, -k * math.log(time))
        return surviving.complement() if failing else surviving

    def survive(self, stages: Sequence[Stage]) -> tuple[Array, Array]:
        """Wear adds up as Σ time ÷ scale, before the shape is applied."""
        spent = [math.log(time) - x for x, _, time in stages if time]
        if len(stages) == 1 or not spent:
            return self.probabilities(*stages[0])
        return self.probabilities(-np.logaddexp.reduce(np.broadcast_arrays(*spent)), stages[0][1], 1.0)


class _Extreme(LifeModel):
    """What the exponential and Weibull models share."""

    survival = SURVIVAL
    population = Gamma

    def steepness(self, dispersion: Any) -> Any:
        return dispersion

    def stretch(self, dispersion: Any) -> Any:
        return -dispersion if self.location_name == "rate" else 1.0

    def default(self, dispersion: Any, known_dispersion: bool) -> Kernel:
        return GammaKernel(0.5, -math.inf, dispersion) if known_dispersion else FLAT

    def describe_default(self, known_dispersion: bool) -> str:
        return "∝ rate^-½" if known_dispersion else "flat in log scale"

    def uniform(self, dispersion: Any) -> Kernel:
        return GammaKernel(1.0, -math.inf, dispersion)

    def likelihood(self, observations: Sequence[Observation]) -> Likelihood:
        return WeibullEvidence(observations)

    def failure_rate(self, dispersion: Any, time: float | None) -> Measure:
        if np.all(dispersion == 1):
            return Quantity(EXP, -1.0)
        if not time:
            return lambda x: np.where(dispersion > 1, 0.0, math.inf) + np.zeros(np.shape(x))
        return Quantity(EXP, -dispersion, np.log(dispersion) + (dispersion - 1) * math.log(time))

    def mean_life(self, dispersion: Any) -> Quantity:
        return Quantity(EXP, 1.0, special.gammaln(1 + 1 / dispersion))

    def parameters(self, dispersion: Any) -> dict[str, Quantity]:
        return {"scale": Quantity(EXP), "rate": Quantity(EXP, -dispersion)}


@dataclass(frozen=True, repr=False, kw_only=True)
class Exponential(_Extreme):
    """A device with a constant failure rate. Left out, `rate` has the prior ∝ rate^-½."""

    rate: Parameter | None = None
    accepts = (Exposure, Lifetimes, Trials)
    example = "br.Exponential(rate=br.LogNormal(median=<a typical rate>, error_factor=10))"

    @property
    def location_name(self) -> str:
        return "rate"


@dataclass(frozen=True, repr=False, kw_only=True)
class Weibull(_Extreme):
    """A device that wears: its reliability is exp(−(t / scale)^shape), and rate = scale^−shape.

    `shape` is required, unless a shift or a family supplies it. With both `scale` and `rate` left out, the
    prior is ∝ rate^-½ for a known shape, and flat in log scale for an unknown one.
    """

    shape: Parameter | None = None
    scale: Parameter | None = None
    rate: Parameter | None = None
    dispersion_name = "shape"
    example = "br.Weibull(shape=..., scale=br.LogNormal(median=<a typical life>, error_factor=10))"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scale is not None and self.rate is not None:
            raise ModelError("Give Weibull scale= or rate=, not both: rate is scale^-shape.")

    @property
    def location_name(self) -> str:
        return "scale" if self.rate is None else "rate"


@dataclass(frozen=True, repr=False, kw_only=True)
class LognormalLife(LifeModel):
    """A device whose log life is normal with sd `sigma`. Left out, the logs of both parameters have flat priors."""

    median: Parameter | None = None
    sigma: Parameter | None = None
    dispersion_name = "sigma"
    survival = PROBIT
    example = (
        "br.LognormalLife(median=br.LogNormal(median=<a typical life>, error_factor=10), "
        "sigma=br.LogNormal(median=1, sigma=0.5))"
    )

    @property
    def location_name(self) -> str:
        return "median"

    def steepness(self, dispersion: Any) -> Any:
        return 1 / dispersion

    def default(self, dispersion: Any, known_dispersion: bool) -> Kernel:
        return FLAT

    def describe_default(self, known_dispersion: bool) -> str:
        return "flat in log median"

    def likelihood(self, observations: Sequence[Observation]) -> Likelihood:
        return LognormalEvidence(observations)

    def failure_rate(self, dispersion: Any, time: float | None) -> Measure:
        if not time:
            return lambda x: np.zeros(np.shape(x))

        def hazard(x: Any) -> Any:
            z = (x - math.log(time)) / dispersion
            return np.exp(normal_logpdf(z, 0, 1) - special.log_ndtr(z)) / (dispersion * time)

        return hazard

    def mean_life(self, dispersion: Any) -> Quantity:
        return Quantity(EXP, 1.0, dispersion**2 / 2)
