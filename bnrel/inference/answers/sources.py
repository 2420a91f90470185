"""What each parent of a node did, and what the data say of an uncertain factor."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bnrel.engines.averaging import within_unit
from bnrel.engines.problem import Unknown
from bnrel.engines.quadrature.grids import first_edges, tabulate
from bnrel.engines.solution import Component, least_exact
from bnrel.inference.answers.estimate import Constant, Estimate
from bnrel.inference.answers.exact import Exact
from bnrel.inference.planner.edges.borrowing import factor_shares
from bnrel.inference.planner.edges.fusion import mean_factor
from bnrel.inference.planner.solutions import Planner
from bnrel.inference.results import Source
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.scales import Quantity
from bnrel.model.graph.ties import one_way_parents
from bnrel.model.records import Key, label, split
from bnrel.model.relations import Discount, Factored, Inherit, Weighted


def mixture_shares(planner: Planner, key: Key) -> dict[Key, float]:
    """The posterior share of each parent of a mixture, and under the node's own key that of its own prior."""
    found = dict.fromkeys([*one_way_parents(planner.layout.graph, key), key], 0.0)
    for part, share in planner.solution(key).shares(key):
        found[part.origin or key] += float(share)
    return found


def _factor_shares(planner: Planner, parent: Key, key: Key) -> list[tuple[float, float, float]]:
    """Each value of a learned `Discount` factor, with its weight before and after the data."""
    if planner.layout.kind(key) == "system":
        return [(s.values[parent], s.weight, share) for s, share in factor_shares(planner.inheritance, str(key))]
    return [(part.factors[parent], part.weight, share) for part, share in planner.solution(key).shares(key)]


def sources_of(planner: Planner, key: Key) -> list[Source]:
    """Each one-way parent of a node, with its weight before and after the data."""
    layout, found = planner.layout, []
    edges = one_way_parents(layout.graph, key)
    mixed = not any(isinstance(edge, Discount) for edge in edges.values())
    before, after = (
        (planner.inheritance.weights(key, {}), mixture_shares(planner, key)) if edges and mixed else ({}, {})
    )
    for parent, edge in edges.items():
        if isinstance(edge, Discount):
            before[parent] = after[parent] = mean_factor(edge)
            if isinstance(edge.factor, Distribution) and edge.update:
                after[parent] = sum(value * share for value, _, share in _factor_shares(planner, parent, key))
        name, profile = split(parent)
        credibility = planner.inheritance.credibility(parent, key) if isinstance(edge, Weighted) else None
        found.append(Source(name, profile, edge, float(before[parent]), float(after[parent]), credibility))
    return found


def _factor_likelihood(planner: Planner, parent: Key, key: Key, edge: Factored) -> Callable[[Any], Any]:
    """The log likelihood of an uncertain factor, up to a constant."""
    if not edge.update:
        return np.zeros_like
    if isinstance(edge, Inherit):
        before, after = planner.inheritance.weights(key, {}), mixture_shares(planner, key)
        slope = after[parent] / before[parent] - after[key] / max(before[key], 1e-300)
        return lambda factor: np.log(np.maximum(1 + slope * (factor - before[parent]), 1e-300))
    from scipy.interpolate import CubicSpline

    sums: dict[float, Any] = {}
    for value, prior, posterior in _factor_shares(planner, parent, key):
        place = round(float(np.log(value + 1e-4)), 3)
        sums[place] = sums.get(place, 0.0) + np.array([prior, posterior, prior * np.log(value + 1e-4)])
    weight, share, place = np.array([sums[own] for own in sorted(sums)]).T
    spline = CubicSpline(place / weight, np.log(share / weight + 1e-300))
    return lambda factor: spline(np.clip(np.log(factor + 1e-4), *(place / weight)[[0, -1]]))


def factor_estimate(planner: Planner, parent: Key, key: Key) -> Estimate:
    """The posterior of the factor on an edge. One that is only averaged over keeps its prior."""
    edge: Factored = planner.layout.graph.edges[parent, key]["relation"]
    if not isinstance(edge.factor, Distribution):
        return Constant(edge.factor)
    unknown = Unknown((parent, key), "", ((1.0, within_unit(edge.factor)),))
    likelihood = _factor_likelihood(planner, parent, key, edge)
    edges = first_edges(unknown.bulks(), kinks=unknown.kinks())
    with np.errstate(all="ignore"):
        table = tabulate(lambda z: unknown.log_prior(z) + likelihood(unknown.value(z)), edges, deep=False)[0]
    solution = planner.solution(planner.layout.keys_under(*split(key))[0])
    found = Exact(solution, lambda _: [Component(table, np.ones(1), np.ones(1))], lambda _: Quantity(unknown.curve))
    found.method = least_exact(
        [solution.method, "monte carlo" if planner.layout.kind(key) == "system" else "quadrature"]
    )
    sampled = found.method != "quadrature"
    # The shares behind it come from four blocks of draws, or are interpolated between the points of a rule.
    found._carried_error = solution.carried_error + (5e-3 if sampled else 1e-8 if isinstance(edge, Inherit) else 1e-4)
    found.label = f"factor from {label(parent)} to {label(key)}"
    return found
