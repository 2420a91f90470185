"""Right numbers that flatter. Each doubt comes where an independent calculation says so, and not otherwise."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from engines.cases import one, system, trials
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import special, stats

import bnrel as br


def doubts(net, name="x", profile=None, kind=None):
    post = net if isinstance(net, br.Posterior) else br.infer(net, precision=0.03)
    return [doubt for doubt in post.doubts(name, profile) if kind in (None, doubt.kind)]


def kinds(net, name="x", profile=None):
    return {doubt.kind for doubt in doubts(net, name, profile)}


def required(net, reliability, name="x", **how):
    net.require(name, reliability, **how)
    return net


@given(st.integers(5, 60), st.integers(0, 2), st.sampled_from([0.8, 0.9, 0.95]))
def test_the_default_decides_between_the_two_beta_bounds(n, f, wanted):
    default, uniform = (stats.beta(n - f + half, f + half).ppf(0.1) for half in (0.5, 1))
    assert ("default decides" in kinds(required(one(None, trials(n, f)), wanted))) == (uniform < wanted <= default)


def test_the_default_decides_a_rate():
    net = required(one(br.Exponential(), br.Exposure(1500, failures=0), time=100), 0.9)
    (doubt,) = doubts(net)
    assert "is 0.857." in doubt.message  # exp(-2.303 / 15) = 0.8577
    assert not doubts(required(one(br.Beta(0.5, 0.5), trials(14)), 0.9))


def test_the_default_decides_through_an_edge():
    net = required(one(None), 0.9)
    net.device("old")
    net.observe("old", trials(14))
    net.link("old", "x", br.Inherit(1))
    assert "'old'" in doubts(net, kind="default decides")[0].message


@pytest.mark.parametrize(
    ("structure", "sizes", "wanted", "doubted"),
    [
        (br.parallel, [10, 10], 0.993, True),  # the bounds are 0.9950 and 0.9824
        (br.parallel, [10, 10], 0.97, False),
        (br.series, [14, 2000], 0.9, True),
        (br.series, [25, 25], 0.9, False),  # two halves are as cautious as a uniform prior on the series
    ],
)
def test_the_default_decides_a_system(structure, sizes, wanted, doubted):
    post = br.infer(required(system([(None, trials(n)) for n in sizes], structure), wanted), precision=0.03)
    assert post.verdicts()[0].met and ("default decides" in kinds(post)) == doubted


def test_series_parts_are_not_advised_for_redundant_parts():
    assert not doubts(system([(None, trials(40))] * 6, br.parallel))


def shifted(shift, n=20, structure=br.series, failures=3, where=None):
    net = system([(None, None)] * n, structure)
    net.profile("flight", shift=shift)
    for k in range(n):
        net.observe(f"part {k}", trials(1000, failures), profile=where)
    return net


@pytest.mark.parametrize(("n", "sd"), [(20, 0.67), (20, 0.3), (2, 0.67), (8, 1.0)])
def test_separate_shifts_against_direct_draws(n, sd):
    rng = np.random.default_rng(0)
    x = special.logit(rng.beta(997.5, 3.5, (n, 50_000)))
    separate, shared = (
        np.quantile(1 - special.expit(x + sd * rng.standard_normal((rows, 50_000))).prod(axis=0), 0.9)
        for rows in (n, 1)
    )
    post = br.infer(shifted(br.Shift(0, sd=sd), n), precision=0.03)
    assert post._review.gatherer.sharing.closer.rise("x", "flight")[0] == approx(shared / separate, rel=0.04)
    assert ("separate shifts" in kinds(post, "x", "flight")) == (shared > 1.25 * separate)
    assert not doubts(post)


def test_separate_shifts_between_the_data_and_the_base():
    separate, shared = (
        br.infer(shifted(shift, 6, where="flight"), precision=0.03)
        for shift in (br.Shift(1, sd=0.5), br.Shift(br.Normal(1, sd=0.5), sd=0))
    )
    rise = shared.unreliability("x").upper(0.9) / separate.unreliability("x").upper(0.9)
    assert separate._review.gatherer.sharing.closer.rise("x", None)[0] == approx(rise, rel=0.08)
    assert kinds(separate) == {"separate shifts"}


def test_separate_shifts_reach_a_mission_but_not_a_system_that_was_tested_there():
    net = shifted(br.Shift(0, sd=1), 10)
    net.mission("launch", [br.Phase("flight", "x")])
    assert "separate shifts" in kinds(net, "launch")
    net.observe("x", trials(60), profile="flight")
    assert "separate shifts" not in kinds(net, "x", "flight")


def apportioned(sizes, *tests):
    priors = br.priors.series_parts(len(sizes))
    return system(
        [(prior, trials(n) if n else None) for prior, n in zip(priors, sizes, strict=True)], br.series, *tests
    )


@pytest.mark.parametrize("few", [0, 3, 20])
def test_a_hardly_tested_part_is_named(few):
    net = apportioned([100] * 7 + [few] + [100] * 12)
    net.system("vehicle", br.series("x"))
    for name in ("x", "vehicle"):
        (doubt,) = doubts(net, name)
        assert doubt.kind == "hardly tested" and doubt.message.startswith("'part 7' is")


def test_tests_of_the_system_make_up_for_those_of_a_part():
    assert not doubts(apportioned([100] * 9 + [3], trials(400)))
    assert not doubts(apportioned([100] * 9 + [60]))


def test_a_hardly_tested_part_among_rates():
    priors = br.priors.series_parts(10, br.Gamma(shape=0.5, rate=1))
    parts = [(br.Exponential(rate=own), br.Exposure(9000 if k else 100, failures=0)) for k, own in enumerate(priors)]
    assert [doubt.kind for doubt in doubts(system(parts, br.series, time=10))] == ["hardly tested"]


def test_following_the_advice_on_default_priors_does_not_bring_the_opposite():
    (before,) = doubts(system([(None, trials(40))] * 20, br.series))
    after = br.infer(apportioned([40] * 20), precision=0.03).doubts()
    assert "series_parts(20)" in before.message and {doubt.kind for doubt in after} == {"apportioned prior"}
    assert len({doubt.message for doubt in after}) == 1 and "Keep that" in after[0].message


def test_a_vague_prior_raises_no_conflict_unless_it_is_far_off():
    vague, seen = br.Exponential(rate=br.Gamma(shape=1e-3, rate=1e-3)), br.Exposure(1000, failures=2)
    assert 2 * stats.nbinom(1e-3, 1e-6).sf(1) < 0.05 and not doubts(one(vague, seen, time=1))
    assert kinds(system([(vague, br.Exposure(900, failures=0))], br.series, trials(20, 1), time=50)) == {"vague prior"}
    assert kinds(one(br.Exponential(rate=br.Gamma(shape=0.05, rate=1e9)), seen, time=1)) == {"conflict"}


def test_a_margin_where_it_was_not_measured():
    model = br.Margin(lower=10, mean=br.Normal(14, sd=1), sd=br.LogNormal(median=1, sigma=0.3))
    net = system([(model, br.Measurements([12.2, 13.9, 12.4, 14.6]))], br.series)
    net.profile("hot", shift=br.Shift.harsher(10, sd=0.3))
    net.mission("day", [br.Phase("use", "x"), br.Phase("hot", "x")])
    assert kinds(net, "part 0", "hot") == kinds(net, "x", "hot") == kinds(net, "day") == {"no data"}
    assert not doubts(net)


def test_a_doubt_about_a_parent_reaches_its_child():
    net = one(None, trials(5))
    net.device("old")
    net.observe("old", trials(40))
    net.observe("old", trials(40, 12))
    net.link("old", "x", br.Discount(0.5))
    assert "unlike batches" in kinds(net)


def test_an_extra_run_that_does_not_converge_is_reported(monkeypatch):
    net = system([(br.Beta(9, 1), trials(9))] * 2, br.series, trials(40, 2))
    net.system("pair", br.parallel("part 0", "x"))
    net.observe("pair", trials(300, 9))
    post = br.infer(net, method="emcee", precision=0.2)
    assert "convergence" not in kinds(post)
    monkeypatch.setattr("bnrel.engines.sampling.convergence.r_hat_and_ess", lambda *_: (1.5, 12.0))
    extra = post._planner.variant([("part 0", None)])
    extra.forced = True
    extra.solution("part 0")
    with pytest.warns(br.ConvergenceWarning, match="extra run"):
        post._review.raise_runs()
    assert doubts(post)[0].kind == "convergence" and post.diagnostics[0].converged


#: What the examples are meant to show.
EXPECTED = {"detection": {"data used twice"}, "vehicle": {"conflict"}}


@pytest.mark.parametrize("path", sorted(Path(__file__).parents[3].glob("graphs/*.py")), ids=lambda path: path.stem)
def test_the_examples_raise_no_noise(path):
    found = br.infer(runpy.run_path(str(path))["net"], precision=0.1).doubts()
    assert {doubt.kind for doubt in found} == EXPECTED.get(path.stem, set())


@pytest.mark.parametrize("both", [False, True])
def test_the_advice_on_separate_shifts_can_be_followed_beside_a_one_way_edge(both):
    def made(shift, overrides):
        net = system([(br.Beta(999, 3), None)] * 12, br.series)
        net.device("old", br.Beta(999, 3))
        net.link("old", "part 0", br.Inherit(0.8))
        net.profile("flight", shift=shift, overrides=overrides)
        for name in ("old", "part 0") * both:
            net.observe(name, trials(5), profile="flight")
        return net

    (doubt,) = doubts(made(br.Shift(0, sd=0.8), None), "x", "flight")
    assert doubt.kind == "separate shifts" and "overrides=" in doubt.message
    shared = made(br.Shift.harsher(1, shared_sd=0.8), {"old": br.Shift(0, sd=0.8)} if both else None)
    assert not doubts(shared, "x", "flight") and not doubts(shared, "part 1")
