"""A prior from the intervals that experts give."""

from collections.abc import Iterable
from typing import Any

from bnrel.errors import ModelError
from bnrel.model.checks import number
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.mixture import Mixture
from bnrel.model.distributions.named import Beta, Uniform
from bnrel.priors.inputs import RANGES, check_family, in_range, listed, pair, shares
from bnrel.priors.moments import from_moments


def _opinion(interval: Any, family: type) -> Uniform:
    what = "an end of an expert's interval"
    low, high = (
        in_range(family, end, what, ends=True) if family in RANGES else number(end, what.capitalize())
        for end in pair(interval, "Each expert's interval")
    )
    if low >= high:
        raise ModelError(f"The interval ({low:g}, {high:g}) needs low below high. Ask the expert for a range.")
    return Uniform(low, high)


def from_experts(
    intervals: Iterable[tuple[float, float]],
    weights: Iterable[float] | None = None,
    *,
    family: type[Distribution] = Beta,
) -> Any:
    """The weighted mixture of the experts' intervals, or a distribution with its mean and variance.

    Experts who agree are no surer together than one of them, and disagreement widens the prior.

    Parameters
    ----------
    intervals : list of (low, high)
        Each expert holds all values in the interval equally likely.
    weights : list of float, optional
        Equal by default. They are normalised.
    family : class
        Any that `from_moments` takes, such as ``Gamma`` for a rate; or ``Mixture`` for the mixture itself, which no
        data can move outside the intervals.

    Examples
    --------
    >>> import bnrel as br
    >>> prior = br.priors.from_experts([(0.90, 0.96), (0.85, 0.95)], weights=[2, 1])
    >>> round(prior.a, 2), round(prior.b, 2)
    (98.98, 8.61)
    """
    check_family(family, (*RANGES, Mixture))
    opinions = [_opinion(interval, family) for interval in listed(intervals, "The intervals", "[(0.9, 0.96)]")]
    given = shares([1] * len(opinions) if weights is None else weights, len(opinions), "experts")
    mixture = Mixture(zip(given, opinions, strict=True))
    return mixture if family is Mixture else from_moments(family, mean=mixture.mean(), sd=mixture.std())
