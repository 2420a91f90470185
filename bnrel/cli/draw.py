"""``bnrel draw``: the diagram of a network."""

import argparse
import contextlib
import os

from bnrel.cli import options
from bnrel.cli.common import OK, Run, Subparsers, add_command, exit_code
from bnrel.views.diagram import draw, format_of
from bnrel.views.diagram.drawing import LIMIT, VIEWS
from bnrel.views.text.blocks import Paragraph
from bnrel.views.text.tables import verdict_blocks


def _limit(text: str) -> int | None:
    if text != "all" and not (text.isdecimal() and int(text)):
        raise argparse.ArgumentTypeError(f"needs a number of cards, or 'all'; got {text!r}.")
    return None if text == "all" else int(text)


def register(subparsers: Subparsers) -> None:
    """Add the command."""
    parser = add_command(subparsers, "draw", "draw the network with its bounds and verdicts", _run)
    add = parser.add_argument
    add("-o", "--output", metavar="FILE", help="a .svg, .png, .pdf or .dot file (the model's name with .svg, here)")
    options.add_confidence(parser)
    text = "one card a name (network), a box for each profile (profiles), or the reliability block diagram (blocks)"
    add("--view", choices=VIEWS, default=VIEWS[0], help=text)
    add("--no-infer", action="store_true", help="draw what is declared, and compute nothing")
    add("--profile", metavar="NAME", help="draw one profile only")
    add("--around", metavar="NAME", help="draw only this name, what it rests on and what uses it")
    add("--fold", metavar="SYSTEM", action="append", help="draw a system without its parts; may be repeated")
    add("--limit", type=_limit, default=LIMIT, metavar="N", help=f"the most cards to draw, or 'all' ({LIMIT})")


def _run(run: Run) -> int:
    args = run.args
    path = os.path.splitext(os.path.basename(args.model))[0] + ".svg" if args.output is None else args.output
    run.check_output(path)
    format_of(path)
    chosen = {name: getattr(args, name) for name in ("confidence", "profile", "around", "fold", "limit", "view")}
    # Without figures this is quick, and it finds a wrong name before any long work.
    diagram = draw(run.net, **chosen)
    table = None
    if not args.no_infer:
        diagram = draw(run.posterior, **chosen)
        table = run.posterior.table(args.confidence, args.profile)
    run.progress("drawing the diagram")
    with contextlib.suppress(BrokenPipeError):
        diagram.save(path)
    verdicts = [] if table is None else verdict_blocks(table.verdicts, table.doubts, table.time_unit)
    run.show([*verdicts, Paragraph(f"Wrote {path}.")], {"output": path})
    return OK if table is None else exit_code(table.verdicts, table.doubts)
