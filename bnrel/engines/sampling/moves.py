"""Our moves for emcee. Each is a Metropolis-Hastings step on all walkers at once, and names its method.

The target is w(u) · Π pₖ(uₖ), where pₖ is each problem's own posterior and w is the `Weight` of the system tests.
A walker's `log_prob` is log w alone, and its blob is the log of the tilt g. A move that needs the pₖ adds them itself.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import emcee
import numpy as np

from bnrel.engines.sampling.convergence import ENSEMBLES
from bnrel.engines.sampling.fitting import Mixture, log_ratio
from bnrel.engines.sampling.proposals import Proposal, accepted, mode_jump
from bnrel.engines.sampling.space import Joint, Space
from bnrel.engines.sampling.sweeps import NonCentred
from bnrel.engines.solution import STEPS, WALKERS
from bnrel.model.checks import Array
from bnrel.model.distributions.kernels import NormalKernel

#: How many coordinates are tried in one step of jumps, each by its share of the walkers.
_JUMPS = 16


class _Move(emcee.moves.Move, ABC):  # type: ignore[misc]
    def __init__(self, joint: Joint, rng: np.random.Generator) -> None:
        self.joint, self.rng = joint, rng
        self.tuning = True
        #: The share of proposals accepted at the latest step.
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
        """Accept or reject `new`. `ratio` is the log of the acceptance ratio, but for w and the tilt."""
        logs, tilts = model.compute_log_prob_fn(new.T)
        taken = accepted(self.rng, ratio + logs - state.log_prob[who] - tilted * (tilts - state.blobs[who]))
        _take(state, taken, (new, logs, tilts), who)
        return taken


def _take(state: Any, taken: Any, offered: Sequence[Array], who: Any = slice(None)) -> None:
    for held, new in zip((state.coords.T, state.log_prob, state.blobs), offered, strict=True):
        held[..., who] = np.where(taken, new, held[..., who])


class BlockMove(_Move):
    """Block Metropolis-Hastings: each problem's `Proposal` moves its coordinates, and the tests accept or reject.

    The proposals are reversible for pₖ, or if `tilted` for g · pₖ, so the acceptance ratio is that of w, or of w ÷ g.
    With exact draws this is the independence sampler (Tierney, 1994). With `partly` it moves a random share of the
    problems, tuned so that about 35% of the proposals are accepted.
    """

    def __init__(
        self, joint: Joint, rng: np.random.Generator, proposals: list[Proposal], *, tilted: bool, partly: bool
    ) -> None:
        super().__init__(joint, rng)
        self.proposals, self.tilted, self.partly = proposals, tilted, partly
        self.share = 0.3 if partly else 1.0

    def step(self, model: Any, state: Any) -> Any:
        new, count = state.coords.T.copy(), len(self.proposals)
        for index in self.rng.permutation(count)[: math.ceil(self.share * count)]:
            rows = self.joint.slices[index]
            new[rows] = self.proposals[index].advance(self.rng, new[rows], self.tuning)
        taken = self._offer(model, state, new, 0.0, self.tilted)
        if self.tuning and self.partly:
            self.share = min(max(self.share * math.exp(2 * (taken.mean() - 0.35)), 0.5 / count), 1.0)
        return taken


class IndependenceMove(_Move):
    """Independence Metropolis-Hastings from a fitted density q: the acceptance ratio is that of p ÷ q."""

    def __init__(self, joint: Joint, rng: np.random.Generator, density: Mixture) -> None:
        super().__init__(joint, rng)
        self.density = density
        #: Proposals for the next few steps, made together. They do not depend on where the walkers are.
        self._stock: list[tuple[Array, ...]] = []
        #: Where this move last left the walkers, and log(p ÷ q) there.
        self._left, self._ratio = np.full((joint.size, WALKERS), np.nan), np.zeros(WALKERS)

    def step(self, model: Any, state: Any) -> Any:
        if not self._stock:
            new, log_density = self.density.draw(self.rng, STEPS // 2 * WALKERS)
            logs, tilts = model.compute_log_prob_fn(new.T)
            whole = new, logs, tilts, log_ratio(self.joint, new, logs, log_density)
            self._stock = list(zip(*(np.split(own, STEPS // 2, axis=-1) for own in whole), strict=True))
        u = state.coords.T
        if (moved := (u != self._left).any(axis=0)).any():
            own = u[:, moved]
            self._ratio[moved] = log_ratio(self.joint, own, state.log_prob[moved], self.density.log_density(own))
        *offered, ratio = self._stock.pop()
        taken = accepted(self.rng, ratio - self._ratio)
        _take(state, taken, offered)
        self._left, self._ratio = u.copy(), np.where(taken, ratio, self._ratio)
        return taken


class DifferentialEvolution(_Move):
    """Adds a multiple of the difference between two other walkers of the same ensemble (ter Braak, 2006).

    As in emcee's ``DEMove``, each half of an ensemble moves while the other stands still.
    """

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
            after, before = np.split(self.joint.log_density(np.hstack([new, old])), 2)
            taken[who] = self._offer(model, state, new, after - before, who=who)
        if self.tuning:
            self.stride = min(self.stride * math.exp(taken.mean() - 0.27), 3.0)
        return taken


class ModeJump(_Move):
    """Mode-jumping proposals: one coordinate is drawn anew near places that the parts all but rule out.

    Those are the modes of a mixture prior, whatever their weights. With `tails`, for tests that conflict with the
    parts, they are also the far tails of each variable, since one part alone may be to blame.
    """

    def __init__(self, joint: Joint, rng: np.random.Generator, tails: bool) -> None:
        super().__init__(joint, rng)
        self.places = [(i, *found) for i, space in enumerate(joint.spaces) for found in _jumpers(space, tails)]
        #: How much the jumps from each place have changed the likelihood of the tests.
        self._gains = np.full(len(self.places), 1e-9)

    def _jump(self, space: Space, index: int | None, variable: int, old: Array) -> tuple[Array, Array]:
        moved = old.copy()
        if index is None:
            moved[variable], ratio = mode_jump(self.rng, old[variable], space.problem.unknowns[variable].bulks())
            return moved, ratio
        tree, rows = NonCentred(space.problem.trees[index], space.values(old)), space.rows[index]
        residuals, step = tree.residuals(old[rows]), tree.steps[variable]
        roots = [] if variable else [*tree.prior.modes, *((root.base, root.sd) for root in tree.roots)]
        modes = [((centre - step.base) / step.sd, scale / step.sd) for centre, scale in roots]
        modes += [(0.0, 1.0), (-4.0, 2.0), (4.0, 2.0)]
        residuals[variable], ratio = mode_jump(self.rng, residuals[variable], modes)
        moved[rows] = tree.places(residuals)
        return moved, ratio

    def step(self, model: Any, state: Any) -> Any:
        new, ratio, before = state.coords.T.copy(), np.zeros(WALKERS), state.log_prob.copy()
        odds = 0.5 / len(self.places) + 0.5 * self._gains / self._gains.sum()
        picked = np.tile(self.rng.choice(len(self.places), _JUMPS, p=odds), WALKERS // _JUMPS)
        for choice in np.unique(picked):
            (index, tree, variable), who = self.places[choice], np.flatnonzero(picked == choice)
            space, own = self.joint.spaces[index], new[self.joint.slices[index]]
            moved, hastings = self._jump(space, tree, variable, own[:, who])
            ratio[who] = hastings + space.log_density(moved) - space.log_density(own[:, who])
            own[:, who] = moved
        taken = self._offer(model, state, new, ratio)
        if self.tuning:
            np.add.at(self._gains, picked, np.minimum(np.abs(state.log_prob - before), 10) ** 2)
        return taken


def _jumpers(space: Space, tails: bool) -> Iterator[tuple[int | None, int]]:
    """Each coordinate worth a jump: its tree and its place there, or None and the place of an unknown."""
    problem = space.problem
    yield from ((None, row) for row, unknown in enumerate(problem.unknowns) if len(unknown.prior) > 1)
    typical = problem.typical()
    for index in space.rows:
        tree = NonCentred(problem.trees[index], typical)
        count = int(len(tree.prior.modes) > 1)
        # The hazard of a Beta or a Gamma has no long tail, and the tilt follows it all the way.
        if tails and (problem.unknowns or not tree.closed or isinstance(tree.prior.parts[0].dist, NormalKernel)):
            count = len(tree.tree.variables)
        yield from ((index, variable) for variable in range(count))
