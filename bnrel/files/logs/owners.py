"""Whose data a row of a log holds: which device, in which profile."""

from bnrel.errors import ModelError, listing
from bnrel.files.logs.body import Body
from bnrel.files.logs.entries import Entries, Target
from bnrel.files.logs.table import text_of
from bnrel.model.evidence import Trials
from bnrel.model.layout import Layout

_OBSERVABLE = ("device", "system", "mission")


class Owners:
    """Follows the device and profile columns down a log. `device` and `profile` stand in for blank cells."""

    def __init__(self, layout: Layout, body: Body, device: str | None, profile: str | None, fill_down: bool) -> None:
        self.layout, self.body, self.fill_down = layout, body, fill_down
        self.names = {"device": body.devices, "profile": body.profiles}
        self.device, self.profile = self._option("device", device), self._option("profile", profile)
        self.targets: dict[str, Target] = {}
        self.above: dict[str, str] = {}
        self.stated: dict[str, set[str]] = {"device": set(), "profile": set()}
        self.defaulted: set[str] = set()
        if self.device is not None:
            self.target(self.device)

    def _option(self, role: str, value: str | None) -> str | None:
        if not isinstance(value, str | None):
            raise ModelError(f"{role}= takes the name of one {role}, not {value!r}.")
        try:
            return None if value is None else self.names[role].find(value)
        except ModelError as error:
            raise ModelError(f"In {role}=, {error}") from None

    def target(self, name: str) -> Target:
        """What the network says of a name that can be observed."""
        if name not in self.targets:
            layout = self.layout
            kind = layout.find(name, *_OBSERVABLE)
            if kind == "device":
                model = layout.model(name)
                self.targets[name] = Target(name, type(model).__name__, model.accepts, model.timed)
            else:
                timed = any(layout.timed(part) for part, _, _ in layout.stages(name, None, None))
                self.targets[name] = Target(name, f"a {kind}", (Trials,), timed)
        return self.targets[name]

    def of(self, entries: Entries) -> tuple[Target, str | None]:
        """The target and the profile of the row that `entries` is at."""
        name = self._named(entries, "device") or self._default("device", self.device)
        if name is None:
            raise self._blank(entries, "device")
        try:
            target = self.target(name)
        except ModelError as error:
            raise entries.error(str(error), "device") from None
        if target.kind == "a mission":
            if "profile" in entries.filled:
                raise entries.error(
                    f"the mission {name!r} takes its profiles from its phases. Leave this blank.", "profile"
                )
            return target, None
        profile = self._named(entries, "profile") or self._default("profile", self.profile)
        if profile is None and len(self.layout.profiles) > 1:
            if "profile" in entries.roles:
                raise self._blank(entries, "profile")
            self.defaulted.add("base")
        return target, self.layout.shown(profile)

    def _named(self, entries: Entries, role: str) -> str | None:
        names = self.names[role]
        try:
            name = entries.read(role, lambda cell: names.find(text_of(cell)))
        except ModelError as error:
            if names.exact and (role == "profile" or self.device is None):
                raise
            title = self.body.header.name(role)
            raise ModelError(
                f"{error} If this column is about something else, pass columns={{{title!r}: None}}."
            ) from None
        if name is None:
            return self.above.get(role) if self.fill_down else None
        self.above[role] = name
        self.stated[role].add(name)
        return name

    def _default(self, role: str, name: str | None) -> str | None:
        self.defaulted.add(role)
        return name

    def _blank(self, entries: Entries, role: str) -> ModelError:
        if role not in entries.roles:
            return self.body.table.error(
                "no column names the device. For a log of one device, pass its name, as in device='valve'. "
                "Otherwise name the column, as in columns={'device': 'Article'}.",
                self.body.header.row.number,
            )
        repeat = f" If a blank repeats {self.above[role]!r} above, pass fill_down=True." if role in self.above else ""
        return entries.error(f"this is blank. Fill it in, or give {role}= for the blank cells.{repeat}", role)

    def finish(self) -> None:
        """Check the options against all that the log said."""
        table = self.body.table
        for role, given in (("device", self.device), ("profile", self.profile)):
            others = self.stated[role] - {given}
            if given is not None and others and role not in self.defaulted:
                raise table.error(
                    f"{role}={given!r} is for rows that name no {role}, and neither selects nor overrides rows; this "
                    f"log names {listing(sorted(others))}. Leave {role}= out, or remove those rows.",
                    column=self.body.header.name(role),
                )
        if "base" in self.defaulted:
            base = self.layout.shown(None)
            table.doubts.append(
                f"No column gives the profile, so all data count as tests in {base!r}. Confirm that with "
                f"profile={base!r}, or give the right one."
            )
