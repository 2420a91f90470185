"""Pass/fail trials of a system or mission.

With reliability R and unreliability Q, a success has the chance R and a failure of unknown cause Q. A failure traced
to a part has the chance C that the system fails and a unit of that part has failed. So the likelihood is
R^successes · Q^failures · Π C^traced. In a series, R is the product of the parts' reliabilities and C is the part's
own unreliability, so with every cause known it falls apart into binomial likelihoods of the parts.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from bnrel.engines.solution import State
from bnrel.engines.system_tests.base import (
    OfReliability,
    Terms,
    Test,
    cause_tails,
    factorise,
    implied_weights,
    log_chance,
    on_nodes,
    tracing,
)
from bnrel.engines.targets import Target
from bnrel.model.checks import Array
from bnrel.model.devices.life import Exponential
from bnrel.model.devices.likelihoods import Observation, Tails, binomial_tails
from bnrel.model.devices.ranges import log_binomial_range
from bnrel.model.evidence import Trials
from bnrel.model.graph.expansion import names_under
from bnrel.model.records import Key
from bnrel.model.structures import Vote, bottom_up, groups

SUCCESS, FAILURE = Trials(1, failures=0), Trials(1, failures=1)
#: Log-odds at which a borrowed likelihood is read for its size.
_ODDS = np.linspace(-30, 30, 2401)


def _survivals(target: Target, successes: float) -> list[tuple[Key, Observation]] | None:
    """Successes of a series, as those of its parts. None for any other structure."""
    if target.logic.series is None:
        return None
    found: list[tuple[Key, Observation]] = []
    for leaf, units in target.logic.series.items():
        model, uses = target.uses[leaf]
        if model.timed and not isinstance(model, Exponential):
            # Wear adds up over the phases, so it is one node's only where they share a profile.
            if len(keys := {key for key, _ in uses}) > 1:
                return None
            uses = [(keys.pop(), sum(time or 0.0 for _, time in uses))]
        found += [(key, (SUCCESS, successes * units, time)) for key, time in uses]
    return found


def _implied(test: Test, device: str, traced: float = 0.0) -> list[tuple[Key, Observation]]:
    """A success shows that a unit of a needed device came through, and some failures show that one did not."""
    target = test.target
    own = test.failures if target.fails_only_with(device) else traced
    weight, share = implied_weights(own, test.failures)
    found: list[tuple[Key, Observation]] = []
    for phase in target.phases:
        _, profile, time = phase.stages[0]
        if time and device in phase.logic.units:
            key = target.layout.key(device, profile)
            found += [(key, (SUCCESS, share * test.successes, time))] * phase.needs(device)
            found.append((key, (FAILURE, weight * own / len(target.phases), time)))
    return [seen for seen in found if seen[1][1] > 1e-3]


def _highest(successes: float, failures: float) -> float:
    counts = np.array([successes, failures])
    return float(special.xlogy(counts, counts / (counts.sum() or 1)).sum())


class Counts(OfReliability):
    """Successes, and failures of unknown cause."""

    def __init__(self, target: Target, successes: float, failures: float) -> None:
        self.target, self.successes, self.failures = target, successes, failures
        self.highest = _highest(successes, failures)

    def log_likelihood_at_logs(self, log_r: Any, log_q: Any) -> Any:
        total = self.successes * log_r if self.successes else 0.0
        return total + self.failures * log_q if self.failures else total

    def tails(self, state: State) -> Tails:
        return binomial_tails(self.successes, self.failures, *self.target(state))

    def factors(self) -> tuple[Terms, list[Test]]:
        seen = None if self.failures else _survivals(self.target, self.successes)
        terms = None if seen is None else on_nodes(self.target.layout, seen)
        return ({}, [self]) if terms is None else (terms, [])

    def implied(self, device: str) -> list[tuple[Key, Observation]]:
        return _implied(self, device)


def _alone_in_series(target: Target, cause: str) -> bool:
    """Whether there is just one unit of the subsystem `cause`, and the system fails when that does."""
    systems, top = target.layout.systems, target.stages[0][0]

    def needed(part: Any) -> Any:
        if isinstance(part, Vote):
            return part.parts if part.k == len(part.parts) else ()
        return [systems[part]] if part in systems else ()

    copied = (
        group.design for name in names_under([top], systems) if name in systems for group in groups(systems[name])
    )
    return len(target.stages) == 1 and cause in bottom_up([top], needed) and cause not in names_under(copied, systems)


class Traced(Test):
    """Trials in which some of the failures were traced to parts."""

    def __init__(self, target: Target, successes: float, untraced: float, traced: Mapping[str, float]) -> None:
        self.target, self.successes, self.failures = target, successes, untraced + sum(traced.values())
        self._counts, self._traced = Counts(target, successes, untraced), traced
        self._causes = {cause: tracing(target, cause) for cause in traced}
        self.highest = _highest(successes, self.failures)

    def log_likelihood(self, state: State) -> Any:
        state = cache(state)
        total = self._counts.log_likelihood(state) if self.successes or self._counts.failures else 0.0
        return sum((many * np.log(self._causes[cause](state)[1]) for cause, many in self._traced.items()), total)

    def tails(self, state: State) -> Tails:
        state = cache(state)
        r, q = self.target(state)
        found = binomial_tails(self.successes, self.failures, r, q)
        for cause, many in self._traced.items():
            found |= cause_tails(self.target, cause, many, self.failures, self._causes[cause](state)[1] / q)
        return found

    def factors(self) -> tuple[Terms, list[Test]]:
        target, left = self.target, {}
        seen: list[tuple[Key, Observation]] = []
        simpler: list[Test] = [self._counts] * bool(self.successes or self._counts.failures)
        for cause, many in self._traced.items():
            own = self._causes[cause]
            uses = [use for _, each in own.uses.values() for use in each]
            if len(uses) == 1 and sum((own.logic.series or {}).values()) == 1:
                seen.append((uses[0][0], (FAILURE, many, uses[0][1])))
            elif _alone_in_series(target, cause):
                simpler.append(Counts(target.at(cause), 0.0, many))
            else:
                left[cause] = many
        if (failed := on_nodes(target.layout, seen)) is None or len(left) == len(self._traced):
            return {}, [self]
        terms, rest = factorise(simpler)
        for key, more in failed.items():
            terms.setdefault(key, []).extend(more)
        return terms, [*rest, Traced(target, 0.0, 0.0, left)] if left else rest

    def implied(self, device: str) -> list[tuple[Key, Observation]]:
        own = (many for cause, many in self._traced.items() if self._causes[cause].fails_only_with(device))
        return _implied(self, device, sum(own))


class _Ranged(Test):
    """Trials whose count of failures is known only as a range: the likelihood is summed over that range."""

    def __init__(self, target: Target, trials: Trials, power: float) -> None:
        self.target, self.trials, self.power = target, trials, power
        self.successes, self.failures = power * trials.successes, power * trials.failure_range[0]
        self.highest = 0.0

    def _summed(self, log_r: Any, log_q: Any) -> Any:
        return self.power * log_binomial_range(self.trials.n, *self.trials.failure_range, log_r, log_q)

    def tails(self, state: State) -> Tails:
        chances, n = self.target(state), self.trials.n
        best, worst = (
            binomial_tails(self.power * (n - many), self.power * many, *chances)["failures"]
            for many in self.trials.failure_range
        )
        return {"failures": (best[0], worst[1])}

    def implied(self, device: str) -> list[tuple[Key, Observation]]:
        return _implied(self, device)


class Range(_Ranged, OfReliability):
    """A range of failures of unknown cause."""

    def log_likelihood_at_logs(self, log_r: Any, log_q: Any) -> Any:
        return self._summed(log_r, log_q)


class TracedRange(_Ranged):
    """A range of failures, all traced to one part: Σ C(n, f) R^(n − f) C^f."""

    def __init__(self, target: Target, trials: Trials, power: float, cause: str) -> None:
        super().__init__(target, trials, power)
        self._cause = tracing(target, cause)

    def log_likelihood(self, state: State) -> Any:
        state = cache(state)
        log_r, log_c = log_chance(*self.target(state)), np.log(self._cause(state)[1])
        either = np.logaddexp(log_r, log_c)
        return self.power * self.trials.n * either + self._summed(log_r - either, log_c - either)


class Borrowed(OfReliability):
    """Any likelihood of a system's log-odds of success, such as a predecessor's evidence to a power (a power prior)."""

    def __init__(self, target: Target, log_likelihood: Callable[[Array], Array]) -> None:
        self.target, self._of_odds = target, log_likelihood
        with np.errstate(all="ignore"):
            logs = np.nan_to_num(np.ravel(log_likelihood(_ODDS)), nan=-np.inf)
            # The trials that, under Beta(½, ½), would leave the same mean and variance.
            r, q = special.expit(_ODDS), special.expit(-_ODDS)
            weights = special.softmax(logs + np.log(r * q) / 2)
            good, bad = weights @ r, weights @ q
            size = good * bad / max(weights @ (q - bad) ** 2, (0.01 * good * bad) ** 2) - 1
        self.successes, self.failures = max(float(size * good) - 0.5, 0.0), max(float(size * bad) - 0.5, 0.0)
        peak = int(logs.argmax())
        if 0 < peak < len(logs) - 1:
            # A concave peak between the points rises above them by less than they differ.
            self.highest = float(2 * logs[peak] - logs[peak - 1 : peak + 2].min())

    def log_likelihood_at_logs(self, log_r: Any, log_q: Any) -> Any:
        odds = np.clip(log_r - log_q, -700, 700)
        return np.reshape(self._of_odds(np.ravel(odds)), np.shape(odds))

    def tails(self, state: State) -> Tails:
        return binomial_tails(self.successes, self.failures, *self.target(state))

    def implied(self, device: str) -> list[tuple[Key, Observation]]:
        return _implied(self, device)
