"""Numbers as text, rounded so that they never flatter, and cut where their numerical error starts.

Everywhere here `error` is the figure's numerical standard error: the last digit shown is the first that it touches.
"""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Literal

from bnrel.inference.results import Row

Way = Literal["down", "up", "nearest"]

MISSING = "-"
#: An unreliability under this is written out, as in "1 - 3.2e-18", in place of a run of nines.
_TINY = 1e-6
_MODES = {"down": ROUND_FLOOR, "up": ROUND_CEILING, "nearest": ROUND_HALF_EVEN}
_OPPOSITE: dict[Way, Way] = {"down": "up", "up": "down", "nearest": "nearest"}
_WIDE = Context(prec=60)
#: Beyond 14 digits there is only the noise of floating point, which must not turn 1 - 0.99 into 0.0101.
_QUIET = Context(prec=14)


def _decimal(value: float) -> Decimal:
    return Decimal(repr(float(value)))


def _place(error: float | None) -> float:
    """The power of ten at which an error starts."""
    return _decimal(error).adjusted() if error and math.isfinite(error) else -math.inf


def _round(value: Decimal, place: float, way: Way) -> Decimal:
    return value.quantize(Decimal((0, (1,), int(place))), _MODES[way], _WIDE)


def _written(value: Decimal) -> str:
    if -4 <= value.adjusted() < 7:
        return f"{value:,f}"
    return f"{value:e}".replace("e+", "e")


def number(value: float | None, error: float | None = 0.0, way: Way = "nearest", digits: int = 4) -> str:
    """A figure with at most `digits` significant digits, and at least one."""
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    if value == 0:
        return "0"
    exact = _QUIET.plus(_decimal(value))
    first = exact.adjusted()
    shown = _round(exact, min(max(first - digits + 1, _place(error)), first), way)
    # Rounding 9.99 up gains a digit.
    return _written(_round(shown, first - digits + 2, way) if len(shown.as_tuple().digits) > digits else shown)


def lower(value: float | None, error: float | None = 0.0, digits: int = 4) -> str:
    """A lower bound on a life or a parameter, rounded down. For a probability near 1, use `reliability`."""
    return number(value, error, "down", digits)


def upper(value: float | None, error: float | None = 0.0, digits: int = 3) -> str:
    """An upper bound on an unreliability or a rate, rounded up."""
    return number(value, error, "up", digits)


def mean(value: float | None, error: float | None = 0.0, digits: int = 4) -> str:
    """A mean or an sd, which may not exist."""
    return "does not exist" if value is not None and math.isinf(value) else number(value, error, "nearest", digits)


def reliability(
    value: float | None,
    unreliability: float | None = None,
    error: float | None = 0.0,
    way: Way = "down",
    decimals: int = 0,
) -> str:
    """A probability, rounded down unless `way` says otherwise. Only a certainty is shown as 1.

    `unreliability` is one minus `value`, with its own digits. At least `decimals` places are shown.
    """
    if value is None or math.isnan(value):
        return MISSING
    rest = 1 - value if unreliability is None else unreliability
    if unreliability is None and rest < 1e-14:
        # A float this near 1 has lost the digits, and may be anything within its rounding.
        return f"1 - {number(rest + 2**-53, 0.0, 'up', 1)}"
    if rest <= 0:
        return "1"
    if rest < _TINY:
        return f"1 - {number(rest, error, _OPPOSITE[way], 2 + bool(decimals))}"
    if value < 0.01:
        return number(value, error, way, max(3, decimals + 1 + _decimal(value).adjusted()))
    first = (1 - _decimal(value)).adjusted()
    place = min(max(min(first - 2, -4), _place(error)), first, _decimal(value).adjusted(), -max(decimals, 1))
    shown = _round(_decimal(value), place, way)
    return f"{shown if shown < 1 else _round(_decimal(value), place - 1, way):f}"


def bound(row: Row) -> str:
    """A row's lower bound."""
    if row.quantity != "reliability":
        return lower(row.lower, row.error)
    return reliability(row.lower, row.unreliability, row.error)


def row_mean(row: Row) -> str:
    """A row's mean reliability."""
    return reliability(row.mean, row.mean_unreliability, row.mean_error, "nearest")


def error(value: float | None) -> str:
    """A numerical error, rounded up to one digit."""
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "unknown"
    return f"{_round(_decimal(value), _place(value), 'up').normalize():e}".replace("e+", "e") if value else "0"


def given(value: float) -> str:
    """A number that the user declared, such as a requirement, with all its digits."""
    text = f"{value:,.15g}"
    return (repr(float(value)) if text == "1" and value != 1 else text).replace("e-0", "e-").replace("e+", "e")


def percent(share: float) -> str:
    """A confidence level, with all its digits: 0.995 is "99.5%"."""
    return f"{(_QUIET.plus(_decimal(share)) * 100).normalize():f}%"


def weight(share: float) -> str:
    """A share from 0 to 1 to two places, which shows as 0 or 1 only when it is."""
    if 0 < share < 0.005:
        return "<0.01"
    return ">0.99" if 0.995 <= share < 1 else f"{share:.2f}"


def p_value(p: float, error: float | None = 0.0) -> str:
    """A p-value, rounded down: a conflict never looks milder than it is."""
    return number(p, error, "down", 2)


def counted(n: float, noun: str, plural: str | None = None) -> str:
    """A count with its noun: "1 trial", "1,200 trials"."""
    return f"{given(n)} {noun if n == 1 else plural or noun + 's'}"


def named(items: list[str], most: int) -> str:
    """Items with commas, cut short after `most`."""
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")
