"""The first engine: a tree of one variable whose prior and data are conjugate, or whose place is known.

Beta, Gamma and normal kernels multiply by adding their parameters. A mixture prior stays a mixture, each weight times
its marginal likelihood, which is prior × likelihood ÷ posterior at any x (Chib's identity, JASA, 1995).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import Any

import numpy as np

from bnrel.engines.densities import Marginal, Point, Prior, log_density
from bnrel.engines.panels import log_sum
from bnrel.engines.problem import Tree, Values, value_of
from bnrel.model.checks import Array
from bnrel.model.distributions.kernels import Kernel, product


class TreeSolution(ABC):
    """The posterior of one tree, for each row of values of the unknowns."""

    method = "closed form"
    #: The error in probability.
    error = 0.0
    #: The log of the marginal likelihood of each row.
    log_evidence: Array

    @abstractmethod
    def dists(self, variable: int) -> list[tuple[Marginal | Point, Array]]:
        """The components of a variable's posterior, with their shares in each row."""

    @abstractmethod
    def shares(self) -> Array:
        """The posterior share of each part of the prior (first axis) in each row."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, rows: Any, variables: Collection[int]) -> dict[int, Array]:
        """Joint draws of some variables, one for each entry of `rows`."""


class Conjugate(TreeSolution):
    """A mixture of conjugate posteriors, or a single known place."""

    def __init__(self, dists: list[Kernel] | list[Point], log_weights: list[Any]) -> None:
        self._dists = dists
        stacked = np.array(np.broadcast_arrays(*map(np.ravel, log_weights)))
        self.log_evidence = log_sum(stacked, axis=0) if len(dists) > 1 else stacked[0]
        self._shares = np.exp(stacked - self.log_evidence) if len(dists) > 1 else np.ones((1, 1))

    def dists(self, variable: int) -> list[tuple[Marginal | Point, Array]]:
        return list(zip(self._dists, self._shares, strict=True))

    def shares(self) -> Array:
        return self._shares

    def draw(self, rng: np.random.Generator, rows: Any, variables: Collection[int]) -> dict[int, Array]:
        if len(self._dists) == 1:
            return {0: self._dists[0].rows(rows).sample(rng, len(rows))}
        running = np.cumsum(self._shares[:-1], axis=0)
        u = rng.random(len(rows))
        picked = running[:, 0].searchsorted(u) if running.shape[1] == 1 else (running[:, rows] < u).sum(axis=0)
        x = np.empty(len(rows))
        for index in np.unique(picked):
            chosen = np.flatnonzero(picked == index)
            x[chosen] = self._dists[index].rows(rows[chosen]).sample(rng, len(chosen))
        return {0: x}


def solve_closed(tree: Tree, prior: Prior | Point, values: Values) -> Conjugate | None:
    """The closed form of a tree, if it has one."""
    root, dispersion = tree.variables[0], value_of(tree.dispersion, values)
    if isinstance(prior, Point):
        return Conjugate([prior], [root.log_likelihood(prior.x, dispersion, values) if values else 0.0])
    if len(tree.variables) > 1:
        return None
    data = list(root.kernels(dispersion, values))
    dists, log_weights = [], []
    for part in prior.parts:
        dist = product([(1, part.dist), *data]) if isinstance(part.dist, Kernel) else None
        if dist is None or not dist.proper():
            return None
        # Prior × likelihood ÷ posterior is the marginal likelihood at any x, so no constants need tracking.
        evidence = 0.0
        if data and (values or len(prior.parts) > 1):
            x = dist.bulk()[0]
            evidence = log_density(part.dist, x) + root.log_likelihood(x, dispersion, values) - dist.logpdf(x)
        dists.append(dist)
        log_weights.append(math.log(part.weight) + evidence)
    return Conjugate(dists, log_weights)
