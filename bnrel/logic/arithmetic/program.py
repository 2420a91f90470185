"""The arithmetic of a whole structure as a graph of steps, run forwards for values and backwards for slopes."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from bnrel.logic.arithmetic.runs import Run, in_runs
from bnrel.logic.arithmetic.steps import Both, Either, Leaf, LeafValues, Pair, Row, Share, Slope, Step
from bnrel.logic.arithmetic.votes import Binomial, Tally
from bnrel.logic.limits import Budget
from bnrel.model.structures import bottom_up

_BATCH = 64  # Inputs of a large vote that are held at one time.
_FEW = 8  # Up to this many like units, counting is quicker than the incomplete beta function.


class Program:
    """Steps and their inputs, by number. A number stands for a probability, so equal sums are done once."""

    def __init__(self, budget: Budget) -> None:
        self.rows: list[Row] = []
        self._numbers: dict[Row, int] = {}
        self._retimed: dict[tuple[int, tuple[int, ...]], int] = {}
        self._budget = budget

    def add(self, step: Step, *inputs: int) -> int:
        """The number of `step` applied to `inputs`."""
        number = self._numbers.setdefault((step, inputs), len(self.rows))
        if number == len(self.rows):
            self.rows.append((step, inputs))
            if isinstance(step, Tally):
                self._budget.counts.spend(step.width * len(inputs))
        return number

    def vote(self, k: int, inputs: Sequence[int]) -> int:
        """At least `k` of some independent parts. A number that repeats stands for separate, like parts."""
        n, times = len(inputs), Counter(inputs)
        if k in (1, n):
            step = Both() if k == n else Either()
            result, *others = (self._repeat(step, number, count) for number, count in times.items())
            for other in others:
                result = self.add(step, result, other)
            return result
        if len(times) == 1 and n > _FEW:
            return self.add(Binomial(k, n), inputs[0])
        return self.add(Tally(k, n), *inputs)

    def _repeat(self, step: Step, number: int, count: int) -> int:
        result = number
        for bit in f"{count:b}"[1:]:
            result = self.add(step, result, result)
            if bit == "1":
                result = self.add(step, result, number)
        return result

    def retime(self, root: int, phases: tuple[int, ...]) -> int:
        """The same sum as `root`, with every unit exposed through `phases`."""
        done = self._retimed
        for number in bottom_up([root], lambda number: () if (number, phases) in done else self.rows[number][1]):
            if (number, phases) not in done:
                step, inputs = self.rows[number]
                step = Leaf(step.device, phases) if isinstance(step, Leaf) else step
                done[number, phases] = self.add(step, *(done[i, phases] for i in inputs))
        return done[root, phases]


class Schedule:
    """The steps that one result needs, in an order that holds few arrays at a time.

    If `batched`, the steps are regrouped for speed and room, and give no slopes.
    """

    def __init__(self, rows: Sequence[Row], root: int, *, batched: bool) -> None:
        needed = {number: rows[number] for number in bottom_up([root], lambda number: rows[number][1])}
        if batched:
            needed = in_runs(_in_batches(needed, len(rows)))
        # Do first the input that needs the most room, while nothing else is waiting (Sethi and Ullman's rule).
        room: dict[int, int] = {}
        turns: dict[int, list[int]] = {}
        for number, (_, inputs) in needed.items():
            turns[number] = sorted(inputs, key=lambda i: -room[i])
            room[number] = max((room[i] + waiting for waiting, i in enumerate(turns[number])), default=1)
        place = {number: i for i, number in enumerate(bottom_up([root], turns.__getitem__))}
        last_use = {i: number for number in place for i in needed[number][1]}
        self._lines = [
            (
                needed[number][0],
                [place[i] for i in needed[number][1]],
                [place[i] for i in needed[number][1] if last_use[i] == number],
            )
            for number in place
        ]
        steps = (each for step, _, _ in self._lines for each in (step.leaves if isinstance(step, Run) else [step]))
        self.leaves = tuple((step.device, step.phases) for step in steps if isinstance(step, Leaf))
        self.groups = tuple(dict.fromkeys(step.group for step, _, _ in self._lines if isinstance(step, Share)))

    def run(self, leaf: LeafValues, slopes: list[Sequence[Slope]] | None = None) -> Pair:
        """The result. The slopes of each step are added to `slopes`, if that is given."""
        values: dict[int, Pair] = {}
        for place, (step, inputs, dead) in enumerate(self._lines):
            if isinstance(step, Leaf):
                values[place] = leaf(step.device, step.phases)
            elif isinstance(step, Share):
                values[place] = leaf(step.group, (step.size,))
            elif isinstance(step, Run):
                values[place] = step.fold(leaf, *[values[i] for i in inputs])
            else:
                values[place] = step.value(*[values[i] for i in inputs])
            if slopes is not None:
                slopes.append(step.slopes(*[values[i] for i in inputs]) if inputs else ())
            for i in dead:
                values.pop(i, None)
        r, q = values.popitem()[1]
        return np.asarray(np.minimum(r, 1.0)), np.asarray(np.minimum(q, 1.0))

    def gradient(self, leaf: LeafValues) -> tuple[tuple[int, ...], dict[Leaf, Slope]]:
        """The shape of the result, and the derivative of its reliability by that of each leaf."""
        slopes: list[Sequence[Slope]] = []
        shape = self.run(leaf, slopes)[0].shape
        weights: dict[int, Slope] = {len(self._lines) - 1: 1.0}
        result = {}
        for place, (step, inputs, _) in reversed(list(enumerate(self._lines))):
            weight = weights.pop(place)
            for i, slope in zip(inputs, slopes.pop(), strict=True):
                weights[i] = weights[i] + weight * slope if i in weights else weight * slope
            if isinstance(step, Leaf):
                result[step] = weight
        return shape, result


def _in_batches(rows: dict[int, Row], spare: int) -> dict[int, Row]:
    """`rows`, with each large vote as a chain of small ones. Numbers from `spare` up are free."""
    result: dict[int, Row] = {}
    for number, (step, inputs) in rows.items():
        if not isinstance(step, Tally):
            result[number] = step, inputs
            continue
        previous: tuple[int, ...] = ()
        for start in range(0, step.n, _BATCH):
            last = start + _BATCH >= step.n
            link = Tally(step.k, step.n, first=not start, last=last)
            result[number if last else spare] = link, previous + inputs[start : start + _BATCH]
            previous, spare = (spare,), spare + 1
    return result
