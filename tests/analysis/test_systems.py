"""The analyses of mean lives, and of systems with hours, causes, edges and common causes, against closed forms."""

import math
import sys

import pytest
from analysis.networks import QUIET, discounted, pair, single, two_rates
from pytest import approx
from scipy import stats

import bnrel as br

pytestmark = QUIET


def near(bound, value):
    return abs(bound.lower - value) <= 4 * bound.error + 1e-5 * value and bound.error < 0.01 * value


def life(failures, hours):
    return hours / stats.gamma.ppf(0.9, failures)


def test_the_mean_life_of_a_device():
    net = single(br.Exponential(rate=br.Gamma(shape=2, rate=200)), br.Exposure(100, failures=1, stopped="time"))
    net.require("x", mean_life=100)
    assert [m.lower[0] for m in br.compare(net, "x", confidence=0.9)] == approx(
        [life(3, 300), life(1.5, 100), life(2, 100)]
    )
    rows = br.influence(net, "x")
    assert (rows.subject.quantity, rows.subject.bound.unreliability) == ("mean life", None)
    assert [row.change for row in rows] == approx([own - life(3, 300) for own in (life(1.5, 100), life(2, 200))])
    (sweep,) = br.sensitivity(net, "x", "quality of x", mean_life=55)
    assert life(2 + sweep.limits[0].value, 200 + 100 * sweep.limits[0].value) == approx(55)
    plan = br.plan(net, "x", failures=1)
    assert plan.exposure == approx(100 * stats.gamma.ppf(0.9, 4) - 300)
    assert plan.classical_exposure == approx(100 * stats.gamma.ppf(0.9, 2))
    assert plan.classical_more == approx(100 * stats.gamma.ppf(0.9, 3) - 100)
    assert plan.classical_consumer_risk == approx(stats.poisson.cdf(1, plan.exposure / 100))
    passed = stats.nbinom.pmf([0, 1], 3, 300 / (300 + plan.exposure))
    short = stats.gamma.sf((300 + plan.exposure) / 100, [3, 4])
    assert plan.consumer_risk == approx(passed @ short / passed.sum(), rel=1e-4)
    assert plan.producer_risk == approx((stats.gamma.cdf(3, 3) - passed @ (1 - short)) / (1 - passed.sum()), rel=1e-4)
    assert "mean life of 'x' is 56.36" in str(plan) and "then be 100" in " ".join(str(plan).split())


def test_the_mean_life_of_a_part_that_wears():
    net, scale = single(br.Weibull(shape=2), br.Lifetimes(survivors={50: 4})), 100 / math.gamma(1.5)
    found = {method.name: method.lower for method in br.compare(net, "x", mean_life=100, confidence=0.9)}
    assert found["Weibayes"] == approx((life(1, 1e4) ** 0.5 * math.gamma(1.5),))
    plan = br.plan(net, "x", mean_life=100, test_time=20)
    assert plan.trials == math.ceil((scale**2 * stats.gamma.ppf(0.9, 0.5) - 1e4) / 400)
    assert plan.classical_trials == math.ceil(math.log(10) * scale**2 / 400)
    with pytest.raises(br.ModelError, match="test_time=, or give units="):
        br.plan(net, "x", mean_life=100)
    other = br.plan(single(br.LognormalLife(sigma=1), br.Lifetimes(failures=[50])), "x", mean_life=40, units=3)
    assert other.classical_trials is None and "no classical demonstration" in str(other)


@pytest.mark.parametrize("method", ["auto", "emcee"])
def test_hours_on_a_system(method):
    post = br.infer(two_rates(br.Exposure(50, failures=2, stopped="time")), method=method)
    plan = br.plan(post, "s", mean_life=20)
    assert abs(plan.exposure - (20 * stats.gamma.ppf(0.9, 7) - 150)) < 1e-3 + 4 * plan.errors["amount"] < 5
    assert plan.chance_of_passing == approx((150 / (150 + plan.exposure)) ** 7, abs=0.005)
    assert plan.classical_more == approx(20 * stats.gamma.ppf(0.9, 3) - 50)
    found = {own.name: own.lower for own in br.compare(post, "s", mean_life=20, confidence=0.9)}
    assert found["chi-square"] == approx((life(3, 50),)) and len(found) == 3


def test_causes():
    net = two_rates()
    net.observe("s", br.Exposure(50, failures=2), cause="a")
    rows = {row.kind: row for row in br.influence(net, "a", mean_life=10) if row.kind != "prior"}
    assert near(rows["tests"], life(2, 100))
    # Untraced, 0, 1 or 2 of the failures are those of "a", with beta-binomial chances.
    below = stats.betabinom.pmf([0, 1, 2], 2, 2, 3) @ stats.gamma.sf(150 / rows["causes"].lower, [2, 3, 4])
    assert below == approx(0.1, abs=0.005)
    for name in "as":
        assert "were traced to 'a'" in br.compare(net, name, confidence=0.9).notes[-1]
    assert not any("traced" in note for note in br.compare(net, "b", confidence=0.9).notes)


