"""Finding the header of a log, and what each column is taken as."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bnrel.errors import ModelError, listing, suggest
from bnrel.files.logs.figures import possible_values
from bnrel.files.logs.table import Cell, Row, Table, letter, text_of
from bnrel.files.logs.vocabulary import FLAGS, NO, ROLES, TIME_UNITS, TIMES, YES, Heading, fold, heading, outcome
from bnrel.files.reading import brief

_SEARCHED = 100
#: A header has at least one of these.
_TELLING = {"failures", "successes", "survivors", "status", "failure_time", "value", "by", *FLAGS}
#: The columns that say whose row it is and how much it counts, rather than what happened.
LABELS = ("device", "profile", "quality")


@dataclass
class Header:
    """`roles` gives the position of each column that is read. `stated` are the roles that the user gave."""

    row: Row
    titles: list[str]
    roles: dict[str, int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    stated: set[str] = field(default_factory=set)
    dropped: set[int] = field(default_factory=set)

    def title(self, index: int) -> str:
        """A column's header, or its letter if it has none."""
        return self.titles[index] if index < len(self.titles) and self.titles[index] else letter(index)

    def name(self, role: str) -> str:
        """The header of the column that is taken as `role`."""
        return self.title(self.roles[role])

    @property
    def data(self) -> list[int]:
        """The positions of the columns that say what happened."""
        return sorted(index for role, index in self.roles.items() if role not in LABELS)

    @property
    def unknown(self) -> list[int]:
        """The positions of the columns that are not read, though the user did not ask for that."""
        return [i for i in range(len(self.titles)) if i not in self.roles.values() and i not in self.dropped]


