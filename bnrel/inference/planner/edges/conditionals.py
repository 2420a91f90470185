"""The posterior density of one node from joint draws, by conditional (Rao-Blackwellised) density estimation.

With θ the node's x (and its dispersion, if unknown) and r all else, p(θ) = E[p(θ | r)], and p(θ | r) is the prior
times the likelihoods along a line, normalised by quadrature. So the tails are those of the likelihoods, and nothing
is fitted to the draws (Gelfand and Smith, 1990). For the node's own group, r is the residual of each coordinate from
its regression on θ: under close ties, the conditional is then nearly as wide as the marginal.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bnrel.engines.densities import Table
from bnrel.engines.panels import LOG_ZERO, log_sum, rule
from bnrel.engines.problem import Problem, Unknown
from bnrel.engines.quadrature.grids import Ends
from bnrel.engines.sampling.space import Space, finite
from bnrel.engines.solution import BLOCK, Solution, State
from bnrel.engines.system_tests import Test
from bnrel.model.checks import Array
from bnrel.model.records import Key

#: The evaluations that one density may take, times the nodes in each; and those made in one step.
_WORK, _STEP = 1.5e7, 2**14
_LEAST_DRAWS, _ROWS, BATCHES = 256, 25, 8
_LEVELS, _BEYOND = (0.002, 0.05, 0.3, 0.7, 0.95, 0.998), np.array([1.0, 3.0, 8.0])


class Run(NamedTuple):
    """Draws of a piece, with the problem of the node's own group and the tests that they were made under."""

    solution: Solution
    problem: Problem
    tests: Sequence[Test]


class Estimate(NamedTuple):
    """Log densities for each batch of draws, each score of the dispersion (one if it is known), and each point."""

    edges: Array
    scores: Array
    batches: Array
    hard: tuple[bool, bool]
    kinks: list[float]

    @property
    def logs(self) -> Array:
        return np.asarray(log_sum(self.batches, axis=0) - np.log(BATCHES))

    def table(self) -> Table:
        return Table(self.edges, self.logs, self.hard, self.kinks)

    def error(self, power: float, log_prior: Any) -> float:
        """The error in probability of prior × (density ÷ prior)^power, from the scatter and the bias of the batches."""
        logs = power * np.concatenate([self.batches, self.logs[None]]) + (1 - power) * log_prior
        mass = np.exp(logs - logs.max(axis=(1, 2), keepdims=True)) * rule(self.edges)[1]
        mass /= mass.sum(axis=(1, 2), keepdims=True)
        below = np.concatenate([np.cumsum(mass.sum(axis=axis), axis=1) for axis in (1, 2)], axis=1)
        scatter, bias = below[:-1].std(axis=0, ddof=1) / np.sqrt(BATCHES), below[:-1].mean(axis=0) - below[-1]
        return float(np.hypot(scatter, bias).max())


class _Line:
    """The joint log density of one run, as θ moves and the residuals stay."""

    def __init__(self, run: Run, key: Key, unknown: Unknown | None, seed: int) -> None:
        self.run, self.space, self.place = run, Space(run.problem), run.problem.places[key]
        keys = list(dict.fromkeys([*run.problem.places, *(own for test in run.tests for own in test.target.keys)]))
        self.size, self.state = len(keys), run.solution.draws(keys, seed, 0)
        self.others = {own: self.state(own) for own in keys if own not in run.problem.places}
        self.row = self.space.rows[self.place.tree].start + self.place.variable
        self.u = u = np.empty((self.space.size, BLOCK))
        for row, own in enumerate(run.problem.unknowns):
            u[row] = np.clip(own.curve.score(run.solution.unknown_draws(key, own, 0)), -200, 200)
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


def estimate(
    runs: Sequence[Run], key: Key, unknown: Unknown | None, seed: int, ends: Ends, kinks: list[float]
) -> Estimate:
    """The density of a node's x and the score of `unknown`, averaged over runs of equal weight."""
    lines = [_Line(run, key, unknown, seed) for run in runs]
    drawn = np.concatenate([line.u[line.moved] for line in lines], axis=1)
    edges, scores = _edges(drawn[0], ends, kinks), np.zeros(1)
    (x, widths), step = rule(edges), 1.0
    if unknown is not None:
        low, middle, high = np.quantile(drawn[1], [0.001, 0.5, 0.999])
        scores, step = np.linspace(2 * low - middle, 2 * high - middle, _ROWS, retstep=True)
    theta = np.array([np.tile(x, len(scores)), np.repeat(scores, len(x))])[: len(drawn)]
    count = np.clip(_WORK / theta.shape[1] / lines[0].size, _LEAST_DRAWS, BLOCK) / len(lines)
    # The draws of one batch come from walkers of their own, so that the batches are independent.
    size = max(int(count) // BATCHES, 4)
    batches = np.full((BATCHES, theta.shape[1]), LOG_ZERO)
    for line in lines:
        for batch in range(BATCHES):
            draws = np.arange(batch, BLOCK, BATCHES)[:size]
            chunks = np.array_split(theta, -(-theta.shape[1] * len(draws) // _STEP), axis=1)
            logs = np.concatenate([line(chunk, draws) for chunk in chunks])
            logs -= log_sum(logs + np.log(np.tile(widths, len(scores)) * step)[:, None], axis=0)
            batches[batch] = np.logaddexp(batches[batch], log_sum(logs) - np.log(len(draws) * len(lines)))
    hard = bool(edges[0] <= ends[0]), bool(edges[-1] >= ends[1])
    return Estimate(edges, scores, batches.reshape(BATCHES, len(scores), -1), hard, kinks)
