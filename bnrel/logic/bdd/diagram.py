"""A finished binary decision diagram, and its arithmetic on arrays of draws.

A node that asks about a unit of reliability r has the chance r · high + (1 − r) · low: Shannon's decomposition, as
Rauzy (1993) applied it to fault trees.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnrel.logic.arithmetic.steps import Pair, Slope, Step, chunks, flatten, gap
from bnrel.model.checks import Array

FALSE, TRUE = 0, 1

Node = tuple[int, int, int]
"""The input that a node asks about, then the nodes that follow if it works and if it fails."""

_ROWS_PER_NODE = 12  # How far the table for slopes may outgrow the diagram before slopes are found by subtraction.


class Diagram(Step):
    """A monotone function of `size` independent inputs.

    `nodes` starts with FALSE and TRUE and ends with the root. Along any path the inputs come in rising order.
    """

    def __init__(self, nodes: Sequence[Node], size: int) -> None:
        self.nodes = nodes
        self.size = size
        self.root = len(nodes) - 1

    def value(self, *inputs: Pair) -> Pair:
        shape, parts = flatten(inputs)
        table = self._for_value
        result = np.empty((2, math.prod(shape)))
        for some in chunks(shape, table.mean_width, table.height):
            result[:, some] = table.fill(parts, some)[table.wanted]
        return result[0].reshape(shape), result[1].reshape(shape)

    def slopes(self, *inputs: Pair) -> Sequence[Slope]:
        # For each input: over its nodes, the chance to get there times the chance that the two branches differ.
        shape, parts = flatten(inputs)
        table = self._for_slopes
        result = np.zeros((self.size, math.prod(shape)))
        wanted = table.wanted.reshape(len(self.nodes), -1)
        for some in chunks(shape, table.mean_width, table.height + 2 * len(self.nodes)):
            rows = table.fill(parts, some)
            flows = np.empty((2 * len(self.nodes), some.stop - some.start))
            flows[0] = 1
            for level, nodes, start, edges in self._ways_in:
                reach = edges @ flows
                for side, chance in enumerate(parts[level]):
                    first = start + side * len(nodes)
                    np.multiply(reach, chance[some], out=flows[first : first + len(nodes)])
                found = rows.take(wanted[nodes].T, axis=0)
                differ = found[0] if len(found) == 1 else gap((found[0], found[1]), (found[2], found[3]))
                result[level, some] = np.einsum("ij,ij->j", reach, differ)
        return list(result.reshape(self.size, *shape))

    @cached_property
    def _for_value(self) -> "_Table":
        return _Table(self.nodes, [(self.root, FALSE), (TRUE, self.root)], math.inf)

    @cached_property
    def _for_slopes(self) -> "_Table":
        try:
            most = _ROWS_PER_NODE * len(self.nodes)
            return _Table(self.nodes, ((high, low) for _, high, low in self.nodes), most)
        except OverflowError:
            halves = (pair for _, *both in self.nodes for node in both for pair in ((node, FALSE), (TRUE, node)))
            return _Table(self.nodes, halves, math.inf)

    @cached_property
    def _ways_in(self) -> list[tuple[int, NDArray[np.intp], int, Any]]:
        """For each input from the top: its nodes, the first edge out of them, and a matrix of the edges into them.

        Edge 0 enters the root. Then come, input by input, the edges taken if it works and those taken if it fails.
        """
        from scipy.sparse import csr_array

        levels = defaultdict(list)
        for node, (level, _, _) in enumerate(self.nodes[2:], start=2):
            levels[level].append(node)
        into: dict[int, list[int]] = defaultdict(list, {self.root: [0]})
        result = []
        start = 1
        for level, nodes in sorted(levels.items()):
            rows, edges = np.array([(row, edge) for row, node in enumerate(nodes) for edge in into[node]]).T
            matrix = csr_array((np.ones(len(edges)), (rows, edges)), shape=(len(nodes), 2 * len(self.nodes)))
            result.append((level, np.array(nodes), start, matrix))
            for edge, following in enumerate((self.nodes[node][side] for side in (1, 2) for node in nodes), start):
                into[following].append(edge)
            start += 2 * len(nodes)
        return result


class _Table:
    """A plan for the chances that node f holds and node g does not, for `wanted` pairs (f, g) in which g implies f.

    Reliability, unreliability and the difference between two branches are all of that kind, and none needs a
    subtraction. Raises OverflowError if more than `most` pairs lie on the way.
    """

    def __init__(self, nodes: Sequence[Node], wanted: Iterable[tuple[int, int]], most: float) -> None:
        pairs = [(FALSE, FALSE), (TRUE, FALSE)]
        numbers = {pair: number for number, pair in enumerate(pairs)}

        def number(f: int, g: int) -> int:
            if f == g:
                return FALSE
            found = numbers.setdefault((f, g), len(pairs))
            if found == len(pairs):
                pairs.append((f, g))
            return found

        kept = [number(f, g) for f, g in wanted]
        levels: dict[int, list[Node]] = defaultdict(list)
        for row, (f, g) in enumerate(pairs):
            if row > most:
                raise OverflowError
            if row > TRUE:
                level = min(nodes[f][0], nodes[g][0])
                _, f_high, f_low = nodes[f] if nodes[f][0] == level else (level, f, f)
                _, g_high, g_low = nodes[g] if nodes[g][0] == level else (level, g, g)
                levels[level].append((row, number(f_high, g_high), number(f_low, g_low)))
        self.mean_width = len(pairs) // max(1, len(levels))
        self._place(dict(sorted(levels.items(), reverse=True)), kept)

    def _place(self, levels: dict[int, list[Node]], kept: list[int]) -> None:
        """Give each pair a line of the table, and reuse the lines of pairs that are no longer needed."""
        last_use = {used: level for level, rows in levels.items() for _, *both in rows for used in both}
        freed = defaultdict(list)
        for row in sorted(last_use.keys() - {FALSE, TRUE, *kept}):
            freed[last_use[row]].append(row)
        lines = {FALSE: FALSE, TRUE: TRUE}
        free: list[int] = []
        self.height = 2
        self._levels = []
        for level, rows in levels.items():
            free.extend(lines[row] for row in freed[level])
            short = max(0, len(rows) - len(free))
            free.extend(range(self.height, self.height + short))
            self.height += short
            lines.update((row, free.pop()) for row, _, _ in rows)
            self._levels.append(
                (level, *np.array([[lines[row] for row in column] for column in zip(*rows, strict=True)]))
            )
        self.wanted = np.array([lines[row] for row in kept])

    def fill(self, parts: Sequence[Pair], some: slice) -> Array:
        """The table for `some` of the draws. The chances that were asked for are in the lines `wanted`."""
        table = np.empty((self.height, some.stop - some.start))
        table[FALSE], table[TRUE] = 0, 1
        for level, lines, high, low in self._levels:
            works, fails = table.take(high, axis=0), table.take(low, axis=0)
            works *= parts[level][0][some]
            fails *= parts[level][1][some]
            works += fails
            table[lines] = works
        return table
