"""The prior of a node with one-way edges.

`Inherit` and `Weighted` give a mixture. `Discount` gives the power prior π(θ) · Π L(θ)^p (Ibrahim and Chen, 2000); an
uncertain p gives a mixture of such priors, each normalised (the normalised power prior; Duan, Ye and Smith, 2006).
θ is the node's x where its dispersion is known, and else x and the dispersion together.
"""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bnrel.engines.averaging import Scenario, scenarios, within_unit
from bnrel.engines.densities import Formula, Part, Prior, log_density
from bnrel.engines.panels import rule
from bnrel.engines.problem import Offset, Term
from bnrel.engines.quadrature.grids import Unresolved
from bnrel.engines.solution import LEAST_ERROR, least_exact
from bnrel.errors import ImproperError, ModelError
from bnrel.inference.planner.edges import factors, joint
from bnrel.inference.planner.edges.factors import Factor, Powers
from bnrel.inference.planner.edges.joint import Joint, Strand
from bnrel.model.devices.base import Model
from bnrel.model.devices.likelihoods import Likelihood
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.kernels import Kernel, product
from bnrel.model.records import Key, label
from bnrel.model.relations import Factored

#: What is believed of a node: of x where its dispersion is known, and else of both.
Belief = Prior | Joint
#: Evidence to a smaller power than this cannot make an improper joint prior one that can be integrated.
_FAINT = 0.01


class Edge(NamedTuple):
    """One `Discount`: its factor, and the product that is raised to it."""

    factor: float | Distribution
    powers: Powers


def as_factor(belief: Belief) -> Factor:
    """A belief's density."""
    return belief.density if isinstance(belief, Joint) else factors.of_prior(belief)


def mean_factor(relation: Factored) -> float:
    """An edge's factor, or the mean of an uncertain one."""
    return within_unit(relation.factor).mean() if isinstance(relation.factor, Distribution) else relation.factor


def _combined(parts: Sequence[Part], carried_error: float, method: str) -> Prior:
    kept = [part for part in parts if part.weight > 0]
    total = math.fsum(part.weight for part in kept)
    return Prior(tuple(replace(part, weight=part.weight / total) for part in kept), carried_error, method)


def mixture(weights: Mapping[Key, float], beliefs: Mapping[Key, Belief]) -> Belief:
    """The mixture of these beliefs, each part marked with the node that it came from."""
    error = math.fsum(belief.carried_error for belief in beliefs.values())
    method = least_exact(belief.method for belief in beliefs.values())
    parts, strands = [], []
    for key, belief in beliefs.items():
        if isinstance(belief, Prior):
            parts += [Part(weights[key] * p.weight, p.dist, key, p.rough) for p in belief.parts]
        else:
            strands += [replace(s, weight=weights[key] * s.weight, origin=key, factors={}) for s in belief.strands]
    if parts:
        return _combined(parts, error, method)
    return Joint(tuple(strands), error, method, all(belief.proper() for belief in beliefs.values()))


def _checked(key: Key, powers: Powers) -> Factor:
    whole = factors.times(powers)
    if whole.ends[0] >= whole.ends[1]:
        raise ModelError(
            f"The priors that Discount multiplies for {label(key)} allow no value in common. "
            "Widen them, or mix them with Weighted."
        )
    return whole


def _normalised(key: Key, model: Model, k: float, powers: Powers) -> Kernel | Formula:
    whole = _checked(key, powers)
    try:
        return whole.kernel(k) or factors.normalised(whole, k)
    except Unresolved:
        raise no_prior(key, model) from None


def no_prior(key: Key, model: Model) -> ImproperError:
    return ImproperError(
        f"The discounted evidence for {label(key)} does not make a proper prior of its default one. "
        f"State a prior, such as {model.example}."
    )


def tempered(edges: Mapping[Key, Edge]) -> Iterator[tuple[Scenario, Powers]]:
    """The product of the discounted evidence, for each value of the uncertain factors."""
    learned: dict[Hashable, Distribution] = {p: f for p, (f, _) in edges.items() if isinstance(f, Distribution)}
    for scenario in scenarios(learned):
        each = (factors.raised(own, f if isinstance(f, float) else scenario.values[p]) for p, (f, own) in edges.items())
        yield scenario, [pair for powers in each for pair in powers]


def _brought(found: Sequence[tuple[Scenario, Powers]]) -> tuple[float, str]:
    """The error and the method that the evidence brings to a power prior."""
    mean = factors.times(factors.merged(pair for s, powers in found for pair in factors.raised(powers, s.weight)))
    mixed = len(found) > 1
    return mean.error(1.0) + LEAST_ERROR * mixed, least_exact([mean.method, *["quadrature"] * mixed])