def test_edges_into_and_out_of_a_system():
    net = single(br.Beta(9, 1))
    net.device("y", br.Beta(10, 1))
    net.system("s", br.series("x", "y"))  # Beta(9, 2)
    net.source("history", br.Beta(40.5, 0.5))
    net.link("history", "s", br.Discount(0.5))
    net.device("next")
    net.link("s", "next", br.Inherit(1))
    for name in ("s", "next"):
        rows = {row.left_out: row for row in br.influence(net, name)}
        assert rows["history"].lower == approx(stats.beta.ppf(0.1, 9, 2), abs=5e-3)
        (sweep,) = br.sensitivity(net, name, {"factor of history -> s": [1]})
        assert sweep.points[0].lower == approx(stats.beta.ppf(0.1, 49, 2), abs=2e-3)
    assert rows["link from s"].lower == approx(stats.beta.ppf(0.1, 0.5, 0.5))
    assert "nothing of 'history', 's'" in br.compare(net, "next", confidence=0.9).notes[0]
    plan = br.plan(net, "next", reliability=0.9, test="s")
    assert abs(plan.trials - 8) <= 1 and "one-way link" in plan.limited_by[-1]


def lost(beta):
    return 1 - (1 - 0.1 * beta) * (1 - (0.1 * (1 - beta)) ** 2)


def test_an_uncertain_beta():
    net, beta = pair(br.Beta(2, 18)), stats.beta(2, 18)
    row, risk = br.importance(net, "s")["common cause of x"], beta.expect(lost)
    slope = beta.expect(lambda b: b * (lost(b + 1e-6) - lost(b)) * 1e6)
    assert (row.kind, row.units, row.variance_share) == ("common cause", 2, approx(1, abs=1e-3))
    assert (row.criticality, row.achievement_worth, row.reduction_worth) == approx(
        (slope / risk, 0.1 / risk, risk / 0.01), rel=0.01
    )
    (sweep,) = br.sensitivity(net, "s", points=2)
    assert [p.unreliability for p in sweep.points] == approx(lost(beta.ppf([0.05, 0.95])))
    assert not any("common cause" in own.left_out for own in br.influence(net, "s"))
    assert "uncertain" in br.compare(net, "s", confidence=0.9).skipped["fiducial"]


def test_a_known_beta_in_two_systems():
    net, units = single(br.PassFail(0.9)), br.units("x", 2, common_cause=0.1)
    net.system("left", br.series(units[0]))
    net.system("s", br.parallel("left", units[1]))
    (sweep,) = br.sensitivity(net, "s", points=2)
    assert {p.value: p.unreliability for p in sweep.points} == approx({b: lost(b) for b in (0, 0.1, 0.2)})


def test_alpha_factors():
    net = pair(br.AlphaFactors([18, 2]))  # for two units, the second alpha is a beta
    row = br.importance(net, "s")["common cause of x"]
    assert row.reduction_worth == approx(stats.beta(2, 18).expect(lost) / 0.01, rel=0.01) and row.birnbaum > 0
    for name, value, shapes in (("", 0.25, (5, 15)), ("prior width of ", stats.beta.std(1, 9), (1, 9))):
        worst = br.sensitivity(net, "s", {name + "common cause of x": [value]}).worst
        assert near(worst, 1 - lost(stats.beta.ppf(0.9, *shapes)))


def test_a_prior_on_the_unreliability():
    net = single(br.PassFail(unreliability=br.Beta(2, 8)), br.Trials(10, failures=0))
    rows = {row.kind: row.lower for row in br.influence(net, "x")}
    assert rows == approx({"tests": stats.beta.ppf(0.1, 8, 2), "prior": stats.beta.ppf(0.1, 10.5, 0.5)})
    (sweep,) = br.sensitivity(net, "x", {"prior width of x": [stats.beta.std(1, 4)]})
    assert sweep.points[0].lower == approx(stats.beta.ppf(0.1, 14, 1))
    (known,) = br.sensitivity(single(br.PassFail(unreliability=0.6)), "x", "unreliability of x")
    assert [p.unreliability for p in known.points] == approx([p.value for p in known.points])
    hard = br.plan(single(br.PassFail(unreliability=br.Uniform(0.05, 0.5))), "x", reliability=0.99)
    assert hard.limited_by == ("the hard end of the prior of 'x'",)


def test_a_graph_is_taken_and_every_result_gives_a_data_frame(monkeypatch):
    pytest.importorskip("pandas")
    graph, net = br.to_networkx(discounted()), two_rates()
    frame = br.compare(graph, "x", confidence=[0.8, 0.9]).to_pandas().set_index(["method", "confidence"])
    assert frame.loc[("exact binomial", 0.9), "lower"] == approx(0.1 ** (1 / 5))
    assert br.influence(graph, "x").to_pandas().set_index("left_out").lower["history"] == approx(0.1 ** (1 / 6))
    frame = br.sensitivity(graph, "x").to_pandas()
    assert list(frame.lower) == approx(list(0.1 ** (1 / (6 + 98 * frame.value)))) and frame.as_declared.sum() == 1
    plan = br.plan(graph, "x", reliability=0.99, costs={"x": 2})
    assert list(plan.to_pandas().lower) == approx(list(0.1 ** (1 / (55 + plan.to_pandas().amount))))
    assert plan.to_pandas("candidates").total_cost[0] == 2 * plan.trials
    assert list(br.importance(br.to_networkx(net), "s").to_pandas().name) == ["b", "a"]
    assert "p_value" in br.conflicts(graph).to_pandas() and "lower" in br.sensitivity(net, "a").to_pandas()
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(br.BnrelError, match="pip install pandas"):
        plan.to_pandas()
