"""What `compare` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bnrel.analysis.bounds import Subject
from bnrel.inference.results import Doubt, Listing, data_frame


@dataclass(frozen=True)
class Method:
    """What one method gives.

    Attributes
    ----------
    name : str
    bayesian : bool
    lower, errors : tuple of float
        A bound and its numerical standard error for each confidence. Empty if it gives only an `estimate`.
    estimate : float or None
    warnings : tuple of str
        The method's own, and which data it leaves out.
    """

    name: str
    bayesian: bool
    lower: tuple[float, ...]
    errors: tuple[float, ...]
    estimate: float | None = None
    warnings: tuple[str, ...] = ()


class Comparison(Listing[Method]):
    """A `Method` for each that applies, ours first, with bounds at each of `confidences`.

    `skipped` maps each other method to the reason, and `notes` say what no classical method here uses.
    """

    def __init__(
        self,
        subject: Subject,
        confidences: Sequence[float],
        methods: Sequence[Method],
        skipped: Mapping[str, str],
        notes: Sequence[str],
        doubts: Sequence[Doubt],
    ) -> None:
        super().__init__(methods)
        self.subject, self.confidences, self.skipped = subject, tuple(confidences), dict(skipped)
        self.notes, self.doubts = tuple(notes), tuple(doubts)

    def to_pandas(self) -> Any:
        """A ``pandas.DataFrame`` with a row for each method and confidence."""
        return data_frame(
            [
                {
                    "method": method.name,
                    "bayesian": method.bayesian,
                    "confidence": confidence,
                    "lower": method.lower[place] if method.lower else None,
                    "error": method.errors[place] if method.lower else None,
                    "estimate": method.estimate,
                    "warnings": " ".join(method.warnings),
                }
                for method in self
                for place, confidence in enumerate(self.confidences)
            ]
        )
