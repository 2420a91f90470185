"""Plots of a comparison, an influence table and a test plan."""

from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import special

from bnrel.analysis.results import Bound, Comparison, Influence, Plan, Subject
from bnrel.errors import ModelError
from bnrel.model.checks import count
from bnrel.views.plots.axis import ReliabilityAxis
from bnrel.views.plots.canvas import BLUE, COLOURS, GREEN, GREY, MARKERS, ORANGE, RED, REQUIRED, Canvas, label_ticks
from bnrel.views.text import figures
from bnrel.views.text.analysis_words import bound_text
from bnrel.views.text.tables import converged

Result = TypeVar("Result")


def _checked(result: Result, kind: type, call: str) -> Result:
    if not isinstance(result, kind):
        raise ModelError(f"Pass the result of br.{call}(net, name), not {type(result).__name__}.")
    return result


def _failure(bound: Bound) -> float:
    assert bound.unreliability is not None
    return bound.unreliability


def _required(subject: Subject) -> list[float]:
    """The unreliability that the requirement allows, if there is one."""
    return [] if subject.required is None else [1 - subject.required]


def comparison(result: Comparison, *, ax: Axes | None = None) -> Figure:
    """Plot the lower bound against the confidence, for each method in the result of ``br.compare``.

    Parameters
    ----------
    result : Comparison
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.
    """
    subject, levels = _checked(result, Comparison, "compare").subject, result.confidences
    methods = [method for method in result if method.lower]
    canvas = Canvas(ax, 3.7 + 0.1 * len(methods))
    ax = canvas.ax
    # A bound of exactly 0 or 1 lies at infinity. It is drawn at the edge, and does not stretch the axis.
    inside = [1 - value for method in methods for value in method.lower if 0 < value < 1]
    axis = ReliabilityAxis.around(ax, "y", [*inside, max(_failure(subject.bound), 2.0**-53), *_required(subject)])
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
        heights = axis.at(np.maximum(1 - np.array(method.lower), 2.0**-53))
        line = ax.plot(levels, heights, markersize=5, clip_on=False, **style)
        canvas.key(method.name, *line)
    for failure in _required(subject):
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
    return canvas.finish(title, "Confidence", "Lower bound on the reliability", converged(result.doubts))


def influence(result: Influence, *, most: int | None = 15, ax: Axes | None = None) -> Figure:
    """Plot how far the lower bound moves when each thing is left out, from the result of ``br.influence``.

    Parameters
    ----------
    result : Influence
    most : int or None
        How many of the largest changes to show.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.
    """
    subject = _checked(result, Influence, "influence").subject
    if not result:
        raise ModelError(f"There is nothing to plot: no data, source or stated prior bears on {subject.label}.")
    if most is not None and count(most, "most") < 1:
        raise ModelError("most= must be at least 1, or None for all rows.")
    rows = list(result)[: None if most is None else int(most)]
    canvas = Canvas(ax, min(2.1 + 0.24 * len(rows), 300))
    ax, full = canvas.ax, _failure(subject.bound)
    failures = [_failure(row) for row in rows if row.lower is not None]
    axis = ReliabilityAxis.around(ax, "x", [*failures, full, *_required(subject)], 6)
    start = float(axis.at(full))
    canvas.key(f"With everything: {bound_text(subject.bound)}", ax.axvline(start, color=GREY, linewidth=1.2))
    for failure in _required(subject):
        canvas.key(f"Required: {figures.given(subject.required or 0)}", ax.axvline(float(axis.at(failure)), **REQUIRED))
    for place, row in enumerate(rows):
        canvas.beside(place, "no answer" if row.lower is None else bound_text(row))
        if row.lower is not None:
            falls, end = _failure(row) > full, float(axis.at(_failure(row)))
            colour = BLUE if falls else ORANGE
            ax.hlines(place, start, end, color=colour, linewidth=3)
            ax.plot(end, place, "<" if falls else ">", color=colour, markersize=7)
    canvas.rows([row.description for row in rows], 44)
    ax.grid(axis="x", alpha=0.3)
    shown = f": the {len(rows)} largest changes of {len(result)}" * (len(rows) < len(result))
    title = f"What {subject.label} rests on{shown}"
    return canvas.finish(
        title, f"{figures.percent(subject.confidence)} lower bound without it", sound=converged(result.doubts)
    )


def plan(result: Plan, *, ax: Axes | None = None) -> Figure:
    """Plot the lower bound against the amount of further testing, from the result of ``br.plan``.

    Parameters
    ----------
    result : Plan
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.
    """
    subject, test = _checked(result, Plan, "plan").subject, result.test
    points = [point for point in result.curve if point.lower is not None]
    if not points:
        raise ModelError(f"There is nothing to plot: no amount of this test gives {subject.label} a bound.")
    canvas = Canvas(ax)
    ax, ceiling = canvas.ax, result.ceiling if result.ceiling and result.ceiling.lower is not None else None
    reach = [_failure(own) for own in (*points, *([ceiling] if ceiling else []))]
    axis = ReliabilityAxis.around(ax, "y", [*reach, *_required(subject)])
    # The bound as it stands has none of the failures that the rest of the curve allows for.
    curve = [point for point in points if point.value or not result.failures]
    line = ax.plot([p.value for p in curve], axis.at([_failure(p) for p in curve]), ".-", color=BLUE, linewidth=2)
    canvas.key(f"Bound after {figures.counted(result.failures, 'failure') if result.failures else 'no failure'}", *line)
    if not points[0].value:
        now = ax.plot(0, axis.at(_failure(points[0])), "s", color=GREY, clip_on=False, zorder=3)
        canvas.key(f"Now: {bound_text(points[0])}", *now)
    for failure in _required(subject):
        canvas.key(f"Required: {figures.given(subject.required or 0)}", ax.axhline(float(axis.at(failure)), **REQUIRED))
    if result.amount and result.bound and result.bound.lower is not None:
        trials = result.trials
        amount = f"time {figures.upper(result.amount)}" if trials is None else figures.counted(trials, "trial")
        mark = ax.plot(result.amount, axis.at(_failure(result.bound)), "D", color=GREEN, markersize=8, zorder=4)
        canvas.key(f"Enough: {amount}", *mark)
    if ceiling:
        top = ax.axhline(float(axis.at(_failure(ceiling))), color=GREY, linestyle=":")
        canvas.key(f"The most that this test can show: {bound_text(ceiling)}", top)
    if result.amount is None and (first := next((point.value for point in points if point.value), 0)):
        ax.set_xscale("symlog", linthresh=first, linscale=0.5)
    elif test.unit == "trials":
        ax.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    ax.set_xlim(left=0)
    ax.grid(alpha=0.3)
    x = f"Further {'trials' if test.unit == 'trials' else 'running time'} of {test.label}"
    y = f"{figures.percent(subject.confidence)} lower bound"
    return canvas.finish(f"Test plan for {subject.label}", x, y, converged(result.doubts))
