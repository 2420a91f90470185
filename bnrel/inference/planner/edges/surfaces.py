"""A joint density of x and the dispersion k that is known only on a mesh, interpolated by a bicubic spline.

Each row of the mesh has one k, and the points x = centre + scale · sinh(u) around that row's own bulk, so that it
follows a curved ridge. What is interpolated is the log of the depth of the log density, in which exponential, normal
and Weibull tails are all nearly straight. The prior of k is taken out first, since it may have corners.
"""

from typing import Any, NamedTuple

import numpy as np

from bnrel.engines.panels import LOG_ZERO, log_sum
from bnrel.engines.problem import Unknown
from bnrel.engines.quadrature.grids import Ends, Unresolved
from bnrel.engines.solution import Component
from bnrel.inference.planner.edges.factors import Factor, Modes, remembering
from bnrel.model.checks import Array

#: Depths are measured from this far above the peak, and no further down than this.
_HEADROOM, _DEEPEST = 8.0, 1e7
_STEPS, _MOST_ROWS = np.linspace(-4.5, 4.5, 241), 120


class Mesh(NamedTuple):
    """Rows at the `scores` of a dispersion, each with a centre and a scale, and the even `steps` u along them."""

    scores: Array
    centres: Array
    scales: Array
    steps: Array

    @property
    def points(self) -> Array:
        return self.centres[:, None] + self.scales[:, None] * np.sinh(self.steps)

    @property
    def widths(self) -> Array:
        return np.asarray(self.scales[:, None] * np.cosh(self.steps) * (self.steps[1] - self.steps[0]))


def surface(unknown: Unknown, mesh: Mesh, logs: Array, ends: Ends) -> Factor:
    """The density in x and log k, from `logs`: the one in x and the score at the points of a mesh."""
    from scipy.interpolate import CubicSpline, RectBivariateSpline

    scores, steps = mesh.scores, mesh.steps
    smooth = np.maximum(logs, LOG_ZERO) - np.maximum(unknown.log_prior(scores), -_DEEPEST / 10)[:, None]
    top = smooth.max() + _HEADROOM
    depths = np.log(np.minimum(top - smooth, _DEEPEST))
    spline, frame = (
        RectBivariateSpline(scores, steps, depths),
        CubicSpline(scores, np.c_[mesh.centres, np.log(mesh.scales)]),
    )
    # Beyond the mesh a row's depth goes on as it ended, and the rows themselves only fade.
    outward = np.maximum((depths[:, [0, -1]] - depths[:, [1, -2]]) / (steps[1] - steps[0]), 1.0)
    heights = log_sum(smooth + np.log(mesh.widths))
    fading = np.minimum((heights[[0, -1]] - heights[[1, -2]]) / np.abs(scores[[0, -1]] - scores[[1, -2]]), 0)

    def row(k: Any) -> tuple[Array, Array, Array, Array]:
        score = np.clip(unknown.curve.score(np.asarray(k, dtype=float)), -200, 200)
        within = np.clip(score, scores[0], scores[-1])
        found = frame(within)
        return score, within, found[..., 0], np.exp(found[..., 1])

    def log(x: Any, k: Any) -> Any:
        score, within, centre, scale = row(k)
        u = np.arcsinh((x - centre) / scale)
        rows, columns = np.broadcast_arrays(within, np.clip(u, steps[0], steps[-1]))
        depth = spline.ev(rows, columns)
        for side, beyond in enumerate((steps[0] - u, u - steps[-1])):
            depth = depth + np.interp(within, scores, outward[:, side]) * np.maximum(beyond, 0)
        found = top - np.exp(np.clip(depth, np.log(_HEADROOM / 2), 200))
        found = found + fading[(score > within).astype(int)] * np.abs(score - within)
        found = found + unknown.log_prior(score) + np.log(k) - unknown.curve.log_slope(score)
        allowed = (k > unknown.curve.low) & (k < unknown.curve.high) & (x >= ends[0]) & (x <= ends[1])
        return np.where(allowed, np.maximum(found, LOG_ZERO), LOG_ZERO)

    def modes(k: Any) -> Modes:
        return [row(k)[2:]]

    return remembering(Factor(log, modes, ends=ends, method="quadrature", tabulated=True))


def within(x: Array, ends: Ends) -> Array:
    """Points moved inside a density's ends, so that the spline meets no cliff there."""
    return np.asarray(np.clip(x, ends[0] + 1e-9, ends[1] - 1e-9))


def from_lattice(unknown: Unknown, components: list[Component], ends: Ends) -> tuple[Factor, float]:
    """The surface through the rows of one lattice, its other unknown summed out; and its error in probability."""
    from scipy.interpolate import CubicSpline

    def joined(each: Any) -> Array:
        return np.concatenate([np.broadcast_to(np.ravel(each(c)), c.weight.shape) for c in components])

    values, rows = np.unique(joined(lambda c: c.dispersion), return_inverse=True)
    weight, scores = joined(lambda c: c.weight), unknown.curve.score(values)
    if len(values) < 8 or not np.isfinite(scores).all():
        raise Unresolved
    mass, centre = np.bincount(rows, weight), joined(lambda c: c.dist.bulk()[0] + c.offset)
    centres = np.bincount(rows, weight * centre) / mass
    scales = np.sqrt(
        np.bincount(rows, weight * ((centre - centres[rows]) ** 2 + joined(lambda c: c.dist.bulk()[1]) ** 2)) / mass
    )
    mesh, logs = Mesh(scores, centres, scales, _STEPS), np.full((len(values), len(_STEPS)), LOG_ZERO)
    points = within(mesh.points, ends)
    for c, own in zip(components, np.split(rows, np.cumsum([len(c.weight) for c in components])[:-1]), strict=True):
        np.logaddexp.at(logs, own, np.log(c.weight)[:, None] + c.dist.logpdf(points[own] - c.offset))
    share = np.exp(logs) * mesh.widths * (points == mesh.points)
    logs -= np.log(CubicSpline(np.arange(len(scores)), scores)(np.arange(len(scores)), 1))[:, None]

    def through(every: int, steps: int) -> Factor:
        used = Mesh(scores[::every], centres[::every], scales[::every], _STEPS[::steps])
        return surface(unknown, used, logs[::every, ::steps], ends)

    every = -(-len(scores) // _MOST_ROWS)
    fine, rough = through(every, 1), through(2 * every, 2)
    gap = np.minimum(np.abs(fine.log(points, values[:, None]) - rough.log(points, values[:, None])), 1)
    return fine, float((share * gap).sum())
