"""A density along a plain, logarithmic or log-odds axis."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from bnrel.errors import ModelError, listing
from bnrel.inference.answers.estimate import Estimate
from bnrel.model.checks import Array
from bnrel.views.plots.axis import ReliabilityAxis, log_axis
from bnrel.views.plots.ticks import odds

_CELLS = 400


class Scale(NamedTuple):
    """The line along which a density is even-handed: from a value to its score, and back.

    For a reliability the value is the unreliability, which keeps its digits, so the score `falls` as it rises.
    """

    score: Callable[[Any], Any]
    value: Callable[[Any], Any]
    falls: bool = False

    def quantiles(self, estimate: Estimate, *levels: float) -> Array:
        return np.asarray(self.score(estimate.ppf(1 - np.array(levels) if self.falls else np.array(levels))))


_ODDS = Scale(lambda failure: np.clip(odds(failure), -25, 650), lambda score: special.expit(-score), True)
_SHARE = Scale(lambda failure: 1 - np.asarray(failure), lambda score: 1 - score, True)
_LOG = Scale(lambda value: np.log(np.clip(value, 1e-150, 1e150)), np.exp)
_PLAIN = Scale(lambda value: np.clip(value, -1e150, 1e150), np.asarray)


def window(scale: Scale, answer: Estimate, others: list[Estimate], marks: list[float]) -> tuple[float, float]:
    """Scores that hold the answer and the marks, and as much of the others as leaves the answer readable."""
    low, first, last, high = scale.quantiles(answer, 0.002, 0.16, 0.84, 0.98)
    width = high - low
    ends = [low, high, *marks]
    for other in others:
        start, middle, end = scale.quantiles(other, 0.02, 0.5, 0.95)
        reach = 2 * width if width else 10
        ends += np.clip([start, end], low - reach, high + reach).tolist()
        if not start < first < last < end:
            ends += [max(start, middle - reach), min(end, middle + reach)]
    margin = 0.04 * (max(ends) - min(ends)) or (1.0 if scale in (_ODDS, _LOG) else 0.05 * abs(low) or 1.0)
    least, most = (0.0, 1.0) if scale is _SHARE else (0.0 if scale is _PLAIN and min(ends) >= 0 else -np.inf, np.inf)
    return max(min(ends) - margin, least), min(max(ends) + margin, most)


def density(scale: Scale, estimate: Estimate, low: float, high: float) -> tuple[Array, Array]:
    """Scores between `low` and `high`, and the density on that scale."""
    start, flank, first, last, end = scale.quantiles(estimate, 1e-5, 0.05, 0.25, 0.75, 1 - 1e-5)
    pad = 0.05 * (last - first)
    start, end = max(start - pad, low), min(end + pad, high)
    if not start < end:
        return np.array([low, high]), np.zeros(2)
    sampled = estimate.method in ("monte carlo", "emcee")
    step = (end - start) / _CELLS
    # Draws are smoothed, which needs cells beyond both ends.
    blur = min(max(0.09 * min(last - first, 1.6 * (first - flank)) / step, 1.0), 40.0)
    extra = int(4 * blur) if sampled else 0
    edges = scale.value(start + step * np.arange(-extra, _CELLS + extra + 1))
    heights = np.maximum(np.diff(estimate.sf(edges) if scale.falls else estimate.cdf(edges)), 0) / step
    if sampled:
        bell = np.exp(-0.5 * (np.arange(-extra, extra + 1) / blur) ** 2)
        heights = np.convolve(heights, bell / bell.sum(), mode="valid")
    return start + step * (np.arange(_CELLS) + 0.5), heights


def scale_for(axis: str | None, parameter: str | None, answer: Estimate) -> Scale:
    """The scale that the user asked for, or that suits the answer."""
    scales = {"plain": _PLAIN, "log": _LOG} if parameter else {"plain": _SHARE, "odds": _ODDS}
    low, high = answer.ppf([0.05, 0.95])
    if axis is None:
        return _ODDS if not parameter else _LOG if answer.cdf(0.0) == 0 and high > 4 * low else _PLAIN
    if axis not in scales:
        raise ModelError(
            f"For a {'parameter' if parameter else 'reliability'}, axis= is one of {listing(scales)}; got {axis!r}."
        )
    if axis == "log" and answer.cdf(0.0) > 0:
        raise ModelError(f'The {parameter} may be 0 or less, so it has no log axis. Write axis="plain".')
    return scales[axis]


def set_axis(ax: Axes, scale: Scale, low: float, high: float) -> Callable[[Any], Any]:
    """Set the axis up. It returns the function from scores to its coordinates."""
    if scale is _ODDS:
        return ReliabilityAxis(ax, "x", low, high).at_odds
    place = np.exp if scale is _LOG else np.asarray
    if scale is _LOG:
        log_axis(ax, "x")
    else:
        ax.ticklabel_format(axis="x", useOffset=False)
    ax.set_xlim(float(place(low)), float(place(high)))
    return place
