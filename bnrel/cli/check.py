"""``bnrel check``: each node's data against all else that is known of it."""

from bnrel.analysis.conflicts import conflicts
from bnrel.cli.common import OK, Run, Subparsers, add_command, exit_code
from bnrel.views.notebook import blocks_of
from bnrel.views.text.tables import doubt_blocks


def register(subparsers: Subparsers) -> None:
    """Add the command."""
    parser = add_command(subparsers, "check", "test each node's data against all else that is known of it", _run)
    parser.add_argument("--strict", action="store_true", help="exit with 1 if there is a conflict")


def _run(run: Run) -> int:
    post = run.posterior
    found, doubts = conflicts(post), [doubt for doubt in post.doubts() if doubt.kind != "conflict"]
    fields = {"checks": found.checks, "level": found.level, "conflicts": list(found), "doubts": doubts}
    run.show([*blocks_of(found), *doubt_blocks(doubts)], fields)
    return exit_code((), doubts) or (1 if found and run.args.strict else OK)
