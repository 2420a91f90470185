"""The default view: rows, bars, what is borrowed and learned, and the newer declarations."""

from decimal import Decimal

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import special, stats

import bnrel as br
from bnrel.views.diagram import bars, borrowing
from bnrel.views.diagram.labels import INK


def test_one_card_a_name_with_the_base_profile_first(Picture):
    net = br.Network(time_unit="h")
    net.profile("flight", time=0.5)
    net.profile("a ground", shift=br.Shift(0, sd=0))
    net.device("valve", br.Beta(9, 1))
    net.observe("valve", br.Trials(20, failures=0), profile="a ground")
    picture = Picture(br.infer(net))
    bound = f"{np.floor(1e4 * 0.1 ** (1 / 29)) / 1e4:.4f}"
    assert picture.card("valve").endswith(f"flight no data {bound} a ground 20 trials, 0 failed {bound}")
    assert len(picture.cards) == 1 and "mission time 0.5 h" in picture.text
    assert "error" not in picture.card("valve") and picture.text.count("Computed by") == 1
    assert [line.split(":")[0] for line in picture.tooltip("valve").split("\n")] == [
        "valve in flight",
        "valve in a ground",
    ]
    assert "error" in picture.tooltip("valve")


def test_bars_and_requirements_share_one_log_odds_scale_and_cards_line_up(Picture):
    net, priors = br.Network(), {"poor": (8, 3), "fair": (50, 2), "good": (900, 2)}
    for name, prior in priors.items():
        net.device(name, br.Beta(*prior))
    net.require("fair", 0.8)
    net.require("good", 0.9, confidence=0.5)
    picture = Picture(br.infer(net))
    drawn = [[own[0][0], own[0][2] + 0.5, own[1][2]] for own in (picture.shapes(name, bars.BAR) for name in priors)]
    exact = [special.logit(stats.beta(*prior).ppf([0.1, 0.5, 0.9])) for prior in priors.values()]
    line = np.polyfit(np.ravel(exact), np.ravel(drawn), 1)
    assert line[0] > 8 and np.ravel(drawn) == approx(np.polyval(line, np.ravel(exact)), abs=1.3)
    assert picture.shapes("fair", INK)[0][0] + 1 == approx(np.polyval(line, special.logit(0.8)), abs=1.3)
    assert not picture.shapes("good", INK)


def test_a_mission_leaves_out_the_rows_that_it_never_uses(Picture):
    net = br.Network()
    net.profile("ascent")
    net.profile("coast", shift=br.Shift(1, sd=0))
    for name in ("engine", "computer", "tank"):
        net.device(name, br.Beta(9, 1))
    net.observe("tank", br.Trials(3, failures=0), profile="coast")
    net.system("lift-off", br.series("engine", "computer", "tank"))
    net.mission("trip", [br.Phase("ascent", "lift-off"), br.Phase("coast", "computer")])
    picture = Picture(net)
    assert ["coast" in picture.card(name) for name in ("lift-off", "engine", "computer", "tank")] == [0, 0, 1, 1]


