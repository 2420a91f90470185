"""Numbers, times and dates as people write them: what 1,200 means, and in which unit."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from bnrel.errors import ModelError
from bnrel.files.logs.cells.table import ELAPSED, Cell, Quantity, text_of
from bnrel.files.logs.cells.vocabulary import COUNT_UNITS, LIFE_OUTCOMES, NO, YES, fold, outcome, time_unit, unit_label
from bnrel.files.reading import brief
from bnrel.model.time import SECONDS

_WIDE = str.maketrans("０１２３４５６７８９．，－＋−％\u00a0\u202f\u2009’", "0123456789.,-+-%   '")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
#: The commonest kind of figure that can have only a decimal point.
_PLAIN = re.compile(r"\d+\.(?:\d\d?|\d{4,})", re.ASCII)
_SUFFIX = re.compile(r"(.*[\d.]) ?([^\d\s.,]+)\.?")
_DATE = re.compile(
    r"(?:[^\W\d]+,? )?(?:\d{1,4}[-/.年]\d{1,2}[-/.月]\d{1,4}|\d{1,2}[-/. ]+[^\W\d]{3,}[-/., ]+\d{2,4}"
    r"|[^\W\d]{3,}\.? \d{1,2},? \d{4}|\d+:\d\d|\d+月\d+日).*|(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d"
    r"|(?:\d{1,2}[-/. ]+)?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*(?:[-/. ]+\d+)?"
)
_DAY = re.compile(r"(\w+?)([-/., 年]+)(\w+?)[-/., 月]+(\d+)日?(?:[ t]+(\d\d?):(\d\d)(?::(\d\d))? ?([ap]m)?)?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_RANGE = re.compile(r"(?:(\d{1,15}) ?(?:-|~|\.\.|to|至) ?|<= ?|≤ ?)(\d{1,15})")
_WORDS = YES | NO | LIFE_OUTCOMES.keys()
_SECONDS = {**SECONDS, "ms": 0.001}


def split_unit(text: str) -> tuple[str, str]:
    """The figure in a cell, and whatever unit follows it."""
    text = (text if text.isascii() else text.translate(_WIDE)).removeprefix("'")
    match = _SUFFIX.fullmatch(text) if len(text) < 100 and not text[-1:].isdigit() else None
    return (match[1], fold(match[2])) if match else (text, "")


def readings(figure: str) -> dict[str, float]:
    """The value of a figure under each decimal mark that it can have been written with."""
    if _PLAIN.fullmatch(figure):
        return {".": float(figure)}
    return {
        mark: float(re.sub(f"[{other} ']", "", figure).replace(",", "."))
        for mark, other in (".,", ",.")
        if _FORMS[mark].fullmatch(figure)
    }


def possible_values(cell: Cell) -> list[float]:
    """What a cell may be worth, before the decimal mark is known; nothing if it is not a number."""
    if not isinstance(cell, str) or (cell.isascii() and cell.isdigit()):
        return [float(cell)]
    return list(readings(split_unit(cell)[0]).values())


def is_entry(cell: Cell) -> bool:
    """Whether a cell holds a figure or an outcome."""
    text = fold(text_of(cell))
    return bool(possible_values(cell) or outcome(text) or _RANGE.fullmatch(text)) or text in _WORDS


def is_date(cell: Cell) -> bool:
    """Whether a cell looks like a date or a time of day."""
    return _DATE.fullmatch(fold(text_of(cell))) is not None


def count_range(cell: Cell) -> tuple[int, int] | None:
    """The ends of a count that is written as a range, such as 1-3."""
    match = _RANGE.fullmatch(fold(cell)) if isinstance(cell, str) and not cell.isdigit() else None
    if match and int(match[1] or 0) > int(match[2]):
        raise ModelError(f"the range {brief(cell)} must start with its lower end.")
    return (int(match[1] or 0), int(match[2])) if match else None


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
            if not math.isfinite(cell):
                raise ModelError(_not_a_number(text_of(cell)))
            return float(cell), cell.unit if isinstance(cell, Quantity) else ""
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
        if _says_more(cell, unit):
            raise ModelError(f"{_shown(cell)} is not a plain number. Write only the figure; a unit goes in the header.")
        return value

    def share(self, cell: Cell) -> float:
        """A number, which may be a percentage."""
        value, unit = self.real(cell)
        return value / 100 if unit == "%" else self.plain(cell)

    def whole(self, cell: Cell) -> int:
        """A count."""
        value, unit = self.real(cell, whole=True)
        other = unit not in COUNT_UNITS and (_says_more(cell, unit) or time_unit(unit))
        if other or value < 0 or abs(value - round(value)) > 1e-9 or value > 2**53:
            raise ModelError(f"a count must be a whole number of 0 or more, not {_shown(cell)}.")
        return round(value)


class Clock:
    """Brings the times of one log into the unit of the network.

    `wanted` is that unit, if the network states one, and `given` the one that the user states for the log. Without
    the first nothing is converted, and all times must be in one unit: that of the `earlier` log, if there is one.
    """

    def __init__(self, wanted: str | None, given: str | None, earlier: tuple[str, str] | None) -> None:
        self.wanted, self.given = wanted and unit_label(wanted), given and unit_label(given)
        #: The first unit that was seen, and where.
        self._first = earlier
        self.seen: dict[str, None] = {}
        self._bare: dict[str, bool] = {}
        self._spelt: str | None = None

    def read(self, numbers: Numbers, cell: Cell, title: str, stated: str | None) -> float:
        """The time in a cell of the column `title`. `stated` is the unit that its header or its row gives."""
        stated = self._named(stated) if stated else self.given
        if isinstance(cell, str) and ":" in cell and (seconds := _duration(cell, title, stated)) is not None:
            return self.elapsed(seconds, stated)
        value, own = numbers.real(cell)
        if value < 0:
            raise ModelError(f"a time must be 0 or more, not {value:g}.")
        if stated is None and self._bare.setdefault(title, not own) != (not own):
            raise ModelError(
                "some of these times have a unit and some have none. Give each its unit, or say that of the plain "
                "figures, as in time_unit='h'."
            )
        if own == ELAPSED:
            return self.elapsed(value, stated)
        if own and not time_unit(own) and own not in (self.wanted, stated) and _says_more(cell, own):
            raise ModelError(f"{_shown(cell)} is not a time. Write only the figure, with any status in its own column.")
        if own and not self.wanted and stated:
            self._convert(value, stated, title)
        unit = self._named(unit_label(own)) if own else stated
        return value if unit is None else self._convert(value, unit, title)

    def _named(self, unit: str) -> str:
        """A unit that the log names. The user's stands for one spelling that is not known."""
        if not self.given or time_unit(unit) or unit == self.given:
            return unit
        self._spelt = self._spelt or unit
        if unit != self._spelt:
            raise ModelError(f"neither {self._spelt!r} nor {unit!r} is a known unit. Write s, min, h, d or the like.")
        return self.given

    def elapsed(self, seconds: float, stated: str | None = None) -> float:
        """A duration, which is no figure until a unit is chosen."""
        unit = self.wanted or self.given or stated
        if unit not in _SECONDS:
            cure = f"the network counts in {unit}" if unit else "the network has no unit to express it in"
            raise ModelError(f'this is a duration, and {cure}. Declare it as br.Network(name, time_unit="h").')
        return self._convert(seconds / _SECONDS[unit], unit, "durations")

    def _convert(self, value: float, unit: str, title: str) -> float:
        self.seen[unit] = None
        if self.wanted is None:
            self._first = self._first or (unit, f"the column {title!r}")
            if unit != self._first[0]:
                raise ModelError(
                    f"this time is in {unit}, but {self._first[1]} has {self._first[0]}: different units. To have them "
                    'converted, declare br.Network(name, time_unit="h").'
                )
        elif unit != self.wanted:
            if unit not in _SECONDS or self.wanted not in _SECONDS:
                same = f" If they are the same, pass time_unit={self.wanted!r}." * (not time_unit(unit))
                raise ModelError(
                    f"this time is in {unit!r}, which cannot be converted to the network's unit, {self.wanted}.{same}"
                )
            return float(f"{value * _SECONDS[unit] / _SECONDS[self.wanted]:.15g}")
        return value

    def remark(self) -> str | None:
        """What was done about units."""
        if self.wanted is None:
            unit = next(iter(self.seen), None)
            return unit and f"Times are in {unit}, and are not converted: the network must use the same unit."
        others = [unit for unit in self.seen if unit != self.wanted]
        if others:
            return f"Times in {' and '.join(others)} were converted to {self.wanted}."
        return f"The log gives no unit, so its times count as {self.wanted}." if self._bare and not self.seen else None


