"""Finding the encoding of a text file, with the help of the names that should be in it."""

import codecs
import re
from collections.abc import Callable
from typing import NamedTuple

from bnrel.errors import ModelError
from bnrel.files.logs.vocabulary import fold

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
