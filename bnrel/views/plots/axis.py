"""An axis on which 0.5 and 0.999999 can both be read, and a logarithmic one."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, Locator, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike
from scipy import special

from bnrel.model.checks import Array
from bnrel.views.plots.ticks import odds, round_values, tick_text

#: Below this unreliability, a reliability held as a float has too few digits left to be drawn.
_SMALLEST = 1e-11
#: `around` spans at most this much log-odds above the lowest reliability, or above a half: 12 powers of ten.
_WIDEST = 12 * math.log(10)


class _Nines(Locator):
    def __init__(self, most: int) -> None:
        self.most = most

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        low, high = np.clip(sorted((vmin, vmax)), 1e-300, 1 - 1e-15)
        values = round_values(special.logit(low), special.logit(high), self.most)
        if len(values) < min(4, self.most) and special.logit(high) - special.logit(low) < 3:
            flipped = low > 0.5
            ends = np.array([1 - high, 1 - low] if flipped else [low, high])
            unit = 10.0 ** math.floor(math.log10(ends[1]))
            even = unit * np.asarray(
                MaxNLocator(self.most - 1, steps=[1, 2, 5, 10], min_n_ticks=3).tick_values(*ends / unit)
            )
            values = 1 - even if flipped else even
        return sorted(float(value) for value in values if low <= value <= high)


class _Reliabilities(Formatter):
    def __init__(self, failing: bool) -> None:
        self.failing = failing

    def __call__(self, x: float, pos: int | None = None) -> str:
        return tick_text(x, self.failing)


def _plain(value: float, _: float) -> str:
    return (
        f"{value:,.12g}"
        if 1e-4 <= value < 1e7
        else f"{value:.3g}".replace("e+0", "e").replace("e-0", "e-").replace("e+", "e")
    )


class _Decades(Locator):
    """Round values on a log axis, however much or little it spans."""

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        low, high = self.axis.get_view_interval()
        if high < 4 * low:
            return [value for value in MaxNLocator(6).tick_values(low, high) if low <= value <= high]
        steps = (1.0, 2.0, 5.0) if high < 400 * low else (1.0,)
        return [value for value in LogLocator(subs=steps, numticks=9).tick_values(low, high) if low <= value <= high]


def log_axis(ax: Axes, which: Literal["x", "y"]) -> None:
    """Make an axis logarithmic, with ticks in plain figures."""
    (ax.set_xscale if which == "x" else ax.set_yscale)("log")
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_major_locator(_Decades())
    axis.set_major_formatter(_plain)
    axis.set_minor_locator(NullLocator())


class ReliabilityAxis:
    """Reliability on the log-odds scale, where each further nine takes the same room.

    It spans the log-odds from `low` to `high`. Its data coordinates are reliabilities, unless the span passes
    1 - 1e-11: then they are unreliabilities, and the ticks read the same.
    """

    def __init__(self, ax: Axes, which: Literal["x", "y"], low: float, high: float, most_ticks: int = 8) -> None:
        self.failing = bool(special.expit(-high) < _SMALLEST)
        self.low, self.high = max(low, -30.0), min(high, 680.0)
        (ax.set_xscale if which == "x" else ax.set_yscale)("logit")
        (ax.set_xlim if which == "x" else ax.set_ylim)(*self.at_odds([self.low, self.high]))
        axis = ax.xaxis if which == "x" else ax.yaxis
        axis.set_major_locator(_Nines(most_ticks - (max(high, -low) > 11 and which == "x") * 2))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(_Reliabilities(self.failing))

    @classmethod
    def around(cls, ax: Axes, which: Literal["x", "y"], failures: ArrayLike, most_ticks: int = 8) -> "ReliabilityAxis":
        """An axis with room for these unreliabilities, but for those so far off that the rest could not be read."""
        values = np.asarray(failures, dtype=float)
        # A certainty lies at infinity. It is drawn at the end, and does not stretch the axis.
        scores = odds(np.clip(values[values > 0] if values.any() else [1e-6], 1e-280, 1 - 1e-6))
        low = float(scores.min())
        high = min(float(scores.max()), max(low, 0) + _WIDEST)
        margin = 0.05 * (high - low) if high - low > 1e-3 else 0.5
        return cls(ax, which, low - margin, high + margin, most_ticks)

    def at_odds(self, scores: ArrayLike) -> Array:
        """The data coordinates of log-odds of success."""
        return np.asarray(special.expit(np.multiply(scores, -1 if self.failing else 1)))

    def at(self, failures: ArrayLike) -> Array:
        """The data coordinates of unreliabilities. Those off the axis go to its end."""
        return self.at_odds(np.clip(odds(failures), self.low, self.high))
