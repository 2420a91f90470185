"""The cases in PyMC, sampled by nutpie: one chain, with its default tuning."""

import numpy as np
import nutpie
import pymc as pm

from benchmarks.peers import cases
from benchmarks.peers.timing import Run, timed, to_precision

WARM_UP = 400


def two_profiles():
    flight = pm.Normal("flight", cases.FLIGHT_LOG_ODDS, 1)
    ground = pm.Normal("ground", flight + cases.GROUND_SHIFT, 1)
    pm.Binomial("passed", cases.TRIALS, logit_p=pm.math.stack([flight, ground]), observed=[cases.TRIALS] * 2)
    return pm.math.invlogit(flight)


def pumps():
    alpha, beta = pm.Exponential("alpha", 1), pm.Gamma("beta", 0.1, 1)
    rate = pm.Gamma("rate", alpha, beta, shape=len(cases.TIMES))
    pm.Poisson("failures", rate * cases.TIMES, observed=cases.FAILURES)
    return rate[0]


def series(parts, tests):
    # The parts' own data are folded into their priors. A sum of logs has a cheaper gradient than a product.
    system = pm.math.exp(pm.math.log(pm.Beta("part", *cases.updated(parts))).sum())
    pm.Binomial("passed", tests[0], system, observed=tests[0] - tests[1])
    return system


def hospitals():
    odds = pm.Normal("centre", 0, 10) + pm.HalfNormal("spread", 1) * pm.Normal("own", shape=len(cases.DEATHS))
    pm.Binomial("deaths", cases.OPERATIONS, logit_p=-odds, observed=cases.DEATHS)
    return pm.math.invlogit(odds[0])


def _weibull(name, shape, life, age, failed):
    """Failures and survivors, with `life` the log of the scale."""
    log_hazard = shape * (np.log(age) - life)
    pm.Potential(name, (np.asarray(failed) * (log_hazard + pm.math.log(shape)) - pm.math.exp(log_hazard)).sum())


def _survival(shape, life, time):
    return pm.math.exp(-pm.math.exp(shape * (np.log(time) - life)))


def variants():
    variant, track, age, failed = cases.fleet()
    shape = pm.LogNormal("shape", 0, 0.5)
    life = pm.Normal("centre", np.log(1500), 1.5) + pm.HalfNormal("spread", 1) * pm.Normal("own", shape=6)
    _weibull("lives", shape, life[variant] + pm.Normal("gain") * track, age, failed)
    return _survival(shape, life[0], 100)


def stage():
    old, valve, rate = pm.Normal("old", 4, 1.5), pm.Beta("valve", 19, 1), pm.Normal("rate", np.log(0.02), 1)
    igniter, opening = old + pm.Normal("change", 0, 0.5), pm.math.logit(valve)
    ground, shaken = pm.Normal("ground", np.log(2), 0.4, shape=4), pm.Normal("shaken", -np.log(4), 0.5, shape=2)
    odds = [old, old + ground[0], igniter + ground[1], igniter + shaken[0], opening + ground[2], opening + shaken[1]]
    n, failures = np.transpose(list(cases.STAGE.values()))
    pm.Binomial("failures", n, logit_p=-pm.math.stack(odds), observed=failures)
    pm.Poisson("stops", 150 * pm.math.exp(rate - ground[3]), observed=2)
    pump = pm.math.exp(-0.5 * pm.math.exp(rate))
    whole = pm.math.invlogit(igniter) * (1 - (1 - valve) ** 2) * pump**2 * (3 - 2 * pump)
    pm.Binomial("flown", 3, whole, observed=3)
    return whole


def actuator():
    latch, relay = pm.Beta("latch", 30, 1), pm.Beta("relay", 20, 1)
    shape, life = pm.LogNormal("shape", np.log(2), 0.3), pm.Normal("life", np.log(100), 0.7)
    bench = pm.Normal("bench", np.log(3), 0.4, shape=2)
    _weibull("lives", shape, life, [80, 120, 100, 100, 100], [1, 1, 0, 0, 0])
    benched = pm.math.invlogit(pm.math.logit(latch) + bench[0])
    whole = latch * _survival(shape, life, 10) * (1 - (1 - relay) ** 2)
    chances = pm.math.stack([benched, benched * _survival(shape, life + bench[1], 10), whole])
    pm.Binomial("passed", [20, 15, 6], chances, observed=[20, 14, 6])
    return whole


def measure(case):
    def compile_model():
        with pm.Model() as model:
            pm.Deterministic("answer", globals()[case.model](*case.data))
        return nutpie.compile_pymc_model(model, var_names=["answer"])

    compiled, compiling = timed(compile_model)

    def sample(steps, seed):
        options = {"chains": 1, "cores": 1, "save_warmup": False, "progress_bar": False}
        trace, seconds = timed(lambda: nutpie.sample(compiled, draws=steps, tune=WARM_UP, seed=seed + 1, **options))
        return Run(trace.posterior["answer"].values.T, seconds, WARM_UP)

    return to_precision(sample, case.level, 50_000) | {"compiling": compiling}
