"""A normal approximation to a tree. It places the first grids and shapes the sampler's steps, never an answer.

This is Gaussian belief propagation in information form: a child of precision P, tied by sd s, sends its parent the
precision P ÷ (1 + P s²). The way back down is the Rauch-Tung-Striebel smoother (AIAA Journal, 1965).
"""

from typing import Any, NamedTuple

import numpy as np

from bnrel.engines.problem import Tree, Values, value_of


class Conditional(NamedTuple):
    """A variable is about ``base + gain · parent``, give or take `sd`."""

    base: Any
    gain: Any
    sd: Any


class Guess:
    """Each likelihood is replaced by a normal curve, and those are passed up the tree."""

    def __init__(self, tree: Tree, values: Values) -> None:
        self.tree = tree
        dispersion, count = value_of(tree.dispersion, values), len(tree.variables)
        self._precision: list[Any] = [0.0] * count
        self._pull: list[Any] = [0.0] * count
        self.below: dict[int, Conditional] = {}
        for index in reversed(range(count)):
            variable = tree.variables[index]
            for likelihood, offset, power in variable.terms:
                if power > 0:
                    centre, sd = likelihood.guess(dispersion)
                    self._precision[index] = self._precision[index] + power / sd**2
                    self._pull[index] = self._pull[index] + power * (centre - offset.at(values)) / sd**2
            if variable.parent is not None:
                precision, pull = self._precision[index], self._pull[index]
                mean, sd = variable.mean.at(values), value_of(variable.sd, values)
                gain = 1 / (1 + precision * sd**2)
                self.below[index] = Conditional(gain * (mean + pull * sd**2), gain, sd * np.sqrt(gain))
                self._precision[variable.parent] = self._precision[variable.parent] + precision * gain
                self._pull[variable.parent] = self._pull[variable.parent] + (pull - precision * mean) * gain

    def root(self, mode: tuple[Any, Any] | None) -> Conditional:
        """The root, under a prior with this centre and scale, or under a flat one."""
        centre, precision = (0.0, 0.0) if mode is None else (mode[0], mode[1] ** -2.0)
        total = precision + self._precision[0] + 1e-300
        return Conditional((centre * precision + self._pull[0]) / total, 0.0, total**-0.5)

    def marginals(self, mode: tuple[Any, Any] | None) -> list[tuple[Any, Any]]:
        """The centre and scale of every variable."""
        root = self.root(mode)
        found = [(root.base, root.sd)]
        for index, variable in enumerate(self.tree.variables[1:], start=1):
            (base, gain, sd), (centre, scale) = self.below[index], found[variable.parent or 0]
            found.append((base + gain * centre, np.hypot(sd, gain * scale)))
        return found
