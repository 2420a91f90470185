"""The data beside a fitted line: where they are, and what they say alone."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy import special

from bnrel.errors import ModelError
from bnrel.inference.posterior import Posterior
from bnrel.model.checks import Array
from bnrel.model.evidence import Trials
from bnrel.model.graph.layout import Layout
from bnrel.model.records import declared
from bnrel.views.plots.axis import ReliabilityAxis
from bnrel.views.plots.canvas import BLUE, Canvas

#: A profile or a level.
Where = str | None


def tested_at(layout: Layout, name: str) -> list[Where]:
    """The profiles and levels at which a name has data."""
    places = (where for profile in layout.all_profiles() for where in (profile, *layout.levels(name, profile)))
    return [where for where in places if layout.evidence(name, where)]


def alone_at(
    post: Posterior, name: str, places: Sequence[Where], time: float | None, confidence: float
) -> Array | None:
    """The worst, middle and best unreliability from the data at some places alone, under the default prior."""
    layout, levels = post._layout, np.array([confidence, 0.5, 1 - confidence])
    if len(places) == 1 and not layout.levels(name, declared(places[0])):
        with suppress(ModelError):
            return np.asarray(1 - post.data_alone(name, places[0], time=time).ppf(1 - levels))
        return None
    # Among several levels, each stands alone only if it holds plain trials of the right length.
    seen = [(own, where) for where in places for own in layout.evidence(name, where)]
    trials = [
        own for own, at in seen if isinstance(own, Trials) and (time is None or layout.time(at, own.time) == time)
    ]
    if not trials or len(trials) < len(seen):
        return None
    failed, passed = sum(own.failed for own in trials), sum(own.successes for own in trials)
    return np.asarray(special.betaincinv(failed + 0.5, passed + 0.5, levels))


def whiskers(
    canvas: Canvas, axis: ReliabilityAxis, spots: Sequence[tuple[float, Array]], text: str, marker: str, colour: str
) -> None:
    """For each x and its three unreliabilities: a mark at the median, on a line between the two bounds."""
    if spots:
        x, (worst, middle, best) = [x for x, _ in spots], axis.at(np.transpose([own for _, own in spots]))
        canvas.ax.vlines(x, worst, best, color=colour, linewidth=2.5 if colour == BLUE else 1)
        face = colour if marker == "s" else "white"
        canvas.key(text, *canvas.ax.plot(x, middle, marker, color=colour, markerfacecolor=face, zorder=3))
