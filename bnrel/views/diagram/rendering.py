"""From DOT text to a picture, by the Graphviz that comes inside pygraphviz, or else by a dot program."""

import contextlib
import math
import os
import re
import shutil
import subprocess
import tempfile
import threading
import unicodedata
from functools import cache
from typing import Any

from bnrel.errors import BnrelError, ModelError, warn
from bnrel.views.text.blocks import clean, escape

FONT = "Helvetica,Arial,Liberation Sans,sans-serif"
FORMATS = ("svg", "png", "pdf", "dot")
#: Code points that no font draws: one with four hex digits, and one with more.
_UNDRAWN = "\u0378\U0003fffd"
#: Below the second, the small print is under 7 pixels high.
_DPI, _LEGIBLE_DPI = 144, 60
#: Graphviz's bitmaps have at most 32,767 pixels on a side, and each pixel takes four bytes of memory.
_LONGEST_SIDE, _MOST_PIXELS = 32_000, 80e6
#: Graphviz keeps its state in globals.
_LOCK = threading.Lock()


def format_of(path: str | os.PathLike[str]) -> str:
    """The format that a file's name asks for."""
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f'A diagram is written to a file name, such as "net.svg", not to {path!r}.')
    kind = os.path.splitext(path)[1].lower().removeprefix(".")
    if kind not in (*FORMATS, "gv"):
        raise ModelError(f"Cannot tell the format of {os.fspath(path)!r}. End the name in .svg, .png, .pdf or .dot.")
    return "dot" if kind == "gv" else kind


@cache
def _load_fonts(graph_class: Any) -> None:
    """At their first use the bundled font libraries remark on the system's files, straight to standard error.

    So that use is made here, once, and whatever else reached standard error meanwhile is passed on.
    """
    with contextlib.suppress(OSError, ValueError), tempfile.TemporaryFile() as aside:
        kept = os.dup(2)
        try:
            os.dup2(aside.fileno(), 2)
            graph_class(string="digraph{a}").draw(format="png", prog="dot")
        finally:
            os.dup2(kept, 2)
            os.close(kept)
        aside.seek(0)
        os.write(2, b"".join(line for line in aside if not line.startswith(b"Fontconfig")))


def _by_program(dot: str, kind: str, options: list[str], absent: ImportError) -> bytes:
    if (program := shutil.which("dot")) is None:
        raise BnrelError(
            f"A diagram needs Graphviz, but pygraphviz cannot be loaded ({absent}) and there is no dot program on the "
            "PATH. Run `pip install pygraphviz`, or where that fails install Graphviz (https://graphviz.org/download). "
            "A .dot file can be written without either."
        ) from absent
    done = subprocess.run([program, f"-T{kind}", *options], input=dot.encode(), capture_output=True, check=False)
    if done.returncode:
        raise ValueError(clean(done.stderr.decode(errors="replace").strip()[-300:]) or f"{program} failed.")
    return done.stdout


def run_graphviz(dot: str, kind: str, *options: str) -> bytes:
    """Lay a graph out and render it. Each of `options` is a flag of dot's, such as ``-Gdpi=144``."""
    try:
        try:
            from pygraphviz import AGraph
        except ImportError as absent:
            return _by_program(dot, kind, list(options), absent)
        with _LOCK:
            _load_fonts(AGraph)
            content: bytes = AGraph(string=dot).draw(format=kind, prog="dot", args=" ".join(options))
    except (OSError, ValueError) as error:
        raise BnrelError(
            f"Graphviz could not make the {kind.upper()} ({error}) Draw less, with profile=, around= or fold=."
        ) from error
    return content


def svg_element(dot: str, title: str, prefix: str) -> str:
    """The ``<svg>`` element alone. Its ids start with `prefix`, so that a page may hold several."""
    text = run_graphviz(dot, "svg").decode("utf-8").replace("\r\n", "\n")
    text = re.sub(r"<!--.*?-->\n?|<title>.*?</title>\n?", "", text[text.index("<svg") :], flags=re.DOTALL)
    # Graphviz writes a tooltip as a link that leads nowhere; SVG's own way is a title.
    text = re.sub(r'<a xlink:title="([^"]*)">', r"<title>\1</title>", text).replace("</a>", "")
    text = re.sub(r'<g id="', lambda match: f"{match[0]}{escape(prefix)}-", text)
    return text.replace("<svg", f'<svg role="img" aria-label="{escape(title)}"', 1)


def png(dot: str) -> bytes:
    """A PNG at 144 dpi, or at less where it would be too large; with a warning if that is too little to read."""
    size = re.search(rb'<svg width="(\d+)pt" height="(\d+)pt"', run_graphviz(dot, "svg"))
    wide, high = (max(int(side), 1) / 72 for side in size.groups()) if size else (1.0, 1.0)
    dpi = min(_DPI, _LONGEST_SIDE / max(wide, high), math.sqrt(_MOST_PIXELS / wide / high))
    if dpi < _LEGIBLE_DPI:
        warn(
            f"The diagram measures {wide:,.0f} by {high:,.0f} inches, so its PNG was shrunk to {dpi:.0f} dpi and its "
            "text cannot be read. Write an SVG, or draw less, with profile=, around=, fold= or limit=."
        )
    return run_graphviz(dot, "png", f"-Gdpi={dpi:.4g}")


def undrawable(text: str) -> str:
    """The characters for which Graphviz finds no font: they come out as large as one that has none."""
    chars = sorted(c for c in set(text) if unicodedata.category(c)[0] in "LNPS" and not (c.isascii() and c != "a"))
    nodes = "".join(f'n{i}[label="{c}"];' for i, c in enumerate([*_UNDRAWN, *chars]))
    plain = run_graphviz(f'digraph{{node[shape=plain fontsize=400 fontname="{FONT}"];{nodes}}}', "plain")
    sizes = [line.split()[4:6] for line in plain.split(b"\n") if line.startswith(b"node ")]
    return "".join(c for c, size in zip(chars, sizes[2:], strict=True) if size in sizes[:2])


def check_fonts(dot: str, kind: str) -> None:
    """Warn if a picture that holds its own glyphs will show boxes."""
    if missing := undrawable(dot):
        which = "any text" if "a" in missing else " ".join(missing[:8]) + " and more" * (len(missing) > 8)
        warn(
            f"No installed font has {which}, so the {kind.upper()} shows boxes there. Install a font that does (for "
            "Chinese, Noto Sans CJK), or write an SVG, which uses the fonts of whoever views it."
        )
