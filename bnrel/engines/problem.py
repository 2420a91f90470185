"""A piece of the network as the engines see it: trees of scalar variables, and the unknowns that they share."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bnrel.engines.densities import Point, Prior, Stated
from bnrel.engines.panels import LOG_ZERO
from bnrel.model.checks import Array
from bnrel.model.conditions import Law
from bnrel.model.devices.base import Model
from bnrel.model.devices.likelihoods import Likelihood
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.kernels import Kernel
from bnrel.model.distributions.scales import EXP, LINE, LOGISTIC, Curve
from bnrel.model.records import Key, anchor


@dataclass(frozen=True)
class Unknown:
    """A shape, a spread, a shift's mean or sd, or an effect's coefficient. The engines move its score."""

    identity: Hashable
    label: str = field(compare=False)
    #: The weighted components of its prior; none for one that is flat in its score.
    prior: tuple[tuple[float, Distribution], ...] = field(compare=False)
    start: float = field(default=1.0, compare=False)
    #: For a coefficient, which may have either sign: its law.
    law: Law | None = field(default=None, compare=False)
    #: Roughly the value and the sd that the data suggest, where the prior is no guide to them.
    hint: tuple[float, float] | None = field(default=None, compare=False)
    #: The range that its score is stretched over, where that is wider than its prior's.
    within: tuple[float, float] | None = field(default=None, compare=False)

    def support(self) -> tuple[float, float]:
        if self.within:
            return self.within
        ends = [part.support() for _, part in self.prior] or [(-math.inf if self.law else 0.0, math.inf)]
        return min(low for low, _ in ends), max(high for _, high in ends)

    @cached_property
    def curve(self) -> Curve:
        """The map from the whole line onto its support."""
        low, high = self.support()
        if math.isinf(high):
            return EXP if low == 0 else LINE if math.isinf(low) else _above(low)
        return _between(low, high) if math.isfinite(low) else LINE

    def value(self, score: Any) -> Any:
        return self.curve.value(score if self.curve is LINE else np.clip(score, -200, 200))

    def score_for(self, other: "Unknown", score: Array) -> Array:
        """The same values, as scores of the same unknown on another range."""
        if self.support() == other.support():
            return score
        return np.asarray(np.clip(other.curve.score(self.value(score)), -200, 200))

    def log_prior(self, score: Array) -> Array:
        if not self.prior:
            return np.zeros(np.shape(score))
        with np.errstate(all="ignore"):
            each = [
                math.log(weight) + part._logpdf_of_log(score)
                if self.curve is EXP
                else math.log(weight) + part.logpdf(self.value(score)) + self.curve.log_slope(score)
                for weight, part in self.prior
            ]
            return np.asarray(np.nan_to_num(np.logaddexp.reduce(each), nan=LOG_ZERO, posinf=LOG_ZERO, neginf=LOG_ZERO))

    def out_of_range(self, scores: Array) -> bool:
        """Whether some scores lie where `value` no longer follows them."""
        return self.curve is not LINE and bool(np.abs(scores).max() > 200)

    def kinks(self) -> list[float]:
        """The scores at which the prior is not smooth."""
        points = [x for _, part in self.prior for x in (*part._kinks(), *part.support())]
        return [z for z in map(float, self.curve.score(np.array(points))) if math.isfinite(z)]

    def bulks(self) -> list[tuple[float, float]]:
        """The centre and scale of the score, under each component of the prior."""
        return self._bulks

    @cached_property
    def _bulks(self) -> list[tuple[float, float]]:
        found = []
        for _, part in self.prior:
            scores = self.curve.score(part.ppf([0.16, 0.5, 0.84]))
            low, middle, high = scores if self.curve is LINE else np.clip(scores, [-31, -30, -29], [29, 30, 31])
            found.append((float(middle), float(high - low) / 2))
        if self.hint and len(found) < 2 and self.support()[0] < self.hint[0] < self.support()[1]:
            score = float(self.curve.score(self.hint[0]))
            scale = self.hint[1] / float(np.exp(self.curve.log_slope(score)))
            return [(score, scale)] if not found or scale < found[0][1] else found
        return found or [(0.0 if self.law else math.log(self.start), 1.0)]


def _above(low: float) -> Curve:
    return Curve("above", lambda z: low + np.exp(z), lambda v: np.log(v - low), lambda z: z, low, math.inf)


def _between(low: float, high: float) -> Curve:
    return Curve(
        "between",
        lambda z: low + (high - low) * special.expit(z),
        lambda v: special.logit((v - low) / (high - low)),
        lambda z: LOGISTIC.log_slope(z) + math.log(high - low),
        low,
        high,
    )


#: The values of the unknowns: columns with a row for each grid point, or flat arrays with one value for each draw.
Values = Mapping[Unknown, Any]
Given = float | Unknown


def value_of(given: Given, values: Values) -> Any:
    return values[given] if isinstance(given, Unknown) else given


class Offset(NamedTuple):
    """A number plus some unknowns, each times its factor."""

    number: float = 0.0
    unknowns: tuple[Unknown, ...] = ()
    factors: tuple[float, ...] = ()

    def plus(self, given: Given, factor: float = 1.0) -> "Offset":
        if not isinstance(given, Unknown):
            return self._replace(number=self.number + factor * given)
        return Offset(self.number, (*self.unknowns, given), (*self.factors, factor)) if factor else self

    def factor_of(self, unknown: Unknown) -> float:
        return sum(factor for own, factor in zip(self.unknowns, self.factors, strict=True) if own == unknown)

    def at(self, values: Values) -> Any:
        return sum((factor * values[own] for own, factor in zip(self.unknowns, self.factors, strict=True)), self.number)


class Term(NamedTuple):
    """A likelihood of (variable + offset), raised to a power."""

    likelihood: Likelihood
    offset: Offset
    power: float = 1.0

    @property
    def events(self) -> float:
        """The likelihood's `events`, as far as they count."""
        return self.power * self.likelihood.events

    @property
    def pinned(self) -> float:
        """The same for its `pinned`."""
        return self.power * self.likelihood.pinned


