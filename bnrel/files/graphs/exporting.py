"""From a network, or its posterior, to a networkx graph that is free to edit."""

from collections.abc import Mapping
from typing import Any

import networkx as nx

from bnrel.errors import ModelError
from bnrel.files.graphs.attributes import LEADS_TO, LISTS, NODES, identity
from bnrel.files.saved.encoding import Writer, as_json, saving
from bnrel.files.saved.schema import DECLARATIONS, REQUIRED, VERSION
from bnrel.inference.posterior import Posterior, exclusive
from bnrel.model.graph.layout import Layout
from bnrel.model.network import Network, as_network, layout_of
from bnrel.model.records import Declaration, split
from bnrel.model.structures import Part, Vote, names


@exclusive
def to_networkx(net: Network | Posterior, *, plain: bool = False, confidence: float = 0.9) -> "nx.DiGraph[str]":
    """A new graph with one node for each name, which can be edited and passed wherever a network is.

    Parameters
    ----------
    net : Network or Posterior
        From a posterior, nodes also carry ``lower`` and ``mean``: their reliability, by profile. The key is None for
        a mission, and where no profile is declared.
    plain : bool
        Make every attribute a number or text, for networkx's writers. Objects become JSON, as in a saved network.
    confidence : float
        That of ``lower``.

    Examples
    --------
    >>> net = br.Network("Engine")
    >>> net.device("igniter", br.Beta(39, 1))
    >>> g = br.to_networkx(net)
    >>> g.nodes["igniter"]["evidence"].append(br.Trials(284, failures=0))
    >>> round(br.to_networkx(br.infer(g), confidence=0.7).nodes["igniter"]["lower"][None], 6)
    0.996279
    """
    network = net.network if isinstance(net, Posterior) else as_network(net)
    layout = layout_of(network)
    graph = _graph(layout)
    graph.graph["name"] = network.name
    if network.time_unit is not None:
        graph.graph["time_unit"] = network.time_unit
    if plain:
        _make_plain(graph)
    if isinstance(net, Posterior):
        graph.graph["confidence"] = confidence
        _add_results(graph, net, confidence, plain)
    return graph


def _graph(layout: Layout) -> "nx.DiGraph[str]":
    base = layout.shown(None)
    graph: nx.DiGraph[str] = nx.DiGraph(declared=[])
    # Profiles have names of their own, so one may be called as a mission is.
    taken, profiles = {*layout.names(), *layout.profiles}, {}
    for name in layout.profiles:
        profiles[name] = name
        while name in layout.graph and profiles[name] in taken:
            profiles[name] += " (profile)"
        taken.add(profiles[name])
    for call in layout.declarations:
        verb, given = call.verb, _given(call)
        graph.graph["declared"].append(identity(call, base))
        if verb == "caution":
            graph.graph.setdefault("cautions", []).append(given)
        elif verb == "link":
            _link(graph, given, base)
        elif verb in LISTS.values():
            graph.nodes[given.pop("name")]["evidence" if verb == "observe" else "requirements"].append(given)
        elif verb == "profile":
            _profile(graph, given, profiles, base)
        else:
            _node(graph, verb, given)
    for node in graph.nodes.values():
        if "evidence" in node:
            node["evidence"] = _by_profile(node["evidence"], base)
    return graph


def _given(call: Declaration) -> dict[str, Any]:
    """The arguments of a call that are not their defaults, in containers that may be changed."""
    defaults = {field.name: field.default for field in DECLARATIONS[call.verb]}
    return {
        name: dict(value) if isinstance(value, Mapping) else list(value) if name in _SEQUENCES else value
        for name, value in call.arguments.items()
        if value is not None and value != defaults.get(name, REQUIRED)
    }


_SEQUENCES = {"phases", *LEADS_TO.values()}


def _profile(graph: "nx.DiGraph[str]", given: dict[str, Any], nodes: Mapping[str, str], base: str | None) -> None:
    name = given.pop("name")
    edge = {"relation": given.pop("shift")} if "shift" in given else {}
    parent: Any = given.get("like", base)
    if edge and parent != base:
        del given["like"]
    graph.add_node(nodes[name], kind="profile", **given, **({"name": name} if nodes[name] != name else {}))
    if name != base:
        graph.add_edge(nodes[parent], nodes[name], **edge)


