"""Sends a piece of a network to the cheapest engine that is right for it."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Protocol

from bnrel.engines import averaging
from bnrel.engines.existence import check_proper
from bnrel.engines.problem import Problem
from bnrel.engines.quadrature.grids import Unresolved
from bnrel.engines.quadrature.search import least_work, solve_exact
from bnrel.engines.quadrature.sum_product import FOR_DRAWS, Effort
from bnrel.engines.sampling.chain import is_closed
from bnrel.engines.sampling.dispatch import sample
from bnrel.engines.sampling.sampler import Progress, Sampler, Stratified
from bnrel.engines.sampling.space import Space
from bnrel.engines.series_parallel.solution import SeriesParallel
from bnrel.engines.solution import Blend, Independent, Solution
from bnrel.engines.system_tests import Test, factorise, with_terms
from bnrel.errors import ImproperError
from bnrel.inference.planner.pieces import Builder
from bnrel.model.devices.likelihoods import Likelihood
from bnrel.model.distributions.base import Distribution
from bnrel.model.graph.layout import Layout
from bnrel.model.records import Key, NameProfile, label

Keys = tuple[Key, ...]
Chosen = Mapping[Hashable, float]
#: Under system tests a lattice is solved several times over, so above this much work sweeps take its place.
_SWEEPING = 2e5
#: Above this much work for each scenario, without system tests and with them, factors are averaged by a short rule.
_COSTLY, _COSTLY_TESTED = 5e3, 2e4
#: The work that each part adds to a tested system.
_PER_PART = 1e3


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
    @property
    def base(self) -> "Planning": ...
    def solution(self, key: Key) -> Solution: ...
    def group(self, key: Key) -> Keys: ...
    def likelihood(self, key: Key) -> Likelihood | None: ...
    def problem(self, key: Key, chosen: Chosen | None = None) -> Problem: ...
    def tests(self, subjects: Iterable[NameProfile], chosen: Chosen) -> list[Test]: ...
    def averaged(self, keys: Collection[Key], subjects: Iterable[NameProfile] = ()) -> dict[Hashable, Distribution]: ...
    def exact(self, problem: Problem, effort: Effort) -> Independent | None: ...


def _proposal(planner: Planning, forced: bool, problem: Problem) -> Independent | None:
    """The exact solution that a sampler is to propose from, unless sweeps would be quicker or are asked for."""
    if not is_closed(problem) and (forced or (problem.unknowns and least_work(problem) > _SWEEPING)):
        return None
    return planner.exact(problem, FOR_DRAWS)


def solve(planner: Planning, keys: Keys, subjects: list[NameProfile], forced: bool) -> Solution:
    """The posterior of a piece: by closed forms and quadrature if they can give it, and else by sampling."""
    factors = planner.averaged(keys, subjects)
    if not forced or not (subjects or Space(planner.problem(keys[0])).size):
        # An improper part may yet be made proper by its system's tests, which sampling allows for.
        with suppress(Unresolved, *[ImproperError] * bool(subjects)):
            return _averaged(planner, keys, subjects, factors)
    rules = averaging.strata(factors, averaging.STRATA)
    runs = [_sampled(planner, keys, subjects, forced or not subjects, s.values, i) for i, s in enumerate(rules)]
    samplers = [run for run in runs if isinstance(run, Sampler)]
    return Stratified(samplers) if len(samplers) > 1 else runs[0]


def _problems(planner: Planning, keys: Keys, chosen: Chosen) -> list[Problem]:
    found: list[Problem] = []
    for first in dict.fromkeys(planner.group(key)[0] for key in keys):
        if len(found) % 256 == 255:
            planner.progress(f"preparing {label(first)}")
        found.append(planner.problem(first, chosen))
    return found


def _averaged(
    planner: Planning, keys: Keys, subjects: list[NameProfile], factors: Mapping[Hashable, Distribution]
) -> Independent:
    """The exact solution, averaged over any uncertain factors."""
    problems = _problems(planner, keys, {}) if factors else []
    work = sum(least_work(problem) + _PER_PART * bool(subjects) for problem in problems)
    costly = work * (len(factors) ** 3 if subjects else 1) > (_COSTLY_TESTED if subjects else _COSTLY)
    effort, graph = FOR_DRAWS if costly and not subjects else planner.effort, planner.layout.graph

    def exact(problem: Problem) -> Independent:
        check_proper(problem)
        if (found := planner.exact(problem, effort)) is None:
            raise Unresolved
        return found

    def scenario(chosen: Chosen) -> Independent:
        if not subjects:
            return exact(planner.problem(keys[0], chosen))
        edges = (edge["relation"] for key in keys for edge in graph.succ[key].values())
        deep = graph.graph["one_way"] and effort != FOR_DRAWS and any(edge.one_way for edge in edges)
        problems, tests = _problems(planner, keys, chosen), planner.tests(subjects, chosen)
        # A variant that is only drawn from goes the way of its base: under light tests, weighting draws is the quicker.
        if effort == FOR_DRAWS and factorise(tests)[1] and isinstance(planner.base.solution(keys[0]), Sampler):
            raise Unresolved
        return SeriesParallel(planner.layout, problems, tests, exact, planner.progress, deep)

    rules = averaging.scenarios(factors, costly)
    members = [scenario(own.values) for own in rules]
    return Blend(members, [own.weight for own in rules], [own.rough for own in rules]) if factors else members[0]


def _sampled(
    planner: Planning, keys: Keys, subjects: list[NameProfile], forced: bool, chosen: Chosen, run: int
) -> Solution:
    problems, tests = _problems(planner, keys, chosen), planner.tests(subjects, chosen)
    if not forced:
        terms, tests = factorise(tests)
        problems = [with_terms(problem, terms) for problem in problems]
    names, exact = (planner.seed, "emcee", keys[0], run), partial(_proposal, planner, forced)
    if found := sample(problems, tests, exact=exact, forced=forced, names=names, progress=planner.progress):
        return found
    return solve_exact(Builder(planner.layout, planner.likelihood, lambda key, own: own).build(keys), planner.effort)
