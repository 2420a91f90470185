"""The bound as an input moves, where the verdict changes, and the worst bound when inputs are known as intervals."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bnrel.analysis.bounds import Bound, Point
from bnrel.analysis.question import Conditions, GivenAge, Question
from bnrel.analysis.roots import narrow, surplus
from bnrel.analysis.sensitivity.inputs import Input, inputs_of, with_values
from bnrel.analysis.sensitivity.results import Limit, Sensitivity, Sweep, Worst
from bnrel.analysis.sensitivity.weighing import Weighing
from bnrel.errors import ModelError, collecting, suggest
from bnrel.inference.posterior import Posterior, exclusive
from bnrel.model.checks import count, number
from bnrel.model.distributions.base import Distribution
from bnrel.model.graph.layout import listed
from bnrel.model.network import Network, rebuild

if TYPE_CHECKING:
    from concurrent.futures import Executor

Values = Mapping[str, float]
#: Up to this many inputs, every corner of their intervals is tried.
_CORNERS = 4
#: With more inputs than this, the user is asked to choose.
_UNASKED = 40


class TooManyInputs(ModelError):
    """There are too many inputs to sweep them all without being asked."""


class _NoAnswer(Exception):
    """There is no bound at a value between two that have one."""


class _Bounds:
    """The bound for any values of the inputs, each computed once."""

    def __init__(self, question: Question, inputs: Mapping[str, Input], executor: "Executor | None") -> None:
        self.question, self.inputs, self.executor = question, inputs, executor
        self.known: dict[tuple[tuple[str, float], ...], Bound] = {(): question.bound}
        self._weighing = Weighing(question)

    def _key(self, values: Values) -> tuple[tuple[str, float], ...]:
        # Holding a distribution at a value may undo another input's declared value, which must then be written again.
        held = any(isinstance(self.inputs[name].declared, Distribution) for name in values)
        return tuple(sorted(item for item in values.items() if held or item[1] != self.inputs[item[0]].declared))

    def many(self, settings: Sequence[Values], what: str) -> list[Bound]:
        question = self.question
        todo = [key for key in dict.fromkeys(map(self._key, settings)) if key not in self.known]
        futures = {}
        try:
            for place, key in enumerate(todo):
                question.progress(f"{what}: {place + 1} of {len(todo)}")
                declarations = with_values(question, self.inputs, dict(key))
                variant = cache(partial(question.variant, declarations))
                if weighed := self._weighing(variant):
                    self.known[key] = weighed
                elif self.executor:
                    futures[key] = self.executor.submit(question.query, declarations)
                else:
                    self.known[key] = question.query(variant)
            for place, (key, future) in enumerate(futures.items()):
                question.progress(f"{what}: waiting for {place + 1} of {len(futures)}")
                self.known[key] = future.result()
        finally:
            for future in futures.values():
                future.cancel()
        return [self.known[self._key(values)] for values in settings]


def _limit(bounds: _Bounds, name: str, left: Point, right: Point, required: float) -> Limit:
    def bound(value: float) -> Bound:
        (found,) = bounds.many([{name: value}], f"finding the limit of the {name}")
        if found.lower is None:
            raise _NoAnswer
        return found

    def gap(a: float, b: float) -> float:
        return abs(bound(a).height - bound(b).height)

    def close(a: float, b: float) -> bool:
        return abs(a - b) < 1e-6 * width or gap(a, b) < 2 * bound(b).error

    width, met_above = right.value - left.value, surplus(right, required) >= 0
    ends = (left.value, right.value) if met_above else (right.value, left.value)
    try:
        failing, passing = narrow(lambda value: surplus(bound(value), required), *ends, close)
    except _NoAnswer:
        return Limit(ends[1], width, met_above)
    noise = bound(passing).error * width / gap(*ends) if gap(*ends) else width
    return Limit(passing, min(math.hypot(noise, (passing - failing) / 2), width), met_above)


def _sweep(bounds: _Bounds, name: str, grid: list[float]) -> Sweep:
    found = bounds.many([{name: value} for value in grid], f"sweeping the {name}")
    points = [Point(**vars(bound), value=value) for value, bound in zip(grid, found, strict=True)]
    required, declared, limits = bounds.question.required, bounds.inputs[name].declared, []
    for left, right in itertools.pairwise(point for point in points if point.lower is not None):
        if required is not None and (surplus(left, required) >= 0) != (surplus(right, required) >= 0):
            limits.append(_limit(bounds, name, left, right, required))
    return Sweep(name, declared if isinstance(declared, float) else None, tuple(points), tuple(limits))


def _worst(bounds: _Bounds, grids: Mapping[str, list[float]], sweeps: Sequence[Sweep]) -> Worst:
    """From the worst corner, move one input at a time to its worst value until none moves; then look between values."""
    tried: list[tuple[Values, Bound]] = []

    def risk(bound: Bound) -> float:
        return -bound.height

    def worst_after(settings: Iterable[Values]) -> tuple[Values, Bound]:
        settings = list(settings)
        tried.extend(zip(settings, bounds.many(settings, "searching for the worst bound"), strict=True))
        return max(tried, key=lambda item: risk(item[1]))

    corners = itertools.product(*((grid[0], grid[-1]) for grid in grids.values())) if len(grids) <= _CORNERS else ()
    singly = {sweep.input: max(sweep.points, key=risk).value for sweep in sweeps}
    values, bound = worst_after([singly, *(dict(zip(grids, corner, strict=True)) for corner in corners)])
    for _ in range(5):
        before = bound
        for name, grid in grids.items():
            values, bound = worst_after({**values, name: value} for value in grid)
        if risk(bound) - risk(before) <= 2 * bound.error:
            break
    for name, grid in grids.items():
        step = max(np.diff(grid), default=0.0)
        for _ in range(10):
            step, around = step / 2, values[name]
            nearby = [value for value in (around - step, around + step) if grid[0] < value < grid[-1]]
            start = len(tried)
            values, bound = worst_after({**values, name: value} for value in nearby)
            flat = all(abs(risk(bound) - risk(own)) <= 3 * bound.error for _, own in tried[start:])
            if flat or (values[name] in (grid[0], grid[-1]) and step < (grid[-1] - grid[0]) / 30):
                break
    distinct = {tuple(sorted(own.items())): found for own, found in tried}.values()
    refused = [found.note for found in distinct if found.lower is None]
    note = (
        f"{len(refused)} of the combinations tried have no answer, and may be worse: {refused[0]}" if refused else None
    )
    whole: dict[str, Any] = vars(bound) | {"note": note, "converged": all(found.converged for found in distinct)}
    return Worst(**whole, values=dict(values), tried=len(distinct))


def _grid(name: str, item: Input, given: Iterable[float] | None, points: int) -> list[float]:
    what = f"The values of the {name}"
    values = sorted(
        item.span() if given is None else (number(value, f"Each of the {name}") for value in listed(given, what))
    )
    if len(values) == 2:
        inner, tiny = np.linspace(values[0], values[1], points)[1:-1], 1e-12 * (values[1] - values[0])
        values = [values[0], *(float(f"{v:.12g}") if abs(v) > tiny else 0.0 for v in inner), values[1]]
        if isinstance(declared := item.declared, float) and values[0] <= declared <= values[-1]:
            values = [declared, *(value for value in values if not math.isclose(value, declared, rel_tol=1e-9))]
    return sorted(set(values))


def _wanted(vary: object, inputs: Mapping[str, Input], name: str) -> Iterator[tuple[str, Iterable[float] | None]]:
    if vary is None:
        usual = [own for own, item in inputs.items() if item.usual]
        if len(usual) > _UNASKED:
            raise TooManyInputs(
                f"{len(usual)} factors and shifts bear on {name!r}, too many to sweep unasked. Name those to vary, "
                f"such as {usual[0]!r}; br.influence shows which matter."
            )
        vary = usual
    if not isinstance(vary, Iterable):
        raise ModelError('Say what to vary by name, as in {"shift sd of ground": (0.2, 1.0)}.')
    for own in [vary] if isinstance(vary, str) else vary:
        if not isinstance(own, str) or own not in inputs:
            raise ModelError(f"There is no input {own!r} that bears on {name!r}. {suggest(own, inputs)}")
        yield own, vary[own] if isinstance(vary, Mapping) else None


@exclusive
def sensitivity(
    net: Network | Posterior,
    name: str,
    vary: str | Iterable[str] | Mapping[str, Iterable[float] | None] | None = None,
    *,
    reliability: float | None = None,
    mean_life: float | None = None,
    confidence: float | None = None,
    profile: str | None = None,
    time: float | None = None,
    conditions: Conditions = None,
    age: GivenAge = None,
    points: int = 5,
    executor: "Executor | None" = None,
) -> Sensitivity:
    """The lower bound as factors and shifts move, one at a time, and the values at which a requirement stops being met.

    Parameters
    ----------
    net : Network or Posterior
        A posterior brings its seed, precision and progress.
    name : str
        A device, system or mission.
    vary : str, list or mapping, optional
        Inputs such as "factor of history -> valve" or "prior width of pump"; the result's `inputs` lists them all.
        A mapping gives each an interval ``(low, high)``, or three or more values to try, and the result then has
        the `worst` bound with all of those moving at once. By default, every factor and shift over a wide range.
    reliability, mean_life, confidence, profile, time, conditions, age : optional
        The requirement. By default, the one that is declared for `name`, if any.
    points : int
        How many evenly spaced values of an interval are tried, besides the declared one.
    executor : concurrent.futures.Executor, optional
        Runs the variants of the network, in threads, in processes or on a cluster. The numbers are the same.

    Returns
    -------
    Sensitivity
        A list of sweeps, each with its `input`, `points` and `limits`.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network()
    >>> net.source("history", br.Beta(99, 1))
    >>> net.device("valve", br.Beta(6, 1))
    >>> net.link("history", "valve", br.Discount(0.5))
    >>> found = br.sensitivity(net, "valve", "factor of history -> valve", reliability=0.95)
    >>> round(found[0].limits[0].value, 3)  # below this factor the requirement is not met
    0.418
    """
    question = Question(
        net, name, profile, time, conditions, age, confidence, reliability, mean_life, call="sensitivity"
    )
    if not 2 <= count(points, "points") <= 1000:
        raise ModelError(f"points= must be from 2 to 1,000, not {points}.")
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise ModelError("executor= takes a concurrent.futures executor, such as ProcessPoolExecutor().")
    inputs = inputs_of(question)
    wanted = dict(_wanted(vary, inputs, name))
    grids = {own: _grid(own, inputs[own], given, int(points)) for own, given in wanted.items()}
    stated = {own: grids[own] for own, given in wanted.items() if given is not None}
    with collecting():
        for own, grid in stated.items():
            if (rival := inputs[own].rival) in stated:
                raise ModelError(f"{own!r} and {rival!r} set the same thing, so they cannot move at once. Keep one.")
            for end in (grid[0], grid[-1]):
                rebuild("Variant", with_values(question, inputs, {own: end}), question.layout.time_unit)
    bounds = _Bounds(question, inputs, executor)
    bounds.many([{own: value} for own, grid in grids.items() for value in grid], "sweeping")
    sweeps = [_sweep(bounds, own, grid) for own, grid in grids.items()]
    worst = _worst(bounds, stated, [sweep for sweep in sweeps if sweep.input in stated]) if stated else None
    doubts = question.doubts(bound for key, bound in bounds.known.items() if key)
    return Sensitivity(question.subject(), sweeps, worst, list(inputs), doubts)
