"""What crosses a shift: the Gaussian convolution ∫ f(y) · Normal(y; centre, sd) dy, and draws from its integrand.

The integral is by Gauss-Legendre quadrature: at a panel's own points where the kernel is wide, and in a window around
the integrand's peak where it is narrow. Children are drawn by rejection under tangents to the log density, as in
adaptive rejection sampling (Gilks and Wild 1992), and parents by inverting a piecewise exponential distribution.
"""

from typing import Any

import numpy as np
from numpy.polynomial import legendre

from bnrel.engines.densities import Table
from bnrel.engines.panels import LOG_ZERO, NODES, ORDER, WEIGHTS, Curves, log_sum, polynomial, rule
from bnrel.model.checks import Array
from bnrel.model.distributions.named import LOG_ROOT_TWO_PI

#: A panel up to this many sd wide is summed at its own points. A wider one is interpolated, within a window.
_NARROW = 5.0
_WINDOW = 7.0
_WINDOW_NODES, _WINDOW_WEIGHTS = legendre.leggauss(26)
_CELLS = 2**17
_COMB = np.linspace(-9, 9, 73)


def _with_tails(source: Curves, reach: float) -> tuple[Array, Array, Array, Array]:
    """The middles, half widths, Chebyshev terms to degree 2 and powers of the panels, a line added at each end."""
    value, slope = source.ends
    tails = np.zeros((len(value), 2, ORDER))
    tails[..., 0], tails[..., 1] = value + slope * reach, slope * [-reach, reach]
    middle = np.concatenate([source.middle, source.edges[[0, -1]] + [-reach, reach]])
    series, powers = (np.concatenate([part, tails], axis=1) for part in (source.series, source.powers))
    return middle, np.concatenate([source.half, [reach, reach]]), series[..., :3], powers


def _derivative(powers: Array) -> Array:
    return np.asarray(powers[..., 1:] * np.arange(1, powers.shape[-1]))


def _polished(powers: Array, peak: Array, place: Array, sharp: Array, rise: Array) -> Array:
    """Newton steps for the peaks that may still be more than half an sd from the true ones."""
    todo = np.flatnonzero(np.abs(np.clip(peak + rise / sharp, -1, 1) - peak) ** 2 * sharp > 0.25)
    for _ in range(20 * bool(len(todo))):
        slopes, old = _derivative(powers[todo]), peak[todo]
        rise = polynomial(slopes, old) - sharp[todo] * (old - place[todo])
        peak[todo] = np.clip(old + rise / (sharp[todo] - np.minimum(polynomial(_derivative(slopes), old), 0)), -1, 1)
        todo = todo[(peak[todo] - old) ** 2 * sharp[todo] > 0.04]
        if not len(todo):
            break
    return peak


def _windows(panels: tuple[Array, Array, Array, Array], centre: Array, sd: Array) -> Array:
    """The log of the sum over the wide panels, each integrated only around the peak of its integrand."""
    middle, half, series, powers = panels
    # The peak of kernel × density in each panel, from the quadratic part of the log density, in the panel's units.
    sharp = ((half / sd) ** 2)[:, None, :]
    place = (centre[..., None] - middle) / half
    slope, bend = series[:, None, :, 1], np.minimum(series[:, None, :, 2], 0)
    peak = np.clip(place + (slope + 4 * bend * place) / (sharp - 4 * bend), -1, 1)
    # The height there is a floor under the true peak, and the kernel's own curvature puts a ceiling on it.
    height = polynomial(powers[:, None], peak) - 0.5 * sharp * (peak - place) ** 2
    rise = polynomial(_derivative(powers)[:, None], peak) - sharp * (peak - place)
    move = np.clip(peak + rise / sharp, -1, 1) - peak
    ceiling = height + move * (rise - 0.5 * sharp * move)
    wanted = (ceiling >= height.max(axis=-1, keepdims=True) - 32) & (sharp > (_NARROW / 2) ** 2)
    row, _, panel = np.nonzero(wanted)
    unit, own, place = sd[row, 0] / half[panel], powers[row, panel], place[wanted]
    peak = _polished(own, peak[wanted], place, unit**-2, rise[wanted])
    low, high = np.maximum((-1 - peak) / unit, -_WINDOW), np.minimum((1 - peak) / unit, _WINDOW)
    steps = (high + low) / 2 + (high - low) / 2 * _WINDOW_NODES[:, None]
    values = polynomial(np.asfortranarray(own), peak + unit * steps) - 0.5 * (steps + (peak - place) / unit) ** 2
    top = values.max(axis=0)
    sums = np.full(wanted.shape, LOG_ZERO)
    sums[wanted] = top + np.log(_WINDOW_WEIGHTS @ np.exp(values - top) * (high - low) / 2)
    return log_sum(sums)


