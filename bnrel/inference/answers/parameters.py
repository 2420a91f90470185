"""Finds the parameter that a user names."""

from collections.abc import Callable, Hashable
from functools import partial

from bnrel.engines.problem import Unknown
from bnrel.errors import ModelError, listing, suggest
from bnrel.inference.answers.estimate import Constant, Estimate
from bnrel.inference.answers.queries import Answers
from bnrel.inference.answers.sources import factor_estimate
from bnrel.inference.planner.pieces import shift_identity
from bnrel.model.distributions.base import Distribution, Parameter
from bnrel.model.distributions.named import Beta
from bnrel.model.records import Key, label
from bnrel.model.relations import Factored, Shift
from bnrel.model.ties import one_way_parents, two_way_parent

Choices = dict[str, Callable[[], Estimate]]


def _given(answers: Answers, key: Key, value: Parameter, identity: Hashable) -> Estimate:
    if not isinstance(value, Distribution):
        return Constant(value)
    return answers.of_unknown(key, next(u for u in answers.planner.problem(key).unknowns if u.identity == identity))


def _dispersion(answers: Answers, key: Key) -> Estimate:
    problem = answers.planner.problem(key)
    dispersion = problem.trees[problem.places[key].tree].dispersion
    return answers.of_unknown(key, dispersion) if isinstance(dispersion, Unknown) else Constant(dispersion)


def _shift(answers: Answers, key: Key, prefix: str) -> Choices:
    graph = answers.layout.graph
    parent = two_way_parent(graph, key)
    shift = None if parent is None else graph.edges[parent, key]["relation"]
    if parent is None or not isinstance(shift, Shift):
        return {}
    identity = shift_identity(graph, parent, key)
    return {prefix + n: partial(_given, answers, key, getattr(shift, n), (identity, n)) for n in ("mean", "sd")}


def _of_node(answers: Answers, key: Key) -> Choices:
    model = answers.layout.model(key)

    def location(name: str) -> Estimate:
        return answers.of_node(key, lambda dispersion: model.parameters(dispersion)[name], f"{name} of {label(key)}")

    found: Choices = {name: partial(location, name) for name in model.parameters(1.0)}
    if model.dispersion_name:
        found[model.dispersion_name] = partial(_dispersion, answers, key)
    return found | _shift(answers, key, "shift ")


def _of_family(answers: Answers, name: str) -> Choices:
    graph = answers.layout.graph
    node, member = graph.nodes[name], node_of(answers, name, None)
    if population := node["population"]:
        names = ("a", "b") if isinstance(population, Beta) else ("shape", "rate")
        return {own: partial(_given, answers, member, getattr(population, own), (name, own)) for own in names}
    found = _of_node(answers, name)
    spread = partial(_given, answers, member, node["spread"], (name, "spread"))
    return found | {"centre": found[node["model"].location_name], "spread": spread}


def node_of(answers: Answers, name: str, profile: str | None) -> Key:
    """A node whose posterior holds the parameters of a device, source, family or profile."""
    layout = answers.layout
    if isinstance(name, str) and name in layout.profiles and name not in layout.graph:
        own = layout.profiles[name]
        shifted = (d for d in layout.names("device") if d not in own.overrides and layout.model(d).takes_edges)
        device = next(shifted, None) if own.like is not None else None
        if device is None:
            raise ModelError(f"No device takes a shift from the profile {name!r}, so it has no parameter.")
        return device, name
    if layout.find(name, "device", "source", "family") == "family":
        return str(next(iter(layout.graph.succ[name])))
    return layout.key(name, profile)


def parameter(answers: Answers, name: str, wanted: str, profile: str | None, parent: Key | None) -> Estimate:
    """One parameter of a device, source, family or profile."""
    layout, key = answers.layout, node_of(answers, name, profile)
    if name not in layout.graph:
        choices = _shift(answers, key, "")
    else:
        choices = _of_family(answers, name) if layout.kind(name) == "family" else _of_node(answers, key)
    parents = [p for p, edge in one_way_parents(layout.graph, key).items() if isinstance(edge, Factored)]
    if parents and wanted == "factor":
        chosen = parents if parent is None else [p for p in parents if p == layout.end(parent)]
        if len(chosen) != 1:
            raise ModelError(f"Say which edge into {name!r} is meant: give parent= one of {listing(parents)}.")
        return factor_estimate(answers.planner, chosen[0], key)
    if not isinstance(wanted, str) or wanted not in choices:
        known = [*choices, *["factor"] * bool(parents)]
        raise ModelError(f"{name!r} has no parameter {wanted!r}. {suggest(wanted, known)}")
    found = choices[wanted]()
    found.label = f"{wanted} of {name!r}" if isinstance(found, Constant) else found.label
    return found
