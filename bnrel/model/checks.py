"""Checks on the numbers that users pass, with messages that say what to write instead."""

import math
from datetime import timedelta
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from bnrel.errors import ModelError, warn

Array = NDArray[np.float64]


def number(value: object, what: str) -> float:
    """`value` as a finite float."""
    if isinstance(value, timedelta | np.timedelta64):
        raise ModelError(
            f"{what} must be a plain number, not the duration {value!r}. Divide it by your unit of time, as in "
            'ages / np.timedelta64(1, "h"), or read the table with br.observe_table.'
        )
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ModelError(f"{what} must be a number, not {value!r}.")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise ModelError(f"{what} must be a finite number, not {result}. Look for a missing value in its source.")
    return result


def positive(value: object, what: str) -> float:
    """`value` as a float above 0."""
    result = number(value, what)
    if result <= 0:
        raise ModelError(f"{what} must be above 0, not {result:g}.")
    return result


def non_negative(value: object, what: str) -> float:
    """`value` as a float of 0 or more."""
    result = number(value, what)
    if result < 0:
        raise ModelError(f"{what} must be 0 or more, not {result:g}.")
    return result


def count(value: object, what: str) -> int:
    """`value` as a whole number of 0 or more."""
    result = non_negative(value, what)
    if result != int(result):
        raise ModelError(f"{what} must be a whole number, not {result:g}. To count data in part, use quality=.")
    return value if isinstance(value, int) else int(result)


def fraction(value: object, what: str) -> float:
    """`value` as a float from 0 to 1, ends included."""
    result = number(value, what)
    if not 0 <= result <= 1:
        cure = f" For {result:g}% write {result / 100:.12g}." if 1 < result <= 100 else ""
        raise ModelError(f"{what} must lie between 0 and 1, not {result:g}.{cure}")
    return result


def probability(value: object, what: str = "confidence") -> float:
    """`value` as a float strictly between 0 and 1."""
    result = fraction(value, what)
    if result in (0, 1):
        raise ModelError(f"{what} must lie strictly between 0 and 1, such as 0.9; no finite test can show {result:g}.")
    return result


def confidence_level(value: object) -> float:
    """`value` as the confidence of a one-sided bound, with a warning if it looks like the risk instead."""
    result = probability(value)
    if result <= 0.25:
        warn(
            f"A bound at confidence {result:g} is more likely wrong than right. "
            f"For a risk of {result:g}, write confidence {1 - result:g}."
        )
    return result


def store(value: object, **fields: object) -> None:
    """Set the checked fields of a frozen dataclass."""
    for name, field in fields.items():
        object.__setattr__(value, name, field)
