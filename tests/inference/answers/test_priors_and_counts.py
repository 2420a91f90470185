"""Ranges of counts, priors on the unreliability, normal lives, the worth of a prior, and means that exist."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, optimize, special, stats

import bnrel as br


def single(model, *evidence):
    net = br.Network()
    net.device("x", model)
    for item in evidence:
        net.observe("x", item)
    return net


@given(st.integers(1, 400), st.floats(0, 1), st.floats(0, 1))
def test_a_range_of_failures_is_a_mixture_of_betas(n, one, other):
    low, high = sorted(round(n * share) for share in (one, other))
    f = np.arange(low, high + 1)
    weights = stats.betabinom(n, 2, 3).pmf(f)
    found = br.infer(single(br.Beta(3, 2), br.Trials(n, failures=(low, high)))).reliability("x")
    below = stats.beta(3 + n - f, 2 + f).cdf(found.lower(0.9))
    assert weights @ below / weights.sum() == approx(0.1, abs=1e-6)


@pytest.mark.parametrize("ends", [(0, 2), (1, 3), (10, 90)])
def test_a_range_of_failures_in_time_is_a_mixture_of_gammas(ends):
    f = np.arange(ends[0], ends[1] + 1)
    weights = np.exp(special.gammaln(f + 1.5) - special.gammaln(f + 1)) * (500 / 600) ** f
    seen = br.Exposure(500, failures=ends), br.Exposure(100, failures=1)
    bound = br.infer(single(br.Exponential(), *seen)).failure_rate("x").upper(0.9)
    assert weights @ stats.gamma(f + 1.5, scale=1 / 600).cdf(bound) / weights.sum() == approx(0.9, abs=1e-6)


def test_a_range_on_a_life_model():
    model = br.Weibull(shape=2, rate=br.Gamma(shape=1, rate=1e5))  # its chance of lasting 100 is Beta(10, 1)
    life = br.infer(single(model, br.Trials(30, failures=(2, 5), time=100))).reliability("x", time=100)
    plain = br.infer(single(br.Beta(10, 1), br.Trials(30, failures=(2, 5)))).reliability("x")
    assert life.lower() == approx(plain.lower(), abs=1e-7)


def test_a_range_is_a_value_of_its_own():
    ranged = br.Trials(9, failures=(1, 3))
    assert ranged != br.Trials(9, failures=3) and len({ranged, br.Trials(9, failures=[1, 3])}) == 1
    assert br.Trials(9, failures=(2, 2)) == br.Trials(9, failures=2)
    for bad in [(3, 1), (1, 10), (1, 2, 3), (0.5, 2)]:
        with pytest.raises(br.ModelError):
            br.Trials(9, failures=bad)


@pytest.mark.parametrize(("failures", "printed"), [((1, 1), (2.3e-3, 6.3e-3)), ((1, 3), (2.9e-3, 8.1e-3))])
def test_a_lognormal_chance_of_failure(failures, printed):
    # NASA/SP-2009-569, example 28, which prints a sampled mean and 95% bound to two digits.
    model = br.PassFail(unreliability=br.LogNormal(median=1e-3, error_factor=5))
    lost = br.infer(single(model, br.Trials(187, failures=failures))).unreliability("x")
    prior, counts = stats.lognorm(np.log(5) / stats.norm.ppf(0.95), scale=1e-3), np.arange(failures[0], failures[1] + 1)

    def mass(power, end):
        return integrate.quad(
            lambda q: q**power * prior.pdf(q) * stats.binom.pmf(counts, 187, q).sum(), 0, end, points=[1e-3]
        )[0]

    assert (lost.mean(), 0.95) == approx((mass(1, 0.2) / mass(0, 0.2), mass(0, lost.upper(0.95)) / mass(0, 0.2)), 1e-6)
    assert (lost.mean(), lost.upper(0.95)) == approx(printed, abs=1e-4)


def test_a_prior_on_the_unreliability_is_cut_at_one():
    prior = br.Mixture([(1, br.LogNormal(median=0.3, sigma=1.5)), (1, br.Beta(1, 9))])
    found = br.infer(single(br.PassFail(unreliability=prior))).unreliability("x")
    assert found.cdf(0.2) == approx(prior.cdf(0.2) / prior.cdf(1), abs=1e-7)
    with pytest.raises(br.ModelError, match="percentage"):
        br.PassFail(unreliability=br.LogNormal(median=3, sigma=1))


@pytest.mark.parametrize(
    ("failing", "working"),
    [(br.Beta(1, 9), br.Beta(9, 1)), (br.LogitNormal(-3, sd=1), br.LogitNormal(3, sd=1)), (0.1, 0.9)],
)
def test_an_unreliability_is_the_mirror_of_a_reliability(failing, working):
    def bound(model):
        net = single(model, br.Trials(9, failures=1))
        net.profile("use")
        net.profile("hot", shift=br.Shift.harsher(2, sd=0.3))
        return br.infer(net).reliability("x", "hot").lower()

    assert bound(br.PassFail(unreliability=failing)) == approx(bound(br.PassFail(working)), abs=1e-9)


def test_a_known_unreliability_of_zero_allows_no_failure():
    with pytest.raises(br.ModelError, match="cannot have happened"):
        single(br.PassFail(unreliability=0), br.Trials(9, failures=1))


AGES = [402, 395, 411, 388, 407, 399, 416, 393]


def test_a_normal_life_in_closed_form():
    post = br.infer(single(br.NormalLife(), br.Lifetimes(failures=AGES)))
    assert post.mean_life("x").lower(0.9) == approx(stats.t(7, np.mean(AGES), stats.sem(AGES)).ppf(0.1))
    # The tolerance factor of a normal sample is a quantile of the noncentral t.
    factor = stats.nct(7, stats.norm.ppf(0.99) * 8**0.5).ppf(0.9) / 8**0.5
    b1 = np.mean(AGES) - factor * np.std(AGES, ddof=1)
    assert (post.life("x", 0.99).lower(0.9), post.reliability("x", time=b1).lower(0.9)) == approx((b1, 0.99))


@pytest.mark.parametrize("method", ["auto", "emcee"])
def test_a_censored_normal_life(method):
    seen = br.Lifetimes(failures=AGES, survivors={405: 3}, between=[(380, 400), (0, 390)], entered=[395])
    mu, sd = np.ix_(np.linspace(250, 550, 601), np.geomspace(3, 200, 101))
    life = stats.norm(mu, sd)
    logs = sum(map(life.logpdf, AGES)) + 3 * life.logsf(405) + life.logcdf(390) - life.logsf(395)
    mass = np.exp(logs) * (life.cdf(400) - life.cdf(380))
    found = br.infer(single(br.NormalLife(), seen), method=method).reliability("x", time=385)
    assert found.mean() == approx((mass * life.sf(385)).sum() / mass.sum(), abs=4 * found.error() + 1e-6)


def test_the_worth_of_a_mixture_in_successes():
    net = single(br.PassFail(), br.Trials(5, failures=0))
    net.device("old")
    net.observe("old", br.Trials(300, failures=1))
    net.link("old", "x", br.Inherit(0.8))
    post = br.infer(net)
    bound = post.reliability("x").lower(0.9)
    exact = optimize.brentq(lambda n: stats.beta(5.5 + n, 0.5).ppf(0.1) - bound, 0, 1000)
    assert post.prior_worth("x").matching == approx(exact, rel=1e-3)
    assert br.infer(single(br.Beta(1, 3), br.Trials(5, failures=0))).prior_worth("x").matching == 0


@pytest.mark.parametrize("hours", [0, 300])
def test_the_worth_of_a_rate_prior_in_time(hours):
    post = br.infer(single(br.Exponential(rate=br.Gamma(shape=2, rate=5000)), br.Exposure(hours, failures=0)))
    bound = stats.gamma(2).ppf(0.95) / (5000 + hours)
    assert post.prior_worth("x", confidence=0.95).matching == approx(stats.gamma(0.5).ppf(0.95) / bound - hours, 1e-3)


def test_means_exist_under_very_wide_hyperpriors():
    # NASA/SP-2009-569: circuit breakers at eleven sites.
    failures, demands = [0, 1, 0, 2, 2, 0, 1, 1, 4, 4, 3], [164, 322, 13, 186, 6151, 3264, 4747, 3211, 457, 456, 277]
    net, wide = br.Network(), br.Gamma(shape=1e-4, rate=1e-4)
    a, b = np.ix_(np.geomspace(0.1, 3e5, 200), np.geomspace(1e-3, 1e3, 200))
    logs = 1e-4 * (np.log(a * b) - a - b)
    for k, (n, f) in enumerate(zip(demands, failures, strict=True)):
        net.device(f"site {k}")
        net.observe(f"site {k}", br.Trials(n, failures=f))
        logs = logs + special.betaln(a + n - f, b + f) - special.betaln(a, b)
    net.family("sites", [f"site {k}" for k in range(11)], population=br.Beta(wide, wide))
    post, mass = br.infer(net), np.exp(logs - logs.max())
    for name, values in {"a": a, "b": b}.items():
        assert post.parameter("sites", name).mean() == approx((mass * values).sum() / mass.sum(), rel=1e-3)


def test_a_mixture_prior_on_a_shape_is_read_on_one_scale():
    prior = br.Mixture([(1, br.Uniform(1, 2)), (1, br.LogNormal(median=3, sigma=0.2))])
    seen = br.Lifetimes(failures=[60, 90, 130])
    found = br.infer(single(br.Weibull(shape=prior, scale=100), seen)).parameter("x", "shape")

    def moment(power):
        density = lambda k: k**power * prior.pdf(k) * stats.weibull_min(k, scale=100).pdf([60, 90, 130]).prod()  # noqa: E731
        return integrate.quad(density, 0.5, 12, points=[1, 2, 3], epsabs=0)[0]

    assert found.mean() == approx(moment(1) / moment(0), rel=1e-5)


def test_new_style_scipy_distributions():
    bound = lambda prior: br.infer(single(prior, br.Trials(9, failures=1))).reliability("x").lower()  # noqa: E731
    if not hasattr(stats, "make_distribution"):
        pytest.skip("this scipy has none")
    assert bound(stats.Uniform(a=0.5, b=1)) == bound(br.Uniform(0.5, 1))
    assert bound(stats.make_distribution(stats.beta)(a=9, b=2)) == approx(stats.beta(17, 3).ppf(0.1), abs=1e-7)
    with pytest.raises(br.ModelError, match="one valid"):
        br.PassFail(stats.Uniform(a=[0, 0.5], b=1))


def test_threads_share_a_posterior():
    net, names = br.Network(), [f"p{k}" for k in range(4)]
    for name in names:
        net.device(name)
        net.observe(name, br.Trials(20, failures=1))
    net.system("s", br.series(*names))
    net.observe("s", br.Trials(10, failures=2))
    alone, shared = (br.infer(net, method="emcee") for _ in range(2))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda name: shared.reliability(name).lower(), names))
    assert found == [alone.reliability(name).lower() for name in names]
