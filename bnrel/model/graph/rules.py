"""What may be linked to what, and which evidence suits which node."""

import math

from bnrel.errors import ModelError
from bnrel.model.devices.base import Model
from bnrel.model.distributions.base import Distribution, Parameter
from bnrel.model.evidence import Evidence, Exposure, Trials
from bnrel.model.graph.ties import Graph, one_way_parents, tree, two_way_parent, two_way_root
from bnrel.model.records import Key, label
from bnrel.model.relations import Factored, Inherit, Member, OneWay, Relation, Weighted


def shared_dispersion(graph: Graph, key: Key) -> Parameter | None:
    """The shape or sigma that `key` shares with the nodes joined to it, if any of them states one."""
    model: Model = graph.nodes[key]["model"]
    if not model.dispersion_name:
        return model.dispersion
    stated = {graph.nodes[other]["model"].dispersion: other for other in tree(graph, key)}
    stated.pop(None, None)
    if len(stated) > 1:
        (one, first), (other, second) = list(stated.items())[:2]
        raise ModelError(
            f"{label(first)} has {model.dispersion_name} {one!r} and {label(second)} has {other!r}, but a shift or a "
            f"family shares one {model.dispersion_name}. State it on one of them, and leave it out of the other."
        )
    return next(iter(stated), None)


def check_alike(parent: Key, parent_model: Model, child: Key, child_model: Model) -> None:
    """Refuse an edge between unlike models, or to a model that takes none."""
    for key, model in ((parent, parent_model), (child, child_model)):
        if not model.takes_edges:
            raise ModelError(
                f"{label(key)} is a {type(model).__name__}, which takes no edges. "
                "Put what you know into priors on its parameters, and observe its own measurements."
            )
    if type(parent_model) is not type(child_model):
        raise ModelError(
            f"{label(parent)} is {type(parent_model).__name__} and {label(child)} is {type(child_model).__name__}. "
            f"Only like models can be joined: declare both as {type(parent_model).__name__}."
        )


def check_incoming(graph: Graph, child: Key, relation: Relation | Member) -> None:
    """Refuse an edge that does not go with the child's prior, or with the edges that it has already."""
    model: Model = graph.nodes[child]["model"]
    kind = "a family" if isinstance(relation, Member) else f"a {type(relation).__name__} edge"
    for other, edge in graph.pred[child].items():
        if relation.one_way and type(edge["relation"]) is type(relation):
            continue
        if isinstance(child, tuple):
            raise ModelError(
                f"{label(child)} already takes its prior from its profile's shift. Link to {child[0]!r} itself, "
                "or change that shift with net.profile(..., overrides=)."
            )
        held = "its family" if isinstance(edge["relation"], Member) else type(edge["relation"]).__name__ + " from"
        raise ModelError(
            f"{label(child)} already takes its prior through {held} {label(other)}, and cannot also take {kind}. "
            "A node takes one Shift, one family, or several one-way edges of one kind. To draw on several parents, "
            "link them all with Inherit, Discount or Weighted, or put the devices in one net.family."
        )
    if not relation.keeps_prior and model.location is not None:
        raise ModelError(
            f"{label(child)} has its own {model.location_name}, {model.location!r}, but with {kind} it has no prior "
            "of its own. Leave that out, or keep it and link with Inherit or Discount."
        )


def check_one_way(graph: Graph, parent: Key, child: Key, relation: OneWay) -> None:
    """Refuse a one-way edge with a known value at one end, or with factors that add up to more than 1."""
    for key in (parent, child):
        if graph.nodes[key]["model"] and isinstance(graph.nodes[key]["model"].location, float):
            raise ModelError(
                f"{label(key)} is given as a known number, which neither learns nor passes on evidence. "
                "Give it a distribution."
            )
    if isinstance(relation, Weighted):
        return
    edges = {**one_way_parents(graph, child), parent: relation}
    if relation.multiplies:
        edges = {key: edge for key, edge in edges.items() if graph.nodes[key]["kind"] == "source"}
    total = math.fsum(edge._largest for edge in edges.values() if isinstance(edge, Factored))
    if total > 1 + 1e-12:
        which = "Inherit factors" if isinstance(relation, Inherit) else "Discount factors from sources"
        raise ModelError(
            f"The {which} into {label(child)} can add up to {total:g}, and may be at most 1. "
            "Lower them, or use Weighted, whose weights are normalised."
        )


