"""Small networks whose answers are known in closed form."""

import pytest

import bnrel as br

QUIET = pytest.mark.filterwarnings("ignore::bnrel.BnrelWarning")


def single(model, *evidence, time=None):
    net = br.Network("One device")
    if time is not None:
        net.profile("use", time=time)
    net.device("x", model)
    for item in evidence:
        net.observe("x", item)
    return net


def discounted(factor=0.5):
    """The posterior of "x" is Beta(6 + 98 factor, 1)."""
    net = single(br.Beta(1, 1), br.Trials(5, failures=0))
    net.source("history", br.Beta(99, 1))
    net.link("history", "x", br.Discount(factor))
    return net


def two_rates(*system_tests):
    """Two constant rates in series, whose sum is Gamma(5, 100 + the system's trials) if none of those failed."""
    net = br.Network("Two rates")
    net.profile("use", time=1)
    net.device("a", br.Exponential(rate=br.Gamma(shape=2, rate=100)))
    net.device("b", br.Exponential(rate=br.Gamma(shape=3, rate=100)))
    net.system("s", br.series("a", "b"))
    for item in system_tests:
        net.observe("s", item)
    return net


def shifted(mean=1.0, sd=0.5):
    """The log-odds in flight are Normal(4 + mean, √(0.3² + sd²))."""
    net = br.Network("Shifted")
    net.profile("ground")
    net.profile("flight", shift=br.Shift(mean, sd=sd))
    net.device("x", br.LogitNormal(4, sd=0.3))
    return net


def oven(model=None, exponent=3, *evidence):
    """At 20 volts "x" wears 2 ** exponent times as fast as in use. `evidence` holds (volts, data) pairs."""
    net = br.Network("Oven", time_unit="h")
    net.profile("use", time=100, conditions={"volts": 10})
    net.device("x", model or br.Exponential())
    net.effect("stress", ["x"], br.PowerLaw("volts", exponent=exponent))
    for volts, item in evidence:
        net.observe("x", item, conditions={"volts": volts})
    return net


def pair(common_cause, needed=1, units=2, model=None):
    """Redundant units of "x", each of which fails with a known chance of 0.1."""
    net = single(model or br.PassFail(0.9))
    net.system("s", br.k_of_n(needed, *br.units("x", units, common_cause=common_cause)))
    return net
