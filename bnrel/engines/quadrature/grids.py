"""Adaptive panels for one density: the first guess, and what to split or add until it is resolved.

A panel's error is its probability times the last terms of its Chebyshev series (h-refinement with an a posteriori
error estimate). A tail's is the mass under the line that continues it.
"""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from bnrel.engines.densities import Table
from bnrel.engines.panels import ORDER, TO_CHEBYSHEV, rule
from bnrel.errors import BnrelError
from bnrel.model.checks import Array

Ends = tuple[float, float]
OPEN: Ends = (-math.inf, math.inf)

_STEPS = (-20, -9, -4, 0, 4, 9, 20)
MOST_ROUNDS, MOST_PANELS = 80, 400
#: Tails are followed until they hold this share of the tolerance.
_TAIL = 1e-4
#: A posterior that is passed on to a child must also be resolved when raised to this power.
_TEMPER = 0.12


class Unresolved(BnrelError):
    """Quadrature cannot reach its tolerance here. The planner then samples the piece; elsewhere the user is told."""

    def __str__(self) -> str:
        return (
            "A distribution here is too narrow, too wide or too ragged to integrate. Look for a prior with extreme "
            "parameters, and give a value that is all but certain as a plain number."
        )


def first_edges(guesses: Iterable[tuple[float, float]], ends: Ends = OPEN, kinks: Sequence[float] = ()) -> Array:
    """Panels around each (centre, scale), within `ends` and with an edge at every kink."""
    low, high = ends
    wanted = [(x, 0.0) for x in (*kinks, low, high) if math.isfinite(x)]
    for centre, scale in sorted(guesses, key=lambda guess: guess[1]):
        middle = min(max(centre, low), high)
        points = [(middle + scale * step, scale * max(1.5, abs(step) / 4)) for step in _STEPS]
        wanted += [(x, room) for x, room in points if low < x < high]
    edges: list[float] = []
    for x, room in wanted:
        if all(abs(x - edge) > max(room, 1e-13 * abs(x)) for edge in edges):
            edges.append(x)
    if len(edges) < 2:
        raise Unresolved
    return np.sort(edges)


def _errors(table: Table, density: Array, noise: float) -> Array:
    """For each row and panel, the error in probability from interpolating the log and from summing the density."""
    series = density @ TO_CHEBYSHEV[:, [0, ORDER - 2, ORDER - 1]]
    unresolved = np.minimum(np.abs(series[..., 1:]).sum(axis=-1) / (series[..., 0] + 1e-300), 1)
    misfit = np.clip(table.curves.misfit - noise, 0, 1)
    return np.asarray(2 * series[..., 0] * table.curves.half * (misfit + 0.3 * unresolved**3))


def _further(table: Table, weights: Array, power: float, allowed: float) -> tuple[list[float], float]:
    """New edges beyond the ends whose tails hold too much, and how much the tails hold."""
    edges, (value, slope) = table.edges, table.curves.ends
    log_mass = power * (value - table._log_total[:, None] - np.log(np.maximum(-slope, 1e-300)))
    beyond = weights[:, None] * np.exp(np.minimum(log_mass, 0)) * ~np.array(table.curves.hard)
    added: list[float] = []
    for side, sign in ((0, -1), (-1, 1)):
        if beyond[:, side].sum() > allowed:
            row = beyond[:, side].argmax()
            fall = -slope[row, side] * power
            need = (math.log(beyond[:, side].sum() / allowed) + 5) / fall if fall > 0 else math.inf
            width = min(4 * table.curves.half[side], need)
            for reach in (1, 3, 7):
                added.append(edges[side] + sign * width * reach)
                if width * reach >= need:
                    break
    return added, float(beyond.sum())


def refine(table: Table, weights: Array, tolerance: float, noise: float, deep: bool = False) -> tuple[Array, float]:
    """Better edges for a table whose rows have `weights` (its own, if they will do), and its present error.

    Panels are only ever split or added, so the process cannot cycle. `noise` is the rounding error of the logs.
    """
    edges, half = table.edges, table.curves.half
    errors = weights @ _errors(table, table.density, noise)
    added, beyond = _further(table, weights, 1.0, tolerance * _TAIL)
    excess = errors / tolerance
    if deep:
        excess = np.maximum(excess, weights @ (table.mass**_TEMPER * np.clip(table.curves.misfit - noise, 0, 1)) / 1e-6)
        added = _further(table, weights, _TEMPER, tolerance * _TAIL)[0] or added
    # A peak just inside a panel far wider than its neighbour would fall before that panel's first point.
    holds = np.where(weights @ table.mass > tolerance, half, np.inf)
    lopsided = half > 20 * np.minimum(np.append(holds[1:], np.inf), np.append(np.inf, holds[:-1]))
    for panel in np.flatnonzero(((excess > 1) | lopsided) & (half > 1e-12 * np.abs(table.curves.middle))):
        cuts = (0.5, 1.0, 1.5) if excess[panel] > 3e4 or lopsided[panel] else (1.0,)
        added += [edges[panel] + half[panel] * cut for cut in cuts]
    return (np.unique([*edges, *added]) if added else edges), float(errors.sum() + beyond)


def tabulate(
    log_density: Callable[[Array], Array],
    edges: Array,
    ends: Ends = OPEN,
    kinks: Sequence[float] = (),
    deep: bool = True,
) -> tuple[Table, float]:
    """A density of one variable as a table, which if `deep` reaches far into its tails, and the log of its integral."""
    for _ in range(MOST_ROUNDS):
        values = np.atleast_2d(log_density(rule(edges)[0]))
        table = Table(edges, values, (edges[0] <= ends[0], edges[-1] >= ends[1]), kinks)
        better, error = refine(table, np.ones(1), 1e-9, 2e-15 * abs(values.max()), deep)
        if better is edges or (len(better) > MOST_PANELS and error < 1e-6):
            return table, float(values.max() + table._log_total[0])
        if len(better) > MOST_PANELS:
            break
        edges = better
    raise Unresolved
