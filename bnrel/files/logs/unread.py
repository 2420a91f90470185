"""A reason for each column that is not read.

Its contents, helped by the words of its header, put it in one of three classes. It cannot matter, and the summary
says why. It may matter: a doubt. Or the log means something else if it is what it seems to be: an error.
"""

import re
from collections import Counter
from itertools import pairwise

from bnrel.errors import ModelError, listing
from bnrel.files.logs.body import Body, Cursor
from bnrel.files.logs.cells.figures import possible_values, split_unit
from bnrel.files.logs.cells.table import text_of
from bnrel.files.logs.cells.vocabulary import (
    MISSING,
    NO,
    UNCLEAR_ENDS,
    YES,
    fails,
    fold,
    outcome,
    survives,
    time_unit,
)  # fmt: skip
from bnrel.files.logs.columns import DOUBTED, Column, Log
from bnrel.files.logs.entries import Entry
from bnrel.files.logs.header import CONDITION
from bnrel.files.logs.repeats import grouped, rising
from bnrel.files.reading import brief
from bnrel.model.evidence import Exposure, Lifetimes, Trials

_ADD_STATUS = "If any survived, add a column 'status' that says so"
NAMES, DATES, SERIALS = "names or remarks", "dates", "serial numbers"


def account(at: Cursor, entries: list[Entry]) -> dict[int, str]:
    """Why each column that was not read is left out, by position."""
    log, header = Log(at, entries), at.header
    read = {index for role, index in header.roles.items() if role in at.used}
    idle = {index for role, index in header.roles.items() if role != "cause"}
    left = [index for index in range(len(header.titles)) if index not in read]
    columns = [Column(log, index) for index in left if index not in idle and index not in header.dropped]
    reasons = {index: "left out as asked" if index in header.dropped else "not needed for these rows" for index in left}
    _check_dates(log, [column for column in columns if column.dated])
    serials = {column for column in columns if column.is_serial and len(column.filled) == len(entries) > 1}
    for column in columns:
        checks = (check(column) for check in (_owners, _value_units, _outcomes, _readouts))
        reasons[column.index] = (
            (next(filter(None, checks), None) or _rest(column, bool(serials - {column}))) if column.filled else "empty"
        )
    _check_timeless(log)
    if DOUBTED not in reasons.values():
        _check_ties(log)
    return reasons


def _owners(column: Column) -> str | None:
    """Declared names under a header that is not a usual one."""
    log, request = column.log, column.log.body.request
    texts, targets = set(column.texts.values()), {entry.owner.target for entry in log.entries}
    parts = {fold(part) for target in targets for part in target.parts}
    if texts & parts and all(entry.failures for entry, text in column.beside(log.entries) if text in parts):
        return column.doubt("names the parts that failed.", f"Read it with {column.cure('cause')}")
    for role, names, given in (
        ("device", request.devices, request.device),
        ("profile", request.profiles, request.profile),
    ):
        declared = {text for cell, text in column.texts.items() if isinstance(cell, str) and text in names.folded}
        if role not in log.roles and len(declared) > len(texts) / 2 and declared != {fold(given or "")}:
            what = f"this column holds the names of {role}s, but its header is not a usual one."
            raise column.stop(what, f"Read it with {column.cure(role)}")
    if column.title in request.devices and fold(column.title) not in {fold(target.name) for target in targets}:
        return column.doubt("is headed by a declared name.", "For a column for each device, keep only those columns")
    return None


def _value_units(column: Column) -> str | None:
    """The units of measured values, which must not change."""
    if "value" not in column.log.roles or not re.fullmatch("units?|uom|einheit|单位", fold(column.title)):
        return None
    seen: dict[str, str] = {}
    for entry, _ in column.beside(column.log.entries):
        unit = text_of(entry.row.cells[column.index])
        if not any(map(str.isdigit, unit)) and (first := seen.setdefault(entry.owner.target.name, unit)) != unit:
            what = f"one device is measured in both {first!r} and {unit!r}."
            raise column.stop(what, "Convert the values to one unit", entry.row.number)
    return "the unit of the values" if seen else None


