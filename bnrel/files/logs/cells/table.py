"""The cells of a log, whatever kind of file held them."""

import datetime
import numbers
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bnrel.errors import ModelError

MOST_BYTES = 50_000_000
MOST_ROWS = 1_000_000
MOST_CELLS = 20_000_000
TOO_LARGE = "Split it into several logs, or add up its rows."
ELAPSED = "elapsed"

#: Text without the spaces around it, or a number where a workbook stored one.
Cell = str | float


class Unreadable(str):
    """A workbook's cell that has no usable value. Its text says why, and what to do."""


class Quantity(float):
    """A stored number with the unit that its format shows. A stored duration is in seconds, with the unit `ELAPSED`."""

    unit: str

    def __new__(cls, value: float, unit: str) -> "Quantity":
        made = super().__new__(cls, value)
        made.unit = unit
        return made


class Row(NamedTuple):
    """A row that is not empty. `number` is its row in the sheet, or its first line in a text file."""

    number: int
    cells: list[Cell]


@dataclass
class Table:
    """Rows of cells, and what else the file tells about them."""

    name: str
    rows: list[Row]
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    #: Whether the first row is known to be the header, as in a DataFrame.
    headed: bool = False
    #: Whether a text file stops without a line end.
    open_ended: bool = False
    #: By row, the columns whose formula sums up or averages other rows.
    sums: dict[int, set[int]] = field(default_factory=dict)
    #: By row, the columns whose cell is merged with the one above and repeats its value.
    merged: dict[int, set[int]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def where(self) -> str:
        """The file, and the sheet if it has one."""
        return self.name if self.sheet is None else f"{self.name}, sheet {self.sheet!r}"

    def error(self, message: str, row: int | None = None, column: str | None = None) -> ModelError:
        """An error that names its place."""
        place = self.where + (f", row {row}" if row else "") + (f", column {column!r}" if column else "")
        return ModelError(f"{place}: {message}")


def cell_of(value: object) -> Cell:
    """A value that a workbook or a DataFrame stores, as a cell. Dates become ISO text."""
    if isinstance(value, str):
        return value.strip()
    if value is None or isinstance(value, bool):
        return "" if value is None else str(value)
    if isinstance(value, float | int | numbers.Real):
        return float(value)
    if isinstance(value, datetime.timedelta):
        return Quantity(value.total_seconds(), ELAPSED)
    return str(value).strip()


def read_frame(frame: Any) -> Table:
    """The rows of a pandas DataFrame, numbered from 1. An index that holds more than row numbers is a column."""
    import pandas as pd

    if frame.size > MOST_CELLS or len(frame) > MOST_ROWS:
        raise ModelError(f"The table is over the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells. {TOO_LARGE}")
    if any(name is not None for name in frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    labels = (label if isinstance(label, tuple) else (label,) for label in frame.columns)
    titles: list[Cell] = [" ".join(str(w) for w in words if not str(w).startswith("Unnamed: ")) for words in labels]
    values = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    rows = (Row(number, [cell_of(value) for value in row]) for number, row in enumerate(values, 1))
    return Table(
        "the table", [Row(0, titles), *(row for row in rows if row.cells.count("") < len(titles))], headed=True
    )


def text_of(cell: Cell) -> str:
    """A cell as it was typed."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def letter(index: int) -> str:
    """A column's name in a spreadsheet: A for 0."""
    return (letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def rows_text(numbers: list[int]) -> str:
    """Row numbers for a message, cut short."""
    rest = f" and {len(numbers) - 6:,} more" if len(numbers) > 6 else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:6]))}{rest}"
