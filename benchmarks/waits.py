"""Time the long waits against an earlier commit, and their growth with size: python -m benchmarks.waits

It prints Markdown. Each job runs in a process of its own. The earlier library is taken from this checkout's history.
"""

import argparse
import io
import json
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.common import ROOT, duration, figure, in_own_process, machine, megabytes, one_thread, table, verdict

RELEASED = "44c1647"
MOST_MEGABYTES, MOST_GROWTH = 1000, 13


def report(br, networks, size):
    with tempfile.TemporaryDirectory() as folder:
        br.report(networks.stage() if size else networks.series([(9, 1)], (1, 0)), Path(folder) / "report.html")


def sweep(br, networks, size):
    if size:
        br.sensitivity(networks.actuator(), "actuator")


def family_table(br, networks, size):
    br.infer(networks.family(size or 2)).table()


def family_bound(br, networks, size):
    br.infer(networks.family(size or 2)).reliability("member 1").lower(0.9)


def tested_table(br, networks, size):
    net = networks.plant(size or 2)
    net.observe("plant", br.Trials(10, failures=0))
    net.observe("plant", br.Trials(40, failures=1), profile="ground")
    br.infer(net).table()


def tested_series(br, networks, size):
    parts = [(400 + 3 * k, int(k % 4 == 0)) for k in range(size or 2)]
    br.infer(networks.series(parts, (30, 1))).reliability("system").lower(0.9)


#: Each job, its size, and the speed-up that is aimed at. The slowest come first, so that two workers end together.
AGAINST = {
    "Table of 300 devices in 3 profiles, system tests in two": (tested_table, 300, 10),
    "Table of a family of 500": (family_table, 500, 35),
    "Sensitivity of the actuator": (sweep, 1, 7),
    "One bound in a family of 500": (family_bound, 500, 35),
    "Report on the stage": (report, 1, 3),
}
#: Each job and its larger size, which is set beside a tenth of it.
GROWTH = {
    "Table of a family": (family_table, 5000),
    "One bound in a family": (family_bound, 5000),
    "Series with system tests": (tested_series, 10_000),
}


def measure(job, size, library):
    """The least of a few runs, or one long one. A tiny run first makes the imports."""
    sys.path.insert(0, library)
    import bnrel as br
    from benchmarks import networks

    assert Path(br.__file__).is_relative_to(library)
    warnings.simplefilter("ignore", br.BnrelWarning)
    job(br, networks, 0)
    times = []
    while sum(times) < 2 and len(times) < 5:
        start = time.process_time()
        job(br, networks, size)
        times.append(time.process_time() - start)
    return {"seconds": min(times), "megabytes": megabytes()}


def _compared(name, target, then, now):
    if isinstance(then, str) or isinstance(now, str):
        return [name, *(own if isinstance(own, str) else duration(own["seconds"]) for own in (then, now)), "", "", ""]
    ratio = then["seconds"] / now["seconds"]
    goal = f"{target}×: {verdict(ratio >= target and now['megabytes'] < MOST_MEGABYTES)}"
    memory = f"{then['megabytes']:,.0f} → {now['megabytes']:,.0f} MB"
    return [name, duration(then["seconds"]), duration(now["seconds"]), memory, f"{figure(ratio)}×", goal]


def _grown(name, size, small, large):
    if isinstance(small, str) or isinstance(large, str):
        return [name, f"{size:,}", "no result", "", "", "", ""]
    growth = large["seconds"] / small["seconds"]
    times = duration(small["seconds"]), duration(large["seconds"]), f"{large['megabytes']:,.0f} MB"
    return [
        name,
        f"{size:,}",
        *times,
        f"{figure(growth)}-fold",
        f"{MOST_GROWTH}-fold: {verdict(growth <= MOST_GROWTH)}",
    ]


def start(pool, commit, folder):
    """Submit the runs, and give the function that prints their tables. The earlier library goes into `folder`."""
    archive = subprocess.run(["git", "archive", commit, "bnrel"], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        sys.exit(f"The commit {commit} is not in this checkout's history. Clone it in full, or name another.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as packed:
        packed.extractall(folder, filter="data")

    def run(job, size, library=ROOT):
        return pool.submit(in_own_process, "benchmarks.waits", "--one", job.__name__, size, library, timeout=1800)

    then = {name: run(job, size, folder) for name, (job, size, _) in AGAINST.items()}
    wanted = [(job, own) for job, size in GROWTH.values() for own in (size, size // 10)]
    now = {own: run(*own) for own in dict.fromkeys([*wanted, *((job, size) for job, size, _ in AGAINST.values())])}

    def show():
        rows = (_compared(name, own[2], then[name].result(), now[own[:2]].result()) for name, own in AGAINST.items())
        table(["Job", f"At {commit}", "Now", "Peak memory", "Speed-up", "Target"], rows)
        rows = (_grown(name, n, now[job, n // 10].result(), now[job, n].result()) for name, (job, n) in GROWTH.items())
        table(["Job", "Size", "At a tenth of it", "At that size", "Peak memory", "Growth", "At most"], rows)

    return show


def add_commit(parser):
    parser.add_argument("--commit", default=RELEASED, help="the commit to compare with")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.waits", description=__doc__.split(":")[0])
    add_commit(parser)
    parser.add_argument("--one", nargs=3, metavar=("JOB", "SIZE", "LIBRARY"), help=argparse.SUPPRESS)
    args = parser.parse_args()
    one_thread()
    if args.one:
        print(json.dumps(measure(globals()[args.one[0]], int(args.one[1]), args.one[2])))
        return
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as pool:
        start(pool, args.commit, folder)()
    print(f"\n{machine('emcee')}")


if __name__ == "__main__":
    main()
