"""From the evidence that was observed on a system to its tests."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from bnrel.engines.system_tests.base import Seen, Test
from bnrel.engines.system_tests.exposure import Hours, TracedHours
from bnrel.engines.system_tests.lifetimes import Ages
from bnrel.engines.system_tests.trials import Counts, Range, Traced, TracedRange
from bnrel.engines.targets import Compiler, Target
from bnrel.model.evidence import Exposure, Lifetimes, Trials
from bnrel.model.graph.layout import Layout
from bnrel.model.records import NameProfile

#: The system over a given time, or else over that of its profile.
Lasting = Callable[[float | None], Target]


def _of_trials(target: Lasting, seen: Sequence[Seen], usual: float | None) -> Iterator[Test]:
    successes: Counter[float | None] = Counter()
    failures: dict[float | None, Counter[str | None]] = {}
    for item, power, cause in seen:
        time = usual if item.time is None else item.time
        if item.ranged:
            yield TracedRange(target(time), item, power, cause) if cause else Range(target(time), item, power)
        else:
            successes[time] += power * item.successes
            failures.setdefault(time, Counter())[cause] += power * item.failures
    for time, own in failures.items():
        traced = {cause: many for cause, many in own.items() if cause and many}
        counts = target(time), float(successes[time]), float(own[None])
        yield Traced(*counts, traced) if traced else Counts(*counts)


def _of_exposure(target: Lasting, seen: Sequence[Seen], usual: float | None) -> Iterator[Test]:
    seen = [(item, power, cause if item.failed else None) for item, power, cause in seen]
    # Any time will do. This one leaves the reliability over it far from both 0 and 1.
    time = usual or sum(item.time for item, _, _ in seen) / (1 + sum(item.failed for item, _, _ in seen)) / 10
    yield (TracedHours if any(cause for _, _, cause in seen) else Hours)(target(time), seen)


def _of_lifetimes(target: Lasting, seen: Sequence[Seen], usual: float | None) -> Iterator[Test]:
    yield Ages(target(usual), seen)


_KINDS = {Trials: _of_trials, Exposure: _of_exposure, Lifetimes: _of_lifetimes}


def tests_of(layout: Layout, compiler: Compiler, subject: NameProfile, powers: Sequence[float]) -> list[Test]:
    """The tests of a system or mission in a profile. `powers` has the quality of each piece of its evidence."""

    def target(time: float | None) -> Target:
        return Target(layout, compiler, layout.stages(*subject, time))

    kinds: dict[type, list[Seen]] = {}
    for item, power, cause in zip(layout.evidence(*subject), powers, layout.causes(*subject), strict=True):
        if power and not item.empty:
            kinds.setdefault(type(item), []).append((item, power, cause))
    return [test for kind, seen in kinds.items() for test in _KINDS[kind](target, seen, layout.time(subject[1]))]
