"""The least amount of a test that demonstrates a requirement: ours, and the classical one."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

from scipy import special

from bnrel.analysis.bounds import Point
from bnrel.analysis.compare.counted import Records
from bnrel.analysis.plan.outcomes import Outcomes
from bnrel.analysis.plan.risks import wear_ratio
from bnrel.analysis.roots import narrow, surplus
from bnrel.errors import ModelError, collecting
from bnrel.model.devices.life import Exponential, Weibull
from bnrel.model.evidence import Trials
from bnrel.model.rules import shared_dispersion

#: A test is endless when it is this many times the amount in which one failure is now expected.
_ENDLESS = 1e6


class Needed(NamedTuple):
    """An amount with its error, or else the ceiling."""

    amount: float | None
    error: float = 0.0
    ceiling: Point | None = None


def whole(test: Outcomes, amount: float, failures: int) -> float:
    """The nearest amount that can be run."""
    return amount if test.running else float(max(round(amount), failures, 1))


def scale(test: Outcomes) -> float:
    """Roughly the amount in which one failure is now expected."""
    typical = test.present.upper(0.75) if test.present is not None else 0.0
    if typical > 1e-100:
        return 1 / typical
    return (test.question.lasting or 1.0 if test.running else 1.0) / (1 - (test.question.required or 0.0))


def endless(test: Outcomes) -> float:
    """The largest amount that is tried."""
    question = test.question
    assert question.required is not None
    if test.running:
        times = [time or 0.0 for _, _, time in question.layout.stages(question.name, question.profile, question.time)]
        return max(_ENDLESS * scale(test), 1e4 * sum(times) / (1 - question.required))
    return float(round(min(max(_ENDLESS * scale(test), 1e4 / (1 - question.required)), 1e15)))


def _error(test: Outcomes, amount: float, failures: int) -> float:
    """The bound's error over its slope. Where the slope is lost in that error, the amount is not known at all."""
    here = test.after(amount, failures).bound
    if here.method == "closed form":
        return 0.0
    for factor in (1.25, 2.0, 8.0):
        more = max(whole(test, factor * amount, failures), amount + (not test.running))
        rise = (here.unreliability or 0.0) - (test.after(more, failures).bound.unreliability or 0.0)
        if rise > 4 * here.error:
            return here.error / rise * math.log(more / amount) * amount
    return amount


def _ceiling(test: Outcomes, most: float, failures: int) -> Point:
    """The bound after the largest amount, unless it was clearly higher on the way there."""
    tried = {amount: outcome.bound for (amount, count), outcome in test.known.items() if count == failures}
    if test.question.bound.lower is not None:
        tried[0.0] = test.question.bound
    best = max(tried, key=lambda amount: -(tried[amount].unreliability or 0.0))
    gap = (tried[most].unreliability or 0.0) - (tried[best].unreliability or 0.0)
    amount = best if gap > 4 * math.hypot(tried[most].error, tried[best].error) else most
    return Point(**vars(tried[amount]), value=amount)


def needed(test: Outcomes, failures: int) -> Needed:
    question = test.question
    required, now = question.required, question.bound
    assert required is not None
    if now.lower is not None and now.lower >= required:
        return Needed(0.0)
    if not test.relevant:
        return Needed(None, ceiling=Point(**vars(now), value=0.0))

    def excess(amount: float) -> float:
        return surplus(test.after(amount, failures).bound, required)

    def close(low: float, high: float) -> bool:
        if not test.running and high - low <= 1:
            return True
        ends = [test.after(amount, failures).bound for amount in (low, high)]
        gap = (ends[0].unreliability or 0.0) - (ends[1].unreliability or 0.0)
        return high - low <= 1e-7 * high * test.running or (gap < 0.3 * ends[1].error and high < 1.05 * low)

    def between(low: float, high: float, share: float) -> float:
        amount = low * (high / low) ** share
        return amount if test.running else float(min(max(round(amount), low + 1), high - 1))

    most, high = endless(test), whole(test, (failures + 1) * scale(test), failures)
    low, step = high, 3.0
    while excess(low) >= 0:
        if low <= (1e-12 * high if test.running else max(failures, 1)):
            return Needed(low)
        low, high = whole(test, low / step, failures), low
        step *= 2
    while excess(high) < 0:
        if high >= most:
            return Needed(None, ceiling=_ceiling(test, high, failures))
        # One over the unreliability grows about linearly with a direct test. Aiming by that avoids a huge, slow probe.
        before, reached = math.exp(excess(low)), math.exp(excess(high))
        aimed = high + (high - low) * (1 - reached) / (reached - before) if reached > before else math.inf
        further = min(step * high, max(1.1 * aimed, 1.5 * high)) if test.own else step * high
        low, high = high, min(max(whole(test, further, failures), high + (not test.running)), most)
        step = min(step**1.5 if test.own else step**2.5, 1e12)
    amount = narrow(excess, low, high, close, between)[1]
    return Needed(amount, _error(test, amount, failures))


def _binomial_trials(unreliability: float, confidence: float, failures: int, done: float = 0.0) -> int:
    """The fewest trials after `done` for which the exact bound reaches the requirement."""

    def excess(more: float) -> float:
        passed = done + more - failures
        return float(special.betainc(failures + 1, passed, unreliability)) - confidence if passed > 0 else -1.0

    if excess(0) >= 0:
        return 0
    low, high = 0, 1
    while excess(high) < 0:
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if excess(middle) < 0 else (low, middle)
    return high


def still_rising(test: Outcomes, ceiling: Point, failures: int) -> bool:
    """Whether the last hundredfold of the amount took a tenth off the unreliability."""
    if ceiling.value != endless(test):
        return False
    before = test.after(whole(test, ceiling.value / 100, failures), failures).bound
    return (ceiling.unreliability or 0.0) < 0.9 * (before.unreliability or 0.0)


def classical_figures(test: Outcomes, failures: int) -> dict[str, Any]:
    """What a classical test of the subject needs, and how much more after its own tests, by the names in a `Plan`."""
    question, layout = test.question, test.question.layout
    required, confidence, records = question.required, question.confidence, Records(layout)
    assert required is not None
    power = wear_ratio(test) if test.own else None
    length, hazard = test.time if power else question.lasting, -(power or 1.0) * math.log(required)
    unreliability, model = max(-math.expm1(-hazard), 1e-100), layout.model(question.name)
    running = isinstance(model, Exponential) and test.running and bool(length)

    def missions(count: int) -> float:
        return float(special.gammaincinv(count + 1, confidence)) / hazard

    def more() -> float:
        where = question.name, question.profile
        counted = all(isinstance(item, Trials) and item.time in (None, length) for item in records.some(*where))
        if counted and not running:
            done = records.counts(*where, length)
            return _binomial_trials(unreliability, confidence, failures + int(done.failures), done.trials)
        shape = shared_dispersion(layout.graph, question.name) if isinstance(model, Exponential | Weibull) else None
        if not (isinstance(shape, float) and length):
            raise ModelError("Its tests do not convert to this length.")
        run = records.exposure(*where, shape, length)
        left = max(missions(failures + run.failures) - run.time, 0.0)
        return left * length if running else math.ceil(left) + failures * bool(left)

    found = {"classical_trials": _binomial_trials(unreliability, confidence, failures), "classical_length": length}
    with suppress(ModelError, OverflowError), collecting():
        found["classical_more"] = more()
    return found | {"classical_exposure": missions(failures) * length if running and length else None}
