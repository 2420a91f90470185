"""A prior from a small earlier sample, by the bootstrap or by random weighting."""

import math
from collections.abc import Callable, Iterable
from typing import Any, Literal

import numpy as np

from bnrel.errors import ModelError, warn
from bnrel.model.checks import Array, count, number, positive
from bnrel.model.evidence import Measurements
from bnrel.priors.inputs import Family, check_family, listed
from bnrel.priors.moments import from_moments

Statistic = Literal["mean", "sd", "rate"]
#: Given a generator, a sample size and a number of draws: rows of weights that add up to 1.
_Weights = Callable[[np.random.Generator, int, int], Any]

_DRAWS, _CELLS, _FEW = 100_000, 2**21, 10


def _values(sample: Any, statistic: str) -> Array:
    if statistic not in ("mean", "sd", "rate"):
        raise ModelError(f'statistic= must be "mean", "sd" or "rate", not {statistic!r}.')
    if isinstance(sample, Measurements):
        if sample.quality != 1:
            raise ModelError("Resampling counts every value in full. Leave out quality=, and Discount the prior.")
        sample = sample.values
    check = positive if statistic == "rate" else number
    values = np.array([check(value, "A value of the sample") for value in listed(sample, "The sample", "[9.8, 10.3]")])
    if not np.ptp(values):
        raise ModelError("Resampling needs two values or more that differ: it learns the spread from them alone.")
    return values


def _simulated(values: Array, statistic: str, weights: _Weights, seed: int) -> tuple[float, float]:
    rng, centred, step = np.random.default_rng(seed), values - values.mean(), max(1, _CELLS // len(values))
    powers = np.column_stack([values, centred, centred**2])
    blocks = [weights(rng, len(values), min(step, _DRAWS - done)) @ powers for done in range(0, _DRAWS, step)]
    mean, shift, square = np.concatenate(blocks).T
    if statistic == "rate":
        draws = 1 / mean
    else:
        draws = np.sqrt(np.maximum(square - shift**2, 0) * len(values) / (len(values) - 1))
    return float(draws.mean()), float(draws.std())


def _prior(family: type[Family], sample: Any, statistic: str, seed: int, weights: _Weights, extra: int) -> Family:
    """The variance of the weighted mean is exactly the sample's over n + `extra`."""
    check_family(family)
    values, seed = _values(sample, statistic), count(seed, "seed")
    if statistic == "mean":
        mean, sd = float(values.mean()), math.sqrt(values.var() / (len(values) + extra))
    else:
        mean, sd = _simulated(values, statistic, weights, seed)
    prior = from_moments(family, mean=mean, sd=sd)
    if len(values) < _FEW:
        warn(
            f"Resampling only {len(values)} values gives a prior that is too narrow, since it never sees beyond "
            "them. Discount it, or observe the values on a device of their own and link that."
        )
    return prior


def from_bootstrap(
    family: type[Family], sample: Iterable[float] | Measurements, *, statistic: Statistic = "mean", seed: int = 0
) -> Family:
    """The member of `family` with the mean and variance of a statistic over resamples of `sample`.

    It warns under 10 values, where resampling understates the doubt.

    Parameters
    ----------
    family : class
        Any that `from_moments` takes.
    sample : list of float, or Measurements
    statistic : {"mean", "sd", "rate"}
        What the prior is for. "rate" is one over the mean, for a sample of lives that all ended in failure.
    seed : int
        The mean is exact. The others use 100,000 seeded draws.

    Examples
    --------
    >>> import bnrel as br
    >>> thrust = [98.2, 101.5, 99.7, 100.4, 102.1, 97.9, 100.8, 99.1, 100.2, 101.0]
    >>> round(br.priors.from_bootstrap(br.Normal, thrust).sd, 3)
    0.412
    """
    return _prior(family, sample, statistic, seed, lambda rng, n, k: rng.multinomial(n, np.full(n, 1 / n), k) / n, 0)


def from_random_weighting(
    family: type[Family], sample: Iterable[float] | Measurements, *, statistic: Statistic = "mean", seed: int = 0
) -> Family:
    """As `from_bootstrap`, but each value takes a flat Dirichlet weight: the Bayesian bootstrap.

    Parameters
    ----------
    family, sample, statistic, seed
        As for `from_bootstrap`.

    Examples
    --------
    >>> import bnrel as br
    >>> thrust = [98.2, 101.5, 99.7, 100.4, 102.1, 97.9, 100.8, 99.1, 100.2, 101.0]
    >>> round(br.priors.from_random_weighting(br.Normal, thrust).sd, 3)
    0.393
    """
    return _prior(family, sample, statistic, seed, lambda rng, n, k: rng.dirichlet(np.ones(n), k), 1)
