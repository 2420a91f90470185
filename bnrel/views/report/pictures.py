"""Plots as SVG elements that can share one page."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from bnrel.views.text.blocks import Picture, escape

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TAG = re.compile(r"<[^>]+>")
_REFERENCE = re.compile(r'( id="|href="#|url\(#)')


class Pictures:
    """Draws the plots of one page, each with ids of its own."""

    def __init__(self) -> None:
        self._made = 0

    def element(self, svg: str, description: str) -> Picture:
        """An SVG document as an element of the page."""
        self._made += 1
        svg = re.sub(r"<style.*?</style>|<!--.*?-->|<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], flags=re.S)
        svg = _TAG.sub(lambda tag: _REFERENCE.sub(rf"\1p{self._made}-", tag[0]), svg)
        svg = re.sub(r' xmlns(:xlink)?="[^"]*"(?=[^<]*>)', "", svg, count=2)
        return Picture(f'<svg role="img" aria-label="{escape(description)}"{svg.removeprefix("<svg")}')

    def plot(self, draw: Callable[[], "Figure"], description: str) -> Picture:
        """A plot as an element of the page."""
        from bnrel.views.plots.svg import svg_of

        return self.element(svg_of(draw), description)
