"""The options that commands share."""

import argparse
import ast
import math
import re
import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from bnrel.errors import BnrelError

#: The flags of the log options that take a value, and of those that stand for one.
_VALUED = {"device": "--device", "profile": "--data-profile", "sheet": "--sheet", "encoding": "--encoding"}
_VALUED |= {"decimal": "--decimal", "time_unit": "--time-unit"}
_SWITCHES = {
    ("fill_down", True): "--fill-down",
    ("totals", False): "--no-totals",
    ("header", False): "--no-header",
    ("cumulative", True): "--cumulative",
    ("cumulative", False): "--no-cumulative",
}
_TEXT = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_OPTION = re.compile(
    rf"(?<![\w'])(columns|{'|'.join(dict.fromkeys([*_VALUED, *(name for name, _ in _SWITCHES)]))})="
    rf"(\{{(?:{_TEXT}|None|[:, ])*\}}|{_TEXT}|True|False|)"
)


def level(text: str) -> float:
    """An argument that is a probability, such as a confidence."""
    try:
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        value = math.nan
    if not 0 < value < 1:
        hint = f" For {value:g}%, write {value / 100:g}." if 1 < value < 100 else ""
        raise argparse.ArgumentTypeError(f"needs a number between 0 and 1, such as 0.9; got {text!r}.{hint}")
    return round(value, 15)


def named_number(text: str) -> tuple[str, float]:
    """An argument such as ground=2."""
    name, _, value = text.rpartition("=")
    try:
        if name:
            return name, float(value)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"needs a name, = and a number, such as ground=2; got {text!r}.")


def once_each(pairs: list[tuple[Any, Any]], flag: str) -> dict[Any, Any] | None:
    """The values of a repeated flag by name, or None if there are none."""
    names = [name for name, _ in pairs]
    if twice := [name for name in names if names.count(name) > 1]:
        raise BnrelError(f"{flag} names {twice[0]!r} twice. Keep one.")
    return dict(pairs) or None


def log_flags(how: Mapping[str, Any]) -> Iterator[str]:
    """The arguments that give these options of `observe_file`."""
    for name, value in how.items():
        if name == "columns":
            for key, header in value.items():
                yield from ("--ignore-column", key) if header is None else ("--column", f"{key}={header}")
        else:
            yield from (_VALUED[name], value) if name in _VALUED else [_SWITCHES[name, value]]


def as_flags(message: str) -> str:
    """A message about a log, with flags in place of the options of `observe_file`."""

    def flags(found: re.Match[str]) -> str:
        if message.endswith("br.Network(name, ", 0, found.start()):
            return found[0]
        if not found[2]:
            return {**_VALUED, "columns": "--column or --ignore-column"}.get(found[1], found[0])
        try:
            return shlex.join(log_flags({found[1]: ast.literal_eval(found[2])}))
        except (SyntaxError, ValueError, LookupError, AttributeError):  # It was some of the log's own text.
            return found[0]

    return _OPTION.sub(flags, message)


def _column(text: str) -> dict[str, str | None]:
    role, _, header = text.partition("=")
    if not role.strip() or not header:
        raise argparse.ArgumentTypeError(f"needs ROLE=HEADER, such as trials=Shots; got {text!r}.")
    return {role.strip(): header}


class _Log(argparse.Action):
    """Starts a log, with the log options that came before any."""

    def __call__(self, parser: Any, args: Any, values: Any, option: str | None = None) -> None:
        args.data = [*args.data, (values, dict(args.every_log))]


class _LogOption(argparse.Action):
    """Sets an argument of `observe_file` for the latest log, or for all if none is named yet."""

    def __call__(self, parser: Any, args: Any, values: Any, option: str | None = None) -> None:
        args.every_log = dict(args.every_log)
        options = args.data[-1][1] if args.data else args.every_log
        name, value = self.dest.removeprefix("log_"), self.const if self.nargs == 0 else values
        options[name] = options.get(name, {}) | value if name == "columns" else value


