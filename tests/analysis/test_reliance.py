"""Influence, sensitivity and importance against closed forms."""

import math
import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from analysis.networks import QUIET, discounted, shifted, single, two_rates
from pytest import approx
from scipy import special, stats

import bnrel as br
from bnrel.engines.sampling import convergence as checks

pytestmark = QUIET


def test_each_source_device_profile_and_prior_is_left_out():
    net = br.Network("Everything")
    net.profile("flight")
    net.profile("ground", shift=br.Shift(0, sd=0))
    net.source("expert", br.Beta(21, 2))
    net.device("old")
    net.device("x", br.Beta(1, 1))
    net.device("unrelated")
    net.link("expert", "x", br.Discount(0.5))
    net.link("old", "x", br.Discount(0.25))
    net.observe("old", br.Trials(44, failures=4))
    net.observe("x", br.Trials(7, failures=0))
    net.observe("x", br.Trials(31, failures=1), profile="ground")
    net.observe("unrelated", br.Trials(5, failures=1))
    found = br.influence(net, "x", confidence=0.8)
    shapes = {
        ("source", "expert"): (48, 3),
        ("similar device", "old"): (48, 2.5),
        ("tests", "x"): (21, 2.5),
        ("profile", "flight"): (41, 2.5),
        ("profile", "ground"): (28, 2.5),
        ("prior", "prior of x"): (57.75, 3.25),
    }
    assert {(row.kind, row.left_out): row.lower for row in found} == approx(
        {key: stats.beta.ppf(0.2, *shape) for key, shape in shapes.items()}
    )
    assert [row.change for row in found] == approx([row.lower - stats.beta.ppf(0.2, 58, 3.5) for row in found])
    assert [abs(row.change) for row in found] == sorted((abs(row.change) for row in found), reverse=True)


@pytest.mark.parametrize("trials", [10, 400])
def test_system_tests_light_and_heavy(trials):
    net = two_rates(br.Trials(trials, failures=0))
    (without,) = (row for row in br.influence(net, "s") if row.kind == "tests")
    assert abs(without.lower - math.exp(-stats.gamma.ppf(0.9, 5) / 100)) < 4 * without.error < 2e-3
    (sweep,) = br.sensitivity(net, "s", {"quality of s in use": (0.5, 1)}, points=2)
    half = sweep.points[0]
    assert abs(half.lower - math.exp(-stats.gamma.ppf(0.9, 5) / (100 + trials / 2))) < 4 * half.error < 2e-3


def test_an_answer_that_needs_its_data():
    (row,) = br.influence(single(br.Exponential(), br.Exposure(100, failures=1), time=1), "x")
    assert row.lower is None and "no proper posterior" in row.note


def test_a_factor_and_its_limit():
    (sweep,) = br.sensitivity(discounted(0.4), "x", reliability=0.9)
    assert (sweep.input, sweep.declared) == ("factor of history -> x", 0.4)
    assert {p.value: p.lower for p in sweep.points} == approx(
        {k: 0.1 ** (1 / (6 + 98 * k)) for k in (0, 0.25, 0.4, 0.5, 0.75, 1)}
    )
    (limit,) = sweep.limits
    assert limit.met_above and limit.value == approx((math.log(0.1) / math.log(0.9) - 6) / 98, abs=1e-6)


def test_a_shift_and_the_worst_corner():
    vary = {"shift mean of flight": (0, 2), "shift sd of flight": (0.1, 1)}
    found = br.sensitivity(shifted(), "x", vary, profile="flight", reliability=0.98)
    z = special.ndtri(0.9)
    assert found.worst.values == {"shift mean of flight": 0, "shift sd of flight": 1}
    assert found.worst.lower == approx(special.expit(4 - z * math.hypot(0.3, 1)))
    means, sds = (sweep.limits for sweep in found)
    assert [(own.value, own.met_above) for own in means] == [
        (approx(math.log(49) - 4 + z * math.hypot(0.3, 0.5), abs=1e-5), True)
    ]
    assert [(own.value, own.met_above) for own in sds] == [
        (approx(math.sqrt(((5 - math.log(49)) / z) ** 2 - 0.09), abs=1e-5), False)
    ]


def test_a_worst_value_inside_its_interval():
    net = single(br.Weibull(shape=1), br.Lifetimes(survivors={1: 50, 100: 1}), time=10)
    worst = br.sensitivity(net, "x", {"shape of x": (0.3, 2)}).worst
    assert worst.values["shape of x"] == approx(math.log(50) / math.log(100), abs=5e-3)
    assert worst.lower == approx(math.exp(-stats.gamma.ppf(0.9, 0.5) / (2 * math.sqrt(50))), abs=1e-5)


