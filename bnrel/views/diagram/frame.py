"""What surrounds the network: the title, the profiles, what was left out, and the legend."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any

from bnrel.inference.results import Row
from bnrel.model.graph.layout import Layout
from bnrel.views.diagram import bars
from bnrel.views.diagram.cards import Cards
from bnrel.views.diagram.findings import Findings
from bnrel.views.diagram.labels import ARROWS, GREY, INK, LEARNED, SHAPES, banner, cell, grid, points, row, span, table
from bnrel.views.diagram.rendering import FONT
from bnrel.views.diagram.selection import Selection
from bnrel.views.text import figures, words
from bnrel.views.text.tables import NOT_CONVERGED

_WIDTH, _MOST_NOTES, _MOST_PROFILES = 110, 8, 12
_KINDS = {
    "device": "one design of equipment",
    "source": "prior information, not equipment",
    "family": "similar devices",
    "system": "parts combined",
    "folded system": "its parts are not drawn",
    "mission": "phases in order",
    "effect": "how a condition acts",
    "growth": "design stages in order",
}
_ARROWS = {
    "part": "is a part of",
    "shift": "differs by a shift; data count both ways",
    "lends": "lends its prior; data count one way",
    "member": "has as a member",
    "phase": "is needed in a phase",
    "acts": "acts on",
}
_NOTES = {
    "shift": "A shift moves the log of the odds of success, or of life; its sd is the doubt about its size.",
    "borrows": "Borrows: the share of what is known of a device that comes through its arrow. Thicker is more.",
    "weight": "Weight: a source's share before → after the data on the device that it lends to. Thicker is more.",
}


def new_graph(heading: list[str]) -> Any:
    """An empty graph under these rows."""
    from graphviz import Digraph

    graph = Digraph("bnrel")
    graph.attr(label=table(heading), labelloc="t", labeljust="l", bgcolor="white", fontname=FONT, pad="0.2")
    graph.attr("node", fontname=FONT, fontcolor=INK, margin="0.12,0.07")
    graph.attr("edge", fontname=FONT, fontsize="9", arrowsize="0.75")
    return graph


def _scope(selection: Selection, around: str | None) -> Iterator[str]:
    layout = selection.layout
    if around is not None:
        yield f"Drawn around {around}."
    if len(selection.profiles) < len(layout.profiles):
        shown = " and ".join(str(layout.shown(profile)) for profile in selection.profiles)
        verb = "is" if len(selection.profiles) == 1 else "are"
        yield f"Only {shown} {verb} drawn, of {len(layout.profiles)} profiles."
    elif selection.sparse:
        yield f"Of {len(layout.profiles)} profiles, a card shows the base, and those where it has data or a mark."
    devices = layout.names("device")
    if (drawn := sum(name in selection.names for name in devices)) < len(devices):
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
        where = words.place_words(name, layout.shown(profile) if name in layout.names("device", "system") else None)
        yield banner(f"Not drawn: {where}. {text}", tone, _WIDTH)
    if len(marks) > _MOST_NOTES:
        yield banner(f"Not drawn: {len(marks) - _MOST_NOTES:,} more marks. See the printout.", "warn", _WIDTH)


def heading(title: str, findings: Findings, selection: Selection, around: str | None) -> list[str]:
    """The rows above the picture."""
    rows = [row(title, 20, bold=True, width=60, more=' height="28"')]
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
    return [*rows, *_unseen(findings, selection)]


def setting(layout: Layout, profile: str | None) -> Iterator[str]:
    """The mission time and the conditions of a profile."""
    if (time := layout.time(profile)) is not None:
        yield f"mission time {words.lasting_words(time, layout.time_unit, '')}"
    if conditions := layout.conditions(profile):
        yield words.conditions_words(conditions)


def learned(cards: Cards, profile: str) -> Iterator[str]:
    """What the data made of a profile's shift."""
    layout, declared = cards.layout, cards.layout.profiles[profile]
    shifted = (name for name in layout.names("device") if layout.model(name).takes_edges)
    if declared.shift and (device := next((name for name in shifted if name not in declared.overrides), None)):
        yield from cards.findings.learned_shift(declared.shift, device, profile)


def _profile(cards: Cards, name: str) -> str:
    declared, profile = cards.layout.profiles[name], cards.layout.profile(name)
    rows = [row(name, 11, INK, True, 30)]
    if profile is None:
        rows.append(row("base profile", 9, GREY))
    elif not declared.shift:
        rows.append(row(f"from {declared.like}", 9, ARROWS["shift"]["color"], width=48))
    else:
        rows.append(
            row(f"from {declared.like}: {words.shift_words(declared.shift)}", 9, ARROWS["shift"]["color"], width=48)
        )
        rows += [row(line, 9, LEARNED, True, 48) for line in learned(cards, name)]
    if declared.overrides:
        rows.append(row(f"{figures.counted(len(declared.overrides), 'device')} with a shift of its own", 9, GREY))
    if about := ", ".join(setting(cards.layout, profile)):
        rows.append(row(about, 9, GREY, width=48))
    return f'<td valign="top" bgcolor="#eef1f5" cellpadding="5">{grid(rows, 1)}</td>'


