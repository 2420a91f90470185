"""The solutions of a network's pieces, each found when a query first needs it."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial

from bnrel.engines.densities import Prior
from bnrel.engines.problem import Problem
from bnrel.engines.quadrature.grids import Unresolved
from bnrel.engines.quadrature.search import solve_exact
from bnrel.engines.quadrature.sum_product import FOR_DRAWS, Effort
from bnrel.engines.sampling.chain import Chain, Chains, Progress
from bnrel.engines.solution import Independent, Solution, State
from bnrel.engines.system_tests import Test, tests_of
from bnrel.engines.targets import Target
from bnrel.errors import ImproperError
from bnrel.inference.planner import choice
from bnrel.inference.planner.choice import Chosen, Keys
from bnrel.inference.planner.inheritance import Inheritance
from bnrel.inference.planner.pieces import Builder, observations, power_of
from bnrel.logic import compile_logic
from bnrel.model.devices.likelihoods import Likelihood
from bnrel.model.distributions.base import Distribution
from bnrel.model.layout import Layout
from bnrel.model.records import Key, NameProfile, label, split
from bnrel.model.relations import Factored, OneWay
from bnrel.model.structures import bottom_up
from bnrel.model.ties import Tie, one_way_parents, piece


class Shared:
    """What a planner and all its variants have in common. An entry is made only once it is complete."""

    def __init__(self, layout: Layout, runs: list[Chain]) -> None:
        self.runs = runs
        self.compile = cache(lambda names: compile_logic(names, layout.systems))
        self.groups: dict[Key, Keys] = {}
        self.pieces: dict[Key, Keys] = {}
        self.likelihoods: dict[Key, Likelihood | None] = {}
        #: The exact solution of each group as it was declared, without system tests.
        self.plain: dict[tuple[Key, Effort], Independent | None] = {}


@dataclass(frozen=True)
class Change:
    """How a variant differs: evidence that it leaves out, and priors that stand in for roots' own."""

    without: frozenset[NameProfile] = frozenset()
    replaced: Mapping[Key, Prior] = field(default_factory=dict)
    effort: Effort = field(default_factory=Effort)


