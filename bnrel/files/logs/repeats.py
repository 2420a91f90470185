"""Keeping anything from being counted twice: rows of totals, running totals, and read-outs of one unit."""

import math
import operator
from collections.abc import Iterable, Sequence
from itertools import pairwise

from bnrel.errors import ModelError
from bnrel.files.logs.body import Body
from bnrel.files.logs.cells.figures import Numbers, is_date
from bnrel.files.logs.cells.table import Cell, Row, Unreadable, rows_text, text_of
from bnrel.files.logs.cells.vocabulary import (
    COUNTS,
    FLAGS,
    NO,
    TIMES,
    YES,
    fold,
    heading,
    hints,
    is_statistic,
    is_total,
)
from bnrel.files.logs.entries import Entry
from bnrel.files.reading import brief
from bnrel.model.evidence import Exposure, Lifetimes, Trials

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
        keys = ("all", "block", ("device", device), ("profile", profile), (device, profile, None))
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
    for role, names in (("device", body.request.devices), ("profile", body.request.profiles)):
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


def grouped(entries: Iterable[Entry], index: int | None = None) -> list[list[Entry]]:
    """The entries of each owner and kind, in order; with `index`, also by what they have in that column."""
    groups: dict[object, list[Entry]] = {}
    for entry in entries:
        if (cell := True if index is None else entry.row.cells[index]) != "":
            groups.setdefault((entry.owner, entry.kind, fold(cell) if isinstance(cell, str) else cell), []).append(
                entry
            )
    return list(groups.values())


def rising(figures: Sequence[float]) -> bool:
    """Whether figures never fall, and do rise."""
    return all(a <= b for a, b in pairwise(figures)) and figures[0] < figures[-1]


def _size(entry: Entry) -> float:
    return entry.running if entry.kind is Exposure else entry.n


def undo_running_totals(body: Body, entries: list[Entry]) -> list[Entry]:
    """Entries that can be added up. Figures that may run on from row to row need the option `cumulative`."""
    header, option = body.header, body.request.options.cumulative
    _check_same_units(body, entries)
    serial = header.roles.get("serial")
    if option is False:
        return entries
    groups = grouped(entries, serial)
    series = [rows for rows in groups if len(rows) > 1 and rows[0].kind in (Trials, Exposure)]
    if option is None:
        for kind, roles in ((Trials, ("trials", "count", "successes")), (Exposure, ("exposure", "time"))):
            role = next((role for role in roles if role in header.roles), None)
            if role and (serial is None or kind is Trials):
                _check_running(body, [rows for rows in series if rows[0].kind is kind], role)
        return entries
    if serial is not None and not series:
        return entries
    if serial is None and (index := next(iter(_rigs(body, series)), None)) is not None:
        body.table.doubts.append(
            f"All rows count as one running total. If each {header.title(index)!r} has its own, also pass "
            f"columns={{'serial': {header.title(index)!r}}}; if not, columns={{{header.title(index)!r}: None}}."
        )
    marked = _marked(body)
    with_failures = not marked or not marked.isdisjoint(("failures", "successes"))
    found = [entry for rows in groups if len(rows) == 1 for entry in rows]
    for rows in (rows[:: 1 if _size(rows[0]) <= _size(rows[-1]) else -1] for rows in series):
        found.append(rows[0])
        running = with_failures and (bool(marked) or all(a.failures <= b.failures for a, b in pairwise(rows)))
        if running and not marked and "failures" in header.roles.keys() - header.stated and rows[-2].failures:
            body.table.doubts.append(
                f"The figures under {header.name('failures')!r} count as running totals too. If they are, confirm it "
                f"with columns={{'failures': {header.name('failures')!r}}}; if each row has only its own, head the "
                "column of trials or times 'Cumulative ...'."
            )
        for before, now in pairwise(rows):
            size, failures = _size(now) - _size(before), now.failures - before.failures * running
            if min(size, failures) < 0 or (now.kind is Trials and failures > size) or now.fewest is not None:
                raise body.table.error(
                    "with cumulative=True, each row must include the one before. For a running total of each rig or "
                    "unit, name that column too, as in columns={'serial': 'Rig'}.",
                    now.row.number,
                )
            step = now._replace(time=size) if now.kind is Exposure else now._replace(n=int(size))
            found.append(step._replace(failures=failures))
    if len(found) < len(entries):
        raise body.table.error(
            "cumulative=True is for trials and running times. For read-outs of single units, name the column that "
            "tells the units apart, as in columns={'serial': 'Serial'}."
        )
    body.table.notes.append("The figures are running totals, so each row added only what it has over the one before.")
    return found


