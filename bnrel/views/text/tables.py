"""The printouts of a table of results, of its verdicts and doubts, and of a list of conflicts."""

from collections.abc import Sequence
from decimal import Decimal

from bnrel.inference.results import Conflicts, Doubt, Row, Table, Verdict
from bnrel.views.notebook import blocks_of
from bnrel.views.text import figures
from bnrel.views.text.blocks import Block, Bullets, Grid, Heading, Paragraph, Tone
from bnrel.views.text.words import place_words, requirement_words

NOT_CONVERGED = "Sampling did NOT CONVERGE. Do not use the sampled figures, or any verdict that rests on them."


def verdict_bound(verdict: Verdict) -> str:
    """The bound behind a verdict, with enough digits not to contradict it."""
    row, target = verdict.row, Decimal(repr(verdict.requirement.reliability))
    shown = figures.bound(row)
    value = 1 - Decimal(shown[4:]) if shown.startswith("1 - ") else Decimal(shown)
    # A bound that reaches the target is still rounded down when it is shown as the target.
    return figures.given(verdict.requirement.reliability) if verdict.met and value < target else shown


def verdict_word(verdict: Verdict, trusted: bool = True) -> tuple[str, Tone]:
    """A verdict in capitals, and its tone. Figures that did not converge are not `trusted`, and decide nothing."""
    if not trusted:
        return "UNDECIDED", "bad"
    return ("MET", "warn" if verdict.close else "good") if verdict.met else ("NOT MET", "bad")


def converged(doubts: Sequence[Doubt]) -> bool:
    """Whether none of these doubts is about convergence."""
    return all(doubt.kind != "convergence" for doubt in doubts)


def verdict_blocks(verdicts: Sequence[Verdict], doubts: Sequence[Doubt] = ()) -> list[Block]:
    """A line for each requirement."""
    items, tones = [], []
    for verdict in verdicts:
        row = verdict.row
        word, tone = verdict_word(verdict, converged(doubts) or row.method != "emcee")
        text = (
            f"{word}: {place_words(row.name, row.profile, row.time)} needs {requirement_words(verdict.requirement)}; "
            f"its lower bound is {verdict_bound(verdict)}."
        )
        if verdict.close:
            text += f" That is within numerical error ({figures.error(row.error)}), so it is too close to call"
            text += ": try precision=0.003 (--precision), or less." if row.method in ("emcee", "monte carlo") else "."
        items.append(text)
        tones.append(tone)
    return [Heading("Requirements"), Bullets(items, tones)] if items else []


def _cells(row: Row) -> list[str]:
    if row.lower is None:
        return [row.name, row.kind, figures.MISSING, figures.MISSING, figures.MISSING, row.note or ""]
    return [row.name, row.kind, figures.bound(row), figures.row_mean(row), figures.error(row.error), row.method or ""]


def result_blocks(table: Table) -> list[Block]:
    """A table of reliabilities for each profile, and one for the missions."""
    groups: dict[str, list[Row]] = {}
    for row in table:
        title = "of missions" if row.kind == "mission" else f"in {row.profile}" if row.profile else ""
        groups.setdefault(f"Reliability {title}".strip(), []).append(row)
    header = ["Name", "Kind", f"{figures.percent(table.confidence)} lower bound", "Mean", "Error", "Method"]
    blocks: list[Block] = []
    for title, rows in groups.items():
        time = next((f", over time {figures.given(row.time)}" for row in rows if row.time is not None), "")
        tones: list[Tone] = ["muted" if row.lower is None else "" for row in rows]
        blocks += [Heading(title + time), Grid(header, [_cells(row) for row in rows], "llllrl", tones)]
    if not blocks:
        return [Paragraph("No device is declared, so there is nothing to assess.")]
    return [*blocks, Paragraph("Bounds are rounded down. Error is the bound's numerical standard error.", "muted")]


def doubt_blocks(doubts: Sequence[Doubt]) -> list[Block]:
    """The conflicts, then the other doubts; but a failure to converge before all."""
    blocks: list[Block] = []
    titles = {"convergence": "Sampling did not converge", "conflict": "Conflicts", "": "Doubts"}
    for kind, title in titles.items():
        messages = dict.fromkeys(d.message for d in doubts if (d.kind if d.kind in titles else "") == kind)
        tone: Tone = "bad" if kind == "convergence" else "warn"
        blocks += [Heading(title), Bullets(list(messages), [tone] * len(messages))] if messages else []
    return blocks


def opening_blocks(table: Table) -> list[Block]:
    """The title, what must not be missed, and the verdicts."""
    blocks: list[Block] = [Heading(table.title, 1)]
    if not converged(table.doubts):
        blocks.append(Paragraph(NOT_CONVERGED, "bad"))
    return blocks + verdict_blocks(table.verdicts, table.doubts)


@blocks_of.register
def _table(table: Table) -> list[Block]:
    return [*opening_blocks(table), *result_blocks(table), *doubt_blocks(table.doubts)]


@blocks_of.register
def _conflicts(found: Conflicts) -> list[Block]:
    checks, level = figures.counted(found.checks, "check"), figures.given(found.level)
    if not found.checks:
        return [Paragraph("No check for conflicts could be made: no data set has anything else to be compared with.")]
    if not found:
        return [Paragraph(f"No conflict in {checks}: no p-value is under {level}.")]
    rows = [
        [place_words(c.name, c.profile), figures.p_value(c.p_value, c.error), figures.error(c.error)] for c in found
    ]
    return [
        Heading(f"{figures.counted(len(found), 'conflict')} in {checks}"),
        Grid(["Data on", "p-value", "Error"], rows, "lrr"),
        Bullets([conflict.message for conflict in found], ["warn"] * len(found)),
        Paragraph(f"Where nothing is wrong, up to 1 check in {1 / found.level:.0f} falls under {level}.", "muted"),
    ]
