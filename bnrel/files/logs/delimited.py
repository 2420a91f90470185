"""Logs in text files: CSV, TSV and their kin."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice

from bnrel.files.logs.decoding import Decoded
from bnrel.files.logs.table import MOST_CELLS, MOST_ROWS, TOO_LARGE, Cell, Row, Table

#: The tab comes first, so that a log of one column keeps its decimal commas.
DELIMITERS = {"\t": "tab", ",": "comma", ";": "semicolon", "|": "bar", "，": "comma"}
_END = "\0"


def read_text(name: str, decoded: Decoded, score: Callable[[list[Row]], tuple[int, ...]]) -> Table:
    """The rows of a text file, split at the delimiter under which they get the best `score` as a header."""
    text = re.sub(r"\r\r\n|\r\n|\r", "\n", decoded.text)
    table = Table(name, [], decoded.encoding, open_ended=not text.endswith("\n"))
    if text.count("\n") > 2 * MOST_ROWS or max(map(text.count, DELIMITERS)) > MOST_CELLS:
        raise table.error(f"it is over the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells. {TOO_LARGE}")
    if not decoded.sure:
        table.notes.append(f"No declared name confirms the encoding; {decoded.encoding} is a guess.")
    if stated := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text = text[stated.end() - 1 :]
    start = text[:100_000]

    def merit(delimiter: str) -> tuple[int, ...]:
        rows = [
            Row(number, [cell.strip() for cell in cells]) for number, cells in islice(_split(start, delimiter), 200)
        ]
        return score([row for row in rows if any(row.cells)])

    table.delimiter = stated[1] if stated and stated[1] in DELIMITERS else max(DELIMITERS, key=merit)
    number = 0
    try:
        for number, cells in _split(text + "\n" + _END, table.delimiter):
            if cells == [_END]:
                break
            if any("\n" in cell for cell in cells):
                _check_quotes(table, number, cells)
            stripped: list[Cell] = [cell.strip() for cell in cells]
            if any(stripped):
                table.rows.append(Row(number, stripped))
    except csv.Error:
        raise table.error(
            "a cell after this row is very long. Look for a quotation mark that is never closed.", number
        ) from None
    if len(table.rows) > MOST_ROWS:
        raise table.error(f"it is over the limit of {MOST_ROWS:,} rows. {TOO_LARGE}")
    return table


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number = 1
    for cells in reader:
        yield number, cells
        number = reader.line_num + 1


def _check_quotes(table: Table, number: int, cells: list[str]) -> None:
    """Refuse a quotation mark that has swallowed the rows after it."""
    if cells[-1].endswith(_END):
        raise table.error(
            "a quotation mark opens here and is never closed. Close it, or if the file is cut short, copy it again.",
            number,
        )
    delimiter = table.delimiter or ","
    lines = delimiter.join(cell if "\n" in cell else "" for cell in cells).split("\n")
    if len(cells) > 1 and sum(line.count(delimiter) >= len(cells) - 1 for line in lines) > 1:
        raise table.error(
            "a quotation mark opens here and takes in the next rows as text. Remove it, or close it in this row.",
            number,
        )
