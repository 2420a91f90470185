"""The posterior of a system's reliability without sampling, where it is series-parallel in independent parts."""

import math
from collections.abc import Callable, Hashable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from bnrel.engines.densities import Part, Prior
from bnrel.engines.panels import rule
from bnrel.engines.quadrature.grids import Unresolved
from bnrel.engines.series_parallel.parts import Mixture, marginal
from bnrel.engines.series_parallel.piecewise import Piecewise
from bnrel.engines.series_parallel.propagation import USELESS, Beliefs, carry
from bnrel.engines.series_parallel.scales import SERIES, Link
from bnrel.engines.series_parallel.solution import SeriesParallel, Stage
from bnrel.engines.series_parallel.tree import Decomposition, Known, Node, leaf
from bnrel.engines.solution import Blend, Component, Solution, least_exact
from bnrel.model.checks import Array
from bnrel.model.distributions.scales import LOGISTIC, Quantity
from bnrel.model.graph import expansion
from bnrel.model.graph.layout import Layout
from bnrel.model.records import Key


class Solving(Protocol):
    """What this needs from a planner."""

    @property
    def layout(self) -> Layout: ...
    @property
    def progress(self) -> Callable[[str], None]: ...
    def solution(self, key: Key, parent: bool = False) -> Solution: ...


class Reliability(NamedTuple):
    """The density of a score, and the link from that score to a system's reliability."""

    density: Piecewise
    link: Link
    method: str
    #: The error in probability, and the part of it that the devices brought.
    error: float
    carried_error: float
    #: The independent posteriors that it rests on.
    factors: frozenset[Hashable]
    #: θ and log Z, for a prediction whose density is held times R^θ ÷ Z, and so only where R is high.
    tilt: tuple[float, float] | None = None

    def rule(self) -> tuple[Array, Array, Array]:
        """Reliabilities, unreliabilities and weights that give the mean of a function of them."""
        edges = self.density.edges
        y, widths = rule(np.linspace(edges[:-1], edges[1:], 4).T)
        with np.errstate(all="ignore"):
            log_r, log_q = self.link.logs(y.ravel())
        r, q, logs = np.exp(log_r), np.exp(log_q), self.density(y.ravel()) + np.log(widths.ravel())
        if self.tilt is None:
            return r, q, np.exp(logs)
        weights = np.exp(logs + self.tilt[1] + self.tilt[0] * np.exp(-y.ravel()))
        return np.append(r, 0.0), np.append(q, 1.0), np.append(weights, max(1 - weights.sum(), 0))


