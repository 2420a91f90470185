"""The second engine: sum-product on a tree, with a grid for each variable that adapts to its posterior."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bnrel.engines.closed import TreeSolution
from bnrel.engines.densities import Marginal, Point, Prior, Table
from bnrel.engines.gaussian import Guess
from bnrel.engines.panels import LOG_ZERO, Curves, log_sum, rule
from bnrel.engines.problem import Tree, Values, moving_ends, value_of
from bnrel.engines.quadrature.grids import MOST_PANELS, MOST_ROUNDS, Unresolved, first_edges, refine
from bnrel.engines.quadrature.messages import blur, draw_child, draw_parent
from bnrel.model.checks import Array

#: Rounds spent on far tails once the posterior itself is resolved.
_DEEP_ROUNDS = 8


@dataclass(frozen=True)
class Effort:
    """The error in probability allowed to a panel, and whether tails far beyond that are needed too."""

    tolerance: float = 3e-9
    deep: bool = False

    @property
    def gap(self) -> float:
        """How far a lattice over the unknowns may be from one with twice the step. Halving a step squares its error."""
        return 5 * math.sqrt(self.tolerance)


#: Draws and checks need far less accuracy than exact answers do.
FOR_DRAWS = Effort(3e-6)


def most_work(trees: Iterable[Tree]) -> float:
    """Roughly the microseconds of quadrature beyond which sampling these trees is the better way."""
    return 8e6 + 1e5 * sum(len(tree.variables) for tree in trees)


def starting_edges(tree: Tree, values: Values) -> list[Array]:
    """The first grid of each variable, for one value of the unknowns."""
    prior = tree.prior(values)
    assert isinstance(prior, Prior)
    guess = Guess(tree, values)
    modes: list[Any] = [*prior.modes] or [None]
    places = [[(float(c), float(s)) for c, s in guess.marginals(mode)] for mode in modes]
    root = first_edges([place[0] for place in places], prior.ends(), prior.kinks())
    return [root, *(first_edges([place[i] for place in places]) for i in range(1, len(tree.variables)))]


class Gridded(TreeSolution):
    """One pass of messages up and down a tree, on given grids."""

    method = "quadrature"

    def __init__(self, tree: Tree, prior: Prior, values: Values, edges: list[Array]) -> None:
        if moving_ends(prior):
            raise Unresolved
        self.tree, self.prior, self.values, self.edges = tree, prior, values, edges
        self.points = [rule(own)[0] for own in edges]
        #: The rounding error in the logs, which no finer grid can lower.
        self.noise = 0.0
        self._pass_down(*self._pass_up())

    @property
    def work(self) -> float:
        """Roughly the microseconds that this pass took."""
        sizes = [len(edges) - 1 for edges in self.edges]
        messages = sum(sizes[i] * sizes[v.parent] for i, v in enumerate(self.tree.variables) if v.parent is not None)
        return len(self.log_evidence) * (2.0 * sizes[0] + 7 * messages)

    def _pass_up(self) -> tuple[list[Any], dict[int, Array], Any]:
        dispersion, variables = value_of(self.tree.dispersion, self.values), self.tree.variables
        below = [
            np.atleast_2d(np.maximum(variable.log_likelihood(x, dispersion, self.values) + 0 * x, LOG_ZERO))
            for variable, x in zip(variables, self.points, strict=True)
        ]
        self._own = list(below)
        self.evidence: dict[int, Curves] = {}
        messages: dict[int, Array] = {}
        removed = 0.0
        for index in range(len(variables) - 1, 0, -1):
            variable, parent = variables[index], variables[index].parent or 0
            if variable.terms or any(variables[child].parent == index for child in messages):
                top = below[index].max(axis=1, keepdims=True)
                self.evidence[index] = Curves(self.edges[index], below[index] - top)
                centre = self.points[parent] + variable.mean.at(self.values)
                messages[index] = blur(self.evidence[index], centre, value_of(variable.sd, self.values))
                below[parent], removed = below[parent] + messages[index], removed + top[:, 0]
        return below, messages, removed

    def _pass_down(self, below: list[Any], messages: dict[int, Array], removed: Any) -> None:
        low, high = self.prior.ends()
        hard = [(bool(self.edges[0][0] <= low), bool(self.edges[0][-1] >= high))]
        above = [np.atleast_2d(self.prior.logpdf(self.points[0]))]
        totals = [above[0] + below[0]]
        self.tables = [Table(self.edges[0], totals[0], hard[0], self.prior.kinks())]
        self.log_evidence = totals[0].max(axis=1) + self.tables[0]._log_total + removed
        #: For each variable, all that is known of its parent from elsewhere.
        self.cavities: dict[int, Curves] = {}
        for index, variable in enumerate(self.tree.variables[1:], start=1):
            parent = variable.parent or 0
            cavity = self._without(index, totals[parent], above[parent], messages)
            self.cavities[index] = Curves(self.edges[parent], cavity - cavity.max(axis=1, keepdims=True), hard[parent])
            centre = self.points[index] - variable.mean.at(self.values)
            above.append(blur(self.cavities[index], centre, value_of(variable.sd, self.values)))
            totals.append(above[index] + below[index])
            hard.append((False, False))
            self.tables.append(Table(self.edges[index], totals[index], hard[index]))
        #: The log posterior of each variable at its points, up to a constant in each row.
        self.totals = totals
        row = int(self.log_evidence.argmax())
        for own, total, prior in zip(self._own, totals, above, strict=True):
            peak = total[min(row, len(total) - 1)].argmax()
            self.noise += 2e-15 * sum(abs(part[min(row, len(part) - 1), peak]) for part in (own, prior))

    def _without(self, child: int, total: Array, above: Array, messages: dict[int, Array]) -> Array:
        """A parent's log posterior without one child's message."""
        if child not in messages:
            return total
        # Subtracting a steep message would leave only its rounding error. Among a few, adding is as quick.
        if len(messages) > 3 and messages[child].min() > -1e5:
            return total - messages[child]
        parent = self.tree.variables[child].parent or 0
        others = (sent for i, sent in messages.items() if i != child and self.tree.variables[i].parent == parent)
        return np.asarray(sum(others, above + self._own[parent]))

    def dists(self, variable: int) -> list[tuple[Marginal | Point, Array]]:
        return [(self.tables[variable], np.ones(1))]

    def shares(self) -> Array:
        if len(self.prior.parts) == 1:
            return np.ones((1, 1))
        each = self.prior.each(self.points[0][None, :])
        mass = self.tables[0].density.reshape(len(self.tables[0].mass), -1) * rule(self.edges[0])[1]
        return np.asarray((np.exp(each - log_sum(each, axis=0)) * mass).sum(axis=-1))

    def draw(
        self, rng: np.random.Generator, rows: Any, variables: Collection[int], given: dict[int, Array] | None = None
    ) -> dict[int, Array]:
        """Joint draws; with `given`, those of the other variables given the draws of one."""
        # Start from the marginal of the nearest common ancestor, and go down only where it is needed.
        frontier, needed = {*variables, *(given or ())}, []
        while len(frontier) > 1:
            needed.append(max(frontier))
            frontier = frontier - {needed[-1]} | {self.tree.variables[needed[-1]].parent or 0}
        top = frontier.pop()
        drawn = dict(given or {top: self.tables[top].rows(rows).sample(rng, len(rows))})
        values = {unknown: column[rows, 0] for unknown, column in self.values.items()}
        for index in (index for index in needed if index in drawn):
            variable, cavity = self.tree.variables[index], self.cavities[index]
            source = Table(cavity.edges, cavity.values.reshape(len(cavity.values), -1), cavity.hard)
            centre, sd = drawn[index] - variable.mean.at(values), value_of(variable.sd, values)
            drawn[variable.parent or 0] = draw_parent(source, rows, centre, sd, rng)
        for index in (index for index in reversed(needed) if index not in drawn):
            variable = self.tree.variables[index]
            centre, sd = drawn[variable.parent or 0] + variable.mean.at(values), value_of(variable.sd, values)
            if index in self.evidence:
                drawn[index] = draw_child(self.evidence[index], rows, centre, sd, rng)
            else:
                drawn[index] = centre + sd * rng.standard_normal(len(rows))
        return drawn


class Refinement:
    """A tree on its way to being resolved."""

    def __init__(self, tree: Tree, prior: Prior, values: Values, edges: list[Array], effort: Effort) -> None:
        self.effort, self.rounds, self.deep_rounds = effort, 0, _DEEP_ROUNDS * effort.deep
        self.solution, self.spent = Gridded(tree, prior, values, edges), 0.0

    def improve(self, weights: Array) -> bool:
        """Solve again on better grids, unless these will do for rows of these weights. Say whether it did."""
        old, tolerance = self.solution, self.effort.tolerance
        verdicts = [
            refine(table, weights if len(table.mass) > 1 else np.ones(1), tolerance, old.noise, self.deep_rounds > 0)
            for table in old.tables
        ]
        old.error = sum(error for _, error in verdicts) + old.noise
        if all(new is edges for (new, _), edges in zip(verdicts, old.edges, strict=True)):
            return False
        self.rounds += 1
        self.deep_rounds -= old.error < 10 * tolerance * len(verdicts) + old.noise
        self.spent += old.work
        if (
            self.rounds > MOST_ROUNDS
            or self.spent > most_work([old.tree])
            or max(len(new) for new, _ in verdicts) > MOST_PANELS
        ):
            if old.error < 1e-5:
                return False
            raise Unresolved
        self.solution = Gridded(old.tree, old.prior, old.values, [new for new, _ in verdicts])
        return True
