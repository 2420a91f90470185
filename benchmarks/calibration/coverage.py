"""Whether bounds cover the truth as often as they say, over many outcomes."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import stats

from benchmarks.calibration.kinds import KINDS
from benchmarks.calibration.runs import Job, World, run

#: A group fails below this p-value. With two tests on each of 36 groups, one sound study in 140 fails by chance.
LEVEL = 1e-4
#: emcee is forced on one network in this many.
FORCED = 10
#: Kinds that take longer get one network in this many; those that are not listed, one in `USUAL`.
THINNED = {
    **dict.fromkeys(["pass/fail", "exponential", "Weibull, known shape"], 1),
    **dict.fromkeys(["profiles", "learned shifts", "family, centre and spread", "family, population", "mission"], 8),
    **dict.fromkeys(["system with tests", "far modes under system tests", "discount into a system"], 8),
    **dict.fromkeys(["traced failures", "chain of edges"], 8),
    "system lifetimes": 12,
    **dict.fromkeys(["growth", "chain of edges, unknown shape", "much data"], 24),
    "all together": 80,
}
USUAL = 3


@dataclass(frozen=True)
class Coverage:
    """A group of outcomes. Flagged runs count like the others: leaving them out would select on the data."""

    outcomes: list

    @property
    def answered(self):
        return [outcome for outcome in self.outcomes if outcome.engine]

    @property
    def covered(self):
        return sum(outcome.covered for outcome in self.answered)

    @property
    def p_covered(self):
        return stats.binomtest(self.covered, len(self.answered), 0.9).pvalue if self.answered else np.nan

    @property
    def p_uniform(self):
        ranks = [outcome.rank for outcome in self.answered]
        return stats.kstest(ranks, "uniform").pvalue if ranks else np.nan

    @property
    def gaps(self):
        return [outcome.gap for outcome in self.answered if not np.isnan(outcome.gap)]

    @property
    def faults(self):
        return [f"{outcome.job}: {outcome.fault}" for outcome in self.outcomes if outcome.fault]

    @property
    def flagged(self):
        return sum(outcome.flagged for outcome in self.outcomes)

    @property
    def sound(self):
        return self.p_covered > LEVEL and self.p_uniform > LEVEL and not self.faults

    def by(self, field):
        """Smaller groups, by "kind" or by "engine"."""
        groups = defaultdict(list)
        for outcome in self.outcomes if field == "kind" else self.answered:
            groups[outcome.job.kind if field == "kind" else outcome.engine].append(outcome)
        return {name: Coverage(outcomes) for name, outcomes in groups.items()}


def jobs(runs, kinds=KINDS, first=0, world=World):
    """`runs` networks of each of the quickest kinds and fewer of the others, numbered from `first`."""
    return [
        Job(kind, index, "emcee" if index % FORCED == FORCED - 1 else "auto", world)
        for kind in kinds
        for index in range(first, first + -(-runs // THINNED.get(kind, USUAL)))
    ]


def calibrate(jobs, executor=None):
    """Run the jobs here, or on any ``concurrent.futures.Executor``. The outcomes are the same."""
    return Coverage(list((executor.map if executor else map)(run, jobs)))
