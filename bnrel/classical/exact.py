"""The exact bounds for one device: binomial for trials, chi-square for a constant failure rate.

With s successes and f failures, the Clopper-Pearson lower bound is a quantile of Beta(s, f + 1). With z failures in a
total time τ, the upper bound on the rate is a quantile of Gamma(z, τ), or of Gamma(z + 1, τ) for a test stopped
at a time.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from bnrel.classical.ages import Stopped, time_on_test
from bnrel.classical.counts import Counts, Equivalent, binomial_bound, pooled
from bnrel.classical.records import common_length, records
from bnrel.errors import ModelError, warn
from bnrel.model.checks import non_negative, probability
from bnrel.model.distributions.base import BELOW_ONE
from bnrel.model.distributions.named import Beta, Gamma
from bnrel.model.evidence import Exposure, Lifetimes, Trials

Running = Exposure | Lifetimes | Iterable[Exposure | Lifetimes]
_SAY_STOPPED = 'Give Exposure stopped="time" if it ended at a set time, or stopped="failure" if at a failure.'


def _running(item: Exposure | Lifetimes, stopped: Stopped) -> Exposure:
    if isinstance(item, Lifetimes):
        item = time_on_test(item, "The chi-square bound")
    elif item.stopped is not None and item.failures and stopped not in (None, item.stopped):
        raise ModelError(f"{item!r} says otherwise than stopped={stopped!r}. Keep one of the two.")
    return replace(item, stopped=stopped) if stopped and item.failures else item


def total_exposure(evidence: Running, stopped: Stopped = None) -> Exposure:
    """Several records as one. It counts as stopped at a failure only if all of them were."""
    each = (_running(item, stopped) for item in records(evidence, (Exposure, Lifetimes), "The chi-square bound"))
    if not (items := [item for item in each if item.time]):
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


def total_of(items: list[Any], method: str, stopped: Stopped = None) -> Equivalent | Exposure:
    """Checked records of either kind as one."""
    timed = [isinstance(item, Exposure | Lifetimes) for item in items]
    if any(timed) != all(timed):
        raise ModelError(f"{method} takes Trials or running times, but not both together. Bound each apart.")
    if stopped is not None and not all(timed):
        raise ModelError("stopped= says what ended a test of running time, and plays no part for Trials. Leave it out.")
    return total_exposure(items, stopped) if all(timed) else pooled(items)


def rate_bound(evidence: Running, confidence: float, *, stopped: Stopped = None) -> float:
    """The chi-square upper bound on a constant failure rate. One over it bounds the mean life from below.

    With z failures it has 2z + 2 degrees of freedom for a test stopped at a time, and 2z for one stopped at a failure.

    Parameters
    ----------
    evidence : Exposure or Lifetimes, or a list of them
        Of ``Lifetimes`` only the total time and the number of failures count.
    confidence : float
    stopped : {"time", "failure"}, optional
        What ended the test. An ``Exposure`` with failures must say so, itself or here. ``Lifetimes`` count by default
        as stopped at a time if any unit survived, the safe choice.

    Examples
    --------
    >>> import bnrel as br
    >>> round(br.classical.rate_bound(br.Lifetimes(failures=[120, 280], survivors={300: 2}), 0.9), 6)
    0.005322
    """
    return rate_distribution(total_exposure(evidence, stopped)).ppf(probability(confidence))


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

    Examples
    --------
    >>> import bnrel as br
    >>> round(br.classical.lower_bound(br.Trials(28, failures=1), 0.9), 4)
    0.8681
    """
    confidence, method = probability(confidence), "The exact bound"
    total = total_of(records(evidence, (Trials, Exposure, Equivalent), method), method)
    time = None if time is None else non_negative(time, "The mission time")
    if isinstance(total, Equivalent):
        common_length([total], time)
        if not total.trials:
            raise ModelError("There are no trials, so the data bound nothing.")
        return binomial_bound(total.successes, total.failures, confidence)
    if time is None:
        raise ModelError("A reliability from Exposure needs the mission time: give time=, or use rate_bound.")
    return min(math.exp(-time * rate_bound(total, confidence)), BELOW_ONE if time else 1.0)


def confidence_distribution(evidence: Counts | Iterable[Counts] | Running, *, stopped: Stopped = None) -> Beta | Gamma:
    """The distribution whose quantiles are the classical bounds on the pessimistic side.

    Parameters
    ----------
    evidence : Trials, Exposure or Lifetimes, or a list of one kind
        ``Lifetimes`` are taken to have a constant failure rate.
    stopped : {"time", "failure"}, optional
        As for `rate_bound`.

    Returns
    -------
    Gamma or Beta
        For z failures in a time τ, the rate's: Gamma(z, τ) if the test stopped at a failure, and
        Gamma(z + 1, τ) if at a time. If an ``Exposure`` does not say, the first, with a warning.
        For s successes and f failures, the reliability's: Beta(s, f + 1).

    Examples
    --------
    >>> import bnrel as br
    >>> br.classical.confidence_distribution(br.Lifetimes(failures=[120, 280], survivors={300: 2}))
    Gamma(shape=3, rate=1000)
    """
    method = "A confidence distribution"
    total = total_of(records(evidence, (Trials, Exposure, Lifetimes, Equivalent), method), method, stopped)
    if isinstance(total, Exposure):
        return rate_distribution(assume_stopped(total))
    if not total.successes:
        raise ModelError("No trial passed, so every lower bound is 0 and there is no confidence distribution.")
    return Beta(total.successes, total.failures + 1)
