"""Plots of a comparison, an influence table and a test plan."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import special

from bnrel.analysis.bounds import Bound, Subject
from bnrel.analysis.compare import Comparison
from bnrel.analysis.influence import Influence
from bnrel.analysis.plan import Plan
from bnrel.errors import ModelError
from bnrel.model.checks import count
from bnrel.views.plots.axis import ReliabilityAxis
from bnrel.views.plots.canvas import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    MARKERS,
    ORANGE,
    RED,
    REQUIRED,
    Canvas,
    label_ticks,
    timed,
)
from bnrel.views.text import figures
from bnrel.views.text.analysis_words import bound_text, time_unit
from bnrel.views.text.tables import converged
from bnrel.views.text.words import lasting_words

Result = TypeVar("Result")


def _checked(result: Result, kind: type, call: str) -> Result:
    if not isinstance(result, kind):
        raise ModelError(f"Pass the result of br.{call}(net, name), not {type(result).__name__}.")
    return result


class _Bounds:
    """The axis for bounds on one subject: in log-odds for a reliability, and plain for a mean life."""

    def __init__(self, subject: Subject) -> None:
        self.life = subject.quantity == "mean life"
        #: The requirement, if there is one. Here and in `size`, a reliability is held as its unreliability.
        self.required = [] if subject.required is None else [subject.required if self.life else 1 - subject.required]
        self.unit = time_unit(subject)
        self.at: Callable[[Any], Any] = np.asarray

    def size(self, bound: Bound) -> float:
        return (bound.lower if self.life else bound.unreliability) or 0.0

    def span(self, ax: Axes, which: Literal["x", "y"], sizes: Sequence[float], most_ticks: int = 8) -> None:
        """Make room for these, and for the requirement."""
        if not self.life:
            self.at = ReliabilityAxis.around(ax, which, [*sizes, *self.required], most_ticks).at


def comparison(result: Comparison, *, ax: Axes | None = None) -> Figure:
    """Plot the lower bound against the confidence, for each method in the result of ``br.compare``.

    Parameters
    ----------
    result : Comparison
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network()
    >>> net.device("valve", br.Beta(9, 1))
    >>> net.observe("valve", br.Trials(20, failures=0))
    >>> br.plots.comparison(br.compare(net, "valve")).axes[0].get_xlabel()
    'Confidence'
    """
    subject, levels = _checked(result, Comparison, "compare").subject, result.confidences
    methods = [method for method in result if method.lower]
    canvas = Canvas(ax, 3.7 + 0.1 * len(methods))
    ax, axis = canvas.ax, _Bounds(subject)
    # A bound of exactly 0 or 1 lies at infinity. It is drawn at the edge, and does not stretch the axis.
    inside = [1 - value for method in methods for value in method.lower if 0 < value < 1]
    axis.span(ax, "y", [*inside, max(axis.size(subject.bound), 2.0**-53)])
    for index, method in enumerate(methods):
        style: dict[str, Any] = {"color": BLUE, "linewidth": 2.5, "marker": "o", "zorder": 3}
        if index:
            style = {
                "color": COLOURS[1 + (index - 1) % (len(COLOURS) - 1)],
                "marker": MARKERS[1 + (index - 1) % (len(MARKERS) - 1)],
                "markerfacecolor": "none",
                "linestyle": "-" if method.bayesian else "--",
                "linewidth": 1,
            }
        heights = method.lower if axis.life else axis.at(np.maximum(1 - np.array(method.lower), 2.0**-53))
        line = ax.plot(levels, heights, markersize=5, clip_on=False, **style)
        canvas.key(method.name, *line)
    for failure in axis.required:
        mark = ax.plot(subject.confidence, axis.at(failure), "_", color=RED, markersize=22, markeredgewidth=2, zorder=4)
        canvas.key(f"Required: {figures.given(subject.required or 0)} at {figures.percent(subject.confidence)}", *mark)
    ax.set_xscale("logit")
    ax.minorticks_off()
    ticks = sorted({*levels[:: 1 + len(levels) // 10], *[subject.confidence] * (subject.required is not None)})
    label_ticks(ax.xaxis, ticks, [figures.percent(level) for level in ticks])
    ends = special.logit([ticks[0], max(ticks[-1], levels[-1])])
    ax.set_xlim(*special.expit(ends + np.array([-1, 1]) * (0.05 * np.ptp(ends) or 1.0)))
    ax.grid(alpha=0.3)
    title = f"Lower bound of {subject.label}, by each method"
    y = timed(f"Lower bound on the {'mean life' if axis.life else 'reliability'}", axis.unit)
    return canvas.finish(title, "Confidence", y, converged(result.doubts))


def influence(result: Influence, *, most: int | None = 15, ax: Axes | None = None) -> Figure:
    """Plot how far the lower bound moves when each thing is left out, from the result of ``br.influence``.

    Parameters
    ----------
    result : Influence
    most : int or None
        How many of the largest changes to show.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network()
    >>> net.device("valve", br.Beta(9, 1))
    >>> net.observe("valve", br.Trials(20, failures=0))
    >>> br.plots.influence(br.influence(net, "valve")).axes[0].get_xlabel()
    '90% lower bound without it'
    """
    subject = _checked(result, Influence, "influence").subject
    if not result:
        raise ModelError(f"There is nothing to plot: no data, source or stated prior bears on {subject.label}.")
    if most is not None and count(most, "most") < 1:
        raise ModelError("most= must be at least 1, or None for all rows.")
    rows = list(result)[: None if most is None else int(most)]
    canvas = Canvas(ax, min(2.1 + 0.24 * len(rows), 300))
    ax, axis = canvas.ax, _Bounds(subject)
    full = axis.size(subject.bound)
    failures = [axis.size(row) for row in rows if row.lower is not None]
    axis.span(ax, "x", [*failures, full], 6)
    start = float(axis.at(full))
    canvas.key(f"With everything: {bound_text(subject.bound)}", ax.axvline(start, color=GREY, linewidth=1.2))
    for failure in axis.required:
        canvas.key(f"Required: {figures.given(subject.required or 0)}", ax.axvline(float(axis.at(failure)), **REQUIRED))
    for place, row in enumerate(rows):
        canvas.beside(place, "no answer" if row.lower is None else bound_text(row))
        if row.lower is not None:
            falls, end = (axis.size(row) > full) != axis.life, float(axis.at(axis.size(row)))
            colour = BLUE if falls else ORANGE
            ax.hlines(place, start, end, color=colour, linewidth=3)
            ax.plot(end, place, "<" if falls else ">", color=colour, markersize=7)
    canvas.rows([row.description for row in rows], 44)
    ax.grid(axis="x", alpha=0.3)
    shown = f": the {len(rows)} largest changes of {len(result)}" * (len(rows) < len(result))
    title = f"What {subject.label} rests on{shown}"
    return canvas.finish(
        title,
        timed(f"{figures.percent(subject.confidence)} lower bound without it", axis.unit),
        sound=converged(result.doubts),
    )


def plan(result: Plan, *, ax: Axes | None = None) -> Figure:
    """Plot the lower bound against the amount of further testing, from the result of ``br.plan``.

    Parameters
    ----------
    result : Plan
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network()
    >>> net.device("valve", br.Beta(9, 1))
    >>> net.observe("valve", br.Trials(20, failures=0))
    >>> br.plots.plan(br.plan(net, "valve", reliability=0.99)).axes[0].get_xlabel()
    "Further trials of 'valve'"
    """
    subject, test = _checked(result, Plan, "plan").subject, result.test
    points = [point for point in result.curve if point.lower is not None]
    if not points:
        raise ModelError(f"There is nothing to plot: no amount of this test gives {subject.label} a bound.")
    canvas = Canvas(ax)
    ax, ceiling = canvas.ax, result.ceiling if result.ceiling and result.ceiling.lower is not None else None
    axis = _Bounds(subject)
    reach = [axis.size(own) for own in (*points, *([ceiling] if ceiling else []))]
    axis.span(ax, "y", reach)
    # The bound as it stands has none of the failures that the rest of the curve allows for.
    curve = [point for point in points if point.value or not result.failures]
    line = ax.plot([p.value for p in curve], axis.at([axis.size(p) for p in curve]), ".-", color=BLUE, linewidth=2)
    canvas.key(f"Bound after {figures.counted(result.failures, 'failure') if result.failures else 'no failure'}", *line)
    if not points[0].value:
        now = ax.plot(0, axis.at(axis.size(points[0])), "s", color=GREY, clip_on=False, zorder=3)
        canvas.key(f"Now: {bound_text(points[0])}", *now)
    for failure in axis.required:
        canvas.key(f"Required: {figures.given(subject.required or 0)}", ax.axhline(float(axis.at(failure)), **REQUIRED))
    if result.amount and result.bound and result.bound.lower is not None:
        trials = result.trials
        time = lasting_words(figures.upper(result.amount), subject.time_unit)
        amount = time if trials is None else figures.counted(trials, "trial")
        mark = ax.plot(result.amount, axis.at(axis.size(result.bound)), "D", color=GREEN, markersize=8, zorder=4)
        canvas.key(f"Enough: {amount}", *mark)
    if ceiling:
        top = ax.axhline(float(axis.at(axis.size(ceiling))), color=GREY, linestyle=":")
        canvas.key(f"The most that this test can show: {bound_text(ceiling)}", top)
    if result.amount is None and (first := next((point.value for point in points if point.value), 0)):
        ax.set_xscale("symlog", linthresh=first, linscale=0.5)
    elif test.unit == "trials":
        ax.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    ax.set_xlim(left=0)
    ax.grid(alpha=0.3)
    what = {"trials": "trials", "time": "running time"}.get(test.unit, f"running time of each of {test.units} units")
    x = f"Further {timed(what, None if test.unit == 'trials' else subject.time_unit)} of {test.label}"
    y = timed(f"{figures.percent(subject.confidence)} lower bound", axis.unit)
    return canvas.finish(f"Test plan for {subject.label}", x, y, converged(result.doubts))