def _outcomes(column: Column) -> str | None:
    """Words that tell another outcome than the one that was read."""
    log, texts = column.log, set(column.texts.values())
    if column.dated or len(column.figures) > 2 or "value" in log.roles:
        return None
    coded = all(map(outcome, texts))
    unfailed = {text for text in texts if survives(text) or (coded and outcome(text) in ("passed", "censored"))}
    failed = {text for text in texts if fails(text) or (coded and outcome(text) == "failed")}
    for entry, text in column.beside(log.entries) if unfailed or failed or texts & UNCLEAR_ENDS else ():
        said = f"says {brief(text)} in row {entry.row.number}, which"
        if log.all_failed and (text in unfailed or text in UNCLEAR_ENDS):
            cure = f"To read such rows as survivors, pass {column.cure('status' if coded else 'cause')}"
            raise column.stop(f"this {said} would count as a failure.", cure if text in unfailed else _ADD_STATUS)
        if text in unfailed and text not in UNCLEAR_ENDS and entry.failures == entry.n and entry.kind is not Exposure:
            return column.doubt(f"{said} counts as a failure.", "Correct the row")
        if text in failed and not entry.failures:
            return column.doubt(f"{said} counts no failure.", "Correct the row")
    named = column.hints & {"serial", "number", "batch", "design", "period", "condition", "measure"}
    return _marks(column, texts) if log.all_failed and not coded and not named else None


def _marks(column: Column, texts: set[str]) -> str | None:
    """Codes, or words of any language, that may mark the survivors in a list of failures."""
    lives, marks = column.log.lives, {"0", "1", "x", "+", "*", *YES, *NO, *["2"] * ("status" in column.hints)}
    row_numbers = column.title == "A" and column.cells == ["0", "1"]
    if texts <= marks and len(set(column.cells)) == 2 and not row_numbers:
        cure = f"If 1 or yes is a survivor, pass {column.cure('censored')}; if a failure, {column.cure('failed')}"
        raise column.stop("this looks like a mark of survivors, yet every row would count as a failure.", cure)
    # A test that is stopped leaves its survivors at one age, the highest, whatever word marks them.
    last = max(entry.time or 0 for entry in lives)
    top = [entry.row.cells[column.index] for entry in lives if entry.time == last]
    rest = {entry.row.cells[column.index] for entry in lives if entry.time != last}
    apart = len(set(top)) == 1 and rest and top[0] not in rest and not column.figures
    if apart and len(top) > 1:
        raise column.stop(f"this sets apart the {len(top)} units of the highest age from the failures.", _ADD_STATUS)
    if apart and last == float(f"{last:.1g}") and len(column.filled) < len(lives):
        return column.doubt("sets apart the unit of the highest age, which counts as a failure.", _ADD_STATUS)
    if "status" in column.hints or (len(texts) == 2 and max(map(len, texts)) < 3 and not (column.hints or row_numbers)):
        return column.doubt("may tell of survivors, and every row counts as a failure.", _ADD_STATUS)
    return None


def _readouts(column: Column) -> str | None:
    """A name that comes again at other times, as when one unit is read out again and again."""
    log, serial, lots = column.log, column.is_serial, "batch" in column.hints
    if column.dated or "serial" in log.roles or log.body.request.options.cumulative is not None:
        return None
    if len(set(column.texts.values())) == len(log.entries) or (
        not serial and column.hints - {"batch", "label", "number"}
    ):
        return None
    # A serial number may be written only on the first row of its unit.
    name, units = "", dict[object, list[Entry]]()
    for entry, cell in zip(log.entries, column.cells, strict=True):
        name = column.texts.get(cell, name if serial else "")
        if name and name not in MISSING and entry.time and not entry.after:
            units.setdefault((entry.owner, entry.kind, name), []).append(entry)
    groups = list(units.values())
    timed = sorted((entry for rows in groups for entry in rows), key=lambda entry: entry.row.number)
    again = [rows for rows in groups if len(rows) > 1]
    if not again or len(timed) < len(log.entries) / 2:
        return None
    steps = [[(b.time or 0) - (a.time or 0) for a, b in pairwise(rows)] for rows in again]
    repeats = sum(map(len, steps))
    rises = [min(own) >= 0 and max(own) > 0 for own in steps]
    ordered = all(rises) or (repeats > 1 and all(max(own) < 0 for own in steps))
    # No read-out follows a failure, while the lives of a lot, sorted by age, mostly start with one.
    early = (entry for rows in again for entry in (rows[:-1] if all(rises) else rows[1:]))
    living = not any(entry.failures == entry.n for entry in early if entry.kind is not Exposure)
    # Units on one test are read out together.
    together = len(again) > 1 and len({entry.time for rows in again for entry in rows}) <= repeats
    first = f"{brief(text_of(again[0][0].row.cells[column.index]))} comes again in row {again[0][1].row.number}"
    cure = f"To count each unit once, pass {column.cure('serial')}"
    if serial and (living or len(groups) > 1):
        # Separate runs of one unit add up rightly only under a constant rate.
        wears = any(rows[0].kind is Lifetimes and rows[0].owner.target.kind != "Exponential" for rows in again)
        named = all(entry.row.cells[column.index] != "" for rows in again for entry in rows)
        sure = ordered and living and named and again[0][0].kind is not Trials
        likely = ordered or wears or 2 * sum(rises) > len(rises) or (living and repeats > 1 and any(map(any, steps)))
    elif living:
        sure = ordered and not lots and len(again) > 1 and (together or (repeats > 3 and not _sorted(timed)))
        likely = ordered and (together or (not lots and repeats > 1 and len(groups) + repeats > 3))
    else:
        sure, likely = False, ordered and not lots and len(again) > 2 and not _sorted(timed)
    if sure:
        raise column.stop(f"{first} at another time, so its rows may be read-outs of one unit.", cure)
    return column.doubt(f"{first}, so units may count more than once.", cure) if likely else None


