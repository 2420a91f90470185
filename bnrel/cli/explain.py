"""``bnrel explain``: what a bound rests on, and which inputs move it."""

import argparse

from bnrel.analysis.importance import importance
from bnrel.analysis.influence import influence
from bnrel.analysis.sensitivity import Sensitivity, TooManyInputs, sensitivity
from bnrel.cli import options
from bnrel.cli.common import Run, Subparsers, add_command, exit_code
from bnrel.errors import BnrelError
from bnrel.model.network import layout_of
from bnrel.views.text import analyses as review
from bnrel.views.text.analysis_words import framed
from bnrel.views.text.blocks import Block, Heading, Paragraph


def _varied(text: str) -> tuple[str, list[float] | None]:
    name, _, values = text.rpartition("=")
    try:
        return (name.strip(), [float(value) for value in values.split(",")]) if name else (text, None)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f'needs INPUT or INPUT=LOW,HIGH, such as "shift sd of ground=0.2,1"; got {text!r}.'
        ) from None


def register(subparsers: Subparsers) -> None:
    """Add the command."""
    parser = add_command(subparsers, "explain", "show what a bound rests on, and which inputs move it", _run)
    options.add_subject(parser)
    options.add_requirement(parser)
    text = "sweep only this input; intervals also give the worst bound within them; may be repeated"
    parser.add_argument("--vary", type=_varied, metavar="INPUT[=LOW,HIGH]", help=text, action="append", default=[])
    parser.add_argument("--points", type=int, default=5, metavar="N", help="how many values to try in each sweep (5)")
    parser.add_argument("--no-sweep", action="store_true", help="leave out the sweeps, which take longest")


def _run(run: Run) -> int:
    args, post, (name, where) = run.args, run.posterior, run.subject
    vary, swept, unswept = options.once_each(args.vary, "--vary"), list[Sensitivity](), None
    if args.no_sweep and vary:
        raise BnrelError("--vary asks for a sweep, and --no-sweep for none. Keep one.")
    asked = {"confidence": args.confidence, "reliability": args.reliability, "mean_life": args.mean_life, **where}
    try:
        swept += [] if args.no_sweep else [sensitivity(post, name, vary, points=args.points, **asked)]
    except TooManyInputs as problem:
        unswept = f"{problem} On the command line, use --vary."
    found = influence(post, name, **asked)
    ranked = layout_of(run.net).kind(name) != "device" and found.subject.quantity == "reliability"
    ranks = importance(post, name, **where) if ranked else None
    body: list[Block] = [Heading("With each thing left out"), *review.influence_blocks(found)]
    if ranks is not None:
        body += [Heading("Which devices matter most"), *review.importance_blocks(ranks)]
    if not args.no_sweep:
        body += [Heading("As each input moves"), *(review.sensitivity_blocks(swept[0]) if swept else [])]
        body += [Paragraph(unswept)] if unswept else []
    doubts = list(dict.fromkeys(doubt for own in (*(s.doubts for s in swept), found.doubts) for doubt in own))
    fields = {
        "subject": found.subject,
        "influence": list(found),
        "importance": None if ranks is None else list(ranks.values()),
        "sensitivity": next(({"sweeps": list(s), "worst": s.worst, "inputs": s.inputs} for s in swept), None),
        "doubts": doubts,
    }
    run.show(framed("What the bound rests on", found.subject, body, doubts), fields)
    return exit_code((), doubts)
