"""Belief propagation (sum-product) on a tree, with a grid for each variable that adapts to its posterior.

A child x = parent + Normal(mean, sd) sends up m(parent) = ∫ evidence(x) · Normal(x; parent + mean, sd) dx. Its parent's
posterior without that message is the *cavity*, and the same integral over the cavity is the child's prior. See
Kschischang, Frey and Loeliger (2001), Factor graphs and the sum-product algorithm.

The members of a large family send their messages together. They, and variables with no data below them, are
*deferred*: they get their own grids and posteriors only when those are needed.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from bnrel.engines.closed import TreeSolution
from bnrel.engines.densities import Marginal, Point, Prior, Table
from bnrel.engines.gaussian import Guess
from bnrel.engines.panels import LOG_ZERO, Curves, log_sum, rule
from bnrel.engines.problem import Tree, Values, Variable, moving_ends, value_of
from bnrel.engines.quadrature.families import Block, Messages, block, families_of, informed
from bnrel.engines.quadrature.grids import MOST_PANELS, MOST_ROUNDS, Unresolved, first_edges, refine
from bnrel.engines.quadrature.messages import blur, draw_child, draw_parent
from bnrel.model.checks import Array
from bnrel.model.distributions.kernels import NormalKernel
from bnrel.model.records import label

_Item = TypeVar("_Item")
#: How many members of a family get their posteriors together.
_BLOCK = 128
#: A pass to a wider tolerance than this only looks for the posterior.
_SCOUTING = 1e-3
_ANYWHERE = np.zeros(1)
#: Rounds spent on far tails once the posterior itself is resolved.
_DEEP_ROUNDS = 8


@dataclass(frozen=True)
class Effort:
    """The error in probability allowed to a panel, and whether tails far beyond that are needed too."""

    tolerance: float = 3e-9
    deep: bool = False
    progress: Callable[[str], None] = field(default=lambda text: None, compare=False)

    @property
    def gap(self) -> float:
        """How far a lattice over the unknowns may be from one with twice the step. Halving a step squares its error."""
        return 5 * math.sqrt(self.tolerance)


#: Draws and checks need far less accuracy than exact answers do.
FOR_DRAWS = Effort(3e-6)


def most_work(trees: Iterable[Tree]) -> float:
    """Roughly the microseconds of quadrature beyond which sampling these trees is the better way."""
    return 8e6 + 1e5 * sum(len(tree.variables) for tree in trees)


def starting_edges(tree: Tree, values: Values, wanted: Iterable[int] | None = None) -> dict[int, Array]:
    """The first grids, for one value of the unknowns: of the `wanted` variables, or of all that are not deferred."""
    prior = tree.prior(values)
    assert isinstance(prior, Prior)
    if wanted is None:
        members = _heads(tree, [member for family in families_of(tree) for member in family.members])
        wanted = (index for index in range(len(tree.variables)) if index not in members)
    guess = Guess(tree, values)
    modes: list[Any] = [*prior.modes] or [None]
    places = [guess.marginals(mode) for mode in modes]
    for family in (own for own in families_of(tree) if own.parent == 0 and len(own.members) > _BLOCK):
        # The normal curves' small bias does not shrink with the family's size, as the root's sd does.
        centre, scale = places[0][0]
        x = centre + scale * math.sqrt(len(family.members)) * np.linspace(-0.6, 0.6, 65)
        if family.fits(x):
            sent = Messages(family, family.members, x, np.ravel(value_of(family.sd, values)), Effort().progress)
            places[0][0] = x[np.argmax(sent.total + prior.logpdf(x))], 1.5 * scale
    return {
        i: first_edges(
            [(float(p[i][0]), float(p[i][1])) for p in places], *(() if i else (prior.ends(), prior.kinks()))
        )
        for i in wanted
    }


def _heads(tree: Tree, members: Iterable[int]) -> dict[int, int]:
    """These members and all the variables that send no message, each with the highest of them at or above it."""
    heads, needed = {member: member for member in members}, informed(tree)
    for index, variable in enumerate(tree.variables):
        if variable.parent in heads:
            heads[index] = heads[variable.parent]
        elif index not in needed:
            heads[index] = index
    return heads


class _Lazy(dict[int, _Item]):
    """Something of each variable, made on demand for the deferred ones."""

    def __init__(self, make: Callable[[int], _Item], given: Mapping[int, _Item] | None = None) -> None:
        super().__init__(given or {})
        self._make = make

    def __missing__(self, variable: int) -> _Item:
        return self._make(variable)


class Gridded(TreeSolution):
    """One pass of messages up and down a tree. Members of a family go together, unless they have their own `edges`."""

    method = "quadrature"

    def __init__(self, tree: Tree, prior: Prior, values: Values, edges: Mapping[int, Array], effort: Effort) -> None:
        if moving_ends(prior):
            raise Unresolved
        self.tree, self.prior, self.values, self.effort = tree, prior, values, effort
        self.edges: dict[int, Array] = self._by_branch("edges", edges)
        fitting = [own for own in families_of(tree) if not effort.deep and own.fits(edges.get(own.parent, _ANYWHERE))]
        families = [(own, [member for member in own.members if member not in edges]) for own in fitting]
        #: The variables that have no grid in this pass, each with the head of its branch.
        self.deferred = {} if effort.deep else _heads(tree, [member for _, own in families for member in own])
        self.deferred = {index: head for index, head in self.deferred.items() if head not in edges}
        self._solved = [index for index in range(len(tree.variables)) if index not in self.deferred]
        if missing := [index for index in self._solved if index not in edges]:
            self.edges |= starting_edges(tree, self.row(max(map(len, values.values()), default=0) // 2), missing)
        self.points = {index: rule(self.edges[index])[0] for index in self._solved}
        self.families = [
            Messages(own, members, self.points[own.parent], np.ravel(value_of(own.sd, values)), effort.progress)
            for own, members in families
            if members
        ]
        self._places = {member: (own, place) for own in self.families for place, member in enumerate(own.members)}
        self._blocks: dict[tuple[Messages, int], Block | None] = {}
        self._branches: dict[int, tuple[Gridded, list[int]]] = {}
        #: The posterior weights of the rows, and those of a rule with twice the step, once they are known.
        self.weights = self.rough = np.ones(1)
        #: The rounding error in the logs, which no finer grid can lower.
        self.noise = 0.0
        self._pass_down(*self._pass_up())

    @property
    def work(self) -> float:
        """Roughly the microseconds that this pass took."""
        sizes = {index: len(self.edges[index]) - 1 for index in self._solved}
        messages = sum(sizes[i] * sizes[self.tree.variables[i].parent or 0] for i in self._solved[1:])
        together = sum((12 + 0.3 * len(own.members)) * sizes[own.family.parent] for own in self.families)
        return len(self.log_evidence) * (2.0 * sizes[0] + 7 * messages + together)

    def _report(self, step: int) -> None:
        if step % 32 == 31:
            self.effort.progress(f"integrating {label(self.tree.root)}: {step + 1} of {len(self._solved)}")

    def _pass_up(self) -> tuple[dict[int, Array], dict[int, Array], Any]:
        dispersion, variables = value_of(self.tree.dispersion, self.values), self.tree.variables
        below = {
            index: np.atleast_2d(
                np.maximum(variables[index].log_likelihood(x, dispersion, self.values) + 0 * x, LOG_ZERO)
            )
            for index, x in self.points.items()
        }
        removed: Any = sum(own.removed for own in self.families)
        for own in self.families:
            below[own.family.parent] = below[own.family.parent] + own.total
        self._own, sending = dict(below), {own.family.parent for own in self.families}
        self.evidence = _Lazy(self._member_evidence)
        messages: dict[int, Array] = {}
        for step, index in enumerate(self._solved[:0:-1]):
            self._report(step)
            variable, parent = variables[index], variables[index].parent or 0
            if variable.terms or index in sending:
                top = below[index].max(axis=1, keepdims=True)
                self.evidence[index] = Curves(self.edges[index], below[index] - top)
                centre = self.points[parent] + variable.mean.at(self.values)
                messages[index] = blur(self.evidence[index], centre, value_of(variable.sd, self.values))
                below[parent], removed = below[parent] + messages[index], removed + top[:, 0]
                sending.add(parent)
        return below, messages, removed

    def _pass_down(self, below: dict[int, Array], messages: dict[int, Array], removed: Any) -> None:
        low, high = self.prior.ends()
        hard = bool(self.edges[0][0] <= low), bool(self.edges[0][-1] >= high)
        above = {0: np.atleast_2d(self.prior.logpdf(self.points[0]))}
        #: The log posterior of each variable at its points, up to a constant in each row.
        self.totals: dict[int, Array] = self._by_branch("totals", {0: above[0] + below[0]})
        totals, root = self.totals, Table(self.edges[0], self.totals[0], hard, self.prior.kinks())
        self.tables: dict[int, Table] = self._by_branch("tables", {0: root})
        self.log_evidence = totals[0].max(axis=1) + root._log_total + removed
        #: For each variable, all that is known of its parent from elsewhere.
        self.cavities: dict[int, Curves] = self._by_branch("cavities", {})
        for step, index in enumerate(self._solved[1:]):
            self._report(step)
            variable, parent = self.tree.variables[index], self.tree.variables[index].parent or 0
            cavity = self._without(index, totals[parent], above[parent], messages)
            cavity = cavity - cavity.max(axis=1, keepdims=True)
            self.cavities[index] = Curves(self.edges[parent], cavity, self.tables[parent].curves.hard)
            centre = self.points[index] - variable.mean.at(self.values)
            above[index] = blur(self.cavities[index], centre, value_of(variable.sd, self.values))
            totals[index] = above[index] + below[index]
            self.tables[index] = Table(self.edges[index], totals[index], (False, False))
        row = int(self.log_evidence.argmax())
        for index, total in totals.items():
            peak = total[min(row, len(total) - 1)].argmax()
            self.noise += 2e-15 * sum(
                abs(own[min(row, len(own) - 1), peak]) for own in (self._own[index], above[index])
            )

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

    def outliers(self) -> list[int]:
        """The members that lie too far from their families to be integrated with them."""
        found = []
        for own in self.families:
            table, row = self.tables[own.family.parent], int(self.weights.argmax())
            found += own.outliers(
                min(row, len(own.sds) - 1), int(table.density[min(row, len(table.mass) - 1)].argmax())
            )
        return found

    def _by_branch(self, name: str, given: Mapping[int, Any]) -> _Lazy[Any]:
        def make(variable: int) -> Any:
            solved, variables = self._branch(self.deferred[variable])
            return getattr(solved, name)[variables.index(variable)]

        return _Lazy(make, given)

    def _branch(self, head: int) -> tuple["Gridded", list[int]]:
        """A deferred variable and those below it, row by row: a small tree with its cavity as the root's prior."""
        if head not in self._branches:
            variables = self.tree.variables
            order = [variables[head].parent or 0, *sorted(own for own, top in self.deferred.items() if top == head)]
            moved = [replace(variables[own], parent=order.index(variables[own].parent or 0)) for own in order[1:]]
            parent, row = self.tables[order[0]], int(self.weights.argmax())
            with np.errstate(all="ignore"):
                sent = self._places[head][0].each([head])[:, 0] if head in self._places else 0.0
                cavity = Table(parent.edges, self.totals[order[0]] - sent, parent.curves.hard, parent.kinks())
                centre, scale = (float(np.ravel(own)[row % np.size(own)]) for own in cavity.bulk())
                guide = Prior.of(NormalKernel(centre, scale**-2))
                tree = replace(self.tree, variables=(Variable(), *moved), prior=lambda _: guide)
                edges = starting_edges(tree, self.row(row), range(1, len(order))) | {0: parent.edges}
                refinement = Refinement(tree, Prior.of(cavity), self.values, edges, self.effort)
                while refinement.improve(self.weights):
                    pass
            self._branches[head] = refinement.solution, order
        return self._branches[head]

    def row(self, row: int) -> Values:
        return {unknown: column[row, 0] for unknown, column in self.values.items()}

    def _block(self, variable: int) -> Block | None:
        if variable not in self._places:
            return None
        sent, place = self._places[variable]
        if (sent, start := place - place % _BLOCK) not in self._blocks:
            found, parent = None, self.tables[sent.family.parent]
            self.effort.progress(f"integrating {label(self.tree.root)}: {start} of {len(sent.members)} members")
            weights = (
                np.array([self.weights, self.rough + 0 * self.weights]) if len(parent.mass) > 1 else np.ones((2, 1))
            )
            with np.errstate(all="ignore"), suppress(Unresolved):
                found = block(sent, sent.members[start : start + _BLOCK], parent, weights, self.effort.tolerance)
            self._blocks[sent, start] = found
        return self._blocks[sent, start]

    def _member_evidence(self, member: int) -> Curves:
        if (found := self._block(member)) is None:
            return self._branch(member)[0].evidence[1]
        logs = found.likelihoods[found.members.index(member)]
        return Curves(found.edges, (logs - logs.max())[None, :])

    def summed(self, variable: int) -> Table | None:
        """A member's posterior with the unknowns summed out: a row under the fine weights, and one under the rough."""
        found = self._block(variable)
        return found.table(variable) if found else None

    def predicted(self, variable: int) -> tuple[Array, Array] | None:
        """Points, and the probabilities that all but a member's own data give them, if those are right to 1e-4."""
        if (found := self._block(variable)) is None or not found.fringes[found.members.index(variable)] < 1e-4:
            return None
        (x, widths), logs = rule(found.edges), found.predictions[0, found.members.index(variable)]
        return x, np.exp(logs - log_sum(logs + np.log(widths))) * widths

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
        while len(frontier) > 1 or max(frontier) in self.deferred:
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
            if index in self.evidence or variable.terms:
                drawn[index] = draw_child(self.evidence[index], rows, centre, sd, rng)
            else:
                drawn[index] = centre + sd * rng.standard_normal(len(rows))
        return drawn


