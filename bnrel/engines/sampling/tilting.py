"""Exponential tilting: the parts' posteriors are bent towards the system tests, to serve as proposals.

The tilt is g = Π rᵢ^aᵢ = exp(−Σ aᵢ · hazardᵢ): aᵢ imagined successes of each part, which keep it solvable. For one
test, the aᵢ are in proportion to the parts' criticalities. Their size is found by matching the mean of the system's
hazard to its importance-weighted mean, over a few rounds: the cross-entropy method (Rubinstein and Kroese, 2004).
The tests themselves accept or reject each proposal, so a poor tilt costs time and never accuracy.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from bnrel.engines.panels import LOG_ZERO, log_sum
from bnrel.engines.sampling.convergence import effective_share, tempered
from bnrel.engines.sampling.proposals import Proposal
from bnrel.engines.sampling.space import Joint, finite
from bnrel.engines.solution import WALKERS, State
from bnrel.engines.system_tests import Counts, Terms, Test, log_terms
from bnrel.engines.system_tests.trials import SUCCESS
from bnrel.model.checks import Array
from bnrel.model.records import Key

#: A node, and the time for which it is to survive.
Leaf = tuple[Key, float | None]
_ROUNDS = 8


def _terms(tests: Sequence[Test], powers: Mapping[Leaf, float]) -> Terms:
    terms: Terms = {}
    for (key, time), power in powers.items():
        if power:
            likelihood = tests[0].target.layout.model(key).likelihood([(SUCCESS, abs(power), time)])
            terms.setdefault(key, []).append((likelihood, math.copysign(1, power)))
    return terms


class Weight:
    """The likelihood of the tests, over that of the pseudo-data `implied` that the problems already hold."""

    def __init__(self, joint: Joint, tests: Sequence[Test], implied: Terms) -> None:
        self.joint, self.tests, self.implied = joint, tests, implied

    def __call__(self, u: Array, tilt: Terms) -> tuple[Array, Array]:
        """The log of what the tests add to the problems' own posteriors, and the log of a tilt."""
        state, zero = self.joint.state(u), np.zeros(u.shape[1])
        total = sum((test.log_likelihood(state) for test in self.tests), zero) - log_terms(self.implied, state)
        return finite(total), finite(log_terms(tilt, state) + zero)


def _criticalities(test: Test, state: State) -> dict[Leaf, float]:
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
    """A tilt, the proposals under it, and a population from them with the log of each walker's weight."""

    terms: Terms
    proposals: list[Proposal]
    population: Array
    logs: Array


#: Gives the proposal of one problem under some terms; or None for negative ones that it cannot take.
Maker = Callable[[int, Terms], Proposal | None]


def _conjugate_size(test: Test, state: State) -> float:
    """The successes that move the system's mean hazard as its tests would, were that hazard gamma distributed."""
    hazard = -np.log1p(-np.minimum(test.target(state)[1], 1 - 1e-16))
    rate = np.mean(hazard) / np.var(hazard)
    shape = rate * np.mean(hazard)
    return float(shape * (rate + test.successes + test.failures / 2) / (shape + test.failures) - rate)


def _step(weight: Weight, now: Tilt, rng: np.random.Generator, first: bool) -> dict[Leaf, float]:
    """The change of powers that moves the mean hazard of each weight system to where the weights want it."""
    weights, joint = tempered(now.logs, 0.03), weight.joint
    typical = joint.state(now.population[:, rng.choice(len(weights), 128, p=weights)])
    directions = [_criticalities(test, typical) for test in weight.tests]
    state = joint.state(now.population)
    if first and not weight.implied:
        sizes = np.array([_conjugate_size(test, state) for test in weight.tests])
    else:
        hazards = np.array([0 * weights - log_terms(_terms(weight.tests, own), state) for own in directions])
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


def _in_conflict(weight: Weight, u: Array) -> bool:
    """Whether the tests are so unlikely under the parts that a region which no draw reached could outweigh them all."""
    tests = [own if own.highest < math.inf else Counts(own.target, own.successes, own.failures) for own in weight.tests]
    logs, best = Weight(weight.joint, tests, weight.implied)(u, {})[0], sum(test.highest for test in tests)
    return bool(best - (log_sum(logs) - math.log(len(logs))) > 4 + len(tests))


def fit_tilt(
    weight: Weight, proposals: list[Proposal], make: Maker, rng: np.random.Generator, tick: Callable[[], None]
) -> tuple[Tilt, bool]:
    """A few rounds of importance weighting towards the tests, and whether those conflict with the parts."""
    joint = weight.joint

    def populate(terms: Terms, own: list[Proposal], near: Array | None) -> Tilt:
        u = np.empty((joint.size, WALKERS))
        for one, rows in zip(own, joint.slices, strict=True):
            tick()
            u[rows] = one.start(rng, WALKERS, None if near is None else near[rows])
        added, tilt = weight(u, terms)
        return Tilt(terms, own, u, np.where(added > LOG_ZERO, added - tilt, LOG_ZERO))

    now = best = populate({}, proposals, None)
    in_conflict = _in_conflict(weight, now.population)
    powers: list[dict[Leaf, float]] = [{} for _ in proposals]
    for done in range(_ROUNDS):
        if effective_share(now.logs) > 0.7:
            break
        for leaf, change in _step(weight, now, rng, not done).items():
            own = powers[joint.index_of(leaf[0])]
            own[leaf] = own.get(leaf, 0.0) + change
        terms: Terms = {}
        tilted = []
        for index, own in enumerate(powers):
            for shrink in (1.0, 0.7, 0.5, 0.0):
                own.update({leaf: power * shrink for leaf, power in own.items() if power < 0})
                added = _terms(weight.tests, own)
                if proposal := make(index, added) if added else proposals[index]:
                    terms |= added
                    tilted.append(proposal)
                    break
        before, now = effective_share(now.logs), populate(terms, tilted, now.population)
        share = effective_share(now.logs)
        if share > 0.7 * effective_share(best.logs) or share < 0.03 > effective_share(best.logs):
            best = now
        if not terms or (before > 0.03 and share < 1.15 * before):
            break
    return best, in_conflict
