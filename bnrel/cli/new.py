"""``bnrel new``: a starter model with its test log."""

import contextlib
import json
import os
import re
import shlex
import subprocess

from bnrel.cli.common import OK, Run, Subparsers, add_command
from bnrel.errors import BnrelError
from bnrel.views.text.blocks import Paragraph, Verbatim

#: A model file with one of these names would be imported in place of the library.
_TAKEN = ("bnrel", "numpy", "scipy", "networkx", "emcee", "matplotlib", "graphviz", "pygraphviz", "openpyxl")

_LOG = """\
Invented example data: replace these rows with your own and delete this line
device,profile,trials,failures,total time (h)
old valve,service,150,1,
valve,bench,40,0,
valve,bench,20,1,
pump,bench,,1,2000
unit,service,5,0,
"""

_MODEL = """\
# A starter model. The equipment, the priors and the data in its log are all INVENTED: replace them with your own.
#
#   bnrel assess {arguments}
#   bnrel report {arguments}
#
# This file is run as Python code, and must define `net`. Declare each name before you use it.

import bnrel as br

net = br.Network({title}, time_unit="h")

# 1. Conditions of use. The first profile is the one that you care about, and `time` is the length of a mission.
#    Times in this file are in the network's `time_unit`. Those in a log are converted if it names another.
net.profile("service", time=24)

#    The bench is kinder than service: about 2 times the life, or half the odds of failing. `sd` is your doubt about
#    that 2: 0.4 allows for about 1 to 4, and 0 would claim to know it exactly. For a harder test, use Shift.harsher.
net.profile("bench", shift=br.Shift.milder(2, sd=0.4))

# 2. Devices. Without a model, a device works or fails on demand, and has a weak default prior.
net.device("old valve")
net.device("valve")

#    A device that runs has a failure rate. This prior says: about 1 in 2,000 hours, within a factor of 5 either way.
#    Leave out rate= if you know nothing. For wear there is br.Weibull, and for a measured figure br.Margin.
net.device("pump", br.Exponential(rate=br.LogNormal(median=1 / 2000, error_factor=5)))

# 3. Similar equipment. The valve is a small change to the old one, so the old one's record counts for it in part.
#    sd=0.5 lets their odds of failing differ by a factor of about 2. You will have to defend this at a review.
net.link("old valve", "valve", br.Shift(0, sd=0.5))

# 4. The system: it needs the valve, and one of two pumps. 5% of a pump's failures take out both.
pumps = br.units("pump", 2, common_cause=0.05)
net.system("unit", br.series("valve", br.parallel(*pumps)))

# 5. The requirement: 90% confidence that the reliability in service is at least 0.95.
net.require("unit", 0.95, confidence=0.9, profile="service")

# 6. The tests are in the log that --data names, and without that option they are not used. A row gives trials and
#    failures, or for a running device its failures and total time. Tests can also be written here:
# net.observe("valve", br.Trials(10, failures=0), profile="service")
"""


def register(subparsers: Subparsers) -> None:
    """Add the command."""
    parser = add_command(subparsers, "new", "write a starter model and its test log", _run, model=False, json=False)
    parser.add_argument("name", metavar="NAME", nargs="?", default="model", help="writes NAME.py and NAME.csv (model)")


def _stem(name: str) -> str:
    stem = re.sub(r"\.(py|csv)$", "", name, flags=re.IGNORECASE)
    folder, title = os.path.split(stem)
    if not title.strip(". ") or not stem.isprintable():
        example = os.path.join(folder if folder.isprintable() else "", "pump")
        raise BnrelError(f"{name!r} cannot name a model. Give a name for its two files, as in: bnrel new {example}")
    if title.casefold() in _TAKEN:
        raise BnrelError(f"A file {title}.py would hide the library {title.casefold()}. Choose another name.")
    if not os.path.isdir(folder or "."):
        raise BnrelError(f"The folder {folder!r} does not exist. Create it first.")
    return os.path.join(os.curdir, stem) if stem.startswith("-") else stem


def _create(files: dict[str, str]) -> None:
    """Write all of these new files, or none. One that exists, even if it appears meanwhile, is never touched."""
    made: list[str] = []
    try:
        for path, text in files.items():
            with open(path, "x", encoding="utf-8") as stream:
                made.append(path)
                stream.write(text)
    except BaseException as error:
        for own in made:
            with contextlib.suppress(OSError):
                os.unlink(own)
        if isinstance(error, FileExistsError):
            raise BnrelError(f"{path} exists already, so nothing was written. Choose another name.") from None
        if isinstance(error, OSError):
            raise BnrelError(f"Cannot write {path!r}: {error.strerror}. Nothing was written.") from None
        raise


def _run(run: Run) -> int:
    stem = _stem(run.args.name)
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join

    def arguments(own: str) -> str:
        return join([f"{own}.py", "--data", f"{own}.csv"])

    title = os.path.basename(stem)
    near = os.path.join(os.curdir, title) if title.startswith("-") else title
    model = _MODEL.format(title=json.dumps(title, ensure_ascii=False), arguments=arguments(near))
    _create({f"{stem}.py": model, f"{stem}.csv": _LOG})
    run.show(
        [
            Paragraph(f"Wrote the model {stem}.py and its test log {stem}.csv. Their equipment and data are invented."),
            Verbatim(f"Next:\n  bnrel assess {arguments(stem)}\n  bnrel report {arguments(stem)}"),
        ]
    )
    return OK
