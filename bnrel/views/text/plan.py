"""The printout of a test plan."""

import math
from collections.abc import Iterator

from bnrel.analysis.plan import Candidate, Plan, PlannedTest
from bnrel.views.text import figures
from bnrel.views.text.analysis_words import (
    bound_error,
    bound_text,
    chance_text,
    change_text,
    headed,
    time_unit,
    verdict_text,
)
from bnrel.views.text.blocks import Block, Bullets, Grid, Heading, Paragraph
from bnrel.views.text.words import lasting_words


def _amount(amount: float, kind: str, unit: str | None, error: float = 0.0) -> str:
    if kind == "trials":
        return figures.counted(amount, "trial")
    return _time(figures.upper(amount, error, 4), kind, unit)


def _time(figure: str, kind: str, unit: str | None) -> str:
    return ("a running time of " if kind == "time" else "a test lasting ") + lasting_words(figure, unit, "")


def _sum(cost: float) -> str:
    return figures.given(float(f"{cost:.6g}"))


def _what(test: PlannedTest, unit: str | None) -> str:
    if test.units:
        return f"on {figures.counted(test.units, 'unit')} of {test.label}"
    if test.unit == "time":
        return f"on {test.label}, summed over all units"
    return f"of {test.label}" + ("" if test.time is None else f", each lasting {lasting_words(test.time, unit, '')}")


def _allowing(failures: int) -> str:
    return f"at most {figures.counted(failures, 'failure')}" if failures else "no failure"


def _answer(plan: Plan) -> Iterator[Block]:
    test, required, limits = plan.test, plan.subject.required or 0.0, " and ".join(plan.limited_by)
    unit, lives = plan.subject.time_unit, time_unit(plan.subject)
    cause = f" It is held back by {limits}." if limits else ""
    if plan.amount == 0:
        close = verdict_text(plan.subject.bound, required) != "met"
        advice = " But the margin is within the numerical error: plan again with a smaller precision." * close
        yield Paragraph(f"No more testing is needed.{advice}", "warn" if close else "good")
        return
    if plan.amount is None or plan.bound is None:
        assert plan.ceiling is not None
        close = verdict_text(plan.ceiling, required) != "NOT met"
        tried = f"length of test on {figures.counted(test.units, 'unit')}" if test.units else "amount of testing"
        most = figures.number(plan.ceiling.value, digits=2 if test.units else 1)
        most = f"{most} trials" if test.unit == "trials" else _time(most, test.unit, unit)
        yield Paragraph(
            f"No {tried} of {test.label} will demonstrate the requirement. Its ceiling is a bound of "
            + bound_text(plan.ceiling, None, lives)
            + f", after {most} with {_allowing(plan.failures)}" * bool(plan.ceiling.value)
            + f"{', which is within its numerical error of the requirement' * close}.{cause}",
            "bad",
        )
        return
    error = plan.errors["amount"]
    text = (
        f"Needed: {_amount(plan.amount, test.unit, unit, error)} {_what(test, unit)}, with {_allowing(plan.failures)}. "
        f"The bound would then be {bound_text(plan.bound, required, lives)}."
    )
    if error > 1e-4 * plan.amount and (error > 0.01 or test.unit != "trials"):
        safe, counted = plan.amount + 3 * error, test.unit == "trials"
        spread = lasting_words(figures.upper(error, digits=1), "trials" if counted else unit, "")
        text += (
            f" The amount has a numerical error of {spread}; "
            f"{_amount(math.ceil(safe) if counted else safe, test.unit, unit, error)} would cover that."
        )
    yield Paragraph(text)
    if plan.plateau is not None and verdict_text(plan.plateau, required) == "NOT met":
        yield Paragraph(
            f"Do not count on it. If {test.label} is only as good as it now seems, no amount of this test will do: "
            f"failures will keep coming, and the bound will level off at about "
            f"{bound_text(plan.plateau, None, lives)}.{cause}",
            "warn",
        )