@pytest.mark.parametrize("pool", ["threads", "processes"])
def test_an_executor_gives_the_same_numbers(pool):
    net, vary, filters = (
        two_rates(br.Trials(10, failures=1)),
        {"quality of s in use": [0, 0.3, 0.6]},
        list(warnings.filters),
    )
    spawn = multiprocessing.get_context("spawn")
    with ThreadPoolExecutor(3) if pool == "threads" else ProcessPoolExecutor(1, spawn) as executor:
        found = br.sensitivity(net, "s", vary, executor=executor)
    assert list(found) == list(br.sensitivity(net, "s", vary))
    assert [own for own in warnings.filters if own[2] is br.BnrelWarning] == [
        own for own in filters if own[2] is br.BnrelWarning
    ]


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("factor of history", "Did you mean 'factor of history -> x'"),
        ({"factor of history -> x": (0, 2)}, "between 0 and 1"),
        ({"factor of history -> x": 0.5}, "must be a list"),
        ({"factor of history -> x": (0, math.nan)}, "finite"),
        (3, "by name"),
    ],
)
def test_bad_inputs_to_vary(vary, words):
    with pytest.raises(br.ModelError, match=words):
        br.sensitivity(discounted(), "x", vary)


def test_a_doubt_is_raised_once_and_not_for_each_variant():
    net = discounted(0.9)
    net.observe("x", br.Trials(10, failures=6))
    with pytest.warns(br.BnrelWarning) as caught:
        found = br.sensitivity(net, "x")
    assert [str(item.message) for item in caught] == [doubt.message for doubt in found.doubts]
    assert [doubt.kind for doubt in found.doubts] == ["conflict"]


def test_variants_that_do_not_converge_are_flagged(monkeypatch):
    monkeypatch.setattr(checks, "MOST_R_HAT", 0.0)
    net = two_rates()
    net.device("c", br.Beta(30, 1))
    net.system("vote", br.k_of_n(2, "a", "b", "c"))
    with pytest.warns(br.ConvergenceWarning, match="in this analysis"):
        plan = br.plan(net, "vote", reliability=0.999)
    assert plan.subject.bound.converged and not plan.bound.converged
    assert "NOT CONVERGE" in str(plan)


def agrees(row, **expected):
    for field, value in expected.items():
        assert getattr(row, field) == approx(value, abs=4 * row.errors[field] + 1e-9), field
        assert row.errors[field] <= 0.01 * max(value, 1)


def test_importance_in_a_series():
    net = br.Network("Series")
    net.device("a", br.Beta(9, 1))
    net.device("b", br.Beta(16, 4))
    net.system("s", br.series("a", "b"))
    ranks, a, b = br.importance(net, "s"), stats.beta(9, 1), stats.beta(16, 4)
    variance = a.moment(2) * b.moment(2) - 0.72**2
    assert list(ranks) == ["b", "a"]
    agrees(ranks["a"], birnbaum=0.8, criticality=0.08 / 0.28, achievement_worth=1 / 0.28, reduction_worth=0.28 / 0.2)
    agrees(ranks["a"], variance_share=0.64 * a.var() / variance)
    agrees(ranks["b"], variance_share=0.81 * b.var() / variance)


def test_importance_of_redundant_units():
    net = single(br.Beta(8, 2))
    net.system("s", br.parallel(*br.units("x", 2)))
    row = br.importance(net, "s")["x"]
    assert (row.units, row.reduction_worth) == (2, math.inf)
    agrees(row, birnbaum=0.4, criticality=2, achievement_worth=110 / 6)
    assert row.variance_share == approx(1, abs=1e-3)
    assert "infinite" in str(br.importance(net, "s"))


def test_importance_in_a_mission():
    net = single(br.PassFail(0.9), time=1)
    net.device("y", br.PassFail(0.8))
    net.system("both", br.series("x", "y"))
    net.mission("m", [br.Phase("use", "both"), br.Phase("use", "x")])
    row, risk = br.importance(net, "m")["x"], 1 - 0.81 * 0.8
    assert row.birnbaum is None
    assert (row.criticality, row.achievement_worth, row.reduction_worth) == approx(
        (0.19 * 0.8 / risk, 1 / risk, risk / 0.2)
    )
    with pytest.raises(br.ModelError, match="is a device"):
        br.importance(net, "x")
