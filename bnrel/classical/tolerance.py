"""The normal tolerance bound on the reliability of a one-sided margin."""

import math
from collections.abc import Iterable

import numpy as np
from scipy import special

from bnrel.classical.records import records
from bnrel.errors import ModelError
from bnrel.model.checks import probability
from bnrel.model.devices.demands import Margin
from bnrel.model.distributions.base import BELOW_ONE
from bnrel.model.evidence import Measurements


def _score_bound(distance: float, n: int, confidence: float) -> float:
    """The lower bound on how many true sd lie between mean and limit, when `distance` sample sd were seen.

    It inverts the noncentral t distribution, integrated here over the sample sd because scipy's gives NaN
    in parts of its tails.
    """
    from scipy.integrate import quad
    from scipy.optimize import brentq

    half, root = (n - 1) / 2, math.sqrt(n)

    def excess(score: float) -> float:
        def chance(level: float) -> float:
            sd = math.sqrt(special.gammaincinv(half, level) / half)
            return float(special.ndtr(root * (distance * sd - score)))

        turns = np.maximum((score + np.array([-8, -2, 0, 2, 8]) / root) / (distance or 1), 0)
        points = [level for level in special.gammainc(half, half * turns**2) if 1e-12 < level < 1 - 1e-12]
        return float(quad(chance, 0, 1, points=points, epsabs=1e-11, epsrel=1e-11, full_output=True)[0]) - confidence

    if excess(9.0) >= 0:
        return 9.0
    return -40.0 if excess(-40.0) <= 0 else float(brentq(excess, -40.0, 9.0, xtol=1e-11))


def tolerance_bound(evidence: Measurements | Iterable[Measurements], margin: Margin, confidence: float) -> float:
    """The exact lower confidence bound on the share of a normal population that keeps to one limit.

    Parameters
    ----------
    evidence : Measurements, or a list of them
    margin : Margin
        With one limit. An `sd` that is a number is taken as known, and the limit may then be a random
        stress. Its `mean` and any priors are ignored.
    confidence : float

    Examples
    --------
    >>> import bnrel as br
    >>> burst = br.Measurements([10.0, 10.2, 9.9, 10.4])
    >>> round(br.classical.tolerance_bound(burst, br.Margin(lower=9), 0.9), 4)
    0.9846
    """
    confidence = probability(confidence)
    values = np.concatenate([item.values for item in records(evidence, (Measurements,), "The tolerance bound")])
    if not isinstance(margin, Margin):
        raise ModelError(f"The tolerance bound needs a Margin, such as br.Margin(lower=9); got {margin!r}.")
    (sign, limit, stress), *others = margin._limits()
    if others:
        raise ModelError("The tolerance bound is exact for one limit, and this margin has two. Bound each apart.")
    gap, n = sign * (float(values.mean()) - limit), len(values)
    if isinstance(margin.sd, float):
        score = (gap - float(special.ndtri(confidence)) * margin.sd / math.sqrt(n)) / math.hypot(margin.sd, stress)
    elif stress:
        raise ModelError("With a random stress and an unknown sd there is no exact tolerance bound. State the sd.")
    elif not np.ptp(values):
        raise ModelError("The tolerance bound needs two measurements or more that differ, or else a known sd.")
    else:
        score = _score_bound(gap / float(values.std(ddof=1)), n, confidence)
    return min(float(special.ndtr(score)), BELOW_ONE)
