"""Orders of the variables that are likely to give a small decision diagram. No one rule suits every structure."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from bnrel.logic.bdd.annealing import Annealer
from bnrel.logic.formula import Formula
from bnrel.model.structures import bottom_up

_MOVES = 5_000
_WIDEST = 2_000  # Choosing among the inputs of a gate afresh at each turn takes time in the square of their number.


class Orders:
    """The search for an order of the variables among `events`. The stages of one unit always stay together."""

    def __init__(self, formula: Formula, events: Sequence[int]) -> None:
        self._formula = formula
        self._events = events
        families = defaultdict(list)
        for event in events:
            if event in formula.chance:
                families[formula.family[event]].append(event)
        self._families = [sorted(variables) for variables in families.values()]
        self._number = {variable: i for i, variables in enumerate(self._families) for variable in variables}
        self._support: dict[int, int] = {}
        for event in events:
            self._support[event] = 1 << self._number[event] if event in self._number else 0
            for used in formula.inputs[event]:
                self._support[event] |= self._support[used]
        self._walked: list[list[int]] = []

    def quick(self) -> Iterator[list[int]]:
        """Different depth-first orders, the most promising first."""
        formula, root, support = self._formula, self._events[-1], self._support

        def by_size(sign: int) -> Callable[[int], Sequence[int]]:
            return lambda event: sorted(formula.inputs[event], key=lambda used: sign * support[used].bit_count())

        walks: list[Callable[[], Sequence[int]]] = [
            lambda: _nearest_first(formula, root, support),
            lambda: self._events,
            lambda: bottom_up([root], by_size(-1)),
            lambda: bottom_up([root], by_size(1)),
        ]
        for walk in walks:
            order = list(dict.fromkeys(self._number[event] for event in walk() if event in self._number))
            if order not in self._walked:
                self._walked.append(order)
                yield self._variables(order)

    def annealed(self) -> Iterator[list[int]]:
        """Improvements on the best of the quick orders, as far as the budget allows."""
        allowance = self._formula.budget.steps
        price = 15 + sum(bits.bit_count() for bits in self._support.values()) // 500
        moves = min(_MOVES, allowance.left // (8 * price))
        if moves < len(self._families):
            return
        annealer = Annealer(self._formula, self._events, self._support)
        start = min(self._walked, key=annealer.cost)
        for seed in range(2):
            allowance.spend(moves * price)
            order = annealer.improve(start, moves, seed)
            if order not in self._walked:
                self._walked.append(order)
                yield self._variables(order)

    def _variables(self, order: Sequence[int]) -> list[int]:
        return [variable for family in order for variable in self._families[family]]


def _nearest_first(formula: Formula, root: int, support: dict[int, int]) -> list[int]:
    """A depth-first walk that turns next to the input with the largest share of its variables already placed."""
    placed = 0

    def inputs(event: int) -> Iterator[int]:
        nonlocal placed
        waiting = list(formula.inputs[event])
        if not waiting:
            placed |= support[event]
        if len(waiting) > _WIDEST or not isinstance(formula.rules[event], int):
            yield from waiting
            return
        while waiting:
            best = max(waiting, key=lambda used: (support[used] & placed).bit_count() / support[used].bit_count())
            waiting.remove(best)
            yield best

    return bottom_up([root], inputs)
