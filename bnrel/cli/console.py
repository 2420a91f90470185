"""Writing to terminals, pipes and files of any encoding, and showing progress."""

import codecs
import contextlib
import io
import os
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any, TextIO

from bnrel.atomic import is_closed_pipe
from bnrel.errors import BnrelError
from bnrel.views.text.blocks import WIDTH, clean, width_of

_TICK = 0.2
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


def write(text: str, stream: TextIO | None, end: str = "\n") -> None:
    """Write a line. A reader that has left, such as ``head``, changes neither the work nor the exit code."""
    if stream is None:
        return
    try:
        stream.write(text + end)
        stream.flush()
    except OSError as error:
        with contextlib.suppress(OSError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if stream is sys.stdout and not is_closed_pipe(error):
            raise BnrelError(f"Cannot write the output: {error.strerror}.") from None


class Progress:
    """One line on a terminal's standard error that says what is going on, once the work has taken a while.

    A thread keeps its clock running, so a long step that reports nothing is not silent either.
    """

    def __init__(self, delay: float = 0.5) -> None:
        self._stream = sys.stderr if sys.stderr is not None and sys.stderr.isatty() else None
        self._start, self._delay = time.monotonic(), delay
        self._words, self._shown = "", 0
        self._lock, self._stop = threading.Lock(), threading.Event()
        self._thread: threading.Thread | None = None

    def __call__(self, words: str) -> None:
        self._words = words
        if self._stream is not None and self._thread is None:
            self._stop.clear()
            self._thread = threading.Thread(target=self._tick, daemon=True)
            self._thread.start()

    def _tick(self) -> None:
        while True:
            if (elapsed := time.monotonic() - self._start) >= self._delay:
                line, room = f"[{elapsed:.0f} s] {clean(self._words)}"[:200], shutil.get_terminal_size().columns - 1
                while width_of(line) > max(room, 0):
                    line = line[:-1]
                with self._lock:
                    write("\r" + line + " " * (self._shown - width_of(line)), self._stream, end="")
                    self._shown = width_of(line)
            if self._stop.wait(_TICK):
                return

    @contextlib.contextmanager
    def wiped(self) -> Iterator[None]:
        """Keep the line off the screen while something else is written."""
        with self._lock:
            if self._shown:
                write("\r" + " " * self._shown + "\r", self._stream, end="")
                self._shown = 0
            yield

    def clear(self) -> None:
        """Wipe the line, until more work is reported."""
        if self._thread is not None:
            self._stop.set()
            self._thread.join()
            self._thread = None
        with self.wiped():
            pass


class Aside:
    """A stream for what a model prints, which neither runs into the progress line nor fails on a closed pipe."""

    def __init__(self, stream: TextIO, progress: Progress) -> None:
        self._stream, self._progress = stream, progress

    def write(self, text: str) -> int:
        with self._progress.wiped():
            write(text, self._stream, end="")
        return len(text)

    def flush(self) -> None:
        self.write("")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
