"""Finds a lattice that resolves the shared unknowns, or gives the problem up to emcee."""

import itertools
import math
from dataclasses import replace

import numpy as np

from bnrel.engines.closed import solve_closed
from bnrel.engines.densities import Point
from bnrel.engines.problem import Problem, Tree, Unknown
from bnrel.engines.quadrature.grids import Unresolved
from bnrel.engines.quadrature.lattice import Axis
from bnrel.engines.quadrature.outer import CHEAP, Grid, scaled_chi
from bnrel.engines.quadrature.sum_product import Effort, most_work
from bnrel.engines.solution import Blend, Independent
from bnrel.model.distributions.kernels import NormalKernel

_FINE, _USELESS = 1e-7, 3e-3
#: The work, in rough microseconds, that is worth spending on a lattice that is already of use.
_PATIENCE = 4e6
#: The tolerance of the grids that only look for the posterior.
_SCOUTING = 3e-2
_MOST_UNKNOWNS = 2


def least_work(problem: Problem) -> float:
    """Roughly the microseconds that the smallest useful lattice would take."""
    each = sum(0.3 + 300 * (len(tree.variables) - 1) for tree in problem.trees)
    return float(each * 25 ** len(problem.unknowns))


def _locate(problem: Problem, effort: Effort) -> tuple[Grid, list[Axis]]:
    """A rough grid that has found the posterior, and the axes for a good one."""
    axes = [Axis(centre, min(scale, 1.5)) for unknown in problem.unknowns for centre, scale in unknown.bulks()[:1]]
    axes = [known] if (known := scaled_chi(problem)) else axes
    for _ in range(25):
        scout = Grid(problem, axes, replace(effort, tolerance=_SCOUTING, deep=False))
        fits = [axis.recentred(scout.along(i)) for i, axis in enumerate(axes)]
        axes = [axis for axis, _ in fits]
        if all(close for _, close in fits):
            break
    return scout, [
        new.spanning(*old.needed(scout.along(i)), 0.2)
        for i, (old, new) in enumerate(zip(scout.axes, axes, strict=True))
    ]


def _solve_one(problem: Problem, effort: Effort) -> Grid:
    most = most_work(problem.trees)
    if least_work(problem) > most / 4:
        raise Unresolved
    grid, axes = _locate(problem, effort)
    if len(axes) == 1 and grid.gap**2 > 5 * effort.gap:
        axes = [axes[0].halved()]
    grid = Grid(problem, axes, effort, grid)
    for _ in range(30):
        weights = [grid.along(i) for i in range(len(axes))]
        if not all(axis.covers(own) for axis, own in zip(grid.axes, weights, strict=True)):
            axes = [axis.spanning(*axis.needed(own), axis.step) for axis, own in zip(grid.axes, weights, strict=True)]
            if any(u.out_of_range(axis.scores) for u, axis in zip(problem.unknowns, grid.axes, strict=True)):
                raise Unresolved
            grid = Grid(problem, axes, effort, grid)
            continue
        poor = grid.gap > max(_USELESS, effort.gap) or grid.bumpy
        budget = most if poor else _PATIENCE if grid.gap > effort.gap else CHEAP
        if (grid.gap < _FINE and not poor) or grid.cost * 2 ** sum(grid.coarse) > budget or len(grid.weights) > 1e5:
            if poor:
                break
            return grid
        grid = grid.halved_step
    raise Unresolved


def _sharp(tree: Tree, problem: Problem) -> bool:
    """Whether a prior's corner or a known value, barely blurred, would lie elsewhere in every row."""
    prior = tree.prior(typical := problem.typical())
    if isinstance(prior, Point) or solve_closed(tree, prior, typical):
        return False
    shifted = len(tree.prior_unknowns) > 1 and isinstance(prior.parts[0].dist, NormalKernel)
    return shifted or (len(tree.variables) > 1 and bool(prior.kinks()))


def solve_exact(problem: Problem, effort: Effort) -> Independent:
    """The posterior by closed forms and quadrature. Raises `Unresolved` where they cannot give it."""
    unknowns = problem.unknowns
    if len(unknowns) > _MOST_UNKNOWNS:
        raise Unresolved
    with np.errstate(all="ignore"):
        if not unknowns:
            return Grid(problem, (), effort)
        # Beside a dispersion, a second unknown is affordable only where no messages have to be passed.
        passing = any(len(tree.variables) > 1 for tree in problem.trees)
        if any(isinstance(tree.dispersion, Unknown) for tree in problem.trees) and len(unknowns) > 1 and passing:
            raise Unresolved
        if len(unknowns) > 1 and any(_sharp(tree, problem) for tree in problem.trees):
            raise Unresolved
        if all(len(unknown.prior) <= 1 for unknown in unknowns):
            return _solve_one(problem, effort)
        # Each component of a mixture prior gets a lattice of its own, so that no far mode is missed.
        grids, logs = [], []
        for parts in itertools.product(*(unknown.prior or (None,) for unknown in unknowns)):
            own = (replace(u, prior=((1.0, part[1]),)) if part else u for u, part in zip(unknowns, parts, strict=True))
            grids.append(_solve_one(replace(problem, unknowns=tuple(own)), effort))
            logs.append(grids[-1].log_evidence + sum(math.log(part[0]) for part in parts if part))
        return Blend(grids, list(np.exp(np.subtract(logs, max(logs)))), [1.0] * len(grids))
