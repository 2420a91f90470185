"""The plain records in which a posterior reports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from bnrel.display import Displayed
from bnrel.errors import BnrelError
from bnrel.model.records import Age, Requirement
from bnrel.model.relations import OneWay

Item = TypeVar("Item")


def data_frame(rows: Sequence[Mapping[str, Any]], columns: Sequence[str] = ()) -> Any:
    """A ``pandas.DataFrame`` of these rows. `columns` are its columns if there is no row."""
    try:
        import pandas
    except ImportError:
        raise BnrelError("to_pandas needs pandas. Install it with: pip install pandas") from None
    return pandas.DataFrame(list(rows), columns=None if rows else list(columns))


class Listing(Displayed, Sequence[Item], Generic[Item]):
    """Records that read like a list, and print as a table."""

    #: The columns of a data frame that has no row.
    _columns: Sequence[str] = ()

    def __init__(self, items: Sequence[Item]) -> None:
        self._items = tuple(items)

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: Any) -> Any:
        return self._items[index]

    def to_pandas(self) -> Any:
        """The records as a ``pandas.DataFrame``, a row for each."""
        return data_frame([vars(item) for item in self._items], self._columns)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._items == tuple(other)

    def __repr__(self) -> str:
        return self._text(f"{type(self).__name__}({list(self._items)!r})")


@dataclass(frozen=True)
class Row:
    """The reliability of one name in one profile.

    Attributes
    ----------
    name, kind : str
    profile : str or None
        None for a mission, and where no profile is declared.
    time : float or None
        The mission time, where the reliability depends on one.
    confidence : float
    lower, mean, sd : float or None
        None where there is no answer; `note` then says why.
    unreliability, mean_unreliability : float or None
        One minus `lower` and one minus `mean`, with their own digits.
    method : str or None
    error, mean_error : float or None
        The numerical standard errors of `lower` and of `mean`.
    note : str or None
    quantity : str
        "reliability"; or "mean life" in the verdict on one, where the figures are times and there is no unreliability.
    age : float, mapping or None
        The age of the units, where a requirement gives one.
    """

    name: str
    kind: str
    profile: str | None
    time: float | None
    confidence: float
    lower: float | None = None
    mean: float | None = None
    sd: float | None = None
    unreliability: float | None = None
    mean_unreliability: float | None = None
    method: str | None = None
    error: float | None = None
    mean_error: float | None = None
    note: str | None = None
    quantity: str = "reliability"
    age: Age = None


@dataclass(frozen=True)
class Verdict:
    """Whether a requirement is `met`. It is `close` when the bound is within three numerical errors of it."""

    requirement: Requirement
    row: Row
    met: bool
    close: bool
    #: The doubts that bear on it.
    doubts: tuple["Doubt", ...] = ()


@dataclass(frozen=True)
class Doubt:
    """A reason to distrust an answer that was computed correctly, with what to do about it.

    `kind` is its name in the manual's page on warnings, such as "conflict", "default decides" or "no data".
    """

    kind: str
    name: str
    profile: str | None
    message: str

    def __str__(self) -> str:
        return self.message


class Table(Listing[Row]):
    """A `Row` for each name and profile, with the `verdicts` on the requirements and the `doubts` that apply."""

    _columns = tuple(Row.__annotations__)

    def __init__(
        self,
        title: str,
        confidence: float,
        rows: Sequence[Row],
        verdicts: Sequence[Verdict],
        doubts: Sequence[Doubt],
        time_unit: str | None = None,
    ) -> None:
        super().__init__(rows)
        self.time_unit = time_unit
        self.title, self.confidence, self.verdicts, self.doubts = title, confidence, tuple(verdicts), tuple(doubts)


@dataclass(frozen=True)
class Source:
    """What one parent did for a node.

    For ``Inherit`` and ``Weighted`` the weights are its shares of the mixture, before and after the node's data.
    For ``Discount`` they are the factor's means. A source is `overruled` when its weight fell from at least 0.2 to
    under a fifth of that. `credibility` is that of a ``Weighted`` edge, as given or as computed for "overlap".
    """

    parent: str
    profile: str | None
    relation: OneWay
    prior_weight: float
    posterior_weight: float
    credibility: float | None = None

    @property
    def overruled(self) -> bool:
        return self.prior_weight >= 0.2 and self.posterior_weight < self.prior_weight / 5


@dataclass(frozen=True)
class Worth:
    """How much testing all that is known apart from a node's own data amounts to.

    Attributes
    ----------
    amount : float
        By the posterior's mean and variance.
    unit : str
        "trials" or "time".
    matching : float or None
        By its bound: the further testing without failure that the node's own data would need to reach that bound
        alone. It is 0 if all else lowers the bound, and None where no such testing gives a bound.
    """

    amount: float
    unit: str
    matching: float | None = None


@dataclass(frozen=True)
class Conflict:
    """A node's data against all else that is known of it.

    Attributes
    ----------
    name : str
    profile : str or None
    p_value, error : float
        Twice the smaller predictive tail, and its numerical standard error.
    worse : bool
        Whether the data are worse than predicted. For a margin: lower, or more scattered.
    message : str
        What disagrees, and what to do about it.
    """

    name: str
    profile: str | None
    p_value: float
    error: float
    worse: bool
    message: str

    def __str__(self) -> str:
        return self.message


class Conflicts(Listing[Conflict]):
    """The checks with a p-value under `level`, the smallest first. `checks` says how many were made."""

    _columns = tuple(Conflict.__annotations__)

    def __init__(self, found: Sequence[Conflict], checks: int, level: float) -> None:
        super().__init__(found)
        self.checks, self.level = checks, level
