"""Many children of one variable, integrated together as matrix products.

A member with likelihood L sends its parent m(c) = ∫ L(y) · Normal(y; c + mean, sd) dy. On one grid of y for all the
members, the trapezoid rule makes that a product of two positive matrices, and for such smooth integrands its error
falls faster than any power of the step (Trefethen and Weideman 2014, The exponentially convergent trapezoidal rule).
For an sd too small for the grid, log m is interpolated in sd², between 0 and a few that are large enough.

A member's posterior is L(y) times its leave-one-out prediction, ∫ p(c) ÷ m(c) · Normal(y; c + mean, sd) dc, where p is
the parent's posterior. That is a matrix product too.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import hermite_e

from bnrel.engines.densities import Table
from bnrel.engines.panels import LOG_ZERO, ORDER, TO_CHEBYSHEV, TO_POWERS, divide, rule
from bnrel.engines.problem import Given, Tree, Unknown
from bnrel.engines.quadrature.grids import MOST_PANELS, MOST_ROUNDS, Unresolved, first_edges, refine
from bnrel.model.checks import Array
from bnrel.model.distributions.named import LOG_ROOT_TWO_PI
from bnrel.model.records import label

#: Fewer children with data than this are as quick one by one.
_LEAST = 5
#: The step of the grid as a share of the narrowest likelihood's width, and the least sd that it resolves, in steps.
_STEP, _LEAST_SD = 0.15, 1.3
#: Beyond the data, each step is this much longer than the last.
_GROWTH = 0.02
_MOST_POINTS, _ANCHORS, _CHUNK = 16_000, 7, 256
#: Factors are kept above e to the minus this, so that no product of two underflows.
_DEPTH = 300.0
#: A member whose likelihood has fallen this far, where the family puts it, is integrated by itself.
_OUTLYING = 40.0
#: A kernel is followed for this many sd.
_REACH = 12
#: Points of the grid, for all centres or in a row for each; and their weights for each centre.
_Kernel = tuple[Any, Array]
_SCOUTS = np.sinh(np.linspace(-3.5, 3.5, 57))
_HERMITE = [hermite_e.hermegauss(n) for n in range(1, 11)]


@dataclass(frozen=True)
class Family:
    """Children of one `parent` under one shift, whose data depend on no unknown and lie on no variable below them."""

    tree: Tree
    parent: int
    mean: float
    sd: Given
    members: list[int]
    #: The least width of a member's likelihood, and where the likelihoods bend.
    width: float
    span: tuple[float, float]
    #: The log of about the top of each likelihood, which it is divided by.
    tops: dict[int, float]

    def log_likelihoods(self, members: Sequence[int | None], y: Array) -> Array:
        """A row for each member. None stands for one without data."""
        found = np.zeros((len(members), len(y)))
        for row, member in zip(found, members, strict=True):
            if member is not None and member in self.tops:
                row += self.tree.variables[member].log_likelihood(y, self.tree.dispersion, {}) - self.tops[member]
        return np.fmax(found, LOG_ZERO)

    def fits(self, edges: Array) -> bool:
        """Whether one grid can cover the data and a parent on these panels."""
        ends = [*self.span, *(edges[[0, -1]] + self.mean)]
        return bool(np.ptp(ends) < _MOST_POINTS * _STEP * self.width)


def _shapes(tree: Tree, members: list[int]) -> tuple[Array, Array, Array, Array]:
    """Where each likelihood bends, from and to; its width, from its greatest curvature near its top; and that top."""
    guesses = [
        min(((*own.likelihood.guess(tree.dispersion), own.offset.number) for own in terms), key=lambda own: own[1])
        for terms in (tree.variables[member].terms for member in members)
    ]
    centre, sd, offset = np.array(guesses, dtype=float).T
    y = (centre - offset)[:, None] + sd[:, None] * _SCOUTS
    logs = np.array([tree.variables[m].log_likelihood(x, tree.dispersion, {}) for m, x in zip(members, y, strict=True)])
    bend = np.abs(2 * np.diff(np.diff(logs) / np.diff(y)) / (y[:, 2:] - y[:, :-2]))
    near = logs[:, 1:-1] > logs.max(axis=1, keepdims=True) - _OUTLYING / 2
    width = np.minimum(bend.max(axis=1, where=near, initial=1e-300) ** -0.5, np.maximum(0.5 * sd, np.minimum(sd, 0.3)))
    return centre - offset - 7 * sd, centre - offset + 7 * sd, width, logs.max(axis=1)


def informed(tree: Tree) -> set[int]:
    """The root, and the variables that have data or a learned shift at or below them."""
    found = {0}
    for index, own in reversed(list(enumerate(tree.variables))):
        if own.terms or own.mean.unknowns or index in found:
            found |= {index, own.parent or 0}
    return found


def families_of(tree: Tree) -> list[Family]:
    """The families in a tree. They are kept with it, since it is solved on one lattice after another."""
    if len(tree.variables) <= _LEAST or isinstance(tree.dispersion, Unknown):
        return []
    if "families" not in vars(tree):
        above_data = {tree.variables[index].parent for index in informed(tree)}
        children: dict[tuple[int, float, Given], list[int]] = {}
        for index, own in enumerate(tree.variables):
            plain = all(
                power > 0 and not offset.unknowns and (likelihood.events or likelihood.bounded_below)
                for likelihood, offset, power in own.terms
            )
            if own.parent is not None and plain and index not in above_data and not own.mean.unknowns:
                children.setdefault((own.parent, own.mean.number, own.sd), []).append(index)
        found = (_family(tree, *shift, members) for shift, members in children.items())
        vars(tree)["families"] = [family for family in found if family]
    return vars(tree)["families"]  # type: ignore[no-any-return]


def _family(tree: Tree, parent: int, mean: float, sd: Given, members: list[int]) -> Family | None:
    if len(seen := [member for member in members if tree.variables[member].terms]) < _LEAST:
        return None
    low, high, width, tops = _shapes(tree, seen)
    # A few members with far more data than the rest would make the grid too fine for all.
    kept = (width > np.nanmedian(width) / 8) & np.isfinite(high - low)
    if kept.sum() < _LEAST:
        return None
    apart = set(np.compress(~kept, seen))
    members, span = [own for own in members if own not in apart], (low[kept].min(), high[kept].max())
    return Family(tree, parent, mean, sd, members, width[kept].min(), span, dict(zip(seen, tops.tolist(), strict=True)))


def _positive(logs: Array) -> Array:
    return np.exp(np.maximum(logs, -_DEPTH, out=logs), out=logs)


class Messages:
    """What some members of a family send to their parent, at its points `x`, under the sd of each row."""

    def __init__(
        self, family: Family, members: list[int], x: Array, sds: Array, progress: Callable[[str], None]
    ) -> None:
        self.family, self.members, self._centres = family, members, x + family.mean
        self._step, self.sds = _STEP * family.width, sds
        least = _LEAST_SD * self._step
        wide, which = np.unique(sds[sds >= least], return_inverse=True)
        anchors = least * np.sqrt(np.arange(_ANCHORS if sds.min() < least else 0))
        self._sds = np.concatenate([wide, anchors])
        #: The message of each row is this mixture of those under `_sds`.
        self._mixing = np.zeros((len(sds), len(self._sds)))
        self._mixing[np.flatnonzero(sds >= least), which] = 1
        if len(anchors):
            nodes, places = np.linspace(-1, 1, _ANCHORS), 2 * (sds[sds < least] / anchors[-1]) ** 2 - 1
            self._mixing[sds < least, len(wide) :] = np.vander(places, _ANCHORS) @ np.linalg.inv(np.vander(nodes))
        self._y, self._log_widths = self._grid()
        self._all, total = self._kernels(self._centres), np.zeros((len(self._sds), len(x)))
        for start in range(0, len(members), _CHUNK):
            progress(f"integrating {label(family.tree.root)}: {start} of {len(members)} members")
            total += self._logs(members[start : start + _CHUNK], *self._all).sum(axis=1)
        #: The log of the product of the messages, in each row.
        self.total = self._mixing @ total
        self.removed = math.fsum(family.tops.get(member, 0.0) for member in members)

    def _grid(self) -> tuple[Array, Array]:
        """Even steps over the data and the centres, and growing ones beyond, with the log of each one's width."""
        step, ends = self._step, [*self.family.span, self._centres[0], self._centres[-1]]
        even = np.ptp(ends) / 2 / step + 3 / _GROWTH
        last = even + math.log(max(14 * self._sds.max() * _GROWTH / step, 0.1)) / _GROWTH
        t = np.arange(-math.ceil(last), math.ceil(last) + 1)
        up, down = np.exp(_GROWTH * (t - even)), np.exp(-_GROWTH * (t + even))
        return (min(ends) + max(ends)) / 2 + step * (t + (up - down) / _GROWTH), np.log(step * (1 + up + down))

    def _kernels(self, centres: Array) -> tuple[Array, list[_Kernel]]:
        """The points at which likelihoods are needed, and for each sd the rule over them."""
        y, found = np.concatenate([self._y, centres]), list[_Kernel]()
        for sd in self._sds:
            if not sd:
                found.append((len(self._y) + np.arange(len(centres))[:, None], np.ones((len(centres), 1))))
                continue
            stride = 2 ** max(0, int(math.log2(0.8 * sd / math.hypot(sd, self.family.width) / _STEP)))
            low, high = self._y.searchsorted(centres + [[-_REACH * sd], [_REACH * sd]])
            low -= low % stride
            band = np.arange(0, (high - low).max(), stride)
            # For a few members it is quicker to gather their values around each centre than to fill in a whole matrix.
            if len(band) * stride * (6 + min(len(self.members), _CHUNK) / 4) < 6 * (high[-1] - low[0]):
                used = np.minimum(low[:, None] + band, len(self._y) - 1)
            else:
                used = np.arange(low[0], high[-1], stride)
            logs = y[used] - centres[:, None]
            np.square(logs, out=logs)
            logs *= -0.5 / sd**2
            logs += self._log_widths[used] + (math.log(stride / sd) - LOG_ROOT_TWO_PI)
            found.append((used, _positive(logs)))
        needed = np.zeros(len(y), bool)
        for used, _ in found:
            needed[used] = True
        places = np.cumsum(needed) - 1
        return y[needed], [(places[used], weights) for used, weights in found]

    def _logs(self, members: Sequence[int | None], y: Array, kernels: list[_Kernel]) -> Array:
        values = _positive(self.family.log_likelihoods(members, y)).T.copy()
        found = np.empty((len(kernels), len(kernels[0][1]), len(members)))
        for own, (used, weights) in zip(found, kernels, strict=True):
            if used.ndim == 1:
                np.matmul(weights, values.take(used, axis=0), out=own)
            else:
                np.matmul(weights[:, None, :], values.take(used, axis=0), out=own[:, None, :])
        return np.log(found, out=found).swapaxes(1, 2)

    def each(self, members: Sequence[int | None]) -> Array:
        """The log of each one's message, as an array of (rows, members, points)."""
        return np.tensordot(self._mixing, self._logs(members, *self._all), 1)

    def outliers(self, row: int, point: int) -> list[int]:
        """The members whose messages cannot be trusted, if the posterior lies around this row and point."""
        chunks = (self.members[start : start + _CHUNK] for start in range(0, len(self.members), _CHUNK))
        kernels = self._kernels(self._centres[point : point + 1])
        logs = np.concatenate([self._mixing[row] @ self._logs(chunk, *kernels)[..., 0] for chunk in chunks])
        return np.compress(~(logs > -_OUTLYING), self.members).tolist()  # type: ignore[no-any-return]


