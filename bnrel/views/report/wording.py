"""Priors, factors and device models in words that need no statistics."""

import math
from collections.abc import Callable
from decimal import Decimal

from bnrel.model.devices.base import Margin, Model, PassFail
from bnrel.model.devices.life import Exponential, LognormalLife, Weibull
from bnrel.model.distributions.base import Distribution, Parameter, components
from bnrel.model.distributions.named import Beta, Gamma, Mixture, Normal
from bnrel.views.text.words import parameter_words

Spell = Callable[[float], str]

#: The ends of the range that every belief is quoted with.
_RANGE = [0.05, 0.95]
_Z = 1.6448536269514722
_MOST_COMPONENTS = 12


def about(value: float) -> str:
    """Three significant digits."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if 1000 <= abs(rounded) < 1e9 else f"{rounded:g}"


def stated(value: float) -> str:
    """A number that the user gave, with all its digits."""
    return f"{value:,.12g}"


def share(value: float) -> str:
    """A fraction that the user gave, as a percentage."""
    return f"{100 * value:.10g}%"


def chance(value: float) -> str:
    """A probability, with enough digits to tell it from 1."""
    if value < 0.9 or value >= 1:
        return about(value)
    missing = f"{1 - value:.2g}"
    return f"1 - {missing}" if 1 - value < 1e-7 else f"{1 - Decimal(missing):f}"


def many(count: float, noun: str) -> str:
    """A count with its noun."""
    return (
        f"{count:,} {noun}{'s' * (count != 1)}"
        if isinstance(count, int)
        else f"{about(count)} {noun}{'s' * (count != 1)}"
    )


def code(value: Distribution) -> str:
    """A distribution by its name and parameters."""
    if isinstance(value, Mixture) and len(value.components) <= _MOST_COMPONENTS:
        return " + ".join(f"{weight:.3g} × {parameter_words(part)}" for weight, part in value.components)
    return parameter_words(value)


def belief(prior: Distribution, spell: Spell = about) -> str:
    """The middle of a distribution and its 90% range."""
    low, middle, high = (float(value) for value in prior.ppf([_RANGE[0], 0.5, _RANGE[1]]))
    if spell is about:
        # A narrow range far from zero needs more digits than a wide one.
        size = max(abs(low), abs(high))
        if 0 < high - low < size / 20:
            digits = min(12, 3 + int(math.log10(size / (high - low))))
            spell = lambda value: f"{value:,.{digits}g}"  # noqa: E731
    if spell is chance:
        spell = lambda value: chance(value) if value < 1 or prior.cdf(1 - 1e-15) > 0.95 else "almost 1"  # noqa: E731
    return f"about {spell(middle)}, and 90% sure to lie between {spell(low)} and {spell(high)}"


def quantity(what: str, value: Parameter, low: float = 0.0, high: float = math.inf) -> str:
    """A sentence on a parameter that is known or has a prior. `low` and `high` are the ends of its natural range."""
    if not isinstance(value, Distribution):
        return f"{what} is taken as known to be exactly {stated(value)}; no data can change it."
    parts = components(value, low, high)
    prior = parts[0][1] if len(parts) == 1 else Mixture(parts)
    text = f"{what} is believed, before the data, to be {belief(prior, chance if high == 1 else about)}: {code(value)}."
    if len(parts) > 1:
        text += f" That blends {len(parts)} beliefs, and the data favour those that fit them."
    first, last = prior.support()
    ends = [f"below {first:.6g}"] * (first > low) + [f"above {last:.6g}"] * (last < high)
    return text + (f" Values {' or '.join(ends)} are ruled out, whatever the data say." if ends else "")


def _limit(limit: float | Normal) -> str:
    if isinstance(limit, Normal):
        return f"a stress that varies at random around {stated(limit.mu)} (standard deviation {stated(limit.sd)})"
    return stated(limit)


def behaviour(model: Model) -> str:
    """How a kind of device is taken to fail."""
    if isinstance(model, Margin):
        sides = (("above", model.lower), ("below", model.upper))
        limits = " and ".join(f"{side} {_limit(limit)}" for side, limit in sides if limit is not None)
        return (
            f"Works when a measured figure stays {limits}. The figure is taken to follow a normal (bell-shaped) curve "
            "from unit to unit, also far beyond the values that were measured."
        )
    return {
        PassFail: "Works or fails on each demand, with the same chance every time. It does not age.",
        Exponential: "Fails at a constant rate while it runs (exponential model): a used unit is as good as a new one.",
        Weibull: (
            "Has a Weibull life, and starts new. A shape above 1 means that it wears out, and below 1 that it tends to "
            "fail early. The same curve is taken to hold at ages that the tests did not reach."
        ),
        LognormalLife: (
            "Has a lognormal life, and starts new. The same curve is taken to hold at ages that the tests did "
            "not reach."
        ),
    }[type(model)]


def location(model: Model) -> str:
    """The stated prior of a model's main parameter."""
    value, name = model.location, model.location_name
    assert value is not None
    what = {
        "reliability": "The reliability",
        "rate": "The failure rate"
        if isinstance(model, Exponential)
        else "The Weibull rate (scale to the power −shape)",
        "scale": "The characteristic life (by which 63% have failed)",
        "median": "The median life",
        "mean": "The mean of the figure",
    }[name]
    text = quantity(what, value, model.curve.low, model.curve.high)
    if isinstance(value, Beta) and name == "reliability":
        text += f" It weighs as much as {many(value.a + value.b, 'trial')} with {many(value.b, 'failure')}."
    if isinstance(value, Gamma) and isinstance(model, Exponential):
        text += f" It weighs as much as {many(value.shape, 'failure')} in a running time of {about(value.rate)}."
    return text


