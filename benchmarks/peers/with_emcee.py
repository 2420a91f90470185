"""The cases in emcee with its default move: a vectorised density in unbounded coordinates, and a good start."""

import emcee
import numpy as np
from scipy import special

from benchmarks.peers import cases
from benchmarks.peers.timing import Run, timed, to_precision

WALKERS = 256


def two_profiles(rng):
    def log_density(x):
        flight, ground = x.T
        prior = (flight - cases.FLIGHT_LOG_ODDS) ** 2 + (ground - flight - cases.GROUND_SHIFT) ** 2
        return cases.TRIALS * special.log_expit(x).sum(axis=1) - prior / 2

    return log_density, rng.normal([7, 9], 0.5, (WALKERS, 2)), lambda x: special.expit(x[..., 0])


def pumps(rng):
    def log_density(x):
        values = np.exp(x)
        alpha, beta, rate = values[:, :1], values[:, 1:2], values[:, 2:]
        each = alpha * x[:, 1:2] - special.gammaln(alpha) + (alpha + cases.FAILURES) * x[:, 2:]
        return (each - (beta + cases.TIMES) * rate).sum(axis=1) + x[:, 0] + 0.1 * x[:, 1] - values[:, :2].sum(axis=1)

    rates = np.log(rng.gamma(cases.FAILURES + 1, 1 / (cases.TIMES + 1), (WALKERS, len(cases.TIMES))))
    return log_density, np.hstack([rng.normal(0, 0.4, (WALKERS, 2)), rates]), lambda x: np.exp(x[..., 2])


def series(parts, tests, rng):
    a, b = cases.updated(parts)

    def log_density(x):
        logs = -np.log1p(np.exp(-x))
        system = logs.sum(axis=1)
        return logs @ (a + b) - x @ b + (tests[0] - tests[1]) * system + tests[1] * np.log(-np.expm1(system))

    start = -special.logit(rng.beta(b, a, (WALKERS, len(a))))
    return log_density, start, lambda x: special.expit(x).prod(axis=-1)


def measure(case):
    if case.model not in globals():
        return "not written"

    def run(steps, seed):
        log_density, start, answer = globals()[case.model](*case.data, np.random.default_rng(seed))
        sampler = emcee.EnsembleSampler(*start.shape, log_density, vectorize=True)
        state = emcee.State(start, random_state=np.random.RandomState(seed).get_state())
        warm_up = 50 * start.shape[1]
        state = sampler.run_mcmc(state, warm_up, store=False)
        return np.array([answer(own.coords) for own in sampler.sample(state, iterations=steps, store=False)]), warm_up

    def sample(steps, seed):
        (draws, warm_up), seconds = timed(lambda: run(steps, seed))
        return Run(draws, seconds, warm_up)

    return to_precision(sample, case.level, 3000 if case.model == "two_profiles" else 12_000)
