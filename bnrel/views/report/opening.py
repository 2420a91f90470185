"""The first section of a report: the verdicts, and whatever must be read along with them."""

from collections.abc import Iterator
from dataclasses import replace

from bnrel.views.report.findings import Examined, Findings
from bnrel.views.text import figures, tables
from bnrel.views.text.analysis_words import verdict_text
from bnrel.views.text.blocks import Block, Bullets, Paragraph
from bnrel.views.text.figures import named

_MOST_NAMED = 3


def headline(found: Findings) -> Paragraph:
    """All the verdicts in one sentence."""
    verdicts = found.table.verdicts
    if not verdicts:
        return Paragraph("No requirement is declared, so there is no verdict.")
    if not found.converged:
        return Paragraph("No verdict can be given on figures that did not converge.", "bad")
    failed, close = sum(not own.met for own in verdicts), sum(own.close for own in verdicts)
    if len(verdicts) == 1:
        text = f"The requirement is {'NOT met' if failed else 'met'}{', but it is too close to call' * close}."
    else:
        text = f"{failed} of {len(verdicts)} requirements {'is' if failed == 1 else 'are'} NOT met."
        text = text if failed else f"{'Both' if len(verdicts) == 2 else f'All {len(verdicts)}'} requirements are met."
        text += f" {close} {'is' if close == 1 else 'are'} too close to call." * bool(close)
    if doubted := sum(own.met and bool(own.doubts) for own in verdicts):
        text += " Doubts stand beside " + ("it." if len(verdicts) == 1 else f"{doubted} of those that are met.")
    return Paragraph(text, "bad" if failed else "warn" if close or doubted else "good")


def _hinges(item: Examined) -> Iterator[str]:
    """What a requirement that is met would not be met without."""
    required = item.requirement.required if item.requirement else None
    if isinstance(item.influence, str) or required is None or (item.row.lower or 0.0) < required:
        return
    rows = [row for row in item.influence if row.lower is None or verdict_text(row, required) == "NOT met"]
    if needed := [row.description for row in rows if row.converged]:
        some = "if any one of these were left out:" if len(needed) > 1 else "without"
        yield f"The requirement on {item.title} would not be met {some} {named(needed, _MOST_NAMED + 1)}."


def _classical(item: Examined) -> Iterator[str]:
    """What the classical methods make of the same question."""
    if isinstance(item.comparison, str):
        return
    at = item.comparison.confidences.index(item.row.confidence)
    found = sorted(
        (own.lower[at], own.errors[at], own.name) for own in item.comparison if own.lower and not own.bayesian
    )
    if found:
        ends = (replace(item.row, lower=own[0], unreliability=None, error=own[1]) for own in (found[0], found[-1]))
        low, high = (replace(item, row=row).bound for row in ends)
        gives = f"the classical method ({found[0][2]}) gives" if len(found) == 1 else "the classical methods give"
        yield f"For {item.title}, {gives} {low if low == high else f'{low} to {high}'}: see section 7."


def _reservations(found: Findings) -> Iterator[Block]:
    conflicts = [conflict.message for conflict in found.conflicts]
    doubts = [text for own in found.doubts.values() for text in own]
    counts = [figures.counted(len(own), noun) for own, noun in ((conflicts, "conflict"), (doubts, "doubt")) if own]
    if counts:
        first = [*conflicts, *doubts][:_MOST_NAMED]
        more = "; the first are" * (len(conflicts) + len(doubts) > len(first))
        yield Paragraph(f"Read this with the {' and '.join(counts)} in section 5{more}:")
        yield Bullets(first, ["warn"] * len(first))
    else:
        checks = figures.counted(found.conflicts.checks, "check")
        checked = (
            f"No conflict was found in {checks}" if found.conflicts.checks else "No check for conflicts could be made"
        )
        yield Paragraph(f"{checked}, and no doubt was raised.")


def opening_blocks(found: Findings) -> list[Block]:
    """The verdict on each requirement, the unmet first, or without any the main bounds; then the reservations."""
    table = found.table
    verdicts = sorted(table.verdicts, key=lambda own: (own.met, not own.close))
    blocks: list[Block] = [headline(found), *tables.verdict_blocks(verdicts, table.doubts, table.time_unit)[1:]]
    if not table.verdicts:
        level = figures.percent(table.confidence)
        blocks.append(
            Bullets(
                [
                    f"The reliability of {item.title} is at least {item.bound}, at {level} confidence."
                    for item in found.examined
                ]
            )
        )
    blocks += _reservations(found)
    remarks = (text for item in found.examined for text in (*_hinges(item), *_classical(item)))
    blocks.append(Bullets(list(dict.fromkeys(remarks)) if found.converged else []))
    example = figures.percent(found.examined[0].row.confidence if found.examined else table.confidence)
    blocks.append(
        Paragraph(
            f"A lower bound at {example} confidence is a figure that the true reliability exceeds with {example} "
            "probability, given the data and the assumptions in section 4. It is a Bayesian bound: it uses prior "
            "knowledge as well as tests. A requirement is met when the bound reaches it. One that is not met is not "
            "yet demonstrated, which need not mean that the equipment falls short.",
            "muted",
        )
    )
    if found.left_out:
        blocks += [
            Paragraph("Left out of this report:", "muted"),
            Bullets(found.left_out, ["muted"] * len(found.left_out)),
        ]
    return blocks
