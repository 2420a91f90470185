"""What one row of a log says, and of whom. The device's model decides which cells are needed."""

from typing import NamedTuple

from bnrel.errors import ModelError
from bnrel.files.logs.body import Cursor
from bnrel.files.logs.cells.figures import count_range
from bnrel.files.logs.cells.table import MOST_ROWS, Row
from bnrel.files.logs.cells.vocabulary import (
    FLAGS,
    MISSING,
    OPEN_END,
    TIMES,
    fold,
)
from bnrel.files.logs.outcomes import UNFAILED, Outcomes
from bnrel.files.logs.owners import Owner, Owners
from bnrel.model.evidence import Exposure, Lifetimes, Measurements, Trials

_TALLIED = ("failures", "successes", "survivors")
_UNDECIDED = "a trial that is suspended or censored has neither passed nor failed. Count it as one, or leave it out."


class Entry(NamedTuple):
    """What a row adds to the evidence of a `kind`: `n` trials, units or values, of which `failures` failed.

    `time` is the length of each trial, the total running time, or the units' age. Failures came at that age, or
    since `after` if that is given. `fewest` is the lower end where the failures are a range.
    """

    row: Row
    owner: Owner
    kind: type
    n: int
    failures: int
    time: float | None = None
    after: float | None = None
    entered: float = 0.0
    fewest: int | None = None
    cause: str | None = None
    value: float = 0.0

    @property
    def running(self) -> float:
        """The time under observation."""
        return (self.time or 0.0) - self.entered


