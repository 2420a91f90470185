"""Getting the network out of a model file or a saved network."""

import contextlib
import inspect
import os
import re
import sys
import traceback
import types
from collections.abc import Iterator
from contextvars import ContextVar
from functools import cache
from typing import Any

import networkx as nx

import bnrel
from bnrel.cli import console
from bnrel.errors import BnrelError, ModelError, listing, suggest
from bnrel.files import load
from bnrel.model.network import Network, as_network

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
LOG_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls")
_SAVED = (".json", ".graphml")
_MODULE = "__model__"
_READ: ContextVar[set[str] | None] = ContextVar("read", default=None)


def load_model(path: str, read: set[str], progress: console.Progress) -> Network:
    """The network in a .json or .graphml file, or the `net` that a .py file defines.

    That file is run as code, and the files that it opens for reading are added to `read`.
    """
    suffix = os.path.splitext(path)[1].lower()
    if os.path.isdir(path):
        raise ModelError(f"{path} is a folder. Name a model file (.py) or a saved network (.json, .graphml) in it.")
    if not os.path.exists(path):
        raise ModelError(f"There is no file {path}. {_nearest(path)}")
    if suffix in _SAVED:
        return load(path)
    if suffix != ".py":
        hint = " Give a test log after the model, with --data." if suffix in LOG_SUFFIXES else ""
        raise ModelError(f"{path} is neither a model file (.py) nor a saved network (.json, .graphml).{hint}")
    with _noting_reads(read), _prints_to_stderr(progress):
        names = _run(path)
    if isinstance(net := names.get("net"), Network | nx.Graph):
        return as_network(net)
    if "net" in names:
        raise ModelError(
            f"{path}: `net` is of type {type(net).__name__}, but must be a br.Network or a networkx graph."
        )
    others = [name for name, value in names.items() if isinstance(value, Network)]
    cure = f"It defines {listing(others)}: add the line net = {others[0]}" if others else "Write net = br.Network(...)"
    raise ModelError(f"{path} defines no `net`. {cure} at the top level, outside any function or `if __name__` block.")


def _nearest(path: str) -> str:
    with contextlib.suppress(OSError, ValueError):
        files = sorted(name for name in os.listdir(os.path.dirname(path) or ".") if name.endswith((".py", *_SAVED)))
        if files:
            return suggest(os.path.basename(path), files)
    return "Name a model file (.py) or a saved network (.json, .graphml); `bnrel new` writes one to start from."


def _run(path: str) -> dict[str, object]:
    try:
        with open(path, "rb") as stream:
            source = stream.read()
    except OSError as error:
        raise ModelError(f"Cannot read {path}: {error.strerror}.") from None
    module = sys.modules[_MODULE] = types.ModuleType(_MODULE)
    module.__file__ = os.path.abspath(path)
    try:
        with _as_script(module.__file__):
            exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise ModelError(_located(error, path, module.__file__)) from None
    return vars(module)


@contextlib.contextmanager
def _as_script(path: str) -> Iterator[None]:
    """Let a model import its neighbours, and keep its changes of folder from moving the command's own files."""
    saved, folder = (sys.argv, sys.path[:]), os.getcwd()
    sys.argv = [path]
    sys.path.insert(0, os.path.dirname(path))
    try:
        yield
    finally:
        sys.argv, sys.path[:] = saved
        os.chdir(folder)


@cache
def _listen() -> None:
    """Have Python report each file that is opened, whichever library opens it. A hook cannot be taken off again."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and (read := _READ.get()) is not None:
            path, _, flags = arguments
            if isinstance(path, str | bytes | os.PathLike) and not flags & (os.O_WRONLY | os.O_TRUNC):
                read.add(os.path.abspath(os.fsdecode(path)))

    sys.addaudithook(hook)


@contextlib.contextmanager
def _noting_reads(read: set[str]) -> Iterator[None]:
    _listen()
    token, before = _READ.set(read), set(sys.modules)
    try:
        yield
    finally:
        _READ.reset(token)
    # A module that was compiled before is imported without its source being opened.
    files = (
        getattr(module, "__dict__", {}).get("__file__")
        for name, module in list(sys.modules.items())
        if name not in before
    )
    read.update(file for file in files if isinstance(file, str))


@contextlib.contextmanager
def _prints_to_stderr(progress: console.Progress) -> Iterator[None]:
    """Keep standard output for the answer, also from programs that the model starts."""
    with contextlib.ExitStack() as stack:
        if sys.__stdout__ is not None:
            with contextlib.suppress(OSError):
                sys.__stdout__.flush()
                kept = os.dup(1)
                stack.callback(os.close, kept)
                stack.callback(os.dup2, kept, 1)
                stack.callback(console.Aside(sys.__stdout__, progress).flush)
                os.dup2(2, 1)
        aside: Any = sys.stderr and console.Aside(sys.stderr, progress)
        stack.enter_context(contextlib.redirect_stdout(aside))
        yield


def _usage(complaint: str) -> str:
    """How to call the part of bnrel whose arguments Python complains of."""
    if not (match := re.match(r"(\w+)(?:\.(\w+))?\(\) ", complaint)) or match[1] not in bnrel.__all__:
        return ""
    owner, method = getattr(bnrel, match[1]), None if match[2] == "__init__" else match[2]
    called = owner if method is None else getattr(owner, method, None)
    if not callable(called):
        return ""
    arguments = [
        f"{name}=..."
        if parameter.kind == parameter.KEYWORD_ONLY
        else "*" * (parameter.kind == parameter.VAR_POSITIONAL) + name
        for name, parameter in inspect.signature(called).parameters.items()
        if name != "self"
    ]
    start = f"net.{method}" if method and owner is Network else ".".join(filter(None, ["br", match[1], method]))
    return f". Write it as {start}({', '.join(arguments)})."


def _located(error: BaseException, path: str, full: str) -> str:
    """What went wrong, at the model's line, and at the line of a neighbouring module if it went wrong there."""
    frames = [(f.filename, f.lineno, f.line) for f in traceback.extract_tb(error.__traceback__)]
    what = str(error) if isinstance(error, BnrelError) else f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError):
        frames.append((error.filename or full, error.lineno, (error.text or "").strip()))
        what = f"{type(error).__name__}: {error.msg}"
        if any(word in what for word in ("utf-8", "UTF-8", "null bytes")):
            what += ". Save the file as UTF-8."
    elif isinstance(error, SystemExit):
        what = f"The model ended the program with exit({error.code!r}). It should only define `net`."
    elif isinstance(error, TypeError):
        what += _usage(str(error))
    folder = os.path.dirname(full) + os.sep
    own = [f for f in frames if f[0].startswith(folder) and not f[0].startswith(_PACKAGE) and "-packages" not in f[0]]
    places = [frame for frame in frames if frame[0] == full][-1:] + [frame for frame in own[-1:] if frame[0] != full]
    lines = []
    for file, number, code in places:
        name = path if file == full else os.path.join(os.path.dirname(path), file.removeprefix(folder))
        lines += [f"{name}, line {number}:" if number else f"{name}:", *([f"    {code}"] if code else [])]
    return "\n".join([*(lines or [f"{path}:"]), what])
