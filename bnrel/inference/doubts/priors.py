"""Priors that decide more than their owner may think: defaults, vague ones and ones with hard ends."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from bnrel.engines.densities import Density, Prior, Stated
from bnrel.engines.existence import is_flat
from bnrel.engines.gaussian import Guess
from bnrel.engines.problem import Tree, Unknown, value_of
from bnrel.errors import listing
from bnrel.inference.answers.queries import Answers
from bnrel.inference.doubts.reach import trees_of
from bnrel.inference.planner.pieces import own_prior
from bnrel.inference.planner.solutions import Planner
from bnrel.inference.results import Doubt
from bnrel.model.devices.demands import PassFail
from bnrel.model.devices.life import LifeModel
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.kernels import BetaKernel, GammaKernel, Kernel
from bnrel.model.distributions.named import Uniform
from bnrel.model.graph.ties import one_way_parents, two_way_parent
from bnrel.model.records import Key, label, split
from bnrel.model.relations import Shift

#: A prior is vague when half its central 68% is wider than this on the link scale. The defaults reach 2.7.
_VAGUE = 4.5
_FEW_FAILURES = 5
_NOTICEABLE = 0.01


def has_default(planner: Planner, tree: Tree) -> bool:
    """Whether nothing but its model's default is a root's prior."""
    graph = planner.layout.graph
    return (
        tree.model.location is None
        and two_way_parent(graph, tree.root) is None
        and not one_way_parents(graph, tree.root)
    )


def _half_width(dist: Density) -> float:
    if isinstance(dist, Stated) and dist.curve.high == 1 and abs(dist.bulk()[0]) >= 36:
        # Half of it lies too near 0 or 1 for its width to be measured.
        return math.inf
    return float(np.ptp(dist.ppf(np.array([0.16, 0.84]))) / 2 if isinstance(dist, Kernel) else dist.bulk()[1])


def _added_variances(planner: Planner, tree: Tree) -> tuple[float, float]:
    """What lies between a root and its data, in squared log-odds or log rate: from ties, and from learned laws."""
    problem = planner.problem(tree.root)
    if planner.tested(planner.group(tree.root)) or (len(tree.variables) == 1 and not problem.unknowns):
        return 0.0, 0.0
    values, laws = problem.typical(), [(own, own.hint) for own in problem.unknowns if own.hint]
    tied = replace(tree, variables=tuple(replace(variable, sd=0.0) for variable in tree.variables))
    loose, tight = (Guess(own, values).root(None) for own in (tree, tied))
    moved = (Guess(tree, {**values, own: values[own] + sd}).root(None).base - loose.base for own, (_, sd) in laws)
    steep = tree.model.steepness(value_of(tree.dispersion, values)) if isinstance(tree.model, LifeModel) else 1.0
    ties = 0.0 if tree.variables[0].terms else loose.sd**2 - tight.sd**2
    return float(ties * steep**2), float(sum(own**2 for own in moved) * steep**2)


def uses_default(planner: Planner, tree: Tree) -> bool:
    """Whether its model's default is a part of a root's prior."""
    graph = planner.layout.graph
    blended = any(not edge.keeps_prior for edge in one_way_parents(graph, tree.root).values())
    return tree.model.location is None and two_way_parent(graph, tree.root) is None and not blended


def _vague(planner: Planner, tree: Tree) -> Density | None:
    """A root's own stated prior, if it is vague."""
    model = tree.model
    if not isinstance(model.location, Distribution) or not (model.takes_edges or model.timed):
        return None
    dispersion = value_of(tree.dispersion, planner.problem(tree.root).typical())
    steep = model.steepness(dispersion) if isinstance(model, LifeModel) else 1.0
    first, *others = (part.dist for part in own_prior(model, dispersion, True).parts)
    # A normal life is not on a log scale, so its prior must be wide beside the life itself too.
    if not model.takes_edges and _half_width(first) < 0.3 * abs(model.location.median()):
        return None
    # A flat prior over decades of life holds nearly all its weight in the top one.
    low, high = model.location.support()
    flat = isinstance(first, Stated) and isinstance(first.distribution, Uniform)
    flat = flat and model.timed and model.location_name != "rate" and high > 100 * low
    return first if flat or (not others and _half_width(first) * steep > _VAGUE) else None


def firmed(planner: Planner, keys: Iterable[Key], only_vague: bool = False) -> dict[Key, Prior]:
    """The stated priors behind these nodes that count less than half a failure or success, made up to that."""
    found = {}
    for tree, _ in trees_of(planner, keys):
        model, dispersion = tree.model, tree.dispersion
        if not isinstance(model.location, Distribution) or not isinstance(dispersion, float):
            continue
        if only_vague and _vague(planner, tree) is None:
            continue
        match model.kernel(model.location, dispersion):
            case BetaKernel(a, b):
                found[tree.root] = Prior.of(BetaKernel(max(a, 0.5), max(b, 0.5)))
            case GammaKernel(shape, log_time, power):
                found[tree.root] = Prior.of(GammaKernel(max(shape, 0.5), log_time, power))
            case None if only_vague and model.takes_edges:
                found[tree.root] = Prior.of(model.default(dispersion, True))
    return found


