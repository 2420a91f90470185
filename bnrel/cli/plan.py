"""``bnrel plan``: how much more testing would demonstrate a requirement."""

from bnrel.analysis.plan import plan
from bnrel.cli import options
from bnrel.cli.common import Run, Subparsers, add_command, exit_code, plain
from bnrel.errors import BnrelError
from bnrel.model.network import layout_of
from bnrel.model.records import Key
from bnrel.views.notebook import blocks_of


def register(subparsers: Subparsers) -> None:
    """Add the command."""
    parser = add_command(subparsers, "plan", "find how much more testing would demonstrate a requirement", _run)
    options.add_subject(parser)
    options.add_requirement(parser)
    parser.add_argument("--failures", type=int, default=0, metavar="N", help="how many the test may have (0)")
    parser.add_argument("--test", metavar="NAME", help="what is tested, if not NAME itself")
    parser.add_argument("--test-profile", metavar="NAME", help="where it is tested")
    options.add_conditions(parser, "--test-condition", "a condition of the test")
    parser.add_argument("--units", type=int, metavar="N", help="test this many units, and find for how long")
    parser.add_argument("--test-time", type=float, metavar="TIME", help="how long each trial lasts")
    text = "a candidate test, with the cost of one trial or unit of time; may be repeated"
    parser.add_argument(
        "--cost", type=options.named_number, metavar="NAME[@PROFILE]=COST", help=text, action="append", default=[]
    )
    parser.add_argument("--budget", type=float, metavar="COST", help="the sum for which the candidates are compared")


def _run(run: Run) -> int:
    args, (name, where) = run.args, run.subject

    def key(text: str) -> Key:
        test, at, profile = text.rpartition("@")
        return (test, profile) if at and text not in run.net.graph else text

    if (
        args.reliability is None
        and args.mean_life is None
        and not any(wanted.name == name for wanted in run.net.requirements)
    ):
        layout_of(run.net).find(name)
        raise BnrelError(f"There is no requirement on {name!r} to plan for. Give --reliability or --mean-life.")
    found = plan(
        run.posterior,
        name,
        reliability=args.reliability,
        mean_life=args.mean_life,
        confidence=args.confidence,
        failures=args.failures,
        test=None if args.test is None else key(args.test),
        test_profile=args.test_profile,
        test_conditions=options.once_each(args.test_condition, "--test-condition"),
        test_time=args.test_time,
        units=args.units,
        costs=options.once_each([(key(test), cost) for test, cost in args.cost], "--cost"),
        budget=args.budget,
        **where,
    )
    run.show(
        blocks_of(found), {**plain(found), "trials": found.trials, "exposure": found.exposure, "length": found.length}
    )
    return exit_code((), found.doubts)
