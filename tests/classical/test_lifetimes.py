import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

import bnrel as br
from bnrel import classical

pytestmark = pytest.mark.filterwarnings("ignore:A likelihood-ratio bound")

FAILED, SURVIVED = [30, 49, 82, 90, 96], [10, 45, 100]
DATA = br.Lifetimes(failures=FAILED, survivors=SURVIVED)
SCIPY = {br.Weibull: stats.weibull_min, br.LognormalLife: stats.lognorm}
CASES = {
    "right-censored": (FAILED, SURVIVED, []),
    "every kind": (FAILED, SURVIVED, [(0, 20), (40, 70), (40, 70)]),
    "inspections only": ([], [90] * 4, [(0, 30), (30, 60), (30, 60), (60, 90)]),
    "3 among 200": ([120, 300, 410], [500] * 200, []),
    "ties": ([50, 50, 50], [60], []),
    "steep": ([1000, 1001, 1003], [1], []),
    "many": (list(np.random.default_rng(0).weibull(1.5, 900) * 70), list(np.linspace(1, 99, 900)), []),
}


def log_likelihood(life, failed, survived, between):
    spans = np.reshape(between, (-1, 2))
    return life.logpdf(failed).sum() + life.logsf(survived).sum() + np.log(np.diff(life.cdf(spans))).sum()


@pytest.mark.parametrize("model", SCIPY)
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_fit_is_the_peak_of_scipys_likelihood(model, case):
    fit = classical.maximum_likelihood(br.Lifetimes(failures=case[0], survivors=case[1], between=case[2]), model)
    form, location = fit.model.dispersion, fit.model.location
    step = 1e-4 * min(1, fit.model.steepness(form) ** -1)
    peak = log_likelihood(SCIPY[model](form, scale=location), *case)
    for wider, later in [(1e-4, 0), (-1e-4, 0), (0, step), (0, -step)]:
        assert log_likelihood(SCIPY[model](form * (1 + wider), scale=location * (1 + later)), *case) < peak
    assert fit.reliability(location * 0.999) == approx(SCIPY[model](form, scale=location).sf(location * 0.999))


@pytest.mark.parametrize("model", SCIPY)
@pytest.mark.parametrize(("time", "confidence"), [(5, 0.9), (60, 0.99), (20, 0.3)])
def test_the_bound_is_where_the_profile_has_dropped_enough(model, time, confidence):
    case = CASES["every kind"]
    fit = classical.maximum_likelihood(br.Lifetimes(failures=case[0], survivors=case[1], between=case[2]), model)
    bound = fit.lower_bound(confidence, time=time)

    def misfit(form):
        return -log_likelihood(SCIPY[model](form, scale=time / SCIPY[model].isf(bound, form)), *case)

    best = optimize.minimize_scalar(misfit, bounds=(0.3, 4), method="bounded", options={"xatol": 1e-8}).fun
    drop = log_likelihood(SCIPY[model](fit.model.dispersion, scale=fit.model.location), *case) + best
    assert 2 * drop == approx(stats.norm.ppf(confidence) ** 2, rel=1e-6)
    assert (bound < fit.reliability(time)) == (confidence > 0.5)


def test_a_known_shape_has_a_closed_form():
    ages = np.array(FAILED + SURVIVED)
    assert classical.maximum_likelihood(DATA, br.Weibull(shape=2)).model.scale == approx(math.sqrt(ages @ ages / 5))
    rate = classical.maximum_likelihood(DATA, br.Exponential)
    assert (rate.model.rate, rate.reliability(10)) == approx((5 / ages.sum(), math.exp(-50 / ages.sum())))


def test_trials_of_a_stated_length_are_censored_lifetimes():
    fit = classical.maximum_likelihood(br.Trials(20, failures=3, time=7), br.LognormalLife(sigma=0.5))
    assert fit.reliability(7) == approx(0.85)


@pytest.mark.parametrize("unit", [1e-9, 3e7])
def test_the_unit_of_time_changes_nothing(unit):
    scaled = br.Lifetimes(failures=np.multiply(FAILED, unit), survivors=np.multiply(SURVIVED, unit))
    expected = classical.maximum_likelihood(DATA).lower_bound(0.9, time=20)
    assert classical.maximum_likelihood(scaled).lower_bound(0.9, time=20 * unit) == approx(expected)


def test_bounds_far_from_the_data():
    fit = classical.maximum_likelihood(DATA)
    assert [fit.lower_bound(0.9, time=0), fit.lower_bound(0.9, time=1e30), fit.reliability(0)] == [1, 0, 1]
    assert 0.999999 < fit.lower_bound(0.9, time=1e-30) < 1


