"""The rows under a header: which of them are data, and the cells of each."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from bnrel.errors import ModelError, listing
from bnrel.files.logs.cells.figures import Clock, Dates, Numbers, is_date, is_entry, possible_values
from bnrel.files.logs.cells.table import Cell, Row, Table, Unreadable, rows_text, text_of
from bnrel.files.logs.cells.vocabulary import COUNTS, TIMES, fold, is_total, outcome, time_unit, unit_label
from bnrel.files.logs.header import Header, HeaderFinder
from bnrel.files.logs.request import Request

Value = TypeVar("Value")

_SECOND_HEADER = "a different header starts here. Put each table in a file of its own."


@dataclass
class Body:
    """The rows under a header. Each data row has a cell for every column."""

    table: Table
    header: Header
    request: Request
    rows: list[Row] = field(default_factory=list)

    def cell(self, row: Row, role: str) -> Cell:
        """The cell of a role, blank if there is no such column."""
        return row.cells[self.header.roles[role]] if role in self.header.roles else ""

    def cells(self, index: int | None) -> list[Cell]:
        """The cells of a column that are not blank."""
        return [] if index is None else [row.cells[index] for row in self.rows if row.cells[index] != ""]

    def column(self, role: str) -> list[Cell]:
        """The cells of a role that are not blank."""
        return self.cells(self.header.roles.get(role))


class Cursor:
    """Reads the cells of one row at a time, and remembers which columns it needed."""

    def __init__(self, body: Body, clock: Clock) -> None:
        self.body, self.table, self.header, self.roles = body, body.table, body.header, body.header.roles
        figured = (*COUNTS, *TIMES, "value", "quality", *self.header.conditions)
        figures = (cell for role in figured for cell in body.column(role))
        self.numbers = Numbers(figures, body.request.options.decimal, body.table.delimiter)
        self.clock, self.dates = clock, Dates([*body.column("start"), *body.column("end")])
        self.used: set[str] = set()
        self.row = body.header.row
        self.filled: dict[str, Cell] = {}

    def start(self, row: Row) -> None:
        """Turn to a row."""
        cells = row.cells
        self.row, self.filled = row, {role: cells[i] for role, i in self.roles.items() if cells[i] != ""}

    def error(self, message: str, *roles: str) -> ModelError:
        """An error in this row, at the first of `roles` that has a column."""
        column = next((self.header.name(role) for role in roles if role in self.roles), None)
        return self.table.error(message, self.row.number, column)

    def lacking(self, message: str, *roles: str) -> ModelError:
        """An error for want of something that may stand under a header which was not understood."""
        return self.error(message + self.header.blame(), *roles)

    def read(self, role: str, parse: Callable[[Cell], Value]) -> Value | None:
        """The value of a cell; None if it is blank."""
        cell = self.filled.get(role)
        if cell is None:
            return None
        self.used.add(role)
        try:
            if isinstance(cell, Unreadable):
                raise ModelError(cell)
            return parse(cell)
        except ModelError as error:
            raise self.error(str(error), role) from None

    def text(self, role: str) -> str:
        """A cell's folded text, without counting its column as read."""
        return fold(text_of(self.filled[role])) if role in self.filled else ""

    def check_own(self, *roles: str) -> None:
        """Refuse a cell that only repeats the one above, where each row needs its own."""
        for role in roles if self.row.number in self.table.merged else ():
            if role in self.filled and self.roles[role] in self.table.merged[self.row.number]:
                raise self.error("this cell is merged with the one above. Give each row its own entry.", role)

    def count(self, role: str) -> int | None:
        """A whole number that belongs to this row alone."""
        if role not in self.filled:
            return None
        self.check_own(role)
        return self.read(role, self.numbers.whole)

    def time(self, role: str) -> float | None:
        """A time, in the unit of the network."""
        if role not in self.filled:
            return None
        unit = self.header.units.get(role)
        if role == "time" and "start" in self.roles:
            return self._between_dates()
        if unit and self.clock.given not in (None, unit) and time_unit(unit):
            raise self.error(
                f"this is in {unit}, but time_unit={self.clock.given!r} says otherwise. Correct one.", role
            )
        if "time_unit" in self.roles:
            own = self.read("time_unit", lambda cell: unit_label(text_of(cell)))
            if not (own or unit or self.clock.given) or (own and unit and own != unit):
                said = f"says {own}, but the header of the times says {unit}" if own else "is blank"
                raise self.error(f"this unit {said}. Correct it, or leave the column out with columns=.", "time_unit")
            unit = own or unit
        return self.read(role, lambda cell: self.clock.read(self.numbers, cell, self.header.name(role), unit))

    def finish(self) -> None:
        """Say how the figures were taken."""
        table, numbers = self.table, self.numbers
        if "value" in self.used and "value" in self.header.units:
            table.notes.append("Values are not converted: the limits of the Margin must be in the same unit.")
        if len(units := {getattr(cell, "unit", None) for cell in self.body.column("value")} - {None}) > 1:
            table.doubts.append(
                f"The values are formatted in {listing(sorted(map(str, units)))}, but are not converted."
            )
        if numbers.decimal == ",":
            table.notes.append("Decimals follow a comma.")
        if numbers.assumed:
            table.doubts.append(
                f"{numbers.assumed!r} was read with a decimal point. Confirm that with decimal='.', or if the point "
                "separates thousands, pass decimal=','."
            )
        if table.open_ended and self.row is table.rows[-1]:
            table.notes.append(
                "The last row has no line end. If the file was copied or downloaded, check that it is whole."
            )
        above = " ".join(
            text_of(cell) for row in table.rows[:100] if row.number < self.header.top for cell in row.cells
        )
        said = re.search(r"\b(?:times?|ages?|lives|units?)\b[\w ]{0,12}?(?: in |[:= ] ?)(\w{2,})", fold(above))
        unit = said and time_unit(said[1])
        if unit and self.used & set(TIMES) and not self.clock.seen and self.clock.wanted not in (None, unit):
            table.doubts.append(
                f"The text above the header speaks of {unit}, but the times count as {self.clock.wanted}. Say which "
                f"they are, as in time_unit={unit!r}."
            )

    def _between_dates(self) -> float | None:
        start, end = self.read("start", self.dates.read), self.read("end", self.dates.read)
        if start is None or end is None or end < start:
            raise self.error("each row needs a start, and an end that does not come before it.", "start")
        return self.read("time", lambda _: self.clock.elapsed((end - start).total_seconds()))


