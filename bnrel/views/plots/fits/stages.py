"""Reliability by design stage."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bnrel.inference.posterior import exclusive
from bnrel.model.checks import probability
from bnrel.views.plots.axis import ReliabilityAxis
from bnrel.views.plots.canvas import (
    BLUE,
    RED,
    Canvas,
    Source,
    as_posterior,
    converged,
    label_ticks,
    required_text,
    shortened,
)
from bnrel.views.plots.fits.observed import alone_at, tested_at, whiskers
from bnrel.views.plots.required import requirements_on
from bnrel.views.text import figures


@exclusive
def growth(
    source: Source,
    name: str,
    profile: str | None = None,
    *,
    time: float | None = None,
    confidence: float = 0.9,
    ax: Axes | None = None,
) -> Figure:
    """Plot the reliability of each design stage: from all stages together, and from its own data alone.

    Parameters
    ----------
    source : Network, networkx.DiGraph or Posterior
    name : str
        As given to ``net.growth``.
    profile, time : optional
        As for ``post.reliability``.
    confidence : float
        Of the lower and of the upper bound.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network()
    >>> for stage, failures in (("mark 1", 5), ("mark 2", 2)):
    ...     net.device(stage)
    ...     net.observe(stage, br.Trials(20, failures=failures))
    >>> net.growth("programme", ["mark 1", "mark 2"], step=br.Shift(0.3, sd=0.5))
    >>> br.plots.growth(net, "programme").axes[0].get_title()
    "Reliability by stage of 'programme'"
    """
    post, confidence = as_posterior(source), probability(confidence)
    layout = post._layout
    layout.find(name, "growth")
    stages, where, canvas = layout.graph.nodes[name]["stages"], layout.profile(profile), Canvas(ax)
    lasting = layout.time(where, time) if layout.timed(stages[0]) else None
    found = [post.unreliability(stage, profile, time=time) for stage in stages]
    answers = [np.array([own.upper(confidence), own.median(), own.lower(confidence)]) for own in found]
    apart = (alone_at(post, stage, [where], lasting, confidence) for stage in stages)
    alone = {i: own for i, own in enumerate(apart) if own is not None}
    wanted = [(i, own) for i, stage in enumerate(stages) for own in requirements_on(layout, stage, where, time)]
    reach = [
        *np.ravel(answers),
        *(end for own in alone.values() for end in own[:2]),
        *(1 - own.required for _, own in wanted),
    ]
    axis = ReliabilityAxis.around(canvas.ax, "y", reach)
    tested = 1 + max((i for i, stage in enumerate(stages) if tested_at(layout, stage)), default=-1)
    canvas.ax.plot(axis.at([own[1] for own in answers]), color=BLUE, linewidth=1, alpha=0.5)
    text = f"All stages together: median and {figures.percent(confidence)} bounds"
    whiskers(canvas, axis, list(enumerate(answers))[:tested], text, "s", BLUE)
    whiskers(canvas, axis, list(enumerate(answers))[tested:], "Forecast", "D", BLUE)
    whiskers(canvas, axis, [(i - 0.12, own) for i, own in alone.items()], "Its own data alone", "o", "black")
    for i, own in wanted:
        canvas.key(required_text(own), *canvas.ax.plot(i, axis.at(1 - own.required), "_", color=RED, ms=22, mew=2))
    every = 1 + len(stages) // 13
    label_ticks(
        canvas.ax.xaxis,
        range(0, len(stages), every),
        [shortened(own, max(72 * every // len(stages), 5)) for own in stages[::every]],
    )
    canvas.ax.set_xlim(-0.5, len(stages) - 0.5)
    canvas.ax.grid(axis="y", alpha=0.3)
    title = f"Reliability by stage of {layout.label(name, where)}"
    y = "Reliability" + ("" if lasting is None else f" over {layout.lasting(lasting)}")
    return canvas.finish(title, "Design stage", y, converged(post._planner, layout.keys_under(stages[0], where)))
