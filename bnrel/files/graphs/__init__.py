"""Networks as networkx graphs, in and out."""

from bnrel.files.graphs.exporting import to_networkx
from bnrel.files.graphs.importing import from_networkx
from bnrel.model.network import Network

Network._from_graph = staticmethod(from_networkx)

__all__ = ["from_networkx", "to_networkx"]
