"""Reliability over time, with its band."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bnrel.errors import ModelError
from bnrel.inference.answers.estimate import OverTime
from bnrel.inference.posterior import Posterior, exclusive
from bnrel.model.checks import Array, non_negative, positive, probability
from bnrel.views.plots.axis import ReliabilityAxis
from bnrel.views.plots.canvas import (
    GREY,
    RED,
    Canvas,
    Source,
    as_posterior,
    converged,
    for_curves,
    required_text,
    timed,
)
from bnrel.views.plots.required import requirements_at

_POINTS = 24


def _times(post: Posterior, name: str, profile: str | None, time: Any) -> Array:
    layout = post._layout
    if layout.kind(name) == "mission":
        raise ModelError(f"The mission {name!r} takes its times from its phases. Plot one of its systems over time.")
    if not layout.timed(name):
        raise ModelError(f"Nothing in {name!r} has a life model, so time does not change it. Use br.plots.posterior.")
    if np.ndim(time):
        times = np.unique([non_negative(own, "A time") for own in time])
        if len(times) < 2:
            raise ModelError("A curve needs at least two different times. Give time= a list of them, or just the last.")
        return times
    where = layout.profile(profile)
    marked = [own.time for own in requirements_at(layout, name, where)]
    if time is None:
        time = 2 * max(own or 0.0 for own in (layout.time(where), *marked))
        if not time:
            raise ModelError(f"Say how far to draw {name!r}: give time=, or a time to its profile.")
    return positive(time, "The last time") * np.linspace(0, 1, _POINTS + 1) ** 1.5


@exclusive
def over_time(
    source: Source,
    name: str,
    profile: str | None = None,
    *,
    time: float | Sequence[float] | Array | None = None,
    conditions: Mapping[str, float] | None = None,
    confidence: float = 0.9,
    ax: Axes | None = None,
) -> Figure:
    """Plot the reliability of a device or system against time: its median, and the band between its two bounds.

    Parameters
    ----------
    source : Network, networkx.DiGraph or Posterior
    name : str
    profile, conditions : optional
        As for ``post.reliability``.
    time : float or list of float, optional
        The last time, or all the times. By default the curve runs to twice the mission time.
    confidence : float
        Of the lower and of the upper bound, each at its own time.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network(time_unit="h")
    >>> net.device("pump", br.Exponential(rate=br.Gamma(shape=2, rate=200)))
    >>> br.plots.over_time(net, "pump", time=50).axes[0].get_xlabel()
    'Time (h)'
    """
    post, confidence = as_posterior(source), probability(confidence)
    canvas, layout = Canvas(ax), post._layout
    layout.find(name, "device", "source", "system", "mission")
    where = layout.at(name, profile, conditions)
    times = _times(post, name, where, time)
    # Asked in the usual way, one point checks the question and raises the doubts.
    post.unreliability(name, where, time=None if layout.time(where) is not None else times[-1])
    answers = for_curves(post)
    curve = OverTime(times, [answers.chances(name, where, float(at), True) for at in times], name)
    worst, middle, best = curve.upper(confidence), curve.median(), curve.lower(confidence)
    wanted = [
        (own, at)
        for own in requirements_at(layout, name, where)
        if own.reliability is not None
        and (at := layout.time(where, own.time)) is not None
        and times[0] <= at <= times[-1]
    ]
    ax, marks = canvas.ax, [1 - own.required for own, _ in wanted]
    if worst.max() > 0.01 or not worst.any():
        low, centre, high, heights = (1 - np.asarray(own) for own in (worst, middle, best, marks))
        ax.ticklabel_format(axis="y", useOffset=False)
    else:
        # The start, where nothing has failed yet, lies at infinity on this scale.
        later = (times > 0) & (times >= times[-1] / 20)
        axis = ReliabilityAxis.around(ax, "y", [*worst[later], *middle[later], best[-1], *marks])
        low, centre, high, heights = (axis.at(own) for own in (worst, middle, best, marks))
    canvas.band(times, (low, centre, high), confidence)
    if (lasting := layout.time(where)) is not None and times[0] < lasting < times[-1]:
        canvas.key("Mission time", ax.axvline(lasting, color=GREY, linestyle=":", linewidth=1))
    for (own, at), height in zip(wanted, heights, strict=True):
        canvas.key(required_text(own), *ax.plot(at, height, "^", color=RED, clip_on=False))
    ax.set_xlim(times[0], times[-1])
    ax.grid(alpha=0.3)
    title = f"Reliability of {name!r}" + (f" in {shown!r}" if (shown := layout.shown(where)) else "") + " over time"
    return canvas.finish(
        title, timed("Time", layout.time_unit), "Reliability", converged(post._planner, layout.keys_under(name, where))
    )
