"""A prior on a life from a statement such as "0.99 for the mission", by matching moments.

With a rate λ ~ Gamma(a, b), the reliability R = exp(−λτ) at τ = time ** shape is negative-log-gamma, and
E[Rᵏ] = (1 + kτ/b)⁻ᵃ. The first two moments fix a and b. The use follows Song, Fang, He and others (2021).
"""

import math
from dataclasses import replace
from typing import TypeVar

from bnrel.errors import ModelError
from bnrel.model.checks import positive, probability
from bnrel.model.devices.demands import as_model
from bnrel.model.devices.life import Exponential, Weibull
from bnrel.model.distributions.named import Beta, Gamma
from bnrel.priors.moments import from_moments

Life = TypeVar("Life", Exponential, Weibull)
#: The search for log(τ/b) keeps within this, so that its square does not overflow or vanish.
_REACH = 300.0


def _shape(model: Life) -> float:
    if not isinstance(as_model(model), Exponential | Weibull):
        raise ModelError(
            f"from_reliability is for br.Exponential() or a br.Weibull of known shape, not {model!r}. "
            "For a pass/fail device, use from_moments(br.Beta, mean=, sd=)."
        )
    if model.location is not None:
        raise ModelError(f"{model!r} already states its {model.location_name}. Leave that out: it is what is fitted.")
    if not isinstance(model.dispersion, float):
        raise ModelError(
            "One reliability at one time fixes a Weibull's prior only if its shape is known. Give it a number, as in "
            "br.Weibull(shape=2), and sweep that with br.sensitivity."
        )
    return model.dispersion


def from_reliability(model: Life, *, time: float, mean: float, sd: float) -> Life:
    """The model with the Gamma prior on its rate that gives this reliability at this time.

    Parameters
    ----------
    model : Exponential or Weibull
        Without a rate or scale. A Weibull needs a known shape.
    time : float
        The mission time, in the network's unit.
    mean, sd : float
        Of the reliability at that time. Both are met exactly.

    Examples
    --------
    >>> import bnrel as br
    >>> model = br.priors.from_reliability(br.Exponential(), time=5, mean=0.99, sd=0.008)
    >>> round(model.rate.shape, 3), round(model.rate.rate, 1)
    (1.537, 762.1)
    """
    from scipy.optimize import brentq

    shape, time = _shape(model), positive(time, "The mission time")
    mean, sd = probability(mean, "The mean reliability"), positive(sd, "The sd")
    from_moments(Beta, mean=mean, sd=sd)  # Refuses an sd that no probability can have.
    # log(E[R²] / E[R]²) over −log E[R] is free of a, and rises from 0 to 1 with u = τ/b.
    wanted = math.log1p((sd / mean) ** 2) / -math.log(mean)

    def excess(log_u: float) -> float:
        u = math.exp(log_u)
        return math.log1p(u * u / (1 + 2 * u)) / math.log1p(u) - wanted

    if not excess(-_REACH) < 0 < excess(_REACH):
        cure = "a smaller sd" if wanted > 0.5 else "the known rate itself"
        raise ModelError(f"No Gamma prior gives a reliability of mean {mean:.6g} and sd {sd:.6g}. Give {cure}.")
    log_u = float(brentq(excess, -_REACH, _REACH, xtol=1e-14))
    if abs(log_rate := shape * math.log(time) - log_u) > 700:
        raise ModelError(f"A time of {time:g} to the power {shape:g} is out of range. Use another unit of time.")
    return replace(model, rate=Gamma(shape=-math.log(mean) / math.log1p(math.exp(log_u)), rate=math.exp(log_rate)))
