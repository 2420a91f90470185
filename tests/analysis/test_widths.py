"""Sweeping the width of a stated prior, against the same network written with the other prior."""

import pytest
from analysis.networks import QUIET, single
from pytest import approx
from scipy import stats

import bnrel as br

pytestmark = QUIET


@pytest.mark.parametrize(
    ("prior", "declared", "width", "wider"),
    [
        (br.Beta(8, 2), (0.16 / 11) ** 0.5, (0.16 / 6) ** 0.5, br.Beta(4, 1)),
        (stats.beta(8, 2), (0.16 / 11) ** 0.5, (0.16 / 6) ** 0.5, br.Beta(4, 1)),
        (br.LogitNormal(3, sd=1), 1, 2, br.LogitNormal(3, sd=2)),
        (br.Uniform(0.85, 0.95), 0.1, 0.16, br.Uniform(0.82, 0.98)),
        (br.FuzzyTriangle(0.7, 0.9, 0.95), 0.25, 0.75, br.FuzzyTriangle(0.3, 0.9, 1.05)),
        (br.FuzzyTrapezoid(0.6, 0.7, 0.9, 0.95), 0.35, 0.7, br.FuzzyTrapezoid(0.4, 0.6, 1, 1.1)),
        (br.Gamma(shape=4, rate=400), 0.005, 0.01, br.Gamma(shape=1, rate=100)),
        (br.LogNormal(median=0.01, sigma=1), 1, 2, br.LogNormal(median=0.01, sigma=2)),
        (br.FuzzyNormal(0.01, width=0.002), 0.002, 0.02, br.FuzzyNormal(0.01, width=0.02)),
    ],
)
def test_each_kind_of_prior(prior, declared, width, wider):
    def network(own):
        return single(br.Exponential(rate=own) if own.mean() < 0.1 else own, br.Trials(20, failures=1), time=1)

    (sweep,) = br.sensitivity(network(prior), "x", {"prior width of x": (declared, width)}, points=2)
    assert sweep.declared == approx(declared)
    assert sweep.points[-1].lower == approx(br.infer(network(wider)).reliability("x").lower(0.9), abs=1e-7)
    (unasked,) = br.sensitivity(network(prior), "x", "prior width of x", points=2)
    assert unasked.points[0].value == approx(declared / 2) and all(point.lower for point in unasked.points)


def test_a_shape_and_a_family():
    def network(sigma, spread):
        net = single(br.Weibull(shape=br.LogNormal(median=2, sigma=sigma)), br.Lifetimes(failures=[8, 12, 15]), time=2)
        net.device("a"), net.device("b")
        net.family("all", ["a", "b"], centre=br.LogitNormal(3, sd=spread), spread=0.5)
        return net

    for name, varied, other in (("x", "shape of x", network(0.6, 1)), ("a", "all", network(0.3, 0.6))):
        (sweep,) = br.sensitivity(network(0.3, 1), name, {f"prior width of {varied}": [0.6]})
        assert sweep.points[0].lower == approx(br.infer(other).reliability(name).lower(0.9))


@pytest.mark.parametrize(("width", "words"), [(0, "above 0"), (0.5, "smaller spread")])
def test_a_width_that_no_prior_has(width, words):
    with pytest.raises(br.ModelError, match=words):
        br.sensitivity(single(br.Beta(8, 2)), "x", {"prior width of x": (width, 0.1)})


def test_the_quality_of_lifetimes():
    net = single(br.Exponential(), br.Lifetimes(failures=[100, 300]), time=1)
    (sweep,) = br.sensitivity(net, "x", {"quality of x in use": [0.5]})
    assert sweep.points[0].lower == approx(stats.expon.sf(stats.gamma.ppf(0.9, 1.5) / 200))
