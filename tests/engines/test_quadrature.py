"""Sum-product and the outer lattice against brute-force integration."""

import math

import numpy as np
import pytest
from engines.cases import Integrated, binomial, family, one, points, trials, zoom
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import special, stats

import bnrel as br


def across(source, centre, sd):
    """The log of ∫ source(y) Normal(y; centre, sd) dy, up to a constant."""

    def joint(y):
        return source(y) - 0.5 * ((y - centre[..., None]) / sd) ** 2

    y, widths = points(*zoom(joint, np.minimum(centre - 12 * sd, -60), np.maximum(centre + 12 * sd, 60)), panels=40)
    return special.logsumexp(joint(y), b=widths, axis=-1)


@pytest.mark.parametrize(
    ("prior", "mean", "sd", "here", "there"),
    [
        ((3, 1.5), 1, 0.5, (20, 1), (200, 3)),
        ((3, 1.5), 0, 0.001, (3, 0), (10**9, 10**6)),
        ((3, 1.5), 0, 10, (3, 1), (10**9, 2)),
        ((5, 3), -2, 1, (10**9, 1000), (3, 1)),
        ((9, 0.3), 0, 0.4, (30, 15), (1000, 400)),
        ((-2, 0.1), 2, 0.05, (0, 0), (10**5, 0)),
    ],
)
def test_two_profiles(prior, mean, sd, here, there):
    net = one(br.LogitNormal(prior[0], sd=prior[1]), trials(*here))
    net.profile("test", shift=br.Shift(mean, sd=sd))
    net.observe("x", trials(*there), profile="test")

    def base(x):
        return binomial(*here)(x) - 0.5 * ((x - prior[0]) / prior[1]) ** 2

    post = br.infer(net)
    for profile, density in (
        ("use", lambda x: base(x) + across(binomial(*there), x + mean, sd)),
        ("test", lambda y: binomial(*there)(y) + across(base, y - mean, sd)),
    ):
        found, exact = post.unreliability("x", profile), Integrated(density, *zoom(density, -100, 100), panels=30)
        assert found.method == "quadrature"
        assert found.mean() == approx(exact.mean(lambda x: special.expit(-x)), 1e-7, 0)
        assert exact.cdf(-special.logit(found.upper(0.9))) == approx(0.1, abs=1e-7)


def test_a_steep_likelihood_beside_a_narrow_shift():
    net = one(br.Exponential(rate=br.LogNormal(median=1e-5, sigma=1.2)), br.Exposure(2e4, failures=0))
    net.profile("oven", shift=br.Shift.harsher(8, sd=0.4))
    net.observe("x", br.Exposure(3e4, failures=3), profile="oven")

    def density(x):
        oven = across(lambda y: -3 * y - 3e4 * np.exp(-y), x - math.log(8), 0.4)
        return oven - 2e4 * np.exp(-x) - 0.5 * ((x - math.log(1e5)) / 1.2) ** 2

    exact = Integrated(density, 5, 22, panels=30).mean(lambda x: np.exp(-x))
    assert br.infer(net).failure_rate("x").mean() == approx(exact, 1e-7, 0)


@settings(max_examples=15)
@given(st.lists(st.tuples(st.floats(-1, 1), st.floats(0.01, 3), st.floats(1, 8)), min_size=1, max_size=6), st.randoms())
def test_any_tree_of_normal_data_matches_linear_algebra(rows, random):
    net, size = br.Network(), len(rows) + 1
    net.device("0", br.LognormalLife(median=br.LogNormal(median=50, sigma=2), sigma=0.5))
    precision, pull = np.zeros((size, size)), np.zeros(size)
    precision[0, 0], pull[0] = 1 / 4, math.log(50) / 4
    for child, (mean, sd, log_life) in enumerate(rows, start=1):
        parent = random.randrange(child)
        net.device(str(child), br.LognormalLife())
        net.link(str(parent), str(child), br.Shift(mean, sd=sd))
        net.observe(str(child), br.Lifetimes(failures=[math.exp(log_life)]))
        step = np.eye(size)[child] - np.eye(size)[parent]
        precision += np.outer(step, step) / sd**2 + np.diag(np.eye(size)[child]) * 4
        pull += step * mean / sd**2 + np.eye(size)[child] * 4 * log_life
    post, covariance = br.infer(net), np.linalg.inv(precision)
    for index, (mean, variance) in enumerate(zip(covariance @ pull, np.diag(covariance), strict=True)):
        found = post.parameter(str(index), "median")
        assert math.log(found.lower(0.9)) == approx(stats.norm.ppf(0.1, mean, math.sqrt(variance)), abs=1e-7)
        assert found.mean() == approx(math.exp(mean + variance / 2), 1e-6)