def add_logs(parser: argparse.ArgumentParser) -> None:
    """Add --data, and the options that say how to read each log."""
    logs = parser.add_argument_group(
        "test logs", "Each option applies to the --data before it, or to all logs if it comes before the first."
    )
    parser.set_defaults(data=[], every_log={})
    logs.add_argument("--data", action=_Log, metavar="FILE", help="add a CSV, TSV or xlsx log; may be repeated")

    def add(name: str, text: str, flag: str | None = None, **more: Any) -> None:
        flag = flag or _VALUED.get(name) or _SWITCHES[name, more["const"]]
        logs.add_argument(flag, action=_LogOption, dest=f"log_{name}", default=argparse.SUPPRESS, help=text, **more)

    add("columns", "what a column holds, as in trials=Shots", "--column", type=_column, metavar="ROLE=HEADER")
    add("columns", "leave a column out", "--ignore-column", type=lambda header: {header: None}, metavar="HEADER")
    add("device", "whose data these are, in rows that do not say", metavar="NAME")
    add("profile", "the profile of rows that name none", metavar="NAME")
    add("sheet", "the sheet of a workbook, or '*' for all that hold data", metavar="NAME")
    add("encoding", "the encoding of a text file, such as gbk", metavar="NAME")
    add("decimal", "the decimal mark: . or ,", choices=(".", ","), metavar="MARK")
    add("time_unit", "the unit of the log's times, where it names none that is known", metavar="UNIT")
    add("fill_down", "a blank device or profile repeats the one above", nargs=0, const=True)
    add("totals", "take every row as data, and none as a total", nargs=0, const=False)
    add("header", "the first row is data; --column then takes letters, as in time=A", nargs=0, const=False)
    add("cumulative", "the figures are running totals", nargs=0, const=True)
    add("cumulative", "the rows are separate, though their figures rise", nargs=0, const=False)


def add_inference(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `infer`."""
    group = parser.add_argument_group("computation")
    group.add_argument("--seed", type=int, default=0, metavar="N", help="the same seed gives the same numbers (0)")
    group.add_argument(
        "--precision",
        type=float,
        default=0.01,
        metavar="SHARE",
        help="sample until the numerical error is this share of the posterior sd (0.01)",
    )
    group.add_argument("--method", choices=("auto", "emcee"), default="auto", help="emcee samples everything (auto)")


def add_confidence(parser: argparse.ArgumentParser, default: float | None = 0.9) -> None:
    """Add --confidence."""
    text = "the confidence of the bounds" + (f" ({default:g})" if default else "")
    parser.add_argument("--confidence", type=level, default=default, metavar="LEVEL", help=text)


def add_conditions(parser: argparse.ArgumentParser, flag: str, text: str) -> None:
    """Add a flag that gives conditions, one at a time."""
    text += ", as in temperature=60; may be repeated"
    parser.add_argument(flag, type=named_number, action="append", default=[], metavar="NAME=VALUE", help=text)


def _age(text: str) -> tuple[str | None, float]:
    try:
        return None, float(text)
    except ValueError:
        return named_number(text)


def add_subject(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that say which bound is asked about."""
    parser.add_argument(
        "name",
        metavar="NAME",
        nargs="?",
        help="a device, system or mission; by default the one with a requirement, or else the one at the top",
    )
    parser.add_argument("--profile", metavar="NAME", help="by default that of its requirement, or else the base")
    parser.add_argument("--time", type=float, metavar="TIME", help="the mission time; by default the profile's")
    add_conditions(parser, "--condition", "a condition of use other than the profile's")
    text = "the age of used units; or of one device's, which may be repeated"
    parser.add_argument("--age", type=_age, action="append", default=[], metavar="[DEVICE=]AGE", help=text)


def add_mean_life(parser: argparse.ArgumentParser) -> None:
    """Add --mean-life."""
    parser.add_argument("--mean-life", type=float, metavar="TIME", help="a required mean life, to ask about that")


def add_requirement(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that stand in for a declared requirement."""
    text = "by default that of the declared requirement"
    parser.add_argument("--reliability", type=level, metavar="LEVEL", help=f"the required reliability; {text}")
    parser.add_argument("--confidence", type=level, metavar="LEVEL", help=f"{text}, or else 0.9")
    add_mean_life(parser)
