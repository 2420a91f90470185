"""The review document: one HTML file that needs nothing else."""

import os
from collections.abc import Iterable

from bnrel.inference.posterior import Posterior
from bnrel.model.network import Network

__all__ = ["report"]

#: Seconds for the analyses that solve the network again.
TIME_LIMIT = 60.0


def report(
    source: Network | Posterior,
    path: str | os.PathLike[str],
    *,
    confidence: float = 0.9,
    files: Iterable[str | os.PathLike[str]] = (),
    time_limit: float = TIME_LIMIT,
) -> None:
    """Write a review document: one HTML file that works offline and prints on A4 or Letter.

    It holds the verdicts, the diagram, the results, every assumption in words, conflicts and doubts, what the
    answer rests on, the classical bounds, and what reproduces it.

    Parameters
    ----------
    source : Network or Posterior
        A posterior brings its seed, precision and progress.
    path : str or path
        The file to write, such as "report.html".
    confidence : float
        Of the bounds in the results. Each requirement is judged at its own.
    files : list of paths, optional
        The model and data files, to be listed with their SHA-256.
    time_limit : float
        Seconds to spend on the analyses that solve the network again; ``math.inf`` for no limit. The report names
        those that did not fit. The verdicts, results and doubts are always complete.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network("Engine")
    >>> net.device("igniter", br.Beta(39, 1))
    >>> net.observe("igniter", br.Trials(284, failures=0))
    >>> br.report(net, "engine.html")
    """
    from bnrel.views.report.document import check_name, write
    from bnrel.views.report.provenance import Inputs, check_inputs, hashed, paths

    check_name(path)
    check_inputs(names := paths(files), path)
    write(source, path, confidence, time_limit, Inputs([hashed(name, "file") for name in names]))
