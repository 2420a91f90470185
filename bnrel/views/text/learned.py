"""What the data say of effects and growth, and how far each law is carried."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from bnrel.errors import ImproperError, collecting
from bnrel.inference.posterior import Posterior
from bnrel.model.distributions.base import Distribution
from bnrel.views.text.blocks import Block, Bullets, Grid, Heading, Paragraph
from bnrel.views.text.estimates import figure
from bnrel.views.text.figures import Way
from bnrel.views.text.words.effects import reaches

_QUANTILES: list[tuple[float, Way]] = [(0.5, "nearest"), (0.05, "down"), (0.95, "up")]


@dataclass(frozen=True)
class Learned:
    """A `row` for each learned parameter, as printed, and where each profile lies beside the conditions tested."""

    rows: Sequence[Sequence[str]]
    reaches: Sequence[str]


def learned_of(post: Posterior) -> Learned:
    """The coefficients of the effects and the steps of growth, where they are unknown."""
    layout, nodes = post._layout, post._layout.graph.nodes
    wanted = [(name, law.coefficient_name) for name in layout.names("effect") if (law := nodes[name]["law"])._learned]
    steps = ((name, own) for name in layout.names("growth") for own in ("mean", "sd"))
    wanted += [(name, own) for name, own in steps if isinstance(getattr(nodes[name]["step"], own), Distribution)]
    rows = []
    for name, parameter in wanted:
        with suppress(ImproperError), collecting():
            found = post.parameter(name, parameter)
            median, low, high = (figure(found, parameter, *asked) for asked in _QUANTILES)
            rows.append([name, parameter, median, f"{low} to {high}", found.method])
    told = (
        f"{name} in {at}: {text}" for name in layout.names("effect") for at, text in reaches(layout, name, True).items()
    )
    return Learned(rows, list(told))


def learned_blocks(found: Learned) -> list[Block]:
    """A table of those parameters, and a line for each effect in each profile."""
    blocks: list[Block] = [Bullets(found.reaches)] if found.reaches else []
    if found.rows:
        blocks.insert(0, Grid(["Name", "Parameter", "Median", "90% interval", "Method"], found.rows))
    if any(parameter == "mean" for _, parameter, *_ in found.rows):
        blocks.append(
            Paragraph("A step above 0 is growth: 0.69 halves the odds of failing, or doubles the life.", "muted")
        )
    return [Heading("Effects and growth"), *blocks] if blocks else []
