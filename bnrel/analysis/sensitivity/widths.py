"""The width of a stated prior, and the same prior at another width about the same centre."""

import math
from collections.abc import Callable
from dataclasses import astuple
from typing import Any, NamedTuple

from bnrel.model.checks import positive
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.fuzzy import FuzzyNormal, FuzzyTrapezoid, FuzzyTriangle
from bnrel.model.distributions.named import Beta, Gamma, HalfNormal, LogitNormal, LogNormal, Normal, Uniform, native
from bnrel.priors.moments import from_moments


class Width(NamedTuple):
    """A prior's width as `declared`, the `most` that is swept unasked, and the prior `at` any width."""

    declared: float
    most: float
    at: Callable[[float], Distribution]


def _matched(prior: Beta | Gamma, low: float, high: float) -> Width:
    """The sd, at the same mean. A Beta's stays below that of one that is worth a single trial."""
    mean, sd = prior.mean(), prior.std()
    most = max(sd, math.sqrt(mean * (1 - mean) / 2)) if isinstance(prior, Beta) else math.inf
    return Width(sd, most, lambda width: from_moments(type(prior), mean=mean, sd=width))


def _stretched(prior: Uniform | FuzzyTriangle | FuzzyTrapezoid, low: float, high: float) -> Width:
    """The distance between the ends, stretched about the peak. Only a fuzzy prior may reach beyond the range."""
    corners = astuple(prior)
    middle, span = (corners[len(corners) // 2] + corners[(len(corners) - 1) // 2]) / 2, corners[-1] - corners[0]
    most = math.inf if prior._fuzzy else max(span, 2 * (1 - 1e-9) * min(middle - low, high - middle))
    return Width(span, most, lambda width: type(prior)(*(middle + (x - middle) * width / span for x in corners)))


def _scaled(field: str, at: Callable[[Any, float], Distribution]) -> Callable[[Any, float, float], Width]:
    return lambda prior, low, high: Width(getattr(prior, field), math.inf, lambda width: at(prior, width))


_WIDTHS: dict[type, Callable[[Any, float, float], Width]] = {
    Beta: _matched,
    Gamma: _matched,
    Uniform: _stretched,
    FuzzyTriangle: _stretched,
    FuzzyTrapezoid: _stretched,
    FuzzyNormal: _scaled("width", lambda prior, width: FuzzyNormal(prior.centre, width=width)),
    Normal: _scaled("sd", lambda prior, sd: Normal(prior.mu, sd=sd)),
    LogitNormal: _scaled("sd", lambda prior, sd: LogitNormal(prior.mu, sd=sd)),
    HalfNormal: _scaled("sd", lambda prior, sd: HalfNormal(sd=sd)),
    LogNormal: _scaled("sigma", lambda prior, sigma: LogNormal(median=prior.scale, sigma=sigma)),
}


def width_of(prior: object, low: float, high: float) -> Width | None:
    """The width of a prior on a parameter between `low` and `high`. None for a number, and for a mixture."""
    own = native(prior) if isinstance(prior, Distribution) else prior
    if type(own) not in _WIDTHS:
        return None
    found = _WIDTHS[type(own)](own, low, high)
    return found._replace(at=lambda width: found.at(positive(width, "The width of a prior")))
