"""The exact engines together: each tree is solved at every point of a lattice over the shared unknowns.

p(x | data) = Σⱼ wⱼ p(x | θⱼ, data), with wⱼ ∝ cell × prior(θⱼ) × Π over trees of p(data | θⱼ). This is nested
integration over hyperparameters, as in INLA (Rue, Martino and Chopin, 2009), but with the inner posteriors exact.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from bnrel.engines.closed import TreeSolution, solve_closed
from bnrel.engines.densities import Part, Point, Prior, Table
from bnrel.engines.existence import is_flat
from bnrel.engines.panels import LOG_ZERO, log_sum
from bnrel.engines.problem import Problem, Unknown, value_of
from bnrel.engines.quadrature.grids import Unresolved, first_edges, tabulate
from bnrel.engines.quadrature.lattice import Axis
from bnrel.engines.quadrature.sum_product import Effort, Refinement, starting_edges
from bnrel.engines.solution import LEAST_ERROR, Component, Independent, State, least_exact, stream
from bnrel.model.checks import Array
from bnrel.model.distributions.kernels import Kernel, NormalKernel
from bnrel.model.records import Key

#: Work, in rough microseconds, that is spent without a second thought, and on one answer.
CHEAP, _FAIR = 4e3, 1e6
#: Of more nodes than this, an even sample is watched for moving too far between rows.
_MOST_WATCHED = 40


class Grid(Independent):
    """One problem on one lattice. Without unknowns there is a single row.

    `earlier` lends its panels as a start, and `kept` leaves out lattice points that hold nothing.
    """

    def __init__(
        self, problem: Problem, axes: Sequence[Axis], effort: Effort, earlier: "Grid | None" = None, kept: Any = None
    ) -> None:
        self.problem, self.axes, self.effort = problem, axes, effort
        self.shape = tuple(map(len, axes))
        self.cells = np.nonzero(np.ones(self.shape, bool) if kept is None else kept) if axes else ()
        self.scores = [axis.scores[cells] for axis, cells in zip(axes, self.cells, strict=True)]
        self.values = {u: u.value(z)[:, None] for u, z in zip(problem.unknowns, self.scores, strict=True)}
        self._log_prior: Any = sum(
            (u.log_prior(axis.scores) + np.log(axis.widths))[cells]
            for u, axis, cells in zip(problem.unknowns, axes, self.cells, strict=True)
        ) + np.zeros(1)
        self.priors = [tree.prior(self.values) for tree in problem.trees]
        self._solve(earlier)
        even = reduce(np.logical_and, (cells % 2 == 0 for cells in self.cells), np.ones(1, bool))
        self.rough = self.weights * even * 2 ** len(axes)
        for own in self.refinements.values():
            own.solution.rough = self.rough
        inherited = [prior for prior in self.priors if isinstance(prior, Prior)]
        self.carried_error = sum(tree.error for tree in self.trees) + sum(prior.carried_error for prior in inherited)
        methods = [tree.method for tree in self.trees] + [prior.method for prior in inherited]
        self.method = least_exact(methods + ["quadrature"] * bool(axes and not scaled_chi(problem)))
        self.carried_error += LEAST_ERROR * bool(axes or self.refinements)

    def _solve(self, earlier: "Grid | None") -> None:
        typical = {u: float(u.value(axis.centre)) for u, axis in zip(self.problem.unknowns, self.axes, strict=True)}
        closed: dict[int, TreeSolution] = {}
        self.refinements: dict[int, Refinement] = {}
        for index, (tree, prior) in enumerate(zip(self.problem.trees, self.priors, strict=True)):
            if (found := solve_closed(tree, prior, self.values)) is not None:
                closed[index] = found
                continue
            assert isinstance(prior, Prior)
            lent = earlier.refinements.get(index) if earlier else None
            edges = lent.solution.edges if lent else starting_edges(tree, typical)
            self.refinements[index] = Refinement(tree, prior, self.values, edges, self.effort)
        while True:
            self.trees = [closed.get(i) or self.refinements[i].solution for i in range(len(self.priors))]
            self.weights = np.ones(1)
            if self.axes:
                total = np.nan_to_num(
                    sum((t.log_evidence for t in self.trees), self._log_prior), nan=LOG_ZERO, posinf=LOG_ZERO
                )
                self.log_evidence = float(log_sum(total))
                if self.log_evidence < LOG_ZERO / 1e10:
                    raise Unresolved
                self.weights = np.exp(total - total.max())
                self.weights /= self.weights.sum()
            if not sum(refinement.improve(self.weights) for refinement in self.refinements.values()):
                return

    def dense(self, rows: Array) -> Array:
        """One value for each row, laid out on the lattice."""
        full = np.zeros(self.shape)
        full[self.cells] = rows
        return full

    def along(self, axis: int) -> Array:
        """The posterior weights of one unknown."""
        return np.bincount(self.cells[axis], self.weights, self.shape[axis]).astype(float)

    def _gap(self, rough: Array) -> float:
        change = rough - self.weights
        probes = [np.tanh((z - axis.centre) / (4 * axis.scale)) for z, axis in zip(self.scores, self.axes, strict=True)]
        return float(max(abs(change.sum()), *(4 * abs(change @ probe) for probe in probes)))

    @cached_property
    def gap(self) -> float:
        """How far the rule with twice the step is from this one, in probability."""
        return self._gap(self.rough)

    @cached_property
    def _strides(self) -> Array:
        """For each axis, the most weight on which a node moves between neighbouring rows by over 1.5, and 0.5, sd."""
        weights, found = self.dense(self.weights), np.zeros((len(self.axes), 2))
        deferred = {(i, variable) for i, own in self.refinements.items() for variable in own.solution.deferred}
        places = [place for place in dict.fromkeys(self.problem.places.values()) if place[:2] not in deferred]
        for tree, variable, offset in places[:: 1 + len(places) // _MOST_WATCHED]:
            dist = max(self.trees[tree].dists(variable), key=lambda pair: pair[1].mean())[0]
            centre, scale = (dist.x, 0.0) if isinstance(dist, Point) else dist.bulk()
            centre, scale = self.dense(np.ravel(centre + offset.at(self.values))), self.dense(np.ravel(scale))
            for axis in range(len(self.axes)):
                both = np.minimum(*(np.delete(weights, end, axis) for end in (-1, 0)))
                move, room = np.abs(np.diff(centre, axis=axis)), np.delete(scale, 0, axis)
                found[axis] = np.maximum(found[axis], [both[move > sds * room].sum() for sds in (1.5, 0.5)])
        return found

    @cached_property
    def bumpy(self) -> bool:
        """Whether some node moves so far from one row to the next that its draws would come in clumps."""
        if any(torn > 0.01 and self.along(axis).max() > 0.02 for axis, (torn, _) in enumerate(self._strides)):
            return True
        shaped = any(isinstance(tree.dispersion, Unknown) for tree in self.problem.trees)
        return shaped and len(self.axes) == 1 and self.weights.max() > (0.015 if self.cost < 1e5 else 0.06)

    @cached_property
    def coarse(self) -> list[bool]:
        """The axes whose step is to be halved next. One along which a node moves fast can need far more points."""
        if len(self.axes) < 2 or not any(fast := self._strides[:, 1] > 0.01):
            return [True] * len(self.axes)
        gaps = [self._gap(self.weights * 2 * (cells % 2 == 0)) for cells in self.cells]
        return [bool(moves or gap > 1e-6) for moves, gap in zip(fast, gaps, strict=True)]

    @cached_property
    def cost(self) -> float:
        return 0.3 * len(self.weights) * len(self.trees) + sum(own.solution.work for own in self.refinements.values())

    @cached_property
    def halved_step(self) -> "Grid":
        kept = None
        if len(self.axes) > 1 and self.gap < 0.1:
            kept = np.pad(self.dense(self.weights) > 1e-14, 1)
            for axis, halve in enumerate(self.coarse):
                kept = np.repeat(kept, 1 + halve, axis)
                kept = reduce(np.logical_or, (np.roll(kept, shift, axis) for shift in range(-1 - halve, 2)))
            kept = kept[tuple(slice(2, -3) if halve else slice(1, -1) for halve in self.coarse)]
        axes = [axis.halved() if halve else axis for axis, halve in zip(self.axes, self.coarse, strict=True)]
        with np.errstate(all="ignore"):
            return Grid(self.problem, axes, self.effort, self, kept)

    def finer(self, urgent: bool) -> "Grid | None":
        if not self.axes or self.cost * 2 ** sum(self.coarse) > (_FAIR if urgent else CHEAP):
            return None
        try:
            return self.halved_step
        except Unresolved:
            return None

    def problem_of(self, key: Key) -> Problem:
        return self.problem

    def components(self, key: Key) -> list[Component] | None:
        tree, variable, offset = self.problem.places[key]
        prior, dispersion = self.priors[tree], value_of(self.problem.trees[tree].dispersion, self.values)
        if isinstance(prior, Point):
            return None
        if (
            tree in self.refinements
            and not offset.unknowns
            and (table := self.refinements[tree].solution.summed(variable))
        ):
            # A member of a family, with the unknowns already summed out by the fine weights and by the rough.
            return [Component(table, np.array([1.0, 0.0]), np.array([0.0, 1.0]), offset.number, dispersion)]
        dists = self.trees[tree].dists(variable)
        factors = [part.rough for part in prior.parts] if len(dists) == len(prior.parts) else [1.0]
        found = []
        for (dist, share), factor in zip(dists, factors, strict=True):
            assert isinstance(dist, Kernel | Table)
            weight, rough, moved, own = (
                self.weights * share,
                self.rough * share * factor,
                offset.at(self.values),
                dispersion,
            )
            if self.axes:
                rows = np.flatnonzero(weight > 1e-17)
                moved, own = (column[rows] if np.ndim(column) else column for column in (moved, own))
                dist, weight, rough = dist.rows(rows[:, None]), weight[rows], rough[rows]
            if weight.any():
                found.append(Component(dist, weight, rough, moved, own))
        return found

    def marginal(self, unknown: Unknown) -> list[Component]:
        from scipy.interpolate import make_interp_spline

        index = self.problem.unknowns.index(unknown)
        axis, weights, own = self.axes[index], self.along(index), self.problem.unknowns[index]
        held = np.flatnonzero(weights > 1e-13)
        likelihood = np.log(weights[held] / axis.widths[held]) - own.log_prior(axis.scores[held])
        # One component of a mixture prior has a scale of its own, and the answer is on that of the whole.
        part = replace(own, within=unknown.support(), hint=None)
        scores = np.array([*axis.scores[held[[0, -1]]], axis.centre, axis.centre + axis.scale])
        first, last, centre, off = own.score_for(part, scores)
        ends = float(first), float(last)
        edges = first_edges([(centre, off - centre)], ends, [z for z in part.kinks() if ends[0] < z < ends[1]])

        def table(used: Any) -> Table:
            spline = make_interp_spline(axis.index[held][used], likelihood[used], k=min(5, len(used) - 1))
            return tabulate(
                lambda z: spline(axis.place(part.score_for(own, z))) + part.log_prior(z), edges, ends, deep=False
            )[0]

        fine, coarse = np.arange(len(held)), np.unique([*range(0, len(held), 2), len(held) - 1])
        return [Component(table(fine), np.ones(1), np.zeros(1)), Component(table(coarse), np.zeros(1), np.ones(1))]

    @cached_property
    def _running(self) -> Array:
        return np.cumsum(self.weights)[:-1]

    def pick(self, rng: np.random.Generator, n: int) -> Any:
        """The rows of `n` draws."""
        return self._running.searchsorted(rng.random(n)) if self.axes else np.zeros(n, int)

    def sample(self, keys: Collection[Key], names: tuple[object, ...], n: int) -> State:
        problem = self.problem
        rows, values, smooth = np.zeros(n, int), {}, {}
        if self.axes:
            rng = stream(*names, "rows", problem.trees[0].root)
            rows = self.pick(rng, n)
            values = {unknown: column[rows, 0] for unknown, column in self.values.items()}
            # A known node has no scatter of its own to hide the lattice, so its unknowns fill their cells.
            for unknown, axis, cells in zip(problem.unknowns, self.axes, self.cells, strict=True):
                smooth[unknown] = unknown.value(axis.at(axis.index[cells[rows]] + rng.random(n) - 0.5))
        wanted: dict[int, set[int]] = {}
        for key in keys:
            wanted.setdefault(problem.places[key].tree, set()).add(problem.places[key].variable)
        held: dict[int, dict[int, Array]] = {}

        def state(key: Key) -> tuple[Any, Any]:
            index, variable, offset = problem.places[key]
            tree = problem.trees[index]
            if isinstance(self.priors[index], Point):
                return tree.prior(smooth).x + offset.at(smooth), value_of(tree.dispersion, smooth)  # type: ignore[union-attr]
            drawn = held.get(index) or self.trees[index].draw(stream(*names, tree.root), rows, wanted[index])
            if len(wanted[index]) > 1:
                held[index] = drawn
            return drawn[variable] + offset.at(values), value_of(tree.dispersion, values)

        return state

    def shares(self, key: Key) -> list[tuple[Part, float]]:
        tree = self.problem.places[key].tree
        prior = self.priors[tree]
        assert isinstance(prior, Prior)
        return list(zip(prior.parts, map(float, (self.trees[tree].shares() * self.weights).sum(axis=1)), strict=True))


def scaled_chi(problem: Problem) -> Axis | None:
    """For a complete normal sample under flat priors, an axis that fits its sd.

    That posterior is normal-inverse-gamma, so the lattice only evaluates its noncentral t integrals.
    """
    tree, unknown = problem.trees[0], problem.unknowns[0]
    if len(problem.trees) + len(tree.variables) + len(tree.terms()) != 3 or unknown.prior or unknown != tree.dispersion:
        return None
    data, prior = tree.terms()[0].likelihood, tree.prior(problem.typical())
    if len(problem.unknowns) > 1 or not is_flat(prior) or not isinstance(data.kernel(1.0), NormalKernel):
        return None
    freedom = tree.terms()[0].pinned - 1
    return Axis(math.log(unknown.start) + math.log((freedom + 1) / freedom) / 2, (2 * freedom) ** -0.5)