def _sorted(entries: list[Entry]) -> bool:
    return rising([entry.time or 0 for entry in entries])


def _check_dates(log: Log, dated: list[Column]) -> None:
    """Refuse a start and an end where nothing else gives the time."""
    pair = [column for column in dated if ":" not in text_of(column.filled[0])[:3]]
    pair = pair if len(pair) > 1 else dated
    if log.timeless and len(pair) > 1:
        start, end = pair[0].title, pair[1].title
        raise log.body.table.error(
            f"{start!r} and {end!r} hold dates, and no column gives a time. If each unit ran from one to the other, "
            f"pass columns={{'start': {start!r}, 'end': {end!r}}}. If not, add its running time; or if each row is a "
            "whole mission, pass columns={'time': None}.",
            log.header.row.number,
        )


def _rest(column: Column, single: bool) -> str:
    """The reason for a column that tells neither whose a row is nor how it ended. `single`: each row is one unit."""
    log, words = column.log, column.hints
    for role in words & {"profile", "quality"} - log.roles:
        return column.doubt("may matter.", f"Read it with {column.cure(role)}")
    timed = "time" in words and not words & {"label", "batch"} and any(map(str.isdigit, text_of(column.filled[0])))
    if log.timeless and timed and (not column.dated or re.search("dur|dauer|hour|elapsed|run", fold(column.title))):
        raise _no_time(column)
    if log.timeless and (found := _hidden_time(column)):
        return found
    if column.dated:
        return DATES
    if "condition" in words:
        supplied = {role.removeprefix(CONDITION) for role in log.header.conditions}
        for name in sorted({own for entry in log.entries for own in entry.owner.target.conditions} - supplied):
            return column.doubt(f"all rows count as at the profile's {name}.", f"Read it with {column.cure(name)}")
        if len(column.filled) == 1:
            return "the same in every row"
        cure = "Declare the condition and its effect, or give each level a profile"
        return column.doubt("differs between rows that were added up as alike.", cure)
    labelled = words & {"serial", "number", "batch", "period", "label", "design"} and not words & {
        "count",
        "time",
        "start",
        "failures",
    }
    labelled = set() if column.says_number else labelled
    if labelled and log.sizeless and min(column.values or [0]) == 1 and max(column.values) > 3 * len(column.filled):
        return column.doubt("its figures may count the units of a row.", f"If so, pass {column.cure('count')}")
    if not column.figures or labelled:
        return SERIALS if column.is_serial and len(column.filled) == len(column.cells) else NAMES
    return _figures(column, single)


def _hidden_time(column: Column) -> str | None:
    """Lengths of trials under a header that looks like a label, where each would count as a whole mission."""
    texts = [column.texts[cell] for cell in column.filled[:200]]
    if not column.dated and all(time_unit(split_unit(text)[1]) and possible_values(text) for text in texts):
        raise _no_time(column)
    spans = any(
        re.search(r"\d ?(?:h|hrs?|hours?|mins?|minutes?|days?)\b|[-/]\d\d? (?:to|-) \d{2,4}[-/]", t) for t in texts
    )
    # A spreadsheet's dates are numbers of days since 1900.
    days = column.figures and all(40_000 < value < 55_000 for value in column.values) and not column.is_serial
    if (
        spans
        or days
        or (column.figures and re.search(r"length|period|span", fold(column.title)) and not _counts_up(column))
    ):
        return column.doubt("each trial counts as a whole mission.", f"If this is a time, pass {column.cure('time')}")
    return None


