"""What all commands share: the model with its logs, the posterior, the output and the exit codes.

A command is a function from a `Run` to an exit code::

    def register(subparsers: Subparsers) -> None:
        parser = add_command(subparsers, "check", "look for conflicts", _run)

    def _run(run: Run) -> int:
        found = run.posterior.conflicts()
        run.show(blocks_of(found), {"conflicts": list(found)})
        return OK

A ``BnrelError`` becomes a message and exit code 2. A ``ConvergenceWarning`` makes the exit code 3. Warnings that
the output does not already hold are printed once, at the end.
"""

import argparse
import dataclasses
import json
import math
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from bnrel.cli import console, options
from bnrel.cli.models import load_model
from bnrel.errors import BnrelError, ConvergenceWarning, listing
from bnrel.files import LogSummary
from bnrel.files.logs.observing import read_log
from bnrel.files.logs.request import Options
from bnrel.inference.posterior import Posterior, infer
from bnrel.inference.results import Doubt, Verdict
from bnrel.model.network import Network, layout_of
from bnrel.version import VERSION
from bnrel.views.text.blocks import Block, Verbatim, as_text, clean, wrap

OK, NOT_MET, BAD_INPUT, NOT_CONVERGED, FAULT, INTERRUPTED = 0, 1, 2, 3, 4, 130

Subparsers: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def add_command(
    subparsers: Subparsers,
    name: str,
    summary: str,
    handler: Callable[["Run"], int],
    *,
    model: bool = True,
    json: bool = True,
) -> argparse.ArgumentParser:
    """Add a command. With `model` it takes MODEL, the log options, --seed, --precision and --method."""
    description = f"{summary[0].upper()}{summary[1:]}."
    parser = subparsers.add_parser(name, help=summary, description=description, allow_abbrev=False)
    parser.set_defaults(handler=handler, json=False, parser=parser)
    if model:
        parser.add_argument(
            "model",
            metavar="MODEL",
            help="a .py file that defines `net` and is run as code, or a .json or .graphml network",
        )
        options.add_logs(parser)
        options.add_inference(parser)
    if json:
        parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    return parser


