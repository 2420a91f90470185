"""Units of time, arrays that are not lists of numbers, and the graph that a network shows."""

import datetime
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import bnrel as br


@pytest.mark.parametrize(("given", "kept"), [("Hours", "h"), ("hrs.", "h"), ("cycles", "cycles"), (None, None)])
def test_a_unit_of_time_is_kept_and_shown(given, kept):
    net = br.Network(time_unit=given)
    net.device("x", br.Exponential(rate=1e-3))
    assert net.copy().time_unit == kept
    assert br.infer(net).reliability("x", time=5).label.endswith(f"5 {kept}" if kept else "time 5")


@pytest.mark.parametrize(
    ("values", "cure"),
    [
        (np.array([100, 200], "timedelta64[h]").astype("timedelta64[ns]"), "timedelta64"),
        (pd.to_timedelta(pd.Series([1, 2]), "h"), "observe_table"),
        ([datetime.timedelta(hours=3)], "Divide"),
        (pd.Series([500] * 20 + [800] * 5).value_counts(), "to_dict"),
        (pd.DataFrame({"age": [500, 500, 800]}).groupby("age").size(), "to_dict"),
        (pd.DataFrame([[10.1, 10.2], [10.0, 10.3]]), "one column"),
        (np.ones((2, 3)), "one column"),
    ],
)
def test_what_is_not_a_list_of_numbers(values, cure):
    for make in (lambda: br.Lifetimes(survivors=values), lambda: br.Measurements(values)):
        with pytest.raises(br.ModelError, match=cure):
            make()


def test_columns_and_pairs_are_lists():
    frame = pd.DataFrame({"count": [120, 300, 500], "age": [120, 300, 500]})
    assert br.Lifetimes(failures=frame["count"]) == br.Lifetimes(failures=[120, 300, 500])
    assert br.Lifetimes(failures=frame.age[frame.age > 200]) == br.Lifetimes(failures=[300, 500])
    assert br.Lifetimes(between=np.array([[0, 100], [100, 200]])).n == 2


def test_changing_the_shown_graph_says_that_it_is_a_copy():
    net = br.Network()
    net.device("a")
    net.device("b")
    net.link("a", "b", br.Inherit(0.5))
    with pytest.warns(br.BnrelWarning, match="to_networkx"):
        net.graph.nodes["a"]["model"] = br.PassFail(0.5)
    with pytest.warns(br.BnrelWarning, match="a copy"):
        nx.set_edge_attributes(net.graph, br.Inherit(1), "relation")
    assert br.infer(pickle.loads(pickle.dumps(net))).sources("b")[0].relation == br.Inherit(0.5)


def linked():
    net = br.Network()
    for name in ("a", "b", "c", "next"):
        net.device(name)
    net.device("tube", br.Exponential())
    net.system("s", br.series("a", "b"))
    net.system("t", br.series("b", "c"))
    return net


MISTAKES = {
    "br.Discount": lambda net: net.link("c", "s", br.Inherit(0.5)),
    "counts there already": lambda net: net.link("a", "s", br.Discount(0.5)),
    "same evidence twice": lambda net: net.link("t", "s", br.Discount(0.5)),
    "evidence twice": lambda net: (net.link("s", "c", br.Inherit(0.5)), net.observe("t", br.Trials(1, failures=0))),
    "a cycle": lambda net: (net.link("a", "next", br.Inherit(0.5)), net.link("next", "s", br.Discount(0.5))),
    "must be PassFail": lambda net: net.link("s", "tube", br.Inherit(0.5)),
    "not a device or subsystem inside": lambda net: net.observe("s", br.Trials(3, failures=1), cause="c"),
    "failure modes": lambda net: net.observe("a", br.Trials(3, failures=1), cause="a"),
    "no part with a life model": lambda net: net.observe("s", br.Lifetimes(failures=[3])),
    "has no mean life": lambda net: net.require("s", mean_life=3),
    "one thing": lambda net: net.require("tube", 0.9, mean_life=3),
    "one for each": lambda net: br.units("a", 3, common_cause=br.AlphaFactors([9, 1])),
}


@pytest.mark.parametrize("cure", MISTAKES)
def test_what_a_system_cannot_take(cure):
    with pytest.raises(br.ModelError, match=cure):
        MISTAKES[cure](linked())


def test_a_system_may_pass_on_what_was_discounted_into_it():
    net = linked()
    net.link("c", "s", br.Discount(0.5))
    net.link("s", "next", br.Inherit(0.5))
    assert nx.has_path(net.graph, "c", "next")


def test_an_edge_may_share_a_learned_shift_that_only_one_end_informs():
    net = br.Network()
    net.profile("ground")
    net.device("old")
    net.device("new")
    net.profile("flight", shift=br.Shift.harsher(2, shared_sd=0.5))
    net.link("old", "new", br.Inherit(0.8))
    net.observe("old", br.Trials(50, failures=0))
    net.observe("new", br.Trials(5, failures=0), profile="flight")
    with pytest.raises(br.ModelError, match="learned shift.*br.Shift.*overrides="):
        net.observe("old", br.Trials(5, failures=0), profile="flight")