def _counts_up(column: Column) -> bool:
    return len(column.values) > 1 and all(b - a in (0, 1) for a, b in pairwise(column.values))


def _figures(column: Column, single: bool) -> str:
    """The reason for a column of figures, each of which may be a time or a count."""
    log, words, values = column.log, column.hints, column.values
    different = set(values)
    low, high, whole = min(different), max(different), all(value.is_integer() and value >= 0 for value in different)
    distinct = whole and len(different) == len(values) > 1
    numbered = (
        distinct and high - low < 2 * len(values) and (low >= 100 or (rising(values) and (low <= 1 or len(values) > 3)))
    )
    # A short run such as 1, 2 may be counts too, unless it leads the row.
    numbered &= len(values) > 3 or low >= 100 or ("count" not in words and column.index < log.header.data[0])
    leads = column.index < log.header.data[0] and values == list(range(1, len(log.entries) + 1))
    if numbered and (not words & {"time", "start"} or (leads and "time" not in words)):
        return SERIALS
    if (
        distinct
        and words == {"number"}
        and rising(values)
        and column.index < log.header.data[0]
        and high < 5 * len(values)
    ):
        return SERIALS
    codes = whole and high - low + 1 == len(different) and low <= 1
    counting = whole and log.sizeless and len(values) == len(column.cells) and not column.has_unit
    earlier = _starts_earlier(column)
    if (
        counting
        and high > 1
        and ("count" in words or low == 1 or not earlier)
        and ("count" in words or ((low == 1 or not single) and _like_counts(column, codes)))
    ):
        raise _no_count(column)
    if log.timeless and not codes and not words & {"count", "failures", "measure"}:
        if high > 4 and any(not entry.owner.target.parts for entry in log.timeless):
            raise _no_time(column)
        return column.doubt("each trial counts as a whole mission.", f"If this is a time, pass {column.cure('time')}")
    if earlier:
        cure = f"For that at the last inspection, pass {column.cure('after')}; at entry, {column.cure('entered')}"
        raise column.stop("these figures never exceed the unit's age, so they may be an earlier age of it.", cure)
    if (
        distinct
        and low >= 1000
        and len(f"{low:.0f}") == len(f"{high:.0f}")
        and any(v % 10 for v in values)
        and not words
    ):
        return SERIALS
    if (
        len(different) == 1
        and (len(values) > 1 or not high)
        and (not log.sizeless or high <= 1 or "value" in log.roles)
        and not words & {"failures", "time"}
    ):
        return "the same in every row"
    if all(
        column.figures.get(cell) in (e.n - e.failures, e.failures)
        for cell, e in zip(column.cells, log.entries, strict=True)
    ):
        return "follows from the columns that were read"
    role = "count" if whole and log.sizeless and "time" not in words else None
    cure = f"If it counts the units of a row, pass {column.cure(role)}" if role else "Name its role with columns="
    return column.doubt("its figures may matter.", cure)


def _like_counts(column: Column, codes: bool) -> bool:
    """Whether whole numbers look like numbers of units, rather than codes 1, 2, 3 or the levels of a stress."""
    entries, values = column.log.entries, column.values
    tally = Counter(values)
    if codes:
        return len(tally) > 2 and tally[1] > 0.6 * len(values)
    if max(tally) < 5 or (tally[1] < len(values) / 2 and "value" in column.log.roles):
        return False
    # Beside single shots that pass and fail, figures that hardly vary are likelier a reading than a count.
    if "status" in column.log.roles and entries[0].kind is Trials and min(tally) < max(tally) < 1.25 * min(tally):
        return False
    if all(entry.kind is Exposure for entry in entries) and "failures" in column.log.roles:
        return all(entry.failures <= value for entry, value in zip(entries, values, strict=True)) and min(tally) < 1000
    # Counts stand in for equal rows, so a log that has them repeats no row.
    rows = {(*entry[1:], *entry.row.cells) for entry in entries}
    levels = min(tally) > 1 and min(tally.values()) > 1
    return min(tally) < 100 and not levels and len(rows) == len(entries) and (len(tally) < max(len(values), 8))


