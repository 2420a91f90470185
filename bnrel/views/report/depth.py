"""The parts of a report that examine single answers: plots, what each rests on, and the classical bounds."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bnrel.analysis.compare import Comparison, compare
from bnrel.analysis.influence import Influence, influence
from bnrel.inference.posterior import Posterior
from bnrel.views import plots
from bnrel.views.plots.choice import plots_for
from bnrel.views.report.clock import Clock
from bnrel.views.report.findings import MOST_SUBJECTS, Examined, Findings
from bnrel.views.report.pictures import Pictures
from bnrel.views.text import analyses as review
from bnrel.views.text import figures, reliance
from bnrel.views.text.blocks import Block, Heading, Paragraph
from bnrel.views.text.figures import named

#: The times of a curve, as multiples of the mission time.
_TIMES = np.array([0, 0.1, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2])
_LEVELS = (0.7, 0.8, 0.9, 0.95, 0.99)
_MOST_PLOTS = 8


class Depth:
    """Makes these parts while the `clock` allows, and keeps track of what it left out."""

    def __init__(self, found: Findings, clock: Clock) -> None:
        self.found, self.clock, self.pictures = found, clock, Pictures()
        self._omitted: dict[tuple[str, str], dict[str, None]] = {}

    def _missing(self, what: str, item: Examined, reason: str) -> Paragraph:
        self._omitted.setdefault((what, reason), {})[item.title] = None
        return Paragraph(f"Left out: {what} for {item.title}. {reason}", "warn")

    def omissions(self) -> list[str]:
        """A sentence or two for each thing that was left out."""
        return [f"For {'; '.join(titles)}: {what}. {reason}" for (what, reason), titles in self._omitted.items()]

    def _in_time(self, what: str, item: Examined, draw: Callable[[Posterior, Examined], Block]) -> Block:
        made = self.clock.run(self.found.post, lambda post: draw(post, item))
        return self._missing(what, item, made) if isinstance(made, str) else made

    def _curve(self, post: Posterior, item: Examined) -> Block:
        row = item.row
        times = _TIMES * (row.time or 0)
        draw = partial(plots.over_time, post, row.name, row.profile, time=times, confidence=row.confidence)
        return self.pictures.plot(draw, f"The reliability of {row.name} against time")

    def _density(self, post: Posterior, item: Examined) -> Block:
        row = item.row
        which: dict[str, Any] = {"time": row.time} if row.quantity == "reliability" else {"parameter": row.quantity}
        draw = partial(plots.posterior, post, row.name, row.profile, confidence=row.confidence, **which)
        return self.pictures.plot(draw, f"Prior, data alone and posterior of {item.title}")

    def _plot(self, draw: Callable[[], Figure], title: str, post: Posterior, item: Examined) -> Block:
        return self.pictures.plot(draw, title)

    def _unsound(self, result: Comparison | Influence) -> Iterator[Block]:
        for doubt in result.doubts:
            if doubt.kind == "convergence" and doubt not in self.found.table.doubts:
                yield Paragraph(doubt.message, "bad")

    def result_plots(self) -> Iterator[Block]:
        """All bounds side by side, each examined answer against time, and the plots of its lives, laws and stages."""
        found = self.found
        if sum(row.lower is not None for row in found.table) > 1:
            draw = partial(plots.bounds, found.post, confidence=found.table.confidence, most=20)
            yield self.pictures.plot(draw, "The lower bounds in each profile")
        timed = {item.title: item for item in found.examined if item.row.time and item.row.age is None}
        yield from (self._in_time("the plot against time", item, self._curve) for item in timed.values())
        offered: dict[str, tuple[Examined, Callable[[], Figure]]] = {}
        for item in found.examined:
            row = item.row
            for title, figure in plots_for(found.post, row.name, row.profile, time=row.time, confidence=row.confidence):
                offered.setdefault(title, (item, figure))
        for title, (item, figure) in list(offered.items())[:_MOST_PLOTS]:
            yield self._in_time(f"the plot “{title}”", item, partial(self._plot, figure, title))
        if more := list(offered)[_MOST_PLOTS:]:
            found.left_out.append(f"{figures.counted(len(more), 'more plot')}, which br.plots draws: {named(more, 3)}.")

    def support(self) -> Iterator[Block]:
        """What each examined answer rests on; then the sources and the priors of the whole network."""
        found = self.found
        # The plots are of new units, so they would flatter a requirement on used ones.
        densities = [
            [self._in_time("the plot of prior and posterior", item, self._density)] if item.row.age is None else []
            for item in found.examined
        ]
        for item, density in zip(found.examined, densities, strict=True):
            yield from (Heading(item.heading), *density)
            work = partial(influence, **item.question, **item.required, confidence=item.row.confidence)
            # One that is too slow must leave time for those after it.
            item.influence = self.clock.run(found.post, work, 0.8)
            if isinstance(item.influence, str):
                yield self._missing("the bound without each thing in turn", item, item.influence)
                continue
            yield from self._unsound(item.influence)
            yield Paragraph(
                f"With everything, the {figures.percent(item.row.confidence)} lower bound is "
                f"{item.bound}. Here it is computed again with one thing left out at a time. The further "
                "it falls, the more it rests on that thing."
            )
            yield from review.influence_blocks(item.influence)
            if len(item.influence) > 3:
                draw = partial(plots.influence, item.influence)
                yield self.pictures.plot(draw, f"What the bound of {item.title} rests on")
        if found.passed_over:
            which = "requirements with the least room" if found.table.verdicts else "least reliable"
            found.left_out.append(
                f"Sections 6 and 7 examine the {MOST_SUBJECTS} {which}, and not {named(found.passed_over, 4)}. "
                "The commands “bnrel explain” and “bnrel compare” examine any one."
            )
            yield Paragraph(found.left_out[-1], "muted")
        yield from reliance.source_blocks(found.assessment.sources, found.assessment.narrow_discounts)
        yield from reliance.reliance_blocks(found.assessment.priors, found.assessment.left_out, found.table.time_unit)

    def comparison(self) -> Iterator[Block]:
        """Each examined answer by every classical method that applies."""
        if not self.found.examined:
            yield Paragraph("There is no reliability to compare.")
            return
        yield Paragraph(
            "These are lower bounds at several confidence levels. The first row is this report's. A classical method "
            "uses no stated prior and often only some of the data, so the gap shows how much the rest adds."
        )
        for item in self.found.examined:
            yield Heading(item.heading)
            life = item.required.get("mean_life")
            work = partial(compare, **item.question, mean_life=life, confidence=sorted({*_LEVELS, item.row.confidence}))
            item.comparison = self.clock.run(self.found.post, work)
            if isinstance(item.comparison, str):
                yield self._missing("the comparison with classical methods", item, item.comparison)
                continue
            yield from self._unsound(item.comparison)
            first, *rest = review.comparison_blocks(item.comparison)
            yield first
            if sum(bool(method.lower) for method in item.comparison) > 1:
                draw = partial(plots.comparison, item.comparison)
                yield self.pictures.plot(draw, f"The bound of {item.title} by each method")
            yield from (replace(block, level=3) if isinstance(block, Heading) else block for block in rest)
