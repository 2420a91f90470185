"""Where a costly and perhaps noisy bound reaches a requirement."""

import math
from collections.abc import Callable

from bnrel.analysis.bounds import Bound


def surplus(bound: Bound, required: float) -> float:
    """How far a bound is above the requirement, as a log ratio of losses. It is 0 or more just when met."""
    assert bound.lower is not None
    if bound.unreliability is None:
        ratio = math.log(min(max(bound.lower / required, 1e-300), 1e300))
    else:
        ratio = math.log((1 - required) / max(bound.unreliability, 1e-300))
    # Near 1 the bound itself has too few digits to decide alone.
    return max(ratio, 0.0) if bound.lower >= required and ratio > -1e-12 else min(ratio, -1e-300)


def narrow(
    excess: Callable[[float], float],
    failing: float,
    passing: float,
    close: Callable[[float, float], bool],
    between: Callable[[float, float, float], float] = lambda a, b, share: a + share * (b - a),
) -> tuple[float, float]:
    """Bring a value with a negative `excess` and one without until they are `close`, by the Illinois rule.

    `between(a, b, share)` gives the value to try, which lets the caller work in logs or in whole numbers.
    """
    below, above, last = excess(failing), excess(passing), None
    for _ in range(200):
        if close(failing, passing):
            break
        value = between(failing, passing, min(max(below / (below - above), 0.02), 0.98))
        found = excess(value)
        if found >= 0:
            passing, above, below = value, found, below / 2 if last is True else below
        else:
            failing, below, above = value, found, above / 2 if last is False else above
        last = found >= 0
    return failing, passing
