"""Laws that turn a measured condition into a shift on the link scale: the shift is coefficient × covariate.

They are the life-stress relationships of accelerated testing (Nelson, Accelerated Testing, 1990).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Literal

from bnrel.errors import ModelError
from bnrel.model.checks import number, store
from bnrel.model.distributions.base import Parameter, as_parameter, call_text

#: One over Boltzmann's constant, in kelvin per eV.
_KELVIN_PER_EV = 11604.5


def as_conditions(conditions: object) -> dict[str, float]:
    """A mapping from the names of conditions to their values, checked."""
    if not isinstance(conditions, Mapping) or not all(isinstance(name, str) and name.strip() for name in conditions):
        raise ModelError(f'conditions= maps names to numbers, as in {{"temperature": 60}}; got {conditions!r}.')
    return {name: number(value, f"The condition {name!r}") for name, value in conditions.items()}


@dataclass(frozen=True, repr=False)
class Law(ABC):
    """How one condition acts on a device."""

    condition: str

    coefficient_name: ClassVar[str]
    #: Whether a higher value of the condition is known to be the harsher one.
    is_stress: ClassVar[bool] = True
    #: The law with a proper prior, for messages.
    example: ClassVar[str]

    def __post_init__(self) -> None:
        if not isinstance(self.condition, str) or not self.condition.strip():
            raise ModelError(f"{type(self).__name__} takes the name of a condition first, not {self.condition!r}.")
        if self.coefficient is not None:
            store(self, **{self.coefficient_name: as_parameter(self.coefficient, f"The {self.coefficient_name}")})

    @property
    def coefficient(self) -> Parameter | None:
        """The coefficient as it was given; None for a flat prior."""
        value: Parameter | None = getattr(self, self.coefficient_name)
        return value

    @property
    def _learned(self) -> bool:
        return not isinstance(self.coefficient, float)

    @abstractmethod
    def transform(self, value: float) -> float:
        """The condition on the scale where the law is a straight line. An impossible value is an error."""

    def covariate(self, value: float, reference: float) -> float:
        """What the coefficient is multiplied by, in going from `reference` to `value`."""
        return self.transform(value) - self.transform(reference)

    def __repr__(self) -> str:
        return call_text(self, ("unit", self.coefficient_name))


@dataclass(frozen=True, repr=False)
class Arrhenius(Law):
    """Heat speeds up failure: the shift is energy × 11604.5 × (1/T − 1/T₀), in eV and kelvin.

    Parameters
    ----------
    condition : str
        The name of the temperature.
    unit : {"C", "K", "F"}
        The unit that its values are in.
    energy : float or distribution, optional
        The activation energy in eV. Left out, it is learned under a flat prior.

    Examples
    --------
    >>> import bnrel as br
    >>> br.Arrhenius("temperature", unit="C", energy=br.Normal(0.7, sd=0.1))
    Arrhenius('temperature', unit='C', energy=Normal(0.7, sd=0.1))
    """

    _: KW_ONLY
    unit: Literal["C", "K", "F"]
    energy: Parameter | None = None

    coefficient_name = "energy"
    example = "energy=br.Normal(0.7, sd=0.2)"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.unit not in ("C", "K", "F"):
            raise ModelError(f'The unit of a temperature is "C", "K" or "F", not {self.unit!r}.')

    def transform(self, value: float) -> float:
        kelvin = {"K": value, "C": value + 273.15, "F": (value + 459.67) / 1.8}[self.unit]
        if kelvin <= 0:
            raise ModelError(
                f"{self.condition!r} is {value:g} {self.unit}, which is at or below absolute zero. "
                "Check the value, and unit= of br.Arrhenius."
            )
        return _KELVIN_PER_EV / kelvin


@dataclass(frozen=True, repr=False)
class PowerLaw(Law):
    """Life falls as a power of a stress: the shift is −exponent × log(v / v₀).

    Parameters
    ----------
    condition : str
        The name of the stress, whose values must be above 0.
    exponent : float or distribution, optional
        Left out, it is learned under a flat prior.

    Examples
    --------
    >>> import bnrel as br
    >>> br.PowerLaw("volts", exponent=3)
    PowerLaw('volts', exponent=3)
    """

    _: KW_ONLY
    exponent: Parameter | None = None

    coefficient_name = "exponent"
    example = "exponent=br.Normal(3, sd=1)"

    def transform(self, value: float) -> float:
        if value <= 0:
            raise ModelError(
                f"{self.condition!r} is {value:g}, but a power law needs values above 0. Check it, or use br.Linear."
            )
        return -math.log(value)


@dataclass(frozen=True, repr=False)
class Linear(Law):
    """A trend: the shift is slope × (v − v₀), so a negative slope means less reliable as v rises.

    Parameters
    ----------
    condition : str
    slope : float or distribution, optional
        The change in log-odds, or in log life, for one unit of the condition. Left out, it is learned under a
        flat prior.

    Examples
    --------
    >>> import bnrel as br
    >>> br.Linear("year", slope=br.Normal(0, sd=1))
    Linear('year', slope=Normal(0, sd=1))
    """

    _: KW_ONLY
    slope: Parameter | None = None

    coefficient_name = "slope"
    is_stress = False
    example = "slope=br.Normal(0, sd=<a plausible change for one unit>)"

    def transform(self, value: float) -> float:
        return value
