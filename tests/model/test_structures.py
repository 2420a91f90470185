"""Structures as values, their words, and the mistakes that are refused."""

import copy
import dataclasses
import functools
import pickle

import networkx as nx
import pytest

from bnrel.errors import BnrelWarning, ModelError
from bnrel.model.graph.expansion import check, check_mission, devices
from bnrel.model.structures import as_part, describe, k_of_n, names, parallel, paths, series, units

TRAIN = {"train": series("pump", "bus")}


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: series(), "at least one part"),
        (lambda: parallel("a", "a"), r"\*units\('a', 2\)"),
        (lambda: series("a", "b", "a"), "one physical unit"),
        (lambda: parallel(series("a", "b"), series("a", "b")), "net.system"),
        (lambda: parallel(units("a", 2)), r"parallel\(\*units\('a', 2\)\)"),
        (lambda: series(["a", "b"]), "star"),
        (lambda: series("a", 0.9), "not 0.9"),
        (lambda: series(" "), "name of a device"),
        (lambda: as_part(nx.Graph()), "paths"),
        (lambda: k_of_n(3, "a", "b"), "from 1 to 2"),
        (lambda: k_of_n(0, "a", "b"), "from 1 to 2"),
        (lambda: k_of_n(1.5, "a", "b"), "whole number"),
        (lambda: k_of_n("a", "b", "c"), "must be a number"),
        (lambda: units(3, "a"), "name of a device or system first"),
        (lambda: units(series("a"), 2), "net.system"),
        (lambda: units("a", 0), "from 1 to"),
        (lambda: units("a", 10**9), "100,000"),
        (lambda: units("a", 2, common_cause=10), "write 0.1"),
        (lambda: units("a", 2, shared=[1]), "list of names"),
        (lambda: units("a", 2, common_cause=0.1, shared=["b"]), "in series outside"),
        (lambda: paths([("s", "a")], "s", "t"), "networkx graph"),
        (lambda: paths(nx.Graph([("start", "a"), "at"]), "strat", "t"), "Did you mean 'start'"),
        (lambda: paths(nx.Graph(["sa", "at"]), "s", "s"), "different"),
        (lambda: paths(nx.Graph(["sa", "at", "ts"]), "s", "t"), "never fail"),
        (lambda: paths(nx.DiGraph(["sa", "ta"]), "s", "t"), "direction"),
        (lambda: paths(nx.path_graph(3), 0, 2), "not 1"),
        (lambda: paths(nx.Graph([(series("s"), "a"), "at"]), series("s"), "t"), "ends never fail"),
    ],
)
def test_mistakes(mistake, message):
    with pytest.raises(ModelError, match=message):
        mistake()


def test_a_block_that_leads_nowhere_is_doubted():
    with pytest.warns(BnrelWarning, match="uses 'b'"):
        paths(nx.DiGraph(["sa", "at", "sb"]), "s", "t")


def test_a_block_diagram_is_a_copy_and_gives_its_graph_back():
    graph = nx.MultiGraph([(0, "0"), ("0", 1), ("0", 1), ("0", "0")])
    blocks = paths(graph, 0, 1)
    graph.add_edge(0, "b")
    assert names(blocks) == ["0"]
    assert paths(blocks.graph(), blocks.source, blocks.target) == blocks
    with pytest.raises(dataclasses.FrozenInstanceError):
        blocks.parts = ()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_units_keep_their_identity(clone):
    a, b = units("pump", 2, common_cause=0.1)
    structure = parallel(series(a, "x"), paths(nx.Graph([("s", b), (b, "t")]), "s", "t"))
    assert {clone(structure), clone(a), clone(b)} == {structure, a, b}
    assert series(*units("pump", 2)) != series(*units("pump", 2))


def test_any_depth_of_nesting():
    def deep(first):
        return functools.reduce(series, map(str, range(2000)), first)

    assert pickle.loads(pickle.dumps(deep("a"))) == deep("a") != deep("b")
    assert len(names(deep("a"))) == 2001
    assert repr(deep("a")).count("series") == describe(deep("a")).count("all of") == 2000


def test_words():
    stage = series("igniter", k_of_n(2, *units("pump", 3)))
    assert describe(stage) == "all of: igniter, 2 of 3 × pump"
    assert repr(stage) == "series('igniter', k_of_n(2, *units('pump', 3)))"
    assert [describe(s, brief=True) for s in (stage, stage.parts[1], parallel("a", "b"))] == [
        "series",
        "2 of 3",
        "parallel",
    ]
    valve = units("valve", 2, common_cause=0.1)[1]
    assert describe(parallel("a", series("b", valve))) == "any of: a, (all of: b, valve #2 (common cause 0.1))"


def test_names_and_devices():
    top = series("tank", *units("train", 2, shared="bus"), parallel("tank", *units("tank", 1)))
    assert names(top) == ["tank", "train"]
    assert devices("top", {**TRAIN, "top": top}) == ["tank", "pump", "bus"]
    assert devices("tank", TRAIN) == ["tank"]


@pytest.mark.parametrize(
    ("structure", "message"),
    [
        (series("bus", *units("train", 2)), r"units\('train', 2, shared=\['bus'\]\)"),
        (series("train", *units("train", 2)), "'pump' is used both"),
        (series("bus", *units("pair", 2)), "'bus' is used both"),
        (series(*units("train", 2, shared=["bus"]), *units("train", 2)), "'bus' is used both"),
        (series("pair", *units("site", 2)), r"shared=\['pair'\]"),
        (series(*units("skid", 2, shared=["train"])), r"shared=\['train', 'bus'\]"),
        (series(*units("train", 2, shared=["buss"])), "Did you mean 'bus'"),
        (series(*units("train", 2, shared=["train"])), "not inside"),
        (series(*units("pair", 2, shared=["bus"])), "there too"),
        (series(*units("pump", 2, shared=["bus"])), "is a device"),
    ],
)
def test_an_unclear_unit_is_refused(structure, message):
    systems = {**TRAIN, "pair": parallel(*units("train", 2)), "site": series("pair"), "skid": series("train", "bus")}
    with pytest.raises(ModelError, match=message):
        check(structure, systems)


def test_siblings_cannot_be_split_by_a_copy():
    inner, outer = units("fan", 2)
    with pytest.raises(ModelError, match="Units of 'fan'"):
        check(series(outer, *units("box", 2)), {"box": series(inner)})


def test_a_mission_is_checked_across_its_phases():
    with pytest.raises(ModelError, match="'bus' is used both"):
        check_mission(["bus", "pair"], {**TRAIN, "pair": parallel(*units("train", 2))})