@pytest.mark.parametrize(("n", "expected"), [(3, 0.68), (5, 0.76), (10, 0.82), (30, 0.86)])
def test_the_coverage_that_the_manual_quotes(n, expected):
    """A complete lognormal sample enters only through one noncentral t statistic, so coverage is exact."""
    logs = np.arange(n) - (n - 1) / 2
    fit = classical.maximum_likelihood(br.Lifetimes(failures=np.exp(logs / logs.std(ddof=1))), br.LognormalLife)
    distance = optimize.brentq(lambda d: fit.lower_bound(0.9, time=math.exp(-d)) - 0.99, 2, 6, xtol=1e-4)
    assert stats.nct.cdf(distance * n**0.5, n - 1, stats.norm.ppf(0.99) * n**0.5) == approx(expected, abs=0.005)


def test_few_failures_warn():
    with pytest.warns(br.BnrelWarning, match="large-sample"):
        classical.maximum_likelihood(DATA).lower_bound(0.9, time=20)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (br.Lifetimes(survivors=[5, 6]), "Nothing failed"),
        (br.Lifetimes(between=[(0, 5), (0, 6)]), "first inspection"),
        (br.Lifetimes(failures=[5], survivors=[6]), "do not fix"),
        (br.Lifetimes(failures=[5, 5], survivors=[4]), "do not fix"),
        (br.Lifetimes(between=[(1, 5), (2, 6)]), "do not fix"),
        (br.Trials(20, failures=3, time=7), "do not fix"),
        ([br.Trials(20, failures=9, time=7), br.Trials(20, failures=2, time=70)], "do not fix"),
        (br.Trials(20, failures=3), "time="),
        (br.Lifetimes(failures=[5, 6], quality=0.5), "quality="),
    ],
)
@pytest.mark.parametrize("model", SCIPY)
def test_data_without_a_maximum(data, reason, model):
    with pytest.raises(br.ModelError, match=reason):
        classical.maximum_likelihood(data, model)


def test_only_life_models_are_fitted():
    with pytest.raises(br.ModelError, match="br.LognormalLife"):
        classical.maximum_likelihood(DATA, br.LogNormal)


def test_rank_regression_by_hand():
    positions = (np.array([1.125, 2.4375, 3.75, 5.0625, 6.375]) - 0.3) / 8.4
    x, y = np.log(FAILED), np.log(-np.log(1 - positions))
    line, fit = stats.linregress(y, x), classical.rank_regression(DATA)
    assert (fit.model.shape, fit.model.scale) == approx((1 / line.slope, math.exp(line.intercept)))
    assert fit.r_squared == approx(line.rvalue**2)
    assert classical.rank_regression(DATA, regress="rank").model.shape == approx(stats.linregress(x, y).slope)
    line, fit = stats.linregress(stats.norm.ppf(positions), x), classical.rank_regression(DATA, br.LognormalLife)
    assert (fit.model.sigma, fit.model.median) == approx((line.slope, math.exp(line.intercept)))
    assert classical.rank_regression(DATA, br.Weibull(shape=2)).model.scale == approx(np.exp(np.mean(x - y / 2)))


def test_ties_rank_as_if_just_apart_with_failures_first():
    tied = classical.rank_regression(br.Lifetimes(failures=[5, 5, 9], survivors=[2, 5]))
    apart = classical.rank_regression(br.Lifetimes(failures=[5, 5 + 1e-9, 9], survivors=[2, 5 + 2e-9]))
    assert tied.model.shape == approx(apart.model.shape)


def test_rank_regression_refusals():
    with pytest.raises(br.ModelError, match="no bound"):
        classical.rank_regression(DATA).lower_bound(0.9, time=1)
    with pytest.raises(br.ModelError, match="two different ages"):
        classical.rank_regression(br.Lifetimes(failures=[5, 5]))
    with pytest.raises(br.ModelError, match="between inspections"):
        classical.rank_regression(br.Lifetimes(failures=[5, 6], between=[(1, 2)]))
    with pytest.raises(br.ModelError, match="regress="):
        classical.rank_regression(DATA, regress="x")


@given(st.integers(1, 100), st.floats(0.3, 80), st.floats(1e-6, 1e9))
def test_weibayes_without_failures_is_the_success_run_bound(n, shape, age):
    scale = classical.weibayes(br.Trials(n, failures=0, time=age), shape=shape, confidence=0.9)
    assert math.exp(-((age / scale) ** shape)) == approx(0.1 ** (1 / n))


@pytest.mark.parametrize(("stopped", "freedom"), [("time", 12), ("failure", 10)])
def test_weibayes_with_failures(stopped, freedom):
    expected = math.sqrt(2 * sum(age**2 for age in FAILED + SURVIVED) / stats.chi2.ppf(0.9, freedom))
    assert classical.weibayes(DATA, shape=2, confidence=0.9, stopped=stopped) == approx(expected)


def test_weibayes_needs_ages():
    with pytest.raises(br.ModelError, match="between inspections"):
        classical.weibayes(br.Trials(5, failures=1, time=3), shape=2, confidence=0.9)
    with pytest.raises(br.ModelError, match="No unit has run"):
        classical.weibayes(br.Lifetimes(survivors=[0]), shape=2, confidence=0.9)
