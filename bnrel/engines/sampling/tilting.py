"""Tests of systems, and the tilt: imagined successes of the parts that mimic those tests as well as any can.

The parts' posteriors under the tilt are proposals. The tests themselves accept or reject them, so a poor tilt
costs time and never accuracy.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from bnrel.engines.existence import unbounded_below
from bnrel.engines.panels import LOG_ZERO, log_sum
from bnrel.engines.problem import Problem
from bnrel.engines.sampling.proposals import Renewer
from bnrel.engines.sampling.space import Joint, finite
from bnrel.engines.solution import WALKERS, State
from bnrel.engines.system_tests import Counts, Terms, log_terms, with_terms
from bnrel.engines.system_tests import Test as AnyTest
from bnrel.model.checks import Array
from bnrel.model.devices.censoring import Observation
from bnrel.model.evidence import Trials
from bnrel.model.records import Key, split

#: A node, and the time for which it is to survive.
Leaf = tuple[Key, float | None]
Test = Counts
__all__ = ["with_terms"]
_ROUNDS = 8
_SUCCESS = Trials(1, failures=0)


def _terms(tests: Sequence[AnyTest], powers: Mapping[Leaf, float]) -> Terms:
    terms: Terms = {}
    for (key, time), power in powers.items():
        if power:
            likelihood = tests[0].target.layout.model(key).likelihood([(_SUCCESS, abs(power), time)])
            terms.setdefault(key, []).append((likelihood, math.copysign(1, power)))
    return terms


def floors(problems: Sequence[Problem], tests: Sequence[AnyTest]) -> Terms:
    """For a part that only the tests of its system make proper, what those tests imply of it."""
    loose = {
        key
        for problem in problems
        for key, place in problem.places.items()
        if unbounded_below(problem.trees[place.tree], problem.trees[place.tree].prior(problem.typical()))
    }
    seen: dict[Key, list[Observation]] = {}
    for test in tests:
        for device in dict.fromkeys(split(key)[0] for key in test.target.keys if key in loose):
            for key, own in test.implied(device).items():
                seen.setdefault(key, []).extend(own)
    return {key: [(tests[0].target.layout.model(key).likelihood(own), 1.0)] for key, own in seen.items()}


class Tested:
    """The tests on a joint space whose problems already hold the terms of `floor`."""

    def __init__(self, joint: Joint, tests: Sequence[AnyTest], floor: Terms) -> None:
        self.joint, self.tests, self.floor = joint, tests, floor

    def __call__(self, u: Array, tilt: Terms) -> tuple[Array, Array]:
        """The log of what the tests add to the problems' own posteriors, and the log of a tilt."""
        state, zero = self.joint.state(u), np.zeros(u.shape[1])
        total = sum((test.log_likelihood(state) for test in self.tests), zero) - log_terms(self.floor, state)
        return finite(total), finite(log_terms(tilt, state) + zero)


def effective_share(logs: Array) -> float:
    weights = np.exp(logs - logs.max())
    return float(weights.sum() ** 2 / (weights @ weights) / len(weights))


def _tempered(logs: Array) -> Array:
    """Weights that go as far towards these as leaves enough draws to learn from."""
    logs = np.maximum(logs - logs.max(), -1e12)
    for _ in range(80):
        if effective_share(logs) > 0.03:
            break
        logs = logs * 0.7
    return np.asarray(np.exp(logs) / np.exp(logs).sum())


def _criticalities(test: AnyTest, state: State) -> dict[Leaf, float]:
    """For each part, the mean slope of the log of the system's reliability against the log of its own."""
    found: dict[Leaf, float] = {}
    for phase in test.target.phases:
        _, profile, time = phase.stages[0]
        chances = cache(phase.leaf(state))
        whole, slopes = phase.logic.evaluate(chances)[0], phase.logic.birnbaum(chances)
        for device, phases in phase.logic.leaves:
            r, timed = chances(device, phases)[0], phase.layout.model(device).timed
            if (time or not timed) and np.ptp(r) > 0:
                leaf = phase.layout.key(device, profile), time if timed else None
                found[leaf] = found.get(leaf, 0.0) + float(np.mean(slopes[device] * r / np.maximum(whole, 1e-300)))
    return {leaf: slope for leaf, slope in found.items() if 1e-9 < slope < math.inf}


