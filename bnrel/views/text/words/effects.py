"""Effects of measured conditions, and growth over design stages, in words. A new law needs one entry in `_LAWS`."""

import math

from bnrel.inference.doubts.conditions import Span, span_of
from bnrel.model.conditions import Arrhenius, Law, Linear, PowerLaw
from bnrel.model.graph.layout import Layout
from bnrel.views.text.words.quantities import parameter_words, quantity
from bnrel.views.text.words.relations import relation_sentence, shift_words

#: For each law: its name, what it says, and what its coefficient is.
_LAWS: dict[type, tuple[str, str, str]] = {
    Arrhenius: (
        "Arrhenius",
        "Heat speeds up failure by the Arrhenius law, with {law.condition!r} in degrees {law.unit}",
        "The activation energy, in eV,",
    ),
    PowerLaw: (
        "power law",
        "The life, or the odds of working, falls as a power of {law.condition!r}",
        "The exponent",
    ),
    Linear: (
        "linear",
        "Each further unit of {law.condition!r} multiplies the life, or the odds of working, by the same factor",
        "The logarithm of that factor (the slope)",
    ),
}


def effect_words(layout: Layout, name: str) -> str:
    """An effect's law and its coefficient."""
    law: Law = layout.graph.nodes[name]["law"]
    value = "learned" if law.coefficient is None else "learned from " * law._learned + parameter_words(law.coefficient)
    return f"{_LAWS[type(law)][0]} in {law.condition}, {law.coefficient_name} {value}"


def effect_sentence(layout: Layout, name: str) -> str:
    """What an effect takes for granted."""
    node = layout.graph.nodes[name]
    law: Law = node["law"]
    _, says, what = _LAWS[type(law)]
    value = f"{what} is learned from the data, and before them every value is thought equally plausible."
    value = value if law.coefficient is None else quantity(what, law.coefficient, -math.inf)
    common = " It is the same for all these devices." * (len(node["devices"]) > 1)
    return (
        f"The effect {name!r}. {says.format(law=law)}. {value}{common} The same law, the same way of failing and the "
        "same scatter of lives are taken to hold at every value."
    )


def _range(values: list[float]) -> str:
    return f"{values[0]:g}" + f" to {values[-1]:g}" * (len(values) > 1)


def _reach(span: Span | None, law: Law, value: float) -> str:
    """Where one value of a law's condition lies beside those that were tested."""
    asked = f"{law.condition} = {value:g}"
    if span is None:
        return f"Nothing was tested, so at {asked} the answer rests on the law and the priors alone."
    if not (widths := span.widths(value)):
        text = f"{asked} lies within what was tested ({_range(span.tested)})."
    else:
        side = "below" if value < span.tested[0] else "above"
        text = f"{asked} lies {abs(value - span.nearest(value)):g} {side} what was tested ({_range(span.tested)})"
        text += f", which is {widths:.2g} times the width of that range on the law's scale" * (widths < math.inf)
        text += ". Only the law carries the data that far."
    if span.failed and not span.failed[0] <= value <= span.failed[-1] and _range(span.failed) != _range(span.tested):
        text += f" Failures were seen only at {_range(span.failed)}."
    return text


def reaches(layout: Layout, name: str, only_beyond: bool = False) -> dict[str, str]:
    """For each profile, and each requirement's conditions: how far an effect is carried beyond its data.

    With `only_beyond`, those among the conditions at which something failed are left out.
    """
    law, span = layout.graph.nodes[name]["law"], span_of(layout, name)
    places = dict.fromkeys([*layout.all_profiles(), *map(layout.where, layout.requirements)])
    values = {str(layout.shown(at)): layout.conditions(at)[law.condition] for at in places}
    if only_beyond and span:
        seen = span.failed or span.tested
        values = {at: value for at, value in values.items() if not seen[0] <= value <= seen[-1]}
    return {at: _reach(span, law, value) for at, value in values.items()}


def growth_words(layout: Layout, name: str) -> str:
    """The step from one design stage to the next."""
    return f"each step: {shift_words(layout.graph.nodes[name]['step'])}"


def growth_sentence(layout: Layout, name: str) -> str:
    """What growth takes for granted of each stage after the first."""
    step = layout.graph.nodes[name]["step"]
    common = " What is learned is common to all the steps, so the trend is taken to go on." * step._learned
    return f"A stage of the growth {name!r}. {relation_sentence(step, 'the stage before')}{common}"
