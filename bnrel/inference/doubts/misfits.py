"""Data that do not fit their own model, whatever the prior: lives of another shape, and batches that differ."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import special

from bnrel.inference.planner.solutions import Planner
from bnrel.inference.results import Doubt
from bnrel.model.checks import Array
from bnrel.model.devices.base import Model
from bnrel.model.devices.life import Exponential, LifeModel, Weibull
from bnrel.model.devices.likelihoods import Likelihood
from bnrel.model.evidence import Evidence
from bnrel.model.graph import expansion
from bnrel.model.graph.layout import Layout
from bnrel.model.graph.rules import shared_dispersion
from bnrel.model.records import Key, label, split

#: These checks come unasked on every node, so they are stricter than the conflicts.
_LEVEL = 0.005
_LEAST_FAILURES = 4


def highest(log: Callable[[Array], Any], x: Array, reach: Any, rounds: int = 6) -> tuple[Array, Array]:
    """For each row of the column `x`: where near it a function with one peak is highest, and its value there."""
    with np.errstate(all="ignore"):
        for _ in range(rounds):
            tried = x + reach * np.linspace(-1, 1, 9)
            logs = np.nan_to_num(log(tried), nan=-np.inf)
            x, reach = np.take_along_axis(tried, logs.argmax(axis=1)[:, None], axis=1), reach / 4
    return x[:, 0], logs.max(axis=1)


def profile_likelihood(model: LifeModel, data: Likelihood, around: float, points: int = 41) -> tuple[Array, Array]:
    """Shapes or sigmas on both sides of one, and for each the log likelihood at the scale that suits it best."""
    dispersions = around * np.exp(np.sinh(np.linspace(-1.8, 1.8, points)))[:, None]
    with np.errstate(all="ignore"):
        start = data.guess(dispersions)[0] + 0 * dispersions
    return dispersions[:, 0], highest(lambda x: data(x, dispersions), start, 4 / model.steepness(dispersions))[1]


def _shape(layout: Layout, key: Key, evidence: Sequence[Evidence], model: Model, dispersion: object) -> Iterator[Doubt]:
    """A likelihood ratio test of a known shape or sigma against a free one."""
    lives = [(item, 1.0, None) for item in evidence if item.of_ages and item.quality != 0]
    if not lives or not isinstance(model, LifeModel) or not isinstance(dispersion, float):
        return
    data = model.likelihood(lives)
    if data.pinned < _LEAST_FAILURES or not data.scattered:
        return
    dispersions, best = profile_likelihood(model, data, dispersion)
    # The divisor allows for the small-sample bias of the ratio.
    if special.chdtrc(1, 2 * (best.max() - best[len(best) // 2]) / (1 + 2 / data.pinned)) < _LEVEL:
        stated = (
            f"the stated {model.dispersion_name} of {dispersion:g}"
            if model.dispersion_name
            else "a constant failure rate"
        )
        cure = (
            f"Give {model.dispersion_name}= a prior"
            if model.dispersion_name
            else "Use br.Weibull with a prior on its shape"
        )
        yield Doubt(
            "model fit",
            split(key)[0],
            layout.shown(split(key)[1]),
            f"The lifetimes of {label(key)} do not fit {stated}: they suggest a "
            f"{model.dispersion_name or 'Weibull shape'} "
            f"near {dispersions[best.argmax()]:.2g}. Figures at short or long times may be far off. {cure}.",
        )


def odd_batch(sizes: Array, failures: Array) -> int | None:
    """The batch whose share of the failures does not fit its share of the testing: a binomial test, with Bonferroni."""
    if len(sizes) < 2 or not failures.any():
        return None
    share, rest = sizes / sizes.sum(), failures.sum() - failures
    high = np.where(failures > 0, special.betainc(np.maximum(failures, 1), rest + 1, share), 1)
    low = np.where(rest > 0, special.betainc(np.maximum(rest, 1), failures + 1, 1 - share), 1)
    tails = high if high.min() <= low.min() else low
    return int(tails.argmin()) if len(sizes) * tails.min() < _LEVEL else None


def _batches(layout: Layout, key: Key, evidence: Sequence[Evidence]) -> Iterator[Doubt]:
    evidence = [item for item in evidence if item.quality == 1]
    kinds = {(type(item), item.length(None)) for item in evidence}
    batches = [item for item in evidence if item.size is not None]
    if len(kinds) != 1 or len(batches) < 2:
        return
    sizes = np.array([item.size for item in batches], float)
    # A range of failures is odd only if it is so at both its ends.
    odd, other = (odd_batch(sizes, np.array([item.failure_range[end] for item in batches], float)) for end in (0, 1))
    if odd is not None and odd == other:
        yield Doubt(
            "unlike batches",
            split(key)[0],
            layout.shown(split(key)[1]),
            f"The batch {batches[odd]!r} of {label(key)} differs from its other batches by more than chance allows, "
            "yet they are added up as alike. If the design or the conditions changed, make it a device or a profile "
            "of its own.",
        )


def misfits(planner: Planner, key: Key) -> list[Doubt]:
    """The doubts about one node's own data."""
    layout = planner.layout
    if not (evidence := layout.graph.nodes[key]["evidence"]):
        return []
    problem = planner.problem(key)
    dispersion = problem.trees[problem.places[key].tree].dispersion
    return [*_shape(layout, key, evidence, layout.model(key), dispersion), *_batches(layout, key, evidence)]


def system_misfits(layout: Layout, name: str, profile: str | None) -> list[Doubt]:
    """The same for the tests of a system or mission in one profile."""
    key, evidence = name if profile is None else (name, profile), layout.evidence(name, profile)
    # Failures that are listed apart, by their cause, are no batch.
    traced = (item for item, cause in zip(evidence, layout.causes(name, profile), strict=True) if cause)
    found = list(_batches(layout, key, evidence)) * all(own.of_trials and own.failed != own.size for own in traced)
    if layout.kind(name) == "system" and any(item.of_ages for item in evidence):
        # A series of Weibull parts of one shape is Weibull with that shape.
        parts = expansion.devices(name, layout.systems)
        kinds = {(type(layout.model(part)), shared_dispersion(layout.graph, part)) for part in parts}
        alike = len(kinds) == 1 and isinstance(layout.model(parts[0]), Exponential | Weibull)
        if alike and expansion.is_series(name, layout.systems):
            found += _shape(layout, key, evidence, layout.model(parts[0]), kinds.pop()[1])
    return found
