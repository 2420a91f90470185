"""The bound after a further test, for any amount and number of failures.

Where the answer is exact, the network is solved again. Where it is sampled, joint draws are reweighted by the test's
likelihood, and the network is sampled afresh, with the test in it, wherever too few draws would carry the weight.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bnrel.analysis.bounds import Bound
from bnrel.analysis.plan.results import PlannedTest
from bnrel.analysis.question import RATED, Question
from bnrel.analysis.reweighting import Draws, sound, weighted_mean
from bnrel.engines.solution import BLOCK, State
from bnrel.errors import ImproperError, ModelError, collecting
from bnrel.inference.answers.estimate import Estimate
from bnrel.inference.answers.queries import Answers
from bnrel.inference.doubts.gathering import ancestry
from bnrel.model.checks import Array, positive
from bnrel.model.devices.life import Exponential
from bnrel.model.evidence import Exposure, Trials
from bnrel.model.records import Declaration
from bnrel.model.relations import Weighted
from bnrel.model.ties import one_way_parents


class Outcome(NamedTuple):
    """A bound, and the chance that the reliability is below the requirement, with its error."""

    bound: Bound
    short: float
    short_error: float


class Outcomes:
    """One kind of test, and what each result of it would do to the bound of a question."""

    def __init__(self, question: Question, name: str, profile: str | None, time: float | None) -> None:
        layout = question.layout
        self.question, self.name, kind = question, name, layout.find(name, *RATED)
        if profile is None and kind != "mission":
            profile = question.profile
        self.profile = layout.profile(profile)
        timed = kind != "mission" and layout.timed(name) is not None
        if time is not None and not timed:
            raise ModelError(f"The length of a test of {name!r} is not yours to choose. Leave out test_time=.")
        #: Whether the amount is a running time, and not a number of trials.
        self.running = time is None and isinstance(layout.graph.nodes[name]["model"], Exponential)
        if time is None and timed and self.profile == question.profile:
            time = question.time
        if not self.running:
            if timed and layout.time(self.profile, time) is None:
                raise ModelError(f"Say how long each trial of {name!r} lasts: give test_time=.")
            layout.check_conditions(name, profile, time, "br.plan")
        lasting = layout.time(self.profile, time) if timed and not self.running else None
        self.time = None if lasting is None else positive(lasting, "The length of a trial")
        self.keys = layout.keys_under(name, self.profile)
        shown = None if kind == "mission" else layout.shown(self.profile)
        label = repr(name) + f" in {shown!r}" * (shown is not None)
        self.planned = PlannedTest(name, shown, self.time, "time" if self.running else "trials", label)
        #: Whether it is a test of the subject itself, in the same profile.
        self.own = (name, self.profile) == (question.name, question.profile)
        self.known: dict[tuple[float, int], Outcome] = {}
        self._anchors: dict[tuple[float, int], Draws] = {}

    @cached_property
    def relevant(self) -> bool:
        return any(key in self.question.behind for key in self.keys)

    @cached_property
    def upstream(self) -> bool:
        """Whether the result would reach the subject through a one-way edge, across which draws are independent."""
        planner, graph = self.question.planner, self.question.layout.graph
        tied = {own for key in self.keys for own in planner.piece(key)} if graph.graph["one_way"] else set()
        involved = ancestry(planner, [*self.question.behind, *tied])[0] if tied else []
        return any(parent in tied for key in involved for parent in one_way_parents(graph, key))

    @cached_property
    def coherent(self) -> bool:
        """Whether the result would simply multiply the present posterior by its likelihood."""
        planner, graph = self.question.planner, self.question.layout.graph
        tied = [own for piece in {planner.piece(key)[0] for key in self.keys} for own in planner.piece(piece)]
        edges = (edge for key in tied for edge in one_way_parents(graph, key).values())
        overlap = any(isinstance(edge, Weighted) and edge.credibility == "overlap" for edge in edges)
        return not (self.upstream or overlap or planner.averaged(tied, planner.tested(tied)))

    @cached_property
    def present(self) -> Estimate | None:
        """What is known now of the tested item's failure rate, or of its chance of failing a trial."""
        answers, model = self.question.answers, self.question.layout.model(self.name)
        try:
            if isinstance(model, Exponential) and self.running:
                return answers.of_node(
                    self.keys[0], lambda dispersion: model.failure_rate(dispersion, None), "failure rate"
                )
            return answers.chances(self.name, self.profile, self.time, failing=True)
        except ImproperError:
            return None

    @cached_property
    def exact(self) -> bool:
        methods = (self.question.bound.method, self.present and self.present.method)
        return all(method in ("closed form", "quadrature") for method in methods)

    def _draws(self, answers: Answers) -> Draws:
        """Joint draws of the subject's unreliability and of the test's hazard.

        That is minus the log of the chance of passing one trial, or one unit of time.
        """
        question, planner = self.question, answers.planner
        subject = planner.target(question.name, question.profile, question.time)
        tested = None if self.running else planner.target(self.name, self.profile, self.time)

        def both(state: State) -> Array:
            if tested is None:
                hazard = np.exp(-state(self.keys[0])[0])
            else:
                r, q = tested(state)
                hazard = np.where(q < 0.5, -np.log1p(-q), -np.log(np.maximum(r, 1e-300)))
            return np.array(
                [np.broadcast_to(own, BLOCK) for own in (subject(state)[1], np.clip(hazard, 1e-300, 1e200))]
            )

        keys = list(dict.fromkeys([*subject.keys, *self.keys]))
        block, solutions = answers.blocks(keys, both, "outcomes of the test")
        converged = all(chain.diagnostics.converged for chain in planner.chains(keys))
        return Draws(block, solutions, question.confidence, answers.precision, converged)

    def _likelihood(self, hazard: Array, amount: float, failures: int) -> Array:
        logs = -amount * hazard
        if failures:
            logs += failures * (np.log(hazard) if self.running else hazard + np.log(-np.expm1(-hazard)))
        return np.asarray(np.exp(logs - logs.max()))

    @cached_property
    def now(self) -> Draws | None:
        """Joint draws before the test, if there is a posterior to draw from."""
        known = self.present is not None and self.question.bound.lower is not None
        return self._draws(self.question.answers) if known else None

    def _with_result(self, amount: float, failures: int) -> Answers:
        evidence = (
            Exposure(amount, failures=failures)
            if self.running
            else Trials(int(amount), failures=failures, time=self.time)
        )
        observed = Declaration("observe", {"name": self.name, "evidence": evidence, "profile": self.profile})
        return self.question.query.answers([*self.question.layout.declarations, observed])

    def _reweighted(self, amount: float, failures: int) -> tuple[Draws, Array]:
        # Only draws from a smaller test are used: their weights are bounded, so the effective size is honest.
        assert self.now is not None
        for (less, fewer), draws in sorted({(0.0, 0): self.now, **self._anchors}.items(), reverse=True):
            smaller = less <= amount and fewer <= failures
            if smaller and sound(weights := self._likelihood(draws.other, amount - less, failures - fewer)):
                return draws, weights
        draws = self._anchors[amount, failures] = self._draws(self._with_result(amount, failures))
        return draws, np.ones(len(draws.q))

    def after(self, amount: float, failures: int) -> Outcome:
        question = self.question
        assert question.required is not None
        if (amount, failures) not in self.known:
            question.progress(f"trying a test of {self.planned.label}: {amount:.6g}")
            with collecting():
                if not self.exact and self.coherent and self.now is not None:
                    draws, weights = self._reweighted(amount, failures)
                    found = Outcome(draws.bound(weights), *weighted_mean(draws.q > 1 - question.required, weights))
                else:
                    answers = self._with_result(amount, failures)
                    bound = question.query.bound(answers)
                    q = answers.chances(question.name, question.profile, question.time, failing=True)
                    short = q.sf(1 - question.required)
                    error = q.error(1 - short) * q.pdf(1 - question.required) if 1e-12 < short < 1 - 1e-12 else 0.0
                    found = Outcome(bound, short, error)
            self.known[amount, failures] = found
        return self.known[amount, failures]
