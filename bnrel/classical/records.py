"""The checks that every classical method makes on its evidence."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from bnrel.errors import ModelError, warn


def checked(evidence: Any, kinds: tuple[type, ...], method: str) -> list[Any]:
    """One record or several as a list, all of the given kinds and all counting in full."""
    several = isinstance(evidence, Iterable) and not isinstance(evidence, str | Mapping)
    items = list(evidence) if several else [evidence]
    wanted = " or ".join(kind.__name__ for kind in kinds)
    if not items:
        raise ModelError(f"{method} needs test data ({wanted}), and there is none.")
    for item in items:
        if not isinstance(item, kinds):
            raise ModelError(f"{method} takes {wanted}, not {item!r}.")
        if getattr(item, "quality", 1) != 1:
            raise ModelError(
                f"{item!r} counts only in part, and a classical bound has no such notion. "
                "Leave out quality= to count the record in full, or leave out the record."
            )
    return items


def at_end(items: list[Any], worst: bool) -> list[Any]:
    """The records, with each count that is known only as a range at one of its ends."""
    return [replace(i, failures=i.failure_range[worst]) if getattr(i, "ranged", False) else i for i in items]


def records(evidence: Any, kinds: tuple[type, ...], method: str) -> list[Any]:
    """The `checked` records, with each range of failures at its worst end, which is warned of."""
    items = checked(evidence, kinds, method)
    if ranged := [item for item in items if getattr(item, "ranged", False)]:
        others = f", and likewise in {len(ranged) - 1} more" * (len(ranged) > 1)
        warn(
            "A classical bound needs an exact count, so it takes the worst end of a range of failures: "
            f"{ranged[0].failed} in {ranged[0]!r}{others}."
        )
    return at_end(items, True)


def common_length(items: Iterable[Any], time: float | None = None) -> float | None:
    """How long the trials lasted, where any says so. All that do must agree, and with `time`."""
    lengths = sorted({length for length in (time, *(item.time for item in items)) if length is not None})
    if len(lengths) > 1:
        raise ModelError(
            f"Pass/fail counts speak only of the length that was tested, but both {lengths[0]:g} and "
            f"{lengths[-1]:g} appear here. To convert between lengths, use a life model."
        )
    return lengths[0] if lengths else None
