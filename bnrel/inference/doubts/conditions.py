"""Whether the law of an effect can be trusted: how far it is carried, its sign, and each level against the others."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bnrel.engines.problem import Unknown
from bnrel.engines.quadrature.sum_product import FOR_DRAWS
from bnrel.engines.solution import State
from bnrel.errors import ImproperError
from bnrel.inference.answers.queries import Answers
from bnrel.inference.doubts.misfits import highest, profile_likelihood
from bnrel.inference.doubts.predictive import Check, most_extreme
from bnrel.inference.planner.solutions import Planner
from bnrel.inference.results import Doubt
from bnrel.model.conditions import Law
from bnrel.model.devices.life import LifeModel
from bnrel.model.graph import expansion
from bnrel.model.graph.layout import Layout
from bnrel.model.graph.ties import one_way_parents, tree
from bnrel.model.records import Key, Level, split

#: A learned law is doubted this many widths of the tested range beyond its end.
_FAR = 2.0
#: A device with data at more levels than this has them checked in `_BANDS` runs of neighbours.
SINGLY, _BANDS = 10, 4
_LEAST_FAILURES, _DRAWS = 3, 256


class Span(NamedTuple):
    """The values of a law's condition at which there are data, and those at which something failed."""

    law: Law
    tested: list[float]
    failed: list[float]

    def nearest(self, value: float) -> float:
        return min(max(value, self.tested[0]), self.tested[-1])

    def widths(self, value: float) -> float:
        """How far outside the tested range a value lies, as a multiple of that range, on the scale of the law."""
        beyond = abs(self.law.covariate(value, self.nearest(value)))
        width = abs(self.law.covariate(self.tested[0], self.tested[-1]))
        return beyond / width if width else beyond and math.inf


def span_of(layout: Layout, effect: str) -> Span | None:
    """Where an effect's devices were tested, alone or in a system; None if they were not."""
    law, devices = (layout.graph.nodes[effect][own] for own in ("law", "devices"))
    wholes = [name for name in layout.names("system", "mission") if layout.graph.nodes[name]["evidence"]]
    failures: dict[float, int] = {}
    for name in (*devices, *wholes):
        for at in (own for profile in layout.all_profiles() for own in (profile, *layout.levels(name, profile))):
            seen = [item for item in layout.evidence(name, at) if item.quality != 0 and not item.empty]
            for target, there, _ in layout.stages(name, at, None) if seen else ():
                if not set(devices).isdisjoint(expansion.devices(target, layout.systems)):
                    value = layout.conditions(there)[law.condition]
                    failures[value] = failures.get(value, 0) + sum(item.failed for item in seen)
    return Span(law, sorted(failures), sorted(own for own in failures if failures[own])) if failures else None


def extrapolation(layout: Layout, device: str, effect: str, span: Span, profile: str | None) -> Iterator[Doubt]:
    """A learned law that is carried far beyond the conditions that it was learned at."""
    law = span.law
    value = layout.conditions(profile)[law.condition]
    if law._learned and _FAR < (widths := span.widths(value)) < math.inf:
        yield Doubt(
            "extrapolation",
            device,
            layout.shown(profile),
            f"The effect {effect!r} was learned at {law.condition} = {span.tested[0]:g} to {span.tested[-1]:g}, and "
            f"is carried to {value:g}: {widths:.1f} times as far beyond that range as the range is wide. The bound "
            "allows for an uncertain slope, but not for a law that bends or another way of failing. Test nearer to "
            f"{value:g}, or show from the physics that the law holds there.",
        )


def untouched(layout: Layout, name: str, profile: str | None) -> Iterator[Doubt]:
    """The parts that a changed condition leaves as they are, though it acts on a design that they are like."""
    if not isinstance(profile, Level):
        return
    graph = layout.graph
    for device in expansion.devices(name, layout.systems):
        idle = profile.conditions.keys() - {law.condition for law in layout.effects(device).values()}
        alike = (split(key)[0] for key in (*tree(graph, device), *one_way_parents(graph, device))) if idle else ()
        acting = ((other, effect, law) for other in alike for effect, law in layout.effects(other).items())
        if found := next((own for own in acting if own[2].condition in idle), None):
            other, effect, law = found
            yield Doubt(
                "no effect",
                device,
                profile,
                f"{device!r} is taken to be the same at any {law.condition}, though it is like {other!r}, on which "
                f"that acts. If it acts on both, list {device!r} in the effect {effect!r}.",
            )


