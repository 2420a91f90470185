"""A plot as SVG for a page. matplotlib's settings belong to the whole process, so none is changed here."""

import io
import math
import re
from collections.abc import Callable
from typing import Any

from matplotlib.backends.backend_svg import FigureCanvasSVG, RendererSVG
from matplotlib.colors import same_color, to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text

from bnrel.errors import collecting
from bnrel.views.plots.canvas import RED
from bnrel.views.plots.fonts import absent

_RANDOM_ID = re.compile(r'( id="|href="#|url\(#)([a-zA-Z]\w*?[0-9a-f]{10})(?=[")])')
_ANCHORS = {"left": ("start", 0.0), "center": ("middle", 0.5), "right": ("end", 1.0)}


# matplotlib does not annotate its SVG backend.
# mypy: allow-untyped-calls
class _Renderer(RendererSVG):
    """Text stays text, so that the reader's browser finds the fonts and can search the names."""

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> Any:
        # The browser may have a character that no font here has. It is measured as a wide letter.
        stand_ins = dict.fromkeys(absent([s], prop.get_family()), "W")
        return super().get_text_width_height_descent(s.translate(stand_ins), prop, ismath)

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, ismath: Any = False, mtext: Any = None
    ) -> None:
        if ismath:
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        anchor, share = _ANCHORS[mtext.get_horizontalalignment() if mtext else "left"]
        along = share * self.get_text_width_height_descent(s, prop, False)[0]
        x, y = x + along * math.cos(math.radians(angle)), y - along * math.sin(math.radians(angle))
        style = f"font: {prop.get_size_in_points():.3g}px 'DejaVu Sans', Arial, sans-serif; text-anchor: {anchor}"
        place = f"translate({x:.2f} {y:.2f})" + f" rotate({-angle:g})" * bool(angle)
        self.writer.element("text", s, style=style, fill=to_hex(gc.get_rgb()), transform=place)


class _Canvas(FigureCanvasSVG):
    def __init__(self, figure: Figure, renderer: _Renderer) -> None:
        super().__init__(figure)
        self._own = renderer

    def get_renderer(self) -> _Renderer:
        return self._own


def _on_white(figure: Figure) -> None:
    """Black on white, whatever style the user has chosen for the screen."""
    figure.set(facecolor="white", edgecolor="white")
    for ax in figure.axes:
        ax.set_facecolor("white")
        ax.spines[:].set_color("black")
        ax.tick_params(which="both", colors="black", grid_color="#b0b0b0")
    for text in figure.findobj(Text):
        if not same_color(text.get_color(), RED):
            text.set_color("black")


def svg_of(draw: Callable[[], Figure]) -> str:
    """The SVG document of the new figure that `draw` makes: the same text each time, and safe in any thread.

    bnrel's warnings are not raised, since the page that takes the plot states the doubts.
    """
    with collecting():
        figure = draw()
    _on_white(figure)
    figure.set_dpi(72)
    stream, (width, height) = io.StringIO(), 72 * figure.get_size_inches()
    renderer = _Renderer(width, height, stream, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    _Canvas(figure, renderer)
    figure.draw(renderer)
    renderer.finalize()
    ids: dict[str, int] = {}

    def numbered(match: re.Match[str]) -> str:
        return f"{match[1]}d{ids.setdefault(match[2], len(ids))}"

    return re.sub(r"<[^>]+>", lambda tag: _RANDOM_ID.sub(numbered, tag[0]), stream.getvalue())