class Entries:
    """Turns the rows of one table into entries."""

    def __init__(self, at: Cursor, owners: Owners) -> None:
        self.at, self.owners, self.roles, self.header = at, owners, at.roles, at.header
        self.found: list[Entry] = []
        self._measured = 0
        self._fewest: int | None = None
        self._stating = [role for role in (*_TALLIED, "status", *FLAGS) if role in self.roles]
        self.outcomes = Outcomes(at)

    def read(self) -> list[Entry]:
        """The entries of all rows."""
        at = self.at
        for row in at.body.rows:
            at.start(row)
            self.owner = self.owners.of()
            self.target, self._fewest = self.owner.target, None
            at.check_own("status", *FLAGS, "exposure", "failure_time", "survivor_time", "value")
            if "value" in at.filled and Measurements in self.target.accepts:
                self._measurement()
            elif "survivor_time" in self.roles and self.target.timed:
                self._lists()
            elif not at.filled.keys().isdisjoint(_TALLIED):
                self._counts()
            else:
                self._units()
        self.owners.finish()
        return self.found

    def _add(self, kind: type, n: int, failures: int, time: float | None, after: float | None = None) -> None:
        at, entered = self.at, 0.0
        if "entered" in at.filled and self.target.timed and (entered := at.time("entered") or 0.0):
            if kind is Trials or (kind is Exposure and "exposure" in at.filled):
                raise at.error("an age at entry needs each unit's age at the end, with a status.", "entered")
            if entered > (time or 0) or (failures and entered == time):
                raise at.error("a unit must enter before its last age. Count both ages from new.", "entered")
            after = after if after is None else max(after, entered)
        if self._fewest is not None and kind is Lifetimes:
            raise at.error("a range of failures suits only trials and total running times.", "failures")
        cause = self.owners.cause(self.target) if failures and "cause" in at.filled else None
        self.found.append(Entry(at.row, self.owner, kind, n, failures, time, after, entered, self._fewest, cause))

    def _measurement(self) -> None:
        at = self.at
        if at.count("trials") not in (None, 1):
            raise at.error(
                "a measured value stands beside a number of trials, so it may be their mean. Give each measurement a "
                f"row; if this counts equal values, pass columns={{'count': {self.header.name('trials')!r}}}.",
                "trials",
            )
        many = at.count("count")
        many = 1 if many is None else many
        self._measured += many
        if self._measured > MOST_ROWS:
            raise at.error(f"a log may hold at most {MOST_ROWS:,} measurements.", "count")
        value = at.read("value", at.numbers.plain) or 0.0
        self.found.append(Entry(at.row, self.owner, Measurements, many, 0, value=value))

    def _lists(self) -> None:
        """A row of two lists: ages at failure, and ages of survivors."""
        at = self.at
        roles = [
            role for role in ("failure_time", "survivor_time") if role in at.filled and at.text(role) not in MISSING
        ]
        if self._stating or "time" in self.roles or (len(roles) > 1 and at.filled.keys() & {"count", "entered"}):
            raise at.error("a list of survivors' ages goes only with a list of ages at failure.", "survivor_time")
        many = self._many()
        for role in roles:
            failed = role == "failure_time"
            self._add(Lifetimes, many, many * failed, self._age(failed, role))

    def _size(self) -> int | None:
        trials, many = self.at.count("trials"), self.at.count("count")
        if trials is not None and many not in (None, 1, trials):
            raise self.at.error(
                f"it is unclear whether these are {trials} trials in all, or {trials} for each of {many} units. Give "
                f"the number in all, and leave the other column out: columns={{{self.header.name('count')!r}: None}}.",
                "count",
            )
        return many if trials is None else trials

    def _many(self) -> int:
        many = self._size()
        if many is None and "count" in self.roles:
            raise self.at.error("this is blank. Write how many the row stands for, such as 1.", "count")
        return 1 if many is None else many

    def _tallies(self) -> tuple[int | None, int | None, int | None]:
        """How many a row has in all, how many of them failed, and how many did not."""
        at = self.at
        if ends := at.read("failures", count_range):
            if at.filled.keys() & {"successes", "survivors"}:
                raise at.error("beside a range of failures, give the number of trials, not the successes.", "failures")
            self._fewest = ends[0]
        failures, successes, survivors = ends[1] if ends else at.count("failures"), *map(at.count, _TALLIED[1:])
        passed = None if successes is None and survivors is None else (successes or 0) + (survivors or 0)
        size = self._size()
        if size is not None and (failures or 0) + (passed or 0) > size:
            both = " and ".join(f"{n} {what}" for n, what in ((failures, "failures"), (passed, "successes")) if n)
            raise at.error(f"there cannot be {both} in {size} trials. Correct the row.", *_TALLIED[not failures :])
        if size is not None and failures is not None and passed is not None and failures + passed != size:
            raise at.error(
                f"{failures} failures and {passed} successes do not add up to {size} trials. Correct the row.", "trials"
            )
        if failures is None and size is not None:
            failures = size - (passed or 0)
        if failures == 0 and self.outcomes.words.get(at.text("status")) == "failed":
            raise at.error("this says failed, but the row counts no failure. Correct one of the two.", "status")
        return size, failures, passed

    def _counts(self) -> None:
        """A row that counts its failures or successes."""
        at, filled = self.at, self.at.filled
        size, failures, passed = self._tallies()
        timed = self.target.timed and not filled.keys().isdisjoint(TIMES)
        aged = "failure_time" in filled or ("time" in filled and "survivors" in self.roles)
        if timed and ("after" in filled or "by" in filled):
            if size is not None:
                raise at.error(
                    "units that pass one inspection may be counted again at the next. List the failures of each "
                    "interval and the survivors at their last age, and leave this column out with columns=.",
                    *("trials", "count"),
                )
            self._inspection(*self._span(), failures or 0, passed or 0)
        elif timed and "exposure" in filled:
            self._exposure("exposure", failures)
        elif timed and size is None and aged and Lifetimes in self.target.accepts:
            self._add(Lifetimes, (failures or 0) + (passed or 0), failures or 0, self._age(bool(failures)))
        elif timed and size is None and passed is None and "time" in filled and "trial_time" not in filled:
            self._exposure("time", failures)
        elif size is None and (failures is None or passed is None):
            raise self._incomplete(failures)
        else:
            survivors = at.count("survivors")
            if survivors and ("successes" in filled or "surviv" not in fold(self.header.name("survivors"))):
                raise at.error(_UNDECIDED, "survivors")
            n = (failures or 0) + (passed or 0) if size is None else size
            self._add(Trials, n, failures or 0, self._length(n > 1))

    def _incomplete(self, failures: int | None) -> ModelError:
        target = self.target
        if failures is None and "failures" in self.roles:
            return self.at.error("this is blank. Write the number of failures, 0 included.", "failures")
        wanted = "trials, or the running time," if Exposure in target.accepts else "trials"
        ages = Lifetimes in target.accepts and "failures" in self.roles
        cure = f" If these are ages, pass columns={{'failure_time': {self.header.name('failures')!r}}}." if ages else ""
        return self.at.lacking(
            f"{target.name!r} is {target.kind}, so the number of {wanted} is needed. Fill it in, or name its "
            f"column, as in columns={{'trials': 'Shots'}}.{cure}",
            *("trials", "count", "successes", *(TIMES if target.timed else ()), "failures"),
        )

    def _exposure(self, role: str, failures: int | None) -> None:
        at, target = self.at, self.target
        if Exposure not in target.accepts:
            raise at.lacking(
                f"{target.name!r} is {target.kind}, and a total running time suits only Exponential. Give each unit's "
                "age with a status, or trials with a 'trial time'. If each row is one unit, say which column tells "
                "that it failed, as in columns={'failed': 'Failures'}.",
                role,
            )
        if failures is None:
            raise at.error("an exposure needs its number of failures, 0 included.", "failures", role)
        at.check_own(role)
        time = at.time(role) or 0.0
        if failures and not time:
            raise at.error("failures need a running time above 0.", role)
        self._add(Exposure, 1, failures, time)

    def _length(self, several: bool) -> float | None:
        """How long each trial lasted, where that matters and the row says."""
        at = self.at
        role = next((role for role in ("trial_time", "time", "failure_time") if role in at.filled), None)
        if role is None or not self.target.timed:
            return None
        if role != "trial_time" and several:
            title = self.header.name(role)
            raise at.error(
                "this may be the time of each trial, or of all together. Say which, with "
                f"columns={{'trial_time': {title!r}}} or columns={{'exposure': {title!r}}}, or head the column "
                "'trial time' or 'total time'.",
                role,
            )
        length = at.time(role)
        if not length:
            raise at.error("a trial must last longer than 0. Correct it, or delete the row.", role)
        return length

    def _age(self, failed: bool, role: str | None = None) -> float:
        at = self.at
        role = role or (
            "failure_time" if "failure_time" in at.filled and (failed or "time" not in at.filled) else "time"
        )
        age = at.time(role)
        if age is None:
            cure = "Fill it in, or name its column, as in columns={'time': 'Hours'}."
            raise at.lacking(f"the age of this unit is needed. {cure}", *TIMES)
        if failed and not age:
            raise at.error("an age at failure must be above 0. Give its real age, or an interval from 0.", role)
        return age

    def _span(self) -> tuple[float | None, float | None]:
        """The ends of a row's interval. Without a column for its end, the unit's age is that."""
        at, target = self.at, self.target
        if Lifetimes not in target.accepts:
            raise at.error(f"{target.name!r} is {target.kind}, which takes trials, not intervals.", "by", "after")
        after, by = (None if at.text(role) in OPEN_END else at.time(role) for role in ("after", "by"))
        if "by" not in self.roles and at.filled.keys() & {"time", "failure_time"}:
            by = self._age(failed=True)
            after = by if after is None else after
        if by is not None and (by < (after or 0) or not by):
            raise at.error(f"the interval from {after or 0:g} to {by:g} must end after it starts.", "by", "after")
        if after is None and by is None:
            raise at.error("this interval has neither a start nor an end.", "after")
        return after, by

    def _inspection(self, after: float | None, by: float | None, failures: int, passed: int) -> None:
        """Failures within an interval, and units that left the test unfailed at its end."""
        if by is None and failures:
            raise self.at.error("a failure needs the end of its interval.", "by", "after")
        self._add(Lifetimes, failures + passed, failures, by or after, None if by in (None, after) else after or 0.0)

    def _units(self) -> None:
        """A row for one unit or trial, or for several with the same outcome."""
        at, target, said, filled = self.at, self.target, self.outcomes.read(self.target.timed), self.at.filled
        spanned = target.timed and ("after" in filled or "by" in filled)
        if said is None and not spanned:
            said = self._unsaid()
        many, failed = self._many(), said not in UNFAILED
        if "trials" in filled and many > 1 and failed:
            raise at.error(
                f"it is unclear how many of these {many} trials failed. Give the number in a column 'failures'; if "
                f"all did, pass columns={{'count': {self.header.name('trials')!r}}}.",
                "trials",
            )
        aged = "time" in self.roles or "failure_time" in self.roles or said not in ("passed", "failed")
        if target.parts and said in ("passed", "failed") and not self.outcomes.of_ages:
            aged = False
        if spanned:
            self._spanned_units(said, many)
        elif target.timed and "exposure" in filled and (many == 1 or not failed):
            self._exposure("exposure", many * failed)
        elif Lifetimes in target.accepts and "trial_time" not in filled and aged:
            self._life(said, many)
        else:
            self._trials(said, many)

    def _unsaid(self) -> str:
        """The outcome of a row that states none: a time to failure tells it, and nothing else does."""
        at, target, stating = self.at, self.target, self._stating
        if "failure_time" in at.filled and not stating and Lifetimes in target.accepts:
            return "failed"
        if "value" in at.filled and not stating:
            raise at.error(f"{target.name!r} is {target.kind}, and only a Margin takes measured values.", "value")
        if Measurements in target.accepts and "value" in self.roles:
            raise at.error("this is blank. Fill it in, or delete the row.", "value")
        if stating or self.outcomes.by_cause:
            raise at.error("this is blank. Write what happened; for no failures, write 0 or pass.", *stating, "cause")
        raise at.lacking(f"{target.name!r} is {target.kind}, and this row does not say how many trials it passed.")

    def _life(self, said: str | None, many: int) -> None:
        if said == "interval":
            cure = "as in columns={'after': 'From', 'by': 'To'}"
            raise self.at.lacking(f"an interval needs its two ends, {cure}.", "after", "status")
        if many > 1 and "trials" in self.at.filled:
            self._length(several=True)
        failed = said not in UNFAILED
        self._add(Lifetimes, many, many * failed, self._age(failed), 0.0 if said == "left" else None)

    def _spanned_units(self, said: str | None, many: int) -> None:
        after, by = self._span()
        if said == "left" and by in (None, after):
            after, by = None, after
        survived = by is None if said is None else said in UNFAILED
        if survived and "by" in self.roles and by is not None and after not in (None, by):
            raise self.at.error(
                "a unit that did not fail has one age, not an interval. Give only its last age, or mark it as failed.",
                "by",
            )
        self._inspection(after, by, 0 if survived else many, many if survived else 0)

    def _trials(self, said: str | None, many: int) -> None:
        at = self.at
        length = self._length(several=many > 1 and "trials" in at.filled)
        if said not in ("passed", "failed") and length is None:
            raise at.error(_UNDECIDED, "status", "censored", "cause")
        if self.target.timed and length is None and not self.roles.keys().isdisjoint(("time", "exposure")):
            raise at.error("the time of each unit or trial is needed here.", "time", "exposure")
        failed = said not in UNFAILED
        role = "failed" if failed else "passed"
        if many > 1 and at.text(role).startswith("1") and role not in self.header.stated:
            title = self.header.name(role)
            raise at.error(
                f"this may mean that 1 of the {many} {role}, or that all did. Say which, with "
                f"columns={{{FLAGS[role]!r}: {title!r}}} for a count or columns={{{role!r}: {title!r}}} for a flag.",
                role,
            )
        self._add(Trials, many, many * failed, length)