@pytest.mark.parametrize(
    ("prior", "corners"),
    [
        (br.FuzzyTriangle(0.8, 0.9, 0.97), (0.8, 0.9, 0.97)),
        (br.FuzzyTrapezoid(0.5, 0.8, 0.9, 1), (0.5, 0.8, 0.9, 1)),
        (br.Uniform(0.95, 0.99), (0.95, 0.99)),
        (br.FuzzyNormal(0.95, width=0.1), (0, 1)),
        (stats.triang(0.5, 0.8, 0.2), (0.8, 0.9, 1)),
        (br.Mixture([(1, br.Uniform(0.5, 0.7)), (2, br.Uniform(0.9, 1))]), (0.5, 0.7, 0.9, 1)),
    ],
)
def test_priors_with_kinks_and_ends(prior, corners):
    found = br.infer(one(prior, trials(25, 3))).reliability("x")

    def integral(top, power=0):
        r, widths = points(np.minimum(corners[:-1], top), np.minimum(corners[1:], top))
        return (widths * prior.pdf(r) * r ** (22 + power) * (1 - r) ** 3).sum()

    assert found.mean() == approx(integral(1, 1) / integral(1), abs=1e-7)
    assert integral(found.lower(0.9)) / integral(1) == approx(0.1, abs=1e-6)


LIVES = br.Lifetimes(failures={100: 2, 330: 1}, survivors={50: 1, 400: 3}, between=[(0, 80), (100, 300)])


@pytest.mark.parametrize("kind", ["weibull", "lognormal"])
def test_censored_lives_with_an_unknown_form(kind):
    place, form = br.LogNormal(median=300, sigma=1), br.LogNormal(median=1.2, sigma=0.4)
    model = br.Weibull(shape=form, scale=place) if kind == "weibull" else br.LognormalLife(median=place, sigma=form)
    (x, dx), (z, dz) = points(0, 13, 40), points(-2.6, 2.6, 20)
    x, z = x[:, None], z[None, :]
    life = (stats.weibull_min if kind == "weibull" else stats.lognorm)(np.exp(z), scale=np.exp(x))
    with np.errstate(all="ignore"):
        mass = life.pdf(100) ** 2 * life.pdf(330) * life.sf(50) * life.sf(400) ** 3 * life.cdf(80)
        mass *= (life.sf(100) - life.sf(300)) * stats.norm.pdf(x, math.log(300)) * stats.norm.pdf(z, math.log(1.2), 0.4)
        mass = np.nan_to_num(mass) * np.outer(dx, dz)
        expected = (mass * life.sf(30)).sum() / mass.sum()
    post = br.infer(one(model, LIVES, time=30))
    assert post.reliability("x").mean() == approx(expected, abs=1e-7)
    assert post.parameter("x", model.dispersion_name).mean() == approx((mass * np.exp(z)).sum() / mass.sum(), 1e-6)


@pytest.mark.parametrize("unit", [1e-7, 3.15e7])
def test_the_unit_of_time_changes_no_reliability(unit):
    def bound(k, shape):
        data = br.Lifetimes(failures=[10 * k, 40 * k, 90 * k], survivors={100 * k: 200, 5 * k: 1})
        net = one(br.Weibull(shape=shape), data, time=50 * k)
        net.profile("hot", shift=br.Shift.harsher(3, sd=0.3))
        return br.infer(net).reliability("x", "hot").lower(0.9)

    for shape in (1.5, br.Uniform(0.5, 4)):
        assert bound(unit, shape) == approx(bound(1, shape), abs=1e-7)


def test_a_survivor_far_into_the_tail():
    model = br.LognormalLife(median=br.LogNormal(median=1, sigma=0.02), sigma=0.1)
    found = br.infer(one(model, br.Lifetimes(survivors=[math.exp(4)]))).parameter("x", "median")
    exact = Integrated(lambda x: stats.norm.logsf(4, x, 0.1) + stats.norm.logpdf(x, 0, 0.02), -0.1, 0.4)
    assert found.mean() == approx(exact.mean(np.exp), 1e-8)


