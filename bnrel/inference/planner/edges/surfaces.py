"""A joint density of x and the dispersion k that is known only on rows of constant k.

Its log is a polynomial in x on each panel of a row, and is interpolated between rows by cubics (Lagrange) at fixed x.
The prior of k is taken out first, so that what is interpolated is smooth even where that prior has corners.
"""

import math
from typing import Any

import numpy as np

from bnrel.engines.densities import Table
from bnrel.engines.panels import LOG_ZERO, log_sum, rule
from bnrel.engines.problem import Unknown
from bnrel.engines.quadrature.grids import MOST_PANELS, MOST_ROUNDS, Ends, Unresolved, first_edges, refine
from bnrel.engines.solution import Component
from bnrel.inference.planner.edges.factors import Factor, Modes
from bnrel.model.checks import Array

#: Rows count towards the choice of panels with their weight to this power, as they will in a power prior.
_TEMPER = 0.3


def surface(unknown: Unknown, scores: Array, log_heights: Array, table: Table) -> Factor:
    """The density whose marginal at these scores of `unknown` is exp(`log_heights`), with x given each in `table`."""
    smooth = log_heights - unknown.log_prior(scores)
    slopes = np.minimum((smooth[[0, -1]] - smooth[[1, -2]]) / np.abs(scores[[0, -1]] - scores[[1, -2]]), 0)
    centres, scales = map(np.ravel, table.bulk())

    def score(k: Any) -> Array:
        return np.clip(unknown.curve.score(np.asarray(k, dtype=float)), -200, 200)

    def log(x: Any, k: Any) -> Any:
        z = score(k)
        inside = np.clip(z, scores[0], scores[-1])
        first = np.clip(scores.searchsorted(inside) - 2, 0, len(scores) - 4)
        x, rows = np.broadcast_arrays(np.asarray(x, dtype=float), first)
        each = np.array([table.rows(rows + i).logpdf(x) + smooth[rows + i] for i in range(4)])
        knots = [scores[first + i] for i in range(4)]
        weights = (math.prod((inside - b) / (a - b) for b in knots if b is not a) for a in knots)
        cubic = sum(weight * value for weight, value in zip(weights, each, strict=True))
        # Where the rows differ by orders of magnitude a cubic swings wildly, and the lowest will do.
        steep = np.abs(np.diff(each, 3, axis=0)[0]) > 5
        found = np.where(steep, each[1:3].min(axis=0), cubic) + slopes[(z > inside).astype(int)] * np.abs(z - inside)
        found = found + unknown.log_prior(z) + np.log(k) - unknown.curve.log_slope(z)
        return np.where((k > unknown.curve.low) & (k < unknown.curve.high), np.maximum(found, LOG_ZERO), LOG_ZERO)

    def modes(k: Any) -> Modes:
        return [(np.interp(score(k), scores, centres), np.interp(score(k), scores, scales))]

    return Factor(log, modes, ends=table.ends(), kinks=tuple(table.kinks()), method="quadrature", tabulated=True)


def from_lattice(unknown: Unknown, components: list[Component], ends: Ends, kinks: list[float]) -> tuple[Factor, float]:
    """The surface through the rows of one lattice, its other unknown summed out; and its error in probability."""
    from scipy.interpolate import CubicSpline

    values, rows = np.unique(np.concatenate([np.ravel(c.dispersion) for c in components]), return_inverse=True)
    weight = np.concatenate([c.weight for c in components])
    mass, scores = np.bincount(rows, weight), unknown.curve.score(values)
    if len(values) < 4 or not np.isfinite(scores).all():
        raise Unresolved
    order = np.argsort(rows, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(rows[order])) + 1)

    def log_density(x: Array) -> Array:
        each = (np.log(c.weight)[:, None] + c.dist.logpdf(x - c.offset) for c in components)
        every = np.concatenate(list(each))
        return np.array([log_sum(every[own], axis=0) for own in groups])

    def column(c: Component, value: Any) -> Array:
        return np.broadcast_to(np.ravel(value), c.weight.shape)

    centre = np.concatenate([column(c, c.dist.bulk()[0] + c.offset) for c in components])
    scale = np.concatenate([column(c, c.dist.bulk()[1]) for c in components])
    typical = order[np.cumsum(weight[order]).searchsorted(np.array([0.01, 0.5, 0.99]) * weight.sum())]
    edges = first_edges(zip(centre[typical], scale[typical], strict=True), ends, kinks)
    tempered = mass**_TEMPER / (mass**_TEMPER).sum()
    for _ in range(MOST_ROUNDS):
        table = Table(edges, log_density(rule(edges)[0]), (edges[0] <= ends[0], edges[-1] >= ends[1]), kinks)
        better = refine(table, tempered, 1e-7, 1e-12)[0]
        if better is edges or len(better) > MOST_PANELS / 2:
            break
        edges = better
    if (error := refine(table, mass, 1e-7, 1e-12)[1]) > 1e-3:
        raise Unresolved
    widths = CubicSpline(np.arange(len(scores)), scores)(np.arange(len(scores)), 1)
    return surface(unknown, scores, np.log(mass / widths), table), error
