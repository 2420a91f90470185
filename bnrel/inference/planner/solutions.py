"""The solutions of a network's pieces, each found when a query first needs it."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache, partial

from bnrel.engines.densities import Prior
from bnrel.engines.problem import Problem, Unknown
from bnrel.engines.quadrature.grids import Unresolved
from bnrel.engines.quadrature.search import solve_exact
from bnrel.engines.quadrature.sum_product import FOR_DRAWS, Effort
from bnrel.engines.sampling.sampler import JointSampler, Progress, Stratified
from bnrel.engines.solution import Independent, Solution, State
from bnrel.engines.system_tests import Test, tests_of
from bnrel.engines.targets import Target
from bnrel.errors import ImproperError
from bnrel.inference.planner import choice
from bnrel.inference.planner.choice import Chosen, Keys
from bnrel.inference.planner.edges import borrowing
from bnrel.inference.planner.edges.inheritance import Inheritance
from bnrel.inference.planner.edges.joint import Joint, install
from bnrel.inference.planner.pieces import Builder, observations, power_of
from bnrel.logic import compile_logic
from bnrel.model.devices.likelihoods import Likelihood
from bnrel.model.distributions.base import Distribution, Parameter
from bnrel.model.graph.layout import Layout
from bnrel.model.graph.ties import Tie, one_way_parents, piece, tree
from bnrel.model.records import Key, NameProfile, anchor, label, split
from bnrel.model.relations import OneWay
from bnrel.model.structures import bottom_up

#: A piece under system tests with at most this many nodes is drawn whole, once for all its answers.
_SMALL = 32


class Shared:
    """What a planner and all its variants have in common. An entry is made only once it is complete."""

    def __init__(self, layout: Layout) -> None:
        self.runs: list[JointSampler] = []
        self.compile = cache(lambda names: compile_logic(names, layout.systems))
        self.drawn = lru_cache(32)(lambda solution, keys, seed, block: cache(solution.draws(keys, seed, block)))
        self.groups: dict[Key, Keys] = {}
        self.pieces: dict[Key, Keys] = {}
        self.likelihoods: dict[Key, Likelihood | None] = {}
        #: The problem of each group as it was declared, and its exact solution without system tests.
        self.problems: dict[Key, Problem] = {}
        self.plain: dict[tuple[Key, Effort], Independent | None] = {}


@dataclass(frozen=True)
class Change:
    """How a variant differs from its base.

    It leaves out the evidence in `without`, and takes `replaced` in place of some roots' own priors. `referred` stands
    in for a root's prior together with its edges; None there cuts the edges into a system.
    """

    without: frozenset[NameProfile] = frozenset()
    replaced: Mapping[Key, Prior] = field(default_factory=dict)
    effort: Effort = field(default_factory=Effort)
    referred: Mapping[Key, Prior | Joint | None] = field(default_factory=dict)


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
        self.shared: Shared = base.shared if base else Shared(layout)
        self.compile = self.shared.compile
        self.change = change = change or Change()
        self.without, self.replaced, self.effort = change.without, change.replaced, change.effort
        self._problems: dict[Key, Problem] = {} if base else self.shared.problems
        self._solved: dict[Hashable, Solution] = {}
        #: The planner that solves the parents of one-way edges.
        self.above: Planner = self
        if base is not None and base.replaced == self.replaced:
            self.above = base.above
        elif (apart := layout.for_parents()) is not layout:
            self.above = self._twin(apart)
        self.inheritance: Inheritance = Inheritance(self) if self.above is self else self.above.inheritance

    @property
    def runs(self) -> list[JointSampler]:
        """Every run of a sampler so far, those of all variants included. The nodes of a run are ``run.joint.owner``."""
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

    def referred(self, priors: Mapping[Key, Prior | Joint | None], without: Iterable[NameProfile] = ()) -> "Planner":
        """This planner with other priors, edges included, on some roots; and perhaps with less evidence."""
        change = replace(self.change, without=self.without | frozenset(without), referred=priors)
        return Planner(self.layout, self.seed, False, self.progress, self, change)

    def assuming(self, key: Key, dispersion: Parameter | None) -> "Planner":
        """The planner of a network in which a node, and those that share its dispersion, state this one."""
        layout = self.layout.copy()
        for own in tree(layout.graph, key):
            if model := layout.graph.nodes[own]["model"]:
                layout.graph.nodes[own]["model"] = replace(model, **{model.dispersion_name: dispersion})
        return self._twin(layout)

    def _twin(self, layout: Layout) -> "Planner":
        twin = Planner(layout, self.seed, False, self.progress)
        twin.shared.runs = self.runs
        return twin.variant(self.without, self.replaced) if self.replaced else twin

    def _changed(self, key: Key) -> bool:
        if split(key) in self.without or key in self.replaced or key in self.change.referred:
            return True
        return self.inheritance is not self.base.inheritance and bool(one_way_parents(self.layout.graph, key))

    def target(self, name: str, profile: str | None, time: float | None) -> Target:
        return Target(self.layout, self.compile, self.layout.stages(name, profile, time))

    def _tied(self, key: Key, tests: bool) -> Keys:
        known = self.shared.pieces if tests else self.shared.groups
        if (key := anchor(key)) not in known:
            keys = tuple(piece(self.layout.graph, key, tests))
            known.update(dict.fromkeys(keys, keys))
        return known[key]

    def group(self, key: Key) -> Keys:
        """The nodes tied to this one by anything but system tests."""
        return self._tied(key, False)

    def piece(self, key: Key) -> Keys:
        return self._tied(key, True)

    def tested(self, keys: Iterable[Key]) -> list[NameProfile]:
        """The systems whose tests, their own or borrowed, bear on these nodes."""
        hubs: Iterable[Tie] = (hub for key in keys for hub in self.layout.graph.nodes[anchor(key)]["ties"])
        subjects = ((hub.name, hub.profile) for hub in dict.fromkeys(hubs) if not hub.shift)
        return [subject for subject in subjects if subject not in self.without or self._lenders(subject)]

    def _lenders(self, subject: NameProfile) -> dict[Key, OneWay]:
        """The edges that count as tests of a system in a profile."""
        name, profile = subject
        cut = profile is not None or name in self.change.referred or not self.layout.graph.graph["one_way"]
        return {} if cut else one_way_parents(self.layout.graph, name)

    def likelihood(self, key: Key, chosen: Chosen | None = None) -> Likelihood | None:
        if split(key) in self.without or not self.layout.graph.nodes.get(key, {}).get("evidence"):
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

    def own_tests(self, subjects: Iterable[NameProfile], chosen: Chosen) -> list[Test]:
        """The evidence that was observed on these systems, unless it is left out."""
        found: list[Test] = []
        for subject in (subject for subject in subjects if subject not in self.without):
            powers = [power_of(item, (*subject, i), chosen) for i, item in enumerate(self.layout.evidence(*subject))]
            found += tests_of(self.layout, self.compile, subject, powers)
        return found

    def tests(self, subjects: Iterable[NameProfile], chosen: Chosen) -> list[Test]:
        """That evidence, and what is discounted into those systems."""
        subjects = list(subjects)
        lent = (
            borrowing.as_test(factor, self.target(name, None, None))
            for name, _ in filter(self._lenders, subjects)
            if (factor := borrowing.borrowed(self.inheritance, name, chosen))
        )
        return [*self.own_tests(subjects, chosen), *lent]

    def problem(self, key: Key, chosen: Chosen | None = None) -> Problem:
        """The problem of a node's group, with averaged factors as chosen or else at their means."""
        keys = self.group(key)
        if keys[0] in self._problems and not chosen:
            return self._problems[keys[0]]
        if self is not self.base and not any(map(self._changed, keys)):
            found = self.base.problem(key, chosen)
            return found if chosen else self._problems.setdefault(keys[0], found)
        referred = self.change.referred

        def fuse(root: Key, own: Prior | None) -> Prior | None:
            prior = referred.get(root)
            if root not in referred:
                return self.inheritance.prior(chosen or {}, root, own)
            return prior if isinstance(prior, Prior) else own

        problem = Builder(self.layout, partial(self.likelihood, chosen=chosen), fuse).build(keys)
        problem = self.inheritance.complete(problem, chosen or {}, [own for own in keys if own not in referred])
        for root, prior in referred.items():
            if isinstance(prior, Joint) and root in keys:
                problem = install(prior, problem, root)
        if not chosen:
            self._problems[keys[0]] = problem
        return problem

    def averaged(self, keys: Collection[Key], subjects: Iterable[NameProfile] = ()) -> dict[Hashable, Distribution]:
        """The uncertain factors that the answers are averaged over."""
        found: dict[Hashable, Distribution] = {}
        subjects = list(subjects)
        for subject in (*(split(key) for key in keys if self.layout.graph.nodes[key]["evidence"]), *subjects):
            for index, item in enumerate(() if subject in self.without else self.layout.evidence(*subject)):
                if isinstance(item.quality, Distribution):
                    found[*subject, index] = item.quality
        for parent, child, edge in self._edges_into(keys, subjects):
            if edge.averaged:
                found[parent, child] = edge.averaged
        return found

    def _edges_into(self, keys: Iterable[Key], subjects: Iterable[NameProfile]) -> Iterator[tuple[Key, Key, OneWay]]:
        """The one-way edges that count for these nodes and systems."""
        graph = self.layout.graph
        for key in (key for key in keys if key not in self.change.referred) if graph.graph["one_way"] else ():
            yield from ((parent, key, edge) for parent, edge in one_way_parents(graph, key).items())
        for subject in subjects:
            yield from ((parent, subject[0], edge) for parent, edge in self._lenders(subject).items())

    def _parents(self, first: Key) -> list[Key]:
        """The nodes that pass something to a piece. A system stands for its parts."""
        keys, linked = self.piece(first), self.layout.graph.graph["linked"]
        edges = self._edges_into(keys, self.tested(keys))
        return [key for parent, _, _ in edges for key in linked.get(parent, [parent])]

    def solution(self, key: Key, parent: bool = False) -> Solution:
        """The posterior that holds a node. What a `parent` passes on is exact where it can be, forced or not."""
        key, forced = anchor(key), self.forced and not parent
        if (key, forced) not in self._solved:
            if self.layout.graph.graph["one_way"]:
                # Ancestors first, so that a chain of any length needs no deep recursion.
                for ancestor in bottom_up(self._unsolved_parents(key), self.above._unsolved_parents):
                    self.inheritance.prepare(self.above.piece(ancestor))
            subjects = self.tested(self.piece(key))
            keys = self.piece(key) if subjects else self.group(key)
            self.progress(f"solving {label(keys[0])}")
            solved = choice.solve(self, keys, subjects, forced)
            for name, _ in filter(self._lenders, subjects):
                borrowing.carry(solved, borrowing.borrowed(self.inheritance, name, {}))
            self.runs.extend(_runs(solved))
            self._solved.update({(own, forced): solved for own in keys})
        return self._solved[key, forced]

    def _unsolved_parents(self, first: Key) -> list[Key]:
        return [self.above.piece(parent)[0] for parent in self._parents(first) if not self.inheritance.prepared(parent)]

    def exact(self, problem: Problem, effort: Effort) -> Independent | None:
        """A problem's posterior by closed forms and quadrature, if they can give it."""
        first = next(iter(problem.places))
        if problem is not self.shared.problems.get(self.group(first)[0]):
            return self._by_quadrature(problem, effort)
        effort = effort if problem.unknowns else self.base.effort
        if (first, effort) not in self.shared.plain:
            self.shared.plain[first, effort] = self._by_quadrature(problem, effort)
        return self.shared.plain[first, effort]

    def _by_quadrature(self, problem: Problem, effort: Effort) -> Independent | None:
        graph = self.layout.graph
        # What is passed on with an unknown dispersion takes its tails from a surface of its own.
        known = not any(isinstance(own.dispersion, Unknown) for own in problem.trees)
        passed_on = (
            graph.graph["one_way"]
            and known
            and any(edge["relation"].one_way for key in problem.places for edge in graph.succ[key].values())
        )
        try:
            return solve_exact(
                problem, Effort(effort.tolerance, deep=passed_on and effort != FOR_DRAWS, progress=self.progress)
            )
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
            if solution not in states:
                keys, whole = solutions[solution], self.piece(key)
                if self is self.base and len(whole) <= _SMALL and self.tested(whole):
                    # A population has no place of its own.
                    placed = (own for own in (*whole, *keys) if self.layout.kind(own) != "family" or own in keys)
                    states[solution] = self.shared.drawn(solution, tuple(dict.fromkeys(placed)), self.seed, block)
                elif len(keys) == 1:
                    return solution.draws(keys, self.seed, block)(key)
                else:
                    states[solution] = solution.draws(keys, self.seed, block)
            return states[solution](key)

        return state

    def chains(self, keys: Iterable[Key]) -> list[JointSampler]:
        """The samplers' runs behind these nodes, their ancestors' included. Improper nodes are passed over."""
        keys = list(keys)
        wanted = [(self, key, False) for key in keys]
        if self.layout.graph.graph["one_way"]:
            above, starts = self.above, dict.fromkeys(self.piece(key)[0] for key in keys)
            parents = [parent for first in starts for parent in self._parents(first)]
            wanted += [(above, parent, True) for parent in bottom_up(parents, above._parents)]
        found: dict[Solution, None] = {}
        for planner, key, parent in wanted:
            try:
                found[planner.solution(key, parent)] = None
            except ImproperError:
                continue
        return [run for solution in found for run in _runs(solution)]


def _runs(solution: Solution) -> list[JointSampler]:
    members = solution.members if isinstance(solution, Stratified) else [solution]
    return [run for run in members if isinstance(run, JointSampler)]
