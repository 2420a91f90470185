"""Evidence that is discounted into a system, as tests of that system.

Their likelihood is Π L^p at the system's reliability. An uncertain p is integrated out under the normalised power
prior, in which the system's prior is all that its parts and subsystems say of it.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from bnrel.engines.averaging import Scenario
from bnrel.engines.densities import Prior
from bnrel.engines.panels import rule
from bnrel.engines.solution import Solution, least_exact
from bnrel.engines.system_tests import Borrowed, Counts, Test
from bnrel.engines.targets import Target
from bnrel.inference.planner.choice import Chosen
from bnrel.inference.planner.edges import factors, fusion, marginals
from bnrel.inference.planner.edges.factors import Factor, Modes
from bnrel.inference.planner.edges.fusion import Edge
from bnrel.inference.planner.edges.inheritance import Inheritance
from bnrel.model.devices.life import LifeModel
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.kernels import BetaKernel
from bnrel.model.records import Key


def _of_odds(edges: Inheritance, parent: Key, factor: Factor) -> Factor:
    """A parent's likelihood as one of log-odds: for a life, the odds of lasting the base profile's time."""
    model, k, time = edges.model(parent), edges.k(parent), edges.layout.time(None)
    if not isinstance(model, LifeModel) or not time:
        return factor

    def log(odds: Any, _: Any) -> Any:
        return factor.log(math.log(time) - model.life(k, special.expit(np.clip(odds, -700, 35))).intercept, k)

    def modes(_: Any) -> Modes:
        return [(np.clip(special.logit(model.chance(k, time)(x)), -30, 30), 1.0) for x, _ in factor.modes(k)]

    return Factor(log, modes, error=factor.error, method=factor.method)


def _into(edges: Inheritance, system: str, chosen: Chosen) -> dict[Key, Edge]:
    return {
        parent: Edge(factor, [(power, _of_odds(edges, parent, own)) for power, own in powers])
        for parent, (factor, powers) in edges.edges(system, edges.chosen(system, chosen), None).items()
    }


def _before(edges: Inheritance, system: str) -> Prior:
    """A system's reliability before its own tests and the edges into it."""
    if ("before", system) not in edges.known:
        edges.known["before", system] = marginals.of_system(
            edges.planner.referred({system: None}, [(system, None)]), system
        )
    found: Prior = edges.known["before", system]
    return found


def borrowed(edges: Inheritance, system: str, chosen: Chosen) -> Factor | None:
    """The likelihood of a system's log-odds that the edges into it amount to."""
    name = "borrowed", system, *edges.chosen(system, chosen).values()
    if name not in edges.known:
        into = _into(edges, system, chosen)
        learned = any(isinstance(factor, Distribution) for factor, _ in into.values())
        powers = factors.merged(edges.discounted(system, _before(edges, system) if learned else Prior(()), into))
        edges.known[name] = factors.times(powers) if powers else None
    found: Factor | None = edges.known[name]
    return found


def factor_shares(edges: Inheritance, system: str) -> list[tuple[Scenario, float]]:
    """The values of the uncertain factors into a system, each with its posterior share."""
    each = edges.weighted(system, _before(edges, system), _into(edges, system, {}))
    after = factors.normalised(fusion.as_factor(edges.belief(system)), 1.0)
    x, widths = rule(after.table.edges)
    logs = np.array([weight + factor.log(x, 1.0) for _, weight, factor in each])
    shares = special.softmax(logs, axis=0) @ (widths * np.exp(after.logpdf(x)))
    return [(own, float(share)) for (own, _, _), share in zip(each, shares / shares.sum(), strict=True)]


def as_test(factor: Factor, target: Target) -> Test:
    """A likelihood of a system's log-odds as its tests: fractions of trials where it is conjugate."""
    kernel = factor.kernel(1.0)
    if isinstance(kernel, BetaKernel) and min(kernel.a, kernel.b) >= 0 and kernel.a + kernel.b > 0:
        return Counts(target, float(kernel.a), float(kernel.b))
    return Borrowed(target, lambda odds: factor.log(odds, 1.0))


def carry(solution: Solution, factor: Factor | None) -> None:
    """Add to a fresh solution the error and the method of the evidence that it borrowed."""
    if factor is not None:
        solution.carried_error += factor.error(1.0)
        solution.method = least_exact([solution.method, factor.method])