def _in_systems(planner: Planner, root: Key, causes: set[str | None]) -> int:
    """The failures with one of these causes in the tests of the systems that hold a node."""
    layout, tested = planner.layout, planner.tested(planner.group(root))
    pairs = (pair for own in tested for pair in zip(layout.evidence(*own), layout.causes(*own), strict=True))
    return sum(item.failed for item, cause in pairs if cause in causes)


def weak_default(planner: Planner, tree: Tree, prior: Prior) -> Iterator[Doubt]:
    """A default prior that the data do not outweigh."""
    model, root, name = tree.model, tree.root, split(tree.root)[0]
    data = [term.likelihood for term in tree.terms()]
    events = sum(own.events for own in data) + _in_systems(planner, root, {name, None})
    # A default of half a failure drags the log rate up by half the variance that lies between it and the data.
    leaning = has_default(planner, tree) and data and not is_flat(prior)
    ties, laws = _added_variances(planner, tree) if leaning else (0.0, 0.0)
    if has_default(planner, tree) and prior.proper() and not data and not planner.tested(planner.group(root)):
        message = f"{label(root)} has neither data nor a stated prior, so its figures only repeat the default prior."
        yield Doubt("no data", name, None, f"{message} Observe some tests, or state one, such as {model.example}.")
    elif ties > 3.99:
        yield Doubt(
            "no data",
            name,
            None,
            f"All the data on {label(root)} lie behind shifts or a spread so wide that its default prior decides "
            f"much of the answer. Test it directly, narrow those sds, or state a prior, such as {model.example}.",
        )
    elif laws > 1:
        yield Doubt(
            "no data",
            name,
            None,
            f"The data on {label(root)} lie so far from the base conditions that its default prior, which stands "
            "there, bends the learned law, and its bounds near those conditions may be far too low. Test nearer to "
            f"them, or state a prior, such as {model.example}.",
        )
    elif is_flat(prior) and model.timed and events < _FEW_FAILURES:
        yield Doubt(
            "flat default",
            name,
            None,
            f"With {events:g} failure{'s' * (events != 1)}, the {model.location_name} of {label(root)} depends "
            f"noticeably on its flat default prior. State a prior, such as {model.example}, and compare.",
        )


def vague_prior(planner: Planner, tree: Tree, prior: Prior, series: str | None) -> Iterator[Doubt]:
    """A vague prior that the data do not outweigh. It may be the root's share of a prior on a `series`."""
    model, name, data = tree.model, split(tree.root)[0], [term.likelihood for term in tree.terms()]
    passed = any(own.bounded_below for own in data)
    events = sum(own.events for own in data) + (traced := _in_systems(planner, tree.root, {name}))
    if ((passed or traced) and events >= 0.25) or len(prior.modes) > 1 or _vague(planner, tree) is None:
        return
    if series:
        yield Doubt(
            "apportioned prior",
            name,
            None,
            f"The parts of {series!r} share one prior between them. Keep that for the bound of {series!r}, but do not "
            "quote the bound of one part or subsystem, which looks almost perfect until it has failed. For a part, "
            "quote post.data_alone, the bound from its own data.",
        )
    else:
        yield Doubt(
            "vague prior",
            name,
            None,
            f"The prior of {label(tree.root)}, {model.location!r}, looks vague but decides the answer, because no "
            f"{'failure' if passed or not data else 'success'} was seen to outweigh it. Leave it out "
            f"to use the default, or state what you believe, as in {model.example}.",
        )


def unmeasured(planner: Planner, key: Key) -> Iterator[Doubt]:
    """A device that takes no shift, in a profile where only its stated prior speaks."""
    layout, (name, profile) = planner.layout, split(key)
    model = layout.model(key)
    if model.takes_edges or layout.evidence(name, profile) or not isinstance(model.location, Distribution | float):
        return
    elsewhere = [layout.shown(at) for at in layout.all_profiles() if layout.evidence(name, at)]
    shift = None if profile is None else layout.profiles[profile].shift
    if (elsewhere or (shift and shift != Shift(0, sd=0))) and not planner.tested([key]):
        unused = f"its data in {listing(elsewhere, 3)} nor " * bool(elsewhere)
        yield Doubt(
            "no data",
            name,
            layout.shown(profile),
            f"{layout.label(name, profile)} has no data, and a {type(model).__name__} takes {'neither ' * bool(unused)}"
            f"{unused}{'any' if unused else 'no'} shift from another profile. Its figures there only repeat its prior, "
            f"and may flatter. Observe it in {layout.shown(profile)!r}.",
        )


def cut_off(tree: Tree) -> Iterator[Doubt]:
    """A prior on a chance of failure of which a noticeable share lay above 1."""
    if isinstance(tree.model, PassFail) and (share := tree.model.cut_off) >= _NOTICEABLE:
        yield Doubt(
            "cut prior",
            split(tree.root)[0],
            None,
            f"{share:.0%} of the prior on the unreliability of {label(tree.root)}, {tree.model.unreliability!r}, lies "
            "above 1 and is cut off, so what is left is more hopeful than what was stated. Narrow it, or use a Beta.",
        )


def pressed(answers: Answers, tree: Tree) -> Iterator[Doubt]:
    """A hard end of a prior, inside the parameter's range, against which the posterior has piled up."""
    model, planner = tree.model, answers.planner
    wanted: list[tuple[str, Distribution, float, float, Unknown | None]] = []
    if one_way_parents(planner.layout.graph, tree.root):
        return
    if isinstance(model.location, Distribution):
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
