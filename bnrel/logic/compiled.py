"""A structure compiled once, to be evaluated on many arrays of draws."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from bnrel.errors import ModelError, listing
from bnrel.logic.arithmetic.program import Schedule
from bnrel.logic.arithmetic.steps import Balanced, Both, Leaf, LeafValues, Pair, Row
from bnrel.logic.formula import Formula
from bnrel.logic.limits import TooLarge
from bnrel.logic.physical import translate
from bnrel.model.checks import Array
from bnrel.model.expansion import check_mission
from bnrel.model.structures import Part


class Logic:
    """The reliability of a system or mission as a function of its devices' reliabilities. Made by `compile_logic`.

    Attributes
    ----------
    leaves
        Each (device, phases) that `evaluate` asks for, in the order it asks. A device that cannot affect the
        result may be missing.
    units
        How many physical units there are of each device.
    """

    def __init__(self, rows: Sequence[Row], root: int, units: Mapping[str, int], phases: int) -> None:
        self._rows = rows
        self._root = root
        self._phases = phases
        self._forward = Schedule(rows, root, batched=True)
        self.leaves = self._forward.leaves
        self.units = units

    def evaluate(self, leaf: LeafValues) -> Pair:
        """The reliability and the unreliability of the whole, each to its own relative precision.

        `leaf(device, phases)` gives the chance that one unit survives all those phases, and the chance that it does
        not, as arrays that broadcast. It is called once for each of `leaves`, and its arrays are never written to.
        """
        return self._forward.run(leaf)

    def birnbaum(self, leaf: LeafValues) -> dict[str, Array]:
        """For each device, the derivative of the whole's reliability by its own, with all its units moving together."""
        if self._phases > 1:
            raise ModelError(
                "Birnbaum importance needs one reliability for each device, and a mission has one for each phase. "
                "Ask for the system of one phase."
            )
        shape, slopes = self._backward.gradient(leaf)
        return {device: slopes.pop(device, 0.0) + np.zeros(shape) for device in self.units}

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
    formula = Formula()
    try:
        root, units = translate(formula, targets, systems)
    except TooLarge as problem:
        what = f"The mission over {listing(dict.fromkeys(targets))}" if targets[1:] else f"The system {targets[0]!r}"
        raise ModelError(f"{what} is too large to solve exactly: {problem}") from None
    return Logic(formula.program.rows, root, units, len(targets))
