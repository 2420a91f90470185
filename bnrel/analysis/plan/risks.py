"""The chance of passing a planned test, and the risks of a wrong decision."""

import math
from typing import Any

import numpy as np
from scipy import special

from bnrel.analysis.bounds import Bound
from bnrel.analysis.plan.outcomes import Outcomes
from bnrel.analysis.reweighting import weighted_mean
from bnrel.engines.panels import rule
from bnrel.model.checks import Array
from bnrel.model.devices.life import Exponential, Weibull
from bnrel.model.rules import shared_dispersion

Figure = tuple[float, float]
_LEVELS = special.expit(np.arange(-34.0, 34.5, 1.0))


def passing(test: Outcomes, value: Any, amount: float, failures: int) -> Any:
    """The chance of at most so many failures, where `value` is the true rate, or the chance of failing a trial."""
    if test.running:
        return special.gammaincc(failures + 1, amount * value)
    return special.betaincc(failures + 1, amount - failures, value) if amount > failures else np.ones_like(value)


def _passing_draws(test: Outcomes, amount: float, failures: int) -> Array:
    assert test.now is not None
    return np.asarray(passing(test, test.now.other if test.running else -np.expm1(-test.now.other), amount, failures))


def chance_of_passing(test: Outcomes, amount: float, failures: int) -> Figure | None:
    """The predictive chance of at most so many failures, and its error."""
    if test.present is None or (not test.exact and test.now is None):
        return None
    if not test.exact:
        chances = _passing_draws(test, amount, failures)
        mean, error = weighted_mean(chances, 1.0)
        # A chance that rests on a handful of draws is known only to be small.
        return mean, max(error, 1 / len(chances)) if chances.sum() < 20 * chances.max() or not mean else error
    if not test.running and amount <= failures:
        return 1.0, 0.0
    if not test.present.std():
        return float(passing(test, test.present.mean(), amount, failures)), 0.0
    # The test is passed when the true value lies below a Gamma or Beta variate: integrate over that variate's level.
    turns = passing(test, test.present.ppf(_LEVELS[20:-20:2]), amount, failures)
    levels, widths = rule(np.unique([0.0, *_LEVELS, *turns, 1.0]))
    if test.running:
        values = special.gammainccinv(failures + 1, levels) / amount
    else:
        values = special.betainccinv(failures + 1, amount - failures, levels)
    return min(float(np.ravel(widths) @ np.ravel(test.present.cdf(np.nan_to_num(values)))), 1.0), 1e-7


def risks(test: Outcomes, amount: float, failures: int) -> dict[str, Figure]:
    """Those of the chance of passing and the two posterior risks that exist, each with its error."""
    question, chance = test.question, chance_of_passing(test, amount, failures)
    assert question.required is not None
    if chance is None:
        return {} if failures else {"consumer_risk": test.after(amount, 0)[1:]}
    fewer = [(chance_of_passing(test, amount, count) or chance)[0] for count in range(failures)]
    shares = np.diff([0.0, *fewer, chance[0]]) / chance[0] if chance[0] > 1e-13 else np.eye(failures + 1)[-1]
    each = [share * np.array(test.after(amount, count)[1:]) for count, share in enumerate(shares) if share > 1e-9]
    consumer, error = map(float, sum(each, np.zeros(2)))
    found = {"chance_of_passing": chance, "consumer_risk": (consumer, error)}
    if test.upstream or chance[0] > 1 - 1e-6:
        return found
    if test.exact and test.coherent:
        good = question.answers.chances(question.name, question.profile, question.time, True).cdf(1 - question.required)
        risk = (good - chance[0] * (1 - consumer)) / (1 - chance[0])
        found["producer_risk"] = min(max(risk, 0.0), 1.0), (error + chance[1]) / (1 - chance[0])
    elif test.now is not None:
        risk, error = weighted_mean(test.now.q <= 1 - question.required, 1 - _passing_draws(test, amount, failures))
        found["producer_risk"] = risk, max(error, 1 / len(test.now.q))
    return found


def classical_risk(test: Outcomes, amount: float, failures: int) -> float | None:
    """The chance of passing at exactly the required reliability, where that settles the chance."""
    question, power = test.question, wear_ratio(test)
    assert question.required is not None
    if test.own and test.running and question.lasting:
        return float(passing(test, -math.log(question.required) / question.lasting, amount, failures))
    if not test.own or power is None:
        return None
    return float(passing(test, -math.expm1(power * math.log(question.required)), amount, failures))


def wear_ratio(test: Outcomes) -> float | None:
    """How many missions' hazard one trial of the subject holds, where that is known."""
    layout, lasting = test.question.layout, test.question.lasting
    if test.time == lasting:
        return 1.0
    if not (test.time and lasting and isinstance(layout.model(test.name), Exponential | Weibull)):
        return None
    shape = shared_dispersion(layout.graph, test.name)
    return math.exp(min(shape * math.log(test.time / lasting), 700)) if isinstance(shape, float) else None


def plateau(test: Outcomes) -> Bound | None:
    """The bound if the tested item were known to be at its present median: from the middle tenth of its draws."""
    if test.own or test.upstream or not test.relevant or test.now is None:
        return None
    low, high = np.quantile(test.now.other, [0.45, 0.55])
    return test.now.bound(((test.now.other >= low) & (test.now.other <= high)).astype(float))