def test_the_share_borrowed_is_that_of_the_precision(Picture):
    net = br.Network()
    for name, trials in (("old", 3000), ("new", 1000), ("next", 0), ("stranger", 1000)):
        net.device(name)
        net.observe(name, br.Trials(trials, failures=trials // 2)) if trials else None
    net.link("old", "new", br.Shift(0, sd=0))
    net.link("new", "next", br.Shift(0, sd=0.25))
    net.link("old", "stranger", br.Shift(0, sd=30))
    post = br.infer(net)
    assert borrowing.borrowed(post, "old", "new") == approx(0.75, abs=2e-3)
    picture = Picture(post)
    widths = [picture.thickness(f"borrows {share}%") for share in (0, 75, 100)]
    assert widths[0] < widths[1] < widths[2]


def test_a_member_borrows_what_the_population_adds_and_system_tests_are_not_credited(Picture):
    net = br.Network()
    net.device("a")
    net.device("b", br.PassFail(0.99))
    net.observe("a", br.Trials(600, failures=300))
    net.family("kin", ["a"], population=br.Beta(200, 200))
    net.system("both", br.series("a", "b"))
    net.observe("both", br.Trials(400, failures=200))
    assert "borrows 40% from the family" in Picture(br.infer(net, precision=0.1)).card("a")


def test_a_source_that_counts_for_more_has_a_thicker_arrow(Picture):
    net = br.Network()
    net.device("x")
    for name, factor in (("book", 0.1), ("trial", 0.9)):
        net.source(name, br.Beta(9, 1))
        net.link(name, "x", br.Discount(factor))
    picture = Picture(br.infer(net))
    assert picture.thickness("discount 0.9") > 3 * picture.thickness("discount 0.1")


def test_the_weak_part_is_the_one_that_matters_not_the_one_with_the_lowest_bound(Picture):
    net = br.Network()
    net.device("pump", br.PassFail(0.9))
    net.device("valve", br.PassFail(0.96))
    net.system("feed", br.series("valve", br.parallel(*br.units("pump", 2))))
    picture = Picture(br.infer(net))
    assert f"Weak part: {1 - 0.01 / (1 - 0.96 * 0.99):.0%} of the risk" in picture.card("valve")
    assert "Weak" not in picture.card("pump")


def test_among_equal_parts_none_is_weak(Picture):
    net = br.Network()
    for name in "abc":
        net.device(name, br.Beta(30, 1))
    net.system("all", br.series(*"abc"))
    assert "Weak" not in Picture(br.infer(net, precision=0.1)).text


@pytest.mark.parametrize("view", ["network", "profiles"])
def test_a_learned_shift_is_shown_as_learned(Picture, view):
    net = br.Network()
    net.profile("flight")
    net.profile("ground", shift=br.Shift(br.Normal(0, sd=3), sd=0))
    net.device("x", br.PassFail(0.5))
    net.observe("x", br.Trials(4000, failures=1000), profile="ground")
    # The odds are 3, and their log has the sd (1/3000 + 1/1000) ** 0.5.
    assert "learned shift: 3.0x better (2.8x better to 3.2x better)" in Picture(br.infer(net), view=view).text


@pytest.mark.parametrize("view", ["network", "profiles"])
def test_effects_growth_and_the_newer_evidence_and_requirements(Picture, view):
    net = br.Network(time_unit="h")
    net.profile("use", time=10, conditions={"heat": 20})
    for name in ("old", "new", "fan"):
        net.device(name, br.Exponential())
    net.growth("programme", ["old", "new"], step=br.Shift(br.Normal(0, sd=1), sd=0.3))
    net.effect("baking", ["fan"], br.Arrhenius("heat", unit="C"))
    net.observe("fan", br.Exposure(900, failures=(1, 3)), conditions={"heat": 60})
    net.system("fans", br.parallel(*br.units("fan", 2, common_cause=br.Beta(1, 9))))
    net.system("unit", br.series("new", "fans"))
    net.observe("unit", br.Lifetimes(failures=[40]), cause="fans")
    net.source("book", br.Beta(9, 1))
    net.link("book", "unit", br.Discount(0.5))
    net.device("successor")
    net.link("unit", "successor", br.Inherit(0.7))
    net.require("unit", mean_life=500)
    net.require("fan", 0.9, age=300, conditions={"heat": 35})
    picture = Picture(net, view=view)
    assert len(picture.cards) == 9 and "heat = 20" in picture.text and "Arrhenius" in picture.card("baking")
    assert "Normal(0, sd=1)" in picture.card("programme") and "Beta(1, 9)" in picture.card("fans")
    assert all(words in picture.card("fan") for words in ("heat = 60", "1 to 3", "900 h", "age 300 h", "heat = 35"))
    assert all(words in picture.card("unit") for words in ("traced to fans", "500 h", "book"))
    assert {"next stage", "discount 0.5", "inherit 0.7"} <= set(picture.edges)


def test_a_mean_life_and_a_used_unit_have_their_own_figures_and_no_mark_on_the_bar(Picture):
    net = br.Network(time_unit="h")
    net.profile("use", time=10)
    net.device("x", br.Weibull(shape=2, scale=100))
    net.require("x", mean_life=95)
    net.require("x", 0.8, age=50)
    picture = Picture(br.infer(net))
    # 100 Γ(1.5), and exp(0.25 − 0.36).
    assert "has 88.62 h" in picture.card("x") and "has 0.8958" in picture.card("x")
    assert picture.card("x").count("NOT MET") == 1 and not picture.shapes("x", INK)


def test_many_profiles_keep_only_the_rows_that_say_something(Picture):
    net = br.Network()
    net.profile("base")
    for i in range(20):
        net.profile(f"p{i}", shift=br.Shift(0, sd=1))
    net.device("x")
    net.observe("x", br.Trials(3, failures=0), profile="p17")
    picture = Picture(net)
    assert picture.card("x").endswith("base no data p17 3 trials, 0 failed") and "Of 21 profiles" in picture.text


def test_a_networkx_graph_is_drawn(Picture):
    graph = nx.DiGraph()
    graph.add_node("x", model=br.Beta(9, 1))
    assert "Beta(9, 1)" in Picture(graph).card("x")


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.floats(-40, 80), min_size=3, max_size=3).map(sorted), st.lists(st.floats(0.01, 30), max_size=1))
def test_every_rule_reads_as_the_reliability_that_it_stands_at(scores, required):
    interval, marks = tuple(special.expit(-np.array(scores))), list(special.expit(-np.array(required)))
    scale = bars.Scale([interval], marks)
    assert bars.BAR in scale.bar(interval, marks)
    for x, (_, text) in scale.ticks.items():
        if text:
            failure = Decimal(text[4:]) if text.startswith("1 - ") else 1 - Decimal(text)
            score = float(((1 - failure) / failure).ln())
            assert x == approx(bars.WIDTH * (score - scale.low) / (scale.high - scale.low), abs=1.1)


@pytest.mark.parametrize("mission", [False, True])
def test_the_weak_share_allows_for_the_doubt_about_redundant_units(mission):
    net = br.Network()
    net.profile("use")
    net.device("pump", br.Beta(8, 2))
    net.device("valve", br.Beta(99, 1))
    net.system("pumps", br.parallel(*br.units("pump", 2, common_cause=br.Beta(1, 1e6))))
    net.system("feed", br.series("valve", "pumps"))
    net.mission("trip", [br.Phase("use", "valve"), br.Phase("use", "pumps")])
    # Both pumps fail with the mean chance E[q²] = 2·3 ÷ (10·11), where the square of the mean is only 0.04.
    share = 1 - 0.01 / (1 - 0.99 * (1 - 6 / 110))
    assert dict(borrowing.weakest(br.infer(net), "trip" if mission else "feed", None)) == {
        "pump": approx(share, abs=0.01)
    }


def test_a_met_names_the_doubts_that_bear_on_it(Picture):
    net = br.Network()
    net.device("x")
    net.observe("x", br.Trials(14, failures=0))
    net.require("x", 0.9)
    assert "MET: needs 0.9 at 90% confidence; doubted: default decides" in Picture(br.infer(net)).card("x")
