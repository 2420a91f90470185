"""The analyses at measured conditions, with effects, growth and used units, against closed forms."""

import math

import numpy as np
import pytest
from analysis.networks import QUIET, oven, single
from pytest import approx
from scipy import optimize, special, stats

import bnrel as br

pytestmark = QUIET
HOT = {"volts": 20}
RUNS = (10, br.Exposure(1000, failures=1, stopped="time")), (20, br.Exposure(500, failures=2, stopped="time"))


def bound(failures, hours, time=100):
    return math.exp(-time * stats.gamma.ppf(0.9, failures) / hours)


def words(result):
    return " ".join(str(result).split())


def test_a_classical_method_does_not_pool_conditions():
    net = oven(None, 3, *RUNS)
    cool, hot = (br.compare(net, "x", confidence=0.9, conditions=at) for at in (None, HOT))
    assert [method.lower[0] for method in cool] == approx([bound(3.5, 5000), bound(2, 1000)])
    assert [method.lower[0] for method in hot] == approx([bound(3.5, 625), bound(3, 500)])
    assert "other conditions: 'use at volts = 20'" in cool.notes[0] and "other conditions: 'use'" in hot.notes[0]
    assert (hot.subject.profile, hot.subject.conditions) == ("use", HOT)
    assert "no tests" in br.compare(net, "x", conditions={"volts": 15}).skipped["chi-square"]


def test_each_level_and_the_coefficient_are_left_out():
    found = {(row.kind, row.left_out): row for row in br.influence(oven(None, 3, *RUNS), "x")}
    assert found.pop(("tests", "x")).lower is None
    assert found.pop(("conditions", "use at volts = 20")).lower == approx(bound(1.5, 1000))
    assert found.pop(("conditions", "use at its own conditions")).lower == approx(bound(2.5, 4000))
    # Under a flat prior on the exponent, the second level says nothing of the first.
    assert found.pop(("effect", "stress")).lower == approx(bound(1.5, 1000), abs=1e-4)
    assert not found


def test_a_coefficient_is_swept():
    (sweep,) = br.sensitivity(oven(None, 3, *RUNS), "x", reliability=0.9)
    assert (sweep.input, sweep.declared) == ("exponent of stress", 3)
    assert [p.lower for p in sweep.points] == approx([bound(3.5, 1000 + 500 * 2**p.value) for p in sweep.points])
    assert sweep.limits[0].value == approx(math.log2(100 * stats.gamma.ppf(0.9, 3.5) / -math.log(0.9) / 500 - 2), 1e-5)
    (flat,) = br.sensitivity(oven(None, None, *RUNS), "x", points=2)
    ends = np.log2(2 * stats.betaprime(2, 1.5).ppf([0.05, 0.95]))
    assert flat.declared is None and [p.value for p in flat.points] == approx(ends, abs=0.01)
    assert not br.sensitivity(oven(None, 3, RUNS[0]), "x")


def test_hours_in_the_oven():
    plan = br.plan(oven(None, 3, *RUNS), "x", reliability=0.95, test_conditions=HOT)
    hours = (100 * stats.gamma.ppf(0.9, 3.5) / -math.log(0.95) - 5000) / 8
    assert (plan.exposure, plan.test.conditions) == (approx(hours), HOT)
    assert plan.chance_of_passing == approx((625 / (625 + hours)) ** 3.5, rel=1e-5)
    assert plan.classical_more == approx(100 * stats.gamma.ppf(0.9, 2) / -math.log(0.95) - 1000)
    assert f"a running time of {hours + 0.05:.1f} h" in words(plan) and "being exactly 3" in words(plan)


@pytest.mark.parametrize("method", ["auto", "emcee"])
def test_how_long_so_many_units_must_run(method):
    net = oven(br.Weibull(shape=2, rate=br.Gamma(shape=2, rate=1e5)))
    plan = br.plan(br.infer(net, method=method), "x", reliability=0.9, test_conditions=HOT, units=6)
    wear = 1e4 * stats.gamma.ppf(0.9, 2) / -math.log(0.9)
    assert abs(plan.length - ((wear - 1e5) / 6) ** 0.5 / 8) < 1e-4 + 4 * plan.errors["amount"] < 1
    assert plan.chance_of_passing == approx((1e5 / wear) ** 2, abs=1e-5 if method == "auto" else 0.005)
    assert (plan.trials, plan.exposure) == (None, None) and "h on 6 units of 'x'" in words(plan)


