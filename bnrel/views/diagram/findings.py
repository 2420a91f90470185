"""What a posterior adds to the picture: bounds, verdicts, weights and doubts."""

from collections import defaultdict

import networkx as nx

from bnrel.inference.doubts.predictive import LEVEL
from bnrel.inference.posterior import Posterior
from bnrel.inference.results import Row, Source
from bnrel.model.layout import Layout
from bnrel.model.records import Key, split
from bnrel.views.text import figures
from bnrel.views.text.blocks import Tone
from bnrel.views.text.lives import Life, lives_of
from bnrel.views.text.tables import verdict_bound, verdict_word
from bnrel.views.text.words import requirement_words

#: A name in a profile, which is None for the base and for whatever has no profile.
Place = tuple[str, str | None]
Mark = tuple[str, Tone]


class Findings:
    """Without a posterior there are no rows, and the only marks are the requirements.

    Attributes
    ----------
    rows, marks : dict
        By place: the result, and the lines that stand out on its card.
    unconverged : set of str
        The names whose figures rest on sampling that did not converge.
    """

    def __init__(self, layout: Layout, post: Posterior | None, confidence: float, profile: str | None) -> None:
        self.layout, self.post, self.confidence = layout, post, confidence
        self.rows: dict[Place, Row] = {}
        self.marks: dict[Place, list[Mark]] = defaultdict(list)
        self.unconverged: set[str] = set()
        if post is not None:
            self._read(post, profile)
            return
        for wanted in layout.requirements:
            lasting = "" if wanted.time is None else f", over time {figures.given(wanted.time)}"
            mark: Mark = f"REQUIRED: {requirement_words(wanted)}{lasting}", ""
            self.marks[wanted.name, layout.profile(wanted.profile)].append(mark)

    def _read(self, post: Posterior, profile: str | None) -> None:
        layout, table = self.layout, post.table(self.confidence, profile)
        self.rows = {(row.name, layout.profile(row.profile)): row for row in table}
        for name in (name for run in post.diagnostics if not run.converged for name in run.names):
            self.unconverged |= {name, *(split(key)[0] for key in nx.descendants(layout.graph, name))}
        for verdict in table.verdicts:
            wanted = verdict.requirement
            word, tone = verdict_word(verdict, wanted.name not in self.unconverged)
            text = f"{word}: needs {requirement_words(wanted)}"
            text += "" if wanted.time is None else f", over time {figures.given(wanted.time)}"
            row = self.rows.get((wanted.name, layout.profile(wanted.profile)))
            if row is None or figures.bound(row) != verdict_bound(verdict):
                text += f"; has {verdict_bound(verdict)}"
            text += "; too close to call" * verdict.close
            self.marks[wanted.name, layout.profile(wanted.profile)].append((text, tone))
        required = [(wanted.name, layout.profile(wanted.profile)) for wanted in layout.requirements]
        for check in post._review.checks([*self.rows, *required]):
            if check.p_value < LEVEL:
                side = "not as" if self._is_margin(check.name) else f"{'worse' if check.worse else 'better'} than"
                text = f"CONFLICT, p = {figures.p_value(check.p_value, check.error)}: its data are {side} predicted"
                self.marks[check.name, layout.profile(check.profile)].append((text, "warn"))
        for doubt in table.doubts:
            if doubt.kind not in ("conflict", "convergence"):
                marks = self.marks[doubt.name, layout.profile(doubt.profile)]
                marks += [] if (f"Doubt: {doubt.kind}", "warn") in marks else [(f"Doubt: {doubt.kind}", "warn")]

    def _is_margin(self, name: str) -> bool:
        return self.layout.kind(name) == "device" and not self.layout.model(name).takes_edges

    def lives(self, row: Row) -> list[Life]:
        """The rate and the lives of a device that has no mission time."""
        return lives_of(self.post, [row]) if self.post else []

    def source(self, parent: Key, child: str) -> Source | None:
        """What a one-way edge did."""
        sources = self.post.sources(child) if self.post else []
        return next((source for source in sources if (source.parent, source.profile) == split(parent)), None)
