"""Each kind of relation in words. A new kind needs one entry in `_KINDS`."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from bnrel.model.distributions.base import Distribution, Parameter
from bnrel.model.relations import Discount, Factored, Inherit, Member, Relation, Shift, Weighted
from bnrel.views.text.words.quantities import (
    about,
    belief,
    code,
    parameter_words,
    share,
    short,
    stated,
    uncertain_share,
)

#: A normal quantity lies within this many sd of its mean with 90% probability.
_Z = 1.6448536269514722


def shift_words(shift: Shift) -> str:
    """How the child of a shift differs from its parent."""
    if isinstance(shift.mean, Distribution):
        size = f"shift learned from {parameter_words(shift.mean)}"
    elif shift.mean == 0:
        size = "the same" if shift.sd == 0 else "similar"
    else:
        size = f"shift {shift.mean:+.3g}"
        if abs(shift.mean) < 20:
            size += f" ({short(float(f'{math.exp(abs(shift.mean)):.3g}'))}x {'better' if shift.mean > 0 else 'worse'})"
    if isinstance(shift.sd, Distribution):
        return f"{size}, sd learned from {parameter_words(shift.sd)}"
    return f"{size}, sd {short(shift.sd)}" if shift.sd else size


def _times(shift: float) -> str:
    """A step on the link scale as a factor."""
    size = about(math.exp(min(abs(shift), 700)))
    return "the same" if size == "1" else f"{size} times {'better' if shift > 0 else 'worse'}"


def scatter(sd: Parameter) -> str:
    """How far 90% of devices lie from their centre, for an sd on the link scale that is above 0."""

    def reach(value: float) -> str:
        return about(math.exp(min(_Z * value, 700)))

    if not isinstance(sd, Distribution):
        return f"within a factor of {reach(sd)} either way, with 90% probability (sd {stated(sd)})"
    return (
        "within some factor either way, with 90% probability. That factor is learned from the data; before them it is "
        f"believed to be {belief(sd, reach)} (sd {code(sd)})"
    )


def _shift(edge: Shift, other: str, source: bool) -> str:
    mean, sd = edge.mean, edge.sd
    exact = not isinstance(sd, Distribution) and sd == 0
    if isinstance(mean, Distribution):
        text = (
            f"Differs from {other} by a factor that is learned from the data. Before them it is believed to be "
            f"{belief(mean, _times)} (mean {code(mean)})."
        )
    else:
        size = _times(mean)
        versus = f"as reliable as {other}" if size == "the same" else f"{size} than {other}"
        text = f"Taken to be {'exactly' if exact else 'about'} {versus}."
    if exact:
        return f"{text} No further doubt is allowed for, so tests on either side count in full for the other."
    text += f" The truth is taken to lie around that, {scatter(sd)}."
    return f"{text} Tests on either side count in part for the other."


def _factored_words(edge: Factored) -> str:
    verb = type(edge).__name__.lower()
    if not isinstance(edge.factor, Distribution):
        return f"{verb} {short(edge.factor)}"
    return f"{verb}, {'learned from' if edge.update else 'averaged over'} {parameter_words(edge.factor)}"


def _factor(edge: Factored) -> tuple[str, str]:
    """A factor as a percentage, and a sentence on it if it is uncertain."""
    if not isinstance(edge.factor, Distribution):
        return share(edge.factor), ""
    use = "The data update it." if edge.update else "The answers are averaged over it; the data do not update it."
    return "an uncertain share", f" The figure is believed to be {uncertain_share(edge.factor)}. {use}"


def _inherit(edge: Inherit, other: str, source: bool) -> str:
    size, more = _factor(edge)
    chance = "an uncertain probability" if more else f"a probability of {size}"
    return (
        f"With {chance}, what is known of {other} holds for it too; what is not inherited falls to "
        f"its own prior. Its own data can overrule the likeness.{more}"
    )


def _discount(edge: Discount, other: str, source: bool) -> str:
    size, more = _factor(edge)
    behind = "What is stated by" if source else "The evidence behind"
    firm = "" if more and edge.update else " It keeps that weight even if its own data disagree."
    return f"{behind} {other} counts for it at {size} of its full weight, on top of its own prior.{more}{firm}"


def _weighted_words(edge: Weighted) -> str:
    trust = edge.credibility
    more = ", credibility by overlap" if isinstance(trust, str) else f", credibility {short(trust)}" * (trust != 1)
    return f"importance {short(edge.importance)}{more}"


def _weighted(edge: Weighted, other: str, source: bool) -> str:
    credibility = (
        "how far that source agrees with this device's own data, which are thereby used twice"
        if isinstance(edge.credibility, str)
        else f"a credibility of {stated(edge.credibility)}"
    )
    return (
        f"Its prior is a blend of its sources. {other} enters in proportion to its importance, "
        f"{stated(edge.importance)}, multiplied by {credibility}. The data then favour the sources that fit them."
    )


class _Kind(NamedTuple):
    """A relation on an arrow, as the origin of its child's prior, and as an assumption."""

    brief: Callable[[Any], str]
    origin: str
    sentence: Callable[[Any, str, bool], str]


_KINDS = {
    Shift: _Kind(shift_words, "shifted from {parents}", _shift),
    Inherit: _Kind(_factored_words, "inherited from {parents}; else {own}", _inherit),
    Discount: _Kind(_factored_words, "{own}; plus discounted {parents}", _discount),
    Weighted: _Kind(_weighted_words, "a mixture of {parents}", _weighted),
}


def relation_words(relation: Relation) -> str:
    """What an edge made by ``net.link`` says."""
    return _KINDS[type(relation)].brief(relation)


def origin_words(relation: Relation | Member, parents: str, own: str) -> str:
    """Where a child's prior comes from, given its `parents` and its `own` prior in words."""
    pattern = "from the family {parents}" if isinstance(relation, Member) else _KINDS[type(relation)].origin
    return pattern.format(parents=parents, own=own)


def relation_sentence(relation: Relation, other: str, source: bool = False) -> str:
    """What a relation takes for granted of its child, beside the parent `other`, which may be a `source`."""
    return _KINDS[type(relation)].sentence(relation, other, source)
