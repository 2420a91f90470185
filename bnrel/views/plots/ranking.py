"""Lower bounds across devices, systems and profiles."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bnrel.errors import ModelError
from bnrel.inference.posterior import Posterior, exclusive
from bnrel.inference.results import Row
from bnrel.model.checks import count, probability
from bnrel.model.graph.layout import listed
from bnrel.views.plots.axis import ReliabilityAxis
from bnrel.views.plots.canvas import COLOURS, MARKERS, RED, Canvas, Source, as_posterior, converged, shortened
from bnrel.views.plots.required import requirements_on
from bnrel.views.plots.ticks import odds
from bnrel.views.text import figures


def _failure(row: Row) -> float:
    assert row.unreliability is not None
    return row.unreliability


def _rows(post: Posterior, names: Iterable[str] | None, profile: str | None, confidence: float) -> dict[str, list[Row]]:
    """The answers by name: missions, then systems, then devices, each with the weakest first; or as in `names`."""
    layout, review = post._layout, post._rows
    holders = review.subjects(post._profiles(profile))
    if names is not None:
        names = listed([names] if isinstance(names, str) else names, "names=")
        kinds = {name: layout.find(name, "device", "system", "mission") for name in names}
        holders = [
            (n, at) for n, kind in kinds.items() for at in ([None] if kind == "mission" else post._profiles(profile))
        ]
    found: dict[str, list[Row]] = {}
    for holder in holders:
        found.setdefault(holder[0], []).append(review.row(*holder, None, confidence, False))
    post._review.raise_all(post._review.doubts(holders))
    notes = [row.note for rows in found.values() for row in rows if row.note]
    found = {name: [row for row in rows if row.lower is not None] for name, rows in found.items()}
    if not any(found.values()):
        raise ModelError(f"There is no bound to plot: {notes[0] if notes else 'the network has no device'}.")
    if names is not None:
        return found
    required = {wanted.name for wanted in layout.requirements}

    def rank(name: str) -> tuple[bool, int, float]:
        kind = ("mission", "system", "device").index(layout.kind(name))
        return name not in required, kind, -max(map(_failure, found[name]), default=0.0)

    return {name: found[name] for name in sorted(found, key=rank)}


def _chosen(post: Posterior, found: dict[str, list[Row]], most: int | None) -> list[str]:
    """The names that get a row. Systems leave at least half the room to devices."""
    if most is None or len(found) <= most:
        return list(found)
    required = {wanted.name for wanted in post._layout.requirements}
    wholes = [name for name in found if name in required or post._layout.kind(name) != "device"]
    devices = [name for name in found if name not in wholes]
    kept = wholes[: max(most - len(devices), (most + 1) // 2, min(len(required), most))]
    return [*kept, *devices[: most - len(kept)]]


@exclusive
def bounds(
    source: Source,
    names: Iterable[str] | None = None,
    profile: str | None = None,
    *,
    confidence: float = 0.9,
    most: int | None = 30,
    ax: Axes | None = None,
) -> Figure:
    """Plot the lower bound of each device, system and mission in each profile, with a line up to its mean.

    Parameters
    ----------
    source : Network, networkx.DiGraph or Posterior
    names : list of str, optional
        The rows, in order. By default: what has a requirement, missions, systems, then devices, the weakest first.
    profile : str, optional
        One profile, in place of all.
    confidence : float
    most : int or None
        Without `names`, how many get a row of their own. The bounds of the others share a last row.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network()
    >>> net.device("valve", br.Beta(19, 1))
    >>> br.plots.bounds(net).axes[0].get_title()
    '90% lower bounds, each with a line to its mean'
    """
    post, confidence = as_posterior(source), probability(confidence)
    if most is not None and count(most, "most") < 1:
        raise ModelError("most= must be at least 1, or None for a row for every name.")
    found, layout = _rows(post, names, profile, confidence), post._layout
    chosen = _chosen(post, found, None if most is None or names is not None else int(most))
    rest = [row for name, rows in found.items() if name not in chosen for row in rows]
    labels = chosen + [f"the other {len(found) - len(chosen):,}"] * (len(found) > len(chosen))
    series = list(dict.fromkeys(row.profile for rows in found.values() for row in rows))
    profiles = [name for name in layout.profiles if name in series]
    canvas = Canvas(ax, min(1.7 + len(labels) * max(0.22, 0.1 * len(profiles) + 0.04), 300))
    ax = canvas.ax
    placed = [(place, row) for place, name in enumerate(chosen) for row in found[name]]
    marks = [
        (place, row, wanted)
        for place, row in placed
        for wanted in requirements_on(layout, row.name, layout.profile(row.profile), None)
        if wanted.confidence == confidence
    ]
    reach = [_failure(row) for rows in found.values() for row in rows] + [1 - own.required for *_, own in marks]
    axis = ReliabilityAxis.around(ax, "x", reach + [row.mean_unreliability or 0.0 for _, row in placed], 7)

    def height(place: int, at: str | None) -> float:
        return place + 0.8 * ((profiles.index(at) + 0.5) / len(profiles) - 0.5) if at in profiles else place

    for at in [own for own in (*profiles, None) if own in series]:
        index = list(layout.profiles).index(at) if at is not None else 0
        colour = "black" if at is None and layout.profiles else COLOURS[index % len(COLOURS)]
        marker = "*" if at is None and layout.profiles else MARKERS[index % len(MARKERS)]
        own = [(height(place, at), row) for place, row in placed if row.profile == at]
        y, x = [y for y, _ in own], axis.at([_failure(row) for _, row in own])
        ax.hlines(y, x, axis.at([row.mean_unreliability or 0.0 for _, row in own]), color=colour, linewidth=1.2)
        dots = ax.plot(x, y, marker, color=colour, markersize=8 if marker == "*" else 4.5)
        if layout.profiles:
            canvas.key("whole mission" if at is None else shortened(at), *dots)
        if others := [_failure(row) for row in rest if row.profile == at]:
            ax.plot(axis.at(others), np.full(len(others), height(len(chosen), at)), "|", color=colour, alpha=0.5)
    for place, row, wanted in marks:
        mark = ax.plot(axis.at(1 - wanted.required), height(place, row.profile), "|", color=RED, ms=12, mew=2)
        canvas.key("required", *mark)
    for place, name in enumerate(chosen):
        beyond = [row for row in found[name] if not axis.low <= odds(_failure(row)) <= axis.high]
        if not found[name]:
            canvas.beside(place, "no answer")
        elif len(profiles) < 2:
            canvas.beside(place, figures.bound(found[name][0]))
        elif beyond:
            canvas.beside(place, "off the scale")
    canvas.rows(labels)
    ax.grid(axis="x", alpha=0.3)
    keys = (
        key
        for name, rows in found.items()
        for row in rows
        for key in layout.keys_under(name, layout.profile(row.profile))
    )
    title = f"{figures.percent(confidence)} lower bounds, each with a line to its mean"
    return canvas.finish(title, "Reliability", sound=converged(post._planner, keys))