def _marked(body: Body) -> set[str]:
    """The roles whose headers say that they are totals."""
    return {role for role in body.header.roles if hints(body.header.name(role)) & {"cumulative", "total"}}


def _risen(series: list[list[Entry]], sign: int) -> list[list[Entry]]:
    return [rows for rows in series if rising([sign * _size(entry) for entry in rows])]


def _rigs(body: Body, series: list[list[Entry]]) -> dict[int, list[list[Entry]]]:
    """The unread columns that sort the rows into two or more series, each with those series."""
    found = {}
    for index in body.header.unknown if series else ():
        if not hints(body.header.titles[index]) & {"period", "remark"} and not is_date(series[0][0].row.cells[index]):
            split = [own for rows in series for own in grouped(rows, index) if len(own) > 1]
            if len(split) > len(series) and sum(map(len, split)) > 0.7 * sum(map(len, series)):
                found[index] = split
    return found


def _check_running(body: Body, series: list[list[Entry]], role: str) -> None:
    """Judge rising figures by their header, and by the chance that separate rows would come in that order."""
    header, title = body.header, body.header.name(role)
    words, usual = hints(title), heading(title)
    if not series or (role in header.stated and usual and usual.role == role):
        return
    others = set().union(*(hints(header.titles[i]) for i in header.unknown))
    dated = "period" in others or any(all(is_date(row.cells[i]) for row in body.rows[:20]) for i in header.unknown)
    # The newest row may come first, and each rig may keep a total of its own.
    said = bool(words & {"cumulative", "total"})
    ways = [(own, sign) for own in (series, *(_rigs(body, series).values() if said else ())) for sign in (1, -1)]
    risen, order = [], 1
    for own, sign in ways[:: 1 if said or dated else 2]:
        varied = [rows for rows in own if len(set(map(_size, rows))) > 1]
        if (found := _risen(own, sign)) and (len(found) == len(varied) or "cumulative" in words):
            risen, order = [rows[::sign] for rows in found], sign
            break
    message = (
        f"the figures under {title!r} {'rise' if order > 0 else 'fall'} from row to row, so each may include others. "
        "If so, pass cumulative=True; if the rows are separate, pass cumulative=False."
    )
    if not risen and "cumulative" in words and (dated or role not in TIMES):
        raise body.table.error(
            "these may be running totals that start again. If so, keep only the last row of each; if the rows are "
            "separate, pass cumulative=False.",
            column=title,
        )
    odds = math.prod(math.factorial(min(len({_size(entry) for entry in rows}), 9)) for rows in risen[:20])
    # A header, or a date in each row, makes running totals likelier. But any exposure is a "total time".
    total = "total" in words and (role != "exposure" or dated)
    sure = 24 if total and odds > 2 and (dated or not others & {"batch", "design", "serial"}) else 2000
    odds *= 4 ** (dated + total)
    if role not in TIMES and not all(a.failures <= b.failures for rows in risen for a, b in pairwise(rows)):
        odds = 0
    if risen and ("cumulative" in words or odds >= sure):
        raise body.table.error(message, column=title)
    if risen and odds >= (8 if total else 24):
        body.table.doubts.append(f"The rows were added up, but {message}")


