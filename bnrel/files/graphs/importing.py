"""From a networkx graph to the calls that declare its network."""

import contextlib
import inspect
import json
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

import networkx as nx

from bnrel.errors import ModelError, listing, suggest
from bnrel.files.graphs.attributes import EDGE, GRAPH, LEADS_TO, LISTS, NODES, declares, home, identity, mistyped
from bnrel.files.reading import brief
from bnrel.files.saved.decoding import Reader, check_version
from bnrel.files.saved.schema import DECLARATIONS
from bnrel.model.network import Network
from bnrel.model.records import Declaration, Phase, Requirement
from bnrel.model.structures import Part, as_part, k_of_n, names, parallel, series


def from_networkx(graph: "nx.DiGraph[Any]") -> Network:
    """The network that a directed graph describes. Every function that takes a network does this for a graph.

    Parameters
    ----------
    graph : networkx.DiGraph
        One node for each name, in any order. A node has a ``kind`` (``"device"`` if left out), the arguments of the
        ``Network`` method of that name, and its ``evidence`` and ``requirements``. An edge has a ``relation``,
        unless it leads into a system. Attributes such as positions and colours are ignored.

    Raises
    ------
    ModelError
        For any mistake, a nearly known attribute included. The message names the node or edge.

    Examples
    --------
    >>> import networkx as nx
    >>> g = nx.DiGraph([("igniter", "stage"), ("valve", "stage")], name="Stage")
    >>> g.add_node("stage", kind="system", structure="series")
    >>> g.add_node("igniter", model=br.Beta(39, 1), evidence=[br.Trials(284, failures=0)])
    >>> br.from_networkx(g)
    <Network 'Stage': 2 devices, 1 system>
    """
    if not isinstance(graph, nx.Graph):
        raise ModelError(f"from_networkx takes a networkx.DiGraph, not {type(graph).__name__}.")
    return network_of(graph, "The graph")


def network_of(graph: "nx.Graph[Any]", title: str) -> Network:
    """The network of a graph, which messages call `title`."""
    if not graph.is_directed():
        raise ModelError(f"{title} is undirected. Use a networkx.DiGraph, with edges from parents and parts onward.")
    if "declarations" in graph.graph:
        raise ModelError("net.graph is only for looking at. For a graph to edit and pass on, use br.to_networkx(net).")
    return _Translation(graph, Reader(title)).network()


class _Call(NamedTuple):
    at: str
    declaration: Declaration


