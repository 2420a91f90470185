"""The records that the results of all analyses are made of."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from bnrel.display import Displayed
from bnrel.model.records import Age


@dataclass(frozen=True)
class Bound:
    """A lower bound on a reliability, or on a mean life.

    Attributes
    ----------
    lower, unreliability : float or None
        The bound, and one minus it with its own digits. None where there is no answer; `note` then says why.
        A mean life has no `unreliability`.
    error : float
        Its numerical standard error.
    method : str or None
    converged : bool
        False if the sampling behind it did not converge, so that it must not be used.
    note : str or None
    """

    lower: float | None = None
    unreliability: float | None = None
    error: float = 0.0
    method: str | None = None
    converged: bool = True
    note: str | None = None

    @property
    def height(self) -> float:
        """The bound, less 1 for a reliability so that differences keep their digits. Infinite where there is none."""
        return -self.unreliability if self.unreliability is not None else math.inf if self.lower is None else self.lower


@dataclass(frozen=True, kw_only=True)
class Point(Bound):
    """The bound at one `value` of an input, or after that amount of testing."""

    value: float


@dataclass(frozen=True)
class Subject:
    """What was asked about, and its `bound` in the network as it is declared.

    Attributes
    ----------
    label : str
        The question in words.
    quantity : {"reliability", "mean life"}
    required : float or None
        The required value of that quantity, if there is one.
    conditions : mapping or None
        Those that differ from the profile's.
    age : float, mapping or None
        The age of used units.
    """

    name: str
    profile: str | None
    time: float | None
    label: str
    confidence: float
    required: float | None
    bound: Bound
    quantity: str = "reliability"
    conditions: Mapping[str, float] | None = None
    age: Age = None
    time_unit: str | None = None


class Printed(Displayed):
    """A result that is not a list, and prints as a short report."""

    def __repr__(self) -> str:
        return self._text(f"<{type(self).__name__}>")
