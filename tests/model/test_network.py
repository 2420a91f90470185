"""The network as a user declares it, mistakes included."""

import copy
import math
import pickle

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bnrel as br
from bnrel.model.network import extend, layout_of, rebuild
from bnrel.model.records import Declaration

SHIFT = br.Shift(0, sd=0.5)
ONE = br.Trials(1, failures=0)
PUMPS = br.units("pump", 3)
LANES = br.units("pair", 2)


def stage():
    net = br.Network("Stage")
    net.profile("flight", time=0.25)
    net.device("old igniter")
    net.device("igniter")
    net.profile("ground", shift=br.Shift(1, sd=0.5), overrides={"igniter": br.Shift(2, sd=1)})
    for name in ("valve", "new valve", "relay", "spare"):
        net.device(name)
    net.device("seal", br.Beta(9, 1))
    net.device("bolt", br.PassFail(1))
    net.device("pump", br.Exponential(rate=br.Gamma(shape=2, rate=200)))
    net.device("bearing", br.Weibull(shape=2))
    net.device("gear", br.Weibull(shape=3))
    net.device("thrust", br.Margin(lower=9))
    net.source("expert", br.Beta(20, 1))
    net.link("old igniter", "igniter", br.Inherit(0.8))
    net.link("valve", "new valve", SHIFT)
    net.system("stage", br.series("igniter", br.k_of_n(2, *PUMPS)))
    net.system("pair", br.series("old igniter", "igniter"))
    net.mission("launch", [br.Phase("ground", "stage"), br.Phase("flight", "stage")])
    net.observe("igniter", br.Trials(60, failures=0), profile="ground")
    net.observe("stage", br.Trials(3, failures=0))
    net.require("stage", 0.9)
    return net


def state(net):
    graph = layout_of(net).graph
    return (
        [(key, dict(node)) for key, node in graph.nodes.items()],
        {(parent, child): edge["relation"] for (parent, child), edge in graph.edges.items()},
        {key: list(parents) for key, parents in graph.pred.items()},
        {name: copy.copy(value) for name, value in graph.graph.items()},
    )


