"""Series-parallel systems against closed forms, plain grids and weighted draws, none of which uses an engine."""

import math

import mpmath
import networkx as nx
import numpy as np
import pytest
from engines.cases import points, system, trials
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, special, stats

import bnrel as br
from bnrel.engines.series_parallel.solution import SeriesParallel

pytestmark = pytest.mark.filterwarnings("ignore::bnrel.BnrelWarning")
LEVELS = (1e-9, 1e-4, 0.1, 0.5, 0.9, 1 - 1e-4)


def matches(found, exact, most=3e-6):
    """The answer is by quadrature, its stated errors cover the truth, and they are small."""
    assert found.method == "quadrature"
    assert abs(found.mean() - exact.mean()) <= found.error() + 1e-15
    assert found.std() == approx(exact.std(), rel=10 * most, abs=0)
    for q in LEVELS:
        assert abs(found.ppf(q) - exact.ppf(q)) <= found.error(q) + 1e-15 * exact.ppf(q)
    assert found.error(0.9) * exact.pdf(exact.ppf(0.9)) < most


def stacked(a, steps):
    """Betas whose product is Beta(a, sum(steps))."""
    return [(a + before, step) for before, step in zip(np.cumsum([0, *steps]), steps, strict=False)]


@settings(max_examples=20)
@given(
    st.floats(-0.3, 7),
    st.lists(st.floats(-1.3, 2), min_size=2, max_size=6),
    st.booleans(),
    st.sampled_from([None, (5, 1), (40, 4), (30, 30), (2000, 3)]),
)
def test_betas_whose_product_is_a_beta(log_a, log_steps, in_series, tests):
    a, steps = 10**log_a, [10**own for own in log_steps]
    parts = [(br.Beta(*pair[:: 1 if in_series else -1]), None) for pair in stacked(a, steps)]
    n, odd = tests or (0, 0)
    seen = [trials(n, odd if in_series else n - odd)] if n else []
    post = br.infer(system(parts, br.series if in_series else br.parallel, *seen))
    found = post.unreliability("x") if in_series else post.reliability("x")
    exact = stats.beta(sum(steps) + odd, a + n - odd)
    if exact.ppf(0.9) < 1 - 1e-9 and exact.ppf(1e-9) > 1e-300:
        matches(found, exact, 2e-5)


def test_the_far_tails_keep_their_digits():
    found = br.infer(system([(br.Beta(*pair), None) for pair in stacked(400, [0.1] * 30)], br.series)).unreliability(
        "x"
    )
    for tail in (1e-4, 1e-7, 1e-10):
        assert found.ppf(tail) == approx(stats.beta(3, 400).ppf(tail), rel=1e-5, abs=0)
        assert found.sf(stats.beta(3, 400).isf(tail)) == approx(tail, rel=2e-4, abs=0)


@pytest.mark.parametrize(("n", "failures"), [(10**6, 10**4), (10**9, 10**8), (3000, 1500)])
def test_tests_that_far_outweigh_the_parts(n, failures):
    post = br.infer(
        system([(br.Beta(*pair), None) for pair in stacked(300, [0.5] * 5)], br.series, trials(n, failures))
    )
    matches(post.unreliability("x"), stats.beta(2.5 + failures, 300 + n - failures), 2e-5)
    assert post.reliability("part 2").method == "quadrature"


def test_constant_rates_at_any_time():
    shapes = [0.5, 1.5, 2.0]
    parts = [(br.Exponential(rate=br.Gamma(shape=shape, rate=5000)), None) for shape in shapes]
    tests = br.Trials(30, failures=2, time=50), br.Trials(5, failures=1, time=400)
    post = br.infer(system(parts, br.series, *tests, time=10))
    rate, widths = points(0, 0.01)
    mass = widths * stats.gamma.pdf(rate, 4, scale=1 / 5000) * np.exp(-rate * 3000)
    mass *= np.expm1(-50 * rate) ** 2 * -np.expm1(-400 * rate)
    found = post.reliability("x", time=77)
    assert (found.method, found.mean()) == ("quadrature", approx(mass @ np.exp(-77 * rate) / mass.sum(), abs=1e-8))
    # Given their sum, the rates share it as a Dirichlet.
    assert post.failure_rate("part 1").mean() == approx(mass @ rate / mass.sum() * 1.5 / 4, rel=1e-6)


