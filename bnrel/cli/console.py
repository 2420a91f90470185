"""Writing to terminals, pipes and files of any encoding, and showing progress."""

import codecs
import contextlib
import io
import os
import shutil
import sys
import time
from typing import TextIO

from bnrel.errors import BnrelError
from bnrel.views.text.blocks import WIDTH, clean, width_of

_STAND_INS = {"×": "x", "≥": ">=", "≤": "<=", "→": "->", "∝": "~", "½": "1/2", "±": "+-", "−": "-", "…": "..."}


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end]
    return "".join(_STAND_INS.get(c) or c.encode("unicode_escape").decode() for c in lacking), error.end


def tolerate_any_text() -> None:
    """Write a character that the console's encoding lacks as a stand-in or an escape, rather than fail on it."""
    codecs.register_error("bnrel", _stand_in)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="bnrel")


def line_width() -> int:
    """Where running text is wrapped."""
    on_terminal = sys.stdout is not None and sys.stdout.isatty()
    return max(min(shutil.get_terminal_size().columns - 1, WIDTH), 40) if on_terminal else WIDTH


def write(text: str, stream: TextIO | None) -> None:
    """Write a line. A reader that has left, such as ``head``, changes neither the work nor the exit code."""
    if stream is None:
        return
    try:
        stream.write(text + "\n")
        stream.flush()
    except OSError as error:
        with contextlib.suppress(OSError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            raise BnrelError(f"Cannot write the output: {error.strerror}.") from None


class Progress:
    """One line on a terminal's standard error that says what is going on, once the work has taken a while."""

    def __init__(self, delay: float = 0.5) -> None:
        self._on = sys.stderr is not None and sys.stderr.isatty()
        self._start = time.monotonic()
        self._next, self._shown = self._start + delay, 0

    def __call__(self, words: str) -> None:
        if self._on and (now := time.monotonic()) >= self._next:
            self._next = now + 0.1
            line, room = f"[{now - self._start:.0f} s] {clean(words)}"[:200], shutil.get_terminal_size().columns - 1
            while width_of(line) > max(room, 0):
                line = line[:-1]
            self._put(line + " " * (self._shown - width_of(line)))
            self._shown = width_of(line)

    def clear(self) -> None:
        """Wipe the line, before anything else is written."""
        if self._shown:
            self._put(" " * self._shown + "\r")
            self._shown = 0

    @staticmethod
    def _put(text: str) -> None:
        with contextlib.suppress(OSError):
            sys.stderr.write("\r" + text)
            sys.stderr.flush()