def power_prior(key: Key, model: Model, k: float, own: Prior, mine: Factor, edges: Mapping[Key, Edge]) -> Prior:
    """Own prior × Π evidence^factor, where `mine` is the density of `own` as the edges name it."""
    found, parts = list(tempered(edges)), []
    for scenario, passed in found:
        powers = factors.merged([(1.0, mine), *passed])
        conjugate = _conjugate_mixture(own, powers[1:], k) if powers[:1] == [(1.0, mine)] else None
        for weight, dist in conjugate or [(1.0, _normalised(key, model, k, powers))]:
            if len(found) > 1 and isinstance(dist, Kernel) and not dist.proper():
                raise no_prior(key, model)
            parts.append(Part(scenario.weight * weight, dist, key, scenario.rough, scenario.values))
    return _combined(parts, *_brought(found))


def joint_power_prior(
    key: Key, model: Model, own: Joint, edges: Mapping[Key, Edge], sources: Sequence[Joint] = ()
) -> Joint:
    """The same where the dispersion is unknown. `sources` are those of the parents that are densities."""
    found = list(tempered(edges))
    error, method = _brought(found)
    if len(found) == 1 and all(factor.term for _, factor in found[0][1]):
        passed = factors.merged(found[0][1])
        terms = tuple(factor.term._replace(power=power) for power, factor in passed if factor.term)
        pooled = (replace(strand, powers=[*strand.powers, *passed], origin=key) for strand in own.strands)
        return replace(own, strands=tuple(pooled), terms=terms)
    products = [factors.merged([(1.0, own.density), *passed]) for _, passed in found]
    for powers in products:
        _checked(key, powers)
    if not own.proper() and any(max(at.values.values(), default=1) < _FAINT for at, _ in found):
        raise no_prior(key, model)
    try:
        if not sources:
            each = [new.strands for new, _ in joint.updated(model, own, [powers[1:] for powers in products])]
        else:
            kept = [own] * any(factor is own.density for _, factor in products[0])
            carrier = joint.narrowest([belief.carrier for belief in (*kept, *sources)])
            each = [(s,) for s in joint.integrated(model, [Strand(1.0, powers, carrier) for powers in products])[0]]
    except Unresolved:
        raise no_prior(key, model) from None
    strands = (
        replace(strand, weight=at.weight * strand.weight, origin=key, rough=at.rough, factors=at.values)
        for (at, _), whole in zip(found, each, strict=True)
        for strand in whole
    )
    return Joint(tuple(strands), error, least_exact([method, "quadrature"]))


def _conjugate_mixture(own: Prior, powers: Powers, k: float) -> list[tuple[float, Kernel | Formula]] | None:
    """The weighted parts of a mixture times conjugate evidence, where the product stays such a mixture."""
    if len(own.parts) == 1:
        return None
    rest = [(power, factor.kernel(k)) for power, factor in powers]
    dists, logs = [], []
    for part in own.parts:
        dist = product([(1, part.dist), *rest]) if isinstance(part.dist, Kernel) else None
        if dist is None or not dist.proper():
            return None
        x = dist.bulk()[0]
        evidence = sum(power * kernel(x) for power, kernel in rest if kernel)
        dists.append(dist)
        logs.append(math.log(part.weight) + float(log_density(part.dist, x) + evidence - dist.logpdf(x)))
    weights = np.exp(np.subtract(logs, max(logs)))
    return list(zip(weights / weights.sum(), dists, strict=True))


def log_means(model: Model, k: float, prior: Belief, products: Sequence[Powers]) -> list[float]:
    """The log of the integral of a prior times each product of likelihoods."""
    if isinstance(prior, Joint):
        return [total for _, total in joint.updated(model, prior, products)]
    own = (1.0, factors.of_prior(prior))
    return [factors.normalised(factors.times([own, *powers]), k).log_total if powers else 0.0 for powers in products]


def overlap(key: Key, model: Model, dispersion: float, likelihood: Likelihood, parent: Prior) -> float:
    """The area that a parent's density shares with the child's normalised likelihood."""
    from scipy.optimize import brentq

    flat, seen = factors.of_prior(Prior.of(model.uniform(dispersion))), factors.of_term(Term(likelihood, Offset()))
    dist = _normalised(key, model, dispersion, [(1.0, flat), (1.0, seen)])
    if isinstance(dist, Kernel) and not dist.proper():
        raise ModelError(
            f'credibility="overlap" needs data that settle the {model.location_name} of {label(key)} by themselves. '
            "Give the credibility as a number."
        )
    data = Prior.of(dist)
    either = factors.plus([(0.0, factors.of_prior(parent)), (0.0, factors.of_prior(data))])
    both = factors.normalised(either, dispersion).table

    def excess(x: Any) -> Any:
        return np.clip(parent.logpdf(x) - data.logpdf(x), -1e3, 1e3)

    x = rule(both.edges)[0]
    flips = np.flatnonzero(np.diff(excess(x) > 0))
    crossings = [brentq(lambda at: float(np.ravel(excess(np.array([at])))[0]), x[i], x[i + 1]) for i in flips]
    x, widths = rule(np.unique([*both.edges, *crossings]))
    return float(widths @ np.exp(np.minimum(parent.logpdf(x), data.logpdf(x))))
