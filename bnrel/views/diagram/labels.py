"""Graphviz's HTML-like labels, with all text escaped; and the colours and shapes of the picture."""

import html
import math
from collections.abc import Iterable

from bnrel.views.text.blocks import Tone, clean, width_of, wrap

INK, GREY, LINE, LEARNED = "#1c2733", "#55626f", "#7b8896", "#1f5694"
#: Text and background of a mark. Only what is bad is dark, so that it stands out in grey print too.
TONES: dict[Tone, tuple[str, str]] = {
    "": (INK, "#dde3ea"),
    "good": ("#0d4f29", "#c9ecd5"),
    "warn": ("#4a3000", "#ffd37a"),
    "bad": ("#ffffff", "#a81f1f"),
    "muted": (INK, "#e2e7ed"),
}
SHAPES = {
    "device": {"shape": "box", "style": "rounded,filled", "fillcolor": "#f1f6fc", "color": "#4f81b5"},
    "source": {"shape": "note", "style": "filled", "fillcolor": "#fbf7e8", "color": "#a58d3c"},
    "family": {"shape": "folder", "style": "filled", "fillcolor": "#f3edfa", "color": "#8463ad"},
    "system": {"shape": "box", "style": "filled", "fillcolor": "#ffffff", "color": "#2f3e4e", "penwidth": "1.8"},
    "folded system": {"shape": "box3d", "style": "filled", "fillcolor": "#ffffff", "color": "#2f3e4e"},
    "mission": {"shape": "box", "style": "filled", "fillcolor": "#e7f5f3", "color": "#22786f", "peripheries": "2"},
    "effect": {"shape": "component", "style": "filled", "fillcolor": "#fdf0e7", "color": "#b5622a"},
    "growth": {"shape": "tab", "style": "filled", "fillcolor": "#fdf0e7", "color": "#b5622a"},
    "not drawn": {"shape": "box", "style": "rounded,dashed", "color": LINE},
}
ARROWS = {
    "part": {"color": LINE},
    "shift": {"color": "#2f6db0", "penwidth": "1.5", "dir": "both", "arrowtail": "odot"},
    "lends": {"color": "#96741a", "penwidth": "1.5", "style": "dashed"},
    "member": {"color": "#8463ad", "penwidth": "1.3", "style": "dotted"},
    "acts": {"color": "#b5622a", "penwidth": "1.3", "arrowhead": "odiamond"},
    "phase": {"color": "#22786f", "penwidth": "1.3"},
}
#: Graphviz fails on very long runs of text, and nobody reads them in a picture.
_LONGEST = 400


def lines_of(text: str, width: int) -> list[str]:
    """`text` in lines of about `width` cells. Text without spaces, as Chinese is, is broken anywhere."""
    text = clean(text)
    found = []
    for line in wrap(text if len(text) <= _LONGEST else text[:_LONGEST] + "…", width):
        while width_of(line) > width + 12:
            cut = next(i for i in range(len(line)) if width_of(line[: i + 1]) > width)
            found.append(line[:cut])
            line = line[cut:]
        found.append(line)
    return found


def span(text: str, size: float = 10, colour: str = INK, bold: bool = False) -> str:
    """A run of text. Graphviz expands ``\\N`` and its like even here, so backslashes are doubled."""
    safe = html.escape(clean(text)).replace("\\", "\\\\").replace("]", "&#93;") or " "
    return f'<font point-size="{size:g}" color="{colour}">{f"<b>{safe}</b>" if bold else safe}</font>'


def cell(text: str, size: float = 10, colour: str = INK, bold: bool = False, width: int = 42, more: str = "") -> str:
    """A cell of a table, with wrapped text."""
    lines = '<br align="left"/>'.join(span(line, size, colour, bold) for line in lines_of(text, width))
    return f'<td align="left" balign="left"{more}>{lines}</td>'


def row(text: str, size: float = 10, colour: str = INK, bold: bool = False, width: int = 42, more: str = "") -> str:
    """A row of one such cell."""
    return f"<tr>{cell(text, size, colour, bold, width, more)}</tr>"


def banner(text: str, tone: Tone, width: int = 42, size: float = 9.5, more: str = "") -> str:
    """A row that stands out."""
    colour, background = TONES[tone]
    return row(text, size, colour, True, width, f' bgcolor="{background}" cellpadding="3"{more}')


def grid(rows: Iterable[str], spacing: int = 0, size: tuple[int, int] | None = None) -> str:
    """A table without lines, to go inside a cell. It fills that cell, unless it has a `size`."""
    fixed = f' width="{size[0]}" height="{size[1]}" fixedsize="true" align="left"' if size else ""
    return f'<table border="0" cellborder="0" cellspacing="{spacing}" cellpadding="0"{fixed}>{"".join(rows)}</table>'


def table(rows: Iterable[str], spacing: int = 2) -> str:
    """A whole label."""
    return f"<{grid(rows, spacing)}>"


def points(text: str, size: float, bold: bool = False) -> int:
    """About how wide a line is. Fonts are not at hand until the picture is rendered."""
    narrow, capitals = sum(map(text.count, " .,:;()'-ijlftr")), sum(map(str.isupper, text))
    return math.ceil(size * (1 + 0.05 * bold) * (0.55 * width_of(text) - 0.27 * narrow + 0.15 * capitals))


def tooltip(lines: Iterable[str]) -> str:
    """Graphviz reads escapes and entities in a tooltip, and not alike in all versions, so look-alikes stand in."""
    text = "&#10;".join(clean(line)[:_LONGEST].replace("&", "\uff06") for line in list(lines)[:24])
    return text.replace("\\", "\u2216").replace("<", "\u2039")
