"""What reproduces a report: inputs, settings, versions and diagnostics."""

import hashlib
import os
import platform
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib import metadata
from typing import NamedTuple

from bnrel.errors import BnrelError
from bnrel.files import fingerprint
from bnrel.files.reading import FilePath, file_name
from bnrel.model.network import Network
from bnrel.version import VERSION
from bnrel.views.report.findings import Findings
from bnrel.views.text import figures
from bnrel.views.text.assessment import sampling_blocks
from bnrel.views.text.blocks import Block, Grid, Heading, Paragraph, Verbatim

_LIBRARIES = ("numpy", "scipy", "networkx", "emcee")
_METHODS = {
    "closed form": "an exact formula",
    "quadrature": "numerical integration, without random numbers",
    "monte carlo": "independent random draws",
    "emcee": "Markov chain sampling, checked as below",
}


class File(NamedTuple):
    """An input: what it is, its name, and the SHA-256 of its bytes."""

    role: str
    name: str
    sha256: str


@dataclass(frozen=True)
class Inputs:
    """Where a network came from, as far as that is known, and the `warnings` that building it gave."""

    files: Sequence[File] = ()
    command: str | None = None
    warnings: Sequence[str] = ()


def paths(files: Iterable[FilePath] | FilePath) -> list[str]:
    """The names of one input or several."""
    several = isinstance(files, Iterable) and not isinstance(files, str | bytes)
    return [file_name(file) for file in (files if several else [files])]  # type: ignore[union-attr]


def check_inputs(names: Iterable[str], output: FilePath) -> None:
    """Refuse an `output` that is one of the inputs."""
    for name in names:
        if os.path.isfile(name) and os.path.isfile(output) and os.path.samefile(name, output):
            raise BnrelError(f"Writing the report would overwrite the input {name}. Choose another name.")


def hashed(name: str, role: str) -> File:
    """A file with its hash."""
    try:
        with open(name, "rb") as stream:
            return File(role, name, hashlib.file_digest(stream, "sha256").hexdigest())
    except OSError as error:
        raise BnrelError(f"Cannot read {name!r} to list it in the report: {error.strerror}.") from None


def _other_logs(net: Network, known: Sequence[File]) -> list[File]:
    """The logs that were read into a network, apart from those already `known`."""
    digests = {file.sha256 for file in known}
    return list(
        dict.fromkeys(File("test log", log.file, log.sha256) for log in net._layout.logs if log.sha256 not in digests)
    )


def _version(library: str) -> str:
    try:
        return f"{library} {metadata.version(library)}"
    except metadata.PackageNotFoundError:
        return f"{library} (version unknown)"


def reproduction_blocks(found: Findings, inputs: Inputs) -> list[Block]:
    """All that someone needs to get the same figures again, and to check that the inputs are the same."""
    post, used = found.post, {row.method for row in (*found.table, *(own.row for own in found.table.verdicts))}
    system = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    settings = [
        ["Software", f"bnrel {VERSION}; {', '.join(map(_version, _LIBRARIES))}; {system}"],
        ["Seed", str(post.seed)],
        ["Precision", f"{figures.given(post.precision)}: the numerical error aimed at, as a share of an answer's sd"],
        ["Method", "auto: the cheapest that is right for each part" if post.method == "auto" else "emcee, forced"],
        *([f"“{name}”", f"means {words}"] for name, words in _METHODS.items() if name in used),
    ]
    files, logs = [*inputs.files, *_other_logs(post._net, inputs.files)], post._layout.logs
    hashes = [f"{file.sha256}  {file.name} ({file.role})" for file in files]
    hashes.append(f"{fingerprint(post._net)}  the network, with all its data (bnrel.files.fingerprint)")
    again = f'post = br.infer(net, seed={post.seed}, method="{post.method}", precision={post.precision!r})\n'
    again += f'br.report(post, "report.html", confidence={found.table.confidence!r})'
    blocks: list[Block] = [
        Paragraph("With the same inputs and versions, this gives the same figures:"),
        Verbatim(inputs.command or again),
        Grid([], settings),
        Heading("SHA-256 of the inputs"),
        *map(Verbatim, hashes),
    ]
    if logs:
        blocks += [Heading("How the logs were read"), *(Verbatim(str(log)) for log in logs)]
    return blocks + (
        sampling_blocks(found.assessment.diagnostics, post.seed)
        or [
            Heading("Diagnostics"),
            Paragraph("No Markov chain sampling was needed, so convergence is not in question."),
        ]
    )
