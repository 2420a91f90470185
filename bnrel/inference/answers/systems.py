"""The reliability of a series-parallel system as an estimate without sampling."""

from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from bnrel.engines.series_parallel.propagation import LEAST
from bnrel.engines.solution import Component
from bnrel.inference.answers.exact import Exact
from bnrel.inference.planner.systems import Reliability
from bnrel.model.distributions.scales import LOGISTIC, Quantity

#: Log-odds around which a probability turns from 0 to 1. Panels end there, so that means come out right.
_TURNS = np.array([-28, -14, -6, -2, 2, 6, 14, 28.0])


class _Side(Exact):
    """A reliability or an unreliability, which knows the other."""

    other: "_Side"

    def complement(self) -> Exact:
        return self.other

    @cached_property
    def _moments(self) -> tuple[float, float, float]:
        with np.errstate(all="ignore"):
            if (found := self._summed(False))[0] > 0.5:
                small, sd, error = self.other._summed(False)
                return 1 - small, sd, error
        return found


def estimates(found: Reliability | None) -> tuple[Exact, Exact] | None:
    """The reliability and the unreliability."""
    if found is None:
        return None
    solution: Any = SimpleNamespace(method=found.method, carried_error=max(found.error, LEAST))
    with np.errstate(all="ignore"):
        components = [Component(found.density.table(found.link.to(LOGISTIC).back(_TURNS)[0]), np.ones(1), np.ones(1))]
        quantities = Quantity(found.link.curve(False)), Quantity(found.link.curve(True), -1.0)
    r, q = (_Side(solution, lambda _: components, lambda _, own=own: own) for own in quantities)  # type: ignore[misc]
    r.other, q.other = q, r
    return r, q
