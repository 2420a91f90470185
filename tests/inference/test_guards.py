"""Improper posteriors, means that do not exist, doubts and conflicts."""

import math
import warnings

import numpy as np
import pytest
from engines.cases import family, one, system, trials
from pytest import approx
from scipy import stats

import bnrel as br

LN = br.LogNormal
SHAPE = br.Uniform(1, 3)


@pytest.mark.parametrize(
    "net",
    [
        one(br.Exponential(), time=1),
        one(br.Exponential(), trials(3, 3), time=1),
        one(br.Weibull(shape=SHAPE), br.Lifetimes(survivors={100: 5}), time=1),
        one(br.LognormalLife(), br.Lifetimes(failures=[5]), time=1),
        one(br.LognormalLife(), br.Lifetimes(failures=[5, 5]), time=1),
        one(br.LognormalLife(sigma=1), br.Lifetimes(survivors=[5]), time=1),
        one(br.Margin(lower=0), br.Measurements([3])),
        one(br.Margin(lower=0), trials(10)),
        family([br.Exposure(9, failures=1)], br.Exponential, time=1, spread=br.HalfNormal(sd=2)),
        family([br.Exposure(9, failures=1)] * 5, br.Exponential, time=1, spread=stats.halfcauchy()),
        system([(br.Exponential(), None), (None, trials(5))], br.parallel, trials(9), time=1),
    ],
)
def test_an_improper_posterior_proposes_a_prior(net):
    with pytest.raises(br.ImproperError, match=r"State a prior, such as br\."):
        br.infer(net).reliability("x")
    with pytest.raises(br.ImproperError):
        br.infer(net).table()


@pytest.mark.parametrize("method", ["auto", "emcee"])
@pytest.mark.parametrize(
    ("net", "finite"),
    [
        (one(br.Exponential(), br.Exposure(9, failures=0)), 0),
        (one(br.Exponential(), br.Exposure(9, failures=1)), 1),
        (one(br.Exponential(), br.Exposure(9, failures=2)), 2),
        (one(br.Exponential(rate=br.Uniform(0, 1)), br.Exposure(9, failures=0)), 0),
        (one(br.Exponential(rate=LN(median=1, sigma=1)), br.Exposure(9, failures=0)), 2),
        (one(br.Weibull(shape=LN(median=2, sigma=0.3)), br.Lifetimes(failures=[3, 4, 5, 6, 7])), 0),
        (one(br.Weibull(shape=SHAPE), br.Lifetimes(failures=[3, 4, 5, 6, 7])), 2),
        (one(br.LognormalLife(), br.Lifetimes(failures=[3, 4, 5, 6, 7])), 0),
    ],
)
def test_the_mean_of_a_mean_life_may_not_exist(net, finite, method):
    found = br.infer(net, method=method, precision=0.1).mean_life("x")
    assert math.isfinite(found.mean()) + math.isfinite(found.std()) == finite
    assert 0 < found.lower(0.9) < math.inf


def test_other_means_that_do_not_exist():
    post = br.infer(one(br.Margin(lower=0), br.Measurements([3, 4, 6])))
    assert (post.parameter("x", "mean").mean(), post.parameter("x", "mean").std()) == (approx(13 / 3), math.inf)
    wide = family([br.Exposure(9, failures=1)], br.Exponential, spread=br.HalfNormal(sd=1.2))
    assert br.infer(wide).failure_rate("x").mean() == math.inf


def diamond():
    net = system([(br.Beta(1, 1), trials(9))] * 2, br.series)
    net.source("old", br.Beta(40, 2))
    for part in ("part 0", "part 1"):
        net.link("old", part, br.Inherit(0.9))
    return net


def sourced(relation, evidence, own=None):
    net = one(own, evidence)
    net.source("old", br.Beta(400, 2))
    net.link("old", "x", relation)
    return net


