"""What `plan` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from bnrel.analysis.bounds import Bound, Point, Printed, Subject
from bnrel.errors import ModelError
from bnrel.inference.results import Doubt, data_frame


@dataclass(frozen=True)
class PlannedTest:
    """A test of `name` in `profile`, with some `conditions` changed.

    Its `unit` says what an amount is: "trials", each lasting `time` where that matters; "time", summed over all units;
    or "length", for which each of so many `units` runs.
    """

    name: str
    profile: str | None
    time: float | None
    unit: str
    label: str
    conditions: Mapping[str, float] | None = None
    units: int | None = None


@dataclass(frozen=True)
class Candidate:
    """What one test does for the plan's budget, if it is passed.

    Attributes
    ----------
    test : PlannedTest
    cost : float
        Of one trial, or one unit of running time.
    amount : float
        How much of it the budget buys.
    bound : Bound
        After that amount is passed.
    gain, gain_error, gain_per_cost : float or None
        The rise in the bound, its numerical standard error, and the rise for each unit of cost spent.
    chance_of_passing : float or None
        For that amount.
    needed, needed_error, total_cost : float or None
        The amount that demonstrates the requirement, its numerical standard error, and its cost. None if none does.
    ceiling : Point or None
        The highest bound that this test can reach, where that falls short.
    """

    test: PlannedTest
    cost: float
    amount: float
    bound: Bound
    gain: float | None
    gain_error: float | None
    gain_per_cost: float | None
    chance_of_passing: float | None
    needed: float | None
    needed_error: float | None
    total_cost: float | None
    ceiling: Point | None


@dataclass(frozen=True, repr=False, kw_only=True)
class Plan(Printed):
    """How much more testing would demonstrate a requirement.

    Attributes
    ----------
    subject : Subject
    test : PlannedTest
    failures : int
        The test is passed with at most this many.
    amount : float or None
        In `test.unit`; also given as `trials`, `exposure` or `length`. 0 if the requirement is met, and None if no
        amount will do.
    bound : Bound or None
        After that amount with `failures` failures.
    classical_trials, classical_exposure : int or None, and float or None
        What the binomial and the chi-square bound need of the subject itself, starting from nothing. There is no
        such test of a mean life without a known shape, or of a system whose parts differ in age.
    classical_length : float or None
        How long each of those trials lasts, where that matters.
    classical_more : float or None
        What is left of that when the subject's own tests in this profile are counted; a time if
        `classical_exposure` is one.
    chance_of_passing : float or None
        On all that is known now.
    consumer_risk : float or None
        The chance that the true value is below the requirement, given that the test is passed.
    producer_risk : float or None
        The chance that the true value meets the requirement, given that the test is failed.
    classical_consumer_risk : float or None
        The chance of passing if the true value is exactly the required one. For a test of the subject itself.
    errors : mapping
        The numerical standard errors of `amount`, the chance and the first two risks, by name.
    ceiling : Point or None
        Where no amount will do: the highest bound that this test can reach, and the amount that gave it.
    plateau : Bound or None
        For a test of something else: where endless testing takes the bound if the tested item is as good as its
        present median, and so goes on failing at that rate.
    limited_by : tuple of str
        What this test does not settle.
    curve : tuple of Point
        The bound against the amount.
    candidates : tuple of Candidate
        The best gain per cost first, each for the same `budget`.
    notes, doubts : tuple
    """

    subject: Subject
    test: PlannedTest
    failures: int
    amount: float | None
    bound: Bound | None = None
    classical_trials: int | None
    classical_exposure: float | None = None
    classical_length: float | None = None
    classical_more: float | None = None
    chance_of_passing: float | None = None
    consumer_risk: float | None = None
    producer_risk: float | None = None
    classical_consumer_risk: float | None = None
    errors: Mapping[str, float] = field(default_factory=dict)
    ceiling: Point | None = None
    plateau: Bound | None = None
    limited_by: tuple[str, ...] = ()
    curve: tuple[Point, ...] = ()
    candidates: tuple[Candidate, ...] = ()
    budget: float | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()

    @property
    def trials(self) -> int | None:
        """The amount, if it is a number of trials."""
        return int(self.amount) if self.amount is not None and self.test.unit == "trials" else None

    @property
    def exposure(self) -> float | None:
        """The amount, if it is a running time summed over all units."""
        return self.amount if self.test.unit == "time" else None

    @property
    def length(self) -> float | None:
        """The amount, if it is how long each of the test's units runs."""
        return self.amount if self.test.unit == "length" else None

    def to_pandas(self, table: Literal["curve", "candidates"] = "curve") -> Any:
        """A ``pandas.DataFrame`` of the bound against the amount, or of the candidate tests."""
        if table == "curve":
            rows = [{"amount": p.value, **{f: getattr(p, f) for f in Bound.__annotations__}} for p in self.curve]
            return data_frame(rows, ["amount", *Bound.__annotations__])
        if table != "candidates":
            raise ModelError(f'A plan has the tables "curve" and "candidates", not {table!r}.')
        if not self.candidates:
            raise ModelError("This plan has no candidates. Give costs= to br.plan.")
        rows = [
            {"test": own.test.name, "profile": own.test.profile, "unit": own.test.unit}
            | {name: value for name, value in vars(own).items() if name not in ("test", "bound")}
            | {"lower": own.bound.lower, "error": own.bound.error, "ceiling": own.ceiling and own.ceiling.lower}
            for own in self.candidates
        ]
        return data_frame(rows)
