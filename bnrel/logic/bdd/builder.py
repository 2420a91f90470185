"""Building reduced, ordered binary decision diagrams, without recursion.

Two diagrams are combined by splitting on their top variable, with a table of the results so far (Bryant, 1986).
"""

import sys
from collections.abc import Sequence

from bnrel.logic.bdd.diagram import FALSE, TRUE, Diagram, Node
from bnrel.model.structures import bottom_up

_BOTTOM = sys.maxsize


class Paused(Exception):
    """The builder has used the steps that it was allowed. Its work so far is kept."""


class Builder:
    """Functions of numbered variables, each as the number of a node. Variable 0 is asked about first."""

    def __init__(self) -> None:
        self.nodes: list[Node] = [(_BOTTOM, FALSE, FALSE), (_BOTTOM, TRUE, TRUE)]
        self.allowed = sys.maxsize
        self._numbers: dict[Node, int] = {}
        self._chosen: dict[tuple[int, int, int], int] = {}

    @property
    def steps(self) -> int:
        """The work done so far."""
        return len(self._chosen)

    def node(self, level: int, high: int, low: int) -> int:
        """`high` if the variable `level` is true, else `low`. Both must ask only about later variables."""
        if high == low:
            return high
        node = level, high, low
        number = self._numbers.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
        return number

    def choose(self, f: int, g: int, h: int) -> int:
        """The function "if `f` then `g` else `h`"."""
        nodes, chosen = self.nodes, self._chosen
        results: list[int] = []
        # A task with a level has its two halves on top of `results`; one without has yet to be split.
        tasks = [(f, g, h, -1)]
        while tasks:
            f, g, h, level = tasks.pop()
            if level >= 0:
                low = results.pop()
                results[-1] = chosen[f, g, h] = self.node(level, results[-1], low)
                if len(chosen) > self.allowed:
                    raise Paused
                continue
            if g == f:
                g = TRUE
            if h == f:
                h = FALSE
            if f == TRUE or g == h:
                results.append(g)
            elif f == FALSE:
                results.append(h)
            elif g == TRUE and h == FALSE:
                results.append(f)
            elif (known := chosen.get((f, g, h))) is not None:
                results.append(known)
            else:
                (f_level, f1, f0), (g_level, g1, g0), (h_level, h1, h0) = nodes[f], nodes[g], nodes[h]
                level = min(f_level, g_level, h_level)
                if f_level != level:
                    f1 = f0 = f
                if g_level != level:
                    g1 = g0 = g
                if h_level != level:
                    h1 = h0 = h
                tasks += (f, g, h, level), (f0, g0, h0, -1), (f1, g1, h1, -1)
        return results[0]

    def vote(self, k: int, inputs: Sequence[int]) -> int:
        """The function "at least `k` of `inputs`"."""
        at_least = [TRUE] + [FALSE] * k
        for seen, f in enumerate(sorted(inputs, key=lambda f: -self.nodes[f][0]), start=1):
            for count in range(min(k, seen), max(0, k - 1 - len(inputs) + seen), -1):
                at_least[count] = self.choose(f, at_least[count - 1], at_least[count])
        return at_least[k]

    def compose(self, diagram: Diagram, inputs: Sequence[int]) -> int:
        """The function that `diagram` makes of `inputs`."""
        made = [FALSE, TRUE]
        for level, high, low in diagram.nodes[2:]:
            made.append(self.choose(inputs[level], made[high], made[low]))
        return made[-1]

    def finish(self, root: int) -> tuple[Diagram, list[int]]:
        """The diagram of a function that is not constant, and the variables that are its inputs."""
        used = bottom_up([FALSE, TRUE, root], lambda node: self.nodes[node][1:])
        numbers = {node: number for number, node in enumerate(used)}
        variables = sorted({self.nodes[node][0] for node in used[2:]})
        levels = {level: place for place, level in enumerate([*variables, _BOTTOM])}
        nodes = [(levels[level], numbers[high], numbers[low]) for level, high, low in (self.nodes[n] for n in used)]
        return Diagram(nodes, len(variables)), variables
