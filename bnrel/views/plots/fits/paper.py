"""The probability plot: lifetimes on Weibull, lognormal or normal paper, with the posterior band."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from bnrel.errors import ModelError
from bnrel.inference.posterior import Posterior, exclusive
from bnrel.model import checks
from bnrel.model.checks import Array
from bnrel.model.devices.life import LognormalLife, NormalLife
from bnrel.model.evidence import Lifetimes
from bnrel.model.graph.layout import Layout
from bnrel.model.records import Level, declared
from bnrel.views.plots.axis import log_axis
from bnrel.views.plots.canvas import (
    COLOURS,
    GREY,
    MARKERS,
    RED,
    Canvas,
    Source,
    as_posterior,
    converged,
    label_ticks,
    required_text,
    timed,
)
from bnrel.views.plots.fits.observed import tested_at
from bnrel.views.plots.fits.positions import positions
from bnrel.views.plots.required import requirements_at
from bnrel.views.text import figures
from bnrel.views.text.words import conditions_words

_POINTS, _MOST_SETS = 14, 6
#: The shares failed that get a tick, those that matter most first.
_TICKS = (0.1, 0.5, 0.9, 0.01, 0.99, 1e-3, 1e-4, 1e-5, 1e-6, 0.999, 0.05, 0.2, 0.02, 0.7, 0.3, 5e-3, 2e-3)
_PAPERS: dict[type, str] = {LognormalLife: "Lognormal", NormalLife: "Normal"}
_LEAST, _MOST = 1e-6, 0.999


def life_data(layout: Layout, name: str) -> dict[str | None, list[Lifetimes]]:
    """The lifetimes of a name, by the profile or level at which they were seen."""
    found = {
        at: [own for own in layout.evidence(name, at) if isinstance(own, Lifetimes)] for at in tested_at(layout, name)
    }
    return {where: data for where, data in found.items() if data}


class _Paper:
    """The axes on which a model's distribution is a straight line. A system, which has none, gets Weibull's."""

    def __init__(self, model: Any) -> None:
        self.name = _PAPERS.get(type(model), "Weibull")

    def height(self, failed: Any) -> Array:
        share = np.clip(failed, 1e-300, 1 - 1e-16)
        return np.asarray(np.log(-np.log1p(-share)) if self.name == "Weibull" else special.ndtri(share))

    def times(self, marked: list[float], count: int) -> Array:
        low, high = min(marked), max(marked)
        if self.name == "Normal":
            pad = 0.2 * (high - low or high)
            return np.linspace(max(low - pad, low / 100), high + pad, count)
        return np.geomspace(low / 1.6, high * 1.6, count)

    def rule(self, ax: Axes, times: Array, shares: list[float]) -> None:
        low, high = self.height(np.clip([min(shares), max(shares)], _LEAST, _MOST)) + [-0.3, 0.3]
        ticks: list[float] = []
        for share in _TICKS:
            if low <= self.height(share) <= high and np.all(
                abs(self.height(ticks) - self.height(share)) > (high - low) / 17
            ):
                ticks.append(share)
        label_ticks(ax.yaxis, self.height(ticks), [figures.percent(share) for share in ticks])
        if self.name != "Normal":
            log_axis(ax, "x")
        ax.set(xlim=times[[0, -1]], ylim=(low, high))
        ax.grid(alpha=0.3)


def _title(layout: Layout, where: str | None, asked: str | None) -> str:
    """What tells one set of data from the others in the legend."""
    if isinstance(where, Level) and where.profile == declared(asked):
        return f"{conditions_words(where.conditions)}: "
    return f"{layout.shown(where)}: "


def _median(post: Posterior, name: str, where: str | None, time: float) -> float:
    return post._answers.chances(name, where, float(time), True).median()


@exclusive
def probability(
    source: Source,
    name: str,
    profile: str | None = None,
    *,
    conditions: Mapping[str, float] | None = None,
    confidence: float = 0.9,
    ax: Axes | None = None,
) -> Figure:
    """Plot lifetimes on Weibull, lognormal or normal paper, with the posterior median and its band.

    The points come from the data alone, and allow for survivors, inspections and late entry. Points that bend away
    from the line speak against the model. Data in other profiles or at other conditions get a line each, unless
    `profile` or `conditions` is given.

    Parameters
    ----------
    source : Network, networkx.DiGraph or Posterior
    name : str
        A device or system that has ``Lifetimes``.
    profile, conditions : optional
        Where the band stands; by default in the base profile.
    confidence : float
        Of the lower and of the upper bound, each at its own age.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network()
    >>> net.device("fan", br.Weibull(shape=2))
    >>> net.observe("fan", br.Lifetimes(failures=[310, 520, 700], survivors={800: 5}))
    >>> br.plots.probability(net, "fan").axes[0].get_title()
    "Weibull plot of 'fan'"
    """
    post, confidence = as_posterior(source), checks.probability(confidence)
    layout = post._layout
    layout.find(name, "device", "system")
    asked, sets = layout.at(name, profile, conditions), life_data(layout, name)
    if not sets:
        raise ModelError(f"A probability plot shows br.Lifetimes, and {name!r} has none. Use br.plots.over_time.")
    if profile is not None or conditions is not None:
        sets = {where: data for where, data in sets.items() if where == asked}
    fullest = sorted(sets, key=lambda where: (where != asked, -sum(item.failed for item in sets[where])))[:_MOST_SETS]
    points = {
        where: positions(sets[where], lambda age, where=where: 1 - _median(post, name, where, age))  # type: ignore[misc]
        for where in sets
        if where in fullest
    }
    lasting = layout.time(asked)
    wanted = [
        (own, at)
        for own in requirements_at(layout, name, asked)
        if own.reliability and (at := layout.time(asked, own.time))
    ]
    marked = [age for ages, _ in points.values() for age in ages] + [at for _, at in wanted] + [lasting or 0.0]
    marked += [age for where in points for item in sets[where] for age, _ in item.survivors[-1:]]
    marked += [by for where in points for item in sets[where] for (_, by), _ in item.between]
    paper, canvas = _Paper(layout.graph.nodes[name]["model"]), Canvas(ax, 4.6)
    marked = [age for age in marked if age] or [post.life(name, 0.5, asked).median()]
    ax, times = canvas.ax, paper.times(marked, _POINTS)
    curve = post.unreliability(name, asked, time=times)
    worst, middle, best = curve.upper(confidence), curve.median(), curve.lower(confidence)
    titles = {where: _title(layout, where, asked) if list(points) != [asked] else "" for where in (asked, *points)}
    canvas.band(times, map(paper.height, (worst, middle, best)), confidence, titles[asked], failing=True)
    for index, where in enumerate(sorted(points, key=lambda own: own != asked), asked not in points):
        colour, (ages, seen) = COLOURS[index % len(COLOURS)], points[where]
        marks = ax.plot(ages, paper.height(seen), MARKERS[index], color=colour if index else "black", ms=4, zorder=3)
        if where != asked:
            few = paper.times(marked, _POINTS // 2)
            ax.plot(
                few, paper.height([_median(post, name, where, own) for own in few]), "--", color=colour, linewidth=1
            )
        failed, units = (sum(getattr(item, what) for item in sets[where]) for what in ("failed", "n"))
        canvas.key(f"{titles[where]}{failed:,} of {units:,} failed", *marks)
    if len(sets) > len(points):
        canvas.key(f"{len(sets) - len(points):,} more sets are not shown")
    if any(len(layout.evidence(name, where)) > len(sets[where]) for where in points):
        canvas.key("Data without ages count, but are not shown")
    if lasting:
        canvas.key("Mission time", ax.axvline(lasting, color=GREY, linestyle=":", linewidth=1))
    for own, time in wanted:
        canvas.key(required_text(own), *ax.plot(time, paper.height(1 - own.required), "v", color=RED, zorder=4))
    shares = [share for _, own in points.values() for share in own] + [1 - own.required for own, _ in wanted]
    if lasting or not shares:
        shares += [np.interp(lasting or max(marked), times, own) for own in (worst, middle)]
    paper.rule(ax, times, [min(shares) / 2, *shares, min(2 * max(shares), (1 + max(shares)) / 2)])
    sound = converged(post._planner, layout.keys_under(name, asked))
    return canvas.finish(f"{paper.name} plot of {name!r}", timed("Age", layout.time_unit), "Share failed", sound)
