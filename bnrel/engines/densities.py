"""Distributions on the link scale, other than the conjugate kernels, and mixtures of any of them."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bnrel.engines.panels import LOG_ZERO, NODES, ORDER, WEIGHTS, Curves, log_sum, polynomial, rule
from bnrel.model.checks import Array
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.kernels import Kernel
from bnrel.model.distributions.scales import Curve
from bnrel.model.records import Key

#: Draws come from this many cells in each panel, the density being taken as linear within a cell.
_CELLS = 48
_CELL_POINTS = np.vander(np.linspace(-1, 1, 2 * _CELLS + 1), ORDER, increasing=True).T


@dataclass(frozen=True)
class Point:
    """A known place."""

    x: Any

    def rows(self, index: Any) -> "Point":
        return self if np.ndim(self.x) == 0 else Point(np.ravel(self.x)[index])

    def sample(self, rng: np.random.Generator, n: int) -> Array:
        return np.atleast_1d(np.asarray(self.x, dtype=float))


@dataclass(frozen=True)
class Stated:
    """A user's distribution for the parameter ``curve(stretch · x)``, seen as one for x."""

    distribution: Distribution
    curve: Curve
    stretch: Any = 1.0

    def logpdf(self, x: Any) -> Array:
        with np.errstate(all="ignore"):
            score = np.asarray(self.stretch * x, dtype=float)
            value = self.curve.log_density(self.distribution, score) + np.log(np.abs(self.stretch))
        return np.asarray(np.nan_to_num(value, nan=LOG_ZERO, posinf=LOG_ZERO, neginf=LOG_ZERO))

    def _places(self, values: Any) -> Array:
        return np.sort(self.curve.score(np.asarray(values, dtype=float)) / self.stretch)

    def bulk(self) -> tuple[Any, Any]:
        low, middle, high = np.clip(self.curve.score(self.distribution.ppf([0.16, 0.5, 0.84])), -1e30, 1e30)
        if self.curve.high == 1:
            low, middle, high = np.clip([low, middle, high], [-38, -37, -36], [36, 37, 38])
        return middle / self.stretch, (high - low) / 2 / np.abs(self.stretch)

    def ends(self) -> tuple[float, float]:
        low, high = self._places(self.distribution.support())
        return float(low), float(high)

    def kinks(self) -> Sequence[float]:
        return list(self._places(self.distribution._kinks()))