def _duration(text: str, title: str, unit: str | None) -> float | None:
    """The seconds in a cell such as 120:30, unless it may be a time of day or be in minutes."""
    match = _CLOCK.fullmatch(text)
    if not match or not (unit in ("h", "min") or (match[3] and fold(title) not in ("time", "t", "时间"))):
        return None
    seconds = int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3] or 0)
    return seconds / 60 if unit == "min" and not match[3] else seconds


class Dates:
    """Reads the dates of one log, whose `cells` may show whether the day or the month comes first."""

    def __init__(self, cells: Iterable[Cell]) -> None:
        self._readings = {cell: _moments(text_of(cell)) for cell in set(cells)}
        self._shown = {order for found in self._readings.values() if len(found) == 1 for order in found} - {"plain"}

    def read(self, cell: Cell) -> datetime:
        """The moment in a cell."""
        found = self._readings[cell]
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        if found and len(self._shown) == 1:
            return found[next(iter(self._shown))]
        problem = "may have the day or the month first" if found else "is not a date that can be read"
        raise ModelError(f"{brief(cell)} {problem}. Write dates as 2024-03-01, or 2024-03-01 14:30.")


def _moments(text: str) -> dict[str, datetime]:
    """What a date means under each order of day and month that it can have."""
    try:
        moment = datetime.fromisoformat(text)
        return {"plain": moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment}
    except (ValueError, OverflowError):
        if not (match := _DAY.fullmatch(fold(text))):
            return {}
    a, mark, b, c, hour, minute, second, half = match.groups()
    if len(a) == 4 and a.isdigit():
        orders = {"plain": (a, b, c)}
    elif not a.isdigit():
        orders = {"plain": (c, a, b)}
    elif not b.isdigit() or mark == ".":
        orders = {"plain": (c, b, a)}
    else:
        orders = {"day": (c, b, a), "month": (c, a, b)}
    hours = int(hour or 0) % 12 + 12 * (half == "pm") if half else int(hour or 0)
    clock, found = timedelta(hours=hours, minutes=int(minute or 0), seconds=int(second or 0)), {}
    for order, (year, month, day) in orders.items():
        with suppress(ValueError, OverflowError):
            number = month if month.isdigit() else _MONTHS.index(month[:3]) + 1
            found[order] = clock + datetime.strptime(f"{year} {number} {day}", f"%{'yY'[len(year) > 2]} %m %d")
    return found


def _says_more(cell: Cell, unit: str) -> bool:
    """Whether a cell's unit changes what it is. Words in the format of a stored number only decorate it."""
    return bool(unit) and (isinstance(cell, str) or unit in ("%", ELAPSED))


def _shown(cell: Cell) -> str:
    if isinstance(cell, Quantity):
        return "a duration" if cell.unit == ELAPSED else repr(text_of(cell) + cell.unit)
    return brief(cell)


def _not_a_number(text: str) -> str:
    if is_date(text):
        return (
            f"{brief(text)} is a date or a time of day, which a spreadsheet may have made from a number. "
            "Write the number, or leave the column out with columns=. Ages come from two columns of dates with "
            "columns={'start': 'In', 'end': 'Out'}, and 12:30 is a duration under a header such as 'time (h)'."
        )
    return f"{brief(text)} is not a number. Correct it, or delete the row."
