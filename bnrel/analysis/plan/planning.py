"""How much more testing would demonstrate a requirement, and which test gives most for its cost."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from bnrel.analysis.bounds import Bound, Point
from bnrel.analysis.plan import amounts, risks
from bnrel.analysis.plan.amounts import Needed
from bnrel.analysis.plan.outcomes import Outcomes
from bnrel.analysis.plan.results import Candidate, Plan
from bnrel.analysis.question import Question
from bnrel.errors import ImproperError, ModelError, listing
from bnrel.inference.posterior import Posterior
from bnrel.model.checks import count, positive
from bnrel.model.devices.base import Margin
from bnrel.model.distributions.base import Distribution
from bnrel.model.network import Network
from bnrel.model.records import Key, split
from bnrel.model.relations import Member, Shift

_MOST_FAILURES = 100


def _curve(test: Outcomes, failures: int, amount: float | None) -> Iterator[Point]:
    if test.question.bound.lower is not None:
        yield Point(**vars(test.question.bound), value=0.0)
    typical = (failures + 1) * amounts.scale(test)
    steps = np.geomspace(0.1, 100, 10) * typical if amount is None else np.arange(1, 13) / 8 * (amount or typical)
    for step in dict.fromkeys(amounts.whole(test, float(step), failures) for step in steps):
        bound = test.after(step, failures).bound if test.relevant else test.question.bound
        yield Point(**vars(bound), value=step)
        if not bound.converged:
            return


def _limits(test: Outcomes) -> Iterator[str]:
    """What stands between this test and the subject."""
    question, layout = test.question, test.question.layout
    if not test.relevant:
        yield f"the want of any link that carries a result on {test.planned.label} to {question.name!r}"
        return
    reached = {own for key in test.keys for own in question.planner.group(key)}
    if others := {split(key)[0]: None for key in question.keys if key not in reached and len(question.keys) > 1}:
        yield f"the other parts ({listing(others, 4)})"
    if test.upstream:
        yield "the one-way link, which passes on only part of the result"
    joined = layout.graph.subgraph(reached).to_undirected()
    routes = nx.multi_source_dijkstra_path(joined, set(test.keys))
    crossed = [
        joined.edges[edge]["relation"] for key in question.keys for edge in nx.utils.pairwise(routes.get(key, ()))
    ]
    if any(isinstance(edge, Shift) and (edge.sd != 0 or edge._learned) for edge in crossed):
        yield "the shift's own uncertainty"
    if any(isinstance(edge, Member) for edge in crossed):
        yield "the spread within the family"
    for name in dict.fromkeys(split(key)[0] for key in question.keys if key in reached):
        model = layout.model(name)
        if isinstance(model.location, float):
            yield f"the known {model.location_name} of {name!r}"
        elif isinstance(model.location, Distribution):
            low, high = model.location.support()
            if low > model.curve.low if model.location_name == "rate" else high < model.curve.high:
                yield f"the hard end of the prior of {name!r}"


def _notes(test: Outcomes, found: Needed, failures: int) -> Iterator[str]:
    question = test.question
    if found.ceiling is not None and amounts.still_rising(test, found.ceiling, failures):
        yield "The bound is still creeping up where the search stops, so the ceiling is a practical one."
    if question.bound.lower is None or test.present is None:
        yield "There is no proper posterior before the test, so its outcome cannot be predicted. State a prior."
    if test.upstream and found.amount:
        yield "The result reaches the subject through a one-way link, so the producer's risk is not defined."
    if isinstance(question.layout.model(test.name), Margin):
        yield "This counts pass/fail trials against the limit. Measurements of the margin usually show far more."
    if test.time is not None and test.own and test.time != question.lasting:
        yield "A trial is not as long as the mission, so the plan rests on how the model says failures grow with age."


def _candidate(test: Outcomes, cost: float, budget: float, failures: int, found: Needed) -> Candidate:
    now, amount = test.question.bound, budget / cost if test.running else float(math.floor(budget / cost + 1e-9))
    amount, gain, error, chance = min(amount, amounts.endless(test)), None, None, None
    if not test.running and amount < max(failures, 1):
        bound = Bound(note="The budget does not buy this test.")
    else:
        bound = test.after(amount, failures).bound if test.relevant else now
        chance = risks.chance_of_passing(test, amount, failures)
        if now.unreliability is not None and bound.unreliability is not None:
            gain, error = now.unreliability - bound.unreliability, math.hypot(now.error, bound.error) * test.relevant
    return Candidate(
        test.planned,
        cost,
        amount,
        bound,
        gain,
        error,
        None if gain is None else gain / (amount * cost),
        chance[0] if chance else None,
        found.amount,
        None if found.amount is None else found.error,
        None if found.amount is None else found.amount * cost,
        found.ceiling,
    )


def _test(question: Question, key: Any, profile: str | None = None, time: float | None = None) -> Outcomes:
    if isinstance(key, tuple | list) and len(key) == 2:
        if profile is not None:
            raise ModelError("The test's profile is given twice. Write test=name with test_profile=.")
        key, profile = key
    return Outcomes(question, key, profile, time)


def _priced(main: Outcomes, costs: Mapping[Key, float] | None) -> dict[Outcomes, float]:
    if costs is not None and not (isinstance(costs, Mapping) and costs):
        raise ModelError('costs= maps tests to the cost of one trial, as in {"stage": 50, ("valve", "ground"): 1}.')
    found = {}
    for key, cost in (costs or {}).items():
        test = _test(main.question, key)
        same = (test.name, test.profile) == (main.name, main.profile)
        found[main if same else test] = positive(cost, f"The cost of a test of {test.planned.label}")
    return found


def plan(
    net: Network | Posterior,
    name: str,
    *,
    reliability: float | None = None,
    confidence: float | None = None,
    failures: int = 0,
    profile: str | None = None,
    time: float | None = None,
    test: Key | None = None,
    test_profile: str | None = None,
    test_time: float | None = None,
    costs: Mapping[Key, float] | None = None,
    budget: float | None = None,
) -> Plan:
    """How many more trials, or how much more running time, would bring the lower bound up to a requirement.

    Parameters
    ----------
    net : Network or Posterior
        A posterior brings its seed, precision and progress.
    name : str
        The device, system or mission that has to meet the requirement.
    reliability, confidence, profile, time : optional
        The requirement. By default, the one that is declared for `name`.
    failures : int
        How many failures the test may have and still be passed.
    test, test_profile : str, optional
        What is tested, and where. By default `name` itself, in the requirement's profile.
    test_time : float, optional
        How long each trial lasts; by default the mission time. Without it, an ``Exponential`` device is planned
        in total running time.
    costs : mapping, optional
        Candidate tests, each a name or ``(name, profile)``, with the cost of one trial or one unit of time.
    budget : float, optional
        The sum for which the candidates are compared. By default that of the cheapest one that demonstrates
        the requirement, or else of ten missions of the dearest.

    Returns
    -------
    Plan
        With `trials` or `exposure`, `classical_trials`, `chance_of_passing`, `consumer_risk` and `producer_risk`.
        Where no amount will do, `amount` is None and `ceiling` holds the highest bound within reach.
    """
    question = Question(net, name, profile, time, confidence, reliability, call="plan", anywhere=True)
    if question.required is None:
        raise ModelError(f"There is no requirement on {name!r} to plan for. Give reliability=, or use net.require.")
    if (failures := count(failures, "failures")) > _MOST_FAILURES:
        raise ModelError(f"A plan allows at most {_MOST_FAILURES} failures, not {failures}.")
    main = _test(question, name if test is None else test, test_profile, test_time)
    priced = _priced(main, costs)
    if budget is not None and not priced:
        raise ModelError("A budget needs tests to spend it on. Give costs= too.")
    budget = None if budget is None else positive(budget, "The budget")
    try:
        now = question.bound
    except ImproperError as problem:
        now = question.bound = Bound(note=str(problem))

    found = {own: amounts.needed(own, failures) for own in dict.fromkeys([main, *priced])}
    amount, error, ceiling = found[main]
    figures = risks.risks(main, amount, failures) if amount else {}
    if priced and budget is None:
        totals = [cost * (found[own].amount or 0.0) for own, cost in priced.items()]
        missions = [cost * (question.layout.time(o.profile) or 1.0 if o.running else 1.0) for o, cost in priced.items()]
        budget = min(filter(None, totals), default=10 * (failures + 1) * max(missions))
    candidates = [_candidate(own, cost, budget or 0.0, failures, found[own]) for own, cost in priced.items()]
    candidates.sort(key=lambda c: (math.inf if c.gain_per_cost is None else -c.gain_per_cost, -(c.bound.lower or 0.0)))
    values: dict[str, Any] = {field: value for field, (value, _) in figures.items()}
    result = Plan(
        subject=question.subject(),
        test=main.planned,
        failures=failures,
        amount=amount,
        bound=main.after(amount, failures).bound if amount else None if amount is None else now,
        classical_consumer_risk=risks.classical_risk(main, amount, failures) if amount else None,
        errors={"amount": error, **{field: own for field, (_, own) in figures.items()}},
        ceiling=ceiling,
        plateau=None if amount == 0 else risks.plateau(main),
        limited_by=tuple(_limits(main)),
        curve=tuple(_curve(main, failures, amount)),
        candidates=tuple(candidates),
        budget=budget,
        notes=tuple(_notes(main, found[main], failures)),
        **values,
        **amounts.classical_figures(main, failures),
    )
    return replace(result, doubts=question.doubts(o.bound for own in found for o in own.known.values()))
