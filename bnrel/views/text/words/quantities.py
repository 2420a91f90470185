"""Numbers, times and distributions in words."""

import math
import re
from collections.abc import Callable, Mapping
from decimal import Decimal

from bnrel.engines.averaging import within_unit
from bnrel.inference.results import Row, Worth
from bnrel.model.distributions.base import Distribution, Parameter, components
from bnrel.model.distributions.mixture import Mixture
from bnrel.model.records import Age, Requirement
from bnrel.views.text import figures
from bnrel.views.text.figures import given

Spell = Callable[[float], str]

#: The ends of the range that every belief is quoted with.
_RANGE = [0.05, 0.95]
_MOST_COMPONENTS = 12
_LONG_NUMBER = re.compile(r"\d+\.\d{4,}(?:e[-+]?\d+)?")


def short(value: float) -> str:
    """Four digits, or more where four would hide how far a probability is from 1."""
    nines = -math.floor(math.log10(1 - value)) - 2 if 0.99 < value < 1 else 0
    return given(round(value) if 1e3 <= abs(value) < 1e7 else float(f"{value:.{4 + nines}g}"))


def parameter_words(value: Parameter) -> str:
    """A known number with all its digits, or a distribution with its parameters shortened."""
    if not isinstance(value, Distribution):
        return given(value)
    if isinstance(value, Mixture):
        if len(value.components) > 3:
            return f"a mixture of {len(value.components)} distributions"
        return " + ".join(f"{share:.3g} {parameter_words(part)}" for share, part in value.components)
    return _LONG_NUMBER.sub(lambda match: short(float(match[0])), repr(value))


def lasting_words(time: float | str, unit: str | None, bare: str = "time ") -> str:
    """A time with its unit, as in "0.5 h". Where the network has no unit, it follows the word `bare`."""
    figure = time if isinstance(time, str) else given(time)
    return f"{figure} {unit}" if unit else bare + figure


def place_words(name: str, profile: str | None, time: float | None = None, unit: str | None = None) -> str:
    """A name with its profile and time, where it has them."""
    return name + (f" in {profile}" if profile else "") + ("" if time is None else f" over {lasting_words(time, unit)}")


def conditions_words(conditions: Mapping[str, float]) -> str:
    """Measured conditions, as in "temperature = 60"."""
    return ", ".join(f"{name} = {value:.12g}" for name, value in conditions.items())


def age_words(age: Age, unit: str | None) -> str:
    """How old the units are at the start; nothing for new ones."""
    if not isinstance(age, Mapping):
        return "" if age is None else f"from age {lasting_words(age, unit, '')}"
    return "from ages " + ", ".join(f"{lasting_words(own, unit, '')} ({name})" for name, own in age.items())


def row_words(row: Row, unit: str | None) -> str:
    """Whose figure a row holds: where, over what time and from what age."""
    return f"{place_words(row.name, row.profile, row.time, unit)} {age_words(row.age, unit)}".rstrip()


def required_words(wanted: Requirement, unit: str | None = None) -> str:
    """The figure that is demanded, and at what confidence."""
    figure = given(wanted.required)
    figure = f"a mean life of {lasting_words(figure, unit, '')}" if wanted.mean_life else figure
    return f"{figure} at {figures.percent(wanted.confidence)} confidence"


def requirement_words(wanted: Requirement, unit: str | None = None) -> str:
    """What is demanded, with any age and conditions, but without of whom or over what time."""
    there = f"at {conditions_words(wanted.conditions)}" if wanted.conditions else ""
    return ", ".join(filter(None, (required_words(wanted, unit), age_words(wanted.age, unit), there)))


def worth_words(worth: Worth, unit: str | None = None) -> str:
    """The testing without failure that would match all else, rounded up: its part is never understated."""
    if math.isinf(worth.amount):
        return "taken as known"
    if worth.matching is None:
        return figures.MISSING
    if math.isinf(worth.matching):
        return "more than any test"
    if worth.matching < 0.005 and worth.unit == "trials" or not worth.matching:
        return "nothing"
    amount = figures.upper(float(f"{worth.matching:.4g}"), digits=2 if worth.matching < 100 else 3)
    amount = amount.rstrip("0").rstrip(".") if "." in amount and "e" not in amount else amount
    return lasting_words(amount, unit) if worth.unit == "time" else f"{amount} trial{'s' * (amount != '1')}"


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


def uncertain_share(prior: Distribution) -> str:
    """A belief about a fraction, in percentages."""
    return f"{belief(within_unit(prior), lambda value: f'{100 * value:.3g}%')}: {code(prior)}"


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
