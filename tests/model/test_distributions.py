import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, special, stats

import bnrel as br
from bnrel.model.distributions.base import as_distribution, as_parameter, components
from bnrel.model.distributions.named import native


def cut(membership, low, high):
    ((_, part),) = components(membership, low, high)
    return part


TWINS = [
    (br.Beta(9, 2), stats.beta(9, 2)),
    (br.Beta(0.5, 0.5), stats.beta(0.5, 0.5)),
    (br.Beta(4000, 1), stats.beta(4000, 1)),
    (br.Gamma(shape=2, rate=2e6), stats.gamma(2, scale=5e-7)),
    (br.Gamma(shape=0.5, rate=3), stats.gamma(0.5, scale=1 / 3)),
    (br.Normal(-3, sd=2), stats.norm(-3, 2)),
    (br.HalfNormal(sd=2), stats.halfnorm(scale=2)),
    (br.LogitNormal(4.6, sd=1), stats.johnsonsb(-4.6, 1)),
    (br.LogitNormal(-1, sd=2), stats.johnsonsb(0.5, 0.5)),
    (br.LogNormal(median=1e-5, sigma=1.5), stats.lognorm(1.5, scale=1e-5)),
    (br.Uniform(2, 5), stats.uniform(2, 3)),
    (br.FuzzyNormal(3, width=2), stats.norm(3, 2)),
    (br.FuzzyTriangle(1, 2, 5), stats.triang(0.25, 1, 4)),
    (br.FuzzyTriangle(1, 1, 5), stats.triang(0, 1, 4)),
    (br.FuzzyTriangle(1, 5, 5), stats.triang(1, 1, 4)),
    (br.FuzzyTrapezoid(1, 2, 4, 5), stats.trapezoid(0.25, 0.75, 1, 4)),
    (br.FuzzyTrapezoid(1, 1, 5, 5), stats.uniform(1, 4)),
    (cut(br.FuzzyNormal(0.98, width=0.02), 0, 1), stats.truncnorm(-49, 1, 0.98, 0.02)),
    (cut(br.FuzzyNormal(8e-7, width=5e-7), 0, math.inf), stats.truncnorm(-1.6, math.inf, 8e-7, 5e-7)),
    (cut(br.FuzzyTriangle(0.8, 1, 1.2), 0, 1), stats.triang(1, 0.8, 0.2)),
    (br.Mixture([(1, br.Beta(2, 1)), (1, br.Beta(1, 2)), (0, br.Normal(9, sd=1))]), stats.uniform(0, 1)),
    (as_distribution(stats.weibull_min(2, scale=3)), stats.rayleigh(scale=3 / 2**0.5)),
]
OTHERS = [
    br.Mixture([(0.2, br.Beta(1, 1)), (0.8, br.Beta(10, 2))]),
    br.Mixture([(1, br.Uniform(0, 1)), (3, br.FuzzyTriangle(2, 3, 7))]),
    br.Mixture([(1, br.Mixture([(1, stats.expon()), (2, br.HalfNormal(sd=3))])), (1, br.Gamma(shape=9, rate=1))]),
    cut(br.FuzzyTrapezoid(-0.2, 0.1, 0.5, 1.4), 0, 1),
]
LEVELS = np.array([1e-6, 0.01, 0.1, 0.37, 0.5, 0.9, 0.999])


@pytest.mark.parametrize(("ours", "theirs"), TWINS, ids=[repr(ours) for ours, _ in TWINS])
def test_against_scipy(ours, theirs):
    x = theirs.ppf(LEVELS)
    assert ours.ppf(LEVELS) == approx(x, rel=1e-8, abs=0)
    for name in ("pdf", "cdf", "sf"):
        assert getattr(ours, name)(x) == approx(getattr(theirs, name)(x), rel=1e-8, abs=0), name
    for name in ("mean", "std", "var", "median"):
        assert getattr(ours, name)() == approx(getattr(theirs, name)(), rel=1e-6, abs=0), name
    assert ours.support() == approx(theirs.support())


@pytest.mark.parametrize("distribution", OTHERS, ids=repr)
def test_against_integration(distribution):
    def integral(function, end=60):
        kinks = [k for k in (*distribution._kinks(), *distribution.support()) if 0 < k < end]
        return integrate.quad(lambda x: function(x) * distribution.pdf(x), 0, end, points=kinks, epsabs=1e-12)[0]

    mean = distribution.mean()
    assert [integral(lambda x: 1), integral(lambda x: x)] == approx([1, mean])
    assert integral(lambda x: (x - mean) ** 2) == approx(distribution.var())
    for level in (0.01, 0.3, 0.95):
        x = distribution.ppf(level)
        assert (integral(lambda x: 1, x), distribution.cdf(x), 1 - distribution.sf(x)) == approx((level,) * 3)


