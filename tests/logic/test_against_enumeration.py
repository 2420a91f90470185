"""Random structures and missions against a listing of every state in exact fractions."""

import itertools
import random
import warnings
from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from logic.exact import Enumeration
from pytest import approx

from bnrel.errors import BnrelWarning, ModelError
from bnrel.logic import compile_logic, solve
from bnrel.logic.bdd import diagram, ordering, race
from bnrel.model.expansion import check, check_mission, names_under
from bnrel.model.structures import k_of_n, paths, units

TINY = Fraction(1, 2**60)
CHANCES = [Fraction(9, 10), Fraction(1, 2), Fraction(3, 10), Fraction(99, 100), TINY, 1 - TINY, 1 - TINY, 0, 1]
seeds = st.integers(0, 2**32)


def random_blocks(rng, parts):
    graph = nx.DiGraph() if rng.random() < 0.5 else nx.Graph()
    graph.add_nodes_from(["in", "out", *parts])
    density = rng.uniform(0.2, 0.5)
    for edge in itertools.permutations(graph, 2):
        if rng.random() < density * (1 if graph.is_directed() else 0.6) and set(edge) != {"in", "out"}:
            graph.add_edge(*edge)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BnrelWarning)
        return paths(graph, "in", "out")


def random_structure(rng, pool, depth):
    parts = rng.sample(pool, min(len(pool), rng.randint(1, 4)))
    parts = [random_structure(rng, pool, depth - 1) if depth and rng.random() < 0.6 else part for part in parts]
    if rng.random() < 0.15:
        return random_blocks(rng, list(dict.fromkeys(parts + rng.sample(pool, min(len(pool), 3)))))
    return k_of_n(rng.choice([1, len(parts), rng.randint(1, len(parts))]), *parts)


def random_case(seed, phases, most_states):
    """A valid model that is small enough to enumerate, and not trivial."""
    rng = random.Random(seed)
    while True:
        devices = list("abcdefgh"[: rng.randint(2, 8)])
        systems, pool, copies = {}, list(devices), rng.random() < 0.6
        for i in range(rng.randint(phases, 5)):
            if copies and rng.random() < 0.7:
                design = rng.choice([*devices, *systems, *systems, *systems])
                inside = names_under([design], systems)[:-1]
                shared = rng.sample(inside, rng.randint(0, len(inside)))
                beta = 0 if shared else rng.choice([0, 0.25, 0.25, 1])
                pool = [part for part in pool if part in shared or part not in [*inside, design]]
                pool += units(design, rng.randint(1, 3), common_cause=beta, shared=shared)
            try:
                structure = random_structure(rng, pool, rng.randint(0, 2))
                check(structure, systems)
            except ModelError:
                continue
            systems[f"s{i}"] = structure
            pool.append(f"s{i}")
        if not systems:
            continue
        targets = [list(systems)[-1], *rng.choices([*systems, devices[0]], k=phases - 1)]
        rng.shuffle(targets)
        try:
            check_mission(targets, systems)
        except ModelError:
            continue
        chances = CHANCES[: rng.choice([4, 7, 9])]
        exact = Enumeration(targets, systems, {device: rng.choices(chances, k=phases) for device in devices})
        sizes = [Enumeration([name], systems, {}).states for name in systems]
        if exact.states >= 8 and max(exact.states, *sizes) <= most_states:
            return exact


def close(value):
    return approx(float(value), rel=1e-12, abs=1e-290)


def check_value(exact):
    logic = compile_logic(exact.targets, exact.systems)
    reliability = exact.reliability()
    assert logic.evaluate(exact.leaf) == (close(reliability), close(1 - reliability))
    assert logic.units == exact.units()
    return logic


def check_slopes(exact):
    slopes = check_value(exact).birnbaum(exact.leaf)
    assert slopes == {device: close(exact.birnbaum(device)) for device in exact.units()}


@settings(max_examples=200)
@given(seeds)
def test_systems(seed):
    check_value(random_case(seed, 1, 256))


@settings(max_examples=120)
@given(seeds, st.integers(2, 4))
def test_missions(seed, phases):
    check_value(random_case(seed, phases, 600))


@settings(max_examples=60)
@given(seeds)
def test_birnbaum_keeps_its_digits(seed):
    check_slopes(random_case(seed, 1, 64))


@settings(max_examples=80)
@given(seeds)
def test_block_diagrams(seed):
    rng = random.Random(seed)
    blocks = list("abcdefgh")
    while True:
        try:
            structure = random_blocks(rng, blocks)
            break
        except ModelError:
            continue
    check_value(Enumeration(["s"], {"s": structure}, {block: [rng.choice(CHANCES[:6])] for block in blocks}))


@given(seeds)
def test_the_methods_for_large_structures_agree_on_small_ones(seed):
    exact = random_case(seed, 1, 64)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solve, "_ROUNDS", 0)
        patch.setattr(race, "_TURN", 2)
        patch.setattr(race, "_MODEST", 0)
        patch.setattr(ordering, "_MOVES", 20)
        patch.setattr(race, "_SMALL", 0)
        patch.setattr(solve, "_LARGE_VOTE", 0 if seed % 2 else 1000)
        patch.setattr(diagram, "_ROWS_PER_NODE", 0)
        slopes = check_value(exact).birnbaum(exact.leaf)
    assert slopes == {device: approx(float(exact.birnbaum(device)), abs=1e-14) for device in exact.units()}
