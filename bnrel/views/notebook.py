"""How each object shows itself: as text when printed, and as HTML in a notebook.

To give a ``Displayed`` class both, register a function that turns it into blocks::

    @blocks_of.register
    def _(plan: Plan) -> list[Block]: ...
"""

import math
import sys
import uuid
from dataclasses import replace
from functools import singledispatch
from time import monotonic
from typing import Any

from bnrel.display import Displayed
from bnrel.errors import BnrelError
from bnrel.views.text.blocks import STYLE, Block, Grid, Paragraph, Picture, as_html, as_text, clean

#: A notebook shows this many rows of a table.
MOST_ROWS = 100
#: The last two keep MathJax 2 and 3 from reading a name with dollar signs as a formula.
_CLASSES = "bnrel tex2jax_ignore mathjax_ignore"
_DELAY = 0.5


@singledispatch
def blocks_of(shown: object) -> list[Block]:
    """What the printout of an object holds; nothing if it has none."""
    return []


@singledispatch
def picture_of(shown: object) -> str | None:
    """The ``<svg>`` element that a notebook shows above the printout, if there is one."""
    return None


@singledispatch
def shortened(shown: object) -> list[Block]:
    """What a notebook shows in place of both, where they would take long; nothing where they would not."""
    return []


def printout(shown: object) -> str | None:
    """An object as plain text, or None if it has no printout."""
    return as_text(blocks_of(shown)) or None


def _cut(block: Block) -> list[Block]:
    """A long table with its first rows only."""
    if not isinstance(block, Grid) or len(block.rows) <= MOST_ROWS:
        return [block]
    note = f"These are the first {MOST_ROWS} of {len(block.rows):,} rows. print() gives them all."
    return [replace(block, rows=block.rows[:MOST_ROWS], tones=block.tones[:MOST_ROWS]), Paragraph(note, "muted")]


def display(shown: object) -> dict[str, str]:
    """An object's display by MIME type. If there is no answer to show, it says why."""
    try:
        blocks, svg = shortened(shown), None
        if not blocks:
            blocks, svg = blocks_of(shown), picture_of(shown)
    except BnrelError as error:
        blocks, svg = [Paragraph(f"{type(error).__name__}: {error}", "bad")], None
    if not (blocks := [own for block in blocks for own in _cut(block)]):
        return {}
    page = as_html([*blocks[:1], Picture(svg), *blocks[1:]] if svg else blocks, demote=2)
    bundle = {
        "text/plain": as_text(blocks),
        "text/html": f'<div class="{_CLASSES}"><style>{STYLE}</style>\n{page}</div>',
    }
    return bundle | ({"image/svg+xml": svg} if svg else {})


class _Progress:
    """One line under the running cell that says what is going on, once the work has taken a while."""

    def __init__(self, shell: Any) -> None:
        self._shell, self._start, self._next = shell, 0.0, math.inf
        self._id: str | None = None

    def __call__(self, words: str) -> None:
        now = monotonic()
        if self._next == math.inf:
            self._start, self._next = now, now + _DELAY
            self._shell.events.register("post_run_cell", self._clear)
        elif now >= self._next:
            self._next = now + _DELAY / 2
            self._show(f"[{now - self._start:.0f} s] {clean(words)}"[:200])

    def _show(self, line: str) -> None:
        update, self._id = self._id is not None, self._id or uuid.uuid4().hex
        self._shell.display_pub.publish({"text/plain": line}, transient={"display_id": self._id}, update=update)

    def _clear(self, *result: object) -> None:
        self._shell.events.unregister("post_run_cell", self._clear)
        if self._id is not None:
            self._show("")
        self._next, self._id = math.inf, None


def progress() -> _Progress | None:
    """What shows the progress of one posterior in a Jupyter kernel; None anywhere else."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return _Progress(shell) if hasattr(shell, "kernel") else None


Displayed._display = display
Displayed._printout = printout
Displayed._progress = progress
