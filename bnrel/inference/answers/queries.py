"""Turns solutions into estimates: exact where the quantity allows it, and from draws where it does not."""

from collections.abc import Callable, Collection, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from bnrel.engines.existence import moments_of, moments_of_unknown
from bnrel.engines.problem import Unknown, value_of
from bnrel.engines.sampling.sampler import Sampler
from bnrel.engines.solution import Solution, State
from bnrel.engines.targets import Target
from bnrel.inference.answers.estimate import Complement, Constant, Estimate
from bnrel.inference.answers.exact import Exact
from bnrel.inference.answers.sampled import Sampled
from bnrel.inference.answers.systems import estimates
from bnrel.inference.planner.solutions import Planner
from bnrel.inference.planner.systems import Systems
from bnrel.model.devices.life import LifeModel
from bnrel.model.distributions.scales import Quantity
from bnrel.model.records import Age, Key

_Question = tuple[str, str | None, float | None, Age]
_MOST_DRAWS_HELD = 2**23


class Answers:
    """The estimates of one planner, at one precision."""

    def __init__(self, planner: Planner, precision: float) -> None:
        self.planner, self.layout, self.precision = planner, planner.layout, precision
        self._chances: dict[_Question, tuple[Estimate, Estimate]] = {}
        self.systems = Systems(planner)
        self._held: dict[_Question, int] = {}

    def blocks(
        self, keys: Sequence[Key], function: Callable[[State], Any], what: str
    ) -> tuple[Callable[[int], Any], Collection[Solution]]:
        """A function of joint draws, block by block, and the solutions behind it."""
        solutions = self.planner.solutions(keys)

        def block(index: int) -> Any:
            self.planner.progress(f"drawing the {what}: block {index + 1}")
            with np.errstate(all="ignore"):
                return function(self.planner.draws(solutions, index))

        return block, solutions

    def sampled(
        self, block: Callable[[int], Any], solutions: Collection[Solution], what: str, finite: int = 2
    ) -> Estimate:
        """The estimate from blocks of draws, of which only the first `finite` moments exist."""
        first = np.ravel(block(0))
        if first.min() == first.max():
            return Constant(float(first[0]))
        return Sampled(lambda index: block(index) if index else first, solutions, self.precision, what, finite)

    def exact(self, key: Key, measure: Callable[[Any], Any]) -> Exact | None:
        """`measure(dispersion)(x)` of one node, if that needs no draws."""
        solution = self.planner.solution(key)
        problem = solution.problem_of(key)
        dispersion = value_of(problem.trees[problem.places[key].tree].dispersion, problem.typical())
        if not isinstance(measure(dispersion), Quantity) or solution.components(key) is None:
            return None
        return Exact(solution, lambda own: own.components(key), measure, moments_of(problem, key, measure))

    def of_node(self, key: Key, measure: Callable[[Any], Any], what: str) -> Estimate:
        """`measure(dispersion)(x)` of one node."""

        def value(state: State) -> Any:
            x, dispersion = state(key)
            return measure(dispersion)(x)

        found: Estimate | None = self.exact(key, measure)
        if found is None:
            finite = moments_of(self.planner.solution(key).problem_of(key), key, measure)
            found = self.sampled(*self.blocks([key], value, what), what, finite)
        found.label = what
        return found

    def of_unknown(self, key: Key, unknown: Unknown) -> Estimate:
        """A shared unknown of the problem that holds `key`."""
        solution, what = self.planner.solution(key), unknown.label.removeprefix("the ")
        finite = moments_of_unknown(solution.problem_of(key), unknown)
        if isinstance(solution, Sampler):
            found = self.sampled(lambda block: solution.unknown_draws(key, unknown, block), [solution], what, finite)
        else:
            found = Exact(
                solution, lambda own: own.marginal(unknown), lambda dispersion: Quantity(unknown.curve), finite
            )
        found.label = what
        return found

    def describe(self, name: str, profile: str | None, time: float | None, age: Age = None) -> str:
        """What is asked about, in words."""
        layout = self.layout
        ages = age.items() if isinstance(age, dict) else [("", age)] if age else []
        used = ", ".join(f"{part!r} " * bool(part) + f"from age {layout.lasting(own)}" for part, own in ages if own)
        used = f" ({used})" if used else ""
        if layout.kind(name) == "mission":
            return repr(name) + used
        time = layout.time(profile, time)
        lasting = f" at time {layout.lasting(time)}" if time is not None and layout.timed(name) else ""
        return layout.label(name, profile) + used + lasting

    def target(self, name: str, profile: str | None, time: float | None, age: Age = None) -> Target:
        """What has to survive, as a function of joint draws."""
        if age is None:
            return self.planner.target(name, profile, time)
        return Target(self.layout, self.planner.compile, self.layout.stages(name, profile, time), age)

    def chances(
        self, name: str, profile: str | None, time: float | None, failing: bool = False, age: Age = None
    ) -> Estimate:
        """The reliability, or the unreliability, of a device, source, system or mission, new or used."""
        layout, what = self.layout, self.describe(name, profile, time, age)
        if (name, profile, time, age) not in self._chances:
            pair: tuple[Estimate, Estimate] | None = None
            if layout.kind(name) not in ("system", "mission"):
                pair = self._of_device(layout.key(name, profile), layout.time(profile, time), age)
            elif age is None:
                pair = estimates(self.systems.reliability(name, profile, time))
            pair = pair or self._of_target(self.target(name, profile, time, age), f"reliability of {what}")
            pair[0].label, pair[1].label = f"reliability of {what}", f"unreliability of {what}"
            self._chances[name, profile, time, age] = pair
            self._forget_old_draws((name, profile, time, age), pair)
        return self._chances[name, profile, time, age][failing]

    def _forget_old_draws(self, question: _Question, pair: tuple[Estimate, Estimate]) -> None:
        """Keep a large table within memory. What is dropped comes out the same if it is asked for again."""
        if size := sum(own.size for own in pair if isinstance(own, Sampled)):
            self._held[question] = size
            while len(self._held) > 1 and sum(self._held.values()) > _MOST_DRAWS_HELD:
                oldest = next(iter(self._held))
                del self._held[oldest], self._chances[oldest]

    def _of_device(self, key: Key, time: float | None, age: Age) -> tuple[Estimate, Estimate] | None:
        model = self.layout.model(key)
        if isinstance(model, LifeModel) and isinstance(age, float) and time:
            failing = self.exact(key, partial(model.used, time=time, age=age, failing=True))
        else:
            failing = self.exact(key, partial(model.chance, time=time, failing=True))
        return (failing.complement(), failing) if failing else None

    def _of_target(self, target: Target, what: str) -> tuple[Estimate, Estimate]:
        block, solutions = self.blocks(target.keys, target, what)
        first = cache(lambda: block(0))
        side = int(np.median(first()[1]) < 0.5)
        small = self.sampled(lambda index: (block(index) if index else first())[side], solutions, what)
        large = Constant(float(np.ravel(first()[1 - side])[0])) if isinstance(small, Constant) else Complement(small)
        return (large, small) if side else (small, large)
