"""Fiducial and bootstrap bounds on a system of any structure.

Each draws every part's reliability, from its confidence distribution or from a repeat of its test at the observed
rate, and takes the 1 − confidence quantile of the system's reliability over the draws.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from bnrel.classical.counts import Counts, Equivalent, pooled
from bnrel.classical.exact import rate_distribution, total_exposure
from bnrel.classical.records import common_length, records
from bnrel.errors import ModelError, listing, warn
from bnrel.model.checks import Array, count, fraction, non_negative, probability
from bnrel.model.distributions.base import BELOW_ONE
from bnrel.model.evidence import Exposure, Trials

Structure = Callable[[Array], Any]
_Part = Equivalent | Exposure | float
_Sampler = Callable[[Any, float, np.random.Generator, int], Any]

_CELLS = 2**22
_LEAST_IN_TAIL = 20


@dataclass(frozen=True)
class SimulatedBound:
    """A lower bound `value` found from `draws` seeded draws, with its Monte Carlo standard `error`.

    Examples
    --------
    >>> import bnrel as br
    >>> bound = br.classical.fiducial_bound([br.Trials(28, failures=1)], 0.9)
    >>> round(bound.value, 2), bound.error < 0.001
    (0.87, True)
    """

    value: float
    error: float
    confidence: float
    method: str
    draws: int

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        digits = min(max(1, -math.floor(math.log10(self.error or (1 - self.value) / 100))), 15)
        shown = math.floor(self.value * 10**digits) / 10**digits
        return (
            f"{shown:.{digits}f} at {100 * self.confidence:.10g}% confidence "
            f"({self.method}, {self.draws:,} draws, Monte Carlo error {self.error:.1g})"
        )


def _checked(parts: Any, time: float | None, method: str) -> list[_Part]:
    checked: list[_Part] = []
    for place, item in enumerate(records(parts, (Trials, Exposure, Equivalent, Real), f"The {method} bound"), start=1):
        if isinstance(item, Exposure):
            if time is None:
                raise ModelError(f"Part {place} has Exposure, so its reliability needs the mission time: give time=.")
            checked.append(total_exposure(item))
        elif isinstance(item, Trials | Equivalent):
            checked.append(counts := pooled(item))
            if not counts.trials:
                raise ModelError(f"Part {place} has no trials, and the {method} bound needs data on every part.")
        else:
            checked.append(fraction(item, "A known reliability"))
    common_length([part for part in checked if isinstance(part, Equivalent)], time)
    return checked


def _fiducial_draws(part: Equivalent | Exposure, time: float, rng: np.random.Generator, size: int) -> Any:
    if isinstance(part, Exposure):
        return np.exp(-time / part.time * rng.gamma(rate_distribution(part).shape, size=size))
    return rng.beta(part.successes, part.failures + 1, size) if part.successes else 0.0


def _bootstrap_draws(part: Equivalent | Exposure, time: float, rng: np.random.Generator, size: int) -> Any:
    if isinstance(part, Exposure):
        z = part.failures
        again = rng.poisson(z, size) if rate_distribution(part).shape > z else z * z / rng.gamma(z, size=size)
        return np.exp(-time / part.time * again)
    if part.trials % 1 or part.failures % 1:
        raise ModelError(f"The bootstrap resamples whole trials, so it cannot use {part!r}. Use the fiducial bound.")
    return 1 - rng.binomial(int(part.trials), part.failures / part.trials, size) / part.trials


def _system(structure: Structure | None, reliabilities: Array) -> Array:
    if structure is None:
        return np.asarray(reliabilities.prod(axis=0))
    values = np.asarray(structure(reliabilities), dtype=float)
    if values.shape != reliabilities.shape[1:] or not np.all((values > -1e-9) & (values < 1 + 1e-9)):
        raise ModelError(
            "structure= must turn an array with one row for each part into one reliability, from 0 to 1, "
            "for each column, as in lambda r: r[0] * (1 - (1 - r[1]) * (1 - r[2]))."
        )
    return np.asarray(np.clip(values, 0, 1))


def _simulate(
    parts: list[_Part], sampler: _Sampler, structure: Structure | None, time: float | None, seed: int, draws: int
) -> Array:
    """The system's reliability in each draw, sorted."""
    if structure is not None and not callable(structure):
        raise ModelError("structure= is a function of the parts' reliabilities, such as lambda r: r[0] * r[1].")
    rng, mission = np.random.default_rng(count(seed, "seed")), non_negative(time or 0, "The mission time")
    step, blocks = max(1, _CELLS // len(parts)), []
    for start in range(0, draws, step):
        reliabilities = np.empty((len(parts), min(step, draws - start)))
        for row, part in zip(reliabilities, parts, strict=True):
            row[:] = part if isinstance(part, float) else sampler(part, mission, rng, len(row))
        blocks.append(_system(structure, reliabilities))
    return np.sort(np.concatenate(blocks))


def _enough(draws: int, confidence: float) -> int:
    needed = round(_LEAST_IN_TAIL / min(probability(confidence), 1 - confidence))
    if count(draws, "draws") < needed:
        raise ModelError(f"{draws} draws are too few for a confidence of {confidence:g}. Give draws={needed} or more.")
    return int(draws)


def _quantile(values: Array, confidence: float, method: str) -> SimulatedBound:
    """The bound, with an error from the order statistics two standard errors either side of it."""
    rank = len(values) * (1 - confidence)
    reach = 2 * math.sqrt(rank * confidence)
    low, middle, high = (float(values[int(rank + shift) - 1]) for shift in (-reach, 0, reach))
    return SimulatedBound(min(middle, BELOW_ONE), (high - low) / 4, confidence, method, len(values))


def fiducial_bound(
    parts: Iterable[Counts | Exposure | float],
    confidence: float,
    *,
    structure: Structure | None = None,
    time: float | None = None,
    seed: int = 0,
    draws: int = 100_000,
) -> SimulatedBound:
    """A lower bound on a system, from draws of each part's confidence distribution.

    It is the exact bound for one part, and grows pessimistic with the number of parts in series.

    Parameters
    ----------
    parts : list of Trials, Equivalent, Exposure or float
        One entry for each design of part. A number is a known reliability.
    confidence : float
    structure : function, optional
        It takes an array with a row of reliabilities for each part, and returns the system's for each
        column. By default the parts are in series.
    time : float, optional
        The mission time, which ``Exposure`` needs.
    seed, draws : int

    Examples
    --------
    >>> import bnrel as br
    >>> parts = [br.Trials(40, failures=1), br.Trials(25, failures=1), br.Trials(60, failures=2)]
    >>> round(br.classical.fiducial_bound(parts, 0.9).value, 2)
    0.75
    """
    checked, draws = _checked(parts, time, "fiducial"), _enough(draws, confidence)
    return _quantile(_simulate(checked, _fiducial_draws, structure, time, seed, draws), confidence, "fiducial")


def bootstrap_bound(
    parts: Iterable[Counts | Exposure | float],
    confidence: float,
    *,
    structure: Structure | None = None,
    time: float | None = None,
    seed: int = 0,
    draws: int = 100_000,
) -> SimulatedBound:
    """The percentile bootstrap lower bound on a system.

    A part that never failed is perfect in every resample. That gives a warning, and an error if it leaves
    no bound below 1 or no scatter at all.

    Parameters
    ----------
    parts, confidence, structure, time, seed, draws
        As for `fiducial_bound`.

    Examples
    --------
    >>> import bnrel as br
    >>> parts = [br.Trials(40, failures=1), br.Trials(25, failures=1), br.Trials(60, failures=2)]
    >>> round(br.classical.bootstrap_bound(parts, 0.9).value, 2)
    0.84
    """
    checked, draws = _checked(parts, time, "bootstrap"), _enough(draws, confidence)
    values = _simulate(checked, _bootstrap_draws, structure, time, seed, draws)
    bound = _quantile(values, confidence, "bootstrap")
    if values[0] == values[-1] or bound.value == BELOW_ONE:
        outcome = "every resample gives the same reliability" if values[0] == values[-1] else "its bound would be 1"
        raise ModelError(
            f"The bootstrap is degenerate: {outcome}, since it can only repeat outcomes that were seen. "
            "Use the fiducial bound."
        )
    if perfect := [i for i, part in enumerate(checked, start=1) if not isinstance(part, float) and not part.failures]:
        warn(
            f"The bootstrap is partly degenerate: {len(perfect)} of {len(checked)} parts never failed (in the list: "
            f"{listing(perfect)}), so it takes them as perfect and its bound is too high. Use the fiducial bound."
        )
    return bound
