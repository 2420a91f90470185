import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import bnrel as br
from bnrel import classical


@given(st.integers(1, 500), st.floats(0, 0.99), st.floats(0.5, 0.999))
def test_the_binomial_bound_makes_the_result_just_unlikely_enough(n, share, confidence):
    failures = int(share * n)
    bound = classical.lower_bound(br.Trials(n, failures=failures), confidence)
    assert stats.binom.cdf(failures, n, 1 - bound) == approx(1 - confidence, rel=1e-8)


def test_the_ends_of_the_binomial_bound():
    assert classical.lower_bound(br.Trials(22, failures=0), 0.9) == approx(0.1 ** (1 / 22))
    assert classical.lower_bound(br.Trials(3, failures=3), 0.9) == 0
    assert classical.lower_bound(br.Trials(10**18, failures=0), 0.9) < 1


def test_records_add_up():
    split = [br.Trials(20, failures=1), br.Trials(8, failures=0)]
    assert classical.lower_bound(split, 0.9) == approx(0.86805684)
    assert classical.confidence_distribution(split) == br.Beta(27, 2)


@pytest.mark.parametrize(("stopped", "freedom"), [("time", 8), ("failure", 6)])
def test_chi_square_bounds(stopped, freedom):
    data = br.Exposure(1000, failures=3, stopped=stopped)
    rate = stats.chi2.ppf(0.9, freedom) / 2000
    assert classical.rate_bound(data, 0.9) == approx(rate)
    assert classical.lower_bound(data, 0.9, time=10) == approx(math.exp(-10 * rate))
    assert classical.lower_bound(data, 0.9, time=0) == 1
    assert classical.confidence_distribution(data).ppf(0.9) == approx(rate)


def test_a_test_without_failures_need_not_say_how_it_stopped():
    assert classical.rate_bound(br.Exposure(100, failures=0), 0.9) == approx(math.log(10) / 100)


def test_mixed_endings_take_the_safe_bound():
    data = [br.Exposure(600, failures=3, stopped="failure"), br.Exposure(400, failures=0)]
    assert classical.rate_bound(data, 0.9) == approx(stats.chi2.ppf(0.9, 8) / 2000)


def test_an_unstated_ending_is_assumed_aloud():
    with pytest.warns(br.BnrelWarning, match="stopped="):
        assert classical.confidence_distribution(br.Exposure(562000, failures=1)).cdf(0.8063e-6) == approx(0.3644, 1e-3)


@pytest.mark.parametrize(
    ("evidence", "time", "reason"),
    [
        (br.Exposure(100, failures=1), 1, "stopped="),
        (br.Exposure(100, failures=0), None, "mission time"),
        (br.Exposure(0, failures=0), 1, "time is 0"),
        (br.Trials(0, failures=0), None, "no trials"),
        (br.Trials(9, failures=0, quality=0.5), None, "quality="),
        (br.Trials(9, failures=0, quality=br.Beta(2, 2)), None, "quality="),
        (br.Trials(9, failures=0, time=5), 10, "length"),
        ([br.Trials(9, failures=0), br.Exposure(9, failures=0)], 1, "not both"),
        ([], None, "there is none"),
        ((28, 1), None, "takes Trials"),
    ],
)
def test_refusals(evidence, time, reason):
    with pytest.raises(br.ModelError, match=reason):
        classical.lower_bound(evidence, 0.9, time=time)


def test_a_confidence_in_percent_is_refused():
    with pytest.raises(br.ModelError, match="write 0.9"):
        classical.lower_bound(br.Trials(9, failures=0), 90)


@pytest.mark.parametrize(("stopped", "freedom"), [("time", 6), ("failure", 4)])
def test_compatibility_interval(stopped, freedom):
    data = br.Exposure(1e6, failures=2, stopped=stopped)
    found = classical.compatibility(8e-7, data)
    assert (found.low * 2e6, found.high * 2e6) == approx((stats.chi2.ppf(0.025, 4), stats.chi2.ppf(0.975, freedom)))
    assert found and str(found).startswith("Compatible")
    assert "lies below" in str(classical.compatibility(1e-8, data))
    assert not classical.compatibility(1e-4, data)


def test_no_rate_is_too_low_for_a_test_without_failures():
    assert classical.compatibility(1e-30, br.Exposure(100, failures=0)).compatible


@pytest.mark.parametrize(
    "prior",
    [br.FuzzyTriangle(1, 2, 9), br.FuzzyTrapezoid(0, 1, 3, 9), br.FuzzyNormal(2, width=5), stats.lognorm(1, scale=2)],
)
def test_the_centre_of_a_prior(prior):
    assert classical.compatibility(prior, br.Exposure(1, failures=0)).centre == approx(2)


