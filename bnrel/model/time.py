"""Units of time."""

from bnrel.errors import ModelError

#: The units that convert into each other. A year is 365.25 days.
SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86_400.0, "weeks": 604_800.0, "years": 31_557_600.0}
_SPELLINGS = {
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d day days",
    "weeks": "wk wks week weeks",
    "years": "y yr yrs year years",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}


def canonical(word: object) -> str:
    """A unit of time as `SECONDS` spells it. Any other word, such as "cycles", is only a label and stays as it is."""
    if not isinstance(word, str) or not word.strip():
        raise ModelError(f'time_unit= is a word, such as "h", "d" or "cycles", not {word!r}.')
    return _UNITS.get(word.strip().rstrip(".").casefold(), word.strip())
