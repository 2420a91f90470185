"""Print every speed target with its measured ratio: python -m benchmarks

It runs `benchmarks.peers`, without emcee as a peer, and `benchmarks.waits`, two processes at a time.
"""

import argparse
import tempfile
from concurrent.futures import ThreadPoolExecutor

from benchmarks import waits
from benchmarks.common import one_thread
from benchmarks.peers import __main__ as peers


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__.split(":")[0])
    peers.add_python(parser)
    waits.add_commit(parser)
    parser.add_argument("--workers", type=int, default=2, help="how many processes run at a time")
    args = parser.parse_args()
    one_thread()
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(args.workers) as pool:
        show_waits = waits.start(pool, args.commit, folder)
        show_peers = peers.start(pool, peers.CASES, ["bnrel", "jags", "pymc"], args.python)
        show_waits()
        show_peers()


if __name__ == "__main__":
    main()
