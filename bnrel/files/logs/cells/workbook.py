"""Logs in xlsx workbooks."""

import io
import posixpath
import re
import threading
import warnings
import zipfile
from collections.abc import Callable
from functools import lru_cache
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from bnrel.errors import BnrelError, ModelError, listing, suggest
from bnrel.files.logs.cells.figures import is_entry
from bnrel.files.logs.cells.table import (
    MOST_CELLS,
    MOST_ROWS,
    TOO_LARGE,
    Cell,
    Quantity,
    Row,
    Table,
    Unreadable,
    cell_of,
    letter,
    rows_text,
)
from bnrel.files.logs.cells.vocabulary import fold, is_total

MOST_UNPACKED = 300_000_000
#: openpyxl warns of styles that it drops. Threads take turns to silence that, so each restores the filters it found.
_FILTERS = threading.Lock()
_LAST_ROW = 1_048_576
_MARKED = re.compile(rb"<(?:\w+:)?(?:f[ >/]|mergeCell )| hidden=")
_SUM = re.compile(r"(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|MIN|MAX|STDEV[.A-Z]*)\((?:\d+,)?\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)")
_UNCALCULATED = Unreadable(
    "the formula here has no stored result. Open the workbook in a spreadsheet program, recalculate, and save it."
)


def read_workbook(name: str, data: bytes, sheet: str | None, is_log: Callable[[list[Row]], bool]) -> list[Table]:
    """The rows of `sheet`; of every sheet of data for "*"; or of the one sheet of data, whose rows pass `is_log`."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, _FILTERS, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            stale, tables = _check_archive(name, archive), []
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            chosen, doubts = _choose(name, book.worksheets, sheet, is_log)
            parts = _parts(archive)
            for own in chosen:
                tables.append(Table(name, _rows(name, own), sheet=own.title))
                # The read-only mode, which alone is quick, tells nothing of formulas, merged cells and hidden rows.
                _Marks(tables[-1], stale).apply(archive.read(parts[own.title]))
    except (BnrelError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets errors of a dozen kinds through on a damaged file.
        raise ModelError(
            f"{name} is damaged, cut short or not an xlsx workbook ({type(error).__name__}). "
            "Copy it again, or open it and save it as xlsx or CSV."
        ) from error
    if others := [other.title for other in book.worksheets if other not in chosen]:
        tables[0].notes.append(f"Sheets not read: {listing(others)}.")
    tables[0].doubts += doubts
    return tables


def _check_archive(name: str, archive: zipfile.ZipFile) -> bool:
    """Refuse what is not a workbook or is too large, and say whether its formulas await their first calculation."""
    if sum(item.file_size for item in archive.infolist()) > MOST_UNPACKED:
        raise ModelError(f"{name} unpacks to more than the limit of {MOST_UNPACKED / 1e6:g} MB. {TOO_LARGE}")
    if "xl/workbook.xml" not in archive.namelist():
        raise ModelError(f"{name} is an archive or a document, but not an xlsx workbook. Save it as xlsx or CSV.")
    return re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")) is not None


def _parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Where in the archive each sheet is, by its title."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))[1:] for link in links}
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
    return {own.attrib["name"]: targets[link] for own in sheets for key, link in own.items() if key.endswith("}id")}


def _choose(
    name: str, sheets: list[Any], wanted: str | None, is_log: Callable[[list[Row]], bool]
) -> tuple[list[Any], list[str]]:
    """The sheets to read, and doubts about those that are left."""
    if wanted not in (None, "*"):
        for sheet in sheets:
            if fold(sheet.title) == fold(wanted or ""):
                return [sheet], []
        raise ModelError(f"{name} has no sheet {wanted!r}. {suggest(wanted, (sheet.title for sheet in sheets))}")
    if len(sheets) == 1:
        return sheets, []
    starts = {sheet: _rows(name, sheet, 200) for sheet in sheets}
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    filled = [sheet for sheet in visible if starts[sheet]] or visible
    forms = {sheet: _forms(starts[sheet]) for sheet in sheets}
    headed = [sheet for sheet in filled if is_log(starts[sheet])]
    first = max(filled, key=lambda sheet: (bool(forms[sheet]), sheet in headed))
    # A sheet under other headers, or none, holds data all the same if its rows have the form of the log's.
    logs = [s for s in filled if s is first or (forms[s] and s in headed) or _alike(forms[s], forms[first])]
    if len(logs) > 1 and wanted is None:
        raise ModelError(
            f"{name} has several sheets that look like logs: {listing(sheet.title for sheet in logs)}. Read them all "
            f"with sheet='*', or if one repeats another or holds no tests, choose, as in sheet={first.title!r}."
        )
    for sheet in logs if len(logs) > 1 else ():
        if is_total(sheet.title) or re.search("summary|overview", fold(sheet.title)):
            raise ModelError(f"{name}: the sheet {sheet.title!r} may sum up the others. Read them one by one instead.")
    # Results in an unknown language are no figures, but they stand in rows of one width.
    tabled = {sheet for sheet in sheets if len(starts[sheet]) > 2 and _is_table(starts[sheet])}
    tabled |= {sheet for sheet in sheets if len(forms[sheet]) > 1 or (forms[sheet] and is_log(starts[sheet]))}
    left = [sheet.title for sheet in sheets if sheet not in logs and sheet in tabled]
    doubt = f"Not read, but holding a table: the sheet {listing(left)}. If those are no tests, confirm that with "
    return logs, [f"{doubt}sheet={first.title!r}."] * bool(left)


def _is_table(rows: list[Row]) -> bool:
    widths = {sum(cell != "" for cell in row.cells) for row in rows}
    return len(widths) == 1 and widths != {1}


def _forms(rows: list[Row]) -> list[tuple[bool, ...]]:
    """For each row with a figure or an outcome, which of its cells that are not blank hold one."""
    forms = (tuple(is_entry(cell) for cell in row.cells if cell != "") for row in rows)
    return [form for form in forms if any(form)]


def _alike(forms: list[tuple[bool, ...]], others: list[tuple[bool, ...]]) -> bool:
    """Whether most rows have a form of the `others`, or several figures as theirs do."""
    known, figures = set(others), {sum(form) for form in others} - {1}
    return 2 * sum(form in known or sum(form) in figures for form in forms) > len(forms)


def _rows(name: str, sheet: Any, last: int | None = None) -> list[Row]:
    sheet.reset_dimensions()  # Some programs state a smaller range than they fill.
    rows: list[Row] = []
    cells = 0
    for number, stored in enumerate(sheet.iter_rows(max_row=last), 1):
        cells += len(stored)
        if cells > MOST_CELLS or len(rows) > MOST_ROWS or number > _LAST_ROW:
            raise ModelError(f"{name} is over the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells. {TOO_LARGE}")
        row = [_cell(cell) for cell in stored]
        if row.count("") < len(row):
            rows.append(Row(number, row))
    return rows


def _cell(stored: Any) -> Cell:
    cell = cell_of(stored.value)
    if type(cell) is float and stored.has_style and (unit := _format_unit(stored.number_format)):
        return Quantity(float(f"{cell * 100:.15g}") if unit == "%" else cell, unit)
    return cell


@lru_cache(maxsize=256)
def _format_unit(number_format: str) -> str:
    """The unit that a format such as ``0.0 "min"`` shows after a figure. One that scales the figure shows none."""
    first = re.sub(r"\[.*?\]|[_*].", "", number_format.split(";")[0])
    if "%" in re.sub(r'".*?"|\\.', "", first):
        return "%"
    match = re.fullmatch(r'(?:General|[#0?,.E+]*[#0?.])((?:"[^"]*"|\\.| )+)', first)
    return fold(re.sub(r'["\\]', "", match[1])) if match else ""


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
