"""The account of what was read from a log."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bnrel.files.logs.cells.table import rows_text
from bnrel.model.evidence import Evidence
from bnrel.model.records import Key, label
from bnrel.views.text.figures import counted
from bnrel.views.text.words import piece_words

_MOST_LINES = 40


@dataclass(frozen=True)
class Added:
    """A piece of evidence that a log added to `name`. `profile` is None for a mission, or where none is declared."""

    name: str
    profile: str | None
    evidence: Evidence
    conditions: Mapping[str, float] | None = None
    cause: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The same as plain data for JSON. A figure that this kind of evidence lacks is None."""
        item = self.evidence
        measured = getattr(item, "values", None)
        more: dict[str, object] = {"conditions": self.conditions, "cause": self.cause}
        more["failure_range"] = list(getattr(item, "failure_range", ())) * item.ranged
        return {
            "name": self.name,
            "profile": self.profile,
            "kind": type(item).__name__,
            "n": len(measured) if measured else getattr(item, "n", None),
            "failures": None if measured else item.failed,
            "time": getattr(item, "time", None),
            "quality": item.quality,
        } | {name: value for name, value in more.items() if value}

    def describe(self, unit: str | None = None) -> str:
        """Whose it is, and what it holds."""
        key: Key = self.name if self.profile is None else (self.name, self.profile)
        at = ", ".join(f"{name} = {value:.12g}" for name, value in (self.conditions or {}).items())
        traced = f", traced to {self.cause!r}" if self.cause else ""
        return f"{label(key)}{at and f' at {at}'}: {piece_words(self.evidence, unit)}{traced}"

    __str__ = describe


@dataclass(frozen=True, repr=False)
class LogSummary:
    """What ``br.observe_file`` or ``br.observe_table`` read and added. Print it to check that the log was understood.

    Attributes
    ----------
    file, sha256 : str
        The file's name as it was given, and the hash of its bytes; for a DataFrame, of its cells.
    path : str or None
        Where the file was, whatever the working folder has become since. None for a DataFrame.
    encoding, delimiter, sheet : str or None
        The first two for a text file, the last for a workbook.
    columns : mapping
        The header of each column that was read, by what it was taken as.
    ignored : tuple of str
        The headers of the other columns.
    reasons : mapping
        Why each of those was left out.
    time_unit : str or None
        The unit of the times that were added: the network's, or else the one that the log names.
    rows : int
        How many rows held data.
    totals : tuple of int
        The rows that were skipped as totals.
    added : tuple
        Each piece of evidence, with the attributes `name`, `profile`, `evidence`, `conditions` and `cause`.
    notes, warnings : tuple of str
        Remarks on how the file was read, and the doubts that were also raised as ``BnrelWarning``. Those doubts
        also stand beside every answer that rests on these data.

    Examples
    --------
    >>> import bnrel as br, pandas as pd
    >>> net = br.Network()
    >>> net.device("valve")
    >>> log = pd.DataFrame({"Operator": ["KL"], "Trials": [12], "Failures": [1]})
    >>> br.observe_table(net, log, device="valve").reasons
    {'Operator': 'names or remarks'}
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
    reasons: Mapping[str, str]
    time_unit: str | None
    path: str | None

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain data for JSON."""
        plain = {name: list(value) if isinstance(value, tuple) else value for name, value in vars(self).items()}
        del plain["path"]
        return plain | {"columns": dict(self.columns), "added": [item.to_dict() for item in self.added]}

    def __str__(self) -> str:
        form = f" ({self.encoding}, split at {self.delimiter!r})" if self.delimiter else ""
        form += "" if self.sheet is None else f" (sheet {self.sheet!r})"
        taken = (f"{title!r} as {role.replace('_', ' ')}" for role, title in self.columns.items())
        lines = [f"Columns: {', '.join(taken)}"]
        if self.ignored:
            shown = [f"{title!r} ({self.reasons[title]})" for title in self.ignored[:_MOST_LINES]]
            lines.append(f"Ignored: {', '.join(shown)}" + " and more" * (len(self.ignored) > _MOST_LINES))
        if self.totals:
            lines.append(f"Skipped as totals: {rows_text(list(self.totals))}")
        lines += [f"Added to {item.describe(self.time_unit)}" for item in self.added[:_MOST_LINES]]
        if len(self.added) > _MOST_LINES:
            lines.append(f"Added {len(self.added) - _MOST_LINES:,} more pieces of evidence")
        lines += [f"Note: {note}" for note in self.notes] + [f"Warning: {doubt}" for doubt in self.warnings]
        file = self.file if self.file.isprintable() else repr(self.file)
        return "\n  ".join([f"Read {counted(self.rows, 'row')} from {file}{form}", *lines])

    __repr__ = __str__
