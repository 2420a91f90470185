"""Causes, lifetimes, hours and ranges on systems, against closed forms and integration on grids. Data are invented."""

import math

import numpy as np
import pytest
from engines.cases import points, trials, within_error
from pytest import approx
from scipy import integrate, special, stats

import bnrel as br
from bnrel.engines.system_tests import factorise, log_terms


def network(structure, *seen, time=500, **models):
    """A system "s". A model may be a structure, and a piece of evidence may come with its cause."""
    net = br.Network("System")
    net.profile("use", time=time)
    for name, model in models.items():
        (net.system if hasattr(model, "parts") else net.device)(name, model)
    net.system("s", structure)
    for own in seen:
        item, cause = own if isinstance(own, tuple) else (own, None)
        net.observe("s", item, cause=cause)
    return net


def tests_in(net, name="s"):
    return br.infer(net)._planner.tests([(name, None)], {})


tests_in.__test__ = False


def log_likelihood(net, **states):
    with np.errstate(all="ignore"):
        return sum(test.log_likelihood(states.__getitem__) for test in tests_in(net))


def rate(shape=2, time=2000):
    return br.Exponential(rate=br.Gamma(shape=shape, rate=time))


def agrees(estimate, mass, values):
    """With the distribution of `values` under unnormalised masses on a grid."""
    values, mass = (own.ravel() for own in np.broadcast_arrays(values, mass / mass.sum()))
    order = np.argsort(values)
    lower = np.interp(0.1, np.cumsum(mass[order]) - mass[order] / 2, values[order])
    assert abs(estimate.mean() - mass @ values) < 4 * estimate.error() + 1e-4 * estimate.std()
    assert abs(estimate.lower(0.9) - lower) < 4 * estimate.error(0.1) + 4e-3 * estimate.std()


WEAR = {"a": br.Weibull(shape=3), "b": br.LognormalLife(sigma=0.7), "c": br.Exponential(), "d": br.PassFail()}
PLACES = {"a": (math.log(900), 3.0), "b": (math.log(700), 0.7), "c": (math.log(4000), 1.0), "d": (3.0, 1.0)}
A, B, C, D = stats.weibull_min(3, scale=900), stats.lognorm(0.7, scale=700), stats.expon(scale=4000), special.expit(3)


def survival(t):
    return D * C.sf(t) * (1 - A.cdf(t) * B.cdf(t))


TERMS = {
    "a": lambda t: D * C.sf(t) * A.pdf(t) * B.cdf(t),
    "c": lambda t: C.pdf(t) * survival(t) / C.sf(t),
    "pair": lambda t: D * C.sf(t) * (A.pdf(t) * B.cdf(t) + A.cdf(t) * B.pdf(t)),
    None: lambda t: TERMS["pair"](t) + TERMS["c"](t),
}


def wearing(*seen):
    return network(br.series("pair", "c", "d"), *seen, **WEAR, pair=br.parallel("a", "b"))


@pytest.mark.parametrize("cause", TERMS)
def test_the_likelihood_of_ages(cause):
    spans = [(0, 600), (300, 320), (400, 2500)]
    seen = br.Lifetimes(failures=[200, 950], survivors={800: 2, 0: 1}, between=spans, entered=[100, 500], quality=0.5)
    expected = np.log([*map(TERMS[cause], (200, 950)), D, survival(800) ** 2 / survival(100) / survival(500)]).sum()
    at_once = {None: 1 - D}.get(cause, 0.0)
    expected += sum(math.log(integrate.quad(TERMS[cause], *span)[0] + at_once * (span[0] == 0)) for span in spans)
    assert log_likelihood(wearing((seen, cause)), **PLACES) == approx(expected / 2, abs=1e-5)


def test_a_part_without_a_life_is_found_failed_at_the_first_inspection():
    assert log_likelihood(wearing((br.Lifetimes(between=[(0, 600)]), "d")), **PLACES) == approx(math.log(1 - D))


@pytest.mark.parametrize("shape", [0.6, 3.0, 40.0])
def test_hundreds_of_ages_are_condensed_without_loss(shape):
    rng, a = np.random.default_rng(1), stats.weibull_min(shape, scale=900)
    ages = np.minimum(np.maximum(*a.rvs((2, 600), rng)), C.rvs(600, rng))
    seen = br.Lifetimes(failures=ages[:400], survivors=0.8 * ages[400:])
    net = network(br.series(br.parallel(*br.units("a", 2)), "c"), seen, a=br.Weibull(shape=shape), c=br.Exponential())
    t, alive = ages[:400], 0.8 * ages[400:]
    expected = np.log(C.pdf(t) * a.sf(t) * (1 + a.cdf(t)) + 2 * C.sf(t) * a.pdf(t) * a.cdf(t)).sum()
    expected += np.log(C.sf(alive) * (1 - a.cdf(alive) ** 2)).sum()
    assert log_likelihood(net, a=(math.log(900), shape), c=PLACES["c"]) == approx(expected, abs=2e-3)


