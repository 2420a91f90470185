"""Building one decision diagram in several orders by turns, so that a bad order cannot use up the budget."""

from collections.abc import Sequence
from contextlib import suppress

from bnrel.logic.bdd.builder import Builder, Paused
from bnrel.logic.bdd.diagram import FALSE, TRUE, Diagram
from bnrel.logic.bdd.ordering import Orders
from bnrel.logic.formula import Formula

_SMALL = 200  # Nodes in a diagram for which no other order is tried.
_MODEST = 3_000  # Nodes in a diagram for which annealing would cost more time than it saves.
_TURN = 30_000  # Steps that one order gets before the next has its turn.


class _Attempt:
    """The building of one diagram in one order, which can be paused."""

    def __init__(self, formula: Formula, events: Sequence[int], order: Sequence[int]) -> None:
        self.result: tuple[Diagram, list[int]] | None = None
        self._builder = Builder()
        self._formula = formula
        self._order = order
        self._made = {variable: self._builder.node(level, TRUE, FALSE) for level, variable in enumerate(order)}
        self._gates = [event for event in reversed(events) if event not in self._made]
        self._root = events[-1]

    def advance(self, until: int) -> None:
        """Go on until the diagram is finished or has taken `until` steps in all."""
        builder, allowance = self._builder, self._formula.budget.steps
        before = builder.steps
        builder.allowed = min(until, before + allowance.left)
        with suppress(Paused):
            while self._gates:
                gate = self._gates[-1]
                rule, inputs = self._formula.rules[gate], [self._made[used] for used in self._formula.inputs[gate]]
                made = builder.vote(rule, inputs) if isinstance(rule, int) else builder.compose(rule, inputs)
                self._made[self._gates.pop()] = made
        allowance.spend(builder.steps - before)
        if not self._gates and not self.result:
            diagram, levels = builder.finish(self._made[self._root])
            self.result = diagram, [self._order[level] for level in levels]

    def rank(self) -> tuple[int, int]:
        """The gates still to build, then the size: lower is better."""
        return len(self._gates), len(self.result[0].nodes) if self.result else 0


def race(formula: Formula, events: Sequence[int]) -> tuple[Diagram, list[int]]:
    """A small diagram for the last of `events`, and the variables that are its inputs."""
    allowance = formula.budget.steps

    def good_enough(attempt: _Attempt, size: int) -> bool:
        # Looking for a better diagram must leave enough of the budget for the modules still to come.
        return attempt.result is not None and (attempt.rank()[1] <= size or allowance.left < allowance.most // 2)

    orders = Orders(formula, events)
    attempts = []
    for order in orders.quick():
        attempts.append(_Attempt(formula, events, order))
        attempts[-1].advance(_TURN)
        if good_enough(min(attempts, key=_Attempt.rank), _SMALL):
            break
    attempts.sort(key=_Attempt.rank)
    if not good_enough(attempts[0], _MODEST):
        annealed = [_Attempt(formula, events, order) for order in orders.annealed()]
        attempts = [*annealed, *attempts][:3]
    until = _TURN
    while True:
        for attempt in attempts:
            best = min(attempts, key=_Attempt.rank)
            if best.result and good_enough(best, _MODEST):
                return best.result
            attempt.advance(until)
        if result := min(attempts, key=_Attempt.rank).result:
            return result
        until += until // 2