def _classical(plan: Plan) -> Paragraph:
    if plan.classical_trials is None:
        why = "a mean life without a known Weibull shape" if plan.subject.age is None else "these used units"
        return Paragraph(f"There is no classical demonstration test for {why}.")
    kind, unit = "trials" if plan.classical_exposure is None else "time", plan.subject.time_unit
    text = (
        f"A classical demonstration of {plan.subject.name!r} itself, with {_allowing(plan.failures)}, takes "
        f"{_amount(plan.classical_exposure or plan.classical_trials, kind, unit)}"
    )
    if kind == "trials" and plan.classical_length:
        text += f" of length {lasting_words(plan.classical_length, unit, '')}"
    text += " from scratch"
    if plan.classical_more is not None:
        more = _amount(plan.classical_more, kind, unit) if plan.classical_more else "nothing"
        text += f", and {more} from here on if its own tests so far are counted"
    return Paragraph(text + ".")


def _risks(plan: Plan) -> Iterator[Block]:
    rows = [
        (name, chance_text(value, plan.errors.get(field, 0.0), way), meaning)  # type: ignore[arg-type]
        for name, field, way, meaning in (
            ("Chance of passing", "chance_of_passing", "down", "on all that is known now"),
            ("Consumer's risk", "consumer_risk", "up", "that it is below the requirement, if the test is passed"),
            ("Producer's risk", "producer_risk", "up", "that it meets the requirement, if the test is failed"),
            ("Classical consumer's risk", "classical_consumer_risk", "up", "of passing, if it is exactly as required"),
        )
        if (value := getattr(plan, field)) is not None
    ]
    if rows:
        yield Grid((), rows, "lrl")
    if plan.chance_of_passing is not None and plan.chance_of_passing < 0.05:
        yield Paragraph(
            "This test is very unlikely to be passed. Improve the design, or allow some failures in a longer test.",
            "warn",
        )


def _candidate(candidate: Candidate) -> list[str]:
    if candidate.needed is None:
        full = "never" + (f": ceiling {bound_text(candidate.ceiling)}" if candidate.ceiling else "")
    else:
        spread = candidate.needed_error or 0.0
        trials = candidate.test.unit == "trials"
        full = figures.given(candidate.needed) if trials else figures.upper(candidate.needed, spread, 4)
        full += f" ± {figures.upper(spread, digits=1)}" * (spread > max(0.005 * candidate.needed, 0.5 * trials))
        full += f", costing {_sum(candidate.total_cost or 0.0)}"
    spent = candidate.amount * candidate.cost
    return [
        candidate.test.label + " (time)" * (candidate.test.unit != "trials"),
        figures.given(candidate.cost),
        figures.given(candidate.amount) if candidate.test.unit == "trials" else figures.lower(candidate.amount),
        bound_text(candidate.bound),
        change_text(candidate.gain_per_cost, (candidate.gain_error or 0.0) / (spent or 1.0)),
        chance_text(candidate.chance_of_passing, way="down"),
        full,
    ]


def plan_blocks(plan: Plan) -> list[Block]:
    """A test plan, without its title, its present bound and its doubts."""
    blocks = [*_answer(plan), *_risks(plan), _classical(plan)]
    if plan.amount != 0 and plan.curve:
        trials = plan.test.unit == "trials"
        points = plan.curve[::2] if len(plan.curve) > 8 else plan.curve
        rows = [
            (
                figures.given(p.value) if trials else figures.upper(p.value, digits=4),
                bound_text(p),
                bound_error(p),
            )
            for p in points
        ]
        amount = "Trials" if trials else headed("Time", plan.subject.time_unit)
        header = (amount, headed("Bound", time_unit(plan.subject)), "Error" * any(row[2] for row in rows))
        blocks += [Heading("The bound as the test goes on"), Grid(header, rows, "rrr")]
    if plan.candidates:
        header_ = ("Test", "Cost", "Buys", "Bound", "Gain per cost", "Passes", "To demonstrate")
        blocks += [
            Heading(f"Candidate tests, each for a budget of {_sum(plan.budget or 0.0)}"),
            Grid(header_, [_candidate(candidate) for candidate in plan.candidates], "lrrrrrl"),
            Paragraph(
                f"The bound and the gain are those after passing with {_allowing(plan.failures)}. Read them beside the "
                "chance of passing: a test gains most where a pass would be a surprise.",
                "muted",
            ),
        ]
    return [*blocks, Bullets(plan.notes)]
