"""Importance resampling of exact draws, for system tests that say little beside the parts' own data.

Each candidate u is drawn from the parts' exact posteriors, so its importance weight is the likelihood L(u) of the
tests. It is kept ⌊L(u) ÷ c + U⌋ times, with U uniform and c a constant. That number has the mean L(u) ÷ c, so the
kept draws follow the posterior exactly, and there is nothing to warm up. This is the self-regenerative sampler of Sahu
and Zhigljavsky (Bernoulli, 2003). Copies of one candidate follow each other down the columns of a block, where
the standard error sees them. The few that spill into the next column make it low by at most a few per cent.
"""

import math
from collections.abc import Sequence

import numpy as np

from bnrel.engines.sampling.convergence import Diagnostics, effective_share, standardiser
from bnrel.engines.sampling.proposals import ExactDraws
from bnrel.engines.sampling.sampler import Block, JointSampler, Progress
from bnrel.engines.sampling.space import Joint, finite
from bnrel.engines.solution import BLOCK, STEPS, WALKERS, Independent, stream
from bnrel.engines.system_tests import Test
from bnrel.model.checks import Array

#: The least effective sample size, as a share of the candidates.
_LEAST_SHARE = 0.4
#: The least mean of L over its highest possible value. Then no region that the draws miss can hold much weight.
_LEAST_MEAN = 0.02
_PILOT = 2 * WALKERS


class Resampler(JointSampler):
    """The resampled draws of problems that each have an `exact` solution. Use it only if it is `sound`."""

    method = "monte carlo"

    def __init__(
        self,
        joint: Joint,
        exact: Sequence[Independent],
        tests: Sequence[Test],
        seeds: tuple[object, ...],
        progress: Progress,
    ) -> None:
        super().__init__(joint, seeds, progress)
        self._plain, self._tests = [ExactDraws(*pair) for pair in zip(joint.spaces, exact, strict=True)], tests
        self._blocks: dict[int, Block] = {}
        self._tick("preparing to sample")
        u, logs = self._candidates(stream(*seeds, "pilot"), _PILOT)
        self._centre, self._scale = standardiser(u[:, :WALKERS])
        weights, self._share = np.exp(logs), effective_share(logs)
        self.sound = bool(weights.mean() >= _LEAST_MEAN and self._share >= _LEAST_SHARE)
        # On average a candidate is kept once; less often if the best would then be kept more than three times.
        self._unit = max(weights.mean(), np.quantile(weights, 0.995) / 3, 1e-300)
        self._yield = float(weights.mean() / self._unit)

    def _candidates(self, rng: np.random.Generator, n: int) -> tuple[Array, Array]:
        """`n` draws, and for each the log of L over its highest possible value."""
        u = np.empty((self.joint.size, n))
        with np.errstate(all="ignore"):
            for proposal, rows in zip(self._plain, self.joint.slices, strict=True):
                self._tick()
                u[rows] = proposal.start(rng, n)
            state = self.joint.state(u)
            return u, finite(sum((test.log_likelihood(state) - test.highest for test in self._tests), np.zeros(n)))

    def block(self, index: int) -> Block:
        if index not in self._blocks:
            self._tick("sampling", f"block {index + 1}")
            rng, kept, missing = stream(*self._seeds, index), [], BLOCK
            while missing:
                u, logs = self._candidates(rng, math.ceil(1.03 * missing / self._yield) + 32)
                copies = (np.exp(logs) / self._unit + rng.random(len(logs))).astype(int)
                picked = np.repeat(np.arange(len(logs)), copies)[:missing]
                u -= self._centre
                u /= self._scale
                kept.append(u.astype(np.float32).take(picked, axis=1))
                missing -= len(picked)
            by_column = (np.hstack(kept) if kept[1:] else kept[0]).reshape(-1, WALKERS, STEPS)
            self._blocks[index] = Block(by_column.transpose(0, 2, 1), self._centre, self._scale)
        return self._blocks[index]

    @property
    def diagnostics(self) -> Diagnostics:
        return Diagnostics(self._names, True, 1.0, self._share * _PILOT, _PILOT, 0, 0, 0, 1, self._yield, self.method)
