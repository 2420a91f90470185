"""Writing a network to a file, in JSON or GraphML."""

import hashlib

from bnrel.atomic import write_atomically
from bnrel.files.graphs.graphml import is_graphml, to_graphml
from bnrel.files.reading import FilePath, file_name
from bnrel.files.saved.encoding import Writer
from bnrel.model.network import Network


def save(net: Network, path: FilePath) -> None:
    """Write a network, with its data and requirements, to a file that ``br.load`` reads in every later release.

    Parameters
    ----------
    net : Network or networkx.DiGraph
    path : str or path
        The file is GraphML if its name ends in ``.graphml``, and otherwise JSON.

    Raises
    ------
    ModelError
        If the network holds a distribution that only code can define. Nothing is written then.

    Examples
    --------
    >>> net = br.Network("Stage")
    >>> net.device("igniter", br.Beta(39, 1))
    >>> br.save(net, "stage.json")
    """
    name = file_name(path)
    write_atomically(name, to_graphml(net) if is_graphml(name) else Writer(strict=True).document(net))


def fingerprint(net: Network) -> str:
    """The SHA-256 of the JSON file that `save` would write, in hexadecimal.

    A distribution that cannot be saved enters through its class and its quantiles.

    Parameters
    ----------
    net : Network or networkx.DiGraph

    Examples
    --------
    >>> len(br.files.fingerprint(br.Network("Stage")))
    64
    """
    return hashlib.sha256(Writer(strict=False).document(net)).hexdigest()