def _interpolation(parent: Table, x: Array) -> Array:
    """The matrix that takes values at a table's own points to values at `x`."""
    panel, u = parent.curves.locate(x)
    matrix = np.zeros((len(x), len(parent.curves.half), ORDER))
    matrix[np.arange(len(x)), panel] = np.vander(u, ORDER, increasing=True) @ (TO_CHEBYSHEV @ TO_POWERS).T
    return matrix.reshape(len(x), parent.density[0].size).T


def _prediction(parent: Table, row: int, weight: float, messages: Array, sd: float) -> Callable[[Array], Array]:
    """In one row, each member's leave-one-out density ÷ its mean likelihood, as a function of y − mean."""
    held, widths = parent.mass[row] > 1e-15, 2 * parent.curves.half
    low, high, own = parent.edges[:-1][held], parent.edges[1:][held], parent.rows(np.array(row))

    def cavities(x: Array, logs: Any = 0.0) -> Array:
        logs = np.where(held[parent.curves.locate(x)[0]], own.logpdf(x) + logs, LOG_ZERO)
        return _positive(np.minimum(logs - messages @ _interpolation(parent, x), _DEPTH))

    def by_hermite(y: Array) -> Array:
        # The error of Gauss-Hermite quadrature falls as a power of the ratio, and counts only by the row's weight.
        nodes, shares = next(
            (own for own in _HERMITE if weight * (4 * ratio) ** (2 * len(own[0])) < 1e-11), _HERMITE[-1]
        )
        found, inside = np.zeros((len(messages), len(y))), (low[0] < y) & (y < high[-1])
        found[:, inside] = (
            cavities(np.add.outer(y[inside], sd * nodes).ravel()).reshape(len(found), inside.sum(), len(nodes)) @ shares
        )
        return np.asarray(found / shares.sum())

    if (ratio := sd / widths[parent.mass[row] > 1e-6].min()) < 0.07 and not parent.kinks():
        return by_hermite
    pieces = np.ceil(widths[held] / (5 * sd))
    if not pieces.sum() < MOST_PANELS:
        raise Unresolved
    x, weights = map(np.ravel, rule(np.column_stack(divide(low, high, pieces.astype(int))[1:])))
    masses = cavities(x, np.log(weights / sd) - LOG_ROOT_TWO_PI)
    return lambda y: masses @ _positive(np.square(np.subtract.outer(x, y)) * (-0.5 / sd**2))


