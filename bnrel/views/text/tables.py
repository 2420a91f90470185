"""The printouts of a table of results, of its verdicts and doubts, and of a list of conflicts."""

from collections.abc import Sequence
from decimal import Decimal

from bnrel.inference.results import Conflicts, Doubt, Row, Table, Verdict
from bnrel.views.notebook import blocks_of
from bnrel.views.text import figures
from bnrel.views.text.blocks import Block, Bullets, Grid, Heading, Paragraph, Tone
from bnrel.views.text.figures import named
from bnrel.views.text.words import lasting_words, place_words, required_words, row_words

NOT_CONVERGED = "Sampling did NOT CONVERGE. Do not use the sampled figures, or any verdict that rests on them."


def verdict_bound(verdict: Verdict, unit: str | None = None) -> str:
    """The bound behind a verdict, with enough digits not to contradict it."""
    row, wanted = verdict.row, verdict.requirement
    shown = figures.bound(row)
    value = (
        1 - Decimal(shown[4:]) if shown.startswith("1 - ") else Decimal(shown.replace(",", "").removesuffix("inite"))
    )
    # A bound that reaches the target is still rounded down when it is shown as the target.
    shown = figures.given(wanted.required) if verdict.met and value < Decimal(repr(wanted.required)) else shown
    return lasting_words(shown, unit, "") if wanted.mean_life else shown


def verdict_word(verdict: Verdict, trusted: bool = True) -> tuple[str, Tone]:
    """A verdict in capitals, and its tone. Figures that did not converge are not `trusted`, and decide nothing."""
    if not trusted:
        return "UNDECIDED", "bad"
    return ("MET", "warn" if verdict.close or verdict.doubts else "good") if verdict.met else ("NOT MET", "bad")


def converged(doubts: Sequence[Doubt]) -> bool:
    """Whether none of these doubts is about convergence."""
    return all(doubt.kind != "convergence" for doubt in doubts)


def _beside(verdict: Verdict) -> str:
    """The doubts that bear on a verdict, each by its kind and by whom it is about."""
    kinds: dict[str, dict[str, None]] = {}
    for doubt in verdict.doubts:
        kinds.setdefault(doubt.kind, {})[doubt.name] = None
    told = (
        f'"{kind}"' + f" on {named(list(names), 3)}" * (list(names) != [verdict.row.name])
        for kind, names in kinds.items()
    )
    return f" Read it with the doubt{'s' * (len(verdict.doubts) > 1)} below: {'; '.join(told)}." if kinds else ""


def verdict_blocks(verdicts: Sequence[Verdict], doubts: Sequence[Doubt] = (), unit: str | None = None) -> list[Block]:
    """A line for each requirement, with the doubts that bear on it."""
    items, tones = [], []
    for verdict in verdicts:
        row = verdict.row
        word, tone = verdict_word(verdict, converged(doubts) or row.method != "emcee")
        text = (
            f"{word}: {row_words(row, unit)} needs {required_words(verdict.requirement, unit)}; "
            f"its lower bound is {verdict_bound(verdict, unit)}."
        )
        if verdict.close:
            text += f" That is within numerical error ({figures.error(row.error)}), so it is too close to call"
            text += ": try precision=0.003 (--precision), or less." if row.method in ("emcee", "monte carlo") else "."
        items.append(text + _beside(verdict))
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
        time = next((f", over {lasting_words(row.time, table.time_unit)}" for row in rows if row.time is not None), "")
        tones: list[Tone] = ["muted" if row.lower is None else "" for row in rows]
        blocks += [Heading(title + time), Grid(header, [_cells(row) for row in rows], "llllrl", tones)]
    if not blocks:
        return [Paragraph("No device is declared, so there is nothing to assess.")]
    return [*blocks, Paragraph("Bounds are rounded down. Error is the bound's numerical standard error.", "muted")]


def doubt_text(doubt: Doubt) -> str:
    """A doubt under the name that a verdict and the manual give it."""
    return doubt.message if doubt.kind in ("conflict", "convergence") else f"{doubt.kind.capitalize()}: {doubt.message}"


def doubt_blocks(doubts: Sequence[Doubt]) -> list[Block]:
    """The conflicts, then the other doubts; but a failure to converge before all."""
    blocks: list[Block] = []
    titles = {"convergence": "Sampling did not converge", "conflict": "Conflicts", "": "Doubts"}
    for kind, title in titles.items():
        messages = dict.fromkeys(doubt_text(d) for d in doubts if (d.kind if d.kind in titles else "") == kind)
        tone: Tone = "bad" if kind == "convergence" else "warn"
        blocks += [Heading(title), Bullets(list(messages), [tone] * len(messages))] if messages else []
    return blocks


def opening_blocks(table: Table) -> list[Block]:
    """The title, what must not be missed, and the verdicts."""
    blocks: list[Block] = [Heading(table.title, 1)]
    if not converged(table.doubts):
        blocks.append(Paragraph(NOT_CONVERGED, "bad"))
    return blocks + verdict_blocks(table.verdicts, table.doubts, table.time_unit)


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
