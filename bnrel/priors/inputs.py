"""The checks that the elicitation tasks share."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from bnrel.errors import ModelError
from bnrel.model.checks import Array, non_negative, number
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.named import Beta, Gamma, LogitNormal, LogNormal, Normal, Uniform

Family = TypeVar("Family", bound=Distribution)

#: The families that can be fitted, and the values that each can take.
RANGES: dict[type, tuple[float, float]] = {
    Beta: (0, 1),
    Gamma: (0, math.inf),
    LogitNormal: (0, 1),
    LogNormal: (0, math.inf),
    Normal: (-math.inf, math.inf),
    Uniform: (-math.inf, math.inf),
}


def check_family(family: object, allowed: Iterable[type] = RANGES) -> None:
    """Refuse anything but one of the `allowed` classes."""
    if not any(family is kind for kind in allowed):
        names = ", ".join(f"br.{kind.__name__}" for kind in allowed)
        given = family.__name__ if isinstance(family, type) else repr(family)
        raise ModelError(f"The family must be one of {names}, written without brackets; got {given}.")


def in_range(family: type, value: object, what: str, *, ends: bool = False) -> float:
    """`value` as a float that `family` can take. The ends of its range pass only with `ends`."""
    result, (low, high) = number(value, what), RANGES[family]
    if low < result < high or (ends and low <= result <= high):
        return result
    where = "between 0 and 1" if high == 1 else "above 0"
    cure = f" For {result:g}% write {result / 100:.12g}." if high == 1 and 1 < result <= 100 else ""
    raise ModelError(f"A {family.__name__} lies {where}, so {what} cannot be {result:g}.{cure}")


def listed(values: Any, what: str, example: str) -> list[Any]:
    """`values` as a list that is not empty."""
    ordered = isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping | set)
    items = list(values) if ordered and getattr(values, "ndim", None) != 0 else []
    if not items:
        raise ModelError(f"{what} must be a list with something in it, such as {example}; got {values!r}.")
    return items


def pair(value: Any, what: str) -> tuple[Any, Any]:
    """`value` as (low, high)."""
    items = listed(value, what, "(0.9, 0.96)")
    if len(items) != 2:
        raise ModelError(f"{what} must be a (low, high) pair, such as (0.9, 0.96); got {value!r}.")
    return items[0], items[1]


def shares(weights: Any, many: int, what: str) -> Array:
    """One weight for each of `many` things, scaled to add up to 1."""
    values = np.array([non_negative(weight, "A weight") for weight in listed(weights, "weights=", "[0.6, 0.4]")])
    if len(values) != many:
        raise ModelError(f"There are {many} {what} but {len(values)} weights. Give one weight for each.")
    if not values.any():
        raise ModelError("At least one weight must be above 0.")
    return np.asarray(values / values.sum())
