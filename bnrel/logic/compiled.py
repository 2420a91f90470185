"""A structure compiled once, to be evaluated on many arrays of draws.

The reliability is the multilinear function R = P(the structure function is 1) of independent units. Birnbaum importance
is ∂R ÷ ∂r, found for all devices in one backward pass (reverse-mode differentiation).
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property

import numpy as np

from bnrel.errors import ModelError, listing
from bnrel.logic.arithmetic.program import Schedule
from bnrel.logic.arithmetic.steps import Balanced, Both, Leaf, LeafValues, Pair, Portion, Powered, Split
from bnrel.logic.formula import Formula
from bnrel.logic.limits import TooLarge
from bnrel.logic.physical import MARKED, translate
from bnrel.model.checks import Array
from bnrel.model.graph.expansion import check_mission
from bnrel.model.structures import Part


class Logic:
    """The reliability of a system or mission as a function of its devices' reliabilities. Made by `compile_logic`.

    Attributes
    ----------
    leaves
        Each (device, phases) that `evaluate` asks for, in the order it asks. A device that cannot affect the
        result may be missing.
    groups
        The groups of units whose common cause is uncertain.
    units
        How many physical units there are of each device.
    """

    def __init__(
        self, targets: Sequence[str], systems: Mapping[str, Part], cause: str | None = None, mark: bool = False
    ) -> None:
        self._targets, self._systems, formula = targets, systems, Formula()
        try:
            self._root, self.units = translate(formula, targets, systems, cause, mark)
        except TooLarge as problem:
            what = f"mission over {listing(dict.fromkeys(targets))}" if targets[1:] else f"system {targets[0]!r}"
            traced = f", with failures traced to {cause!r}," if cause else ""
            raise ModelError(f"The {what}{traced} is too large to solve exactly: {problem}") from None
        self._rows = formula.program.rows
        self._forward = Schedule(self._rows, self._root, batched=True)
        self.leaves, self.groups = self._forward.leaves, self._forward.groups
        self._traced: dict[tuple[str, bool], Logic] = {}

    def evaluate(self, leaf: LeafValues) -> Pair:
        """The reliability and the unreliability of the whole, each to its own relative precision.

        `leaf(device, phases)` gives the chance that one unit survives all those phases, and the chance that it does
        not, as arrays that broadcast. It is called once for each of `leaves`, and its arrays are never written to.
        For each of `groups`, `leaf(group, (k,))` gives the share of a unit's unreliability in one event that fails k
        units, and one minus that share.
        """
        return self._forward.run(leaf)

    def birnbaum(self, leaf: LeafValues, within: str | None = None) -> dict[str, Array]:
        """For each device, the derivative of the whole's reliability by its own, with all its units moving together.

        With `within`, only the units inside that device or subsystem move.
        """
        if self._targets[1:]:
            raise ModelError(
                "Birnbaum importance needs one reliability for each device, and a mission has one for each phase. "
                "Ask for the system of one phase."
            )
        if within in self._systems:
            assert within is not None
            shape, slopes = self.traced(within, mark=True)._backward.gradient(
                lambda name, own: leaf(name, (0,) if isinstance(name, str) else own)
            )
            return {own.device: slope + np.zeros(shape) for own, slope in slopes.items() if own.phases == MARKED}
        shape, slopes = self._backward.gradient(leaf)
        devices = self.units if within is None else [within]
        return {device: slopes.pop(Leaf(device, (0,)), 0.0) + np.zeros(shape) for device in devices}

    def traced(self, cause: str, mark: bool = False) -> "Logic":
        """The logic whose unreliability is the chance that the whole fails and that a unit of `cause` has failed."""
        if (cause, mark) not in self._traced:
            self._traced[cause, mark] = Logic(self._targets, self._systems, cause, mark)
        return self._traced[cause, mark]

    @cached_property
    def series(self) -> dict[tuple[str, tuple[int, ...]], int] | None:
        """If the reliability is a plain product of those of the leaves, the power of each; else None."""
        powers, found = Counter({self._root: 1}), {}
        for number in range(self._root, -1, -1):
            if power := powers[number]:
                step, inputs = self._rows[number]
                if isinstance(step, Leaf):
                    found[step.device, step.phases] = power
                elif not isinstance(step, Both | Balanced):
                    return None
                for used in inputs:
                    powers[used] += power
        return {leaf: found[leaf] for leaf in self.leaves}

    def units_in_series(self, within: str | None = None) -> dict[str, int]:
        """For a plain series: how many units there are of each device, or how many of them lie inside one part."""
        marked = within is not None and within in self._systems
        series = (self.traced(within, mark=True) if within and marked else self).series
        assert series is not None
        inside = (phases == MARKED if marked else within in (None, device) for device, phases in series)
        return {device: many for ((device, _), many), kept in zip(series.items(), inside, strict=True) if kept}

    @cached_property
    def by_hazard(self) -> "Logic":
        """The same, with each common cause taking its share of the cumulative hazard, not of the unreliability.

        The two agree while failures are rare. Only this one falls to 0 as the units wear out.
        """
        twin = copy(self)
        twin._rows = [(Powered(step) if isinstance(step, Portion | Split) else step, own) for step, own in self._rows]
        twin._forward = Schedule(twin._rows, self._root, batched=True)
        return twin if twin._rows != self._rows else self

    @cached_property
    def _backward(self) -> Schedule:
        return Schedule(self._rows, self._root, batched=False)


def compile_logic(targets: Sequence[str], systems: Mapping[str, Part]) -> Logic:
    """Compile the event that each of `targets` works at the end of its phase.

    Parameters
    ----------
    targets
        A device or system for each phase. A plain system is one phase.
    systems
        The structure of each system, already checked. Every other name is a device.

    Raises
    ------
    ModelError
        If the structure passes one of the sizes in `bnrel.logic.limits`.
    """
    check_mission(targets, systems)
    return Logic(targets, systems)
