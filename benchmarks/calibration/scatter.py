"""Whether the stated numerical errors match the real scatter between seeds."""

from dataclasses import dataclass
from functools import partial

import numpy as np

import bnrel as br
from benchmarks.calibration.runs import Job, convergence_warnings

FACTOR = 1.5
#: One network for each way in which an answer comes to be sampled.
CASES = {
    "system": Job("system", 3),
    "margin with two limits": Job("margin", 3),
    "mission": Job("mission", 3),
    "system with tests": Job("system with tests", 1),
    "far modes under system tests": Job("far modes under system tests", 2),
    "system lifetimes": Job("system lifetimes", 0),
    "system with tests, emcee forced": Job("system with tests", 1, "emcee"),
    "profiles, emcee forced": Job("profiles", 1, "emcee"),
    "Weibull shape, emcee forced": Job("Weibull, unknown shape", 0, "emcee"),
    "family, emcee forced": Job("family, centre and spread", 0, "emcee"),
}


@dataclass(frozen=True)
class Scatter:
    """The sd between seeds over the root mean square of the stated error, for the mean and for the 90% bound."""

    engine: str
    mean: float
    bound: float

    @property
    def sound(self):
        return all(1 / FACTOR <= ratio <= FACTOR for ratio in (self.mean, self.bound))


def answer(job, seed):
    world, (question, *_) = job.build(0)
    with convergence_warnings():
        estimate = br.infer(world.net, seed=seed, method=job.method).reliability(question.name, question.profile)
        return estimate.method, estimate.mean(), estimate.lower(0.9), estimate.error(), estimate.error(0.1)


def scatter(job, seeds, executor=None, answer=answer):
    engines, *columns = zip(*(executor.map if executor else map)(partial(answer, job), range(seeds)), strict=True)
    real, stated = np.std(columns[:2], axis=1, ddof=1), np.sqrt(np.mean(np.square(columns[2:]), axis=1))
    return Scatter(engines[0], *map(float, real / stated))
