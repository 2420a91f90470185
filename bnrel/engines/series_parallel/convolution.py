"""Sums of two independent positive variables, on the scale of their logs.

With u = log(e^a + e^b) and d = a − b, the parts are a = u + log σ(d) and b = u + log σ(−d), where σ is the
logistic function, and the Jacobian is 1. So

    the density of the sum is      p(u) = ∫ p₁(u + log σ(d)) · p₂(u + log σ(−d)) dd,
    the message to a part is       m₁(a) = ∫ m(a − log σ(d)) · p₂(a − d) dd.

The line of d is cut wherever either factor changes panel, so that each interval holds two polynomials, whatever
their kinks, modes and widths. Adaptive Gauss-Legendre quadrature sums the intervals.

`sign` is −1 where the functions are held on the mirrored scale, as they are in a series.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from bnrel.engines.panels import LOG_ZERO, NODES, ORDER, WEIGHTS, divide
from bnrel.engines.quadrature.messages import nearby
from bnrel.engines.series_parallel.piecewise import Batch, Piecewise, at
from bnrel.model.checks import Array

#: From the values at the nodes to the integral, and to the last two terms of the Legendre series.
_SUMS = np.vstack([WEIGHTS, legendre.legvander(NODES, ORDER - 1).T[-2:] * WEIGHTS * ORDER])
#: log σ(d) is not smooth enough across these.
_BENDS = np.array([-5.0, 5.0])
_TOLERANCE, _MOST_ROUNDS, _ROWS = 1e-4, 12, 512
#: The terms of a polynomial beyond these first few are small, and single precision sums them twice as fast.
_LEADING = 3
#: Intervals that cannot come within e to the minus this of the largest are left out.
_NEGLIGIBLE = 18.0
#: A sum's first edges, as shares of the farthest normal score. Its upper side is the steep one.
_CUTS = np.array([-1, -0.3, 0.1, 0.5, 1])
#: A part whose log is below this adds nothing to a sum, so its message is level there.
_NOTHING = -1e6
_ANGLES = np.linspace(0, np.pi / 2, 7)


class _Stack:
    """Several functions on the unmirrored scale, in arrays."""

    def __init__(self, functions: Sequence[Piecewise], sign: int) -> None:
        self.counts = np.array([len(own.powers) for own in functions])
        self.starts = np.cumsum(self.counts) - self.counts
        self.edges = np.full((len(functions), self.counts.max() + 1), np.inf)
        for row, own in zip(self.edges, functions, strict=True):
            row[: len(own.all_edges)] = sign * own.all_edges[::sign]
        powers = np.concatenate([own.powers[::sign] for own in functions]) * sign ** np.arange(ORDER)
        held = np.isfinite(self.edges[:, 1:])
        low, high = self.edges[:, :-1][held], self.edges[:, 1:][held]
        self.leading = np.vstack([powers.T[:_LEADING], (high + low) / 2, 2 / (high - low)])
        self.small = np.ascontiguousarray(powers.T[_LEADING:], np.float32)
        self.tops = (powers @ np.vander(np.linspace(-1, 1, 9), ORDER, increasing=True).T).max(axis=1)

    def values(self, panel: Any, x: Array) -> Array:
        """At a column of points in each of these panels. It overwrites `x`."""
        leading = self.leading.take(panel, axis=1)
        x -= leading[_LEADING]
        x *= leading[_LEADING + 1]
        total: Any = 0.0
        for terms, u in ((self.small.take(panel, axis=1), x.astype(np.float32)), (leading[:_LEADING], x)):
            total = total * u + terms[-1] if u is x else np.repeat(terms[-1:], len(x), axis=0)
            for term in terms[-2::-1]:
                total *= u
                total += term
        return np.asarray(total)


class _Intervals(NamedTuple):
    """Stretches of d, each with its row and with one panel of either factor."""

    row: Any
    first: Any
    second: Any
    low: Array
    high: Array

    def take(self, index: Any) -> "_Intervals":
        return _Intervals(*(own[index] for own in self))

    def points(self) -> Array:
        return np.asarray(self.low + (self.high - self.low) * ((1 + NODES[:, None]) / 2))


def _log_sigmoid(d: Array) -> Array:
    soft = np.abs(d)
    np.minimum(soft, 50, out=soft)
    np.log1p(np.exp(np.negative(soft, out=soft), out=soft), out=soft)
    return np.asarray(np.subtract(np.minimum(d, 0), soft, out=soft))


def _logit_of_log(log_share: Array) -> Array:
    """The d at which log σ(d) has this value; infinite if it never does."""
    return np.where(log_share < 0, log_share - np.log(-np.expm1(log_share)), np.inf)


class _Integral:
    """One of the two integrals, for pairs of functions. Going `down`, the first of each pair is a message."""

    def __init__(self, first: Sequence[Piecewise], second: Sequence[Piecewise], sign: int, down: bool) -> None:
        self.first, self.second, self.sign, self.down = _Stack(first, sign), _Stack(second, sign), sign, down

    def _intervals(self, pair: Any, x: Array) -> _Intervals:
        one, other = self.first.edges[pair] - x[:, None], self.second.edges[pair] - x[:, None]
        cuts = (_logit_of_log(-one), -other) if self.down else (_logit_of_log(one), -_logit_of_log(other))
        places = np.hstack([*cuts, np.broadcast_to(_BENDS, (len(x), len(_BENDS)))])
        order, sizes = places.argsort(axis=1), (one.shape[1], other.shape[1])
        places.sort(axis=1)
        passed = np.cumsum(order < sizes[0], axis=1)[:, :-1]
        first = sizes[0] - 1 - passed if self.down else passed - 1
        second = sizes[1] - 1 + passed - np.cumsum(order < sum(sizes), axis=1)[:, :-1]
        width = np.diff(places, axis=1)
        held = (width > 0) & (width < np.inf) & (np.minimum(first, second) >= 0)
        held &= (first < self.first.counts[pair, None]) & (second < self.second.counts[pair, None])
        row = np.nonzero(held)[0]
        first, second = first[held] + self.first.starts[pair][row], second[held] + self.second.starts[pair][row]
        return _Intervals(row, first, second, places[:, :-1][held], places[:, 1:][held])

    def _logs(self, own: _Intervals, x: Array, d: Array) -> Array:
        one, x = _log_sigmoid(d), x[own.row]
        if self.down:
            one, other = np.subtract(x, one, out=one), x - d
        else:
            # In this order, a huge d leaves no rounding error in the larger part.
            other = one - d
            one += x
            other += x
        total = self.first.values(own.first, one)
        total += self.second.values(own.second, other)
        return total

    def resolve(self, pair: Any, x: Array, keep: Callable[[_Intervals, Array, Array], None] | None = None) -> Array:
        """The log of the integral at each `x`. `keep` is given the final intervals, their logs and their masses."""
        own, done, scale = self._intervals(pair, x), np.zeros(len(x)), np.full(len(x), LOG_ZERO)
        # The panels' tops put a ceiling on each interval. The low ones wait until the row's scale is known.
        ceiling = self.first.tops[own.first] + self.second.tops[own.second] + np.log(own.high - own.low)
        highest = scale.copy()
        np.maximum.at(highest, own.row, ceiling)
        waiting, every = ceiling < highest[own.row] - _NEGLIGIBLE - 6, own
        own = own.take(~waiting)
        for attempt in range(_MOST_ROUNDS):
            logs = self._logs(own, x, own.points())
            top = np.fmax(logs.max(axis=0), LOG_ZERO)
            logs -= top
            sums = np.abs(_SUMS @ np.exp(np.fmax(logs, -100, out=logs)))
            log_mass, old = top + np.log(sums[0] * (own.high - own.low) / 2), scale.copy()
            np.maximum.at(scale, own.row, log_mass)
            done *= np.exp(old - scale)
            mass = np.exp(log_mass - scale[own.row])
            share = mass / (done + np.bincount(own.row, mass, len(x)))[own.row]
            # Gauss's rule is right to twice the degree of the series, which about squares the error.
            excess = share * np.minimum((sums[1] + sums[2]) / sums[0], 1) ** 2 / _TOLERANCE
            poor = (excess > 1) & (top > -1e15) & (attempt < _MOST_ROUNDS - 1)
            done += np.bincount(own.row, mass * ~poor, len(x))
            if keep:
                keep(own.take(~poor), logs[:, ~poor], log_mass[~poor])
            late = np.flatnonzero(waiting & (ceiling > scale[every.row] - _NEGLIGIBLE))
            if not (len(poor := np.flatnonzero(poor)) or len(late)):
                break
            parent, low, high = divide(own.low[poor], own.high[poor], 2 + 2 * (excess[poor] > 3e3))
            own, waiting[late] = own.take(poor[parent])._replace(low=low, high=high), False
            own = _Intervals(*map(np.concatenate, zip(own, every.take(late), strict=True)))
        return np.asarray(scale + np.log(done))

    def __call__(self, owner: Any, x: Array) -> Array:
        # Freeing one large block stops glibc from handing each batch's memory back, and faulting it in again.
        np.empty(2**20)
        pair, flat = np.repeat(owner, x.shape[1]), self.sign * x.ravel()
        flat = np.maximum(flat, _NOTHING) if self.down else flat
        step = -(-len(flat) // -(-len(flat) // _ROWS))
        parts = [self.resolve(pair[i : i + step], flat[i : i + step]) for i in range(0, len(flat), step)]
        return np.concatenate(parts).reshape(x.shape)


def sums(first: Sequence[Piecewise], second: Sequence[Piecewise], sign: int) -> tuple[Batch, list[Array]]:
    """The log density of the sum of each pair, and first edges for it.

    A quantile at the normal score z is taken as the extreme of the sum on a circle of radius z in the parts' scores.
    """
    one, other = (
        at(sign * np.array([own.quantiles[::sign] for own in side]), _CUTS[:, None] * turn(_ANGLES))
        for side, turn in ((first, np.cos), (second, np.sin))
    )
    both = np.logaddexp(one, other)
    edges = np.where(_CUTS < 0, both.min(axis=-1), both.max(axis=-1))
    return _Integral(first, second, sign, False), list(np.sort(sign * edges, axis=1))


def message(above: Piecewise, sibling: Piecewise, sign: int) -> Batch:
    """The log of the message to one part, from the message to the sum and the density of the other part."""
    return _Integral([above], [sibling], sign, True)


#: The cell of each node runs between the running sums of the weights. These give the slope of the logs at the nodes.
_CELLS = np.cumsum([0, *WEIGHTS]) / 2
_SLOPES = np.gradient(np.eye(ORDER), (1 + NODES) / 2, axis=0, edge_order=2)


def split(first: Piecewise, second: Piecewise, sign: int, y: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draws of both parts, given draws `y` of their sum.

    The difference d is drawn from the integrand at a nearby sum: one that is rounded, at random, to a step far
    finer than anything in the parts. That lets many draws share one integral.
    """
    rate = sum(float(np.exp(own.log_mass[1:-1]) @ (2 / np.diff(own.edges)) ** 2) for own in (first, second))
    u = sign * y
    anchors, which = np.unique(nearby(u, min(rate**-0.5, float(u.std())), rng), return_inverse=True)
    integral, d = _Integral([first], [second], sign, False), np.empty(len(u))
    for start in range(0, len(anchors), _ROWS):
        chosen = np.flatnonzero((which >= start) & (which < start + _ROWS))
        d[chosen] = _differences(integral, anchors[start : start + _ROWS], which[chosen] - start, rng)
    parts = sign * (u + _log_sigmoid(d)), sign * (u + _log_sigmoid(-d))
    return _within(parts[0], first), _within(parts[1], second)


