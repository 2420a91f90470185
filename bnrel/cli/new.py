"""``bnrel new``: a starter model with its test log."""

import contextlib
import os
import re
import shlex
import subprocess

from bnrel.cli import starter
from bnrel.cli.common import OK, Run, Subparsers, add_command
from bnrel.errors import BnrelError
from bnrel.views.text.blocks import Paragraph, Verbatim

#: A model file with one of these names would be imported in place of the library.
_TAKEN = ("bnrel", "numpy", "scipy", "networkx", "emcee", "matplotlib", "graphviz", "pygraphviz", "openpyxl")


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
    _create({f"{stem}.py": starter.model(title, arguments(near)), f"{stem}.csv": starter.LOG})
    run.show(
        [
            Paragraph(f"Wrote the model {stem}.py and its test log {stem}.csv. Their equipment and data are invented."),
            Verbatim(f"Next:\n  bnrel assess {arguments(stem)}\n  bnrel report {arguments(stem)}"),
        ]
    )
    return OK
