"""Effects and growth, against closed forms and sums over dense grids. Data are invented unless credited."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import special, stats

import bnrel as br

# Device-A (Hooper and Amster, 1990, in Meeker and Escobar): °C, hours at failure, units alive at 5,000 hours.
DEVICE_A = [
    (10, [], 30),
    (40, [1298, 1390, 3187, 3241, 3261, 3313, 4501, 4568, 4841, 4982], 90),
    (60, [581, 925, 1432, 1586, 2452, 2734, 2772, 4106, 4674], 11),
    (80, [283, 361, 515, 638, 854, 1024, 1030, 1045, 1767, 1777, 1856, 1951, 1964, 2884], 1),
]
LEAKS = [4, 2, 3, 1, 4, 3, 4, 9, 6]  # NASA/SP-2009-569: of 52 demands in each of nine years


def mean(values, logs):
    weights = np.exp(logs - logs.max())
    return (values * weights).sum() / weights.sum()


def heat(degrees, base=10):
    return 11604.5 * (1 / (degrees + 273.15) - 1 / (base + 273.15))


def oven(model, law=None, base=10):
    net = br.Network(time_unit="h")
    net.profile("use", time=30_000, conditions={"temperature": base})
    net.device("x", model)
    net.effect("heat", ["x"], law or br.Arrhenius("temperature", unit="C"))
    return net


@pytest.mark.parametrize("named", [False, True])
def test_an_activation_energy_is_learned(named):
    net = oven(br.LognormalLife())
    warm, energy, sigma = np.ix_(np.linspace(7.6, 9.6, 61), np.linspace(0.2, 1.4, 81), np.geomspace(0.5, 2.6, 51))
    logs = 0
    for degrees, failures, alive in DEVICE_A:
        if named:
            net.profile(f"oven {degrees}", conditions={"temperature": degrees})
        where = {"profile": f"oven {degrees}"} if named else {"conditions": {"temperature": degrees}}
        net.observe("x", br.Lifetimes(failures=failures, survivors={5000: alive}), **where)
        x = warm + energy * heat(degrees, 60)
        logs = logs + alive * special.log_ndtr((x - np.log(5000)) / sigma)
        logs = logs + sum(-0.5 * ((np.log(t) - x) / sigma) ** 2 - np.log(sigma) for t in failures)
    post = br.infer(net)
    for degrees in (10, 25):
        found = post.reliability("x", conditions={"temperature": degrees})
        exact = mean(special.ndtr((warm + energy * heat(degrees, 60) - np.log(30_000)) / sigma), logs)
        assert (found.method, found.mean()) == ("quadrature", approx(exact, abs=2e-6))
    assert post.reliability("x").lower(0.9) == approx(0.9360, abs=2e-4)
    assert post.parameter("heat", "energy").mean() == approx(mean(energy, logs), abs=1e-5)
    assert len(post.table()) == (5 if named else 1)


@pytest.mark.parametrize("method", ["auto", "emcee"])
def test_a_trend_in_pass_fail_data(method):
    net = br.Network()
    net.profile("next year", conditions={"year": 10})
    net.device("valve", br.LogitNormal(3, sd=3))
    net.effect("ageing", ["valve"], br.Linear("year", slope=br.Normal(0, sd=1)))
    x, slope = np.ix_(np.linspace(-1, 5, 121), np.linspace(-0.7, 0.4, 121))
    logs = -((x - 3) ** 2) / 18 - slope**2 / 2
    for year, leaks in enumerate(LEAKS, 1):
        net.observe("valve", br.Trials(52, failures=leaks), conditions={"year": year})
        logs = logs + stats.binom.logpmf(leaks, 52, special.expit(-x - slope * (year - 10)))
    post = br.infer(net, method=method)
    for year in (3, 10, 12):
        found = post.reliability("valve", conditions={"year": year})
        assert found.mean() == approx(mean(special.expit(x + slope * (year - 10)), logs), abs=4 * found.error() + 1e-7)
    copy = pickle.loads(pickle.dumps(post))
    assert copy.reliability("valve", conditions={"year": 12}).lower() == found.lower()


@given(st.floats(0.5, 40), st.floats(-2, 5), st.floats(-50, 200), st.floats(0, 1), st.floats(1, 5))
def test_known_effects_and_a_shift_add_up_to_a_change_of_time(volts, exponent, degrees, energy, k):
    net = br.Network()
    net.profile("use", time=10, conditions={"volts": 10, "temperature": 50})
    net.profile("rig", shift=br.Shift.harsher(k), conditions={"volts": volts})
    net.device("x", br.Exponential())
    net.effect("voltage", ["x"], br.PowerLaw("volts", exponent=exponent))
    net.effect("heat", ["x"], br.Arrhenius("temperature", unit="F", energy=energy))
    net.observe("x", br.Exposure(500, failures=2), profile="rig", conditions={"temperature": degrees})
    faster = k * (volts / 10) ** exponent * np.exp(-energy * heat((degrees - 32) / 1.8, 10))
    found = br.infer(net).failure_rate("x")
    assert (found.method, found.upper(0.9)) == ("closed form", approx(stats.gamma(2.5).ppf(0.9) / (500 * faster)))


def test_a_far_extrapolation_is_the_regression_of_textbooks():
    """Complete lognormal data under flat priors: the log median at any level is Student's t."""
    net, rng = oven(br.LognormalLife(), base=20), np.random.default_rng(0)
    z = heat(np.repeat([140.0, 150.0], 15), 20)
    y = 15 + 0.7 * z + 0.3 * rng.standard_normal(30)
    for degrees, own in ((140, y[:15]), (150, y[15:])):
        net.observe("x", br.Lifetimes(failures=np.exp(own)), conditions={"temperature": degrees})
    line = stats.linregress(z, y)
    post = br.infer(net)
    exact = stats.t(28, line.intercept, line.intercept_stderr).ppf(0.1)
    assert np.log(post.parameter("x", "median").lower(0.9)) == approx(exact, abs=1e-4)
    assert post.parameter("heat", "energy").upper(0.95) == approx(stats.t(28, line.slope, line.stderr).ppf(0.95), 1e-5)


