"""A system's failure rate, life and mean life, against closed forms and scipy's integration. Data are invented."""

import math

import pytest
from engines.cases import within_error
from engines.system_tests.test_system_evidence import network, rate
from pytest import approx
from scipy import integrate, optimize, stats

import bnrel as br
from bnrel.inference.answers.system_life import common_cause_bounds


@pytest.mark.parametrize("shape", [0.4, 2.0, 25.0])
def test_known_parts(shape):
    parts = {
        "a": br.Weibull(shape=shape, scale=900),
        "b": br.LognormalLife(median=700, sigma=0.7),
        "c": br.NormalLife(mean=3000, sd=400),
        "d": br.PassFail(0.95),
    }
    a, b, c = stats.weibull_min(shape, scale=900), stats.lognorm(0.7, scale=700), stats.norm(3000, 400)

    def survival(t):
        return 0.95 * c.sf(t) * (1 - a.cdf(t) * b.cdf(t))

    post = br.infer(network(br.series(br.parallel("a", "b"), "c", "d"), **parts))
    assert post.mean_life("s").mean() == approx(integrate.quad(survival, 0, 7000, points=[900, 3000])[0], rel=1e-8)
    assert post.life("s", 0.8).mean() == approx(optimize.brentq(lambda t: survival(t) - 0.8, 1, 7000), rel=1e-9)
    assert post.life("s", 0.99).mean() == 0
    slope = math.log(survival(899.99) / survival(900.01)) / 0.02
    assert post.failure_rate("s", time=900).mean() == approx(slope, rel=1e-6)


def test_the_lives_of_a_vote_follow_from_its_one_rate():
    post, life = br.infer(network(br.k_of_n(2, *br.units("a", 3)), a=rate(6))), stats.invgamma(6, scale=2000)
    within_error(post.mean_life("s"), 5 / 6 * life.mean(), 5 / 6 * life.ppf(0.1))
    within_error(post.life("s", 0.5), math.log(2) * life.mean(), math.log(2) * life.ppf(0.1))


def test_a_series_of_constant_rates_needs_no_draws():
    net = network(br.series("a", *br.units("b", 2)), br.Exposure(500, failures=2), a=rate(1, 1000), b=rate(2, 2000))
    post = br.infer(net)
    for found, exact in [
        (post.failure_rate("s"), stats.gamma(5, scale=1 / 1500)),
        (post.mean_life("s"), stats.invgamma(5, scale=1500)),
        (post.life("s", 0.9), stats.invgamma(5, scale=-1500 * math.log(0.9))),
    ]:
        x = exact.ppf(0.3)
        assert found.method == "quadrature" and abs(found.mean() - exact.mean()) <= found.error() < 1e-3 * exact.std()
        ours = found.mean(), found.std(), found.lower(0.9), found.upper(0.99), found.cdf(x), found.pdf(x)
        assert ours == approx((exact.mean(), exact.std(), *exact.ppf([0.1, 0.99]), 0.3, exact.pdf(x)), rel=1e-4)


@pytest.mark.parametrize(
    ("structure", "shapes", "seen", "moments"),
    [
        (br.series, (0.5, 0.5), [], 0),
        (br.series, (0.5, 0.7), [], 1),
        (br.series, (0.5, 0.5), [br.Exposure(100, failures=1)], 1),
        (br.series, (0.5, 0.5), [br.Exposure(100, failures=2)], 2),
        (br.parallel, (0.8, 5), [], 0),
        (br.parallel, (0.8, 5), [br.Trials(3, failures=1)], 1),
        (br.parallel, (2.5, 5), [], 2),
    ],
)
def test_a_mean_that_does_not_exist_leaves_the_bound(structure, shapes, seen, moments):
    net = network(structure("a", "b"), *seen, a=rate(shapes[0]), b=rate(shapes[1]))
    found = br.infer(net, precision=0.1).mean_life("s")
    assert math.isfinite(found.mean()) + math.isfinite(found.std()) == moments and 0 < found.lower(0.9) < math.inf


def test_a_common_cause_takes_its_share_of_the_rate_in_a_mean_life():
    post = br.infer(network(br.parallel(*br.units("a", 2, common_cause=0.2)), a=br.Exponential(rate=0.001)))
    assert post.mean_life("s").mean() == approx(1000 * (2 - 1 / 1.8))
    assert post.reliability("s", time=post.life("s", 0.95).mean()).mean() == approx(0.95)
    with pytest.warns(br.BnrelWarning, match="may flatter"):
        post.life("s", 0.5)
    with pytest.raises(br.ModelError, match="higher reliability"):
        post.life("s", 0.2)


def test_how_far_a_common_cause_flatters():
    net = network(br.parallel(*br.units("a", 2, common_cause=0.2)), a=br.Exponential(rate=0.004))
    answers, q = br.infer(net)._answers, -math.expm1(-2)
    expected = 1 - (1 - 0.2 * q) * (1 - (0.8 * q) ** 2), 1 - math.exp(-0.4) * (1 - math.expm1(-1.6) ** 2)
    assert common_cause_bounds(answers, answers.target("s", None, None), 0.9) == approx(expected)
    assert common_cause_bounds(answers, answers.target("a", None, None), 0.9) is None


def test_a_backup_that_never_ages_leaves_no_mean_life():
    post = br.infer(network(br.parallel("a", "b"), a=br.Exponential(rate=0.001), b=br.PassFail(0.5)))
    assert post.life("s", 0.75).mean() == approx(1000 * math.log(2))
    for ask in (lambda: post.mean_life("s"), lambda: post.life("s", 0.4)):
        with pytest.raises(br.ModelError, match="for ever.*'b'"):
            ask()


def test_used_units_all_work_at_the_start():
    parts = {"a": br.Weibull(shape=3, scale=1000), "b": br.Weibull(shape=2, scale=2000)}
    post = br.infer(network(br.parallel("a", "b"), **parts))
    for age, b in [(800, 0.65**2 - 0.4**2), ({"a": 800}, 0.25**2)]:
        assert post.unreliability("s", age=age).mean() == approx(math.expm1(0.8**3 - 1.3**3) * math.expm1(-b))
