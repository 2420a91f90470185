"""The small bars that show each posterior on one scale. They are runs of coloured cells, so every format has them."""

from collections.abc import Collection, Sequence
from itertools import groupby

import numpy as np
from scipy import special

from bnrel.views.diagram.labels import GREY, INK, grid, points, span
from bnrel.views.plots.ticks import odds, round_values, tick_text

#: The unreliabilities at the lower bound, the median and the upper bound of a reliability.
Interval = tuple[float, float, float]

WIDTH = 96
BAR, _RULE, _NOTCH = "#3d7ab8", "#c5cdd6", "#ffffff"
#: The most log-odds that the scale spans for the sake of what is better than any requirement: four more nines.
_WIDEST = 9.3
#: Beyond these log-odds a tick would have no digits left.
_LOWEST, _HIGHEST = -14.0, 30.0
_SIZE = 7


def _scores(failures: Sequence[float]) -> list[float]:
    return list(np.clip(odds(failures), -700, 700))


def _runs(colours: Sequence[str | None], height: int) -> str:
    cells = (
        f'<td width="{len(list(run))}" height="{height}"' + (f' bgcolor="{colour}"' if colour else "") + "></td>"
        for colour, run in groupby(colours)
    )
    return f"<tr><td>{grid(['<tr>', *cells, '</tr>'])}</td></tr>"


def bar(start: int, middle: int, end: int, rules: Collection[int], marks: Collection[int], width: int = WIDTH) -> str:
    """A bar with a notch, over thin rules and under tall marks. All places are in points."""
    back: list[str | None] = [_RULE if x in rules else None for x in range(width)]
    front = [BAR if start <= x <= end else colour for x, colour in enumerate(back)]
    if start < middle < end:
        front[middle] = _NOTCH
    for x in marks:
        back[x - 1 : x + 1] = front[x - 1 : x + 1] = INK, INK
    return grid([_runs(back, 4), _runs(front, 6), _runs(back, 4)], size=(width, 14))


class Scale:
    """Log-odds across `WIDTH` points, with room for these intervals and for the unreliabilities that are `required`."""

    def __init__(self, intervals: Collection[Interval], required: Sequence[float]) -> None:
        lows, highs = (_scores([own[side] for own in intervals]) for side in (0, 2))
        marks = _scores(required)
        low = float(np.clip(min(lows + marks, default=0.0), _LOWEST, _HIGHEST - 5))
        # What is far better than the rest stands at the end, and does not squeeze them together.
        within = [high for start, high in zip(lows, highs, strict=True) if start < low + _WIDEST]
        high = min(max([min(max(within, default=low), low + _WIDEST), low, *marks]), _HIGHEST)
        margin = max(0.06 * (high - low), (1.2 - (high - low)) / 2)
        self.low, self.high = low - margin, high + margin
        self.ticks = self._ticks()

    def _place(self, score: float) -> int:
        return int(np.clip(round((score - self.low) / (self.high - self.low) * WIDTH), 1, WIDTH - 1))

    def _ticks(self) -> dict[int, tuple[int, str]]:
        """By the place of each rule: where its label starts, and the label if there is room for it."""
        choices = []
        for most in (3, 4, 5, 12):
            found, free = {}, 0
            for value in round_values(self.low, self.high, most):
                x, text = self._place(special.logit(value)), tick_text(value)
                size, found[x] = points(text, _SIZE) + 1, (0, "")
                if (start := min(max(x - size // 2, 0), WIDTH - size)) >= free:
                    found[x], free = (start, text), start + size + 2
            choices.append(found)
        labelled = [sum(bool(text) for _, text in own.values()) for own in choices]
        return choices[int(np.argmax(labelled[:3] if max(labelled[:3]) > 1 else labelled))]

    def axis(self, room: int = WIDTH) -> str:
        """The labels of the rules, to stand above the bars in a cell that has `room`."""
        cells, used = [], 0
        for start, text in (own for own in self.ticks.values() if own[1]):
            cells += [f'<td width="{start - used}"></td>'] * (start > used)
            used = start + points(text, _SIZE) + 1
            cells.append(f'<td width="{used - start}">{span(text, _SIZE, GREY)}</td>')
        return grid(["<tr>", *cells, f'<td width="{max(room - used, 1)}"></td>', "</tr>"])

    def sample(self, marked: bool) -> str:
        """A bar for a legend."""
        return bar(30, 48, 66, self.ticks, [20] * marked)

    def bar(self, interval: Interval | None, required: Sequence[float]) -> str:
        """One posterior, with the marks of its requirements. One that is off the scale is a stub at its end."""
        start, middle, end = sorted(map(self._place, _scores(interval))) if interval else (-1, -1, -2)
        return bar(
            min(start, WIDTH - 3), middle, max(end, start + 1), self.ticks, [*map(self._place, _scores(required))]
        )
