"""Life or reliability against a measured condition."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bnrel.errors import ModelError, collecting, listing
from bnrel.inference.posterior import Posterior, exclusive
from bnrel.model.checks import Array, non_negative, probability
from bnrel.model.conditions import Law, PowerLaw
from bnrel.model.evidence import Evidence
from bnrel.model.graph import expansion
from bnrel.model.graph.layout import Layout
from bnrel.model.records import declared
from bnrel.model.relations import Shift
from bnrel.views.plots.axis import ReliabilityAxis, log_axis
from bnrel.views.plots.canvas import (
    GREY,
    ORANGE,
    RED,
    Canvas,
    Source,
    as_posterior,
    converged,
    for_curves,
    label_ticks,
    required_text,
    timed,
)
from bnrel.views.plots.fits.observed import Where, alone_at, tested_at, whiskers
from bnrel.views.plots.required import requirements_on
from bnrel.views.text import figures

_POINTS, _MOST_GROUPS, _MOST_TICKS = 13, 16, 7
_MARKERS = {"Failure": "x", "Still working": "^", "Failed by then": "v", "B50 life at the rate seen": "o"}
_ELSEWHERE = ", in other conditions"


def laws_of(layout: Layout, name: str) -> dict[str, Law]:
    """A law for each condition that acts on a device or system."""
    devices = expansion.devices(name, layout.systems)
    return {law.condition: law for device in devices for law in layout.effects(device).values()}


def _shifted(layout: Layout, profile: Where) -> bool:
    """Whether a profile differs from the base by more than its conditions."""
    while profile is not None:
        own = layout.profiles[profile]
        if own.overrides or own.shift not in (None, Shift(0, sd=0)):
            return True
        profile = layout.profile(own.like)
    return False


def _ages(item: Evidence, lasting: float | None) -> Iterator[tuple[str, float]]:
    """What one piece of evidence shows of single lives."""
    lives = item.lives(item.length(lasting))
    if lives.counted:
        yield "B50 life at the rate seen", math.log(2) * lives.survivors[0][0] / lives.counted
        return
    yield from (("Failure", age) for age, _ in lives.failures)
    yield from (("Still working", age) for age, many in lives.survivors if age and many)
    yield from (("Failed by then", by) for (_, by), many in lives.between if by and many)


def _grid(law: Law, values: Sequence[float]) -> Array:
    """Values that span these with a margin, evenly on the scale where the law is a straight line."""
    low, high = min(values), max(values)
    margin = 0.05 * (high - low or abs(high) or 1.0)
    try:
        law.transform(low - margin)
        fine = np.linspace(low - margin, high + margin, 2000)
    except ModelError:
        fine = np.geomspace(0.8 * low, 1.25 * high, 2000) if low > 0 else np.linspace(low, high + margin, 2000)
    scores = np.array([law.transform(value) for value in fine])
    return np.interp(np.linspace(0, 1, _POINTS), (scores - scores[0]) / (scores[-1] - scores[0]), fine)


def _straighten(ax: Axes, law: Law, grid: Array, values: Sequence[float]) -> None:
    from scipy.interpolate import make_interp_spline

    fine = np.interp(np.linspace(0, len(grid) - 1, 400), np.arange(len(grid)), grid)
    scores = np.array([law.transform(value) for value in fine])
    scores = (scores - scores[0]) / (scores[-1] - scores[0])
    forward = make_interp_spline(fine, scores, 1)
    ax.set_xscale("function", functions=(forward, make_interp_spline(scores, fine, 1)))
    if isinstance(law, PowerLaw):
        log_axis(ax, "x")
    ax.set_xlim(grid[0], grid[-1])
    if len(ticks := sorted(set(values))) <= _MOST_TICKS and np.all(np.diff(forward(ticks)) > 0.06):
        label_ticks(ax.xaxis, ticks, [f"{value:,.4g}" if value < 1e4 else f"{value:,.0f}" for value in ticks])


class _Trend:
    """One name against one condition, with the others as they are in the profile `asked`."""

    def __init__(self, canvas: Canvas, post: Posterior, name: str, law: Law, asked: Where, confidence: float) -> None:
        self.canvas, self.post, self.name, self.asked, self.confidence = canvas, post, name, asked, confidence
        self.layout, self.condition = (layout := post._layout), law.condition
        self.others = [other for other in laws_of(layout, name) if other != law.condition]
        self.required = list(dict.fromkeys(layout.where(own) for own in layout.requirements if own.name == name))
        tested = (where for part in expansion.names_under([name], layout.systems) for where in tested_at(layout, part))
        self.values = [self.value(where) for where in (asked, *self.required, *tested)]
        self.grid = _grid(law, self.values)
        self.line = [layout.level(asked, {law.condition: float(value)}) for value in self.grid]

    def value(self, where: Where) -> float:
        return self.layout.conditions(where)[self.condition]

    def on_line(self, where: Where) -> bool:
        """Whether the line stands at a place: not if a shift or another condition differs there."""
        layout, profiles = self.layout, {declared(where), self.asked}
        alike = len(profiles) == 1 or not any(_shifted(layout, profile) for profile in profiles)
        return alike and all(layout.conditions(where)[key] == layout.conditions(self.asked)[key] for key in self.others)

    def lives(self) -> str:
        """Draw the B10 and B50 lives, and the ages seen. It returns the label of the axis."""
        post, layout, canvas, level = self.post, self.layout, self.canvas, self.confidence
        b10 = [post.life(self.name, 0.9, where) for where in self.line]
        band = np.transpose([(own.lower(level), own.median(), own.upper(level)) for own in b10])
        canvas.band(self.grid, band, level, "B10 life: ")
        medians = [post.life(self.name, 0.5, where).median() for where in self.line]
        canvas.key("B50 life: median", *canvas.ax.plot(self.grid, medians, "-.", color=GREY, linewidth=1))
        marks: dict[tuple[str, bool], list[tuple[float, float]]] = defaultdict(list)
        for where in tested_at(layout, self.name):
            ages = (pair for item in layout.evidence(self.name, where) for pair in _ages(item, layout.time(where)))
            for kind, age in filter(all, ages):
                marks[kind, self.on_line(where)].append((self.value(where), age))
        for (kind, alike), spots in marks.items():
            colour = "black" if alike else ORANGE
            drawn = canvas.ax.plot(*np.transpose(spots), _MARKERS[kind], color=colour, ms=4.5, markerfacecolor="none")
            canvas.key(kind + _ELSEWHERE * (not alike), *drawn)
        log_axis(canvas.ax, "y")
        return timed("Life", layout.time_unit)

    def _dots(self, alike: bool, time: float | None) -> Iterator[tuple[float, Array]]:
        """What the data say alone at each level; or, where there are many, in each of a few runs of levels."""
        places = sorted(
            (own for own in tested_at(self.layout, self.name) if self.on_line(own) == alike), key=self.value
        )
        size = 1 if len(places) <= _MOST_GROUPS else math.ceil(2 * len(places) / _MOST_GROUPS)
        for group in (places[i : i + size] for i in range(0, len(places), size)):
            if (alone := alone_at(self.post, self.name, group, time, self.confidence)) is not None:
                yield float(np.mean([self.value(where) for where in group])), alone

    def reliabilities(self, time: float | None) -> str:
        """Draw the reliability, the data alone and the requirements. It returns the label of the axis."""
        layout, canvas, level = self.layout, self.canvas, self.confidence
        time = None if time is None else non_negative(time, "time")
        time = layout.time(self.asked, time) if layout.timed(self.name) else None
        layout.require_time(self.name, self.asked, time, "br.plots.against")
        answers = for_curves(self.post)
        found = [answers.chances(self.name, where, time, True) for where in self.line]
        band = np.transpose([(own.upper(level), own.median(), own.lower(level)) for own in found])
        dots = {alike: list(self._dots(alike, time)) for alike in (True, False)}
        places = filter(self.on_line, self.required)
        wanted = [(where, own) for where in places for own in requirements_on(layout, self.name, where, time)]
        reach = [alone[1] for own in dots.values() for _, alone in own] + [1 - own.required for _, own in wanted]
        axis = ReliabilityAxis.around(canvas.ax, "y", [*band.ravel(), *reach])
        canvas.band(self.grid, axis.at(band), level)
        for alike, spots in dots.items():
            whiskers(canvas, axis, spots, "Data alone" + _ELSEWHERE * (not alike), "o", "black" if alike else ORANGE)
        if tested_at(layout, self.name) and not any(dots.values()):
            canvas.key("The data are not trials of this length, so they have no place here")
        for where, own in wanted:
            mark = canvas.ax.plot(self.value(where), axis.at(1 - own.required), "^", color=RED, zorder=4)
            canvas.key(required_text(own), *mark)
        return "Reliability" + ("" if time is None else f" over {layout.lasting(time)}")


@exclusive
def against(
    source: Source,
    name: str,
    condition: str | None = None,
    profile: str | None = None,
    *,
    quantity: Literal["life", "reliability"] | None = None,
    time: float | None = None,
    confidence: float = 0.9,
    ax: Axes | None = None,
) -> Figure:
    """Plot life or reliability against a condition, with the data, the band and the level in use.

    The condition's axis has the scale on which its law is a straight line. Other conditions stay as in the profile.

    Parameters
    ----------
    source : Network, networkx.DiGraph or Posterior
    name : str
        A device or system on which an effect acts.
    condition : str, optional
        Needed only if several act on it.
    profile : str, optional
        Its value of the condition is the level in use.
    quantity : {"life", "reliability"}, optional
        By default the life of a device with a life model, unless `time` is given. The band is the B10 life's.
    time : float, optional
        That of the reliability; by default the profile's.
    confidence : float
        Of the lower and of the upper bound, each at its own level.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network()
    >>> net.profile("use", time=1000, conditions={"volts": 10})
    >>> net.device("capacitor", br.Exponential())
    >>> net.effect("voltage", ["capacitor"], br.PowerLaw("volts", exponent=3))
    >>> net.observe("capacitor", br.Exposure(500, failures=2), conditions={"volts": 20})
    >>> br.plots.against(net, "capacitor").axes[0].get_title()
    "Life of 'capacitor' in 'use' against volts"
    """
    post, confidence = as_posterior(source), probability(confidence)
    layout = post._layout
    kind, laws, asked = layout.find(name, "device", "system"), laws_of(layout, name), layout.profile(profile)
    if not laws:
        raise ModelError(f"No condition acts on {name!r}. Declare one with net.effect.")
    condition = next(iter(laws)) if condition is None and len(laws) == 1 else condition
    if condition not in laws:
        raise ModelError(f"Give condition= one of those that act on {name!r}: {listing(laws)}.")
    quantity = quantity or ("life" if kind == "device" and layout.timed(name) and time is None else "reliability")
    if quantity not in ("life", "reliability") or (quantity == "life" and time is not None):
        raise ModelError(f'quantity= is "reliability", or "life" without time=; got {quantity!r}.')
    law, use, canvas = laws[condition], layout.conditions(asked)[condition], Canvas(ax, 4.4)
    trend = _Trend(canvas, post, name, law, asked, confidence)
    # The doubts that are raised are those of the answer in use, not of each point on the line.
    post._review.raise_for(name, asked)
    with collecting():
        y = trend.lives() if quantity == "life" else trend.reliabilities(time)
    _straighten(canvas.ax, law, trend.grid, trend.values)
    canvas.key(f"In use: {figures.given(use)}", canvas.ax.axvline(use, color=RED, linestyle=":", linewidth=1.2))
    canvas.ax.grid(alpha=0.3)
    unit = {"C": " (°C)", "F": " (°F)", "K": " (K)"}.get(getattr(law, "unit", ""), "")
    title = f"{quantity.capitalize()} of {layout.label(name, asked)} against {condition}"
    return canvas.finish(title, condition + unit, y, converged(post._planner, layout.keys_under(name, asked)))
