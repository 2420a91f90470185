"""Where failures stand on a probability plot, under right censoring, inspection and late entry.

With exact ages, the share surviving the i-th failure is a product-limit estimate over the numbers at risk r:
(r₁ + 0.7) ÷ (r₁ + 0.4) × Π (r − 0.3) ÷ (r + 0.7). For complete data that is Benard's median rank. With failures
between inspections it is Turnbull's (1976) estimate, found by self-consistency. A unit is at risk only after its entry.
Over ages at which no unit was watched the data say nothing, so the fitted model's survival stands in there.
"""

from collections.abc import Callable, Sequence

import numpy as np

from bnrel.model.checks import Array
from bnrel.model.evidence import Lifetimes

_MOST_STEPS, _SETTLED = 5000, 1e-9


def _columns(pairs: Sequence[tuple[object, ...]], width: int = 2) -> Array:
    return np.array(pairs, dtype=float).reshape(-1, width).T


def _from(tally: Array, places: Array) -> Array:
    """How many units, of a row of ages and a row of counts, are at or beyond each place."""
    ages, counts = tally[:, np.argsort(tally[0])]
    return np.asarray(np.append(np.cumsum(counts[::-1])[::-1], 0.0)[np.searchsorted(ages, places)])


def _spread(places: Array, exact: Array, watched: Array, after: Array, by: Array, counts: Array) -> Array:
    """Turnbull's hazards at `places`. `watched` is the number at risk there, less those that failed in an interval."""
    first, last = np.searchsorted(places, after, "right"), np.searchsorted(places, by, "right")
    hazards = np.full(len(places), 1 / (len(places) + 1))
    for _ in range(_MOST_STEPS):
        # Capped, so that units that enter after all others have failed still have somewhere to fail.
        alive = np.append(1.0, np.cumprod(1 - np.minimum(hazards, 1 - 1e-6)))
        pull = counts / np.maximum(alive[first] - alive[last], 1e-300)
        pulls = np.bincount(first, pull, len(alive)) - np.bincount(last, pull, len(alive))
        shared = np.maximum(np.cumsum(pulls)[:-1], 0) * -np.diff(alive)
        before, hazards = hazards, (exact + shared) / np.maximum(watched + np.cumsum(shared[::-1])[::-1], 1e-300)
        if np.abs(hazards - before).max() < _SETTLED:
            break
    return np.asarray(np.minimum(hazards, 1.0))


def positions(data: Sequence[Lifetimes], surviving: Callable[[float], float]) -> tuple[Array, Array]:
    """Ages, and the share of units that have failed by each. `surviving` gives the fitted reliability at an age."""
    failed, survived, entered = (
        _columns([pair for item in data for pair in getattr(item, name)])
        for name in ("failures", "survivors", "entered")
    )
    after, by, counts = _columns([(*span, many) for item in data for span, many in item.between], 3)
    places = np.unique([*failed[0], *by])
    exact = np.bincount(np.searchsorted(places, failed[0]), failed[1], len(places)).astype(float)
    watched = _from(failed, places) + _from(survived, places) - _from(entered, places)
    if len(by):
        hazards = _spread(places, exact, watched, after, by, counts)
        alive = np.cumprod(1 - hazards)
        # At an exact failure the estimate steps, and the point stands halfway up the step.
        alive = np.where(exact > 0, (alive + np.append(1.0, alive[:-1])) / 2, alive)
        kept = (hazards > 1e-4) & (alive > 1e-5)
        ages, alive = places[kept], alive[kept]
    else:
        ties = exact.astype(int)
        ages = np.repeat(places, ties)
        at_risk = np.repeat(watched + np.cumsum(ties) - ties, ties) - np.arange(len(ages))
        alive = (at_risk[:1] + 0.7) / (at_risk[:1] + 0.4) * np.cumprod((at_risk - 0.3) / (at_risk + 0.7))
    left = np.hstack([failed, survived, [by, counts]])
    entries = np.unique(entered[0])
    for entry in entries[_from(left, entries) == _from(entered, entries)]:
        since = left[0][left[0] < entry].max(initial=0.0)
        alive = np.where(ages > entry, alive * surviving(entry) / (surviving(since) if since else 1.0), alive)
    return ages, 1 - alive
