"""The command line: ``bnrel`` and ``python -m bnrel``."""

import argparse
import contextlib
import gc
import sys
import traceback
import warnings
from collections.abc import Sequence

from bnrel.cli import assess, check, common, compare, console, draw, explain, new, plan, report
from bnrel.cli.models import LOG_SUFFIXES
from bnrel.errors import BnrelError, BnrelWarning
from bnrel.version import VERSION
from bnrel.views.text.blocks import clean

_EXIT_CODES = (
    "Exit codes: 0 all is well, 1 a requirement is not met, 2 bad input, 3 sampling did not converge, "
    "4 a fault in bnrel. `bnrel COMMAND --help` lists a command's options."
)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bnrel",
        description="Bayesian reliability networks for equipment with few tests.",
        epilog=_EXIT_CODES,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"bnrel {VERSION}")
    subparsers = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    for module in (assess, draw, compare, check, explain, plan, report, new):
        module.register(subparsers)
    return parser


def _complain(message: str) -> None:
    console.write("\n".join(map(clean, message.split("\n"))), sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    if argv is None:
        # What is imported by now lives until the end. Sweeping it for garbage would only delay the exit.
        gc.freeze()
    console.tolerate_any_text()
    parser = _parser()
    try:
        args, unknown = parser.parse_known_args(argv)
        if unknown:
            hint = ". Put --data before each test log." * unknown[0].lower().endswith(LOG_SUFFIXES)
            getattr(args, "parser", parser).error(f"unrecognized arguments: {clean(' '.join(unknown))}{hint}")
    except SystemExit as stop:
        with contextlib.suppress(BnrelError):
            console.write("", sys.stdout, end="")  # The help may be waiting for a reader that has left.
        return common.BAD_INPUT if stop.code else common.OK
    if args.command is None:
        _complain(parser.format_help().rstrip())
        return common.BAD_INPUT
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BnrelWarning)
        run = common.Run(args, caught)
        try:
            try:
                code: int = args.handler(run)
            finally:
                run.finish()
        except BnrelError as error:
            _complain(f"Error: {error}")
            return common.BAD_INPUT
        except KeyboardInterrupt:
            _complain("Interrupted.")
            return common.INTERRUPTED
        except Exception:
            # Python's own exit code, 1, would read as a verdict on the equipment.
            _complain(f"{traceback.format_exc()}This is a fault in bnrel {VERSION}. Please report it with the model.")
            return common.FAULT
        return common.NOT_CONVERGED if run.unconverged else code
