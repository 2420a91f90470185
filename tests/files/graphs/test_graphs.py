"""Networks as networkx graphs, and as GraphML files. The data are invented."""

import json
import random

import networkx as nx
import pytest
from files.saved.networks import everything, everything_new, spelled
from pytest import approx
from scipy import stats

import bnrel as br
from bnrel import from_networkx, to_networkx
from bnrel.files.saved import loading

pytestmark = pytest.mark.filterwarnings("ignore::bnrel.BnrelWarning")

NETWORKS = [everything, everything_new]
ROUTES = {
    "objects": to_networkx,
    "a copy": lambda net: to_networkx(net).copy(),
    "graphml": lambda net: nx.parse_graphml("\n".join(nx.generate_graphml(to_networkx(net, plain=True)))),
    "gml": lambda net: nx.parse_gml(nx.generate_gml(to_networkx(net, plain=True))),
    "json": lambda net: nx.node_link_graph(
        json.loads(json.dumps(nx.node_link_data(to_networkx(net, plain=True), edges="edges"))), edges="edges"
    ),
}


def drawn():
    g = nx.DiGraph([("igniter", "stage"), ("valve", "stage")], name="Stage")
    g.add_node("stage", kind="system", structure="series", requirements=[0.9])
    g.add_node("igniter", model=br.Beta(9, 1), evidence={"ground": [br.Trials(60, failures=0)]})
    g.add_node("valve", model=br.Beta(19, 1), evidence=[br.Trials(20, failures=1)])
    g.add_node("ground", kind="profile")
    g.add_node("flight", kind="profile", time=0.5)
    g.add_edge("flight", "ground", relation=br.Shift(0, sd=0))
    return g


def mean(graph, name="stage"):
    r = br.infer(from_networkx(graph)).reliability(name)
    return approx(r.mean(), abs=4 * r.error() + 1e-9)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("network", NETWORKS)
def test_every_declaration_comes_back_in_its_order(network, route):
    assert spelled(from_networkx(ROUTES[route](network()))) == spelled(network())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("network", NETWORKS)
def test_nodes_and_edges_may_come_in_any_order(network, seed):
    graph, shuffled = to_networkx(network()), random.Random(seed)
    other = nx.DiGraph(**{name: value for name, value in graph.graph.items() if name != "declared"})
    other.add_nodes_from(shuffled.sample(list(graph.nodes.items()), len(graph)))
    other.add_edges_from(shuffled.sample(list(graph.edges(data=True)), len(graph.edges)))
    again = to_networkx(from_networkx(other))
    assert dict(again.nodes) == dict(graph.nodes) and dict(again.edges) == dict(graph.edges)


def test_a_drawn_graph_gives_the_closed_form():
    assert mean(drawn()) == 69 / 70 * 38 / 40
    assert [own.reliability for own in from_networkx(drawn()).requirements] == [0.9]


@pytest.mark.parametrize("plain", [False, True])
def test_edits_count(plain):
    net = from_networkx(drawn())
    g = to_networkx(net, plain=plain)
    g.add_node("bolt", model=br.Beta(3, 1))
    g.add_edge("bolt", "stage")
    assert mean(g) == 69 / 70 * 38 / 40 * 3 / 4
    g.remove_edge("valve", "stage")
    g.nodes["stage"]["structure"] = "parallel"
    assert mean(g) == 1 - 1 / 70 / 4
    assert spelled(net) == spelled(from_networkx(drawn()))


def test_an_edit_that_needs_another_order():
    net = from_networkx(drawn())
    net.device("late", br.Beta(1, 1))
    g = to_networkx(net)
    g.add_edge("late", "stage")
    assert mean(g) == 69 / 70 * 38 / 40 / 2


def test_two_of_three_over_the_predecessors():
    g = nx.DiGraph([(name, "vote") for name in "abc"])
    nx.set_node_attributes(g, dict.fromkeys("abc", br.PassFail(0.9)), "model")
    g.add_node("vote", kind="system", structure=2)
    assert mean(g, "vote") == stats.binom(3, 0.9).sf(1)


@pytest.mark.parametrize("route", ROUTES)
def test_names_that_could_be_taken_for_something_else(route):
    net = br.Network("123")
    for name in ("flight", "type"):
        net.profile(name, **({} if name == "flight" else {"like": "flight"}))
    for name in ("flight (profile)", "2", "<&>", "heir"):
        net.device(name)
    for profile in net.profiles:
        net.link(("2", profile), "heir", br.Discount(0.5))
    net.system("alias", "2")
    net.mission("flight", [br.Phase("flight", "<&>")])
    assert spelled(from_networkx(ROUTES[route](net))) == spelled(net)


