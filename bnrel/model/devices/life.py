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
from bnrel.model.devices.censoring import LognormalEvidence, NormalEvidence, WeibullEvidence
from bnrel.model.devices.likelihoods import Likelihood, Observation
from bnrel.model.distributions.base import Distribution, Parameter, as_parameter
from bnrel.model.distributions.kernels import FLAT, GammaKernel, Kernel, NormalKernel
from bnrel.model.distributions.named import Gamma, LogNormal, Normal, positive_parameter
from bnrel.model.distributions.scales import EXP, LINE, PROBIT, SURVIVAL, Curve, Quantity, exp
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

    @abstractmethod
    def cumulative_hazard(self, x: Any, dispersion: Any, time: Any, age: float = 0.0) -> Array:
        """−log of the chance that a unit of this `age` lasts a further `time`, which may be an array."""

    @abstractmethod
    def hazard_rate(self, x: Any, dispersion: Any, time: Any) -> Array:
        """The failure rate at `time`, which is above 0 and may be an array."""

    def used(self, dispersion: Any, time: float, age: float, failing: bool = False) -> Measure:
        """`chance` for a unit that works at `age`: R(age + time) ÷ R(age)."""
        return lambda x: _chances(self.cumulative_hazard(x, dispersion, time, age))[failing]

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

    def survive(self, stages: Sequence[Stage], age: float = 0.0) -> tuple[Array, Array]:
        """Wear adds up as Σ time ÷ scale, before the shape is applied. The `age` was reached as in the first phase."""
        first, dispersion, _ = stages[0]
        spent = [math.log(time) - x for x, _, time in stages if time]
        if not spent or (len(stages) == 1 and not age):
            return self.probabilities(*stages[0])
        wear = np.logaddexp.reduce(np.broadcast_arrays(*spent))
        if age:
            return _chances(self.cumulative_hazard(first, dispersion, exp(first + wear), age))
        return self.probabilities(-wear, dispersion, 1.0)


def _chances(hazard: Array) -> tuple[Array, Array]:
    return np.exp(-hazard), -np.expm1(-hazard)


def _normal_hazard(z: Any) -> Array:
    """The hazard rate of the standard normal distribution."""
    return np.asarray(math.sqrt(2 / math.pi) / special.erfcx(np.maximum(z, -37) / math.sqrt(2)))


def _normal_hazard_over(start: Any, step: Any) -> Array:
    """Its integral from `start` to `start` + `step`. Over a short step, a difference would lose its digits."""
    short = step * (_normal_hazard(start) + 4 * _normal_hazard(start + step / 2) + _normal_hazard(start + step)) / 6
    return np.asarray(np.where(step < 1e-3, short, special.log_ndtr(-start) - special.log_ndtr(-start - step)))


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

    def _likelihood(self, observations: Sequence[Observation]) -> Likelihood:
        return WeibullEvidence(observations)

    def failure_rate(self, dispersion: Any, time: float | None) -> Measure:
        if np.all(dispersion == 1):
            return Quantity(EXP, -1.0)
        if not time:
            return lambda x: np.where(dispersion > 1, 0.0, math.inf) + np.zeros(np.shape(x))
        return Quantity(EXP, -dispersion, np.log(dispersion) + (dispersion - 1) * math.log(time))

    @staticmethod
    def _log_wear(shape: Any, time: Any, age: float) -> Any:
        """The log of (age + time)^shape − age^shape."""
        with np.errstate(divide="ignore"):
            if not age:
                return shape * np.log(time)
            return shape * np.log(age + time) + np.log(-np.expm1(-shape * np.log1p(time / age)))

    def cumulative_hazard(self, x: Any, dispersion: Any, time: Any, age: float = 0.0) -> Array:
        return np.asarray(exp(self._log_wear(dispersion, time, age) - dispersion * x))

    def hazard_rate(self, x: Any, dispersion: Any, time: Any) -> Array:
        return np.asarray(dispersion / time * self.cumulative_hazard(x, dispersion, time))

    def used(self, dispersion: Any, time: float, age: float, failing: bool = False) -> Measure:
        surviving = Quantity(SURVIVAL, dispersion, -self._log_wear(dispersion, time, age))
        return surviving.complement() if failing else surviving

    def mean_life(self, dispersion: Any) -> Quantity:
        return Quantity(EXP, 1.0, special.gammaln(1 + 1 / dispersion))

    def parameters(self, dispersion: Any) -> dict[str, Quantity]:
        return {"scale": Quantity(EXP), "rate": Quantity(EXP, -dispersion)}


