"""What the samplers share: draws kept in blocks, and progress.

A block is `STEPS` rows of `WALKERS` columns. Draws in one column may be correlated, and those in different columns are
not, so the scatter between columns gives the Monte Carlo error of any answer (the method of batch means).
"""

import math
import time
from abc import abstractmethod
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from bnrel.engines.densities import Part, Prior
from bnrel.engines.panels import log_sum
from bnrel.engines.problem import Problem, Unknown
from bnrel.engines.sampling.convergence import Diagnostics
from bnrel.engines.sampling.proposals import Proposal
from bnrel.engines.sampling.space import Joint
from bnrel.engines.solution import BLOCK, MOST_BLOCKS, STEPS, WALKERS, Solution, State, least_exact, stream
from bnrel.errors import listing
from bnrel.model.checks import Array
from bnrel.model.records import Key, split

Progress = Callable[[str], None]
CHECKED_BLOCKS = 4
_MEMORY = 2**29


class Ticker:
    """Tells `progress` what is going on: at once when that changes, and again every so often while it lasts."""

    def __init__(self, progress: Progress, names: Sequence[str]) -> None:
        self._progress, self._names = progress, listing(names, 3)
        self._text, self._due = "", 0.0

    def __call__(self, doing: str = "", count: str = "") -> None:
        if doing:
            self._text = f"{doing} {self._names}{': ' * bool(count)}{count}"
        if doing or time.monotonic() > self._due:
            self._progress(self._text)
            self._due = time.monotonic() + 0.25


class Block(NamedTuple):
    """Coordinates in standard units and single precision. A row is turned back only when it is asked for."""

    kept: Any
    centre: Array
    scale: Array

    def __getitem__(self, index: int | slice) -> Any:  # type: ignore[override]
        if isinstance(index, slice):
            return Block(self.kept[index], self.centre[index], self.scale[index])
        return self.centre[index] + self.scale[index] * self.kept[index].ravel()


class Sampler(Solution):
    """A posterior that is known only through its draws."""

    @abstractmethod
    def unknown_draws(self, key: Key, unknown: Unknown, block: int) -> Array:
        """One block of draws of a shared unknown of the problem that holds `key`."""

    @abstractmethod
    def reports(self) -> list[Diagnostics]:
        """How each run went."""


class JointSampler(Sampler):
    """One run over the coordinates of some problems. `seeds` names its stream of random numbers."""

    #: For each problem, a proposal that knows nothing of the tests.
    _plain: Sequence[Proposal]

    def __init__(self, joint: Joint, seeds: tuple[object, ...], progress: Progress) -> None:
        self.joint, self._seeds = joint, seeds
        self._names = tuple(dict.fromkeys(split(key)[0] for key in joint.owner))
        self._tick = Ticker(progress, self._names)
        problems = [space.problem for space in joint.spaces]
        priors = (tree.prior(problem.typical()) for problem in problems for tree in problem.trees)
        self.carried_error = math.hypot(*(prior.carried_error for prior in priors if isinstance(prior, Prior)))
        self.most_blocks = max(min(MOST_BLOCKS, _MEMORY // (4 * BLOCK * joint.size)), 8)

    @abstractmethod
    def block(self, index: int) -> Block:
        """The draws of one block, as (coordinates, steps, walkers)."""

    @property
    @abstractmethod
    def diagnostics(self) -> Diagnostics:
        """How the run went."""

    def reports(self) -> list[Diagnostics]:
        return [self.diagnostics]

    def problem_of(self, key: Key) -> Problem:
        return self.joint.spaces[self.joint.index_of(key)].problem

    def draws(self, keys: Collection[Key], seed: int, block: int) -> State:
        return self.joint.state(self.block(block))

    def unknown_draws(self, key: Key, unknown: Unknown, block: int) -> Array:
        index = self.joint.index_of(key)
        row = self.problem_of(key).unknowns.index(unknown)
        scores = self.block(block)[self.joint.slices[index]][row]
        return np.asarray(unknown.value(self._plain[index].smoothed(row, scores, stream(*self._seeds, block, row))))

    def shares(self, key: Key) -> list[tuple[Part, float]]:
        index = self.joint.index_of(key)
        space, found = self.joint.spaces[index], []
        for block in range(CHECKED_BLOCKS):
            u = self.block(block)[self.joint.slices[index]]
            values = space.values(u)
            prior = space.problem.trees[space.problem.places[key].tree].prior(values)
            assert isinstance(prior, Prior)
            each = prior.each(space.node(u, values, key)[0][None, :]).reshape(len(prior.parts), -1)
            found.append(np.exp(each - log_sum(each, axis=0)).mean(axis=1))
        return list(zip(prior.parts, map(float, np.mean(found, axis=0)), strict=True))  # type: ignore[union-attr]


class Stratified(Sampler):
    """One run for each stratum of some averaged factors. Each fills its own columns of every block."""

    def __init__(self, members: Sequence[Sampler]) -> None:
        self.members, self.strata = members, len(members)
        self.method = least_exact(member.method for member in members)
        self.carried_error = max(member.carried_error for member in members)
        self.most_blocks = min(MOST_BLOCKS, len(members) * min(member.most_blocks for member in members))

    def reports(self) -> list[Diagnostics]:
        return [report for member in self.members for report in member.reports()]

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
