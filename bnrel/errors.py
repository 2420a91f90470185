"""Everything that bnrel raises or warns."""

import difflib
import inspect
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_PACKAGE = os.path.dirname(__file__) + os.sep


class BnrelError(Exception):
    """The root of all errors that bnrel raises."""


class ModelError(BnrelError):
    """A mistake in what was declared or asked. The message names the cause and the cure."""


class ImproperError(ModelError):
    """Neither prior nor data pin a quantity down, so it has no posterior."""


class BnrelWarning(UserWarning):
    """A doubt about an answer that was computed correctly."""


class ConvergenceWarning(BnrelWarning):
    """Sampling did not converge: the answer must not be used."""


_COLLECTED: ContextVar[list[BnrelWarning] | None] = ContextVar("collected", default=None)


@contextmanager
def collecting() -> Iterator[list[BnrelWarning]]:
    """Gather bnrel's warnings in a list, in place of raising them. Other threads are not affected."""
    found: list[BnrelWarning] = []
    token = _COLLECTED.set(found)
    try:
        yield found
    finally:
        _COLLECTED.reset(token)


def warn(message: str, category: type[BnrelWarning] = BnrelWarning) -> None:
    """Warn at the user's line, however deep inside bnrel the doubt arose."""
    if (collected := _COLLECTED.get()) is not None:
        collected.append(category(message))
        return
    frame: FrameType | None = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists the first few."""
    names = list(known)
    folded = {other.casefold(): other for other in names}
    close = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    if close:
        return f"Did you mean {folded[close[0]]!r}?"
    return f"Known: {listing(names)}." if names else "None is declared yet."


def listing(names: Iterable[object], most: int = 6) -> str:
    """Quoted names with commas, cut short after `most`."""
    quoted = [repr(name) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest
