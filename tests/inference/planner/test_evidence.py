"""What `Discount` passes on, and what crosses with an unknown shape, against closed forms and sums over a grid."""

import numpy as np
import pytest
from engines.cases import points, trials
from pytest import approx
from scipy import special, stats

import bnrel as br
from benchmarks.calibration.chains import Chain
from benchmarks.calibration.devices import Device
from benchmarks.calibration.world import World

EARLY = br.Lifetimes(failures=[3, 15, 40, 90, 170, 300, 520, 800], survivors={1000: 22})
SHAPE, SCALE = br.LogNormal(median=1.5, sigma=0.5), br.LogNormal(median=3000, sigma=1.5)
WEIBULL = br.Weibull(shape=SHAPE, scale=SCALE)


def pair(old, new, relation, *evidence):
    net = br.Network("Pair")
    net.profile("use", time=50)
    net.device("old", old)
    net.device("new", new)
    net.link("old", "new", relation)
    for item in evidence:
        net.observe("old", item)
    return net


def alike(found, expected, slack=1e-6):
    for level, ours, theirs in ((None, found.mean(), expected.mean()), (0.1, found.ppf(0.1), expected.ppf(0.1))):
        error = sum(own.error(level) for own in (found, expected) if hasattr(own, "error"))
        assert abs(ours - theirs) <= 4 * error + slack * expected.std()
    assert found.error(0.1) < 0.03 * found.std()


@pytest.mark.parametrize(
    ("seed", "model", "unknown", "settings"),
    [
        *((seed, br.PassFail, False, ["alone", "profile", "alone"]) for seed in range(6)),
        *((seed, br.Exponential, False, ["alone", "conditions"]) for seed in range(4)),
        (0, br.PassFail, False, ["family", "vote"]),
        (1, br.Weibull, False, ["vote", "system"]),
        (3, br.Weibull, True, ["alone", "alone"]),
        (2, br.LognormalLife, True, ["profile"]),
        (4, br.LognormalLife, True, ["vote"]),
    ],
)
def test_a_chain_against_sums_over_a_grid(seed, model, unknown, settings):
    world = World((seed, 0), 0)
    with np.errstate(all="ignore"):
        chain = Chain(world, model, unknown)
        name, prior = chain.grow(settings)
        failing = Device(model, chain.x + 0 * chain.k, chain.k).chances(world.times["base"])[1]
    mean = (special.softmax(prior) * failing).sum()
    found = br.infer(world.net).unreliability(name)
    assert abs(found.mean() - mean) < 4 * found.error() + 1e-5 * found.std()
    assert found.error() < 0.02 * found.std()


def generations(first, prior, second, model=None):
    net = br.Network("Generations")
    net.profile("use", time=10)
    for name, own in (("old", model), ("mark 2", prior), ("mark 3", model)):
        net.device(name, own)
    net.link("old", "mark 2", first)
    net.link("mark 2", "mark 3", second)
    return net


def test_a_stated_prior_that_inherits_is_divided_by_the_mixture_of_priors():
    net = generations(br.Inherit(0.8), br.Beta(9, 1), br.Discount(0.9))
    net.observe("old", trials(40))
    net.observe("mark 2", trials(10))
    x, widths = points(-30, 60, 200)
    r, q = special.expit(x), special.expit(-x)

    def beta(a, b):
        return r**a * q**b / special.beta(a, b)

    passed = r**10 * (0.8 * beta(40.5, 0.5) + 0.2 * beta(9, 1)) / (0.8 * beta(0.5, 0.5) + 0.2 * beta(9, 1))
    mass = widths * beta(0.5, 0.5) * passed**0.9
    post = br.infer(net)
    assert post.unreliability("mark 3").mean() == approx(mass @ q / mass.sum(), 1e-7)
    assert not post._planner.inheritance.own_data_only("mark 2")


def test_only_its_own_data_pass_where_the_priors_behind_a_parent_are_improper():
    stated = br.Exponential(rate=br.LogNormal(median=1e-3, error_factor=3))
    net = generations(br.Inherit(0.8), stated, br.Discount(0.3), br.Exponential())
    net.observe("old", br.Exposure(1000, failures=1))
    net.observe("mark 2", br.Exposure(300, failures=2))
    post = br.infer(net)
    alike(post.failure_rate("mark 3"), stats.gamma(0.5 + 0.6, scale=1 / 90))
    assert post._planner.inheritance.own_data_only("mark 2")


@pytest.mark.parametrize("model", [br.PassFail(br.LogitNormal(4, sd=0.5)), None])
def test_the_posterior_that_is_averaged_over_a_quality_is_what_crosses(model):
    post = br.infer(pair(model, model, br.Discount(1), br.Trials(30, failures=4, quality=br.Uniform(0.3, 1))))
    alike(post.reliability("new"), post.reliability("old"))


