"""The sections on results, data, assumptions and doubts. What is too long for one goes into the `appendix`."""

import re
from collections.abc import Iterator

from bnrel.inference.results import Row, Table
from bnrel.views.report.assumptions import Assumption, assumptions
from bnrel.views.report.findings import Findings
from bnrel.views.text import analyses as review
from bnrel.views.text import learned, lives, tables
from bnrel.views.text.blocks import Block, Bullets, Grid, Heading, Paragraph
from bnrel.views.text.words import data_lines, place_words

#: The most rows of a table, and the most statements or doubts on one topic, outside the appendix.
_ROWS, _STATEMENTS = 60, 25
_WEAKEST = 8
_FACTOR = re.compile(r" times (better|worse)| (a|some) factor ")
_SHIFTS = (
    "“2 times better” means half the odds of failing for a pass/fail device, and twice the life for one that runs."
)


def _foremost(found: Findings) -> list[Row]:
    """In each profile: the weakest systems, the weakest devices, and what has a requirement."""
    kept = {(verdict.row.name, verdict.row.profile) for verdict in found.table.verdicts[:_ROWS]}
    groups: dict[tuple[str | None, bool], list[Row]] = {
        (row.profile, device): [] for row in found.table for device in (False, True)
    }
    for row in sorted(found.table, key=lambda row: -(row.unreliability or 0.0)):
        group = groups[row.profile, row.kind == "device"]
        if len(group) < _WEAKEST or (row.name, row.profile) in kept:
            group.append(row)
    return [row for group in groups.values() for row in group]


def result_blocks(found: Findings, appendix: list[Block]) -> list[Block]:
    """The reliabilities by profile."""
    table = found.table
    whole = [*tables.result_blocks(table), *lives.life_blocks(found.assessment.lives, table.time_unit)]
    effects = learned.learned_blocks(found.assessment.learned)
    if len(table) <= _ROWS:
        return whole + effects
    appendix += whole
    text = (
        "These are the least reliable systems and devices in each profile, and those with a requirement. "
        f"Section 9 has all {len(table):,} results."
    )
    foremost = Table(table.title, table.confidence, _foremost(found), (), (), table.time_unit)
    return [Paragraph(text), *tables.result_blocks(foremost), *effects]


def data_blocks(found: Findings, appendix: list[Block]) -> Iterator[Block]:
    """What was observed, and of which devices nothing was."""
    layout = found.post._layout
    tested = {row: own for row in found.table if (own := data_lines(layout, row.name, layout.profile(row.profile), 12))}
    grid = Grid(
        ["Tested", "Data"], [[place_words(r.name, r.profile), line] for r, own in tested.items() for line in own]
    )
    yield Heading("The data")
    if len(tested) > _ROWS:
        yield Paragraph(f"Section 9 lists all {len(tested):,} sets of data.")
        appendix += [Heading("The data"), grid]
    elif tested:
        yield grid
    names = {row.name for row in tested}
    if bare := [name for name in layout.names("device") if name not in names]:
        yield Paragraph(f"Without any test of its own: {', '.join(bare)}.")


def _cells(item: Assumption, devices: list[str]) -> list[str]:
    if item.names == devices and len(devices) > 3:
        return [f"all {len(devices):,} devices", item.text]
    names = ", ".join(item.names)
    if len(names) < 200 or len(item.names) == 1:
        return [names, item.text]
    # A long list would make a narrow column pages deep.
    return [f"{len(item.names):,} names", f"{item.text} Applies to: {names}."]


def assumption_blocks(found: Findings, appendix: list[Block]) -> Iterator[Block]:
    """Every assumption, numbered. Those of a long topic that are about few names go into the appendix."""
    layout = found.post._layout
    yield Paragraph("The results hold only as far as these statements do. They are numbered for reference.")
    done, explained, devices = 0, False, layout.names("device")
    header = ["No.", "Applies to", "Assumption"]
    for topic, items in assumptions(layout, found.assessment.narrow_discounts).items():
        yield Heading(topic)
        if not explained and any(_FACTOR.search(item.text) for item in items):
            explained = True
            yield Paragraph(_SHIFTS, "muted")
        long = len(items) > _STATEMENTS
        items = sorted(items, key=lambda item: -len(item.names)) if long else items
        rows = [[f"A{number}", *_cells(item, devices)] for number, item in enumerate(items, start=done + 1)]
        done += len(rows)
        yield Grid(header, rows[:_WEAKEST] if long else rows)
        if long:
            yield Paragraph(f"{rows[_WEAKEST][0]} to {rows[-1][0]} continue this list in section 9.")
            appendix += [Heading(f"{topic}, continued"), Grid(header, rows[_WEAKEST:])]


def _warned(texts: list[str]) -> Bullets:
    return Bullets(texts, ["warn"] * len(texts))


def doubt_blocks(found: Findings, appendix: list[Block]) -> Iterator[Block]:
    """Failures to converge, conflicts, and the other doubts: of very many, the first of each kind."""
    yield from tables.doubt_blocks([doubt for doubt in found.table.doubts if doubt.kind == "convergence"])
    yield Heading("Conflicts")
    yield Paragraph(
        "Each set of data is checked against what everything else predicts for it. A small p means that the two can "
        "hardly both be right.",
        "muted",
    )
    for block in review.conflict_blocks(found.conflicts):
        yield Paragraph(f"{block.text}.") if isinstance(block, Heading) else block
    yield Heading("Doubts")
    texts = [text for own in found.doubts.values() for text in own]
    if len(texts) <= _STATEMENTS:
        yield _warned(texts) if texts else Paragraph("No doubt was raised.")
        return
    for kind, own in found.doubts.items():
        yield _warned(own[:3])
        if own[3:]:
            yield Paragraph(f"Section 9 has {len(own) - 3:,} more of this kind.")
            appendix += [Heading(f"More doubts: {kind}"), Bullets(own[3:])]