def default(model: Model, known_dispersion: bool) -> str:
    """What the default prior of a model's main parameter amounts to."""
    if isinstance(model, PassFail):
        meaning = "It counts as one trial, half passed and half failed"
    elif isinstance(model, Margin):
        meaning = "It takes every value of the mean as equally plausible"
    elif isinstance(model, Exponential | Weibull) and known_dispersion:
        meaning = "It counts as half a failure, in no running time"
    else:
        meaning = "It takes every order of magnitude of the life as equally plausible"
    return f"No prior was stated, so the default is used ({model.describe_default(known_dispersion)}). {meaning}."


def form(model: Model, value: Parameter | None) -> str:
    """The shape, sigma or sd of a model."""
    what = {
        "shape": "The Weibull shape",
        "sigma": "The scatter of the lives (sigma, the standard deviation of their logarithm)",
        "sd": "The scatter of the figure (its standard deviation)",
    }[str(model.dispersion_name)]
    if value is None:
        return f"{what} has no stated prior, so by default every order of magnitude of it is equally plausible."
    return quantity(what, value)


def factor(shift: float) -> str:
    """A step on the link scale as a factor."""
    size = about(math.exp(min(abs(shift), 700)))
    return "the same" if size == "1" else f"{size} times {'better' if shift > 0 else 'worse'}"


def scatter(sd: Parameter) -> str:
    """How far 90% of devices lie from their centre, for an sd on the link scale that is above 0."""

    def reach(value: float) -> str:
        return about(math.exp(min(_Z * value, 700)))

    if not isinstance(sd, Distribution):
        return f"within a factor of {reach(sd)} either way, with 90% probability (sd {stated(sd)})"
    return (
        "within some factor either way, with 90% probability. That factor is learned from the data; before them it is "
        f"believed to be {belief(sd, reach)} (sd {code(sd)})"
    )


def shift(mean: Parameter, sd: Parameter, other: str) -> str:
    """What a shift says of a device, beside the `other` that it is shifted from."""
    exact = not isinstance(sd, Distribution) and sd == 0
    if isinstance(mean, Distribution):
        text = (
            f"Differs from {other} by a factor that is learned from the data. Before them it is believed to be "
            f"{belief(mean, factor)} (mean {code(mean)})."
        )
    else:
        size = factor(mean)
        versus = f"as reliable as {other}" if size == "the same" else f"{size} than {other}"
        text = f"Taken to be {'exactly' if exact else 'about'} {versus}."
    if exact:
        return f"{text} No further doubt is allowed for, so tests on either side count in full for the other."
    text += f" The truth is taken to lie around that, {scatter(sd)}."
    return f"{text} Tests on either side count in part for the other."
