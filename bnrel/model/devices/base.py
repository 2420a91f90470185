"""The base of all device models.

A model has a location, which edges act on through its link scale x, and may have a dispersion (a shape or a
spread). The engines know a model only through the methods of `Model`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from bnrel.model.checks import Array
from bnrel.model.devices.likelihoods import Likelihood, Observation
from bnrel.model.devices.ranges import Ranged
from bnrel.model.distributions.base import Distribution, Parameter, call_text
from bnrel.model.distributions.kernels import FLAT, Kernel
from bnrel.model.distributions.scales import Curve, Quantity

#: A function of x. The exact engines answer a `Quantity`; any other is answered from draws.
Measure = Callable[[Any], Any]
#: A unit's x, its dispersion and the time that it spends, in one phase.
Stage = tuple[Any, Any, float | None]


class Model(ABC):
    """How a device fails. Its methods serve the engines and are not part of the public interface."""

    #: The location parameter is ``curve(stretch(dispersion) · x)``.
    curve: ClassVar[Curve]
    dispersion_name: ClassVar[str | None] = None
    accepts: ClassVar[tuple[type, ...]]
    timed: ClassVar[bool] = False
    takes_edges: ClassVar[bool] = True
    #: The conjugate distribution, which a family's population may be.
    population: ClassVar[type[Distribution] | None] = None
    #: A model with a proper prior, for messages.
    example: ClassVar[str]

    @property
    @abstractmethod
    def location_name(self) -> str:
        """The name of the parameter that the link scale stands for."""

    @property
    def location(self) -> Parameter | None:
        """That parameter as it was given."""
        value: Parameter | None = getattr(self, self.location_name)
        return value

    @property
    def dispersion(self) -> Parameter | None:
        """The second parameter as it was given; 1 where the model has none."""
        return getattr(self, self.dispersion_name) if self.dispersion_name else 1.0

    def stretch(self, dispersion: Any) -> Any:
        """The factor between x and the score of the location parameter."""
        return 1.0

    @abstractmethod
    def default(self, dispersion: Any, known_dispersion: bool) -> Kernel:
        """The noninformative prior."""

    @abstractmethod
    def describe_default(self, known_dispersion: bool) -> str:
        """The noninformative prior in a few words."""

    def uniform(self, dispersion: Any) -> Kernel:
        """The prior that is flat in the parameter that the likelihood is conjugate in."""
        return FLAT

    @abstractmethod
    def kernel(self, prior: Distribution, dispersion: Any) -> Kernel | None:
        """A prior on the location parameter as a conjugate kernel, if it is one."""

    @abstractmethod
    def _likelihood(self, observations: Sequence[Observation]) -> Likelihood:
        """The likelihood of evidence whose counts are exact."""

    def likelihood(self, observations: Sequence[Observation]) -> Likelihood:
        """All the evidence on one node."""
        if any(item.ranged for item, _, _ in observations):
            return Ranged(observations, self._likelihood)
        return self._likelihood(observations)

    @abstractmethod
    def chance(self, dispersion: Any, time: float | None, failing: bool = False) -> Measure:
        """The reliability, or with `failing` the unreliability."""

    def probabilities(self, x: Any, dispersion: Any, time: float | None) -> tuple[Array, Array]:
        """The reliability and the unreliability, each with its own digits."""
        return self.chance(dispersion, time)(x), self.chance(dispersion, time, failing=True)(x)

    def survive(self, stages: Sequence[Stage], age: float = 0.0) -> tuple[Array, Array]:
        """The same for one unit through several phases: it is demanded once in each, whatever its `age`."""
        r, q = self.probabilities(*stages[0])
        for stage in stages[1:]:
            passed, failed = self.probabilities(*stage)
            r, q = r * passed, q + r * failed
        return r, q

    def parameters(self, dispersion: Any) -> dict[str, Quantity]:
        """The parameters that depend on x, by name."""
        return {self.location_name: Quantity(self.curve, self.stretch(dispersion))}

    def __repr__(self) -> str:
        return call_text(self)
