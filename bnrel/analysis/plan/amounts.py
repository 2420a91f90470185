"""The least amount of a test that demonstrates a requirement."""

import math
from collections.abc import Callable
from typing import NamedTuple

from bnrel.analysis.bounds import Point
from bnrel.analysis.plan.outcomes import Outcomes
from bnrel.analysis.roots import narrow, surplus


class Needed(NamedTuple):
    """An amount with its error, or else the ceiling."""

    amount: float | None
    error: float = 0.0
    ceiling: Point | None = None


def _error(test: Outcomes, amount: float, failures: int) -> float:
    """The bound's error over its slope. Where the slope is lost in that error, the amount is not known at all."""
    here = test.after(amount, failures).bound
    if here.method == "closed form":
        return 0.0
    for factor in (1.25, 2.0, 8.0):
        more = max(test.whole(factor ** (1 / test.power) * amount, failures), amount + test.counted)
        rise = test.after(more, failures).bound.height - here.height
        if rise > 4 * here.error:
            return here.error / rise * math.log(more / amount) * amount
    return amount


def _ceiling(test: Outcomes, most: float, failures: int) -> Point:
    """The bound after the largest amount, unless it was clearly higher on the way there."""
    tried = {amount: outcome.bound for (amount, count), outcome in test.known.items() if count == failures}
    if test.question.bound.lower is not None:
        tried[0.0] = test.question.bound
    best = max(tried, key=lambda amount: tried[amount].height)
    gap = tried[best].height - tried[most].height
    amount = best if gap > 4 * math.hypot(tried[most].error, tried[best].error) else most
    return Point(**vars(tried[amount]), value=amount)


def _peak(test: Outcomes, failures: int, excess: Callable[[float], float]) -> tuple[float, float]:
    """The best length of a test, and a shorter one that falls short.

    With an unknown dispersion, a very long test shows a wide scatter more than a long life, and the bound falls again.
    """
    from scipy.optimize import minimize_scalar

    tried = sorted(amount for amount, count in test.known if count == failures)
    best = tried.index(max(tried, key=excess))
    low, high = tried[best - 1] if best else tried[0] / 100 ** (1 / test.power), tried[min(best + 1, len(tried) - 1)]
    if best == len(tried) - 1:
        return low, high
    ends = math.log(low), math.log(high)
    top = minimize_scalar(lambda y: -excess(math.exp(y)), bounds=ends, options={"xatol": 0.05 / test.power}).x
    return low, math.exp(top)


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
        if test.counted and high - low <= 1:
            return True
        ends = [test.after(amount, failures).bound for amount in (low, high)]
        gap = ends[1].height - ends[0].height
        return high - low <= 1e-7 * high * (not test.counted) or (gap < 0.3 * ends[1].error and high < 1.05 * low)

    def between(low: float, high: float, share: float) -> float:
        amount = low * (high / low) ** share
        return float(min(max(round(amount), low + 1), high - 1)) if test.counted else amount

    most, high = test.endless, test.whole((failures + 1) ** (1 / test.power) * test.scale, failures)
    low, step, direct = high, 3.0, test.own and not test.units
    while excess(low) >= 0:
        if low <= (max(failures, 1) if test.counted else 1e-12 * test.scale):
            return Needed(low)
        low, high = test.whole(low / step ** (1 / test.power), failures), low
        step *= 2
    while excess(high) < 0:
        if high >= most:
            low, high = _peak(test, failures, excess) if test.units else (low, high)
            if excess(low) < 0 <= excess(high):
                break
            return Needed(None, ceiling=_ceiling(test, most, failures))
        # One over the loss grows about linearly with a direct test. Aiming by that avoids a huge, slow probe.
        before, reached = math.exp(excess(low)), math.exp(excess(high))
        aimed = high + (high - low) * (1 - reached) / (reached - before) if reached > before else math.inf
        further = min(step * high, max(1.1 * aimed, 1.5 * high)) if direct else step ** (1 / test.power) * high
        low, high = high, min(max(test.whole(further, failures), high + test.counted), most)
        step = min(step**1.5 if test.own or test.units else step**2.5, 1e12)
    amount = narrow(excess, low, high, close, between)[1]
    return Needed(amount, _error(test, amount, failures))


def still_rising(test: Outcomes, ceiling: Point, failures: int) -> bool:
    """Whether the last hundredfold of the test took a tenth off the loss."""
    required = test.question.required
    if ceiling.value != test.endless or required is None:
        return False
    before = test.after(test.whole(ceiling.value / 100 ** (1 / test.power), failures), failures).bound
    return surplus(ceiling, required) - surplus(before, required) > -math.log(0.9)