@dataclass(frozen=True, repr=False, kw_only=True)
class Exponential(_Extreme):
    """A device with a constant failure rate. Left out, `rate` has the prior ∝ rate^-½.

    Parameters
    ----------
    rate : float or distribution, optional
        Failures for one unit of time.

    Examples
    --------
    >>> import bnrel as br
    >>> br.Exponential(rate=br.Gamma(shape=2, rate=200))
    Exponential(rate=Gamma(shape=2, rate=200))
    """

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

    Parameters
    ----------
    shape : float or distribution
        Above 1 for wear, below 1 for early failures.
    scale, rate : float or distribution, optional
        The characteristic life, or in its place the rate.

    Examples
    --------
    >>> import bnrel as br
    >>> br.Weibull(shape=br.LogNormal(median=2, sigma=0.4))
    Weibull(shape=LogNormal(median=2, sigma=0.4))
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
    """A device whose log life is normal with sd `sigma`. Left out, the logs of both parameters have flat priors.

    Parameters
    ----------
    median, sigma : float or distribution, optional

    Examples
    --------
    >>> import bnrel as br
    >>> br.LognormalLife(sigma=0.8)
    LognormalLife(sigma=0.8)
    """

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

    def _likelihood(self, observations: Sequence[Observation]) -> Likelihood:
        return LognormalEvidence(observations)

    def failure_rate(self, dispersion: Any, time: float | None) -> Measure:
        if not time:
            return lambda x: np.zeros(np.shape(x))

        return lambda x: self.hazard_rate(x, dispersion, time)

    def cumulative_hazard(self, x: Any, dispersion: Any, time: Any, age: float = 0.0) -> Array:
        if age:
            return _normal_hazard_over((math.log(age) - x) / dispersion, np.log1p(time / age) / dispersion)
        with np.errstate(divide="ignore"):
            return np.asarray(-special.log_ndtr((x - np.log(time)) / dispersion))

    def hazard_rate(self, x: Any, dispersion: Any, time: Any) -> Array:
        return np.asarray(_normal_hazard((np.log(time) - x) / dispersion) / (dispersion * time))

    def mean_life(self, dispersion: Any) -> Quantity:
        return Quantity(EXP, 1.0, dispersion**2 / 2)


@dataclass(frozen=True, repr=False, kw_only=True)
class NormalLife(LifeModel):
    """A device that wears out around one age: its life is normal. Like `Margin`, it takes no edges.

    The distribution is not cut at 0: what lies below counts as failing at once.

    Parameters
    ----------
    mean, sd : float or distribution, optional
        Of the life. Left out, the mean and the log of the sd have flat priors.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network()
    >>> net.device("brush", br.NormalLife())
    >>> net.observe("brush", br.Lifetimes(failures=[402, 395, 411, 388, 407, 399, 416, 393]))
    >>> round(br.infer(net).mean_life("brush").lower(0.9))
    397
    """

    mean: Parameter | None = None
    sd: Parameter | None = None

    curve = LINE
    dispersion_name = "sd"
    survival = PROBIT
    takes_edges = False
    example = "br.NormalLife(mean=br.Normal(<a typical life>, sd=...), sd=br.LogNormal(median=..., sigma=0.5))"

    def __post_init__(self) -> None:
        if self.mean is not None:
            store(self, mean=as_parameter(self.mean, "NormalLife's mean"))
        if self.sd is not None:
            store(self, sd=positive_parameter(self.sd, "NormalLife's sd"))

    @property
    def location_name(self) -> str:
        return "mean"

    def steepness(self, dispersion: Any) -> Any:
        return 1 / dispersion

    def default(self, dispersion: Any, known_dispersion: bool) -> Kernel:
        return FLAT

    def describe_default(self, known_dispersion: bool) -> str:
        return "flat in the mean"

    def kernel(self, prior: Distribution, dispersion: Any) -> Kernel | None:
        return NormalKernel(prior.mu, prior.sd**-2) if isinstance(prior, Normal) else None

    def _likelihood(self, observations: Sequence[Observation]) -> Likelihood:
        return NormalEvidence(observations)

    def chance(self, dispersion: Any, time: float | None, failing: bool = False) -> Measure:
        if not time:
            return super().chance(dispersion, time, failing)
        surviving = Quantity(PROBIT, 1 / dispersion, -time / dispersion)
        return surviving.complement() if failing else surviving

    def survive(self, stages: Sequence[Stage], age: float = 0.0) -> tuple[Array, Array]:
        """Each phase goes on from the same chance of having failed, so wear adds up as Σ time ÷ sd."""
        x, sd, _ = stages[0]
        return _chances(self.cumulative_hazard(x, sd, sum((time or 0) * sd / own for _, own, time in stages), age))

    def cumulative_hazard(self, x: Any, dispersion: Any, time: Any, age: float = 0.0) -> Array:
        if age:
            return _normal_hazard_over((age - x) / dispersion, time / dispersion)
        return np.where(time > 0, -special.log_ndtr((x - time) / dispersion), 0.0)

    def hazard_rate(self, x: Any, dispersion: Any, time: Any) -> Array:
        return np.asarray(_normal_hazard((time - x) / dispersion) / dispersion)

    def failure_rate(self, dispersion: Any, time: float | None) -> Measure:
        return lambda x: self.hazard_rate(x, dispersion, time or 0.0)

    def mean_life(self, dispersion: Any) -> Quantity:
        return Quantity(LINE)

    def life(self, dispersion: Any, reliability: float) -> Quantity:
        return Quantity(LINE, 1.0, -special.ndtri(reliability) * dispersion)
