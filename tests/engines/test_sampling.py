"""emcee and Monte Carlo against exact arithmetic and against the exact engines."""

import contextlib
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from engines.cases import family, one, points, system, trials, within_error
from pytest import approx
from scipy import stats

import bnrel as br
from bnrel.engines.sampling import moves
from bnrel.engines.system_tests import Counts

LN = br.LogNormal
LIVES = br.Lifetimes(failures=[100, 210, 330], survivors=[400, 50], between=[(0, 80), (100, 300)])
VALUES = br.Measurements([10.2, 9.8, 10.5, 10.1, 9.9, 10.3])


def series_mean(rows, n, failures):
    """The posterior mean of a tested series of default parts, from its moments in exact arithmetic."""

    def moment(k):
        return math.prod(Fraction(2 * (m - f + j) + 1, 2 * (m + j + 1)) for m, f in rows for j in range(k))

    def integral(s):
        return sum((-1) ** j * math.comb(failures, j) * moment(s + j) for j in range(failures + 1))

    return float(integral(n - failures + 1) / integral(n - failures))


@pytest.mark.parametrize(
    ("rows", "test"),
    [
        ([(10, 1), (43, 0), (8, 0)], (20, 0)),
        ([(10, 1), (43, 0), (41, 1), (44, 4), (8, 0)], (44, 4)),
        ([(1000, 0)] * 3, (20, 10)),
        ([(0, 0)] * 4, (200, 9)),
        ([(40 + k, k % 2) for k in range(30)], (30, 1)),
    ],
)
def test_a_tested_series(rows, test):
    post = br.infer(system([(None, trials(*row)) for row in rows], br.series, trials(*test)), method="emcee")
    within_error(post.reliability("x"), series_mean(rows, *test))
    (report,) = post.diagnostics
    assert post.reliability("x").method == "emcee" and report.converged and report.r_hat < 1.01 and report.ess > 3000


def test_a_tested_pair_in_parallel():
    q, widths = points(0, 1)
    mass = np.outer(widths, widths) * (1 - np.outer(q, q)) ** 199 * np.outer(q, q)
    post = br.infer(system([(br.Beta(1, 1), None)] * 2, br.parallel, trials(200, 1)), method="emcee")
    within_error(post.unreliability("part 0"), mass.sum(axis=1) @ q / mass.sum())


def test_system_tests_find_a_mode_that_the_prior_all_but_rules_out():
    prior = br.Mixture([(1 - 1e-9, br.Beta(9990, 10)), (1e-9, br.Beta(500, 500))])
    post = br.infer(system([(prior, None), (br.PassFail(1), None)], br.series, trials(20, 9)), method="emcee")
    within_error(post.reliability("x"), 511 / 1020, stats.beta(511, 509).ppf(0.1))


def test_a_failure_is_blamed_on_the_far_tail_of_one_part():
    parts = [(br.LogitNormal(22, sd=5), None)] + [(br.Beta(1e6, 1), None)] * 40
    (x, widths), (rest, steps) = points(-5, 60), points(0, 100, 20)
    hazard = np.log1p(np.exp(-x))[:, None] + rest / 1e6
    mass = np.outer(widths * stats.norm.pdf(x, 22, 5), steps * stats.gamma.pdf(rest, 40))
    mass *= np.exp(-19 * hazard) * -np.expm1(-hazard)
    found = br.infer(system(parts, br.series, trials(20, 1)), method="emcee", precision=0.03).unreliability("x")
    assert abs(found.mean() - (mass * -np.expm1(-hazard)).sum() / mass.sum()) < 4 * found.error() < 0.2 * found.mean()


def test_far_modes_get_their_weights():
    prior = br.Mixture([(0.5, br.Beta(9900, 100)), (0.5, br.Beta(5000, 5000))])
    post = br.infer(system([(prior, None)] * 4, br.series, trials(200, 103)), method="emcee")
    assert post.reliability("part 0").cdf(0.75) == approx(0.25, abs=0.015)


