"""The posterior density of one node from joint draws, by conditional (Rao-Blackwellised) density estimation.

With θ the node's x (and its dispersion, if unknown) and r all else, p(θ) = E[p(θ | r)], and p(θ | r) is the prior
times the likelihoods along a line, normalised by quadrature. So the tails are those of the likelihoods, and nothing
is fitted to the draws (Gelfand and Smith, 1990). For the node's own group, r is the residual of each coordinate from
its regression on θ: under close ties, the conditional is then nearly as wide as the marginal.
"""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bnrel.engines.densities import Prior, Table
from bnrel.engines.panels import LOG_ZERO, log_sum, rule
from bnrel.engines.problem import Problem, Unknown
from bnrel.engines.quadrature.grids import Ends, Unresolved
from bnrel.engines.sampling.sampler import Sampler
from bnrel.engines.sampling.space import Space, finite
from bnrel.engines.solution import BLOCK, Solution, State
from bnrel.engines.system_tests import Test
from bnrel.inference.planner.edges.factors import Factor, of_prior
from bnrel.inference.planner.edges.surfaces import Mesh, surface, within
from bnrel.model.checks import Array
from bnrel.model.records import Key

#: The evaluations that one density may take, times the nodes in each; and those made in one step.
_WORK, _STEP = 8e6, 2**14
_LEAST_DRAWS, BATCHES = 256, 8
#: Where the dispersion is unknown: the rows of the mesh, the steps along each, and the trial runs that place them.
_ROWS, _STEPS, _PILOTS = 25, np.linspace(-3.2, 3.2, 41), 2
_LEVELS, _BEYOND = (0.002, 0.05, 0.3, 0.7, 0.95, 0.998), np.array([1.0, 3.0, 8.0])


class Run(NamedTuple):
    """Draws of a piece, with the problem of the node's own group and the tests that they were made under."""

    solution: Solution
    problem: Problem
    tests: Sequence[Test]


class Estimate(NamedTuple):
    """A density, and the error in probability of divisor × (density ÷ divisor)^power, given that power."""

    factor: Factor
    error: Callable[[float], float]


class _Line:
    """The joint log density of one run, as θ moves and the residuals stay."""

    def __init__(self, run: Run, key: Key, unknown: Unknown | None, seed: int) -> None:
        self.run, self.space, self.place = run, Space(run.problem), run.problem.places[key]
        keys = list(dict.fromkeys([*run.problem.places, *(own for test in run.tests for own in test.target.keys)]))
        self.size, self.state = len(keys), run.solution.draws(keys, seed, 0)
        self.others = {own: self.state(own) for own in keys if own not in run.problem.places}
        self.row = self.space.rows[self.place.tree].start + self.place.variable
        self.u = u = np.empty((self.space.size, BLOCK))
        for row, shared in enumerate(run.problem.unknowns):
            if not isinstance(run.solution, Sampler):
                raise Unresolved
            u[row] = np.clip(shared.curve.score(run.solution.unknown_draws(key, shared, 0)), -200, 200)
        values = self.space.values(u)
        for own, (tree, variable, offset) in run.problem.places.items():
            if tree in self.space.rows:
                u[self.space.rows[tree].start + variable] = self.state(own)[0] - offset.at(values)
        u[self.row] = self.state(key)[0]
        self.moved = [self.row, *([run.problem.unknowns.index(unknown)] if unknown else [])]
        centred = u - u.mean(axis=1, keepdims=True)
        self.slopes = np.linalg.lstsq(centred[self.moved].T, centred.T, rcond=None)[0].T

    def __call__(self, theta: Array, draws: Any) -> Array:
        """One row for each column of `theta`, and a column for each of these draws."""
        residuals = self.u[:, draws] - self.slopes @ self.u[self.moved][:, draws]
        u = ((self.slopes @ theta)[:, :, None] + residuals[:, None, :]).reshape(self.space.size, -1)
        values = self.space.values(u)
        u[self.row] -= self.place.offset.at(values)

        def tiled(value: Any) -> Any:
            return np.tile(value[draws], theta.shape[1]) if np.size(value) > 1 else value

        def state(key: Key) -> tuple[Any, Any]:
            if key in self.others:
                return tiled(self.others[key][0]), tiled(self.others[key][1])
            return self.space.node(u, values, key)

        return finite(self.space.log_density(u) + _tested(self.run.tests, state)).reshape(theta.shape[1], -1)


def _tested(tests: Sequence[Test], state: State) -> Any:
    return sum(test.log_likelihood(state) for test in tests)


def _edges(x: Array, ends: Ends, kinks: Sequence[float]) -> Array:
    inner = np.quantile(x, _LEVELS)
    low, high = inner[0] - (inner[2] - inner[0]) * _BEYOND, inner[-1] + (inner[-1] - inner[-3]) * _BEYOND
    return np.unique(np.clip([*low, *inner, *high, *kinks], *ends))


