"""The cells of a log, whatever kind of file held them."""

from dataclasses import dataclass, field
from typing import NamedTuple

from bnrel.errors import ModelError

MOST_BYTES = 50_000_000
MOST_ROWS = 1_000_000
MOST_CELLS = 20_000_000
TOO_LARGE = "Split it into several logs, or add up its rows."

#: Text without the spaces around it, or a number where a workbook stored one.
Cell = str | float


class Unreadable(str):
    """A workbook's cell that has no usable value. Its text says why, and what to do."""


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
