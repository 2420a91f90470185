"""Random structures and missions against a listing of every state in exact fractions."""

import itertools
import math
import random
import warnings
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from logic.exact import Enumeration
from pytest import approx

from bnrel.errors import BnrelWarning, ModelError
from bnrel.logic import as_votes, compile_logic, physical, solve
from bnrel.logic.bdd import diagram, ordering, race
from bnrel.model.common_cause import AlphaFactors
from bnrel.model.graph.expansion import check, check_mission, names_under
from bnrel.model.structures import groups, k_of_n, parallel, paths, series, units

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
    exact = Enumeration(["s"], {"s": structure}, {block: [rng.choice(CHANCES[:6])] for block in blocks})
    check_value(exact)
    if (nested := as_votes(structure)) is not None:
        assert Enumeration(["s"], {"s": nested}, exact.survival).reliability() == exact.reliability()


def test_only_series_parallel_diagrams_reduce():
    ladder = nx.DiGraph([("in", "a"), ("in", "b"), ("a", "c"), ("b", "d"), ("c", "out"), ("d", "out")])
    assert as_votes(paths(ladder, "in", "out")) == parallel(series("a", "c"), series("b", "d"))
    ladder.add_edge("a", "d")
    assert as_votes(paths(ladder, "in", "out")) is None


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


@settings(max_examples=120)
@given(seeds, st.integers(1, 3), st.booleans())
def test_traced_failures(seed, phases, by_subtraction):
    exact = random_case(seed, phases, 200)
    under = names_under(exact.targets, exact.systems)
    # The listing takes a unit with a common cause as a whole, so it cannot look for a cause inside one.
    whole = [g.design for name in under if name in exact.systems for g in groups(exact.systems[name]) if g.common_cause]
    hidden = {name for design in whole for name in names_under([design], exact.systems)[:-1]}
    cause = random.Random(seed).choice([name for name in under if name not in hidden])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(physical, "_FEW", 0 if by_subtraction else 100)
        found = compile_logic(exact.targets, exact.systems).traced(cause).evaluate(exact.leaf)[1]
    expected = 1 - exact.reliability(cause)
    assert found == (approx(float(expected), abs=1e-14) if by_subtraction else close(expected))


def known(**lost):
    return lambda device, phases: (np.array(1 - lost[device]), np.array(lost[device]))


def test_a_cause_inside_units_with_a_common_cause():
    systems = {"channel": series("a", "b"), "pair": parallel(*units("channel", 2, common_cause=0.25))}
    # Each of the three events fails its channels with or without "a" among the failed parts.
    q, other = 1 - 0.9 * 0.8, 0.9 * 0.2
    fails = 0.25 * q + (1 - 0.25 * q) * (0.75 * q) ** 2
    without = 0.25 * other * (1 - 0.75 * 0.1) ** 2 + (1 - 0.25 * q) * (0.75 * other) ** 2
    assert compile_logic(["pair"], systems).traced("a").evaluate(known(a=0.1, b=0.2))[1] == close(fails - without)


def test_a_cause_among_thousands_of_units():
    systems = {"array": series("bus", k_of_n(1800, *units("cell", 2000)))}
    logic, leaf = compile_logic(["array"], systems), known(bus=0.3, cell=1e-4)
    assert logic.traced("cell").evaluate(leaf)[1] == approx(0.3 * (1 - (1 - 1e-4) ** 2000), rel=1e-10)


def test_only_the_units_inside_a_subsystem_move():
    systems = {"pair": parallel(*units("a", 2)), "all": series("a", "b", *units("pair", 2))}
    logic, leaf = compile_logic(["all"], systems), known(a=0.1, b=0.2)
    assert logic.birnbaum(leaf, "pair") == {"a": close(0.9 * 0.8 * 2 * 0.99 * 0.2)}
    assert logic.birnbaum(leaf, "b") == {"b": close(0.9 * 0.99**2)}


@pytest.mark.parametrize(("k", "n"), [(1, 2), (2, 3), (1, 4), (3, 4)])
def test_alpha_factors_against_a_listing_of_their_events(k, n):
    alphas, q = np.random.default_rng(n).dirichlet(np.ones(n)), 0.3
    failed = {frozenset(): 1.0}
    for size in range(1, n + 1):
        for hit in itertools.combinations(range(n), size):
            chance, before, failed = alphas[size - 1] * q / math.comb(n - 1, size - 1), failed, {}
            for lost, mass in before.items():
                failed[lost] = failed.get(lost, 0) + mass * (1 - chance)
                failed[lost | set(hit)] = failed.get(lost | set(hit), 0) + mass * chance

    def leaf(device, phases):
        share = q if device == "a" else alphas[phases[0] - 1] / math.comb(n - 1, phases[0] - 1)
        return (1 - share, share) if device == "a" else (share, 1 - share)

    logic = compile_logic(["s"], {"s": k_of_n(k, *units("a", n, common_cause=AlphaFactors([1] * n)))})
    assert logic.evaluate(leaf)[1] == close(sum(mass for lost, mass in failed.items() if n - len(lost) < k))