def _within(x: Array, density: Piecewise) -> Array:
    """Draws that rounding has carried past a hard end, mirrored back."""
    low, high = np.where(density.hard, density.edges[[0, -1]], density.all_edges[[0, -1]])
    return np.asarray(np.clip(np.where(x < low, 2 * low - x, np.where(x > high, 2 * high - x, x)), low, high))


def _differences(integral: _Integral, anchors: Array, which: Any, rng: np.random.Generator) -> Array:
    kept: list[tuple[Array, ...]] = []
    totals = integral.resolve(
        np.zeros(len(anchors), int),
        anchors,
        lambda own, logs, mass: kept.append((own.row, own.low, own.high, logs, mass)),
    )
    row, low, high, logs, log_mass = (np.concatenate(own, axis=-1) for own in zip(*kept, strict=True))
    order = np.argsort(row, kind="stable")
    cells = np.exp(logs.T[order]) * WEIGHTS
    cells *= (np.exp(log_mass - totals[row.astype(int)])[order] / cells.sum(axis=1))[:, None]
    running, starts = np.cumsum(cells), row[order].searchsorted(np.arange(len(anchors) + 1)) * ORDER
    before = np.append(0, running)[starts]
    level = before[which] + rng.random(len(which)) * np.diff(before)[which]
    interval, node = np.divmod(np.minimum(running.searchsorted(level), len(running) - 1), ORDER)
    interval, v = order[interval], rng.random(len(which))
    lean = np.clip((_SLOPES @ logs)[node, interval] * WEIGHTS[node] / 4, -1, 1)
    place = _CELLS[node] + WEIGHTS[node] / 2 * (v + lean * v * (1 - v))
    return np.asarray(low[interval] + (high - low)[interval] * place)
