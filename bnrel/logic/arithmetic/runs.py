"""Plain series and parallel runs of devices, worked out in place. A sampler spends its time on these."""

from collections import Counter
from dataclasses import dataclass

from bnrel.logic.arithmetic.steps import Both, Either, Leaf, LeafValues, Pair, Row, Step
from bnrel.model.checks import Array


@dataclass(eq=False)
class Run(Step):
    """Its input, if it has one, and `leaves` that serve nothing else: all in series, or all in parallel."""

    series: bool
    leaves: list[Leaf]

    def fold(self, leaf: LeafValues, *inputs: Pair) -> Pair:
        """The result. It asks for the leaves in order, and holds one at a time."""
        # `every` is the chance that all so far work (in parallel: fail), and `other` is the chance that they do not.
        same, opposite = (0, 1) if self.series else (1, 0)
        pairs = (leaf(each.device, each.phases) for each in self.leaves)
        pair = inputs[0] if inputs else next(pairs)
        every, other = pair[same], pair[opposite]
        pair = next(pairs)
        every, other = every * pair[same], other + every * pair[opposite]  # New arrays, which may be written to.
        for pair in pairs:
            turning: Array = every * pair[opposite]
            try:
                other += turning
            except (ValueError, TypeError):  # This leaf has more draws, or a wider type, than those before it.
                other = other + turning
            try:
                every *= pair[same]
            except (ValueError, TypeError):
                every = every * pair[same]
        return (every, other) if self.series else (other, every)


def in_runs(rows: dict[int, Row]) -> dict[int, Row]:
    """`rows`, in which each comes after its inputs, with every chain of like steps over private leaves as one `Run`."""
    uses = Counter(used for _, inputs in rows.values() for used in inputs)
    result: dict[int, Row] = {}
    for number, (step, inputs) in rows.items():
        result[number] = step, inputs
        if not isinstance(step, Both | Either):
            continue
        series = isinstance(step, Both)
        for rest, last in (inputs, inputs[::-1]):
            if uses[last] == 1 and isinstance(leaf := rows[last][0], Leaf):
                before, start = result[rest]
                if uses[rest] == 1 and isinstance(before, Run) and before.series == series:
                    before.leaves.append(leaf)
                    result[number] = before, start
                elif uses[rest] == 1 and isinstance(before, Leaf):
                    result[number] = Run(series, [before, leaf]), ()
                else:
                    result[number] = Run(series, [leaf]), (rest,)
                break
    return result
