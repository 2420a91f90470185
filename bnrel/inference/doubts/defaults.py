"""Half a failure for each default prior: when these add up, when they carry a verdict, and when one is missing.

The default is Jeffreys' prior, which counts half a failure. The uniform prior counts a whole one, and so gives nearly
the classical bound. ``priors.series_parts`` shares out one half among the parts of a series.
"""

import math
from collections.abc import Iterable, Iterator
from statistics import median

import numpy as np

from bnrel.engines.densities import Prior
from bnrel.engines.existence import is_flat
from bnrel.engines.gaussian import Guess
from bnrel.engines.problem import value_of
from bnrel.errors import collecting, listing
from bnrel.inference.answers.queries import Answers
from bnrel.inference.doubts.priors import firmed, has_default, uses_default
from bnrel.inference.doubts.reach import (
    ancestry,
    groups_of,
    in_series,
    nodes_under,
    requirements_on,
    trees_of,
    typical_time,
)
from bnrel.inference.planner.solutions import Planner
from bnrel.inference.results import Doubt
from bnrel.inference.rows import Rows
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.kernels import BetaKernel, GammaKernel
from bnrel.model.graph import expansion
from bnrel.model.graph.layout import Layout
from bnrel.model.graph.rules import observed_failures
from bnrel.model.records import Key, declared, label, split

#: The precision of a second opinion, unless it is too close to call.
_ROUGH = 0.03


def _series_keys(layout: Layout, name: str, profile: str | None) -> list[Key]:
    needed = in_series(layout, name)
    return [key for key in nodes_under(layout, name, profile) if split(key)[0] in needed]


def surplus(planner: Planner, name: str, profile: str | None) -> tuple[int, int, str] | None:
    """Where default priors in series outweigh the failures observed: how many there are of each, and the cure."""
    layout = planner.layout
    trees = trees_of(planner, _series_keys(layout, name, profile))
    defaults = [tree for tree, prior in trees if has_default(planner, tree) and not is_flat(prior)]
    if len(defaults) < 4:
        return None
    targets = [target for target, _, _ in layout.stages(name, profile, None)]
    groups = groups_of(planner, nodes_under(layout, name, profile))
    counted = {name, *expansion.names_under(targets, layout.systems), *(key for group in groups for key in group)}
    observed = sum(observed_failures(layout.graph, key) for key in counted)
    rates = ", br.Gamma(shape=0.5, rate=<a short time>)" * all(tree.model.timed for tree in defaults)
    cure = f"State their priors, or give each one of br.priors.series_parts({len(defaults)}{rates})"
    return (len(defaults), observed, cure) if len(defaults) / 2 - observed >= 2 else None


def default_priors(planner: Planner, name: str, profile: str | None) -> Iterator[Doubt]:
    """Default priors that add up along a series."""
    if found := surplus(planner, name, profile):
        parts, observed, cure = found
        yield Doubt(
            "default priors",
            name,
            None,
            f"The default priors of {parts} parts of {name!r} add {parts / 2:g} invented failures to the {observed} "
            f"observed, so its bound rests more on them than on the data and may be far too low. {cure}, which add "
            "up to one default prior on the series.",
        )


def _testing(planner: Planner, name: str, profile: str | None, keys: Iterable[Key]) -> dict[Key, float]:
    """Roughly how many missions the data on each node amount to, whatever its prior."""
    layout, found = planner.layout, {}
    stages = layout.stages(name, profile, typical_time(layout, name, profile))
    times = {declared(at): time for _, at, time in stages}
    for key in keys:
        problem = planner.problem(key)
        (index, variable, offset), values = problem.places[key], problem.typical()
        tree, found[key] = problem.trees[index], 0.0
        if terms := tree.terms():
            x = Guess(tree, values).marginals(None)[variable][0] + offset.at(values)
            with np.errstate(all="ignore"):
                q = tree.model.probabilities(x, value_of(tree.dispersion, values), times.get(split(key)[1]) or 1.0)[1]
            found[key] = (sum(term.likelihood.events for term in terms) + 0.5) / max(float(q), 1e-300)
    sizes = {own: sum(t.successes + t.failures for t in planner.tests([own], {})) for own in planner.tested(found)}
    return {key: size + sum(sizes[own] for own in planner.tested([key])) + 1 for key, size in found.items()}


def _rough(answers: Answers, replaced: dict[Key, Prior]) -> Answers:
    return Answers(answers.planner.variant(replaced=replaced), max(answers.precision, _ROUGH))


def _uniform(planner: Planner, keys: list[Key]) -> dict[Key, Prior]:
    """The uniform prior for each default behind these nodes, where the two differ."""
    trees = (
        tree for tree, _ in trees_of(planner, ancestry(planner, keys, by_tree=True)[0]) if uses_default(planner, tree)
    )
    known = [(tree.root, tree.model, tree.dispersion) for tree in trees if isinstance(tree.dispersion, float)]
    return {root: Prior.of(own.uniform(k)) for root, own, k in known if own.uniform(k) != own.default(k, True)}