def _check_same_units(body: Body, entries: list[Entry]) -> None:
    """Refuse or doubt a table that shows the same units at one age after another."""
    roles = body.header.roles.keys() - body.header.stated
    role = min(roles & {"survivors", "successes"}, default=None)
    for rows in grouped(entries) if "failures" in body.header.roles else ():
        if len(rows) < 2 or not all(entry.time for entry in rows):
            continue
        left = [entry.n - entry.failures for entry in rows]
        dwindles = all(now.n == before for before, now in zip(left, rows[1:], strict=False)) and left[-1] > 0
        if role and dwindles and left[-1] < left[0] and "trials" not in body.header.roles:
            title = body.header.name(role)
            raise body.table.error(
                "this falls by each row's failures, so it may count the same units again in each row. List each "
                f"survivor once, at its last age. If they are different units, pass columns={{{role!r}: {title!r}}}.",
                column=title,
            )
        same = dwindles or (len(rows) > 2 and len({entry.n for entry in rows}) == 1 and min(left) > 1)
        later = all((a.time or 0) < (b.time or 0) for a, b in pairwise(rows))
        if same and later and rows[0].n > 1 and body.request.options.cumulative is None:
            body.table.doubts.append(
                f"Rows {rows[0].row.number} to {rows[-1].row.number} count as different units, but may be read-outs "
                "of the same ones. If so, list each failure and each survivor once. If not, pass cumulative=False."
            )
            return


def join_readouts(body: Body, entries: list[Entry]) -> list[Entry]:
    """One entry for each unit of the column `serial`. A failure came between its read-out and the one before."""
    running = body.request.options.cumulative and all(e.kind is Exposure or e.time is None for e in entries)
    if "serial" not in body.header.roles or running:
        return entries
    index, units, found = body.header.roles["serial"], dict[object, list[Entry]](), []
    name: object = None
    for before, entry in zip([None, *entries], entries, strict=False):
        if (cell := entry.row.cells[index]) != "":
            name = fold(text_of(cell))
        elif not body.request.options.fill_down:
            name = entry.row.number
            if before and not before.failures and (before.time or 0) < (entry.time or 0):
                message = "this is blank. If it repeats the one above, pass fill_down=True; if not, name the unit."
                raise body.table.error(message, entry.row.number, body.header.name("serial"))
        units.setdefault((entry.owner.target.name, name), []).append(entry)
    with_failures = "cumulative" in hints(body.header.name("failures")) if "failures" in body.header.roles else False
    for rows in units.values():
        rows.sort(key=lambda entry: (entry.time or 0, entry.failures))
        last = rows[-1]
        if len(rows) == 1 or last.time is None:
            found += rows
            continue
        if len({(entry.owner, entry.kind, entry.n) for entry in rows}) > 1 or last.fewest is not None:
            raise body.table.error(
                "the read-outs of one unit must be alike in all but time and result.", last.row.number
            )
        if last.kind is Exposure:
            for before, entry in pairwise(rows):
                failures = entry.failures - before.failures * with_failures
                if failures < 0:
                    raise body.table.error("a running total of failures cannot fall.", entry.row.number)
                found.append(entry._replace(time=(entry.time or 0) - (before.time or 0), failures=failures))
            found.append(rows[0])
        elif any(entry.failures for entry in rows[:-1]):
            raise body.table.error(
                "this unit failed at an earlier age. Delete its later rows; or if it was repaired, give an Exponential "
                "its running time and a count of 'failures'.",
                last.row.number,
            )
        elif last.failures and last.kind is Lifetimes and rows[-2].time != last.time:
            found.append(last._replace(after=max(last.after or 0.0, rows[-2].time or 0.0), entered=rows[0].entered))
        else:
            found.append(last._replace(entered=rows[0].entered))
    body.table.notes.append("Rows of one serial are read-outs: each unit counts once, up to its last age.")
    return found