def _node(graph: "nx.DiGraph[str]", kind: str, given: dict[str, Any]) -> None:
    name = given.pop("name")
    graph.add_node(name, kind=kind, **{own: [] for own in LISTS if own in NODES[kind]})
    joined = []
    if kind in LEADS_TO:
        joined = given[LEADS_TO[kind]] if kind == "growth" else given.pop(LEADS_TO[kind])
        graph.add_edges_from((name, other) for other in joined)
    elif kind == "system":
        joined = names(given["structure"])
        graph.add_edges_from((part, name) for part in joined)
        given["structure"] = _short(given["structure"])
    elif kind == "mission":
        graph.add_edges_from((phase.target, name) for phase in given["phases"])
    graph.graph["declared"] += [("edge", name, other) for other in joined]
    graph.nodes[name].update(given)


def _short(structure: Part) -> Any:
    """The word or number for a structure that its edges can spell out, so that a new edge adds a part."""
    if isinstance(structure, str) and (structure in ("series", "parallel") or structure.lstrip().startswith("[")):
        return "series"
    if isinstance(structure, Vote) and all(isinstance(part, str) for part in structure.parts):
        return {1: "parallel", len(structure.parts): "series"}.get(structure.k, structure.k)
    return structure


def _link(graph: "nx.DiGraph[str]", given: dict[str, Any], base: str | None) -> None:
    (parent, profile), child = split(given["parent"]), given["child"]
    earlier = graph.edges[parent, child].get("relation") if graph.has_edge(parent, child) else {}
    if earlier is None:
        raise ModelError(f"{parent!r} is both linked to {child!r} and a part of it, which one edge cannot say.")
    several = {**(earlier if isinstance(earlier, dict) else {base: earlier}), profile or base: given["relation"]}
    graph.add_edge(parent, child, relation=several[base] if list(several) == [base] else several)


def _by_profile(calls: list[dict[str, Any]], base: str | None) -> list[Any] | dict[str | None, list[Any]]:
    named = any("profile" in call for call in calls)
    held: dict[str | None, list[Any]] = {}
    for call in calls:
        held.setdefault(call.pop("profile", base), []).append(call if len(call) > 1 else call["evidence"])
    return held if named else held.get(base, [])


def _make_plain(graph: "nx.DiGraph[str]") -> None:
    writer = Writer(strict=True)
    for name, node in graph.nodes.items():
        for attribute, kind in NODES[node["kind"]].items():
            value = node.pop(attribute, None)
            if attribute in LISTS:
                with saving(f"the {attribute} of {name!r}"):
                    value = [writer.fields(call, DECLARATIONS[kind][1:]) for call in _calls(value)] or None
            elif kind != "text" and value is not None and not (kind == "structure" and isinstance(value, str | int)):
                with saving(f"the {attribute} of {name!r}"):
                    value = writer.field(value, kind)
            if value is not None:
                node[attribute] = value if kind in ("text", "number") or isinstance(value, str) else as_json(value)
    for parent, child, edge in graph.edges(data=True):
        if edge:
            with saving(f"the link from {parent!r} to {child!r}"):
                edge["relation"] = as_json(writer.value(edge["relation"]))
    lists = {name: graph.graph.pop(name, None) for name in ("cautions", "declared")} | {
        "groups": writer.written_groups()
    }
    graph.graph.update({name: as_json(items) for name, items in lists.items() if items})
    graph.graph["bnrel_version"] = VERSION


def _calls(held: Any) -> list[dict[str, Any]]:
    """A node's evidence or requirements, each as the arguments of its call."""
    return [
        {"profile": profile} | (item if isinstance(item, dict) else {"evidence": item})
        for profile, items in (held.items() if isinstance(held, dict) else [(None, held)])
        for item in items
    ]


def _add_results(graph: "nx.DiGraph[str]", post: Posterior, confidence: float, plain: bool) -> None:
    results: dict[tuple[str, str], dict[str | None, float]] = {}
    for row in post.table(confidence):
        if row.lower is not None and row.mean is not None:
            results.setdefault((row.name, "lower"), {})[row.profile] = row.lower
            results.setdefault((row.name, "mean"), {})[row.profile] = row.mean
    for (name, attribute), values in results.items():
        graph.nodes[name][attribute] = values if not plain else values[None] if None in values else as_json(values)
