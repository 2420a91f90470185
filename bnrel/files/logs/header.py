"""Finding the header of a log, and the role that each of its words gives a column."""

import re
from collections.abc import Container
from dataclasses import dataclass, field
from itertools import zip_longest

from bnrel.errors import ModelError, listing, suggest
from bnrel.files.logs.cells.figures import is_date, is_entry, possible_values
from bnrel.files.logs.cells.table import Cell, Row, Table, letter, text_of
from bnrel.files.logs.cells.vocabulary import (
    FLAGS,
    ROLES,
    STATED_ROLES,
    TIMES,
    Heading,
    fold,
    heading,
    hints,
    noted_unit,
    outcome,
    time_unit,
    unit_label,
)  # fmt: skip
from bnrel.files.logs.request import Request
from bnrel.files.reading import brief

_SEARCHED = 100
#: The columns that say how a test ended.
OUTCOME_ROLES = frozenset({"failures", "successes", "survivors", "status", *FLAGS})
#: A header has at least one of these.
TELLING = OUTCOME_ROLES | {"failure_time", "survivor_time", "value", "by"}
#: The columns that say whose row it is and how to take it, rather than what happened.
LABELS = ("device", "profile", "quality", "cause", "time_unit", "serial")
#: How the role of a column that supplies a condition starts.
CONDITION = "condition "
#: The role of a column that only a device's name heads, until its contents settle it.
OPEN = "entries"