@dataclass(frozen=True)
class Variable:
    """One x. Nodes tied with sd 0 share a variable. Below the root it is its parent + Normal(mean, sd)."""

    parent: int | None = None
    mean: Offset = Offset()
    sd: Given = 0.0
    terms: tuple[Term, ...] = ()

    def log_likelihood(self, x: Any, dispersion: Any, values: Values) -> Any:
        return sum(power * likelihood(x + offset.at(values), dispersion) for likelihood, offset, power in self.terms)

    def kernels(self, dispersion: Any, values: Values) -> Iterator[tuple[float, Kernel | None]]:
        for likelihood, offset, power in self.terms:
            kernel = likelihood.kernel(dispersion)
            yield power, kernel and kernel.moved(offset.at(values))


@dataclass(frozen=True)
class Tree:
    """Variables, each after its parent. Given the unknowns, trees are independent of each other."""

    root: Key
    model: Model
    dispersion: Given
    prior: Callable[[Values], Prior | Point]
    variables: tuple[Variable, ...]
    #: The unknowns that the prior depends on.
    prior_unknowns: tuple[Unknown, ...] = ()
    #: Whether the root has nothing but its model's default prior.
    unstated: bool = False

    def unknowns(self) -> set[Unknown]:
        found = {self.dispersion, *self.prior_unknowns}
        for variable in self.variables:
            found |= {variable.sd, *variable.mean.unknowns, *(u for t in variable.terms for u in t.offset.unknowns)}
        return {given for given in found if isinstance(given, Unknown)}

    def terms(self) -> list[Term]:
        return [term for variable in self.variables for term in variable.terms]


class Place(NamedTuple):
    """Where a node is: its x is that of a variable in a tree, plus an offset."""

    tree: int
    variable: int
    offset: Offset


class Places(dict[Key, Place]):
    """The places of a problem's nodes. A device at the conditions of a query is no node, and is placed by `moved`."""

    def __init__(self, moved: Callable[[Key, Key, Offset], Offset]) -> None:
        self.moved = moved

    def __missing__(self, key: Key) -> Place:
        if anchor(key) == key:
            raise KeyError(key)
        place = self[anchor(key)]
        return place._replace(offset=self.moved(anchor(key), key, place.offset))


@dataclass(frozen=True)
class Problem:
    """Nodes tied by shifts, families and shared unknowns; tests of systems are not in it."""

    trees: tuple[Tree, ...]
    unknowns: tuple[Unknown, ...]
    places: Mapping[Key, Place]

    def with_terms(self, added: Mapping[Key, list[tuple[Likelihood, float]]]) -> "Problem":
        """The same problem with more likelihoods, each to a power, on some nodes."""
        trees = list(self.trees)
        for key, terms in added.items():
            tree, index, offset = self.places[key]
            variables = list(trees[tree].variables)
            more = tuple(Term(likelihood, offset, power) for likelihood, power in terms if power)
            variables[index] = replace(variables[index], terms=variables[index].terms + more)
            trees[tree] = replace(trees[tree], variables=tuple(variables))
        return replace(self, trees=tuple(trees))

    def typical(self) -> Values:
        """One plausible value of each unknown. It is off centre, since a shift of exactly 0 is a special case."""
        return {u: float(u.value(c + 0.0731 * min(s, 1))) for u in self.unknowns for c, s in u.bulks()[:1]}


def moving_ends(prior: Prior) -> bool:
    """Whether a prior has kinks or ends that lie elsewhere for each value of the unknowns."""
    stated = [part.dist for part in prior.parts if isinstance(part.dist, Stated) and np.ndim(part.dist.stretch)]
    return any(dist.distribution._kinks() or dist.distribution.support() != (0, math.inf) for dist in stated)
