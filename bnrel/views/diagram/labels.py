"""Graphviz's HTML-like labels, with all text escaped; and the colours and shapes of the picture."""

import html
from collections.abc import Iterable

from bnrel.views.text.blocks import Tone, clean, width_of, wrap

INK, GREY, LINE = "#1c2733", "#55626f", "#8794a1"
#: Text and background of a mark.
TONES: dict[Tone, tuple[str, str]] = {
    "": ("#ffffff", "#44546a"),
    "good": ("#ffffff", "#1e7a46"),
    "warn": ("#4a3000", "#ffd37a"),
    "bad": ("#ffffff", "#b92828"),
    "muted": (GREY, "#eef0f3"),
}
SHAPES = {
    "device": {"shape": "box", "style": "rounded,filled", "fillcolor": "#eaf2fb", "color": "#4f81b5"},
    "source": {"shape": "note", "style": "filled", "fillcolor": "#fbf7e8", "color": "#a58d3c"},
    "family": {"shape": "folder", "style": "filled", "fillcolor": "#f3edfa", "color": "#8463ad"},
    "system": {"shape": "box", "style": "filled", "fillcolor": "#ffffff", "color": "#2f3e4e", "penwidth": "1.8"},
    "folded system": {"shape": "box3d", "style": "filled", "fillcolor": "#ffffff", "color": "#2f3e4e"},
    "mission": {"shape": "box", "style": "filled", "fillcolor": "#e7f5f3", "color": "#22786f", "peripheries": "2"},
    "not drawn": {"shape": "box", "style": "rounded,dashed", "color": LINE},
}
ARROWS = {
    "part": {"color": LINE},
    "shift": {"color": "#2f6db0", "penwidth": "1.5", "dir": "both", "arrowtail": "odot"},
    "lends": {"color": "#96741a", "penwidth": "1.5", "style": "dashed"},
    "member": {"color": "#8463ad", "penwidth": "1.3", "style": "dotted"},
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


def row(text: str, size: float = 10, colour: str = INK, bold: bool = False, width: int = 42, more: str = "") -> str:
    """A row of a table, with wrapped text."""
    lines = '<br align="left"/>'.join(span(line, size, colour, bold) for line in lines_of(text, width))
    return f'<tr><td align="left" balign="left"{more}>{lines}</td></tr>'


def banner(text: str, tone: Tone, width: int = 42, size: float = 9.5) -> str:
    """A row that stands out."""
    colour, background = TONES[tone]
    return row(text, size, colour, True, width, f' bgcolor="{background}" cellpadding="3"')


def table(rows: Iterable[str]) -> str:
    """A whole label."""
    return f'<<table border="0" cellborder="0" cellspacing="2" cellpadding="0">{"".join(rows)}</table>>'
