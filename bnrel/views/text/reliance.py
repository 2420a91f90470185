"""What each source did, and how much of each answer rests on its prior."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from bnrel.errors import ModelError, collecting
from bnrel.inference.posterior import Posterior
from bnrel.inference.results import Row, Source, Worth
from bnrel.model.graph.ties import one_way_parents
from bnrel.model.records import label
from bnrel.views.text import figures
from bnrel.views.text.blocks import Block, Grid, Heading, Paragraph, Tone
from bnrel.views.text.estimates import figure
from bnrel.views.text.words import data_lines, place_words, prior_words, relation_words, worth_words

#: More rows than this are not read, and the data alone of each may need a quadrature.
MOST_ROWS = 30


@dataclass(frozen=True)
class Reliance:
    """The prior and the data behind one row.

    `worth` is None where it needs a mission time. `alone` is the lower bound from the row's own data under the
    default prior, and None where there is none; `alone_shown` is that bound as it is printed.
    """

    row: Row
    prior: str
    data: str
    worth: Worth | None
    alone: float | None
    alone_shown: str


def sources_by_name(post: Posterior) -> dict[str, list[Source]]:
    """The one-way parents of every node that has some."""
    layout = post._layout
    return {n: post.sources(n) for n in layout.names("device", "source", "system") if one_way_parents(layout.graph, n)}


def narrow_discounts(post: Posterior) -> list[tuple[str, str]]:
    """Each child of a Discount across which only its parent's own data could pass, with a sentence that says so."""
    return [
        (
            child,
            f"The Discount from {label(parent)} to {label(child)} passes on only the data on {label(parent)} and on "
            "what is tied to it. What that inherits is left out, because an ancestor's prior is improper.",
        )
        for parent, child, edge in post._layout.graph.edges(data=True)
        if edge["relation"].multiplies and post._planner.inheritance.own_data_only(parent)
    ]


def source_blocks(sources: Mapping[str, Sequence[Source]], notes: Sequence[tuple[str, str]] = ()) -> list[Block]:
    """Each source's credibility, and its weight before and after the data."""
    rows: list[list[str]] = []
    tones: list[Tone] = []
    for name, parents in sources.items():
        for source in parents:
            trust = "" if source.credibility is None else figures.weight(source.credibility)
            weights = figures.weight(source.prior_weight), figures.weight(source.posterior_weight)
            parent, remark = (
                place_words(source.parent, source.profile),
                "overruled by the data" * bool(source.overruled),
            )
            rows.append([name, parent, relation_words(source.relation), trust, *weights, remark])
            tones.append("warn" if source.overruled else "")
        before, after = 1 - sum(s.prior_weight for s in parents), 1 - sum(s.posterior_weight for s in parents)
        if not parents[0].relation.multiplies and before > 1e-9:
            rows.append([name, "its own prior", "", "", figures.weight(before), figures.weight(max(after, 1e-9)), ""])
            tones.append("muted")
    header = ["For", "Source", "Relation", "Credibility", "Weight before", "After the data", ""]
    kept = [column for column in range(len(header)) if any(row[column] for row in rows)]
    head, align, *cells = ([row[column] for column in kept] for row in (header, "lllrrrl", *rows))
    said = (Paragraph(text) for _, text in notes)
    return [Heading("What each source did"), Grid(head, cells, "".join(align), tones), *said] if rows else []


def candidates(post: Posterior, rows: Sequence[Row]) -> list[Row]:
    """The rows with data of their own or a requirement, and each device in the first of the profiles."""
    layout, first = post._layout, rows[0].profile if rows else None
    required = {(wanted.name, layout.profile(wanted.profile)) for wanted in layout.requirements}
    return [
        row
        for row in rows
        if layout.evidence(row.name, layout.profile(row.profile))
        or layout.levels(row.name, layout.profile(row.profile))
        or (row.kind == "device" and row.profile == first)
        or (row.name, layout.profile(row.profile)) in required
    ]


def _reliance(post: Posterior, row: Row) -> Reliance:
    layout, profile = post._layout, post._layout.profile(row.profile)
    post._planner.progress(f"weighing the prior of {row.name!r}")
    data = data_lines(layout, row.name, profile, 1)
    worth, alone, shown = None, None, figures.MISSING
    # The data alone are another network than the user's: a doubt about it is none about the answer.
    with collecting():
        with suppress(ModelError):
            worth = post.prior_worth(row.name, row.profile, confidence=row.confidence)
        with suppress(ModelError):
            if data and row.lower is not None:
                own = post.data_alone(row.name, row.profile)
                alone, shown = own.lower(row.confidence), figure(own, own.label, 1 - row.confidence, "down")
    prior = prior_words(layout, layout.key(row.name, profile))
    return Reliance(row, prior, "; ".join(data) or "none", worth, alone, shown)


def reliance_of(post: Posterior, rows: Sequence[Row]) -> list[Reliance]:
    """The priors behind the `candidates`; in a large network, behind the required and the least reliable ones."""
    rows, required = candidates(post, rows), {wanted.name for wanted in post._layout.requirements}
    kept = set(sorted(rows, key=lambda row: (row.name not in required, -(row.unreliability or 0)))[:MOST_ROWS])
    return [_reliance(post, row) for row in rows if row in kept]


def reliance_blocks(items: Sequence[Reliance], left_out: int = 0, unit: str | None = None) -> list[Block]:
    """Each prior in words with its worth, beside the data and what they show alone."""
    if not items:
        return []
    several = len({item.row.profile for item in items if item.row.kind != "mission"}) > 1
    rows = [
        [
            place_words(item.row.name, item.row.profile if several else None),
            item.data,
            item.alone_shown,
            figures.bound(item.row),
            figures.MISSING if item.worth is None else worth_words(item.worth, unit),
            item.prior,
        ]
        for item in items
    ]
    header = ["Name", "Own data", "Bound alone", "Bound in all", "All else is worth", "Prior"]
    note = (
        "The bound alone is from the row's own data under the default prior. All else is the prior, with what other "
        "devices, profiles and tests of systems lend. Its worth is the further testing, without a failure, that the "
        "own data would need to reach the same bound alone: nothing, where all else lowers the bound."
    )
    if left_out:
        note += f" Shown are the required and the least reliable; {figures.counted(left_out, 'more row')} left out."
    return [Heading("How much rests on the priors"), Grid(header, rows), Paragraph(note, "muted")]