def test_a_length_with_failures_allowed_and_an_uncertain_law():
    net = oven(br.Weibull(shape=2, rate=br.Gamma(shape=2, rate=1e5)), br.Normal(3, sd=0.3))
    plan = br.plan(net, "x", reliability=0.9, test_conditions=HOT, units=10, failures=1)
    exponent, weights = np.polynomial.hermite_e.hermegauss(40)

    def confidence(length):
        one = (length * 2 ** (3 + 0.3 * exponent)) ** 2
        rates = 1e5 + np.array([9, 10])[:, None] * one
        mass = weights * np.array([[1], [-1]]) / rates**2
        return (mass * special.gammainc(2, rates * -math.log(0.9) / 1e4)).sum() / mass.sum()

    expected = optimize.brentq(lambda length: confidence(length) - 0.9, 1, 500)
    assert abs(plan.length - expected) < 1e-3 + 4 * plan.errors["amount"] < 1
    assert plan.limited_by == ("the uncertain exponent of 'stress'",)


def test_a_requirement_brings_its_conditions_and_age():
    net = oven(br.Weibull(shape=2), 1, (10, br.Lifetimes(survivors={1000: 10})))
    net.require("x", 0.99, conditions=HOT, age=200)
    mission = 4 * (300**2 - 200**2)
    found = br.influence(net, "x")
    assert found.subject.bound.lower == approx(bound(0.5, 1e7, mission))
    assert (found.subject.required, found.subject.age, found.subject.conditions) == (0.99, 200, HOT)
    assert br.influence(net, "x", age=0).subject.required is None
    plan = br.plan(net, "x")
    assert plan.test.time == 300 and "new units" in words(plan)
    assert plan.trials == math.ceil((mission * stats.gamma.ppf(0.9, 0.5) / -math.log(0.99) - 1e7) / 600**2)
    assert plan.classical_trials == math.ceil(math.log(0.1) / math.log(0.99) * (1 - 4 / 9))


def test_classical_bounds_on_a_used_unit_seen_late():
    lives = br.Lifetimes(failures=[52, 41], survivors=[60], entered=[40, 45, 30])
    found = br.compare(single(br.Weibull(shape=2), lives, time=2), "x", confidence=0.9, age=50)
    wear, mission = 52**2 + 41**2 + 60**2 - 40**2 - 45**2 - 30**2, 52**2 - 50**2
    methods = {method.name: method for method in found}
    assert methods["Weibayes"].lower == approx((bound(3, wear, mission),))
    assert methods["maximum likelihood"].estimate == approx(math.exp(-2 * mission / wear))
    assert "new units" in found.skipped["exact binomial"] and "entered" in found.skipped["rank regression"]


def test_a_factor_stretches_the_ages_at_entry_too():
    net = single(br.Exponential(), time=1)
    net.profile("rig", shift=br.Shift.harsher(2))
    net.observe("x", br.Lifetimes(failures=[50], survivors=[70], entered=[20, 20]), profile="rig")
    found = {method.name: method.lower for method in br.compare(net, "x", confidence=0.9, factors={"rig": 2})}
    assert found["chi-square"] == approx((bound(2, 160, 1),))


def test_ranges_and_a_normal_life_in_a_comparison():
    ranged = br.compare(single(br.PassFail(), br.Trials(30, failures=(1, 3))), "x", confidence=0.9)[-1]
    assert ranged.lower == approx((stats.beta.ppf(0.1, 27, 4),)) and "worst end" in ranged.warnings[0]
    net = single(br.NormalLife(), br.Lifetimes(failures=[402, 395, 411, 388, 407]), time=380)
    found = {method.name: method.lower for method in br.compare(net, "x", confidence=0.9)}
    assert found["tolerance bound"] == approx(found["Bayesian network"], abs=1e-5)


