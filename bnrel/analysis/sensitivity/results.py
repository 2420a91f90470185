"""What `sensitivity` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bnrel.analysis.bounds import Bound, Point, Subject
from bnrel.inference.results import Doubt, Listing, data_frame


@dataclass(frozen=True)
class Limit:
    """A `value` at which the verdict changes, with its numerical `error`. The requirement is met above it, or below."""

    value: float
    error: float
    met_above: bool


@dataclass(frozen=True)
class Sweep:
    """The bound as one `input` moves. `declared` is its value in the network, or None if that is a distribution."""

    input: str
    declared: float | None
    points: tuple[Point, ...]
    limits: tuple[Limit, ...]


@dataclass(frozen=True, kw_only=True)
class Worst(Bound):
    """The lowest bound found within the inputs' intervals, the `values` that give it, and how many were `tried`."""

    values: Mapping[str, float]
    tried: int


class Sensitivity(Listing[Sweep]):
    """A `Sweep` for each input, and the `worst` bound if intervals were given. `inputs` names all there are."""

    def __init__(
        self,
        subject: Subject,
        sweeps: Sequence[Sweep],
        worst: Worst | None,
        inputs: Sequence[str],
        doubts: Sequence[Doubt],
    ) -> None:
        super().__init__(sweeps)
        self.subject, self.worst, self.inputs, self.doubts = subject, worst, tuple(inputs), tuple(doubts)

    def to_pandas(self) -> Any:
        """A ``pandas.DataFrame`` with a row for each value of each input, and its bound."""
        rows = [
            {"input": sweep.input, "value": point.value, "as_declared": point.value == sweep.declared, **vars(point)}
            for sweep in self
            for point in sweep.points
        ]
        return data_frame(rows, ["input", "value", "as_declared", *Bound.__annotations__])