def _direct(source: Curves, rows: Any, centre: Array, sd: Array) -> Array:
    """The log of the sum over the narrow panels."""
    narrow = 2 * source.half <= _NARROW * sd
    used = np.flatnonzero(narrow.any(axis=0))
    if not len(used):
        return np.full(centre.shape, LOG_ZERO)
    points = (source.middle[used, None] + source.half[used, None] * NODES).ravel()
    values = source.values[rows][:, used] + np.log(source.half[used, None] * WEIGHTS)
    values = np.where(narrow[:, used, None], values, LOG_ZERO).reshape(len(values), 1, -1)
    scale = np.sqrt(0.5) / sd
    terms = (centre * scale)[..., None] - (points * scale)[:, None, :]
    np.subtract(values, np.square(terms, out=terms), out=terms)
    top = terms.max(axis=-1)
    terms -= top[..., None]
    # Holding the terms above −100 changes no sum, and spares exp its slow path for underflow.
    return np.asarray(top + np.log(np.exp(np.maximum(terms, -100, out=terms), out=terms).sum(axis=-1) / sd))


def _shared(source: Curves, centre: Array, sds: Array, which: Any) -> Array:
    """The same for one source under a few sds: each is blurred once, and interpolated wherever that is accurate."""
    ends = np.array([centre.min(), centre.max()])
    edges = np.unique([*np.clip([*source.edges, *source.middle], *ends), *np.linspace(ends[0], ends[1], 7)])
    curves = Curves(edges, _blur(source, rule(edges)[0], sds[:, None]))
    result = curves.at(centre, which[:, None])
    # Where a message is this far below its top, only its first few digits can matter.
    depth = curves.values.max(axis=(1, 2))[:, None] - curves.values.max(axis=2)
    poor = (curves.misfit > 1e-8 * np.exp(np.minimum(depth / 10, 9)))[which[:, None], curves.locate(centre)[0]]
    columns, rows = np.flatnonzero(poor.any(axis=0)), np.flatnonzero(poor.any(axis=1))
    if len(rows):
        result[np.ix_(rows, columns)] = _blur(source, centre[np.ix_(rows, columns)], sds[which[rows], None])
    return result


def blur(source: Curves, centre: Array, sd: Any) -> Array:
    """The log of ∫ source(y) · Normal(y; centre, sd) dy, for each row and each of its `centre` values."""
    if len(source.values) == 1 and centre.ndim == 2 and len(centre) > 8:
        sds, which = np.unique(np.broadcast_to(sd, (len(centre), 1))[:, 0], return_inverse=True)
        if 8 * len(sds) < len(centre):
            return _shared(source, centre, sds, which)
    return _blur(source, centre, sd)


