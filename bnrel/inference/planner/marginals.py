"""A parent's marginal posterior, in a form that a child can take as its prior."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bnrel.engines.densities import Formula, Part, Prior, Table
from bnrel.engines.panels import log_sum, rule
from bnrel.engines.quadrature.grids import OPEN, Ends, first_edges, tabulate
from bnrel.engines.solution import WALKERS, Component, Solution
from bnrel.model.checks import Array
from bnrel.model.distributions.kernels import Kernel
from bnrel.model.records import Key

#: A mixture with more components than this is passed on as one table.
_MOST_PARTS = 200
_BLOCKS = 16
_KNOTS = (0.001, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 0.999)


def formula(function: Callable[[Any], Any], guides: Sequence[Prior], ends: Ends) -> Formula:
    """A density from its log up to a constant. `guides` are priors that show where to look for it."""
    kinks = [x for guide in guides for x in guide.kinks() if ends[0] < x < ends[1]]
    modes = [(float(centre), float(scale)) for guide in guides for centre, scale in guide.modes]
    with np.errstate(all="ignore"):
        return Formula(function, *tabulate(function, first_edges(modes, ends, kinks), ends, kinks))


def _as_parts(components: list[Component]) -> list[Part] | None:
    parts = []
    for dist, weight, rough, offset, _ in components:
        moved = dist.moved(-offset) if isinstance(dist, Kernel) else None if np.any(offset) else dist
        if len(weight) > 1 or moved is None or np.ndim(moved.bulk()[0]):
            return None
        parts.append(Part(float(weight[0]), moved, rough=float(rough[0] / weight[0])))
    return parts if len(parts) <= _MOST_PARTS else None


def _collapse(components: list[Component]) -> tuple[Table, float]:
    """One table for a whole mixture, and how far the rough weights would move it."""

    def log_density(x: Array, rough: bool = False) -> Array:
        each = [np.log(c.rough if rough else c.weight)[:, None] + c.dist.logpdf(x - c.offset) for c in components]
        return log_sum(np.concatenate(each), axis=0)

    modes, kinks, lows, highs = [], set(), [], []
    for dist, weight, _, offset, _ in sorted(components, key=lambda c: -c.weight.sum()):
        centre, scale = (np.broadcast_to(np.ravel(v), weight.shape)[weight.argmax()] for v in dist.bulk())
        moved = np.ravel(offset)
        modes.append((float(centre + moved[weight.argmax() % len(moved)]), float(scale)))
        low, high = dist.ends() if isinstance(dist, Table) and not np.ptp(moved) else OPEN
        lows.append(low + moved[0])
        highs.append(high + moved[0])
        if isinstance(dist, Table) and not np.ptp(moved):
            kinks |= {x + moved[0] for x in (*dist.kinks(), low, high) if math.isfinite(x)}
    ends = min(lows), max(highs)
    table = tabulate(log_density, first_edges(modes, ends, sorted(kinks)), ends, sorted(kinks))[0]
    x, widths = rule(table.edges)
    fine, rough = (np.cumsum(widths * np.exp(log_density(x, which))) for which in (False, True))
    return table, float(np.abs(fine / fine[-1] - rough / rough[-1]).max())


def _basis(x: Array, knots: Array) -> Array:
    """Cubic splines that are straight beyond the outer knots."""
    cubes = np.maximum(np.minimum(x, knots[-1])[:, None] - knots[:-1], 0) ** 3 / (knots[-1] - knots[:-1])
    cubes += 3 * np.maximum(x - knots[-1], 0)[:, None] * (knots[-1] - knots[:-1])
    return np.column_stack([x, cubes[:, :-1] - cubes[:, -1:]])


def _fitted(draws: Array, ends: Ends) -> tuple[Table, float]:
    """The log-spline density of greatest likelihood, and its error in probability."""
    centre, scale = float(np.median(draws)), float(draws.std())
    z = (draws - centre) / scale
    knots = np.quantile(z, _KNOTS)
    reach = [max((ends[0] - centre) / scale, 2 * z.min() - 5), min((ends[1] - centre) / scale, 2 * z.max() + 5)]
    points, widths = rule(
        np.interp(np.arange(0, len(knots) + 1.1, 0.25), range(len(knots) + 2), [reach[0], *knots, reach[1]])
    )
    basis, target = _basis(points, knots), _basis(z, knots).mean(axis=0)
    terms = np.zeros(len(target))

    def loss(terms: Array) -> float:
        return float(log_sum(basis @ terms + np.log(widths)) - target @ terms)

    for _ in range(200):
        mass = np.exp(basis @ terms + np.log(widths) - loss(terms) - target @ terms)
        mean = mass @ basis
        step = np.linalg.lstsq((basis - mean).T * mass @ (basis - mean), target - mean, rcond=1e-15)[0]
        while loss(terms + step) > loss(terms) and np.abs(step).max() > 1e-12:
            step /= 2
        terms += step
        if step @ (target - mean) < 1e-14:
            break
    kinks = list(centre + scale * knots)
    rising = np.diff(_basis(np.array([reach[0], knots[0], knots[-1], reach[1]]), knots) @ terms)[[0, 2]] * [-1, 1] >= 0
    low, high = (centre + scale * own if rises else end for own, rises, end in zip(reach, rising, ends, strict=True))
    edges = first_edges([(centre, scale)], (low, high), kinks)
    table = tabulate(lambda x: _basis((x - centre) / scale, knots) @ terms, edges, (low, high), kinks)[0]
    levels = np.linspace(0.02, 0.98, 49)
    misfit = float(np.abs(table.cdf(np.quantile(draws, levels)) - levels).max())
    scatter = (z < 0).reshape(-1, WALKERS).mean(axis=0).std() / math.sqrt(WALKERS)
    return table, math.hypot(misfit, scatter)


def belief(solution: Solution, key: Key, seed: int) -> Prior | None:
    """The marginal posterior of a node's x, unless that is one known value."""
    with np.errstate(all="ignore"):
        components = solution.components(key)
        if components is not None:
            if (parts := _as_parts(components)) is not None:
                return Prior(tuple(parts), solution.carried_error, solution.method)
            table, error = _collapse(components)
            return Prior(
                (Part(1.0, table),),
                solution.carried_error + error,
                solution.method if solution.method == "emcee" else "quadrature",
            )
        blocks = range(min(_BLOCKS, solution.most_blocks))
        draws = np.concatenate([np.ravel(solution.draws([key], seed, block)(key)[0]) for block in blocks])
        if not np.ptp(draws) > 0:
            return None
        problem = solution.problem_of(key)
        tree, variable, offset = problem.places[key]
        prior, ends = problem.trees[tree].prior(problem.typical()), OPEN
        if isinstance(prior, Prior) and not (variable or offset.unknowns or problem.trees[tree].prior_unknowns):
            ends = prior.ends()[0] + offset.number, prior.ends()[1] + offset.number
        table, error = _fitted(draws, ends)
    return Prior(
        (Part(1.0, table),), solution.carried_error + error, "emcee" if solution.method == "emcee" else "monte carlo"
    )
