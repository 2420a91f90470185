"""Adding up the entries of a log, so that any number of them makes few pieces of evidence."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from bnrel.files.logs.body import Body
from bnrel.files.logs.cells.table import text_of
from bnrel.files.logs.cells.vocabulary import hints
from bnrel.files.logs.entries import Entry
from bnrel.files.logs.repeats import grouped
from bnrel.files.reading import brief
from bnrel.inference.doubts.misfits import odd_batch
from bnrel.model.evidence import Evidence, Exposure, Lifetimes, Measurements, Trials

#: With more lengths of trial than this, the trials of a device are kept as the lifetimes that they amount to.
_MANY_LENGTHS = 50


def add_up(entries: list[Entry]) -> Iterator[Evidence]:
    """Entries of one owner and one cause, in as few pieces as keep their likelihood. A range stays by itself."""
    target, quality = entries[0].owner.target, entries[0].owner.quality
    kinds: dict[type, list[Entry]] = {Trials: [], Exposure: [], Lifetimes: [], Measurements: []}
    for entry in entries:
        if entry.fewest is None:
            kinds[entry.kind].append(entry)
        elif entry.kind is Trials:
            yield Trials(entry.n, failures=(entry.fewest, entry.failures), time=entry.time, quality=quality)
        else:
            yield Exposure(entry.running, failures=(entry.fewest, entry.failures), quality=quality)
    lengths: dict[float | None, list[Entry]] = {}
    for entry in kinds[Trials]:
        lengths.setdefault(entry.time, []).append(entry)
    for time, rows in lengths.items():
        if time and Lifetimes in target.accepts and len(lengths) > _MANY_LENGTHS:
            kinds[Lifetimes] += [entry._replace(after=0.0) for entry in rows]
        elif n := sum(entry.n for entry in rows):
            yield Trials(n, failures=sum(entry.failures for entry in rows), time=time, quality=quality)
    failures = sum(entry.failures for entry in kinds[Exposure])
    if (total := math.fsum(entry.running for entry in kinds[Exposure])) or failures:
        yield Exposure(total, failures=failures, quality=quality)
    if any(entry.n for entry in kinds[Lifetimes]):
        yield _lifetimes(kinds[Lifetimes], quality)
    if values := [entry.value for entry in kinds[Measurements] for _ in range(entry.n)]:
        yield Measurements(values, quality=quality)


def _lifetimes(entries: list[Entry], quality: float) -> Lifetimes:
    failures, survivors, entered = Counter[float](), Counter[float](), Counter[float]()
    between = Counter[tuple[float, float]]()
    for entry in entries:
        age = entry.time or 0.0
        if entry.failures and entry.after is None:
            failures[age] += entry.failures
        elif entry.failures:
            between[entry.after or 0.0, age] += entry.failures
        if entry.n > entry.failures:
            survivors[age] += entry.n - entry.failures
        if entry.entered:
            entered[entry.entered] += entry.n
    return Lifetimes(failures=failures, survivors=survivors, between=between, entered=entered, quality=quality)


def unlike_batches(body: Body, entries: list[Entry], labels: list[int]) -> Iterator[tuple[str, str]]:
    """Each name with a row, or a batch of the columns `labels`, that differs from its others; and the doubt."""
    alike: dict[object, list[Entry]] = {}
    for entry in entries:
        constant = entry.kind is Lifetimes and entry.owner.target.kind == "Exponential" and entry.after is None
        if (entry.kind in (Trials, Exposure) or constant) and entry.fewest is None and entry.owner.quality == 1:
            alike.setdefault((entry.owner, entry.kind, entry.time if entry.kind is Trials else None), []).append(entry)
    for rows in alike.values():
        name, counted = rows[0].owner.target.name, body.header.roles.keys() & {"failures", "successes"}
        for index in [None] * bool(counted and rows[0].kind is not Lifetimes) + labels:
            batches = [[entry] for entry in rows] if index is None else grouped(rows, index)
            if index is not None and not _are_batches(body, batches, rows, index):
                continue
            sizes, failures = np.array([_sums(batch) for batch in batches]).T
            if sizes.any() and (odd := odd_batch(sizes, failures)) is not None:
                if len(batches) == 2:  # Each differs from the other, so name the worse.
                    odd = int(failures[1] * sizes[0] > failures[0] * sizes[1])
                row = batches[odd][0].row
                what = f"Row {row.number}"
                if index is not None:
                    what = f"The batch {brief(text_of(row.cells[index]))} under {body.header.title(index)!r}"
                doubt = (
                    f"{what} differs from the other tests of {name!r} by more than chance allows, yet they are added "
                    "up as alike. If the design or the conditions changed, make it a device or a profile of its own."
                )
                yield name, doubt
                break


def _sums(batch: Iterable[Entry]) -> tuple[float, float]:
    """How much testing, and how many failures."""
    size = failures = 0.0
    for entry in batch:
        size += entry.n if entry.kind is Trials else entry.n * entry.running
        failures += entry.failures
    return size, failures


def _are_batches(body: Body, batches: list[list[Entry]], rows: list[Entry], index: int) -> bool:
    """Whether a column sorts all these rows into batches. A remark or a failure mode only follows the outcome."""
    if not 1 < len(batches) < len(rows) or sum(map(len, batches)) < len(rows):
        return False
    if hints(body.header.title(index)) & {"batch", "design", "period"}:
        return True
    return index != body.header.roles.get("cause") and all(any(e.failures < e.n for e in own) for own in batches)