@pytest.mark.parametrize("cause", [None, "a"])
def test_many_ragged_intervals_share_one_rule(cause):
    starts = np.append(np.random.default_rng(3).uniform(20, 1500, 40), 0)
    spans = [(start, start + 70) for start in starts]
    expected = sum(
        math.log(integrate.fixed_quad(TERMS[cause], *span, n=40)[0] + (1 - D) * (not span[0] and not cause))
        for span in spans
    )
    assert log_likelihood(wearing((br.Lifetimes(between=spans), cause)), **PLACES) == approx(expected, abs=2e-3)


def test_the_likelihood_of_ranges():
    r, q = survival(500), 1 - survival(500)
    blamed = A.cdf(500) * (1 - D * C.sf(500) * B.sf(500))
    for cause, chance in [(None, q), ("a", blamed)]:
        expected = sum(math.comb(9, f) * r ** (9 - f) * chance**f for f in (1, 2, 3))
        found = log_likelihood(wearing((br.Trials(9, failures=(1, 3)), cause)), **PLACES)
        assert found == approx(math.log(expected))


LIVES = br.Lifetimes(failures=[300, 700], survivors={900: 2}, entered=[100])
SERIES = {"a": br.Weibull(shape=2), "b": br.Exponential(), "c": br.PassFail(), "sub": br.series("b", "c")}
RATES = {"a": br.Exponential(), "b": br.Exponential(), "c": br.Exponential(), "sub": br.series("b", "c")}


@pytest.mark.parametrize(
    ("parts", "seen", "left"),
    [
        (SERIES, [trials(9), (trials(5, 2), "b"), (br.Trials(3, failures=1, time=90, quality=0.5), "c")], 0),
        (SERIES, [(trials(5, 2), "sub"), (trials(4, 1), "a"), trials(3, 1)], 3),
        (SERIES, [(LIVES, "a"), (LIVES, "b"), br.Lifetimes(survivors=[50])], 0),
        (SERIES, [(LIVES, "a"), LIVES, (br.Lifetimes(between=[(5, 90)]), "b")], 1),
        (RATES, [(br.Exposure(900, failures=2), "a"), (br.Exposure(400, failures=(1, 4)), "b")], 0),
        (RATES, [(br.Exposure(900, failures=2), "sub"), br.Exposure(50, failures=(1, 2), quality=0.5)], 2),
    ],
)
def test_factors_multiply_to_the_whole(parts, seen, left):
    tests = tests_in(network(br.series(*br.units("a", 2), "sub"), *seen, **parts))
    rng = np.random.default_rng(0)
    state = {name: (rng.normal(7, 0.5, 9), parts[name].dispersion) for name in "abc"}.__getitem__
    with np.errstate(all="ignore"):
        terms, rest = factorise(tests)
        whole, others = (sum(test.log_likelihood(state) for test in own) for own in (tests, rest))
    assert len(rest) == left and np.ptp(whole - others - log_terms(terms, state)) < 1e-9 < np.ptp(whole)


def test_hours_are_the_lifetimes_of_a_constant_rate():
    state = {name: (np.random.default_rng(seed).normal(7, 0.5, 9), 1.0) for seed, name in enumerate("abc")}
    lives = [(br.Lifetimes(failures=[300, 700]), "sub"), (br.Lifetimes(failures=[50]), "a"), LIVES]
    hours = [(br.Exposure(1000, failures=2), "sub"), (br.Exposure(50, failures=1), "a"), br.Exposure(2700, failures=2)]
    nets = (network(br.series("a", *br.units("sub", 3)), *seen, **RATES) for seen in (lives, hours))
    assert np.ptp(np.subtract(*(log_likelihood(net, **state) for net in nets))) < 1e-9


@pytest.mark.parametrize("method", ["auto", "emcee"])
def test_competing_modes_with_default_priors(method):
    seen = [(br.Lifetimes(failures=[300, 700]), "a"), (br.Lifetimes(failures=[500], survivors={900: 2}), "b")]
    post = br.infer(network(br.series("a", "b"), *seen, a=br.Weibull(shape=2), b=br.Exponential()), method=method)
    found, exact = post.failure_rate("b"), stats.gamma(1.5, scale=1 / 3300)
    assert found.method == {"auto": "closed form"}.get(method, method)
    assert abs(found.upper(0.9) - exact.ppf(0.9)) <= 4 * found.error(0.9) + 1e-12


def test_a_redundant_pair_with_flat_priors_on_both_parameters():
    ages = np.array([410, 530, 640, 700, 880, 1190.0])
    net = network(br.parallel(*br.units("a", 2)), br.Lifetimes(failures=ages, survivors={600: 2}), a=br.LognormalLife())
    (x, across), (log_sigma, up) = points(3, 9, 40), points(-3, 2, 30)
    sigma = np.exp(log_sigma)[:, None]

    def z(t):
        return (math.log(t) - x) / sigma

    mass = up[:, None] * across * (1 - special.ndtr(z(600)) ** 2) ** 2
    mass = math.prod((np.exp(-(z(t) ** 2) / 2) / sigma * special.ndtr(z(t)) for t in ages), start=mass)
    agrees(br.infer(net).reliability("s"), mass, 1 - special.ndtr(z(500)) ** 2)


