"""The classical demonstration test, to set beside a plan.

It is the least test that something exactly at the requirement would pass with a chance of 1 − confidence: binomial for
trials, and chi-square for running time. A known Weibull shape converts between lengths of trial.
"""

import math
from contextlib import suppress
from typing import Any

from scipy import special

from bnrel.analysis.compare.counted import Records, known_shape
from bnrel.analysis.plan.outcomes import Outcomes
from bnrel.analysis.plan.risks import passing_at
from bnrel.analysis.question import Question
from bnrel.errors import ModelError, collecting
from bnrel.model.devices.life import Weibull


def _shape(question: Question) -> float | None:
    return known_shape(question.layout, question.name) if question.kind == "device" or question.of_life else None


def _hazard(question: Question, length: float | None) -> float | None:
    """The hazard of a new unit over `length` if the subject were exactly as required, where that is known."""
    required, shape = question.required, _shape(question)
    assert required is not None
    if length == question.lasting and not (question.of_life or question.age):
        return -math.log(required)
    if shape is None or not length or not (question.of_life or question.lasting):
        return None
    if question.of_life:
        return math.exp(min(shape * (math.log(length / required) + math.lgamma(1 + 1 / shape)), 700))
    assert not isinstance(question.age, dict)
    mission = Weibull().cumulative_hazard(math.log(length), shape, question.lasting, question.age or 0.0)
    return -math.log(required) / max(float(mission), 1e-300)


def classical_risk(test: Outcomes, amount: float, failures: int) -> float | None:
    """The chance of passing at exactly the requirement, where that settles the chance."""
    hazard = _hazard(test.question, 1.0 if test.running else test.length(amount)) if test.own else None
    return None if hazard is None else float(passing_at(test, hazard, amount, failures))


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


def _trial(test: Outcomes) -> tuple[float | None, float | None]:
    """The length of a classical trial of the subject, and its hazard at the requirement."""
    question = test.question
    own = [test.time] if test.own and test.counted else []
    if isinstance(question.age, dict):
        return None, None
    usual = question.required if question.of_life else question.lasting and question.lasting + (question.age or 0.0)
    for length in (*own, usual):
        if (hazard := _hazard(question, length)) is not None:
            return length, hazard
    # New units that last to the end of a used one's mission show at least what is required of that.
    return (None, None) if question.of_life or usual is None else (usual, -math.log(question.required or 1.0))


def classical_figures(test: Outcomes, failures: int) -> dict[str, Any]:
    """What a classical test of the subject needs, and how much more after its own tests, by the names in a `Plan`."""
    question, (length, found) = test.question, _trial(test)
    if found is None:
        return {"classical_trials": None}
    hazard, confidence, shape, records = found, question.confidence, _shape(question), Records(question.layout)
    unreliability = max(-math.expm1(-hazard), 1e-100)
    constant = shape is not None and question.layout.constant_rate(question.name)
    running = constant and bool(length) and (question.of_life if test.counted and not test.own else not test.counted)

    def missions(count: int) -> float:
        return float(special.gammaincinv(count + 1, confidence)) / hazard

    def more() -> float:
        where = question.name, question.profile
        counted = all(item.of_trials and item.length(length) == length for item in records.some(*where))
        if counted and not running:
            done = records.counts(*where, length)
            return _binomial_trials(unreliability, confidence, failures + int(done.failures), done.trials)
        if not (shape and length):
            raise ModelError("Its tests do not convert to this length.")
        run = records.exposure(*where, shape, length)
        left = max(missions(failures + run.failures) - run.time, 0.0)
        return left * length if running else math.ceil(left) + failures * bool(left)

    figures = {"classical_trials": _binomial_trials(unreliability, confidence, failures), "classical_length": length}
    with suppress(ModelError, OverflowError), collecting():
        figures["classical_more"] = more()
    return figures | {"classical_exposure": missions(failures) * length if running and length else None}
