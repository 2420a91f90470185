"""Numbers as people write them, and the question of what 1,200 means."""

import math
import re
from collections.abc import Iterable

from bnrel.errors import ModelError
from bnrel.files.logs.table import Cell
from bnrel.files.logs.vocabulary import COUNT_UNITS, TIME_UNITS, fold
from bnrel.files.reading import brief

_WIDE = str.maketrans("０１２３４５６７８９．，－＋−％\u00a0\u202f\u2009’", "0123456789.,-+-%   '")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_SUFFIX = re.compile(r"(.*[\d.]) ?([^\d\s.,]+)\.?")
_DATE = re.compile(
    r"\d{1,4}[-/.年]\d{1,2}[-/.月]\d{1,4}.*|\d{1,2}[-/. ]+[a-z]{3}.*|[a-z]{3}[-/. ]+\d+|\d+:\d\d.*|\d+月\d+日"
)


def split_unit(text: str) -> tuple[str, str]:
    """The figure in a cell, and whatever unit follows it."""
    text = text.translate(_WIDE).removeprefix("'")
    match = _SUFFIX.fullmatch(text) if len(text) < 100 and not text[-1:].isdigit() else None
    return (match[1], fold(match[2])) if match else (text, "")


def readings(figure: str) -> dict[str, float]:
    """The value of a figure under each decimal mark that it can have been written with."""
    return {
        mark: float(re.sub(f"[{other} ']", "", figure).replace(",", "."))
        for mark, other in (".,", ",.")
        if _FORMS[mark].fullmatch(figure)
    }


def possible_values(cell: Cell) -> list[float]:
    """What a cell may be worth, before the decimal mark is known; nothing if it is not a number."""
    return list(readings(split_unit(cell)[0]).values()) if isinstance(cell, str) else [cell]


class Numbers:
    """Reads the numbers of one log, whose `cells` may show which decimal mark it uses."""

    def __init__(self, cells: Iterable[Cell], decimal: str | None, delimiter: str | None) -> None:
        self.stated, self.delimiter = decimal, delimiter
        marked = {cell for cell in cells if isinstance(cell, str) and not cell.isdigit()}
        self._readings = {text: readings(split_unit(text)[0]) for text in marked}
        self.shown = {mark for found in self._readings.values() if len(found) == 1 for mark in found}
        self.decimal = decimal or (next(iter(self.shown)) if len(self.shown) == 1 else None)
        #: A figure such as 1.234 that was read with a decimal point for want of anything better.
        self.assumed: str | None = None

    def real(self, cell: Cell, whole: bool = False) -> tuple[float, str]:
        """A cell's value and its unit."""
        if not isinstance(cell, str):
            return cell, ""
        if cell.isascii() and cell.isdigit() and len(cell) < 300:
            return float(cell), ""
        figure, unit = split_unit(cell)
        found = self._readings.get(cell) or readings(figure)
        if not found or not all(map(math.isfinite, found.values())) or unit.startswith(("-", "/")):
            raise ModelError(_not_a_number(cell))
        if self.stated and self.stated not in found:
            raise ModelError(f"{brief(cell)} is not a number under decimal={self.stated!r}. Correct one of the two.")
        if len(set(found.values())) == 1:
            return next(iter(found.values())), unit
        return found[self.decimal or self._guess(figure, found, whole)], unit

    def _guess(self, figure: str, found: dict[str, float], whole: bool) -> str:
        if "." in figure and not self.shown and self.delimiter == ",":
            return "."
        if "." in figure and not self.shown and self.delimiter != ";" and not whole:
            self.assumed = self.assumed or figure
            return "."
        integral = [mark for mark, value in found.items() if whole and value.is_integer()]
        if len(integral) == 1 or (integral and self.delimiter == "," and not self.shown):
            return "." if "," in figure else ","
        raise ModelError(
            f"{figure!r} is {found['.']:g} if decimals follow a point, and {found[',']:g} if they follow a comma. "
            "Say which with decimal='.' or decimal=','."
        )

    def plain(self, cell: Cell) -> float:
        """A number without a unit."""
        value, unit = self.real(cell)
        if unit:
            raise ModelError(f"{brief(cell)} is not a plain number. Write only the figure; a unit goes in the header.")
        return value

    def share(self, cell: Cell) -> float:
        """A number, which may be a percentage."""
        value, unit = self.real(cell)
        return value / 100 if unit == "%" else self.plain(cell)

    def whole(self, cell: Cell) -> int:
        """A count."""
        value, unit = self.real(cell, whole=True)
        if (unit and unit not in COUNT_UNITS) or value < 0 or abs(value - round(value)) > 1e-9 or value > 2**53:
            raise ModelError(f"a count must be a whole number of 0 or more, not {brief(cell)}.")
        return round(value)

    def time(self, cell: Cell) -> tuple[float, str | None]:
        """A time and its unit, if the cell has one."""
        value, unit = self.real(cell)
        if unit and unit not in TIME_UNITS:
            raise ModelError(f"{brief(cell)} is not a time. Write only the figure, with any status in its own column.")
        if value < 0:
            raise ModelError(f"a time must be 0 or more, not {value:g}.")
        return value, TIME_UNITS.get(unit)


def _not_a_number(text: str) -> str:
    if _DATE.fullmatch(fold(text)):
        return (
            f"{brief(text)} is a date or a time of day, which a spreadsheet may have made from a number. "
            "Write the number, or leave the column out with columns=."
        )
    return f"{brief(text)} is not a number. Correct it, or delete the row."
