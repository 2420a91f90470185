"""The exact bounds for one device: binomial for trials, chi-square for a constant failure rate."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from bnrel.classical.counts import Counts, Equivalent, binomial_bound, pooled
from bnrel.classical.records import common_length, records
from bnrel.errors import ModelError, warn
from bnrel.model.checks import non_negative, probability
from bnrel.model.distributions.base import BELOW_ONE
from bnrel.model.distributions.named import Beta, Gamma
from bnrel.model.evidence import Exposure, Trials

_SAY_STOPPED = 'Give Exposure stopped="time" if it ended at a set time, or stopped="failure" if at a failure.'


def total_exposure(evidence: Exposure | Iterable[Exposure]) -> Exposure:
    """Several records as one. It counts as stopped at a failure only if all of them were."""
    items = [item for item in records(evidence, (Exposure,), "The chi-square bound") if item.time]
    if not items:
        raise ModelError("The exposure time is 0, so the data bound nothing.")
    endings = {item.stopped if item.failures else "time" for item in items}
    total = Exposure(math.fsum(item.time for item in items), failures=sum(item.failures for item in items))
    if "time" in endings:
        return replace(total, stopped="time")
    return total if None in endings else replace(total, stopped="failure")


def rate_distribution(total: Exposure) -> Gamma:
    """The distribution whose quantiles are upper bounds on the rate."""
    if total.stopped is None:
        raise ModelError(f"The chi-square bound depends on what ended the test. {_SAY_STOPPED}")
    return Gamma(shape=total.failures + (total.stopped == "time"), rate=total.time)


def assume_stopped(total: Exposure) -> Exposure:
    """The record, taken with a warning as stopped at its last failure if it does not say."""
    if total.stopped is not None:
        return total
    warn(
        f"{total!r} is taken as stopped at its last failure. If it ran for a set time, upper bounds on the "
        f"rate come out too low. {_SAY_STOPPED}"
    )
    return replace(total, stopped="failure")


def _total(evidence: Any, method: str) -> Equivalent | Exposure:
    items = records(evidence, (Trials, Exposure, Equivalent), method)
    timed = [isinstance(item, Exposure) for item in items]
    if any(timed) != all(timed):
        raise ModelError(f"{method} takes Trials or Exposure, but not both together. Bound each apart.")
    return total_exposure(items) if all(timed) else pooled(items)


def rate_bound(evidence: Exposure | Iterable[Exposure], confidence: float) -> float:
    """The chi-square upper bound on a constant failure rate. One over it bounds the mean life from below.

    With z failures it has 2z + 2 degrees of freedom for a test stopped at a time, and 2z for one stopped at a
    failure. An ``Exposure`` with failures must say which, by ``stopped=``.
    """
    return rate_distribution(total_exposure(evidence)).ppf(probability(confidence))


def lower_bound(
    evidence: Counts | Exposure | Iterable[Counts] | Iterable[Exposure], confidence: float, *, time: float | None = None
) -> float:
    """The exact lower confidence bound on a reliability.

    Parameters
    ----------
    evidence : Trials or Exposure, or a list of one kind
        Trials give the binomial (Clopper-Pearson) bound, and exposure the chi-square bound.
    confidence : float
    time : float, optional
        The mission time, which ``Exposure`` needs. Trials must have lasted this long.
    """
    confidence, total = probability(confidence), _total(evidence, "The exact bound")
    time = None if time is None else non_negative(time, "The mission time")
    if isinstance(total, Equivalent):
        common_length([total], time)
        if not total.trials:
            raise ModelError("There are no trials, so the data bound nothing.")
        return binomial_bound(total.successes, total.failures, confidence)
    if time is None:
        raise ModelError("A reliability from Exposure needs the mission time: give time=, or use rate_bound.")
    return min(math.exp(-time * rate_bound(total, confidence)), BELOW_ONE if time else 1.0)


def confidence_distribution(evidence: Counts | Exposure | Iterable[Counts] | Iterable[Exposure]) -> Beta | Gamma:
    """The distribution whose quantiles are the classical bounds on the pessimistic side.

    Returns
    -------
    Gamma or Beta
        For z failures in a time τ, the rate's: Gamma(z, τ) if the test stopped at a failure, and
        Gamma(z + 1, τ) if at a time. If it does not say, the first, with a warning.
        For s successes and f failures, the reliability's: Beta(s, f + 1).
    """
    total = _total(evidence, "A confidence distribution")
    if isinstance(total, Exposure):
        return rate_distribution(assume_stopped(total))
    if not total.successes:
        raise ModelError("No trial passed, so every lower bound is 0 and there is no confidence distribution.")
    return Beta(total.successes, total.failures + 1)
