"""Weights from comparisons in pairs: the analytic hierarchy process."""

from collections.abc import Iterable

import numpy as np

from bnrel.errors import ModelError, warn
from bnrel.model.checks import Array, positive
from bnrel.priors.inputs import listed

#: Saaty's mean consistency index of random matrices, from 3 rows up. Larger ones take the last.
_RANDOM_INDEX = (0.58, 0.90, 1.12, 1.24, 1.32, 1.41, 1.45, 1.49, 1.51, 1.48, 1.56, 1.57, 1.59)
#: How far a product may be from 1, so that 0.33 passes for 1/3 and 0.13 for 1/8.
_ROUNDING = 0.05


class Priorities(tuple[float, ...]):
    """Weights that add up to 1, with the `consistency_ratio` of the comparisons behind them.

    Examples
    --------
    >>> import bnrel as br
    >>> round(br.priors.ahp([[1, 3, 5], [1 / 3, 1, 3], [1 / 5, 1 / 3, 1]]).consistency_ratio, 3)
    0.033
    """

    consistency_ratio: float


def _reciprocal(matrix: Iterable[Iterable[float]]) -> Array:
    rows = [
        [positive(entry, "A comparison") for entry in listed(row, "Each row of comparisons", "[1, 3]")]
        for row in listed(matrix, "The comparisons", "[[1, 3], [1 / 3, 1]]")
    ]
    if any(len(row) != len(rows) for row in rows):
        raise ModelError(f"The comparisons must be square: each of the {len(rows)} rows needs {len(rows)} entries.")
    table = np.array(rows)
    for i, j in np.argwhere(np.abs(table * table.T - 1) > _ROUNDING):
        if i == j:
            raise ModelError(f"Row {i + 1}, column {i + 1} compares a thing with itself, so it must be 1.")
        raise ModelError(
            f"Row {i + 1}, column {j + 1} is {table[i, j]:g}, so row {j + 1}, column {i + 1} must be its reciprocal, "
            f"{1 / table[i, j]:.4g}, not {table[j, i]:g}."
        )
    return table


def ahp(matrix: Iterable[Iterable[float]]) -> Priorities:
    """Importance weights from pairwise comparisons: each column is normalised, then each row averaged.

    Parameters
    ----------
    matrix : square list of lists
        Row i, column j says how many times more important i is than j, usually from 1/9 to 9.

    Returns
    -------
    Priorities
        A tuple of weights with a ``consistency_ratio``. Above 0.1, that gives a warning.

    Examples
    --------
    >>> import bnrel as br
    >>> [round(weight, 2) for weight in br.priors.ahp([[1, 3], [1 / 3, 1]])]
    [0.75, 0.25]
    """
    table = _reciprocal(matrix)
    weights = (table / table.sum(axis=0)).mean(axis=1)
    result, size = Priorities(weights.tolist()), len(table)
    excess = max(float(np.linalg.eigvals(np.sqrt(table / table.T)).real.max()) - size, 0.0)
    result.consistency_ratio = excess / (size - 1) / _RANDOM_INDEX[: size - 2][-1] if size > 2 else 0.0
    if result.consistency_ratio > 0.1:
        i, j = divmod(int((table * weights / weights[:, None]).argmax()), size)
        warn(
            f"The comparisons are inconsistent: their consistency ratio is {result.consistency_ratio:.3g}, above 0.1. "
            f"Start by reconsidering row {i + 1}, column {j + 1}: it is {table[i, j]:.3g}, where the weights imply "
            f"{weights[i] / weights[j]:.3g}."
        )
    return result