def profiles(cards: Cards, shown: Collection[str | None]) -> list[str]:
    """A strip with each profile and how it differs, the base first."""
    names = [name for name in cards.layout.profiles if cards.layout.profile(name) in shown]
    if len(names) == 1 and None in shown:
        return [row(", ".join([f"Profile: {names[0]}", *setting(cards.layout, None)]) + ".", 11, GREY, width=_WIDTH)]
    cells = [_profile(cards, name) for name in names[:_MOST_PROFILES]]
    cells += [cell(f"and {len(names) - _MOST_PROFILES} more", 9, GREY)] * (len(names) > _MOST_PROFILES)
    strip = grid((f"<tr>{''.join(cells[i : i + 4])}</tr>" for i in range(0, len(cells), 4)), 4)
    return [_at_left(strip)] if cells else []


def _at_left(inner: str) -> str:
    return f'<tr><td align="left">{inner}</td></tr>'


def footnotes(
    findings: Findings, shown: Iterable[Row], used: Collection[str], scale: bars.Scale | None = None
) -> list[str]:
    """Rows on the terms that are `used`, and on how the figures were computed. A `scale` is shown with its labels."""
    lines = [text for term, text in _NOTES.items() if term in used]
    if findings.has_learned:
        lines.append(f"Learned: the median after the data, with its {figures.percent(findings.confidence)} interval.")
    if findings.weak:
        whole = findings.at_risk[0] if len(findings.at_risk) == 1 else "that system"
        lines.append(f"Weak part: that share of the unreliability of {whole} would be gone if the part were perfect.")
    if any(text.startswith(("CONFLICT", "Doubt")) for own in findings.marks.values() for text, _ in own):
        lines.append("The printout of the assessment explains each conflict and doubt, and what to do.")
    if computed := [own for own in shown if own.method]:
        methods = ", ".join(dict.fromkeys(str(own.method) for own in computed))
        error = figures.error(max(own.error or 0.0 for own in computed))
        lines.append(f"Computed by: {methods}." + f" Largest numerical error of a bound: {error}." * (error != "0"))
    rows = [row(line, 9, GREY, width=_WIDTH + 20) for line in lines]
    if "bars" in used:
        level, marked = figures.percent(findings.confidence), any(map(findings.required, findings.rows))
        text = f"{level} lower bound, median and {level} upper bound, on one scale for all."
        text += " The black mark is the requirement." * marked
        room, rest = bars.WIDTH + 6 if scale else 50, int(1.2 * points(text, 9))
        parts = [scale.axis(room), scale.sample(marked)] if scale else [bars.bar(10, 24, 40, (), [4] * marked, 46)]
        sample = grid(f'<tr><td width="{room}">{part}</td></tr>' for part in parts)
        said = cell(text, 9, GREY, width=_WIDTH + 20, more=f' width="{rest}"')
        rows.insert(
            0, _at_left(grid([f"<tr><td>{sample}</td>{said}</tr>"], size=(room + rest + 12, 28 if scale else 16)))
        )
    return rows


def _shape(kind: str) -> str:
    look = SHAPES[kind]
    style = ' style="rounded"' * (kind == "device")
    border = {"system": 2, "mission": 3}.get(kind, 1)
    colours = f'color="{look["color"]}" bgcolor="{look["fillcolor"]}"'
    box = f'<table{style} width="16" height="16" fixedsize="true" border="{border}" {colours} cellborder="0">'
    return _item(f"{box}<tr><td></td></tr></table>", f"{kind}: {_KINDS[kind]}")


def _arrow(arrow: str) -> str:
    line = {"lends": "– – – ►", "member": "· · · · ►", "shift": "o——►", "acts": "———◊"}.get(arrow, "———►")
    return _item(span(line, 10, ARROWS[arrow]["color"], True), _ARROWS[arrow])


def _item(sample: str, text: str) -> str:
    return f'<td>{sample}</td><td align="left">{span(text + "   ", 9, GREY)}</td>'


def legend(kinds: Collection[str], arrows: Collection[str], notes: list[str]) -> str:
    """The label under the picture: a sample of each kind of card and arrow that it uses, and the `notes`."""
    items = [_shape(kind) for kind in _KINDS if kind in kinds] + [_arrow(a) for a in _ARROWS if a in arrows]
    across = 2 if len(items) == 4 else 3
    lines = ["".join(items[i : i + across]) for i in range(0, len(items), across)]
    # A table shares any spare room among its columns, so one that is empty and wide keeps the samples together.
    spare = f'<td width="{max(500 - 190 * min(len(items), across), 1)}"></td>'
    samples = grid((f"<tr>{line}{spare}</tr>" for line in lines), 3)
    return table(['<tr><td height="10"></td></tr>', row("Legend", 9.5, GREY, True), _at_left(samples), *notes])