def test_a_graph_is_taken_wherever_a_network_is(tmp_path):
    g = drawn()
    net = from_networkx(g)
    for ask in (br.compare, br.influence, br.importance, br.sensitivity):
        assert str(ask(g, "stage")) == str(ask(net, "stage"))
    assert str(br.plan(g, "valve", reliability=0.95)) == str(br.plan(net, "valve", reliability=0.95))
    assert br.conflicts(g) == br.conflicts(net) and br.files.fingerprint(g) == br.files.fingerprint(net)
    for write, name in ((br.draw, "a.dot"), (br.report, "a.html"), (br.save, "a.json"), (br.save, "a.graphml")):
        write(g, tmp_path / name)
        assert "igniter" in (tmp_path / name).read_text(encoding="utf-8")
    assert br.plots.bounds(g).axes
    (tmp_path / "log.csv").write_text("device,trials,failures\nvalve,5,1\n")
    with pytest.raises(br.ModelError, match="from_networkx"):
        br.observe_file(g, tmp_path / "log.csv")


def test_plain_attributes_written_by_a_person():
    g = drawn()
    g.add_node("valve", evidence='[{"type": "Trials", "n": 20, "failures": 1}]')
    g.add_node("stage", structure="2", requirements='[0.9, {"reliability": 0.95}]')
    assert mean(g) == 69 / 70 * 38 / 40
    assert [(own.reliability, own.confidence) for own in from_networkx(g).requirements] == [(0.9, 0.9), (0.95, 0.9)]


def test_a_caution_stays_with_the_names_that_are_left():
    g = drawn()
    g.graph["cautions"] = [{"kind": "log", "names": ["valve", "igniter"], "message": "A row was odd."}]
    g.remove_node("valve")
    assert "A row was odd." in [doubt.message for doubt in br.infer(g).doubts("stage")]


def test_results_stand_on_the_nodes():
    post = br.infer(from_networkx(drawn()))
    exact = stats.beta(38, 2)
    assert to_networkx(post, confidence=0.8).nodes["valve"]["lower"]["ground"] == approx(exact.ppf(0.2))
    plain = to_networkx(post, plain=True)
    assert json.loads(plain.nodes["valve"]["mean"])["flight"] == approx(exact.mean())
    assert mean(plain) == 69 / 70 * 38 / 40


def test_positions_and_colours_are_ignored():
    g = drawn()
    for attributes in (*g.nodes.values(), *g.edges.values(), g.graph):
        attributes.update(pos=(1, 2), color="red", label="x", shape="box", size=3, weight=1, title="t", type="a", x=0)
    assert mean(g) == 69 / 70 * 38 / 40


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda g: g.add_node("valve", evidnce=[]), "node 'valve'.*Did you mean 'evidence'"),
        (lambda g: g.add_node("flight", tiem=2), "Did you mean 'time'"),
        (lambda g: g.add_node("stage", require=0.99), "Did you mean 'requirements'"),
        (lambda g: g.add_node("valve", prior=br.Beta(1, 1)), "'prior' would be ignored"),
        (lambda g: g.add_node("valve", data={"ground": [br.Trials(1, failures=1)]}), "'data' would be ignored"),
        (lambda g: g.add_node("valve", time=3), "'time' would be ignored.*kind='profile'"),
        (lambda g: g.add_node("valve", failures=5), "'failures' would be ignored.*br.Trials"),
        (lambda g: g.add_node("valve", shape=2), "br.Weibull"),
        (lambda g: g.add_node("stage", common_cause=0.1), "br.units"),
        (lambda g: g.add_node("stage", age=100), "requirements"),
        (lambda g: g.add_node("stage", cause="valve"), "evidence"),
        (lambda g: g.add_node("ground", shared_sd=0.5), "Shift.harsher"),
        (lambda g: g.add_edge("valve", "stage", units=5), "'valve' -> 'stage'.*br.units"),
        (lambda g: g.add_edge("valve", "stage", profile="ground"), "relation={profile"),
        (lambda g: g.graph.update(time=5), "graph's attributes.*kind='profile'"),
        (lambda g: g.add_node("valve", kind="sytem"), "Did you mean 'system'"),
        (lambda g: g.add_node("valve", model="br.Beta(1, 1)"), "node 'valve', model: .*not JSON"),
        (lambda g: g.add_node("valve", evidence=[3]), "node 'valve', evidence: 3 is not evidence"),
        (lambda g: g.add_node("valve", evidence={"grund": []} | {"x": [br.Trials(1, failures=0)]}), "'x' is not"),
        (lambda g: g.add_node("stage", requirements=[{"reliabilty": 0.9}]), "Did you mean 'reliability'"),
        (lambda g: g.add_node("stage", structure="serial"), "Did you mean 'series'"),
        (lambda g: g.add_node("stage", structure=3), "from 1 to 2"),
        (lambda g: g.add_node("stage", structure=None), "needs a structure"),
        (lambda g: g.add_node("stage", structure=br.series("valve")), "'igniter', which it does not use"),
        (lambda g: g.add_node("stage", structure=br.series("valve", "igniter", "ground")), "no edge joins"),
        (lambda g: g.add_node("expert", kind="source"), "'model' is missing"),
        (lambda g: g.add_node("orbit", kind="profile"), "only one profile can be the base"),
        (lambda g: g.add_node(7), "relabel_nodes"),
        (lambda g: g.add_edge("valve", "igniter"), "'valve' -> 'igniter'.*no relation"),
        (lambda g: g.add_edge("valve", "igniter", relaton="x"), "Did you mean 'relation'"),
        (lambda g: g.add_edge("valve", "igniter", relation=br.Shift(0, sd=1)), "'valve' -> 'igniter'.*its own"),
        (lambda g: g.add_edge("stage", "valve", relation=br.Inherit(1)), "cycle"),
        (lambda g: g.add_edge("flight", "valve"), "joined only to profiles"),
        (lambda g: g.add_edge("flight", "ground", relation=None), "no relation"),
        (lambda g: g.add_node("ground", shift=br.Shift(1, sd=0)), "says otherwise"),
        (lambda g: g.graph.update(timeunit="h"), "Did you mean 'time_unit'"),
        (lambda g: g.graph.update(bnrel_version=99), "Upgrade"),
    ],
)
def test_a_mistake_says_where(edit, message):
    g = drawn()
    edit(g)
    with pytest.raises(br.ModelError, match=message):
        from_networkx(g)