def test_causes_make_the_parts_of_a_parallel_pair_proper():
    seen = [(br.Lifetimes(failures=[900, 1500]), "a"), (br.Lifetimes(failures=[700], survivors=[800]), "b")]
    pair = {"a": br.Exponential(), "b": br.Exponential()}
    root, widths = points(0, 0.17, 50)
    a, b = root[:, None] ** 2, root**2
    mass = np.outer(widths, widths) * a**2 * np.exp(-2400 * a) * np.expm1(-900 * b) * np.expm1(-1500 * b)
    mass *= b * np.exp(-700 * b) * -np.expm1(-700 * a) * (1 - np.expm1(-800 * a) * np.expm1(-800 * b))
    found = br.infer(network(br.parallel("a", "b"), *seen, **pair)).reliability("s")
    agrees(found, mass, 1 - np.expm1(-500 * a) * np.expm1(-500 * b))
    with pytest.raises(br.ImproperError):
        br.infer(network(br.parallel("a", "b"), seen[0][0], **pair)).reliability("s")


def test_hundreds_of_lifetimes_with_masked_causes():
    rng = np.random.default_rng(2)
    ages = np.minimum(900 * rng.weibull(3, 300), rng.exponential(2000, 300))
    net = network(br.series("a", "b"), br.Lifetimes(failures=ages), a=br.Weibull(shape=3), b=br.Exponential())
    (a, across), (b, up) = points(0.6 / 900**3, 1.6 / 900**3, 12), points(1e-4, 1e-3, 12)
    a = a[:, None]
    logs = sum(np.log(3 * a * t**2 + b) - a * t**3 - b * t for t in ages) - np.log(a * b) / 2
    mass = np.exp(logs - logs.max()) * np.outer(across, up)
    agrees(br.infer(net).reliability("s"), mass, np.exp(-a * 500**3 - b * 500))


def test_parts_that_can_swap_roles_keep_both_modes():
    rng = np.random.default_rng(0)
    ages = np.minimum(900 * rng.weibull(4, 200), 3000 * rng.weibull(0.8, 200))
    shape, scale = br.LogNormal(median=2, sigma=0.5), br.LogNormal(median=1000, sigma=1.5)
    alike = dict.fromkeys("ab", br.Weibull(shape=shape, scale=scale))
    post = br.infer(network(br.series("a", "b"), br.Lifetimes(failures=ages), **alike), precision=0.03)
    assert post.parameter("a", "shape").cdf(2) == approx(0.5, abs=0.03)


def test_a_cause_on_a_mission():
    net = network(br.parallel("a", "b"), a=br.Beta(4, 1), b=br.Beta(3, 1))
    net.mission("trip", [br.Phase("use", "s"), br.Phase("use", "a")])
    net.observe("trip", trials(8, 2), cause="b")
    r, widths = points(0, 1, 40)
    a, b = r[:, None], r
    mass = np.outer(widths, widths) * a**3 * b**2 * (a**2) ** 6 * ((1 - a**2) * (1 - b)) ** 2
    post = br.infer(net)
    within_error(post.reliability("b"), (mass * b).sum() / mass.sum())
    within_error(post.reliability("trip"), (mass * a**2).sum() / mass.sum())


@pytest.mark.parametrize("method", ["auto", "emcee"])
def test_tests_teach_an_uncertain_beta(method):
    net = network(br.parallel(*br.units("a", 2, common_cause=br.Beta(2, 8))), trials(40, 3), a=br.Beta(45, 5))
    p, widths = points(0, 1, 50)
    q, beta = p[:, None], p
    r = (1 - beta * q) * (1 - ((1 - beta) * q) ** 2)
    mass = np.outer(widths * stats.beta.pdf(p, 5, 45), widths * stats.beta.pdf(p, 2, 8)) * r**37 * (1 - r) ** 3
    post = br.infer(net, method=method)
    agrees(post.reliability("s"), mass, r)
    within_error(post.parameter("s", "common cause"), (mass * beta).sum() / mass.sum())


def test_a_failure_cannot_be_traced_to_a_part_that_never_fails():
    net = network(br.series("a", "b"), (trials(5, 1), "a"), a=br.PassFail(1), b=br.PassFail())
    with pytest.raises(br.ModelError, match="cannot have happened"):
        br.infer(net).reliability("s")


def test_failures_that_all_fall_on_a_good_part_are_a_conflict():
    parts = {"a": br.Beta(2000, 1), "b": br.Beta(80, 20)}
    checks = (br.infer(network(br.series("a", "b"), (trials(20, 4), c), **parts)).conflicts() for c in "ab")
    assert [len(own) for own in checks] == [1, 0]
