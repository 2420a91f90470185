"""What is known of one part from elsewhere: the density of its score, and its other variables given that score."""

import math
from collections.abc import Callable, Collection, Sequence
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from bnrel.engines.densities import Prior, Table
from bnrel.engines.panels import LOG_ZERO, log_sum, rule
from bnrel.engines.problem import value_of
from bnrel.engines.quadrature.grids import Unresolved
from bnrel.engines.quadrature.messages import nearby
from bnrel.engines.quadrature.outer import Grid
from bnrel.engines.quadrature.sum_product import Gridded
from bnrel.engines.series_parallel.piecewise import Hard, farthest, weight
from bnrel.engines.solution import Component, Solution
from bnrel.model.checks import Array
from bnrel.model.distributions.scales import Quantity
from bnrel.model.records import Key

#: A density is first looked at this many of its scales from its centre.
_SCOUTS = np.sinh(np.linspace(-9, 9, 145))
#: Its first edges, as shares of the farthest normal score.
_CUTS = np.array([-1, -0.45, -0.05, 0.4, 1])
#: A mixture over more rows of a lattice than this is quicker to sample.
_MOST_ROWS = 1100
_CELLS = 2**16
#: A lattice over shared unknowns leaves out about this much.
_BEYOND_LATTICE = math.log(1e-11)


