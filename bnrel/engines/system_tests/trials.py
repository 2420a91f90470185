"""Pass/fail trials of a system. With reliability R and unreliability Q, the likelihood is R^successes · Q^failures."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import special

from bnrel.engines.solution import State
from bnrel.engines.system_tests.base import OfReliability, Terms, Test, log_chance, on_nodes
from bnrel.engines.targets import Target
from bnrel.model.checks import Array
from bnrel.model.devices.censoring import Observation
from bnrel.model.devices.life import Exponential
from bnrel.model.devices.likelihoods import Tails, binomial_tails
from bnrel.model.evidence import Trials
from bnrel.model.records import Key

SUCCESS = Trials(1, failures=0)
#: Log-odds at which a borrowed likelihood is read for its size.
_ODDS = np.linspace(-30, 30, 2401)


def survivals(target: Target, successes: float) -> list[tuple[Key, Observation]] | None:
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


def implied_survivals(target: Target, device: str, successes: float) -> Iterator[tuple[Key, Observation]]:
    """Each phase that cannot do without a device shows that one unit of it came through."""
    for phase in target.phases:
        _, profile, time = phase.stages[0]
        if successes and time and phase.needs(device):
            yield phase.layout.key(device, profile), (SUCCESS, successes, time)


class Counts(OfReliability):
    """Successes, and failures of unknown cause."""

    def __init__(self, target: Target, successes: float, failures: float) -> None:
        self.target, self.successes, self.failures = target, successes, failures
        counts = np.array([successes, failures])
        self.highest = float(special.xlogy(counts, counts / counts.sum()).sum())

    def log_likelihood_at(self, r: Any, q: Any) -> Any:
        total = self.successes * log_chance(r, q) if self.successes else 0.0
        return total + self.failures * np.log(q) if self.failures else total

    def tails(self, state: State) -> Tails:
        return binomial_tails(self.successes, self.failures, *self.target(state))

    def factors(self) -> tuple[Terms, list[Test]]:
        seen = None if self.failures else survivals(self.target, self.successes)
        terms = None if seen is None else on_nodes(self.target.layout, seen)
        return ({}, [self]) if terms is None else (terms, [])

    def implied(self, device: str) -> dict[Key, list[Observation]]:
        share = self.successes / (2 + self.failures)
        return {key: [seen] for key, seen in implied_survivals(self.target, device, share)}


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

    def log_likelihood_at(self, r: Any, q: Any) -> Any:
        odds = np.clip(np.log(r) - np.log(q), -700, 700)
        return np.reshape(self._of_odds(np.ravel(odds)), np.shape(odds))

    def tails(self, state: State) -> Tails:
        return binomial_tails(self.successes, self.failures, *self.target(state))

    def implied(self, device: str) -> dict[Key, list[Observation]]:
        share = self.successes / (2 + self.failures) * (self.successes > 1e-3)
        return {key: [seen] for key, seen in implied_survivals(self.target, device, share)}
