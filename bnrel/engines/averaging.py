"""Rules that average over uncertain factors, each with a rougher rule inside it that measures its error.

The mean of f is ∫ f(F⁻¹(u)) du. For up to three factors this is the tanh-sinh rule, u = logistic(π sinh t) at even
steps of t (Takahasi and Mori, 1974); for more, a Latin hypercube (McKay, Beckman and Conover, 1979).
"""

import itertools
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from bnrel.model.checks import Array
from bnrel.model.distributions.base import Distribution, components
from bnrel.model.distributions.mixture import Mixture

#: For one, two and three factors: the step of the tanh-sinh rule, and the points on each side of the middle.
_RULES = {1: (1 / 8, 24), 2: (0.3, 8), 3: (0.5, 4)}
_SHORT_RULES = {1: (0.35, 6)}
#: The points of a Latin hypercube: where each is cheap, and where each is costly or is an emcee run.
_SCATTERED, STRATA = 256, 16


class Scenario(NamedTuple):
    """One value for each factor. `rough` is the factor on its weight under the rule with half the points."""

    values: Mapping[Hashable, float]
    weight: float = 1.0
    rough: float = 1.0


def levels(step: float, reach: int) -> tuple[Array, Array, Array]:
    """Probabilities from 0 to 1, their weights, and the factors that give the rule with twice the step."""
    index = np.arange(-reach, reach + 1)
    score = math.pi * np.sinh(step * index)
    weights = np.cosh(step * index) * special.expit(score) * special.expit(-score)
    weights /= weights.sum()
    even = index % 2 == 0
    return np.minimum(special.expit(score), 1 - 2.0**-53), weights, even / weights[even].sum()


def within_unit(factor: Distribution) -> Distribution:
    """A factor's distribution, with membership functions cut to the range from 0 to 1."""
    parts = components(factor, 0, 1)
    return parts[0][1] if len(parts) == 1 else Mixture(parts)


def _at(factors: Mapping[Hashable, Distribution], table: Array, weights: Array, rough: Array) -> list[Scenario]:
    columns = [
        np.clip(within_unit(factor).ppf(q), 1e-300, 1) for factor, q in zip(factors.values(), table, strict=True)
    ]
    return [
        Scenario(dict(zip(factors, map(float, row), strict=True)), float(weight), float(factor))
        for *row, weight, factor in zip(*columns, weights, rough, strict=True)
    ]


def scenarios(factors: Mapping[Hashable, Distribution], costly: bool = False) -> list[Scenario]:
    """A rule for the mean over independent factors; a short one where each point is `costly`."""
    if not factors:
        return [Scenario({})]
    rules = _SHORT_RULES if costly else _RULES
    if len(factors) not in rules:
        return strata(factors, STRATA if costly else _SCATTERED)
    q, weights, rough = levels(*rules[len(factors)])
    index = np.array(list(itertools.product(range(len(q)), repeat=len(factors)))).T
    return _at(factors, q[index], weights[index].prod(axis=0), rough[index].prod(axis=0))


def strata(factors: Mapping[Hashable, Distribution], count: int) -> list[Scenario]:
    """A Latin hypercube of equal weights, in mirrored pairs. The first half is the rough rule."""
    if not factors:
        return [Scenario({})]
    rng = np.random.default_rng(0)
    columns: list[Sequence[float]] = []
    for _ in factors:
        # Dealt out as ABBA, each half has the same mean level within every run of four.
        halves = [rng.permutation(np.flatnonzero((np.arange(count // 2) + 1) // 2 % 2 == side)) for side in (0, 1)]
        lows = [np.where(rng.random(len(half)) < 0.5, half, count - 1 - half) for half in halves]
        columns.append([(i + 0.5) / count for low in lows for i in (*low, *(count - 1 - low))])
    return _at(factors, np.array(columns), np.full(count, 1 / count), np.repeat([2.0, 0.0], count // 2))
