"""The records that the results of all analyses are made of."""

from dataclasses import dataclass

from bnrel.display import Displayed


@dataclass(frozen=True)
class Bound:
    """A lower bound on a reliability.

    Attributes
    ----------
    lower, unreliability : float or None
        The bound, and one minus it with its own digits. None where there is no answer; `note` then says why.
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


@dataclass(frozen=True, kw_only=True)
class Point(Bound):
    """The bound at one `value` of an input, or after that amount of testing."""

    value: float


@dataclass(frozen=True)
class Subject:
    """What was asked about, and its `bound` in the network as it is declared.

    `label` says it in words, and `required` is the required reliability, if there is one.
    """

    name: str
    profile: str | None
    time: float | None
    label: str
    confidence: float
    required: float | None
    bound: Bound


class Printed(Displayed):
    """A result that is not a list, and prints as a short report."""

    def __repr__(self) -> str:
        return self._text(f"<{type(self).__name__}>")
