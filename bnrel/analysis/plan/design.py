"""One kind of further test: what is tested, where, and what its amount counts."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from bnrel.analysis.plan.results import PlannedTest
from bnrel.analysis.question import RATED, Conditions, Question, conditions_of
from bnrel.analysis.reach import Reach, acting
from bnrel.analysis.roots import surplus
from bnrel.engines.solution import State
from bnrel.errors import ImproperError, ModelError
from bnrel.inference.answers import lives
from bnrel.inference.answers.estimate import Estimate
from bnrel.model.checks import count, positive
from bnrel.model.evidence import Exposure, Trials
from bnrel.model.graph import expansion
from bnrel.model.records import Declaration, Key, Level, anchor, declared

#: A test is endless when it is this many times the amount in which one failure is now expected.
_ENDLESS = 1e6
#: Over so short a time, a constant rate is the unreliability divided by the time.
_INSTANT = 1e-30


class Design:
    """A test of `name`. Its amount is a number of trials, a total running time, or how long so many `units` run."""

    def __init__(
        self,
        question: Question,
        name: str,
        profile: str | None = None,
        time: float | None = None,
        conditions: Conditions = None,
        units: int | None = None,
    ) -> None:
        layout = question.layout
        self.question, self.name, kind = question, name, layout.find(name, *RATED)
        if profile is None and kind != "mission":
            profile = question.profile
            if isinstance(profile, Level):
                profile = profile.only(acting(layout, name))
        self.profile = layout.at(name, profile, conditions)
        timed = kind != "mission" and layout.timed(name) is not None
        if not timed and (time is not None or units is not None):
            given = "test_time" if units is None else "units"
            raise ModelError(f"The length of a test of {name!r} is not yours to choose. Leave out {given}=.")
        if time is not None and units is not None:
            raise ModelError("Give test_time= to find how many trials, or units= to find how long, but not both.")
        self.units = None if units is None else count(positive(units, "units"), "units")
        #: Whether the amount is a total running time. For a reliability, a system is tested in trials.
        self.running = time is None and not units and timed and layout.constant_rate(name)
        self.running &= kind == "device" or question.of_life
        #: Whether the amount is a whole number.
        self.counted = not (self.running or self.units)
        self.time = self._trial_length(time) if timed and self.counted else None
        if kind == "mission":
            layout.check_conditions(name, profile, time, "br.plan")
        self.keys = layout.keys_under(name, self.profile)
        shown = layout.shown_for(name, self.profile)
        self.planned = PlannedTest(
            name,
            layout.shown_for(name, declared(self.profile)),
            self.time,
            "trials" if self.counted else "time" if self.running else "length",
            repr(name) + f" in {shown!r}" * (shown is not None),
            conditions_of(self.profile),
            self.units,
        )
        #: Whether it is a test of the subject itself, in the same profile and conditions.
        self.own = (name, self.profile) == (question.name, question.profile)

    def _trial_length(self, time: float | None) -> float:
        """By default the mission, after as long again as the oldest of the used units has run."""
        question, layout = self.question, self.question.layout
        if time is None:
            same = declared(self.profile) == declared(question.profile)
            if (time := layout.time(self.profile, question.time if same else None)) is None:
                raise ModelError(
                    f"Say how long each trial of {self.name!r} lasts with test_time=, or give units= to find that."
                )
            ages, parts = question.age or 0.0, expansion.devices(self.name, layout.systems)
            time += max(ages.get(part, 0.0) for part in parts) if isinstance(ages, dict) else ages
        return positive(time, "The length of a trial")

    def size(self, amount: float) -> float:
        """The number of trials, or the total running time."""
        return self.units or amount

    def length(self, amount: float) -> float | None:
        """How long each trial lasts."""
        return amount if self.units else self.time

    def whole(self, amount: float, failures: int) -> float:
        """The nearest amount that can be run."""
        return float(max(round(amount), failures, 1)) if self.counted else amount

    def result(self, amount: float, failures: int) -> Declaration:
        """The call that records a result of the test."""
        evidence = (
            Exposure(amount, failures=failures)
            if self.running
            else Trials(int(self.size(amount)), failures=failures, time=self.length(amount))
        )
        where = {"profile": declared(self.profile), "conditions": conditions_of(self.profile)}
        return Declaration("observe", {"name": self.name, "evidence": evidence, **where})

    def hazard(self, state: State, length: float | None) -> Any:
        """For each draw, minus the log of the chance of passing one trial of this length, or one unit of time."""
        r, q = self.question.answers.target(self.name, self.profile, _INSTANT if self.running else length)(state)
        with np.errstate(all="ignore"):
            hazard = np.where(q < 0.5, -np.log1p(-q), -np.log(np.maximum(r, 1e-300)))
            return np.clip(hazard / _INSTANT if self.running else hazard, 1e-300, 1e200)

    def log_likelihood(self, hazard: Any, amount: float, failures: int) -> Any:
        """That of a result, up to a constant, for each such hazard."""
        failing = (np.log(hazard) if self.running else hazard + np.log(-np.expm1(-hazard))) if failures else 0.0
        return failures * failing - self.size(amount) * hazard

    def present(self, amount: float = 1.0) -> Estimate | None:
        """What is known now of the failure rate, or of the chance of failing one trial in a test of this amount."""
        if self.running:
            return self._rate
        try:
            return self.question.answers.chances(self.name, self.profile, self.length(amount), failing=True)
        except ImproperError:
            return None

    @cached_property
    def _rate(self) -> Estimate | None:
        try:
            return lives.failure_rate(self.question.answers, self.name, self.profile, None)
        except ImproperError:
            return None

    def _typical(self, amount: float) -> float:
        """A hazard on the high side of what is likely now; 0 if there is no posterior."""
        high = present.upper(0.75) if (present := self.present(amount)) else 0.0
        return -math.log1p(-min(high, 1 - 1e-12)) if self.units else high

    @cached_property
    def _bare(self) -> float:
        """Roughly the amount in which the requirement allows one failure."""
        question = self.question
        assert question.required is not None
        if question.of_life:
            return max(question.required / (self.time or question.required), 1.0) if self.counted else question.required
        stages = question.layout.stages(question.name, question.profile, question.time)
        return (1.0 if self.counted else sum(time or 0.0 for *_, time in stages) or 1.0) / (1 - question.required)

    @cached_property
    def _growth(self) -> tuple[float, float]:
        if not self.units:
            typical = self._typical(1.0)
            return 1 / typical if typical > 1e-100 else self._bare, 1.0
        length, short, long = self.question.lasting or self._bare, 0.0, math.inf
        if self.present(length) is None:
            return length, 1.0
        for _ in range(40):
            expected = self.units * self._typical(length)
            if 0.3 < expected < 3:
                power = math.log(expected / max(self.units * self._typical(length / 1.1), 1e-300)) / math.log(1.1)
                return length, min(max(power, 0.5), 30.0)
            short, long = (length, long) if expected < 1 else (short, length)
            length = 10 * short if long == math.inf else math.sqrt(short * long) or long / 10
        return length, 1.0

    @property
    def scale(self) -> float:
        """Roughly the amount in which one failure is now expected."""
        return self._growth[0]

    @property
    def power(self) -> float:
        """The power of the amount with which the expected failures grow there."""
        return self._growth[1]

    @cached_property
    def endless(self) -> float:
        """The largest amount that is tried."""
        if self.units:
            now, required = self.question.bound, self.question.required
            short = math.exp(-min(surplus(now, required), 0.0)) if now.lower and required else 1e6
            return float(self.scale * max(_ENDLESS, 1e4 * short) ** (1 / self.power))
        most = max(_ENDLESS * self.scale, 1e4 * self._bare)
        return float(round(min(most, 1e15))) if self.counted else most

    @cached_property
    def _reach(self) -> Reach:
        question = self.question
        return Reach(question.planner, [(question.name, question.profile), (self.name, self.profile)])

    @cached_property
    def _tied(self) -> set[Key]:
        piece = self.question.planner.piece
        return {own for first in {piece(anchor(key))[0] for key in self.keys} for own in piece(first)}

    @cached_property
    def relevant(self) -> bool:
        return any(anchor(key) in self.question.reach.nodes for key in self.keys)

    @cached_property
    def upstream(self) -> bool:
        """Whether the result would reach the subject through a one-way edge, across which draws are independent."""
        parts = self.question.layout.graph.graph["linked"]
        return any(key in self._tied for parent, _ in self._reach.links for key in parts.get(parent, [parent]))

    @cached_property
    def coherent(self) -> bool:
        """Whether the result would simply multiply the present posterior by its likelihood."""
        planner, graph = self.question.planner, self.question.layout.graph
        edges = (graph.edges[link]["relation"] for link in self._reach.links if link[1] in self._tied)
        overlap = any(edge.uses_child_data for edge in edges)
        return not (self.upstream or overlap or planner.averaged(self._tied, planner.tested(self._tied)))