def vote(k, n, beta):
    return lambda r: (1 - beta * (1 - r)) * stats.binom.sf(k - 1, n, 1 - (1 - beta) * (1 - r))


@pytest.mark.parametrize(("k", "n", "beta"), [(2, 3, 0), (2, 3, 0.1), (1, 2, 0), (4, 4, 0), (1, 3, 0.05), (45, 60, 0)])
def test_units_of_one_design_beside_a_known_part(k, n, beta):
    parts = [(br.Beta(9, 1.5), None), (br.PassFail(0.999), None)]
    net = system(parts, lambda a, b: br.series(b, br.k_of_n(k, *br.units(a, n, common_cause=beta))))
    found, whole = br.infer(net).reliability("x"), vote(k, n, beta)
    assert found.method == "quadrature"
    for q in (1e-5, 0.1, 0.9):
        assert found.ppf(q) == approx(0.999 * whole(stats.beta(9, 1.5).ppf(q)), abs=1e-8)
    assert found.mean() == approx(0.999 * stats.beta(9, 1.5).expect(whole), abs=1e-7)
    assert (found.cdf(0.9995), found.pdf(0.9995), found.ppf(1)) == (1, 0, approx(0.999))


def on_a_grid(priors, reliabilities, tests):
    """Each named function of the parts' reliabilities, and the posterior mass at each point of their grid."""
    nodes, weights = np.polynomial.legendre.leggauss(90)
    levels, weights = np.sin(np.pi * (1 + nodes) / 4) ** 2, weights * np.sin(np.pi * (1 + nodes) / 2)
    named = reliabilities(*np.ix_(*(prior.ppf(levels) for prior in priors)))
    mass = math.prod(np.ix_(*[weights] * len(priors)))
    for name, (n, failures) in tests.items():
        mass = mass * named[name] ** (n - failures) * (1 - named[name]) ** failures
    return named, mass / mass.sum()


PRIORS = {
    "beta": [stats.beta(12, 1.5), stats.beta(5, 2), stats.beta(3, 1)],
    "hard ends": [stats.uniform(0.8, 0.19), stats.uniform(0.5, 0.3), stats.uniform(0.6, 0.4)],
    "mixed": [stats.beta(12, 1.5), stats.uniform(0.5, 0.3), stats.beta(300, 100)],
}


def pyramid(priors):
    net = br.Network()
    for name, prior in zip("abc", priors, strict=True):
        net.device(name, prior)
    net.device("known", br.PassFail(0.98))
    net.system("string", br.series("b", "known"))
    net.system("either", br.parallel("string", "c"))
    net.system("top", br.series("a", br.k_of_n(2, *br.units("either", 3))))
    tests = {"string": (6, 2), "either": (10, 1), "top": (15, 3)}
    for name, counts in tests.items():
        net.observe(name, trials(*counts))

    def reliabilities(a, b, c):
        either = 1 - (1 - 0.98 * b) * (1 - c)
        return {"a": a, "b": b, "c": c, "string": 0.98 * b, "either": either, "top": a * vote(2, 3, 0)(either)}

    return net, *on_a_grid(priors, reliabilities, tests)


@pytest.mark.parametrize("priors", PRIORS.values(), ids=PRIORS)
def test_tests_at_three_levels_reach_every_part(priors):
    net, named, mass = pyramid(priors)
    post = br.infer(net)
    for name, values in named.items():
        found, mean = post.reliability(name), (mass * values).sum()
        assert found.method == "quadrature"
        assert (found.mean(), found.var()) == approx((mean, (mass * (values - mean) ** 2).sum()), abs=3e-7)
        assert found.error(0.1) < 1e-5
    assert [(report.converged, report.method) for report in post.diagnostics] == [(True, "quadrature")]


