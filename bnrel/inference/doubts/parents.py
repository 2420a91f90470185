"""Whether what a one-way edge lends suits its receiver: in shape, in mission length and, for `Discount`, in level.

A mixture can overrule a parent, and a node's own data are checked for conflicts. A power prior does neither: it
multiplies the two, and the product may lie where neither does. The level gets a z-test on the link scale, in which
each side has the sd of its half that faces the other.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import special

from bnrel.errors import ImproperError
from bnrel.inference.answers.queries import Answers
from bnrel.inference.results import Doubt
from bnrel.model.checks import Array
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.scales import LOGISTIC
from bnrel.model.graph import expansion
from bnrel.model.graph.layout import Layout
from bnrel.model.graph.rules import shared_dispersion
from bnrel.model.graph.ties import one_way_parents
from bnrel.model.records import Key, label, split
from bnrel.model.relations import Discount

_LEVEL, _SHAPE_LEVEL = 0.01, 0.1
_ONE_SD = np.array([0.16, 0.5, 0.84])
_ROUGH = 0.05


def _p_value(own: Array, lent: Array, factor: float) -> float:
    """From the three quantiles of each. The lent evidence is as wide as its `factor` makes it."""
    side = 2 * int(lent[1] > own[1])
    spread = math.hypot(own[side] - own[1], (lent[2 - side] - lent[1]) / math.sqrt(factor))
    return float(2 * special.ndtr(-abs(lent[1] - own[1]) / spread)) if spread > 0 else 1.0


def _quantiles(answers: Answers, parent: Key, key: Key) -> tuple[Any, Any] | None:
    """Those of the receiver without its edges, and those of the parent, on one scale."""
    layout = answers.layout
    if layout.kind(key) == "system":
        time = layout.time(None)
        alone = Answers(answers.planner.referred({key: None}), _ROUGH).chances(str(key), None, time, failing=True)
        lent = answers.chances(*split(parent), time if layout.timed(split(parent)[0]) else None, failing=True)
        return LOGISTIC.score(alone.ppf(_ONE_SD)), LOGISTIC.score(lent.ppf(_ONE_SD))
    model = layout.model(key)
    if not isinstance(model.location, Distribution) or layout.kind(parent) == "source":
        return None
    name = model.location_name
    if layout.kind(parent) == "system":
        lent = answers.chances(*split(parent), None, failing=name == "unreliability")
    else:
        lent = answers.of_node(parent, lambda dispersion: model.parameters(dispersion)[name], name)
    return model.curve.score(model.location.ppf(_ONE_SD)), model.curve.score(lent.ppf(_ONE_SD))


def _unlike_shapes(answers: Answers, parent: Key, key: Key, discounted: bool) -> Iterator[Doubt]:
    """A shape or sigma that one end of an edge takes as known, and that the other finds unlikely."""
    layout = answers.layout
    if "system" in (layout.kind(parent), layout.kind(key)) or not layout.model(key).dispersion_name:
        return
    known = isinstance(shared_dispersion(layout.graph, key), float)
    if known or (discounted and layout.kind(parent) == "source"):
        tail = answers.planner.inheritance.dispersion_tail(parent, key)
        if tail is not None and tail < _SHAPE_LEVEL:
            name, (sure, unsure) = layout.model(key).dispersion_name, (key, parent) if known else (parent, key)
            yield Doubt(
                "unlike parent",
                split(key)[0],
                None,
                f"{label(sure)} takes its {name} as known, but that value is unlikely for {label(unsure)}, to which it "
                f"is linked. Figures at short or long times may be far off. Give both a prior on the {name}.",
            )


def _shorter(layout: Layout, parent: Key, key: Key, time: float | None) -> Iterator[Doubt]:
    """An edge between a life system and a pass/fail device, whose parent's missions are shorter than `time`."""
    lives = [layout.kind(end) == "system" and bool(layout.timed(split(end)[0])) for end in (parent, key)]
    theirs = layout.time(split(parent)[1])
    if any(lives) and not (layout.timed(split(parent)[0]) and lives[1]) and theirs and time and theirs < time:
        yield Doubt(
            "unlike parent",
            split(key)[0],
            None,
            f"What {label(key)} takes from {label(parent)} holds for missions of {layout.lasting(theirs)}, but counts "
            f"here for ones of {layout.lasting(time)}, since a pass/fail device knows no time. Link profiles of one "
            "length, or declare the device with a life model.",
        )


def longer_missions(layout: Layout, name: str, profile: str | None) -> Iterator[Doubt]:
    """The pass/fail successors of life systems that are asked to last longer than those were."""
    for target, _, time in layout.stages(name, profile, None) if layout.graph.graph["linked"] else ():
        for device in expansion.devices(target, layout.systems):
            for parent in one_way_parents(layout.graph, device):
                yield from _shorter(layout, parent, device, time)


def unlike_parents(answers: Answers, key: Key) -> Iterator[Doubt]:
    """The parents whose discounted evidence is at odds with a device's stated prior, or with a system's parts."""
    for parent, edge in one_way_parents(answers.layout.graph, key).items():
        if key in answers.layout.systems:
            yield from _shorter(answers.layout, parent, key, answers.layout.time(None))
        yield from _unlike_shapes(answers, parent, key, isinstance(edge, Discount))
        if not isinstance(edge, Discount) or (isinstance(edge.factor, Distribution) and edge.update):
            continue
        factor = edge.factor.mean() if isinstance(edge.factor, Distribution) else edge.factor
        found = None
        with suppress(ImproperError), np.errstate(all="ignore"):
            found = _quantiles(answers, parent, key) if factor else None
        if not found or not np.isfinite(found).all() or _p_value(found[0], found[1], factor) >= _LEVEL:
            continue
        against = "its parts and its own tests" if answers.layout.kind(key) == "system" else "its stated prior"
        yield Doubt(
            "unlike parent",
            split(key)[0],
            None,
            f"What {label(key)} borrows from {label(parent)} is at odds with {against}, and the answer is a "
            "compromise that neither supports. Find out which to believe: correct the one, or leave the link out.",
        )