class Mixture:
    """The density of the score of ``measure(dispersion)``, where x is a mixture of `components`."""

    def __init__(self, components: Sequence[Component], measure: Callable[[Any], Quantity], error: float) -> None:
        self.components, self.carried_error = components, error
        self.totals = sum(own.weight.sum() for own in components), sum(own.rough.sum() for own in components)
        self.lines = [
            (quantity.slope, quantity.intercept + quantity.slope * own.offset)
            for own in components
            for quantity in [measure(own.dispersion)]
        ]
        self.single = len(components) == len(components[0].weight) == 1
        self.kinks: list[float] = []
        ends = []
        for own, (slope, intercept) in zip(components, self.lines, strict=True):
            fixed = isinstance(own.dist, Table) and not np.ptp(slope) and not np.ptp(intercept)
            places = [*own.dist.ends(), *own.dist.kinks()] if fixed else [-math.inf, math.inf]  # type: ignore[union-attr]
            places = [float(np.ravel(slope)[0] * x + np.ravel(intercept)[0]) if fixed else x for x in places]
            ends += places[:2]
            self.kinks += filter(math.isfinite, places)
        self.ends = min(ends), max(ends)
        self.hard: Hard = (math.isfinite(self.ends[0]), math.isfinite(self.ends[1]))

    def __call__(self, y: Array, rough: bool = False) -> Array:
        if self.single:
            slope, intercept = self.lines[0]
            return np.ravel(self.components[0].dist.logpdf((y - intercept) / slope) - np.log(np.abs(slope)))
        total = np.full(len(y), LOG_ZERO)
        for own, (slope, intercept) in zip(self.components, self.lines, strict=True):
            logs = np.log((own.rough if rough else own.weight)[:, None] / np.abs(slope) / self.totals[rough])
            step = max(1, _CELLS // len(logs))
            each = [
                log_sum(logs + own.dist.logpdf((y[i : i + step] - intercept) / slope), 0)
                for i in range(0, len(y), step)
            ]
            total = np.logaddexp(total, np.concatenate(each))
        return total

    @cached_property
    def modes(self) -> list[tuple[float, float]]:
        """The centre and scale of each mode that is not nearly an earlier one."""
        found: list[tuple[float, float]] = []
        for own, (slope, intercept) in zip(self.components, self.lines, strict=True):
            several = isinstance(own.dist, Table) and len(own.dist.mass) == 1
            for x, sd in Prior.of(own.dist).modes if several else [own.dist.bulk()]:
                centre, scale = slope * x + intercept, np.abs(slope) * sd
                if np.ndim(centre) or np.ndim(scale):
                    shares, each = own.weight / own.weight.sum(), np.ravel(centre) + 0 * own.weight
                    centre = each[shares.argmax()]
                    scale = np.exp(shares @ np.log(np.hypot(np.ravel(scale), each - centre)))
                if not any(abs(centre - c) < 2 * s and 1 / 3 < scale / s < 3 for c, s in found):
                    found.append((float(centre), float(scale)))
        return found

    @cached_property
    def _scouted(self) -> tuple[Array, Array]:
        y = np.concatenate([centre + scale * _SCOUTS for centre, scale in self.modes])
        y = np.unique(np.clip(y, *self.ends)) if len(self.modes) > 1 or any(self.hard) else y
        return y, np.fmax(self(y), LOG_ZERO)

    def first_edges(self, strain: float) -> Array:
        """Where the density has fallen as far as a normal one does at `_CUTS`; and its kinks and other modes."""
        y, logs = self._scouted
        peak = logs.argmax()
        rise, fall = np.maximum.accumulate(logs[:peak]), np.maximum.accumulate(logs[peak:][::-1])[::-1]
        scores = np.concatenate([-np.sqrt(logs[peak] - rise), np.sqrt(logs[peak] - fall)])
        edges = np.interp(_CUTS * (farthest(strain) + 0.4), np.arcsinh(1e-2 * math.sqrt(2) * scores) * 1e2, y)
        if len(self.modes) > 1 or self.kinks:
            more = [centre + scale * step for centre, scale in self.modes for step in (-4, 0, 4)]
            edges = np.unique(np.clip([*edges, *more, *self.kinks], *self.ends))
        return np.asarray(edges)

    @cached_property
    def gap(self) -> float:
        """How far the rough weights would move the distribution."""
        if self.single:
            return 0.0
        y, logs = self._scouted
        return float(np.abs(np.cumsum((np.exp(self(y, True)) - np.exp(logs)) * np.gradient(y))).max())

    def error(self, strain: float) -> float:
        """The error in probability, after tests of this strain."""
        total = self.carried_error + self.gap
        for own in self.components if strain else ():
            if isinstance(table := own.dist, Table):
                rows, shares = np.ravel(table._rows), np.log(own.weight / self.totals[0])[:, None]
                (end, slope), misfit = (part[rows] for part in table.curves.ends), table.curves.misfit[rows]
                beyond = end - table._log_total[rows, None] - np.log(np.maximum(-slope, 1e-3))
                # Inside, a panel's mass is taken from its top, as the mass itself may have underflowed.
                inside = (
                    table.curves.values[rows].max(axis=-1) - table._log_total[rows, None] + np.log(table.curves.half)
                )
                total += float((0.1 * np.minimum(misfit, 10) * weight(shares + inside, strain)).sum(axis=1).max())
                total += float(weight(log_sum((shares + beyond).ravel()), strain))
        if strain and not self.single:
            y, logs = self._scouted
            # The rough rule's error, squared, is about that of the rule itself.
            apart = np.minimum(np.abs(np.expm1(self(y, True) - logs)), 1) ** 2
            total += float(
                np.nanmax(apart * weight(np.maximum(logs + np.log(np.gradient(y)), _BEYOND_LATTICE), strain))
            )
        return total


def marginal(solution: Solution, key: Key, measure: Callable[[Any], Any]) -> tuple[Mixture, Solution]:
    """The density of a node's score, and the solution that it was read from, which may be a finer one."""
    while (components := solution.components(key)) and sum(len(own.weight) for own in components) < _MOST_ROWS:
        source = Mixture(components, measure, solution.carried_error)
        if source.gap < 1e-7 or (closer := solution.finer(source.gap > 5e-4)) is None:
            return source, solution
        solution = closer
    raise Unresolved


class _Pinned:
    """A tree with one variable fixed at given draws."""

    def __init__(self, tree: Any, variable: int, x: Array) -> None:
        self.tree, self.variable, self.x = tree, variable, x

    def draw(self, rng: np.random.Generator, rows: Any, variables: Collection[int]) -> dict[int, Array]:
        given = {self.variable: self.x}
        return self.tree.draw(rng, rows, variables, given) if isinstance(self.tree, Gridded) else given


class Leaf:
    """A device that is a leaf of a tree: its node `key` in a solved problem, and the score of `measure`."""

    def __init__(self, solution: Solution, key: Key, measure: Callable[[Any], Any]) -> None:
        self.source, grid = marginal(solution, key, measure)
        if not isinstance(grid, Grid):
            raise Unresolved
        self.grid, self.key, self.measure = grid, key, measure
        self._tree, self._variable, self._offset = grid.problem.places[key]

    @cached_property
    def _line(self) -> tuple[Array, Array]:
        """In each row, the slope and the intercept of the score against the part's variable."""
        grid = self.grid
        own = self.measure(value_of(grid.problem.trees[self._tree].dispersion, grid.values))
        intercept = own.intercept + own.slope * self._offset.at(grid.values)
        return np.ravel(own.slope) + 0 * grid.weights, np.ravel(intercept) + 0 * grid.weights

    def _dists(self) -> list[tuple[Any, Array]]:
        return self.grid.trees[self._tree].dists(self._variable)

    def _by_row(self, y: Array) -> Array:
        """The log density of the score in each row."""
        slope, intercept = (own[:, None] for own in self._line)
        each = [
            np.log(share[:, None] / np.abs(slope)) + dist.logpdf((y - intercept) / slope)
            for dist, share in self._dists()
        ]
        return log_sum(np.array(each), 0)

    def reweighted(self, edges: Array, message: Callable[[Array], Array]) -> Grid:
        """The grid with each row's weight times its mean of a likelihood of the score. Only the weights are changed."""
        y, widths = rule(edges)
        logs, view = self._by_row(y) + np.log(widths), copy(self.grid)
        logs = np.log(self.grid.weights) + log_sum(logs + message(y)) - log_sum(logs)
        view.weights = np.exp(logs - log_sum(logs))
        return view

    def given(self, y: Array, rng: np.random.Generator) -> Grid:
        """The grid, for drawing as many states as there are scores `y`, and with those scores."""
        (slope, intercept), grid = self._line, self.grid
        rows: Any = np.zeros(len(y), int)
        if grid.axes:
            narrowest = min(grid.weights @ (np.abs(slope) * np.ravel(dist.bulk()[1])) for dist, _ in self._dists())
            anchors, which = np.unique(nearby(y, min(narrowest, y.std()), rng), return_inverse=True)
            logs = self._by_row(anchors).T + np.log(grid.weights)
            running = np.cumsum(np.exp(logs - log_sum(logs)[:, None]))
            rows = np.clip(running.searchsorted(which + rng.random(len(y))) - which * len(slope), 0, len(slope) - 1)
        view: Any = copy(grid)
        view.pick, view.trees = lambda *_: rows, list(grid.trees)
        view.trees[self._tree] = _Pinned(grid.trees[self._tree], self._variable, (y - intercept[rows]) / slope[rows])
        return view  # type: ignore[no-any-return]
