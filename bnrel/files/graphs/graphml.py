"""GraphML files. networkx reads and writes them; what it would merge or skip without a word is refused first."""

import io
import re
from collections import Counter
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from bnrel.errors import ModelError
from bnrel.files.graphs.exporting import to_networkx
from bnrel.files.graphs.importing import network_of
from bnrel.files.reading import brief
from bnrel.model.network import Network


def is_graphml(name: str) -> bool:
    """Whether a file of this name holds GraphML."""
    return name.lower().endswith(".graphml")


def to_graphml(net: Network) -> bytes:
    """The content of a network's GraphML file."""
    graph, stream = to_networkx(net, plain=True), io.BytesIO()
    # XML cannot hold most control characters, and reads a carriage return as a line feed.
    held = (value for own in (graph.graph, *graph.nodes.values(), *graph.edges.values()) for value in own.values())
    for text in (*graph, *held):
        if re.search(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", str(text)):
            raise ModelError(f"GraphML cannot hold the text {brief(text)}. Change it, or save the network as JSON.")
    nx.write_graphml_xml(graph, stream)
    return stream.getvalue()


def from_graphml(name: str, data: bytes) -> Network:
    """The network in the file `name`, whose content is `data`."""
    _check(name, _parse(name, data))
    try:
        graph = nx.read_graphml(io.BytesIO(data))
    except (nx.NetworkXError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise ModelError(f"{name} is damaged: {brief(str(error))}. Repair it, or write it again.") from None
    for defaults, items in (("node_default", graph.nodes), ("edge_default", graph.edges)):
        for attribute, value in graph.graph.pop(defaults, {}).items():
            for given in items.values():
                given.setdefault(attribute, value)
    return network_of(graph, name)


class _WithoutEntities(ElementTree.TreeBuilder):
    """Entities, which only a document type can define, can make a small file fill the memory."""

    def doctype(self, *_: object) -> None:
        raise ValueError("it has a <!DOCTYPE>, which GraphML does not need")


def _parse(name: str, data: bytes) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(data, ElementTree.XMLParser(target=_WithoutEntities()))
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise ModelError(f"{name} is damaged, or is not GraphML: {error}. Repair it, or write it again.") from None


def _check(name: str, root: ElementTree.Element) -> None:
    graphs = root.findall(".//{*}graph")
    if len(graphs) != 1:
        raise ModelError(
            f"{name} holds {len(graphs)} graphs, and a network is one. Keep one, and ungroup any grouped nodes."
        )
    meanings = {key.get("id"): key.get("attr.name", key.get("id")) for key in root.findall("{*}key")}
    nodes, edges = graphs[0].findall("{*}node"), graphs[0].findall("{*}edge")
    ends = [(edge.get("source"), edge.get("target")) for edge in edges]
    ids = [node.get("id") for node in nodes]
    if None in ids:
        raise ModelError(f"{name} is damaged: a node has no id. Give it the name of what it stands for.")
    _once(name, "the key", [key.get("id") for key in root.findall("{*}key")])
    _once(name, "the node", ids)
    _once(name, "the edge", ends)
    for element, called in ((graphs[0], "the graph"), *zip(nodes, ids, strict=True), *zip(edges, ends, strict=True)):
        _once(
            name,
            f"on {brief(called)}, the attribute",
            [meanings.get(own.get("key"), own) for own in element.findall("{*}data")],
        )
    if unknown := {end for pair in ends for end in pair}.difference(ids):
        raise ModelError(f"{name} is damaged: an edge ends at {brief(min(unknown, key=str))}, which is not a node.")


def _once(name: str, what: str, items: list[Any]) -> None:
    for item, times in Counter(items).most_common(1):
        if times > 1:
            raise ModelError(f"{name} is damaged: {what} {brief(item)} is given {times} times. Keep one.")
