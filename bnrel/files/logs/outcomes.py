"""How the unit or trial of a row ended, by its status, its flags or its failure mode."""

from bnrel.errors import ModelError
from bnrel.files.logs.body import Cursor
from bnrel.files.logs.cells.table import Cell, text_of
from bnrel.files.logs.cells.vocabulary import (
    FLAGS,
    LIFE_OUTCOMES,
    MISSING,
    NO,
    UNCLEAR_ENDS,
    YES,
    fold,
    outcome,
    survives,
)
from bnrel.files.logs.header import OUTCOME_ROLES
from bnrel.files.reading import brief

UNFAILED = ("passed", "censored")


class Outcomes:
    """Reads the outcome of each row as one of the words of the vocabulary's `OUTCOMES`."""

    def __init__(self, at: Cursor) -> None:
        self.at, self.roles, self.header = at, at.roles, at.header
        self._flags = [role for role in FLAGS if role in self.roles]
        self.words = {text: outcome(text) for text in {fold(text_of(cell)) for cell in at.body.column("status")}}
        # C is also short for "complete", a failure, in the tools that write S for a survivor.
        said, title = set(self.words.values()), fold(self.header.name("status")) if self.words else ""
        if "c" in self.words and "passed" not in said and ("failed" in said or "cens" in title):
            self.words["c"] = "censored"
        #: Whether the times are ages, rather than the lengths of trials that may have failed at any time.
        self.of_ages = "s" in self.words or "censored" in {*self.words.values(), *self.roles}
        self.of_ages |= bool(self.roles.keys() & {"failure_time", "entered"})
        #: Whether a failure mode is all that tells failures from survivors.
        self.by_cause = "cause" in self.header.stated and not self.roles.keys() & OUTCOME_ROLES
        self.of_ages |= self.by_cause

    def read(self, timed: bool) -> str | None:
        """What the status and the flags of this row agree on."""
        at = self.at
        if self.by_cause and "cause" in at.filled and (at.text("cause") != "-" or "time" in self.roles):
            return at.read("cause", self._mode)
        status = self._life_status if timed else self._status
        said = {"status": at.read("status", status)} if "status" in at.filled else {}
        for role in self._flags:
            if role in at.filled:
                said[role] = role if at.read(role, _flag) else "passed" if role == "failed" else "failed"
        if len(said) > 1 and len({word in UNFAILED for word in said.values()}) > 1:
            raise at.error(f"the columns {' and '.join(repr(self.header.name(r)) for r in said)} disagree.", *said)
        return next(iter(said.values()), None)

    def _mode(self, cell: Cell) -> str:
        """The outcome that a failure mode tells: a failure, unless it is a word for a survivor."""
        text = fold(text_of(cell))
        if text in self.at.body.request.devices:
            return "failed"
        if text == "none" or survives(text, plainly=True):
            return "censored"
        if text in UNCLEAR_ENDS or text in MISSING or survives(text):
            raise ModelError(f"{brief(cell)} may or may not be a failure. Write suspended, or how it failed.")
        return "failed"

    def _life_status(self, cell: Cell) -> str:
        return LIFE_OUTCOMES.get(fold(text_of(cell))) or self._status(cell)

    def _status(self, cell: Cell) -> str:
        text = text_of(cell)
        if said := self.words[fold(text)]:
            return said
        title = self.header.name("status")
        if fold(text) in {"0", "1", "0.0", "1.0"} | YES | NO:
            raise ModelError(
                f"a status of {brief(text)} means a failure in some tools and the opposite in others. Say which: "
                f"columns={{'failed': {title!r}}} if 1 or yes is a failure, or columns={{'passed': {title!r}}} if it "
                "is a success or a survivor. Or head the column 'failed', 'passed' or 'censored'."
            )
        cure = f" For measured values, pass columns={{'value': {title!r}}}." * text.lstrip("-")[:1].isdigit()
        if not cure and any(map(survives, self.words)):
            cure = f" If every other word here is a way of failing, pass columns={{'cause': {title!r}}}."
        raise ModelError(f"the status {brief(text)} is not clear. Write pass, fail or suspended.{cure}")


def _flag(cell: Cell) -> bool:
    text = fold(text_of(cell)).removesuffix(".0")
    if text in YES or text in NO or text in ("0", "1"):
        return text in YES or text == "1"
    cure = " For words such as pass and fail, head the column 'result'." * bool(outcome(text))
    raise ModelError(f"this must be 1 or 0, or yes or no, not {brief(text_of(cell))}.{cure}")
