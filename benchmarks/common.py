"""What the benchmark scripts share."""

import json
import os
import platform
import subprocess
import sys
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def one_thread():
    """Keep the numerical libraries of this process, if not yet loaded, and of its children to one thread."""
    for name in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON"):
        os.environ[f"{name}_NUM_THREADS"] = "1"


def table(header, rows, text_columns=1):
    """Print a Markdown table, a row at a time. All but the first `text_columns` are set right."""
    print("\n|", " | ".join(header), "|")
    print("|" + "---|" * text_columns + "--:|" * (len(header) - text_columns))
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)


def figure(value):
    """Two significant digits, or three from 100 up."""
    return f"{float(f'{value:.{3 if value >= 100 else 2}g}'):,g}"


def duration(seconds):
    return f"{figure(seconds * 1000)} ms" if seconds < 0.9995 else f"{figure(seconds)} s"


def verdict(met):
    return "met" if met else "**not met**"


def megabytes():
    """The peak resident memory of this process so far."""
    import resource  # Only Unix has it.

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def machine(*packages):
    """A sentence on the hardware and the versions."""
    processor = platform.processor() or platform.machine()
    if (info := Path("/proc/cpuinfo")).exists():
        names = (line.split(":")[1].strip() for line in info.read_text().splitlines() if line.startswith("model name"))
        processor = next(names, processor)
    versions = [f"Python {platform.python_version()}"]
    for package in ("numpy", "scipy", *packages):
        try:
            versions.append(f"{package} {metadata.version(package)}")
        except metadata.PackageNotFoundError:
            continue
    return f"Measured on {processor}, {os.cpu_count()} cores, {platform.system()}, with {', '.join(versions)}."


def in_own_process(module, *arguments, timeout, python=sys.executable):
    """What `python -m module arguments` prints as JSON on its last line, or else why it printed none."""
    command = [python, "-m", module, *map(str, arguments)]
    try:
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=timeout, check=False)
    except subprocess.TimeoutExpired:
        return f"over {timeout:g} s"
    if done.returncode:
        print(done.stderr, file=sys.stderr)
        return "failed"
    return json.loads(done.stdout.splitlines()[-1])