def stress_helps(answers: Answers, key: Key) -> Iterator[Doubt]:
    """The learned laws in a node's problem by which more stress is, more likely than not, kinder."""
    for unknown in answers.planner.problem(key).unknowns:
        if (law := unknown.law) and law.is_stress and (chance := float(answers.of_unknown(key, unknown).cdf(0))) > 0.5:
            message = (
                f"{unknown.label.replace('the', 'The', 1)} is below 0 with probability {min(chance, 0.99):.2f}, so "
                f"that a higher {law.condition} would be kinder. Look for levels that were mixed up, or for another "
                f"way of failing. If the sign is known, give {law.coefficient_name}= a prior above 0, such as a "
                "br.LogNormal."
            )
            effect = answers.layout.graph.nodes[unknown.identity[0]]  # type: ignore[index]
            yield from (Doubt("stress helps", device, None, message) for device in effect["devices"])


def shape_checks(planner: Planner, keys: Sequence[Key]) -> Iterator[tuple[Key, Check]]:
    """Each level's unknown shape against that of one device's other levels: a likelihood ratio test, with Bonferroni.

    Every level keeps a scale of its own, so this does not rest on the law.
    """
    model, problem = planner.layout.model(keys[0]), planner.problem(keys[0])
    dispersion = problem.trees[problem.places[keys[0]].tree].dispersion
    data = {key: own for key in keys if (own := planner.likelihood(key)) and own.scattered}
    data = {key: own for key, own in data.items() if own.pinned >= _LEAST_FAILURES}
    if len(data) < 2 or not isinstance(dispersion, Unknown) or not isinstance(model, LifeModel):
        return
    guess = float(np.median([own.guess_dispersion() or dispersion.start for own in data.values()]))
    curves = {key: profile_likelihood(model, own, guess, 161) for key, own in data.items()}
    # Few failures overstate the ratio. Leaving out one for the scale corrects that, as n − 1 does for a variance.
    logs = {key: own - np.log(model.steepness(grid)) for key, (grid, own) in curves.items()}
    total = sum(logs.values())
    for key, own in logs.items():
        ratio = 2 * (own.max() + np.max(total - own) - np.max(total)) / (1 + 0.5 / (data[key].pinned - 1))
        steepness = model.steepness(curves[key][0])
        wider = bool(steepness[own.argmax()] < steepness[np.argmax(total - own)])
        p_value = float(special.chdtrc(1, max(ratio, 0.0))) * (len(data) if len(data) > 2 else 1)
        yield key, Check(min(p_value, 1.0), 0.0, wider, "scatter")


def _band_check(planner: Planner, band: Sequence[Key]) -> Check:
    """The signed root of the likelihood ratio for one more shift on a band, averaged over what all else predicts."""
    cavity = planner.variant([*map(split, band), *planner.tested(planner.piece(band[0]))], effort=FOR_DRAWS)
    state: State = cavity.draws(cavity.solutions(band), 0)
    model, drawn = planner.layout.model(band[0]), []
    for key in band:
        x, dispersion = (np.resize(own, _DRAWS)[:, None] for own in state(key))
        drawn.append((planner.likelihood(key), x, dispersion))

    def log(shift: Any) -> Any:
        return sum(likelihood(x + shift, dispersion) for likelihood, x, dispersion in drawn if likelihood)

    steep = model.steepness(dispersion) if isinstance(model, LifeModel) else 1.0
    shift, best = highest(log, np.zeros((_DRAWS, 1)), 6 / steep, rounds=5)
    # A continuity correction of half a failure. Its cap makes the test of no failure at all exact near p = 0.05.
    correction = np.minimum(np.abs(shift * np.ravel(steep)), 3.5)
    with np.errstate(all="ignore"):
        root = np.sign(shift) * np.sqrt(np.maximum(2 * (best - np.ravel(log(0.0))) - correction, 0))
    # The draws are few, so the far tail comes from a normal curve through them.
    low, middle, high = np.nanquantile(root, [0.16, 0.5, 0.84])
    z = middle / math.hypot(1, (high - low) / 2)
    check = most_extreme({"failures": (special.ndtr(z), special.ndtr(-z))})
    return check._replace(error=0.2 * check.p_value)


def band_checks(planner: Planner, keys: Sequence[Key]) -> Iterator[tuple[list[Key], str, Check]]:
    """The many levels of one device in bands along each condition, each band with its range in words."""
    layout = planner.layout
    for condition in dict.fromkeys(law.condition for law in layout.effects(split(keys[0])[0]).values()):
        values = {key: layout.conditions(split(key)[1])[condition] for key in keys}
        distinct = np.unique(list(values.values()))
        for run in np.array_split(distinct, min(_BANDS, len(distinct))) if len(distinct) > 1 else ():
            band = [key for key in keys if run[0] <= values[key] <= run[-1]]
            with suppress(ImproperError):
                yield (
                    band,
                    f"{condition} = {run[0]:g}" + f" to {run[-1]:g}" * (len(run) > 1),
                    _band_check(planner, band),
                )
