"""Opening a saved network, in JSON or GraphML."""

from bnrel.files.graphs.graphml import from_graphml, is_graphml
from bnrel.files.reading import FilePath, file_name, read_bytes
from bnrel.files.saved.decoding import from_json
from bnrel.model.network import Network

MOST_BYTES = 200_000_000


def load(path: FilePath) -> Network:
    """The network in a file that ``br.save`` wrote, or in any GraphML file of a network. Loading runs no code.

    Parameters
    ----------
    path : str or path
        A file of at most 200 MB. It is GraphML if its name ends in ``.graphml``, and otherwise JSON.

    Raises
    ------
    ModelError
        If the file is damaged, is of a newer version, or is something else. The message says where.

    Examples
    --------
    >>> br.save(br.Network("Stage"), "stage.json")
    >>> br.load("stage.json")
    <Network 'Stage': empty>
    """
    name = file_name(path)
    data = read_bytes(name, MOST_BYTES, "Save the network without its largest logs, and add those after loading.")
    return from_graphml(name, data) if is_graphml(name) and not data.startswith(b"{") else from_json(name, data)
