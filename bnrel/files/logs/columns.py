"""What only the whole of a column shows: whether it holds flags or counts, and whether it is safe to ignore."""

import re
from itertools import pairwise

from bnrel.errors import listing
from bnrel.files.logs.body import Body
from bnrel.files.logs.figures import possible_values
from bnrel.files.logs.table import text_of
from bnrel.files.logs.vocabulary import CUMULATIVE, FLAGS, HINTS, NO, TIME_UNITS, TIMES, YES, fold, outcome

_SERIAL = re.compile(r"\b(no|nr|id|sn|s/n|serial|index|lot|batch|date)\b|#|号|^(trial|test|run|unit|sample)$")


def settle_flags(body: Body) -> None:
    """Take a column such as "failed" as counts where it cannot be one of flags."""
    header = body.header
    roles = header.roles
    texts = {role: set(map(text_of, body.column(role))) for role in FLAGS if role in roles}
    numeric = [role for role, found in texts.items() if not any(fold(text) in YES | NO for text in found)]
    large = [role for role in numeric if any(v > 1 for text in texts[role] for v in possible_values(text))]
    counted = (
        roles.keys() & {"trials", "exposure", "failures", "successes", "survivors"}
        or (len(numeric) > 1 and (large or "count" not in roles))
        or set(large) - header.stated - {"censored"}
    )
    for role in numeric if counted else ():
        if FLAGS[role] in roles:
            raise body.table.error(
                f"both {header.name(role)!r} and {header.name(FLAGS[role])!r} could be the {FLAGS[role]} column. "
                f"Leave one out, as in columns={{{header.name(role)!r}: None}}.",
                header.row.number,
            )
        roles[FLAGS[role]] = roles.pop(role)


def check_ignored(body: Body, device: str | None, profile: str | None) -> None:
    """Refuse, or doubt, a column that is not read but seems to matter. `device` and `profile` are the defaults."""
    table, header = body.table, body.header
    for index in header.unknown:
        title = header.title(index)
        texts = {fold(cell) for row in body.rows if isinstance(cell := row.cells[index], str) and cell}
        leave = f"leave it out with columns={{{title!r}: None}}"
        for role, names, given in (("device", body.devices, device), ("profile", body.profiles, profile)):
            declared = texts & names.folded.keys()
            if role not in header.roles and len(declared) > len(texts) / 2 and declared != {fold(given or "")}:
                raise table.error(
                    f"this column holds the names of {role}s, but its header is not a usual one. "
                    f"Read it with columns={{{role!r}: {title!r}}}, or {leave}.",
                    column=title,
                )
        if texts and texts <= TIME_UNITS.keys() and header.roles.keys() & set(TIMES):
            if len({TIME_UNITS[text] for text in texts}) > 1:
                raise table.error(
                    f"the times are in different units: {listing(sorted(texts))}. Convert them to the unit of the "
                    f"network; if this column is not about them, {leave}.",
                    column=title,
                )
        elif "value" in header.roles and re.fullmatch("units?|单位", fold(title)):
            _check_one_unit(body, index)
        elif likely := _hint(body, title, texts):
            table.doubts.append(
                f"The column {title!r} was ignored, but may matter. Read it, as in columns={{{likely!r}: {title!r}}}, "
                f"or {leave}."
            )


def _check_one_unit(body: Body, index: int) -> None:
    seen: dict[str, str] = {}
    for row in body.rows:
        unit = text_of(row.cells[index])
        if unit and not any(map(str.isdigit, unit)):
            first = seen.setdefault(fold(text_of(body.cell(row, "device"))), unit)
            if first != unit:
                title = body.header.title(index)
                raise body.table.error(
                    f"one device is measured in both {first!r} and {unit!r}. Convert the values to one unit; "
                    f"if these are not units of measurement, pass columns={{{title!r}: None}}.",
                    row.number,
                    title,
                )


def _hint(body: Body, title: str, texts: set[str]) -> str | None:
    roles = body.header.roles.keys()
    words = re.sub(r"[\W_]+", " ", fold(title))
    outcomes = bool(roles & {"status", "failures", "successes", "survivors", *FLAGS})
    needed = {
        "count": not roles & {"count", "trials"},
        "failures": not outcomes and "value" not in roles,
        "status": not outcomes and "value" not in roles,
    }
    if needed["status"] and "by" not in roles and texts and all(outcome(text) for text in texts):
        return "status"
    return next(
        (role for role, hint in HINTS.items() if needed.get(role, role not in roles) and hint.search(words)), None
    )


def check_untimed(body: Body, name: str) -> None:
    """Doubt an ignored column of figures, where the trials of `name` were taken to last the profile's time."""
    header = body.header
    for index in header.unknown if header.roles.keys().isdisjoint(TIMES) else ():
        title = header.title(index)
        if header.titles[index] and not _SERIAL.search(fold(title)) and possible_values(body.rows[0].cells[index]):
            body.table.doubts.append(
                f"Each trial of {name!r} counts as a whole mission, since no column gives a time. If {title!r} does, "
                f"pass columns={{'time': {title!r}}}; if not, leave it out with columns={{{title!r}: None}}."
            )
            return


def check_running(body: Body, owners: list[object]) -> None:
    """Refuse figures that run on from row to row, and so must not be added up. `owners` says whose each row is."""
    header = body.header
    roles = header.roles.keys() - header.stated

    def series(*wanted: str) -> list[list[list[float]]]:
        found: dict[object, list[list[float]]] = {}
        for owner, row in zip(owners, body.rows, strict=True):
            if all(values := [possible_values(body.cell(row, role)) for role in wanted]):
                found.setdefault(owner, []).append([max(options) for options in values])
        return [rows for rows in found.values() if len(rows) > 1]

    if "exposure" in roles and CUMULATIVE.search(fold(title := header.name("exposure"))):
        rising = any(all(a <= b for a, b in pairwise(rows)) for rows in series("exposure"))
        if rising:
            raise body.table.error(
                "these times rise from row to row, so each may include those before it. If so, keep one row with the "
                f"last time and all the failures. If they are separate, pass columns={{'exposure': {title!r}}}.",
                column=title,
            )
    if "failures" not in header.roles or "trials" in header.roles or header.roles.keys().isdisjoint(TIMES):
        return
    for role in sorted(roles & {"survivors", "successes"}):
        if any(_dwindles(rows) for rows in series(role, "failures")):
            title = header.name(role)
            raise body.table.error(
                "this falls by each row's failures, so it may count the same units again in each row. List each "
                f"survivor once, at its last age. If they are different units, pass columns={{{role!r}: {title!r}}}.",
                column=title,
            )


def _dwindles(rows: list[list[float]]) -> bool:
    """Whether, in rows of (survivors, failures), the survivors are those of the row before less the failures."""
    return (
        rows[-1][0] > 0
        and all(now[0] == before[0] - now[1] for before, now in pairwise(rows))
        and (rows[-1][0] < rows[0][0])
    )
