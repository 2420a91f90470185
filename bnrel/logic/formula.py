"""A structure as a graph of monotone gates over independent variables."""

from collections import Counter
from collections.abc import Mapping, Sequence

from bnrel.logic.arithmetic.program import Program
from bnrel.logic.bdd.builder import Builder
from bnrel.logic.bdd.diagram import FALSE, TRUE, Diagram
from bnrel.logic.limits import Budget
from bnrel.model.structures import bottom_up

Rule = int | Diagram
"""How a gate combines its inputs: the number of them that must be true, or a diagram over them."""


class Formula:
    """Variables and gates, by number. A number stands for an event, and 0 and 1 for FALSE and TRUE.

    Each variable has a `chance`, a number in `program`. Variables of one `family` are stages in one unit's life.
    """

    def __init__(self) -> None:
        self.budget = Budget()
        self.program = Program(self.budget)
        self.rules: list[Rule] = [0, 0]
        self.inputs: list[tuple[int, ...]] = [(), ()]
        self.chance: dict[int, int] = {}
        self.family: dict[int, int] = {}
        self._gates: dict[tuple[Rule, tuple[int, ...]], int] = {}

    def variable(self, chance: int, family: int | None = None) -> int:
        """A new event, independent of all others."""
        number = self._add(0, ())
        self.chance[number] = chance
        self.family[number] = number if family is None else family
        return number

    def gate(self, rule: Rule, inputs: Sequence[int]) -> int:
        """The event that `inputs` satisfy `rule`. No gate keeps a constant among its inputs."""
        if isinstance(rule, Diagram):
            if min(inputs) <= TRUE:
                return self._restrict(rule, inputs)
            key: tuple[Rule, tuple[int, ...]] = rule, tuple(inputs)
        else:
            rule -= inputs.count(TRUE)
            inputs = [event for event in inputs if event > TRUE]
            if not 0 < rule <= len(inputs):
                return TRUE if rule <= 0 else FALSE
            if rule in (1, len(inputs)):
                inputs = list(dict.fromkeys(inputs))
                rule = min(rule, len(inputs))
            key = rule, tuple(sorted(inputs))
        if len(inputs) == 1:
            return inputs[0]
        if key not in self._gates:
            self._gates[key] = self._add(rule, tuple(inputs))
        return self._gates[key]

    def join(self, series: bool, inputs: Sequence[int]) -> int:
        """All of `inputs` if `series`, else any of them."""
        return self.gate(len(inputs) if series else 1, inputs)

    def is_series(self, event: int) -> bool | None:
        """True for a gate that needs all its inputs, False for one that needs any, and None for everything else."""
        rule = self.rules[event]
        return False if rule == 1 else True if rule and rule == len(self.inputs[event]) else None

    def under(self, root: int) -> list[int]:
        """`root` and all that it depends on, each after its inputs."""
        return bottom_up([root], self.inputs.__getitem__)

    def uses(self, events: Sequence[int]) -> Counter[int]:
        """How many times each event is an input of one of `events`."""
        return Counter(used for event in events for used in self.inputs[event])

    def terms(self, root: int, series: bool) -> list[int]:
        """The events of which `root` needs all (if `series`) or any, found through gates of that kind."""
        found = bottom_up([root], lambda event: self.inputs[event] if self.is_series(event) is series else ())
        return [event for event in found if self.is_series(event) is not series]

    def substitute(self, root: int, changes: Mapping[int, int]) -> int:
        """`root`, with some of its variables replaced."""
        new: dict[int, int] = {}
        for event in self.under(root):
            inputs = [new[used] for used in self.inputs[event]]
            new[event] = self.gate(self.rules[event], inputs) if inputs else changes.get(event, event)
        return new[root]

    def modules(self, root: int) -> set[int]:
        """The events under `root` whose inputs, at any depth, serve nothing else (Dutuit and Rauzy's method)."""
        first: dict[int, int] = {}
        last: dict[int, int] = {}
        left: dict[int, int] = {}
        visits = [(root, False)]
        clock = 0
        while visits:
            event, leaving = visits.pop()
            last[event] = clock = clock + 1
            if leaving:
                left[event] = clock
            elif event not in first:
                first[event] = clock
                visits.append((event, True))
                visits.extend((used, False) for used in self.inputs[event])
        result = set()
        for event, end in left.items():
            earliest = min((first[used] for used in self.inputs[event]), default=end)
            latest = max((last[used] for used in self.inputs[event]), default=end)
            if first[event] < earliest and latest <= end:
                result.add(event)
            first[event], last[event] = min(first[event], earliest), max(last[event], latest)
        return result

    def _add(self, rule: Rule, inputs: tuple[int, ...]) -> int:
        self.rules.append(rule)
        self.inputs.append(inputs)
        return len(self.rules) - 1

    def _restrict(self, diagram: Diagram, inputs: Sequence[int]) -> int:
        self.budget.steps.spend(len(diagram.nodes))
        builder = Builder()
        given = [event if event <= TRUE else builder.node(level, TRUE, FALSE) for level, event in enumerate(inputs)]
        root = builder.compose(diagram, given)
        if root <= TRUE:
            return root
        smaller, kept = builder.finish(root)
        return self.gate(smaller, [inputs[level] for level in kept])