class Planner:
    """The solutions of one network.

    A variant takes all that its `change` does not touch from its `base`. Replaced priors reach descendants through
    one-way edges. Evidence that is only left out does not: such a variant is not for asking about descendants.
    """

    def __init__(
        self,
        layout: Layout,
        seed: int,
        forced: bool,
        progress: Progress | None = None,
        base: "Planner | None" = None,
        change: Change | None = None,
    ) -> None:
        self.layout, self.seed, self.forced = layout, seed, forced
        self.progress: Progress = progress or (lambda text: None)
        self.base: Planner = base or self
        self.shared: Shared = base.shared if base else Shared(layout, [])
        self.compile = self.shared.compile
        change = change or Change()
        self.without, self.replaced, self.effort = change.without, change.replaced, change.effort
        self.inheritance: Inheritance = base.inheritance if base and not self.replaced else Inheritance(self)
        self._problems: dict[Key, Problem] = {}
        self._solved: dict[Hashable, Solution] = {}

    @property
    def runs(self) -> list[Chain]:
        """Every emcee run so far, those of all variants included. The nodes of a run are ``run.joint.owner``."""
        return self.shared.runs

    def variant(
        self,
        without: Iterable[NameProfile] = (),
        replaced: Mapping[Key, Prior] | None = None,
        effort: Effort | None = None,
    ) -> "Planner":
        """The declared network less some evidence, with other priors on some roots, or at another effort."""
        change = Change(frozenset(without), replaced or {}, effort or self.effort)
        return Planner(self.layout, self.seed, False, self.progress, self.base, change)

    def _changed(self, key: Key) -> bool:
        if split(key) in self.without or key in self.replaced:
            return True
        return self.inheritance is not self.base.inheritance and bool(one_way_parents(self.layout.graph, key))

    def target(self, name: str, profile: str | None, time: float | None) -> Target:
        return Target(self.layout, self.compile, self.layout.stages(name, profile, time))

    def _tied(self, key: Key, tests: bool) -> Keys:
        known = self.shared.pieces if tests else self.shared.groups
        if key not in known:
            keys = tuple(piece(self.layout.graph, key, tests))
            known.update(dict.fromkeys(keys, keys))
        return known[key]

    def group(self, key: Key) -> Keys:
        """The nodes tied to this one by anything but system tests."""
        return self._tied(key, False)

    def piece(self, key: Key) -> Keys:
        return self._tied(key, True)

    def tested(self, keys: Iterable[Key]) -> list[NameProfile]:
        """The system tests that bear on these nodes."""
        hubs: Iterable[Tie] = (hub for key in keys for hub in self.layout.graph.nodes[key]["ties"] if not hub.shift)
        return [(hub.name, hub.profile) for hub in dict.fromkeys(hubs) if (hub.name, hub.profile) not in self.without]

    def likelihood(self, key: Key, chosen: Chosen | None = None) -> Likelihood | None:
        if split(key) in self.without or not self.layout.graph.nodes[key]["evidence"]:
            return None
        if key in self.shared.likelihoods and not chosen:
            return self.shared.likelihoods[key]
        seen = observations(self.layout, *split(key), chosen or {})
        model = self.layout.model(key)
        seen = [own for own in seen if own[2] != 0 or not model.timed]
        found = model.likelihood(seen) if seen else None
        if not chosen:
            self.shared.likelihoods[key] = found
        return found

    def tests(self, subjects: Iterable[NameProfile], chosen: Chosen) -> list[Test]:
        """All that is known of these systems as wholes."""
        found: list[Test] = []
        for subject in subjects:
            powers = [power_of(item, (*subject, i), chosen) for i, item in enumerate(self.layout.evidence(*subject))]
            found += tests_of(self.layout, self.compile, subject, powers)
        return found

    def problem(self, key: Key, chosen: Chosen | None = None) -> Problem:
        """The problem of a node's group, with averaged factors as chosen or else at their means."""
        keys = self.group(key)
        if keys[0] in self._problems and not chosen:
            return self._problems[keys[0]]
        if self is not self.base and not any(map(self._changed, keys)):
            return self.base.problem(key, chosen)
        fuse = partial(self.inheritance.prior, chosen or {}, self.replaced)
        problem = Builder(self.layout, partial(self.likelihood, chosen=chosen), fuse).build(keys)
        if not chosen:
            self._problems[keys[0]] = problem
        return problem

    def averaged(self, keys: Collection[Key], subjects: Iterable[NameProfile] = ()) -> dict[Hashable, Distribution]:
        """The uncertain factors that the answers are averaged over."""
        found: dict[Hashable, Distribution] = {}
        for subject in (*(split(key) for key in keys if self.layout.graph.nodes[key]["evidence"]), *subjects):
            for index, item in enumerate(() if subject in self.without else self.layout.evidence(*subject)):
                if isinstance(item.quality, Distribution):
                    found[*subject, index] = item.quality
        for key in keys if self.layout.graph.graph["one_way"] else ():
            for parent, edge in one_way_parents(self.layout.graph, key).items():
                if isinstance(edge, Factored) and isinstance(edge.factor, Distribution) and not edge.update:
                    found[parent, key] = edge.factor
        return found

    def solution(self, key: Key, parent: bool = False) -> Solution:
        """The posterior that holds a node. What a `parent` passes on is exact where it can be, forced or not."""
        forced = self.forced and not parent
        if (key, forced) not in self._solved:
            if self.layout.graph.graph["one_way"]:
                # Ancestors first, so that a chain of any length needs no deep recursion.
                for ancestor in bottom_up([self.piece(key)[0]], self._unsolved_parents)[:-1]:
                    self.inheritance.prepare(self.piece(ancestor))
            subjects = self.tested(self.piece(key))
            keys = self.piece(key) if subjects else self.group(key)
            self.progress(f"solving {label(keys[0])}")
            solved = choice.solve(self, keys, subjects, forced)
            self.runs.extend(_runs(solved))
            self._solved.update({(own, forced): solved for own in keys})
        return self._solved[key, forced]

    def _unsolved_parents(self, first: Key) -> list[Key]:
        parents = (parent for key in self.piece(first) for parent in one_way_parents(self.layout.graph, key))
        return [self.piece(parent)[0] for parent in parents if not self.inheritance.prepared(parent)]

    def exact(self, problem: Problem, effort: Effort) -> Independent | None:
        """A problem's posterior by closed forms and quadrature, if they can give it."""
        first = next(iter(problem.places))
        if problem is not self.base._problems.get(self.group(first)[0]):
            return self._by_quadrature(problem, effort)
        effort = effort if problem.unknowns else self.base.effort
        if (first, effort) not in self.shared.plain:
            self.shared.plain[first, effort] = self._by_quadrature(problem, effort)
        return self.shared.plain[first, effort]

    def _by_quadrature(self, problem: Problem, effort: Effort) -> Independent | None:
        graph = self.layout.graph
        passed_on = graph.graph["one_way"] and any(
            isinstance(edge["relation"], OneWay) for key in problem.places for edge in graph.succ[key].values()
        )
        try:
            return solve_exact(problem, Effort(effort.tolerance, deep=passed_on and effort != FOR_DRAWS))
        except Unresolved:
            return None

    def solutions(self, keys: Iterable[Key]) -> dict[Solution, list[Key]]:
        """The solutions that hold these nodes, each with its share of them."""
        found: dict[Solution, list[Key]] = {}
        for key in keys:
            found.setdefault(self.solution(key), []).append(key)
        return found

    def draws(self, solutions: Mapping[Solution, list[Key]], block: int) -> State:
        """One block of joint draws. A piece is drawn only when one of its nodes is asked for."""
        states: dict[Solution, State] = {}

        def state(key: Key) -> tuple[object, object]:
            solution = self.solution(key)
            if len(solutions[solution]) == 1:
                return solution.draws([key], self.seed, block)(key)
            if solution not in states:
                states[solution] = solution.draws(solutions[solution], self.seed, block)
            return states[solution](key)

        return state

    def chains(self, keys: Iterable[Key]) -> list[Chain]:
        """The emcee runs behind these nodes, their ancestors' included. Improper nodes are passed over."""
        graph = self.layout.graph
        keys = list(keys)
        wanted = [(self, key, False) for key in keys]
        if graph.graph["one_way"]:
            firsts = bottom_up(
                [self.piece(key)[0] for key in keys],
                lambda first: [self.piece(p)[0] for key in self.piece(first) for p in one_way_parents(graph, key)],
            )
            parents = (p for first in firsts for key in self.piece(first) for p in one_way_parents(graph, key))
            wanted += [(self if self.replaced else self.base, parent, True) for parent in parents]
        found: dict[Solution, None] = {}
        for planner, key, parent in wanted:
            try:
                found[planner.solution(key, parent)] = None
            except ImproperError:
                continue
        return [run for solution in found for run in _runs(solution)]


def _runs(solution: Solution) -> list[Chain]:
    members = solution.members if isinstance(solution, Chains) else [solution]
    return [run for run in members if isinstance(run, Chain)]