def _questioned(planner: Planner, name: str, profile: str | None) -> dict[Key, Prior]:
    """The uniform priors that a verdict should withstand.

    Along a series the halves add up to a whole failure or more, so there only a part that outweighs the rest counts.
    """
    keys, series = (
        nodes_under(planner.layout, name, profile),
        dict.fromkeys(_series_keys(planner.layout, name, profile)),
    )
    if redundant := _uniform(planner, [key for key in keys if key not in series]):
        return redundant if surplus(planner, name, profile) else _uniform(planner, keys)
    if len(every := _uniform(planner, list(series))) < 2:
        return every
    weights: dict[Key, float] = {}
    for key, size in _testing(planner, name, profile, [key for key in series if _uniform(planner, [key])]).items():
        problem = planner.problem(key)
        root = problem.trees[problem.places[key].tree].root
        weights[root] = weights.get(root, 0.0) + 1 / size
    weakest = max(weights, key=weights.__getitem__)
    return _uniform(planner, [weakest]) if weights[weakest] > 0.8 * sum(weights.values()) else {}


def _rounded_down(value: float) -> str:
    """A reliability or a life, to three digits of what matters."""
    size = min(value, 1 - value) if value < 1 else value
    places = min(2 - math.floor(math.log10(max(size, 1e-15))), 15)
    return f"{math.floor(value * 10**places) / 10**places:.{max(places, 0)}f}"


def default_decides(answers: Answers, name: str, profile: str | None) -> Iterator[Doubt]:
    """Requirements that are met under the default prior, and not under the uniform one."""
    required = requirements_on(answers.layout, name, profile)
    replaced = _questioned(answers.planner, name, profile) if required else {}
    if not replaced:
        return
    rough = _rough(answers, replaced)
    for wanted in (wanted for wanted in required if Rows(answers).verdict(wanted).met):
        with collecting():
            verdict = Rows(rough).verdict(wanted)
            verdict = Rows(Answers(rough.planner, answers.precision)).verdict(wanted) if verdict.close else verdict
        if not verdict.met and verdict.row.lower is not None:
            needs, bound = str(wanted.reliability), _rounded_down(verdict.row.lower)
            if wanted.mean_life:
                needs = f"a mean life of {answers.layout.lasting(wanted.mean_life)}"
                bound = answers.layout.lasting(float(bound))
            bound = "about " * (verdict.row.method in ("monte carlo", "emcee")) + bound
            whose = f"the default prior{'s' * (len(replaced) > 1)} of {listing(replaced, 3)}"
            whose = "its default prior" if list(replaced) == [name] else whose
            yield Doubt(
                "default decides",
                name,
                answers.layout.shown_for(name, profile),
                f"The requirement of {needs} on {answers.layout.label(name, profile)} is met only thanks "
                f"to {whose}. Under a uniform prior, which a reviewer may as well choose, the bound is "
                f"{bound}. Test more, or state a prior that you can defend.",
            )


def _share(layout: Layout, device: str) -> float:
    """The fraction of a failure that a device's stated prior counts, if it is under a half."""
    model = layout.model(device)
    match model.kernel(model.location, 1.0) if isinstance(model.location, Distribution) else None:
        case BetaKernel(b=share) | GammaKernel(shape=share) if share < 0.5:
            return float(share)
    return 0.0


def shared_out(layout: Layout, name: str) -> set[str]:
    """The parts of a series whose small priors add up to a default prior on it, as those of ``series_parts`` do."""
    shares = {device: share for device in in_series(layout, name) if (share := _share(layout, device))}
    return set(shares) if len(shares) > 1 and math.fsum(shares.values()) > 0.45 else set()


def apportioned(layout: Layout) -> dict[str, str]:
    """Each device whose prior is a share of one on a series, with the first such series."""
    if not any(_share(layout, device) for device in layout.names("device")):
        return {}
    return {device: name for name in layout.names("system", "mission")[::-1] for device in shared_out(layout, name)}


def hardly_tested(answers: Answers, name: str, profile: str | None, parts: set[str]) -> Iterator[Doubt]:
    """Those of the `parts` with a shared-out prior that have so few tests that this prior vouches for them."""
    planner, layout, time = answers.planner, answers.layout, typical_time(answers.layout, name, profile)
    sizes = _testing(planner, name, profile, (k for k in nodes_under(layout, name, profile) if split(k)[0] in parts))
    usual = median(sizes.values())
    few = sorted((key for key, size in sizes.items() if 3 * size <= usual), key=sizes.__getitem__)
    if not few or (time is None and layout.kind(name) == "system" and layout.timed(name)):
        return
    with collecting():
        before = answers.chances(name, profile, time, failing=True).upper(0.9)
        after = _rough(answers, firmed(planner, few[:1])).chances(name, profile, time, failing=True).upper(0.9)
    if after >= 2 * before:
        others = list(dict.fromkeys(split(key)[0] for key in few))[1:]
        yield Doubt(
            "hardly tested",
            name,
            layout.shown_for(name, profile),
            f"{label(split(few[0])[0])} is hardly tested beside the other parts of {layout.label(name, profile)}, and "
            f"its small share of their prior hides that.{f' So too {listing(others, 5)}.' * bool(others)} The bound "
            "may be far too high. Test it as much as the others, or give it a prior of its own that you can defend.",
        )
