"""Ages, late entry and forecasts, against closed forms and dense grids. Data are invented."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import special, stats

import bnrel as br

WORN = br.Lifetimes(failures=[2900, 3800], survivors={3000: 6})
TOTAL = 2900**3 + 3800**3 + 6 * 3000**3


def single(model, *evidence):
    net = br.Network()
    net.device("x", model)
    for item in evidence:
        net.observe("x", item)
    return net


def wear(age, time=200):
    return ((age + time) ** 3 - age**3) / TOTAL


@given(st.floats(0, 1e4), st.floats(1, 1e3))
def test_a_used_unit_in_closed_form(age, time):
    found = br.infer(single(br.Weibull(shape=3), WORN)).unreliability("x", time=time, age=age)
    assert found.upper(0.9) == approx(-np.expm1(-stats.gamma(2.5).ppf(0.9) * wear(age, time)), rel=1e-8)


@pytest.mark.parametrize(
    ("model", "life"),
    [
        (br.Weibull(shape=3, scale=900), stats.weibull_min(3, scale=900)),
        (br.LognormalLife(median=900, sigma=0.4), stats.lognorm(0.4, scale=900)),
        (br.NormalLife(mean=900, sd=200), stats.norm(900, 200)),
    ],
)
@pytest.mark.parametrize("time", [0.01, 300])
def test_a_used_unit_alone_in_a_system_and_through_a_mission(model, life, time):
    net = single(model)
    net.profile("use", time=time)
    net.device("switch", br.PassFail(0.99))
    net.system("s", br.series("switch", br.parallel(*br.units("x", 2))))
    net.mission("m", [br.Phase("use", "x", time=time / 4), br.Phase("use", "x", time=3 * time / 4)])
    net.require("x", 0.5, age=700)
    post, lost = br.infer(net), 1 - life.sf(700 + time) / life.sf(700)
    assert post.unreliability("x", age=700).mean() == approx(lost, rel=1e-8)
    assert post.unreliability("m", age=700).mean() == approx(lost, rel=1e-8)
    assert post.reliability("s", age={"x": 700}).mean() == approx(0.99 * (1 - lost**2))
    assert post.verdicts()[0].row.unreliability == approx(lost, rel=1e-8)


def test_late_entry_in_closed_form():
    seen = br.Lifetimes(failures=[5200, 4100], survivors=[6000], entered=[4000, 4500, 3000])
    total = 5200**2 + 4100**2 + 6000**2 - 4000**2 - 4500**2 - 3000**2
    found = br.infer(single(br.Weibull(shape=2), seen)).reliability("x", time=1000)
    assert (found.method, found.lower()) == ("closed form", approx(np.exp(-stats.gamma(2.5).ppf(0.9) * 1e6 / total)))


@pytest.mark.parametrize("kind", ["weibull", "lognormal"])
def test_late_entry_with_an_unknown_dispersion(kind):
    failures, entered = [5200, 4100, 2500, 7000], [4000, 4500, 3000, 1000]
    seen = br.Lifetimes(failures=failures, survivors={6000: 2}, between=[(3000, 3500)], entered=entered)
    place, spread = br.LogNormal(median=5000, sigma=1), br.LogNormal(median=1, sigma=0.5)
    scale, shape = np.ix_(5000 * np.exp(np.linspace(-6, 6, 401)), np.exp(np.linspace(-3, 3, 121)))
    if kind == "weibull":
        model, life = br.Weibull(scale=place, shape=spread), stats.weibull_min(shape, scale=scale)
    else:
        model, life = br.LognormalLife(median=place, sigma=spread), stats.lognorm(shape, scale=scale)
    with np.errstate(all="ignore"):
        logs = sum(map(life.logpdf, failures)) + 2 * life.logsf(6000) - sum(map(life.logsf, entered))
        logs += life.logsf(3000) + np.log(-np.expm1(life.logsf(3500) - life.logsf(3000)))
        mass = np.nan_to_num(np.exp(logs - np.log(scale / 5000) ** 2 / 2 - 2 * np.log(shape) ** 2))
        used = np.nan_to_num(np.exp(life.logsf(4000) - life.logsf(3000)))
    post = br.infer(single(model, seen))
    assert post.reliability("x", time=2000).mean() == approx((mass * life.sf(2000)).sum() / mass.sum(), abs=1e-6)
    found, exact = post.reliability("x", time=1000, age=3000), (mass * used).sum() / mass.sum()
    assert found.mean() == approx(exact, abs=4 * found.error() + 1e-6)
    fleet = post.forecast("x", ages={3000: 5}, time=1000)
    assert fleet.mean() == approx(5 * (1 - exact), abs=4 * fleet.error())
    assert fleet.cdf(0) == approx((mass * used**5).sum() / mass.sum(), abs=4 * fleet.error(0))


def test_flat_priors_need_a_unit_watched_from_new():
    seen = br.Lifetimes(failures=[5200, 4100, 7000, 4800], entered={3000: 4})
    with pytest.raises(br.ImproperError, match="from new"):
        br.infer(single(br.LognormalLife(), seen)).reliability("x", time=10)


@pytest.mark.parametrize(
    "units",
    [
        {"failures": [100], "entered": [100]},
        {"survivors": [100, 300], "entered": [200, 250]},
        {"survivors": [100], "entered": [10, 20]},
        {"between": [(0, 100)], "entered": [50]},
    ],
)
def test_entries_that_fit_no_unit(units):
    with pytest.raises(br.ModelError, match="entered"):
        br.Lifetimes(**units)


def test_a_forecast_against_inclusion_and_exclusion():
    found = br.infer(single(br.Weibull(shape=3), WORN)).forecast("x", ages={3000: 6, 1000: 10}, time=200)
    last = lambda old, young: (1 + old * wear(3000) + young * wear(1000)) ** -2.5  # noqa: E731
    assert found.method == "quadrature"
    assert found.mean() == approx(16 - 6 * last(1, 0) - 10 * last(0, 1), rel=1e-8)
    assert found.pmf([0, 1, 0.5, 17]) == approx(
        [last(6, 10), 6 * last(5, 10) + 10 * last(6, 9) - 16 * last(6, 10), 0, 0]
    )
    assert found.cdf(found.upper(0.99)) >= 0.99 > found.cdf(found.upper(0.99) - 1)
    assert (found.cdf(-1), found.cdf(16), found.units) == (0, approx(1), 16)


def test_a_forecast_for_a_large_fleet_is_beta_binomial():
    """With a rate of Gamma(1, τ), the chance of lasting t is Beta(τ / t, 1)."""
    found = br.infer(single(br.Exponential(rate=br.Gamma(shape=1, rate=5000)))).forecast("x", ages={9: 2000}, time=100)
    assert found.cdf([0, 40, 200]) == approx(stats.betabinom(2000, 1, 50).cdf([0, 40, 200]), abs=1e-7)


def test_a_forecast_for_systems():
    net = single(br.Weibull(shape=3), WORN)
    net.system("pair", br.parallel(*br.units("x", 2)))
    found = br.infer(net).forecast("pair", ages=[3000] * 4, time=1000)
    exact = sum(special.comb(2, k) * (-1) ** k * (1 + k * wear(3000, 1000)) ** -2.5 for k in range(3))
    assert found.mean() == approx(4 * exact, abs=4 * found.error())


@pytest.mark.parametrize(("age", "cure"), [(5, "per demand"), ({"y": 5}, "Known: 'x'"), (-1, "0 or more")])
def test_ages_that_mean_nothing(age, cure):
    net = single(br.Weibull(shape=3), WORN)
    net.device("switch")
    with pytest.raises(br.ModelError, match=cure):
        br.infer(net).reliability("switch" if age == 5 else "x", time=1, age=age)
