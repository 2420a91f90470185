"""What one row of a log says about its device. The device's model decides which cells are needed."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from bnrel.errors import ModelError
from bnrel.files.logs.body import Body
from bnrel.files.logs.figures import Numbers
from bnrel.files.logs.table import MOST_ROWS, Cell, Row, Unreadable, text_of
from bnrel.files.logs.tally import Tally
from bnrel.files.logs.vocabulary import FLAGS, NO, TIMES, YES, fold, outcome
from bnrel.files.reading import brief
from bnrel.model.evidence import Exposure, Lifetimes, Measurements

Value = TypeVar("Value")

_OPEN_END = {"inf", "infinity", "∞", "-"}
_TALLIED = ("failures", "successes", "survivors")
_UNDECIDED = "a trial that is suspended or censored has neither passed nor failed. Count it as one, or leave it out."


class Target(NamedTuple):
    """A device, system or mission that a log can name. `kind` is its model's name, or what else it is."""

    name: str
    kind: str
    accepts: tuple[type, ...]
    timed: bool


class Entries:
    """Reads rows one at a time, and remembers which columns it needed and the units that it saw."""

    def __init__(self, body: Body, numbers: Numbers) -> None:
        self.table, self.header, self.numbers = body.table, body.header, numbers
        self.roles = body.header.roles
        self.used: set[str] = set()
        #: The unit of the times, and the role that first showed it.
        self.unit: tuple[str, str] | None = None
        self.bare: dict[str, bool] = {}
        self.row = body.header.row
        self.filled: dict[str, Cell] = {}
        self.measured = 0

    def start(self, row: Row) -> None:
        """Turn to a row."""
        cells = row.cells
        self.row, self.filled = row, {role: cells[i] for role, i in self.roles.items() if cells[i] != ""}

    def error(self, message: str, *roles: str) -> ModelError:
        """An error in this row, at the first of `roles` that has a column."""
        column = next((self.header.name(role) for role in roles if role in self.roles), None)
        return self.table.error(message, self.row.number, column)

    def read(self, role: str, parse: Callable[[Cell], Value]) -> Value | None:
        """The value of a cell; None if it is blank."""
        cell = self.filled.get(role)
        if cell is None:
            return None
        self.used.add(role)
        try:
            if isinstance(cell, Unreadable):
                raise ModelError(cell)
            return parse(cell)
        except ModelError as error:
            raise self.error(str(error), role) from None

    def count(self, role: str) -> int | None:
        """A whole number that belongs to this row alone."""
        if role in self.filled and self.roles[role] in self.table.merged.get(self.row.number, ()):
            raise self.error("this cell is merged with the one above. Give each row its own figure.", role)
        return self.read(role, self.numbers.whole)

    def time(self, role: str) -> float | None:
        """A time, in the one unit that all the times of the log must have."""
        found = self.read(role, self.numbers.time)
        if found is None:
            return None
        value, own = found
        stated = self.header.units.get(role)
        if stated is None and self.bare.setdefault(role, own is None) != (own is None):
            raise self.error("some of these times have a unit and some have none. Write all as plain figures.", role)
        for unit in filter(None, (stated, own)):
            self.unit = self.unit or (unit, role)
            if unit != self.unit[0]:
                raise self.error(
                    f"this time is in {unit}, but the column {self.header.name(self.unit[1])!r} has {self.unit[0]}. "
                    "Convert all times to the unit of the network.",
                    role,
                )
        return value

    def add(self, target: Target, tally: Tally) -> None:
        """Add this row to the tally of its device."""
        filled = self.filled
        if self.row.number in self.table.merged:
            self._check_merged()
        if "value" in filled and Measurements in target.accepts:
            self._measurement(tally)
        elif not filled.keys().isdisjoint(_TALLIED):
            self._counts(target, tally)
        else:
            self._units(target, tally)

    def _check_merged(self) -> None:
        merged = self.table.merged[self.row.number]
        for role in ("status", *FLAGS, "exposure", "failure_time", "value"):
            if role in self.filled and self.roles[role] in merged:
                raise self.error("this cell is merged with the one above. Give each row its own entry.", role)

    def _measurement(self, tally: Tally) -> None:
        if self.count("trials") not in (None, 1):
            raise self.error(
                "a measured value stands beside a number of trials, so it may be their mean. Give each measurement a "
                f"row; if this counts equal values, pass columns={{'count': {self.header.name('trials')!r}}}.",
                "trials",
            )
        many = self.count("count")
        many = 1 if many is None else many
        self.measured += many
        if self.measured > MOST_ROWS:
            raise self.error(f"a log may hold at most {MOST_ROWS:,} measurements.", "count")
        tally.values += [self.read("value", self.numbers.plain) or 0.0] * many

    def _size(self) -> int | None:
        trials, many = self.count("trials"), self.count("count")
        if trials is not None and many not in (None, 1, trials):
            raise self.error(
                f"it is unclear whether these are {trials} trials in all, or {trials} for each of {many} units. Give "
                f"the number in all, and leave the other column out: columns={{{self.header.name('count')!r}: None}}.",
                "count",
            )
        return many if trials is None else trials

    def _counts(self, target: Target, tally: Tally) -> None:
        """A row that counts its failures or successes."""
        failures, successes, survivors = map(self.count, _TALLIED)
        passed = None if successes is None and survivors is None else (successes or 0) + (survivors or 0)
        size = self._size()
        if size is not None and (failures or 0) + (passed or 0) > size:
            both = " and ".join(f"{n} {what}" for n, what in ((failures, "failures"), (passed, "successes")) if n)
            raise self.error(f"there cannot be {both} in {size} trials. Correct the row.", *_TALLIED[not failures :])
        if size is not None and failures is not None and passed is not None and failures + passed != size:
            raise self.error(
                f"{failures} failures and {passed} successes do not add up to {size} trials. Correct the row.", "trials"
            )
        if failures is None and size is not None:
            failures = size - (passed or 0)
        if failures == 0 and outcome(text_of(self.filled.get("status", ""))) == "failed":
            raise self.error("this says failed, but the row counts no failure. Correct one of the two.", "status")
        timed = target.timed and not self.filled.keys().isdisjoint(TIMES)
        if timed and ("after" in self.filled or "by" in self.filled):
            self._inspection(target, tally, size, failures or 0, passed or 0)
        elif timed and "exposure" in self.filled:
            self._exposure(target, tally, "exposure", failures)
        elif timed and size is None and self._is_life_table(target):
            age = self._age(bool(failures))
            tally.failures[age] += failures or 0
            tally.survivors[age] += passed or 0
        elif timed and size is None and passed is None and "time" in self.filled and "trial_time" not in self.filled:
            self._exposure(target, tally, "time", failures)
        elif size is None and (failures is None or passed is None):
            raise self._incomplete(target, failures)
        else:
            if survivors and (successes is not None or "surviv" not in fold(self.header.name("survivors"))):
                raise self.error(_UNDECIDED, "survivors")
            n = (failures or 0) + (passed or 0) if size is None else size
            tally.add_trials(n, failures or 0, self._length(target, n > 1))

    def _is_life_table(self, target: Target) -> bool:
        """Whether a row counts the units that failed, and those that were taken off test, at one age."""
        aged = "failure_time" in self.filled or ("time" in self.filled and "survivors" in self.roles)
        return aged and Lifetimes in target.accepts

    def _incomplete(self, target: Target, failures: int | None) -> ModelError:
        if failures is None and "failures" in self.roles:
            return self.error("this is blank. Write the number of failures, 0 included.", "failures")
        wanted = "trials, or the running time," if Exposure in target.accepts else "trials"
        return self.error(
            f"{target.name!r} is {target.kind}, so the number of {wanted} is needed. Fill it in, or name its "
            "column, as in columns={'trials': 'Shots'}.",
            *("trials", "count", "successes", *(TIMES if target.timed else ()), "failures"),
        )

    def _exposure(self, target: Target, tally: Tally, role: str, failures: int | None) -> None:
        if Exposure not in target.accepts:
            raise self.error(
                f"{target.name!r} is {target.kind}, and a total running time suits only Exponential. Give each unit's "
                "age with a status, or trials with a 'trial time'. If each row is one unit, say which column tells "
                "that it failed, as in columns={'failed': 'Failures'}.",
                role,
            )
        if failures is None:
            raise self.error("an exposure needs its number of failures, 0 included.", "failures", role)
        if role == "time" and self.roles[role] in self.table.merged.get(self.row.number, ()):
            raise self.error("this cell is merged with the one above. Give each row its own figure.", role)
        time = self.time(role) or 0.0
        if failures and not time:
            raise self.error("failures need a running time above 0.", role)
        tally.exposures.append((time, failures))

    def _length(self, target: Target, several: bool) -> float | None:
        """How long each trial lasted, where that matters and the row says."""
        role = next((role for role in ("trial_time", "time", "failure_time") if role in self.filled), None)
        if role is None or not target.timed:
            return None
        if role != "trial_time" and several:
            title = self.header.name(role)
            raise self.error(
                "this may be the time of each trial, or of all together. Say which, with "
                f"columns={{'trial_time': {title!r}}} or columns={{'exposure': {title!r}}}, or head the column "
                "'trial time' or 'total time'.",
                role,
            )
        length = self.time(role)
        if not length:
            raise self.error("a trial must last longer than 0. Correct it, or delete the row.", role)
        return length

    def _age(self, failed: bool) -> float:
        role = "failure_time" if "failure_time" in self.filled and (failed or "time" not in self.filled) else "time"
        age = self.time(role)
        if age is None:
            raise self.error("the age of this unit is needed. Fill it in, or name its column with columns=.", *TIMES)
        if failed and not age:
            raise self.error("an age at failure must be above 0. Give its real age, or an interval from 0.", role)
        return age

    def _span(self) -> tuple[float | None, float | None]:
        is_open = fold(text_of(self.filled.get("by", ""))) in _OPEN_END
        after, by = self.time("after"), None if is_open else self.time("by")
        if by is not None and (by < (after or 0) or not by):
            raise self.error(f"the interval from {after or 0:g} to {by:g} must end after it starts.", "by")
        if after is None and by is None:
            raise self.error("this interval has neither a start nor an end.", "after")
        return after, by

    def _inspection(self, target: Target, tally: Tally, size: int | None, failures: int, passed: int) -> None:
        """Failures within an interval, and units that left the test unfailed at its end."""
        if Lifetimes not in target.accepts:
            raise self.error(f"{target.name!r} is {target.kind}, which takes trials, not intervals.", "by", "after")
        if size is not None:
            raise self.error(
                "units that pass one inspection may be counted again at the next. List the failures of each interval "
                "and the survivors at their last age, and leave this column out with columns=.",
                *("trials", "count"),
            )
        after, by = self._span()
        if by is None and failures:
            raise self.error("a failure needs the end of its interval.", "by", "after")
        if by is not None and by == after:
            tally.failures[by] += failures
        elif by is not None:
            tally.between[after or 0.0, by] += failures
        tally.survivors[by or after or 0.0] += passed

    def _outcome(self) -> str | None:
        """What the status and the flags of this row agree on."""
        said = {"status": self.read("status", self._status)} if "status" in self.filled else {}
        for role in FLAGS:
            if role in self.filled:
                yes = self.read(role, _flag)
                said[role] = role if yes else "passed" if role == "failed" else "failed"
        if len(said) > 1 and len({word in ("passed", "censored") for word in said.values()}) > 1:
            raise self.error(f"the columns {' and '.join(repr(self.header.name(r)) for r in said)} disagree.", *said)
        return next(iter(said.values()), None)

    def _status(self, cell: Cell) -> str:
        text, title = text_of(cell), self.header.name("status")
        if said := outcome(text):
            return said
        if fold(text) in {"0", "1", "0.0", "1.0"} | YES | NO:
            raise ModelError(
                f"a status of {brief(text)} means a failure in some tools and the opposite in others. Say which: "
                f"columns={{'failed': {title!r}}} if 1 or yes is a failure, or columns={{'passed': {title!r}}} if it "
                "is a success or a survivor. Or head the column 'failed', 'passed' or 'censored'."
            )
        measured = f" For measured values, pass columns={{'value': {title!r}}}." * text.lstrip("-")[:1].isdigit()
        raise ModelError(f"the status {brief(text)} is not clear. Write pass, fail or suspended.{measured}")

    def _units(self, target: Target, tally: Tally) -> None:
        """A row for one unit or trial, or for several with the same outcome."""
        said, filled = self._outcome(), self.filled
        spanned = target.timed and ("after" in filled or "by" in filled)
        if said is None and not spanned:
            said = self._unsaid(target)
        many = self._size()
        if many is None and "count" in self.roles:
            raise self.error("this is blank. Write how many the row stands for, such as 1.", "count")
        many = 1 if many is None else many
        failed = said not in ("passed", "censored")
        if "trials" in filled and many > 1 and failed:
            raise self.error(
                f"it is unclear how many of these {many} trials failed. Give the number in a column 'failures'; if "
                f"all did, pass columns={{'count': {self.header.name('trials')!r}}}.",
                "trials",
            )
        if spanned:
            self._spanned_units(target, tally, said, many)
        elif target.timed and "exposure" in filled and (many == 1 or not failed):
            self._exposure(target, tally, "exposure", many * failed)
        elif Lifetimes in target.accepts and "trial_time" not in filled and self._is_life(said):
            self._life(target, tally, said, many)
        else:
            self._trials(target, tally, said, many)

    def _unsaid(self, target: Target) -> str:
        """The outcome of a row that states none: a time to failure tells it, and nothing else does."""
        stating = [role for role in (*_TALLIED, "status", *FLAGS) if role in self.roles]
        if "failure_time" in self.filled and not stating and Lifetimes in target.accepts:
            return "failed"
        if "value" in self.filled and not stating:
            raise self.error(f"{target.name!r} is {target.kind}, and only a Margin takes measured values.", "value")
        if Measurements in target.accepts and "value" in self.roles:
            raise self.error("this is blank. Fill it in, or delete the row.", "value")
        if stating:
            raise self.error("this is blank. Write what happened; for no failures, write 0 or pass.", *stating)
        raise self.error(f"{target.name!r} is {target.kind}, and this row does not say how many trials it passed.")

    def _is_life(self, said: str | None) -> bool:
        aged = not self.roles.keys().isdisjoint(("time", "failure_time"))
        return aged or said not in ("passed", "failed")

    def _life(self, target: Target, tally: Tally, said: str | None, many: int) -> None:
        if said == "interval":
            raise self.error("an interval needs its two ends, in the columns 'after' and 'by'.", "after", "status")
        if many > 1 and "trials" in self.filled:
            self._length(target, several=True)
        age = self._age(said in ("failed", "left"))
        if said == "left":
            tally.between[0.0, age] += many
        else:
            (tally.failures if said == "failed" else tally.survivors)[age] += many

    def _spanned_units(self, target: Target, tally: Tally, said: str | None, many: int) -> None:
        after, by = self._span()
        survived = by is None if said is None else said in ("passed", "censored")
        if survived and by is not None and after not in (None, by):
            raise self.error(
                "a unit that did not fail has one age, not an interval. Give only its last age, or mark it as failed.",
                "by",
            )
        self._inspection(target, tally, None, 0 if survived else many, many if survived else 0)

    def _trials(self, target: Target, tally: Tally, said: str | None, many: int) -> None:
        length = self._length(target, several=many > 1 and "trials" in self.filled)
        if said not in ("passed", "failed") and length is None:
            raise self.error(_UNDECIDED, "status", "censored")
        if target.timed and length is None and not self.roles.keys().isdisjoint(("time", "exposure")):
            raise self.error("the time of each unit or trial is needed here.", "time", "exposure")
        failed = said not in ("passed", "censored")
        role = "failed" if failed else "passed"
        if many > 1 and text_of(self.filled.get(role, "")).startswith("1") and role not in self.header.stated:
            title = self.header.name(role)
            raise self.error(
                f"this may mean that 1 of the {many} {role}, or that all did. Say which, with "
                f"columns={{{FLAGS[role]!r}: {title!r}}} for a count or columns={{{role!r}: {title!r}}} for a flag.",
                role,
            )
        tally.add_trials(many, many * failed, length)


def _flag(cell: Cell) -> bool:
    text = fold(text_of(cell)).removesuffix(".0")
    if text in YES or text in NO or text in ("0", "1"):
        return text in YES or text == "1"
    cure = " For words such as pass and fail, head the column 'result'." * bool(outcome(text))
    raise ModelError(f"this must be 1 or 0, or yes or no, not {brief(text_of(cell))}.{cure}")