def collect(body: Body, finder: HeaderFinder) -> None:
    """Fill `body.rows` with the rows that have something in a data column."""
    table, header = body.table, body.header
    below = [row for row in table.rows if row.number > header.row.number]
    if table.delimiter is None:
        last = max(
            (i for row in below for i in range(len(header.titles), len(row.cells)) if row.cells[i] != ""), default=0
        )
        header.titles += [""] * (last + 1 - len(header.titles))
    width, data = len(header.titles), header.data
    _check_above(body)
    lengths = {len(row.cells) for row in below if len(row.cells) > 1}
    titles = [fold(text_of(header.row.cells[i])) if i < len(header.row.cells) else "" for i in data]
    texts, repeats = [], []
    for row in below:
        cells = row.cells
        if len(cells) != width:
            if _is_remark(body, row):
                continue
            _fit(body, row, lengths)
        first = cells[data[0]]
        if header.own and all(cells[i] == "" for i in header.own):
            continue
        if (
            first
            and isinstance(first, str)
            and fold(first) == titles[0]
            and titles == [fold(text_of(cells[i])) for i in data]
        ):
            _check_repeat(body, row)
            repeats.append(row.number)
        elif any(cells[i] != "" for i in data) and not _is_remark(body, row):
            if isinstance(first, str) and not first[:1].isdigit() and len(data) > 1 and finder.knows(first):
                _check_second_header(body, row, finder)
            if not body.rows and body.cell(row, "device") == "" and not any(is_entry(cells[i]) for i in data):
                _check_units_row(body, row)
            body.rows.append(row)
        elif not _is_remark(body, row):
            _check_text(body, row)
            texts.append(row.number)
    if repeats:
        table.notes.append(f"Skipped the repeated header in {rows_text(repeats)}.")
    if texts:
        inside = bool(body.rows) and texts[0] < body.rows[-1].number
        (table.doubts if inside else table.notes).append(
            f"Skipped {rows_text(texts)}, with text but no data." + " Fill in any result that is missing." * inside
        )


