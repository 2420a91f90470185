"""The networks in graphs/ against the figures that their sources print, and against arithmetic done here."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from mpmath import binomial, fprod, fsum, mpf, rf, workdps
from pytest import approx
from scipy import integrate, signal, special, stats

import bnrel as br

GRAPHS = Path(__file__).parents[2] / "graphs"


def graph(name):
    return runpy.run_path(str(GRAPHS / f"{name}.py"))


@pytest.fixture
def vehicle():
    return graph("vehicle")


@pytest.fixture
def tube():
    return graph("tube")


def quantile(grid, density, q):
    cdf = integrate.cumulative_trapezoid(density, grid, initial=0)
    return np.interp(q, cdf / cdf[-1], grid)


class TestTwoProfiles:
    """Zhang Shifeng, Yang Huabo and Zhang Jinhuai (2006)."""

    @pytest.mark.parametrize(
        ("shift", "published"),
        [
            (0, [0.9986, 0.9965, 0.9988, 0.9997]),
            (2, [0.9983, 0.9957, 0.9985, 0.9996]),
            (-2, [0.9990, 0.9974, 0.9992, 0.9998]),
        ],
    )
    def test_the_twelve_published_figures(self, shift, published):
        net = br.Network()
        net.profile("target")
        net.profile("other", shift=br.Shift(shift, sd=1))
        net.device("x", br.LogitNormal(4.6, sd=1))
        for profile in net.profiles:
            net.observe("x", br.Trials(1000, failures=0), profile=profile)
        r = br.infer(net).reliability("x")
        assert [r.mean(), *r.ppf([0.025, 0.5, 0.975])] == approx(published, abs=1e-4)

    def test_all_four_cases_against_a_dense_grid(self):
        x = np.linspace(-10, 20, 60001)

        def tests(n, f):
            return np.exp((n - f) * special.log_expit(x) + f * special.log_expit(-x))

        def across(likelihood, mean, sd):
            kernel = stats.norm(-mean, sd).pdf(x - x[len(x) // 2])
            return signal.fftconvolve(likelihood, kernel / kernel.sum(), mode="same")

        def agrees(net, density):
            found = br.infer(net).reliability("igniter").lower(0.9)
            assert found == approx(special.expit(quantile(x, density, 0.1)), abs=1e-7)

        density = stats.norm(4.6, 1).pdf(x) * tests(900, 2)
        net = br.Network()
        net.device("igniter", br.LogitNormal(4.6, sd=1))
        net.observe("igniter", br.Trials(500, failures=2))
        net.observe("igniter", br.Trials(400, failures=0))
        agrees(net, density)

        net = graph("two_profiles")["net"]
        density = stats.norm(4.6, 1).pdf(x) * tests(1000, 0) * across(tests(1000, 0), 0, 1)
        agrees(net, density)

        net.profile("vibration", shift=br.Shift(-1.5, sd=0.5))
        net.observe("igniter", br.Trials(300, failures=2), profile="vibration")
        density *= across(tests(300, 2), -1.5, 0.5)
        agrees(net, density)

        net.device("similar")
        net.link("igniter", "similar", br.Shift(0.2, sd=0.6))
        net.observe("similar", br.Trials(400, failures=1), profile="vibration")
        net.observe("similar", br.Trials(500, failures=1), profile="ground")
        agrees(net, density * across(across(tests(400, 1), -1.5, 0.5) * across(tests(500, 1), 0, 1), 0.2, 0.6))


class TestVehicle:
    """Liang Qingwei, Song Baowei, Shao Cheng and Li Zheng (2004)."""

    def test_the_mean_and_the_conflict_against_exact_moments(self, vehicle):
        def weight(successes, failures):
            """E[R^successes (1 - R)^failures], from the moments of a product of Betas."""
            parts = vehicle["PARTS"].values()
            return fsum(
                (-1) ** (k - successes)
                * binomial(failures, k - successes)
                * fprod(rf(mpf(n - f) + 0.5, k) / rf(n + 1, k) for n, f in parts)
                for k in range(successes, successes + failures + 1)
            )

        with workdps(40):
            mean = float(weight(41, 4) / weight(40, 4))
            p_value = float(2 * fsum(binomial(44, f) * weight(44 - f, f) for f in range(5)))
        post = br.infer(vehicle["net"])
        with pytest.warns(br.BnrelWarning, match="better than its parts"):
            r = post.reliability("vehicle")
        assert r.mean() == approx(mean, abs=4 * r.error())
        assert r.error() < 0.011 * r.std()
        (conflict,) = post.conflicts()
        assert conflict.p_value == approx(p_value, rel=0.1)

    def test_the_parts_suggest_far_less_than_the_vehicle_showed(self, vehicle):
        parts = [br.Trials(n, failures=f) for n, f in vehicle["PARTS"].values()]
        folded = [br.classical.equivalent(parts, method=method) for method in ("bayes", "lindstrom-madden")]
        assert [own.successes / own.trials for own in folded] == approx([0.52, 0.64], abs=0.005)


class TestTube:
    """A published study of fuzzy priors for a travelling-wave tube. Rates are per million hours."""

    def test_the_handbook_prior(self, tube):
        assert (tube["CENTRE"] * 1e6, tube["WIDTH"] * 1e6) == approx((0.8063, 0.1694), abs=2e-4)

    @pytest.mark.filterwarnings("ignore::bnrel.BnrelWarning")
    @pytest.mark.parametrize(
        ("first", "second", "narrow", "wide"),
        [
            (0, 1, (0.565, 1.109), (0.402, 1.7937)),
            (2, 7, (0.475, 1.0156), (0.14475, 1.168)),
            (8, 9, (0.328, 0.85625), (0.0498, 0.58789)),
        ],
    )
    def test_the_published_intervals(self, tube, first, second, narrow, wide):
        time = (tube["HOURS"][first] + tube["HOURS"][second]) / 1e6
        rate = np.linspace(0, 6, 200001)
        for width, published in ((0.1694, narrow), (0.5, wide)):
            net = br.Network()
            net.device("x", br.Exponential(rate=br.FuzzyNormal(0.8063, width=width)))
            net.observe("x", br.Exposure(time, failures=2, fiducial=True))
            found = br.infer(net).failure_rate("x").interval(0.9)
            assert found == approx(published, abs=0.0025)
            density = stats.norm(0.8063, width).pdf(rate) * rate * np.exp(-rate * time)
            assert found == approx(quantile(rate, density, [0.05, 0.95]), abs=1e-6)

    def test_the_published_positions_of_the_centre(self, tube):
        for z, published in enumerate([0.3643, 0.2082, 0.4864, 0.9298, 0.8970], start=1):
            test = br.Exposure(np.minimum(tube["HOURS"], tube["HOURS"][z - 1]).sum(), failures=z, stopped="failure")
            check = br.classical.compatibility(tube["CENTRE"], test)
            assert check.compatible
            assert check.position == approx(published, abs=5e-4)


class TestDetection:
    """Zhang Xishan, Huang Kaoli, Yan Pengcheng, Lian Guangyao and Wang Shaoguang."""

    def test_the_published_weights_and_the_bound_that_follows_from_them(self):
        sources = {"subsystems": (53.36, 3.92, 0.6, 0.9578), "simulation": (49.86, 4.97, 0.4, 0.8723)}
        net = br.Network()
        net.device("x")
        for name, (a, b, importance, credibility) in sources.items():
            net.source(name, br.Beta(a, b))
            net.link(name, "x", br.Weighted(importance, credibility=credibility))
        net.observe("x", br.Trials(28, failures=1))
        post = br.infer(net)
        assert [source.prior_weight for source in post.sources("x")] == approx([0.6222, 0.3778], abs=5e-5)
        r = np.linspace(0, 1, 200001)
        density = sum(i * c * stats.beta(a, b).pdf(r) for a, b, i, c in sources.values()) * r**27 * (1 - r)
        # The paper prints 0.9328, an erratum.
        assert post.reliability("x").lower(0.9) == approx(quantile(r, density, 0.1), abs=1e-7)

    def test_the_classical_bound(self):
        assert br.classical.lower_bound(br.Trials(28, failures=1), 0.9) == approx(0.8681, abs=5e-5)

    def test_every_step_from_the_inputs(self):
        case = graph("detection")
        parts = [stats.beta(a + n - f, b + f) for a, b, n, f in case["SUBSYSTEMS"]]
        mean, square = (math.prod(part.moment(order) for part in parts) for order in (1, 2))
        assert (case["from_subsystems"].mean(), case["from_subsystems"].var()) == approx((mean, square - mean**2))

        n, f, weights = np.array(case["BATCHES"]).T
        mean = np.average(1 - f / n, weights=weights)
        variance = ((1 - f / n - mean) ** 2).sum() / 4
        assert (case["from_simulation"].mean(), case["from_simulation"].var()) == approx((mean, variance))

        r = np.linspace(0, 1, 200001)
        data = stats.beta(28, 2).pdf(r)
        priors = [stats.beta(case[name].a, case[name].b).pdf(r) for name in ("from_subsystems", "from_simulation")]
        mixed = sum(w * np.minimum(prior, data).mean() * prior for w, prior in zip((0.6, 0.4), priors, strict=True))
        with pytest.warns(br.BnrelWarning, match="twice"):
            found = br.infer(case["net"]).reliability("detection").lower(0.9)
        assert found == approx(quantile(r, mixed * data, 0.1), abs=1e-6)


class TestLaunchVehicle:
    """Song Zhengyu, Fang Zhigeng, He Wule and others (2021)."""

    def test_the_engine(self):
        assert br.infer(graph("engine")["net"]).reliability("engine").lower(0.7) == approx(0.996279, abs=5e-7)

    def test_the_power_device(self):
        found = br.infer(graph("power_device")["net"]).reliability("power device").lower(0.9)
        assert found == approx(0.8374, abs=5e-5)

    def test_the_wearing_device_from_a_reliability(self):
        net = graph("wearing_device")["net"]
        prior = net.graph.nodes["wearing device"]["model"].rate
        mean, square = ((prior.rate / (prior.rate + k)) ** prior.shape for k in (1, 2))
        assert (mean, math.sqrt(square - mean**2)) == approx((0.99, 0.02))
        rate = stats.gamma(prior.shape, scale=1 / (prior.rate + 223**2.4)).ppf(0.7)
        assert br.infer(net).unreliability("wearing device").upper(0.7) == approx(-math.expm1(-rate), rel=1e-9)

    @pytest.mark.parametrize("tested", [0.1, 223])
    def test_the_papers_vague_prior_ignores_the_test_and_is_flagged(self, tested):
        net = br.Network()
        net.device("x", br.Weibull(shape=2.4, rate=br.Gamma(shape=1e-7, rate=1.1e-5)))
        net.observe("x", br.Lifetimes(survivors=[tested]))
        with pytest.warns(br.BnrelWarning, match="looks vague"):
            assert br.infer(net).unreliability("x", time=1).upper(0.7) < 1e-100


def test_the_ten_pumps_against_a_grid_over_their_population():
    """George, Makov and Smith (1993)."""
    pumps = graph("pumps")
    a, b = np.exp(np.linspace(-5, 3, 300))[:, None], np.exp(np.linspace(-12, 4, 500))
    log_weight = np.log(a) - a + 0.1 * np.log(b) - b
    records = list(zip(pumps["PUMPS"], pumps["TIMES"], pumps["FAILURES"], strict=True))
    for _, t, z in records:
        log_weight += a * np.log(b) - (a + z) * np.log(b + t) + special.gammaln(a + z) - special.gammaln(a)
    weight = special.softmax(log_weight)

    post = br.infer(pumps["net"])
    for name, t, z in records:
        assert post.failure_rate(name).mean() == approx((weight * (a + z) / (b + t)).sum(), rel=1e-5)
    assert post.reliability("new pump").mean() == approx((weight * (b / (b + 0.1)) ** a).sum(), rel=1e-5)


def test_the_radar_against_the_moments_of_its_rates():
    """Traced failures and all the hours update each Gamma. The untraced failure then weighs by the total rate."""
    rates = [stats.gamma(shape, scale=1 / (hours + 12_000)) for shape, hours in ((4, 3000), (2, 8000), (2, 25_000))]
    mean, variance = sum(rate.mean() for rate in rates), sum(rate.var() for rate in rates)
    found = br.infer(graph("radar")["net"]).failure_rate("radar")
    assert found.mean() == approx(mean + variance / mean, rel=1e-6, abs=4 * found.error())
