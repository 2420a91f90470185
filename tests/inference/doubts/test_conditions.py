"""Whether a law holds: its reach, its sign, and each level against the others. All data are invented."""

import numpy as np
import pytest
from engines.cases import one, trials
from pytest import approx
from scipy import special, stats

import bnrel as br
from bnrel.inference.doubts.conditions import shape_checks, span_of


def stressed(model, data, law=None, use=10):
    net = br.Network("Stressed")
    net.profile("use", time=100, conditions={"volts": use})
    net.device("x", model)
    net.effect("stress", ["x"], law or br.PowerLaw("volts"))
    for volts, evidence in data.items():
        net.observe("x", evidence, conditions={"volts": volts})
    net.system("s", br.series("x"))
    return net


def rates(failures, **how):
    data = {volts: br.Exposure(1000, failures=count) for volts, count in failures.items()}
    return stressed(br.Exponential(), data, **how)


def kinds(net, name="s"):
    return {doubt.kind for doubt in br.infer(net, precision=0.05).doubts(name)}


def test_a_straight_line_nearby_raises_nothing():
    assert not kinds(rates({20: 5, 40: 20, 80: 80}))


def test_far_extrapolation():
    net = rates({60: 45, 70: 61, 80: 80})
    assert span_of(net._layout, "stress").widths(10) == approx(np.log(6) / np.log(8 / 6))
    assert kinds(net) == {"extrapolation", "no data"}
    stated = br.Exponential(rate=br.LogNormal(median=1e-3, error_factor=30))
    assert kinds(stressed(stated, {60: br.Exposure(1000, failures=45), 80: br.Exposure(1000, failures=80)})) == {
        "extrapolation"
    }
    assert not kinds(rates({60: 45, 70: 61, 80: 80}, law=br.PowerLaw("volts", exponent=2)))


def test_more_stress_that_is_kinder():
    assert kinds(rates({20: 30, 40: 15, 80: 8})) == {"stress helps"}
    assert not kinds(rates({20: 30, 40: 20, 60: 13}, law=br.Linear("volts")))


def test_a_bent_line():
    found = br.infer(rates({20: 10, 30: 12, 40: 14, 80: 300})).conflicts()
    top = next(own for own in found if "use at volts = 80" in own.message)
    assert top.worse and top.p_value < 1e-3 and "law may not hold" in top.message


def lives(shape, scale, n=12):
    return br.Lifetimes(failures=stats.weibull_min(shape, scale=scale).ppf((np.arange(n) + 0.5) / n))


def test_a_shape_that_changes_with_stress():
    model = br.Weibull(shape=br.LogNormal(median=2, sigma=1))
    changing = br.infer(stressed(model, {20: lives(4, 1000), 40: lives(4, 250), 80: lives(0.9, 62)})).conflicts()
    assert any("volts = 80' are more scattered" in own.message and "one shape" in own.message for own in changing)
    assert not br.infer(stressed(model, {20: lives(2, 1000), 40: lives(2, 250), 80: lives(2, 62)})).conflicts()


def test_the_check_of_sigmas_is_near_the_f_test():
    scores = special.ndtri((np.arange(8) + 0.5) / 8)
    data = {20: br.Lifetimes(failures=np.exp(7 + 0.4 * scores)), 40: br.Lifetimes(failures=np.exp(5 + scores))}
    planner = br.infer(stressed(br.LognormalLife(), data))._planner
    found = [check.p_value for _, check in shape_checks(planner, planner.group("x"))]
    assert found == approx([2 * stats.f(7, 7).sf(1 / 0.4**2)] * 2, rel=0.15)


@pytest.mark.parametrize("bend", [0, 1.5])
def test_many_levels_are_checked_in_bands(bend):
    volts = np.linspace(1, 9, 60)
    chances = special.expit(-2.5 + 0.1 * volts + bend * ((volts - 5) / 4) ** 2)
    counts = np.diff(np.round(np.cumsum([0, *(20 * chances)])))
    data = {level: trials(20, int(count)) for level, count in zip(volts, counts, strict=True)}
    found = br.infer(stressed(None, data, br.Linear("volts"))).conflicts()
    assert found.checks == 4 and bool(found) == bool(bend)
    assert not bend or any(own.worse and "use at volts = 1 to" in own.message for own in found)


@pytest.mark.parametrize(("median", "doubted"), [(0.1, True), (1e-3, False)])
def test_a_prior_that_is_cut_off_at_one(median, doubted):
    found = br.infer(one(br.PassFail(unreliability=br.LogNormal(median=median, error_factor=10)))).doubts()
    assert [(own.kind, own.message[:2]) for own in found] == [("cut prior", "5%")] * doubted