@pytest.mark.parametrize("kind", [br.Inherit, br.Discount])
@pytest.mark.parametrize("prior", [br.Beta(9, 1), br.LogitNormal(3, sd=1)])
def test_and_so_is_the_one_that_is_averaged_over_a_factor(kind, prior):
    net = generations(kind(br.Beta(2, 2), update=False), prior, br.Discount(1), prior)
    net.observe("old", trials(60, 15))
    net.observe("mark 2", trials(20))
    post = br.infer(net)
    alike(post.reliability("mark 3"), post.reliability("mark 2"))


def test_a_ratio_that_grows_without_bound_is_refused():
    net = generations(br.Inherit(0.8), None, br.Discount(0.5), br.Beta(9, 0.1))
    with pytest.raises(br.ModelError, match=r"'mark 2'.*grows without bound.*Inherit"):
        br.infer(net).reliability("mark 3")


@pytest.mark.parametrize("structure", [br.series("old", "other"), br.k_of_n(2, "old", "other", "third")])
def test_a_part_of_a_tested_system_passes_the_same_evidence_under_any_prior(structure):
    def child(prior):
        net = pair(prior, None, br.Discount(0.2), trials(200, 1))
        net.device("other", br.Beta(30, 1))
        net.device("third", br.PassFail(0.0))
        net.system("system", structure)
        net.observe("system", trials(20, 2))
        return br.infer(net).reliability("new")

    (other, weights), (x, widths) = points(0, 1, 20), points(-30, 60, 200)
    r, q = special.expit(x), special.expit(-x)
    tests = (np.outer(r, other) ** 18 * (1 - np.outer(r, other)) ** 2) @ (weights * other**29)
    mass = widths * np.sqrt(r * q) * (r**199 * q * tests) ** 0.2
    for prior in (br.Beta(500, 1), br.Uniform(0.99, 0.995)):
        found = child(prior)
        assert abs(found.mean() - mass @ r / mass.sum()) < 4 * found.error() + 1e-7 < 1e-3


@pytest.mark.parametrize(
    "model",
    [
        WEIBULL,
        br.Weibull(shape=br.Uniform(0.6, 2), scale=br.Uniform(1000, 5000)),
        br.Weibull(shape=br.Mixture([(0.5, br.Uniform(0.4, 0.8)), (0.5, SHAPE)]), scale=SCALE),
        br.Weibull(shape=SHAPE, rate=br.Gamma(shape=1, rate=100)),
        br.LognormalLife(),
    ],
)
def test_an_untested_copy_is_its_parent_whatever_its_own_shape_prior(model):
    child = br.LognormalLife() if isinstance(model, br.LognormalLife) else br.Weibull(shape=br.Uniform(3, 4))
    post = br.infer(pair(model, child, br.Inherit(1), EARLY))
    alike(post.reliability("new"), post.reliability("old"), 1e-4)
    alike(post.parameter("new", model.dispersion_name), post.parameter("old", model.dispersion_name), 1e-4)


@pytest.mark.parametrize("relation", [br.Inherit(0.8), br.Discount(br.Uniform(0, 1))])
def test_the_childs_data_update_the_shape_and_the_edge_together(relation):
    own = br.Lifetimes(failures=[700, 1200], survivors={1500: 3})
    net = pair(WEIBULL, WEIBULL, relation, EARLY)
    net.observe("new", own)
    x, k = np.linspace(0, 20, 600), np.exp(np.linspace(-3, 3.5, 160))[:, None]
    life = stats.weibull_min(k, scale=np.exp(x))
    prior = stats.norm.logpdf(x, np.log(3000), 1.5) + stats.norm.logpdf(np.log(k), np.log(1.5), 0.5)
    old, new = (
        sum(n * life.logpdf(t) for t, n in data.failures) + sum(n * life.logsf(t) for t, n in data.survivors)
        for data in (EARLY, own)
    )
    powers, weights = points(0, 1, 4) if isinstance(relation, br.Discount) else (np.array([1, 0]), [0.8, 0.2])
    each = np.array([w * special.softmax(prior + p * old) * np.exp(new) for p, w in zip(powers, weights, strict=True)])
    each /= each.sum()
    post = br.infer(net)
    assert post.reliability("new").mean() == approx((each * life.sf(50)).sum(), abs=2e-6)
    assert post.parameter("new", "shape").mean() == approx((each * k).sum(), abs=1e-4)
    assert post.sources("new")[0].posterior_weight == approx(powers @ each.sum(axis=(1, 2)), abs=1e-4)


def test_a_source_gives_its_shape_too():
    net = br.Network("Handbook")
    net.source("handbook", br.Weibull(shape=br.LogNormal(median=0.7, sigma=0.1), scale=br.LogNormal(median=9, sigma=1)))
    net.device("new", WEIBULL)
    net.link("handbook", "new", br.Discount(0.5))
    precision = 0.5 / 0.1**2 + 0.5 / 0.5**2
    centre = (0.5 * np.log(0.7) / 0.1**2 + 0.5 * np.log(1.5) / 0.5**2) / precision
    alike(br.infer(net).parameter("new", "shape"), stats.lognorm(precision**-0.5, scale=np.exp(centre)), 1e-4)


