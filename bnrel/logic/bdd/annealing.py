"""Improving an order of the variables by trial and error, against a cheap estimate of the diagram's size."""

import math
import random
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bnrel.logic.formula import Formula

_Index = NDArray[np.intp]
_BASE = 1.6  # How much each thing to remember widens a diagram. Under 2, as many of their states are alike.
_HEAT = 0.1


class _Lists:
    """Lists of indices, none empty, to be reduced all at once."""

    def __init__(self, lists: Sequence[Sequence[int]]) -> None:
        self._all = np.array([index for each in lists for index in each], dtype=np.intp)
        self._starts = np.cumsum([0, *map(len, lists)])[:-1]

    def reduce(self, how: np.ufunc, values: _Index) -> _Index:
        result: _Index = how.reduceat(values[self._all], self._starts)
        return result


class Annealer:
    """Orders of the families of variables under the last of `events`.

    `support` has a bit set for each family under an event, and a family is known by the number of its bit.
    """

    def __init__(self, formula: Formula, events: Sequence[int], support: dict[int, int]) -> None:
        place = {event: i for i, event in enumerate(events)}
        self._size = support[events[-1]].bit_length()
        self._under = [np.flatnonzero([bit == "1" for bit in f"{support[event]:b}"[::-1]]) for event in events]
        self._support = _Lists([under.tolist() for under in self._under])
        inputs = {place[e]: [place[used] for used in formula.inputs[e]] for e in events if formula.inputs[e]}
        users = defaultdict(list)
        for gate, used in inputs.items():
            for event in used:
                users[event].append(gate)
        shared = {event: gates for event, gates in users.items() if len(gates) > 1}
        self._siblings = list(inputs.values())
        self._gates, self._inputs = np.array(list(inputs)), _Lists(self._siblings)
        self._own = _Lists([[e for e in used if e not in shared] or [gate] for gate, used in inputs.items()])
        self._shared, self._users = np.array(list(shared), dtype=np.intp), _Lists(list(shared.values()))

    def cost(self, order: Sequence[int]) -> float:
        """The log of a rough size of the diagram in `order`."""
        return self._cost(np.argsort(order))

    def _cost(self, places: _Index) -> float:
        """The same, from the place of each family.

        At each level the diagram must remember either the gates that have some but not all of their inputs, or
        the shared events that are still to be used and what the gates have had from their other inputs.
        """
        known = self._support.reduce(np.maximum, places)
        closed = self._tally(known[self._gates])
        by_gates = self._tally(self._inputs.reduce(np.minimum, known)) - closed
        by_events = self._tally(self._own.reduce(np.minimum, known)) - closed
        by_events += self._tally(known[self._shared]) - self._tally(self._users.reduce(np.maximum, known))
        widths = np.minimum(by_gates.cumsum(), by_events.cumsum())
        widest = widths.max()
        return math.log((_BASE ** (widths - widest)).sum()) + float(widest) * math.log(_BASE)

    def _tally(self, places: _Index) -> _Index:
        return np.bincount(places, minlength=self._size)

    def improve(self, order: Sequence[int], moves: int, seed: int) -> list[int]:
        """A better order, found by moving one input of a gate next to another, again and again."""
        rng = random.Random(seed)
        places = best = np.argsort(order)
        cost = least = self._cost(places)
        for move in range(moves):
            siblings = rng.choice(self._siblings)
            moved, anchor = (self._under[event] for event in rng.sample(siblings, 2))
            keys = places.astype(float)
            side = rng.choice((-1, 1))
            spot = keys[anchor].max() if side > 0 else keys[anchor].min()
            kind = rng.random()
            if kind < 0.15:  # Reverse the stretch between the two.
                low, high = sorted((spot, keys[rng.choice(moved)]))
                within = (low <= keys) & (keys <= high)
                keys[within] = low + high - keys[within]
            else:
                if kind < 0.55:  # Leave behind the variables that come early, which others may need there.
                    moved = moved[keys[moved] >= keys[rng.choice(moved)]]
                keys[moved] = spot + side * 0.5
            trial = np.argsort(np.lexsort((places, keys)))
            trial_cost = self._cost(trial)
            if trial_cost <= cost + _HEAT * (1 - move / moves) * rng.expovariate(1):
                places, cost = trial, trial_cost
                if cost < least:
                    best, least = places, cost
        return [int(family) for family in np.argsort(best)]
