"""Keeping rows of totals from being counted a second time."""

import math
import operator
from collections.abc import Iterable

from bnrel.errors import ModelError
from bnrel.files.logs.body import Body
from bnrel.files.logs.figures import Numbers
from bnrel.files.logs.table import Cell, Row, Unreadable, rows_text, text_of
from bnrel.files.logs.vocabulary import COUNTS, FLAGS, NO, YES, fold, is_statistic, is_total
from bnrel.files.reading import brief

_SUMMED = (*COUNTS, *FLAGS, "exposure", "time", "failure_time", "value")
_IF_DATA = "If it is data, pass totals=False."

Figures = list[float | None]


class _Sums:
    """Running sums of the data rows under several keys, each led by its number of rows."""

    def __init__(self) -> None:
        self.sums: dict[object, list[float]] = {}

    def add(self, keys: Iterable[object], figures: Figures) -> None:
        row = [1.0, *(value or 0.0 for value in figures)]
        for key in keys:
            sums = self.sums.get(key)
            self.sums[key] = row if sums is None else list(map(operator.add, sums, row))

    def match(self, keys: Iterable[object], figures: Figures) -> int:
        """How many rows these figures are the sum of: 0 if none."""
        given = [(i, value) for i, value in enumerate(figures, 1) if value is not None]
        sums = filter(None, map(self.sums.get, keys))
        return max((int(s[0]) for s in sums if given and all(math.isclose(s[i], v) for i, v in given)), default=0)


def drop_totals(body: Body, numbers: Numbers, blanks_allowed: bool) -> list[int]:
    """Take the totals out of `body.rows` and list them. Refuse a row that may be either a total or data.

    With `blanks_allowed`, a row that names no device can be data.
    """
    roles = [role for role in _SUMMED if role in body.header.roles]
    sums, merged = _Sums(), body.table.merged
    kept, totals, unmatched = [], [], []
    device = profile = ""
    for row in body.rows:
        figures = [_figure(numbers, role, body.cell(row, role)) for role in roles]
        named, where = fold(text_of(body.cell(row, "device"))), fold(text_of(body.cell(row, "profile")))
        label = _label(body, row)
        if label is None:
            device, profile = named or device, where or profile
        keys = {"all", "block", ("device", device), ("profile", profile), (device, profile, None)}
        nameless = not named and "device" in body.header.roles
        ends = row is body.rows[-1] or (row.number in merged and row.number + 1 not in merged)
        if label or nameless or ends or is_total(named):
            summed = sums.match((*keys, ("device", named), ("profile", where)), figures)
            if label == "perhaps" and not summed:
                raise body.table.error(
                    f"this is labelled like a total, but is not the sum of the rows above. Correct or delete it. "
                    f"{_IF_DATA}",
                    row.number,
                )
            if label or (summed > 1 and nameless and not blanks_allowed):
                totals.append(row.number)
                sums.sums.pop("block", None)
                if label == "total" and not summed and any(figures):
                    unmatched.append((row.number, figures))
                continue
            if summed > 1 and _could_be_total(body, row, dict(zip(roles, figures, strict=True))):
                _question(body, row, summed)
        sums.add(keys, figures)
        kept.append(row)
    body.rows = kept
    # A total may also stand above its rows.
    if wrong := [number for number, figures in unmatched[:100] if not sums.match(sums.sums, figures)]:
        body.table.doubts.append(
            f"The totals in {rows_text(wrong)} were skipped, but are not the sum of the rows that were read. "
            "Check that no row is missing."
        )
    return totals


def _figure(numbers: Numbers, role: str, cell: Cell) -> float | None:
    try:
        return None if cell == "" else numbers.real(cell, whole=role in COUNTS)[0]
    except ModelError:
        return None


def _label(body: Body, row: Row) -> str | None:
    """What a row says it is: a "total", "perhaps" a total, or otherwise "derived". None for plain data."""
    header = body.header
    if row.number in body.table.sums and body.table.sums[row.number].intersection(header.data):
        return "derived"
    named = False
    for role, names in (("device", body.devices), ("profile", body.profiles)):
        text = text_of(body.cell(row, role))
        if text and text in names:
            named |= role == "device"
        elif text and is_statistic(text):
            return "derived" if not named else None
        elif text and is_total(text):
            # A device's tests in "all" profiles, or an undeclared "Total station", must not be dropped unchecked.
            return "total" if not named and _is_bare(text) else "perhaps"
    leading = True
    for index, cell in enumerate(row.cells[: len(header.titles)]):
        if cell == "" or index in header.dropped:
            continue
        free = index != header.roles.get("device") and index != header.roles.get("profile")
        if free and isinstance(cell, str) and not cell[0].isdigit() and not isinstance(cell, Unreadable):
            if is_total(cell) and (index <= header.data[0] or (not named and _is_bare(cell))):
                return "total" if leading and not named and _is_bare(cell) else "perhaps"
            if leading and not named and is_statistic(cell):
                raise body.table.error(
                    f"{brief(cell)} suggests a figure worked out from other rows. Delete the row. {_IF_DATA}",
                    row.number,
                    header.title(index),
                )
        leading = False
    return None


def _is_bare(label: str) -> bool:
    """Whether the label of a total says nothing else."""
    words = fold(label).removeprefix("grand ").removeprefix("sub ").rstrip(" :")
    return words != "all" and (" " not in words or len(words) <= 3)


def _could_be_total(body: Body, row: Row, figures: dict[str, float | None]) -> bool:
    """False for a row that is plainly one outcome, whatever its figures add up to."""
    if body.cell(row, "status") != "" or any(fold(text_of(body.cell(row, role))) in YES | NO for role in FLAGS):
        return False
    return any(value and (role not in FLAGS or value > 1) for role, value in figures.items())


def _question(body: Body, row: Row, summed: int) -> None:
    """Deal with a row that has no label but equals the sum of `summed` rows above."""
    named = text_of(body.cell(row, "device"))
    by_chance = summed == 2 and not body.header.roles.keys() & {*COUNTS, "exposure"}
    if not is_total(named) and (named or by_chance):
        body.table.doubts.append(
            f"Row {row.number} was counted, but equals the sum of rows above it. If it is their total, delete it."
        )
        return
    raise body.table.error(
        f"this equals the sum of rows above it, so it may be their total. If so, delete it. {_IF_DATA}", row.number
    )
