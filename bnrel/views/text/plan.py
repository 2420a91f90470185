"""The printout of a test plan."""

import math
from collections.abc import Iterator

from bnrel.analysis.plan import Candidate, Plan, PlannedTest
from bnrel.views.text import figures
from bnrel.views.text.analysis_words import bound_text, chance_text, change_text, error_text, verdict_text
from bnrel.views.text.blocks import Block, Bullets, Grid, Heading, Paragraph


def _amount(amount: float, unit: str, error: float = 0.0) -> str:
    if unit == "trials":
        return figures.counted(amount, "trial")
    return f"a running time of {figures.upper(amount, error, 4)}"


def _sum(cost: float) -> str:
    return figures.given(float(f"{cost:.6g}"))


def _what(test: PlannedTest) -> str:
    if test.unit == "time":
        return f"on {test.label}, summed over all units"
    return f"of {test.label}" + ("" if test.time is None else f", each lasting {figures.given(test.time)}")


def _allowing(failures: int) -> str:
    return f"at most {figures.counted(failures, 'failure')}" if failures else "no failure"


def _answer(plan: Plan) -> Iterator[Block]:
    test, required, limits = plan.test, plan.subject.required or 0.0, " and ".join(plan.limited_by)
    cause = f" It is held back by {limits}." if limits else ""
    if plan.amount == 0:
        close = verdict_text(plan.subject.bound, required) != "met"
        advice = " But the margin is within the numerical error: plan again with a smaller precision." * close
        yield Paragraph(f"No more testing is needed.{advice}", "warn" if close else "good")
        return
    if plan.amount is None or plan.bound is None:
        assert plan.ceiling is not None
        close = verdict_text(plan.ceiling, required) != "NOT met"
        most = figures.number(plan.ceiling.value, digits=1)
        most = f"{most} trials" if test.unit == "trials" else f"a running time of {most}"
        yield Paragraph(
            f"No amount of testing of {test.label} will demonstrate the requirement. Its ceiling is a bound of "
            + bound_text(plan.ceiling)
            + f", after {most} with {_allowing(plan.failures)}" * bool(plan.ceiling.value)
            + f"{', which is within its numerical error of the requirement' * close}.{cause}",
            "bad",
        )
        return
    error = plan.errors["amount"]
    text = (
        f"Needed: {_amount(plan.amount, test.unit, error)} {_what(test)}, with {_allowing(plan.failures)}. "
        f"The bound would then be {bound_text(plan.bound, required)}."
    )
    if error > 1e-4 * plan.amount and (error > 0.01 or test.unit == "time"):
        safe, unit = plan.amount + 3 * error, " trials" * (test.unit == "trials")
        text += (
            f" The amount has a numerical error of {figures.upper(error, digits=1)}{unit}; "
            f"{_amount(math.ceil(safe) if test.unit == 'trials' else safe, test.unit, error)} would cover that."
        )
    yield Paragraph(text)
    if plan.plateau is not None and verdict_text(plan.plateau, required) == "NOT met":
        yield Paragraph(
            f"Do not count on it. If {test.label} is only as good as it now seems, no amount of this test will do: "
            f"failures will keep coming, and the bound will level off at about {bound_text(plan.plateau)}.{cause}",
            "warn",
        )


def _classical(plan: Plan) -> Paragraph:
    unit = "trials" if plan.classical_exposure is None else "time"
    text = (
        f"A classical demonstration of {plan.subject.name!r} itself, with {_allowing(plan.failures)}, takes "
        f"{_amount(plan.classical_exposure or plan.classical_trials, unit)}"
    )
    if unit == "trials" and plan.classical_length:
        text += f" of length {figures.given(plan.classical_length)}"
    text += " from scratch"
    if plan.classical_more is not None:
        more = _amount(plan.classical_more, unit) if plan.classical_more else "nothing"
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
        candidate.test.label + " (time)" * (candidate.test.unit == "time"),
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
        size = plan.subject.bound.unreliability or 1.0
        trials = plan.test.unit == "trials"
        points = plan.curve[::2] if len(plan.curve) > 8 else plan.curve
        rows = [
            (
                figures.given(p.value) if trials else figures.upper(p.value, digits=4),
                bound_text(p),
                error_text(p.error, size),
            )
            for p in points
        ]
        header = ("Trials" if trials else "Time", "Bound", "Error" * any(row[2] for row in rows))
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
