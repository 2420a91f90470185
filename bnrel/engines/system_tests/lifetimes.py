"""The ages of whole systems, from new and without repair.

With the system's survival function R(t), each unit gives one factor of the likelihood:

    a survivor at t               R(t)
    a failure at t                −dR/dt, or only the terms of the part that it was traced to
    a failure between a and b     R(a) − R(b), or the integral of those terms (the cumulative incidence)
    entry at the age e            1 ÷ R(e)

These are the usual likelihoods of censored and left-truncated data with competing risks (Meeker and Escobar,
Statistical Methods for Reliability Data, 1998). A sum over many ages is taken by Gaussian rules in log time.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from bnrel.engines.solution import State
from bnrel.engines.system_tests.base import (
    Seen,
    Terms,
    Test,
    cause_tails,
    implied_weights,
    log_chance,
    on_nodes,
    tracing,
)
from bnrel.engines.system_tests.trials import SUCCESS
from bnrel.engines.targets import Survival, Target
from bnrel.logic.arithmetic.steps import CACHED_CELLS, gap
from bnrel.model.checks import Array
from bnrel.model.devices.censoring import gauss_rule
from bnrel.model.devices.likelihoods import Observation, Tails
from bnrel.model.distributions.scales import LINE
from bnrel.model.evidence import Lifetimes
from bnrel.model.records import Key

#: A rule of six points spans at most this much of log time, times the steepness of the steepest part.
_SPAN = 4.0
_NODES = legendre.leggauss(6)[0]
#: In Legendre terms, the integral of each polynomial that is 1 at one of those nodes and 0 at the others.
_INTEGRALS = legendre.legint(np.linalg.inv(legendre.legvander(_NODES, len(_NODES) - 1)))
_MOST_PANELS, _FEW_EDGES = 200, 64
#: An interval that starts at 0 is cut at these distances in log time, in spans, before its end.
_BEFORE = np.array([3.5, 2.25, 1.5, 1, 0.5, 0.25])


class _Ages:
    """Ages with weights, and for each fineness a shorter list that gives the same sum of a smooth function."""

    def __init__(self, tally: Counter[float]) -> None:
        self.rows = np.reshape(sorted((age, weight) for age, weight in tally.items() if age and weight), (-1, 2))
        self.total = float(self.rows[:, 1].sum())
        self._rules: dict[float, Array] = {}

    def rule(self, width: float) -> Array:
        if len(self.rows) <= 24:
            return self.rows
        if width not in self._rules:
            logs, weights = np.log(self.rows[:, 0]), self.rows[:, 1]
            cuts = {*np.flatnonzero(np.diff(np.floor(logs / width))) + 1, *np.linspace(0, len(logs), 4).astype(int)}
            rows = np.concatenate([gauss_rule(logs[i:j], weights[i:j]) for i, j in itertools.pairwise(sorted(cuts))])
            self._rules[width] = np.column_stack([np.exp(rows[:, 0]), rows[:, 1]])
        return self._rules[width]


class _Spans:
    """Intervals (after, by) with weights, and for each fineness a rule that integrates a density over them all."""

    def __init__(self, tally: Counter[tuple[float, float]]) -> None:
        self.ends, self.weights = np.array(list(tally)), np.array(list(tally.values()))
        self._first, self._last = np.log([self.ends[self.ends > 0].min(), self.ends.max()])
        self._rules: dict[float, tuple[Array, Array]] = {}

    def earliest(self, width: float) -> float:
        """The age at which the rule starts, for the intervals that start at 0."""
        return math.exp(self._first - width * _BEFORE[0])

    def rule(self, width: float) -> tuple[Array, Array]:
        """Times, and a row of weights on them for each interval.

        The density is taken as a polynomial in each panel of log time, so the cost does not grow with the intervals.
        """
        if width not in self._rules:
            panels = min(math.ceil(4 * (self._last - self._first) / width), _MOST_PANELS)
            edges = np.append(self._first - width * _BEFORE, np.linspace(self._first, self._last, panels + 1))
            half = np.diff(edges) / 2
            times = np.exp((edges[:-1] + half)[:, None] + half[:, None] * _NODES)
            places = np.clip((np.log(np.maximum(self.ends, 1e-300))[..., None] - edges[:-1]) / half - 1, -1, 1)
            after, by = np.moveaxis(legendre.legvander(places, len(_NODES)) @ _INTEGRALS, 1, 0)
            matrix = ((by - after) * half[:, None] * times).reshape(len(self.ends), -1)
            used = matrix.any(axis=0)
            self._rules[width] = times.ravel()[used], matrix[:, used]
        return self._rules[width]


class _Draws(Survival):
    """A survival function, with sums over many times in bounded memory."""

    def __init__(self, target: Target, state: State, latest: float) -> None:
        super().__init__(target, state)
        self.size = max(np.size(half) for key in target.keys for half in self.state(key))
        steepness = (
            np.quantile(model.steepness(self.state(key)[1]), 0.95) * (latest if model.curve is LINE else 1)
            for model, key in self.timed.values()
        )
        #: How much of log time one Gaussian rule may span.
        self.width = 2.0 ** round(math.log2(_SPAN / np.clip(np.nan_to_num(max(steepness, default=1)), 2, 1e3)))

    def each(self, function: Callable[[Array], Any], times: Array) -> Array:
        """A row of `function` for each time."""
        step = max(1, CACHED_CELLS // self.size)
        found = np.empty((len(times), self.size))
        for start in range(0, len(times), step):
            found[start : start + step] = function(times[start : start + step, None])
        return found

    def total(self, function: Callable[[Array], Any], ages: _Ages) -> Any:
        times, weights = ages.rule(self.width).T
        return weights @ self.each(function, times)

    def log_reliability(self, times: Array) -> Any:
        return log_chance(*self.at(times))

    def between(self, spans: _Spans, cause: str | None) -> Array:
        """A row for each (after, by): the chance of a failure in it, or of one that is traced to `cause`."""
        edges = np.unique(spans.ends)
        if not cause and len(edges) <= _FEW_EDGES:
            r, q = self.each(lambda times: self.at(times)[0], edges), self.each(lambda times: self.at(times)[1], edges)
            # A system that fails on demand, at age 0, is found at the first inspection.
            r[edges == 0], q[edges == 0] = 1.0, 0.0
            after, by = np.searchsorted(edges, spans.ends).T
            return gap((r[after], q[after]), (r[by], q[by]))
        times, matrix = spans.rule(self.width)
        density = self.each(lambda at: self.density(at, cause), times)
        found = matrix @ density
        if edges[0] == 0:
            early = self.at(spans.earliest(self.width))[1]
            if cause:
                share = density[0] / np.maximum(self.density(times[0]), 1e-300)
                early = (early - self.at(0.0)[1]) * share + self.target.at(time=0.0).traced(cause)(self.state)[1]
            found[spans.ends[:, 0] == 0] += early
        return np.asarray(np.maximum(found, 0))


class Ages(Test):
    """All the ``Lifetimes`` of a system in one profile."""

    def __init__(self, target: Target, seen: Sequence[Seen]) -> None:
        self.seen = seen
        survivors, entered, reached = Counter[float](), Counter[float](), Counter[float]()
        exact: dict[str | None, Counter[float]] = {}
        spans: dict[str | None, Counter[tuple[float, float]]] = {}
        for item, power, cause in seen:
            halfway = [(sum(span) / 2, many) for span, many in item.between]
            survivors.update({age: power * many for age, many in item.survivors})
            entered.update({age: power * many for age, many in item.entered})
            exact.setdefault(cause, Counter()).update({age: power * many for age, many in item.failures})
            spans.setdefault(cause, Counter()).update({span: power * many for span, many in item.between})
            reached.update({age: power * many for age, many in _joined(item.survivors, item.failures, halfway).items()})
        self._survivors, self._entered, self._reached = _Ages(survivors), _Ages(entered), _Ages(reached)
        #: Survivors of age 0 show only that the parts without a life worked.
        self._started = survivors[0.0]
        self._exact = {cause: _Ages(own) for cause, own in exact.items() if own}
        self._spans = {cause: _Spans(own) for cause, own in spans.items() if own}
        self._latest = max(reached)
        typical = float(np.average(list(reached), weights=list(reached.values()))) or 1.0
        self.target = target.at(time=typical)
        for cause in filter(None, self._spans):
            tracing(self.target, cause)
        self.failures = sum(power * item.failed for item, power, _ in seen)
        self.successes = max(reached.total() - sum(age * many for age, many in entered.items()) / typical, 0.0)
        self.highest = math.inf if self._exact else 0.0
        suspects = (target.at(cause).uses.values() for cause in {**self._exact, **self._spans})
        self.masked = any(sum(model.timed for model, _ in own) > 1 for own in suspects)

    def log_likelihood(self, state: State) -> Any:
        own = _Draws(self.target, state, self._latest)
        total = own.total(own.log_reliability, self._survivors) - own.total(own.log_reliability, self._entered)
        if self._started:
            total = total + self._started * log_chance(*own.at(0.0))
        for cause, ages in self._exact.items():
            total = total + own.total(lambda times, cause=cause: np.log(own.density(times, cause)), ages)  # type: ignore[misc]
        for cause, spans in self._spans.items():
            total = total + spans.weights @ np.log(own.between(spans, cause))
        return total

    def tails(self, state: State) -> Tails:
        own = _Draws(self.target, state, self._latest)

        def hazard(times: Array) -> Any:
            return np.minimum(-own.log_reliability(times), 800)

        expected = np.maximum(own.total(hazard, self._reached) - own.total(hazard, self._entered), 0)
        worse = special.gammainc(self.failures, expected) if self.failures else np.ones_like(expected)
        # With no survivor the count of failures was fixed, and their total age is what varies.
        found = {"failures": (worse, special.gammaincc(self.failures + bool(self._survivors.total), expected))}
        for cause in filter(None, {**self._exact, **self._spans}):
            many = sum(power * item.failed for item, power, traced in self.seen if traced == cause)

            def share(times: Array, cause: str = cause) -> Any:
                return np.nan_to_num(own.density(times, cause) / own.density(times))

            total = sum(own.total(share, ages) for ages in self._exact.values())
            for spans in self._spans.values():
                total = total + spans.weights @ np.nan_to_num(own.between(spans, cause) / own.between(spans, None))
            found |= cause_tails(self.target, cause, many, self.failures, total / self.failures)
        return found

    def factors(self) -> tuple[Terms, list[Test]]:
        """In a series, a failure of one part is a survival of all the others."""
        target, layout = self.target, self.target.layout
        if target.logic.series is None:
            return {}, [self]
        units = target.logic.units_in_series()
        timed = [device for device in units if layout.model(device).timed]
        seen: list[tuple[Key, Observation]] = []
        left = []
        for item, power, traced in self.seen:
            cause = traced or (timed[0] if len(timed) == 1 else None)
            if item.between or (item.failures and cause not in timed):
                left.append((item, power, traced))
                continue
            alive = Lifetimes(survivors=_joined(item.survivors, item.failures), entered=dict(item.entered))
            for device, many in units.items():
                key = layout.key(device, target.stages[0][1])
                if device not in timed:
                    seen.append((key, (SUCCESS, power * many * (item.n - sum(n for _, n in item.entered)), None)))
                    continue
                seen += [(key, (item, power, None))] * (device == cause)
                seen.append((key, (alive, power * (many - (device == cause)), None)))
        if not seen or (terms := on_nodes(layout, seen)) is None:
            return {}, [self]
        return terms, [Ages(target, left)] if left else []

    def implied(self, device: str) -> list[tuple[Key, Observation]]:
        target, layout = self.target, self.target.layout
        key, needed = layout.key(device, target.stages[0][1]), target.needs(device)

        def blamed(cause: str | None) -> tuple[bool, bool]:
            """Whether such a failure was that of a unit of the device, and whether a unit had failed by then."""
            part = target.at(cause)
            if device not in part.logic.units:
                return False, False
            alone = all(own == device or not layout.model(own).timed for own in part.logic.units)
            return alone, part.fails_only_with(device)

        blame = {cause: blamed(cause) for _, _, cause in self.seen}
        weight, share = implied_weights(
            sum(p * item.failed for item, p, c in self.seen if any(blame[c])), self.failures
        )
        found: list[tuple[Lifetimes, float]] = []
        for item, power, cause in self.seen:
            own, by_then = blame[cause]
            starts = [(after, many) for (after, _), many in item.between]
            if own and item.failed and item.entered:
                found += [(item, power * weight)] * needed
            elif own and item.failed:
                found.append((Lifetimes(failures=dict(item.failures), between=dict(item.between)), power * weight))
                if needed and item.survivors:
                    found.append((Lifetimes(survivors=dict(item.survivors)), power * share))
            else:
                alive = Lifetimes(survivors=_joined(item.survivors, item.failures, starts), entered=dict(item.entered))
                found += [(alive, power * share)] * needed
                if by_then and item.failed:
                    ends = _joined(item.failures, [(by, many) for (_, by), many in item.between])
                    found.append((Lifetimes(between={(0.0, by): many for by, many in ends.items()}), power * weight))
        return [(key, (item, power, None)) for item, power in found]


def _joined(*tallies: Sequence[tuple[float, int]]) -> Counter[float]:
    found = Counter[float]()
    for age, many in itertools.chain(*tallies):
        found[age] += many
    return found