def test_a_shared_effect_with_a_tested_system_and_a_successor():
    net = br.Network()
    net.profile("use", conditions={"load": 0})
    for name in "abc":
        net.device(name, br.LogitNormal(3, sd=1))
    net.effect("strain", ["a", "b"], br.Linear("load", slope=br.Normal(-0.5, sd=0.5)))
    net.system("s", br.series("a", "b", "c"))
    net.observe("a", br.Trials(30, failures=6), conditions={"load": 3})
    net.observe("s", br.Trials(20, failures=4), conditions={"load": 1})
    net.device("copy")
    net.link("b", "copy", br.Inherit(1))
    line = np.linspace(-2.5, 8.5, 34)
    a, b, c, slope = np.ix_(line, line, line, np.linspace(-2.5, 1.5, 41))
    whole = lambda load: special.expit(a + slope * load) * special.expit(b + slope * load) * special.expit(c)  # noqa: E731
    logs = -((a - 3) ** 2 + (b - 3) ** 2 + (c - 3) ** 2) / 2 - 2 * (slope + 0.5) ** 2
    logs = logs + 24 * special.log_expit(a + 3 * slope) + 6 * special.log_expit(-a - 3 * slope)
    logs = logs + 16 * np.log(whole(1)) + 4 * np.log1p(-whole(1))
    post = br.infer(net)
    for found, values in [
        (post.reliability("s"), whole(0)),
        (post.reliability("s", conditions={"load": 2}), whole(2)),
        (post.reliability("copy"), special.expit(b)),
        (post.parameter("strain", "slope"), slope),
    ]:
        assert found.mean() == approx(mean(values, logs), abs=4 * found.error() + 1e-5)


@pytest.mark.parametrize(
    ("model", "seen"),
    [
        (br.Exponential(), {120: br.Exposure(500, failures=3)}),
        (br.PassFail(), {120: br.Trials(20, failures=3)}),
        (br.Exponential(), {80: br.Exposure(500, failures=0), 120: br.Exposure(500, failures=3)}),
        (br.PassFail(), {80: br.Trials(20, failures=0), 120: br.Trials(20, failures=3)}),
        # So far away, the default prior on the rate rises faster than one failure makes the likelihood fall.
        (br.Exponential(), {140: br.Exposure(500, failures=1), 150: br.Exposure(500, failures=1)}),
    ],
)
def test_a_coefficient_that_the_data_cannot_settle(model, seen):
    flat, stated = oven(model), oven(model, br.Arrhenius("temperature", unit="C", energy=br.Normal(0.7, sd=0.1)))
    for net in (flat, stated):
        for degrees, evidence in seen.items():
            net.observe("x", evidence, conditions={"temperature": degrees})
    with pytest.raises(br.ImproperError, match="energy=br.Normal"):
        br.infer(flat).reliability("x")
    assert 0.2 < br.infer(stated).parameter("heat", "energy").mean() < 1


@pytest.mark.parametrize(("failures", "exists"), [(1, False), (2, True)])
def test_a_mean_life_beyond_the_data_has_a_mean_only_with_enough_failures(failures, exists):
    """The rate in use is λ₁² ÷ λ₂, so its inverse has a mean if λ₁, Gamma(failures + 1), has one of λ₁⁻²."""
    net = br.Network()
    net.profile("use", conditions={"load": 0})
    net.device("x", br.Exponential())
    net.effect("strain", ["x"], br.Linear("load"))
    net.observe("x", br.Exposure(100, failures=failures), conditions={"load": 1})
    net.observe("x", br.Exposure(100, failures=9), conditions={"load": 2})
    expected = 100 * 8.5 / (failures * (failures - 1)) if exists else np.inf
    assert br.infer(net).mean_life("x").mean() == approx(expected, rel=1e-4)


