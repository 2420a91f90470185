"""How each object shows itself: as text when printed, and as HTML in a notebook.

To give a ``Displayed`` class both, register a function that turns it into blocks::

    @blocks_of.register
    def _(plan: Plan) -> list[Block]: ...
"""

from functools import singledispatch

from bnrel.display import Displayed
from bnrel.errors import BnrelError
from bnrel.views.text.blocks import STYLE, Block, Paragraph, Picture, as_html, as_text


@singledispatch
def blocks_of(shown: object) -> list[Block]:
    """What the printout of an object holds; nothing if it has none."""
    return []


@singledispatch
def picture_of(shown: object) -> str | None:
    """The ``<svg>`` element that a notebook shows above the printout, if there is one."""
    return None


def printout(shown: object) -> str | None:
    """An object as plain text, or None if it has no printout."""
    return as_text(blocks_of(shown)) or None


def display(shown: object) -> dict[str, str]:
    """An object's display by MIME type. If there is no answer to show, it says why."""
    try:
        blocks, svg = blocks_of(shown), picture_of(shown)
    except BnrelError as error:
        blocks, svg = [Paragraph(f"{type(error).__name__}: {error}", "bad")], None
    if not blocks:
        return {}
    page = as_html([*blocks[:1], Picture(svg), *blocks[1:]] if svg else blocks, demote=2)
    bundle = {"text/plain": as_text(blocks), "text/html": f'<div class="bnrel"><style>{STYLE}</style>\n{page}</div>'}
    return bundle | ({"image/svg+xml": svg} if svg else {})


Displayed._display = display
Displayed._printout = printout