def _starts_earlier(column: Column) -> bool:
    """Whether figures lie below each unit's age, and on its scale."""
    log = column.log
    role = next((role for role in ("time", "failure_time") if role in log.roles), None)
    if (
        role is None
        or {"after", "entered"} <= log.roles
        or (column.hints & {"time", "measure"} and "start" not in column.hints)
    ):
        return False
    pairs = [
        (column.figures[cell], max(possible_values(log.body.cell(entry.row, role)), default=0))
        for cell, entry in zip(column.cells, log.entries, strict=True)
        if cell in column.figures and entry.time
    ]
    if not pairs or not all(0 <= figure <= age for figure, age in pairs):
        return False
    varied = len({figure for figure, _ in pairs}) > 1 or len(pairs) < len(column.cells)
    near = [figure > max(age / 5, 3) for figure, age in pairs if figure]
    return "start" in column.hints or (varied and 2 * sum(near) > len(near))


def _no_count(column: Column) -> ModelError:
    log = column.log
    cure = f"If so, pass {column.cure('count')}"
    if "time" in log.roles and any(entry.kind is Exposure for entry in log.entries):
        time = log.header.name("time")
        cure = f"If each of them ran for {time!r}, pass columns={{'trials': {column.title!r}, 'trial_time': {time!r}}}"
    return column.stop("this may be the number of units that each row stands for.", cure)


def _no_time(column: Column) -> ModelError:
    name = column.log.timeless[0].owner.target.name
    what = f"{name!r} fails over time, and no column that was understood gives a time."
    if "start" in column.hints:
        end = next((column.log.header.title(i) for i in column.log.header.unknown if i > column.index), "End")
        ends = f"columns={{'after': {column.title!r}, 'by': {end!r}}}"
        ages = f"columns={{'entered': {column.title!r}, 'time': {end!r}}}"
        return column.stop(what, f"Name the ends of an inspection interval as in {ends}, or two ages as in {ages}")
    return column.stop(what, f"If this one does, pass {column.cure('time')}")


def _check_timeless(log: Log) -> None:
    """Refuse or doubt single units of a life model that come with no time at all."""
    entries = [entry for entry in log.timeless if not entry.owner.target.parts]
    if not entries or log.roles & {"trials", "successes", "failures"}:
        return
    names = listing(dict.fromkeys(entry.owner.target.name for entry in entries))
    message = (
        f"no column gives a time, so each row of {names} would stand for a whole mission. Add each unit's age, or "
        f"name its column, as in columns={{'time': 'Hours'}}. For whole missions, pass columns={{'time': None}}."
        f"{log.header.blame()}"
    )
    words = {fold(text_of(cell)) for cell in log.body.column("status")}
    if words & {"s", "survived", "survivor", "working", "unfailed", "not failed"}:
        raise log.body.table.error(message, log.header.row.number)
    log.body.table.doubts.append(message[0].upper() + message[1:].replace("would stand", "stands"))


def _check_ties(log: Log) -> None:
    """Doubt a list of failures that ends in several equal ages, as a test does that was stopped."""
    if not log.all_failed or "failure_time" not in log.roles - log.header.stated:
        return
    for rows in grouped(log.lives):
        ages = Counter[float]()
        for entry in rows:
            ages[entry.time or 0] += entry.n
        if (tied := ages.pop(last := max(ages))) > 2 * max(ages.values(), default=tied):
            log.body.table.doubts.append(
                f"{tied} units count as failed at {last:g}, the highest age, which looks like the end of a test. If "
                "they survived, add a column 'status'; if not, confirm it with "
                f"columns={{'failure_time': {log.header.name('failure_time')!r}}}."
            )
            return


def check_traced(body: Body, entries: list[Entry]) -> None:
    """Refuse a device column that names a part only where its system failed: that is a cause."""
    if "device" not in body.header.roles.keys() - body.header.stated or body.request.device is None:
        return
    parts = body.request.target(body.request.device).parts
    named = [entry for entry in entries if entry.owner.target.name in parts]
    if named and all(entry.failures == entry.n for entry in named):
        title = body.header.name("device")
        raise body.table.error(
            f"this names a part only where there was a failure. If {body.request.device!r} failed through that part, "
            f"pass columns={{'cause': {title!r}}}; if the part was tested alone, columns={{'device': {title!r}}}.",
            column=title,
        )
