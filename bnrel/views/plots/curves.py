"""Reliability over time, with its band."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bnrel.errors import ModelError
from bnrel.inference.posterior import Posterior
from bnrel.model.checks import Array, non_negative, positive, probability
from bnrel.model.network import Network
from bnrel.views.plots.axis import ReliabilityAxis
from bnrel.views.plots.canvas import BLUE, GREY, RED, Canvas, as_posterior, converged, required_text
from bnrel.views.text import figures

_POINTS = 24


def _times(post: Posterior, name: str, profile: str | None, time: Any) -> Array:
    layout = post._layout
    if layout.find(name, "device", "source", "system", "mission") == "mission":
        raise ModelError(f"The mission {name!r} takes its times from its phases. Plot one of its systems over time.")
    if not layout.timed(name):
        raise ModelError(f"Nothing in {name!r} has a life model, so time does not change it. Use br.plots.posterior.")
    if np.ndim(time):
        times = np.unique([non_negative(own, "A time") for own in time])
        if len(times) < 2:
            raise ModelError("A curve needs at least two different times. Give time= a list of them, or just the last.")
        return times
    where = layout.profile(profile)
    marked = [own.time for own in layout.requirements if (own.name, layout.profile(own.profile)) == (name, where)]
    if time is None:
        time = 2 * max(own or 0.0 for own in (layout.time(where), *marked))
        if not time:
            raise ModelError(f"Say how far to draw {name!r}: give time=, or a time to its profile.")
    return positive(time, "The last time") * np.linspace(0, 1, _POINTS + 1) ** 1.5


def over_time(
    source: Network | Posterior,
    name: str,
    profile: str | None = None,
    *,
    time: float | Sequence[float] | Array | None = None,
    confidence: float = 0.9,
    ax: Axes | None = None,
) -> Figure:
    """Plot the reliability of a device or system against time: its median, and the band between its two bounds.

    Parameters
    ----------
    source : Network or Posterior
    name : str
    profile : str, optional
    time : float or list of float, optional
        The last time, or all the times. By default the curve runs to twice the mission time.
    confidence : float
        Of the lower and of the upper bound, each at its own time.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.
    """
    post, confidence = as_posterior(source), probability(confidence)
    canvas, layout = Canvas(ax), post._layout
    times, where = _times(post, name, profile, time), layout.profile(profile)
    curve = post.unreliability(name, profile, time=times)
    worst, middle, best = curve.upper(confidence), curve.median(), curve.lower(confidence)
    wanted = [
        (own, at)
        for own in layout.requirements
        if (own.name, layout.profile(own.profile)) == (name, where)
        and (at := layout.time(where, own.time)) is not None
        and times[0] <= at <= times[-1]
    ]
    ax, marks = canvas.ax, [1 - own.reliability for own, _ in wanted]
    if worst.max() > 0.01 or not worst.any():
        low, centre, high, heights = (1 - np.asarray(own) for own in (worst, middle, best, marks))
        ax.ticklabel_format(axis="y", useOffset=False)
    else:
        # The start, where nothing has failed yet, lies at infinity on this scale.
        later = (times > 0) & (times >= times[-1] / 20)
        axis = ReliabilityAxis.around(ax, "y", [*worst[later], *middle[later], best[-1], *marks])
        low, centre, high, heights = (axis.at(own) for own in (worst, middle, best, marks))
    level = figures.percent(confidence)
    canvas.key(f"{level} lower bound", *ax.plot(times, low, color=BLUE, linewidth=2))
    canvas.key("Median", *ax.plot(times, centre, color=BLUE, linestyle="--", linewidth=1))
    canvas.key(f"Up to the {level} upper bound", ax.fill_between(times, low, high, color=BLUE, alpha=0.15, lw=0))
    if (lasting := layout.time(where)) is not None and times[0] < lasting < times[-1]:
        canvas.key("Mission time", ax.axvline(lasting, color=GREY, linestyle=":", linewidth=1))
    for (own, at), height in zip(wanted, heights, strict=True):
        canvas.key(required_text(own), *ax.plot(at, height, "^", color=RED, clip_on=False))
    ax.set_xlim(times[0], times[-1])
    ax.grid(alpha=0.3)
    title = f"Reliability of {name!r}" + (f" in {shown!r}" if (shown := layout.shown(where)) else "") + " over time"
    return canvas.finish(title, "Time", "Reliability", converged(post._planner, layout.keys_under(name, where)))