def _batches(lines: Sequence[_Line], theta: Array, widths: Array, draws: float) -> Array:
    """Independent estimates of the log density at the columns of `theta`, from about this many draws in all."""
    size = max(int(draws / len(lines)) // BATCHES, 2)
    found, log_widths = np.full((BATCHES, theta.shape[1]), LOG_ZERO), np.log(widths.reshape(-1, 1))
    for line, batch in itertools.product(lines, range(BATCHES)):
        # Each batch has walkers of its own.
        own = np.arange(batch, BLOCK, BATCHES)[:size]
        chunks = np.array_split(theta, -(-theta.shape[1] * len(own) // _STEP), axis=1)
        logs = np.concatenate([line(chunk, own) for chunk in chunks])
        total = log_sum(logs + log_widths, axis=0)
        logs = np.where(total > LOG_ZERO / 2, logs - total, LOG_ZERO)
        found[batch] = np.logaddexp(found[batch], log_sum(logs) - np.log(len(own) * len(lines)))
    return found.reshape(BATCHES, *widths.shape)


def _mean(batches: Array) -> Array:
    return np.asarray(log_sum(batches, axis=0) - np.log(BATCHES))


def _error(batches: Array, widths: Array, divisor: Any, power: float) -> float:
    """From the scatter of the batches, and from the bias that raising a noisy estimate to a power brings."""
    below = tempered_cdfs(np.concatenate([batches, _mean(batches)[None]]), widths, divisor, power)
    scatter, bias = below[:-1].std(axis=0, ddof=1) / np.sqrt(BATCHES), below[:-1].mean(axis=0) - below[-1]
    return float(np.hypot(scatter, bias).max())


def tempered_cdfs(logs: Array, widths: Array, divisor: Any, power: float) -> Array:
    """For each log density over rows and points: both marginal cdfs of divisor × (density ÷ divisor)^power."""
    logs = min(power, 1) * logs + (1 - min(power, 1)) * np.maximum(divisor, -1e9)
    mass = np.exp(logs - logs.max(axis=(1, 2), keepdims=True)) * widths
    mass /= mass.sum(axis=(1, 2), keepdims=True)
    return np.concatenate([np.cumsum(mass.sum(axis=axis), axis=1) for axis in (1, 2)], axis=1)


def _affordable(lines: Sequence[_Line], points: int) -> float:
    return float(np.clip(_WORK / points / lines[0].size, _LEAST_DRAWS, BLOCK))


def _mesh(lines: Sequence[_Line], drawn: Array, ends: Ends) -> tuple[Mesh, Array, Array]:
    """A mesh that follows the ridge of the density, its points as columns, and their weights."""
    low, middle, high = np.quantile(drawn[1], [0.001, 0.5, 0.999])
    scores, step = np.linspace(2 * low - middle, 2 * high - middle, _ROWS, retstep=True)
    line = np.polyfit(drawn[1], drawn[0], 1)
    centres, scales = line[0] * scores + line[1], np.full(_ROWS, np.std(drawn[0] - np.polyval(line, drawn[1])))
    for pilot in range(_PILOTS + 1):
        mesh = Mesh(scores, centres, scales, _STEPS)
        x = within(mesh.points, ends)
        theta = np.array([x.ravel(), np.repeat(scores, len(_STEPS))])
        widths = mesh.widths * step * np.where(x == mesh.points, 1, 1e-30)
        if pilot < _PILOTS:
            mass = special.softmax(_mean(_batches(lines, theta, widths, 32)) + np.log(widths), axis=1)
            centres = (mass * x).sum(axis=1)
            scales = np.maximum(np.sqrt((mass * (x - centres[:, None]) ** 2).sum(axis=1)), scales / 5)
            centres, scales = _smoothed(centres), np.exp(_smoothed(np.log(scales)))
    return mesh, theta, widths


def _smoothed(values: Array) -> Array:
    return np.asarray(np.convolve(np.pad(values, 1, "reflect", reflect_type="odd"), [0.25, 0.5, 0.25], "valid"))


def estimate(
    runs: Sequence[Run], key: Key, seed: int, limits: tuple[Ends, list[float]], divisor: Factor | None
) -> Estimate:
    """The density of a node's x, and of its dispersion if that is unknown, averaged over runs of equal weight."""
    (ends, kinks), k = limits, runs[0].problem.trees[runs[0].problem.places[key].tree].dispersion
    unknown = k if isinstance(k, Unknown) else None
    lines = [_Line(run, key, unknown, seed) for run in runs]
    drawn = np.concatenate([line.u[line.moved] for line in lines], axis=1)
    if unknown is None:
        edges = _edges(drawn[0], ends, kinks)
        x, widths = rule(edges[None])
        batches = _batches(lines, x, widths, _affordable(lines, x.size))
        table = Table(edges, _mean(batches), (bool(edges[0] <= ends[0]), bool(edges[-1] >= ends[1])), kinks)
        factor, below = of_prior(Prior.of(table)), divisor.log(x, k) if divisor else 0.0
    else:
        mesh, theta, widths = _mesh(lines, drawn, ends)
        batches = _batches(lines, theta, widths, _affordable(lines, widths.size))
        factor, scores = surface(unknown, mesh, _mean(batches), ends), mesh.scores[:, None]
        slope = unknown.curve.log_slope(scores) - np.log(unknown.value(scores))
        below = divisor.log(mesh.points, unknown.value(scores)) + slope if divisor else 0.0
    return Estimate(factor, partial(_error, batches, widths, below))
