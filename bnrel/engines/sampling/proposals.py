"""Proposals for one problem that are reversible for its own posterior, and the densities that they draw from.

Exact draws are one such proposal, and a Gibbs sweep in a reversible order (`sweeps`) is the other. A step that is
reversible for p, used as a proposal for w · p, is accepted with the chance min(1, w(new) ÷ w(old)): the surrogate
transition method of Liu (Monte Carlo Strategies in Scientific Computing, 2001).
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bnrel.engines.quadrature.outer import Grid
from bnrel.engines.sampling.space import Space
from bnrel.engines.solution import STEPS, Blend, Independent
from bnrel.model.checks import Array


class Proposal(ABC):
    """A step that is reversible for one problem, so that only system tests are left to accept or reject it."""

    exact = False

    @abstractmethod
    def start(self, rng: np.random.Generator, n: int, near: Array | None = None) -> Array:
        """A population from the problem's posterior, or close to it. `near` is one from a similar problem."""

    def scattered(self, rng: np.random.Generator, n: int) -> Array:
        """A population that is cheap to make, and only roughly where the posterior is."""
        return self.start(rng, n)

    def smoothed(self, row: int, scores: Array, rng: np.random.Generator) -> Array:
        """Draws of one unknown's score, without the steps that a lattice leaves in their distribution."""
        return scores

    @abstractmethod
    def advance(self, rng: np.random.Generator, u: Array, tune: bool = False) -> Array:
        """The population one step later. With `tune` the step also learns from it, and is not exactly reversible."""


class ExactDraws(Proposal):
    """Independent draws from an exact solution."""

    exact = True

    def __init__(self, space: Space, solution: Independent) -> None:
        self.space, self.solution = space, solution
        self._stock, self._batch = np.empty((space.size, 0)), 1

    def start(self, rng: np.random.Generator, n: int, near: Array | None = None) -> Array:
        return self._draw(self.solution, rng, n)

    def advance(self, rng: np.random.Generator, u: Array, tune: bool = False) -> Array:
        n = u.shape[1]
        if self._stock.shape[1] < n:
            # Small batches would spend most of their time outside numpy's loops.
            self._stock, self._batch = self._draw(self.solution, rng, n * self._batch), min(2 * self._batch, STEPS)
        fresh, self._stock = self._stock[:, :n], self._stock[:, n:]
        return fresh

    def smoothed(self, row: int, scores: Array, rng: np.random.Generator) -> Array:
        if not isinstance(self.solution, Grid):
            return scores
        axis = self.solution.axes[row]
        return np.asarray(axis.at(axis.place(scores) + rng.random(len(scores)) - 0.5))

    def _draw(self, solution: Independent, rng: np.random.Generator, n: int) -> Array:
        u = np.empty((self.space.size, n))
        if isinstance(solution, Blend):
            picked = rng.choice(len(solution.members), n, p=solution.weights)
            for index in np.unique(picked):
                u[:, picked == index] = self._draw(solution.members[index], rng, int((picked == index).sum()))
            return u
        assert isinstance(solution, Grid)
        rows = solution.pick(rng, n)
        for row, unknown in enumerate(self.space.problem.unknowns):
            # Each component of a mixture prior has a lattice of its own, on the scores of its own support.
            same = solution.problem.unknowns[row].support() == unknown.support()
            u[row] = (solution.scores[row] if same else unknown.curve.score(solution.values[unknown][:, 0]))[rows]
        for index, own in self.space.rows.items():
            for variable, x in solution.trees[index].draw(rng, rows, range(own.stop - own.start)).items():
                u[own.start + variable] = x
        return u


def student(rng: np.random.Generator, n: int) -> Array:
    """Draws of Student's t with two degrees of freedom, whose tails cover those of any posterior."""
    u = np.maximum(rng.random(n), 1e-17)
    return np.asarray((2 * u - 1) / np.sqrt(2 * u * (1 - u)))


def log_student(x: Any, centre: Any, scale: Any) -> Array:
    return np.asarray(-1.5 * np.log(2 + ((x - centre) / scale) ** 2) - np.log(scale))


class SplitStudent(NamedTuple):
    """Student's t with two degrees of freedom, with its own scale on each side of the centre."""

    centre: float = 0.0
    below: float = 1.0
    above: float = 1.0

    @classmethod
    def of(cls, x: Array) -> "SplitStudent":
        low, centre, high = np.sort(x)[[len(x) // 7, len(x) // 2, -len(x) // 7]]
        least = 1e-13 * (1 + abs(centre))
        return cls(centre, max(0.75 * (centre - low), least), max(0.75 * (high - centre), least))

    def propose(self, rng: np.random.Generator, x: Array) -> tuple[Array, Array]:
        """New values, and the log of the Hastings ratio."""
        t = student(rng, len(x))
        new = self.centre + t * np.where(t < 0, self.below, self.above)
        old, fresh = (log_student(y, self.centre, np.where(y < self.centre, self.below, self.above)) for y in (x, new))
        return new, old - fresh


def mode_jump(rng: np.random.Generator, x: Array, modes: Sequence[tuple[Any, Any]]) -> tuple[Array, Array]:
    """New values near any of the modes, whatever its weight, and the log of the Hastings ratio."""
    picked, t = rng.integers(len(modes), size=len(x)), student(rng, len(x))
    new = sum((picked == index) * (centre + scale * t) for index, (centre, scale) in enumerate(modes))
    old, fresh = (np.logaddexp.reduce([log_student(y, *mode) for mode in modes]) for y in (x, new))
    return np.asarray(new), old - fresh


def accepted(rng: np.random.Generator, log_ratio: Array) -> Any:
    """The Metropolis-Hastings decision."""
    return log_ratio > -rng.standard_exponential(len(log_ratio))
