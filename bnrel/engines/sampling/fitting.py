"""A Student's t density fitted to the whole posterior, to serve as an independence proposal.

The fit is adaptive importance sampling (Oh and Berger, 1992; Cappé, Guillin, Marin and Robert, 2004): draw from the
density q, weight by p ÷ q, match q to the weighted mean and covariance, and repeat. While the weights are too uneven
they are tempered. q is a density of the partially non-centred coordinates of `sweeps`, each with its skew taken out,
so neither a funnel nor a correlation troubles it. It is only ever a proposal: a poor fit is not used. A
heavy-tailed, defensive component limits the weights, and shows where the fit falls short (Hesterberg, 1995).
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bnrel.engines.panels import LOG_ZERO, log_sum
from bnrel.engines.sampling.convergence import effective_share, tempered
from bnrel.engines.sampling.space import Joint, finite
from bnrel.engines.sampling.sweeps import NonCentred
from bnrel.engines.sampling.tilting import Weight
from bnrel.engines.solution import WALKERS
from bnrel.model.checks import Array

#: The share, the degrees of freedom and the relative scale of the fitted density, and of a defensive one around it.
_BODY, _DEFENCE = (0.88, 30.0, 1.0), (0.12, 2.0, 1.3)
_MOST_COORDINATES, _MOST_ROUNDS, _DIRECTIONS = 40, 20, 4
_DRAWS, _CHECKS = 4 * WALKERS, 4
#: The least effective sample size of a fit that is used, as a share of its draws.
_LEAST_SHARE = 0.2


def _mapped(joint: Joint, given: Array, forward: bool) -> tuple[Array, Any]:
    """Coordinates as residuals, or the reverse; and the log of the Jacobian from residuals to coordinates."""
    found, log_slope = given.copy(), 0.0
    for space, rows in zip(joint.spaces, joint.slices, strict=True):
        own = found[rows]
        values = space.values(own)
        for index, variables in space.rows.items() if values else ():
            tree = NonCentred(space.problem.trees[index], values)
            own[variables] = tree.residuals(own[variables]) if forward else tree.places(own[variables])
            log_slope = log_slope + sum(np.log(step.sd) for step in tree.steps)
    return found, log_slope


class Student:
    """Each residual is centre + scale · (t + skew · (√(1 + t²) − 1)), where the t are multivariate Student's."""

    def __init__(self, joint: Joint, residuals: Array, weights: Array) -> None:
        self.joint = joint
        order = np.argsort(residuals, axis=1)
        ranks = (np.cumsum(weights[order], axis=1)[..., None] < [0.08, 0.5, 0.92]).sum(axis=1)
        low, self._centre, high = np.take_along_axis(residuals, np.take_along_axis(order, ranks, 1), 1).T[..., None]
        # These quantiles are at t = ±1.405, where √(1 + t²) − 1 = 0.725.
        self._scale = np.maximum((high - low) / 2.81, 1e-300 + 1e-13 * np.abs(self._centre))
        self._skew = np.clip((high + low - 2 * self._centre) / (1.45 * self._scale), -0.7, 0.7)
        t = np.clip(self._straight(residuals), -6, 6)
        self._mean = (t @ weights)[:, None]
        spread = (t - self._mean) * weights @ (t - self._mean).T
        self._factor = np.linalg.cholesky(spread + 1e-9 * np.eye(len(t)))
        self._inverse = np.linalg.inv(self._factor)

    def _straight(self, residuals: Array) -> Array:
        y, skew = (residuals - self._centre) / self._scale + self._skew, self._skew
        return np.asarray((y - skew * np.sqrt(y**2 + 1 - skew**2)) / (1 - skew**2))

    def _log_density(self, t: Array) -> Array:
        distance = np.square(self._inverse @ (t - self._mean)).sum(axis=0)
        slopes = np.log(1 + self._skew * t / np.sqrt(1 + t**2)).sum(axis=0)
        body, defence = (
            math.log(share)
            + math.lgamma((nu + len(t)) / 2)
            - math.lgamma(nu / 2)
            - len(t) / 2 * math.log(nu * scale**2)
            - (nu + len(t)) / 2 * np.log1p(distance / (nu * scale**2))
            for share, nu, scale in (_BODY, _DEFENCE)
        )
        stretch = np.log(self._scale).sum() + np.log(np.diag(self._factor)).sum()
        return np.asarray(np.logaddexp(body, defence) - slopes - stretch)

    def draw(self, rng: np.random.Generator, n: int) -> tuple[Array, Array, Array]:
        """`n` draws of the coordinates, their residuals, and the log density of the first up to a constant."""
        normal = self._factor @ rng.standard_normal((len(self._mean), n))
        _, nu, scale = np.array([_BODY, _DEFENCE])[(rng.random(n) < _DEFENCE[0]).astype(int)].T
        t = self._mean + normal * scale * np.sqrt(nu / rng.chisquare(nu))
        residuals = self._centre + self._scale * (t + self._skew * (np.sqrt(1 + t**2) - 1))
        u, log_slope = _mapped(self.joint, residuals, forward=False)
        return u, residuals, self._log_density(t) - log_slope

    def log_density(self, residuals: Array) -> Array:
        """The log density of the residuals, up to a constant that all fits share."""
        return self._log_density(self._straight(residuals))


