"""What variants share or reweight gives the answers of networks that are solved from nothing."""

import math

import numpy as np
import pytest
from analysis.networks import QUIET, single, two_rates
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import special, stats

import bnrel as br
from bnrel.inference.planner import choice

pytestmark = QUIET


def bench():
    """Tests of the whole in two profiles, which only sampling can solve."""
    net = br.Network("Bench")
    net.profile("use")
    net.profile("bench", shift=br.Shift(1, sd=0.4))
    net.device("a", br.LogitNormal(3, sd=0.8))
    net.device("b", br.LogitNormal(2.5, sd=0.6))
    net.system("s", br.series("a", "b"))
    net.observe("a", br.Trials(12, failures=0), profile="bench")
    net.observe("s", br.Trials(10, failures=1), profile="bench")
    net.observe("s", br.Trials(4, failures=0))
    return net


def below(bound, mean=1, sd=0.4, width=0.6, quality=1):
    """The chance that the reliability of that system is below `bound`, by brute force."""
    z = stats.norm.ppf(stats.qmc.Sobol(4, seed=0).random_base2(17)).T
    x = np.array([3 + 0.8 * z[0], 2.5 + width * z[1]])
    used, there = special.expit(x).prod(axis=0), special.expit(x + mean + sd * z[2:])
    tested = there.prod(axis=0)
    return np.average(used < bound, weights=there[0] ** (12 * quality) * tested**9 * (1 - tested) * used**4)


@pytest.mark.parametrize(
    ("name", "argument", "values"),
    [
        ("shift mean of bench", "mean", [-2, 0, 2]),
        ("shift sd of bench", "sd", [0, 0.2, 1]),
        ("prior width of b", "width", [1.2]),
        ("quality of a in bench", "quality", [0]),
    ],
)
def test_a_sweep_of_a_sampled_system(name, argument, values):
    steps = []
    (sweep,) = br.sensitivity(br.infer(bench(), progress=steps.append), "s", {name: values})
    for point in sweep.points:
        assert below(point.lower - 4 * point.error, **{argument: point.value}) < 0.1
        assert below(point.lower + 4 * point.error, **{argument: point.value}) > 0.1
        assert point.error < 1e-3
    assert any("weighting" in step for step in steps) and any("sweeping: 1 of" in step for step in steps)


def test_a_variant_solves_only_what_it_changes(monkeypatch):
    def network(sd):
        net = single(br.LogitNormal(3, sd=sd), br.Trials(9, failures=0))
        net.device("y", br.LogitNormal(3, sd=1))
        net.observe("y", br.Trials(9, failures=1))
        net.system("s", br.series("x", "y"))
        return net

    expected, post, solved, solve = (
        br.infer(network(2)).reliability("s").lower(0.9),
        br.infer(network(1)),
        [],
        choice.solve,
    )
    post.doubts("s"), post.reliability("s")
    monkeypatch.setattr(
        choice, "solve", lambda planner, keys, *more: solved.append(keys) or solve(planner, keys, *more)
    )
    assert br.sensitivity(post, "s", {"prior width of x": [2]}).worst.lower == approx(expected, abs=1e-12)
    assert solved == [("x",)]


@settings(max_examples=8)
@given(st.sampled_from([0.93, 0.95, 0.97]), st.sampled_from([0.7, 0.9, 0.99]), st.integers(0, 2))
def test_a_plan_that_updates_the_system_itself(required, confidence, failures):
    plan = br.plan(two_rates(), "s", reliability=required, confidence=confidence, failures=failures)

    def short(n, rate):
        # (1 − R)ᶠ is a signed sum of powers of R, each of which is conjugate.
        hours = 100 + n - failures + np.arange(failures + 1)
        mass = special.comb(failures, np.arange(failures + 1)) * (-1) ** np.arange(failures + 1) / hours**5.0
        return mass @ special.gammaincc(5, hours * rate) / mass.sum()

    for point in plan.curve[1:]:
        low, high = (short(point.value, -math.log(point.lower + side * (point.error + 1e-9))) for side in (-3, 3))
        assert low <= 1 - confidence <= high and point.error < 1e-4
    if plan.trials:
        assert short(plan.trials, -math.log(required)) <= 1 - confidence + 1e-4
        assert short(plan.trials - 1, -math.log(required)) > 1 - confidence - 1e-4
