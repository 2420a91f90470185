"""Each kind of evidence in words. A new kind needs one entry in `_KINDS`."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from bnrel.model.distributions.base import Distribution
from bnrel.model.evidence import Evidence, Exposure, Lifetimes, Measurements, Trials
from bnrel.model.graph.layout import Layout
from bnrel.views.text.figures import counted, given
from bnrel.views.text.words.quantities import (
    conditions_words,
    lasting_words,
    parameter_words,
    share,
    stated,
    uncertain_share,
)


def _span(values: Sequence[float], digits: int = 12) -> str:
    low, high = min(values), max(values)
    return f"{low:.{digits}g}" + f" to {high:.{digits}g}" * (low != high)


def _failures(items: Sequence[Trials | Exposure], noun: bool) -> str:
    """The number of failures, or the range that it is known to lie in."""
    fewest, most = (sum(item.failure_range[end] for item in items) for end in (0, 1))
    start = f"{given(fewest)} to " * (fewest < most)
    return start + (counted(most, "failure") + "s" * (fewest < most == 1) if noun else f"{given(most)} failed")


def _trials(items: Sequence[Trials], unit: str | None, full: bool) -> str:
    time = items[0].time
    each = "" if time is None else f" of {lasting_words(f'{time:.12g}' if full else time, unit)}{' each' * full}"
    return f"{counted(sum(item.n for item in items), 'trial')}{each}, {_failures(items, full)}"


def _exposure(items: Sequence[Exposure], unit: str | None, full: bool) -> str:
    time = math.fsum(item.time for item in items)
    total = (
        f"a total time of {lasting_words(f'{time:.12g}', unit, '')}" if full else lasting_words(f"{time:,.10g}", unit)
    )
    return f"{_failures(items, True)} in {total}"


def _lifetimes(items: Sequence[Lifetimes], unit: str | None, full: bool) -> str:
    n, failed = sum(item.n for item in items), sum(item.failed for item in items)
    entries = [pair for item in items for pair in item.entered]
    late = f", {given(sum(many for _, many in entries))} not new at entry" if entries else ""
    if not full:
        return f"{counted(n, 'life', 'lives')}, {given(failed)} failed{late}"
    late += f" (ages {lasting_words(_span([age for age, _ in entries]), unit, '')})" if entries else ""
    between = [pair for item in items for pair in item.between]
    ages = [age for item in items for age, _ in (*item.failures, *item.survivors)] + [by for (_, by), _ in between]
    within = f" ({sum(many for _, many in between):,} within intervals)" * bool(between)
    return (
        f"{counted(failed, 'failure')}{within} and {counted(n - failed, 'survivor')}, "
        f"at ages {lasting_words(_span(ages), unit, '')}{late}"
    )


def _measurements(items: Sequence[Measurements], unit: str | None, full: bool) -> str:
    values = [value for item in items for value in item.values]
    return f"{counted(len(values), 'measurement')}, {_span(values, 12 if full else 6)}"


def _of_trials(item: Trials, timed: bool) -> Iterator[str]:
    if item.time is None and timed:
        yield "A trial with no stated length lasted the full time of its profile."


def _of_exposure(item: Exposure, timed: bool) -> Iterator[str]:
    if item.fiducial:
        yield (
            "The test enters by the fiducial convention, which counts one failure fewer than the usual likelihood "
            "and so gives a higher bound."
        )


def _of_lifetimes(item: Lifetimes, timed: bool) -> Iterator[str]:
    if item.n > item.failed:
        yield "Units that left the test unfailed were not taken off because they were about to fail."
    if item.entered:
        yield (
            "Some units were not new when their records began. Their lives count only from then on, since any that "
            "had failed before would not have been recorded."
        )


class _Kind(NamedTuple):
    """Like pieces added up, briefly or in full; and what one piece takes for granted."""

    told: Callable[[Any, str | None, bool], str]
    assumed: Callable[[Any, bool], Iterator[str]] = lambda item, timed: iter(())


_KINDS = {
    Trials: _Kind(_trials, _of_trials),
    Exposure: _Kind(_exposure, _of_exposure),
    Lifetimes: _Kind(_lifetimes, _of_lifetimes),
    Measurements: _Kind(_measurements),
}


def _merged(evidence: Sequence[Evidence]) -> list[list[Evidence]]:
    """The pieces that can be told as one."""
    groups: dict[object, list[Evidence]] = {}
    for item in evidence:
        time = item.length(None)
        groups.setdefault((type(item), time, repr(item.quality)), []).append(item)
    return list(groups.values())


def _told(items: Sequence[Evidence], unit: str | None, full: bool = False) -> str:
    words, quality = _KINDS[type(items[0])].told(items, unit, full), items[0].quality
    return words if quality == 1 else f"{words}, quality {parameter_words(quality)}"


def piece_words(item: Evidence, unit: str | None = None) -> str:
    """One piece of evidence in enough detail to check it against its log."""
    return _told([item], unit, True)


def evidence_words(evidence: Sequence[Evidence], unit: str | None = None) -> str:
    """What was observed, with like pieces added up."""
    groups, more = _merged(evidence), ""
    if len(groups) > 3:
        groups = _merged([replace(item, time=None) if isinstance(item, Trials) else item for item in evidence])
        more = ", of various lengths"
    if len(groups) > 3:
        return f"{counted(len(evidence), 'data set')} of various qualities"
    return "; ".join(_told(items, unit) for items in groups) + more or "none"


def data_lines(layout: Layout, name: str, profile: str | None, most: int = 6) -> list[str]:
    """All the data on a name in a profile: a line for each cause and each of its conditions, if those are few."""
    levels, unit = layout.levels(name, profile), layout.time_unit
    places: dict[str, list[str | None]] = {"": [profile]}
    if len(levels) <= most:
        places |= {f"at {conditions_words(level.conditions)}: ": [level] for level in levels}
    else:
        names = dict.fromkeys(condition for level in levels for condition in level.conditions)
        spans = (f"{own} = {_span([layout.conditions(level)[own] for level in levels], 6)}" for own in names)
        places[f"at {len(levels):,} levels, {', '.join(spans)}: "] = list(levels)
    lines = []
    for start, where in places.items():
        by_cause: dict[str | None, list[Evidence]] = {}
        for at in where:
            for item, cause in zip(layout.evidence(name, at), layout.causes(name, at), strict=True):
                by_cause.setdefault(cause if item.failed else None, []).append(item)
        if len(by_cause) > most:
            traced = sum(item.failed for cause, own in by_cause.items() if cause for item in own)
            every = evidence_words([item for own in by_cause.values() for item in own], unit)
            lines.append(f"{start}{every}, {traced:,} traced to {sum(map(bool, by_cause))} parts")
        else:
            lines += [start + evidence_words(own, unit) + f", traced to {c}" * bool(c) for c, own in by_cause.items()]
    return lines


def data_words(layout: Layout, name: str, profile: str | None, most: int = 6) -> str:
    """The same on one line."""
    return "; ".join(data_lines(layout, name, profile, most)) or "none"


def evidence_sentences(item: Evidence, timed: bool) -> Iterator[str]:
    """What is taken for granted of one piece of evidence. Its subject is `timed` if a profile gives it a time."""
    if isinstance(item.quality, Distribution):
        yield (
            f"Some data count only in part. Their weight is believed to be {uncertain_share(item.quality)}. "
            "The answers are averaged over it."
        )
    elif item.quality != 1:
        yield (
            f"Data of quality {stated(item.quality)} count at {share(item.quality)} of their weight, "
            "failures and successes alike."
        )
    if item.ranged:
        yield (
            "A count of failures is known only as a range. The data say no more than that it lay in that range, "
            "whatever made it uncertain. The classical bounds take its worst end."
        )
    yield from _KINDS[type(item)].assumed(item, timed)
