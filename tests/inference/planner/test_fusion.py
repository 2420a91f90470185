"""One-way edges against closed forms and integration."""

import numpy as np
import pytest
from engines.cases import Integrated, binomial, one, points, system, trials
from pytest import approx
from scipy import special, stats

import bnrel as br


def generations(count, relation, model, evidence):
    net = br.Network("Generations")
    for i in range(count):
        net.device(f"mk{i}", model)
        net.observe(f"mk{i}", evidence)
        if i:
            net.link(f"mk{i - 1}", f"mk{i}", relation)
    return br.infer(net)


def test_a_long_chain_of_discounts():
    found = generations(1100, br.Discount(0.8), None, trials(20, 1)).reliability("mk1099")
    assert found.lower(0.9) == approx(stats.beta(0.5 + 19 * 5, 0.5 + 5).ppf(0.1))


def test_a_long_chain_of_inheritance_stays_small_and_right():
    r, widths = points(0, 1, 400)
    density = np.ones_like(r)
    for _ in range(230):
        density = (0.8 * density + 0.2) * r**9 * (1 - r)
        density /= widths @ density
    post = generations(230, br.Inherit(0.8), br.Beta(1, 1), trials(10, 1))
    assert post.reliability("mk229").mean() == approx(widths @ (r * density), abs=1e-7)
    assert len(post._planner.inheritance.belief("mk228").parts) < 200


def test_rates_are_discounted_under_any_prior():
    model = br.Exponential(rate=br.LogNormal(median=1e-3, sigma=1))
    found = generations(3, br.Discount(0.5), model, br.Exposure(500, failures=2)).failure_rate("mk2")
    exact = Integrated(lambda y: stats.norm.logpdf(y, np.log(1e-3)) + 1.75 * (2 * y - 500 * np.exp(y)), -14, -2)
    assert found.mean() == approx(exact.mean(np.exp), 1e-7)


def test_sources_replace_a_share_of_the_own_prior():
    net = one(br.Beta(2, 2), trials(10, 1))
    net.source("expert", br.Uniform(0.7, 0.95))
    net.source("handbook", br.Beta(20, 2))
    net.link("expert", "x", br.Discount(0.3))
    net.link("handbook", "x", br.Discount(0.5))
    exact = Integrated(lambda r: (0.2 + 9.5 + 9) * np.log(r) + (0.2 + 0.5 + 1) * np.log1p(-r), 0.7, 0.95)
    assert br.infer(net).reliability("x").mean() == approx(exact.mean(), abs=1e-7)


@pytest.mark.parametrize("prior", [None, br.LogitNormal(6, sd=0.2), br.Uniform(0.99, 0.999)])
def test_the_evidence_behind_a_shifted_parent_does_not_depend_on_its_prior(prior):
    net = one(None, trials(10, 3))
    net.device("old", prior)
    net.profile("test", shift=br.Shift(0, sd=0), overrides={"old": br.Shift(1, sd=0.5)})
    net.observe("old", trials(100, 4), profile="test")
    net.link("old", "x", br.Discount(0.6))
    z, widths = points(-8, 8, 30)

    def density(x):
        behind = special.logsumexp(binomial(100, 4)(x[..., None] + 1 + 0.5 * z) - z**2 / 2, b=widths, axis=-1)
        return 0.6 * behind + binomial(11, 3.5)(x)

    assert br.infer(net).reliability("x").mean() == approx(
        Integrated(density, -6, 14, 40).mean(special.expit), abs=1e-7
    )


def test_a_parent_that_was_sampled_passes_on_its_error():
    parts = [(br.Beta(9, 1), None), (br.Beta(5, 2), None), (br.Beta(1, 1), None)]
    net = system(parts, lambda *names: br.k_of_n(2, *names), trials(20, 1))
    net.device("new", br.Beta(1, 1))
    net.link("part 0", "new", br.Inherit(1))
    net.observe("new", trials(10, 1))
    r, widths = points(0, 1, 4)
    a, b, c = np.meshgrid(r, r, r, indexing="ij", sparse=True)
    whole = a * b + a * c + b * c - 2 * a * b * c
    mass = widths * r**17 * (1 - r) * ((whole**19 * (1 - whole) * b**4 * (1 - b)) @ widths @ widths)
    found = br.infer(net).reliability("new")
    assert found.method in ("monte carlo", "emcee") and 0 < found.error() < 0.02 * found.std()
    assert abs(found.mean() - mass @ r / mass.sum()) < 4 * found.error()