def draws(post, keys, blocks=12):
    block = post._answers.blocks(keys, lambda state: [np.broadcast_arrays(*state(key)) for key in keys], "test")[0]
    return np.concatenate([block(index) for index in range(blocks)], axis=-1)


def same_means(drawn, values, mass):
    for ours, theirs in zip(drawn, values, strict=True):
        mean = (mass * theirs).sum()
        noise = ours.var() * (1 / len(ours) + (mass**2).sum() * (mass.ndim == 1))
        assert abs(ours.mean() - mean) < 4 * math.sqrt(noise)


@pytest.mark.parametrize("priors", PRIORS.values(), ids=PRIORS)
def test_joint_draws(priors):
    net, named, mass = pyramid(priors)

    def moments(*parts):
        a, b, c = (own - (mass * named[name]).sum() for own, name in zip(parts, "abc", strict=True))
        return a, b, c, a * a, b * b, c * c, a * b, b * c, a * c

    drawn = special.expit(draws(br.infer(net), list("abc"))[:, 0])
    same_means(moments(*drawn), moments(*(named[name] for name in "abc")), mass)


def test_parts_with_profiles_a_relative_and_an_unknown_shape():
    net = br.Network()
    net.profile("use", time=30)
    net.profile("rig", shift=br.Shift(-1, sd=0.6))
    net.device("old", br.Mixture([(0.7, br.LogitNormal(3.5, sd=0.5)), (0.3, br.LogitNormal(1, sd=0.3))]))
    net.device("new")
    net.link("old", "new", br.Shift(0.3, sd=0.4))
    net.device("gear", br.Weibull(shape=br.LogNormal(median=2, sigma=0.3), scale=br.LogNormal(median=100, sigma=0.4)))
    net.observe("new", trials(5, 1), profile="rig")
    net.system("x", br.series("new", "gear"))
    net.observe("x", trials(20, 5))
    z = np.random.default_rng(0).normal(size=(7, 10**6))
    old = np.where(z[0] < special.ndtri(0.7), 3.5 + 0.5 * z[1], 1 + 0.3 * z[1])
    new, shape, scale = old + 0.3 + 0.4 * z[2], 2 * np.exp(0.3 * z[3]), math.log(100) + 0.4 * z[4]
    rig, worn = new - 1 + 0.6 * z[5], scale - 1 + 0.6 * z[6]
    whole = special.expit(new) * np.exp(-((30 / np.exp(scale)) ** shape))
    mass = special.expit(rig) ** 4 * special.expit(-rig) * whole**15 * (1 - whole) ** 5
    mass /= mass.sum()
    post = br.infer(net)
    for found, values in [
        (post.reliability("x"), whole),
        (post.reliability("old"), special.expit(old)),
        (post.reliability("new", "rig"), special.expit(rig)),
        (post.parameter("gear", "shape"), shape),
        (post.parameter("gear", "scale", "rig"), np.exp(worn)),
    ]:
        assert found.method == "quadrature"
        assert found.mean() == approx(mass @ values, abs=4 * found.std() * math.sqrt(mass @ mass))

    def moments(old, new, rig, scale, shape):
        return (
            old,
            rig,
            shape,
            scale,
            (new - old) ** 2,
            (rig - new) ** 2,
            (new - 2.5) * (scale - 4.6),
            (shape - 2) * (scale - 4.6),
        )

    x = draws(post, ["old", "new", ("new", "rig"), "gear"], 6)
    same_means(moments(*x[:, 0], x[3, 1]), moments(old, new, rig, scale, shape), mass)
    assert post.reliability("x", time=60).method == "monte carlo"


