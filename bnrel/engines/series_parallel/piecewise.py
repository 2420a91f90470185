"""Adaptive piecewise Chebyshev approximation of many log densities at once.

Each function has its own panels, with a polynomial of degree 15 on each. A panel of probability m is split until
the last two terms of its series are under ``tolerance ÷ √min(1, m · e^strain)``. The root keeps digits in the tails.
The *strain* is the log of the most by which tests higher up can raise the probability of any region.
See Trefethen, Approximation Theory and Approximation Practice (2013).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bnrel.engines.densities import Table
from bnrel.engines.panels import LOG_ZERO, NODES, ORDER, TO_CHEBYSHEV, WEIGHTS, Curves, divide, polynomial, rule
from bnrel.engines.quadrature.grids import Unresolved
from bnrel.model.checks import Array
from bnrel.model.distributions.scales import Quantity

#: Quantiles are kept at these shares of the farthest normal score.
SHARES = np.linspace(-1, 1, 41)
#: Tails are followed until they hold e to the minus this, after the strain.
_DEPTH = 34.0
_MOST_ROUNDS, _MOST_PANELS = 40, 300
_UNIT = np.array([-1.0, 1.0])
_FIRST_AND_LAST_TERMS = TO_CHEBYSHEV[:, [0, ORDER - 2, ORDER - 1]]

Hard = tuple[bool, bool]
#: Gives the values, at a row of points for each panel, of the function that owns that panel.
Batch = Callable[[Any, Array], Array]


def farthest(strain: Any) -> Any:
    """The normal score out to which a density is followed."""
    return np.sqrt(2 * (_DEPTH - 3 + strain))


def weight(log_mass: Array, strain: Any) -> Array:
    """The most probability that regions of this mass can come to hold."""
    return np.asarray(np.exp(np.minimum(log_mass + strain, 0)))


@dataclass(frozen=True)
class Piecewise:
    """A log density, or a message. The first and the last panel are the lines that continue it beyond its range."""

    all_edges: Array
    powers: Array
    #: Whether it stops for good at the low end, and at the high end.
    hard: Hard
    log_mass: Array
    misfit: Array
    #: The log of the integral that it was divided by.
    log_total: float
    quantiles: Array

    @property
    def edges(self) -> Array:
        return self.all_edges[1:-1]

    def __call__(self, x: Array) -> Array:
        edges = self.all_edges
        panel = edges[1:-1].searchsorted(x)
        low = edges[panel]
        return polynomial(self.powers[panel], np.clip(2 * (x - low) / (edges[panel + 1] - low) - 1, -1, 1))

    def error(self, strain: float) -> float:
        """The error in probability, after tests of this strain."""
        held = weight(self.log_mass, strain)
        return float(0.03 * self.misfit[1:-1] @ np.sqrt(held[1:-1]) + 3 * (held[0] + held[-1]))

    def table(self, kinks: Any = (), line: Quantity | None = None) -> Table:
        """The same density as the other engines hold one, for the x whose score under `line` is its variable."""
        slope, intercept = (line.slope, line.intercept) if line else (1.0, 0.0)
        kinks = np.array([y for y in kinks if self.edges[0] < y < self.edges[-1]])
        edges = self.all_edges[int(self.hard[0]) : len(self.all_edges) - self.hard[1]]
        edges, kinks = (np.unique((own - intercept) / slope) for own in (np.append(edges, kinks), kinks))
        hard = self.hard if slope > 0 else (self.hard[1], self.hard[0])
        return Table(edges, self(slope * rule(edges)[0] + intercept)[None, :], hard, list(kinks))


def at(quantiles: Array, shares: Array) -> Array:
    """Rows of quantiles, interpolated at other shares."""
    place = (shares + 1) / (SHARES[1] - SHARES[0])
    below = np.minimum(place.astype(int), len(SHARES) - 2)
    return np.asarray(quantiles[..., below] + (place - below) * np.diff(quantiles)[..., below])


def quantiles_of(x: Array, log_mass: Array, reach: Array) -> Array:
    """Rough quantiles at `SHARES` of each row's `reach`, from the masses of its points in rising order."""
    below, above = (np.logaddexp.accumulate(log_mass[:, ::side], axis=1)[:, ::side] for side in (1, -1))
    least = np.minimum(below, above)
    least += np.log1p(-0.5 * np.exp(np.minimum(log_mass - least, 0))) - below[:, -1:]
    scores = special.ndtri_exp(np.minimum(least, -0.7)) * np.where(below < above, 1, -1)
    # Points without mass lie beyond a hard end, and stand for all the scores beyond those of the others.
    held = log_mass > LOG_ZERO / 2
    least, most = (
        scores.min(1, where=held, initial=0, keepdims=True),
        scores.max(1, where=held, initial=0, keepdims=True),
    )
    scores = np.clip(scores, least - 1, most + 1)
    return np.array([np.interp(far * SHARES, own, place) for far, own, place in zip(reach, scores, x, strict=True)])