def test_a_part_that_only_the_system_has_tested():
    net = system([(br.Exponential(), None), (br.PassFail(0.9), None)], br.series, trials(21, 1), time=10)
    root, widths = points(0, 0.5)
    mass = widths * np.exp(-200 * root**2) * (1 - 0.9 * np.exp(-10 * root**2))
    within_error(br.infer(net, method="emcee").failure_rate("part 0"), mass @ root**2 / mass.sum())


def test_trials_of_a_mission():
    net = one(br.Exponential(rate=br.Gamma(shape=2, rate=100)), time=10)
    net.profile("hot", time=5, shift=br.Shift.harsher(2))
    net.mission("trip", [br.Phase("use", "x"), br.Phase("hot", "x")])
    net.observe("trip", trials(5))
    within_error(
        br.infer(net, method="emcee").reliability("trip"), (200 / 220) ** 2, math.exp(-stats.gamma(2).ppf(0.9) / 10)
    )


def test_an_uncertain_quality_of_system_tests():
    net = system([(br.Beta(3, 1), None)], br.series, br.Trials(20, failures=1, quality=br.Uniform(0, 1)))
    q, widths = points(0, 1)
    found = br.infer(net, method="emcee").reliability("x")
    assert abs(found.mean() - widths @ ((3 + 19 * q) / (4 + 20 * q))) < 3 * found.error() < 0.1 * found.std()


def learned():
    net = one(br.LogitNormal(3, sd=1.5), trials(40))
    net.profile("field", shift=br.Shift(br.Normal(0, sd=2), sd=0))
    net.device("y")
    net.observe("y", trials(200, 4))
    net.observe("y", trials(100, 11), profile="field")
    net.observe("x", trials(5, 1), profile="field")
    return net


BOTH_WAYS = {
    "fuzzy": one(br.FuzzyTriangle(0.8, 0.9, 0.97), trials(25, 6)),
    "mixture": one(br.Mixture([(1, br.LogitNormal(0, sd=0.05)), (1, br.LogitNormal(2, sd=0.05))]), trials(4, 1)),
    "exponential": one(br.Exponential(rate=LN(median=0.01, sigma=2)), br.Exposure(100, failures=0), time=5),
    "weibull": one(br.Weibull(shape=br.Uniform(0.5, 4)), LIVES, time=30),
    "weibull of known scale": one(br.Weibull(shape=br.Uniform(0.5, 4), scale=300), LIVES, time=30),
    "lognormal": one(br.LognormalLife(), LIVES, time=30),
    "margin": one(br.Margin(lower=br.Normal(9, sd=0.3), sd=br.HalfNormal(sd=1)), VALUES, trials(10)),
    "two limits": one(br.Margin(lower=9.2, upper=11), VALUES),
    "family": family([trials(50), trials(30, 2)], spread=br.HalfNormal(sd=1)),
    "population": family(
        [br.Exposure(100, failures=z) for z in (0, 1, 5)],
        br.Exponential,
        time=10,
        population=br.Gamma(shape=br.Uniform(0.5, 3), rate=LN(median=100, sigma=1)),
    ),
    "learned shift": learned(),
}


@pytest.mark.parametrize("name", BOTH_WAYS)
def test_emcee_agrees_with_the_other_engines(name):
    exact, sampled = (br.infer(BOTH_WAYS[name], method=method).reliability("x") for method in ("auto", "emcee"))
    assert exact.method != "emcee" == sampled.method
    assert abs(sampled.mean() - exact.mean()) < 4 * math.hypot(sampled.error(), exact.error())
    assert abs(sampled.lower(0.9) - exact.lower(0.9)) < 4 * math.hypot(sampled.error(0.1), exact.error(0.1))


@pytest.mark.parametrize("name", ["fuzzy", "mixture", "weibull", "two limits", "family", "population"])
def test_random_values_follow_their_estimate(name):
    found = br.infer(BOTH_WAYS[name]).reliability("x")
    draws, levels = found.rvs((200, 100), random_state=1), np.array([0.02, 0.3, 0.9])
    assert draws.shape == (200, 100) and isinstance(found.rvs(random_state=1), float)
    assert [(draws[:100] < x).mean() for x in found.ppf(levels)] == approx(levels, abs=0.015)


