"""A device, system or mission under given conditions, as a function of its devices' states."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from bnrel.engines.solution import State
from bnrel.logic import Logic
from bnrel.model.checks import Array
from bnrel.model.layout import Layout
from bnrel.model.records import Key

Pair = tuple[Array, Array]
Compiler = Callable[[tuple[str, ...]], Logic]
_CERTAIN = {True: (np.array(1.0), np.array(0.0)), False: (np.array(0.0), np.array(1.0))}


class Target:
    """What has to survive: `stages` holds a device or system, a profile and a time for each phase."""

    def __init__(self, layout: Layout, compiler: Compiler, stages: list[tuple[str, str | None, float | None]]) -> None:
        self.layout, self.stages, self._compiler = layout, stages, compiler
        self.logic = compiler(tuple(name for name, _, _ in stages))
        #: For each leaf of the logic: its model, and its node and time in each of its phases.
        self.uses = {
            (device, phases): (layout.model(device), [(layout.key(device, stages[p][1]), stages[p][2]) for p in phases])
            for device, phases in self.logic.leaves
        }
        #: The nodes that the result depends on.
        self.keys: list[Key] = list(dict.fromkeys(key for _, uses in self.uses.values() for key, _ in uses))

    def leaf(self, state: State) -> Callable[[str, tuple[int, ...]], Pair]:
        """The function that `Logic` asks for the chances of one unit."""

        def chances(device: str, phases: tuple[int, ...]) -> Any:
            model, uses = self.uses[device, phases]
            return model.survive([(*state(key), time) for key, time in uses])

        return chances

    def __call__(self, state: State) -> Pair:
        """The reliability and the unreliability."""
        return self.logic.evaluate(self.leaf(state))

    def needs(self, device: str) -> bool:
        """Whether the target fails when all units of one device do."""
        return float(self.logic.evaluate(lambda name, _: _CERTAIN[name != device])[0]) == 0

    @cached_property
    def phases(self) -> list["Target"]:
        """Each phase as if it stood alone."""
        alone = len(self.stages) == 1
        return [self] if alone else [Target(self.layout, self._compiler, [stage]) for stage in self.stages]
