"""One emcee run: its warm-up, and the blocks of draws that it keeps."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bnrel.engines.closed import solve_closed
from bnrel.engines.densities import Part, Prior
from bnrel.engines.panels import LOG_ZERO, log_sum
from bnrel.engines.problem import Problem, Unknown
from bnrel.engines.quadrature.grids import Unresolved
from bnrel.engines.quadrature.search import solve_exact
from bnrel.engines.quadrature.sum_product import FOR_DRAWS
from bnrel.engines.sampling import convergence
from bnrel.engines.sampling.convergence import Diagnostics
from bnrel.engines.sampling.proposals import Fresh, Renewer
from bnrel.engines.sampling.space import Joint, Space
from bnrel.engines.sampling.sweeps import Sweeper
from bnrel.engines.sampling.tilting import Tested, effective_share, fit_tilt
from bnrel.engines.solution import MOST_BLOCKS, STEPS, WALKERS, Independent, Solution, State, stream
from bnrel.engines.system_tests import Terms, Test, with_terms
from bnrel.errors import ModelError, listing
from bnrel.model.checks import Array
from bnrel.model.records import Key, split

Progress = Callable[[str], None]
CHECKED_BLOCKS = 4
_MEMORY = 2**29


def is_closed(problem: Problem) -> bool:
    return not problem.unknowns and all(solve_closed(tree, tree.prior({}), {}) for tree in problem.trees)


class Chain(Solution):
    """Walkers over some problems and the tests that tie them. `exact` holds those solutions that are known."""

    method = "emcee"

    def __init__(
        self,
        problems: Sequence[Problem],
        exact: Sequence[Independent | None],
        tests: Sequence[Test],
        floor: Terms,
        names: tuple[object, ...],
        progress: Progress,
    ) -> None:
        self.joint, self._exact, self._progress = Joint(problems), exact, progress
        self._tested, self._rng = Tested(self.joint, tests, floor), stream(*names)
        self._names = tuple(dict.fromkeys(split(key)[0] for key in self.joint.owner))
        priors = (tree.prior(problem.typical()) for problem in problems for tree in problem.trees)
        self.carried_error = math.hypot(*(prior.carried_error for prior in priors if isinstance(prior, Prior)))
        self._blocks: list[Any] = []
        self._taken: list[float] = []
        with np.errstate(all="ignore"):
            self._warm_up()
        affordable = min(_MEMORY // (4 * STEPS * WALKERS * self.joint.size), 2048 // self._thin)
        self.most_blocks = max(min(MOST_BLOCKS, affordable), 8) if self.diagnostics.converged else CHECKED_BLOCKS

    def _renewer(self, index: int, terms: Terms) -> Renewer | None:
        problem = with_terms(self.joint.spaces[index].problem, terms)
        if any(power < 0 for own in terms.values() for _, power in own) and not is_closed(problem):
            return None
        if (known := self._exact[index]) is not None:
            try:
                return Fresh(self.joint.spaces[index], solve_exact(problem, FOR_DRAWS) if terms else known)
            except Unresolved:
                pass
        return Sweeper(Space(problem))

    def _warm_up(self) -> None:
        import emcee

        from bnrel.engines.sampling.moves import ENSEMBLES, Differential, Leap, Renew

        joint, rng = self.joint, self._rng
        self._progress(f"preparing to sample {listing(self._names, 3)}")
        plain = [renewer for index in range(len(joint.spaces)) if (renewer := self._renewer(index, {}))]
        tilt, strained = fit_tilt(self._tested, plain, self._renewer, rng)
        groups = tilt.logs.reshape(ENSEMBLES, -1)
        shares = np.exp(groups - groups.max(axis=1, keepdims=True))
        picked = [rng.choice(len(own), len(own), p=own / own.sum()) + i * len(own) for i, own in enumerate(shares)]
        fit = effective_share(tilt.logs)
        # Picking a few walkers many times over would leave differential evolution no differences to work with.
        start = tilt.population[:, np.concatenate(picked)] if 0.1 < fit < 0.999 else tilt.population

        leap = Leap(joint, rng, strained)
        leaping = bool(leap.places and self._tested.tests)
        easy = fit > 0.4
        self._moves = {
            Renew(joint, rng, tilt.renewers, tilted=True, partly=False): 0.92 if easy else 0.1 + fit,
            Renew(joint, rng, tilt.renewers, tilted=True, partly=True): 0.0 if easy else 0.3,
            Renew(joint, rng, plain, tilted=False, partly=True): (0.05 if easy else 0.15) * bool(tilt.terms),
            Differential(joint, rng): 0.03 if easy else 0.35,
            leap: 0.3 * leaping,
        }

        def log_prob(coords: Array) -> tuple[Array, Array]:
            return self._tested(coords.T, tilt.terms)

        class Sampler(emcee.EnsembleSampler):  # type: ignore[misc]
            """Takes the two arrays as they are, where emcee would unpack them walker by walker."""

            compute_log_prob = staticmethod(log_prob)

        sampler = Sampler(WALKERS, joint.size, log_prob, moves=list(self._moves.items()), vectorize=True)
        logs, tilts = log_prob(start.T)
        seeded = np.random.RandomState(rng.integers(2**32)).get_state()
        state = emcee.State(np.asfortranarray(start.T), log_prob=logs, blobs=tilts, random_state=seeded)
        self._steps: Iterator[Any] = sampler.sample(state, iterations=None, store=False, skip_initial_state_check=True)
        self._ensembles, self._state = ENSEMBLES, state
        self._settle(
            2 if fit > 0.7 and all(r.exact for r in plain) else 4, min(24 + 4 * len(leap.places), 400) * leaping
        )

    def _run(self, steps: int) -> Array:
        for _ in range(steps):
            self._state = next(self._steps)
        return np.asarray(self._state.coords.T)

    def _settle(self, window: int, first: int) -> None:
        """After `first` steps, run windows of doubling length until the walkers forget where they began one."""
        longest = min(max(2**15 // self.joint.size, 128), 1024)
        self._warm = first
        before = self._run(self._warm).copy()
        while True:
            self._progress(f"warming up {listing(self._names, 3)}: {self._warm} steps")
            after = self._run(window).copy()
            self._warm += window
            self._settled = convergence.forgotten(before, after)
            if self._settled or 2 * window > longest:
                break
            before, window = after, 2 * window
        for move in self._moves:
            move.tuning = False
        self._thin = max(1, int(0.3 * window)) if self._settled else 4
        self._centre, self._scale = convergence.standardiser(self._run(window + 2))
        self._warm += window + 2
        if np.median(self._state.log_prob) <= LOG_ZERO:
            raise ModelError(
                f"The system tests on {listing(self._names)} cannot have happened under the declared values. "
                "Look for a part with a known reliability of 0 or 1, or a test of no length that failed."
            )

    def block(self, index: int) -> Any:
        """Coordinates in standard units, as an array of (coordinates, steps, walkers)."""
        while len(self._blocks) <= index:
            self._progress(f"sampling {listing(self._names, 3)}: block {len(self._blocks) + 1}")
            kept = np.empty((self.joint.size, STEPS, WALKERS), np.float32)
            with np.errstate(all="ignore"):
                for step in range(STEPS):
                    kept[:, step] = (self._run(self._thin) - self._centre) / self._scale
            self._blocks.append(kept)
            self._taken.append(float(np.average([m.rate for m in self._moves], weights=list(self._moves.values()))))
        return self._blocks[index]

    @cached_property
    def diagnostics(self) -> Diagnostics:
        draws = np.concatenate([self.block(index) for index in range(CHECKED_BLOCKS)], axis=1)
        r_hat, ess = convergence.r_hat_and_ess(draws, self._ensembles)
        converged = self._settled and r_hat < convergence.MOST_R_HAT and ess > convergence.LEAST_DRAWS * WALKERS
        taken = float(np.mean(self._taken[:CHECKED_BLOCKS]))
        return Diagnostics(
            self._names, converged, r_hat, ess, draws[0].size, WALKERS, self._ensembles, self._warm, self._thin, taken
        )

    def _coordinates(self, block: int) -> "_Rows":
        return _Rows(self.block(block), self._centre, self._scale)

    def problem_of(self, key: Key) -> Problem:
        return self.joint.spaces[self.joint.owner[key]].problem

    def draws(self, keys: Collection[Key], seed: int, block: int) -> State:
        return self.joint.state(self._coordinates(block))

    def unknown_draws(self, key: Key, unknown: Unknown, block: int) -> Array:
        index = self.joint.owner[key]
        return np.asarray(self.joint.spaces[index].values(self._coordinates(block)[self.joint.slices[index]])[unknown])

    def shares(self, key: Key) -> list[tuple[Part, float]]:
        index = self.joint.owner[key]
        space, found = self.joint.spaces[index], []
        for block in range(CHECKED_BLOCKS):
            u = self._coordinates(block)[self.joint.slices[index]]
            values = space.values(u)
            prior = space.problem.trees[space.problem.places[key].tree].prior(values)
            assert isinstance(prior, Prior)
            each = prior.each(space.node(u, values, key)[0][None, :]).reshape(len(prior.parts), -1)
            found.append(np.exp(each - log_sum(each, axis=0)).mean(axis=1))
        return list(zip(prior.parts, map(float, np.mean(found, axis=0)), strict=True))  # type: ignore[union-attr]


class _Rows:
    """A stored block that turns a row back into coordinates only when it is asked for."""

    def __init__(self, kept: Any, centre: Array, scale: Array) -> None:
        self.kept, self.centre, self.scale = kept, centre, scale

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return _Rows(self.kept[index], self.centre[index], self.scale[index])
        return self.centre[index] + self.scale[index] * self.kept[index].ravel()


class Chains(Solution):
    """One run for each scenario of some averaged factors. Each fills its own columns of every block."""

    method = "emcee"

    def __init__(self, members: Sequence[Chain]) -> None:
        self.members, self.strata = members, len(members)
        self.carried_error = max(member.carried_error for member in members)
        self.most_blocks = min(MOST_BLOCKS, len(members) * min(member.most_blocks for member in members))

    def problem_of(self, key: Key) -> Problem:
        return self.members[0].problem_of(key)

    def _joined(self, each: Sequence[Any], block: int) -> Array:
        count = len(self.members)
        own = (np.broadcast_to(draws, STEPS * WALKERS).reshape(STEPS, count, -1)[:, block % count] for draws in each)
        return np.concatenate(list(own), axis=1).ravel()

    def draws(self, keys: Collection[Key], seed: int, block: int) -> State:
        states = [member.draws(keys, seed, block // len(self.members)) for member in self.members]

        def state(key: Key) -> tuple[Any, Any]:
            x, dispersion = zip(*(own(key) for own in states), strict=True)
            return self._joined(x, block), self._joined(dispersion, block)

        return state

    def unknown_draws(self, key: Key, unknown: Unknown, block: int) -> Array:
        return self._joined([m.unknown_draws(key, unknown, block // len(self.members)) for m in self.members], block)

    def shares(self, key: Key) -> list[tuple[Part, float]]:
        return [(part, share / len(self.members)) for member in self.members for part, share in member.shares(key)]