def test_system_tests_choose_between_inherited_modes():
    net = br.Network()
    net.source("rumour", br.Beta(40, 40))
    net.device("a", br.Beta(2000, 2))
    net.link("rumour", "a", br.Inherit(1e-12))
    net.device("b", br.Beta(3000, 3))
    net.system("x", br.series("a", "b"))
    net.observe("x", trials(12, 6))

    def evidence(a, b):

        r, widths = points(stats.beta(a, b).ppf(1e-15), 1)
        s, others = points(0.97, 1, 20)
        whole = np.outer(r, s)
        return widths * stats.beta(a, b).pdf(r) @ (whole * (1 - whole)) ** 6 @ (others * stats.beta(3000, 3).pdf(s))

    far, near = 1e-12 * evidence(40, 40), evidence(2000, 2)
    post = br.infer(net)
    assert post.reliability("x").method == "quadrature"
    assert post.weights("a")["rumour"] == approx(far / (far + near), rel=1e-4)
    assert post.reliability("a").cdf(0.9) == approx(far / (far + near), rel=1e-4)


def test_an_uncertain_quality_of_the_tests_is_averaged():
    tests = br.Trials(30, failures=2, quality=br.Beta(2, 2))
    found = br.infer(system([(br.Beta(*pair), None) for pair in stacked(9, [1, 0.5])], br.series, tests)).reliability(
        "x"
    )
    q, widths = points(0, 1)
    weights, each = widths * 6 * q * (1 - q), stats.beta(9 + 28 * q, 1.5 + 2 * q)
    assert found.method == "quadrature"
    assert found.lower(0.9) == approx(optimize.brentq(lambda r: weights @ each.cdf(r) - 0.1, 0, 1), abs=1e-6)


def test_successes_of_a_series_fall_on_its_parts():
    post = br.infer(system([(br.Beta(*pair), None) for pair in stacked(9, [1, 0.5])], br.series, trials(20)))
    assert (post.reliability("part 0").method, post.reliability("part 0").mean()) == ("closed form", approx(29 / 30))
    matches(post.unreliability("x"), stats.beta(1.5, 29))


def test_an_untested_whole_over_a_tested_subsystem_and_a_block_diagram():
    (first, second, third) = stacked(20, [1, 0.5, 2])
    net = system([(br.Beta(*first), None), (br.Beta(*second), None)], br.series, trials(2, 1))
    net.device("c", br.Beta(third[0] + 2, third[1]))
    net.system("whole", br.paths(nx.path_graph(["in", "x", "c", "out"]), "in", "out"))
    matches(br.infer(net).unreliability("whole"), stats.beta(4.5, 21))


def test_a_part_that_two_subsystems_in_series_share_counts_once():
    net = br.Network()
    for name, pair in zip(("a", "b", "bus"), stacked(20, [1, 0.5, 2]), strict=True):
        net.device(name, br.Beta(*pair))
    net.system("left", br.series("a", "bus"))
    net.system("right", br.series("b", "bus"))
    net.system("x", br.series("left", "right"))
    matches(br.infer(net).unreliability("x"), stats.beta(3.5, 20))


@pytest.mark.parametrize("why", ["shared", "vote", "tied", "two profiles", "uncertain common cause"])
@pytest.mark.parametrize("tested", [False, True])
def test_what_is_not_series_parallel_in_independent_parts_is_sampled(why, tested):
    net = br.Network()
    net.profile("use")
    net.profile("rig", shift=br.Shift(1, sd=0.5))
    for name in "abc":
        net.device(name, br.PassFail() if (why, name) == ("tied", "b") else br.Beta(9, 1))
    if why == "tied":
        net.link("a", "b", br.Shift(0, sd=0.3))
    structures = {
        "shared": br.parallel(br.series("a", "b"), br.series("a", "c")),
        "vote": br.k_of_n(2, "a", "b", "c"),
        "uncertain common cause": br.series("a", br.parallel(*br.units("b", 2, common_cause=br.Beta(1, 9)))),
    }
    net.system("x", structures.get(why, br.series("a", "b", "c")))
    for profile in ("use", "rig")[: 2 if why == "two profiles" else tested]:
        net.observe("x", trials(5, 1), profile=profile)
    assert br.infer(net, precision=0.1).reliability("x").method in ("monte carlo", "emcee")


