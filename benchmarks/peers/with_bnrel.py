"""The cases in bnrel, with its defaults. The time covers declaring the network, and the checks behind its warnings."""

import statistics
import warnings

from scipy import stats

import bnrel as br
from benchmarks import networks
from benchmarks.peers import cases
from benchmarks.peers.timing import timed


def two_profiles(seed):
    net = br.Network("Two profiles")
    net.profile("flight")
    net.profile("ground", shift=br.Shift(cases.GROUND_SHIFT, sd=1))
    net.device("igniter", br.LogitNormal(cases.FLIGHT_LOG_ODDS, sd=1))
    for profile in ("flight", "ground"):
        net.observe("igniter", br.Trials(cases.TRIALS, failures=0), profile=profile)
    return br.infer(net, seed=seed).reliability("igniter")


def pumps(seed):
    net = br.Network("Pumps")
    names = [f"pump {i}" for i in range(len(cases.TIMES))]
    for name, time, failures in zip(names, cases.TIMES, cases.FAILURES, strict=True):
        net.device(name, br.Exponential())
        net.observe(name, br.Exposure(time, failures=failures))
    net.family("pumps", names, population=br.Gamma(shape=stats.expon(), rate=br.Gamma(shape=0.1, rate=1)))
    return br.infer(net, seed=seed).failure_rate(names[0])


def series(parts, tests, seed):
    return br.infer(networks.series(parts, tests), seed=seed).reliability("system")


def hospitals(seed):
    net = br.Network("Hospitals")
    names = [f"hospital {i}" for i in range(len(cases.DEATHS))]
    for name, n, deaths in zip(names, cases.OPERATIONS, cases.DEATHS, strict=True):
        net.device(name)
        net.observe(name, br.Trials(n, failures=deaths))
    net.family("hospitals", names, centre=br.LogitNormal(0, sd=10), spread=br.HalfNormal(sd=1))
    return br.infer(net, seed=seed).reliability(names[0])


def variants(seed):
    net = br.Network("Variants")
    net.profile("field", time=100)
    names = [f"variant {i}" for i in range(6)]
    for name in names:
        net.device(name, br.Weibull())
    centre = br.Weibull(shape=br.LogNormal(median=1, sigma=0.5), scale=br.LogNormal(median=1500, sigma=1.5))
    net.family("fleet", names, centre=centre, spread=br.HalfNormal(sd=1))
    net.profile("track", shift=br.Shift(br.Normal(0, sd=1), sd=0))
    variant, track, age, failed = cases.fleet()
    for i, name in enumerate(names):
        for j, profile in enumerate(("field", "track")):
            lost, kept = (age[(variant == i) & (track == j) & (failed == state)] for state in (1, 0))
            net.observe(name, br.Lifetimes(failures=lost, survivors=kept), profile=profile)
    return br.infer(net, seed=seed).reliability(names[0])


def stage(seed):
    return br.infer(networks.stage(), seed=seed).reliability("stage")


def actuator(seed):
    return br.infer(networks.actuator(), seed=seed).reliability("actuator")


def measure(case):
    def answer(seed):
        estimate = globals()[case.model](*case.data, seed)
        return estimate, estimate.ppf(case.level)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", br.BnrelWarning)
        warnings.simplefilter("error", br.ConvergenceWarning)
        answer(0)  # This makes the imports that bnrel puts off until it needs them.
        runs = [timed(lambda seed=seed: answer(seed)) for seed in range(1, 8)]
    estimate, bound = runs[0][0]
    return {
        "seconds": statistics.median(seconds for _, seconds in runs),
        "bound": bound,
        "error": estimate.error(case.level) / estimate.std(),
        "method": estimate.method,
    }