class HeaderFinder:
    """Recognises a header by the usual names, and by the user's ``columns=``."""

    def __init__(self, columns: Mapping[str, str | None] | None, one_device: bool) -> None:
        columns = {} if columns is None else columns
        if not isinstance(columns, Mapping) or not all(
            isinstance(key, str) and isinstance(value, str | None) for key, value in columns.items()
        ):
            raise ModelError(f"columns= says which header holds what, as in {{'trials': 'Shots'}}; got {columns!r}.")
        self.columns, self.one_device = dict(columns), one_device
        for key, value in self.columns.items():
            if value is not None and not _role(key) and not _role(value):
                raise ModelError(f"In columns=, {key!r} is not something that a column can hold. {suggest(key, ROLES)}")

    def knows(self, text: str) -> bool:
        """Whether `text` can be a header."""
        return heading(text) is not None or any(
            fold(text) == fold(s or "") for pair in self.columns.items() for s in pair
        )

    def score(self, rows: list[Row]) -> tuple[int, ...]:
        """How well the best of these rows serves as a header: whether it tells of outcomes, and its number of roles.

        Where no role is found, the number of cells breaks the tie.
        """
        scores = [(0, 0, 0)]
        for row in rows[:_SEARCHED]:
            roles = {meaning.role for meaning in self._meanings(row.cells)[0].values()}
            scores.append((bool(roles & _TELLING), len(roles), 0 if roles else len(row.cells)))
        return max(scores)

    def is_log(self, rows: list[Row]) -> bool:
        """Whether these rows have a header."""
        return bool(self.score(rows)[0])

    def find(self, table: Table) -> Header:
        """The first row that is clearly a header."""
        if not table.rows:
            raise table.error("it holds no rows.")

        rows = table.rows[:_SEARCHED]
        row = rows[max(range(len(rows)), key=lambda i: self._merit(rows[i], rows[i + 1 : i + 2]))]
        header = self._header(table, row)
        if not header.roles.keys() & _TELLING:
            raise table.error(
                "found no header with a column of failures, successes, results or measured values. The likeliest row "
                f"has {listing(title[:40] for title in header.titles if title)}. Put a header such as "
                "'device,trials,failures' on top, with commas, semicolons or tabs between its cells, or say which "
                "column is which, as in columns={'failures': 'Duds'}, or columns={'failure_time': 'Hours'} where every "
                "unit failed.",
                row.number,
            )
        return header

    def _merit(self, row: Row, following: list[Row]) -> tuple[int, ...]:
        """A line such as "Result, PASS" above the header also has known words, but no data under them."""
        meanings = self._meanings(row.cells)[0]
        roles = {meaning.role for meaning in meanings.values()}
        below = [cell for other in following for i, cell in enumerate(other.cells) if i in meanings]
        sure = len(roles) > 2 or "device" in roles or any(map(is_entry, below))
        width = sum(cell != "" for cell in row.cells) if len(roles) < 2 else 0
        return min(len(roles), 2), bool(roles & _TELLING), sure, width

    def _meanings(self, cells: list[Cell]) -> tuple[dict[int, Heading], dict[int, str | None], list[str]]:
        """The meaning of each cell; the roles that the user gave, by position; and the user's headers not found."""
        titles = [text_of(cell) for cell in cells]
        folded = [fold(title) for title in titles]
        stated: dict[int, str | None] = {}
        missing, barred = [], set()
        for key, value in self.columns.items():
            # Each pair is role: header, or the other way round where only that fits.
            role, title = _role(key), value
            if value is None:
                role, title = None, key
            elif role is None or (fold(value) not in folded and fold(key) in folded and _role(value)):
                role, title = _role(value), key
            places = [i for i, text in enumerate(folded) if text == fold(title or "")]
            stated.update(dict.fromkeys(places, role))
            if value is None and not places and _role(key):
                barred.add(_role(key))
            elif not places:
                missing.append(title or "")
        meanings = {}
        for i, text in enumerate(titles):
            usual = heading(text)
            if given := stated.get(i):
                meanings[i] = Heading(given, unit=usual.unit if usual else None)
            elif usual and usual.role in barred:
                stated[i] = None
            elif usual and i not in stated and usual.role not in stated.values():
                meanings[i] = usual
        return meanings, stated, missing

    def _header(self, table: Table, row: Row) -> Header:
        titles = [" ".join(text_of(cell).split()) for cell in row.cells]
        while titles and not titles[-1]:
            titles.pop()
        meanings, stated, missing = self._meanings(row.cells)
        if missing:
            raise table.error(
                f"columns= names {missing[0]!r}, which is not in this header. {suggest(missing[0], titles)}", row.number
            )
        header = Header(row, titles, stated={role for role in stated.values() if role})
        header.dropped = {i for i, role in stated.items() if role is None}
        for role in dict.fromkeys(meaning.role for meaning in meanings.values()):
            rivals = [i for i, meaning in meanings.items() if meaning.role == role]
            strong = [i for i in rivals if not meanings[i].weak]
            if role == "device" and self.one_device and not strong:
                continue
            first, *others = strong or rivals
            if others:
                cure = f"Choose one, as in columns={{{role!r}: {titles[first]!r}}}."
                same = fold(titles[first]) == fold(titles[others[0]])
                raise table.error(
                    f"both {brief(titles[first])} and {brief(titles[others[0]])} could be the {role} column. "
                    + ("Rename one, or put the two tables in separate files." if same else cure),
                    row.number,
                )
            header.roles[role] = first
            if unit := meanings[first].unit:
                header.units[role] = unit
        _settle(header)
        return header


def is_entry(cell: Cell) -> bool:
    """Whether a cell holds a figure or an outcome."""
    return bool(possible_values(cell) or outcome(text_of(cell))) or fold(text_of(cell)) in YES | NO


def _role(text: str) -> str | None:
    """The role that the user means, by its own name or by a usual header."""
    found = heading(text)
    return text if text in ROLES else found.role if found else None


def _settle(header: Header) -> None:
    """Decide the columns whose meaning depends on the others."""
    roles = header.roles
    if ("after" in roles) != ("by" in roles) and not header.stated & {"after", "by"}:
        roles.pop("after" if "after" in roles else "by")
    lives = "status" in roles or bool(roles.keys() & FLAGS.keys() and roles.keys() & set(TIMES))
    named_n = "trials" in roles and "trials" not in header.stated and fold(header.name("trials")) == "n"
    if named_n and lives and "count" not in roles:
        roles["count"] = roles.pop("trials")
    for role in roles.keys() & set(TIMES):
        words = [word for word in fold(header.name(role)).strip(")]").replace("(", " ").split() if len(word) > 1]
        if role in header.stated and role not in header.units and words and words[-1] in TIME_UNITS:
            header.units[role] = TIME_UNITS[words[-1]]
