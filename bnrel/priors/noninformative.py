"""Atwood's constrained noninformative prior: a stated mean, and as little else as possible."""

import math
from typing import cast

import numpy as np

from bnrel.model.distributions.named import Beta, Gamma
from bnrel.priors.inputs import Family, check_family, in_range
from bnrel.priors.moments import from_moments
from bnrel.priors.roots import rising_root


def _tilted_jeffreys(tilt: float) -> tuple[float, float]:
    """The mean and sd of the density ∝ exp(−tilt · p) / √(p(1 − p)), which is flat in the angle of p = sin²."""
    reach = math.asin(math.sqrt(50 / tilt)) if tilt > 50 else math.pi / 2
    p = np.sin(reach * (np.arange(100) + 0.5) / 100) ** 2
    weights = np.exp(-tilt * p)
    mean = float(np.average(p, weights=weights))
    return mean, mean * math.sqrt(np.average((p / mean - 1) ** 2, weights=weights))


def constrained_noninformative(family: type[Family], *, mean: float) -> Family:
    """The prior nearest to the noninformative one among those with this mean, such as a handbook figure.

    Parameters
    ----------
    family : Beta or Gamma
        ``Gamma`` for a rate, which gives Gamma(½, ½ ÷ mean). ``Beta`` for a probability, which gives the Beta
        with the mean and variance of the exact density.
    mean : float

    Examples
    --------
    >>> import bnrel as br
    >>> br.priors.constrained_noninformative(br.Gamma, mean=1e-5)
    Gamma(shape=0.5, rate=50000)
    """
    check_family(family, (Beta, Gamma))
    mean = in_range(family, mean, "the mean")
    if family is Gamma:
        return cast(Family, Gamma(shape=0.5, rate=0.5 / mean))
    small = min(mean, 1 - mean)
    log_tilt = rising_root(lambda y: 1 - _tilted_jeffreys(math.exp(y) - 1)[0] / small, -math.log(small))
    return from_moments(family, mean=mean, sd=_tilted_jeffreys(math.exp(log_tilt) - 1)[1])
