"""Failures in a total running time T of a series of Exponential parts.

Its rate Λ is the sum of those of its units, and the failures are a Poisson process: f of them have the likelihood
Λ^f · exp(−ΛT). Those traced to a part have that part's rate in place of the first Λ (competing risks).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from bnrel.engines.solution import State
from bnrel.engines.system_tests.base import OfReliability, Seen, Terms, Test, cause_tails, implied_weights, on_nodes
from bnrel.engines.targets import Target
from bnrel.model.devices.life import Exponential
from bnrel.model.devices.likelihoods import Observation, Tails
from bnrel.model.evidence import Exposure
from bnrel.model.records import Key


class _Timed(Test):
    """What the two kinds share. `units` has the number of units in series of each device."""

    def __init__(self, target: Target, seen: Sequence[Seen]) -> None:
        self.target, self.seen, self.units = target, seen, target.logic.units_in_series()
        self.time = sum(power * item.time for item, power, _ in seen)
        self.failures = sum(power * item.failure_range[0] for item, power, _ in seen)
        self.successes = self.time / (target.stages[0][2] or 1.0)
        #: The likelihood of all the failures as those of one device, whose x is −log Λ.
        self._whole = Exponential().likelihood([(item, power, None) for item, power, _ in seen])
        sure = np.reshape(
            [(power * item.failed, power * item.time) for item, power, _ in seen if not item.ranged], (-1, 2)
        )
        failures, time = sure.sum(axis=0)
        self.highest = float(special.xlogy(failures, failures / (time or 1)) - failures)

    def _key(self, device: str) -> Key:
        return self.target.layout.key(device, self.target.stages[0][1])

    def _rate(self, state: State, units: Mapping[str, int]) -> Any:
        return sum(many * np.exp(-state(self._key(device))[0]) for device, many in units.items())

    def tails(self, state: State) -> Tails:
        return self._whole.tails(-np.log(self._rate(state, self.units)), 1.0)

    def implied(self, device: str) -> list[tuple[Key, Observation]]:
        if device not in self.units:
            return []
        share = implied_weights(0.0, self.failures)[1] * self.units[device]
        return [(self._key(device), (Exposure(self.time, failures=0), share, None))]

    def _on_parts(self, item: Exposure, power: float, cause: str | None, units: Mapping[str, int]) -> list[Any]:
        return [
            (
                self._key(device),
                (
                    replace(item, time=many * item.time) if device == cause else Exposure(many * item.time, failures=0),
                    power,
                    None,
                ),
            )
            for device, many in units.items()
            if many
        ]


class Hours(_Timed, OfReliability):
    """Failures of unknown cause. The rate is −log R ÷ the target's time."""

    def log_likelihood_at_logs(self, log_r: Any, log_q: Any) -> Any:
        log_hazard = np.where(log_q < -30, log_q, np.log(-np.minimum(log_r, -1e-300)))
        return self._whole(math.log(self.target.stages[0][2] or 1.0) - log_hazard, 1.0)

    def log_likelihood(self, state: State) -> Any:
        return self._whole(-np.log(self._rate(state, self.units)), 1.0)

    def factors(self) -> tuple[Terms, list[Test]]:
        only = next(iter(self.units)) if len(self.units) == 1 else None
        if not only and any(item.failed for item, _, _ in self.seen):
            return {}, [self]
        seen = (own for item, power, _ in self.seen for own in self._on_parts(item, power, only, self.units))
        return on_nodes(self.target.layout, seen) or {}, []


class TracedHours(_Timed):
    """Hours in which some of the failures were traced to parts."""

    def __init__(self, target: Target, seen: Sequence[Seen]) -> None:
        super().__init__(target, seen)
        self._by_cause: dict[str | None, list[Seen]] = {}
        for own in seen:
            self._by_cause.setdefault(own[2], []).append(own)
        self._inside = {cause: target.logic.units_in_series(cause) for cause in self._by_cause}
        self._own = {
            cause: Exponential().likelihood([(item, power, None) for item, power, _ in own])
            for cause, own in self._by_cause.items()
        }

    def log_likelihood(self, state: State) -> Any:
        whole, total = self._rate(state, self.units), 0.0
        for cause, likelihood in self._own.items():
            rate, time = (
                self._rate(state, self._inside[cause]),
                sum(p * item.time for item, p, _ in self._by_cause[cause]),
            )
            total = total + likelihood(-np.log(rate), 1.0) - time * (whole - rate)
        return total

    def tails(self, state: State) -> Tails:
        found, whole = super().tails(state), self._rate(state, self.units)
        for cause, own in self._by_cause.items():
            if cause and (many := sum(power * item.failure_range[0] for item, power, _ in own)):
                found |= cause_tails(
                    self.target, cause, many, self.failures, self._rate(state, self._inside[cause]) / whole
                )
        return found

    def factors(self) -> tuple[Terms, list[Test]]:
        seen: list[tuple[Key, Observation]] = []
        rest: list[Test] = []
        for cause, own in self._by_cause.items():
            inside, outside = self._inside[cause], self.units
            if cause is None and any(item.failed for item, _, _ in own):
                rest.append(Hours(self.target, own))
                continue
            if cause in self.target.layout.systems:
                if (part := self.target.at(cause)).logic.units_in_series() != inside:
                    rest.append(TracedHours(self.target, own))
                    continue
                rest.append(Hours(part, own))
                outside = {device: many - inside.get(device, 0) for device, many in self.units.items()}
            seen += [each for item, power, _ in own for each in self._on_parts(item, power, cause, outside)]
        return on_nodes(self.target.layout, seen) or {}, rest
