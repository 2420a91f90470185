"""The conjugate families against scipy."""

import math

import numpy as np
import pytest
from engines.cases import one, system, trials
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, special, stats

import bnrel as br

SIZES = st.floats(0.3, 1e4)
VALUES = [10.2, 9.8, 10.5, 10.1, 9.9, 10.3]


@given(SIZES, SIZES, st.integers(0, 10**6), st.integers(0, 50), st.floats(0.001, 0.999))
def test_beta(a, b, successes, failures, q):
    found = br.infer(one(br.Beta(a, b), trials(successes + failures, failures))).unreliability("x")
    exact = stats.beta(b + failures, a + successes)
    assert found.method == "closed form" and found.error() == found.error(q) == 0
    assert (found.mean(), found.std(), found.ppf(q)) == approx((exact.mean(), exact.std(), exact.ppf(q)), 1e-8, 0)
    x = exact.median()
    assert (found.cdf(x), found.sf(x), found.pdf(x)) == approx((0.5, 0.5, exact.pdf(x)), 1e-6)


@given(SIZES, SIZES, st.integers(0, 50), st.floats(1e-3, 1e3))
def test_gamma(shape, rate, failures, time):
    post = br.infer(one(br.Exponential(rate=br.Gamma(shape=shape, rate=rate)), br.Exposure(70, failures=failures)))
    exact = stats.gamma(shape + failures, scale=1 / (rate + 70))
    found = post.failure_rate("x")
    assert (found.mean(), found.std(), found.upper(0.95)) == approx((exact.mean(), exact.std(), exact.ppf(0.95)))
    assert post.reliability("x", time=time).lower(0.9) == approx(math.exp(-time * exact.ppf(0.9)))
    assert post.reliability("x", time=time).mean() == approx((1 + time / (rate + 70)) ** -(shape + failures))
    assert post.mean_life("x").lower(0.9) == approx(1 / exact.ppf(0.9))


def test_a_mixture_of_betas_stays_closed():
    prior = br.Mixture([(0.3, br.Beta(90, 10)), (0.7, br.Beta(2, 2))])
    found = br.infer(one(prior, trials(12, 1))).reliability("x")
    shares = np.array(
        [0.3 * special.beta(101, 11) / special.beta(90, 10), 0.7 * special.beta(13, 3) / special.beta(2, 2)]
    )
    shares /= shares.sum()
    assert found.method == "closed form"
    for q in (1e-9, 0.1, 0.5, 0.999):
        assert shares @ stats.beta([101, 13], [11, 3]).cdf(found.ppf(q)) == approx(q, 1e-9, 0)
    assert (found.ppf(0), found.ppf(1)) == (0, 1)


def test_a_margin_with_a_known_sd():
    post = br.infer(one(br.Margin(upper=11, mean=br.Normal(10, sd=0.5), sd=0.3), br.Measurements(VALUES)))
    precision = 4 + 6 / 0.09
    mean = stats.norm((40 + sum(VALUES) / 0.09) / precision, precision**-0.5)
    assert post.parameter("x", "mean").interval(0.8) == approx(mean.interval(0.8))
    assert post.reliability("x").lower(0.9) == approx(stats.norm.cdf((11 - mean.ppf(0.9)) / 0.3))
    assert post.unreliability("x").mean() == approx(stats.norm.sf(11, mean.mean(), math.hypot(0.3, mean.std())))


@pytest.mark.parametrize("n", [2, 3, 6])
def test_a_flat_margin_is_normal_inverse_gamma(n):
    post = br.infer(one(br.Margin(lower=9.2), br.Measurements(VALUES[:n])))
    mean, sd = np.mean(VALUES[:n]), np.std(VALUES[:n], ddof=1)
    found = post.reliability("x")
    assert found.method == "closed form"
    assert found.mean() == approx(stats.t(n - 1).cdf((mean - 9.2) / sd / math.sqrt(1 + 1 / n)), abs=1e-8)
    shift = stats.norm.ppf(found.lower(0.9)) * math.sqrt(n)
    assert stats.nct(n - 1, shift).cdf((mean - 9.2) / sd * math.sqrt(n)) == approx(0.9, abs=1e-7)
    assert post.parameter("x", "mean").lower(0.9) == approx(stats.t(n - 1, mean, sd / math.sqrt(n)).ppf(0.1))
    assert post.parameter("x", "sd").upper(0.9) == approx(sd * math.sqrt((n - 1) / stats.chi2(n - 1).ppf(0.1)))


def test_a_tie_with_an_offset():
    net = one(br.Beta(30, 2))
    net.profile("hot", shift=br.Shift.harsher(5))
    found, base = br.infer(net).reliability("x", "hot"), stats.beta(30, 2)
    assert found.lower(0.9) == approx(special.expit(special.logit(base.ppf(0.1)) - math.log(5)))
    assert found.mean() == approx(integrate.quad(lambda r: r / (r + 5 * (1 - r)) * base.pdf(r), 0, 1)[0])


def test_known_values():
    parts = [(br.PassFail(1), None), (br.PassFail(0.9), None)]
    assert br.infer(system(parts, br.series, trials(5, 1))).reliability("x").lower(0.9) == approx(0.9)
    net = system(parts, br.series)
    net.profile("hot", shift=br.Shift(-1, sd=0.5))
    post = br.infer(net)
    assert (post.reliability("x").mean(), post.reliability("x").std()) == (approx(0.9), 0)
    assert post.reliability("part 0", "hot").lower(0.9) == 1
    low = stats.norm(special.logit(0.9) - 1, 0.5).ppf(0.1)
    assert post.reliability("part 1", "hot").lower(0.9) == approx(special.expit(low))


def test_a_curve_over_time():
    post = br.infer(one(br.Weibull(shape=2), br.Lifetimes(failures=[30, 40], survivors=[50])))
    times = np.array([0, 10, 60])
    curve, rate = post.reliability("x", time=times), stats.gamma(2.5, scale=1 / 5000)
    assert curve.lower(0.9) == approx(np.exp(-(times**2) * rate.ppf(0.9)))
    assert curve.interval(0.8)[1] == approx(np.exp(-(times**2) * rate.ppf(0.1)))
    assert post.failure_rate("x", time=times).mean() == approx(2 * times * rate.mean())
    assert post.life("x", reliability=0.9).median() == approx(math.sqrt(-math.log(0.9) / rate.median()))


def test_prob_better():
    net = one(br.Beta(9, 1))
    net.device("y", br.Beta(4, 1))
    net.device("a", br.Exponential(rate=br.Gamma(shape=3, rate=1e6)))
    net.device("b", br.Exponential(rate=br.Gamma(shape=2, rate=2e5)))
    net.profile("mild", shift=br.Shift(0.3, sd=1))
    post = br.infer(net)
    assert post.prob_better(("x", "mild"), "x") == approx(stats.norm.cdf(0.3), abs=0.008)
    assert post.prob_better("x", "y") == approx(9 / 13, abs=1e-6)
    assert post.prob_better("a", "b") == approx(stats.beta(3, 2).cdf(1e6 / 1.2e6), abs=1e-6)
    assert post.prob_better("x", "x") == 0.5
