"""Invented networks that several benchmarks time. They use only what the first release had."""

import numpy as np

import bnrel as br
from benchmarks.peers.cases import STAGE

PROFILES = ("flight", "ground", "vibration")


def plant(n):
    """Parallel pairs in series. Each device has a prior of its own, and its own trials in each profile."""
    rng = np.random.default_rng(0)
    net = br.Network("Plant")
    net.profile("flight")
    net.profile("ground", shift=br.Shift(1, sd=0.5))
    net.profile("vibration", shift=br.Shift(-1, sd=0.7))
    names = [f"device {i}" for i in range(n)]
    for name in names:
        net.device(name, br.LogitNormal(rng.uniform(4, 6), sd=1))
        for profile, most, failing in zip(PROFILES, (30, 400, 100), (0.007, 0.0025, 0.018), strict=True):
            trials = int(rng.integers(3, most))
            net.observe(name, br.Trials(trials, failures=int(rng.binomial(trials, failing))), profile=profile)
    net.system("plant", br.series(*(br.parallel(*pair) for pair in zip(names[::2], names[1::2], strict=True))))
    return net


def family(n):
    """Pass/fail members with an unknown centre and spread."""
    rng, net = np.random.default_rng(0), br.Network("Fleet")
    names = [f"member {i}" for i in range(n)]
    for name in names:
        trials, odds = int(rng.integers(10, 200)), rng.normal(3.5, 0.7)
        net.device(name)
        net.observe(name, br.Trials(trials, failures=int(rng.binomial(trials, 1 / (1 + np.exp(odds))))))
    net.family("fleet", names, centre=br.LogitNormal(3, sd=2), spread=br.HalfNormal(sd=1))
    return net


def series(parts, tests):
    """Parts with the default prior and these trials and failures, and those of the whole."""
    net = br.Network("Series")
    names = [f"part {i}" for i in range(len(parts))]
    for name, (n, failures) in zip(names, parts, strict=True):
        net.device(name)
        net.observe(name, br.Trials(n, failures=failures))
    net.system("system", br.series(*names))
    net.observe("system", br.Trials(tests[0], failures=tests[1]))
    return net


def stage():
    """The showcase: three profiles, a similar device, redundancy, and three flights of the whole."""
    net = br.Network("Upper stage")
    net.profile("flight", time=0.5)
    net.profile("ground", shift=br.Shift.milder(2, sd=0.4))
    net.profile("vibration", shift=br.Shift.harsher(4, sd=0.5))
    net.device("old igniter", br.LogitNormal(4, sd=1.5))
    net.device("igniter")
    net.link("old igniter", "igniter", br.Shift(0, sd=0.5))
    net.device("valve", br.Beta(19, 1))
    net.device("pump", br.Exponential(rate=br.LogNormal(median=0.02, sigma=1)))
    for (name, profile), (n, failures) in STAGE.items():
        net.observe(name, br.Trials(n, failures=failures), profile=profile)
    net.observe("pump", br.Exposure(150, failures=2), profile="ground")
    net.system("feed", br.series(br.parallel(*br.units("valve", 2)), br.k_of_n(2, *br.units("pump", 3))))
    net.system("stage", br.series("igniter", "feed"))
    net.observe("stage", br.Trials(3, failures=0))
    net.require("stage", 0.98, confidence=0.9)
    return net


def actuator():
    """A wearing part of unknown shape. Its subsystem is tested on a bench, and the whole in service."""
    net = br.Network("Actuator")
    net.profile("service", time=10)
    net.profile("bench", shift=br.Shift.milder(3, sd=0.4))
    net.device("latch", br.Beta(30, 1))
    net.device("relay", br.Beta(20, 1))
    net.device("gear", br.Weibull(shape=br.LogNormal(median=2, sigma=0.3), scale=br.LogNormal(median=100, sigma=0.7)))
    net.observe("latch", br.Trials(20, failures=0), profile="bench")
    net.observe("gear", br.Lifetimes(failures=[80, 120], survivors={100: 3}))
    net.system("drive", br.series("latch", "gear"))
    net.system("actuator", br.series("drive", br.parallel(*br.units("relay", 2))))
    net.observe("drive", br.Trials(15, failures=1), profile="bench")
    net.observe("actuator", br.Trials(6, failures=0))
    return net
