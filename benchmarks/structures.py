"""Time the compiling and evaluating of large structures: python benchmarks/structures.py [WORD]

All the structures are invented. WORD keeps only the rows of the first table whose name holds it.
"""

import random
import sys
import time

import networkx as nx
import numpy as np

from bnrel.errors import ModelError
from bnrel.logic import compile_logic
from bnrel.model.structures import k_of_n, parallel, paths, series, units

DRAWS = 2048


def named(n):
    return [f"part {i}" for i in range(n)]


def one(structure, **inner):
    return ["top"], {**inner, "top": structure}


def nested(depth):
    systems = {"level 0": series("part 0")}
    for i in range(1, depth):
        systems[f"level {i}"] = (series if i % 2 else parallel)(f"part {i}", f"level {i - 1}")
    return [f"level {depth - 1}"], systems


def mesh(rows, columns):
    graph = nx.relabel_nodes(nx.grid_2d_graph(rows, columns), str)
    graph.add_edges_from(("in", str((row, 0))) for row in range(rows))
    graph.add_edges_from((str((row, columns - 1)), "out") for row in range(rows))
    return one(paths(graph, "in", "out"))


def plant(functions, seed=0):
    """Safety functions of three trains, each train on its own side's power, cooling and control."""
    rng = random.Random(seed)
    systems = {}
    for side in range(3):
        systems[f"power {side}"] = series(f"bus {side}", parallel("grid", series(f"diesel {side}", "fuel")))
        systems[f"cooling {side}"] = series("intake", f"power {side}", f"cooler {side}")
        systems[f"control {side}"] = series(f"logic {side}", parallel(f"battery {side}", f"power {side}"))
    for i in range(functions):
        pumps = units(f"pump {i}", 3, common_cause=0.1)
        trains = []
        for side, pump in enumerate(pumps):
            needs = rng.sample([f"{kind} {side}" for kind in ("power", "cooling", "control")], 2)
            trains.append(series(pump, f"valve {i}.{side}", f"sensor {i // 2}.{side}", *needs))
        systems[f"function {i}"] = k_of_n(rng.choice([1, 2]), *trains)
    backed = [parallel(f"function {i}", f"function {(i + 1) % functions}") for i in range(functions)]
    rng.shuffle(backed)
    return one(series(*backed), **systems)


def fault_tree(n, repeats, reach, seed=0):
    """A random tree over `n` units, with `repeats` more leaves that reuse a unit at most `reach` places away."""
    rng = random.Random(seed)
    level = named(n)
    for place in sorted(rng.choices(range(n), k=repeats), reverse=True):
        level.insert(place, f"part {(place + rng.randint(-reach, reach)) % n}")
    needs_all = True
    while len(level) > 1:
        gates = []
        while level:
            size = rng.randint(2, 4)
            parts, level = list(dict.fromkeys(level[:size])), level[size:]
            rng.shuffle(parts)
            gates.append(
                k_of_n(2 if len(parts) > 2 and rng.random() < 0.15 else len(parts) if needs_all else 1, *parts)
            )
        level, needs_all = gates, not needs_all
    return one(level[0])


def mission(n, phases, seed=0):
    """Each phase needs most of the same subsystems of five parts, each in its own arrangement."""
    rng = random.Random(seed)
    parts, systems = named(n), {}
    for phase in range(phases):
        needs = []
        for start in range(0, n, 5):
            a, b, c, d, e = rng.sample(parts[start : start + 5], 5)
            borrowed = parts[(start + 5) % n]
            needs.append(rng.choice([k_of_n(3, a, b, c, d, e), parallel(series(a, b), series(c, d), borrowed)]))
        systems[f"phase {phase}"] = series(*rng.sample(needs, len(needs) - 1))
    return list(systems), systems


def falling_votes(n, *needs):
    cells = units("cell", n)
    systems = {f"{k} cells": k_of_n(k, *cells) for k in needs}
    return list(systems), systems


