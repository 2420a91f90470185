"""Sorting the rows under a header into data and other text."""

import re
from dataclasses import dataclass, field

from bnrel.files.logs.figures import possible_values
from bnrel.files.logs.header import Header, HeaderFinder, is_entry
from bnrel.files.logs.names import Names
from bnrel.files.logs.table import Cell, Row, Table, rows_text, text_of
from bnrel.files.logs.vocabulary import fold, is_total, outcome

_SECOND_HEADER = "a different header starts here. Put each table in a file of its own."


@dataclass
class Body:
    """The rows under a header. Each data row has a cell for every column."""

    table: Table
    header: Header
    devices: Names
    profiles: Names
    rows: list[Row] = field(default_factory=list)

    def cell(self, row: Row, role: str) -> Cell:
        """The cell of a role, blank if there is no such column."""
        return row.cells[self.header.roles[role]] if role in self.header.roles else ""

    def column(self, role: str) -> list[Cell]:
        """The cells of a role that are not blank."""
        index = self.header.roles.get(role)
        return [] if index is None else [row.cells[index] for row in self.rows if row.cells[index] != ""]


def collect(body: Body, finder: HeaderFinder) -> None:
    """Fill `body.rows` with the rows that have something in a data column."""
    table, header = body.table, body.header
    width, data = len(header.titles), header.data
    below = [row for row in table.rows if row.number > header.row.number]
    _check_above(body)
    lengths = {len(row.cells) for row in below if len(row.cells) > 1}
    titles = [fold(header.titles[i]) for i in data]
    texts, repeats = [], []
    for row in below:
        cells = row.cells
        if len(cells) != width:
            if _is_remark(body, row):
                continue
            _fit(body, row, lengths)
        first = cells[data[0]]
        if isinstance(first, str) and fold(first) == titles[0] and titles == [fold(text_of(cells[i])) for i in data]:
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
    if not (isinstance(first, str) and re.match(r"#+( |$)", first)) or first in body.devices:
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
        if row.number >= header.row.number:
            return
        texts = [text_of(cell) for cell in row.cells] + [""] * len(header.titles)
        named = "device" not in header.roles or texts[header.roles["device"]] in body.devices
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
        begun = len(cells) > 1 or any(name.startswith(start) for name in body.devices.folded)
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
    note = "Ignored the cells to the right of the last header."
    if spilled and note not in table.notes:
        table.notes.append(note)


def _check_repeat(body: Body, row: Row) -> None:
    for index in body.header.roles.values():
        merged = index in body.table.merged.get(row.number, ())
        if not merged and fold(text_of(row.cells[index])) != fold(body.header.titles[index]):
            raise body.table.error(_SECOND_HEADER, row.number)


def _check_second_header(body: Body, row: Row, finder: HeaderFinder) -> None:
    outcomes = all(row.cells[i] == "" or outcome(text_of(row.cells[i])) for i in body.header.data)
    if finder.score([row])[1] >= 2 and not outcomes and not any(possible_values(cell) for cell in row.cells):
        raise body.table.error(_SECOND_HEADER, row.number)


def _check_units_row(body: Body, row: Row) -> None:
    texts = [text_of(row.cells[i]) for i in body.header.data]
    if "device" in body.header.roles or any(re.fullmatch(r"[(\[（].*[)\]）]", text) for text in texts):
        raise body.table.error(
            "this has no figures, and looks like a second line of the header. Keep the header to one row, with any "
            "unit in brackets, as in 'time (h)'.",
            row.number,
        )


def _check_text(body: Body, row: Row) -> None:
    """Refuse a row without data that names a device, or heads the rows of a device or profile."""
    header = body.header
    if text_of(body.cell(row, "device")) in body.devices:
        raise body.table.error(
            "this row names a device but holds no data. Fill it in, or delete it.",
            row.number,
            header.title(header.data[0]),
        )
    line = " ".join(fold(text_of(cell)) for cell in row.cells)
    for role, names in (("device", body.devices), ("profile", body.profiles)):
        if role in header.roles or len(names.exact) < 2 or row is body.table.rows[-1]:
            continue
        for name in names.folded:
            if name in line and re.search(rf"(?<![a-z0-9]){re.escape(name)}(?![a-z0-9])", line):
                raise body.table.error(
                    f"this looks like a heading for the rows of the {role} {names.folded[name][0]!r}. Add a {role} "
                    "column that says so in each row, and delete the heading.",
                    row.number,
                )
