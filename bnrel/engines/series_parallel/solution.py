"""The posterior of a piece whose system tests fall on single parts, or on series-parallel trees of them."""

import math
from collections.abc import Callable, Collection, Hashable, Sequence
from contextlib import suppress
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from bnrel.engines.densities import Part, Prior
from bnrel.engines.panels import rule
from bnrel.engines.problem import Problem, Unknown
from bnrel.engines.quadrature.grids import Unresolved
from bnrel.engines.quadrature.outer import Grid
from bnrel.engines.quadrature.sum_product import Effort
from bnrel.engines.sampling.convergence import Diagnostics
from bnrel.engines.series_parallel.parts import Leaf, Mixture
from bnrel.engines.series_parallel.piecewise import Piecewise
from bnrel.engines.series_parallel.propagation import LEAST, USELESS, Beliefs, Function
from bnrel.engines.series_parallel.saddlepoint import tilt
from bnrel.engines.series_parallel.scales import SERIES, Link
from bnrel.engines.series_parallel.tree import Decomposition, Known, Node, leaf
from bnrel.engines.solution import BLOCK, Component, Independent, Solution, State, least_exact, stream
from bnrel.engines.system_tests import OfReliability, Test, factorise, with_terms
from bnrel.model.checks import Array
from bnrel.model.devices.likelihoods import Likelihood, Tails
from bnrel.model.distributions.scales import Quantity
from bnrel.model.graph import expansion
from bnrel.model.graph.layout import Layout
from bnrel.model.records import Key, NameProfile, anchor, split

#: A system, its profile and a time.
Stage = tuple[str, str | None, float | None]
#: Messages are no smoother than this where their panels meet.
_UNDER_MESSAGE = LEAST / 10
#: The strain that is allowed for where far tails are passed on.
_DEEP = 60.0
#: How many groups' draws are kept. Any other is drawn again, with the same result.
_KEPT = 256


class _Message(Likelihood):
    """What the tests of a system say of one part."""

    events, bounded_below = 0.0, False

    def __init__(self, function: Function, measure: Callable[[Any], Quantity], posterior: Piecewise) -> None:
        self._function, self._measure, self._bulk = function, measure, posterior.table().bulk()

    def __call__(self, x: Any, dispersion: Any) -> Array:
        quantity = self._measure(dispersion)
        y = quantity.slope * x + quantity.intercept
        return np.reshape(self._function(np.ravel(y)), np.shape(y))

    def guess(self, dispersion: Any) -> tuple[Any, Any]:
        quantity, (centre, scale) = self._measure(dispersion), self._bulk
        return (centre - quantity.intercept) / quantity.slope, 1.5 * scale / np.abs(quantity.slope)

    def tails(self, x: Any, dispersion: Any) -> Tails:
        return {}


