"""The options that commands share."""

import argparse
import math
from typing import Any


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

    def add(flag: str, name: str, text: str, **more: Any) -> None:
        logs.add_argument(flag, action=_LogOption, dest=f"log_{name}", default=argparse.SUPPRESS, help=text, **more)

    add("--column", "columns", "what a column holds, as in trials=Shots", type=_column, metavar="ROLE=HEADER")
    add("--ignore-column", "columns", "leave a column out", type=lambda header: {header: None}, metavar="HEADER")
    add("--device", "device", "whose data these are, in rows that do not say", metavar="NAME")
    add("--data-profile", "profile", "the profile of rows that name none", metavar="NAME")
    add("--sheet", "sheet", "the sheet of a workbook", metavar="NAME")
    add("--encoding", "encoding", "the encoding of a text file, such as gbk", metavar="NAME")
    add("--decimal", "decimal", "the decimal mark: . or ,", choices=(".", ","), metavar="MARK")
    add("--fill-down", "fill_down", "a blank device or profile repeats the one above", nargs=0, const=True)
    add("--no-totals", "totals", "take every row as data, and none as a total", nargs=0, const=False)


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