@dataclass(frozen=True)
class Block:
    """Some members' posteriors on common panels, with the unknowns summed out."""

    members: list[int]
    edges: Array
    #: For each member: its log likelihood, and its leave-one-out log density under the fine and the rough weights.
    likelihoods: Array
    predictions: Array
    #: The share of each one's prediction that rests on the fringe of the parent's grid, and so may be cut short.
    fringes: Array

    def table(self, member: int) -> Table:
        """A row for the fine weights, and one for the rough."""
        index = self.members.index(member)
        return Table(self.edges, self.likelihoods[index] + self.predictions[:, index], (False, False))


def block(messages: Messages, members: list[int], parent: Table, weights: Array, tolerance: float) -> Block:
    """The posteriors of some members. `weights` has the fine and the rough weights of the `parent`'s rows."""
    family, rows = messages.family, np.flatnonzero(weights[0] > 1e-13).tolist()
    # With a member that has no data among them, the panels also cover what is predicted for the others.
    sent, sds = messages.each([*members, None]), np.broadcast_to(messages.sds, len(parent.mass))
    each = [_prediction(parent, row, weights[0, row], sent[min(row, len(sent) - 1)], sds[row]) for row in rows]
    centre, scale = (float(np.ravel(own)[weights[0].argmax()]) for own in parent.bulk())
    wide = math.hypot(scale, sds[weights[0].argmax()])
    edges = first_edges([(centre + family.mean, own * wide) for own in (0.4, 1)])
    known: dict[tuple[float, float], tuple[Array, Array]] = {}
    for _ in range(MOST_ROUNDS):
        panels = list(zip(edges[:-1], edges[1:], strict=True))
        y = rule(np.array(new := [panel for panel in panels if panel not in known]))[0].ravel()
        sums = np.full((2, len(members) + 1, len(y)), 1e-290)
        for row, prediction in zip(rows, each, strict=True):
            sums += weights[:, row, None, None] * prediction(y - family.mean)
        parts = (
            np.split(own, len(new), axis=-1) for own in (family.log_likelihoods([*members, None], y), np.log(sums))
        )
        known.update(zip(new, zip(*parts, strict=True), strict=True))
        likelihoods, predictions = (np.concatenate(own, axis=-1) for own in zip(*map(known.get, panels), strict=True))
        table = Table(edges, likelihoods + predictions[0], (False, False))
        noise = 2e-15 * np.abs(likelihoods.max(axis=1)).max()
        better = refine(table, np.full(len(likelihoods), len(likelihoods) ** -0.5), tolerance, noise)[0]
        if better is edges:
            mass = weights[0, :, None] * parent.density.reshape(len(parent.mass), -1) * rule(parent.edges)[1]
            fringe, whole = np.einsum("rmc,krc->km", np.exp(-sent), np.array([mass * (mass < 1e-11), mass]))
            return Block(members, edges, likelihoods, predictions, fringe / whole)
        if len(edges := better) > MOST_PANELS:
            break
    raise Unresolved