class Systems:
    """The exact posteriors of one planner's systems. Each subsystem is solved once, and is then a part like any other.

    With `parent`, they are as exact as they can be even where sampling is forced. `only` holds all the devices.
    """

    def __init__(self, planner: Solving, parent: bool = False, only: Solution | None = None) -> None:
        self._planner, self._layout = planner, planner.layout
        self._parent, self._only = parent, only
        self._found: dict[Stage, Reliability | Known | None] = {}

    def reliability(self, name: str, profile: str | None, time: float | None) -> Reliability | None:
        """None where a system needs draws, or is known exactly; and for anything but a system."""
        layout = self._layout
        if name not in layout.systems:
            return None
        time = layout.time(profile, time)
        if (name, profile, time) not in self._found and not self._settle((name, profile, time), self._within_tests):
            for own in expansion.names_under([name], layout.systems):
                if own in layout.systems and (stage := (own, profile, time)) not in self._found:
                    self._found[stage] = None
                    _ = self._settle(stage, self._within_tests) or self._settle(stage, self._composed)
        found = self._found[name, profile, time]
        return found if isinstance(found, Reliability) else None

    def log_odds(self, name: str, profile: str | None, time: float | None) -> Prior | None:
        """The same as a density of the log-odds of success."""
        if (found := self.reliability(name, profile, time)) is None:
            return None
        try:
            with np.errstate(all="ignore"):
                odds = carry([found.density], [found.link.to(LOGISTIC)], [0.0])[0]
                error = odds.error(0) + abs(odds.log_total)
                return Prior((Part(1.0, odds.table()),), found.error + error, found.method) if error < USELESS else None
        except Unresolved:
            return None

    def before_tests(self, name: str, profile: str | None, time: float | None) -> Reliability | None:
        """What a tested system's parts and subsystems predict, if solving it has already shown that."""
        solution = self._holder((name, profile, time)) if name in self._layout.systems else None
        if not (isinstance(solution, SeriesParallel) and (found := solution.before_tests(name, profile, time))):
            return None
        return self._of(found[0], solution, None)._replace(tilt=found[1:] if found[1] else None)

    def _settle(self, stage: Stage, way: Callable[[Stage], Reliability | Known | None]) -> bool:
        try:
            with np.errstate(all="ignore"):
                found = way(stage)
        except Unresolved:
            return False
        if found is not None:
            self._found[stage] = found
        return found is not None

    def _solution(self, key: Key) -> Solution:
        return self._only or self._planner.solution(key, self._parent)

    def _keys(self, stage: Stage) -> list[Key]:
        return self._layout.keys_under(*stage[:2])

    def _holder(self, stage: Stage) -> Solution:
        return self._solution(self._keys(stage)[0])

    @staticmethod
    def _of(node: Node, solution: Solution, factor: Hashable) -> Reliability:
        assert isinstance(node.source, Piecewise)
        error = solution.carried_error
        return Reliability(node.source, node.link, solution.method, error, error, frozenset([factor]))

    def _within_tests(self, stage: Stage) -> Reliability | None:
        """A system that lies within one piece under system tests."""
        solution = self._holder(stage)
        if isinstance(solution, SeriesParallel) and (found := solution.system(*stage)):
            return self._of(found[0], solution, found[1])
        if not (isinstance(solution, Blend) and isinstance(solution.members[0], SeriesParallel)):
            return None
        if any(self._solution(key) is not solution for key in self._keys(stage)):
            return None
        components, error = [], 0.0
        for member, weight, rough in zip(solution.members, solution.weights, solution.rough, strict=True):
            if (own := Systems(self._planner, only=member).reliability(*stage)) is None:
                return None
            density = carry([own.density], [own.link.to(SERIES)], [0.0])[0]
            components.append(Component(density.table(), np.array([weight]), np.array([weight * rough])))
            error += weight * (own.error + density.error(0) + abs(density.log_total))
        source = Mixture(components, lambda _: Quantity(SERIES), error)
        return self._summed(Node(SERIES, Link(SERIES), source), [solution.method], [], [source.error(0)], [solution])

    def _composed(self, stage: Stage) -> Reliability | Known:
        """A system from the posteriors of its devices and subsystems."""
        (name, profile, time), layout = stage, self._layout
        methods: list[str] = []
        errors: list[float] = []
        carried: list[float] = []
        factors: list[Hashable] = []

        def given(own: str) -> Node | Known | None:
            if own == name:
                return None
            if own not in layout.systems:
                solution = self._solution(key := layout.key(own, profile))
                if isinstance(node := leaf(solution.problem_of(key), key, time), Node):
                    node.source = marginal(solution, key, partial(layout.model(key).chance, time=time))[0]
                    methods.append(solution.method)
                    carried.append(node.source.error(0))
                    factors.append(solution.factor(key))
                    if len(set(factors[-2:])) < len(factors[-2:]):
                        raise Unresolved
                return node
            if (found := self._found.get((own, profile, time))) is None:
                raise Unresolved
            if isinstance(found, Known):
                return found
            methods.append(found.method)
            errors.append(found.error)
            carried.append(found.carried_error)
            factors.extend(found.factors)
            return Node(found.link.scale, found.link, found.density)

        root = Decomposition(layout.systems, given).tree(name)
        if len(set(factors)) < len(factors):
            raise Unresolved
        return root if isinstance(root, Known) else self._summed(root, methods, errors, carried, factors)

    def _summed(
        self, root: Node, methods: list[str], errors: list[float], carried: list[float], factors: list[Hashable]
    ) -> Reliability:
        beliefs = Beliefs(root, self._planner.progress)
        error, brought = math.hypot(beliefs.error, *errors), math.hypot(*carried)
        if not error < USELESS + 3 * brought:
            raise Unresolved
        method = least_exact(["quadrature", *methods])
        return Reliability(beliefs.posterior(root), root.link, method, error, brought, frozenset(factors))
