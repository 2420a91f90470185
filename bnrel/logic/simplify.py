"""Rewriting a formula into an equal one in which less is shared."""

from collections import defaultdict
from collections.abc import Sequence

from bnrel.logic.bdd.diagram import FALSE, TRUE
from bnrel.logic.formula import Formula, Rule
from bnrel.model.structures import bottom_up


def tidy(formula: Formula, root: int) -> int:
    """Merge nested gates of one kind, settle events that a gate above already decides, and pull out common factors."""
    uses, modules = formula.uses(formula.under(root)), formula.modules(root)
    opened: dict[int, Sequence[int]] = {}
    # Where a module needs all of x and f(x), f may take x as true; where it needs any, as false.
    settled: dict[int, tuple[int, int]] = {}

    def open_up(event: int) -> Sequence[int]:
        series = formula.is_series(event)
        if series is None:
            opened[event] = formula.inputs[event]
        elif event in modules:
            opened[event] = formula.terms(event, series)
            for term in opened[event]:
                settled.setdefault(term, (event, TRUE if series else FALSE))
        else:

            def merges(inner: int) -> bool:
                return inner == event or (uses[inner] == 1 and formula.is_series(inner) is series)

            found = bottom_up([event], lambda inner: formula.inputs[inner] if merges(inner) else ())
            opened[event] = [inner for inner in found if not merges(inner)]
        return opened[event]

    new: dict[int, int] = {}
    for event in bottom_up([root], open_up):
        inputs = [settled[i][1] if i in settled and settled[i][0] != event else new[i] for i in opened[event]]
        rule = len(inputs) if formula.is_series(event) else formula.rules[event]
        new[event] = _factor(formula, rule, inputs) if inputs else event
    return new[root]


def _factor(formula: Formula, rule: Rule, inputs: Sequence[int]) -> int:
    """The gate, with what all its inputs need (or what is enough for each of them) moved in front of it."""
    gate = formula.gate(rule, inputs)
    for series in (True, False):
        if not formula.inputs[gate] or formula.is_series(gate) is series:
            continue
        terms = [formula.inputs[i] if formula.is_series(i) is series else (i,) for i in formula.inputs[gate]]
        if common := set(terms[0]).intersection(*terms[1:]):
            rest = [formula.join(series, [term for term in each if term not in common]) for each in terms]
            return formula.join(series, [*sorted(common), formula.gate(formula.rules[gate], rest)])
    return gate


def merge_twins(formula: Formula, root: int) -> int:
    """Make one variable of those that only ever occur together, always in series or always in parallel."""
    gates: dict[int, list[int]] = defaultdict(list)
    for event in formula.under(root):
        for used in formula.inputs[event]:
            if used in formula.chance:
                gates[used].append(event)
    twins = defaultdict(list)
    for variable, users in gates.items():
        twins[tuple(users)].append(variable)
    changes = {}
    for together, variables in twins.items():
        kinds = {formula.is_series(gate) for gate in together}
        if len(variables) > 1 and kinds in ({True}, {False}):
            chances = [formula.chance[variable] for variable in variables]
            chance = formula.program.vote(len(chances) if True in kinds else 1, chances)
            changes.update(dict.fromkeys(variables, formula.variable(chance, formula.family[variables[0]])))
    return formula.substitute(root, changes) if changes else root
