"""Finds the parameter that a user names."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

from scipy import special

from bnrel.engines.problem import Unknown
from bnrel.engines.solution import State
from bnrel.errors import ModelError, listing, suggest
from bnrel.inference.answers.estimate import Constant, Estimate
from bnrel.inference.answers.queries import Answers
from bnrel.inference.answers.sources import factor_estimate
from bnrel.inference.planner.pieces import shift_identity
from bnrel.model.common_cause import AlphaFactors
from bnrel.model.distributions.base import Parameter
from bnrel.model.distributions.named import Beta
from bnrel.model.graph import expansion
from bnrel.model.graph.ties import one_way_parents, two_way_parent
from bnrel.model.records import Key, anchor, label
from bnrel.model.relations import Factored, Shift
from bnrel.model.structures import Group

Choices = dict[str, Callable[[], Estimate]]


def _given(answers: Answers, key: Key, value: Parameter | None, identity: Hashable) -> Estimate:
    if isinstance(value, float):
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
    return found | _shift(answers, anchor(key), "shift ")


def _of_family(answers: Answers, name: str) -> Choices:
    graph = answers.layout.graph
    node, member = graph.nodes[name], node_of(answers, name, None)
    if population := node["population"]:
        names = ("a", "b") if isinstance(population, Beta) else ("shape", "rate")
        return {own: partial(_given, answers, member, getattr(population, own), (name, own)) for own in names}
    found = _of_node(answers, name)
    spread = partial(_given, answers, member, node["spread"], (name, "spread"))
    return found | {"centre": found[node["model"].location_name], "spread": spread}


def _share(answers: Answers, group: Group, index: int, what: str) -> Estimate:
    keys = answers.layout.cause_keys(group)
    if not keys:
        return Constant(group.shares()[0])
    if index == 0:
        return answers.of_node(keys[0], lambda _: answers.layout.model(keys[0]).parameters(1.0)["reliability"], what)

    def value(state: State) -> Any:
        return group.shares([special.expit(state(key)[0]) for key in keys])[index]

    return answers.sampled(*answers.blocks(keys, value, what), what)


def _of_system(answers: Answers, name: str, design: Key | None) -> Choices:
    groups = [own for own in expansion.groups_under([name], answers.layout.systems) if own.common_cause]
    chosen = [own for own in groups if design in (None, own.design)]
    if len(chosen) != 1:
        cure = f"Give parent= one of {listing(own.design for own in groups)}, or ask a subsystem that holds one group."
        raise ModelError(
            f"A system's only parameters are those of one common cause. {cure if groups else 'It has none.'}"
        )
    group = chosen[0]
    names = (
        [f"alpha {k + 1}" for k in range(group.n)] if isinstance(group.common_cause, AlphaFactors) else ["common cause"]
    )
    return {own: partial(_share, answers, group, k, f"{own} of {group.design!r}") for k, own in enumerate(names)}


def node_of(answers: Answers, name: str, profile: str | None) -> Key:
    """A node whose posterior holds the parameters of a name or a profile."""
    layout = answers.layout
    if isinstance(name, str) and name in layout.profiles and name not in layout.graph:
        own = layout.profiles[name]
        shifted = (d for d in layout.names("device") if d not in own.overrides and layout.model(d).takes_edges)
        device = next(shifted, None) if own.shift is not None else None
        if device is None:
            raise ModelError(f"No device takes a shift from the profile {name!r}, so it has no parameter.")
        return device, name
    kind = layout.find(name, "device", "source", "family", "effect", "growth", "system")
    if kind in ("effect", "growth"):
        return str(layout.graph.nodes[name]["devices" if kind == "effect" else "stages"][-1])
    return str(next(iter(layout.graph.succ[name]))) if kind == "family" else layout.key(name, profile)


def parameter(answers: Answers, name: str, wanted: str, profile: str | None, parent: Key | None) -> Estimate:
    """One parameter of a name or a profile."""
    layout, key = answers.layout, node_of(answers, name, profile)
    kind = layout.kind(name) if name in layout.graph else "profile"
    choices: Choices
    if kind in ("profile", "growth"):
        choices = _shift(answers, key, "")
    elif kind == "effect":
        law = layout.graph.nodes[name]["law"]
        choices = {law.coefficient_name: partial(_given, answers, key, law.coefficient, (name, law.coefficient_name))}
    elif kind == "system":
        choices = _of_system(answers, name, parent)
    else:
        choices = _of_family(answers, name) if kind == "family" else _of_node(answers, key)
    key = anchor(key)
    parents = [p for p, edge in one_way_parents(layout.graph, key).items() if isinstance(edge, Factored)]
    parents = parents if kind in ("device", "source", "family", "profile") else []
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
