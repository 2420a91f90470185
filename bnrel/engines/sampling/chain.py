"""One Markov chain run: its start, its warm-up, and the blocks of draws that it keeps.

emcee's `EnsembleSampler` (Foreman-Mackey, Hogg, Lang and Goodman, 2013) drives the run: it holds the 1,024 walkers and
picks one of our `moves` at random for each step. Every move leaves the posterior invariant, so their mixture does too
(Tierney, Annals of Statistics, 1994). Moves are tuned during warm-up only.
"""

import threading
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bnrel.engines.closed import solve_closed
from bnrel.engines.panels import LOG_ZERO
from bnrel.engines.problem import Problem
from bnrel.engines.quadrature.grids import Unresolved
from bnrel.engines.quadrature.search import solve_exact
from bnrel.engines.quadrature.sum_product import FOR_DRAWS
from bnrel.engines.sampling import convergence
from bnrel.engines.sampling.convergence import ENSEMBLES, Diagnostics, effective_share
from bnrel.engines.sampling.fitting import fit_density
from bnrel.engines.sampling.proposals import ExactDraws, Proposal
from bnrel.engines.sampling.sampler import CHECKED_BLOCKS, Block, JointSampler, Progress, Ticker
from bnrel.engines.sampling.space import Joint, Space
from bnrel.engines.sampling.sweeps import GibbsSweep
from bnrel.engines.sampling.tilting import Tilt, Weight, fit_tilt
from bnrel.engines.solution import STEPS, WALKERS, Independent, stream
from bnrel.engines.system_tests import Terms, Test, with_terms
from bnrel.errors import ModelError, listing
from bnrel.model.checks import Array

_FIRST_SWEEPS = 5


def is_closed(problem: Problem) -> bool:
    return not problem.unknowns and all(solve_closed(tree, tree.prior({}), {}) for tree in problem.trees)


def _resampled(tilt: Tilt, rng: np.random.Generator) -> Array:
    """The population of a tilt, resampled by its weights within each ensemble."""
    # Picking a few walkers many times over would leave differential evolution no differences to work with.
    if not 0.1 < effective_share(tilt.logs) < 0.999:
        return tilt.population
    groups = tilt.logs.reshape(ENSEMBLES, -1)
    shares = np.exp(groups - groups.max(axis=1, keepdims=True))
    picked = [rng.choice(len(own), len(own), p=own / own.sum()) + i * len(own) for i, own in enumerate(shares)]
    return tilt.population[:, np.concatenate(picked)]


