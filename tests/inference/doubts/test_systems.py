"""Conflicts in the hours, lifetimes and causes of systems, and evidence that arrives twice. All data are invented."""

import pytest
from engines.cases import system, trials
from scipy import stats

import bnrel as br


def rates(structure=br.series):
    return system([(br.Exponential(rate=br.Gamma(shape=5, rate=5000)), None)] * 2, structure, time=100)


def kinds(net, name="x"):
    return {doubt.kind for doubt in br.infer(net, precision=0.1).doubts(name)}


def test_hours_against_the_negative_binomial():
    net = rates()
    net.observe("x", br.Exposure(1000, failures=8))
    (found,) = br.infer(net, precision=0.1).conflicts()
    assert found.worse and abs(found.p_value - 2 * stats.nbinom(10, 5 / 6).sf(7)) < 4 * found.error < found.p_value


@pytest.mark.parametrize(("ages", "conflict"), [([40, 90, 120, 200, 260], True), ([600, 900, 1400, 2000, 2600], False)])
def test_lifetimes(ages, conflict):
    net = rates(br.parallel)
    net.observe("x", br.Lifetimes(failures=ages))
    assert [own.worse for own in br.infer(net, precision=0.1).conflicts()] == [True] * conflict


def test_the_right_number_of_failures_from_the_wrong_part():
    net = system([(br.Beta(90, 10), None), (br.Beta(999, 1), None)], br.series)
    net.observe("x", trials(50, 5), cause="part 1")
    (found,) = br.infer(net, precision=0.1).conflicts()
    assert "more failures traced to 'part 1'" in found.message


def test_traced_failures_outweigh_a_vague_prior():
    net = system([(br.Exponential(rate=br.Gamma(shape=1e-3, rate=1e-3)), None)] * 2, br.series, time=1)
    net.observe("x", br.Exposure(1000, failures=4), cause="part 0")
    assert not kinds(net, "part 0") and kinds(net, "part 1") == {"vague prior"}


def predecessor():
    net = system([(br.Beta(9, 1), trials(9))] * 2, br.series)
    for name in ("old a", "old b"):
        net.device(name, br.Beta(9, 1))
        net.observe(name, trials(20))
    net.system("old", br.series("old a", "old b"))
    net.link("old", "x", br.Discount(0.5))
    return net


def test_a_predecessor_alone_is_no_doubt():
    assert not kinds(predecessor())


def test_evidence_that_enters_a_system_and_its_part():
    net = predecessor()
    net.link("old a", "part 0", br.Discount(0.5))
    assert kinds(net) == kinds(net, "part 0") == {"shared ancestor"}


def test_evidence_that_enters_a_system_and_its_subsystem():
    net = predecessor()
    net.system("whole", br.series("x"))
    net.link("old", "whole", br.Discount(0.5))
    assert kinds(net, "whole") == {"shared ancestor"}


def test_a_doubt_about_a_predecessor_reaches_a_successor():
    net = predecessor()
    net.observe("old a", trials(20, 12))
    net.device("next")
    net.link("x", "next", br.Inherit(0.9))
    assert "unlike batches" in kinds(net, "next")


@pytest.mark.parametrize(("n", "failures"), [(10, 5), (400, 0), (20_000, 9000)])
def test_trials_of_an_exact_system_need_draws_only_where_they_are_very_many(n, failures):
    net = system([(br.Beta(9, 1), None), (br.Beta(10, 1), None)], br.series, trials(n, failures))  # Beta(9, 2)
    predicted = stats.betabinom(n, 2, 9)
    (one,), (other,) = (br.infer(net, seed=seed)._review.checks([("x", None)]) for seed in (1, 2))
    exact = 2 * min(predicted.sf(failures - 1), predicted.cdf(failures))
    assert abs(one.p_value - exact) <= 3 * one.error + 1e-9 < 0.2 * exact
    assert one == other or n > 1000