class Table:
    """A distribution found by quadrature, normalised in each row."""

    def __init__(self, edges: Array, values: Array, hard: tuple[bool, bool], kinks: Sequence[float] = ()) -> None:
        self.edges, self._kinks = edges, kinks
        self.curves = curves = Curves(edges, values - values.max(axis=1, keepdims=True), hard)
        top = curves.values.max(axis=(1, 2))
        self.density = np.exp(curves.values - top[:, None, None])
        mass = self.density @ WEIGHTS * curves.half
        total = mass.sum(axis=1)
        self.density /= total[:, None, None]
        self.mass = mass / total[:, None]
        self._log_total = np.log(total) + top
        self._rows: Any = np.arange(len(values))[:, None]

    def rows(self, index: Any) -> "Table":
        """The same table, answering for the given rows of those that it answers for now."""
        if len(self.mass) == 1:
            return self
        view = object.__new__(Table)
        vars(view).update(vars(self), _rows=self._rows.ravel()[index], _whole=getattr(self, "_whole", self))
        return view

    def logpdf(self, x: Any) -> Array:
        x = np.asarray(x, dtype=float)
        rows = self._rows if len(self.mass) > 1 else 0
        value = self.curves.at(x, rows) - self._log_total[rows]
        # A tail that does not fall belongs to a row of no weight, whose mass lies off the grid.
        rising = self.curves.ends[1][rows] >= 0
        return np.where((x < self.edges[0]) & rising[..., 0] | (x > self.edges[-1]) & rising[..., 1], LOG_ZERO, value)

    def _partial(self, x: Any, side: int) -> Array:
        """The mass below (side −1) or above (side +1) each `x`."""
        x, rows = np.broadcast_arrays(np.asarray(x, dtype=float), self._rows)
        panel, u = self.curves.locate(x)
        half = np.abs(side - u) / 2
        points = ((u + side) / 2)[..., None] + half[..., None] * NODES
        values = polynomial(self.curves.powers[rows, panel][..., None, :], points) - self._log_total[rows][..., None]
        whole = np.cumsum(self.mass[:, ::-side], axis=1)[:, ::-side] - self.mass
        return np.asarray(np.minimum(whole[rows, panel] + np.exp(values) @ WEIGHTS * half * self.curves.half[panel], 1))

    def cdf(self, x: Any) -> Array:
        return self._partial(x, -1)

    def sf(self, x: Any) -> Array:
        return self._partial(x, 1)

    def rough_ppf(self, q: Array, above: bool) -> Array:
        """Nearly the places with `q` below them, or above them, in a table of one row."""
        x, widths = rule(self.edges)
        x, mass = (own[:: -1 if above else 1] for own in (x, self.density.ravel() * widths))
        scores = special.ndtri(np.clip(np.cumsum(mass) - mass / 2, 1e-300, 1 - 1e-16))
        return np.asarray(np.interp(special.ndtri(q), scores, x))

    def bulk(self) -> tuple[Any, Any]:
        x, weights = rule(self.edges)
        mass = self.density.reshape(len(self.mass), -1) * weights
        mean = mass @ x
        sd = np.sqrt((mass * (x - mean[:, None]) ** 2).sum(axis=1)) + 1e-300
        return (mean[0], sd[0]) if len(mean) == 1 else (mean[self._rows], sd[self._rows])

    def ends(self) -> tuple[float, float]:
        low, high = self.curves.hard
        return (self.edges[0] if low else -math.inf), (self.edges[-1] if high else math.inf)

    def kinks(self) -> Sequence[float]:
        return self._kinks

    @cached_property
    def _cells(self) -> tuple[Array, Array, Array, Array, Array]:
        """Each cell's start and width; and in each row its share, the lean of its density and the running total."""
        curves = self.curves
        density = np.exp(curves.powers @ _CELL_POINTS - self._log_total[:, None, None]) + 1e-300
        left, middle, right = density[..., :-1:2], density[..., 1::2], density[..., 2::2]
        share = left + 4 * middle + right
        lean = np.clip(3 * (right - left) / share, -1, 1).reshape(len(share), -1)
        share = (share * (self.mass / share.sum(axis=-1))[..., None]).reshape(len(share), -1)
        width = np.repeat(2 * curves.half / _CELLS, _CELLS)
        start = (self.edges[:-1, None] + 2 * curves.half[:, None] * np.arange(_CELLS) / _CELLS).ravel()
        return start, width, share, lean, np.cumsum(share)

    def sample(self, rng: np.random.Generator, n: int) -> Array:
        start, width, share, lean, running = getattr(self, "_whole", self)._cells
        if len(share) == 1:
            flat = cell = np.repeat(np.arange(len(start)), rng.multinomial(n, share[0] / share.sum()))
            rng.shuffle(cell)
        else:
            first = self._rows * len(start)
            flat = np.clip(running.searchsorted(self._rows + rng.random(n)), first, first + len(start) - 1)
            cell = flat - first
        u = rng.random(n)
        return np.asarray(start[cell] + width[cell] * (u + lean.ravel()[flat] * u * (1 - u)))


@dataclass(frozen=True)
class Formula:
    """A density known everywhere through `function` less `log_total`. Its `table` says where it lies."""

    function: Callable[[Any], Any]
    table: Table
    log_total: float

    def logpdf(self, x: Any) -> Array:
        return np.asarray(np.maximum(self.function(x) - self.log_total, LOG_ZERO))

    def bulk(self) -> tuple[Any, Any]:
        return self.table.bulk()

    def ends(self) -> tuple[float, float]:
        return self.table.ends()

    def kinks(self) -> Sequence[float]:
        return self.table.kinks()


