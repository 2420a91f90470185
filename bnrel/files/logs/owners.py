"""Whose data a row of a log holds: which device, in which profile, at which conditions."""

from typing import NamedTuple

from bnrel.errors import ModelError, listing
from bnrel.files.logs.body import Cursor
from bnrel.files.logs.cells.table import text_of
from bnrel.files.logs.cells.vocabulary import MISSING
from bnrel.files.logs.header import CONDITION
from bnrel.files.logs.request import Target
from bnrel.model.checks import fraction


class Owner(NamedTuple):
    """What rows must share to be added up."""

    target: Target
    profile: str | None
    conditions: tuple[tuple[str, float], ...]
    quality: float


class Owners:
    """Follows the device and profile columns down a log. The options of the same names stand in for blank cells."""

    def __init__(self, at: Cursor) -> None:
        self.at, self.request, self.layout = at, at.body.request, at.body.request.layout
        self.names = {"device": self.request.devices, "profile": self.request.profiles}
        self.given = {"device": at.header.device or self.request.device, "profile": self.request.profile}
        for role, names in self.names.items():
            if self.request.options.sheet == "*" and not self.given[role] and (at.table.sheet or "") in names:
                self.given[role] = None if role in at.roles else names.find(at.table.sheet or "")
        self.above: dict[str, str] = {}
        self.stated: dict[str, set[str]] = {"device": set(), "profile": set()}
        self.defaulted: set[str] = set()
        self.untraced: dict[str, None] = {}
        self._conditions = at.header.conditions
        self._columns = [at.roles[role] for role in (*self.names, "quality", *self._conditions) if role in at.roles]
        self._known: dict[object, Owner] = {}

    def of(self) -> Owner:
        """The owner of the row that the cursor is at."""
        key = tuple([self.at.row.cells[index] for index in self._columns])
        if key not in self._known or self.request.options.fill_down:
            self._known[key] = self._owner()
        return self._known[key]

    def _owner(self) -> Owner:
        at, name = self.at, self._named("device")
        if name is None:
            raise self._blank("device")
        try:
            target = self.request.target(name)
        except ModelError as error:
            raise at.error(str(error), "device") from None
        if target.kind == "a mission" and "profile" in at.filled:
            raise at.error(f"the mission {name!r} takes its profiles from its phases. Leave this blank.", "profile")
        named = None if target.kind == "a mission" else self._named("profile")
        conditions = self._at(target, named)
        if named is None and len(self.layout.profiles) > 1 and target.kind != "a mission":
            if "profile" in at.roles:
                raise self._blank("profile")
            self.defaulted.add("base")
        quality = at.read("quality", lambda cell: fraction(at.numbers.share(cell), "a quality"))
        return Owner(target, self.layout.shown_for(name, named), conditions, 1.0 if quality is None else quality)

    def _at(self, target: Target, profile: str | None) -> tuple[tuple[str, float], ...]:
        """The conditions of a row. The network refuses a change in one that nothing acts on."""
        at, found, usual = self.at, [], self.layout.conditions(self.layout.profile(profile))
        for role in self._conditions:
            name, value = role.removeprefix(CONDITION), at.read(role, at.numbers.plain)
            if (
                value is None
                and name in target.conditions
                and target.kind != "a mission"
                and "profile" not in at.filled
            ):
                raise at.error(f"this is blank. Write the {name} of this test, or name its profile.", role)
            if value is not None and (name in target.conditions or value != usual[name]):
                found.append((name, value))
        return tuple(found)

    def cause(self, target: Target) -> str | None:
        """The part that the failures of a system's row were traced to. Any other text leaves the cause unknown."""
        at, devices = self.at, self.request.devices
        if not target.parts or at.text("cause") in MISSING:
            return None
        text = at.read("cause", text_of) or ""
        if text not in devices:
            self.untraced[text] = None
            return None
        name = at.read("cause", lambda _: devices.find(text))
        return None if name == target.name else name

    def _named(self, role: str) -> str | None:
        names = self.names[role]
        try:
            name = self.at.read(role, lambda cell: names.find(text_of(cell)))
        except ModelError as error:
            if names.exact and (role == "profile" or self.given["device"] is None):
                raise
            title = self.at.header.name(role)
            raise ModelError(
                f"{error} If this column is about something else, pass columns={{{title!r}: None}}."
            ) from None
        if name is not None:
            self.above[role] = name
            self.stated[role].add(name)
        elif self.request.options.fill_down and role in self.above:
            name = self.above[role]
        else:
            self.defaulted.add(role)
        return name or self.given[role]

    def _blank(self, role: str) -> ModelError:
        at = self.at
        if role not in at.roles:
            return at.table.error(
                "no column names the device. For a log of one device, pass its name, as in device='valve'. "
                f"Otherwise name the column, as in columns={{'device': 'Article'}}.{at.header.blame()}",
                at.header.row.number,
            )
        repeat = f" If a blank repeats {self.above[role]!r} above, pass fill_down=True." if role in self.above else ""
        return at.error(f"this is blank. Fill it in, or give {role}= for the blank cells.{repeat}", role)

    def finish(self) -> None:
        """Check the options against all that the log said."""
        table = self.at.table
        for role, given in self.given.items():
            others = self.stated[role] - {given}
            if given is not None and others and role not in self.defaulted:
                raise table.error(
                    f"{role}={given!r} is for rows that name no {role}, and neither selects nor overrides rows; this "
                    f"log names {listing(sorted(others))}. Leave {role}= out, or remove those rows.",
                    column=self.at.header.name(role),
                )
        if "base" in self.defaulted:
            base = self.layout.shown(None)
            table.doubts.append(
                f"No column gives the profile, so all data count as tests in {base!r}. Confirm that with "
                f"profile={base!r}, or give the right one."
            )
        if self.untraced:
            table.notes.append(f"These causes name no part, so they count as unknown: {listing(self.untraced)}.")
