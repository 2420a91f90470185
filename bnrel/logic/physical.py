"""From declared names to physical units, through common causes and the phases of a mission.

A unit with a common cause is the series of its *basic events*. Each has a share of the unit's unreliability Q, and
fails some set of the group's units: (1 − β)Q and βQ in the beta-factor model, and αₖQ ÷ C(n − 1, k − 1) for each set
of k units in the alpha-factor model (Mosleh, Rasmuson and Marshall, NUREG/CR-5485).
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from bnrel.logic.arithmetic.steps import Balanced, Certain, Leaf, Onward, Overlap, Portion, Share, Split
from bnrel.logic.bdd.diagram import TRUE
from bnrel.logic.blocks import Swept, connect
from bnrel.logic.formula import Formula
from bnrel.logic.solve import solve
from bnrel.model.common_cause import AlphaFactors
from bnrel.model.graph.expansion import names_under
from bnrel.model.structures import Group, Part, Paths, Unit, Vote, bottom_up, groups, names

#: With more basic events than this in a cause, its failures are found by inclusion and exclusion.
_FEW = 16
#: The phases of a leaf that lies inside the marked part.
MARKED = (1,)


class _Basic(NamedTuple):
    """The basic event that fails `size` units of a group: those in `members`, or all if that is empty."""

    group: Group
    size: int
    members: tuple[int, ...]


_Item = tuple[int, Part | _Basic]
"""A part in a numbered scope."""


class _Phase(NamedTuple):
    """The events that a target works and that no unit of the cause has failed, and the variables that it names."""

    works: int
    intact: int
    variables: list[int]


def translate(
    formula: Formula, targets: Sequence[str], systems: Mapping[str, Part], cause: str | None = None, mark: bool = False
) -> tuple[int, dict[str, int]]:
    """The number in the formula's program of the chance that all `targets` work, and the units of each device.

    With a `cause`, it is the chance that they work or that no unit of that part has failed. With `mark` it stays
    the first, but the leaves inside that part have the phases `MARKED`.
    """
    under = names_under(targets, systems)
    holders: set[str] = set()
    for name in under if cause else ():
        if name in systems and any(inner == cause or inner in holders for inner in names(systems[name])):
            holders.add(name)
    sealed = {group.design for name in under if name in systems for group in groups(systems[name]) if not group.shared}
    chances = {name: formula.program.add(Leaf(name, (0,))) for name in under if name not in systems}
    swept: Swept = {}
    # A unit of a system that shares nothing is solved once, and then treated just like a device.
    contents = {}
    for name in under:
        if name in sealed and name in systems and name not in holders:
            inside = _Expansion(formula, systems, chances, swept)
            chances[name] = formula.program.add(Balanced(), solve(formula, inside.expand(name).works))
            contents[name] = inside.units
    whole = _Expansion(formula, systems, chances, swept, cause, holders)
    expanded = {target: whole.expand(target) for target in dict.fromkeys(targets)}
    works, intact = _mission(formula, [expanded[own] for own in targets]) if targets[1:] else expanded[targets[0]][:2]
    for name, inner in reversed(contents.items()):
        for design, count in inner.items():
            whole.units[design] += whole.units[name] * count
    if mark:
        for variable in whole.of_cause():
            formula.chance[variable] = formula.program.retime(formula.chance[variable], MARKED)
    root = _either(formula, works, intact) if cause and not mark else solve(formula, works)
    return root, {name: whole.units[name] for name in under if name not in systems}


def _either(formula: Formula, works: int, intact: int) -> int:
    if sum(event in formula.chance for event in formula.under(intact)) <= _FEW:
        return solve(formula, formula.join(False, [works, intact]))
    # Beside a large vote, "or none has failed" needs a huge diagram, while "and none has failed" settles the vote.
    events = works, intact, formula.join(True, [intact, works])
    return formula.program.add(Overlap(), *(solve(formula, event) for event in events))


def _basic_events(unit: Unit) -> list[_Basic]:
    group, own = unit.group, unit.index
    if not isinstance(group.common_cause, AlphaFactors):
        return [_Basic(group, 1, (own,)), _Basic(group, max(group.n, 2), ())]
    sets = (found for k in range(1, group.n + 1) for found in itertools.combinations(range(group.n), k))
    return [_Basic(group, len(members), members) for members in sets if own in members]


class _Expansion:
    """One set of physical units, each a variable.

    `chances` holds the designs that need not be opened up. The `holders`, which have the `cause` inside, must be.
    """

    def __init__(
        self,
        formula: Formula,
        systems: Mapping[str, Part],
        chances: Mapping[str, int],
        swept: Swept,
        cause: str | None = None,
        holders: Collection[str] = (),
    ) -> None:
        self.units: Counter[str] = Counter()
        self._formula = formula
        self._systems = systems
        self._chances = chances
        self._swept = swept
        self._cause, self._holders = cause, holders
        self._scopes: list[tuple[int, tuple[str, ...]]] = [(0, ())]  # The scope around each, and what is shared.
        self._inputs: dict[_Item, list[_Item]] = {}
        self._events: dict[_Item, int] = {}
        self._intact: dict[_Item, int] = {}
        self._variables: dict[_Item, int] = {}

    def expand(self, name: str) -> _Phase:
        """The events of `name`, and the variables that it names, whether or not they matter to it."""
        top: _Item = (0, name)
        items = bottom_up([top], self._open)
        for item in items:
            if item not in self._events:
                self._events[item] = self._event(item, [self._events[inner] for inner in self._inputs[item]])
                self._intact[item] = self._none_failed(item) if self._cause else TRUE
        variables = [self._variables[item] for item in items if item in self._variables]
        return _Phase(self._events[top], self._intact[top], variables)

    def of_cause(self) -> list[int]:
        """The variables inside all units of the cause."""
        items = bottom_up(filter(self._is_cause, self._inputs), self._inputs.__getitem__)
        return [self._variables[item] for item in items if item in self._variables]

    def _is_cause(self, item: _Item) -> bool:
        return (item[1].design if isinstance(item[1], Unit) else item[1]) == self._cause

    def _none_failed(self, item: _Item) -> int:
        if self._is_cause(item):
            return self._events[item]
        inside = self._formula.join(True, [self._intact[inner] for inner in self._inputs[item]])
        return self._formula.join(False, [self._variables[item], inside]) if item in self._variables else inside

    def _copy(self, scope: int, group: Group) -> list[_Item]:
        self._scopes.append((scope, group.shared))
        return [(len(self._scopes) - 1, self._systems[group.design])]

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
        elif isinstance(part, Unit) and part.group.common_cause:
            inputs = [(scope, event) for event in _basic_events(part)]
        elif part.group.shared or part.group.design in self._holders:
            inputs = self._copy(scope, part.group)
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
        if isinstance(part, _Basic):
            # Of a design that is opened up, the event is the failure of a copy that counts only with that share.
            chance = formula.program.add(Certain(False)) if inputs else self._chances[part.group.design]
            return formula.join(False, [self._variable(item, self._portion(part, chance)), *inputs])
        if inputs and (isinstance(part, str) or not part.group.common_cause):
            return inputs[0]
        design = part if isinstance(part, str) else part.design
        self.units[design] += 1
        return formula.join(True, inputs) if inputs else self._variable(item, self._chances[design])

    def _portion(self, event: _Basic, chance: int) -> int:
        program, beta = self._formula.program, event.group.common_cause
        if not isinstance(beta, float):
            return program.add(Split(), chance, program.add(Share(event.group, event.size)))
        return program.add(Portion(1 - beta, beta) if event.size == 1 else Portion(beta, 1 - beta), chance)

    def _variable(self, item: _Item, chance: int) -> int:
        self._variables[item] = self._formula.variable(chance)
        return self._variables[item]


def _mission(formula: Formula, phases: Sequence[_Phase]) -> tuple[int, int]:
    """The events that each phase's target works at its end, and that no unit of the cause has failed by then."""
    exposed = defaultdict(list)
    for phase, own in enumerate(phases):
        for variable in own.variables:
            exposed[variable].append(phase)
    # Nothing is repaired, so what works at the end of a later phase worked before: ask for it only the last time.
    needs: dict[tuple[int, int], list[int]] = defaultdict(list)
    for side in (0, 1):
        wanted = [own.intact if side else own.works for own in phases]
        last = {term: phase for phase, event in enumerate(wanted) for term in formula.terms(event, True)}
        for term, phase in last.items():
            needs[phase, side].append(term)
    # A unit is alive if it came through each stretch so far, and those are independent events.
    stretches: dict[int, list[int]] = defaultdict(list)
    survival: dict[int, int] = {}
    events: tuple[list[int], list[int]] = [], []
    for (phase, side), terms in sorted(needs.items()):
        event = formula.join(True, terms)
        alive = {}
        for variable in formula.under(event):
            if variable in formula.chance:
                so_far = tuple(exposed[variable][: exposed[variable].index(phase) + 1])
                chance, before = formula.program.retime(formula.chance[variable], so_far), survival.get(variable)
                if chance != before:
                    stretch = chance if before is None else formula.program.add(Onward(), before, chance)
                    stretches[variable].append(formula.variable(stretch, family=variable))
                survival[variable] = chance
                alive[variable] = formula.join(True, stretches[variable])
        events[side].append(formula.substitute(event, alive))
    return formula.join(True, events[0][::-1]), formula.join(True, events[1][::-1])