class Tilt(NamedTuple):
    """A tilt, the renewers under it, and a population from them with the log of each walker's weight."""

    terms: Terms
    renewers: list[Renewer]
    population: Array
    logs: Array


#: Gives the renewer of one problem under some terms; or None for negative ones that it cannot take.
Maker = Callable[[int, Terms], Renewer | None]


def _conjugate_size(test: AnyTest, state: State) -> float:
    """The successes that move the system's mean hazard as its tests would, were that hazard gamma distributed."""
    hazard = -np.log1p(-np.minimum(test.target(state)[1], 1 - 1e-16))
    rate = np.mean(hazard) / np.var(hazard)
    shape = rate * np.mean(hazard)
    return float(shape * (rate + test.successes + test.failures / 2) / (shape + test.failures) - rate)


def _step(tested: Tested, now: Tilt, rng: np.random.Generator, first: bool) -> dict[Leaf, float]:
    """The change of powers that moves the mean hazard of each tested system to where the weights want it."""
    weights, joint = _tempered(now.logs), tested.joint
    typical = joint.state(now.population[:, rng.choice(len(weights), 128, p=weights)])
    directions = [_criticalities(test, typical) for test in tested.tests]
    state = joint.state(now.population)
    if first and not tested.floor:
        sizes = np.array([_conjugate_size(test, state) for test in tested.tests])
    else:
        hazards = np.array([0 * weights - log_terms(_terms(tested.tests, own), state) for own in directions])
        hazards = np.clip(np.nan_to_num(hazards), 0, 1e100)
        hazards = np.minimum(hazards, np.quantile(hazards, 0.999, axis=1)[:, None])
        have, want = hazards.mean(axis=1) + 1e-100, hazards @ weights + 1e-100
        spread = np.atleast_2d(np.cov(hazards / have[:, None]))
        # The step is exact for a hazard with a gamma distribution.
        sizes = np.linalg.lstsq(spread + 1e-3 * np.diag(np.diag(spread)), have / want - 1, rcond=None)[0] / have
    change: dict[Leaf, float] = {}
    for size, direction in zip(np.nan_to_num(sizes, posinf=0, neginf=0), directions, strict=True):
        for leaf, slope in direction.items():
            change[leaf] = change.get(leaf, 0.0) + float(size) * slope
    return change


def _strained(tests: Sequence[AnyTest], logs: Array) -> bool:
    """Whether the tests are so unlikely under the parts that a region which no draw reached could outweigh them all."""
    best = sum(test.highest for test in tests)
    return bool(best - (log_sum(logs) - math.log(len(logs))) > 4 + len(tests))


def fit_tilt(tested: Tested, renewers: list[Renewer], make: Maker, rng: np.random.Generator) -> tuple[Tilt, bool]:
    """A few rounds of importance weighting towards the tests, and whether those strain the parts' own posteriors."""
    joint = tested.joint

    def populate(terms: Terms, own: list[Renewer], near: Array | None) -> Tilt:
        pairs = zip(own, joint.slices, strict=True)
        u = np.concatenate([one.start(rng, WALKERS, None if near is None else near[rows]) for one, rows in pairs])
        added, tilt = tested(u, terms)
        return Tilt(terms, own, u, np.where(added > LOG_ZERO, added - tilt, LOG_ZERO))

    now = best = populate({}, renewers, None)
    strained = _strained(tested.tests, now.logs)
    powers: list[dict[Leaf, float]] = [{} for _ in renewers]
    for done in range(_ROUNDS):
        if effective_share(now.logs) > 0.7:
            break
        for leaf, change in _step(tested, now, rng, not done).items():
            own = powers[joint.owner[leaf[0]]]
            own[leaf] = own.get(leaf, 0.0) + change
        terms: Terms = {}
        tilted = []
        for index, own in enumerate(powers):
            for shrink in (1.0, 0.7, 0.5, 0.0):
                own.update({leaf: power * shrink for leaf, power in own.items() if power < 0})
                added = _terms(tested.tests, own)
                if renewer := make(index, added) if added else renewers[index]:
                    terms |= added
                    tilted.append(renewer)
                    break
        before, now = effective_share(now.logs), populate(terms, tilted, now.population)
        share = effective_share(now.logs)
        if share > 0.7 * effective_share(best.logs) or share < 0.03 > effective_share(best.logs):
            best = now
        if not terms or (before > 0.03 and share < 1.15 * before):
            break
    return best, strained