def test_deep_nesting_and_any_order_of_queries():
    net, pairs = br.Network(), stacked(500, [0.5] * 40)
    for level, pair in enumerate(pairs):
        net.device(f"d{level}", br.Beta(*pair))
        net.system(f"s{level}", br.series(f"d{level}", *[f"s{level - 1}"] * bool(level)))
    first, second = br.infer(net), br.infer(net, seed=3)
    second.reliability("s17").mean()
    assert first.reliability("s39").lower(0.9) == second.reliability("s39").lower(0.9)
    matches(first.unreliability("s39"), stats.beta(20, 500))


def test_a_long_series_whose_tests_went_far_better_than_its_parts():
    pairs = stacked(3, [2] * 60)
    post = br.infer(system([(br.Beta(*pair), None) for pair in pairs], br.series, trials(400, 2)))
    matches(post.unreliability("x"), stats.beta(122, 401), 1e-5)
    # The posterior is the prior times R^398 (1 − R)², whose terms each keep the parts independent.
    a, b = np.transpose(pairs)

    def mean(extra):
        moments = [
            mpmath.fprod(mpmath.beta(x + k + (extra and i == 7), y) for i, (x, y) in enumerate(zip(a, b, strict=True)))
            for k in (398, 399, 400)
        ]
        return moments[0] - 2 * moments[1] + moments[2]

    assert post.reliability("part 7").mean() == approx(float(mean(True) / mean(False)), abs=1e-8)
    _, q, weights = post._answers.systems.before_tests("x", None, None).rule()
    assert weights @ stats.binom.cdf(2, 400, q) == approx(stats.betabinom.cdf(2, 400, 120, 3), rel=1e-5, abs=0)
    assert weights @ stats.binom.sf(1, 400, q) == approx(1)


def test_a_part_whose_own_piece_cannot_be_solved_again_is_drawn(monkeypatch):
    def make():
        net = br.Network()
        net.profile("use", time=40)
        wear = {"shape": br.Uniform(0.8, 3), "scale": br.LogNormal(median=100, sigma=0.4)}
        net.device("gear", br.Weibull(**wear))
        net.source("rumour", br.Beta(8, 2))
        net.device("seal", br.Beta(60, 1))
        net.link("rumour", "seal", br.Inherit(0.3))
        net.system("x", br.series("gear", "seal"))
        net.observe("x", trials(15, 4))
        return br.infer(net)

    exact = make()
    gear, share = exact.reliability("gear"), exact.weights("seal")["rumour"]
    monkeypatch.setattr(SeriesParallel, "_under_message", lambda self, index: None)
    drawn = make()
    assert (gear.method, drawn.reliability("gear").method) == ("quadrature", "monte carlo")
    assert drawn.reliability("gear").mean() == approx(gear.mean(), abs=4 * drawn.reliability("gear").error())
    assert drawn.weights("seal")["rumour"] == approx(share, abs=0.005)
    assert drawn.parameter("gear", "shape").mean() == exact.parameter("gear", "shape").mean()


def test_a_redundant_part_whose_reliability_may_be_far_below_any_number():
    net = br.Network()
    net.profile("use", time=1570)
    net.device("a", br.Weibull(shape=br.Uniform(0.8, 2.88), scale=stats.weibull_min(2, scale=5590)))
    net.device("b", br.Beta(3, 2))
    net.system("x", br.parallel("b", *br.units("a", 2)))
    net.observe("x", trials(6))
    (shape, dk), (scale, ds) = points(0.8, 2.88, 4), points(0, 30_000, 300)
    q = -np.expm1(-((1570 / scale[:, None]) ** shape))
    mass = sum(math.comb(6, k) * stats.beta(2, 3).moment(k) * (-(q**2)) ** k for k in range(7))
    mass = mass * np.outer(ds * stats.weibull_min.pdf(scale, 2, scale=5590), dk)
    post = br.infer(net)
    for found, values in ((post.parameter("a", "shape"), shape), (post.unreliability("a"), q)):
        assert (found.method, found.mean()) == ("quadrature", approx((mass * values).sum() / mass.sum(), abs=2e-6))
