"""The prior of a node with one-way edges: mixtures for `Inherit` and `Weighted`, a power prior for `Discount`."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bnrel.engines.averaging import scenarios, within_unit
from bnrel.engines.densities import Formula, Part, Prior, Table, log_density
from bnrel.engines.panels import LOG_ZERO, rule
from bnrel.engines.quadrature.grids import OPEN, Ends, Unresolved
from bnrel.engines.solution import LEAST_ERROR, least_exact
from bnrel.errors import ImproperError, ModelError
from bnrel.inference.planner.marginals import formula
from bnrel.model.devices.base import Model
from bnrel.model.devices.likelihoods import Likelihood
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.kernels import Kernel, NormalKernel, product
from bnrel.model.records import Key, label
from bnrel.model.relations import Factored


@dataclass(frozen=True)
class Factor:
    """A function of x, as its log; also as a `kernel` if it is one. `guide` shows where it lies."""

    log: Callable[[Any], Any]
    kernel: Kernel | None
    guide: Prior
    ends: Ends = OPEN


#: Factors, each to a power.
Powers = list[tuple[float, Factor]]


def density_factor(prior: Prior) -> Factor:
    dist = prior.parts[0].dist
    return Factor(
        prior.logpdf, dist if len(prior.parts) == 1 and isinstance(dist, Kernel) else None, prior, prior.ends()
    )


def likelihood_factor(likelihood: Likelihood, dispersion: float) -> Factor:
    centre, sd = likelihood.guess(dispersion)
    return Factor(
        lambda x: likelihood(x, dispersion), likelihood.kernel(dispersion), Prior.of(NormalKernel(centre, sd**-2.0))
    )


def ratio_factor(posterior: Prior, own: Prior) -> Factor:
    """A posterior ÷ a prior. Beyond a table it is not allowed to grow, as no likelihood does."""
    above, below = density_factor(posterior), density_factor(own)
    tables = [part.dist for part in posterior.parts if isinstance(part.dist, Table)]
    if not tables:
        return Factor(
            lambda x: above.log(x) - below.log(x), product([(1, above.kernel), (-1, below.kernel)]), posterior
        )
    low, high = min(table.edges[0] for table in tables), max(table.edges[-1] for table in tables)

    def log(x: Any) -> Any:
        edge = np.clip(x, low, high)
        return np.minimum(above.log(x) - np.maximum(below.log(x), -1e50), above.log(edge) - below.log(edge))

    return Factor(log, None, posterior, posterior.ends())


def _combined(parts: Sequence[Part], parents: Sequence[Prior], exact: bool = True) -> Prior:
    kept = [part for part in parts if part.weight > 0]
    total = math.fsum(part.weight for part in kept)
    method = least_exact([parent.method for parent in parents] + ["quadrature"] * (not exact))
    carried_error = math.fsum(parent.carried_error for parent in parents) + LEAST_ERROR * (not exact)
    return Prior(tuple(replace(part, weight=part.weight / total) for part in kept), carried_error, method)


def mixture(weights: Mapping[Key, float], beliefs: Mapping[Key, Prior]) -> Prior:
    """The mixture of these beliefs, each part marked with the node that it came from."""
    used = {key: weight for key, weight in weights.items() if weight > 0}
    parts = [Part(w * p.weight, p.dist, key, p.rough) for key, w in used.items() for p in beliefs[key].parts]
    return _combined(parts, [beliefs[key] for key in used])


def mean_factor(relation: Factored) -> float:
    return within_unit(relation.factor).mean() if isinstance(relation.factor, Distribution) else relation.factor


def _normalised(key: Key, model: Model, powers: Powers) -> Kernel | Formula:
    powers = [(power, factor) for power, factor in powers if abs(power) > 1e-299]
    kernel = product([(power, factor.kernel) for power, factor in powers])
    if kernel is not None:
        return kernel
    ends = max(f.ends[0] for p, f in powers if p > 0), min(f.ends[1] for p, f in powers if p > 0)
    if ends[0] >= ends[1]:
        raise ModelError(
            f"The priors that Discount multiplies for {label(key)} allow no value in common. "
            "Widen them, or mix them with Weighted."
        )

    def log(x: Any) -> Any:
        each = [(power, factor.log(x)) for power, factor in powers]
        total = sum(power * value for power, value in each)
        return np.where(np.minimum.reduce([value for _, value in each]) <= LOG_ZERO, LOG_ZERO, total)

    try:
        return formula(log, [factor.guide for _, factor in powers], ends)
    except Unresolved:
        raise _no_prior(key, model) from None


def _no_prior(key: Key, model: Model) -> ImproperError:
    return ImproperError(
        f"The discounted evidence for {label(key)} does not make a proper prior of its default one. "
        f"State a prior, such as {model.example}."
    )


def power_prior(
    key: Key,
    model: Model,
    own: Prior,
    factors: Mapping[Key, float | Distribution],
    behind: Mapping[Key, Powers],
) -> Prior:
    """Own prior × Π evidence^factor. An uncertain factor gives a mixture of normalised power priors."""
    learned: dict[Hashable, Distribution] = {p: f for p, f in factors.items() if isinstance(f, Distribution)}
    mine, parts = density_factor(own), []
    for scenario in scenarios(learned):
        total: dict[int, tuple[float, Factor]] = {id(own): (1.0, mine)}
        for parent, given in factors.items():
            factor = scenario.values[parent] if isinstance(given, Distribution) else given
            for power, item in behind[parent]:
                name = id(own) if item.guide is own else id(item)
                total[name] = (total.get(name, (0.0,))[0] + factor * power, item)
        powers = [(power, item) for power, item in total.values() if abs(power) > 1e-12 or item.guide is not own]
        found = _conjugate_mixture(own, powers)
        for weight, dist in found or [(1.0, _normalised(key, model, powers))]:
            if learned and isinstance(dist, Kernel) and not dist.proper():
                raise _no_prior(key, model)
            parts.append(Part(scenario.weight * weight, dist, key, scenario.rough, scenario.values))
    guides = [item.guide for powers in behind.values() for _, item in powers]
    return _combined(parts, guides, exact=not learned)


def _conjugate_mixture(own: Prior, powers: Powers) -> list[tuple[float, Kernel | Formula]] | None:
    """The weighted parts of a mixture times conjugate evidence, where the product stays such a mixture."""
    if len(own.parts) == 1 or not powers or powers[0][1].guide is not own or powers[0][0] != 1:
        return None
    rest = [(power, factor.kernel) for power, factor in powers[1:]]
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


def overlap(key: Key, model: Model, dispersion: float, likelihood: Likelihood, parent: Prior) -> float:
    """The area that a parent's density shares with the child's normalised likelihood."""
    from scipy.optimize import brentq

    flat = density_factor(Prior.of(model.uniform(dispersion)))
    dist = _normalised(key, model, [(1.0, flat), (1.0, likelihood_factor(likelihood, dispersion))])
    if isinstance(dist, Kernel) and not dist.proper():
        raise ModelError(
            f'credibility="overlap" needs data that settle the {model.location_name} of {label(key)} by themselves. '
            "Give the credibility as a number."
        )
    data = Prior.of(dist)
    both = formula(lambda x: np.logaddexp(parent.logpdf(x), data.logpdf(x)), [parent, data], OPEN).table

    def excess(x: Any) -> Any:
        return np.clip(parent.logpdf(x) - data.logpdf(x), -1e3, 1e3)

    x = rule(both.edges)[0]
    flips = np.flatnonzero(np.diff(excess(x) > 0))
    crossings = [brentq(lambda at: float(np.ravel(excess(np.array([at])))[0]), x[i], x[i + 1]) for i in flips]
    x, widths = rule(np.unique([*both.edges, *crossings]))
    return float(widths @ np.exp(np.minimum(parent.logpdf(x), data.logpdf(x))))
