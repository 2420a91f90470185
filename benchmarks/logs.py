"""Time the reading of long test logs, and the saving and loading of the result: python benchmarks/logs.py [ROWS]

All the logs are invented.
"""

import csv
import random
import sys
import tempfile
import time
import warnings
from pathlib import Path

import openpyxl

import bnrel as br
from bnrel.files import load, observe_file, save

DEVICES = [f"part {i}" for i in range(100)]

#: The model of every device, the columns after the device's, and the cells of one row.
KINDS = {
    "counts": (br.PassFail(), ["trials", "failures"], lambda rng: [rng.randint(5, 50), rng.randint(0, 2)]),
    "trials": (br.PassFail(), ["result"], lambda rng: ["fail" if rng.random() < 0.02 else "pass"]),
    "lifetimes": (br.Weibull(shape=2), ["time", "status"], lambda rng: [rng.uniform(1, 1000), rng.choice("FS")]),
    "measurements": (br.Margin(lower=9), ["value"], lambda rng: [rng.gauss(10, 0.2)]),
}
KINDS["lifetimes beside four unread columns"] = (
    br.Exponential(),
    ["time", "status", "serial", "date", "lot", "note"],
    lambda rng: [
        *KINDS["lifetimes"][2](rng),
        f"S{rng.getrandbits(48)}",
        f"2024-01-{rng.randint(10, 28)}",
        f"L{rng.randrange(50)}",
        f"see report {rng.getrandbits(20)}",
    ],
)
CASES = [*((kind, "csv") for kind in KINDS), ("counts", "xlsx"), ("lifetimes", "xlsx")]


def write(path, rows):
    if path.suffix == ".csv":
        with path.open("w", newline="") as stream:
            csv.writer(stream).writerows(rows)
        return
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(path)


def timed(work, *arguments):
    start = time.process_time()
    work(*arguments)
    return f"{time.process_time() - start:.2f} s"


def measure(kind, form, rows, folder):
    model, header, cells = KINDS[kind]
    rng, log, saved = random.Random(0), folder / f"log.{form}", folder / "net.json"
    write(log, [["device", *header], *([rng.choice(DEVICES), *cells(rng)] for _ in range(rows))])
    net = br.Network()
    for name in DEVICES:
        net.device(name, model)
    return [
        f"{log.stat().st_size / 1e6:.1f} MB",
        timed(observe_file, net, log),
        timed(save, net, saved),
        timed(load, saved),
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", br.BnrelWarning)  # Among 100 devices, some batch differs by chance.
    rows = int(sys.argv[1]) if sys.argv[1:] else 100_000
    print(f"| Log of {rows:,} rows | Size | Read | Save the network | Load it |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for kind, form in CASES:
            print("|", " | ".join([f"{kind}, {form}", *measure(kind, form, rows, Path(folder))]), "|", flush=True)