DOUBTS = {
    "default priors": system([(None, trials(40))] * 4, br.series),
    "shared ancestor": diamond(),
    "flat default": one(br.Weibull(shape=SHAPE), br.Lifetimes(failures=[3, 4, 5, 6]), time=1),
    "vague prior": one(br.Exponential(rate=br.Gamma(shape=1e-3, rate=1e-3)), br.Exposure(9, failures=0), time=1),
    "no data": one(None),
    "bounded prior": one(br.Uniform(0.95, 0.99), trials(40, 4)),
    "data used twice": sourced(br.Weighted(1, credibility="overlap"), trials(10)),
    "overruled source": sourced(br.Inherit(0.9), trials(10, 3), br.Beta(1, 1)),
    "model fit": one(br.Weibull(shape=3), br.Lifetimes(failures=[1, 5, 20, 90, 300, 800]), time=50),
    "unlike batches": one(None, trials(40), trials(40, 12)),
    "conflict": one(br.Beta(98, 2), trials(10, 6)),
}


@pytest.mark.parametrize("kind", DOUBTS)
def test_each_doubt_is_raised_once_and_kept(kind):
    post = br.infer(DOUBTS[kind])
    with pytest.warns(br.BnrelWarning) as caught:
        post.reliability("x")
        post.reliability("x")
        table = post.table()
    (doubt,) = (doubt for doubt in table.doubts if doubt.kind == kind)
    assert [str(warning.message) for warning in caught].count(doubt.message) == 1
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.parametrize(
    "net",
    [
        one(None, trials(10**6)),
        one(br.Beta(39, 1), trials(284)),
        one(br.Beta(1e20, 3)),
        one(br.Uniform(0.8, 0.99), trials(40, 4)),
        one(br.Exponential(), br.Exposure(100, failures=0), time=1),
        one(br.Exponential(rate=br.Gamma(shape=0.1, rate=1)), br.Exposure(900, failures=9), time=1),
        system([(None, trials(40))] * 3, br.series, trials(5)),
        system([(prior, trials(40)) for prior in br.priors.series_parts(20)], br.series),
    ],
)
def test_ordinary_cases_raise_no_doubt(net):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        br.infer(net).reliability("x")


def test_other_vague_priors_that_decide():
    flat = one(br.Weibull(shape=2, scale=br.Uniform(0, 1e6)), br.Lifetimes(survivors=[100]), time=50)
    passed_on = one(br.Exponential(), br.Exposure(9, failures=0), time=1)
    passed_on.source("handbook", br.Exponential(rate=br.Gamma(shape=1e-3, rate=1e-3)))
    passed_on.link("handbook", "x", br.Weighted(1))
    for net in (flat, passed_on):
        assert [doubt.kind for doubt in br.infer(net).doubts("x")] == ["vague prior"]


@pytest.mark.parametrize(("sd", "kinds"), [(1, []), (3, ["no data"])])
def test_a_default_prior_behind_a_wide_shift(sd, kinds):
    net = one(br.Exponential(), time=1)
    net.profile("oven", shift=br.Shift(-1, sd=sd))
    net.observe("x", br.Exposure(1000, failures=3), profile="oven")
    assert [doubt.kind for doubt in br.infer(net).doubts("x")] == kinds


def test_conflicts_match_the_predictive_distributions():
    (found,) = br.infer(one(br.Beta(98, 2), trials(10, 6))).conflicts()
    assert found.worse and found.p_value == approx(2 * stats.betabinom(10, 2, 98).sf(5), 1e-6)
    (found,) = br.infer(one(br.Exponential(rate=br.Gamma(shape=9, rate=10)), br.Exposure(20, failures=2))).conflicts()
    assert not found.worse and found.p_value == approx(2 * stats.nbinom(9, 1 / 3).cdf(2), 1e-6)
    (found,) = br.infer(system([(br.Beta(98, 2), None)], br.series, trials(10, 3))).conflicts()
    assert abs(found.p_value - 2 * stats.betabinom(10, 2, 98).sf(2)) < 4 * found.error < 0.25 * found.p_value