def test_joint_draws_from_a_tree_keep_their_correlation():
    net = br.Network()
    net.device("a", br.LognormalLife(median=LN(median=1, sigma=1), sigma=1))
    net.device("b", br.LognormalLife())
    net.link("a", "b", br.Shift(0.5, sd=0.4))
    net.observe("b", br.Lifetimes(failures=[math.exp(3)]))
    gain = 0.16 / 2.16
    expected = stats.norm.sf(0, 0.5 + gain * 2.5, math.sqrt(0.16 * (1 - gain)))
    assert br.infer(net).prob_better("b", "a", time=2) == approx(expected, abs=0.004)


@pytest.mark.parametrize("method", ["auto", "emcee"])
def test_the_order_of_queries_changes_nothing(method):
    net = bridged(trials(8, 1))
    net.device("spare", br.Beta(5, 1))
    net.system("all", br.parallel("x", "spare"))
    names = ["all", "part 1", "x", "spare"]

    def bounds(order, seed):
        post = br.infer(net, seed=seed, method=method)
        return {name: post.reliability(name).lower(0.9) for name in order}

    assert bounds(names, 3) == bounds(names[::-1], 3) != bounds(names, 4)


def test_a_snapshot_ignores_later_changes():
    net = one(None, trials(10))
    post = br.infer(net)
    net.observe("x", trials(10, 9))
    assert post.reliability("x").mean() == approx(10.5 / 11)


def test_a_pickled_posterior_gives_the_same_numbers():
    post = br.infer(bridged(trials(8, 1)), seed=5)
    assert post.reliability("x").mean() == pickle.loads(pickle.dumps(post)).reliability("x").mean()


def test_more_precision_takes_more_draws():
    net = system([(br.Beta(9, 1), None)] * 2, br.series)
    rough, fine = (br.infer(net, method="emcee", precision=p).reliability("x") for p in (0.05, 0.004))
    assert fine.error(0.1) <= 0.004 * fine.std() < rough.error(0.1) <= 0.05 * rough.std()
    assert fine.lower(0.9) == approx(math.exp(-stats.gamma(2).ppf(0.9) / 9), abs=4 * fine.error(0.1))


def test_a_tiny_sampled_unreliability_keeps_its_digits():
    post = br.infer(system([(br.Beta(1e7, 10), None)] * 3, br.parallel), method="emcee")
    within_error(post.unreliability("x"), (10 / (1e7 + 10)) ** 3)
    assert post.reliability("x").std() == post.unreliability("x").std()


def test_a_bound_beyond_the_draws_is_flagged():
    found = br.infer(bridged()).reliability("x")
    with pytest.warns(br.BnrelWarning, match="precision="):
        found.lower(0.999999)


def test_walkers_that_do_not_move_are_reported(monkeypatch):
    monkeypatch.setattr(moves, "accepted", lambda rng, ratio: np.arange(len(ratio)) % 2 * (ratio > -1) > 0)
    post = br.infer(system([(None, trials(10, 1))] * 2, br.series, trials(8, 1)), method="emcee")
    with pytest.warns(br.ConvergenceWarning, match="did not converge"):
        post.reliability("x")
    assert not post.diagnostics[0].converged
    assert post.doubts()[0].kind == "convergence"


def test_arviz_keeps_devices_named_as_its_dimensions():
    pytest.importorskip("arviz")
    net = br.Network()
    for name, known in {"chain": 0.1, "draw": 0.2, "chain_": 0.3}.items():
        net.device(name, br.PassFail(known))
    found = br.infer(net).to_arviz(1).posterior.data_vars
    assert {name: float(own.mean()) for name, own in found.items()} == approx(
        {"chain__": 0.1, "draw_": 0.2, "chain_": 0.3}
    )