@pytest.mark.parametrize(("relation", "a", "b"), [(br.Inherit(1), 49.5, 1.5), (br.Discount(0.5), 25, 1)])
def test_an_edge_between_devices_that_share_a_learned_shift(relation, a, b):
    net = br.Network("Shared shift")
    net.profile("ground")
    net.device("old")
    net.device("new")
    net.profile("flight", shift=br.Shift.harsher(2, shared_sd=0.5))
    net.link("old", "new", relation)
    net.observe("old", trials(50, 1))
    net.observe("new", trials(5, 1), profile="flight")
    (x, widths), (z, steps) = points(-10, 30, 40), points(-8, 8, 8)
    flight = special.expit(x[:, None] - np.log(2) + 0.5 * z)
    before = widths * special.expit(x) ** a * special.expit(-x) ** b
    mass = np.outer(before, steps * np.exp(-(z**2) / 2)) * flight**4 * (1 - flight)
    post = br.infer(net)
    assert post.reliability("new", "flight").mean() == approx((mass * flight).sum() / mass.sum(), abs=1e-6)
    assert post.reliability("old").mean() == approx(49.5 / 51, abs=1e-6)
    assert len(post.table()) == 4


@pytest.mark.parametrize("kind", [br.Inherit, br.Discount])
@pytest.mark.parametrize("update", [True, False])
def test_an_uncertain_factor(kind, update):
    net = one(br.Beta(1, 1), trials(10, 3))
    net.source("old", br.Beta(40, 2))
    net.link("old", "x", kind(br.Beta(2, 2), update=update))
    f, widths = points(0, 1)

    def evidence(extra):
        if kind is br.Discount:
            return special.beta(39 * f + 8 + extra, f + 4) / special.beta(39 * f + 1, f + 1)
        return f * special.beta(47 + extra, 5) / special.beta(40, 2) + (1 - f) * special.beta(8 + extra, 4)

    weights = widths * f * (1 - f) * (evidence(0) if update else 1)
    weights /= weights.sum()
    post = br.infer(net)
    assert post.reliability("x").mean() == approx(weights @ (evidence(1) / evidence(0)), abs=1e-7)
    assert post.parameter("x", "factor").mean() == approx(weights @ f, abs=1e-4)


def test_two_uncertain_discounts():
    net = one(br.Beta(1, 1), trials(10, 2))
    for name, data in (("a", trials(30, 1)), ("b", trials(20, 5))):
        net.device(name)
        net.observe(name, data)
        net.link(name, "x", br.Discount(br.Uniform(0, 1)))
    g, widths = points(0, 1, 20)
    a, b = 1 + 29 * g[:, None] + 15 * g, 1 + g[:, None] + 5 * g
    mass = np.outer(widths, widths) * special.beta(a + 8, b + 2) / special.beta(a, b)
    found = br.infer(net).reliability("x")
    assert abs(found.mean() - (mass * (a + 8) / (a + b + 10)).sum() / mass.sum()) < found.error() < 1e-4


def test_overlap_for_a_rate():
    net = one(br.Exponential(), br.Exposure(1000, failures=2))
    sources = {"near": stats.gamma(4, scale=1e-3), "far": stats.lognorm(0.5, scale=1e-2)}
    rate, widths = points(0, 0.1, 4000)
    data, raw = stats.gamma(3, scale=1e-3).pdf(rate), []
    for name, prior in sources.items():
        net.source(name, br.Exponential(rate=prior))
        net.link(name, "x", br.Weighted(1, credibility="overlap"))
        raw.append((widths @ np.minimum(prior.pdf(rate), data), widths @ (prior.pdf(rate) * data)))
    (before, fit), near = np.array(raw).T, br.infer(net).sources("x")[0]
    assert near.prior_weight == approx(before[0] / before.sum(), abs=1e-6)
    assert near.posterior_weight == approx(before[0] * fit[0] / (before @ fit), abs=1e-6)


def test_what_the_prior_is_worth():
    post = br.infer(one(br.Beta(39, 1), trials(5)))
    assert (post.prior_worth("x").amount, post.prior_worth("x").unit) == (approx(40), "trials")
    assert post.prior("x").lower(0.9) == approx(stats.beta(39, 1).ppf(0.1))
    assert post.data_alone("x").lower(0.9) == approx(stats.beta(5.5, 0.5).ppf(0.1))
    post = br.infer(one(br.Exponential(rate=br.Gamma(shape=2, rate=200)), br.Exposure(100, failures=1)))
    assert (post.prior_worth("x").amount, post.prior_worth("x").unit) == (approx(200), "time")
