"""Whether a run has converged. With a thousand walkers this is measured across them, not along long chains."""

import math
from dataclasses import dataclass

import numpy as np

from bnrel.engines.solution import WALKERS
from bnrel.model.checks import Array

MOST_R_HAT = 1.01
#: Each walker must have made this many independent draws of every coordinate in the blocks that are checked.
LEAST_DRAWS = 3


@dataclass(frozen=True)
class Diagnostics:
    """How one emcee run went.

    Attributes
    ----------
    names : tuple of str
        The devices, sources and families that it sampled.
    converged : bool
    r_hat : float
        The largest over all coordinates, between the first and second halves of the independent ensembles.
    ess : float
        The smallest effective sample size over all coordinates, among the first `draws` draws.
    draws, walkers, ensembles : int
    warm_up, thin : int
        The steps thrown away at the start, and the steps made for each one kept.
    acceptance : float
    """

    names: tuple[str, ...]
    converged: bool
    r_hat: float
    ess: float
    draws: int
    walkers: int
    ensembles: int
    warm_up: int
    thin: int
    acceptance: float

    def __str__(self) -> str:
        verdict = "converged" if self.converged else "NOT CONVERGED"
        return f"{verdict}: R-hat {self.r_hat:.4f}, effective sample size {self.ess:,.0f} of {self.draws:,} draws"


def standardiser(u: Array) -> tuple[Array, Array]:
    """A centre and a scale for each row, which a few wild walkers do not disturb."""
    low, centre, high = np.sort(u, axis=1)[:, [WALKERS // 10, WALKERS // 2, -WALKERS // 10]].T[..., None]
    return centre, np.maximum((high - low) / 2.56, 1e-300 + 1e-14 * np.abs(centre))


def forgotten(before: Array, after: Array) -> bool:
    """Whether the walkers have lost all trace of where they were, and the population has stopped drifting."""
    centre, scale = standardiser(after)
    old, new = (np.clip((u - centre) / scale, -5, 5) for u in (before, after))
    drift = np.abs(new.mean(axis=1) - old.mean(axis=1))
    old, new = (u - u.mean(axis=1, keepdims=True) for u in (old, new))
    sizes = np.sqrt((old**2).mean(axis=1) * (new**2).mean(axis=1))
    return bool(np.all((old * new).mean(axis=1) < 0.22 * sizes) and np.all(drift < 0.25 * np.sqrt(sizes)))


def r_hat_and_ess(draws: Array, ensembles: int) -> tuple[float, float]:
    """The worst of each over the rows of an array of (coordinates, steps, walkers), in standard units."""
    z = np.clip(draws, -5, 5)
    rows, steps, walkers = z.shape
    halves = z.reshape(rows, 2, steps // 2, walkers).mean(axis=2, dtype=float)
    variance = np.square(z).mean(axis=(1, 2), dtype=float) - halves.mean(axis=(1, 2)) ** 2
    if not np.all(variance > 0):
        return math.inf, 0.0
    between = halves.reshape(rows, 2 * ensembles, -1).mean(axis=2).var(axis=1, ddof=1)
    ess = walkers * variance / halves.mean(axis=1).var(axis=1, ddof=1)
    return float(np.sqrt(variance / np.maximum(variance - between, 1e-300)).max()), float(
        min(ess.min(), steps * walkers)
    )
