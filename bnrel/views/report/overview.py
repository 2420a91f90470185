"""The diagram, in a form that can be read on the screen and in one that can be read on paper."""

import re

from bnrel.errors import BnrelError
from bnrel.views.diagram import svg_text
from bnrel.views.report.findings import Findings
from bnrel.views.report.page import Section
from bnrel.views.text.blocks import Block, Paragraph, Picture

#: The room that A4 and Letter both leave for a picture, in points: upright, and on its side.
_UPRIGHT, _SIDEWAYS = (510, 640), (700, 455)
#: Shrunk further than this, the diagram's small print is under about 5 points.
_LEGIBLE = 0.55
_FEWER_CARDS = (24, 16, 12)
#: A network with no more names than this loses none of them on paper.
_SMALL = 16


def _fit(svg: str) -> tuple[float, bool]:
    """How far a picture is shrunk on a page, and whether that page lies on its side."""
    box = re.search(r'viewBox="\S+ \S+ (\S+) ([^"]+)"', svg)
    assert box is not None
    upright, sideways = (min(wide / float(box[1]), high / float(box[2])) for wide, high in (_UPRIGHT, _SIDEWAYS))
    return (sideways, True) if upright < min(_LEGIBLE, sideways / 1.15) else (upright, False)


def _only(medium: str, svg: str) -> Picture:
    return Picture(svg.replace("<svg", f'<svg class="{medium}"', 1))


def diagram_section(found: Findings) -> Section:
    """The diagram. Where it would print too small, paper gets one with fewer cards, which says what it leaves out."""
    post, confidence = found.post, found.table.confidence
    post._planner.progress("drawing the diagram")
    try:
        whole = paper = svg_text(post, confidence)
        for limit in () if len(post._layout.names()) <= _SMALL else _FEWER_CARDS:
            if _fit(paper)[0] < _LEGIBLE:
                fewer = svg_text(post, confidence, limit=limit, prefix="paper")
                paper = fewer if _fit(fewer)[0] > 1.1 * _fit(paper)[0] else paper
    except BnrelError as problem:
        found.left_out.append(f"The diagram. {problem}")
        return Section("diagram", "The network", [Paragraph(f"Left out: the diagram. {problem}", "warn")])
    blocks: list[Block] = [Picture(whole)] if paper is whole else [_only("screen", whole), _only("paper", paper)]
    return Section("diagram", "The network", blocks, "sideways" if _fit(paper)[1] else "upright")
