"""Large structures against closed forms and simulation, and the promises made to the engines."""

import itertools
import math
import pickle
import weakref
from fractions import Fraction

import mpmath
import networkx as nx
import numpy as np
import pytest
from pytest import approx

from benchmarks.structures import fault_tree, mesh, mission, named, nested, one, plant
from bnrel.errors import ModelError
from bnrel.logic import compile_logic, limits
from bnrel.model.structures import Paths, Unit, Vote, k_of_n, parallel, paths, series, units


def failing(q):
    """Leaves that fail in each phase with chance `q`, or `q[device]`."""

    def leaf(device, phases):
        log = len(phases) * np.log1p(-np.asarray(q[device] if isinstance(q, dict) else q))
        return np.exp(log), -np.expm1(log)

    return leaf


def close(value):
    return approx(np.array(value, dtype=float), rel=1e-10, abs=0)


def binomial(n, q, failures):
    with mpmath.workdps(40):
        return sum(math.comb(n, f) * mpmath.mpf(q) ** f * (1 - mpmath.mpf(q)) ** (n - f) for f in failures)


def test_three_trains_with_common_cause():
    pumps, valves = units("pump", 3, common_cause=0.2), units("valve", 3, common_cause=0.2)
    logic = compile_logic(*one(parallel(*map(series, pumps, valves))))
    assert logic.evaluate(failing(0.1))[1] == approx(0.04308037, abs=5e-9)


@pytest.mark.parametrize("like", [True, False])
@pytest.mark.parametrize(("k", "n"), [(180, 200), (20, 200), (1800, 2000)])
def test_large_votes(k, n, like):
    logic = compile_logic(*one(k_of_n(k, *(units("cell", n) if like else named(n)))))
    q = (1 - k / n) * np.array([0.2, 1, 1.1])
    works, fails = logic.evaluate(failing(q))
    assert works == close([binomial(n, each, range(n - k + 1)) for each in q])
    assert fails == close([binomial(n, each, range(n - k + 1, n + 1)) for each in q])
    assert sum(logic.birnbaum(failing(q)).values()) == close([n * binomial(n - 1, each, [n - k]) for each in q])


def test_a_vote_among_unlike_parts_in_exact_arithmetic():
    q = {name: (i + 1) / 512 for i, name in enumerate(named(150))}

    def counts(names):
        result = np.array([Fraction(1)])
        for name in names:
            result = np.convolve(result, [1 - Fraction(q[name]), Fraction(q[name])])
        return result

    logic = compile_logic(*one(k_of_n(100, *q)))
    assert logic.evaluate(failing(q))[1] == close(sum(counts(q)[51:]))
    assert logic.birnbaum(failing(q))["part 77"] == close(counts(set(q) - {"part 77"})[50])


def test_a_large_vote_with_a_shared_backup():
    string = series("cell", parallel("driver", "backup"))
    logic = compile_logic(*one(k_of_n(1800, *units("string", 2000, shared=["backup"])), string=string))
    with_backup, without = (binomial(2000, q, range(201)) for q in (0.05, 1 - 0.95**2))
    assert logic.evaluate(failing(0.05))[0] == close(0.95 * with_backup + 0.05 * without)
    assert logic.birnbaum(failing(0.05))["backup"] == close(with_backup - without)
    assert logic.units == {"cell": 2000, "driver": 2000, "backup": 1}


def test_a_large_vote_that_eases_between_phases():
    cells = units("cell", 100)
    logic = compile_logic(["early", "late"], {"early": k_of_n(95, *cells), "late": k_of_n(90, *cells)})
    expected = sum(binomial(100, 0.04, [f]) * binomial(100 - f, 0.04, range(11 - f)) for f in range(6))
    assert logic.evaluate(failing(0.04))[0] == close(expected)


def test_one_system_in_every_phase_is_asked_only_about_the_end():
    logic = compile_logic(["top"] * 3, {"top": k_of_n(45, *named(50))})
    assert {phases for _, phases in logic.leaves} == {(0, 1, 2)}
    with pytest.raises(ModelError, match="one phase"):
        logic.birnbaum(failing(0.1))


def test_systems_nested_deeply():
    works = 0.7
    for level in range(1, 2000):
        works = works * 0.7 if level % 2 else 1 - (1 - works) * 0.3
    assert compile_logic(*nested(2000)).evaluate(failing(0.3))[0] == close(works)


def test_rounding_does_not_multiply_in_units_of_units():
    systems = {f"{i + 1}": series(*units(f"{i}", 2)) for i in range(70)}
    logic = compile_logic(["70"], systems)
    assert logic.units == {"0": 2**70}
    assert logic.evaluate(failing(2.0**-70)) == (close(math.exp(-1)), close(-math.expm1(-1)))


def test_a_part_shared_through_many_levels():
    systems = {"0": series("bus", "x")}
    systems |= {f"{i + 1}": series("bus", *units(f"{i}", 1, shared=["bus"]), *units("x", 1)) for i in range(2000)}
    assert compile_logic(["2000"], systems).evaluate(failing(0.001))[0] == close(0.999**2002)


def test_a_thousand_bridges_in_a_row():
    graph = nx.Graph()
    for i in range(1000):
        ends = {"s": f"joint {i}", "t": f"joint {i + 1}"}
        for edge in ["sa", "sb", "ac", "bd", "ae", "be", "ec", "ed", "ct", "dt"]:
            graph.add_edge(*(ends.get(node, f"{node} {i}") for node in edge))
    logic = compile_logic(*one(paths(graph, "joint 0", "joint 1000")))
    assert logic.evaluate(failing(0.1))[0] == close(0.97848**1000 * 0.9**999)