@pytest.mark.parametrize(
    ("rows", "scale"), [([(50, 1), (30, 2), (20, 6)], 1), ([(50, 0)] * 3, 1), ([(40, 1)] * 2, 1e-4)]
)
def test_a_new_member_of_a_family(rows, scale):
    net = family([trials(*row) for row in rows], centre=br.LogitNormal(3, sd=1.5), spread=br.HalfNormal(sd=scale))
    (centre, dc), (spread, ds), (z, dz) = points(-7, 14, 14), points(0, 7 * scale, 8), points(-7, 7, 50)
    x = centre[:, None, None] + spread[:, None] * z
    dz = dz * stats.norm.pdf(z)
    mass = np.outer(dc * stats.norm.pdf(centre, 3, 1.5), ds * stats.norm.pdf(spread, 0, scale))
    for row in rows:
        mass = mass * (np.exp(binomial(*row)(x)) @ dz)
    mass /= mass.sum()
    post = br.infer(net)
    assert post.reliability("x").mean() == approx((mass * (special.expit(x) @ dz)).sum(), abs=1e-7)
    assert post.parameter("all", "spread").mean() == approx(mass.sum(axis=0) @ spread, 1e-5)
    assert post.parameter("all", "centre").mean() == approx(mass.sum(axis=1) @ special.expit(centre), abs=1e-7)


@pytest.mark.parametrize("learn_sd", [False, True])
def test_a_learned_shift(learn_sd):
    net = one(br.LognormalLife(median=br.LogNormal(median=1, sigma=1), sigma=1), br.Lifetimes(failures=[math.e]))
    net.profile("field", shift=br.Shift(br.Normal(-1, sd=2), sd=br.Uniform(0, 1) if learn_sd else 0.5))
    net.observe("x", br.Lifetimes(failures={math.exp(-2): 4}), profile="field")
    sd, widths = points(0, 1) if learn_sd else (np.array([0.5]), 1)
    variance = 0.5 + 4 + sd**2
    weights = widths * stats.norm.pdf(-2, -0.5, np.sqrt(variance + 0.25))
    field = stats.norm((-0.5 / variance - 8) / (1 / variance + 4), (1 / variance + 4) ** -0.5)
    found = br.infer(net).parameter("x", "median", "field")
    assert found.method == "quadrature"
    assert np.average(field.cdf(math.log(found.lower(0.9))), weights=weights) == approx(0.1, abs=1e-7)


def test_a_beta_population():
    rows = [(50, 1), (30, 2), (20, 0)]
    population = br.Beta(br.LogNormal(median=20, sigma=1), br.LogNormal(median=1, sigma=1))
    z, widths = points(-7, 7, 20)
    a, b = 20 * np.exp(z)[:, None], np.exp(z)
    logs = sum(special.betaln(a + n - f, b + f) - special.betaln(a, b) for n, f in rows)
    mass = np.outer(*[widths * stats.norm.pdf(z)] * 2) * np.exp(logs)
    mass /= mass.sum()
    post = br.infer(family([trials(*row) for row in rows], population=population))
    assert post.reliability("x").mean() == approx((mass * a / (a + b)).sum(), abs=1e-7)
    assert (mass * special.betainc(a, b, post.reliability("x").lower(0.9))).sum() == approx(0.1, abs=1e-6)
    assert post.parameter("all", "b").mean() == approx((mass * b).sum(), 1e-5)


def test_a_shape_with_two_far_modes():
    shapes = br.Mixture([(0.5, br.LogNormal(median=1, sigma=1e-4)), (0.5, br.LogNormal(median=3, sigma=1e-4))])
    lives = np.array([10.0, 40, 90, 55, 60])
    found = br.infer(one(br.Weibull(shape=shapes), br.Lifetimes(failures=lives))).parameter("x", "shape")
    evidence = np.array([k**4 * np.prod(lives ** (k - 1)) / (lives**k).sum() ** 5 for k in (1, 3)])
    assert found.cdf(2) == approx(evidence[0] / evidence.sum(), abs=1e-6)


def test_an_uncertain_quality_is_averaged_over_its_prior():
    found = br.infer(one(br.Beta(2, 1), br.Trials(30, failures=2, quality=br.Beta(2, 2)))).reliability("x")
    q, widths = points(0, 1)
    weights, each = widths * 6 * q * (1 - q), stats.beta(2 + 28 * q, 1 + 2 * q)
    assert (found.mean(), weights @ each.cdf(found.lower(0.9))) == approx((weights @ each.mean(), 0.1), abs=1e-7)
