"""Headings, paragraphs, lists and tables that render as plain text or as HTML.

Every string in a block is text: it is escaped for HTML, and its control characters never reach a terminal.
"""

import html
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

#: How a line should strike the reader. Plain text ignores it, so the words must say the same.
Tone = Literal["", "good", "warn", "bad", "muted"]

WIDTH = 100
#: Controls, lone surrogates, line separators, characters that XML forbids, and those that reorder text.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")

STYLE = (
    ".bnrel table{border-collapse:collapse;margin:.4em 0 .9em}"
    ".bnrel th,.bnrel td{padding:.2em .7em;text-align:left;border-bottom:1px solid #8884}"
    ".bnrel .r{text-align:right;white-space:nowrap;font-variant-numeric:tabular-nums}"
    ".bnrel .good{background:#2e9e5b22}.bnrel .warn{background:#e8a31722}.bnrel .bad{background:#d6363626}"
    ".bnrel .muted{opacity:.7}.bnrel svg{max-width:100%;height:auto}"
)


@dataclass(frozen=True)
class Heading:
    """A title (`level` 1), a section (2) or a part of one (3)."""

    text: str
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    """Running text."""

    text: str
    tone: Tone = ""


@dataclass(frozen=True)
class Bullets:
    """A list. `tones` has one for each item, or none."""

    items: Sequence[str]
    tones: Sequence[Tone] = ()


@dataclass(frozen=True)
class Grid:
    """A table. `align` has an "l" or "r" for each column, "l" by default; `tones` has one for each row, or none."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = ""
    tones: Sequence[Tone] = ()


@dataclass(frozen=True)
class Verbatim:
    """Lines that keep their breaks and spaces."""

    text: str


@dataclass(frozen=True)
class Picture:
    """An ``<svg>`` element that bnrel drew. It goes into HTML as it is, and is left out of text."""

    svg: str


Block = Heading | Paragraph | Bullets | Grid | Verbatim | Picture


def clean(text: str) -> str:
    """`text` on one line, with its control characters written out as escapes."""
    return _UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def escape(text: str) -> str:
    """`text` as it is safe inside an HTML or XML element or attribute."""
    return html.escape(clean(text))


def width_of(text: str) -> int:
    """How many cells of a terminal `text` fills: two for a Chinese character, none for an accent."""
    if text.isascii():
        return len(text)
    shown = (c for c in text if unicodedata.category(c) not in ("Mn", "Me", "Cf"))
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in shown)


def wrap(text: str, width: int) -> list[str]:
    """`text` in lines of at most `width` cells, broken at spaces. A longer word keeps a line to itself."""
    lines: list[str] = []
    used = 0
    for word in re.split(r"(?<!\b1 -) (?!- \d)", text):
        if lines and used + 1 + width_of(word) <= width:
            lines[-1] += " " + word
            used += 1 + width_of(word)
        else:
            lines.append(word)
            used = width_of(word)
    return lines


def _grid_lines(grid: Grid) -> Iterator[str]:
    rows = [[clean(cell) for cell in row] for row in (grid.header, *grid.rows)]
    widths = [max(width_of(row[i]) for row in rows if i < len(row)) for i in range(max(map(len, rows)))]
    rows[:1] = [rows[0], ["-" * width for width in widths]] if grid.header else []
    for row in rows:
        pads = (" " * (width - width_of(cell)) for cell, width in zip(row, widths, strict=False))
        cells = zip(row, pads, grid.align.ljust(len(row), "l"), strict=False)
        yield ("  " + "  ".join(pad + cell if side == "r" else cell + pad for cell, pad, side in cells)).rstrip()


def _lines(block: Block, width: int) -> list[str]:
    match block:
        case Heading(text, level):
            return [clean(text), "=-"[level - 1] * min(width_of(clean(text)), width)] if level < 3 else [clean(text)]
        case Paragraph(text):
            return wrap(clean(text), width)
        case Bullets(items):
            return ["  * " + "\n    ".join(wrap(clean(item), width - 4)) for item in items]
        case Grid():
            return list(_grid_lines(block))
        case Verbatim(text):
            return [clean(line) for line in text.split("\n")]
    return []


def as_text(blocks: Iterable[Block], width: int = WIDTH) -> str:
    """The blocks as a printout, with running text wrapped at `width`."""
    parts: list[str] = []
    gap = ""
    for block in blocks:
        if lines := _lines(block, width):
            parts += [gap, "\n".join(lines)]
            gap = "\n" if isinstance(block, Heading) and block.level > 1 else "\n\n"
    return "".join(parts)


def _tag(name: str, content: str, kind: str = "") -> str:
    return f'<{name} class="{kind}">{content}</{name}>' if kind else f"<{name}>{content}</{name}>"


def _toned(name: str, contents: Sequence[str], tones: Sequence[Tone]) -> str:
    return "\n".join(_tag(name, *pair) for pair in zip(contents, tones or [""] * len(contents), strict=True))


def _cells(name: str, row: Sequence[str], align: str) -> str:
    return "".join(_tag(name, escape(cell), "r" * (align[i : i + 1] == "r")) for i, cell in enumerate(row))


def _element(block: Block, demote: int) -> str:
    match block:
        case Heading(text, level):
            return _tag(f"h{min(level + demote, 6)}", escape(text))
        case Paragraph(text, tone):
            return _tag("p", escape(text), tone)
        case Bullets(items, tones):
            return _tag("ul", _toned("li", [escape(item) for item in items], tones)) if items else ""
        case Grid(header, rows, align, tones):
            head = _tag("thead", _tag("tr", _cells("th", header, align))) if header else ""
            return _tag("table", head + _tag("tbody", _toned("tr", [_cells("td", r, align) for r in rows], tones)))
        case Verbatim(text):
            return _tag("pre", "\n".join(map(escape, text.split("\n"))))
        case Picture(svg):
            return _tag("div", svg, "picture")


def as_html(blocks: Iterable[Block], demote: int = 0) -> str:
    """The blocks as HTML, with headings `demote` levels lower. `STYLE` suits them inside ``class="bnrel"``."""
    return "\n".join(_element(block, demote) for block in blocks)
