"""What all plots share: the figure, colours, titles, and users' names as plain text."""

import io
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import networkx as nx
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedFormatter
from matplotlib.transforms import offset_copy
from numpy.typing import ArrayLike

from bnrel.errors import BnrelWarning, ModelError, warn
from bnrel.inference.answers.queries import Answers
from bnrel.inference.planner.solutions import Planner
from bnrel.inference.posterior import Posterior, infer
from bnrel.model.network import Network, as_network
from bnrel.model.records import Key, Requirement
from bnrel.views.plots.fonts import families_for
from bnrel.views.text import figures
from bnrel.views.text.blocks import clean, width_of, wrap

#: Okabe and Ito's colours, which colour-blind readers can tell apart. Marks and dashes repeat them for print.
BLUE, ORANGE, GREEN, PINK, SKY, RED = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"
GREY = "#777777"
COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, GREY)
MARKERS = "osD^v<>p"
REQUIRED: dict[str, Any] = {"color": RED, "linewidth": 1.2, "linestyle": (0, (6, 2, 1, 2))}
Source: TypeAlias = "Network | Posterior | nx.DiGraph[Any]"
_WIDTH = 7.0
_LINE = 90


class FontWarning(BnrelWarning):
    """No installed font has some characters of a name."""


class Plot(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png")
        return stream.getvalue()


def as_posterior(source: Source) -> Posterior:
    """A posterior as it is, and a network inferred with the default settings."""
    if not isinstance(source, Network | Posterior | nx.Graph):
        raise ModelError(f"Pass a br.Network, a networkx graph or the result of br.infer, not {type(source).__name__}.")
    return source if isinstance(source, Posterior) else infer(as_network(source))


def for_curves(post: Posterior) -> Answers:
    """Answers for the many points of a curve. At the default precision, a sampled one would be finer than its line."""
    return post._answers if post.precision < 0.01 else Answers(post._planner, max(post.precision, 0.04))


def timed(label: str, unit: str | None) -> str:
    """The label of an axis of time."""
    return f"{label} ({unit})" if unit else label


def converged(planner: Planner, keys: Iterable[Key]) -> bool:
    """Whether all sampling behind these nodes converged."""
    return all(chain.diagnostics.converged for chain in planner.chains(keys))


def required_text(wanted: Requirement) -> str:
    """A requirement, for a legend."""
    return f"Required: {figures.given(wanted.required)} at {figures.percent(wanted.confidence)}"


def shortened(name: str, width: int = 36) -> str:
    """A name on one line. A long one loses its middle, since names often differ only at the end."""
    text = clean(name)
    keep = min(len(text), width) // 2
    while width_of(text) > width:
        text, keep = f"{clean(name)[:keep]}…{clean(name)[-keep:]}", keep - 1
    return text


def label_ticks(axis: Axis, places: Iterable[float], labels: Sequence[str]) -> None:
    """Fixed ticks. matplotlib's own ``set_ticklabels`` swaps the warning filters, which is not safe among threads."""
    axis.set_ticks(list(places))
    axis.set_major_formatter(FixedFormatter(labels))


def _lines(text: str, width: int) -> str:
    return "\n".join(shortened(line, width) for line in wrap(clean(text), width))


class Canvas:
    """The axes of one plot: the user's, or those of a new figure `height` inches high."""

    def __init__(self, ax: Axes | None, height: float = 3.9) -> None:
        if ax is not None and not isinstance(ax, Axes):
            raise ModelError(f"ax= takes one matplotlib Axes, not {type(ax).__name__}.")
        self.ax = ax or Plot(figsize=(_WIDTH, height), layout="constrained").add_subplot()
        self._older = set(self.ax.texts)
        self._legend: dict[str, Artist | tuple[Artist, ...]] = {}

    def key(self, text: str, *handles: Artist) -> None:
        """Add a line to the legend: with these samples, or as a remark."""
        handles = handles or tuple(self.ax.plot([], [], linestyle="none"))
        self._legend.setdefault(_lines(text, _LINE), handles[0] if len(handles) == 1 else handles)

    def band(
        self, x: ArrayLike, lines: Iterable[ArrayLike], confidence: float, of: str = "", failing: bool = False
    ) -> None:
        """Three `lines`: the safe bound, which is the upper one if `failing`; the median; and the other bound."""
        (worst, middle, best), level, ax = lines, figures.percent(confidence), self.ax
        safe, other = ("upper", "lower") if failing else ("lower", "upper")
        shade = ax.fill_between(x, worst, best, color=BLUE, alpha=0.15, lw=0)
        self.key(f"{of}{level} {safe} bound", *ax.plot(x, worst, color=BLUE, linewidth=2))
        self.key(f"{of}median" if of else "Median", *ax.plot(x, middle, color=BLUE, linestyle="--", linewidth=1))
        self.key(f"{'Down' if failing else 'Up'} to the {level} {other} bound", shade)

    def rows(self, names: list[str], width: int = 32) -> None:
        """Label the rows 0, 1, ... from the top down."""
        label_ticks(self.ax.yaxis, range(len(names)), [shortened(name, width) for name in names])
        for place in range(0, len(names), 2):
            self.ax.axhspan(place - 0.5, place + 0.5, color="grey", alpha=0.08, linewidth=0, zorder=0)
        self.ax.set_ylim(len(names) - 0.4, -0.6)
        self.ax.tick_params(axis="y", length=0, labelsize="small")

    def beside(self, row: int, text: str) -> None:
        """Write a figure to the right of a row."""
        place: dict[str, Any] = {"xycoords": ("axes fraction", "data"), "textcoords": "offset points"}
        self.ax.annotate(text, (1, row), (6, 0), va="center", fontsize="small", **place)

    def finish(self, title: str, x: str, y: str = "", sound: bool = True) -> Figure:
        """Add the words. Unless `sound`, the title says that sampling did not converge."""
        ax = self.ax
        figure = ax.figure.figure
        assert isinstance(figure, Figure)
        alarm = "" if sound else "NOT CONVERGED: do not use these figures\n"
        colour: dict[str, Any] = {} if sound else {"color": RED}
        texts = [
            ax.set_title(alarm + _lines(title, 66), fontsize="medium", **colour),
            ax.set_xlabel(shortened(x, 84)),
            ax.set_ylabel(shortened(y, 48)),
            *ax.get_xticklabels(),
            *ax.get_yticklabels(),
            *(text for text in ax.texts if text not in self._older),
        ]
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_axisbelow(True)
        if self._legend:
            widest = max(width_of(line) for text in self._legend for line in text.split("\n"))
            # matplotlib drops a label that starts with an underscore, so the words go in afterwards.
            legend = ax.legend(
                list(self._legend.values()),
                ["-"] * len(self._legend),
                loc="upper center",
                bbox_to_anchor=(0.5, 0),
                bbox_transform=offset_copy(ax.transAxes, figure, y=-34, units="points"),
                ncols=max(1, min(4, (_LINE - 14 * bool(len(ax.get_yticks()) and not y)) // (widest + 7))),
                frameon=False,
                fontsize="small",
                borderaxespad=0,
            )
            for text, words in zip(legend.get_texts(), self._legend, strict=True):
                text.set_text(words)
            texts += legend.get_texts()
        families, missing = families_for(text.get_text() for text in texts)
        for text in texts:
            text.set(parse_math=False, usetex=False, fontfamily=families)
        if missing:
            warn(
                f"No font that matplotlib knows has {missing[:12]!r}, so the plot shows boxes there. Install one, such "
                "as Noto Sans CJK for Chinese, then delete the font list in matplotlib.get_cachedir().",
                FontWarning,
            )
        return figure
