"""``bnrel assess``: the reliability of everything in every profile, with the verdicts and the doubts."""

import contextlib
import sys
from typing import Any

from bnrel.atomic import write_atomically
from bnrel.cli import console, options
from bnrel.cli.common import NOT_CONVERGED, Run, Subparsers, add_command, exit_code, plain
from bnrel.inference.results import Verdict
from bnrel.model.graph.layout import Layout
from bnrel.model.network import layout_of
from bnrel.views.diagram import draw, format_of
from bnrel.views.notebook import blocks_of
from bnrel.views.text.assessment import Assessment, assess
from bnrel.views.text.blocks import clean
from bnrel.views.text.reliance import Reliance
from bnrel.views.text.spreadsheet import as_csv
from bnrel.views.text.tables import converged


def register(subparsers: Subparsers) -> None:
    """Add the command."""
    parser = add_command(subparsers, "assess", "print every reliability, and whether the requirements are met", _run)
    options.add_confidence(parser)
    parser.add_argument("--profile", metavar="NAME", help="show one profile only; all requirements are still judged")
    parser.add_argument("--csv", metavar="FILE", help="also write the results as CSV")
    parser.add_argument("--draw", metavar="FILE", help="also write the diagram, as .svg, .png, .pdf or .dot")


def _requirement(layout: Layout, verdict: Verdict) -> dict[str, Any]:
    wanted, row = verdict.requirement, verdict.row
    return (
        {"name": row.name, "profile": layout.shown_for(row.name, layout.profile(wanted.profile))}
        | {name: getattr(row, name) for name in ("time", "confidence", "quantity")}
        | {name: getattr(wanted, name) for name in ("reliability", "mean_life", "age", "conditions")}
        | {name: getattr(row, name) for name in ("lower", "unreliability", "error", "method")}
        | {"met": verdict.met, "close": verdict.close, "doubts": verdict.doubts}
    )


def _prior(item: Reliance) -> dict[str, Any]:
    return {
        "name": item.row.name,
        "profile": item.row.profile,
        "prior": item.prior,
        "data": item.data,
        "worth": item.worth and item.worth.amount,
        "matching": item.worth and item.worth.matching,
        "unit": item.worth and item.worth.unit,
        "lower_from_own_data": item.alone,
    }


def _converged(found: Assessment) -> bool:
    return converged(found.table.doubts) and all(item.converged for item in found.diagnostics)


def _document(layout: Layout, found: Assessment) -> dict[str, Any]:
    table = found.table
    sources = [
        {"name": name, "relation": type(source.relation).__name__, "parent": source.parent, "profile": source.profile}
        | {key: getattr(source, key) for key in ("prior_weight", "posterior_weight", "overruled", "credibility")}
        for name, parents in found.sources.items()
        for source in parents
    ]
    return {
        "confidence": table.confidence,
        "converged": _converged(found),
        "requirements": [_requirement(layout, verdict) for verdict in table.verdicts],
        "results": plain(table),
        "lives": found.lives,
        "sources": sources,
        "priors": [_prior(item) for item in found.priors],
        "diagnostics": found.diagnostics,
        "doubts": table.doubts,
    }


def _run(run: Run) -> int:
    args, files = run.args, {}
    outputs = [path for path in (args.csv, args.draw) if path is not None]
    run.check_outputs(outputs)
    kind = None if args.draw is None else format_of(args.draw)
    found = assess(run.posterior, args.confidence, args.profile)
    if args.csv is not None:
        files[args.csv] = as_csv(found.table).encode()
    if kind is not None:
        run.progress("drawing the diagram")
        files[args.draw] = draw(run.posterior, confidence=args.confidence, profile=args.profile).render(kind)
    for path, content in files.items():
        with contextlib.suppress(BrokenPipeError):
            write_atomically(path, content)
    run.show(blocks_of(found), _document(layout_of(run.net), found))
    if outputs and not args.json:
        console.write(clean(f"Wrote {' and '.join(outputs)}."), sys.stderr)
    return exit_code(found.table.verdicts) if _converged(found) else NOT_CONVERGED
