"""The printout of a posterior: everything that an assessment has to say."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bnrel.engines.sampling.convergence import Diagnostics
from bnrel.errors import listing
from bnrel.inference.posterior import Posterior
from bnrel.inference.results import Source, Table
from bnrel.views.notebook import blocks_of
from bnrel.views.text import lives, reliance, tables
from bnrel.views.text.blocks import Block, Bullets, Heading, Paragraph, Tone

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


def assess(post: Posterior, confidence: float = 0.9, profile: str | None = None) -> Assessment:
    """Gather the figures, for all profiles or one."""
    table = post.table(confidence, profile)
    priors = reliance.reliance_of(post, table)
    left_out = len(reliance.candidates(post, table)) - len(priors)
    found, sources = lives.lives_of(post, table), reliance.sources_by_name(post)
    tested = any(declaration.verb == "observe" for declaration in post._layout.declarations)
    return Assessment(table, found, sources, priors, left_out, post.diagnostics, post.seed, tested)


def sampling_blocks(diagnostics: Sequence[Diagnostics], seed: int) -> list[Block]:
    """How each emcee run went."""
    items = [f"{listing(run.names, 3)}: {run}." for run in diagnostics]
    tones: list[Tone] = ["" if run.converged else "bad" for run in diagnostics]
    return [Heading(f"Sampling by emcee, with seed {seed}"), Bullets(items, tones)] if items else []


@blocks_of.register
def _assessment(found: Assessment) -> list[Block]:
    title, *verdicts = tables.opening_blocks(found.table)
    timeless = bool(found.lives) and all(row.lower is None and row.kind == "device" for row in found.table)
    return [
        title,
        *([] if found.tested or not found.table else [Paragraph(_UNTESTED, "warn")]),
        *verdicts,
        *([] if timeless and len(found.lives) == 2 * len(found.table) else tables.result_blocks(found.table)),
        *lives.life_blocks(found.lives),
        *reliance.source_blocks(found.sources),
        *reliance.reliance_blocks(found.priors, found.left_out),
        *sampling_blocks(found.diagnostics, found.seed),
        *tables.doubt_blocks(found.table.doubts),
    ]


@blocks_of.register
def _posterior(post: Posterior) -> list[Block]:
    return blocks_of(assess(post))
