"""The reliability block diagram."""

import itertools
import random

import networkx as nx
import pytest

import bnrel as br
from bnrel.views.diagram.blocks import geometry


def network(structure, names="abcde"):
    net = br.Network()
    for name in names:
        net.device(name, br.PassFail(0.9))
    net.system("whole", structure)
    return net


def test_series_is_a_row_and_redundancy_a_stack_each_with_its_bound(Picture):
    net = network(br.series("a", br.parallel("b", "c"), br.k_of_n(2, *br.units("d", 3, common_cause=0.1))))
    picture = Picture(br.infer(net), view="blocks")
    a, b, c, d1, d3 = (picture.shapes(name)[0] for name in ("a", "b", "c", "d #1", "d #3"))
    assert a[2] < b[0] == c[0] and b[3] < c[1] and b[2] < d1[0] == d3[0] and d1[3] < d3[1]
    assert "≥ 0.9000" in picture.card("b") and "common cause 0.1" in picture.card("d #2") and picture.card("2/3")
    assert f"≥ {str(br.infer(net).reliability('whole').lower())[:6]}" in picture.card("whole")


def random_piece(rng, names, depth=0):
    """A piece, and the function that says from the working blocks whether it works."""
    if depth == 3 or (depth and rng.random() < 0.3):
        name = next(names)
        return geometry.block(172, rng.choice([40, 70]), name, {}), lambda up: name in up
    pieces, works = zip(*(random_piece(rng, names, depth + 1) for _ in range(rng.randint(1, 4))), strict=True)
    join, needs = rng.choice([(geometry.series, all), (geometry.stack, any)])
    piece = geometry.framed(join(pieces), {}) if rng.random() < 0.3 else join(pieces)
    return piece, lambda up: needs(own(up) for own in works)


@pytest.mark.parametrize("seed", range(12))
def test_the_wires_as_drawn_conduct_just_when_the_structure_works(seed):
    rng = random.Random(seed)
    piece, works = random_piece(rng, map(str, itertools.count()))
    blocks = [box for box in piece.boxes if box.label]
    ports = {box.label: [(box.x + side, box.y + box.height / 2) for side in (0, box.width)] for box in blocks}
    ends = [(0, piece.entry), (piece.width, piece.exit)]
    lines = [pair for wire in piece.wires for pair in itertools.pairwise(wire.points[::3])]

    def near(point):
        return round(point[0], 4), round(point[1], 4)

    points = {near(point) for pair in (*lines, *ports.values(), ends) for point in pair}
    wiring = nx.empty_graph(points)
    for a, b in (sorted(map(near, line)) for line in lines):
        wiring.add_edges_from((a, p) for p in points if a[0] <= p[0] <= b[0] and a[1] <= p[1] <= b[1])
        assert not any(
            o.x + 1 < b[0] and a[0] < o.x + o.width - 1 and o.y < b[1] and a[1] < o.y + o.height for o in blocks
        )
    for _ in range(30):
        up = {name for name in ports if rng.random() < 0.6}
        live = nx.compose(wiring, nx.Graph(tuple(map(near, ports[name])) for name in up))
        assert nx.has_path(live, *map(near, ends)) == works(up)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_a_bridge_has_a_wire_for_each_connection(Picture, kind):
    links = [("in", "a"), ("in", "b"), ("a", "c"), ("c", "b"), ("a", "d"), ("b", "e"), ("d", "out"), ("e", "out")]
    picture = Picture(network(br.paths(kind(links), "in", "out")), view="blocks")
    plain = Picture(network(br.series("a")), view="blocks")
    assert len(picture.arrows) - len(plain.arrows) == len(links)
    assert picture.shapes("a")[0][2] < picture.shapes("d")[0][0]


def test_one_physical_unit_drawn_twice_says_so_and_many_units_are_counted(Picture):
    picture = Picture(network(br.parallel(br.series("a", "b"), br.series("a", *br.units("c", 50)))), view="blocks")
    assert picture.cards.count("a repeated") == 2 and picture.card("b") == "b"
    assert picture.card("47 more of c") and picture.card("c #50")


def test_a_mission_has_its_phases_in_a_row_with_their_own_times(Picture):
    net = br.Network(time_unit="h")
    net.profile("up", time=1)
    net.device("x", br.Exponential(rate=0.1))
    net.mission("trip", [br.Phase("up", "x"), br.Phase("up", "x", time=2)])
    picture = Picture(br.infer(net), view="blocks")
    assert picture.card("Phase 2: up, 2 h") and {"x ≥ 0.9048", "x ≥ 0.8187"} <= set(picture.cards)


def test_what_has_no_room_is_counted_and_no_verdict_is_lost(Picture):
    names = [f"d{i}" for i in range(60)]
    net = network(br.series(*names), [*names, "spare"])
    net.require("spare", 0.99)
    picture = Picture(br.infer(net), view="blocks")
    assert picture.card("48 more parts") and "Not drawn: spare. NOT MET" in picture.text
    assert "folded" in Picture(net, view="blocks", fold=["whole"]).card("whole")


def test_a_structure_of_any_depth(Picture):
    structure = "a"
    for depth in range(1500):
        structure = (br.series, br.parallel)[depth % 2](structure, *br.units("b", 1))
    assert "parts" in Picture(network(structure), view="blocks").text


def test_it_needs_a_system():
    with pytest.raises(br.ModelError, match="needs a system or mission"):
        br.draw(network(br.series("a", "b")), view="blocks", around="a")
    with pytest.raises(br.ModelError, match="none is declared"):
        br.draw(br.Network(), view="blocks")
