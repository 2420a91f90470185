"""The failure rate, the life at a reliability and the mean life of a system, from its survival function R(t).

    failure rate  −R′(t) ÷ R(t)        life  the t at which R(t) has fallen to a level        mean life  ∫ R(t) dt

Each is computed for every draw of the parts. A series of Exponential parts has the constant rate Λ = −log R(t) ÷ t,
so where its reliability is known without draws, these are too.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from bnrel.engines.averaging import levels
from bnrel.engines.existence import moments_of, tail_index
from bnrel.engines.solution import State
from bnrel.engines.system_tests.base import log_chance
from bnrel.engines.targets import Survival, Target
from bnrel.errors import ModelError, listing, warn
from bnrel.inference.answers.estimate import Estimate
from bnrel.inference.answers.queries import Answers
from bnrel.logic import Logic
from bnrel.model.checks import Array
from bnrel.model.devices.life import LifeModel
from bnrel.model.distributions.scales import EXP, Quantity
from bnrel.model.records import Key

_LEVELS, _WEIGHTS, _ROUGH = levels(1 / 8, 24)
#: Lives are sought between the exponentials of minus and plus this.
_REACH = 230.0


class _OfRate(Estimate):
    """`factor` · Λ^`power`, with a power of 1 or −1, from the unreliability 1 − exp(−Λ · `time`)."""

    def __init__(self, lost: Estimate, time: float, factor: float, power: int, finite: int) -> None:
        self._lost, self._time, self._factor, self._power, self._finite = lost, time, factor, power, finite
        self.method = lost.method

    @cached_property
    def _values(self) -> Array:
        """The quantiles at the levels of a tanh-sinh rule, each taken from its own tail."""
        low = _LEVELS < 0.5
        with np.errstate(all="ignore"):
            return np.concatenate([self._quantile(_LEVELS[low], False), self._quantile(_LEVELS[::-1][~low], True)])

    def _value(self, q: Array) -> Array:
        return np.asarray(self._factor * (-np.log1p(-np.clip(q, 1e-300, 1 - 1e-16)) / self._time) ** self._power)

    def _hazard(self, x: Array) -> Array:
        return np.asarray(self._time * (np.maximum(x, 0) / self._factor) ** self._power)

    def mean(self) -> float:
        return float(_WEIGHTS @ self._values) if self._finite else math.inf

    def std(self) -> float:
        return (
            self.mean() * math.sqrt(_WEIGHTS @ (self._values / self.mean() - 1) ** 2) if self._finite > 1 else math.inf
        )

    def _tail(self, x: Array, above: bool) -> Array:
        return self._lost._tail(-np.expm1(-self._hazard(x)), above == (self._power > 0))

    def _pdf(self, x: Array) -> Array:
        hazard = self._hazard(x)
        return np.asarray(np.nan_to_num(self._lost._pdf(-np.expm1(-hazard)) * np.exp(-hazard) * hazard / x))

    def _quantile(self, q: Array, above: bool) -> Array:
        found = self._value(self._lost._quantile(q, above == (self._power > 0)))
        return np.where(q == float(not above), math.inf, np.where(q == float(above), 0.0, found))

    def _error(self, q: float | None) -> float:
        if q is not None:
            level = q if self._power > 0 else 1 - q
            lost = self._lost.ppf(level)
            return float(np.ptp(self._value(np.array([lost, lost + self._lost.error(level)]))))
        if not self._finite:
            return math.inf
        # The gap to a rougher rule, the outermost points for what lies beyond them, and the error of the quantiles.
        terms = _WEIGHTS * self._values
        return float(abs(terms @ (_ROUGH - 1)) + terms[-4:].sum() + 2 * max(map(self._error, (0.1, 0.9))))


def _timed(target: Target) -> dict[Key, tuple[str, LifeModel]]:
    """The node, the name and the model of each part with a life."""
    return {uses[0][0]: (name, own) for (name, _), (own, uses) in target.uses.items() if isinstance(own, LifeModel)}


def _fall(answers: Answers, target: Target, moved: list[Key]) -> float:
    """How fast the log likelihood of the system tests falls, as the log lives of some parts grow together."""
    planner = answers.planner
    tied = dict.fromkeys(planner.piece(key)[0] for key in moved)
    tests = planner.tests(planner.tested(own for first in tied for own in planner.piece(first)), {})
    if not tests:
        return 0.0

    def tree(key: Key) -> Key:
        problem = planner.problem(key)
        return problem.trees[problem.places[key].tree].root

    roots = set(map(tree, moved))

    def falls(state: State) -> Array:
        some = {key: [np.ravel(own)[:64] for own in state(key)] for key in keys}
        near, far = (
            sum(t.log_likelihood(lambda k, by=by: (some[k][0] + by * (tree(k) in roots), some[k][1])) for t in tests)  # type: ignore[misc]
            for by in (10.0, 14.0)
        )
        return np.asarray(np.nan_to_num((near - far) / 4, nan=math.inf))

    keys = list(dict.fromkeys(key for test in tests for key in test.target.keys))
    return float(np.quantile(answers.blocks(keys, falls, "tails")[0](0), 0.1, method="lower"))


def _moments_of_life(answers: Answers, target: Target) -> int:
    """How many of the posterior mean and variance of a life exist.

    A system lasts as long as its best path, and a path as long as its worst part. So the tail of its life falls as a
    power, whose index is the least over the paths of the sum of the indices of their parts and of the system tests.
    """
    planner, timed = answers.planner, _timed(target)
    indices: dict[Key, tuple[Key, float]] = {}
    for key, (_, model) in timed.items():
        problem = planner.problem(key)
        tree, index = problem.trees[problem.places[key].tree], tail_index(problem, key, model.mean_life)
        # Where an unknown shape or spread rules out the mean, the tail falls more slowly than any power.
        indices[key] = tree.root, 0.0 if index == 1 and tree.unknowns() else index
    heavy = [key for key, (_, index) in indices.items() if index < 2.1]
    lasting = {name for name in target.logic.units if not target.layout.model(name).timed}

    def works(keys: list[Key]) -> bool:
        alive = lasting | {timed[key][0] for key in keys}
        return bool(target.given(alive.__contains__, hazards=True)[0] > 0)

    if not works(heavy):
        return 2
    least, orders = math.inf, [sorted(heavy, key=lambda key: -indices[key][1]), heavy, heavy[::-1]]
    paths = {tuple(heavy)} if target.logic.series is not None else set()
    for order in orders * (not paths):
        path = list(order)
        for key in order:
            path = rest if works(rest := [own for own in path if own != key]) else path
        paths.add(tuple(key for key in heavy if key in path))
    for own in paths:
        index = sum(dict(map(indices.__getitem__, own)).values())
        least = min(least, index + (_fall(answers, target, list(own)) if own and index < 2.1 else 0.0))
    return int(least > 1.01) + int(least > 2.01)


def _rate(target: Target, state: State) -> Any:
    """Λ, for a series of Exponential parts."""
    units = target.logic.units_in_series()
    return sum(units[name] * np.exp(-state(key)[0]) for key, (name, _) in _timed(target).items())


def _of_rate(answers: Answers, target: Target, factor: float, power: int, finite: int, what: str) -> Estimate:
    """`factor` · Λ^`power` for a series of Exponential parts."""
    name, profile, _ = target.stages[0]
    if len(target.keys) == 1:
        offset = math.log(factor * sum(target.logic.units_in_series().values()) ** power)
        return answers.of_node(target.keys[0], lambda _: Quantity(EXP, -power, offset), what)
    block, solutions = answers.blocks(target.keys, partial(_rate, target), what)
    first = block(0)
    if np.ptp(first) and all(own.method in ("closed form", "quadrature") for own in solutions):
        # Over so short a time, the unreliability holds the digits of the rate far into both tails.
        time = 10.0 ** (-7 - round(math.log10(np.median(first))))
        if (lost := answers.chances(name, profile, time, True)).method in ("closed form", "quadrature"):
            return _OfRate(lost, time, factor, power, finite)
    return answers.sampled(lambda index: factor * (block(index) if index else first) ** power, solutions, what, finite)


def _drawn(answers: Answers, target: Target, measure: Callable[[Survival], Any], what: str, finite: int) -> Estimate:
    return answers.sampled(*answers.blocks(target.keys, lambda own: measure(Survival(target, own)), what), what, finite)


def failure_rate(answers: Answers, name: str, profile: str | None, time: float | None, what: str) -> Estimate:
    """The hazard rate of a system at `time`, which may be None where it is constant."""
    planner, target = answers.planner, answers.target(name, profile, 1.0)
    finite = min(
        (
            moments_of(planner.solution(key).problem_of(key), key, lambda form, own=model: own.failure_rate(form, 1.0))  # type: ignore[misc]
            for key, (_, model) in _timed(target).items()
        ),
        default=2,
    )
    if answers.layout.constant_rate(name):
        return _of_rate(answers, target, 1.0, 1, finite, what)
    if not time:
        raise ModelError(f"The failure rate of {name!r} changes with its age. Ask for it at a time above 0.")

    def rate(survival: Survival) -> Array:
        r = survival.at(time)[0]
        # Where the system is all but sure to have failed, no path is left that fails more slowly than all its parts.
        every = sum(
            target.logic.units[d] * m.hazard_rate(*survival.state(k), time) for d, (m, k) in survival.timed.items()
        )
        return np.where(r > 1e-290, survival.density(time) / r, every)

    return _drawn(answers, target, rate, what, finite)


def _log_life(survival: Survival, level: Any, logic: Logic, steps: int) -> Array:
    """The log of the time at which R falls to `level`: bisection, then `steps` of regula falsi on the log hazard."""

    def excess(log_time: Any) -> Array:
        hazard = -log_chance(*survival.at(np.exp(log_time), logic))
        return np.asarray(np.log(np.clip(hazard, 1e-300, 1e3) / -np.log(level)))

    below, above = excess(-_REACH), excess(_REACH)
    low, high = np.full(below.shape, -_REACH), np.full(below.shape, _REACH)
    never, at_once = above < 0, below >= 0
    # Known parts are one draw, which can have all its digits.
    for step in range(-(13 if below.size > 1 else 48), steps):
        middle = low + (high - low) * (0.5 if step < 0 else np.nan_to_num(below / (below - above)))
        short = (found := excess(middle)) < 0
        low, below = np.where(short, middle, low), np.where(short, found, below)
        high, above = np.where(short, high, middle), np.where(short, above, found)
    found = low + (high - low) * np.nan_to_num(below / (below - above))
    return np.where(never, math.inf, np.where(at_once, -math.inf, found))


def life(answers: Answers, name: str, profile: str | None, reliability: float, what: str) -> Estimate:
    """The time at which a system's reliability has fallen to `reliability`."""
    target = answers.target(name, profile, 1.0)
    finite, logic = _moments_of_life(answers, target), target.logic
    if answers.layout.constant_rate(name):
        return _of_rate(answers, target, -math.log(reliability), -1, finite, what)

    def lives(survival: Survival, own: Logic = logic) -> Array:
        return np.exp(_log_life(survival, reliability, own, 2))

    def typical(own: Logic) -> float:
        block = answers.blocks(target.keys, lambda state: lives(Survival(target, state), own), what)[0]
        return float(np.quantile(block(0), 0.5, method="lower"))

    if _lasts(target) and typical(logic.by_hazard) == math.inf:
        raise _endless(target, f"its reliability does not fall to {reliability:g}")
    if logic.by_hazard is not logic and (declared := typical(logic)) > 1.1 * (worn := typical(logic.by_hazard)):
        why = "A common cause takes a share of each unit's unreliability, which understates it once many have failed"
        if declared == math.inf:
            raise ModelError(f"{name!r} has no life at {reliability:g}. {why}. Ask for a higher reliability.")
        warn(
            f"The {what} may flatter. {why}: with a share of the failure rate it is {1 - worn / declared:.0%} shorter."
        )
    return _drawn(answers, target, lives, what, 0 if _lasts(target) else finite)