@dataclass(frozen=True)
class Slice:
    """A joint density of x and a shared unknown, at given values of that unknown. It is not normalised in x."""

    logpdf: Callable[[Any], Any]
    bulk: Callable[[], tuple[Any, Any]]
    limits: tuple[float, float]
    corners: Sequence[float]

    def ends(self) -> tuple[float, float]:
        return self.limits

    def kinks(self) -> Sequence[float]:
        return self.corners


#: What a posterior is made of, and what a prior is made of.
Marginal = Kernel | Table
Density = Kernel | Table | Stated | Formula | Slice


def log_density(dist: Density, x: Any) -> Array:
    """The log density; for an improper kernel, up to a constant."""
    return dist(x) if isinstance(dist, Kernel) and not dist.proper() else dist.logpdf(x)


@dataclass(frozen=True)
class Part:
    """One component of a prior.

    `origin` is the node that it came from. `rough` is the factor on its weight under a rule with half the
    points, where the components stand for an integral over an uncertain factor.
    """

    weight: float
    dist: Density
    origin: Key | None = None
    rough: float = 1.0
    #: The values of the uncertain factors that it stands for, by parent.
    factors: Mapping[Hashable, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Prior:
    """A mixture on the link scale. `carried_error` is the error in probability that it brings from its parents."""

    parts: tuple[Part, ...]
    carried_error: float = 0.0
    #: The least exact engine behind it.
    method: str = "closed form"

    @classmethod
    def of(cls, dist: Density) -> "Prior":
        return cls((Part(1.0, dist),))

    def each(self, x: Any) -> Array:
        """The log of each part's weighted density, stacked along a new first axis."""
        return np.array(np.broadcast_arrays(*(math.log(p.weight) + log_density(p.dist, x) for p in self.parts)))

    def logpdf(self, x: Any) -> Array:
        return log_density(self.parts[0].dist, x) if len(self.parts) == 1 else log_sum(self.each(x), axis=0)

    def proper(self) -> bool:
        return all(not isinstance(part.dist, Kernel) or part.dist.proper() for part in self.parts)

    def ends(self) -> tuple[float, float]:
        """Where the density stops for good; infinite where it does not."""
        lows, highs = zip(*(_ends(part.dist) for part in self.parts), strict=True)
        return min(lows), max(highs)

    def kinks(self) -> list[float]:
        """Where the density jumps or bends sharply, the ends of its parts included."""
        dists = [part.dist for part in self.parts if not isinstance(part.dist, Kernel)]
        return sorted({x for dist in dists for x in (*dist.ends(), *dist.kinks()) if math.isfinite(x)})

    @cached_property
    def modes(self) -> list[tuple[Any, Any]]:
        """The centre and scale of each part, leaving out those that nearly repeat an earlier one."""
        found: list[tuple[Any, Any]] = []
        for part in sorted(self.parts, key=lambda part: -part.weight):
            for centre, scale in _bulks(part.dist):
                alike = (np.all(np.abs(centre - c) < 2 * s) and np.all(np.abs(np.log(scale / s)) < 1) for c, s in found)
                if not any(alike):
                    found.append((centre, scale))
        return found


def _ends(dist: Density) -> tuple[float, float]:
    return (-math.inf, math.inf) if isinstance(dist, Kernel) else dist.ends()


def _bulks(dist: Density) -> list[tuple[Any, Any]]:
    if isinstance(dist, Kernel):
        return [dist.bulk()] if dist.proper() else []
    dist = dist.table if isinstance(dist, Formula) else dist
    found = [dist.bulk()]
    if isinstance(dist, Table):
        values = dist.curves.values.ravel()
        peaks = 1 + np.flatnonzero((values[1:-1] > values[:-2] + 1e-9) & (values[1:-1] > values[2:] + 1e-9))
        peaks = peaks[np.argsort(-values[peaks])][:8]
        if len(peaks) > 1:
            found += [(rule(dist.edges)[0][peak], dist.curves.half[peak // ORDER] / 2) for peak in peaks]
    return found