def test_own_data_include_those_at_other_conditions():
    net = oven(br.Exponential(rate=br.Gamma(shape=2, rate=1e6)), br.Arrhenius("temperature", unit="C", energy=0.5))
    net.observe("x", br.Exposure(1000, failures=1), conditions={"temperature": 90})
    post, hours = br.infer(net), 1000 * np.exp(-0.5 * heat(90))
    assert post.prior("x", parameter="rate").mean() == approx(2e-6)
    assert post.data_alone("x", parameter="failure rate").mean() == approx(1.5 / hours)
    assert post.prior_worth("x").amount == approx(1e6)


def test_a_requirement_at_conditions():
    net = oven(br.Exponential(), br.Arrhenius("temperature", unit="C", energy=0.5))
    net.observe("x", br.Exposure(1e6, failures=0))
    net.require("x", 0.9)
    net.require("x", 0.9, conditions={"temperature": 40})
    net.require("x", mean_life=1e5, conditions={"temperature": 40})
    rate = stats.gamma(0.5).ppf(0.9) / 1e6 * np.exp(-0.5 * heat(40))
    verdicts = br.infer(net).verdicts()
    assert [v.met for v in verdicts] == [True, False, True]
    assert [v.row.lower for v in verdicts[1:]] == approx([np.exp(-30_000 * rate), 1 / rate])


MISTAKES = {
    "Did you mean 'temperature'": lambda net: net.observe("x", br.Trials(1, failures=0), conditions={"temprature": 3}),
    "acts on 'pump'": lambda net: net.observe("pump", br.Trials(1, failures=0), conditions={"temperature": 3}),
    "absolute zero": lambda net: net.profile("cold", conditions={"temperature": -273.15}),
    "at or below": lambda net: br.infer(net).reliability("x", conditions={"temperature": -300}),
    "needs the value of 'volts'": lambda net: net.effect("e", ["x"], br.PowerLaw("volts")),
    "not a law": lambda net: net.effect("e", ["x"], br.Shift(0, sd=1)),
    "before those data": lambda net: net.effect("e", ["x"], br.Linear("temperature")),
    "two or more stages": lambda net: net.growth("g", ["pump"], step=br.Shift(0, sd=1)),
    "like models": lambda net: net.growth("g", ["pump", "x"], step=br.Shift(0, sd=1)),
}


@pytest.mark.parametrize("cure", MISTAKES)
def test_a_mistake_changes_nothing(cure):
    net = oven(br.Exponential())
    net.device("pump")
    net.observe("x", br.Exposure(10, failures=1), conditions={"temperature": 50})
    before = list(net.graph.edges), list(net.graph), list(net.profiles), net.time_unit
    with pytest.raises(br.ModelError, match=cure):
        MISTAKES[cure](net)
    assert (list(net.graph.edges), list(net.graph), list(net.profiles), net.time_unit) == before


def test_a_device_that_a_profile_says_nothing_of():
    net = oven(br.Exponential())
    net.device("pump")
    net.profile("hot", conditions={"temperature": 90})
    with pytest.raises(br.ModelError, match="how 'pump' differs"):
        br.infer(net)
    with pytest.raises(br.ModelError, match="above 0"):
        oven(br.Exponential(), br.PowerLaw("temperature"), base=0)


def test_growth_over_design_stages():
    net, stages = br.Network(), [f"mark {k}" for k in range(1, 6)]
    for stage in stages:
        net.device(stage)
    seen = [(14, 5), (19, 3), (15, 4), (20, 4)]  # MIL-HDBK-189C
    for stage, (n, f) in zip(stages, seen, strict=False):
        net.observe(stage, br.Trials(n, failures=f))
    net.growth("programme", stages, step=br.Shift(br.Normal(0, sd=0.5), sd=0.3))
    x, means = np.linspace(-5, 9, 141), np.linspace(-2, 2, 41)
    step = stats.norm.pdf(x[None, None, :] - x[None, :, None], means[:, None, None], 0.3)
    mass = stats.norm.pdf(means, 0, 0.5)[:, None] * np.sqrt(special.expit(x) * special.expit(-x))
    for n, f in seen:
        mass = np.einsum("mi,mij->mj", mass * stats.binom.pmf(f, n, special.expit(-x)), step)
    post = br.infer(net)
    assert post.reliability("mark 5").mean() == approx(mass.sum(axis=0) @ special.expit(x) / mass.sum(), abs=1e-6)
    assert post.parameter("programme", "mean").mean() == approx(mass.sum(axis=1) @ means / mass.sum(), abs=1e-5)
    assert post.parameter("programme", "sd").mean() == 0.3


def test_one_learned_shift_in_two_calls_is_pointed_out():
    net, shift = br.Network(), br.Shift(br.Normal(0, sd=0.5), sd=0.3)
    for name in "abc":
        net.device(name)
    net.link("a", "b", shift)
    with pytest.warns(br.BnrelWarning, match="net.growth"):
        net.link("b", "c", shift)


def test_shared_sd_is_one_unknown_factor():
    assert br.Shift.harsher(2, sd=0.1, shared_sd=0.5) == br.Shift(br.Normal(-np.log(2), sd=0.5), sd=0.1)
    assert br.Shift.milder(2, shared_sd=0) == br.Shift(np.log(2), sd=0)