#: A call, and the cure that its error must name.
MISTAKES = [
    (lambda n: n.observe("ignitor", ONE), "Did you mean 'igniter'"),
    (lambda n: n.observe("igniter", ONE, profile="Ground"), "Did you mean 'ground'"),
    (lambda n: n.link("vlave", "relay", SHIFT), "Did you mean 'valve'"),
    (lambda n: n.link(("valve", "grund"), "relay", SHIFT), "Did you mean 'ground'"),
    (lambda n: n.system("s", br.series("valve", "realy")), "Did you mean 'relay'"),
    (lambda n: n.system("s", br.series("s", "valve")), "'s' is not declared"),
    (lambda n: n.family("f", ["relay", "spar"], spread=1), "Did you mean 'spare'"),
    (lambda n: n.mission("m", [br.Phase("fligt", "stage")]), "Did you mean 'flight'"),
    (lambda n: n.require("stag", 0.9), "Did you mean 'stage'"),
    (lambda n: n.profile("p", like="grund"), "Did you mean 'ground'"),
    (lambda n: n.profile("p", shift=SHIFT, overrides={"pmp": SHIFT}), "Did you mean 'pump'"),
    (lambda n: n.device("valve"), "already declared.*br.units"),
    (lambda n: n.system("expert", "valve"), "already declared, as a source.*another name"),
    (lambda n: n.profile("ground", shift=SHIFT), "already declared.*another name"),
    (lambda n: n.device(" "), "not blank"),
    (lambda n: n.device(7), "needs a name"),
    (lambda n: n.link("valve", "new valve", SHIFT), "already linked.*Keep one"),
    (lambda n: n.link("valve", "valve", SHIFT), "cycle"),
    (lambda n: n.link("new valve", "valve", br.Inherit(0.5)), "cycle.*br.Shift"),
    (lambda n: n.link(("valve", "ground"), "valve", SHIFT), "cycle"),
    (lambda n: n.observe("pair", ONE), "tests of 'pair'.*br.Shift"),
    (lambda n: n.link("relay", "new valve", SHIFT), "takes one Shift.*Inherit, Discount or Weighted"),
    (lambda n: n.link("expert", "igniter", br.Discount(0.1)), "one-way edges of one kind"),
    (lambda n: n.link("expert", "igniter", br.Inherit(0.3)), "add up to 1.1.*Weighted"),
    (lambda n: n.link("relay", "seal", SHIFT), "no prior of its own.*Inherit or Discount"),
    (lambda n: n.link("expert", "seal", br.Weighted(1)), "no prior of its own"),
    (lambda n: n.link("relay", ("spare", "ground"), SHIFT), "overrides="),
    (lambda n: n.link("pump", "relay", SHIFT), "declare both as Exponential"),
    (lambda n: n.link("thrust", "relay", SHIFT), "takes no edges"),
    (lambda n: n.link("bearing", "gear", SHIFT), "leave it out of the other"),
    (lambda n: n.link("bolt", "relay", br.Inherit(0.5)), "Give it a distribution"),
    (lambda n: n.link("stage", "relay", SHIFT), "one of its devices"),
    (lambda n: n.link("valve", "relay", 0.8), r"br.Inherit\(0.8\)"),
    (lambda n: n.link("valve", "relay", br.Inherit(80)), "write 0.8"),
    (lambda n: n.link("valve", "relay", br.Shift(0, sd=-1)), "0 or more"),
    (lambda n: n.observe("valve", br.Trials(3, failures=5)), "n counts all trials"),
    (lambda n: n.observe("valve", br.Trials(2.5, failures=0)), "whole number.*quality="),
    (lambda n: n.observe("valve", br.Trials(math.nan, failures=0)), "missing value"),
    (lambda n: n.observe("pump", br.Exposure(math.inf, failures=0)), "finite"),
    (lambda n: n.observe("valve", (10, 1)), r"br.Trials\(n, failures=f\)"),
    (lambda n: n.observe("valve", br.Exposure(9, failures=0)), "takes Trials"),
    (lambda n: n.observe("valve", br.Trials(9, failures=0, time=1)), "Leave out time="),
    (lambda n: n.observe("bearing", br.Exposure(9, failures=0)), "Lifetimes.*wears"),
    (lambda n: n.observe("stage", br.Exposure(9, failures=0)), "Lifetimes"),
    (lambda n: n.observe("expert", ONE), "net.device"),
    (lambda n: n.observe("bolt", br.Trials(2, failures=1)), "Give it a prior"),
    (lambda n: n.observe("launch", ONE, profile="ground"), "Leave them out"),
    (lambda n: n.require("stage", 0.9, confidence=90), "write 0.9"),
    (lambda n: n.require("stage", 99.5), "write 0.995"),
    (lambda n: n.require("stage", 1), "no finite test"),
    (lambda n: n.require("stage", 0.9, time=math.nan), "finite"),
    (lambda n: n.device("d", br.Normal(0.9, sd=0.1)), "Beta, LogitNormal or Uniform"),
    (lambda n: n.device("d", br.Exponential(rate=stats.norm(1, 1))), "Gamma, LogNormal"),
    (lambda n: n.device("d", br.Beta(0, 1)), "above 0"),
    (lambda n: n.device("d", br.Beta(br.Gamma(shape=1, rate=1), 1)), "population="),
    (lambda n: n.device("d", stats.beta), "with its parameters"),
    (lambda n: n.device("d", 0.99), r"br.PassFail\(0.99\)"),
    (lambda n: n.device("d", br.Exponential), "brackets"),
    (lambda n: n.profile("p"), "shift=br.Shift"),
    (lambda n: n.profile("p", shift=1.0), "shift=br.Shift"),
    (lambda n: n.profile("p", shift=SHIFT, time=-1), "0 or more"),
    (lambda n: n.profile("p", overrides={"igniter": SHIFT}), "Give it a shift="),
    (lambda n: n.profile("p", shift=SHIFT, overrides={"thrust": SHIFT}), "own measurements"),
    (lambda n: n.system("s", br.parallel("valve", "valve")), r"units\('valve', 2\)"),
    (lambda n: n.system("s", br.k_of_n(3, "valve", "relay")), "from 1 to 2"),
    (lambda n: n.system("s", ["valve", "relay"]), "series"),
    (lambda n: n.system("s", br.series("expert", "valve")), "net.device"),
    (lambda n: n.system("s", br.series("igniter", *LANES)), r"shared=\['igniter'\]"),
    (lambda n: n.family("f", "relay", spread=1), "must be a list"),
    (lambda n: n.family("f", ["relay", "relay"], spread=1), "List it once"),
    (lambda n: n.family("f", ["relay", "spare"]), "spread="),
    (lambda n: n.family("f", ["relay", "new valve"], spread=1), "cannot also take a family"),
    (lambda n: n.family("f", ["relay", "bearing"], spread=1), "like models"),
    (lambda n: n.family("f", ["bearing", "gear"], spread=1), "shares one shape"),
    (lambda n: n.family("f", ["relay"], population=br.Gamma(shape=1, rate=1)), "Beta population"),
    (lambda n: n.mission("m", []), "at least one"),
    (lambda n: n.mission("m", [("flight", "stage")]), "br.Phase"),
]


@pytest.mark.parametrize(("mistake", "cure"), MISTAKES, ids=[cure for _, cure in MISTAKES])
def test_a_mistake_names_its_cure_and_changes_nothing(mistake, cure):
    net = stage()
    with pytest.raises(br.ModelError, match=cure):
        mistake(net)
    assert state(net) == state(stage())
    assert list(net.graph) == list(stage().graph)


def test_the_first_profile_is_the_base():
    with pytest.raises(br.ModelError, match="Declare the base first"):
        br.Network().profile("ground", shift=SHIFT)