def test_graphs_of_another_sort():
    twice = nx.MultiDiGraph(drawn())
    assert mean(twice) == 69 / 70 * 38 / 40
    twice.add_edge("valve", "stage")
    others = {"twice": twice, "undirected": nx.Graph(), "to_networkx": from_networkx(drawn()).graph, "not list": []}
    for message, other in others.items():
        with pytest.raises(br.ModelError, match=message):
            from_networkx(other)


@pytest.mark.parametrize("network", NETWORKS)
def test_a_wrong_attribute_anywhere_is_an_error_in_words(network):
    graph = to_networkx(network())
    places = [(held, name) for held in (graph.graph, *graph.nodes.values(), *graph.edges.values()) for name in held]
    for i, (held, name) in enumerate(places):
        right, held[name] = held[name], [[[]], {"x": 1}, float("nan"), object()][i % 4]
        if (name, held[name]) != ("declared", [[]]):
            with pytest.raises(br.ModelError, match="The graph"):
                from_networkx(graph)
        held[name] = right


@pytest.fixture
def saved(tmp_path):
    br.save(from_networkx(drawn()), tmp_path / "stage.graphml")
    return tmp_path / "stage.graphml"


@pytest.mark.parametrize("network", NETWORKS)
def test_saving_and_loading_graphml(network, tmp_path):
    br.save(network(), tmp_path / "net.GraphML")
    assert nx.read_graphml(tmp_path / "net.GraphML").name == network().name
    assert spelled(br.load(tmp_path / "net.GraphML")) == spelled(network())


def test_a_name_that_xml_cannot_hold(tmp_path):
    with pytest.raises(br.ModelError, match="as JSON"):
        br.save(br.Network("a\x00"), tmp_path / "net.graphml")
    assert not list(tmp_path.iterdir())


def test_the_defaults_of_a_file_count(tmp_path):
    g = nx.DiGraph(node_default={"model": '{"type": "PassFail", "reliability": 0.75}'})
    g.add_node("a")
    g.add_node("b", model='{"type": "PassFail"}')
    nx.write_graphml(g, tmp_path / "net.graphml")
    assert br.infer(br.load(tmp_path / "net.graphml")).reliability("a").mean() == approx(0.75)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</graphml>", "", "damaged.*line"),
        ("<graphml ", '<!DOCTYPE graphml [<!ENTITY a "b">]><graphml ', "DOCTYPE"),
        ("utf-8", "nonsense", "damaged"),
        ("</graph>", '</graph><graph edgedefault="directed"/>', "2 graphs"),
        ('<node id="valve">', '<node id="igniter">', "node 'igniter' is given 2 times"),
        ('<node id="valve">', "<node>", "no id"),
        ('source="valve"', 'source="vlave"', "'vlave', which is not a node"),
        ('source="valve"', 'source="igniter"', "edge.*given 2 times"),
        ('attr.name="evidence"', 'attr.name="model"', "attribute 'model' is given 2 times"),
        ('edgedefault="directed"', 'edgedefault="undirected"', "undirected"),
        (">0.5<", ">soon<", "damaged.*soon"),
        ('"n": 20', '"n": 20, "n": 2', r"node 'valve', evidence\[0\].evidence: the field 'n' is given twice"),
        ('"Beta"', '"exec"', "cannot be 'exec'"),
    ],
)
def test_a_damaged_file_says_what_is_wrong(saved, old, new, message):
    text = saved.read_text(encoding="utf-8")
    assert old in text
    saved.write_text(text.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(br.ModelError, match=rf"stage\.graphml.*{message}"):
        br.load(saved)


def test_the_size_limit(saved, monkeypatch):
    monkeypatch.setattr(loading, "MOST_BYTES", 1000)
    with pytest.raises(br.ModelError, match="larger than the limit"):
        br.load(saved)
