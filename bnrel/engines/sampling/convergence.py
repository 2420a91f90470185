"""Whether a run has converged, and how even some importance weights are.

With a thousand walkers, convergence is measured across them, not along long chains. R-hat is √(total variance ÷
within-group variance), over the halves of the independent ensembles: the nested R-hat of Margossian and others
(Bayesian Analysis, 2024), split in time. The effective sample size is walkers × variance ÷ the variance of the
walkers' means. That of importance weights is (Σw)² ÷ Σw² (Kong, 1992).
"""

import math
from dataclasses import dataclass

import numpy as np

from bnrel.engines.solution import WALKERS
from bnrel.model.checks import Array

ENSEMBLES = 4
MOST_R_HAT = 1.01
#: Each walker must have made this many independent draws of every coordinate in the blocks that are checked.
LEAST_DRAWS = 3


@dataclass(frozen=True)
class Diagnostics:
    """How one emcee run went, or the solution that took its place.

    Attributes
    ----------
    names : tuple of str
        The devices, sources and families that it sampled.
    converged : bool
    r_hat : float
        The largest over all coordinates, between the first and second halves of the independent ensembles.
    ess : float
        The smallest effective sample size over all coordinates, among the first `draws` draws.
        Without sampling, the number of independent draws that would have the same error in probability.
    draws, walkers, ensembles : int
    warm_up, thin : int
        The steps thrown away at the start, and the steps made for each one kept.
    acceptance : float
    method : str
        "emcee"; or "monte carlo" or "quadrature" where system tests needed no Markov chain.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network()
    >>> _ = net.device("valve", br.Beta(9, 1))
    >>> br.infer(net, method="emcee").diagnostics[0].converged
    True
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
    method: str = "emcee"

    def __str__(self) -> str:
        if self.method != "emcee":
            how = "by importance resampling of exact draws" if self.draws else f"by {self.method}"
            return f"converged: solved {how}, without a Markov chain"
        verdict = "converged" if self.converged else "NOT CONVERGED"
        return f"{verdict}: R-hat {self.r_hat:.4f}, effective sample size {self.ess:,.0f} of {self.draws:,} draws"


def effective_share(logs: Array) -> float:
    """The effective sample size of weights with these logs, as a share of their number."""
    weights = np.exp(logs - logs.max())
    return float(weights.sum() ** 2 / (weights @ weights) / len(weights))


def tempered(logs: Array, least: float) -> Array:
    """Normalised weights, raised to a power below 1 if that is needed to keep the effective share above `least`."""
    logs = np.maximum(logs - logs.max(), -1e12)
    for _ in range(80):
        if effective_share(logs) > least:
            break
        logs = logs * 0.7
    return np.asarray(np.exp(logs) / np.exp(logs).sum())


def standardiser(u: Array) -> tuple[Array, Array]:
    """A centre and a scale for each row, which a few wild walkers do not disturb."""
    low, centre, high = np.sort(u, axis=1)[:, [WALKERS // 10, WALKERS // 2, -WALKERS // 10]].T[..., None]
    return centre, np.maximum((high - low) / 2.56, 1e-300 + 1e-14 * np.abs(centre))


def decorrelated(before: Array, after: Array) -> bool:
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