def sample(n, distance):
    """Values of sd 1 whose mean is `distance` above 0."""
    values = np.arange(n) - (n - 1) / 2
    return br.Measurements(values / values.std(ddof=1) + distance)


@pytest.mark.parametrize("n", [2, 3, 10, 200, 20000])
@pytest.mark.parametrize(("reliability", "confidence"), [(0.2, 0.9), (0.9, 0.95), (0.999999, 0.7), (0.99, 0.999)])
def test_the_tolerance_bound_inverts_the_noncentral_t(n, reliability, confidence):
    factor = stats.nct.ppf(confidence, n - 1, stats.norm.ppf(reliability) * n**0.5) / n**0.5
    above = classical.tolerance_bound(sample(n, factor), br.Margin(lower=0), confidence)
    below = classical.tolerance_bound(sample(n, -factor), br.Margin(upper=0), confidence)
    assert (1 - above, 1 - below) == approx((1 - reliability,) * 2, rel=1e-6)


def test_the_tolerance_bound_with_a_known_sd_and_a_stress():
    margin = br.Margin(lower=br.Normal(1, sd=4), sd=3)
    expected = stats.norm.cdf((stats.norm.ppf(0.1, 15, 3 / 2) - 1) / 5)
    assert classical.tolerance_bound(sample(4, 15), margin, 0.9) == approx(expected)


def test_a_huge_margin_is_not_certain():
    assert 1 - 1e-15 < classical.tolerance_bound(sample(5, 1e6), br.Margin(lower=0), 0.9) < 1


@pytest.mark.parametrize(
    ("values", "margin", "reason"),
    [
        ([1, 2], br.Margin(lower=0, upper=9), "two"),
        ([1, 2], br.Margin(lower=br.Normal(0, sd=1)), "random stress"),
        ([1, 1], br.Margin(lower=0), "differ"),
        ([1, 2], 0, "needs a Margin"),
    ],
)
def test_tolerance_refusals(values, margin, reason):
    with pytest.raises(br.ModelError, match=reason):
        classical.tolerance_bound(br.Measurements(values), margin, 0.9)


@pytest.mark.parametrize(
    ("survivors", "stopped", "freedom"), [({300: 2}, None, 6), ({300: 2}, "failure", 4), ({}, None, 4), ({}, "time", 6)]
)
def test_lifetimes_count_as_their_total_time(survivors, stopped, freedom):
    lives, total = br.Lifetimes(failures=[120, 280], survivors=survivors), 400 + 600 * bool(survivors)
    chi = stats.chi2(freedom, scale=0.5 / total)
    assert classical.rate_bound(lives, 0.9, stopped=stopped) == approx(chi.ppf(0.9))
    assert classical.confidence_distribution(lives, stopped=stopped).cdf(0.002) == approx(chi.cdf(0.002))
    found = classical.compatibility(0.002, lives, stopped=stopped)
    assert (found.low, found.high) == approx((stats.chi2.ppf(0.025, 4) / 2 / total, chi.ppf(0.975)))


def test_lifetimes_add_to_exposure():
    both = [br.Lifetimes(failures=[400]), br.Exposure(600, failures=2)]
    assert classical.rate_bound(both, 0.9, stopped="time") == approx(stats.chi2.ppf(0.9, 8) / 2000)


@pytest.mark.parametrize(
    ("evidence", "stopped", "reason"),
    [
        (br.Lifetimes(between=[(0, 5)]), None, "between inspections"),
        (br.Exposure(9, failures=1, stopped="time"), "failure", "Keep one"),
        (br.Lifetimes(failures=[3]), "end", "stopped= must be"),
        (br.Trials(9, failures=1), "time", "plays no part"),
        ([br.Trials(9, failures=1), br.Lifetimes(failures=[3])], None, "not both"),
        (br.Trials(0, failures=0), None, "no trials"),
    ],
)
def test_what_compatibility_refuses(evidence, stopped, reason):
    with pytest.raises(br.ModelError, match=reason):
        classical.compatibility(0.5, evidence, stopped=stopped)


@pytest.mark.parametrize("failures", [0, 1, 14, 28])
def test_compatibility_with_trials(failures):
    found = classical.compatibility(br.Beta(9, 1), br.Trials(28, failures=failures))
    exact = stats.binomtest(28 - failures, 28).proportion_ci(0.95)
    assert (found.low, found.high, found.centre) == approx((exact.low, exact.high, 0.5 ** (1 / 9)))
    assert found.position == approx(stats.binom.cdf(failures, 28, 1 - found.centre))
    assert bool(found) == (failures < 2) and "for the reliability" in str(found)


def test_a_prior_on_a_rate_is_not_set_against_trials():
    with pytest.raises(br.ModelError, match="on a reliability"):
        classical.compatibility(br.Gamma(shape=2, rate=200), br.Trials(28, failures=1))
