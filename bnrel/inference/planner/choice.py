"""Sends a piece of a network to the cheapest engine that is right for it."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Protocol

import numpy as np

from bnrel.engines import averaging
from bnrel.engines.existence import check_proper
from bnrel.engines.problem import Problem
from bnrel.engines.quadrature.search import least_work, solve_exact
from bnrel.engines.quadrature.sum_product import FOR_DRAWS, Effort
from bnrel.engines.sampling.chain import Chain, Chains, Progress, is_closed
from bnrel.engines.sampling.space import Space
from bnrel.engines.sampling.tilting import Test, floors, with_terms
from bnrel.engines.solution import Blend, Independent, Solution
from bnrel.inference.planner.pieces import Builder
from bnrel.model.devices.likelihoods import Likelihood
from bnrel.model.distributions.base import Distribution
from bnrel.model.layout import Layout
from bnrel.model.records import Key, NameProfile

Keys = tuple[Key, ...]
Chosen = Mapping[Hashable, float]
#: Under system tests a lattice is solved several times over, so above this much work sweeps take its place.
_SWEEPING = 2e5
#: Above this much work for each scenario, factors are averaged by a short rule.
_COSTLY = 5e3


class Planning(Protocol):
    """What the choice of an engine needs from a planner."""

    @property
    def layout(self) -> Layout: ...
    @property
    def seed(self) -> int: ...
    @property
    def effort(self) -> Effort: ...
    @property
    def progress(self) -> Progress: ...
    def group(self, key: Key) -> Keys: ...
    def likelihood(self, key: Key) -> Likelihood | None: ...
    def problem(self, key: Key, chosen: Chosen | None = None) -> Problem: ...
    def tests(self, subjects: Iterable[NameProfile], chosen: Chosen) -> list[Test]: ...
    def averaged(self, keys: Collection[Key], subjects: Iterable[NameProfile] = ()) -> dict[Hashable, Distribution]: ...
    def exact(self, problem: Problem, effort: Effort) -> Independent | None: ...


def _proposal(planner: Planning, problem: Problem, forced: bool) -> Independent | None:
    """The exact solution that emcee is to propose from, unless sweeps would be quicker or are asked for."""
    if not is_closed(problem) and (forced or (problem.unknowns and least_work(problem) > _SWEEPING)):
        return None
    return planner.exact(problem, FOR_DRAWS)


def solve(planner: Planning, keys: Keys, subjects: list[NameProfile], forced: bool) -> Solution:
    factors = planner.averaged(keys, subjects)
    if not subjects and (not forced or not Space(planner.problem(keys[0])).size):
        costly = bool(factors) and least_work(planner.problem(keys[0])) > _COSTLY
        rules, members = averaging.scenarios(factors, costly), []
        for scenario in rules:
            check_proper(problem := planner.problem(keys[0], scenario.values))
            if (found := planner.exact(problem, FOR_DRAWS if costly else planner.effort)) is None:
                break
            members.append(found)
        else:
            return Blend(members, [s.weight for s in rules], [s.rough for s in rules]) if factors else members[0]
    rules = averaging.strata(factors, averaging.STRATA)
    runs = [_chain(planner, keys, subjects, forced or not subjects, s.values, i) for i, s in enumerate(rules)]
    chains = [run for run in runs if isinstance(run, Chain)]
    return Chains(chains) if len(chains) > 1 else runs[0]


def _chain(
    planner: Planning, keys: Keys, subjects: list[NameProfile], forced: bool, chosen: Chosen, index: int
) -> Solution:
    problems = [planner.problem(first, chosen) for first in dict.fromkeys(planner.group(key)[0] for key in keys)]
    tests = planner.tests(subjects, chosen)
    with np.errstate(all="ignore"):
        floor = floors(problems, tests)
    problems = [with_terms(problem, floor) for problem in problems]
    for problem in problems:
        check_proper(problem)
    if not any(Space(problem).size for problem in problems):
        return solve_exact(
            Builder(planner.layout, planner.likelihood, lambda key, own: own).build(keys), planner.effort
        )
    exact = [_proposal(planner, problem, forced) for problem in problems]
    return Chain(problems, exact, tests, floor, (planner.seed, "emcee", keys[0], index), planner.progress)
