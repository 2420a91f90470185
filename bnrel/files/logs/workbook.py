"""Logs in xlsx workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from typing import Any
from xml.parsers import expat

from bnrel.errors import BnrelError, ModelError, listing, suggest
from bnrel.files.logs.table import MOST_CELLS, MOST_ROWS, TOO_LARGE, Cell, Row, Table, Unreadable, letter, rows_text
from bnrel.files.logs.vocabulary import fold

MOST_UNPACKED = 300_000_000
_LAST_ROW = 1_048_576
_MARKED = re.compile(rb"<(?:\w+:)?(?:f[ >/]|mergeCell )| hidden=")
_SUM = re.compile(r"(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|MIN|MAX|STDEV[.A-Z]*)\((?:\d+,)?\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)")
_UNCALCULATED = Unreadable(
    "the formula here has no stored result. Open the workbook in a spreadsheet program, recalculate, and save it."
)


def read_workbook(name: str, data: bytes, sheet: str | None, is_log: Callable[[list[Row]], bool]) -> Table:
    """The rows of `sheet`, or of the one visible sheet whose first rows pass `is_log`."""
    import openpyxl

    try:
        stale = _check_archive(name, data)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            chosen = _choose(name, book.worksheets, sheet, is_log)
            table = Table(name, _rows(name, chosen), sheet=chosen.title)
        others = [other.title for other in book.worksheets if other is not chosen]
        if others:
            table.notes.append(f"Sheets not read: {listing(others)}.")
        # The read-only mode, which alone is quick, tells nothing of formulas, merged cells and hidden rows.
        with chosen._get_source() as source:
            _Marks(table, stale).apply(source.read())
    except (BnrelError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets errors of a dozen kinds through on a damaged file.
        raise ModelError(
            f"{name} is damaged, cut short or not an xlsx workbook ({type(error).__name__}). "
            "Copy it again, or open it and save it as xlsx or CSV."
        ) from error
    return table


def _check_archive(name: str, data: bytes) -> bool:
    """Refuse what is not a workbook or is too large, and say whether its formulas await their first calculation."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(item.file_size for item in archive.infolist()) > MOST_UNPACKED:
            raise ModelError(f"{name} unpacks to more than the limit of {MOST_UNPACKED / 1e6:g} MB. {TOO_LARGE}")
        if "xl/workbook.xml" not in archive.namelist():
            raise ModelError(f"{name} is an archive or a document, but not an xlsx workbook. Save it as xlsx or CSV.")
        return re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")) is not None


def _choose(name: str, sheets: list[Any], wanted: str | None, is_log: Callable[[list[Row]], bool]) -> Any:
    if wanted is not None:
        for sheet in sheets:
            if fold(sheet.title) == fold(wanted):
                return sheet
        raise ModelError(f"{name} has no sheet {wanted!r}. {suggest(wanted, (sheet.title for sheet in sheets))}")
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if len(visible) == 1:
        return visible[0]
    starts = {sheet: _rows(name, sheet, 200) for sheet in visible}
    filled = [sheet for sheet in visible if starts[sheet]] or visible
    logs = [sheet for sheet in filled if is_log(starts[sheet])]
    if len(logs) > 1:
        raise ModelError(
            f"{name} has several sheets that look like logs: {listing(sheet.title for sheet in logs)}. "
            f"One may repeat another, so choose, as in sheet={logs[0].title!r}, and read each that you need."
        )
    return (logs or filled)[0]


def _rows(name: str, sheet: Any, last: int | None = None) -> list[Row]:
    sheet.reset_dimensions()  # Some programs state a smaller range than they fill.
    rows: list[Row] = []
    cells = 0
    for number, values in enumerate(sheet.iter_rows(max_row=last, values_only=True), 1):
        cells += len(values)
        if cells > MOST_CELLS or len(rows) > MOST_ROWS or number > _LAST_ROW:
            raise ModelError(f"{name} is over the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells. {TOO_LARGE}")
        row = [_cell(value) for value in values]
        if row.count("") < len(row):
            rows.append(Row(number, row))
    return rows


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        return value.strip()
    if value is None or isinstance(value, bool):
        return "" if value is None else str(value)
    if isinstance(value, int | float):
        return float(value)
    return Unreadable(
        f"this holds a date or a time of day ({value}), which a spreadsheet may have made from what was typed. "
        "Format the column as numbers or text, and check its values."
    )


class _Marks:
    """One pass over a sheet's XML for its formulas, merged cells and hidden rows."""

    def __init__(self, table: Table, stale: bool) -> None:
        self.table, self.stale = table, stale
        self.rows = {row.number: row for row in table.rows}
        self.hidden: list[int] = []
        self.row, self.column, self.kind, self.inside = 0, -1, "", ""
        self.texts: dict[str, str] = {}
        self.shared_sums: set[str] = set()
        self.shared: str | None = None
        self.filled = 0

    def apply(self, xml: bytes) -> None:
        if not _MARKED.search(xml):
            return
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CharacterDataHandler = self.text
        parser.Parse(xml, True)
        self.table.rows = [self.rows[number] for number in sorted(self.rows)]
        if self.hidden:
            self.table.doubts.append(
                f"Hidden or filtered rows are read like any other: {rows_text(self.hidden)}. "
                "Delete those that should not count."
            )

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        from openpyxl.utils.cell import coordinate_to_tuple

        self.inside = tag.rpartition(":")[2]
        if self.inside == "c":
            self.column = coordinate_to_tuple(attributes["r"])[1] - 1 if "r" in attributes else self.column + 1
            self.kind, self.texts = attributes.get("t", "n"), {}
        elif self.inside == "f":
            self.texts["f"], self.shared = "", attributes.get("si")
        elif self.inside == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), -1
            if attributes.get("hidden") in ("1", "true") and self.row in self.rows:
                self.hidden.append(self.row)
        elif self.inside == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            self.merge(*coordinate_to_tuple(first), coordinate_to_tuple(last or first)[0])

    def text(self, text: str) -> None:
        self.texts[self.inside] = self.texts.get(self.inside, "") + text

    def end(self, tag: str) -> None:
        self.inside = ""
        if tag.rpartition(":")[2] != "c" or "f" not in self.texts:
            return
        match = _SUM.fullmatch(self.texts["f"].upper().replace(" ", ""))
        if (match and match[1] == letter(self.column)) or self.shared in self.shared_sums:
            self.table.sums.setdefault(self.row, set()).add(self.column)
            if self.shared is not None:
                self.shared_sums.add(self.shared)
        # Programs that write formulas without calculating them store no result, or a 0.
        result = self.texts.get("v", "")
        if (not result and self.kind != "str") or (self.stale and result in ("", "0")):
            self.put(self.row, self.column, _UNCALCULATED)

    def merge(self, top: int, column: int, bottom: int) -> None:
        cells = self.rows[top].cells if top in self.rows else []
        self.filled += bottom - top
        if self.filled > MOST_CELLS:
            raise self.table.error(f"its merged cells are over the limit of {MOST_CELLS:,}. {TOO_LARGE}")
        for number in range(top + 1, bottom + 1):
            if number in self.rows and column <= len(cells):
                self.put(number, column - 1, cells[column - 1])
                self.table.merged.setdefault(number, set()).add(column - 1)

    def put(self, number: int, column: int, value: Cell) -> None:
        cells = self.rows.setdefault(number, Row(number, [])).cells
        cells.extend([""] * (column + 1 - len(cells)))
        cells[column] = value
