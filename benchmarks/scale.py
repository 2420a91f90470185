"""Time large networks: python -m benchmarks.scale [WORD]

It prints Markdown. All the networks are invented, and each runs in a process of its own. WORD keeps only the rows
whose name holds it.
"""

import json
import sys
import time
import warnings

import numpy as np

import bnrel as br
from benchmarks.common import duration, figure, in_own_process, machine, megabytes, one_thread, table, verdict
from benchmarks.networks import PROFILES, plant

MOST_SECONDS, MOST_MEGABYTES, MOST_GROWTH = 20, 1000, 13


def system_bounds(n):
    post = br.infer(plant(n))
    bounds = [post.reliability("plant", profile).lower(0.9) for profile in PROFILES]
    return "bounds " + ", ".join(f"{bound:.3f}" for bound in bounds)


def whole_table(n):
    return f"{len(br.infer(plant(n)).table()):,} rows"


def one_device(n):
    net = plant(n)
    start = time.process_time()
    br.infer(net).reliability("device 7", "vibration").lower(0.9)
    return f"{duration(time.process_time() - start)} of that after declaring"


def lifetimes(n):
    """Distinct ages of a Weibull device whose shape and scale are unknown. About a third are survivors."""
    rng = np.random.default_rng(0)
    ages, seen_until = 1000 * rng.weibull(1.8, n), rng.uniform(500, 1700, n)
    failed = ages < seen_until
    net = br.Network("Fleet")
    net.device("bearing", br.Weibull(shape=br.LogNormal(median=2, sigma=0.5)))
    net.observe("bearing", br.Lifetimes(failures=ages[failed], survivors=seen_until[~failed]))
    bound = br.infer(net).reliability("bearing", time=200).lower(0.9)
    return f"bound {bound:.4f}, simulated truth {np.exp(-(0.2**1.8)):.4f}"


#: The work, what it counts, and its sizes.
CASES = {
    "System's bound in 3 profiles": (system_bounds, "devices", (100, 1000)),
    "Whole table": (whole_table, "devices", (100, 1000)),
    "One device's bound": (one_device, "devices", (100, 1000)),
    "Weibull, unknown shape": (lifetimes, "lifetimes", (10_000, 100_000)),
}


def measure(work, size):
    """A tiny run first makes the imports."""
    warnings.simplefilter("ignore", br.BnrelWarning)
    warnings.simplefilter("error", br.ConvergenceWarning)
    work(8)
    start = time.process_time()
    note = work(size)
    return {"seconds": time.process_time() - start, "megabytes": megabytes(), "note": note}


def targets(name, runs):
    small, large = runs.values()
    if isinstance(small, str) or isinstance(large, str):
        yield [name, "a result", "none", verdict(False)]
        return
    if CASES[name][0] in (system_bounds, whole_table):
        yield [name, f"{MOST_SECONDS} s", duration(large["seconds"]), verdict(large["seconds"] <= MOST_SECONDS)]
        yield [name, "1 GB", f"{large['megabytes']:.0f} MB", verdict(large["megabytes"] <= MOST_MEGABYTES)]
    for what, field in (("time", "seconds"), ("memory", "megabytes")):
        growth = large[field] / small[field]
        yield [name, f"{MOST_GROWTH}-fold {what}", f"{figure(growth)}-fold", verdict(growth <= MOST_GROWTH)]


def row(name, size, run):
    found = [run, "", ""] if isinstance(run, str) else ["", duration(run["seconds"]), f"{run['megabytes']:.0f} MB"]
    return [name, f"{size:,} {CASES[name][1]}", found[0] or run["note"], *found[1:]]


def main(words):
    one_thread()
    results = {
        name: {size: in_own_process("benchmarks.scale", "--one", name, size, timeout=240) for size in sizes}
        for name, (_, _, sizes) in CASES.items()
        if all(word.lower() in name.lower() for word in words)
    }
    if not results:
        sys.exit(f"No row holds that word. The rows are: {'; '.join(CASES)}.")
    rows = (row(name, size, run) for name, runs in results.items() for size, run in runs.items())
    table(["Question", "Size", "Result", "Time", "Peak memory"], rows, 3)
    paired = {name: runs for name, runs in results.items() if CASES[name][0] is not one_device}
    rows = (own for name, runs in paired.items() for own in targets(name, runs))
    table(["At the larger size", "At most", "Measured", "Target"], rows)
    print(f"\n{machine('emcee')}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(measure(CASES[sys.argv[2]][0], int(sys.argv[3]))))
    else:
        main(sys.argv[1:])
