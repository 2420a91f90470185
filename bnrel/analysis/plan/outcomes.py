"""The bound after a further test, for any amount and number of failures.

Where the answer is exact, the tested piece is solved again, or the subject's own distribution is updated. Where it is
sampled, joint draws are reweighted by the test's likelihood, and the network is sampled afresh, with the test in it,
wherever too few draws would carry the weight.
"""

import math
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from bnrel.analysis.bounds import Bound
from bnrel.analysis.plan.design import Design
from bnrel.analysis.plan.updating import Table
from bnrel.analysis.reweighting import Draws, sound, weighted_mean
from bnrel.engines.solution import BLOCK, State
from bnrel.errors import collecting
from bnrel.inference.answers.queries import Answers
from bnrel.model.checks import Array
from bnrel.model.records import anchor

_EXACT = ("closed form", "quadrature")
#: A table is used while its error is at most about a fifth of what sampling would be allowed.
_TABLE_ERROR = 0.1


class Outcome(NamedTuple):
    """A bound, and the chance that the true value is below the requirement, with its error."""

    bound: Bound
    short: float
    short_error: float


class _Sample:
    """Joint draws of the subject's loss and of the test's hazard, from one set of answers."""

    def __init__(self, test: Design, answers: Answers) -> None:
        self._test, query, layout = test, test.question.query, answers.layout
        subject, loss = query.loss(answers)
        tested = [*test.keys, *layout.causes_under(test.name)]

        def rows(state: State) -> Array:
            state = cache(state)
            # Where the length is still open, the tested nodes are kept, so that the hazard can be had at any length.
            other = [own for key in tested for own in state(key)] if test.units else [test.hazard(state, test.time)]
            return np.array([np.broadcast_to(own, BLOCK) for own in (loss(state), *other)])

        keys = list(dict.fromkeys([*subject, *tested]))
        block, solutions = answers.blocks(keys, rows, "outcomes of the test")
        converged = all(chain.diagnostics.converged for chain in answers.planner.chains(map(anchor, keys)))
        self.draws, self._places = Draws(query, block, solutions, converged), {k: i for i, k in enumerate(tested)}

    def hazard(self, amount: float) -> Array:
        other = self.draws.other
        if not self._test.units:
            return np.asarray(other[0])
        return np.asarray(self._test.hazard(lambda key: tuple(other[2 * self._places[key] :][:2]), amount))

    def log_likelihood(self, amount: float, failures: int) -> Any:
        return self._test.log_likelihood(self.hazard(amount), amount, failures) if amount else 0.0


class Outcomes(Design):
    """A test, and what each result of it would do to the bound of a question."""

    @cached_property
    def known(self) -> dict[tuple[float, int], Outcome]:
        """The results tried so far, by their amount and failures."""
        return {}

    @cached_property
    def _samples(self) -> dict[tuple[float, int], _Sample]:
        return {} if self.now is None else {(0.0, 0): self.now}

    @cached_property
    def exact(self) -> bool:
        """Whether what is known before the test needs no draws."""
        present = self.present(self.scale)
        return self.question.bound.method in _EXACT and present is not None and present.method in _EXACT

    @cached_property
    def now(self) -> _Sample | None:
        """Joint draws before the test, if there is a posterior to draw from."""
        known = self.present(self.scale) is not None and self.question.bound.lower is not None
        return _Sample(self, self.question.answers) if known else None

    def _with_result(self, amount: float, failures: int) -> Answers:
        return self.question.variant([*self.question.layout.declarations, self.result(amount, failures)])

    def _reweighted(self, amount: float, failures: int) -> tuple[Draws, Array]:
        # Only draws from a smaller test are used: their weights are bounded, so the effective size is honest.
        for (less, fewer), sample in sorted(self._samples.items(), reverse=True):
            if less <= amount and fewer <= failures:
                logs = sample.log_likelihood(amount, failures) - sample.log_likelihood(less, fewer)
                if sound(weights := np.exp(logs - logs.max())):
                    return sample.draws, weights
        sample = self._samples[amount, failures] = _Sample(self, self._with_result(amount, failures))
        return sample.draws, np.ones(len(sample.draws.loss))

    @cached_property
    def _table(self) -> Table | None:
        """Where solving is costly and the test sees just what the bound is about: that quantity's distribution."""
        question = self.question
        direct = self.running or (self.counted and self.time == question.lasting and not question.age)
        if not (self.own and direct and self.exact and self.coherent and question.bound.method == "quadrature"):
            return None
        costly = question.kind != "device" or question.planner.problem(self.keys[0]).unknowns
        present = self.present()
        return Table(present, self.running) if costly and present and present.std() else None

    def _updated(self, amount: float, failures: int, required: float) -> Outcome | None:
        """The outcome from that table, unless the test leads too far into its tail."""
        query, time = self.question.query, self.question.lasting if self.running else None
        if self._table is None or time == 0:
            return None
        value, error, short, doubt = self._table.after(
            lambda v: self.log_likelihood(v if self.running else -np.log1p(-v), amount, failures),
            query.confidence,
            -math.log(required) / time if time else query.allowed(required),
        )
        if time:
            value, error = -math.expm1(-value * time), error * time * math.exp(-value * time)
        close = doubt <= _TABLE_ERROR * query.precision * math.sqrt(query.confidence * (1 - query.confidence))
        return Outcome(query.from_loss(value, error, "quadrature", True), short, doubt) if close else None

    def after(self, amount: float, failures: int) -> Outcome:
        question, query = self.question, self.question.query
        assert question.required is not None
        if (amount, failures) not in self.known:
            question.progress(f"trying a test of {self.planned.label}: {amount:.6g}")
            # A result can tie together what was solved exactly before it.
            solving = self.exact and all(own.bound.method in _EXACT for own in self.known.values())
            with collecting():
                if not solving and self.coherent and self.now is not None:
                    draws, weights = self._reweighted(amount, failures)
                    short = weighted_mean(draws.loss > query.allowed(question.required), weights)
                    found = Outcome(draws.bound(weights), *short)
                elif updated := self._updated(amount, failures, question.required):
                    found = updated
                else:
                    answers = self._with_result(amount, failures)
                    found = Outcome(query.bound(answers), *query.short(answers, question.required))
            self.known[amount, failures] = found
        return self.known[amount, failures]
