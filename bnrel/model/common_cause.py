"""How much of a unit's unreliability it shares with its fellows: the beta-factor and alpha-factor models."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from bnrel.errors import ModelError
from bnrel.model.checks import positive, store
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.named import Beta
from bnrel.model.relations import factor_parameter

#: Every set of units has an event of its own, so the work doubles with each unit.
MOST_ALPHA_UNITS = 6


@dataclass(frozen=True, repr=False, init=False)
class AlphaFactors:
    """A common cause that may fail any number of the units, for ``units(..., common_cause=)``.

    The shares α of events that fail 1, 2, … n units are Dirichlet(`weights`). Each set of k units has an independent
    event of chance αₖ Q ÷ C(n − 1, k − 1), where Q is a unit's unreliability: the form for staggered tests.

    Parameters
    ----------
    weights : list of float
        One for each of the 2 to 6 units: the prior weight, plus the events seen that failed that many.

    Examples
    --------
    >>> import bnrel as br
    >>> br.k_of_n(2, *br.units("pump", 3, common_cause=br.AlphaFactors([21, 6, 2])))
    k_of_n(2, *units('pump', 3, common_cause=AlphaFactors([21, 6, 2])))
    """

    weights: tuple[float, ...]

    def __init__(self, weights: Iterable[float]) -> None:
        given = list(weights) if isinstance(weights, Iterable) and not isinstance(weights, str | dict) else []
        if not 2 <= len(given) <= MOST_ALPHA_UNITS:
            raise ModelError(
                f"AlphaFactors takes a list of 2 to {MOST_ALPHA_UNITS} weights, one for each number of units that an "
                f"event can fail; got {weights!r}. For more units, give common_cause= a distribution for beta."
            )
        store(self, weights=tuple(positive(w, "A weight of AlphaFactors (prior plus events)") for w in given))

    def __repr__(self) -> str:
        return f"AlphaFactors([{', '.join(f'{weight:.12g}' for weight in self.weights)}])"


CommonCause = float | Distribution | AlphaFactors


def as_common_cause(value: object, n: int) -> CommonCause:
    """`value` as the common cause of `n` units."""
    if not isinstance(value, AlphaFactors):
        return factor_parameter(value, "common_cause")
    if len(value.weights) != n:
        raise ModelError(f"{value!r} has {len(value.weights)} weights, but there are {n} units. Give one for each.")
    return value


def fractions(cause: CommonCause) -> list[Distribution]:
    """The priors of the independent unknowns behind a common cause: β, or the Dirichlet's stick-breaking fractions."""
    if isinstance(cause, AlphaFactors):
        return [Beta(weight, sum(cause.weights[k + 1 :])) for k, weight in enumerate(cause.weights[:-1])]
    return [cause] if isinstance(cause, Distribution) else []


def shares(cause: CommonCause, values: Sequence[Any]) -> list[Any]:
    """[β], or [α₁ … αₙ], from values of the `fractions`."""
    if not isinstance(cause, AlphaFactors):
        return list(values) or [cause]
    found, rest = [], 1.0
    for value in values:
        found.append(rest * value)
        rest = rest * (1 - value)
    return [*found, rest]