def _blur(source: Curves, centre: Array, sd: Any) -> Array:
    count = max(len(source.values), len(centre) if centre.ndim == 2 else 1, np.size(sd))
    centre = np.broadcast_to(centre, (count, centre.shape[-1]))
    sd = np.broadcast_to(np.maximum(sd, 1e-9 * source.half.min()), (count, 1))
    reach = 4 * (np.abs(centre - source.middle[0]).max() + np.ptp(source.edges)) + 100 * sd.max()
    middle, half, series, powers = _with_tails(source, reach)
    step = max(1, _CELLS // (centre.shape[1] * source.values[0].size))
    result = np.empty(centre.shape)
    for start in range(0, count, step):
        part = slice(start, start + step)
        rows = np.minimum(np.arange(count)[part], len(series) - 1)
        wide = _windows((middle, half, series[rows], powers[rows]), centre[part], sd[part])
        result[part] = np.logaddexp(wide, _direct(source, rows, centre[part], sd[part]))
    return result - LOG_ROOT_TWO_PI


def nearby(x: Array, scale: float, rng: np.random.Generator) -> Array:
    """Draws rounded at random to a step far finer than `scale`, so that many can share one conditional density."""
    step = 0.03 * (scale or 1.0)
    return np.asarray(np.clip(np.floor(x / step + rng.random(len(x))) * step, x.min(), x.max()))


def draw_parent(source: Table, rows: Any, centre: Array, sd: Any, rng: np.random.Generator) -> Array:
    """Draws from source(y) · Normal(y; centre, sd), for a source of any shape.

    The log density is taken as linear between the source's own points and those of a comb across the kernel.
    """
    rows, sd = np.broadcast_to(rows if len(source.mass) > 1 else 0, centre.shape), np.broadcast_to(sd, centre.shape)
    near = nearby(centre, min(float(np.median(source.curves.half)), float(centre.std())), rng)
    anchors, which = np.unique(np.column_stack([near, rows, sd]), axis=0, return_inverse=True)
    own, result = np.union1d(rule(source.edges)[0], source.edges), np.empty(len(centre))
    low, high = source.ends()
    for start in range(0, len(anchors), 512):
        mean, row, spread = anchors[start : start + 512].T[..., None]
        y = np.sort(np.clip(np.hstack([own + 0 * mean, mean + spread * _COMB]), low, high), axis=1)
        logs = source.curves.at(y, row.astype(int)) - 0.5 * ((y - mean) / spread) ** 2
        fall = np.maximum(np.abs(np.diff(logs, axis=1)), 1e-9)
        mass = np.maximum(logs[:, 1:], logs[:, :-1]) + np.log(np.diff(y, axis=1) * -np.expm1(-fall) / fall + 1e-300)
        running = np.cumsum(np.exp(mass - log_sum(mass)[:, None]))
        chosen = np.flatnonzero((which >= start) & (which < start + 512))
        at = which[chosen] - start
        cell = running.searchsorted(at + rng.random(len(at))) - at * fall.shape[1]
        cell = np.clip(cell, 0, fall.shape[1] - 1)
        share = -np.log1p(rng.random(len(at)) * np.expm1(-fall[at, cell])) / fall[at, cell]
        share = np.where(logs[at, cell] > logs[at, cell + 1], share, 1 - share)
        result[chosen] = y[at, cell] + share * (y[at, cell + 1] - y[at, cell])
    # Where the kernel is the narrower of the two, a draw follows its own centre and not the rounded one.
    return np.asarray(np.clip(result + (centre - near) * (sd < np.median(source.curves.half)), low, high))


def _peak(source: Curves, rows: Any, centre: Array, sd: Array) -> tuple[Array, Array]:
    """Roughly the mode and the sd of source(y) · Normal(y; centre, sd)."""
    points = (source.middle[:, None] + source.half[:, None] * NODES).ravel()
    between = (points[1:] + points[:-1]) / 2
    slopes = np.diff(source.values.reshape(len(source.values), -1), axis=1) / np.diff(points)
    slopes = np.minimum.accumulate(np.maximum(slopes[:, ::-1], LOG_ZERO) * -1, axis=1)[:, ::-1] * -1
    low, high = np.zeros(len(centre), int), np.full(len(centre), len(between) - 1)
    for _ in range(len(between).bit_length()):
        index = (low + high) // 2
        rising = slopes[rows, index] * sd**2 > between[index] - centre
        low, high = np.where(rising, np.minimum(index, len(between) - 2), low), np.where(rising, high, index)
    bend = (slopes[rows, low] - slopes[rows, low + 1]) / (between[low + 1] - between[low])
    variance = 1 / (sd**-2 + bend)
    mode = between[low] + (slopes[rows, low] + (centre - between[low]) / sd**2) * variance
    return np.clip(mode, points[0], points[-1]), np.sqrt(variance)


def draw_child(source: Curves, rows: Any, centre: Array, sd: Any, rng: np.random.Generator) -> Array:
    """Draws from source(y) · Normal(y; centre, sd), one for each `centre`.

    The source is the evidence below the child, which is log-concave, so its tangents bound it.
    """
    if len(source.values) > 1 or np.ndim(sd):
        return _under_two_tangents(source, rows, centre, sd, rng)
    result = _under_one_tangent(source, centre, sd, rng)
    if (left := np.isnan(result)).any():
        result[left] = _under_two_tangents(source, 0, centre[left], sd, rng)
    return result


def _under_one_tangent(source: Curves, centre: Array, sd: float, rng: np.random.Generator) -> Array:
    """Draws where the source bends little beside the kernel, and NaN elsewhere.

    A normal density times the exponential of a line is a normal density again, so each try is one normal draw.
    """
    result, step = np.full(len(centre), np.nan), sd / 32
    if not np.ptp(centre) < (len(centre) - 513) * step:
        return result
    low, cells = centre.min() - 8 * sd, int(np.ptp(centre) / step) + 513
    y = low + step * np.arange(cells + 1)
    values = source.at(y, 0)
    slope = np.diff(values) / step
    height, pull, bins = values[:-1] - slope * y[:-1], slope * sd**2, ((centre - low) / step).astype(int)
    # For a centre in each cell, the cell that holds the mode.
    modes = np.maximum.accumulate(y[:-1] - pull).searchsorted(y[:-1]).clip(1, cells - 1)
    mild = (pull[modes - 1] - pull[modes] < 8 * step) & (np.abs(pull[modes]) < 3 * sd)
    tangent, todo = modes[bins], np.flatnonzero(mild[bins])
    for _ in range(40):
        own = tangent[todo]
        drawn = centre[todo] + pull[own] + sd * rng.standard_normal(len(todo))
        cell = ((drawn - low) / step).astype(int).clip(0, cells - 1)
        taken = height[own] - height[cell] + (slope[own] - slope[cell]) * drawn < rng.standard_exponential(len(todo))
        result[todo] = np.where(taken, drawn, np.nan)
        if not len(todo := todo[~taken]):
            break
    return result


def _under_two_tangents(source: Curves, rows: Any, centre: Array, sd: Any, rng: np.random.Generator) -> Array:
    """Draws under the tangents to the whole density on either side of its mode."""
    rows = np.broadcast_to(rows if len(source.values) > 1 else 0, centre.shape)
    sd = np.broadcast_to(np.maximum(sd, 1e-7 * source.half.min()), centre.shape)
    result, width = _peak(source, rows, centre, sd)
    mode, todo = result.copy(), np.arange(len(centre))
    for attempt in range(60):
        row, mean, spread = rows[todo], centre[todo], sd[todo]
        ends = np.clip(mode[todo] + width[todo] * [[-1], [1]], source.edges[0], source.edges[-1])
        height = source.at(ends, row) - 0.5 * ((ends - mean) / spread) ** 2
        slope = source.slope_at(ends, row) - (ends - mean) / spread**2
        straddles = (slope[0] > 0) & (slope[1] < 0)
        rise, fall = np.where(straddles, slope * [[1], [-1]], 1 / width[todo])
        apex = ends[0] + (height[1] - height[0] + fall * (ends[1] - ends[0])) / (rise + fall)
        top = height[0] + rise * (apex - ends[0])
        drop = rng.standard_exponential((2, len(todo)))
        y = apex + drop[0] / np.where(rng.random(len(todo)) * (rise + fall) < fall, -rise, fall)
        taken = straddles & (source.at(y, row) - 0.5 * ((y - mean) / spread) ** 2 > top - drop[0] - drop[1])
        result[todo[taken]] = y[taken]
        # Tangents on one side of the mode are moved apart; ones that keep failing are too far down a cliff.
        width[todo] *= np.where(straddles, 0.7 if attempt > 5 else 1.0, 2.0)
        todo = todo[~taken]
        if not len(todo):
            break
    return result
