"""Prior, data alone and posterior of one node."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from bnrel.errors import ImproperError, ModelError
from bnrel.inference.answers.apart import without_own_data
from bnrel.inference.answers.estimate import Complement, Estimate
from bnrel.inference.answers.exact import Exact
from bnrel.inference.posterior import Posterior
from bnrel.model.checks import Array, probability
from bnrel.model.network import Network
from bnrel.model.records import Requirement
from bnrel.views.plots.axis import ReliabilityAxis, odds
from bnrel.views.plots.canvas import BLUE, GREY, ORANGE, REQUIRED, Canvas, as_posterior, converged, required_text
from bnrel.views.text import figures

_CELLS = 400
_STYLES: dict[str, dict[str, Any]] = {
    "Prior (all but its own data)": {"color": GREY, "linestyle": "--"},
    "Its own data alone": {"color": ORANGE, "linestyle": ":", "linewidth": 2},
    "Posterior (the answer)": {"color": BLUE, "linewidth": 2},
}


def _failing(reliability: Estimate) -> Estimate:
    """The unreliability, with its own digits."""
    if isinstance(reliability, Exact):
        return reliability.complement()
    return reliability._other if isinstance(reliability, Complement) else Complement(reliability)


def _scores(failing: Estimate, *levels: float) -> Array:
    """Quantiles of the log-odds of success."""
    return np.clip(odds(failing.ppf(1 - np.array(levels))), -25, 650)


def _window(answer: Estimate, others: list[Estimate], marks: list[float]) -> tuple[float, float]:
    """Log-odds that hold the answer and the marks, and as much of the others as leaves the answer readable."""
    low, first, last, high = _scores(answer, 0.002, 0.16, 0.84, 0.98)
    width = high - low
    ends = [low, high, *marks]
    for other in others:
        start, middle, end = _scores(other, 0.02, 0.5, 0.95)
        reach = 2 * width if width else 10
        ends += np.clip([start, end], low - reach, high + reach).tolist()
        if not start < first < last < end:
            ends += [max(start, middle - reach), min(end, middle + reach)]
    margin = 0.04 * (max(ends) - min(ends)) or 1.0
    return min(ends) - margin, max(ends) + margin


def _density(failing: Estimate, low: float, high: float) -> tuple[Array, Array]:
    """Log-odds between `low` and `high`, and the density on that scale."""
    start, flank, first, last, end = _scores(failing, 1e-5, 0.05, 0.25, 0.75, 1 - 1e-5)
    pad = 0.05 * (last - first)
    start, end = max(start - pad, low), min(end + pad, high)
    if not start < end:
        return np.array([low, high]), np.zeros(2)
    sampled = failing.method in ("monte carlo", "emcee")
    step = (end - start) / _CELLS
    # Draws are smoothed, which needs cells beyond both ends.
    blur = min(max(0.09 * min(last - first, 1.6 * (first - flank)) / step, 1.0), 40.0)
    extra = int(4 * blur) if sampled else 0
    edges = start + step * np.arange(-extra, _CELLS + extra + 1)
    heights = np.maximum(np.diff(failing.sf(special.expit(-edges))), 0) / step
    if sampled:
        bell = np.exp(-0.5 * (np.arange(-extra, extra + 1) / blur) ** 2)
        heights = np.convolve(heights, bell / bell.sum(), mode="valid")
    return start + step * (np.arange(_CELLS) + 0.5), heights


def _optional(ask: Callable[[], Estimate], absent: str) -> Estimate | str:
    """An unreliability, or why there is none to draw."""
    try:
        return _failing(ask())
    except ImproperError:
        return "too vague to draw"
    except ModelError:
        return absent


def requirements_on(post: Posterior, name: str, profile: str | None, time: float | None) -> list[Requirement]:
    """The requirements on a name in a profile, for the same time."""
    layout, where = post._layout, post._layout.profile(profile)
    timed = layout.kind(name) != "mission" and layout.timed(name)
    return [
        wanted
        for wanted in layout.requirements
        if (wanted.name, layout.profile(wanted.profile)) == (name, where)
        and (not timed or layout.time(where, wanted.time) == layout.time(where, time))
    ]


def posterior(
    source: Network | Posterior,
    name: str,
    profile: str | None = None,
    *,
    time: float | None = None,
    confidence: float = 0.9,
    ax: Axes | None = None,
) -> Figure:
    """Plot what was known of a reliability without its own data, what those data say alone, and the answer.

    The curves are densities on the log-odds axis that they stand on, so equal areas are equal probabilities.

    Parameters
    ----------
    source : Network or Posterior
    name : str
        A device, source, system or mission.
    profile, time : optional
        As for ``post.reliability``.
    confidence : float
        Of the lower bounds in the legend. The posterior is shaded above its bound.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.
    """
    post, confidence = as_posterior(source), probability(confidence)
    if time is not None and np.ndim(time):
        raise ModelError("time= is one number here. For a range of times, use br.plots.over_time.")
    canvas, layout = Canvas(ax), post._layout
    answer, where = post.unreliability(name, profile, time=time), layout.profile(profile)
    tested = bool(layout.evidence(name, where))
    apart = without_own_data(post._answers, name, where)
    curves = [
        _optional(lambda: apart.chances(name, where, time), "not known") if tested else "the same as the answer",
        _optional(lambda: post.data_alone(name, profile, time=time), "none for this time") if tested else "none",
        answer,
    ]
    wanted = requirements_on(post, name, profile, time)
    bound = answer.upper(confidence)
    marks = np.clip(odds([bound, *(1 - own.reliability for own in wanted)]), -25, 650).tolist()
    others = [curve for curve in curves[:2] if not isinstance(curve, str)]
    axis = ReliabilityAxis(canvas.ax, "x", *_window(answer, others, marks))
    for (text, style), curve in zip(_STYLES.items(), curves, strict=True):
        if isinstance(curve, str):
            canvas.key(f"{text}: {curve}", *canvas.ax.plot([], [], linestyle="none"))
            continue
        high = curve.upper(confidence)
        text += f": {figures.percent(confidence)} bound {figures.reliability(1 - high, high, curve.error(confidence))}"
        if np.ptp(curve.ppf([0.001, 0.999])) == 0:
            canvas.key(text, canvas.ax.axvline(float(axis.at(high)), **style))
            continue
        scores, heights = _density(curve, axis.low, axis.high)
        canvas.key(text, *canvas.ax.plot(axis.at_odds(scores), heights, **style))
        if curve is answer:
            kept = np.array([marks[0], *scores[scores > marks[0]]])
            canvas.ax.fill_between(axis.at_odds(kept), np.interp(kept, scores, heights), color=BLUE, alpha=0.15, lw=0)
    for own in wanted:
        canvas.key(required_text(own), canvas.ax.axvline(float(axis.at(1 - own.reliability)), **REQUIRED))
    canvas.ax.set_ylim(bottom=0)
    canvas.ax.set_yticks([])
    title = f"Reliability of {post._answers.describe(name, where, time)}"
    sound = all(converged(own, layout.keys_under(name, where)) for own in (post._planner, apart.planner))
    return canvas.finish(title, "Reliability", "Plausibility", sound)
