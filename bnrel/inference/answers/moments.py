"""The mean and the variance of a quantity under one distribution, row by row: in closed form, or by quadrature."""

from typing import Any

import numpy as np
from scipy import special

from bnrel.engines.averaging import levels
from bnrel.engines.densities import Marginal, Table
from bnrel.engines.panels import rule
from bnrel.model.checks import Array
from bnrel.model.distributions.kernels import BetaKernel, GammaKernel, Kernel, NormalKernel
from bnrel.model.distributions.scales import EXP, FAILURE, LINE, LOGISTIC, SURVIVAL, Quantity

#: The mean, the variance, and the error of that mean.
Moments = tuple[Any, Any, Any]

_LEVELS, _WEIGHTS, _ROUGH = levels(1 / 24, 84)
#: Scores around which a probability turns from 0 to 1.
_TURNS = np.array([-40, -28, -18, -10, -5, -2, 0, 2, 5, 10, 18, 28, 40.0])


def _closed(dist: Kernel, quantity: Quantity) -> Moments | None:
    curve, slope, intercept = quantity.curve, quantity.slope, quantity.intercept
    if isinstance(dist, BetaKernel) and curve is LOGISTIC and not np.any(intercept):
        total = dist.a + dist.b
        return np.where(slope > 0, dist.a, dist.b) / total, dist.a / total * dist.b / total / (total + 1), 0.0
    if isinstance(dist, NormalKernel) and curve in (LINE, EXP):
        mean, variance = slope * dist.centre + intercept, slope**2 / dist.precision
        if curve is LINE:
            return mean, variance, 0.0
        return np.exp(mean + variance / 2), np.exp(2 * mean + variance) * np.expm1(variance), 0.0
    if isinstance(dist, GammaKernel) and curve is EXP:
        power = -slope / dist.power
        first, second = (np.where(dist.shape + p > 0, special.poch(dist.shape, p), np.inf) for p in (power, 2 * power))
        scale = np.exp(intercept - power * dist.log_time)
        return scale * first, scale**2 * np.where(power == 1, dist.shape, np.maximum(second - first**2, 0)), 0.0
    if isinstance(dist, GammaKernel) and curve in (SURVIVAL, FAILURE) and np.all(np.abs(slope) == dist.power):
        ratio = np.exp(np.minimum((intercept if curve is FAILURE else -intercept) - dist.log_time, 300))
        log_mean, excess = -dist.shape * np.log1p(ratio), dist.shape * np.log1p(ratio**2 / (1 + 2 * ratio))
        mean = np.exp(log_mean) if curve is SURVIVAL else -np.expm1(log_mean)
        return mean, np.exp(2 * log_mean + excess) * -np.expm1(-excess), 0.0
    return None


def _weighted(values: Array, mass: Array) -> tuple[Array, Array]:
    values = np.where(mass > 0, values, 0)
    mean = (values * mass).sum(axis=-1)
    return mean, ((values - mean[..., None]) ** 2 * mass).sum(axis=-1)


def _by_quantiles(dist: Kernel, quantity: Quantity) -> Moments:
    values = np.atleast_2d(quantity(dist.ppf(_LEVELS)))
    mean, variance = _weighted(values, _WEIGHTS)
    return mean, variance, np.abs(values @ (_WEIGHTS * _ROUGH) - mean)


def _by_panels(table: Table, quantity: Quantity, heaviest: int) -> Moments:
    edges, (low, high) = table.edges, table.curves.hard
    slope, intercept = (np.ravel(v)[heaviest % np.size(v)] for v in (quantity.slope, quantity.intercept))
    added = (_TURNS - intercept) / slope if quantity.curve.high == 1 else np.empty(0)
    added = added[(edges[0] < added) & (added < edges[-1])]
    added = added[abs(slope) * table.curves.half[table.curves.locate(added)[0]] > 2]
    # A quantity that grows without limit draws its mean from beyond the table, where the tails are straight.
    if quantity.curve is EXP and not (high if slope > 0 else low):
        added = edges[-1 if slope > 0 else 0] + np.array([4, 12, 28, 60, 120, 240]) / slope
    x, widths = rule(np.unique([*edges, *added]))
    mass = np.atleast_2d(np.exp(table.logpdf(x)) * widths)
    values = np.atleast_2d(quantity(x)) + 0 * mass
    mean, variance = _weighted(values, mass / np.maximum(mass.sum(axis=1, keepdims=True), 1e-300))
    beyond = (x < edges[0]) | (x > edges[-1])
    return mean, variance, 0.5 * np.where(mass > 0, values * mass, 0)[:, beyond].sum(axis=1)


def moments(dist: Marginal, quantity: Quantity, weight: Array) -> tuple[Array, Array, Array]:
    """The mean, the variance and the mean's error for each entry of `weight`."""
    if isinstance(dist, Table):
        found = _by_panels(dist, quantity, int(weight.argmax()))
    else:
        found = _closed(dist, quantity) or _by_quantiles(dist, quantity)
    mean, variance, error = (np.ravel(value) + 0 * weight for value in found)
    return mean, variance, error
