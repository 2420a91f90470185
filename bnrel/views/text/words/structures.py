"""Systems and missions in words."""

from bnrel.model.common_cause import AlphaFactors
from bnrel.model.distributions.base import Distribution
from bnrel.model.graph.layout import Layout
from bnrel.model.records import Phase
from bnrel.model.structures import Group, Part, Paths, describe, members
from bnrel.views.text.figures import counted
from bnrel.views.text.words.quantities import place_words, share, uncertain_share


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
    return place_words(phase.target, phase.profile, time, layout.time_unit)


def units_sentence(group: Group) -> str:
    """What is taken for granted of several units of one design."""
    text = f"The {group.n:,} units of {group.design!r} are separate, and share one unknown reliability."
    cause = group.common_cause
    if isinstance(cause, AlphaFactors):
        means = ", ".join(f"{100 * weight / sum(cause.weights):.3g}%" for weight in cause.weights)
        text += (
            f" Common cause: one event may fail any number of them. The shares of the events that fail 1 to {group.n} "
            f"units are uncertain, and believed to be about {means}: {cause!r}. The units are taken to be tested in "
            "turn (staggered), not all at once."
        )
    elif isinstance(cause, Distribution):
        text += (
            " Common cause: a share of a unit's chance of failing comes from one event that fails them all together. "
            f"That share is believed to be {uncertain_share(cause)}."
        )
    elif cause:
        text += (
            f" Common cause: {share(cause)} of a unit's chance of failing comes from one event that fails "
            "them all together. That share is taken as known."
        )
    elif group.shared:
        text += f" They all use the same {', '.join(map(repr, group.shared))}, and otherwise fail independently."
    else:
        text += " They fail independently: no common cause is allowed for."
    return text


def wiring_sentence(part: Paths) -> str:
    """What a block diagram says."""
    names = [describe(node) for node in part.nodes]
    links = "; ".join(f"{names[a]} {'→' if part.directed else '–'} {names[b]}" for a, b in part.edges)
    return f"A path of working blocks must join {part.source!r} to {part.target!r}. Connections never fail: {links}."
