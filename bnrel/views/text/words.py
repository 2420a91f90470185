"""Models, priors, data, relations and requirements in a few words."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from bnrel.inference.results import Worth
from bnrel.model.devices.base import Margin, Model, PassFail
from bnrel.model.devices.life import Exponential, LognormalLife
from bnrel.model.distributions.base import Distribution, Parameter
from bnrel.model.distributions.named import Mixture, Normal
from bnrel.model.evidence import Evidence, Exposure, Lifetimes, Measurements, Trials
from bnrel.model.layout import Layout
from bnrel.model.records import Key, Phase, Requirement, split
from bnrel.model.relations import Discount, Inherit, Member, Relation, Shift, Weighted
from bnrel.model.structures import Part, describe, members
from bnrel.views.text import figures
from bnrel.views.text.figures import counted, given

_MODELS = {PassFail: "pass/fail", Exponential: "constant failure rate", LognormalLife: "lognormal life"}
_LONG_NUMBER = re.compile(r"\d+\.\d{4,}(?:e[-+]?\d+)?")


def _short(value: float) -> str:
    """Four digits, or more where four would hide how far a probability is from 1."""
    nines = -math.floor(math.log10(1 - value)) - 2 if 0.99 < value < 1 else 0
    return given(round(value) if 1e3 <= abs(value) < 1e7 else float(f"{value:.{4 + nines}g}"))


def parameter_words(value: Parameter) -> str:
    """A known number with all its digits, or a distribution with its parameters shortened."""
    if not isinstance(value, Distribution):
        return given(value)
    if isinstance(value, Mixture):
        if len(value.components) > 3:
            return f"a mixture of {len(value.components)} distributions"
        return " + ".join(f"{share:.3g} {parameter_words(part)}" for share, part in value.components)
    return _LONG_NUMBER.sub(lambda match: _short(float(match[0])), repr(value))


def place_words(name: str, profile: str | None, time: float | None = None) -> str:
    """A name with its profile and time, where it has them."""
    return name + (f" in {profile}" if profile else "") + ("" if time is None else f" over time {given(time)}")


def model_words(model: Model) -> str:
    """How a device fails; for a margin, with its limits."""
    if not isinstance(model, Margin):
        return _MODELS.get(type(model), f"{type(model).__name__} life")
    limits = ((side, limit) for side, limit in (("above", model.lower), ("below", model.upper)) if limit is not None)
    parts = (f"{side} {'a stress of ' * isinstance(limit, Normal)}{parameter_words(limit)}" for side, limit in limits)
    return "margin: must stay " + " and ".join(parts)


def _stated(name: str, value: Parameter) -> str:
    if not isinstance(value, Distribution):
        return f"{name} known to be {given(value)}"
    return parameter_words(value) if name == "reliability" else f"{name} {parameter_words(value)}"


def _own_prior(model: Model) -> str:
    if model.location is not None:
        return _stated(model.location_name, model.location)
    return "default, Beta(0.5, 0.5)" if isinstance(model, PassFail) else "default, noninformative"


def prior_words(layout: Layout, key: Key) -> str:
    """Where the prior of a device, source or family comes from."""
    node, model = layout.graph.nodes[key], layout.model(key)
    if node.get("population") is not None:
        return f"members drawn from {parameter_words(node['population'])}"
    edges = {parent: edge["relation"] for parent, edge in layout.graph.pred[key].items()}
    parents = [place_words(*split(parent)) for parent in edges]
    named = ", ".join(parents) if len(parents) <= 3 else f"{len(parents)} sources"
    match next(iter(edges.values()), None):
        case Shift() if not isinstance(key, str):
            words = f"shifted from {layout.profiles[key[1]].like}"
        case Shift():
            words = f"shifted from {named}"
        case Member():
            words = f"from the family {named}"
        case Weighted():
            words = f"a mixture of {named}"
        case Inherit():
            words = f"inherited from {named}; else {_own_prior(model)}"
        case Discount():
            words = f"{_own_prior(model)}; plus discounted {named}"
        case _:
            words = _own_prior(model)
    if model.dispersion_name and model.dispersion is not None:
        words += f"; {_stated(model.dispersion_name, model.dispersion)}"
    return f"centre {words}; {_stated('spread', node['spread'])}" if node["kind"] == "family" else words


def _merged(evidence: Sequence[Evidence]) -> list[list[Evidence]]:
    """The pieces that can be told as one."""
    groups: dict[object, list[Evidence]] = {}
    for item in evidence:
        time = item.time if isinstance(item, Trials) else None
        groups.setdefault((type(item), time, repr(item.quality)), []).append(item)
    return list(groups.values())


def _told(items: Sequence[Evidence]) -> str:
    first = items[0]

    def total(name: str) -> float:
        return math.fsum(getattr(item, name) for item in items)

    if isinstance(first, Trials):
        each = "" if first.time is None else f" of time {given(first.time)}"
        words = f"{counted(total('n'), 'trial')}{each}, {given(total('failures'))} failed"
    elif isinstance(first, Exposure):
        words = f"{counted(total('failures'), 'failure')} in time {total('time'):,.10g}"
    elif isinstance(first, Lifetimes):
        words = f"{counted(total('n'), 'life', 'lives')}, {given(total('failed'))} failed"
    else:
        values = [value for item in items if isinstance(item, Measurements) for value in item.values]
        words = f"{counted(len(values), 'measurement')}, {min(values):.6g} to {max(values):.6g}"
    return words if first.quality == 1 else f"{words}, quality {parameter_words(first.quality)}"


def evidence_words(evidence: Sequence[Evidence]) -> str:
    """What was observed, with like pieces added up."""
    groups = _merged(evidence)
    if len(groups) > 3:
        plain = [replace(item, time=None) if isinstance(item, Trials) else item for item in evidence]
        if len(groups := _merged(plain)) > 3:
            return f"{counted(len(evidence), 'data set')} of various qualities"
        return "; ".join(map(_told, groups)) + ", of various lengths"
    return "; ".join(map(_told, groups)) or "none"


def shift_words(shift: Shift) -> str:
    """How the child of a shift differs from its parent."""
    if isinstance(shift.mean, Distribution):
        size = f"shift learned from {parameter_words(shift.mean)}"
    elif shift.mean == 0:
        size = "the same" if shift.sd == 0 else "similar"
    else:
        size = f"shift {shift.mean:+.3g}"
        if abs(shift.mean) < 20:
            size += f" ({_short(float(f'{math.exp(abs(shift.mean)):.3g}'))}x {'better' if shift.mean > 0 else 'worse'})"
    if isinstance(shift.sd, Distribution):
        return f"{size}, sd learned from {parameter_words(shift.sd)}"
    return f"{size}, sd {_short(shift.sd)}" if shift.sd else size


def relation_words(relation: Relation) -> str:
    """What an edge made by ``net.link`` says."""
    if isinstance(relation, Shift):
        return shift_words(relation)
    if isinstance(relation, Weighted):
        trust = relation.credibility
        more = ", credibility by overlap" if isinstance(trust, str) else f", credibility {_short(trust)}" * (trust != 1)
        return f"importance {_short(relation.importance)}{more}"
    factor = relation.factor
    verb = type(relation).__name__.lower()
    if not isinstance(factor, Distribution):
        return f"{verb} {_short(factor)}"
    return f"{verb}, {'learned from' if relation.update else 'averaged over'} {parameter_words(factor)}"


def structure_words(structure: Part, most: int = 110) -> str:
    """A structure in full, or in at most about `most` characters its kind and size."""
    words = describe(structure)
    if len(words) <= most:
        return words
    size = len(members(structure))
    nested = any(not isinstance(part, str) and hasattr(part, "parts") for part in getattr(structure, "parts", ()))
    return f"{describe(structure, brief=True)}{', with inner groups' * nested}: {counted(size, 'part')}"


def phase_words(layout: Layout, phase: Phase) -> str:
    """One phase of a mission."""
    time = layout.time(layout.profile(phase.profile), phase.time) if layout.timed(phase.target) else None
    return place_words(phase.target, phase.profile, time)


def requirement_words(wanted: Requirement) -> str:
    """What is demanded, without of whom."""
    return f"{given(wanted.reliability)} at {figures.percent(wanted.confidence)} confidence"


def worth_words(worth: Worth) -> str:
    """How much testing a prior amounts to, rounded up: its part is never understated."""
    if math.isinf(worth.amount):
        return "taken as known"
    if worth.amount < 0.005 and worth.unit == "trials" or not worth.amount:
        return "nothing"
    amount = figures.upper(float(f"{worth.amount:.6g}"), digits=2 if worth.amount < 100 else 3)
    amount = amount.rstrip("0").rstrip(".") if "." in amount and "e" not in amount else amount
    return f"time {amount}" if worth.unit == "time" else f"{amount} trial{'s' * (amount != '1')}"