def _is_remark(body: Body, row: Row) -> bool:
    """A comment line, such as "# checked". "#3" is a serial number, and "#N/A" an error."""
    first = row.cells[0]
    if not (isinstance(first, str) and re.match(r"#+( |$)", first)) or first in body.request.devices:
        return False
    if any(is_entry(cell) for i, cell in enumerate(row.cells) if i in body.header.data):
        return False
    note = "Skipped the comment lines, which start with #."
    if note not in body.table.notes:
        body.table.notes.append(note)
    return True


def _check_above(body: Body) -> None:
    header = body.header
    for row in body.table.rows:
        if row.number >= header.top:
            return
        texts = [text_of(cell) for cell in row.cells] + [""] * len(header.titles)
        named = "device" not in header.roles or texts[header.roles["device"]] in body.request.devices
        figures = [texts[i] for i in header.data if texts[i]]
        enough = len(figures) >= min(2, len(header.data)) and not is_total(texts[0])
        if named and enough and all(map(is_entry, figures)):
            raise body.table.error(
                f"this looks like data, but the first header that is understood comes later, in row "
                f"{header.row.number}. Put the header on top, or name its columns with columns=.",
                row.number,
            )


def _fit(body: Body, row: Row, lengths: set[int]) -> None:
    """Give a row the header's width, unless its cells may have slipped or been cut off."""
    table, header, cells = body.table, body.header, row.cells
    width = len(header.titles)
    if len(cells) < width:
        start = fold(text_of(cells[0]))
        begun = len(cells) > 1 or any(name.startswith(start) for name in body.request.devices.folded)
        if table.open_ended and row is table.rows[-1] and begun and (width in lengths or len(lengths) < 2):
            raise table.error(
                f"the last row has {len(cells)} of {width} cells and no line end, so the file seems to be cut short. "
                "Copy it again, or complete the row.",
                row.number,
            )
        cells.extend([""] * (width - len(cells)))
        return
    spilled = any(cell != "" for cell in cells[width:])
    slipped = len(cells) > len(header.row.cells) in lengths and width - 1 not in header.data and cells[width - 1] != ""
    if table.delimiter and (spilled or (table.delimiter == "," and slipped and possible_values(cells[width - 1]))):
        cause = "A comma inside a number or a text splits it: remove it, or put the cell in quotes. "
        raise table.error(
            f"this row has more cells than the header's {width}. {cause * (table.delimiter == ',')}"
            "Each column needs a header.",
            row.number,
        )


def _check_repeat(body: Body, row: Row) -> None:
    for index, title in enumerate(body.header.row.cells):
        if index not in body.header.roles.values() or index in body.table.merged.get(row.number, ()):
            continue
        if fold(text_of(row.cells[index])) != fold(text_of(title)):
            raise body.table.error(_SECOND_HEADER, row.number)


def _check_second_header(body: Body, row: Row, finder: HeaderFinder) -> None:
    outcomes = all(row.cells[i] == "" or outcome(text_of(row.cells[i])) for i in body.header.data)
    if (
        finder.score([row])[1] >= 2
        and not outcomes
        and not any(possible_values(cell) or is_date(cell) for cell in row.cells)
    ):
        raise body.table.error(_SECOND_HEADER, row.number)


def _check_units_row(body: Body, row: Row) -> None:
    texts = [text_of(row.cells[i]) for i in body.header.data]
    if "device" in body.header.roles or any(re.fullmatch(r"[(\[（].*[)\]）]", text) for text in texts):
        raise body.table.error(
            "this has no figures, and looks like a further line of the header that is not understood. Put the header "
            "in one row, with any unit in brackets, as in 'time (h)'.",
            row.number,
        )


def _check_text(body: Body, row: Row) -> None:
    """Refuse a row without data that names a device, or heads the rows of a device or profile."""
    header = body.header
    if text_of(body.cell(row, "device")) in body.request.devices:
        raise body.table.error(
            "this row names a device but holds no data. Fill it in, or delete it.",
            row.number,
            header.title(header.data[0]),
        )
    line = " ".join(fold(text_of(cell)) for cell in row.cells)
    for role, names in (("device", body.request.devices), ("profile", body.request.profiles)):
        if role in header.roles or len(names.exact) < 2 or row is body.table.rows[-1]:
            continue
        for name in names.folded:
            if name in line and re.search(rf"(?<![a-z0-9]){re.escape(name)}(?![a-z0-9])", line):
                raise body.table.error(
                    f"this looks like a heading for the rows of the {role} {names.folded[name][0]!r}. Add a {role} "
                    "column that says so in each row, and delete the heading.",
                    row.number,
                )