@dataclass
class Header:
    """`roles` gives the position of each column that is read. `row` is the header's last row, and `top` its first."""

    row: Row
    top: int
    titles: list[str]
    roles: dict[str, int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    #: The roles that the user gave, those that the user ruled out, and those that rest on a vague word.
    stated: set[str] = field(default_factory=set)
    barred: set[str] = field(default_factory=set)
    weak: set[str] = field(default_factory=set)
    #: The columns that the user left out, or that belong to other devices.
    dropped: set[int] = field(default_factory=set)
    #: In a log with columns for each device: the one that this header is for, and its columns.
    device: str | None = None
    own: set[int] = field(default_factory=set)

    def title(self, index: int) -> str:
        """A column's header, or its letter if it has none."""
        return self.titles[index] if index < len(self.titles) and self.titles[index] else letter(index)

    def name(self, role: str) -> str:
        """The header of the column that is taken as `role`."""
        return self.title(self.roles[role])

    @property
    def conditions(self) -> list[str]:
        """The roles of the columns that supply conditions."""
        return [role for role in self.roles if role.startswith(CONDITION)]

    @property
    def data(self) -> list[int]:
        """The positions of the columns that say what happened."""
        return sorted({index for role, index in self.roles.items() if role not in (*LABELS, *self.conditions)})

    @property
    def unknown(self) -> list[int]:
        """The positions of the columns that have no role, though the user did not ask for that."""
        return [i for i in range(len(self.titles)) if i not in self.roles.values() and i not in self.dropped]

    def blame(self) -> str:
        """A sentence on the headers that were not understood, if there are any."""
        titles = [self.titles[i][:40] for i in self.unknown if self.titles[i]]
        return f" These headers were not understood: {listing(titles, 12)}." if titles else ""

    def check_telling(self, table: Table, *more: str) -> None:
        """Refuse a header under which nothing says how the tests ended."""
        if self.roles.keys() & {*TELLING, *more} and self.data:
            return
        known = [f"{self.name(role)!r} as {role}" for role in self.roles]
        headless = " If this row is data, pass header=False and name the columns by letter." * any(
            map(possible_values, self.titles)
        )
        if "cause" in self.roles:
            headless += (
                f" If {self.name('cause')!r} tells failures from survivors, pass "
                f"columns={{'cause': {self.name('cause')!r}}}."
            )
        raise table.error(
            "found no header with a column of failures, successes, results or measured values."
            f"{self.blame()}{' Understood: ' * bool(known)}{', '.join(known)}{'.' * bool(known)} Put a header such as "
            "'device,trials,failures' on top, with commas, semicolons or tabs between its cells, or say which "
            "column is which, as in columns={'failures': 'Duds'}, or columns={'failure_time': 'Hours'} where every "
            f"unit failed.{headless}",
            self.row.number,
        )


class HeaderFinder:
    """Recognises a header by the usual names, the declared ones, and the user's ``columns=``."""

    def __init__(self, request: Request) -> None:
        self.request, self.columns = request, dict(request.options.columns or {})
        self.unit = request.layout.time_unit and unit_label(request.layout.time_unit)
        for key, value in self.columns.items():
            if value is not None and not self._role(key) and not self._role(value):
                known = (*ROLES, *STATED_ROLES, *request.conditions.exact)
                raise ModelError(f"In columns=, {key!r} is not something that a column can hold. {suggest(key, known)}")

    def knows(self, text: str) -> bool:
        """Whether `text` can be a header."""
        return self._heading(text) is not None or any(
            fold(text) == fold(s or "") for pair in self.columns.items() for s in pair
        )

    def score(self, rows: list[Row]) -> tuple[int, ...]:
        """How well the best of these rows serves as a header: whether it tells of outcomes, and its number of roles.

        The number of cells breaks a tie.
        """
        if not self.request.options.header:
            return 0, 0, all(len(row.cells) > 1 for row in rows)
        scores = [(0, 0, 0)]
        for row in rows[:_SEARCHED]:
            roles = self._roles(titles := _titles(row))
            telling = bool(roles & TELLING) or (OPEN in roles and len(self._owned(titles)) > 1)
            scores.append((telling, len(roles), len(row.cells)))
        return max(scores)

    def is_log(self, rows: list[Row]) -> bool:
        """Whether these rows have a header."""
        return bool(self.score(rows)[0])

    def find(self, table: Table) -> list[Header]:
        """The first row that is clearly a header; where each device has its own columns, one header for each."""
        if not table.rows:
            raise table.error("it holds no rows.")
        if not self.request.options.header:
            header = self._header(table, Row(0, []), 0, [""] * max(len(row.cells) for row in table.rows))
            if not header.roles.keys() & {*TELLING, "cause"} or not header.data:
                raise table.error(
                    "without a header, say by letter what each column holds, as in columns={'time': 'A', 'status': "
                    "'B'}, or columns={'failure_time': 'A'} where every unit failed."
                )
            return [header]
        rows = table.rows[: 1 if table.headed else _SEARCHED]
        place = max(range(len(rows)), key=lambda i: self._merit(rows[i], table.rows[i + 1 : i + 2]))
        row, top, titles = self._lines(table.rows, place)
        headers = self._wide(table, row, top, titles) or [self._header(table, row, top, titles)]
        for header in headers:
            header.check_telling(table, "cause", OPEN)
            _check_not_data(table, header)
        return headers

    def _role(self, text: str) -> str | None:
        """The role that the user means, by its own name or by a usual header."""
        if (text in ROLES or text in STATED_ROLES) and text not in self.request.conditions.exact:
            return text
        found = self._heading(text)
        return found and found.role

    def _heading(self, text: str) -> Heading | None:
        """The meaning of a header cell in this network, whose conditions and unit of time are words too."""
        conditions, found = self.request.conditions, heading(text)
        if not (conditions.exact or self.unit):
            return found
        bare = re.sub(r" ?[(\[].*[)\]]$", "", fold(text))
        if bare in conditions:
            return Heading(CONDITION + conditions.find(text if text in conditions else bare))
        if found is None and self.unit and self.unit in (noted_unit(text), unit_label(text)):
            named = Heading("time", weak=True) if unit_label(text) == self.unit else heading(bare)
            return named._replace(unit=self.unit) if named and named.role in TIMES else None
        return found

    def _roles(self, titles: list[str]) -> set[str]:
        """The roles that these titles give, counting those that follow a device's name."""
        roles = {meaning.role for meaning in self._meanings(titles)[0].values()}
        if self.request.device is None and "device" not in roles and (owned := self._owned(titles)):
            roles |= {found.role if (found := heading(rest)) else OPEN for _, rest in owned.values()}
        return roles

    def _merit(self, row: Row, following: list[Row]) -> tuple[int, ...]:
        """A line such as "Result, PASS" above the header also has known words, but no data under them."""
        titles = _titles(row)
        roles, known = self._roles(titles), {*self._meanings(titles)[0], *self._owned(titles)}
        if _has_figures(titles, known):
            roles = set() if all(is_entry(titles[i]) for i in known) and not self.columns else roles - {OPEN}
        elif OPEN in roles and len(self._owned(titles)) > 1:
            roles |= {"status"}
        below = [cell for other in following for i, cell in enumerate(other.cells) if i in known]
        sure = len(roles) > 2 or "device" in roles or any(map(is_entry, below))
        width = sum(cell != "" for cell in row.cells) if len(roles) < 2 else 0
        return min(len(roles), 2), bool(roles & TELLING), sure, width

    def _lines(self, rows: list[Row], place: int) -> tuple[Row, int, list[str]]:
        """The last row, the first row's number and the titles of the header at `place`, which may have two lines."""
        single = _titles(rows[place])
        for first in (place, place - 1):
            if first < 0 or first + 1 == len(rows) or rows[first + 1].number > rows[first].number + 1:
                continue
            top, bottom = _titles(rows[first]), _titles(rows[first + 1])
            if any(possible_values(text) or is_date(text) for text in (*top, *bottom)):
                continue
            joined, units = self._joined(top, bottom), _is_units_line(top, bottom)
            if first == place and not units and self._starts_data(top, bottom):
                continue
            roles, before = self._roles(joined), self._roles(single)
            marked = any("cumulative" in hints(text) for text in top) or len(self._owned(joined)) > 1
            if units or (len(roles) >= len(before) and (roles != before or (marked and first < place))):
                return rows[first + 1], rows[first].number, joined
        return rows[place], rows[place].number, single

    def _starts_data(self, top: list[str], bottom: list[str]) -> bool:
        """Whether the row under a header is its first row of data."""
        roles = {i: meaning.role for i, meaning in self._meanings(top)[0].items()}
        below = dict(enumerate(bottom))
        for i in (i for i, role in roles.items() if role == "device" and self.request.device is None):
            return below.get(i, "") not in ("", top[i])
        words = [bottom[i] for i in self._meanings(bottom)[0]]
        return any(is_entry(below.get(i, "")) for i in roles) or (bool(words) and all(map(is_entry, words)))

    def _joined(self, top: list[str], bottom: list[str]) -> list[str]:
        """One title from two lines. A word above several columns, such as a device's name, reaches to the right."""
        titles, over = [], ""
        for upper, lower in zip_longest(top, bottom, fillvalue=""):
            over, note = upper or over, lower.strip("()[]（）")
            both, noted = f"{over} {lower}", f"{upper} ({note})"
            adds = self.knows(both) and (self._heading(both) != self._heading(over) or not self.knows(lower))
            if lower in ("", "-", upper):
                titles.append(upper)
            elif upper and self._heading(noted) and (note != lower or time_unit(note)):
                titles.append(noted)
            elif over and (adds or (over in self.request.devices and self.request.device is None)):
                titles.append(both)
            else:
                titles.append(lower if not upper or (self.knows(lower) and note == lower) else noted)
        return titles

    def _owned(self, titles: list[str]) -> dict[int, tuple[str, str]]:
        """The titles that start or end with a declared name: that name, and the rest of the title."""
        devices, found = self.request.devices, {}
        for i, text in enumerate(titles):
            if len(text) > 100 or (heading(text) and text not in devices):
                continue
            cuts = [(text[: gap.start()], text[gap.end() :]) for gap in re.finditer(r"[ _:/.,-]+", text)]
            for name, rest in [(text, ""), *reversed(cuts), *((end.strip("()"), start) for start, end in cuts)]:
                if name in devices and (not rest or heading(rest) or re.fullmatch(r"[(\[][^,;]*[)\]]", rest)):
                    found[i] = (name, rest)
                    break
        return found

    def _wide(self, table: Table, row: Row, top: int, titles: list[str]) -> list[Header]:
        """A header for each device that has columns of its own, unless the rows say whose they are."""
        owned = {i: (self.request.devices.find(name), rest) for i, (name, rest) in self._owned(titles).items()}
        meanings = [meaning for i, meaning in self._meanings(titles)[0].items() if i not in owned]
        named = any(meaning.role == "device" and not meaning.weak for meaning in meanings)
        if named or {meaning.role for meaning in meanings} & TELLING or _has_figures(titles, owned):
            return []
        headers, every = [], next((self._role(key) for key, title in self.columns.items() if title == "*"), None)
        for device in dict.fromkeys(name for name, _ in owned.values()):
            own = {i: heading(rest) or Heading(every or OPEN) for i, (name, rest) in owned.items() if name == device}
            header = self._header(table, row, top, titles, own, owned.keys() - own.keys())
            header.device, header.own = device, own.keys() - header.dropped
            header.stated |= {every} if every else set()
            headers += [header] * bool(header.own)
        return headers

    def _meanings(self, titles: list[str]) -> tuple[dict[int, Heading], dict[int, str | None], list[str]]:
        """The meaning of each title; the roles that the user gave, by position; and the user's headers not found."""
        folded = [fold(title or letter(i)) for i, title in enumerate(titles)]
        stated: dict[int, str | None] = {}
        missing, barred = [], set()
        for key, value in self.columns.items():
            # Each pair is role: header, or the other way round where only that fits.
            role, title = self._role(key), value
            if value is None:
                role, title = None, key
            elif role is None or (fold(value) not in folded and fold(key) in folded and self._role(value)):
                role, title = self._role(value), key
            places = [i for i, text in enumerate(folded) if text == fold(title or "")]
            stated.update(dict.fromkeys([i for i in places if titles[i]] or places, role))
            if value is None and not places and self._role(key):
                barred.add(self._role(key))
            elif not places and title != "*":
                missing.append(title or "")
        meanings = {}
        for i, text in enumerate(titles):
            usual = self._heading(text)
            if given := stated.get(i):
                meanings[i] = Heading(given, unit=usual.unit if usual else None)
            elif usual and usual.role in barred:
                stated[i] = None
            elif usual and i not in stated and usual.role not in stated.values():
                meanings[i] = usual
        return meanings, stated, missing

    def _header(
        self,
        table: Table,
        row: Row,
        top: int,
        titles: list[str],
        own: dict[int, Heading] | None = None,
        others: set[int] | None = None,
    ) -> Header:
        """The header with these titles. `own` and `others` are the columns of one device and of the rest."""
        meanings, stated, missing = self._meanings(titles)
        if missing:
            known = (title or letter(i) for i, title in enumerate(titles))
            raise table.error(
                f"columns= names {missing[0]!r}, which is not in this header. {suggest(missing[0], known)}", row.number
            )
        header = Header(row, top, list(titles), stated={role for role in stated.values() if role})
        header.dropped = {i for i, role in stated.items() if role is None} | (others or set())
        header.barred = {self._role(key) or key for key, title in self.columns.items() if title is None}
        while any(titles) and not header.titles[-1] and len(header.titles) - 1 not in stated:
            header.titles.pop()
        meanings |= {i: meaning for i, meaning in (own or {}).items() if i not in stated}
        meanings = {i: meaning for i, meaning in meanings.items() if i not in header.dropped}
        for role in dict.fromkeys(meaning.role for meaning in meanings.values()):
            rivals = [i for i, meaning in meanings.items() if meaning.role == role]
            strong = [i for i in rivals if not meanings[i].weak]
            if role == "device" and (own or self.request.device is not None) and not strong:
                continue
            # Of several times, take that in the network's unit; and weeks or months are likelier calendar time.
            fitting = [i for i in rivals if self.unit and meanings[i].unit == self.unit]
            fine = [i for i in rivals if meanings[i].unit not in ("weeks", "months")]
            first, *rest = strong or fitting or fine or rivals
            if rest and role != "cause" and (strong or role not in ("after", "by")):
                cure = f"Choose one, as in columns={{{role.removeprefix(CONDITION)!r}: {titles[first]!r}}}."
                same = fold(titles[first]) == fold(titles[rest[0]])
                raise table.error(
                    f"both {brief(titles[first])} and {brief(titles[rest[0]])} could be the {role} column. "
                    + ("Rename one, or put the two tables in separate files." if same else cure),
                    row.number,
                )
            header.roles[role] = first
            header.weak |= set() if strong else {role}
            noted = noted_unit(titles[first]) if role in (*TIMES, OPEN) and titles[first] else None
            if unit := meanings[first].unit or (noted if role in header.stated or own else None):
                header.units[role] = unit
        return header


def _titles(row: Row) -> list[str]:
    return [" ".join(text_of(cell).split()) for cell in row.cells]


def _has_figures(titles: list[str], known: Container[int]) -> bool:
    return any(possible_values(title) for i, title in enumerate(titles) if i not in known)


def _is_units_line(top: list[str], bottom: list[str]) -> bool:
    """Whether a line gives only the units of the titles above it."""
    pairs = [(upper, lower) for upper, lower in zip(top, bottom, strict=False) if lower not in ("", upper)]
    bracketed = [re.fullmatch(r"[(\[（].*[)\]）]", lower) or lower in ("-", "pcs", "次") for _, lower in pairs]
    timed = any(time_unit(lower) and (found := heading(upper)) and found.role in TIMES for upper, lower in pairs)
    return bool(pairs) and (all(bracketed) or (timed and not any(outcome(w) for _, w in pairs if not time_unit(w))))


def _check_not_data(table: Table, header: Header) -> None:
    """Refuse a header that is the first row of a log without one."""
    titles = [header.titles[i] for i in header.data if header.titles[i] and i not in header.own]
    if not titles or (table.headed and header.titles == [str(i) for i in range(len(header.titles))]):
        return
    row = next((row for row in table.rows if row.number > header.row.number), header.row)
    below: list[Cell] = [cell for i, cell in enumerate(row.cells) if i in header.data]
    like_data = any(map(possible_values, titles)) or any(outcome(text_of(cell)) for cell in below)
    if like_data and all(map(is_entry, titles)):
        cure = "read the file again with pandas' header=None" if table.headed else "pass header=False"
        raise table.error(
            f"found no header: {listing(titles)} looks like data, which would be lost. For a log without a header, "
            f"{cure} and name the columns by letter, as in columns={{'time': 'A', 'status': 'B'}}.",
            header.row.number,
        )
