"""The coefficients of effects seen as a regression: where the data put them, and whether the data settle them.

Each likelihood is a function of x = intercept + Σ covariate × coefficient. Weighted least squares on normal
approximations gives the engines a start. Whether a flat prior gives a posterior is a question of separation (Albert
and Anderson, Biometrika, 1984): is there a direction in which the log density does not fall? Far out, each likelihood
falls in a straight line or faster, so that is a linear programme.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bnrel.engines.densities import Point, Prior
from bnrel.engines.problem import Offset, Problem, Tree, Unknown, value_of
from bnrel.model.checks import Array
from bnrel.model.devices.life import LifeModel
from bnrel.model.devices.likelihoods import Likelihood
from bnrel.model.distributions.kernels import GammaKernel
from bnrel.model.distributions.scales import PROBIT
from bnrel.model.records import Key


class _Row(NamedTuple):
    tree: int
    likelihood: Likelihood
    offsets: list[Offset]
    events: float = 0.0


def _path(tree: Tree, variable: int | None) -> Iterator[Offset]:
    """The offsets between a variable and its root."""
    while variable:
        yield tree.variables[variable].mean
        variable = tree.variables[variable].parent


def _rows(problem: Problem) -> list[_Row]:
    return [
        _Row(index, term.likelihood, [term.offset, *_path(tree, place)], term.events)
        for index, tree in enumerate(problem.trees)
        for place, variable in enumerate(tree.variables)
        for term in variable.terms
        if term.power > 0
    ]


def exposed_to(problem: Problem, unknown: Unknown) -> Iterator[tuple[Tree, Likelihood, float]]:
    """The likelihoods that an unknown moves against their root, each with its tree and the factor on the unknown."""
    for row in _rows(problem):
        if factor := sum(own.factor_of(unknown) for own in row.offsets):
            yield problem.trees[row.tree], row.likelihood, factor


def _design(rows: Sequence[_Row], trees: Sequence[int], unknowns: Sequence[Unknown]) -> Array:
    """A column for the intercept of each of these trees, and one for each coefficient."""
    cells = [
        [*(row.tree == tree for tree in trees), *(sum(own.factor_of(u) for own in row.offsets) for u in unknowns)]
        for row in rows
    ]
    return np.array(cells, float).reshape(len(rows), len(trees) + len(unknowns))


def with_hints(problem: Problem) -> Problem:
    """The same problem, in which each coefficient knows roughly where the data and its prior put it."""
    unknowns = [unknown for unknown in problem.unknowns if unknown.law]
    if not unknowns or not (rows := _rows(problem)):
        return problem
    typical, trees = problem.typical(), range(len(problem.trees))
    shapes = [value_of(tree.dispersion, typical) for tree in problem.trees]
    with np.errstate(all="ignore"):
        centres, sds = np.array([row.likelihood.guess(shapes[row.tree]) for row in rows], float).T
    centres -= [sum(own.number for own in row.offsets) for row in rows]
    design, known = _design(rows, trees, unknowns), np.zeros((len(trees) + len(unknowns), 2))
    for index, tree in enumerate(problem.trees):
        prior: Any = tree.prior(typical)
        known[index] = (prior.x, 1e-3) if isinstance(prior, Point) else (prior.modes or [(0.0, math.inf)])[0]
    for index, unknown in enumerate(unknowns, len(trees)):
        low, middle, high = unknown.prior[0][1].ppf([0.16, 0.5, 0.84]) if unknown.prior else (0, 0, math.inf)
        known[index] = middle, (high - low) / 2
    weights = np.nan_to_num(1 / np.concatenate([sds, known[:, 1]]))
    design = np.concatenate([design, np.eye(len(known))]) * weights[:, None]
    scale = np.linalg.norm(design, axis=0) + 1e-300
    inverse = np.linalg.pinv(design / scale) / scale[:, None]
    fitted = inverse @ (weights * np.nan_to_num(np.concatenate([centres, known[:, 0]]), posinf=0, neginf=0))
    hints = dict(
        zip(
            unknowns, zip(fitted[len(trees) :], np.linalg.norm(inverse, axis=1)[len(trees) :], strict=True), strict=True
        )
    )
    better = {u: replace(u, hint=(float(value), float(sd))) for u, (value, sd) in hints.items() if 0 < sd < math.inf}
    return replace(problem, unknowns=tuple(better.get(unknown, unknown) for unknown in problem.unknowns))


def _is_default(tree: Tree, prior: Prior | Point) -> bool:
    return isinstance(prior, Prior) and (not prior.proper() or (tree.unstated and not tree.model.timed))


def unsettled(problem: Problem, key: Key | None = None, power: float = 0.0) -> Unknown | None:
    """A flat coefficient along which the posterior, times exp(`power` · x) at `key`, does not fall; if there is one.

    A default prior on an intercept counts only where it does harm: it cannot stand in for data.
    """
    flat = [unknown for unknown in problem.unknowns if unknown.law and not unknown.prior]
    if not flat:
        return None
    from scipy.optimize import linprog

    typical, rows = problem.typical(), _rows(problem)
    priors = {index: tree.prior(typical) for index, tree in enumerate(problem.trees)}
    free = [index for index, tree in enumerate(problem.trees) if _is_default(tree, priors[index])]
    design = _design(rows, free, flat)
    scale = np.abs(design).max(axis=0, initial=0)
    scale[scale == 0] = 1
    design /= scale
    # As x rises, the likelihood of a Weibull or exponential life falls in a line. Else no rise is allowed.
    rates = np.array([row.events and row.events * _steepness(problem.trees[row.tree], typical) for row in rows])
    soft = (rates > 0) & np.isfinite(rates)
    barred = [design[np.isinf(rates)], -design[np.array([row.likelihood.bounded_below for row in rows], bool)]]
    lean, pull = np.zeros(len(scale)), np.zeros(len(scale))
    for column, index in enumerate(free):
        kernel = priors[index].parts[0].dist  # type: ignore[union-attr]
        lean[column] = kernel.shape * kernel.power if isinstance(kernel, GammaKernel) else 0.0
    if key is not None:
        tree, variable, offset = problem.places[key]
        pull = (
            power
            * _design([_Row(tree, rows[0].likelihood, [offset, *_path(problem.trees[tree], variable)])], free, flat)[0]
        )
    limits = _limits(design[soft], np.concatenate(barred))
    for cost in [lean - pull] + [-pull] * (key is None and bool(lean.any())):
        for column, unknown in enumerate(flat, len(free)):
            for side in (-1, 1):
                bounds: list[Any] = [(side, side) if i == column else (None, None) for i in range(len(scale))]
                bounds += [(0, None)] * int(soft.sum())
                found = linprog([*(cost / scale), *rates[soft]], limits, np.zeros(limits.shape[0]), bounds=bounds)
                if found.status == 3 or (found.status == 0 and float(found.fun or 0) < 1e-7):
                    return unknown
    return None


def _steepness(tree: Tree, values: Any) -> float:
    model = tree.model
    if isinstance(model, LifeModel) and model.survival is not PROBIT:
        return float(model.steepness(value_of(tree.dispersion, values)))
    return math.inf


def _limits(soft: Array, barred: Array) -> Any:
    """Each barred rise is at most 0, and each soft one at most its own slack variable."""
    from scipy import sparse

    slack = sparse.vstack([-sparse.eye_array(len(soft)), sparse.coo_array((len(barred), len(soft)))])
    return sparse.hstack([sparse.coo_array(np.concatenate([soft, barred])), slack], format="csr")