class _Run:
    """The walkers and their moves, warmed up. `exact` holds those solutions of the problems that are known."""

    def __init__(
        self, weight: Weight, exact: Sequence[Independent | None], rng: np.random.Generator, tick: Ticker
    ) -> None:
        self._weight, self._exact, self._rng, self._tick = weight, exact, rng, tick
        self.joint, self.blocks = weight.joint, 0
        tick("preparing to sample")
        self.plain = [own for index in range(len(exact)) if (own := self._proposal(index, {}))]
        if not self._by_fit_alone():
            self._by_tilt()

    def _proposal(self, index: int, terms: Terms) -> Proposal | None:
        self._tick()
        problem = with_terms(self.joint.spaces[index].problem, terms)
        if any(power < 0 for own in terms.values() for _, power in own) and not is_closed(problem):
            return None
        if (known := self._exact[index]) is not None:
            try:
                return ExactDraws(self.joint.spaces[index], solve_exact(problem, FOR_DRAWS) if terms else known)
            except Unresolved:
                pass
        return GibbsSweep(Space(problem), self._tick)

    def _by_fit_alone(self) -> bool:
        """Without tests, exact parts or mixture priors, try a fitted density in place of most sweeps."""
        from bnrel.engines.sampling.moves import BlockMove, DifferentialEvolution, IndependenceMove, ModeJump

        joint, rng, plain = self.joint, self._rng, self.plain
        if self._weight.tests or all(own.exact for own in plain) or ModeJump(joint, rng, tails=False).places:
            return False
        rough = np.concatenate([own.scattered(rng, WALKERS) for own in plain])
        if not (fitted := fit_density(self._weight, rough, rng, self._tick)):
            return False
        start = fitted.population
        self.moves = {IndependenceMove(joint, rng, fitted.density): 0.9, DifferentialEvolution(joint, rng): 0.05}
        if not fitted.covers:
            # Sweeps take the walkers into the tails that the fit misses, and later out of them again.
            self.moves[BlockMove(joint, rng, plain, tilted=False, partly=False)] = 0.02
            for own, rows in [*zip(plain, joint.slices, strict=True)] * _FIRST_SWEEPS:
                start[rows] = own.advance(rng, start[rows], tune=True)
        self._start(start, {})
        self._warm_up(4, int(fitted.heaviest / 2) * fitted.covers, longest=16)
        return self.mixed

    def _by_tilt(self) -> None:
        """Set the odds of all the moves by how well a tilt fits the tests."""
        from bnrel.engines.sampling.moves import BlockMove, DifferentialEvolution, IndependenceMove, ModeJump

        joint, rng, weight, plain = self.joint, self._rng, self._weight, self.plain
        exact, jump = all(own.exact for own in plain), ModeJump(joint, rng, tails=False)
        one_mode = not jump.places
        tilt, in_conflict = fit_tilt(weight, plain, self._proposal, rng, self._tick)
        jump = ModeJump(joint, rng, tails=True) if in_conflict else jump
        start, fit = _resampled(tilt, rng), effective_share(tilt.logs)
        easy, jumping = fit > 0.4, bool(jump.places and weight.tests)
        self.moves = {
            BlockMove(joint, rng, tilt.proposals, tilted=True, partly=False): 0.92 if easy else 0.1 + fit,
            BlockMove(joint, rng, tilt.proposals, tilted=True, partly=True): 0.0 if easy else 0.3,
            BlockMove(joint, rng, plain, tilted=False, partly=True): (0.05 if easy else 0.15) * bool(tilt.terms),
            DifferentialEvolution(joint, rng): 0.03 if easy else 0.35,
            jump: 0.3 * jumping,
        }
        first = min(24 + 4 * len(jump.places), 400) * jumping
        hard = one_mode and weight.tests and not (easy and exact)
        if hard and (fitted := fit_density(weight, tilt.population, rng, self._tick)):
            self.moves[IndependenceMove(joint, rng, fitted.density)] = 8.0 if fitted.covers and not jumping else 1.0
            start, first = fitted.population, max(first, int(min(fitted.heaviest / 2, 100)))
        self._start(start, tilt.terms)
        self._warm_up(2 if fit > 0.7 and exact else 4, first, min(max(2**15 // joint.size, 128), 1024))

    def _start(self, start: Array, tilt: Terms) -> None:
        import emcee

        def log_prob(coords: Array) -> tuple[Array, Array]:
            return self._weight(coords.T, tilt)

        class Driver(emcee.EnsembleSampler):  # type: ignore[misc]
            """Takes the two arrays as they are, where emcee would unpack them walker by walker."""

            compute_log_prob = staticmethod(log_prob)

        driver = Driver(WALKERS, self.joint.size, log_prob, moves=list(self.moves.items()), vectorize=True)
        logs, tilts = log_prob(start.T)
        seeded = np.random.RandomState(self._rng.integers(2**32)).get_state()
        self._state = emcee.State(np.asfortranarray(start.T), log_prob=logs, blobs=tilts, random_state=seeded)
        self._steps: Iterator[Any] = driver.sample(
            self._state, iterations=None, store=False, skip_initial_state_check=True
        )

    def _advance(self, steps: int) -> Array:
        for _ in range(steps):
            self._tick()
            self._state = next(self._steps)
        return np.asarray(self._state.coords.T)

    def _warm_up(self, window: int, first: int, longest: int) -> None:
        """After `first` steps, run windows of doubling length until the walkers forget where they began one."""
        self.warm_up = first
        before = self._advance(first).copy()
        while True:
            self._tick("warming up", f"{self.warm_up} steps")
            after = self._advance(window).copy()
            self.warm_up += window
            self.mixed = convergence.decorrelated(before, after)
            if self.mixed or 2 * window > longest:
                break
            before, window = after, 2 * window
        for move in self.moves:
            move.tuning = False
        self.thin = max(1, int(0.3 * window)) if self.mixed else 4
        self._centre, self._scale = convergence.standardiser(self._advance(window + 2))
        self.warm_up += window + 2
        self.possible = bool(np.median(self._state.log_prob) > LOG_ZERO)

    def next_block(self) -> tuple[Block, float]:
        """The next block, and the share of proposals that were accepted."""
        self.blocks += 1
        self._tick("sampling", f"block {self.blocks}")
        kept = np.empty((self.joint.size, STEPS, WALKERS), np.float32)
        for step in range(STEPS):
            kept[:, step] = (self._advance(self.thin) - self._centre) / self._scale
        rate = np.average([move.rate for move in self.moves], weights=list(self.moves.values()))
        return Block(kept, self._centre, self._scale), float(rate)


class Chain(JointSampler):
    """An emcee run over problems that already hold the pseudo-data `implied`, under some tests."""

    method = "emcee"

    def __init__(
        self,
        problems: Sequence[Problem],
        exact: Sequence[Independent | None],
        tests: Sequence[Test],
        implied: Terms,
        seeds: tuple[object, ...],
        progress: Progress,
    ) -> None:
        super().__init__(Joint(problems), seeds, progress)
        self._weight, self._exact = Weight(self.joint, tests, implied), exact
        self._blocks: list[tuple[Block, float]] = []
        self._lock = threading.RLock()
        run = self._begin()
        if not run.possible:
            raise ModelError(
                f"The system tests on {listing(self._names)} cannot have happened under the declared values. "
                "Look for a part with a known reliability of 0 or 1, or a test of no length that failed."
            )
        self._run: _Run | None = run
        self._plain, self._mixed, self._warm_up, self._thin = run.plain, run.mixed, run.warm_up, run.thin
        affordable = max(min(self.most_blocks, 2048 // self._thin), 8)
        self.most_blocks = affordable if self.diagnostics.converged else CHECKED_BLOCKS

    def _begin(self) -> _Run:
        with np.errstate(all="ignore"):
            return _Run(self._weight, self._exact, stream(*self._seeds), self._tick)

    def block(self, index: int) -> Block:
        with self._lock, np.errstate(all="ignore"):
            if index >= len(self._blocks):
                # A run that is interrupted is never put back. The next one starts from the seed, and repeats it.
                run, self._run = self._run, None
                run = run or self._begin()
                while run.blocks <= index:
                    block = run.next_block()
                    if run.blocks > len(self._blocks):
                        self._blocks.append(block)
                self._run = run
            return self._blocks[index][0]

    @cached_property
    def diagnostics(self) -> Diagnostics:
        draws = np.concatenate([self.block(index).kept for index in range(CHECKED_BLOCKS)], axis=1)
        r_hat, ess = convergence.r_hat_and_ess(draws, ENSEMBLES)
        converged = self._mixed and r_hat < convergence.MOST_R_HAT and ess > convergence.LEAST_DRAWS * WALKERS
        taken = float(np.mean([rate for _, rate in self._blocks[:CHECKED_BLOCKS]]))
        return Diagnostics(
            self._names, converged, r_hat, ess, draws[0].size, WALKERS, ENSEMBLES, self._warm_up, self._thin, taken
        )