def _judged(values: Array, half: Array) -> tuple[Array, Array]:
    """Each panel's log mass, and its relative error from interpolating the log and from summing the density."""
    top = values.max(axis=1)
    values = values - top[:, None]
    density = np.exp(np.maximum(values, -300))
    series = np.abs(density @ _FIRST_AND_LAST_TERMS)
    unresolved = np.minimum((series[:, 1] + series[:, 2]) / series[:, 0], 1)
    misfit = np.abs(values @ _FIRST_AND_LAST_TERMS[:, 1:]).sum(axis=1) - 1e-14 * np.abs(top)
    return top + np.log(density @ WEIGHTS * half), np.clip(misfit, 0, 1) + 0.1 * unresolved**3


def approximate(
    function: Batch,
    edges: Sequence[Array],
    hard: Sequence[Hard],
    strains: Array,
    tolerance: float,
    base: Batch | None = None,
) -> list[Piecewise]:
    """Log densities, from first `edges` that span their ranges. With `base` they are messages to that density."""
    owner = np.repeat(np.arange(len(edges)), [len(own) - 1 for own in edges])
    low, high = np.concatenate([own[:-1] for own in edges]), np.concatenate([own[1:] for own in edges])
    wide = high - low > 1e-12 * np.abs(low)
    owner, low, high = owner[wide], low[wide], high[wide]
    if not (np.isfinite(high - low).all() and np.bincount(owner, minlength=len(edges)).all()):
        raise Unresolved
    values, (log_mass, misfit), new = np.empty((len(low), ORDER)), np.empty((2, len(low))), np.arange(len(low))
    for attempt in range(_MOST_ROUNDS):
        half = (high[new] - low[new]) / 2
        x = low[new, None] + half[:, None] * (1 + NODES)
        values[new] = own = np.fmax(function(owner[new], x), LOG_ZERO)
        log_mass[new], misfit[new] = _judged(own, half) if base is None else _as_message(own, base(owner[new], x), half)
        starts = owner.searchsorted(np.arange(len(edges)))
        totals = np.logaddexp.reduceat(log_mass, starts)
        held = weight(log_mass - totals[owner], strains[owner])
        excess = misfit * np.sqrt(held) / tolerance
        # What spills from a panel into a far wider neighbour would fall before that one's first point.
        ratio = (high - low)[1:] / (high - low)[:-1]
        for side, other, wider in ((np.s_[1:], np.s_[:-1], ratio > 30), (np.s_[:-1], np.s_[1:], ratio < 1 / 30)):
            excess[side][wider & (held[other] > 1e-9) & (owner[1:] == owner[:-1]) & (misfit[side] > 1e-4)] = np.inf
        pieces = 1 + ((excess > 1) * 1 + (excess > 3e3) * 2) * (high - low > 1e-11 * np.abs(low))
        if pieces.max() == 1 or np.bincount(owner, pieces).max() > _MOST_PANELS or attempt == _MOST_ROUNDS - 1:
            break
        parent, low, high = divide(low, high, pieces)
        owner, values, log_mass, misfit = owner[parent], values[parent], log_mass[parent], misfit[parent]
        new = np.flatnonzero(pieces[parent] > 1)
    if not np.all(np.abs(totals) < 1e15):
        raise Unresolved
    panels = low, high, np.maximum(values - totals[owner, None], LOG_ZERO), log_mass - totals[owner], misfit
    return _assembled(owner, starts, panels, np.array(hard), totals, farthest(strains), base is None)


