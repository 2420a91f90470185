"""Round reliabilities on the log-odds scale, and their labels. The diagram's bars use them too."""

import math
from decimal import Context, Decimal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bnrel.model.checks import Array

_EXACT = Context(prec=400)


def _small_side(value: float) -> Decimal:
    """The distance from 0 or from 1, whichever is nearer, as the short decimal that a tick stands for."""
    if value <= 0.5:
        return Decimal(f"{value:.13g}")
    return _EXACT.subtract(1, Decimal(f"{value:.15g}")).normalize()


def tick_text(value: float, failing: bool = False) -> str:
    """A tick as a reliability. With `failing`, `value` is one minus it."""
    small, high = _small_side(value), bool(value > 0.5) != failing
    if small and small < Decimal("1e-6"):
        return f"{'1 - ' * high}{small:e}"
    return f"{(_EXACT.subtract(1, small) if high else small).normalize():f}"


def round_values(low: float, high: float, most: int) -> Array:
    """Round probabilities between two log-odds."""
    decades = np.arange(1, math.ceil(max(abs(low), abs(high)) / math.log(10)) + 2)
    choices = [
        ((1, 2, 3, 4, 5), 1),
        ((1, 2, 3, 5), 1),
        ((1, 2, 5), 1),
        ((1,), 1),
        *(((1,), step) for step in (2, 3, 5, 10, 20, 50, 100)),
    ]
    for leading, step in choices:
        small = [float(f"{m}e-{k}") for k in decades if k % step == 0 for m in leading]
        values = np.unique([0.5, *small, *(1 - q for q in small if q > 1e-15)])
        values = values[(special.logit(values) >= low) & (special.logit(values) <= high)]
        if len(values) <= most:
            break
    return values


def odds(failures: ArrayLike) -> Array:
    """The log-odds of success, from unreliabilities."""
    return np.asarray(-special.logit(np.asarray(failures, dtype=float)))
