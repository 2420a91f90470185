"""Whether a posterior is proper, and whether a mean under it exists. Both follow from how the tails fall.

If the log density of x falls with slope c as x grows, E[exp(k x)] is finite just for k < c. Each failure adds to c.
Unknowns are probed far out in their tails, to see whether a quantity grows faster than their prior falls.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from bnrel.engines.densities import Density, Point, Prior, Table, log_density
from bnrel.engines.gaussian import Guess
from bnrel.engines.problem import Problem, Term, Tree, Unknown, value_of
from bnrel.engines.regression import unsettled
from bnrel.errors import ImproperError
from bnrel.model.devices.life import LifeModel
from bnrel.model.distributions.kernels import FLAT, BetaKernel, GammaKernel, Kernel, NormalKernel
from bnrel.model.distributions.scales import LINE, PROBIT, Quantity
from bnrel.model.records import Key, label


def is_flat(prior: Prior | Point) -> bool:
    return isinstance(prior, Prior) and any(part.dist is FLAT for part in prior.parts)


def unbounded_below(tree: Tree, prior: Prior | Point) -> bool:
    """Whether the prior is improper and no data stop the reliability from falling without end."""
    return isinstance(prior, Prior) and not prior.proper() and not any(t.likelihood.bounded_below for t in tree.terms())


def _refuse(tree: Tree, why: str) -> ImproperError:
    return ImproperError(
        f"{label(tree.root)} has no proper posterior: {why}, and the default prior puts no limit on it. "
        f"State a prior, such as {tree.model.example}."
    )


def _check_ties(problem: Problem, tree: Tree, prior: GammaKernel) -> None:
    """The default prior of a rate grows without limit, and gains from ties that let the root stray."""
    lean = prior.shape * prior.power
    for unknown in (own for own in tree.unknowns() if own.prior or not own.law):
        for values, log_prior in _corners(problem, {unknown}, 25.0):
            root = Guess(tree, values).root(None)
            growth = (lean * root.sd) ** 2 / 2 - lean * root.base
            if growth > 1e4 and growth + log_prior > -1e-6 * growth:
                raise ImproperError(
                    f"{label(tree.root)} has no proper posterior: its default prior grows without limit towards high "
                    f"rates, and the prior of {unknown.label} falls too slowly to hold it. State a prior, such as "
                    f"{tree.model.example}; for a family, as its centre=."
                )


def check_proper(problem: Problem) -> None:
    """Refuse a problem in which a default prior is left without the data that it needs."""
    typical = problem.typical()
    for tree in problem.trees:
        prior, data = tree.prior(typical), [term.likelihood for term in tree.terms()]
        what = tree.model.location_name
        if unbounded_below(tree, prior):
            seen = "no unit was seen to survive for any time" if data and tree.model.timed else "it has no data"
            if not tree.model.takes_edges:
                seen = "a margin takes nothing from other profiles, and it has no measurements in this one"
            raise _refuse(tree, f"{seen} to settle its {what}")
        dists = [part.dist for part in prior.parts] if isinstance(prior, Prior) else []
        open_above = any(dist is FLAT or (isinstance(dist, GammaKernel) and np.any(dist.shape <= 0)) for dist in dists)
        if open_above and sum(term.events for term in tree.terms()) <= 0:
            raise _refuse(tree, f"without a failure the data allow any {what}, however large")
        if isinstance(dist := dists[0] if dists else None, GammaKernel) and not dist.proper():
            _check_ties(problem, tree, dist)
    if (loose := unsettled(problem)) and loose.law:
        raise ImproperError(
            f"The data cannot settle {loose.label}, and its flat default prior puts no limit on it. That takes "
            f"failures of the devices themselves at two or more well separated values of {loose.law.condition!r}. "
            f"Observe those, or state a prior, such as {loose.law.example}."
        )
    for unknown in (unknown for unknown in problem.unknowns if not unknown.prior and not unknown.law):
        trees = [tree for tree in problem.trees if tree.dispersion == unknown]
        priors = [tree.prior(typical) for tree in trees]
        data = [term.likelihood for tree in trees for term in tree.terms()]
        known = any(isinstance(prior, Point) and tree.terms() for tree, prior in zip(trees, priors, strict=True))
        pinned, flat = sum(term.pinned for tree in trees for term in tree.terms()), sum(map(is_flat, priors))
        slopes = {own for tree in trees for own in tree.unknowns() if own.law}
        # Values at different conditions scatter too, once there are more than a line can pass through.
        spread = known or any(own.scattered for own in data) or (slopes and pinned > len(trees) + len(slopes))
        if flat and not any(own.from_new and own.bounded_below for own in data):
            raise _refuse(
                trees[0], f"no unit was watched from new, which leaves its {trees[0].model.dispersion_name} open"
            )
        if pinned <= flat + sum(not own.prior for own in slopes) or not spread:
            needs = "failures at different ages" if trees[0].model.timed else "different measurements"
            needs += ", and one more for each learned effect" * bool(slopes)
            raise _refuse(trees[0], f"its {trees[0].model.dispersion_name} needs at least two {needs}")


def _fall(dist: Density) -> float:
    """How fast a log density falls as x grows without end."""
    if isinstance(dist, Kernel):
        if isinstance(dist, NormalKernel):
            return math.inf if dist.proper() else 0.0
        return float(dist.b if isinstance(dist, BetaKernel) else dist.shape * dist.power)
    if math.isfinite(dist.ends()[1]):
        return math.inf
    if isinstance(dist, Table):
        return float(-dist.curves.ends[1][0, 1])
    centre = float(np.ravel(dist.bulk()[0])[0])
    near, far = np.ravel(log_density(dist, centre + np.array([100.0, 200.0])))
    return math.inf if far < -1e4 else float(near - far) / 100


def _corners(problem: Problem, unknowns: set[Unknown], reach: float) -> list[tuple[dict[Unknown, Any], float]]:
    """Each unknown in turn far out on either side, with the log prior there."""
    typical = dict(problem.typical())
    found = [(typical, 0.0)]
    for unknown, side in itertools.product(unknowns, (-1, 1)):
        centre, scale = unknown.bulks()[0]
        score = np.array(centre + side * reach * max(scale, 1) * (1e5 if unknown.curve is LINE else 1))
        found.append(({**typical, unknown: float(unknown.value(score))}, float(unknown.log_prior(score))))
    return found


def _orders(fall: float) -> int:
    """How many of the first two moments of exp(y) exist, where the log density of y falls this fast."""
    return int(fall > 1 + 1e-6) + int(fall > 2 + 1e-6)


def moments_of_unknown(problem: Problem, unknown: Unknown) -> int:
    """How many of the mean and the variance of a shared unknown exist."""
    if unknown.curve.low > -math.inf and unknown.curve.high < math.inf:
        return 2
    if unknown.law and not unknown.prior:
        # It is as loosely held as a flat sigma is.
        return min((moments_of_unknown(problem, u) for u in problem.unknowns if not (u.prior or u.law)), default=2)
    with np.errstate(all="ignore"):
        stated = min((int(math.isfinite(p.mean())) + int(math.isfinite(p.var())) for _, p in unknown.prior), default=0)
        if stated == 2 or unknown.curve.low == -math.inf:
            return stated
        near, far = unknown.log_prior(max(unknown.bulks()[0][0], 0) + np.array([30.0, 40.0]))
    fall, typical = math.inf if far < -1e4 else float(near - far) / 10, problem.typical()
    for tree in problem.trees:
        data = [term.likelihood for term in tree.terms()]
        if tree.dispersion == unknown and tree.model.dispersion_name == "shape":
            fall += math.inf if any(own.scattered for own in data) else 0
        elif tree.dispersion == unknown:
            fall += sum(term.pinned for term in tree.terms()) - is_flat(tree.prior(typical))
            fall -= sum(bool(own.law and not own.prior) for own in tree.unknowns())
        # Each member that its own data hold from both sides makes a wide spread less likely.
        held = [
            v
            for v in tree.variables
            if v.sd == unknown and any(t.likelihood.events and t.likelihood.bounded_below for t in v.terms)
        ]
        fall += max(len(held) - is_flat(tree.prior(typical)), 0)
    return _orders(fall)


def moments_of(problem: Problem, key: Key, measure: Callable[[Any], Any]) -> int:
    """How many of the mean and the variance of ``measure(dispersion)(x)`` exist. A probability has both."""
    return _orders(tail_index(problem, key, measure))


def tail_index(problem: Problem, key: Key, measure: Callable[[Any], Any]) -> float:
    """The order from which the moments of ``measure(dispersion)(x)`` cease to exist, as far as it is 2 or less."""
    index, variable, _ = problem.places[key]
    tree, typical = problem.trees[index], problem.typical()
    model, sample = tree.model, measure(value_of(tree.dispersion, typical))
    if not isinstance(sample, Quantity) or sample.curve.high == 1:
        return math.inf
    if not isinstance(model, LifeModel) or model.curve is LINE:
        # Under a flat prior, the mean of a margin is as loosely held as its sd.
        if isinstance(tree.dispersion, Unknown) and (is_flat(tree.prior(typical)) or sample.intercept):
            return (1.0, 2.0, math.inf)[moments_of_unknown(problem, tree.dispersion)]
        return math.inf
    rising = sample.slope > 0
    most = next((order for order in (1, 2) if unsettled(problem, key, order * sample.slope)), math.inf)

    def pull(dispersion: float, terms: Iterable[Term]) -> float:
        """How fast some evidence makes the density fall, on the side where the quantity grows."""
        seen = sum(term.events if rising else term.likelihood.bounded_below for term in terms)
        return (
            math.inf if seen and (model.survival is PROBIT or not rising) else float(seen * model.steepness(dispersion))
        )

    # Two members with a failure keep the shape of their population away from 0, where its own tail would not fall.
    failing = sum(any(t.likelihood.events for t in own.terms()) for own in problem.trees if own.prior_unknowns)
    held = 1e-3 * (failing > 1 and bool(tree.prior_unknowns))
    with np.errstate(all="ignore"):
        for values, log_prior in _corners(problem, tree.unknowns(), 25.0):
            prior, dispersion = tree.prior(values), value_of(tree.dispersion, values)
            if rising and isinstance(prior, Prior):
                most = min(most, min(_fall(part.dist) for part in prior.parts) + pull(dispersion, tree.terms()) + held)
            for order in (2, 1):
                # A shape near 0, or a spread without limit, can make the quantity grow faster than their priors fall.
                growth, above = order * measure(dispersion).intercept if rising else 0.0, tree.variables[variable]
                while pull(dispersion, above.terms) <= order and above.parent is not None:
                    growth += (order * sample.slope * value_of(above.sd, values)) ** 2 / 2
                    above = tree.variables[above.parent]
                loose = is_flat(prior) and model.survival is PROBIT and dispersion > 1e6 and log_prior > -1e6
                if loose or growth + log_prior > 1e6 + 1e-9 * growth:
                    most = min(most, order)
    return most
