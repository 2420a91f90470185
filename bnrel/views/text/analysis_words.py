"""The figures and phrases that the printouts of all analyses share."""

import math
from collections.abc import Sequence

from bnrel.analysis.bounds import Bound, Subject
from bnrel.inference.results import Doubt
from bnrel.views.text import figures
from bnrel.views.text.blocks import Block, Heading, Paragraph, Tone
from bnrel.views.text.tables import NOT_CONVERGED, converged, doubt_blocks
from bnrel.views.text.words import lasting_words


def bound_text(bound: Bound, required: float | None = None, unit: str | None = None) -> str:
    """A bound, with enough digits not to fall below a requirement that it meets, and marked if it must not be used."""
    met = required is not None and bound.lower is not None and bound.lower >= required
    if bound.lower is not None and bound.unreliability is None:
        text = figures.lower(bound.lower, bound.error)
        if met and required and float(text.replace(",", "")) < required:
            text = figures.given(required)
        text = lasting_words(text, unit, "")
    else:
        decimals = len(f"{required:.15f}".rstrip("0")) - 2 if met else 0
        text = figures.reliability(bound.lower, bound.unreliability, bound.error, decimals=decimals)
    return text + " (not converged)" * (not bound.converged)


def error_text(error: float | None, size: float = 1.0) -> str:
    """A numerical error for a column: blank where it lies far beyond the digits of a figure of this `size`."""
    return figures.error(error) if error is not None and error > 1e-6 * size else ""


def bound_error(bound: Bound) -> str:
    """The same for a bound's own error."""
    return error_text(bound.error, bound.unreliability or bound.lower or 1.0)


def time_unit(subject: Subject) -> str | None:
    """The unit of a subject's bounds, where they are times."""
    return subject.time_unit if subject.quantity == "mean life" else None


def headed(title: str, unit: str | None) -> str:
    """The head of a column, with the unit of its figures."""
    return f"{title} ({unit})" if unit else title


def change_text(change: float | None, error: float | None) -> str:
    """A signed difference. One that the numerical error could have made is shown as none."""
    if change is None or error is None:
        return figures.MISSING
    if abs(change) <= 2 * error or not change:
        return "none seen" if change else "0"
    return "+" * (change > 0) + figures.number(change, error, digits=2)


def chance_text(chance: float | None, error: float = 0.0, way: figures.Way = "nearest") -> str:
    """A probability as a percentage."""
    if chance is None:
        return figures.MISSING
    if min(chance, 1 - chance) < max(1e-4, 2 * error):
        edge = max(1e-4, 10 ** math.ceil(math.log10(min(chance, 1 - chance) + 2 * error + 1e-12)))
        if edge < 1:
            return f"under {figures.percent(edge)}" if chance < 0.5 else f"over {figures.percent(1 - edge)}"
    digits = 4 if chance > 0.99 else 3 if chance >= 0.1 else 2
    return figures.number(100 * chance, 100 * error, way, digits) + "%"


def tone_of(bound: Bound, required: float | None) -> Tone:
    if not bound.converged:
        return "bad"
    return "muted" if bound.lower is None else "warn" if required is not None and bound.lower < required else ""


def verdict_text(bound: Bound, required: float | None) -> str:
    if required is None or bound.lower is None:
        return ""
    if not bound.converged:
        return "undecided"
    if abs(bound.lower - required) < 3 * bound.error:
        return "too close to call"
    return "met" if bound.lower >= required else "NOT met"


def subject_text(subject: Subject) -> str:
    """The bound as it stands, how it was computed, and the verdict."""
    bound, start = subject.bound, f"The {figures.percent(subject.confidence)} lower bound of {subject.label}"
    if bound.lower is None:
        return f"{start} does not exist yet. {bound.note}"
    error, unit = bound_error(bound), time_unit(subject)
    how = f"{bound.method}, numerical error {error}" if error else bound.method
    text = f"{start} is {bound_text(bound, subject.required, unit)} ({how})."
    if subject.required is None:
        return text
    required = lasting_words(subject.required, unit, "")
    return f"{text} The requirement of {required} is {verdict_text(bound, subject.required)}."


def framed(title: str, subject: Subject, body: Sequence[Block], doubts: Sequence[Doubt]) -> list[Block]:
    """A whole printout: the title, the bound as it stands, `body`, and the doubts about it."""
    alarm = [] if converged(doubts) else [Paragraph(NOT_CONVERGED, "bad")]
    return [Heading(title, 1), *alarm, Paragraph(subject_text(subject)), *body, *doubt_blocks(doubts)]
