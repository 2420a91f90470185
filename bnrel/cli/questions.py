"""The commands that answer a review board: `compare`, `check`, `explain` and `plan`."""

import argparse
from typing import Any

from bnrel.analysis.compare.comparison import compare as compared
from bnrel.analysis.importance import importance
from bnrel.analysis.influence import influence
from bnrel.analysis.plan.planning import plan as planned
from bnrel.analysis.question import conflicts
from bnrel.analysis.results import Sensitivity
from bnrel.analysis.sensitivity.sweeps import TooManyInputs, sensitivity
from bnrel.cli import options
from bnrel.cli.common import OK, Run, Subparsers, add_command, exit_code, plain
from bnrel.errors import BnrelError, listing
from bnrel.model.network import layout_of
from bnrel.model.records import Key
from bnrel.views.notebook import blocks_of
from bnrel.views.text import analyses as review
from bnrel.views.text.analysis_words import framed
from bnrel.views.text.blocks import Block, Heading, Paragraph
from bnrel.views.text.tables import doubt_blocks


def _priced(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    try:
        if name:
            return name, float(value)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"needs a name, = and a number, such as ground=2; got {text!r}.")


def _varied(text: str) -> tuple[str, list[float] | None]:
    name, _, values = text.rpartition("=")
    try:
        return (name.strip(), [float(value) for value in values.split(",")]) if name else (text, None)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f'needs INPUT or INPUT=LOW,HIGH, such as "shift sd of ground=0.2,1"; got {text!r}.'
        ) from None


def _once_each(pairs: list[tuple[Any, Any]], flag: str) -> dict[Any, Any] | None:
    names = [name for name, _ in pairs]
    if twice := [name for name in names if names.count(name) > 1]:
        raise BnrelError(f"{flag} names {twice[0]!r} twice. Keep one.")
    return dict(pairs) or None


def _add_subject(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name",
        metavar="NAME",
        nargs="?",
        help="a device, system or mission; by default the one with a requirement, or else the one at the top",
    )
    parser.add_argument("--profile", metavar="NAME", help="by default that of its requirement, or else the base")
    parser.add_argument("--time", type=float, metavar="TIME", help="the mission time; by default the profile's")


def _add_requirement(parser: argparse.ArgumentParser) -> None:
    text = "by default that of the declared requirement"
    parser.add_argument("--reliability", type=options.level, metavar="LEVEL", help=f"the required reliability; {text}")
    parser.add_argument("--confidence", type=options.level, metavar="LEVEL", help=f"{text}, or else 0.9")


def _subject(run: Run) -> tuple[str, dict[str, Any]]:
    """The name that is asked about, and its profile and time."""
    args, layout = run.args, layout_of(run.net)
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
    return name, {"profile": profile, "time": args.time}


def compare(run: Run) -> int:
    name, where = _subject(run)
    factors = _once_each(run.args.factor, "--factor")
    found = compared(run.posterior, name, confidence=run.args.confidence, factors=factors, **where)
    fields = {field: getattr(found, field) for field in ("subject", "confidences", "skipped", "notes", "doubts")}
    run.show(blocks_of(found), {**fields, "methods": list(found)})
    return exit_code((), found.doubts)


def check(run: Run) -> int:
    post = run.posterior
    found, doubts = conflicts(post), [doubt for doubt in post.doubts() if doubt.kind != "conflict"]
    fields = {"checks": found.checks, "level": found.level, "conflicts": list(found), "doubts": doubts}
    run.show([*blocks_of(found), *doubt_blocks(doubts)], fields)
    return exit_code((), doubts) or (1 if found and run.args.strict else OK)


def explain(run: Run) -> int:
    args, post, (name, where) = run.args, run.posterior, _subject(run)
    vary, swept, unswept = _once_each(args.vary, "--vary"), list[Sensitivity](), None
    if args.no_sweep and vary:
        raise BnrelError("--vary asks for a sweep, and --no-sweep for none. Keep one.")
    asked = {"confidence": args.confidence, "reliability": args.reliability, **where}
    try:
        swept += [] if args.no_sweep else [sensitivity(post, name, vary, points=args.points, **asked)]
    except TooManyInputs as problem:
        unswept = f"{problem} On the command line, use --vary."
    found = influence(post, name, **asked)
    ranks = None if layout_of(run.net).kind(name) == "device" else importance(post, name, **where)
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


def plan(run: Run) -> int:
    args, (name, where) = run.args, _subject(run)

    def key(text: str) -> Key:
        test, at, profile = text.rpartition("@")
        return (test, profile) if at and text not in run.net.graph else text

    if args.reliability is None and not any(wanted.name == name for wanted in run.net.requirements):
        layout_of(run.net).find(name)
        raise BnrelError(f"There is no requirement on {name!r} to plan for. Give --reliability, or use net.require.")
    found = planned(
        run.posterior,
        name,
        reliability=args.reliability,
        confidence=args.confidence,
        failures=args.failures,
        test=None if args.test is None else key(args.test),
        test_profile=args.test_profile,
        test_time=args.test_time,
        costs=_once_each([(key(test), cost) for test, cost in args.cost], "--cost"),
        budget=args.budget,
        **where,
    )
    run.show(blocks_of(found), {**plain(found), "trials": found.trials, "exposure": found.exposure})
    return exit_code((), found.doubts)


def register(subparsers: Subparsers) -> None:
    """Add the four commands."""
    repeated: dict[str, Any] = {"action": "append", "default": []}
    parser = add_command(subparsers, "compare", "set the bound beside those of the classical methods", compare)
    _add_subject(parser)
    parser.add_argument("--confidence", type=options.level, action="append", metavar="LEVEL", help="may be repeated")
    text = "count a trial in another profile as K here, in the classical methods; may be repeated"
    parser.add_argument("--factor", type=_priced, metavar="PROFILE=K", help=text, **repeated)

    parser = add_command(subparsers, "check", "test each node's data against all else that is known of it", check)
    parser.add_argument("--strict", action="store_true", help="exit with 1 if there is a conflict")

    parser = add_command(subparsers, "explain", "show what a bound rests on, and which inputs move it", explain)
    _add_subject(parser)
    _add_requirement(parser)
    text = "sweep only this input; intervals also give the worst bound within them; may be repeated"
    parser.add_argument("--vary", type=_varied, metavar="INPUT[=LOW,HIGH]", help=text, **repeated)
    parser.add_argument("--points", type=int, default=5, metavar="N", help="how many values to try in each sweep (5)")
    parser.add_argument("--no-sweep", action="store_true", help="leave out the sweeps, which take longest")

    parser = add_command(subparsers, "plan", "find how much more testing would demonstrate a requirement", plan)
    _add_subject(parser)
    _add_requirement(parser)
    parser.add_argument("--failures", type=int, default=0, metavar="N", help="how many the test may have (0)")
    parser.add_argument("--test", metavar="NAME", help="what is tested, if not NAME itself")
    parser.add_argument("--test-profile", metavar="NAME", help="where it is tested")
    parser.add_argument("--test-time", type=float, metavar="TIME", help="how long each trial lasts")
    text = "a candidate test, with the cost of one trial or unit of time; may be repeated"
    parser.add_argument("--cost", type=_priced, metavar="NAME[@PROFILE]=COST", help=text, **repeated)
    parser.add_argument("--budget", type=float, metavar="COST", help="the sum for which the candidates are compared")