@pytest.mark.parametrize("method", ["auto", "emcee"])
def test_an_interrupted_posterior_gives_the_same_answer(method, monkeypatch):
    net = bridged(trials(8, 1))
    calls, stops, evaluate = [0], set(), Counts.log_likelihood

    def interrupting(test, state):
        calls[0] += 1
        if calls[0] in stops:
            raise KeyboardInterrupt
        return evaluate(test, state)

    monkeypatch.setattr(Counts, "log_likelihood", interrupting)
    expected = br.infer(net, method=method)._answers.chances("x", None, None).lower(0.9)
    stops.update(calls[0] + int(share * calls[0]) + 1 for share in (0.05, 0.9, 1.6))
    post, found = br.infer(net, method=method), []
    for _ in range(4):
        with contextlib.suppress(KeyboardInterrupt):
            found.append(post.reliability("x").lower(0.9))
    assert 1 <= len(found) <= 2 and set(found) == {expected}


def bridged(*tests):
    """Two channels on one bus, which no exact engine takes."""
    parts = [(br.Beta(30, 1), None), (br.Beta(4, 1), None), (br.Beta(5, 2), None), (br.Beta(3, 1), None)]
    return system(parts, lambda a, b, c, d: br.parallel(br.series(a, b), br.series(b, c), br.series(c, d)), *tests)


def test_light_tests_are_met_by_resampling_with_true_errors():
    nodes, weights = np.polynomial.legendre.leggauss(30)
    a, b, c, d = np.ix_(*[(1 + nodes) / 2] * 4)
    r = b * (1 - (1 - a) * (1 - c)) + (1 - b) * c * d
    mass = math.prod(np.ix_(*[weights] * 4)) * a**29 * b**3 * c**4 * (1 - c) * d**2 * r**7 * (1 - r)
    found = [
        br.infer(bridged(trials(8, 1)), seed=seed, precision=0.05)._answers.chances("x", None, None)
        for seed in range(30)
    ]
    scores = np.array([(own.mean() - (mass * r).sum() / mass.sum()) / own.error() for own in found])
    assert {own.method for own in found} == {"monte carlo"} and abs(scores.mean()) < 0.65 and 0.6 < scores.std() < 1.4
    assert br.infer(bridged(trials(8, 1))).diagnostics[0].converged
    assert br.infer(bridged(trials(400, 2))).reliability("x").method == "emcee"


def test_a_far_extrapolation():
    rng, net = np.random.default_rng(1), br.Network()
    net.profile("use", time=1e6, conditions={"t": 20})
    net.device("x", br.LognormalLife())
    net.effect("heat", ["x"], br.Arrhenius("t", unit="C"))
    stress = np.repeat(11604.5 * (1 / np.array([418.15, 423.15]) - 1 / 293.15), 30)
    logs = 14 + 0.7 * stress + 0.5 * rng.standard_normal(60)
    for t, own in zip((145, 150), logs.reshape(2, -1), strict=True):
        net.observe("x", br.Lifetimes(failures=np.exp(own)), conditions={"t": t})
    # Under flat priors this is ordinary regression.
    fit, post = stats.linregress(stress, logs), br.infer(net, method="emcee")
    within_error(post.parameter("heat", "energy"), fit.slope, stats.t(58, fit.slope, fit.stderr).ppf(0.1))
    median = br.infer(net, method="emcee", precision=0.05).life("x", 0.5)
    lower = math.exp(stats.t(58, fit.intercept, fit.intercept_stderr).ppf(0.1))
    assert abs(median.lower(0.9) - lower) < 4 * median.error(0.1) and post.diagnostics[0].thin == 1


def test_a_fitted_proposal_that_misses_a_tail_is_helped_by_sweeps():
    net = family([trials(50), trials(30, 2), trials(40, 9)], spread=stats.halfcauchy())
    exact = br.infer(net).reliability("x").mean()
    found = [br.infer(net, seed, "emcee", 0.03)._answers.chances("x", None, None) for seed in range(10)]
    assert abs(np.mean([(own.mean() - exact) / own.error() for own in found])) < 0.9
