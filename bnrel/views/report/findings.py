"""The figures of a report: the assessment in full, and which answers are examined in depth."""

from dataclasses import dataclass, field
from typing import Any

from bnrel.analysis.compare import Comparison
from bnrel.analysis.influence import Influence
from bnrel.errors import collecting, warn
from bnrel.inference.posterior import Posterior
from bnrel.inference.results import Conflicts, Row, Table, Verdict
from bnrel.model.records import Requirement
from bnrel.model.relations import PartOf
from bnrel.views.text import figures, tables
from bnrel.views.text.assessment import Assessment, assess
from bnrel.views.text.words import lasting_words, required_words, row_words

#: How many answers are examined in depth.
MOST_SUBJECTS = 5


@dataclass
class Examined:
    """One answer that the report examines in depth. An analysis that is missing is the reason why."""

    row: Row
    requirement: Requirement | None
    unit: str | None
    comparison: Comparison | str = ""
    influence: Influence | str = ""

    @property
    def title(self) -> str:
        return f"the {self.row.quantity} of " * (self.row.quantity != "reliability") + row_words(self.row, self.unit)

    @property
    def heading(self) -> str:
        """The title, which also tells two requirements on one thing apart."""
        place = row_words(self.row, self.unit)
        return f"{place}: needs {required_words(self.requirement, self.unit)}" if self.requirement else place

    @property
    def bound(self) -> str:
        shown = figures.bound(self.row)
        return shown if self.row.quantity == "reliability" else lasting_words(shown, self.unit, "")

    @property
    def required(self) -> dict[str, Any]:
        """The argument that gives an analysis the requirement."""
        figures = {name: getattr(self.requirement, name, None) for name in ("reliability", "mean_life")}
        return {name: figure for name, figure in figures.items() if figure}

    @property
    def question(self) -> dict[str, Any]:
        """The arguments that put this answer to an analysis."""
        row, wanted = self.row, self.requirement
        if wanted is None:
            return {"name": row.name, "profile": row.profile, "time": row.time}
        more = {name: value for name in ("age", "conditions") if (value := getattr(wanted, name))}
        return {"name": row.name, "profile": wanted.profile, "time": row.time, **more}


@dataclass
class Findings:
    """All that a report says. `passed_over` names the answers that are not examined, and `warnings` are not doubts."""

    post: Posterior
    assessment: Assessment
    conflicts: Conflicts
    examined: list[Examined]
    passed_over: list[str]
    warnings: list[str]
    left_out: list[str] = field(default_factory=list)

    @property
    def table(self) -> Table:
        return self.assessment.table

    @property
    def doubts(self) -> dict[str, list[str]]:
        """The doubts by kind, other than conflicts and failures to converge. Those beside a verdict come first."""
        found: dict[str, dict[str, None]] = {}
        for doubt in (*(own for verdict in self.table.verdicts for own in verdict.doubts), *self.table.doubts):
            found.setdefault(doubt.kind, {})[tables.doubt_text(doubt)] = None
        found["inputs and precision"] = dict.fromkeys(self.warnings)
        return {kind: list(own) for kind, own in found.items() if own and kind not in ("conflict", "convergence")}

    @property
    def converged(self) -> bool:
        return tables.converged(self.table.doubts) and all(run.converged for run in self.assessment.diagnostics)


def _room(verdict: Verdict) -> float:
    """Under 1 where a requirement is not met, and the larger the more easily it is."""
    if verdict.requirement.mean_life:
        return (verdict.row.lower or 0.0) / verdict.requirement.mean_life
    return (1 - verdict.requirement.required) / max(verdict.row.unreliability or 0.0, 1e-300)


def _subjects(post: Posterior, table: Table) -> list[Examined]:
    """The requirements, the most pressed first. Without any, the weakest of what is not part of something else."""
    if table.verdicts:
        return [
            Examined(verdict.row, verdict.requirement, table.time_unit) for verdict in sorted(table.verdicts, key=_room)
        ]
    graph, base = post._layout.graph, post._layout.shown(None)
    rows = [row for row in table if row.lower is not None and row.profile in (None, base)]
    rows = [row for row in rows if not any(isinstance(edge["relation"], PartOf) for edge in graph[row.name].values())]
    wholes = [row for row in rows if row.kind != "device"]
    last = [row for row in rows if not any(isinstance(child, str) for child in graph[row.name])]
    return [
        Examined(row, None, table.time_unit) for row in sorted(wholes or last or rows, key=lambda row: row.lower or 0.0)
    ]


def gather(post: Posterior, confidence: float, earlier: list[str]) -> Findings:
    """Assess the network. `earlier` are the warnings that building the network gave."""
    with collecting() as caught:
        assessment, conflicts = assess(post, confidence), post.conflicts()
    for item in caught:
        warn(str(item), type(item))
    doubts = {doubt.message for doubt in assessment.table.doubts}
    raised = [*earlier, *map(str, caught)]
    subjects = _subjects(post, assessment.table)
    return Findings(
        post,
        assessment,
        conflicts,
        subjects[:MOST_SUBJECTS],
        [item.title for item in subjects[MOST_SUBJECTS:]],
        [text for text in dict.fromkeys(raised) if text not in doubts],
    )
