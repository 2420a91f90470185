"""How much testing a prior is worth."""

import math
from typing import Any, Literal

import numpy as np

from bnrel.errors import ModelError, warn
from bnrel.model.checks import Array
from bnrel.model.distributions.base import Distribution, as_distribution, components
from bnrel.model.distributions.mixture import Mixture
from bnrel.model.distributions.named import native
from bnrel.model.distributions.scales import EXP, LOGISTIC, Curve

_CURVES = {"trials": LOGISTIC, "time": EXP}
_USE_MOMENT = 'Use method="moment".'


def _natural_unit(prior: Distribution) -> str:
    try:
        components(prior, 0, 1)
    except ModelError:
        return "time"
    return "trials" if prior.cdf(1) >= 0.5 else "time"  # A fuzzy prior may reach below 1 only with its tail.


def _moment(prior: Distribution, curve: Curve) -> float:
    mean, variance = prior.mean(), prior.var()
    if not 0 < variance < math.inf:
        raise ModelError(f"{prior!r} has no finite variance, so no Beta or Gamma matches it.")
    return mean * (1 - mean) / variance - 1 if curve is LOGISTIC else mean / variance


def _grid(part: Distribution, curve: Curve) -> Array:
    """Scores that are dense across the part's bulk and reach far into its tails."""
    low, middle, high = curve.score(part.ppf([0.25, 0.5, 0.75]))
    reach = math.asinh(1e6 / (high - low))
    return np.asarray(middle + (high - low) * np.sinh(np.arange(-reach, reach, 5e-4)))


def _elir(prior: Mixture, curve: Curve) -> float:
    """The mean of −(log p)″ over the Fisher information of one trial, or of one unit of time.

    Integrated by parts on the link scale y, it is 4 ∫ (d√p / dy)² dy, less the density at the ends of the range,
    plus 2 for a probability. That needs no second derivative.
    """
    for _, part in prior.components:
        if part._kinks() or not np.allclose(part.support(), (curve.low, curve.high), rtol=0, atol=1e-12):
            raise ModelError(f"ELIR measures curvature, which {part!r} lacks at its corners or ends. {_USE_MOMENT}")
    at_ends = float(prior.pdf([curve.low, curve.high]).sum())
    if math.isinf(at_ends):
        raise ModelError(
            f"ELIR does not exist for a density that is infinite at an end, as with a parameter below 1. {_USE_MOMENT}"
        )
    y = np.unique(np.concatenate([_grid(part, curve) for _, part in prior.components]).round(10))
    each = [math.log(weight) + curve.log_density(part, y) for weight, part in prior.components]
    root = np.exp((np.logaddexp.reduce(np.nan_to_num(each, nan=-np.inf)) - curve.log_slope(y)) / 2)
    smooth = 4 * float((np.diff(root) ** 2 / np.diff(y)).sum()) + (2 if curve is LOGISTIC else 0)
    if at_ends > smooth / 2:
        warn(f"ELIR understates a prior whose density stays high at an end, as with a parameter of 1. {_USE_MOMENT}")
    return max(smooth - at_ends, 0.0)


def effective_sample_size(
    prior: Any, method: Literal["moment", "elir"] = "moment", *, unit: Literal["trials", "time"] | None = None
) -> float:
    """How many trials, or how much running time, a prior is worth.

    Parameters
    ----------
    prior : distribution
        On a probability or on a failure rate.
    method : {"moment", "elir"}
        "moment" is a + b of the Beta, or the `rate` of the Gamma, with the prior's mean and variance. "elir" is
        the expected local information ratio of Neuenschwander and others; it needs a smooth, finite density.
    unit : {"trials", "time"}, optional
        "trials" takes the prior to be on a probability. "time" takes it to be on a rate, and answers in that rate's
        unit of time. By default, "trials" for a prior that fits between 0 and 1.

    Examples
    --------
    >>> import bnrel as br
    >>> round(br.priors.effective_sample_size(br.Beta(39, 1)), 6)
    40.0
    """
    if method not in ("moment", "elir"):
        raise ModelError(f'method= must be "moment" or "elir", not {method!r}.')
    if unit not in (None, "trials", "time"):
        raise ModelError(f'unit= must be "trials" or "time", not {unit!r}.')
    whole = as_distribution(prior, "The prior")
    curve = _CURVES[unit or _natural_unit(whole)]
    parts = components(whole, curve.low, curve.high, "A probability" if curve is LOGISTIC else "A failure rate")
    mixture = Mixture((weight, native(part)) for weight, part in parts)
    return _moment(mixture, curve) if method == "moment" else _elir(mixture, curve)
