"""Rank regression: least squares on a probability plot.

The i-th of n failures is plotted at (i − 0.3) / (n + 0.4), Benard's approximation to its median rank, with i adjusted
for survivors by Johnson's rule.
"""

from typing import Literal

import numpy as np

from bnrel.classical.ages import LifeData, require_ages, total_lifetimes
from bnrel.classical.fits import LifeFit, as_life_model, fitted
from bnrel.errors import ModelError
from bnrel.model.checks import Array
from bnrel.model.devices.life import LifeModel, Weibull
from bnrel.model.evidence import Lifetimes


def _median_ranks(data: Lifetimes) -> Array:
    """Each failure's plotting position: Johnson's rank adjusted for survivors, in Benard's approximation."""
    units = data.n
    events = sorted([(age, False, k) for age, k in data.failures] + [(age, True, k) for age, k in data.survivors])
    at_risk, rank, ranks = units, 0.0, []
    for _, survived, many in events:
        if not survived:
            ranks.append(rank + (units + 1 - rank) / (at_risk + 1) * np.arange(1, many + 1))
            rank = ranks[-1][-1]
        at_risk -= many
    return np.asarray((np.concatenate(ranks) - 0.3) / (units + 0.4))


def rank_regression(
    evidence: LifeData, model: LifeModel | type[LifeModel] = Weibull, *, regress: Literal["time", "rank"] = "time"
) -> LifeFit:
    """Fit a life model by least squares on median ranks. It gives an estimate and no bound.

    Parameters
    ----------
    evidence : Lifetimes, or a list of them
        Ages at failure, and survivors.
    model : Weibull, LognormalLife, NormalLife or Exponential
        The class, or an instance. A shape, sigma or sd that is a number is held fixed; all else in it is ignored.
    regress : {"time", "rank"}
        The axis along which the squares are measured: "time" is also known as X on Y, and "rank" as Y on X.

    Examples
    --------
    >>> import bnrel as br
    >>> lives = br.Lifetimes(failures=[310, 520, 640, 880, 910], survivors={1000: 5})
    >>> round(br.classical.rank_regression(lives, br.Weibull).model.shape, 2)
    1.93
    """
    if regress not in ("time", "rank"):
        raise ModelError(f'regress= must be "time" or "rank", not {regress!r}.')
    model, dispersion = as_life_model(model)
    data = total_lifetimes(evidence, "Rank regression")
    require_ages(data, "Rank regression")
    if data.entered:
        raise ModelError("Ranks are for units seen from new, and some of these entered later. Use maximum likelihood.")
    if len(data.failures) < 2:
        raise ModelError("Rank regression needs failures at two different ages or more to draw its line.")
    ages, counts = zip(*data.failures, strict=True)
    places, scores = np.repeat(model.curve.score(ages), counts), -model.survival.inverse(1 - _median_ranks(data))
    (age_variance, covariance), (_, score_variance) = np.cov(places, scores)
    slope = score_variance / covariance if regress == "time" else covariance / age_variance
    steepness = float(slope if dispersion is None else model.steepness(dispersion))
    estimate = fitted(model, float(places.mean() - scores.mean() / steepness), steepness)
    return LifeFit(estimate, "rank regression", min(float(covariance**2 / (age_variance * score_variance)), 1.0))
