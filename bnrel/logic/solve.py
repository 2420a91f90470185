"""From a formula to the arithmetic of its probability, one independent module at a time.

This is modular decomposition (Birnbaum and Esary, 1965): a module is replaced by one variable with its chance.
"""

from collections import defaultdict
from collections.abc import Sequence

from networkx.utils import UnionFind

from bnrel.logic.arithmetic.steps import Cases, Certain
from bnrel.logic.bdd.diagram import FALSE, TRUE, Diagram
from bnrel.logic.bdd.race import race
from bnrel.logic.formula import Formula, Rule
from bnrel.logic.simplify import merge_twins, tidy
from bnrel.model.structures import bottom_up

_ROUNDS = 8  # Of simplifying. Whatever is left after them is still solved exactly.
_LARGE_VOTE = 20_000  # Nodes that a vote would take in a diagram.
_FEW_SHARED = 5  # Shared variables under a large vote that are taken case by case.


def solve(formula: Formula, root: int) -> int:
    """The number, in the formula's program, of the chance of `root`."""
    for _ in range(_ROUNDS):
        before, root = root, _collapse(formula, root, tangled=False)
        if formula.inputs[root]:
            root = merge_twins(formula, tidy(formula, root))
        if root == before or not formula.inputs[root]:
            break
    root = _collapse(formula, root, tangled=True)
    return formula.program.add(Certain(root == TRUE)) if root <= TRUE else formula.chance[root]


def _collapse(formula: Formula, root: int, *, tangled: bool) -> int:
    """Put one variable in place of each module that is a plain tree and, if `tangled`, of every other module too."""
    events = formula.under(root)
    uses = formula.uses(events)
    modules = formula.modules(root) if tangled else set()
    new: dict[int, int] = {}
    private: set[int] = set()
    for event in events:
        rule, inputs = formula.rules[event], formula.inputs[event]
        if not inputs:
            new[event] = event
        elif private.issuperset(inputs):
            new[event] = _independent(formula, rule, [new[used] for used in inputs])
        else:
            series = formula.is_series(event)
            own = [new[used] for used in inputs if used in private]
            if series is None or len(own) < 2:
                new[event] = formula.gate(rule, [new[used] for used in inputs])
            else:
                merged = _independent(formula, len(own) if series else 1, own)
                new[event] = formula.join(series, [merged, *(new[used] for used in inputs if used not in private)])
            if event not in modules:
                continue
            new[event] = formula.variable(_module(formula, new[event]))
        if uses[event] == 1:
            private.add(event)
    return new[root]


def _independent(formula: Formula, rule: Rule, variables: Sequence[int]) -> int:
    """One variable for a gate over variables that serve nothing else."""
    chances = [formula.chance[variable] for variable in variables]
    chance = formula.program.vote(rule, chances) if isinstance(rule, int) else _apply(formula, rule, chances)
    return formula.variable(chance, formula.family[variables[0]])


def _apply(formula: Formula, diagram: Diagram, chances: Sequence[int]) -> int:
    known = len(formula.program.rows)
    chance = formula.program.add(diagram, *chances)
    if chance >= known:
        formula.budget.nodes.spend(len(diagram.nodes))
    return chance


def _module(formula: Formula, root: int) -> int:
    """The chance of a module with no smaller one under it, though its inputs may fall into unconnected sets."""
    series = formula.is_series(root)
    if series is None:
        return _tangle(formula, root)
    connected: UnionFind[int] = UnionFind()
    for event in bottom_up(formula.inputs[root], formula.inputs.__getitem__):
        connected.union(event, *formula.inputs[event])
    sets = defaultdict(list)
    for used in formula.inputs[root]:
        sets[connected[used]].append(used)
    chances = [_tangle(formula, formula.join(series, inputs)) for inputs in sets.values()]
    return formula.program.vote(len(chances) if series else 1, chances)


def _tangle(formula: Formula, root: int) -> int:
    """The chance of an event that cannot be split into independent ones."""
    if root in formula.chance:
        return formula.chance[root]
    events = formula.under(root)
    shared = [event for event, times in formula.uses(events).most_common() if times > 1]
    if (
        0 < len(shared) <= _FEW_SHARED
        and all(event in formula.chance for event in shared)
        and any(_vote_size(formula, event) > _LARGE_VOTE for event in events)
    ):
        formula.budget.steps.spend(10 * len(events))
        cases = [solve(formula, formula.substitute(root, {shared[0]: value})) for value in (TRUE, FALSE)]
        return formula.program.add(Cases(), formula.chance[shared[0]], *cases)
    diagram, variables = race(formula, events)
    return _apply(formula, diagram, [formula.chance[variable] for variable in variables])


def _vote_size(formula: Formula, event: int) -> int:
    k = formula.rules[event]
    return k * (len(formula.inputs[event]) - k + 1) if isinstance(k, int) else 0
