"""Writing a file so that a failure never leaves half of it."""

import contextlib
import errno
import os
import re
import stat
import sys

from bnrel.errors import BnrelError

_DESCRIPTOR = re.compile(r"/(?:dev|proc/self)/fd/(\d+)")
_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write `content` to `path`, which afterwards holds either all of it or what it held before.

    Text is written as UTF-8 with its line ends unchanged. An existing file keeps its permissions, a symbolic link
    is followed, and a pipe or device such as ``/dev/stdout`` is written to rather than replaced.

    Raises
    ------
    BnrelError
        If the file cannot be written. The message says why.
    """
    name = os.fspath(path)
    try:
        data = content.encode("utf-8") if isinstance(content, str) else content
        _write(name, data)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise BnrelError(f"Cannot write {name!r}: {_reason(error, name)}") from error
    except ValueError as error:
        raise BnrelError(f"Cannot write {name!r}: {error}.") from error


def is_closed_pipe(error: OSError) -> bool:
    """Whether writing to a stream failed because its reader has left. Windows calls that an invalid argument."""
    return isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL


def _pour(target: str | int, data: bytes) -> None:
    """Write to a pipe or a device."""
    opened = open(target, "wb", closefd=isinstance(target, str))  # noqa: SIM115
    try:
        with opened as stream:
            stream.write(data)
    except OSError as error:
        if is_closed_pipe(error):
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error
        raise


def _write(name: str, data: bytes) -> None:
    if not name:
        raise ValueError("the file name is empty")
    if (descriptor := _descriptor(name)) is not None:
        # Opening it again by name would truncate a file that the shell has redirected the stream to.
        sys.stdout.flush()
        _pour(descriptor, data)
        return
    try:
        mode: int | None = os.stat(name).st_mode
    except FileNotFoundError:
        mode = None
    if name.endswith(("/", os.sep)) or (mode is not None and stat.S_ISDIR(mode)):
        raise IsADirectoryError(name)
    if mode is None or stat.S_ISREG(mode):
        _replace(os.path.realpath(name), data, mode)
    else:
        _pour(name, data)


def _descriptor(name: str) -> int | None:
    """The open file descriptor that `name` stands for, if it is such a name."""
    match = _DESCRIPTOR.fullmatch(name)
    return int(match[1]) if match else _STREAMS.get(name)


def _replace(target: str, data: bytes, mode: int | None) -> None:
    if mode is not None and not os.access(target, os.W_OK):
        raise PermissionError(target)
    temporary = os.path.join(os.path.dirname(target), f".bnrel-{os.urandom(8).hex()}.tmp")
    try:
        with open(temporary, "xb") as stream:
            if mode is not None:
                os.chmod(temporary, stat.S_IMODE(mode))
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(temporary, target)
    except BaseException:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
        raise


def _reason(error: OSError, name: str) -> str:
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        folder = os.path.dirname(os.path.realpath(name) if os.path.islink(name) else name) or "."
        return f"the folder {folder!r} does not exist. Create it, or choose another."
    if isinstance(error, IsADirectoryError):
        return "it is a folder. Give the name of a file."
    if isinstance(error, PermissionError):
        return "no permission. Choose another place, or close the program that has it open."
    return f"{error.strerror or error}."