def simulate(targets, systems, q, runs):
    """The share of `runs` in which every phase succeeds, for structures that hold no unit of a system."""
    rng = np.random.default_rng(1)
    alive, known = {}, {}

    def works(part):
        if part not in known:
            known[part] = state(part)
        return known[part]

    def survives(unit, chance):
        alive[unit] = alive.get(unit, True) & (rng.random(runs) > chance)
        return alive[unit]

    def state(part):
        if isinstance(part, Vote):
            return sum(works(inner).astype(int) for inner in part.parts) >= part.k
        if isinstance(part, Paths):
            up = np.array([np.ones(runs, bool)] * 2 + [works(block) for block in part.parts])
            reached, before = np.zeros_like(up), -1
            reached[0] = True
            while before < (before := reached.sum()):
                for a, b in itertools.chain(part.edges, map(reversed, part.edges)):
                    reached[b] |= reached[a] & up[b]
            return reached[1]
        if isinstance(part, Unit):
            return survives(part, (1 - part.group.common_cause) * q) & works(part.group)
        if part in systems:
            return works(systems[part])
        return survives(part, q if isinstance(part, str) else part.common_cause * q)

    success = True
    for target in targets:
        known.clear()
        success &= works(target)
    return success.mean()


@pytest.mark.parametrize(
    ("case", "q"),
    [(mesh(7, 7), 0.4), (plant(40), 0.03), (fault_tree(300, 40, 150), 0.3), (mission(50, 5), 0.02)],
    ids=["mesh", "plant", "fault tree", "mission"],
)
def test_tangled_structures_against_simulation(case, q):
    runs = 100_000
    works, fails = compile_logic(*case).evaluate(failing(q))
    assert 0.02 < works < 0.98
    assert works + fails == close(1)
    assert works == approx(simulate(*case, q, runs), abs=4 * math.sqrt(works * fails / runs))


def test_a_tangle_is_refused():
    with pytest.raises(ModelError, match="'top' is too large.*1,600,000 steps.*in series"):
        compile_logic(*mesh(20, 20))


@pytest.mark.parametrize(
    ("limit", "case", "message"),
    [
        ("MOST_STEPS", fault_tree(300, 300, 150), "100 steps"),
        ("MOST_NODES", mesh(6, 6), "100 nodes"),
        ("MOST_COUNTS", one(k_of_n(25, *named(50))), "100 counts"),
        ("MOST_PARTS", one(series(*units("s", 50, shared=["a"])), s=parallel("a", "b")), "100 parts"),
    ],
)
def test_each_limit_refuses(limit, case, message, monkeypatch):
    monkeypatch.setattr(limits, limit, 100)
    with pytest.raises(ModelError, match=message):
        compile_logic(*case)


@pytest.mark.parametrize(
    ("case", "most"), [(one(series(*named(2000))), 2), (nested(2000), 2), (one(k_of_n(998, *named(1000))), 64)]
)
def test_leaves_are_asked_for_once_and_let_go(case, most):
    asked, held = [], weakref.WeakValueDictionary()

    def leaf(device, phases):
        asked.append((device, phases))
        held[device] = works = np.full(4, 0.999)
        assert len(held) <= most
        return works, 1 - works

    logic = compile_logic(*case)
    logic.evaluate(leaf)
    assert tuple(asked) == logic.leaves
    assert len(set(asked)) == len(asked)


def test_leaves_of_any_shape_broadcast_and_are_not_written_to():
    targets, systems = mesh(4, 4)
    systems["top"] = series(systems["top"], k_of_n(60, *named(70)), k_of_n(9, *units("cell", 12, common_cause=0.1)))
    logic = pickle.loads(pickle.dumps(compile_logic(targets, systems)))
    rng = np.random.default_rng(0)
    shapes = dict(zip(logic.units, itertools.cycle([(), (1,), (3000,)]))) | {"part 69": (2, 1), "(1, 1)": (2, 3000)}
    q = {device: rng.uniform(0, 0.2, shape) for device, shape in shapes.items()}

    def leaf(device, phases):
        return np.broadcast_to(1 - q[device], shapes[device]), np.broadcast_to(q[device], shapes[device])

    fails, slopes = logic.evaluate(leaf)[1], logic.birnbaum(leaf)
    for draw in [(0, 0), (1, 1500), (1, 2999)]:
        single = failing({device: np.broadcast_to(value, (2, 3000))[draw] for device, value in q.items()})
        assert fails[draw] == close(logic.evaluate(single)[1])
        assert [slope[draw] for slope in slopes.values()] == close(list(logic.birnbaum(single).values()))


@pytest.mark.parametrize("kind", [series, parallel])
def test_a_plain_run_takes_leaves_that_widen(kind):
    q = [np.array(0), np.array(1), 0.25, np.array([0.5]), np.array([1e-20, 0.1, 0.2]), np.array([[0.3], [0.4]]), 0.5]
    q[kind is series] = q[kind is parallel]  # Two known parts, given as integers, that do not settle the matter.
    pairs = dict(zip(named(7), [(1 - each, each) for each in q], strict=True))
    before = pickle.dumps(pairs)
    result = compile_logic(*one(kind(*pairs))).evaluate(lambda device, phases: pairs[device])
    side = int(kind is parallel)
    expected = math.prod(pair[side] for pair in pairs.values())
    assert (result[side], result[1 - side]) == (close(expected), close(1 - expected))
    assert expected.shape == (2, 3) and expected.min() > 0
    assert pickle.dumps(pairs) == before
