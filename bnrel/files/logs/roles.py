"""The roles that only the contents of a column can settle."""

import re

from bnrel.errors import listing
from bnrel.files.logs.body import Body
from bnrel.files.logs.cells.figures import is_date, possible_values
from bnrel.files.logs.cells.table import Cell, text_of
from bnrel.files.logs.cells.vocabulary import (
    FLAGS,
    LIFE_OUTCOMES,
    NO,
    OPEN_END,
    TIMES,
    UNCLEAR_ENDS,
    YES,
    fold,
    hints,
    outcome,
    survives,
    time_unit,
)  # fmt: skip
from bnrel.files.logs.header import CONDITION, OPEN, OUTCOME_ROLES
from bnrel.files.logs.request import Target
from bnrel.model.evidence import Lifetimes, Measurements

_UNIT_WORDS = re.compile(r"\bunits?\b|\buom\b|einheit|unité|unidad|单位|単位")
#: What else the header of a column of units may say, if they are those of the times.
_TIME_WORDS = re.compile(r"time|of|measure\w*|zeit|temps|tiempo|de|时间|時間|[\W_]")


def settle_columns(body: Body) -> None:
    """Decide which columns hold data, before rows are sorted out by them. `body.rows` are all rows so far."""
    for settle in (_unit_column, _interval, _dates, _own_column):
        settle(body)
    roles = body.header.roles
    # A failure mode tells of survivors only where nothing else does, and only if it has a word for them.
    modes = () if roles.keys() & OUTCOME_ROLES else _texts(body.column("cause")) - UNCLEAR_ENDS
    if any(survives(text, plainly=True) and text not in body.request.devices for text in modes):
        body.header.stated.add("cause")
    body.header.check_telling(body.table, *body.header.stated & {"cause"})


def settle_rows(body: Body) -> None:
    """Decide what only the rows of data show, once totals are gone."""
    header, roles = body.header, body.header.roles
    lives = "status" in roles or bool(roles.keys() & FLAGS.keys() and roles.keys() & set(TIMES))
    named_n = "trials" in roles and "trials" not in header.stated and fold(header.name("trials")) == "n"
    if named_n and lives and "count" not in roles:
        roles["count"] = roles.pop("trials")
    _flags(body)
    _two_lists(body)
    _temperatures(body)


def _texts(cells: list[Cell]) -> set[str]:
    return {fold(text_of(cell)) for cell in set(cells)}


def _targets(body: Body) -> list[Target]:
    """Those that the log names, as far as it names them rightly."""
    request = body.request
    texts = _texts(body.column("device")) or {fold(body.header.device or request.device or body.table.sheet or "")}
    names = (name for text in texts for name in request.devices.folded.get(text, ()))
    return [request.target(name) for name in names if request.layout.kind(name) in ("device", "system")]


def _unit_column(body: Body) -> None:
    """Find a column of units of time, under any header. One unknown spelling in it does not hide it."""
    header, roles = body.header, body.header.roles
    if roles.keys().isdisjoint(TIMES):
        roles.pop("time_unit", None)
        return
    vague = {roles[role]: role for role in ("device", "count") if role in roles and role not in header.stated}
    for index in () if "time_unit" in roles or "time_unit" in header.barred else (*header.unknown, *vague):
        if len(different := set(body.cells(index))) > 50:
            continue
        title, texts = header.title(index), _texts(list(different))
        known = {text for text in texts if time_unit(text) and (len(text) > 1 or text in "hч天秒")}
        letters = all(len(text) == 1 and text.isascii() for text in texts)
        if not texts or hints(title) & {"batch", "period"} or (letters and not all(map(time_unit, texts))):
            continue
        if any(text in body.request.devices or text[:1].isdigit() for text in texts):
            continue
        rest, headed = _UNIT_WORDS.subn("", fold(header.titles[index]))
        timed = [role for role in TIMES if role in roles]
        follows = any(roles[role] == index - 1 for role in timed)
        ours = not _TIME_WORDS.sub("", rest) or any(rest.strip(" _-") in fold(header.name(role)) for role in timed)
        bare = any(role not in header.units for role in timed)
        # Right after times that lack a unit, plain words under "Unit" are units even if none is known.
        words = bare and follows and len(texts) < 4 and all(re.fullmatch(r"\D{2,}", text) for text in texts)
        if not ((headed and (words or any(map(time_unit, texts)))) or 2 * len(known) >= len(texts)):
            continue
        if ours or follows:
            roles.pop(vague.get(index, ""), None)
            roles["time_unit"] = index
            return
        if bare and not letters and not (headed and rest.strip(" _-") in map(fold, header.titles)):
            raise body.table.error(
                f"this holds units of time. If they are those of {header.name(timed[0])!r}, pass "
                f"columns={{'time_unit': {title!r}}}; if not, columns={{{title!r}: None}}.",
                column=title,
            )


