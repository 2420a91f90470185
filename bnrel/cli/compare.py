"""``bnrel compare``: the bound beside those of the classical methods."""

from bnrel.analysis.compare import compare
from bnrel.cli import options
from bnrel.cli.common import Run, Subparsers, add_command, exit_code
from bnrel.views.notebook import blocks_of


def register(subparsers: Subparsers) -> None:
    """Add the command."""
    parser = add_command(subparsers, "compare", "set the bound beside those of the classical methods", _run)
    options.add_subject(parser)
    parser.add_argument("--confidence", type=options.level, action="append", metavar="LEVEL", help="may be repeated")
    options.add_mean_life(parser)
    text = "count a trial in another profile as K here, in the classical methods; may be repeated"
    parser.add_argument(
        "--factor", type=options.named_number, metavar="PROFILE=K", help=text, action="append", default=[]
    )


def _run(run: Run) -> int:
    name, where = run.subject
    factors = options.once_each(run.args.factor, "--factor")
    found = compare(
        run.posterior, name, confidence=run.args.confidence, mean_life=run.args.mean_life, factors=factors, **where
    )
    fields = {field: getattr(found, field) for field in ("subject", "confidences", "skipped", "notes", "doubts")}
    run.show(blocks_of(found), {**fields, "methods": list(found)})
    return exit_code((), found.doubts)