class _Translation:
    def __init__(self, graph: Any, reader: Reader) -> None:
        self.reader, self.error = reader, reader.error
        if "bnrel_version" in graph.graph:
            check_version(reader.name, graph.graph["bnrel_version"])
        self.top = self.attributes(graph.graph, GRAPH, "the graph's attributes")
        for name in ("declared", "cautions"):  # These are plain in every form, and so are checked as text is.
            if name in self.top:
                self.top[name] = reader.text(json.dumps(self.top[name], default=id), GRAPH[name], name)
        self.kinds: dict[str, str] = {}
        self.graph: nx.DiGraph[str] = nx.DiGraph()
        for node, given in graph.nodes.items():
            self.add_node(node, given)
        for parent, child, given in graph.edges(data=True):
            self.add_edge(parent, child, given)
        if not nx.is_directed_acyclic_graph(self.graph):
            cycle = [edge[0] for edge in nx.find_cycle(self.graph)]
            raise self.error(
                f"node {cycle[0]!r}",
                f"the edges through {listing(cycle)} form a cycle. Remove one: a single br.Shift carries information "
                "both ways.",
            )
        self.declared: list[tuple[str, ...]] = [tuple(call) for call in self.top.get("declared", ())]
        self.place = {node: i for i, node in enumerate(self.graph)}
        self.listed = {call[1:]: i for i, call in enumerate(self.declared) if call[:1] == ("edge",)}

    def attributes(self, given: Mapping[Any, Any], known: Mapping[str, str], at: str) -> dict[str, Any]:
        """The known attributes, with plain text turned back into objects. None and empty text say nothing."""
        given = {name: value for name, value in given.items() if value is not None and not _is_text(value, "")}
        for name in (name for name in given if name not in known):
            if place := home(name, given[name]):
                raise self.error(at, f"the attribute {brief(name)} would be ignored here. It goes {place}.")
            if meant := mistyped(str(name), known):
                raise self.error(at, f"the attribute {brief(name)} is unknown. Did you mean {meant!r}?")
            if declares(given[name]):
                raise self.error(at, f"the attribute {brief(name)} would be ignored. Use one of {listing(known, 9)}.")
        found = {name: given[name] for name in known if name in given}
        for name, value in found.items():
            # Besides JSON, a structure may be a word, a name or a number.
            plain = isinstance(value, str) and (name != "structure" or value.lstrip().startswith(('["', "[{")))
            if plain and known[name] != "text":
                found[name] = self.reader.text(value, known[name], f"{at}, {name}")
        return found

    def add_node(self, node: Any, given: Mapping[Any, Any]) -> None:
        at, kind = f"node {brief(node)}", given.get("kind") or "device"
        if not isinstance(node, str):
            raise self.error(at, "a node is a name, and so text. nx.relabel_nodes(g, str) converts them all.")
        if not isinstance(kind, str) or kind not in NODES:
            raise self.error(at, f"the kind cannot be {brief(kind)}. {suggest(kind, NODES)}")
        known = {"kind": "text", **NODES[kind], **({"name": "text"} if kind == "profile" else {})}
        found = self.attributes(given, known, at)
        found.pop("kind", None)
        self.kinds[node] = kind
        self.graph.add_node(node, **{"name": node} | found)

    def add_edge(self, parent: str, child: str, given: Mapping[Any, Any]) -> None:
        at, ends = _edge(parent, child), (self.kinds[parent], self.kinds[child])
        if self.graph.has_edge(parent, child):
            raise self.error(at, "this edge is there twice. Keep one.")
        found = self.attributes(given, EDGE, at)
        if ends.count("profile") == 1:
            raise self.error(
                at, "a profile is joined only to profiles. For data in it, write evidence={profile: [...]}."
            )
        if ends[1] in LEADS_TO:
            raise self.error(
                at, f"the edges of this {ends[1]} lead from it to its {LEADS_TO[ends[1]]}. Reverse this one."
            )
        if not (found or ends[0] in ("profile", *LEADS_TO) or ends[1] in ("system", "mission")):
            raise self.error(
                at,
                "this edge has no relation. Give it one, such as relation=br.Shift(0, sd=0.5); or, if it joins a part "
                f"to a system, give {child!r} kind='system'.",
            )
        self.graph.add_edge(parent, child, **found)

    def network(self) -> Network:
        calls = list(self.calls())
        # A graph that is as to_networkx gave it replays its calls in their order, so sampled answers repeat exactly.
        waiting: dict[tuple[str, ...], deque[_Call]] = defaultdict(deque)
        base = next((call.declaration.arguments["name"] for call in calls if call.declaration.verb == "profile"), None)
        for call in calls:
            waiting[tuple(map(str, identity(call.declaration, base)))].append(call)
        replayed = [waiting[known].popleft() for known in self.declared if waiting[known]]
        if len(replayed) == len(calls):
            with contextlib.suppress(ModelError):
                return self.declare(replayed)
        return self.declare(calls)

    def declare(self, calls: list[_Call]) -> Network:
        given = {name: self.top[name] for name in ("name", "time_unit") if name in self.top}
        net: Network = self.reader.call("the graph's attributes", Network, **given)
        for at, declaration in calls:
            self.reader.declare(net, declaration, at)
        return net

    def calls(self) -> Iterator[_Call]:
        """Every call, each after those that declare the names in it."""
        profiles = [node for node, kind in self.kinds.items() if kind == "profile"]
        bases = [node for node in profiles if not self.graph.pred[node] and "like" not in self.graph.nodes[node]]
        bases = [node for node in bases if "shift" not in self.graph.nodes[node]] or bases
        if len(bases) > 1:
            raise self.error(
                f"node {bases[1]!r}",
                f"no edge enters {listing(bases)}, but only one profile can be the base. Join the others to it, as in "
                f"g.add_edge({bases[0]!r}, {bases[1]!r}, relation=br.Shift(0, sd=0.5)).",
            )
        arguments = {node: self.arguments(node, bases) for node in self.graph}
        needs: nx.DiGraph[str] = nx.DiGraph()
        needs.add_nodes_from(self.graph)
        nodes = {self.graph.nodes[node]["name"]: node for node in profiles}
        for node, (_, used) in arguments.items():
            found = (nodes.get(name) if self.kinds[node] == "profile" else name for name in used)
            needs.add_edges_from((name, node) for name in found if name in self.kinds)
        if not nx.is_directed_acyclic_graph(needs):
            cycle = [edge[0] for edge in nx.find_cycle(needs)]
            raise self.error(f"node {cycle[0]!r}", f"the attributes of {listing(cycle)} name each other in a circle.")
        rank = {kind: i for i, kind in enumerate(NODES)}
        order = nx.lexicographical_topological_sort(
            needs, lambda n: (n not in bases, rank[self.kinds[n]], self.place[n])
        )
        for node in order:
            yield self.call(f"node {node!r}", self.kinds[node], arguments[node][0])
        for (parent, child), edge in self.graph.edges.items():
            if (relation := edge.get("relation")) is not None and self.kinds[child] != "profile":
                for profile, own in relation.items() if isinstance(relation, Mapping) else [(None, relation)]:
                    end = parent if profile is None else (parent, profile)
                    yield self.call(_edge(parent, child), "link", {"parent": end, "child": child, "relation": own})
        for attribute in LISTS:
            for node, held in self.graph.nodes(data=attribute, default=()):
                yield from self.items(node, attribute, held)
        for caution in self.top.get("cautions", ()):
            if left := [name for name in caution["names"] if name in self.kinds]:
                yield _Call("the graph's attributes, cautions", Declaration("caution", {**caution, "names": left}))

    def call(self, at: str, verb: str, arguments: dict[str, Any]) -> _Call:
        if missing := [name for name in _REQUIRED[verb] if name not in arguments]:
            raise self.error(at, f"{missing[0]!r} is missing. Give it as you would to net.{verb}.")
        return _Call(at, Declaration(verb, arguments))

    def arguments(self, node: str, bases: list[str]) -> tuple[dict[str, Any], list[Any]]:
        """The arguments of the call that declares a node, and the names that must be declared before it."""
        kind, at = self.kinds[node], f"node {node!r}"
        given = {name: value for name, value in self.graph.nodes[node].items() if name not in LISTS}
        if kind == "profile":
            self.differ(node, given, bases)
            return given, [given["like"]] if isinstance(given.get("like"), str) else []
        if kind in LEADS_TO:
            joined = self.joined(node, self.graph.succ[node])
            if kind != "growth":  # The order of the stages matters, and edges have none.
                given.setdefault(LEADS_TO[kind], joined)
            used = given.get(LEADS_TO[kind], joined)
        elif kind == "system":
            joined = self.joined(node, self.graph.pred[node])
            given["structure"] = self.reader.call(at, _structure, given.get("structure"), joined)
            used = names(given["structure"])
        elif kind == "mission":
            joined, phases = self.joined(node, self.graph.pred[node]), given.get("phases")
            proper = isinstance(phases, list | tuple) and all(isinstance(phase, Phase) for phase in phases)
            used = [phase.target for phase in given["phases"]] if proper else None
        else:
            return given, []
        if not isinstance(used, list | tuple) or not all(isinstance(name, str) for name in used):
            return given, []  # The call itself says what is wrong.
        if unused := set(joined).difference(used):
            raise self.error(
                at, f"an edge joins it to {min(unused)!r}, which it does not use. Use it, or cut the edge."
            )
        apart = (n for n in used if n in self.kinds and n not in self.graph.pred[node] and n not in self.graph[node])
        if joined and (name := next(apart, None)):
            raise self.error(at, f"it uses {name!r}, but no edge joins them. Add the edge, or take {name!r} out.")
        return given, list(used)

    def joined(self, node: str, edges: Mapping[str, Any]) -> list[str]:
        """The neighbours whose edge has no relation: in their declared order, and otherwise in that of the nodes."""
        found = [other for other, edge in edges.items() if not edge]
        return sorted(found, key=lambda other: (self.listed.get((node, other), len(self.declared)), self.place[other]))

    def differ(self, node: str, given: dict[str, Any], bases: list[str]) -> None:
        """Add to a profile's arguments what the edge into it says."""
        parents = self.graph.pred[node]
        if len(parents) > 1:
            raise self.error(
                f"node {node!r}", f"a profile differs from one other, but edges enter from {listing(parents)}."
            )
        for parent, edge in parents.items():
            at, name = _edge(parent, node), self.graph.nodes[parent]["name"]
            if not edge and not given.keys() & {"shift", "overrides", "like", "conditions"}:
                raise self.error(at, "this edge has no relation. For the same conditions, give br.Shift(0, sd=0).")
            if given.get("like", name) != name or (
                edge and given.setdefault("shift", edge["relation"]) != edge["relation"]
            ):
                raise self.error(at, f"the like or shift on {node!r} says otherwise. Remove that attribute.")
            if parent not in bases:
                given["like"] = name

    def items(self, node: str, attribute: str, held: Any) -> Iterator[_Call]:
        """The calls for a node's evidence or requirements. An item is the call's value, or a dict of its arguments."""
        verb, at = LISTS[attribute], f"node {node!r}, {attribute}"
        first = "evidence" if verb == "observe" else "reliability"
        known = [field.name for field in DECLARATIONS[verb][1:]]
        by_profile = verb == "observe" and isinstance(held, Mapping)
        for profile, items in held.items() if by_profile else [(None, held)]:
            for item in items if isinstance(items, list | tuple) else [items]:
                if isinstance(item, Requirement):
                    item = {name: getattr(item, name) for name in known}
                given = dict(item) if isinstance(item, Mapping) else {first: item}
                for name in (name for name in given if name not in known):
                    raise self.error(at, f"net.{verb} has no argument {brief(name)}. {suggest(name, known)}")
                if profile is not None and given.setdefault("profile", profile) != profile:
                    raise self.error(at, f"data listed under {profile!r} name another profile. Keep one of the two.")
                yield self.call(at, verb, {"name": node, **given})


_REQUIRED = {
    verb: [
        own.name for own in inspect.signature(getattr(Network, verb)).parameters.values() if own.default is own.empty
    ][1:]
    for verb in (*NODES, *LISTS.values(), "link")
}


def _structure(given: Any, parts: list[str]) -> Part:
    if given is None:
        raise ModelError(
            'a system needs a structure: "series", "parallel", how many parts must work, or such as br.series(...).'
        )
    if isinstance(given, str) and given.isascii() and given.isdigit() and len(given) < 10 and given not in parts:
        given = int(given)
    if _is_text(given, "series") or _is_text(given, "parallel") or isinstance(given, Real):
        if not parts:
            raise ModelError("no part leads into this system. Add an edge from each, without a relation.")
        return (
            k_of_n(given, *parts) if not isinstance(given, str) else (series if given == "series" else parallel)(*parts)
        )
    if isinstance(given, str) and parts and given not in parts:
        raise ModelError(f"the structure cannot be {brief(given)}. {suggest(given, ['series', 'parallel'])}")
    return as_part(given)


def _is_text(value: Any, text: str) -> bool:
    return isinstance(value, str) and value == text


def _edge(parent: str, child: str) -> str:
    return f"edge {parent!r} -> {child!r}"
