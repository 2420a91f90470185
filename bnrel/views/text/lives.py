"""What can be said of a life when no mission time is given."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from bnrel.errors import ModelError
from bnrel.inference.answers.estimate import Estimate
from bnrel.inference.posterior import Posterior
from bnrel.inference.results import Row
from bnrel.views.text import figures
from bnrel.views.text.blocks import Block, Grid, Heading, Paragraph
from bnrel.views.text.words import lasting_words, place_words

#: The life of a system is integrated anew for each draw.
_MOST_SYSTEMS = 6


@dataclass(frozen=True)
class Life:
    """A failure rate with its upper `bound`, or a life with its lower one. `error` is that of the bound."""

    name: str
    profile: str | None
    quantity: str
    confidence: float
    side: Literal["lower", "upper"]
    bound: float
    mean: float
    method: str
    error: float
    mean_error: float

    def limit(self, unit: str | None = None) -> str:
        """The bound in words."""
        if self.side == "upper":
            return f"at most {figures.upper(self.bound, self.error)}" + f" per {unit}" * bool(unit)
        return f"at least {lasting_words(figures.lower(self.bound, self.error), unit, '')}"


def _life(row: Row, quantity: str, estimate: Estimate, side: Literal["lower", "upper"]) -> Life:
    bound = estimate.upper(row.confidence) if side == "upper" else estimate.lower(row.confidence)
    errors = estimate.error(row.confidence if side == "upper" else 1 - row.confidence), estimate.error()
    return Life(row.name, row.profile, quantity, row.confidence, side, bound, estimate.mean(), estimate.method, *errors)


def _of_row(post: Posterior, row: Row) -> list[Life]:
    if post._layout.constant_rate(row.name):
        first = _life(row, "failure rate", post.failure_rate(row.name, row.profile), "upper")
    else:
        first = _life(row, "B10 life", post.life(row.name, 0.9, row.profile), "lower")
    return [first, _life(row, "mean life", post.mean_life(row.name, row.profile), "lower")]


def lives_of(post: Posterior, rows: Iterable[Row]) -> list[Life]:
    """Two figures for each of these rows that has a life and no mission time; of systems, for the last few."""
    layout = post._layout
    rows = [row for row in rows if row.lower is None and row.time is None and layout.timed(row.name)]
    found = [life for row in rows if row.kind == "device" for life in _of_row(post, row)]
    for row in [row for row in rows if row.kind == "system"][-_MOST_SYSTEMS:]:
        with suppress(ModelError):
            found += _of_row(post, row)
    return found


def life_blocks(lives: Sequence[Life], unit: str | None = None) -> list[Block]:
    """A table of failure rates and lives."""
    if not lives:
        return []
    header = ["Name", "Quantity", f"{figures.percent(lives[0].confidence)} bound", "Mean", "Error", "Method"]
    rows = [
        [place_words(life.name, life.profile), life.quantity, life.limit(unit)]
        + [figures.mean(life.mean, life.mean_error), figures.error(life.error), life.method]
        for life in lives
    ]
    note = "" if unit else "Times are in the unit of the data. "
    note += "For a reliability, give the profile a time: net.profile(name, time=...)."
    if any(life.quantity == "B10 life" for life in lives):
        note += " The B10 life is the time by which a tenth of the units have failed."
    if any(life.mean == float("inf") for life in lives):
        note += " Where the data leave very long lives possible the mean does not exist, but the bound holds."
    return [Heading("Failure rates and lives"), Grid(header, rows, "llllrl"), Paragraph(note, "muted")]