def plain(value: Any) -> Any:
    """`value` as strict JSON holds it: records become objects, and a number that is not finite becomes null."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return [plain(item) for item in value]


def exit_code(verdicts: Iterable[Verdict], doubts: Iterable[Doubt] = ()) -> int:
    """The exit code for these verdicts. Figures that did not converge decide nothing, so that comes first."""
    if any(doubt.kind == "convergence" for doubt in doubts):
        return NOT_CONVERGED
    return OK if all(verdict.met for verdict in verdicts) else NOT_MET


def _check_not_input(path: str, sources: Iterable[str]) -> None:
    for source in sources:
        if os.path.isfile(source) and os.path.samefile(path, source):
            raise BnrelError(f"Writing {path} would overwrite the input {source}. Choose another name.")


def _squeezed(text: str) -> str:
    return "".join(clean("".join(text.split())).split())


class Run:
    """One run of a command.

    Attributes
    ----------
    args : argparse.Namespace
    progress : callable
        Takes a few words on what is going on, and shows them if standard error is a terminal.
    model_logs, logs : list of LogSummary
        What the logs that the model reads itself, and each --data, added to `net`, once that has been asked for.
    """

    def __init__(self, args: argparse.Namespace, caught: Sequence[warnings.WarningMessage]) -> None:
        self.args, self.progress = args, console.Progress()
        self.model_logs: list[LogSummary] = []
        self.logs: list[LogSummary] = []
        #: Every file that the model opened for reading.
        self._read: set[str] = set()
        self._caught, self._said = caught, ""
        #: How many warnings the model file raised itself. They are about its own queries, not about this run's.
        self._of_model = 0

    @cached_property
    def net(self) -> Network:
        """The model, with the data of every log."""
        if self.args.every_log and not self.args.data:
            raise BnrelError("The options for reading a log need a log. Name it with --data FILE.")
        logs = [(os.path.realpath(path), how) for path, how in self.args.data]
        for i, (path, _) in enumerate(self.args.data):
            if logs[i] in logs[:i]:
                raise BnrelError(f"--data {path} is given twice, which would count its tests twice. Give it once.")
        self.progress(f"reading {self.args.model}")
        net = load_model(self.args.model, self._read, self.progress)
        self.model_logs = list(layout_of(net).logs)
        self._of_model = len(self._caught)
        for path, how in self.args.data:
            self.progress(f"reading {path}")
            self.logs.append(read_log(net, path, Options(**how), options.as_flags))
        return net

    @cached_property
    def posterior(self) -> Posterior:
        """The posterior of `net`, by --seed, --method and --precision."""
        return infer(self.net, self.args.seed, self.args.method, self.args.precision, progress=self.progress)

    @property
    def subject(self) -> tuple[str, dict[str, Any]]:
        """The name that is asked about, and its profile, time, conditions and age."""
        args, layout = self.args, layout_of(self.net)
        name, profile = args.name, args.profile
        if name is None:
            names = list(dict.fromkeys(wanted.name for wanted in layout.requirements))
            rated = layout.names("mission") or layout.names("system") or layout.names("device")
            names = names or [own for own in rated if not any(child in rated for child in layout.graph.succ[own])]
            if len(names) != 1:
                choice = f"one of {listing(names)}" if names else "a device, once the model declares one"
                raise BnrelError(f"Say what to {args.command}: after the model, name {choice}.")
            name = names[0]
        required_in = [wanted.profile for wanted in layout.requirements if wanted.name == name]
        if profile is None and required_in and all(layout.profile(own) is not None for own in required_in):
            profile = required_in[0]
        ages = options.once_each(args.age, "--age") or {}
        if None in ages and len(ages) > 1:
            raise BnrelError("Give --age one age for all units, or DEVICE=AGE for each device, but not both.")
        conditions = options.once_each(args.condition, "--condition")
        return name, {
            "profile": profile,
            "time": args.time,
            "conditions": conditions,
            "age": ages.get(None, ages or None),
        }

    @property
    def unconverged(self) -> bool:
        """Whether any sampling for this command failed to converge."""
        return any(issubclass(item.category, ConvergenceWarning) for item in self._caught[self._of_model :])

    def check_output(self, path: str) -> None:
        """Refuse, before any long work, a file to write that is one of the inputs or has no folder."""
        if path == "-":
            raise BnrelError("'-' is not a file name here. Name the file to write.")
        if not os.path.isdir(folder := os.path.dirname(path) or "."):
            raise BnrelError(f"Cannot write {path!r}: the folder {folder!r} does not exist. Create it first.")
        if os.path.isfile(path):
            _check_not_input(path, [self.args.model, *(log for log, _ in self.args.data)])
            _check_not_input(path, [*(log.path for log in layout_of(self.net).logs if log.path), *self._read])

    def check_outputs(self, paths: Sequence[str]) -> None:
        """`check_output` for several files, which must differ."""
        for path in paths:
            self.check_output(path)
        if len({os.path.realpath(path) for path in paths}) < len(paths):
            raise BnrelError(f"{paths[-1]} is named for two outputs. Give each its own file.")

    def show(self, blocks: Iterable[Block], data: Mapping[str, Any] | None = None) -> None:
        """Print what was read and then `blocks`; or with --json, `data` and the fields that all commands have."""
        self.progress.clear()
        if not self.args.json:
            text = as_text(
                [*(Verbatim(str(log)) for log in (*self.model_logs, *self.logs)), *blocks], console.line_width()
            )
            self._said += _squeezed(text)
        else:
            document = plain(self._heading() | dict(data or {}))
            self._said += _squeezed(" ".join(_strings(document)))
            text = json.dumps(document | {"warnings": self._unsaid()}, indent=2, allow_nan=False)
        if text:
            console.write(text, sys.stdout)

    def _heading(self) -> dict[str, Any]:
        heading = {"bnrel": VERSION, "command": self.args.command}
        if "model" not in self.args:
            return heading
        settings = {name: getattr(self.args, name) for name in ("model", "seed", "method", "precision")}
        heading |= {"network": self.net.name, **settings}
        logs = {"data": self.logs, "model_data": self.model_logs}
        return {**heading, "time_unit": self.net.time_unit} | {k: [log.to_dict() for log in v] for k, v in logs.items()}

    def _unsaid(self) -> list[str]:
        """The warnings that no output has held so far. From now on they count as said."""
        messages = dict.fromkeys(str(item.message) for item in self._caught)
        found = [message for message in messages if _squeezed(message) not in self._said]
        self._said += _squeezed(" ".join(found))
        return found

    def finish(self) -> None:
        """Print the warnings that are still unsaid."""
        self.progress.clear()
        for message in self._unsaid():
            lines = wrap(clean("Warning: " + " ".join(message.split("\n"))), console.line_width() - 2)
            console.write("\n  ".join(lines), sys.stderr)


def _strings(value: Any) -> Iterable[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _strings(item)
