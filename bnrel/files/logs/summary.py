"""The account of what was read from a log."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bnrel.errors import listing
from bnrel.files.logs.table import rows_text
from bnrel.model.evidence import Evidence, Exposure, Lifetimes, Trials, failures_in
from bnrel.model.records import Key, label

_MOST_LINES = 40


@dataclass(frozen=True)
class Added:
    """A piece of evidence that a log added to `name`. `profile` is None for a mission, or where none is declared."""

    name: str
    profile: str | None
    evidence: Evidence

    def to_dict(self) -> dict[str, Any]:
        """The same as plain data for JSON. A figure that this kind of evidence lacks is None."""
        item = self.evidence
        measured = getattr(item, "values", None)
        return {
            "name": self.name,
            "profile": self.profile,
            "kind": type(item).__name__,
            "n": len(measured) if measured else getattr(item, "n", None),
            "failures": None if measured else failures_in(item),
            "time": getattr(item, "time", None),
            "quality": item.quality,
        }

    def __str__(self) -> str:
        item = self.evidence
        failures = _many(failures_in(item), "failure")
        if isinstance(item, Trials):
            each = "" if item.time is None else f" of time {item.time:.12g} each"
            text = f"{_many(item.n, 'trial')}{each}, {failures}"
        elif isinstance(item, Exposure):
            text = f"{failures} in a total time of {item.time:.12g}"
        elif isinstance(item, Lifetimes):
            ages = [age for age, _ in (*item.failures, *item.survivors)] + [by for (_, by), _ in item.between]
            within = f" ({inspected:,} within intervals)" if (inspected := sum(n for _, n in item.between)) else ""
            text = f"{failures}{within} and {_many(item.n - item.failed, 'survivor')}, at ages {_range(ages)}"
        else:
            text = f"{_many(len(item.values), 'measurement')}, {_range(list(item.values))}"
        key: Key = self.name if self.profile is None else (self.name, self.profile)
        return f"{label(key)}: {text}" + (f", quality {item.quality:g}" if item.quality != 1 else "")


@dataclass(frozen=True, repr=False)
class LogSummary:
    """What ``br.observe_file`` read and added. Print it to check that the log was understood.

    Attributes
    ----------
    file, sha256 : str
        The file's name as it was given, and the hash of its bytes.
    encoding, delimiter, sheet : str or None
        The first two for a text file, the last for a workbook.
    columns : mapping
        The header of each column that was read, by what it was taken as.
    ignored : tuple of str
        The headers of the other columns.
    rows : int
        How many rows held data.
    totals : tuple of int
        The rows that were skipped as totals.
    added : tuple
        Each piece of evidence, with the attributes `name`, `profile` and `evidence`.
    notes, warnings : tuple of str
        Remarks on how the file was read, and the doubts that were also raised as ``BnrelWarning``.
    """

    file: str
    sha256: str
    encoding: str | None
    delimiter: str | None
    sheet: str | None
    columns: Mapping[str, str]
    ignored: tuple[str, ...]
    rows: int
    totals: tuple[int, ...]
    added: tuple[Added, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain data for JSON."""
        plain = {name: list(value) if isinstance(value, tuple) else value for name, value in vars(self).items()}
        return plain | {"columns": dict(self.columns), "added": [item.to_dict() for item in self.added]}

    def __str__(self) -> str:
        form = f"sheet {self.sheet!r}" if self.sheet is not None else f"{self.encoding}, split at {self.delimiter!r}"
        taken = (f"{title!r} as {role.replace('_', ' ')}" for role, title in self.columns.items())
        lines = [f"Columns: {', '.join(taken)}"]
        if self.ignored:
            lines.append(f"Ignored: {listing(self.ignored, 20)}")
        if self.totals:
            lines.append(f"Skipped as totals: {rows_text(list(self.totals))}")
        lines += [f"Added to {item}" for item in self.added[:_MOST_LINES]]
        if len(self.added) > _MOST_LINES:
            lines.append(f"Added {len(self.added) - _MOST_LINES:,} more pieces of evidence")
        lines += [f"Note: {note}" for note in self.notes] + [f"Warning: {doubt}" for doubt in self.warnings]
        file = self.file if self.file.isprintable() else repr(self.file)
        return "\n  ".join([f"Read {_many(self.rows, 'row')} from {file} ({form})", *lines])

    __repr__ = __str__


def _many(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'s' * (n != 1)}"


def _range(values: list[float]) -> str:
    low, high = min(values), max(values)
    return f"{low:.12g}" if low == high else f"{low:.12g} to {high:.12g}"
