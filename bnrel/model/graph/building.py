"""The nodes, edges and ties that declarations add to a network's graph."""

from itertools import count

import networkx as nx

from bnrel.errors import ModelError
from bnrel.model import common_cause
from bnrel.model.devices.demands import PassFail
from bnrel.model.evidence import Evidence
from bnrel.model.graph import admission, rules
from bnrel.model.graph.layout import Layout
from bnrel.model.graph.ties import Tie, check_flow, recheck_flow, tie
from bnrel.model.records import Key, Level, Profile, anchor, label, split
from bnrel.model.relations import OneWay, PartOf, Relation, Shift
from bnrel.model.structures import Part, groups, names

_SAME = Shift(0, sd=0)


def join(layout: Layout, parent: Key, child: Key, relation: Relation, **more: str) -> None:
    """Check and add the edge of a link, with `more` attributes."""
    graph = layout.graph
    for end in (parent, child):
        if isinstance(end, tuple) and end not in graph:
            layout.add_node(end, "system", None, structure=layout.systems[end[0]], profiles=(), causes=())
            graph.add_edge(end[0], end, relation=PartOf())
    if graph.has_edge(parent, child):
        if isinstance(graph.edges[parent, child]["relation"], PartOf):
            raise ModelError(f"{label(parent)} is a part of {label(child)}, so its evidence counts there already.")
        raise ModelError(f"{label(parent)} is already linked to {label(child)}. Keep one of the two links.")
    if nx.has_path(graph, child, parent):
        raise ModelError(
            f"A link from {label(parent)} to {label(child)} would close a cycle. For information to flow both "
            "ways, use a single br.Shift between them."
        )
    if systems := [end for end in (parent, child) if layout.kind(end) == "system"]:
        admission.check_system_link(layout, parent, child, relation)
    else:
        rules.check_alike(parent, layout.model(parent), child, layout.model(child))
    if child not in systems:
        rules.check_incoming(graph, child, relation)
    if isinstance(relation, OneWay):
        rules.check_one_way(graph, parent, child, relation)
        graph.graph["one_way"] = True
    graph.add_edge(parent, child, relation=relation, **more)
    if not isinstance(relation, OneWay):
        rules.shared_dispersion(graph, child)
    for system in systems:
        graph.graph["linked"][system] = [*layout.keys_under(*split(system)), *layout.causes_under(split(system)[0])]
    if child in systems:
        tie(graph, Tie(str(child), None), graph.graph["linked"][child])
    check_flow(graph, child)
    recheck_flow(graph, graph.graph["linked"].get(parent, [parent]))


def extend_to(layout: Layout, device: str, profile: Profile) -> None:
    """Give a device its node, and its shift edge, in a profile."""
    key = (device, profile.name)
    model = layout.model(device)
    layout.add_node(key, "device", type(model)() if model.takes_edges else model)
    if not model.takes_edges:
        return
    shift = profile.overrides.get(device, profile.shift)
    if shift is None and profile.conditions:
        # An effect may yet be declared for it, so this is settled when the network is complete.
        layout.graph.nodes[key]["unshifted"], shift = True, _SAME
    if shift is None:
        raise ModelError(f"Profile {profile.name!r} does not say how {device!r} differs in it. Give it a shift=.")
    layout.graph.add_edge(layout.key(device, layout.profile(profile.like)), key, relation=shift)
    if shift._learned:
        hub = Tie(profile.name, None, shift)
        tie(layout.graph, hub, [key])
        check_flow(layout.graph, key)


def add_system(layout: Layout, name: str, structure: Part) -> None:
    """Add a system's node and edges, and a node for each unknown of its common causes."""
    graph, parts = layout.graph, names(structure)
    graph.graph["used"].update(parts, groups(structure), *(group.shared for group in groups(structure)))
    layout.add_node(name, "system", None, structure=structure, profiles=(), causes=())
    layout.systems[name] = structure
    for group in (group for group in groups(structure) if not layout.cause_keys(group)):
        for prior in common_cause.fractions(group.common_cause):
            key = f"common cause of {group.design}"
            key = next(own for k in count(1) if (own := key + f" #{k}" * (k > 1)) not in graph)
            layout.add_node(key, "cause", PassFail(prior), group=group)
            graph.graph["causes"][group] = (*layout.cause_keys(group), key)
    layout.graph.add_edges_from(((part, name) for part in parts), relation=PartOf())


def add_evidence(layout: Layout, name: str, where: str | None, evidence: Evidence, cause: str | None) -> None:
    """Put evidence on its node. Other conditions get nodes of their own, and a system's evidence ties its parts."""
    graph, kind, key = layout.graph, layout.kind(name), layout.key(name, where)
    keys = [key] if kind == "device" else layout.keys_under(name, where)
    if isinstance(where, Level):
        graph.graph["levels"].setdefault(name, {})[where] = None
        for new in (own for own in keys if own not in graph):
            layout.add_node(new, "device", type(layout.model(new))())
            graph.add_edge(anchor(new), new, relation=_SAME)
    graph.nodes[key]["evidence"] += (evidence,)
    if kind != "device":
        graph.nodes[key]["profiles"] += (where,)
        graph.nodes[key]["causes"] += (cause,)
        tie(graph, Tie(name, where), [*keys, *layout.causes_under(name)])
        check_flow(layout.graph, keys[0])
    recheck_flow(graph, keys)
