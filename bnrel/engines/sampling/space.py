"""A problem as coordinates, and its log posterior density there.

The coordinates are the scores of the shared unknowns (the log of a positive one), and each variable on its link scale.
The density is Π prior(unknown) · Π prior(root) · Π Normal(x; parent + mean, sd) · Π likelihood(x), up to a constant.
A population is an array with a row for each coordinate and a column for each walker.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bnrel.engines.densities import Point, Prior
from bnrel.engines.panels import LOG_ZERO
from bnrel.engines.problem import Problem, Tree, Values, value_of
from bnrel.engines.solution import State
from bnrel.model.checks import Array
from bnrel.model.distributions.named import normal_logpdf
from bnrel.model.records import Key, anchor


def finite(log_density: Any) -> Array:
    """A log density in which anything that is not a number counts as impossible."""
    return np.where(np.abs(log_density) < -LOG_ZERO, log_density, LOG_ZERO)


def log_factor(tree: Tree, prior: Prior, index: int, x: Any, values: Values) -> Any:
    """One variable's prior given its parent, and its evidence. `x` holds the tree's variables by index."""
    variable = tree.variables[index]
    if variable.parent is None:
        above = prior.logpdf(x[0]).reshape(-1)
    else:
        above = normal_logpdf(x[index], x[variable.parent] + variable.mean.at(values), value_of(variable.sd, values))
    return above + variable.log_likelihood(x[index], value_of(tree.dispersion, values), values)


class Space:
    """The scores of the unknowns come first, then the variables of each tree whose root is not known."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.size = len(problem.unknowns)
        self.rows: dict[int, slice] = {}
        typical = problem.typical()
        for index, tree in enumerate(problem.trees):
            if isinstance(tree.prior(typical), Prior):
                self.rows[index] = slice(self.size, self.size + len(tree.variables))
                self.size += len(tree.variables)

    def values(self, u: Any) -> Values:
        return {unknown: unknown.value(u[row]) for row, unknown in enumerate(self.problem.unknowns)}

    def node(self, u: Any, values: Values, key: Key) -> tuple[Any, Any]:
        index, variable, offset = self.problem.places[key]
        tree = self.problem.trees[index]
        x = u[self.rows[index].start + variable] if index in self.rows else tree.prior(values).x  # type: ignore[union-attr]
        return (x + offset.at(values) if offset.number or offset.unknowns else x), value_of(tree.dispersion, values)

    def log_density(self, u: Array) -> Array:
        values = self.values(u)
        total: Any = sum(unknown.log_prior(u[row]) for row, unknown in enumerate(self.problem.unknowns))
        for index, tree in enumerate(self.problem.trees):
            prior = tree.prior(values)
            if isinstance(prior, Point):
                total = total + tree.variables[0].log_likelihood(prior.x, value_of(tree.dispersion, values), values)
            else:
                x = u[self.rows[index]]
                total = sum((log_factor(tree, prior, i, x, values) for i in range(len(x))), total)
        return finite(total + np.zeros(u.shape[1]))


class Joint:
    """Several problems side by side."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        self.spaces = [Space(problem) for problem in problems]
        ends = np.cumsum([0, *(space.size for space in self.spaces)]).tolist()
        self.slices = [slice(start, stop) for start, stop in zip(ends, ends[1:], strict=False)]
        self.size: int = ends[-1]
        self.owner = {key: index for index, problem in enumerate(problems) for key in problem.places}

    def index_of(self, key: Key) -> int:
        """The problem that holds a node."""
        return self.owner[anchor(key)]

    def state(self, u: Any) -> State:
        values: dict[int, Values] = {}

        def node(key: Key) -> tuple[Any, Any]:
            index = self.index_of(key)
            space, own = self.spaces[index], u[self.slices[index]]
            if index not in values:
                values[index] = space.values(own)
            return space.node(own, values[index], key)

        return node

    def log_density(self, u: Array) -> Array:
        return np.asarray(sum(space.log_density(u[rows]) for space, rows in zip(self.spaces, self.slices, strict=True)))
