"""Check the bounds and the stated errors by simulation: python -m benchmarks.calibration

It prints Markdown, and exits with 1 if a check fails.
"""

import argparse
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager

from benchmarks.common import duration, machine, one_thread, table

ENGINES = ("closed form", "quadrature", "quadrature of a system", "monte carlo", "emcee")


@contextmanager
def executor_for(workers, dask):
    if dask:
        try:
            from distributed import Client, LocalCluster
        except ImportError:
            sys.exit('--dask needs Dask. Install it with: pip install "dask[distributed]"')
        options = {"n_workers": workers, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        with LocalCluster(**options, scheduler_kwargs=quiet) as cluster, Client(cluster) as client:
            yield client.get_executor()
    elif workers > 1:
        with ProcessPoolExecutor(workers) as executor:
            yield executor
    else:
        yield None


def coverage_table(title, groups):
    def row(name, group):
        n = len(group.answered)
        figures = [n, f"{group.covered / max(n, 1):.1%}", f"{group.p_covered:.2g}", f"{group.p_uniform:.2g}"]
        worst = f"{max(group.gaps):.1f}" if group.gaps else ""
        return [name, *figures, len(group.gaps), worst, group.flagged, "pass" if group.sound else "**fail**"]

    header = [title, "Networks", "Covered", "p, coverage", "p, ranks", "With reference", "Largest gap", "Flagged"]
    table([*header, "Result"], (row(*pair) for pair in groups.items()))
    return all(group.sound for group in groups.values())


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration", description=__doc__.split(":")[0])
    parser.add_argument(
        "--runs", type=int, default=120, help="networks of the quickest kinds; 0 for none (default 120)"
    )
    parser.add_argument("--first", type=int, default=0, help="the number of the first network (default 0)")
    parser.add_argument("--seeds", type=int, default=50, help="seeds for each error check; 0 for none (default 50)")
    parser.add_argument("--kind", default="", help="keep only the kinds whose name holds this word")
    parser.add_argument("--workers", type=int, default=1, help="processes (default 1)")
    parser.add_argument("--dask", action="store_true", help="run the workers as a local Dask cluster")
    args = parser.parse_args()
    if min(args.runs, args.first, args.seeds) < 0 or args.workers < 1 or 0 < args.seeds < 20:
        parser.error("--runs and --first are 0 or more, --workers 1 or more, and --seeds 0 or at least 20")

    one_thread()
    from benchmarks.calibration import coverage, scatter

    kinds = [kind for kind in coverage.KINDS if args.runs and args.kind.lower() in kind.lower()]
    cases = {name: job for name, job in scatter.CASES.items() if args.seeds and args.kind.lower() in job.kind.lower()}
    if not kinds and not cases:
        parser.error(f"there is nothing to check. The kinds are: {'; '.join(coverage.KINDS)}")
    start, passed = time.perf_counter(), []
    with executor_for(args.workers, args.dask) as executor:
        if kinds:
            found = coverage.calibrate(coverage.jobs(args.runs, kinds, args.first), executor)
            engines = found.by("engine")
            passed.append(coverage_table("Kind", found.by("kind")))
            passed.append(coverage_table("Engine", {e: engines[e] for e in ENGINES if e in engines} | {"all": found}))
            print("".join(f"\n- {fault}" for fault in found.faults), end="\n" * bool(found.faults))
        if cases:
            ratios = {name: scatter.scatter(job, args.seeds, executor) for name, job in cases.items()}
            rows = [
                [name, own.engine, f"{own.mean:.2f}", f"{own.bound:.2f}", "pass" if own.sound else "**fail**"]
                for name, own in ratios.items()
            ]
            table(["Network", "Engine", "Scatter ÷ `error()`", "Scatter ÷ `error(0.1)`", "Result"], rows, 2)
            passed += [own.sound for own in ratios.values()]
    took = f"`--runs {args.runs} --first {args.first} --seeds {args.seeds} --workers {args.workers}` took"
    print(f"\n{machine('emcee', *['dask'] * args.dask)} {took} {duration(time.perf_counter() - start)}.")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
