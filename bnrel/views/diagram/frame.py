"""What surrounds the network: the title, what was left out, and the legend."""

from collections.abc import Collection, Iterator

from bnrel.views.diagram.findings import Findings
from bnrel.views.diagram.labels import ARROWS, GREY, SHAPES, banner, row, span, table
from bnrel.views.diagram.selection import Selection
from bnrel.views.text import figures
from bnrel.views.text.tables import NOT_CONVERGED
from bnrel.views.text.words import place_words

_WIDTH, _MOST_NOTES = 110, 8
_KINDS = {
    "device": "one design of equipment",
    "source": "prior information, not equipment",
    "family": "similar devices",
    "system": "parts combined",
    "folded system": "its parts are not drawn",
    "mission": "phases in order",
}
_ARROWS = {
    "part": "is a part of",
    "shift": "differs by a shift; data count both ways",
    "lends": "lends its prior; data count one way",
    "member": "has as a member",
    "phase": "is needed in a phase",
}


def _scope(selection: Selection, around: str | None) -> Iterator[str]:
    layout = selection.layout
    if around is not None:
        yield f"Drawn around {around}."
    if len(selection.profiles) < len(layout.profiles):
        shown = layout.shown(selection.profiles[0])
        yield f"Only {shown} is drawn, of {len(layout.profiles)} profiles."
    devices = layout.names("device")
    if len(selection.names) < len(selection.parents):
        drawn = sum(name in selection.names for name in devices)
        why = ", and those with a mark or a low bound come first" if selection.cut else ""
        yield f"{drawn:,} of {figures.counted(len(devices), 'device')} drawn{why}."
    if selection.narrowed or selection.cut:
        yield "For other views, use the options profile, around, fold and limit."


def _unseen(findings: Findings, selection: Selection) -> Iterator[str]:
    """The requirements, conflicts and doubts whose cards are not drawn."""
    layout = findings.layout
    marks = [(place, *mark) for place, own in findings.marks.items() if not selection.has(place) for mark in own]
    marks.sort(key=lambda mark: (mark[2] != "bad", mark[1].startswith("Doubt")))
    for (name, profile), text, tone in marks[:_MOST_NOTES]:
        where = place_words(name, layout.shown(profile) if layout.kind(name) in ("device", "system") else None)
        yield banner(f"Not drawn: {where}. {text}", tone, _WIDTH)
    if len(marks) > _MOST_NOTES:
        yield banner(f"Not drawn: {len(marks) - _MOST_NOTES:,} more marks. See the printout.", "warn", _WIDTH)


def heading(title: str, findings: Findings, selection: Selection, around: str | None) -> str:
    """The label above the picture."""
    rows = [row(title, 20, bold=True, width=60)]
    if findings.post is None:
        said = "As declared: nothing has been computed."
    else:
        level = figures.percent(findings.confidence)
        said = f"Bounds hold at {level} confidence, from all data and priors, and are rounded to the safe side."
        said += " R is reliability." * any(found.lower is not None for found in findings.rows.values())
    rows.append(row(said if selection.names else "No device is declared.", 11, GREY, width=_WIDTH))
    if scope := " ".join(_scope(selection, around)):
        rows.append(row(scope, 11, GREY, width=_WIDTH))
    if findings.unconverged:
        rows.append(banner(NOT_CONVERGED, "bad", _WIDTH, 12))
    return table([*rows, *_unseen(findings, selection)])


def _shape(kind: str) -> str:
    look = SHAPES[kind]
    style = ' style="rounded"' * (kind == "device")
    border = {"system": 2, "folded system": 1, "mission": 3}.get(kind, 1)
    box = f'<table{style} border="{border}" color="{look["color"]}" bgcolor="{look["fillcolor"]}" cellborder="0">'
    return f"<td>{box}<tr><td>{span(kind, 9.5, bold=True)}</td></tr></table></td>{_cell(_KINDS[kind])}"


def _arrow(arrow: str) -> str:
    line = {"lends": "– – – ", "member": "· · · · ", "shift": "o——"}.get(arrow, "———")
    return f'<td align="right">{span(line + "►", 10, ARROWS[arrow]["color"], True)}</td>{_cell(_ARROWS[arrow])}'


def _cell(text: str) -> str:
    return f'<td align="left">{span(text + "   ", 9.5, GREY)}</td>'


def legend(kinds: Collection[str], arrows: Collection[str], notes: Collection[str]) -> str:
    """The label under the picture: a sample of each kind of card and arrow that it uses."""
    items = [_shape(kind) for kind in _KINDS if kind in kinds] + [_arrow(a) for a in _ARROWS if a in arrows]
    height = (len(items) + 1) // 2
    rows = [row("Legend", 10, GREY, True, more=' colspan="4"')]
    rows += [f"<tr>{''.join(items[i::height])}</tr>" for i in range(height)]
    rows += [row(note, 9.5, GREY, width=_WIDTH, more=' colspan="4"') for note in notes]
    box = (
        f'<table style="rounded" color="#d5dae0" cellborder="0" cellpadding="1" cellspacing="4">{"".join(rows)}</table>'
    )
    return table(['<tr><td height="10"></td></tr>', f"<tr><td>{box}</td></tr>"])
