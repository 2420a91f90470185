"""Edges into and out of systems. The product of Beta(9, 1) and Beta(10, 1) is Beta(9, 2)."""

import numpy as np
import pytest
from engines.cases import points, trials
from inference.planner.test_evidence import alike
from pytest import approx
from scipy import special, stats

import bnrel as br


def series(shared=False):
    net = br.Network("Series")
    net.profile("use", time=100)
    net.device("a", br.Beta(9, 1))
    net.device("b", br.Beta(10, 1))
    # A part that stands twice changes nothing, but needs draws.
    net.system("s", br.series("a", br.parallel("b", br.series("a", "b"))) if shared else br.series("a", "b"))
    return net


@pytest.mark.parametrize("method", ["auto", "emcee"])
def test_sources_devices_and_systems_count_as_tests(method):
    net = series()
    net.source("history", br.Beta(40.5, 2.5))
    net.device("prototype", br.Beta(500, 1))
    net.device("only part", br.Beta(20.5, 1.5))
    net.system("predecessor", br.series("only part"))
    net.observe("prototype", trials(10, 3))
    net.observe("s", trials(5, 1))
    for parent, factor in (("history", 0.5), ("prototype", 0.2), ("predecessor", 0.4)):
        net.link(parent, "s", br.Discount(factor))
    post = br.infer(net, method=method)
    a, b = 9 + 20 + 1.4 + 8, 2 + 1 + 0.6 + 0.4
    alike(post.reliability("s"), stats.beta(a + 4, b + 1), 1e-3)
    alike(post.prior("s"), stats.beta(a, b), 1e-3)
    assert [source.posterior_weight for source in post.sources("s")] == [0.5, 0.2, 0.4]


def test_a_discount_into_a_system_informs_its_parts():
    net = series()
    net.source("history", br.Beta(40.5, 0.5))
    net.link("history", "s", br.Discount(0.5))
    alike(br.infer(net).reliability("a"), stats.beta(29, 1))


def test_a_life_counts_through_its_reliability_over_the_profiles_time():
    net = series()
    net.device("old", br.Exponential())
    net.observe("old", br.Exposure(3000, failures=2))
    net.link("old", "s", br.Discount(0.5))
    r, widths = points(0, 1, 200)
    mass = widths * stats.beta.pdf(r, 9, 2) * -np.log(r) * r**15
    found = br.infer(net).reliability("s")
    assert abs(found.mean() - mass @ r / mass.sum()) < 4 * found.error() + 1e-6


@pytest.mark.parametrize("update", [True, False])
def test_an_uncertain_discount_into_a_system(update):
    net = series()
    net.source("history", br.Beta(60.5, 1.5))
    net.link("history", "s", br.Discount(br.Beta(2, 2), update=update))
    net.observe("s", trials(10, 4))
    p, widths = points(0, 1, 20)
    a, b = 9 + 60 * p, 2 + p
    weights = widths * p * (1 - p) * (special.beta(a + 6, b + 4) / special.beta(a, b) if update else 1)
    post = br.infer(net)
    assert post.reliability("s").mean() == approx(np.average((a + 6) / (a + b + 10), weights=weights), abs=2e-5)
    assert post.sources("s")[0].posterior_weight == approx(np.average(p, weights=weights), abs=1e-4)


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize(
    ("relation", "a", "b"), [(br.Inherit(1), 17, 4), (br.Weighted(1), 17, 4), (br.Discount(0.4), 0.5 + 6.6, 0.5 + 1.4)]
)
def test_a_system_as_a_parent(shared, relation, a, b):
    net = series(shared)
    net.observe("s", trials(10, 2))
    net.device("successor")
    net.link("s", "successor", relation)
    net.observe("successor", trials(12, 1))
    alike(br.infer(net).reliability("successor"), stats.beta(a + 11, b + 1), 1e-4)


def test_a_stated_prior_that_inherits_from_a_system_passes_on_the_systems_tests():
    net = series()
    net.observe("s", trials(10, 2))
    net.device("successor", br.Beta(50, 1))
    net.device("next")
    net.link("s", "successor", br.Inherit(1))
    net.link("successor", "next", br.Discount(0.5))
    alike(br.infer(net).reliability("next"), stats.beta(4.5, 1.5), 1e-3)


def test_a_system_of_known_parts_has_nothing_to_pass_on():
    net = br.Network("Known")
    net.device("a", br.PassFail(0.9))
    net.device("successor")
    net.system("s", br.series("a"))
    net.link("s", "successor", br.Inherit(1))
    with pytest.raises(br.ModelError, match="'s' rests on known numbers"):
        br.infer(net).reliability("successor")


def test_a_timed_predecessor_counts_over_the_time_of_the_system():
    def bound(time):
        net = br.Network("Times")
        net.profile("use", time=1000)
        net.profile("short", time=time, shift=br.Shift(0, sd=0))
        for name in ("old", "new"):
            net.device(f"{name} part", br.Exponential(rate=br.Gamma(shape=2, rate=4000)))
            net.system(name, br.series(f"{name} part"))
        net.observe("old", br.Trials(50, failures=0, time=10))
        net.link(("old", "short"), "new", br.Discount(1))
        return br.infer(net).reliability("new")

    alike(bound(10), bound(1000))
