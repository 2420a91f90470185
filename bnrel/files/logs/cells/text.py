"""Logs in text files: the encoding, found with the help of the names that should be in them, and the delimiter."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from bnrel.errors import ModelError
from bnrel.files.logs.cells.table import MOST_CELLS, MOST_ROWS, TOO_LARGE, Cell, Row, Table
from bnrel.files.logs.cells.vocabulary import fold

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: Taken only where they, and no usual encoding, give the declared names.
_RARE = ("big5", "cp932", "cp949", "cp1250", "cp1251", "mac-roman", "cp850")
_SHOWN = {"gb18030": "GBK", "cp1252": "Windows-1252"}
_SAMPLE = 1_000_000
_CURE = "Save it as UTF-8, or name its encoding, as in encoding='gbk'."
#: The first wins a tie, so that a log keeps its decimal commas.
_DELIMITERS = ("\t", ";", "|", ",", "，")
_END = "\0"


class Decoded(NamedTuple):
    """`sure` is False where nothing in the file confirms the encoding."""

    text: str
    encoding: str
    sure: bool = True


def decode(name: str, data: bytes, encoding: str | None, known: Callable[[str], bool]) -> Decoded:
    """The text of a file. `known` says whether a cell is a declared name or a word of a log."""
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    codec, sure = marked or encoding or _wide(data, known), True
    if codec is None:
        codec, sure = _narrow(name, data, known)
    try:
        text = data.decode(codec)
    except LookupError:
        raise ModelError(f"{encoding!r} is not an encoding. Write one such as 'utf-8', 'gbk' or 'cp1252'.") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(codec, "replace").count("\n") + 1
        if error.end == len(data) and re.search("end of data|truncated|incomplete", error.reason):
            raise ModelError(f"{name}, row {line}: the file is cut short inside a character. Copy it again.") from None
        raise ModelError(f"{name}, row {line}: this is not {codec.upper()} text. {_CURE}") from None
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ModelError(
            f"{name}, row {line}: this holds zero bytes, so the file is damaged or is not text. Save it as CSV or xlsx."
        )
    return Decoded(text, _SHOWN.get(codec, codec.upper()), sure)


def _wide(data: bytes, known: Callable[[str], bool]) -> str | None:
    """UTF-16 without a byte-order mark. Its zero bytes do not prove it, since a damaged file has them too."""
    start = data[:65536]
    for codec in ("utf-16-le", "utf-16-be") if b"\0" in start else ():
        if any(len(cell) > 1 and known(cell) for cell in _cells(start.decode(codec, "replace"))):
            return codec
    return None


def _narrow(name: str, data: bytes, known: Callable[[str], bool]) -> tuple[str, bool]:
    if data.isascii():
        return "utf-8", True
    sample = b"\n".join(line for line in dict.fromkeys(data.splitlines()) if not line.isascii())[:_SAMPLE]
    # Chinese comes in runs of high bytes, and accented Latin letters mostly one at a time.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    usual = ["gb18030", "cp1252"] if sum(len(run) > 1 for run in runs) > len(runs) / 2 else ["cp1252", "gb18030"]
    readable = [codec for codec in ("utf-8", *usual, *_RARE) if _decodes(data, codec)]
    found = {codec: _recognised(sample, codec, known) for codec in ("utf-8", *usual, *readable)}
    if "utf-8" in readable:
        # A short GBK name can be valid UTF-8 by chance.
        return ("gb18030" if "gb18030" in readable and found["gb18030"] and not found["utf-8"] else "utf-8"), True
    # An encoding that gives the names is the file's even if some byte breaks it: decoding then says where.
    best = max(found, key=lambda codec: (len(found[codec]), codec in readable))
    if not found[best]:
        return next((codec for codec in usual if codec in readable), "utf-8"), False
    for codec in readable:
        if len(found[codec]) == len(found[best]) and found[codec] != found[best]:
            raise ModelError(f"{name} gives different declared names as {best} and as {codec}. {_CURE}")
    return best, True


def _decodes(data: bytes, codec: str) -> bool:
    try:
        data.decode(codec)
    except UnicodeDecodeError:
        return False
    return True


def _recognised(sample: bytes, codec: str, known: Callable[[str], bool]) -> set[str]:
    cells = [cell for cell in _cells(sample.decode(codec, "replace")) if not cell.isascii()]
    return {cell for cell in cells[:5000] if not fold(cell).isascii() and known(cell)}


def _cells(text: str) -> list[str]:
    """The different cells in `text`, whatever its delimiter."""
    return list(dict.fromkeys(cell.strip() for cell in re.split(r'[,;\t|"\r\n，]', text)))


def read_text(name: str, decoded: Decoded, score: Callable[[list[Row]], tuple[int, ...]]) -> Table:
    """The rows of a text file, split at the delimiter under which they get the best `score` as a header."""
    text = re.sub(r"\r\r\n|\r\n|\r", "\n", decoded.text)
    table = Table(name, [], decoded.encoding, open_ended=not text.endswith("\n"))
    if text.count("\n") > 2 * MOST_ROWS or max(map(text.count, _DELIMITERS)) > MOST_CELLS:
        raise table.error(f"it is over the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells. {TOO_LARGE}")
    if not decoded.sure:
        table.notes.append(f"No declared name confirms the encoding; {decoded.encoding} is a guess.")
    if stated := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text = text[stated.end() - 1 :]
    start = text[:100_000]

    def sample(delimiter: str) -> list[Row]:
        lines = islice(_split(start, delimiter), 200)
        rows = (Row(number, [cell.strip() for cell in cells]) for number, cells in lines)
        return [row for row in rows if any(row.cells)]

    # Spaces also stand inside cells, so they part them only where that makes an even table and a better header.
    spaced = sample(" ")
    even = len(spaced) > 1 and len({len(row.cells) for row in spaced}) == 1
    best = max(_DELIMITERS, key=lambda delimiter: score(sample(delimiter)))
    if even and not re.search("[,;|，]", start) and score(spaced) > score(sample(best)) and score(spaced)[1] != 1:
        best = " "
    table.delimiter = stated[1] if stated and stated[1] in _DELIMITERS else best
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
    if delimiter == " ":
        text = "\n".join(line.replace("\t", " ").strip() for line in text.split("\n"))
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
