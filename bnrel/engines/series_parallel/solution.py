"""The posterior of a piece whose system tests fall on single parts, or on series-parallel trees of them."""

import math
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from bnrel.engines.densities import Part
from bnrel.engines.panels import rule
from bnrel.engines.problem import Problem, Unknown
from bnrel.engines.quadrature.grids import Unresolved
from bnrel.engines.quadrature.outer import Grid
from bnrel.engines.quadrature.sum_product import Effort
from bnrel.engines.sampling.convergence import Diagnostics
from bnrel.engines.series_parallel.parts import Mixture, given_score, marginal
from bnrel.engines.series_parallel.piecewise import Piecewise
from bnrel.engines.series_parallel.propagation import LEAST, USELESS, Beliefs, Function
from bnrel.engines.series_parallel.saddlepoint import tilt
from bnrel.engines.series_parallel.scales import SERIES, Link
from bnrel.engines.series_parallel.tree import Decomposition, Known, Node, leaf
from bnrel.engines.solution import Component, Independent, Solution, State, least_exact, stream
from bnrel.engines.system_tests import OfReliability, Test, factorise, with_terms
from bnrel.model import expansion
from bnrel.model.checks import Array
from bnrel.model.devices.likelihoods import Likelihood, Tails
from bnrel.model.distributions.scales import Quantity
from bnrel.model.layout import Layout
from bnrel.model.records import Key, NameProfile, anchor, split

#: A system, its profile and a time.
Stage = tuple[str, str | None, float | None]
#: Messages are no smoother than this where their panels meet.
_UNDER_MESSAGE = LEAST / 10
#: The strain that is allowed for where far tails are passed on.
_DEEP = 60.0
#: How many groups' draws are kept. Any other is drawn again, with the same result.
_KEPT = 256


@dataclass
class _Part:
    """A device that is a leaf of a tree."""

    key: Key
    measure: Callable[[Any], Any]
    node: Node
    #: The posterior of its group without the tests, and with them.
    grid: Grid = field(init=False)
    tilted: Grid | None = None

    def read(self, solution: Solution) -> None:
        self.node.source, grid = marginal(solution, self.key, self.measure)
        if not isinstance(grid, Grid):
            raise Unresolved
        self.grid = grid


class _Message(Likelihood):
    """What the tests of a system say of one part."""

    events, bounded_below = 0.0, False

    def __init__(self, factors: Sequence[Function], measure: Callable[[Any], Quantity], posterior: Piecewise) -> None:
        self._factors, self._measure, self._bulk = factors, measure, posterior.table().bulk()

    def __call__(self, x: Any, dispersion: Any) -> Array:
        quantity = self._measure(dispersion)
        y = quantity.slope * x + quantity.intercept
        return np.reshape(sum(factor(np.ravel(y)) for factor in self._factors), np.shape(y))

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
        self._parts: dict[int, _Part] = {}
        self._systems: dict[str, tuple[Stage, Node, Link]] = {}
        self._tested: dict[Node, set[NameProfile]] = {}
        with np.errstate(all="ignore"):
            roots = self._roots(tests)
            self._groups = [solve(problem) for problem in self._problems]
            for index, part in self._parts.items():
                part.read(self._groups[index])
            self._tilts = {node: tilt(node) for node in self._tested}
            self._propagate(roots, progress)
            # A part's own grids stop at about 1e-13. Tests that push it that far need more of its tails.
            if strained := [part for part in self._parts.values() if self._beliefs[part.node].short_tailed(part.node)]:
                for part in strained:
                    part.read(Grid(part.grid.problem, part.grid.axes, Effort(deep=True), part.grid))
                self._propagate(roots, progress)
        self.method = least_exact([*(own.method for own in self._groups), *["quadrature"] * bool(roots)])
        carried = math.hypot(*(own.carried_error for own in self._groups))
        self.carried_error = math.hypot(carried, *(max(beliefs.error, LEAST) for beliefs in self._trees))
        if not self.carried_error < USELESS + 3 * carried:
            raise Unresolved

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
            if (index := self._owner[anchor(key)]) in self._parts:
                raise Unresolved
            self._parts[index] = _Part(key, partial(self._layout.model(key).chance, time=time), node)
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
        part = self._parts.get(index := self._owner[anchor(key)])
        return self._beliefs[part.node] if part else self._groups[index]

    def reports(self) -> list[Diagnostics]:
        names = tuple(dict.fromkeys(split(key)[0] for key in self._owner))
        return [Diagnostics(names, True, 1.0, math.inf, 0, 0, 0, 0, 1, 1.0, self.method)]

    def problem_of(self, key: Key) -> Problem:
        return self._problems[self._owner[anchor(key)]]

    def _under_message(self, index: int) -> Independent:
        """The posterior of one problem, solved again with its message as one more likelihood."""
        if (part := self._parts.get(index)) is None:
            return self._groups[index]
        if part.tilted is None:
            beliefs = self._beliefs[part.node]
            with np.errstate(all="ignore"):
                posterior = beliefs.posterior(part.node)
                message = _Message(beliefs.factors(part.node), part.measure, posterior)
                problem = part.grid.problem.with_terms({part.key: [(message, 1.0)]})
                grid = Grid(problem, part.grid.axes, Effort(_UNDER_MESSAGE, self._deep), part.grid)
                # A mode that the new grids had missed would show as another density of the part itself.
                again, (y, widths) = Mixture(grid.components(part.key) or [], part.measure, 0.0), rule(posterior.edges)
                if not np.abs(np.cumsum(widths * (np.exp(again(y)) - np.exp(posterior(y))))).max() < self.carried_error:
                    raise Unresolved
            part.tilted = grid
        return part.tilted

    def components(self, key: Key) -> list[Component] | None:
        part, places = self._parts.get(index := self._owner[anchor(key)]), self.problem_of(key).places
        try:
            if not part or part.grid.axes or places[key][:2] != places[part.key][:2]:
                return self._under_message(index).components(key)
            with np.errstate(all="ignore"):
                posterior = self._beliefs[part.node].posterior(part.node)
        except Unresolved:
            return None
        dispersion = part.grid.problem.trees[places[key].tree].dispersion
        line = part.measure(dispersion)
        assert isinstance(part.node.source, Mixture)
        table = posterior.table(part.node.source.kinks, line.slope, line.intercept)
        return [
            Component(
                table, np.ones(1), np.ones(1), places[key].offset.number - places[part.key].offset.number, dispersion
            )
        ]

    def marginal(self, unknown: Unknown) -> list[Component] | None:
        index = next(index for index, problem in enumerate(self._problems) if unknown in problem.unknowns)
        return self._under_message(index).marginal(unknown)

    def shares(self, key: Key) -> list[tuple[Part, float]]:
        return self._under_message(self._owner[anchor(key)]).shares(key)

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
                y = scores(self._beliefs[part.node])(part.node)
                return given_score(part.grid, part.key, part.measure, y, rng(part.key))(wanted[index], names, n)

        return lambda key: group(self._owner[anchor(key)])(key)
