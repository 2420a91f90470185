"""Which plots of lifetimes, conditions and growth bear on an answer."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from bnrel.inference.posterior import Posterior
from bnrel.model.graph import expansion
from bnrel.model.records import declared
from bnrel.views.plots.fits.paper import life_data, probability
from bnrel.views.plots.fits.stages import growth
from bnrel.views.plots.fits.trends import against, laws_of

#: Fewer failures than this say nothing about a straight line.
_FEWEST_FAILURES = 2


def plots_for(
    post: Posterior, name: str, profile: str | None = None, *, time: float | None = None, confidence: float = 0.9
) -> list[tuple[str, Callable[[], Figure]]]:
    """A description and a way to draw it, for each such plot of a name or of what it is made of.

    Equal descriptions mean equal plots, so a page about several answers can leave out the repeats.
    """
    layout, found = post._layout, {}
    for target, where, lasting in layout.stages(name, declared(layout.profile(profile)), time):
        for part in reversed(expansion.names_under([target], layout.systems)):
            label = layout.label(part, where)
            if sum(item.failed for data in life_data(layout, part).values() for item in data) >= _FEWEST_FAILURES:
                found[f"Probability plot of {part!r}"] = partial(probability, post, part, confidence=confidence)
            for condition in laws_of(layout, part) if layout.kind(part) == "device" else ():
                found[f"{label} against {condition}"] = partial(
                    against, post, part, condition, where, confidence=confidence
                )
            for programme in layout.names("growth"):
                if part in layout.graph.nodes[programme]["stages"] and (lasting is not None or not layout.timed(part)):
                    draw = partial(growth, post, programme, where, time=lasting, confidence=confidence)
                    found[f"Reliability by stage of {layout.label(programme, where)}"] = draw
    return list(found.items())