def test_a_life_model_needs_a_time():
    net = br.Network()
    net.device("pump", br.Exponential())
    net.system("feed", "pump")
    for call in (lambda: net.observe("feed", ONE), lambda: net.require("pump", 0.9)):
        with pytest.raises(br.ModelError, match="Give time="):
            call()
    net.observe("feed", br.Trials(1, failures=0, time=5))
    assert len(net.graph.nodes["feed"]["evidence"]) == 1


@pytest.mark.parametrize("call", [lambda: br.Trials(10, 1), lambda: br.Shift(0, 1), lambda: br.Gamma(2, 200)])
def test_arguments_that_are_easy_to_swap_need_their_names(call):
    with pytest.raises(TypeError):
        call()


def test_the_graph_holds_what_was_declared():
    graph = stage().graph
    assert nx.is_directed_acyclic_graph(graph)
    kinds = {name: graph.nodes[name]["kind"] for name in ("valve", "expert", "stage", "launch")}
    assert kinds == {"valve": "device", "expert": "source", "stage": "system", "launch": "mission"}
    assert graph.nodes["seal"]["model"] == br.PassFail(br.Beta(9, 1))
    assert graph.nodes["igniter", "ground"]["evidence"] == (br.Trials(60, failures=0),)
    assert graph.edges["old igniter", "igniter"]["relation"] == br.Inherit(0.8)
    assert list(graph.pred["stage"]) == ["igniter", "pump"]


def test_each_device_gets_its_shift_whenever_it_was_declared():
    graph = stage().graph
    shifts = {name: graph.edges[name, (name, "ground")]["relation"].mean for name in ("old igniter", "igniter", "pump")}
    assert shifts == {"old igniter": 1, "igniter": 2, "pump": 1}
    assert not graph.pred["thrust", "ground"] and ("expert", "ground") not in graph


def test_like_chains_profiles_and_passes_on_the_time():
    net = stage()
    net.profile("storage", like="ground", shift=SHIFT, time=100)
    net.profile("depot", like="storage")
    assert list(net.graph.pred["valve", "depot"]) == [("valve", "storage")]
    assert [profile.time for profile in net.profiles.values()] == [0.25, 0.25, 100, 100]


def test_observations_add_up_and_the_base_has_two_names():
    net = stage()
    net.observe("valve", ONE)
    net.observe("valve", ONE, profile="flight")
    assert net.graph.nodes["valve"]["evidence"] == (ONE, ONE)


def test_the_graph_cannot_change_the_network():
    net = stage()
    with pytest.raises(nx.NetworkXError):
        net.graph.add_node("x")
    net.graph.nodes["valve"]["evidence"] = (ONE,)
    assert state(net) == state(stage())


def test_later_calls_reach_neither_a_copy_nor_an_earlier_graph():
    net = stage()
    twin, graph = net.copy(), net.graph
    net.observe("valve", ONE)
    net.observe("stage", ONE, profile="ground")
    net.require("valve", 0.5)
    assert state(twin) == state(stage()) and not graph.nodes["valve"]["evidence"]


def test_the_callers_containers_are_not_kept():
    net, overrides, members = stage(), {"valve": SHIFT}, ["relay", "spare"]
    net.profile("p", shift=SHIFT, overrides=overrides)
    net.family("f", members, spread=1)
    before = copy.deepcopy(state(net))
    overrides.clear()
    members.clear()
    assert state(net) == before


def test_a_network_can_be_pickled_and_replayed():
    net = stage()
    assert state(pickle.loads(pickle.dumps(net))) == state(net)
    assert state(rebuild(net.name, layout_of(net).declarations)) == state(net)


def test_several_calls_are_all_or_nothing():
    net = stage()
    with pytest.raises(br.ModelError, match="already declared"):
        extend(net, [Declaration("device", {"name": "new"}), Declaration("device", {"name": "valve"})])
    assert state(net) == state(stage())


NAMES = st.sampled_from("abcd")
RELATIONS = st.sampled_from([SHIFT, br.Inherit(0.6), br.Discount(0.6), br.Weighted(1)])


@given(st.lists(st.tuples(NAMES, NAMES, RELATIONS), max_size=12))
def test_any_links_leave_a_graph_that_keeps_the_rules(links):
    net, accepted = br.Network(), set()
    for name in "abcd":
        net.device(name)
    for parent, child, relation in links:
        try:
            net.link(parent, child, relation)
            accepted.add((parent, child))
        except br.ModelError:
            pass
    graph = net.graph
    assert set(graph.edges) == accepted
    for node in graph:
        kinds = [type(edge["relation"]) for edge in graph.pred[node].values()]
        assert len(set(kinds)) <= 1 and kinds.count(br.Shift) <= 1 and kinds.count(br.Inherit) <= 1
    # No one-way edge may be undone by a way back, along shifts in either direction.
    flow = nx.DiGraph(graph)
    flow.add_edges_from(
        (child, parent) for parent, child, relation in graph.edges(data="relation") if relation == SHIFT
    )
    for parent, child, relation in graph.edges(data="relation"):
        assert relation == SHIFT or not nx.has_path(flow, child, parent)