class Refinement:
    """A tree on its way to being resolved."""

    def __init__(self, tree: Tree, prior: Prior, values: Values, edges: Mapping[int, Array], effort: Effort) -> None:
        self.effort, self.rounds, self.deep_rounds = effort, 0, _DEEP_ROUNDS * effort.deep
        self.solution, self.spent = Gridded(tree, prior, values, edges, effort), 0.0

    def improve(self, weights: Array) -> bool:
        """Solve again on better grids, unless these will do for rows of these weights. Say whether it did."""
        old, tolerance = self.solution, self.effort.tolerance
        self.effort.progress(f"integrating {label(old.tree.root)}: round {self.rounds + 1}")
        old.weights = weights
        verdicts = {
            i: refine(table, weights if len(table.mass) > 1 else np.ones(1), tolerance, old.noise, self.deep_rounds > 0)
            for i, table in old.tables.items()
        }
        # Deferred variables are resolved later, to the same tolerance in each of their panels.
        old.error = sum(error for _, error in verdicts.values()) + old.noise + 10 * tolerance * bool(old.deferred)
        edges = {index: new for index, (new, _) in verdicts.items()}
        if all(new is old.edges[index] for index, new in edges.items()):
            if not (outliers := tolerance < _SCOUTING and old.outliers()):
                return False
            edges |= starting_edges(old.tree, old.row(int(weights.argmax())), outliers)
            old.error = math.inf
        self.rounds += 1
        self.deep_rounds -= old.error < 10 * tolerance * len(verdicts) + old.noise
        self.spent += old.work
        if (
            self.rounds > MOST_ROUNDS
            or self.spent > most_work([old.tree])
            or max(map(len, edges.values())) > MOST_PANELS
        ):
            if old.error < 1e-5:
                return False
            raise Unresolved
        self.solution = Gridded(old.tree, old.prior, old.values, edges, self.effort)
        return True
