"""How much more testing would demonstrate a requirement, and which test gives most for its cost."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bnrel.analysis.bounds import Bound, Point
from bnrel.analysis.plan import amounts, demonstration, remarks, risks
from bnrel.analysis.plan.amounts import Needed
from bnrel.analysis.plan.outcomes import Outcomes
from bnrel.analysis.plan.results import Candidate, Plan
from bnrel.analysis.question import Conditions, GivenAge, Question
from bnrel.errors import ImproperError, ModelError
from bnrel.inference.posterior import Posterior, exclusive
from bnrel.model.checks import count, positive
from bnrel.model.network import Network
from bnrel.model.records import Key, declared

_MOST_FAILURES = 100


def _curve(test: Outcomes, failures: int, amount: float | None) -> Iterator[Point]:
    if test.question.bound.lower is not None:
        yield Point(**vars(test.question.bound), value=0.0)
    typical = (failures + 1) ** (1 / test.power) * test.scale
    far = np.geomspace(0.1, 100, 10) ** (1 / test.power) * typical
    steps = far if amount is None else np.arange(1, 13) / 8 * (amount or typical)
    for step in dict.fromkeys(test.whole(float(step), failures) for step in steps):
        bound = test.after(step, failures).bound if test.relevant else test.question.bound
        yield Point(**vars(bound), value=step)
        if not bound.converged:
            return


def _candidate(test: Outcomes, cost: float, budget: float, failures: int, found: Needed) -> Candidate:
    now, amount = test.question.bound, float(math.floor(budget / cost + 1e-9)) if test.counted else budget / cost
    amount, gain, error, chance = min(amount, test.endless), None, None, None
    if test.counted and amount < max(failures, 1):
        bound = Bound(note="The budget does not buy this test.")
    else:
        bound = test.after(amount, failures).bound if test.relevant else now
        chance = risks.chance_of_passing(test, amount, failures)
        if now.lower is not None and bound.lower is not None:
            gain, error = bound.height - now.height, math.hypot(now.error, bound.error) * test.relevant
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


def _test(question: Question, key: Any, profile: str | None = None, *more: Any) -> Outcomes:
    if isinstance(key, tuple | list) and len(key) == 2:
        if profile is not None:
            raise ModelError("The test's profile is given twice. Write test=name with test_profile=.")
        key, profile = key
    return Outcomes(question, key, profile, *more)


def _priced(main: Outcomes, costs: Mapping[Key, float] | None) -> dict[Outcomes, float]:
    if costs is not None and not (isinstance(costs, Mapping) and costs):
        raise ModelError('costs= maps tests to the cost of one trial, as in {"stage": 50, ("valve", "ground"): 1}.')
    found, layout = {}, main.question.layout
    for key, cost in (costs or {}).items():
        name, profile = key if isinstance(key, tuple) and len(key) == 2 else (key, main.question.profile)
        where = None if layout.find(name) == "mission" and key == name else declared(layout.profile(profile))
        test = main if (name, where) == (main.name, declared(main.profile)) else _test(main.question, key)
        found[test] = positive(cost, f"The cost of a test of {test.planned.label}")
    return found


@exclusive
def plan(
    net: Network | Posterior,
    name: str,
    *,
    reliability: float | None = None,
    mean_life: float | None = None,
    confidence: float | None = None,
    failures: int = 0,
    profile: str | None = None,
    time: float | None = None,
    conditions: Conditions = None,
    age: GivenAge = None,
    test: Key | None = None,
    test_profile: str | None = None,
    test_conditions: Conditions = None,
    test_time: float | None = None,
    units: int | None = None,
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
    reliability, mean_life, confidence, profile, time, conditions, age : optional
        The requirement. By default, the one that is declared for `name`.
    failures : int
        How many failures the test may have and still be passed.
    test, test_profile : str, optional
        What is tested, and where. By default `name` itself, in the requirement's profile.
    test_conditions : mapping, optional
        Conditions of the test that differ from that profile's, such as ``{"temperature": 85}``.
    test_time : float, optional
        How long each trial lasts; by default the mission time. Without it, an ``Exponential`` device is planned
        in total running time, and so is a series of them against a mean life.
    units : int, optional
        In place of `test_time`: how many units are tested. The plan then says how long they must run.
    costs : mapping, optional
        Candidate tests, each a name or ``(name, profile)``, with the cost of one trial or one unit of time.
    budget : float, optional
        The sum for which the candidates are compared. By default that of the cheapest one that demonstrates
        the requirement, or else of ten missions of the dearest.

    Returns
    -------
    Plan
        With `trials`, `exposure` or `length`, and `classical_trials`, `chance_of_passing` and the risks.
        Where no amount will do, `amount` is None and `ceiling` holds the highest bound within reach.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network(time_unit="h")
    >>> net.profile("use", time=20_000, conditions={"temperature": 40})
    >>> net.device("seal", br.Weibull(shape=2))
    >>> net.effect("heat", ["seal"], br.Arrhenius("temperature", unit="C", energy=0.7))
    >>> round(br.plan(net, "seal", reliability=0.95, test_conditions={"temperature": 85}, units=12).length)
    1139
    """
    question = Question(
        net, name, profile, time, conditions, age, confidence, reliability, mean_life, call="plan", anywhere=True
    )
    if question.required is None:
        raise ModelError(
            f"There is no requirement on {name!r} to plan for. Give reliability= or mean_life=, or use net.require."
        )
    if (failures := count(failures, "failures")) > _MOST_FAILURES:
        raise ModelError(f"A plan allows at most {_MOST_FAILURES} failures, not {failures}.")
    main = _test(question, name if test is None else test, test_profile, test_time, test_conditions, units)
    if main.units is not None and main.units <= failures:
        raise ModelError(f"A test that allows {failures} failures needs more units than that, not {main.units}.")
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
        missions = [cost * (1.0 if o.counted else question.layout.time(o.profile) or 1.0) for o, cost in priced.items()]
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
        classical_consumer_risk=demonstration.classical_risk(main, amount, failures) if amount else None,
        errors={"amount": error, **{field: own for field, (_, own) in figures.items()}},
        ceiling=ceiling,
        plateau=None if amount == 0 else risks.plateau(main),
        limited_by=tuple(remarks.limits(main)),
        curve=tuple(_curve(main, failures, amount)),
        candidates=tuple(candidates),
        budget=budget,
        notes=tuple(remarks.notes(main, found[main], failures)),
        **values,
        **demonstration.classical_figures(main, failures),
    )
    return replace(result, doubts=question.doubts(o.bound for own in found for o in own.known.values()))