def log_ratio(joint: Joint, u: Array, added: Array, log_density: Array) -> Array:
    """The log of p ÷ q, where `added` is what the tests add to the problems' own log posteriors."""
    own = joint.log_density(u)
    return finite(np.where(np.minimum(own, added) > LOG_ZERO, own + added - log_density, LOG_ZERO))


class Mixture:
    """Fitted densities with their shares: one for each mode that was found, or only one."""

    def __init__(self, students: Sequence[Student], shares: Array) -> None:
        self.students, self.shares = students, shares

    def draw(self, rng: np.random.Generator, n: int) -> tuple[Array, Array]:
        """`n` draws of the coordinates, and their log density up to a constant."""
        if len(self.students) == 1:
            return self.students[0].draw(rng, n)[::2]
        counts = rng.multinomial(n, self.shares)
        u = np.hstack([own.draw(rng, many)[0] for own, many in zip(self.students, counts, strict=True) if many])
        u = u[:, rng.permutation(n)]
        return u, self.log_density(u)

    def log_density(self, u: Array) -> Array:
        """The same density, at any coordinates."""
        residuals, log_slope = _mapped(self.students[0].joint, u, forward=True)
        each = [own.log_density(residuals) for own in self.students] + np.log(self.shares)[:, None]
        return np.asarray(np.logaddexp.reduce(each) - log_slope)


class Fitted(NamedTuple):
    """A density, and a population that was resampled from it to follow the posterior."""

    density: Mixture
    population: Array
    #: The largest weight that was seen, over the mean. A walker needs about so many steps to reach such a place.
    heaviest: float

    @property
    def covers(self) -> bool:
        """Whether it reaches all of the posterior often enough to do without sweeps."""
        return self.heaviest < 30


def _adapted(
    weight: Weight, residuals: Array, rng: np.random.Generator, tick: Callable[[], None]
) -> tuple[Student, float] | None:
    """The density that the search reaches from some draws, if it fits; and the log of the mass that it found."""
    joint, before, logs = weight.joint, 0.0, np.zeros(residuals.shape[1])
    for _ in range(_MOST_ROUNDS):
        tick()
        usable = np.isfinite(residuals).all(axis=0) & (logs > LOG_ZERO)
        if usable.sum() < 5 * joint.size:
            return None
        student = Student(joint, residuals[:, usable], tempered(logs[usable], 0.15))
        u, residuals, log_density = student.draw(rng, min(_DRAWS, 400 * joint.size))
        logs = log_ratio(joint, u, weight(u, {})[0], log_density)
        share = effective_share(logs)
        if share > 0.7 or (share > _LEAST_SHARE and _LEAST_SHARE / 2 < before > share / 1.2):
            return student, float(log_sum(logs))
        before = share
    return None


def _starts(residuals: Array, rng: np.random.Generator) -> Iterator[Array]:
    """The draws on opposite sides of a population, in a few random directions."""
    ranks = residuals.argsort(axis=1).argsort(axis=1)
    for direction in rng.standard_normal((_DIRECTIONS, len(residuals))):
        order = np.argsort(direction @ ranks)
        yield from (residuals[:, order[: len(order) // 4]], residuals[:, order[-len(order) // 4 :]])


def fit_density(weight: Weight, rough: Array, rng: np.random.Generator, tick: Callable[[], None]) -> Fitted | None:
    """A density that fits the posterior well, if one is found. `rough` is a population to start from.

    One search settles on one mode. So where failures are masked there are several, from different sides.
    """
    if weight.joint.size > _MOST_COORDINATES:
        return None
    residuals = _mapped(weight.joint, rough, forward=True)[0]
    starts = _starts(residuals, rng) if any(test.masked for test in weight.tests) else [residuals]
    if not (fits := [found for start in starts if (found := _adapted(weight, start, rng, tick))]):
        return None
    students, masses = zip(*fits, strict=True)
    density = Mixture(students, 0.9 * tempered(np.array(masses), 0.0) + 0.1 / len(fits))
    # The check takes new draws, since those that ended a search were picked for having no large weight.
    draws, logs = [], []
    for _ in range(_CHECKS):
        tick()
        u, log_density = density.draw(rng, _DRAWS)
        draws.append(u)
        logs.append(log_ratio(weight.joint, u, weight(u, {})[0], log_density))
    weights = tempered(np.concatenate(logs), 0.0)
    population = np.hstack(draws)[:, rng.choice(len(weights), WALKERS, p=weights)]
    return Fitted(density, population, len(weights) * float(weights.max()))