def test_one_profile_against_another():
    net = one(None, trials(50, 10))
    net.profile("ground", shift=br.Shift(0, sd=0))
    net.observe("x", trials(200, 2), profile="ground")
    found = br.infer(net).conflicts()
    assert found.checks == 2
    assert {c.profile: c.p_value for c in found}["use"] == approx(2 * stats.betabinom(50, 2.5, 198.5).sf(9), 1e-6)


def test_the_odd_member_of_a_large_family():
    net = family([trials(100, 30 if i == 5 else 1 + i % 2) for i in range(14)], spread=0.3)
    found = br.infer(net).conflicts()
    assert found.checks == 14 and [conflict.name for conflict in found] == ["member 5"]


def test_default_priors_are_named_in_the_conflict_that_they_cause():
    (found,) = br.infer(system([(None, trials(40))] * 20, br.series, trials(40))).conflicts()
    assert "default priors" in found.message and "series_parts(20)" in found.message


def test_trials_of_no_length():
    model = br.Exponential(rate=br.Gamma(shape=2, rate=10))
    assert br.infer(one(model, trials(5), time=0)).failure_rate("x").mean() == approx(0.2)
    with pytest.raises(br.ModelError, match="time= to Trials"):
        one(model, trials(5, 1), time=0)


def test_the_table_notes_what_it_cannot_answer():
    net = one(br.Margin(lower=0), br.Measurements([3, 4, 5]))
    net.device("fan", br.Exponential(rate=0.1))
    net.profile("hot", time=2, shift=br.Shift(0, sd=0))
    net.require("fan", 0.85, profile="hot")
    table = br.infer(net).table(0.8)
    assert [(row.name, row.profile, row.note is None) for row in table] == [
        ("x", "use", True),
        ("fan", "use", False),
        ("x", "hot", False),
        ("fan", "hot", True),
    ]
    assert table[3].lower == approx(math.exp(-0.2)) and not table.verdicts[0].met


@pytest.mark.parametrize(
    ("ask", "cure"),
    [
        (lambda post: post.reliability("y"), "not declared"),
        (lambda post: post.reliability("x", "uze"), "Did you mean 'use'"),
        (lambda post: post.reliability("x").lower(90), "0.9"),
        (lambda post: post.reliability("x").ppf(10), "0.1 for 10%"),
        (lambda post: post.reliability("x").cdf(np.nan), "must be a number"),
        (lambda post: post.reliability("x", time=-1), "0 or more"),
        (lambda post: post.mean_life("x"), "life model"),
        (lambda post: post.parameter("x", "reliabilty"), "Did you mean 'reliability'"),
        (lambda post: post.weights("x"), "Inherit or Weighted"),
        (lambda post: br.infer(post), "Network itself"),
        (lambda post: br.infer(post.network, method="nuts"), "emcee"),
        (lambda post: br.infer(post.network, precision=5), "share of the posterior sd"),
    ],
)
def test_bad_questions(ask, cure):
    with pytest.raises(br.ModelError, match=cure):
        ask(br.infer(one(None, trials(5))))


@pytest.mark.parametrize(
    "slip",
    [
        lambda: br.Shift.milder(0.1),
        lambda: br.LogitNormal(0.99, sd=0.01),
        lambda: one(None).require("x", 0.9, time=100),
        lambda: one(None).require("x", 0.9, confidence=0.1),
    ],
)
def test_likely_slips_are_pointed_out(slip):
    with pytest.warns(br.BnrelWarning):
        slip()


def test_a_query_solves_only_what_it_depends_on():
    net = one(None, trials(5))
    net.device("broken", br.Exponential())
    steps = []
    assert br.infer(net, progress=steps.append).reliability("x").mean() == approx(5.5 / 6)
    assert steps and not any("broken" in step for step in steps)