def _as_message(values: Array, base: Array, half: Array) -> tuple[Array, Array]:
    """The same for a message, by the posterior that it makes."""
    log_mass, misfit = _judged(values + np.fmax(base, LOG_ZERO), half)
    own = _judged(values, half)[1]
    # A panel that no polynomial fits is replaced by a line through its top, which must still leave it negligible.
    ceiling = values.max(axis=1) + np.fmax(base, LOG_ZERO).max(axis=1) + np.log(2 * half)
    return np.where(own > 0.1, ceiling, log_mass), np.maximum(misfit, own * (own > 0.1))


def _assembled(
    owner: Any, starts: Any, panels: tuple[Array, ...], hard: Any, totals: Array, reach: Array, density: bool
) -> list[Piecewise]:
    """Lay the panels out in rows, with a line at each end."""
    low, high, values, log_mass, misfit = panels
    curves, counts, rows = Curves(_UNIT, values), np.bincount(owner), np.arange(len(starts))
    last, (end, slope) = starts + counts - 1, curves.ends
    end, slope = (np.column_stack([own[starts, 0], own[last, 1]]) for own in (end, slope))
    outer = (high - low)[np.column_stack([starts, last])]
    fall = np.maximum(-2 * slope / outer, 0)
    # A density's line goes on until it is negligible. A message's may be level, and goes on for as long as is asked.
    width = np.minimum(20 / (fall + 1e-300), 4 * outer) if density else 1e3 * (1 + outer)
    end = np.where(hard & density, LOG_ZERO, end)

    shape, place = (len(rows), counts.max() + 2), np.arange(len(owner)) - starts[owner] + 1
    tails = rows[:, None], np.column_stack([0 * counts, counts + 1])
    powers, masses, misfits = np.zeros((*shape, ORDER)), np.full(shape, LOG_ZERO), np.zeros(shape)
    powers[owner, place], masses[owner, place], misfits[owner, place] = curves.powers[:, 0], log_mass, misfit
    powers[*tails, 0], powers[*tails, 1] = end - fall * width / 2, fall * width / 2 * [1, -1]
    masses[tails] = end - np.log(np.maximum(fall, 1 / outer)) if density else LOG_ZERO
    edges = np.repeat((high[last] + width[:, 1])[:, None], shape[1] + 1, axis=1)
    edges[owner, place], edges[rows, counts + 1], edges[:, 0] = low, high[last], low[starts] - width[:, 0]

    quantiles = np.empty((len(rows), 0))
    if density:
        x, widths = rule(edges)
        logs = (powers @ np.vander(NODES, increasing=True).T).reshape(len(rows), -1) + np.log(widths + 1e-320)
        quantiles = quantiles_of(x, np.where(widths > 0, logs, LOG_ZERO), reach)
        ends = np.where(hard, np.column_stack([low[starts], high[last]]), [-np.inf, np.inf])
        quantiles = np.clip(quantiles, ends[:, :1], ends[:, 1:])
    return [
        Piecewise(edges[i, : n + 1], powers[i, :n], (a, b), masses[i, :n], misfits[i, :n], total, quantiles[i])
        for i, n, (a, b), total in zip(
            rows.tolist(), (counts + 2).tolist(), hard.tolist(), totals.tolist(), strict=True
        )
    ]


def each(functions: Sequence[Callable[[Array], Array]]) -> Batch:
    """A batch of functions that have nothing in common."""

    def batch(owner: Any, x: Array) -> Array:
        values, starts = np.empty(x.shape), [0, *np.flatnonzero(np.diff(owner)) + 1, len(x)]
        for start, stop in zip(starts, starts[1:], strict=False):
            values[start:stop] = functions[owner[start]](x[start:stop].ravel()).reshape(-1, ORDER)
        return values

    return batch
