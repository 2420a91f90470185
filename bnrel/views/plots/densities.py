"""Prior, data alone and posterior of a reliability or a parameter."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bnrel.errors import ImproperError, ModelError
from bnrel.inference.answers.apart import without_own_data
from bnrel.inference.answers.estimate import Complement, Estimate
from bnrel.inference.answers.exact import Exact
from bnrel.inference.answers.parameters import node_of
from bnrel.inference.posterior import Posterior, exclusive
from bnrel.model.checks import Array, probability
from bnrel.model.devices.life import Exponential
from bnrel.model.distributions.base import Distribution
from bnrel.model.graph.layout import Layout
from bnrel.model.records import declared
from bnrel.views.plots.canvas import (
    BLUE,
    GREY,
    ORANGE,
    REQUIRED,
    Canvas,
    Source,
    as_posterior,
    converged,
    required_text,
    timed,
)
from bnrel.views.plots.required import requirements_at, requirements_on
from bnrel.views.plots.scales import density, scale_for, set_axis, window
from bnrel.views.text import figures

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


def _optional(ask: Callable[[], Estimate], absent: str) -> Estimate | str:
    """An estimate, or why there is none to draw."""
    try:
        return ask()
    except ImproperError:
        return "too vague to draw"
    except ModelError:
        return absent


def _figure(curve: Estimate, parameter: str | None, confidence: float) -> tuple[str, tuple[float, float]]:
    """What the legend says of a curve, and the values between which it would be shaded."""
    level = figures.percent(confidence)
    if parameter is None:
        high = curve.upper(confidence)
        return f"{level} bound {figures.reliability(1 - high, high, curve.error(confidence))}", (high, 0.0)
    if parameter == "mean life":
        low = curve.lower(confidence)
        return f"{level} bound {figures.lower(low, curve.error(1 - confidence))}", (low, np.inf)
    (low, high), tail = curve.interval(confidence), (1 - confidence) / 2
    ends = figures.lower(low, curve.error(tail), 3), figures.upper(high, curve.error(1 - tail))
    return f"{level} interval {ends[0]} to {ends[1]}", (low, high)


class _Stated(Estimate):
    """A declared prior, as an estimate."""

    method = "closed form"

    def __init__(self, prior: Distribution) -> None:
        self._prior = prior

    def mean(self) -> float:
        return self._prior.mean()

    def std(self) -> float:
        return self._prior.std()

    def _tail(self, x: Array, above: bool) -> Array:
        return np.asarray(self._prior.sf(x) if above else self._prior.cdf(x))

    def _pdf(self, x: Array) -> Array:
        return np.asarray(self._prior.pdf(x))

    def _quantile(self, q: Array, above: bool) -> Array:
        return np.asarray(self._prior.ppf(1 - q if above else q))

    def _error(self, q: float | None) -> float:
        return 0.0


def _declared_prior(layout: Layout, name: str, parameter: str) -> Estimate | str:
    """The prior of a parameter that is shared by several devices, and so has no data of its own."""
    node = layout.graph.nodes[name] if name in layout.graph else {"step": layout.profiles[name].shift}
    holder: Any = node.get("law") or node.get("step") or node.get("population") or node.get("model")
    wanted = holder.location_name if parameter == "centre" and holder else parameter
    if holder is None:
        return "as declared"
    prior = node[wanted] if wanted == "spread" else getattr(holder, wanted, None)
    return _Stated(prior) if isinstance(prior, Distribution) else "noninformative" if prior is None else "known"


def _curves(
    post: Posterior, name: str, where: str | None, time: float | None, parameter: str | None
) -> list[Estimate | str]:
    """The prior, the data alone and the answer, or why there is none. Reliabilities come as unreliabilities."""
    layout = post._layout

    def ask(query: Callable[..., Estimate]) -> Estimate:
        found = query(name, where, time=time, parameter=parameter)
        return found if parameter else _failing(found)

    if parameter is None:
        answer = post.unreliability(name, where, time=time)
    elif parameter == "failure rate":
        answer = post.failure_rate(name, where, time=time)
    elif parameter == "mean life":
        answer = post.mean_life(name, where)
    else:
        answer = post.parameter(name, parameter, where)
        if name not in layout.names("device", "source"):
            return [_declared_prior(layout, name, parameter), "none", answer]
    if not (layout.evidence(name, declared(where)) or layout.levels(name, declared(where))):
        return ["the same as the answer", "none", answer]
    alone = _optional(lambda: ask(post.data_alone), "none for this" + " time" * (not parameter))
    return [_optional(lambda: ask(post.prior), "not known"), alone, answer]


def _label(layout: Layout, name: str, parameter: str | None) -> str:
    """What the axis shows, with its unit."""
    model, unit = layout.graph.nodes.get(name, {}).get("model"), layout.time_unit
    units = {"energy": "eV", "mean life": unit, "rate": unit and isinstance(model, Exponential) and f"per {unit}"}
    units["failure rate"] = unit and f"per {unit}"
    if model is not None and model.timed:
        units |= dict.fromkeys(("scale", "median", "mean", "sd"), unit)
    return timed((parameter or "reliability").capitalize(), units.get(parameter or "") or None)


@exclusive
def posterior(
    source: Source,
    name: str,
    profile: str | None = None,
    *,
    time: float | None = None,
    conditions: Mapping[str, float] | None = None,
    parameter: str | None = None,
    axis: Literal["odds", "plain", "log"] | None = None,
    confidence: float = 0.9,
    ax: Axes | None = None,
) -> Figure:
    """Plot what was known without a name's own data, what those data say alone, and the answer.

    The curves are densities on the axis that they stand on, so equal areas are equal probabilities.

    Parameters
    ----------
    source : Network, networkx.DiGraph or Posterior
    name : str
        A device, source, system or mission; with `parameter`, whatever ``post.parameter`` takes.
    profile, time, conditions : optional
        As for ``post.reliability``.
    parameter : str, optional
        Such as "rate", "shape", "energy", "failure rate" or "mean life", in place of the reliability.
    axis : {"odds", "plain", "log"}, optional
        A reliability stands on the log-odds axis, or a plain one. A parameter stands on a plain axis, or by default
        on a log one if it is positive and widely spread.
    confidence : float
        Of the lower bounds in the legend, or for a parameter of the central intervals. The posterior is shaded there.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network(time_unit="h")
    >>> net.device("pump", br.Exponential(rate=br.Gamma(shape=2, rate=200)))
    >>> net.observe("pump", br.Exposure(100, failures=1))
    >>> br.plots.posterior(net, "pump", parameter="rate").axes[0].get_xlabel()
    'Rate (per h)'
    """
    post, confidence = as_posterior(source), probability(confidence)
    if time is not None and np.ndim(time):
        raise ModelError("time= is one number here. For a range of times, use br.plots.over_time.")
    if time is not None and parameter not in (None, "failure rate"):
        raise ModelError(f"The {parameter} does not depend on a time. Leave out time=.")
    canvas, layout = Canvas(ax), post._layout
    if conditions is not None:
        layout.find(name, "device", "system")
    where = layout.at(name, profile, conditions)
    curves = _curves(post, name, where, time, parameter)
    *others, answer = (curve for curve in curves if not isinstance(curve, str))
    if parameter is None:
        wanted = {required_text(own): 1 - own.required for own in requirements_on(layout, name, where, time)}
    else:
        lives = requirements_at(layout, name, where) if parameter == "mean life" else []
        wanted = {required_text(own): own.required for own in lives if own.mean_life}
    scale = scale_for(axis, parameter, answer)
    shade = scale.score(np.array(_figure(answer, parameter, confidence)[1]))
    low, high = window(scale, answer, others, [shade[0], *map(scale.score, wanted.values())])
    place, tops = set_axis(canvas.ax, scale, low, high), [0.0]
    for (text, style), curve in zip(_STYLES.items(), curves, strict=True):
        if isinstance(curve, str):
            canvas.key(f"{text}: {curve}")
            continue
        text += f": {_figure(curve, parameter, confidence)[0]}"
        if np.ptp(curve.ppf([0.001, 0.999])) == 0:
            canvas.key(
                text, canvas.ax.axvline(float(place(np.clip(scale.quantiles(curve, 0.5)[0], low, high))), **style)
            )
            continue
        scores, heights = density(scale, curve, low, high)
        canvas.key(text, *canvas.ax.plot(place(scores), heights, **style))
        # A density that rises without end at the edge of a plain axis must not flatten the others.
        tops.append(min(heights.max(), 3 * np.interp(scale.quantiles(curve, 0.5)[0], scores, heights)))
        if curve is answer:
            kept = np.unique(np.clip(scores, *np.clip(shade, scores[0], scores[-1])))
            canvas.ax.fill_between(place(kept), np.interp(kept, scores, heights), color=BLUE, alpha=0.15, lw=0)
    for text, value in wanted.items():
        canvas.key(text, canvas.ax.axvline(float(place(scale.score(value))), **REQUIRED))
    canvas.ax.set_ylim(0, 1.05 * max(tops) or None)
    canvas.ax.set_yticks([])
    title = answer.label if parameter else f"reliability of {post._answers.describe(name, where, time)}"
    rated = name in layout.names("device", "source", "system", "mission")
    keys = layout.keys_under(name, where) if rated else [node_of(post._answers, name, where)]
    planners = [post._planner, *([without_own_data(post._answers, name, where).planner] if rated else [])]
    sound = all(converged(own, keys) for own in planners)
    return canvas.finish(title[0].upper() + title[1:], _label(layout, name, parameter), "Plausibility", sound)
