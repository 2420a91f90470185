"""The printouts of the analyses. Each ``*_blocks`` function gives the body alone, for use in a longer document."""

from collections.abc import Iterator

from bnrel.analysis.bounds import Subject
from bnrel.analysis.compare import Comparison, Method
from bnrel.analysis.importance import Importances
from bnrel.analysis.influence import Influence
from bnrel.analysis.plan import Plan
from bnrel.analysis.sensitivity import Sensitivity, Sweep
from bnrel.errors import listing
from bnrel.inference.results import Conflicts
from bnrel.views.notebook import blocks_of
from bnrel.views.text import figures
from bnrel.views.text.analysis_words import (
    bound_error,
    bound_text,
    change_text,
    error_text,
    framed,
    headed,
    time_unit,
    tone_of,
    verdict_text,
)
from bnrel.views.text.blocks import Block, Bullets, Grid, Heading, Paragraph, Tone
from bnrel.views.text.plan import plan_blocks

__all__ = [
    "comparison_blocks",
    "conflict_blocks",
    "importance_blocks",
    "influence_blocks",
    "plan_blocks",
    "sensitivity_blocks",
]


def _grid(header: list[str], rows: list[list[str]], align: str, tones: list[Tone]) -> Grid:
    """A table without its empty columns."""
    kept = [i for i in range(len(header)) if any(row[i] for row in rows)]
    return Grid(
        [header[i] for i in kept], [[row[i] for i in kept] for row in rows], "".join(align[i] for i in kept), tones
    )


def _method_row(method: Method, levels: int, marks: dict[str, int], of_life: bool) -> list[str]:
    pairs, error = zip(method.lower, method.errors, strict=True), max(method.errors, default=0.0)
    bounds = [figures.lower(value, own) if of_life else figures.reliability(value, None, own) for value, own in pairs]
    estimate, top = method.estimate, max(method.lower, default=0.0)
    if estimate is None:
        middle = ""
    else:
        middle = figures.mean(estimate, error) if of_life else figures.reliability(estimate, 1 - estimate, error)
    return [
        method.name,
        *(bounds or [figures.MISSING] * levels),
        middle,
        error_text(error, top if of_life else 1 - top),
        " ".join(f"[{marks[text]}]" for text in method.warnings),
    ]


def _together(names: list[str]) -> str:
    others = [name for name in names if not name.startswith("series")]
    return ", ".join(["the five series methods", *others] if len(names) - len(others) == 5 else names)


def comparison_blocks(comparison: Comparison) -> list[Block]:
    """Each method's bounds, its own warnings, and why the others do not apply."""
    marks = {text: i for i, text in enumerate(dict.fromkeys(w for m in comparison for w in m.warnings), start=1)}
    levels = [figures.percent(level) for level in comparison.confidences]
    rows = [
        _method_row(method, len(levels), marks, comparison.subject.quantity == "mean life") for method in comparison
    ]
    tones: list[Tone] = ["warn" if method.warnings else "" for method in comparison]
    blocks: list[Block] = [
        _grid(["Method", *levels, "Estimate", "Max error", "See"], rows, "l" + "r" * (len(levels) + 2) + "l", tones),
        Bullets([*(f"[{mark}] {text}" for text, mark in marks.items()), *comparison.notes]),
    ]
    reasons: dict[str, list[str]] = {}
    for name, reason in comparison.skipped.items():
        reasons.setdefault(reason, []).append(name)
    if reasons:
        lines = [f"{_together(names)}: {reason}" for reason, names in reasons.items()]
        blocks += [Heading("Methods that do not apply"), Bullets(lines)]
    return blocks


def conflict_blocks(conflicts: Conflicts) -> list[Block]:
    """How many checks were made, and each conflict with what to do about it."""
    return blocks_of(conflicts)


def influence_blocks(influence: Influence) -> list[Block]:
    """The bound without each thing in turn."""
    if not influence:
        return [Paragraph("There is nothing to leave out: no data, source or stated prior bears on this bound.")]
    subject = influence.subject
    rows = [
        [
            row.description,
            "no answer" if row.lower is None else bound_text(row, subject.required),
            change_text(row.change, row.change_error),
            bound_error(row),
            verdict_text(row, subject.required),
        ]
        for row in influence
    ]
    tones = [tone_of(row, subject.required) for row in influence]
    blocks: list[Block] = [
        _grid(["Without", headed("Bound", time_unit(subject)), "Change", "Error", "Requirement"], rows, "lrrrl", tones)
    ]
    notes = [f"Without {row.description} there is no answer. {row.note}" for row in influence if row.lower is None]
    if any(row.kind == "prior" for row in influence):
        notes.append("A stated prior that is left out gives way to the default prior.")
    if any(row.kind == "effect" for row in influence):
        notes.append("A coefficient that is left out is learned from the data alone, under a flat prior.")
    if sum(row.kind == "tests" for row in influence) > 2:
        notes.append("A part without its tests falls back on its prior, so a large fall may say more of that prior.")
    return [*blocks, Bullets(notes)]