class SeriesParallel(Independent):
    """Independent problems, each solved by `solve`, under tests of series-parallel systems of their nodes.

    It raises `Unresolved` where the tests are of another kind, the parts are tied, or the error would be too large.
    `deep` asks for the far tails of the parts too.
    """

    def __init__(
        self,
        layout: Layout,
        problems: Sequence[Problem],
        tests: Sequence[Test],
        solve: Callable[[Problem], Independent],
        progress: Callable[[str], None],
        deep: bool = False,
    ) -> None:
        self._layout, self._deep = layout, deep
        terms, tests = factorise(tests)
        self._problems, self._factorised = [with_terms(problem, terms) for problem in problems], bool(terms)
        self._owner = {key: index for index, problem in enumerate(problems) for key in problem.places}
        #: For each problem that holds a leaf of a tree: that leaf, its device's node, and its reliability.
        self._leaves: dict[int, tuple[Node, Key, Callable[[Any], Any]]] = {}
        self._parts: dict[int, Leaf] = {}
        self._tilted: dict[int, Grid | None] = {}
        self._systems: dict[str, tuple[Stage, Node, Link]] = {}
        self._tested: dict[Node, set[NameProfile]] = {}
        with np.errstate(all="ignore"):
            roots = self._roots(tests)
            self._groups: list[Independent] = []
            for problem in self._problems:
                progress(f"solving the parts: {len(self._groups)} of {len(problems)}")
                self._groups.append(solve(problem))
            for index in self._leaves:
                self._read(index, self._groups[index])
            self._tilts = {node: tilt(node) for node in self._tested}
            self._propagate(roots, progress)
            # A part's own grids stop at about 1e-13. Tests that push it that far need more of its tails.
            if strained := [i for i, (node, _, _) in self._leaves.items() if self._beliefs[node].short_tailed(node)]:
                for index, grid in ((index, self._parts[index].grid) for index in strained):
                    self._read(index, Grid(grid.problem, grid.axes, Effort(deep=True, progress=progress), grid))
                self._propagate(roots, progress)
        # Shared unknowns cannot be answered from draws later, so their messages have to be found now.
        for index in (index for index, part in self._parts.items() if part.grid.axes):
            self._posterior(index)
        self.method = least_exact([*(own.method for own in self._groups), *["quadrature"] * bool(roots)])
        carried = math.hypot(*(own.carried_error for own in self._groups))
        self.carried_error = math.hypot(carried, *(max(beliefs.error, LEAST) for beliefs in self._trees))
        if not self.carried_error < USELESS + 3 * carried:
            raise Unresolved

    def _read(self, index: int, solution: Solution) -> None:
        node, key, measure = self._leaves[index]
        self._parts[index] = Leaf(solution, key, measure)
        node.source = self._parts[index].source

    def _posterior(self, index: int) -> tuple[Piecewise, Function]:
        """The density of a leaf's score given all the tests, and their log likelihood."""
        node = self._leaves[index][0]
        with np.errstate(all="ignore"):
            return self._beliefs[node].posterior(node), self._beliefs[node].likelihood(node)

    def _propagate(self, roots: list[Node], progress: Callable[[str], None]) -> None:
        self._trees = [Beliefs(root, progress, _DEEP * self._deep) for root in roots]
        self._beliefs = {node: beliefs for beliefs in self._trees for node in beliefs.nodes}

    def _roots(self, tests: Sequence[Any]) -> list[Node]:
        layout, roots = self._layout, []
        for test in tests:
            if not isinstance(test, OfReliability) or len(test.target.stages) > 1:
                raise Unresolved
        stages: dict[str, Stage] = {test.target.stages[0][0]: test.target.stages[0] for test in tests}
        for name in reversed(expansion.names_under(stages, layout.systems)):
            if name in stages and name in layout.systems and name not in self._systems:
                parts = Decomposition(layout.systems, partial(self._leaf, *stages[name][1:]))
                if not isinstance(root := parts.tree(name), Node):
                    raise Unresolved
                self._systems |= {own: (stages[name], *found) for own, found in parts.named.items()}
                roots.append(root)
        for test in tests:
            if (found := self._view(*test.target.stages[0])) is None:
                raise Unresolved
            self._tested.setdefault(found[0], set()).add(test.target.stages[0][:2])
            found[0].tests.append(lambda y, test=test, link=found[1]: test.log_likelihood_at_logs(*link.logs(y)))  # type: ignore[misc]
        return roots

    def _leaf(self, profile: str | None, time: float | None, name: str) -> Node | Known | None:
        if name in self._layout.systems:
            return None
        key = self._layout.key(name, profile)
        if isinstance(node := leaf(self.problem_of(key), key, time), Node):
            if (index := self._owner[anchor(key)]) in self._leaves:
                raise Unresolved
            self._leaves[index] = node, key, partial(self._layout.model(key).chance, time=time)
        return node

    def _view(self, name: str, profile: str | None, time: float | None) -> tuple[Node, Link] | None:
        """The node on whose score alone a system's reliability depends, and the link from that score to it."""
        if name not in self._systems:
            return None
        layout, ((_, own_profile, own_time), node, link) = self._layout, self._systems[name]
        for device in expansion.devices(name, layout.systems) if profile != own_profile else ():
            here, there = layout.key(device, own_profile), layout.key(device, profile)
            places = self.problem_of(here).places
            if anchor(there) not in places or places[here] != places[there]:
                return None
        if time == own_time or not layout.timed(name):
            return node, link
        return (node, link.times(SERIES, time / own_time)) if time and own_time and layout.constant_rate(name) else None

    def before_tests(self, name: str, profile: str | None, time: float | None) -> tuple[Node, float, float] | None:
        """A tested system as its parts and subsystems predict it, where the way up has found that.

        The density of the new leaf is that prediction times R^θ ÷ Z. After it come θ and log Z.
        """
        found = self._view(name, profile, time)
        if not found or self._factorised or self._tested.get(found[0]) != {(name, profile)} or not found[0].children:
            return None
        (node, link), (theta, terms), beliefs = found, self._tilts[found[0]], self._beliefs[found[0]]
        if any(term in self._tested for term in terms):
            return None
        return Node(node.scale, link, beliefs.before[node]), theta, math.fsum(map(beliefs.log_evidence, terms))

    def system(self, name: str, profile: str | None, time: float | None) -> tuple[Node, Hashable] | None:
        """A tested system or one of its subsystems, as a new leaf with its posterior; and its `factor`."""
        if (found := self._view(name, profile, time)) is None:
            return None
        beliefs = self._beliefs[found[0]]
        return Node(found[0].scale, found[1], beliefs.posterior(found[0])), beliefs

    def factor(self, key: Key) -> Hashable:
        index = self._owner[anchor(key)]
        return self._beliefs[self._leaves[index][0]] if index in self._leaves else self._groups[index]

    def reports(self) -> list[Diagnostics]:
        names = tuple(dict.fromkeys(split(key)[0] for key in self._owner))
        # So many independent draws would have the same error in probability.
        worth = 0.25 / max(self.carried_error, 1e-9) ** 2
        return [Diagnostics(names, True, 1.0, worth, 0, 0, 0, 0, 1, 1.0, self.method)]

    def problem_of(self, key: Key) -> Problem:
        return self._problems[self._owner[anchor(key)]]

    def _under_message(self, index: int) -> Independent | None:
        """The posterior of one problem, solved again with its message as one more likelihood; if that can be done."""
        if (part := self._parts.get(index)) is None:
            return self._groups[index]
        if index not in self._tilted:
            found = None
            with np.errstate(all="ignore"), suppress(Unresolved):
                posterior, message = self._posterior(index)
                problem = part.grid.problem.with_terms({part.key: [(_Message(message, part.measure, posterior), 1.0)]})
                grid = Grid(problem, part.grid.axes, Effort(_UNDER_MESSAGE, self._deep), part.grid)
                # A mode that the new grids had missed would show as another density of the part itself.
                again, (y, widths) = Mixture(grid.components(part.key) or [], part.measure, 0.0), rule(posterior.edges)
                if np.abs(np.cumsum(widths * (np.exp(again(y)) - np.exp(posterior(y))))).max() < self.carried_error:
                    found = grid
            self._tilted[index] = found
        return self._tilted[index]

    def components(self, key: Key) -> list[Component] | None:
        part, problem = self._parts.get(index := self._owner[anchor(key)]), self.problem_of(key)
        tree, variable, offset = problem.places[key]
        dispersion, own = problem.trees[tree].dispersion, problem.places[part.key if part else key]
        # The leaf's own variable needs no new solution, if its score is the same function of it in every row.
        moving = isinstance(dispersion, Unknown) or offset.unknowns or own.offset.unknowns
        if not part or moving or own[:2] != (tree, variable):
            found = self._under_message(index)
            return found.components(key) if found else None
        try:
            table = self._posterior(index)[0].table(part.source.kinks, part.measure(dispersion))
        except Unresolved:
            return None
        return [Component(table, np.ones(1), np.ones(1), offset.number - own.offset.number, dispersion)]

    def marginal(self, unknown: Unknown) -> list[Component] | None:
        index = next(index for index, problem in enumerate(self._problems) if unknown in problem.unknowns)
        if index not in self._parts:
            return self._groups[index].marginal(unknown)
        posterior, message = self._posterior(index)
        with np.errstate(all="ignore"):
            return self._parts[index].reweighted(posterior.edges, message).marginal(unknown)

    def shares(self, key: Key) -> list[tuple[Part, float]]:
        if found := self._under_message(self._owner[anchor(key)]):
            return found.shares(key)
        # Given the root's x, which part of its prior it came from does not depend on any evidence.
        tree = (problem := self.problem_of(key)).trees[problem.places[key].tree]
        prior = tree.prior(problem.typical())
        assert isinstance(prior, Prior)
        x = self.sample([tree.root], ("shares",), 16 * BLOCK)(tree.root)[0]
        return list(zip(prior.parts, np.exp(prior.each(x) - prior.logpdf(x)).mean(axis=1).tolist(), strict=True))

    def sample(self, keys: Collection[Key], names: tuple[object, ...], n: int) -> State:
        wanted: dict[int, list[Key]] = {}
        for key in keys:
            wanted.setdefault(self._owner[anchor(key)], []).append(key)

        def rng(*more: object) -> np.random.Generator:
            return stream(*names, "tree", next(iter(self._owner)), *more)

        @cache
        def scores(beliefs: Beliefs) -> Callable[[Node], Array]:
            return beliefs.draws(partial(rng, self._trees.index(beliefs)), n)

        @lru_cache(_KEPT)
        def group(index: int) -> State:
            if (part := self._parts.get(index)) is None:
                return self._groups[index].sample(wanted[index], names, n)
            with np.errstate(all="ignore"):
                node = self._leaves[index][0]
                return part.given(scores(self._beliefs[node])(node), rng(part.key)).sample(wanted[index], names, n)

        return lambda key: group(self._owner[anchor(key)])(key)
