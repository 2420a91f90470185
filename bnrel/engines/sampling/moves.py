"""Our emcee moves, each acting on all walkers at once.

A walker's `log_prob` is its log density relative to the untested problems' own posteriors: the likelihood of the
system tests. Its blob is the log of the tilt.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import emcee
import numpy as np

from bnrel.engines.sampling.proposals import Renewer, accepted, leap
from bnrel.engines.sampling.space import Joint, Space
from bnrel.engines.sampling.sweeps import Frame
from bnrel.engines.solution import WALKERS
from bnrel.model.checks import Array
from bnrel.model.distributions.kernels import NormalKernel

ENSEMBLES = 4
#: How many coordinates are tried in one step of leaps, each by its share of the walkers.
_LEAPS = 16


class _Move(emcee.moves.Move, ABC):  # type: ignore[misc]
    def __init__(self, joint: Joint, rng: np.random.Generator) -> None:
        self.joint, self.rng = joint, rng
        self.tuning = True
        #: The share of proposals taken at the latest step.
        self.rate = 1.0

    def propose(self, model: Any, state: Any) -> tuple[Any, Any]:
        taken = self.step(model, state)
        self.rate = float(taken.mean())
        return state, taken

    @abstractmethod
    def step(self, model: Any, state: Any) -> Any:
        """Move the walkers of `state` in place, and say which of them moved."""

    def _offer(
        self, model: Any, state: Any, new: Array, ratio: Any, tilted: bool = False, who: Any = slice(None)
    ) -> Any:
        logs, tilts = model.compute_log_prob_fn(new.T)
        taken = accepted(self.rng, ratio + logs - state.log_prob[who] - tilted * (tilts - state.blobs[who]))
        for held, offered in ((state.coords.T, new), (state.log_prob, logs), (state.blobs, tilts)):
            held[..., who] = np.where(taken, offered, held[..., who])
        return taken


class Renew(_Move):
    """Renews all the problems, or with `partly` a random share of them that is tuned to be taken often."""

    def __init__(
        self, joint: Joint, rng: np.random.Generator, renewers: list[Renewer], *, tilted: bool, partly: bool
    ) -> None:
        super().__init__(joint, rng)
        self.renewers, self.tilted, self.partly = renewers, tilted, partly
        self.share = 0.3 if partly else 1.0

    def step(self, model: Any, state: Any) -> Any:
        new, count = state.coords.T.copy(), len(self.renewers)
        for index in self.rng.permutation(count)[: math.ceil(self.share * count)]:
            rows = self.joint.slices[index]
            new[rows] = self.renewers[index].advance(self.rng, new[rows], self.tuning)
        taken = self._offer(model, state, new, 0.0, self.tilted)
        if self.tuning and self.partly:
            self.share = min(max(self.share * math.exp(2 * (taken.mean() - 0.35)), 0.5 / count), 1.0)
        return taken


class Differential(_Move):
    """Ter Braak's differential evolution, as in emcee's ``DEMove``, within each of the ensembles."""

    stride = 1.0

    def step(self, model: Any, state: Any) -> Any:
        rng, u, size = self.rng, state.coords.T, WALKERS // ENSEMBLES
        taken = np.zeros(WALKERS, bool)
        for half in (0, 1):
            who = np.arange(half, WALKERS, 2)
            first, second = who - who % size + 1 - half + 2 * rng.integers(size // 2, size=(2, len(who)))
            scale = self.stride * 1.7 / math.sqrt(len(u)) * np.exp(rng.uniform(-1.5, 1, len(who)))
            old = u[:, who]
            new = old + np.where(rng.random(len(who)) < 0.05, 1.0, scale) * (u[:, first] - u[:, second])
            taken[who] = self._offer(
                model, state, new, self.joint.log_density(new) - self.joint.log_density(old), who=who
            )
        if self.tuning:
            self.stride = min(self.stride * math.exp(taken.mean() - 0.27), 3.0)
        return taken


class Leap(_Move):
    """Tries places that the parts all but rule out, and that system tests may yet pick.

    Those are the modes of a mixture prior, whatever their weights. If the tests are `strained`, they are also the far
    tail of each variable, since one part alone may be to blame.
    """

    def __init__(self, joint: Joint, rng: np.random.Generator, strained: bool) -> None:
        super().__init__(joint, rng)
        self.places = [(i, *found) for i, space in enumerate(joint.spaces) for found in _leapers(space, strained)]
        #: How much the leaps from each place have changed the likelihood of the tests.
        self._gains = np.full(len(self.places), 1e-9)

    def _leap(self, space: Space, tree: int | None, variable: int, old: Array) -> tuple[Array, Array]:
        moved = old.copy()
        if tree is None:
            moved[variable], ratio = leap(self.rng, old[variable], space.problem.unknowns[variable].bulks())
            return moved, ratio
        frame, rows = Frame(space.problem.trees[tree], space.values(old)), space.rows[tree]
        measures, step = frame.measures(old[rows]), frame.steps[variable]
        roots = [] if variable else [*frame.prior.modes, *((root.base, root.sd) for root in frame.roots)]
        modes = [((centre - step.base) / step.sd, scale / step.sd) for centre, scale in roots]
        measures[variable], ratio = leap(self.rng, measures[variable], [*modes, (0.0, 1.0), (-4.0, 2.0), (4.0, 2.0)])
        moved[rows] = frame.places(measures)
        return moved, ratio

    def step(self, model: Any, state: Any) -> Any:
        new, ratio, before = state.coords.T.copy(), np.zeros(WALKERS), state.log_prob.copy()
        odds = 0.5 / len(self.places) + 0.5 * self._gains / self._gains.sum()
        picked = np.tile(self.rng.choice(len(self.places), _LEAPS, p=odds), WALKERS // _LEAPS)
        for choice in np.unique(picked):
            (index, tree, variable), who = self.places[choice], np.flatnonzero(picked == choice)
            space, own = self.joint.spaces[index], new[self.joint.slices[index]]
            moved, hastings = self._leap(space, tree, variable, own[:, who])
            ratio[who] = hastings + space.log_density(moved) - space.log_density(own[:, who])
            own[:, who] = moved
        taken = self._offer(model, state, new, ratio)
        if self.tuning:
            np.add.at(self._gains, picked, np.minimum(np.abs(state.log_prob - before), 10) ** 2)
        return taken


def _leapers(space: Space, strained: bool) -> Iterator[tuple[int | None, int]]:
    """Each coordinate worth a leap: its tree and its place there, or None and the place of an unknown."""
    problem = space.problem
    yield from ((None, row) for row, unknown in enumerate(problem.unknowns) if len(unknown.prior) > 1)
    for index in space.rows:
        frame = Frame(problem.trees[index], problem.typical())
        count = int(len(frame.prior.modes) > 1)
        # The hazard of a Beta or a Gamma has no long tail, and the tilt follows it all the way.
        if strained and (problem.unknowns or not frame.closed or isinstance(frame.prior.parts[0].dist, NormalKernel)):
            count = len(frame.tree.variables)
        yield from ((index, variable) for variable in range(count))
