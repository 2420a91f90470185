"""Joint distributions of a node's place x and its unknown dispersion k: a Weibull shape or a lognormal sigma.

A `Joint` is a mixture whose components are products of factors, so that a posterior is its prior's components times
the likelihood, reweighted. The engines take p(x, k) as m(k) · [p(x, k) ÷ m(k)], for any m with the same support: m
becomes the prior of the shared unknown, and the bracket an unnormalised prior of x.
"""

import copy
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bnrel.engines.densities import Part, Prior, Slice
from bnrel.engines.panels import LOG_ZERO
from bnrel.engines.problem import Offset, Place, Problem, Term, Tree, Unknown, Values, Variable
from bnrel.engines.quadrature.grids import Unresolved
from bnrel.engines.quadrature.search import solve_exact
from bnrel.engines.quadrature.sum_product import Effort
from bnrel.engines.solution import least_exact
from bnrel.inference.planner.edges import factors
from bnrel.inference.planner.edges.factors import Factor, Powers
from bnrel.inference.planner.pieces import own_prior
from bnrel.model.devices.base import Model
from bnrel.model.distributions.base import Distribution, components
from bnrel.model.distributions.named import LogNormal, native
from bnrel.model.records import Key

#: Where a search starts for a dispersion that has no stated prior.
_ANY = LogNormal(median=1, sigma=1)
#: Constants are found to about 1e-7, in at most this many passes that each start from the last one's.
_EFFORT, _MOST_PASSES = Effort(1e-7), 6


