"""The chance of passing a planned test, and the risks of a wrong decision."""

from typing import Any

import numpy as np
from scipy import special

from bnrel.analysis.bounds import Bound
from bnrel.analysis.plan.outcomes import Outcomes
from bnrel.analysis.reweighting import weighted_mean
from bnrel.engines.panels import rule

Figure = tuple[float, float]
_LEVELS = special.expit(np.arange(-34.0, 34.5, 1.0))


def passing(test: Outcomes, value: Any, amount: float, failures: int) -> Any:
    """The chance of at most so many failures, where `value` is the true rate, or the chance of failing a trial."""
    size = test.size(amount)
    if test.running:
        return special.gammaincc(failures + 1, size * value)
    return special.betaincc(failures + 1, size - failures, value) if size > failures else np.ones_like(value)


def passing_at(test: Outcomes, hazard: Any, amount: float, failures: int) -> Any:
    """The same, from the hazard of one trial or one unit of time."""
    return passing(test, hazard if test.running else -np.expm1(-hazard), amount, failures)


def chance_of_passing(test: Outcomes, amount: float, failures: int) -> Figure | None:
    """The predictive chance of at most so many failures, and its error."""
    if not test.exact:
        if test.now is None:
            return None
        chances = passing_at(test, test.now.hazard(amount), amount, failures)
        mean, error = weighted_mean(chances, 1.0)
        # A chance that rests on a handful of draws is known only to be small.
        return mean, max(error, 1 / len(chances)) if chances.sum() < 20 * chances.max() or not mean else error
    present, size = test.present(amount), test.size(amount)
    assert present is not None
    if not test.running and size <= failures:
        return 1.0, 0.0
    if not present.std():
        return float(passing(test, present.mean(), amount, failures)), 0.0
    # The test is passed when the true value lies below a Gamma or Beta variate: integrate over that variate's level.
    turns = passing(test, present.ppf(_LEVELS[20:-20:2]), amount, failures)
    levels, widths = rule(np.unique([0.0, *_LEVELS, *turns, 1.0]))
    if test.running:
        values = special.gammainccinv(failures + 1, levels) / size
    else:
        values = special.betainccinv(failures + 1, size - failures, levels)
    return min(float(np.ravel(widths) @ np.ravel(present.cdf(np.nan_to_num(values)))), 1.0), 1e-7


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
        good = 1 - question.query.short(question.answers, question.required)[0]
        risk = (good - chance[0] * (1 - consumer)) / (1 - chance[0])
        found["producer_risk"] = min(max(risk, 0.0), 1.0), (error + chance[1]) / (1 - chance[0])
    elif test.now is not None:
        met = test.now.draws.loss <= question.query.allowed(question.required)
        risk, error = weighted_mean(met, 1 - passing_at(test, test.now.hazard(amount), amount, failures))
        found["producer_risk"] = risk, max(error, 1 / len(met))
    return found


def plateau(test: Outcomes) -> Bound | None:
    """The bound if the tested item were known to be at its present median: from the middle tenth of its draws."""
    if test.own or test.units or test.upstream or not test.relevant or test.now is None:
        return None
    hazard = test.now.hazard(1.0)
    low, high = np.quantile(hazard, [0.45, 0.55])
    return test.now.draws.bound(((hazard >= low) & (hazard <= high)).astype(float))