def common_cause_bounds(answers: Answers, target: Target, confidence: float) -> tuple[float, float] | None:
    """Rough upper bounds on an unreliability: as declared, and with each common cause as a share of the hazard.

    The first flatters by as much as it falls short of the second. None where there is no common cause.
    """
    logic = target.logic
    if logic.by_hazard is logic:
        return None

    def both(state: State) -> list[float]:
        leaf = cache(target.leaf(state))
        return [float(np.quantile(own.evaluate(leaf)[1], confidence)) for own in (logic, logic.by_hazard)]

    declared, worn = answers.blocks(target.keys, both, "common cause")[0](0)
    return declared, worn


def _lasts(target: Target) -> bool:
    """Whether the parts without a life can keep the system going by themselves."""
    return bool(target.given(lambda name: not target.layout.model(name).timed, hazards=True)[0] > 0)


def _endless(target: Target, what: str) -> ModelError:
    parts = [name for name in target.logic.units if not target.layout.model(name).timed]
    return ModelError(
        f"{target.stages[0][0]!r} can work for ever on its parts without a life model ({listing(parts)}), so {what}. "
        "Give those a life model such as br.Exponential(), or ask for the reliability at a time."
    )


def mean_lives(target: Target, state: State) -> Array:
    """∫ R dt by the trapezoid rule in v, where log t = centre + sinh(v) ÷ 2. Each draw halves its step as it needs."""
    if target.layout.constant_rate(target.stages[0][0]):
        return np.asarray(1 / _rate(target, state))
    survival, logic = Survival(target, state), target.logic.by_hazard
    centre = np.ravel(_log_life(survival, np.maximum(survival.at(0.0)[0], 1e-300) / math.e, logic, 0))
    centre = np.clip(centre, -_REACH, _REACH)
    states = {key: [np.broadcast_to(own, centre.shape) for own in survival.state(key)] for key in target.keys}
    mean, todo = np.zeros(len(centre)), np.arange(len(centre))
    for level in range(9):
        some = {key: (x[todo], dispersion[todo]) for key, (x, dispersion) in states.items()}
        own, step, total = Survival(target, some.__getitem__), 0.5 / 2**level, np.zeros(len(todo))
        points = np.arange(-4.5, 5.6, step)[slice(1, None, 2) if level else slice(None), None]
        for v in np.array_split(points, min(len(points), 1 + len(points) * len(todo) // 2**15)):
            times = np.exp(centre[todo] + np.sinh(v) / 2)
            total += (own.at(times, logic)[0] * times * np.cosh(v) / 2).sum(axis=0)
        before, mean[todo] = mean[todo], mean[todo] / 2 + step * total
        # Halving the step about squares the error.
        todo = todo[np.abs(mean[todo] - before) > (2e-3 if len(centre) > 1 else 1e-11) * before] if level > 0 else todo
        if not len(todo):
            break
    return mean


def mean_life(answers: Answers, name: str, profile: str | None, what: str) -> Estimate:
    """A system's mean time to failure. A common cause takes its share of the cumulative hazard here."""
    target = answers.target(name, profile, 1.0)
    if _lasts(target):
        raise _endless(target, "it has no mean life")
    finite = _moments_of_life(answers, target)
    if answers.layout.constant_rate(name):
        return _of_rate(answers, target, 1.0, -1, finite, what)
    return answers.sampled(*answers.blocks(target.keys, partial(mean_lives, target), what), what, finite)
