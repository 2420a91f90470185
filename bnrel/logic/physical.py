"""From declared names to physical units, and through the phases of a mission."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from bnrel.logic.arithmetic.steps import Balanced, Leaf, Onward, Portion
from bnrel.logic.blocks import Swept, connect
from bnrel.logic.formula import Formula
from bnrel.logic.solve import solve
from bnrel.model.expansion import names_under
from bnrel.model.structures import Group, Part, Paths, Unit, Vote, bottom_up, groups

_Item = tuple[int, Part | Group]
"""A part in a numbered scope. A group stands for its common cause."""


def translate(formula: Formula, targets: Sequence[str], systems: Mapping[str, Part]) -> tuple[int, dict[str, int]]:
    """The number in the formula's program of the chance that all `targets` work, and the units of each device."""
    names = names_under(targets, systems)
    sealed = {group.design for name in names if name in systems for group in groups(systems[name]) if not group.shared}
    chances = {name: formula.program.add(Leaf(name, (0,))) for name in names if name not in systems}
    swept: Swept = {}
    # A unit of a system that shares nothing is solved once, and then treated just like a device.
    contents = {}
    for name in names:
        if name in sealed and name in systems:
            inside = _Expansion(formula, systems, chances, swept)
            chances[name] = formula.program.add(Balanced(), solve(formula, inside.expand(name)[0]))
            contents[name] = inside.units
    whole = _Expansion(formula, systems, chances, swept)
    expanded = {target: whole.expand(target) for target in dict.fromkeys(targets)}
    root = _mission(formula, [expanded[target] for target in targets]) if targets[1:] else expanded[targets[0]][0]
    for name, inner in reversed(contents.items()):
        for design, count in inner.items():
            whole.units[design] += whole.units[name] * count
    return solve(formula, root), {name: whole.units[name] for name in names if name not in systems}


class _Expansion:
    """One set of physical units, each a variable. `chances` holds the designs that need not be opened up."""

    def __init__(self, formula: Formula, systems: Mapping[str, Part], chances: Mapping[str, int], swept: Swept) -> None:
        self.units: Counter[str] = Counter()
        self._formula = formula
        self._systems = systems
        self._chances = chances
        self._swept = swept
        self._scopes: list[tuple[int, tuple[str, ...]]] = [(0, ())]  # The scope around each, and what is shared.
        self._inputs: dict[_Item, list[_Item]] = {}
        self._events: dict[_Item, int] = {}
        self._variables: dict[_Item, int] = {}

    def expand(self, name: str) -> tuple[int, list[int]]:
        """The event that `name` works, and the variables that it names, whether or not they matter to it."""
        top: _Item = (0, name)
        items = bottom_up([top], self._open)
        for item in items:
            if item not in self._events:
                self._events[item] = self._event(item, [self._events[inner] for inner in self._inputs[item]])
        return self._events[top], [self._variables[item] for item in items if item in self._variables]

    def _open(self, item: _Item) -> list[_Item]:
        if item in self._inputs:
            return self._inputs[item]
        scope, part = item
        inputs: list[_Item] = []
        if isinstance(part, Vote | Paths):
            inputs = [(scope, inner) for inner in part.parts]
        elif isinstance(part, str):
            around, shared = self._scopes[scope]
            if part in shared:
                inputs = [(around, part)]
            elif part in self._systems:
                inputs = [(scope, self._systems[part])]
        elif isinstance(part, Unit) and part.group.shared:
            inputs = [(len(self._scopes), self._systems[part.design])]
            self._scopes.append((scope, part.group.shared))
        elif isinstance(part, Unit) and part.group.common_cause:
            inputs = [(scope, part.group)]
        if scope:
            self._formula.budget.parts.spend(1)
        self._inputs[item] = inputs
        return inputs

    def _event(self, item: _Item, inputs: list[int]) -> int:
        formula, part = self._formula, item[1]
        if isinstance(part, Vote):
            return formula.gate(part.k, inputs)
        if isinstance(part, Paths):
            return connect(formula, part, inputs, self._swept)
        if isinstance(part, Group):
            return self._variable(item, part.design, Portion(part.common_cause, 1 - part.common_cause))
        if inputs and (isinstance(part, str) or part.group.shared):
            return inputs[0]
        design, beta = (part, 0.0) if isinstance(part, str) else (part.design, part.group.common_cause)
        self.units[design] += 1
        return formula.join(True, [self._variable(item, design, Portion(1 - beta, beta) if beta else None), *inputs])

    def _variable(self, item: _Item, design: str, portion: Portion | None) -> int:
        chance = self._chances[design]
        self._variables[item] = self._formula.variable(
            self._formula.program.add(portion, chance) if portion else chance
        )
        return self._variables[item]


def _mission(formula: Formula, phases: Sequence[tuple[int, list[int]]]) -> int:
    """The event that each phase's event holds at its end. Each phase also lists the variables that it exposes."""
    exposed = defaultdict(list)
    for phase, (_, variables) in enumerate(phases):
        for variable in variables:
            exposed[variable].append(phase)
    # Nothing is repaired, so what works at the end of a later phase worked before: ask for it only the last time.
    last = {term: phase for phase, (event, _) in enumerate(phases) for term in formula.terms(event, True)}
    needs = defaultdict(list)
    for term, phase in last.items():
        needs[phase].append(term)
    # A unit is alive if it came through each stretch so far, and those are independent events.
    stretches: dict[int, list[int]] = defaultdict(list)
    survival: dict[int, int] = {}
    events = []
    for phase, terms in sorted(needs.items()):
        event = formula.join(True, terms)
        alive = {}
        for variable in formula.under(event):
            if variable in formula.chance:
                so_far = tuple(exposed[variable][: exposed[variable].index(phase) + 1])
                chance = formula.program.retime(formula.chance[variable], so_far)
                stretch = formula.program.add(Onward(), survival[variable], chance) if variable in survival else chance
                survival[variable] = chance
                stretches[variable].append(formula.variable(stretch, family=variable))
                alive[variable] = formula.join(True, stretches[variable])
        events.append(formula.substitute(event, alive))
    return formula.join(True, events[::-1])
