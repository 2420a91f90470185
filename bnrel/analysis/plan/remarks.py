"""What holds a test back, and what else a reader of its plan should know."""

from collections.abc import Iterator

import networkx as nx

from bnrel.analysis.plan import amounts
from bnrel.analysis.plan.amounts import Needed
from bnrel.analysis.plan.outcomes import Outcomes
from bnrel.errors import listing
from bnrel.model.conditions import Law
from bnrel.model.devices.demands import Margin
from bnrel.model.distributions.base import Distribution
from bnrel.model.records import anchor, split
from bnrel.model.relations import Member, Shift


def _laws(test: Outcomes) -> dict[str, tuple[Law, float]]:
    """The effects that carry the result to the subject from another value of their condition, with that value."""
    layout, found = test.question.layout, {}
    stages = layout.stages(test.question.name, test.question.profile, None)
    for device, profile in map(split, test.keys):
        for name, law in layout.effects(device).items():
            value = layout.conditions(profile)[law.condition]
            if all(layout.conditions(at)[law.condition] != value for _, at, _ in stages):
                found[name] = law, value
    return found


def limits(test: Outcomes) -> Iterator[str]:
    """What stands between this test and the subject."""
    question, layout = test.question, test.question.layout
    if not test.relevant:
        yield f"the want of any link that carries a result on {test.planned.label} to {question.name!r}"
        return
    tested, asked = set(map(anchor, test.keys)), list(map(anchor, question.keys))
    reached = {own for key in tested for own in question.planner.group(key)}
    if others := {split(key)[0]: None for key in asked if key not in reached and len(asked) > 1}:
        yield f"the other parts ({listing(others, 4)})"
    if test.upstream:
        yield "the one-way link, which passes on only part of the result"
    joined = layout.graph.subgraph(reached).to_undirected()
    routes = nx.multi_source_dijkstra_path(joined, tested)
    crossed = [joined.edges[edge]["relation"] for key in asked for edge in nx.utils.pairwise(routes.get(key, ()))]
    if any(isinstance(edge, Shift) and (edge.sd != 0 or edge._learned) for edge in crossed):
        yield "the shift's own uncertainty"
    if any(isinstance(edge, Member) for edge in crossed):
        yield "the spread within the family"
    for name, (law, _) in _laws(test).items():
        if law._learned:
            yield f"the uncertain {law.coefficient_name} of {name!r}"
    if test.name != question.name and layout.causes_under(question.name):
        yield "the uncertain common cause"
    for name in dict.fromkeys(split(key)[0] for key in asked if key in reached):
        model = layout.model(name)
        if isinstance(model.location, float):
            yield f"the known {model.location_name} of {name!r}"
        elif isinstance(model.location, Distribution):
            low, high = model.location.support()
            if low > model.curve.low if model.location_name in ("rate", "unreliability") else high < model.curve.high:
                yield f"the hard end of the prior of {name!r}"


def notes(test: Outcomes, found: Needed, failures: int) -> Iterator[str]:
    question = test.question
    if found.ceiling is not None and amounts.still_rising(test, found.ceiling, failures):
        yield "The bound is still creeping up where the search stops, so the ceiling is a practical one."
    if question.bound.lower is None or test.present(test.scale) is None:
        yield "There is no proper posterior before the test, so its outcome cannot be predicted. State a prior."
    if test.upstream and found.amount:
        yield "The result reaches the subject through a one-way link, so the producer's risk is not defined."
    if isinstance(question.layout.model(test.name), Margin):
        yield "This counts pass/fail trials against the limit. Measurements of the margin usually show far more."
    if test.own and not test.running:
        reliance = "so the plan rests on how the model says failures grow with age."
        if question.age:
            yield f"The trials are of new units, {reliance}"
        elif question.of_life:
            yield f"The trials need not last a whole life, {reliance}"
        elif test.length(found.amount or 0.0) != question.lasting:
            yield f"A trial is not as long as the mission, {reliance}"
    for name, (law, value) in _laws(test).items() if test.relevant else ():
        known = "" if law._learned else f", and on its {law.coefficient_name} being exactly {law.coefficient:g}"
        yield (
            f"The plan rests on the law of {name!r} holding as far as {law.condition} = "
            f"{value:g}, with no new way to fail{known}."
        )
