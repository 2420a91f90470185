"""What an unread column holds, and what the columns that were read leave open."""

import re
from functools import cached_property

from bnrel.errors import ModelError
from bnrel.files.logs.body import Cursor
from bnrel.files.logs.cells.figures import is_date, possible_values, split_unit
from bnrel.files.logs.cells.table import Cell, Quantity, text_of
from bnrel.files.logs.cells.vocabulary import (
    COUNT_UNITS,
    MISSING,
    TIMES,
    fold,
    hints,
    time_unit,
)  # fmt: skip
from bnrel.files.logs.entries import Entry
from bnrel.files.logs.header import OUTCOME_ROLES
from bnrel.model.evidence import Lifetimes, Trials

DOUBTED = "see the warning"


class Log:
    """What the columns that were read leave open."""

    def __init__(self, at: Cursor, entries: list[Entry]) -> None:
        self.at, self.body, self.header, self.entries = at, at.body, at.header, entries
        self.roles = roles = at.roles.keys()
        self.lives = [entry for entry in entries if entry.kind is Lifetimes]
        #: Trials of a life model that were taken to last the profile's time.
        self.timeless = [entry for entry in entries if entry.kind is Trials and entry.time is None]
        self.timeless = [e for e in self.timeless if e.owner.target.timed and e.owner.target.kind != "a mission"]
        if roles & set(TIMES) or "time" in self.header.barred:
            self.timeless = []
        #: Whether nothing says how many units a row stands for.
        self.sizeless = not roles & {"count", "trials", "successes", "survivors", "exposure"}
        #: Whether every unit was taken as failed, since nothing says otherwise.
        self.all_failed = bool(self.lives) and not roles & {*OUTCOME_ROLES, "by", "survivor_time"}
        self.all_failed &= "cause" not in self.header.stated


class Column:
    """An unread column: the words of its header, and its cell beside each entry."""

    def __init__(self, log: Log, index: int) -> None:
        self.log, self.index, self.title = log, index, log.header.title(index)
        self.hints = hints(log.header.titles[index])
        self.cells = [entry.row.cells[index] for entry in log.entries]
        self.texts = {cell: text for cell in dict.fromkeys(self.cells) if (text := fold(text_of(cell)))}
        self.filled = [cell for cell, text in self.texts.items() if text not in MISSING]
        self.dated = 2 * sum(map(is_date, self.filled[:200])) > len(self.filled[:200])
        self.leave = f"leave it out with columns={{{self.title!r}: None}}"

    @cached_property
    def figures(self) -> dict[Cell, float]:
        """The value of each different cell, if most are figures."""
        if len(self.filled) > 1000 and all(_figure(cell) is None for cell in self.filled[:: len(self.filled) // 200]):
            return {}
        found = {cell: value for cell in self.filled if (value := _figure(cell)) is not None}
        return found if 2 * len(found) >= len(self.filled) and not self.dated else {}

    @cached_property
    def values(self) -> list[float]:
        """The figures from top to bottom."""
        return [self.figures[cell] for cell in self.cells if cell in self.figures]

    @property
    def says_number(self) -> bool:
        """Whether the header is only a word for "number", which may be a name or a count."""
        return fold(self.title).rstrip(".") in ("number", "num", "no", "nr", "#")

    @cached_property
    def is_serial(self) -> bool:
        """Whether the header says that this tells single units apart."""
        if "serial" in self.hints:
            return not self.hints & {"batch", "design", "count", "time", "condition"}
        return self.hints == {"number"} and not (self.figures and self.says_number)

    @cached_property
    def has_unit(self) -> bool:
        """Whether figures are measured in something, and so count nothing."""
        cell, note = next(iter(self.figures)), re.search(r"[(\[](.*)[)\]]", fold(self.title))
        unit = cell.unit if isinstance(cell, Quantity) else split_unit(text_of(cell))[1]
        return bool(self.hints & {"time", "start", "measure"}) or (unit or (note[1] if note else "x")) not in (
            *COUNT_UNITS,
            "x",
        )

    def beside(self, entries: list[Entry]) -> list[tuple[Entry, str]]:
        """Those of these entries that have something in this column, each with that text."""
        return [(entry, self.texts[cell]) for entry in entries if (cell := entry.row.cells[self.index]) in self.texts]

    def cure(self, *roles: str) -> str:
        """The options that read this column."""
        return " or ".join(f"columns={{{role!r}: {self.title!r}}}" for role in roles)

    def stop(self, what: str, cure: str, row: int | None = None) -> ModelError:
        """The error for a column that the log cannot be read without settling."""
        return self.log.body.table.error(f"{what} {cure}; or {self.leave}.", row, self.title)

    def doubt(self, what: str, cure: str) -> str:
        """Warn, and give that as the reason."""
        self.log.body.table.doubts.append(f"The column {self.title!r} was ignored, but {what} {cure}; or {self.leave}.")
        return DOUBTED


def _figure(cell: Cell) -> float | None:
    """A cell's value, unless it is a name such as 007 or 12b."""
    if isinstance(cell, str) and cell[0] == "0" and cell[1:2].isdigit():
        return None
    if isinstance(cell, str) and not cell[-1].isdigit():
        unit = split_unit(cell)[1]
        if unit and not (time_unit(unit) or unit in (*COUNT_UNITS, "x", "%", "°c") or " " in cell):
            return None
    return next(iter(possible_values(cell)), None)