def test_growth():
    net = br.Network("Programme")
    net.device("first", br.LogitNormal(2, sd=0.4))
    net.device("second"), net.device("third")
    net.growth("programme", ["first", "second", "third"], step=br.Shift(br.Normal(0.5, sd=0.2), sd=0.3))

    def low(mean, doubt, sd):
        return approx(special.expit(stats.norm.ppf(0.1, 2 + 2 * mean, (0.16 + 4 * doubt**2 + 2 * sd**2) ** 0.5)), 1e-5)

    assert {row.kind: row.lower for row in br.influence(net, "third")}["growth"] == low(0, 0, 0.3)
    names = ["step mean of programme", "step sd of programme", "prior width of step mean of programme"]
    found = [br.sensitivity(net, "third", {name: [1]}).worst.lower for name in names]
    assert found == [low(1, 0, 0.3), low(0.5, 0.2, 1), low(0.5, 1, 0.3)]
    with pytest.raises(br.ModelError, match="cannot move at once"):
        br.sensitivity(net, "third", dict.fromkeys(names, (0.5, 1)))


def test_the_shared_doubt_about_a_profile():
    net = single(br.LogitNormal(4, sd=0.3), time=1)
    net.profile("flight", shift=br.Shift.harsher(2, sd=0.4, shared_sd=0.5))

    def low(mean, shared):
        return approx(special.expit(stats.norm.ppf(0.1, 4 + mean, math.hypot(0.5, shared))), 1e-5)

    rows = {row.kind: row.lower for row in br.influence(net, "x", profile="flight")}
    assert rows["shared doubt"] == low(-math.log(2), 0)
    sweep = {own.input: own for own in br.sensitivity(net, "x", profile="flight", points=2)}["shared sd of flight"]
    assert [p.lower for p in sweep.points] == [low(-math.log(2), shared) for shared in (0, 0.5, 1)]
    both = br.sensitivity(net, "x", {"shift mean of flight": [-1], "shared sd of flight": [2]}, profile="flight")
    assert both.worst.lower == low(-1, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"units": 3, "test_time": 5}, "not both"),
        ({"units": 0}, "above 0"),
        ({"units": 2.5}, "whole"),
        ({"units": 2, "failures": 2}, "more units"),
        ({"test_conditions": {"volt": 3}}, "Did you mean 'volts'"),
        ({"conditions": {"volts": -1}}, "above 0"),
        ({"mean_life": 500}, "Leave out reliability="),
        ({"age": -1}, "0 or more"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(br.ModelError, match=message):
        br.plan(oven(None, 3, *RUNS), "x", reliability=0.99, **arguments)


def test_a_part_that_the_conditions_do_not_touch_counts_once():
    net = oven(None, 3, (20, br.Trials(30, failures=1)))
    net.device("y")
    net.observe("y", br.Trials(20, failures=1))
    net.system("s", br.series("x", "y"))
    expected = br.classical.series_bound([br.Trials(30, failures=1), br.Trials(20, failures=1)], 0.9)
    for factors in (None, {"use": 2}):
        found = {own.name: own.lower for own in br.compare(net, "s", confidence=0.9, conditions=HOT, factors=factors)}
        assert found["series: lindstrom-madden"] == approx((expected,))


def test_a_length_whose_bound_rises_and_then_falls():
    def network(*more):
        return single(br.LognormalLife(), br.Lifetimes(failures=[310, 520, 640], survivors={1000: 5}), *more, time=100)

    def after(length):
        return br.infer(network(br.Trials(5, failures=0, time=length))).reliability("x").lower(0.9)

    best = max(map(after, (250, 350, 500, 700)))
    beyond = br.plan(network(), "x", reliability=0.99, units=5)
    assert best - 1e-4 < beyond.ceiling.lower < best + 2e-3 and "No length of test on 5 units" in words(beyond)
    within = br.plan(network(), "x", reliability=best - 1e-4, units=5)
    assert after(0.99 * within.length) < best - 1e-4 <= after(within.length)
