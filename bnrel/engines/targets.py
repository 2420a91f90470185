"""A device, system or mission under given conditions, as a function of its devices' states."""

import math
from collections.abc import Callable, Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import special

from bnrel.engines.solution import State
from bnrel.logic import Logic
from bnrel.logic.arithmetic.steps import LeafValues, Pair
from bnrel.model.checks import Array
from bnrel.model.devices.life import LifeModel
from bnrel.model.graph.layout import Layout
from bnrel.model.records import Key
from bnrel.model.structures import Group

Compiler = Callable[[tuple[str, ...]], Logic]
Stages = list[tuple[str, str | None, float | None]]
#: The age of every unit, or of the units of each device.
Ages = float | Mapping[str, float] | None


class Target:
    """What has to survive: `stages` holds a device or system, a profile and a time for each phase.

    With `ages`, every unit works at the start and has already run so long. With a `cause`, failing means that it
    fails and that a unit of that part has failed.
    """

    def __init__(
        self, layout: Layout, compiler: Compiler, stages: Stages, ages: Ages = None, cause: str | None = None
    ) -> None:
        self.layout, self.stages, self.ages, self._compiler = layout, stages, ages or None, compiler
        logic = compiler(tuple(name for name, _, _ in stages))
        self.logic = logic.traced(cause) if cause else logic
        #: For each leaf of the logic: its model, and its node and time in each of its phases.
        self.uses = {
            (device, phases): (layout.model(device), [(layout.key(device, stages[p][1]), stages[p][2]) for p in phases])
            for device, phases in self.logic.leaves
        }
        #: The nodes that the result depends on: devices, and the unknowns of common causes.
        self.keys: list[Key] = list(dict.fromkeys(key for _, uses in self.uses.values() for key, _ in uses))
        self.keys += [key for group in self.logic.groups for key in layout.cause_keys(group)]

    def leaf(self, state: State) -> LeafValues:
        """The function that `Logic` asks for the chances of one unit, and for the shares of a common cause."""

        @cache
        def shares(group: Group) -> list[Any]:
            return group.shares([special.expit(state(key)[0]) for key in self.layout.cause_keys(group)])

        def chances(device: str | Group, phases: tuple[int, ...]) -> Any:
            if isinstance(device, Group):
                own, size = shares(device), phases[0]
                if len(own) == 1:
                    return (1 - own[0], own[0]) if size == 1 else (own[0], 1 - own[0])
                share = own[size - 1] / math.comb(device.n - 1, size - 1)
                return share, 1 - share
            age = self.ages.get(device, 0.0) if isinstance(self.ages, Mapping) else self.ages or 0.0
            model, uses = self.uses[device, phases]
            return model.survive([(*state(key), time) for key, time in uses], age)

        return chances

    def __call__(self, state: State) -> Pair:
        """The reliability and the unreliability."""
        return self.logic.evaluate(self.leaf(state))

    def at(self, name: str | None = None, time: float | None = None) -> "Target":
        """In the profile of this one's first phase: another system, or another time."""
        own, profile, lasting = self.stages[0]
        return Target(self.layout, self._compiler, [(name or own, profile, lasting if time is None else time)])

    def traced(self, cause: str) -> "Target":
        """The same, counting only the failures in which a unit of `cause` has failed."""
        return Target(self.layout, self._compiler, self.stages, self.ages, cause)

    def given(self, works: Callable[[str], Any], hazards: bool = False) -> Pair:
        """The result where all units of each device work or all have failed, with any uncertain share at a half.

        With `hazards`, it is that of `Logic.by_hazard`.
        """

        def chances(device: str | Group, phases: tuple[int, ...]) -> Pair:
            sure = np.asarray(0.5 if isinstance(device, Group) else works(device), dtype=float)
            return sure, 1 - sure

        with np.errstate(all="ignore"):
            return (self.logic.by_hazard if hazards else self.logic).evaluate(chances)

    def needs(self, device: str) -> bool:
        """Whether the target is sure to fail once all units of one device have."""
        return not self.given(lambda name: name != device)[0]

    def fails_only_with(self, device: str) -> bool:
        """Whether the target is sure to work while all units of one device do."""
        return not self.given(lambda name: name == device)[1]

    @cached_property
    def phases(self) -> list["Target"]:
        """Each phase as if it stood alone."""
        alone = len(self.stages) == 1
        return [self] if alone else [Target(self.layout, self._compiler, [stage]) for stage in self.stages]


class Survival:
    """The survival function R(t) of a system that starts new, for each draw. Times broadcast against the draws.

    The density of its life is −dR/dt = Σ Birnbaum importance × density, over its parts (Barlow and Proschan, 1975).
    A part without a life model works or fails at the start.
    """

    def __init__(self, target: Target, state: State) -> None:
        self.target, self.state = target, cache(state)
        self._fixed = cache(target.leaf(self.state))
        #: The model and the node of each part that has a life.
        self.timed = {
            device: (model, uses[0][0])
            for (device, _), (model, uses) in target.uses.items()
            if isinstance(model, LifeModel)
        }

    def _leaf(self, times: Any) -> LeafValues:
        def chances(device: Any, phases: tuple[int, ...]) -> Pair:
            if device not in self.timed:
                return self._fixed(device, phases)
            model, key = self.timed[device]
            hazard = model.cumulative_hazard(*self.state(key), times)
            return np.exp(-hazard), -np.expm1(-hazard)

        return chances

    def at(self, times: Any, logic: Logic | None = None) -> Pair:
        """The reliability and the unreliability; or those of another `logic` over the same parts."""
        return (logic or self.target.logic).evaluate(self._leaf(times))

    def density(self, times: Any, cause: str | None = None) -> Array:
        """−dR/dt, or only the terms of the units inside one part."""
        leaf, total = cache(self._leaf(times)), np.zeros(())
        for device, slope in self.target.logic.birnbaum(leaf, cause).items():
            if device in self.timed:
                model, key = self.timed[device]
                total = total + slope * leaf(device, (0,))[0] * model.hazard_rate(*self.state(key), times)
        return total
