"""Putting a report together."""

import datetime
import os

import networkx as nx

from bnrel.atomic import write_atomically
from bnrel.errors import BnrelError, ModelError
from bnrel.files.reading import FilePath, file_name
from bnrel.inference.posterior import Posterior, exclusive, infer
from bnrel.model.checks import probability
from bnrel.model.network import Network
from bnrel.version import VERSION
from bnrel.views.report import provenance, sections
from bnrel.views.report.clock import Clock
from bnrel.views.report.depth import Depth
from bnrel.views.report.findings import Findings, gather
from bnrel.views.report.opening import opening_blocks
from bnrel.views.report.overview import diagram_section
from bnrel.views.report.page import Section, page
from bnrel.views.text import tables
from bnrel.views.text.blocks import Block


def check_name(path: FilePath) -> None:
    """Refuse, before any long work, a file that cannot be a report."""
    name = file_name(path)
    if os.path.isdir(name):
        raise BnrelError(f"Cannot write {name!r}: it is a folder. Give the name of a file, such as report.html.")
    if os.path.splitext(name)[1].lower() not in (".html", ".htm", "") or not name:
        raise ModelError(f"A report is HTML, so end the name {name!r} in .html. For a PDF, print it from a browser.")
    if not os.path.isdir(folder := os.path.dirname(name) or "."):
        raise BnrelError(f"Cannot write {name!r}: the folder {folder!r} does not exist. Create it first.")


def _sections(found: Findings, clock: Clock, inputs: provenance.Inputs) -> list[Section]:
    diagram, depth = diagram_section(found), Depth(found, clock)
    # What is made last is the first to give way to the time limit.
    comparison, support = list(depth.comparison()), list(depth.support())
    appendix: list[Block] = []
    results = [*sections.result_blocks(found, appendix), *depth.result_plots(), *sections.data_blocks(found, appendix)]
    found.left_out += depth.omissions()
    parts = [
        # It lists what the others left out, so it is made after them.
        Section("verdict", "Verdict", opening_blocks(found)),
        diagram,
        Section("results", "Results", results),
        Section("assumptions", "Assumptions", list(sections.assumption_blocks(found, appendix))),
        Section("doubts", "Conflicts and doubts", list(sections.doubt_blocks(found, appendix))),
        Section("support", "What the answer rests on", support),
        Section("comparison", "Comparison with classical methods", comparison),
        Section("reproduction", "What reproduces it", provenance.reproduction_blocks(found, inputs)),
    ]
    return [*parts, Section("appendix", "Long lists in full", appendix)] if appendix else parts


@exclusive
def write(
    source: Network | Posterior, path: FilePath, confidence: float, time_limit: float, inputs: provenance.Inputs
) -> Findings:
    """Write the report, and return what it found."""
    if not isinstance(source, Network | Posterior | nx.Graph):
        raise ModelError(f"br.report takes a br.Network, or the result of br.infer; not {type(source).__name__}.")
    confidence, clock = probability(confidence), Clock(time_limit)
    post = source if isinstance(source, Posterior) else infer(source)
    provenance.check_inputs((log.path for log in post._layout.logs if log.path), path)
    if not post._layout.names("device"):
        raise ModelError(
            f"{post._net.name!r} has no device, so there is nothing to report. Declare one with net.device."
        )
    found = gather(post, confidence, list(inputs.warnings))
    subtitle = f"Reliability report, made on {datetime.date.today().isoformat()} with bnrel {VERSION}"
    alarm = None if found.converged else f"{tables.NOT_CONVERGED} Section 5 says what to do."
    write_atomically(path, page(post._net.name, subtitle, alarm, _sections(found, clock, inputs)))
    return found