@pytest.mark.parametrize("distribution", [ours for ours, _ in TWINS] + OTHERS, ids=repr)
def test_the_common_interface(distribution):
    low, high = distribution.support()
    outside = [low - 1, high + 1]
    assert (list(distribution.pdf(outside)), distribution.cdf(outside)) == ([0, 0], approx([0, 1]))
    assert np.isnan(distribution.ppf([-0.1, 1.1, math.nan])).all()
    assert distribution.ppf([0, 1]) == approx([low, high])
    assert type(distribution.cdf(distribution.median())) is float
    assert distribution.pdf(np.zeros((2, 3))).shape == (2, 3)
    assert pickle.loads(pickle.dumps(distribution)) == distribution
    draws = distribution.rvs(1000, random_state=1)
    assert np.array_equal(draws, distribution.rvs(1000, random_state=1))
    assert stats.kstest(draws, distribution.cdf).pvalue > 0.01


@pytest.mark.parametrize("distribution", [ours for ours, _ in TWINS if ours.support()[0] >= 0], ids=repr)
def test_densities_on_the_link_scales(distribution):
    x = distribution.ppf(LEVELS[1:-1])
    assert np.exp(distribution._logpdf_of_log(np.log(x))) == approx(distribution.pdf(x) * x)
    if distribution.support()[1] <= 1:
        assert np.exp(distribution._logpdf_of_logit(special.logit(x))) == approx(distribution.pdf(x) * x * (1 - x))


@given(st.lists(st.integers(-20, 20), min_size=4, max_size=4).map(sorted).filter(lambda c: c[0] < c[3]))
def test_any_trapezoid(corners):
    a, b, c, d = corners
    ours, theirs = br.FuzzyTrapezoid(*corners), stats.trapezoid((b - a) / (d - a), (c - a) / (d - a), a, d - a)
    assert ours.ppf(LEVELS) == approx(theirs.ppf(LEVELS), abs=1e-9)
    assert ours.cdf(ours.ppf(LEVELS)) == approx(LEVELS)
    assert (ours.mean(), ours.var()) == approx((theirs.mean(), theirs.var()), abs=1e-9)


def test_small_tails_keep_their_digits():
    assert br.Beta(1, 60).sf(0.5) == approx(2.0**-60, rel=1e-9, abs=0)
    assert br.Gamma(shape=1, rate=1).sf(100) == approx(math.exp(-100), rel=1e-9, abs=0)
    assert br.LogitNormal(-40, sd=1).mean() == approx(math.exp(-39.5), rel=1e-9, abs=0)
    assert br.Beta(2, 1)._logpdf_of_logit(np.array(100.0)) == approx(math.log(2) - 100)


def test_an_error_factor_is_the_95_percent_quantile_over_the_median():
    assert br.LogNormal(median=2, error_factor=10).ppf([0.05, 0.95]) == approx([0.2, 20])


@pytest.mark.parametrize(
    "theirs",
    [stats.norm(1, 2), stats.uniform(1, 2), stats.beta(3, b=2), stats.expon(scale=4), stats.lognorm(2, scale=3)],
)
def test_scipy_distributions_become_ours_where_they_can(theirs):
    ours = native(as_distribution(theirs))
    assert not hasattr(ours, "frozen")
    assert ours.ppf(LEVELS) == approx(theirs.ppf(LEVELS))


def test_a_shifted_scipy_distribution_stays_as_it_is():
    for theirs in (stats.gamma(2, loc=1), stats.beta(2, 3, scale=0.5)):
        assert native(as_distribution(theirs)).frozen is theirs


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: br.Beta(0, 1), "above 0"),
        (lambda: br.Beta(math.nan, 1), "finite"),
        (lambda: br.Beta("9", 1), "must be a number"),
        (lambda: br.Beta(br.Gamma(shape=2, rate=1), 1).mean(), "population"),
        (lambda: br.Gamma(shape=1, rate=-1), "above 0"),
        (lambda: br.Normal(0, sd=0), "above 0"),
        (lambda: br.LogNormal(median=1), "one of"),
        (lambda: br.LogNormal(median=1, error_factor=0.5), "above 1"),
        (lambda: br.Uniform(1, 1), "low below high"),
        (lambda: br.FuzzyTriangle(1, 3, 2), "rising order"),
        (lambda: br.FuzzyTrapezoid(1, 1, 1, 1), "rising order"),
        (lambda: br.Mixture([]), "at least one"),
        (lambda: br.Mixture([br.Beta(1, 1)]), "pairs"),
        (lambda: br.Mixture([(br.Beta(1, 1), 1)]), "comes first"),
        (lambda: as_distribution(stats.beta), "frozen"),
        (lambda: as_distribution(stats.poisson(2)), "continuous"),
        (lambda: as_distribution(stats.beta(-1, 2)), "valid"),
        (lambda: as_parameter(br.Normal(0.9, sd=0.01), "A reliability", 0, 1), "runs from"),
        (lambda: as_parameter(br.FuzzyNormal(95, width=1), "A reliability", 0, 1), "centred in it"),
    ],
)
def test_refusals(make, reason):
    with pytest.raises(br.ModelError, match=reason):
        make()
