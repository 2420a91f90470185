"""The evidence on one node, as a likelihood of its own parameters with all else integrated out.

Where the data lie on the node itself, or a known distance from it, that is their plain likelihood. Otherwise the piece
is solved again under a wide reference prior on the node, which is then divided out: the quotient is the same under any
prior, and a wide one leaves it known far from where the node's own prior lies.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from bnrel.engines.averaging import scenarios
from bnrel.engines.densities import Prior
from bnrel.engines.problem import Problem
from bnrel.engines.quadrature.grids import Unresolved
from bnrel.engines.system_tests import factorise, with_terms
from bnrel.errors import ModelError
from bnrel.inference.planner.choice import Chosen
from bnrel.inference.planner.edges import factors, fusion, joint, marginals
from bnrel.inference.planner.edges.factors import Factor, Powers
from bnrel.inference.planner.edges.fusion import Belief
from bnrel.inference.planner.edges.joint import Joint
from bnrel.inference.planner.edges.marginals import Solver
from bnrel.inference.planner.pieces import Builder
from bnrel.model.distributions.kernels import BetaKernel
from bnrel.model.distributions.named import LogNormal
from bnrel.model.records import Key, label

#: The sd of the log of a dispersion under the reference prior.
_REFERENCE_SIGMA = 0.7
#: The most uncertain qualities for which plain likelihoods are mixed, and the error in probability of that rule.
_MOST_QUALITIES, _RULE_ERROR = 2, 1e-6
_JEFFREYS = BetaKernel(0.5, 0.5)


def wide(centre: float) -> Prior:
    """The reference prior of x: its tails fall exponentially, so that their logs stay straight."""
    shifted = Factor(lambda x, k: _JEFFREYS(x - centre), lambda k: [(centre, 2.2)])
    return Prior.of(factors.normalised(shifted, 1.0))


def dispersions(belief: Belief, k: float) -> Sequence[float]:
    """The dispersions at which to look at a function of a node that has this belief."""
    return belief.dispersions() if isinstance(belief, Joint) else [k]


def _bare(planner: Solver, key: Key, chosen: Chosen) -> tuple[Problem, bool]:
    """A group without one-way edges, with the system tests that fall on single nodes; and whether others remain."""
    problem = Builder(planner.layout, lambda own: planner.likelihood(own, chosen), lambda _, own: own).build(
        planner.group(key)
    )
    terms, tests = factorise(planner.tests(planner.tested(planner.piece(key)), chosen))
    return with_terms(problem, terms), any(own in problem.places for test in tests for own in test.target.keys)


def is_averaged(planner: Solver, key: Key) -> dict[Any, Any]:
    """The uncertain qualities and factors that a node's posterior is averaged over."""
    subjects = planner.tested(planner.piece(key))
    return planner.averaged(planner.piece(key) if subjects else planner.group(key), subjects)


def _plain(planner: Solver, key: Key, chosen: Chosen) -> Powers | None:
    problem, tied = _bare(planner, key, chosen)
    root, *rest = problem.trees[problem.places[key].tree].variables
    if tied or any(variable.terms for variable in rest) or any(term.offset.unknowns for term in root.terms):
        return None
    return [(term.power, factors.of_term(term)) for term in root.terms]


def direct(planner: Solver, key: Key, prior: Callable[[], Belief], k: float) -> Powers | None:
    """The likelihood of a root, if that is a product of plain ones, or a mixture of such over uncertain qualities.

    Posteriors are averaged over a quality, so each likelihood in that mixture is normalised under the root's `prior`.
    """
    uncertain = {name: own for name, own in is_averaged(planner, key).items() if name[1:] != (key,)}
    if (found := _plain(planner, key, {})) is None or not (found and uncertain):
        return found
    if len(uncertain) > _MOST_QUALITIES:
        return None
    rule = [own for own in scenarios(uncertain) if own.weight > 1e-10]
    each = [_plain(planner, key, own.values) or [] for own in rule]
    try:
        totals = fusion.log_means(planner.layout.model(key), k, prior(), each)
    except Unresolved:
        return None
    whole = factors.plus(
        [(math.log(s.weight) - z, factors.times(p)) for s, z, p in zip(rule, totals, each, strict=True)]
    )
    whole = replace(whole, error=lambda power: _RULE_ERROR, method="quadrature")
    return [(1.0, compact(whole, k) if isinstance(prior(), Prior) else factors.remembering(whole))]


def reference(planner: Solver, key: Key, own: Belief, k: float) -> Belief:
    """A wide prior for a root, around its own or else around its data."""
    if isinstance(own, Joint):
        k = float(own.carrier.median()) if own.carrier else 1.0
    modes = fusion.as_factor(own).modes(k)
    if not modes:
        problem = _bare(planner, key, {})[0]
        modes = [term.likelihood.guess(k) for term in problem.trees[problem.places[key].tree].terms()]
    centre = float(modes[0][0]) if modes else math.log(planner.layout.time(None) or 1.0) + 3
    if isinstance(own, Prior):
        return wide(centre)
    return joint.independent(wide(centre), LogNormal(median=k, sigma=_REFERENCE_SIGMA))


def likelihood(planner: Solver, key: Key, own: Belief, k: float) -> Powers:
    """All the data of a root's piece, as a likelihood of that root, by way of the reference prior."""
    prior = reference(planner, key, own, k)
    below = fusion.as_factor(prior)
    above = marginals.density(planner.referred({key: prior}), key, below)
    return [(1.0, factors.ratio(above, below, dispersions(prior, k))[0])]


def bounded(key: Key, above: Factor, below: Factor, at: Sequence[float]) -> Powers:
    """A posterior ÷ a prior, which must not grow without bound."""
    found, stays = factors.ratio(above, below, at)
    if not stays:
        raise ModelError(
            f"Discount passes on what {label(key)} shows beyond a default prior, but here that grows without bound: "
            "its distribution has a longer tail than the default, so it is not evidence. Link it with Inherit instead, "
            "or give the priors behind it shorter tails."
        )
    return [(1.0, found)]


def compact(factor: Factor, k: float) -> Factor:
    """A likelihood of x alone as a table, so that a long chain of them costs no more than one."""
    below = factors.of_prior(wide(float(factor.modes(k)[0][0])))
    table = factors.normalised(factors.times([(1.0, below), (1.0, factor)]), k).table
    above = replace(factors.of_prior(Prior.of(table)), error=factor.error, method=factor.method)
    return factors.ratio(above, below, [k])[0]


def blended(weights: Sequence[float], priors: Sequence[Factor], gains: Sequence[tuple[float, Factor]]) -> Factor:
    """Σ w · prior · gain ÷ Σ w · prior, each gain given with the log of a constant.

    That is a mixture of posteriors over the same mixture of their priors. As a weighted mean of likelihoods it is
    bounded, however far out in the priors' tails.
    """

    def log(x: Any, k: Any) -> Any:
        before = [math.log(w) + np.maximum(prior.log(x, k), -1e9) for w, prior in zip(weights, priors, strict=True)]
        each = np.array(np.broadcast_arrays(*before, *(constant + gain.log(x, k) for constant, gain in gains)))
        return special.logsumexp(special.log_softmax(each[: len(gains)], axis=0) + each[len(gains) :], axis=0)

    guide = factors.plus([*gains, *((-math.inf, prior) for prior in priors)])
    return replace(guide, log=log, ends=(-math.inf, math.inf))
