"""Priors that decide more than their owner may think: defaults, vague ones and ones with hard ends."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bnrel.engines.densities import Density, Prior, Stated
from bnrel.engines.existence import is_flat
from bnrel.engines.gaussian import Guess
from bnrel.engines.problem import Tree, Unknown, value_of
from bnrel.inference.answers.queries import Answers
from bnrel.inference.planner.pieces import own_prior
from bnrel.inference.planner.solutions import Planner
from bnrel.inference.results import Doubt
from bnrel.model.devices.life import LifeModel
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.kernels import Kernel
from bnrel.model.distributions.named import Beta, Uniform
from bnrel.model.records import label, split
from bnrel.model.ties import one_way_parents, two_way_parent

#: A prior is vague when half its central 68% is wider than this on the link scale. The defaults reach 2.7.
_VAGUE = 4.5
_FEW_FAILURES = 5


def has_default(planner: Planner, tree: Tree) -> bool:
    """Whether nothing but its model's default is a root's prior."""
    graph = planner.layout.graph
    return (
        tree.model.location is None
        and two_way_parent(graph, tree.root) is None
        and not one_way_parents(graph, tree.root)
    )


def _half_width(dist: Density) -> float:
    return float(np.ptp(dist.ppf(np.array([0.16, 0.84]))) / 2 if isinstance(dist, Kernel) else dist.bulk()[1])


def _detached(planner: Planner, tree: Tree) -> bool:
    """Whether the ties between a root and its data add an sd of 2 or more, in units of log-odds or log rate."""
    if tree.variables[0].terms or planner.tested(planner.group(tree.root)):
        return False
    values = planner.problem(tree.root).typical() if tree.unknowns() else {}
    tied = replace(tree, variables=tuple(replace(variable, sd=0.0) for variable in tree.variables))
    loose, tight = (Guess(own, values).root(None).sd for own in (tree, tied))
    steep = tree.model.steepness(value_of(tree.dispersion, values)) if isinstance(tree.model, LifeModel) else 1.0
    return bool((loose**2 - tight**2) * steep**2 > 3.99)


def weak_priors(planner: Planner, trees: list[tuple[Tree, Prior]], in_system: bool) -> Iterator[Doubt]:
    """Default and vague priors that the data do not outweigh."""
    small = [tree.model.location for tree, _ in trees]
    shared_out = in_system and sum(own.b for own in small if isinstance(own, Beta) and own.b < 0.5) > 0.45
    for tree, prior in trees:
        model, root, name = tree.model, tree.root, split(tree.root)[0]
        data = [term.likelihood for term in tree.terms()]
        events, bounded_below = sum(own.events for own in data), any(own.bounded_below for own in data)
        if has_default(planner, tree) and prior.proper() and not data and not planner.tested(planner.group(root)):
            message = (
                f"{label(root)} has neither data nor a stated prior, so its figures only repeat the default prior."
            )
            yield Doubt("no data", name, None, f"{message} Observe some tests, or state one, such as {model.example}.")
        elif has_default(planner, tree) and data and not is_flat(prior) and _detached(planner, tree):
            yield Doubt(
                "no data",
                name,
                None,
                f"All the data on {label(root)} lie behind shifts or a spread so wide that its default prior decides "
                f"much of the answer. Test it directly, narrow those sds, or state a prior, such as {model.example}.",
            )
        elif is_flat(prior) and model.timed and events < _FEW_FAILURES:
            yield Doubt(
                "flat default",
                name,
                None,
                f"With {events:g} failure{'s' * (events != 1)}, the {model.location_name} of {label(root)} depends "
                f"noticeably on its flat default prior. State a prior, such as {model.example}, and compare.",
            )
        elif isinstance(model.location, Distribution) and model.takes_edges and (events < 0.25 or not bounded_below):
            dispersion = value_of(tree.dispersion, planner.problem(root).typical())
            steep = model.steepness(dispersion) if isinstance(model, LifeModel) else 1.0
            stated = own_prior(model, dispersion, True).parts
            wide = _half_width(stated[0].dist) if len(stated) == 1 and len(prior.modes) == 1 else 0.0
            # A flat prior over decades of life holds nearly all its weight in the top one.
            low, high = model.location.support()
            flat = isinstance(stated[0].dist, Stated) and isinstance(stated[0].dist.distribution, Uniform)
            flat = flat and model.timed and model.location_name != "rate" and high > 100 * low
            if (flat or wide * steep > _VAGUE) and not (shared_out and isinstance(model.location, Beta)):
                yield Doubt(
                    "vague prior",
                    name,
                    None,
                    f"The prior of {label(root)}, {model.location!r}, looks vague but decides the answer, because no "
                    f"{'failure' if bounded_below or not data else 'success'} was seen to outweigh it. Leave it out "
                    f"to use the default, or state what you believe, as in {model.example}.",
                )


def pressed(answers: Answers, tree: Tree) -> Iterator[Doubt]:
    """A hard end of a prior, inside the parameter's range, against which the posterior has piled up."""
    model, planner = tree.model, answers.planner
    wanted: list[tuple[str, Distribution, float, float, Unknown | None]] = []
    if isinstance(model.location, Distribution) and not one_way_parents(planner.layout.graph, tree.root):
        wanted.append((model.location_name, model.location, model.curve.low, model.curve.high, None))
    if isinstance(tree.dispersion, Unknown) and len(tree.dispersion.prior) == 1:
        wanted.append((str(model.dispersion_name), tree.dispersion.prior[0][1], 0.0, math.inf, tree.dispersion))
    for what, prior, first, last, unknown in wanted:
        low, high = prior.support()
        if low <= first and high >= last:
            continue
        if unknown is None:
            found = answers.of_node(tree.root, lambda dispersion, what=what: model.parameters(dispersion)[what], what)  # type: ignore[misc]
        else:
            found = answers.of_unknown(tree.root, unknown)
        levels = np.array([0.03, 0.2])
        for end, hard, gain in (
            (low, low > first, found.cdf(prior.ppf(levels)) / levels),
            (high, high < last, found.sf(prior.ppf(1 - levels)) / levels),
        ):
            if hard and gain[0] > max(1.7, gain[1]):
                yield Doubt(
                    "bounded prior",
                    split(tree.root)[0],
                    None,
                    f"The data press the {what} of {label(tree.root)} against {end:g}, where its prior {prior!r} "
                    "ends. No amount of data can move it past that end. Widen the prior, or use one without hard "
                    "ends, such as br.FuzzyNormal or br.LogNormal.",
                )
