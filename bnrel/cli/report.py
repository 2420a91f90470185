"""``bnrel report``: the review document, as one HTML file."""

import argparse
import math
import os
import shlex
from collections.abc import Iterator

from bnrel.cli import options
from bnrel.cli.common import Run, Subparsers, add_command, exit_code
from bnrel.errors import BnrelWarning
from bnrel.views.report import TIME_LIMIT
from bnrel.views.text import tables
from bnrel.views.text.blocks import Block, Bullets, Heading, Paragraph, Verbatim


def _seconds(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not value >= 0:
        raise argparse.ArgumentTypeError(f"needs a number of seconds, or inf for no limit; got {text!r}.")
    return value


def register(subparsers: Subparsers) -> None:
    """Add the command."""
    parser = add_command(subparsers, "report", "write the review document, as one HTML file", _run, json=False)
    parser.add_argument("-o", "--output", metavar="FILE", help="the file to write (the model's name with .html, here)")
    options.add_confidence(parser)
    parser.add_argument(
        "--time-limit",
        type=_seconds,
        default=TIME_LIMIT,
        metavar="SECONDS",
        help=f"for the analyses that solve the network again; the report names those left out ({TIME_LIMIT:g})",
    )


def _words(args: argparse.Namespace) -> Iterator[str]:
    """The command that gives the same figures, with every setting spelt out."""
    yield from ("bnrel", "report", args.model)
    for path, how in args.data:
        yield from ("--data", path, *options.log_flags(how))
    for name in ("confidence", "seed", "precision", "method"):
        yield from (f"--{name}", str(getattr(args, name)))
    if args.time_limit != TIME_LIMIT:
        yield from ("--time-limit", f"{args.time_limit:g}")


def _run(run: Run) -> int:
    from bnrel.views.report import document, provenance

    args = run.args
    path = os.path.splitext(os.path.basename(args.model))[0] + ".html" if args.output is None else args.output
    run.check_output(path)
    document.check_name(path)
    post = run.posterior
    raised = [str(item.message) for item in run._caught if item.category is BnrelWarning]
    inputs = provenance.Inputs(
        [provenance.hashed(args.model, "model")], command=shlex.join(_words(args)), warnings=raised
    )
    try:
        found = document.write(post, path, args.confidence, args.time_limit, inputs)
    except BrokenPipeError:
        table = post.table(args.confidence)
        return exit_code(table.verdicts, table.doubts)
    table = found.table
    blocks: list[Block] = [*tables.opening_blocks(table)[1:], *tables.doubt_blocks(table.doubts)]
    if found.left_out:
        blocks += [Heading("Left out of the report"), Bullets(found.left_out)]
    if not table.verdicts:
        blocks.insert(0, Paragraph("No requirement is declared, so the report gives no verdict."))
    run.show([*blocks, Verbatim(f"Wrote {path}.")])
    return exit_code(table.verdicts, table.doubts)