def _sweep_blocks(sweep: Sweep, subject: Subject) -> Iterator[Block]:
    rows = [
        [
            figures.given(float(f"{point.value:.{12 if 0.999 < point.value < 1 else 4}g}")),
            "no answer" if point.lower is None else bound_text(point, subject.required),
            bound_error(point),
            verdict_text(point, subject.required),
            "as declared" * (point.value == sweep.declared),
        ]
        for point in sweep.points
    ]
    tones = [tone_of(point, subject.required) for point in sweep.points]
    yield Heading(sweep.input, 3)
    yield _grid(["Value", headed("Bound", time_unit(subject)), "Error", "Requirement", ""], rows, "rrrll", tones)
    notes = [
        f"The requirement stops being met {'below' if limit.met_above else 'above'} "
        + figures.number(limit.value, limit.error, "up" if limit.met_above else "down")
        + f" (numerical error {figures.error(limit.error)})" * (limit.error > 1e-4 * abs(limit.value))
        + "."
        for limit in sweep.limits
    ]
    if sweep.declared is None:
        notes.append("In the network this is not one number. Here it is held at each value.")
    yield Bullets([*notes, *dict.fromkeys(f"No answer: {point.note}" for point in sweep.points if point.note)])


def sensitivity_blocks(sensitivity: Sensitivity) -> list[Block]:
    """The worst bound within the intervals, if any were given, and each sweep."""
    subject, worst, blocks = sensitivity.subject, sensitivity.worst, list[Block]()
    if not sensitivity:
        example = f" Other inputs can be named, such as {listing(sensitivity.inputs, 3)}." if sensitivity.inputs else ""
        return [Paragraph(f"No factor or shift bears on this bound.{example}")]
    if worst is not None:
        values = ", ".join(f"{name} = {value:.4g}" for name, value in worst.values.items())
        verdict = verdict_text(worst, subject.required)
        text = (
            f"Within the given intervals the worst bound is {bound_text(worst, subject.required, time_unit(subject))}, "
            f"at {values}. "
            + f"There the requirement is {verdict}. " * bool(verdict)
            + f"It is the lowest of {figures.counted(worst.tried, 'combination')} tried. {worst.note or ''}"
        )
        blocks.append(Paragraph(text.strip(), tone_of(worst, subject.required)))
    return [*blocks, *(block for sweep in sensitivity for block in _sweep_blocks(sweep, subject))]


def importance_blocks(ranks: Importances) -> list[Block]:
    """The measures of each device, and their definitions."""
    fields = ("birnbaum", "criticality", "achievement_worth", "reduction_worth")
    rows = [
        [
            row.name,
            f"{row.units:,}" * any(own.units > 1 for own in ranks.values()),
            *(
                "" if getattr(row, f) is None else figures.number(getattr(row, f), row.errors[f], digits=3)
                for f in fields
            ),
            figures.weight(row.variance_share),
        ]
        for row in ranks.values()
    ]
    header = ["Device", "Units", "Birnbaum", "Criticality", "Achievement", "Reduction", "Variance share"]
    phased = any(row.birnbaum is None for row in ranks.values())
    definitions = [
        "Birnbaum is not given: in a mission of several phases a device has no single q. Ask for one phase's system."
        if phased
        else "Birnbaum = E[dQ/dq].",
        "Criticality = E[q dQ/dq] / E[Q]: the percentage by which Q falls when q falls by 1%.",
        "Risk achievement worth = E[Q at q = 1] / E[Q]. Risk reduction worth = E[Q] / E[Q at q = 0].",
        "Variance share = Var(E[Q | q]) / Var(Q): what knowing q would remove. The shares need not add up to 1.",
    ]
    if any(row.kind == "common cause" for row in ranks.values()):
        definitions.append("For a common cause, q is the share of a unit's failures that strike other units too.")
    error = figures.error(max(row.errors["variance_share"] for row in ranks.values()) or 1e-15)
    intro = (
        "Q is the unreliability of the whole, q that of a device with all its units moving together, and E the "
        f"posterior mean over {ranks.draws:,} draws. Digits stop where the numerical error starts; that of a share "
        f"is at most {error}."
    )
    return [_grid(header, rows, "lrrrrrr", []), Paragraph(intro, "muted"), Bullets(definitions)]


@blocks_of.register
def _(shown: Comparison) -> list[Block]:
    return framed("Lower bounds by each method", shown.subject, comparison_blocks(shown), shown.doubts)


@blocks_of.register
def _(shown: Influence) -> list[Block]:
    return framed("What the bound rests on", shown.subject, influence_blocks(shown), shown.doubts)


@blocks_of.register
def _(shown: Sensitivity) -> list[Block]:
    return framed("The bound as each input moves", shown.subject, sensitivity_blocks(shown), shown.doubts)


@blocks_of.register
def _(shown: Importances) -> list[Block]:
    return framed("Which devices matter most", shown.subject, importance_blocks(shown), shown.doubts)


@blocks_of.register
def _(shown: Plan) -> list[Block]:
    return framed("Test plan", shown.subject, plan_blocks(shown), shown.doubts)
