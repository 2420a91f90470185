"""The arithmetic of k-of-n votes among independent parts.

Among n like units the chance is the incomplete beta function I_r(k, n − k + 1). Among unlike ones it is the tail of
the Poisson binomial distribution, by the usual recursion on the count (Barlow and Heidtmann, 1984).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bnrel.logic.arithmetic.steps import Pair, Slope, Step, chunks, flatten
from bnrel.model.checks import Array


@dataclass(frozen=True)
class Binomial(Step):
    """At least `k` of `n` units, each like the one input."""

    k: int
    n: int

    def value(self, *inputs: Pair) -> Pair:
        from scipy.special import betainc

        ((r, q),) = inputs
        a, b = self.k, self.n - self.k + 1
        # Compute the tail away from the mean. It is at most about 0.63, so its complement loses nothing.
        unlikely = r * (a + b) < a
        tail = betainc(np.where(unlikely, a, b), np.where(unlikely, b, a), np.where(unlikely, r, q))
        return np.where(unlikely, tail, 1 - tail), np.where(unlikely, 1 - tail, tail)

    def slopes(self, *inputs: Pair) -> Sequence[Slope]:
        from scipy.special import betaln, xlogy

        ((r, q),) = inputs
        a, b = self.k, self.n - self.k + 1
        return (np.exp(xlogy(a - 1, r) + xlogy(b - 1, q) - betaln(a, b)),)


@dataclass(frozen=True)
class Tally(Step):
    """Part of a vote of `k` of `n` unlike inputs, or, if it is both `first` and `last`, all of it.

    It counts successes or failures, whichever decide the vote sooner. A tally that is not the last returns the
    chance of each undecided count and the chance that the vote is decided; the next takes that as its first input.
    """

    k: int
    n: int
    first: bool = True
    last: bool = True

    @property
    def width(self) -> int:
        """How many counted events decide the vote."""
        return min(self.k, self.n - self.k + 1)

    def _turned(self, pair: Pair) -> Pair:
        """`pair` with the counted event first; and the reverse."""
        return pair if self.width == self.k else (pair[1], pair[0])

    def value(self, *inputs: Pair) -> Pair:
        before, done = (np.eye(1, self.width)[0], np.zeros(())) if self.first else inputs[0]
        shape, parts = flatten(inputs if self.first else inputs[1:], done.shape)
        before = np.broadcast_to(before, (*shape, self.width)).reshape(-1, self.width)
        after = np.empty(before.shape)
        done = np.broadcast_to(done, shape).flatten()
        for some in chunks(shape, self.width, self.width):
            counts = before[some].T.copy()
            for part in parts:
                event, other = self._turned(part)
                done[some] += _count(counts, event[some], other[some])
            after[some] = counts.T
        if self.last:
            return self._turned((done.reshape(shape), after.sum(axis=1).reshape(shape)))
        return after.reshape(*shape, self.width), done.reshape(shape)

    def slopes(self, *inputs: Pair) -> Sequence[Slope]:
        # An input decides the vote when the others fall exactly one event short.
        shape, flat = flatten(inputs)
        parts = [self._turned(part) for part in flat]
        result = np.empty((self.n, math.prod(shape)))
        stride = math.isqrt(self.n)  # Only one count in so many is kept; those between are made again when needed.
        for some in chunks(shape, self.width, 2 * self.width * stride):
            events = [(event[some], other[some]) for event, other in parts]
            later = np.zeros((self.width, some.stop - some.start))
            later[0] = 1
            for block, start in reversed(list(enumerate(_before_each(later, events, stride)))):
                first = block * stride
                for i, earlier in reversed(list(enumerate(_before_each(start, events[first : first + stride]), first))):
                    result[i, some] = np.einsum("ij,ij->j", earlier, later[::-1])
                    _count(later, *events[i])
        return list(result.reshape(self.n, *shape))


def _before_each(start: Array, events: Sequence[Pair], stride: int = 1) -> list[Array]:
    """The chances of each count before every `stride`-th of `events`, going on from `start`."""
    counts = start.copy()
    result = []
    for i, event in enumerate(events):
        if i % stride == 0:
            result.append(counts.copy())
        _count(counts, *event)
    return result


def _count(counts: Array, event: Array, other: Array) -> Array:
    """Add one part to the chances of each count, in place. Return the chance of passing the last count."""
    raised = counts * event
    counts *= other
    counts[1:] += raised[:-1]
    passed: Array = raised[-1]
    return passed