@dataclass(frozen=True)
class Strand:
    """One component: the density Π factor^power ÷ exp(`log_total`).

    `carrier` is a distribution of k with the same support, or None if no prior limits it. `origin`, `rough` and
    `factors` are those of a `Part`.
    """

    weight: float
    powers: Powers
    carrier: Distribution | None
    log_total: float = 0.0
    origin: Key | None = None
    rough: float = 1.0
    factors: Mapping[Hashable, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Joint:
    """A mixture over x and log k.

    `terms` is set where it is a node's own prior times plain likelihoods. The engines are then given just those, so
    that closed forms and the checks of existence apply to them as to the node's own data.
    """

    strands: tuple[Strand, ...]
    carried_error: float = 0.0
    method: str = "quadrature"
    is_proper: bool = True
    terms: tuple[Term, ...] | None = None

    def proper(self) -> bool:
        return self.is_proper

    @cached_property
    def density(self) -> Factor:
        found = factors.plus([(math.log(s.weight) - s.log_total, factors.times(s.powers)) for s in self.strands])
        return factors.remembering(replace(found, error=lambda power: self.carried_error, method=self.method))

    @property
    def carrier(self) -> Distribution | None:
        """One carrier for all the strands."""
        each = [strand.carrier for strand in sorted(self.strands, key=lambda strand: -strand.weight)]
        supports = {(own or _ANY).support() for own in each}
        return each[0] if len(supports) == 1 else LogNormal(median=float((each[0] or _ANY).median()), sigma=1)

    def dispersions(self) -> list[float]:
        """Values of k from far in one tail of the carriers to far in the other."""
        carriers = {id(strand.carrier): strand.carrier or _ANY for strand in self.strands}.values()
        return [float(k) for own in carriers for k in own.ppf(special.ndtr(np.linspace(-5, 5, 21)))]


def of_dispersion(prior: Distribution | None) -> Factor:
    """A density of log k; a flat one for None."""

    def log(x: Any, k: Any) -> Any:
        with np.errstate(all="ignore"):
            found = prior._logpdf_of_log(np.log(np.asarray(k, dtype=float))) if prior else np.zeros(np.shape(k))
        return np.maximum(np.nan_to_num(found, nan=-np.inf, posinf=-np.inf), LOG_ZERO)

    return factors.remembering(Factor(log, lambda k: []))


def _carriers(dispersion: Distribution | None) -> Sequence[tuple[float, Distribution | None]]:
    return [(w, native(part)) for w, part in components(dispersion, 0)] if dispersion else [(1.0, None)]


def independent(prior: Prior, dispersion: Distribution | None) -> Joint:
    """A distribution of x beside one of k."""
    strands = (
        Strand(w * part.weight, [(1.0, own), (1.0, factors.of_prior(Prior.of(part.dist)))], carrier, rough=part.rough)
        for w, carrier in _carriers(dispersion)
        for own in [of_dispersion(carrier)]
        for part in prior.parts
    )
    method = least_exact(["quadrature", prior.method])
    return Joint(tuple(strands), prior.carried_error, method, prior.proper() and dispersion is not None)


def stated(model: Model, dispersion: Distribution | None) -> Joint:
    """A model's own prior, or its default."""
    typical = own_prior(model, 1.0, False)
    if model.stretch(2.0) == model.stretch(1.0):
        return independent(typical, dispersion)

    def part(index: int) -> Factor:
        def given(k: Any) -> Prior:
            return Prior.of(own_prior(model, k, False).parts[index].dist)

        return Factor(lambda x, k: given(k).logpdf(x), lambda k: given(k).modes)

    strands = (
        Strand(w * own.weight, [(1.0, of_dispersion(carrier)), (1.0, part(index))], carrier)
        for w, carrier in _carriers(dispersion)
        for index, own in enumerate(typical.parts)
    )
    return Joint(tuple(strands), is_proper=dispersion is not None)


def _handed_over(joint: Joint, tree: Tree) -> tuple[Tree, Unknown]:
    """A tree with this prior on its root. Each origin and carrier is a component with a lattice of its own."""
    groups: dict[Hashable, list[Strand]] = {}
    for strand in joint.strands:
        groups.setdefault((strand.origin, repr(strand.carrier)), []).append(strand)
    carriers = tuple((math.fsum(s.weight for s in own), copy.copy(own[0].carrier or _ANY)) for own in groups.values())
    members = {id(carrier): own for (_, carrier), own in zip(carriers, groups.values(), strict=True)}
    assert isinstance(tree.dispersion, Unknown)
    unknown = replace(tree.dispersion, prior=carriers)

    def prior(values: Values) -> Prior:
        # An engine that takes the components one at a time names the unknown with that component alone.
        k, active = values[unknown], next(own for own in values if own == unknown).prior
        below = factors.plus([(math.log(w), of_dispersion(carrier)) for w, carrier in active]).log(0.0, k)
        strands = [strand for _, carrier in active for strand in members[id(carrier)]]
        total = math.fsum(strand.weight for strand in strands)

        def part(strand: Strand) -> Part:
            def log(x: Any) -> Any:
                return np.where(below > LOG_ZERO, whole.log(x, k) - strand.log_total - below, LOG_ZERO)

            whole = factors.times(strand.powers)
            dist = Slice(log, lambda: whole.modes(k)[0], whole.ends, whole.kinks)
            return Part(strand.weight / total, dist, strand.origin, strand.rough, strand.factors)

        return Prior(tuple(map(part, strands)), joint.carried_error, joint.method)

    return replace(tree, dispersion=unknown, prior=prior, prior_unknowns=(unknown,)), unknown


def install(joint: Joint, problem: Problem, key: Key) -> Problem:
    """A problem that was built with a root's own prior, with this in its place."""
    if joint.terms is not None:
        return _with_terms(problem, key, joint.terms)
    index = problem.places[key].tree
    tree, unknown = _handed_over(joint, problem.trees[index])
    trees = (*problem.trees[:index], tree, *problem.trees[index + 1 :])
    return replace(problem, trees=trees, unknowns=tuple(unknown if own == unknown else own for own in problem.unknowns))


def _with_terms(problem: Problem, key: Key, terms: tuple[Term, ...]) -> Problem:
    index = problem.places[key].tree
    root, *rest = problem.trees[index].variables
    tree = replace(problem.trees[index], variables=(replace(root, terms=root.terms + terms), *rest))
    return replace(problem, trees=(*problem.trees[:index], tree, *problem.trees[index + 1 :]))


def _rough_total(strand: Strand) -> float:
    """The log of a strand's greatest height on a few points, which is near enough the log of its integral."""
    whole, k = factors.times(strand.powers), np.array(Joint((strand,)).dispersions())[:, None]
    centre, scale = (whole.modes(k) or [(0.0, 1.0)])[0]
    with np.errstate(all="ignore"):
        return max(float(np.nanmax(whole.log(centre + scale * np.linspace(-4, 4, 9) + 0 * k, k))), -1e9)


def integrated(model: Model, strands: Sequence[Strand]) -> tuple[list[Strand], float]:
    """Strands with the `log_total` that normalises each, and the error of that. Raises `Unresolved` if none does.

    They are integrated together, as a mixture, so that the factors that they share are evaluated once.
    """
    empty = Tree("", model, Unknown("", "", ()), lambda values: Prior(()), (Variable(),))
    totals = np.array([_rough_total(strand) for strand in strands])
    for _ in range(_MOST_PASSES):
        marked = (
            Strand(1 / len(strands), strand.powers, strand.carrier, total, strand.origin, factors={"": index})
            for index, (strand, total) in enumerate(zip(strands, totals, strict=True))
        )
        tree, unknown = _handed_over(Joint(tuple(marked)), empty)
        problem = Problem((tree,), (unknown,), {"": Place(0, 0, Offset())})
        # One lattice at a time, so that each has its own marginal likelihood.
        error, least = 0.0, 1.0
        for _, carrier in unknown.prior:
            found = solve_exact(replace(problem, unknowns=(replace(unknown, prior=((1.0, carrier),)),)), _EFFORT)
            shares = found.shares("")
            for part, share in shares:
                totals[int(part.factors[""])] += found.log_evidence + math.log(max(share, 1e-200) * len(shares))
            error = max(error, found.carried_error + getattr(found, "gap", 0.0) ** 2)
            least = min(least, *(share * len(shares) for _, share in shares))
        if least > 0.01:
            return [replace(s, log_total=float(total)) for s, total in zip(strands, totals, strict=True)], error
    raise Unresolved


def updated(model: Model, prior: Joint, products: Sequence[Powers]) -> list[tuple[Joint, float]]:
    """For each product of likelihoods: the prior times that, normalised; and the log of the constant that this took."""
    if not any(products) and prior.proper() and prior.terms is None:
        return [(prior, 0.0)] * len(products)
    strands = [replace(s, powers=factors.merged([*s.powers, *powers])) for powers in products for s in prior.strands]
    strands, error = integrated(model, strands)
    found = []
    for index, powers in enumerate(products):
        own, added = strands[index * len(prior.strands) :][: len(prior.strands)], factors.times(powers)
        logs = [
            math.log(old.weight) + new.log_total - old.log_total for old, new in zip(prior.strands, own, strict=True)
        ]
        kept = tuple(replace(s, weight=float(w)) for s, w in zip(own, special.softmax(logs), strict=True) if w > 1e-100)
        carried, method = prior.carried_error + added.error(1.0) + error, least_exact([prior.method, added.method])
        found.append((Joint(kept, carried, method), float(special.logsumexp(logs))))
    return found


def narrowest(carriers: Sequence[Distribution | None]) -> Distribution | None:
    """A carrier for a product of densities that have these."""
    known = [carrier for carrier in carriers if carrier is not None]
    return min(known, key=lambda own: (own.support()[1], -own.support()[0]), default=None)