CASES = {
    "2,000 in series": lambda: one(series(*named(2000))),
    "Systems nested 2,000 deep": lambda: nested(2000),
    "1,800 of 2,000 like units, common cause": lambda: one(k_of_n(1800, *units("cell", 2000, common_cause=0.1))),
    "1,800 of 2,000 strings, shared backup": lambda: one(
        k_of_n(1800, *units("string", 2000, shared=["backup"])), string=series("cell", parallel("driver", "backup"))
    ),
    "180 of 200 unlike parts": lambda: one(k_of_n(180, *named(200))),
    "1,800 of 2,000 unlike parts": lambda: one(k_of_n(1800, *named(2000))),
    "Mesh, 3 by 300": lambda: mesh(3, 300),
    "Mesh, 6 by 6": lambda: mesh(6, 6),
    "Mesh, 8 by 8": lambda: mesh(8, 8),
    "Mesh, 20 by 20": lambda: mesh(20, 20),
    "Plant, 40 three-train functions on shared supplies": lambda: plant(40),
    "Fault tree, 500 units, 250 repeats nearby": lambda: fault_tree(500, 250, 15),
    "Fault tree, 300 units, 20 repeats anywhere": lambda: fault_tree(300, 20, 150),
    "Fault tree, 300 units, 40 repeats anywhere": lambda: fault_tree(300, 40, 150),
    "Fault tree, 300 units, 300 repeats anywhere": lambda: fault_tree(300, 300, 150),
    "Mission, 50 parts, 5 phases": lambda: mission(50, 5),
    "Mission, 50 parts, 10 phases": lambda: mission(50, 10),
    "Mission, 190 then 180 of 200": lambda: falling_votes(200, 190, 180),
}


def seconds(work):
    """The least processor time of a few runs."""
    times = []
    while len(times) < 2 or (sum(times) < 0.2 and len(times) < 50):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def show(duration):
    return f"{float(f'{duration * 1000:.2g}'):,g} ms"


def measure(targets, systems):
    failure = np.random.default_rng(0).uniform(0, 0.02, DRAWS)
    values = {count: ((1 - failure) ** count, 1 - (1 - failure) ** count) for count in range(len(targets) + 1)}

    def leaf(device, phases):
        return values[len(phases)]

    start = time.process_time()
    try:
        logic = compile_logic(targets, systems)
    except ModelError:
        return ["", f"refused in {show(time.process_time() - start)}", "", ""]
    compiling = time.process_time() - start
    slopes = show(seconds(lambda: logic.birnbaum(leaf))) if len(targets) == 1 else ""
    return [f"{sum(logic.units.values()):,}", show(compiling), show(seconds(lambda: logic.evaluate(leaf))), slopes]


def against_bare_loop(n, draws):
    """The time to evaluate a plain series, and the time of the same arithmetic with no bookkeeping."""
    failures = np.random.default_rng(0).uniform(0, 0.001, (n, draws))
    values = {name: (1 - failure, failure) for name, failure in zip(named(n), failures, strict=True)}
    logic = compile_logic(*one(series(*values)))

    def bare():
        pairs = iter(values.values())
        works, fails = map(np.array, next(pairs))
        for r, q in pairs:
            fails += works * q
            works *= r

    return [show(seconds(lambda: logic.evaluate(lambda device, phases: values[device]))), show(seconds(bare))]


if __name__ == "__main__":
    print(f"| Structure | Units | Compile | Evaluate {DRAWS:,} draws | Birnbaum, all devices |\n|---|--:|--:|--:|--:|")
    for name, case in CASES.items():
        if all(word.lower() in name.lower() for word in sys.argv[1:]):
            print("|", " | ".join([name, *measure(*case())]), "|", flush=True)
    print("\n| Parts in series | 1,024 draws | Bare loop | 8,192 draws | Bare loop |\n|--:|--:|--:|--:|--:|")
    for n in (11, 50, 200, 2000):
        print("|", " | ".join([f"{n:,}", *against_bare_loop(n, 1024), *against_bare_loop(n, 8192)]), "|", flush=True)