@pytest.mark.parametrize(
    ("old", "new", "relation"),
    [(SHAPE, 0.8, br.Inherit(1)), (SHAPE, 0.8, br.Discount(1)), (0.8, SHAPE, br.Discount(1))],
)
def test_where_one_end_knows_its_shape_the_parents_data_are_read_with_the_childs(old, new, relation):
    old, new = (br.Weibull(shape=shape, scale=SCALE) for shape in (old, new))
    found = br.infer(pair(old, new, relation, EARLY)).reliability("new")
    alike(found, br.infer(pair(new, new, br.Discount(0), EARLY)).reliability("old"))


def test_a_known_shape_is_inherited_with_the_scale():
    old = br.Weibull(shape=0.5, scale=SCALE)
    post = br.infer(pair(old, WEIBULL, br.Inherit(1), EARLY))
    alike(post.reliability("new"), post.reliability("old"), 1e-5)
    assert post.parameter("new", "shape").median() == approx(0.5, 1e-3)
    net = pair(old, WEIBULL, br.Inherit(0.8), EARLY)
    own = br.infer(pair(old, WEIBULL, br.Inherit(0))).reliability("new").mean()
    partly = br.infer(net).reliability("new")
    assert partly.mean() == approx(0.8 * post.reliability("old").mean() + 0.2 * own, abs=1e-6)
    alike(br.infer(net, method="emcee").reliability("new"), partly)


@pytest.mark.parametrize("relation", [br.Inherit(1), br.Discount(0.5)])
def test_a_known_shape_that_the_parents_data_rule_out_is_refused(relation):
    post = br.infer(pair(WEIBULL, br.Weibull(shape=3, scale=SCALE), relation, EARLY))
    with pytest.raises(br.ModelError, match="'new' has shape 3, which what is known of 'old' all but rules out"):
        post.reliability("new")


def test_so_is_a_sources_known_shape_that_the_childs_prior_rules_out():
    net = br.Network("Handbook")
    net.source("handbook", br.Weibull(shape=0.3, scale=SCALE))
    net.device("new", WEIBULL)
    net.link("handbook", "new", br.Discount(0.5))
    with pytest.raises(br.ModelError, match="'handbook' has shape 0.3, which the prior of 'new' all but rules out"):
        br.infer(net).mean_life("new")


def test_data_of_a_known_shape_pass_through_an_heir_as_they_would_directly():
    net = pair(br.Weibull(shape=0.5, scale=SCALE), WEIBULL, br.Inherit(1), EARLY)
    for name, parent in (("through", "new"), ("directly", "old")):
        net.device(name, WEIBULL)
        net.link(parent, name, br.Discount(0.5))
    post = br.infer(net)
    alike(post.reliability("through"), post.reliability("directly"))


@pytest.mark.parametrize(
    ("child", "relation", "words"),
    [
        (br.LognormalLife(median=SCALE), br.Inherit(0.8), "inherits only in part.*sigma"),
        (br.LognormalLife(), br.Discount(0.1), "no proper posterior"),
        (br.LognormalLife(), br.Discount(br.Uniform(0, 1)), "does not make a proper prior"),
    ],
)
def test_a_flat_sigma_that_the_edge_leaves_open_is_an_error(child, relation, words):
    with pytest.raises(br.ModelError, match=words):
        br.infer(pair(br.LognormalLife(), child, relation, EARLY)).reliability("new")


def test_a_source_shows_its_credibility():
    net = pair(br.Beta(9, 1), None, br.Weighted(1, credibility=0.4))
    net.source("same", br.Beta(10, 2))
    net.link("same", "new", br.Weighted(1, credibility="overlap"))
    net.observe("new", trials(10, 1))
    assert [source.credibility for source in br.infer(net).sources("new")] == approx([0.4, 1.0])
    assert br.infer(pair(None, None, br.Inherit(0.5))).sources("new")[0].credibility is None


def test_an_interrupted_query_gives_the_same_answer_when_asked_again():
    net = generations(br.Inherit(0.8), br.Beta(9, 1), br.Discount(0.5))
    net.profile("hot", shift=br.Shift(-1, sd=0.5))
    for name in ("old", "mark 2"):
        net.observe(name, trials(20, 1), profile="hot")
    steps = []
    expected = br.infer(net, progress=steps.append).reliability("mark 3").lower(0.9)
    assert len(steps) > 4
    for stop in range(5):
        left = iter(range(stop, -100, -1))

        def interrupt(text, left=left):
            if next(left) == 0:
                raise KeyboardInterrupt

        post = br.infer(net, progress=interrupt)
        with pytest.raises(KeyboardInterrupt):
            post.reliability("mark 3")
        assert post.reliability("mark 3").lower(0.9) == expected