def check_evidence(key: Key, model: Model, evidence: Evidence) -> None:
    """Refuse evidence that does not suit a device."""
    if not isinstance(evidence, model.accepts):
        why = " A total time says too little about a part that wears." * (
            isinstance(evidence, Exposure) and model.timed
        )
        raise ModelError(
            f"{label(key)} is {type(model).__name__}, which takes {' or '.join(k.__name__ for k in model.accepts)}, "
            f"not {type(evidence).__name__}.{why} Change the evidence, or declare the device with another model."
        )
    if isinstance(evidence, Trials) and not model.timed:
        if evidence.time is not None:
            raise ModelError(
                f"{label(key)} is {type(model).__name__}, so the length of a trial plays no part. "
                "Leave out time=, or declare it with a life model such as br.Exponential()."
            )
        if isinstance(key, str):
            check_possible(key, key, model, evidence.failure_range[0] > 0, evidence.successes > 0)


def check_possible(root: Key, key: Key, model: Model, failed: bool, passed: bool) -> None:
    """Refuse a failure where the reliability is known to be 1, and a success where it is known to be 0."""
    if model.curve.high == 1 and model.location in (0.0, 1.0):
        sure = (model.location == 1) == (model.stretch(1.0) > 0)
        if failed if sure else passed:
            raise ModelError(
                f"{label(root)} has the known {model.location_name} {model.location}, so the trials of {label(key)} "
                "cannot have happened. Give it a prior such as br.Beta(9, 1) in place of the number."
            )


def _check_parents(graph: Graph, key: Key, parents: dict[Key, OneWay]) -> None:
    model: Model = graph.nodes[key]["model"]
    dispersion = shared_dispersion(graph, key)
    for parent in (parent for parent in parents if graph.nodes[parent]["model"]):
        theirs = shared_dispersion(graph, parent)
        if isinstance(dispersion, float) and isinstance(theirs, float) and dispersion != theirs:
            raise ModelError(
                f"{label(parent)} has {model.dispersion_name} {theirs:g} and {label(key)} has {dispersion:g}, so one's "
                f"{model.location_name} says little about the other's. Give both the same {model.dispersion_name}."
            )
    edges = list(parents.values())
    weighted = [edge for edge in edges if isinstance(edge, Weighted)]
    if weighted and not any(edge.importance and edge.credibility for edge in weighted):
        raise ModelError(f"Every Weighted edge into {label(key)} has weight 0. Give one an importance above 0.")
    if any(edge.credibility == "overlap" for edge in weighted):
        if not any(not item.empty and item.quality for item in graph.nodes[key]["evidence"]):
            raise ModelError(
                f'credibility="overlap" needs data on {label(key)}. Observe some, or give the credibility as a number.'
            )
        if not isinstance(dispersion, float):
            raise ModelError(
                f'credibility="overlap" needs a known {model.dispersion_name} on {label(key)}. '
                "Give the credibility as a number."
            )
    if isinstance(edges[0], Inherit) and model.location is None and not model.default(1.0, True).proper():
        factors = [edge.factor for edge in edges if isinstance(edge, Inherit)]
        if math.fsum(factor for factor in factors if isinstance(factor, float)) < 1 - 1e-12:
            raise ModelError(
                f"{label(key)} inherits only in part and falls back on its own prior for the rest, but the default "
                f"prior is improper, so the answer would depend on the unit of time. State one: {model.example}."
            )


def check_node(graph: Graph, key: Key) -> None:
    """Check what can be known only once the whole network is declared."""
    node = graph.nodes[key]
    model: Model = node["model"]
    parents = one_way_parents(graph, key)
    root = two_way_parent(graph, key) is None
    if root and model.dispersion_name == "shape" and shared_dispersion(graph, key) is None:
        raise ModelError(
            f"{label(key)} is Weibull without a shape. Give shape= a number, or a prior such as "
            "br.LogNormal(median=2, sigma=0.4); only a shift or a family can supply it."
        )
    if node.get("unshifted") and not graph.nodes[key[0]].get("effects"):
        raise ModelError(
            f"Profile {key[1]!r} does not say how {key[0]!r} differs in it: it has no shift, and no effect acts on "
            f"{key[0]!r}. List it in a net.effect, or give the profile a shift=, such as br.Shift(0, sd=0) for none."
        )
    if parents:
        _check_parents(graph, key, parents)
    if any(item.fiducial for item in node["evidence"]):
        top = two_way_root(graph, key)
        stated = isinstance(graph.nodes[top]["model"].location, Distribution) or graph.nodes[top].get("population")
        if not (stated or one_way_parents(graph, top)):
            raise ModelError(
                f"fiducial=True on {label(key)} needs a stated prior, such as {model.example}. "
                "Or leave it out, to use the likelihood."
            )
    if node["kind"] == "source" and root and not parents and model.location is None:
        raise ModelError(f"The source {label(key)} says nothing. Give it a distribution, as in {model.example}.")


def observed_failures(graph: Graph, key: Key) -> int:
    """How many failures a node's own evidence records."""
    return sum(item.failed for item in graph.nodes[key]["evidence"])
