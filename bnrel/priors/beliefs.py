"""Weights from several judgements, combined by Dempster's rule."""

from collections.abc import Iterable

import numpy as np

from bnrel.errors import ModelError
from bnrel.model.checks import fraction
from bnrel.priors.inputs import listed

#: Masses rounded for print may add up to this much.
_ROUNDED_ONE = 1.02


def dempster(judgements: Iterable[Iterable[float]]) -> tuple[float, ...]:
    """Weights for some candidates, such as batches, from independent judgements of them.

    Parameters
    ----------
    judgements : list of lists
        One row for each judge, with the mass of belief given to each candidate. What a row leaves short of 1 is
        that judge's "don't know". A 0 in a row that adds up to 1 is a veto.

    Returns
    -------
    tuple of float
        The combined masses, with the remaining "don't know" shared evenly. They add up to 1.

    Examples
    --------
    >>> import bnrel as br
    >>> [round(weight, 3) for weight in br.priors.dempster([[0.5, 0.3], [0.6, 0.4]])]
    [0.677, 0.323]
    """
    rows = [
        np.array([fraction(mass, "A mass of belief") for mass in listed(row, "Each judgement", "[0.5, 0.3]")])
        for row in listed(judgements, "The judgements", "[[0.5, 0.3], [0.6, 0.4]]")
    ]
    masses, open_mass = np.zeros(len(rows[0])), 1.0
    for place, row in enumerate(rows, start=1):
        if len(row) != len(masses):
            raise ModelError(f"Judgement {place} has {len(row)} masses, but the first has {len(masses)}.")
        if row.sum() > _ROUNDED_ONE:
            raise ModelError(f"The masses of judgement {place} add up to {row.sum():g}. Scale them to 1 or less.")
        unknown = 1 - row.sum() if row.sum() < 1 - 1e-12 else 0.0
        masses, open_mass = masses * (row + unknown) + open_mass * row, open_mass * unknown
        agreed = masses.sum() + open_mass
        if not agreed:
            raise ModelError(
                f"Judgement {place} rules out every candidate that those before it allow, so Dempster's rule is 0/0. "
                "Let each row add up to a little less than 1."
            )
        masses, open_mass = masses / agreed, open_mass / agreed
    return tuple((masses + open_mass / len(masses)).tolist())
