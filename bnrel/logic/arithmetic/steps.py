"""The arithmetic of independent parts, on pairs of reliability and unreliability.

Both halves of a pair are sums of products, so each keeps its relative precision however small it is.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bnrel.model.checks import Array
from bnrel.model.structures import Group

Pair = tuple[Array, Array]
Slope = Array | float
#: Takes a device and its phases; or a group whose common cause is uncertain, and how many units an event fails.
LeafValues = Callable[[Any, tuple[int, ...]], Pair]

CACHED_CELLS = 32_768
"""About how many numbers to work on at a time, so that they stay in the processor's cache."""

KEPT_CELLS = 4_000_000
"""The most numbers in one working table."""


class Step:
    """One operation of a program."""

    def value(self, *inputs: Pair) -> Pair:
        """The reliability and unreliability of the result."""
        raise NotImplementedError

    def slopes(self, *inputs: Pair) -> Sequence[Slope]:
        """The derivative of the result's reliability by that of each input."""
        raise NotImplementedError


Row = tuple[Step, tuple[int, ...]]
"""A step and the numbers of its inputs."""


@dataclass(frozen=True)
class Leaf(Step):
    """One unit of a design, through some phases. The caller supplies its value."""

    device: str
    phases: tuple[int, ...]


@dataclass(frozen=True)
class Share(Step):
    """The share of a unit's unreliability in an event that fails `size` units, and the rest; from the caller."""

    group: Group
    size: int


@dataclass(frozen=True)
class Certain(Step):
    """Something that always works, or never."""

    works: bool

    def value(self, *inputs: Pair) -> Pair:
        return np.array(float(self.works)), np.array(float(not self.works))


@dataclass(frozen=True)
class Both(Step):
    """Two parts in series."""

    def value(self, *inputs: Pair) -> Pair:
        (r1, q1), (r2, q2) = inputs
        return r1 * r2, q1 + r1 * q2

    def slopes(self, *inputs: Pair) -> Sequence[Slope]:
        return inputs[1][0], inputs[0][0]


@dataclass(frozen=True)
class Either(Step):
    """Two parts in parallel."""

    def value(self, *inputs: Pair) -> Pair:
        (r1, q1), (r2, q2) = inputs
        return r1 + q1 * r2, q1 * q2

    def slopes(self, *inputs: Pair) -> Sequence[Slope]:
        return inputs[1][1], inputs[0][1]


@dataclass(frozen=True)
class Portion(Step):
    """An event that has `share` of its input's unreliability. `rest` is 1 - `share`, with its own digits."""

    share: float
    rest: float

    def value(self, *inputs: Pair) -> Pair:
        ((r, q),) = inputs
        return r + self.rest * q, self.share * q

    def slopes(self, *inputs: Pair) -> Sequence[Slope]:
        return (self.share,)


@dataclass(frozen=True)
class Split(Step):
    """A `Portion` of the first input, whose share is the second."""

    def value(self, *inputs: Pair) -> Pair:
        (r, q), (share, rest) = inputs
        return r + rest * q, share * q

    def slopes(self, *inputs: Pair) -> Sequence[Slope]:
        return inputs[1][0], 0.0


@dataclass(frozen=True)
class Powered(Step):
    """An event whose reliability is that of the first input, to the power of the share that `step` would take."""

    step: Portion | Split

    def value(self, *inputs: Pair) -> Pair:
        (r, q), share = inputs[0], self.step.share if isinstance(self.step, Portion) else inputs[1][0]
        log = share * np.where(q < 0.5, np.log1p(-q), np.log(np.maximum(r, 5e-324)))
        # A reliability too small to hold is taken as 0, which can only shorten a life.
        log = np.where((r == 0) & (share > 0), -np.inf, log)
        return np.exp(log), -np.expm1(log)


@dataclass(frozen=True)
class Overlap(Step):
    """Either of two events, from each of them and from both together.

    The subtraction can lose digits, so the result is held within the bounds for events that rise together.
    """

    def value(self, *inputs: Pair) -> Pair:
        (_, first), (_, second), (_, either) = inputs
        both = np.clip(first + second - either, first * second, np.minimum(first, second))
        return 1 - both, both


@dataclass(frozen=True)
class Balanced(Step):
    """Its input, with the larger half made anew from the smaller. Else rounding would multiply in units of units."""

    def value(self, *inputs: Pair) -> Pair:
        ((r, q),) = inputs
        reliable = q < r
        return np.where(reliable, 1 - q, r), np.where(reliable, q, 1 - r)

    def slopes(self, *inputs: Pair) -> Sequence[Slope]:
        return (1.0,)


@dataclass(frozen=True)
class Onward(Step):
    """Survival to a later time (the second input), given survival to an earlier one (the first).

    The subtraction is harmless. Its error is a rounding of the chance to have failed by the later time (or to have
    survived the earlier), and a unit that fails sooner never helps, so that is a rounding of the whole answer too.
    """

    def value(self, *inputs: Pair) -> Pair:
        (r1, q1), (r2, q2) = inputs
        lost = np.clip(np.where(r1 > 0.5, q2 - q1, r1 - r2), 0, r1)
        alive = r1 > 0
        scale = np.where(alive, r1, 1)
        return np.minimum(r2, r1) / scale, np.where(alive, lost / scale, 1.0)


@dataclass(frozen=True)
class Cases(Step):
    """The second input where the first works, else the third."""

    def value(self, *inputs: Pair) -> Pair:
        (r, q), high, low = inputs
        return r * high[0] + q * low[0], r * high[1] + q * low[1]

    def slopes(self, *inputs: Pair) -> Sequence[Slope]:
        (r, q), high, low = inputs
        return gap(high, low), r, q


def gap(high: Pair, low: Pair) -> Array:
    """How much more reliable `high` is than `low`, taken from the side that has more digits."""
    return np.maximum(np.where(high[0] < 0.5, high[0] - low[0], low[1] - high[1]), 0)


def flatten(inputs: Sequence[Pair], *shapes: tuple[int, ...]) -> tuple[tuple[int, ...], list[Pair]]:
    """The shape that `inputs` and `shapes` broadcast to, and the inputs at that size in one dimension."""
    shape = np.broadcast_shapes(*shapes, *{np.shape(half) for pair in inputs for half in pair})

    def flat(half: Array) -> Array:
        return (half if np.shape(half) == shape else np.broadcast_to(half, shape)).reshape(-1)

    return shape, [(flat(r), flat(q)) for r, q in inputs]


def chunks(shape: tuple[int, ...], active: int, kept: int) -> Iterator[slice]:
    """Slices of the flattened draws, for a table of `kept` rows of which `active` are worked on at a time."""
    size = math.prod(shape)
    length = max(1, min(max(CACHED_CELLS // active, 128), KEPT_CELLS // kept))
    return (slice(start, min(start + length, size)) for start in range(0, size, length))
