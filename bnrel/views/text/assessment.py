"""The printout of a posterior: everything that an assessment has to say."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from bnrel.engines.sampling.convergence import Diagnostics
from bnrel.errors import listing
from bnrel.inference.posterior import Posterior, exclusive
from bnrel.inference.results import Source, Table
from bnrel.model.relations import PartOf
from bnrel.views.notebook import MOST_ROWS, blocks_of, shortened
from bnrel.views.text import learned, lives, reliance, tables
from bnrel.views.text.blocks import Block, Bullets, Heading, Paragraph, Tone

#: How many requirements, and how many other answers, a notebook shows of a large posterior.
_FEW = 5
_UNTESTED = "There are no test data: every figure rests on the priors alone. Add data with net.observe or --data FILE."


@dataclass(frozen=True)
class Assessment:
    """The figures in a posterior's printout. `left_out` counts the rows whose priors are not in `priors`."""

    table: Table
    lives: Sequence[lives.Life]
    sources: Mapping[str, Sequence[Source]]
    priors: Sequence[reliance.Reliance]
    left_out: int
    diagnostics: Sequence[Diagnostics]
    seed: int
    tested: bool
    learned: learned.Learned
    narrow_discounts: Sequence[tuple[str, str]]


@exclusive
def assess(post: Posterior, confidence: float = 0.9, profile: str | None = None) -> Assessment:
    """Gather the figures, for all profiles or one."""
    table = post.table(confidence, profile)
    priors = reliance.reliance_of(post, table)
    left_out = len(reliance.candidates(post, table)) - len(priors)
    found, sources = lives.lives_of(post, table), reliance.sources_by_name(post)
    tested = any(declaration.verb == "observe" for declaration in post._layout.declarations)
    effects, narrow, diagnostics = learned.learned_of(post), reliance.narrow_discounts(post), post.diagnostics
    if not all(run.diagnostics.converged for run in post._planner.runs):
        # A run that was made for these figures is among the doubts too.
        table = post.table(confidence, profile)
    return Assessment(table, found, sources, priors, left_out, diagnostics, post.seed, tested, effects, narrow)


def sampling_blocks(diagnostics: Sequence[Diagnostics], seed: int) -> list[Block]:
    """How each run of a sampler went. What was solved without draws needs no such account."""
    blocks: list[Block] = []
    for method in dict.fromkeys(run.method for run in diagnostics if run.draws):
        runs = [run for run in diagnostics if run.draws and run.method == method]
        tones: list[Tone] = ["" if run.converged else "bad" for run in runs]
        items = [f"{listing(run.names, 3)}: {run}." for run in runs]
        blocks += [Heading(f"Sampling by {method}, with seed {seed}"), Bullets(items, tones)]
    return blocks


@blocks_of.register
def _assessment(found: Assessment) -> list[Block]:
    title, *verdicts = tables.opening_blocks(found.table)
    timeless = bool(found.lives) and len(found.lives) == 2 * len(found.table)
    return [
        title,
        *([] if found.tested or not found.table else [Paragraph(_UNTESTED, "warn")]),
        *verdicts,
        *([] if timeless else tables.result_blocks(found.table)),
        *lives.life_blocks(found.lives, found.table.time_unit),
        *learned.learned_blocks(found.learned),
        *reliance.source_blocks(found.sources, found.narrow_discounts),
        *reliance.reliance_blocks(found.priors, found.left_out, found.table.time_unit),
        *sampling_blocks(found.diagnostics, found.seed),
        *tables.doubt_blocks(found.table.doubts),
    ]


@blocks_of.register
def _posterior(post: Posterior) -> list[Block]:
    return blocks_of(assess(post))


@shortened.register(Posterior)
@exclusive
def _large(post: Posterior) -> list[Block]:
    """The first requirements and the first answers in the base profile. Nothing else is computed."""
    layout, rows, review = post._layout, post._rows, post._review
    if (size := len(rows.subjects(layout.all_profiles()))) <= MOST_ROWS:
        return []
    verdicts = [rows.verdict(wanted) for wanted in layout.requirements[:_FEW]]
    verdicts = [replace(v, doubts=tuple(review.quick(v.row.name, layout.where(v.requirement)))) for v in verdicts]
    names = [verdict.row.name for verdict in verdicts]
    parts = {part for part, _, edge in layout.graph.edges(data=True) if isinstance(edge["relation"], PartOf)}
    names = (names or [name for name in layout.names("system") if name not in parts] or layout.names("device"))[:_FEW]
    shown = [rows.row(name, None, None, 0.9, False) for name in dict.fromkeys(names)]
    doubts = [
        *(own for verdict in verdicts for own in verdict.doubts),
        *(d for n in names for d in review.quick(n, None)),
    ]
    note = f"This is {len(shown)} of {size:,} results"
    note += f" and {len(verdicts)} of {len(layout.requirements):,} requirements" * (len(layout.requirements) > _FEW)
    note += ", and only the quick checks for conflicts were made. For all of it, and before you sign, use print(post)."
    title, *rest = blocks_of(Table(post._net.name, 0.9, shown, verdicts, doubts, layout.time_unit))
    return [title, Paragraph(note, "warn"), *rest]
