"""Time bnrel beside its peers: python -m benchmarks.peers

It prints Markdown. Each program gets each case in a process of its own, on one thread.
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

from benchmarks.common import duration, figure, in_own_process, machine, one_thread, table, verdict
from benchmarks.peers.cases import CASES

PROGRAMS = {"bnrel": "bnrel", "jags": "JAGS", "pymc": "PyMC with nutpie", "emcee": "emcee, default move"}


def versions(program, python):
    """The versions of a program's packages under that interpreter, in words; nothing if it is not installed."""
    if program == "jags":
        banner = shutil.which("jags") and _printed(["jags"], input="exit\n")
        return banner and "JAGS " + " ".join(re.findall(r"JAGS (\d\S*)", banner))
    if program != "pymc":
        return program
    code = "from importlib.metadata import version; print(*(f'{p} {version(p)}' for p in ('pymc', 'nutpie')), sep=', ')"
    return _printed([python, "-c", code]).strip()


def _printed(command, **more):
    return subprocess.run(command, capture_output=True, text=True, check=False, **more).stdout


def detail(case, results):
    exact = case.exact()
    for program, own in results.items():
        if isinstance(own, str):
            yield [case.title, PROGRAMS[program], own, "", "", "", ""]
            continue
        name = PROGRAMS[program] + (f" ({own['method']})" if "method" in own else "")
        seconds = duration(own["seconds"]) + " †" * own.get("scaled", False)
        compiling = duration(own["compiling"]) if "compiling" in own else ""
        error = f"{own['error']:.2%}" if own["error"] >= 1e-4 else "under 0.01%"
        yield [case.title, name, seconds, compiling, f"{own['bound']:.6f}", f"{exact:.6f}" if exact else "", error]


def summary(case, results):
    times = {program: own["seconds"] for program, own in results.items() if not isinstance(own, str)}
    ours = times.pop("bnrel", None)
    if ours is None or not times:
        return [case.title, "nothing to compare", "", "", "", ""]
    best = min(times, key=times.get)
    ratio = times[best] / ours
    peer = PROGRAMS[best] if {"jags", "pymc"} <= set(times) else f"{PROGRAMS[best]} (of {len(times)} that ran)"
    goal = f"{case.target}×: {verdict(ratio >= case.target)}"
    return [case.title, peer, duration(times[best]), duration(ours), f"{figure(ratio)}×", goal]


def start(pool, cases, programs, python):
    """Submit the runs, and give the function that prints their tables."""
    found = {program: versions(program, python) for program in programs}

    def measure(case, program):
        if not found[program]:
            return "missing"
        own = python if program == "pymc" else sys.executable
        return in_own_process("benchmarks.peers", "--one", case, program, timeout=300, python=own)

    runs = {case: {program: pool.submit(measure, case, program) for program in programs} for case in cases}

    def show():
        results = [(CASES[case], {name: run.result() for name, run in own.items()}) for case, own in runs.items()]
        header = ["Case", "Fastest peer", "Its time", "bnrel", "Speed-up", "Target"]
        table(header, (summary(*own) for own in results), 2)
        header = ["Case", "Program", "Time", "Compiling", "Bound", "Known value", "Standard error ÷ sd"]
        table(header, (row for own in results for row in detail(*own)), 2)
        peers = ", ".join(filter(None, map(found.get, ("jags", "pymc"))))
        print(f"\n{machine('emcee')}" + f" The peers are {peers}." * bool(peers))

    return show


def add_python(parser):
    parser.add_argument("--python", default=sys.executable, help="the interpreter that has PyMC and nutpie")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.peers", description=__doc__.split(":")[0])
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--programs", nargs="+", choices=PROGRAMS, default=list(PROGRAMS))
    add_python(parser)
    parser.add_argument("--one", nargs=2, metavar=("CASE", "PROGRAM"), help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.one:
        print(json.dumps(import_module(f"benchmarks.peers.with_{args.one[1]}").measure(CASES[args.one[0]])))
        return
    one_thread()
    with ThreadPoolExecutor(1) as pool:
        start(pool, args.cases, args.programs, args.python)()


if __name__ == "__main__":
    main()
