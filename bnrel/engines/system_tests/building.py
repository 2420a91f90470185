"""From the evidence that was observed on a system to its tests."""

from collections.abc import Sequence

from bnrel.engines.system_tests.base import Test
from bnrel.engines.system_tests.trials import Counts
from bnrel.engines.targets import Compiler, Target
from bnrel.model.evidence import Trials
from bnrel.model.layout import Layout
from bnrel.model.records import NameProfile


def tests_of(layout: Layout, compiler: Compiler, subject: NameProfile, powers: Sequence[float]) -> list[Test]:
    """The tests of a system or mission in a profile. `powers` has the quality of each piece of its evidence."""
    name, profile = subject
    counts: dict[float | None, tuple[float, float]] = {}
    for item, power in zip(layout.evidence(name, profile), powers, strict=True):
        assert isinstance(item, Trials)
        if power and item.n:
            passed, failed = counts.get(time := layout.time(profile, item.time), (0.0, 0.0))
            counts[time] = passed + power * item.successes, failed + power * item.failures
    return [Counts(Target(layout, compiler, layout.stages(name, profile, time)), *own) for time, own in counts.items()]