def _interval(body: Body) -> None:
    """Keep the ends of an interval where they are that: words such as "start" and "by" mean many things."""
    header, roles = body.header, body.header.roles
    ends = {"after", "by"} & roles.keys()
    if not ends or header.stated & ends:
        return
    cells = {role: _texts(body.column(role)) for role in ends}
    figures = all(not is_date(text) for texts in cells.values() for text in texts)
    aged = bool(roles.keys() & {"time", "failure_time"})
    if ends == {"after"}:
        keep = figures and aged and "after" not in header.weak and "start" in hints(header.name("after"))
    elif len(ends) == 2 and header.weak & ends:
        # Start and End may also be readings of an hour meter, or the ages at entry and exit.
        said = {LIFE_OUTCOMES.get(text) or outcome(text) for text in _texts(body.column("status"))}
        blanks = ((body.cell(row, "after") == "") != (body.cell(row, "by") == "") for row in body.rows)
        is_open = any(texts & OPEN_END for texts in cells.values()) or any(blanks)
        plain = roles.keys().isdisjoint(OUTCOME_ROLES) and is_open
        keep = figures and not aged and (plain or bool(said & {"left", "interval"}) or _is_lower(header.name("after")))
    else:
        keep = len(ends) == 2
    for role in () if keep and ("value" not in roles or not header.weak & ends) else ends:
        del roles[role]


def _is_lower(title: str) -> bool:
    return fold(title).startswith("lower")


def _dates(body: Body) -> None:
    """With a start and an end, the time between them is the time."""
    header, roles = body.header, body.header.roles
    if ("start" in roles) != ("end" in roles):
        raise body.table.error("ages come from two columns of dates, as in columns={'start': 'In', 'end': 'Out'}.")
    if "start" in roles:
        roles["time"] = roles["end"]
        header.units.pop("time", None)


def _own_column(body: Body) -> None:
    """Say what stands under a bare device's name: results, measured values, or ages at failure."""
    header, roles = body.header, body.header.roles
    if OPEN not in roles:
        return
    title, texts = header.name(OPEN), _texts(body.column(OPEN))
    accepts, alone = body.request.target(header.device or "").accepts, header.data == [roles[OPEN]]
    if not any(map(possible_values, texts)):
        role = "status"
    elif Measurements in accepts:
        role = "value"
    elif Lifetimes in accepts and alone and not texts & {"0", "1"}:
        role = "failure_time"
        doubt = (
            "Every figure under a device's name was read as an age at failure. Confirm that with "
            "columns={'failure_time': '*'}; survivors need a column of their own, such as 'pump status'."
        )
        body.table.doubts.append(doubt)
    else:
        raise body.table.error(
            "the header does not say what these figures are. Say it for the columns of all devices, as in "
            "columns={'failures': '*'}, or 'successes', or 'failed' where 1 is a failure.",
            column=title,
        )
    roles[role] = roles.pop(OPEN)
    if OPEN in header.units:
        header.units[role] = header.units.pop(OPEN)


def _flags(body: Body) -> None:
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


def _two_lists(body: Body) -> None:
    """Refuse failures and survivors of a life model, without a time, that may be ages rather than counts."""
    header, roles = body.header, body.header.roles
    other = next((role for role in ("survivors", "successes") if role in roles), None)
    if other and "failure_time" in roles and not roles.keys() & {"failures", "trials", "count", "time"}:
        cure = f"columns={{'survivor_time': {header.name(other)!r}}}"
        raise body.table.error(
            f"if these are ages, pass {cure}; if counts, add the 'failures'.", column=header.name(other)
        )
    if not other or roles.keys() & {"trials", "count", *TIMES} or header.stated & {"failures", other}:
        return
    figures = [max(possible_values(cell), default=0) for cell in body.column("failures")]
    counts = not figures or min(figures) == 0 or (max(figures) < 10 and len(figures) == len(body.column(other)) == 1)
    trial_words = other == "successes" and "surviv" not in fold(header.name(other))
    if not (counts or trial_words) and any(Lifetimes in target.accepts for target in _targets(body)):
        failures, survivors = header.name("failures"), header.name(other)
        raise body.table.error(
            f"{failures!r} and {survivors!r} may be two lists of ages, or counts of whole missions. For ages, pass "
            f"columns={{'failure_time': {failures!r}, 'survivor_time': {survivors!r}}}; for counts, "
            f"columns={{'failures': {failures!r}, 'successes': {survivors!r}}}.",
            header.row.number,
        )


def _temperatures(body: Body) -> None:
    """Refuse a temperature whose header names another scale than its law's."""
    layout = body.request.layout
    for role in body.header.conditions:
        title = body.header.name(role)
        found = re.search(r"(?:[(\[°]|deg)(?:°|deg)? ?([ckf])\b|\b(c(?=elsius)|k(?=elvin)|f(?=ahrenheit))", fold(title))
        found = found or re.search(r"(?:[a-z_ ]([CKF])|[_ ]([ckf]))$", title)
        # The scale may also have a column of its own, right after the figures.
        after = body.header.roles[role] + 1
        beside = (
            {text.removeprefix("deg").strip("° ") for text in _texts(body.cells(after))}
            if after in body.header.unknown
            else set()
        )
        scales = {found[1] or found[2]} if found else beside if beside <= {"c", "k", "f"} else set()
        laws = (law for name in layout.names("device") for law in layout.effects(name).values())
        units = {getattr(law, "unit", None) for law in laws if law.condition == role.removeprefix(CONDITION)} - {None}
        if any(units - {scale.upper()} for scale in scales):
            raise body.table.error(
                f"the effect takes this temperature in {listing(units)}. Convert it, or change unit= of br.Arrhenius.",
                column=title,
            )
