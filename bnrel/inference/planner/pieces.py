"""From nodes that are tied together to the trees and unknowns that the engines solve."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bnrel.engines.densities import Part, Point, Prior, Stated
from bnrel.engines.problem import Given, Offset, Place, Places, Problem, Term, Tree, Unknown, Values, Variable, value_of
from bnrel.engines.regression import with_hints
from bnrel.model.devices.base import Model
from bnrel.model.devices.likelihoods import Likelihood, Observation
from bnrel.model.distributions.base import Distribution, Parameter, components
from bnrel.model.distributions.kernels import BetaKernel, GammaKernel, NormalKernel
from bnrel.model.distributions.named import Beta, native
from bnrel.model.evidence import Evidence
from bnrel.model.graph.layout import Layout
from bnrel.model.graph.rules import check_possible, shared_dispersion
from bnrel.model.graph.ties import Graph, two_way_parent
from bnrel.model.records import Key, label, split
from bnrel.model.relations import Shift

PriorAt = Callable[[Values], Prior | Point]


def power_of(item: Evidence, identity: Hashable, chosen: Mapping[Hashable, float]) -> float:
    """The quality of some evidence: as given, as chosen for this scenario, or else its mean."""
    return item.quality if isinstance(item.quality, float) else chosen.get(identity, item.quality.mean())


def observations(layout: Layout, name: str, profile: str | None, chosen: Mapping[Hashable, float]) -> list[Observation]:
    """The evidence on a name in a profile that says anything, with its powers and trial lengths."""
    found: list[Observation] = []
    for index, item in enumerate(layout.evidence(name, profile)):
        power = power_of(item, (name, profile, index), chosen)
        if power and not item.empty:
            found.append((item, power, item.length(layout.time(profile))))
    return found


def own_prior(model: Model, dispersion: Any, known_dispersion: bool) -> Prior:
    """The prior that a model states for its location, or else its default."""
    if not isinstance(model.location, Distribution):
        return Prior.of(model.default(dispersion, known_dispersion))
    parts = [(w, native(part)) for w, part in components(model.location, model.curve.low, model.curve.high)]
    return Prior(
        tuple(
            Part(w, model.kernel(part, dispersion) or Stated(part, model.curve, model.stretch(dispersion)))
            for w, part in parts
        )
    )


def shift_identity(graph: Graph, parent: Key, child: Key) -> Hashable:
    """What a learned shift is shared by: its profile, its growth, or its one link."""
    edge = graph.edges[parent, child]
    if "growth" in edge:
        return "growth", edge["growth"]
    return ("link", parent, child) if isinstance(child, str) else ("profile", child[1], edge["relation"])


def _constant(prior: Prior | Point) -> PriorAt:
    return lambda values: prior


@dataclass
class Builder:
    """Builds one `Problem`. `likelihood` gives a node's evidence, and `fuse` adds one-way edges to a root's prior."""

    layout: Layout
    likelihood: Callable[[Key], Likelihood | None]
    fuse: Callable[[Key, Prior | None], Prior | None]
    _unknowns: dict[Hashable, Unknown] = field(default_factory=dict)
    _trees: list[Tree] = field(default_factory=list)
    _variables: list[list[Variable]] = field(default_factory=list)
    #: The trees whose root is known, and whether it is known to be exactly 0 or 1.
    _known: dict[int, bool] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._places = Places(self._moved)
        self._coefficients: dict[str, Given] = {}

    def build(self, keys: Sequence[Key]) -> Problem:
        graph = self.layout.graph
        for key in keys:
            self._add_coefficients(key)
        for root in (key for key in keys if two_way_parent(graph, key) is None):
            order = [root]
            for key in order:
                order += [child for child, edge in graph.succ[key].items() if edge["relation"].two_way]
            dispersion = self._dispersion(order)
            self._root(root, dispersion)
            for key in order[1:]:
                self._child(key, dispersion)
        trees = (replace(tree, variables=tuple(own)) for tree, own in zip(self._trees, self._variables, strict=True))
        return with_hints(Problem(tuple(trees), tuple(self._unknowns.values()), self._places))

    def _add_coefficients(self, key: Key) -> None:
        for name, law in self.layout.graph.nodes[key].get("effects", {}).items():
            if isinstance(law.coefficient, float):
                self._coefficients[name] = law.coefficient
            elif name not in self._coefficients:
                parts = () if law.coefficient is None else components(law.coefficient)
                identity, what = (name, law.coefficient_name), f"the {law.coefficient_name} of {name!r}"
                prior = tuple((weight, native(part)) for weight, part in parts)
                self._coefficients[name] = self._unknowns[identity] = Unknown(identity, what, prior, law=law)

    def _moved(self, parent: Key, key: Key, offset: Offset) -> Offset:
        """`offset`, plus the effects of going from the conditions of a device's `parent` node to those of `key`."""
        if isinstance(key, tuple) and (effects := self.layout.effects(key[0])):
            here, there = self.layout.conditions(key[1]), self.layout.conditions(split(parent)[1])
            for name, law in effects.items():
                offset = offset.plus(self._coefficients[name], law.covariate(here[law.condition], there[law.condition]))
        return offset

    def _given(self, value: Parameter, identity: Hashable, what: str, low: float = 0.0) -> Given:
        if not isinstance(value, Distribution):
            return value
        if identity not in self._unknowns:
            parts = tuple((weight, native(part)) for weight, part in components(value, low))
            self._unknowns[identity] = Unknown(identity, what, parts)
        return self._unknowns[identity]

    def _dispersion(self, keys: list[Key]) -> Given:
        stated, identity = shared_dispersion(self.layout.graph, keys[0]), (keys[0], "form")
        what = f"the {self.layout.model(keys[0]).dispersion_name} of {label(keys[0])}"
        if stated is not None:
            return self._given(stated, identity, what)
        guesses = (found.guess_dispersion() for found in map(self.likelihood, keys) if found)
        self._unknowns[identity] = Unknown(identity, what, (), next(filter(None, guesses), 1.0))
        return self._unknowns[identity]

    def _plant(self, key: Key, dispersion: Given, prior: PriorAt, *depends: Given) -> None:
        unknowns = tuple(given for given in depends if isinstance(given, Unknown))
        model, graph = self.layout.model(key), self.layout.graph
        unstated = model.location is None and not graph.pred[key]
        tree = Tree(key, model, dispersion, prior if unknowns else _constant(prior({})), (), unknowns, unstated)
        self._trees.append(tree)
        self._variables.append([Variable()])
        self._settle(key, Place(len(self._trees) - 1, 0, Offset()))

    def _settle(self, key: Key, place: Place) -> None:
        self._places[key] = place
        likelihood = self.likelihood(key)
        if likelihood is None:
            return
        if self._known.get(place.tree):
            root = self._trees[place.tree]
            check_possible(root.root, key, root.model, likelihood.events > 0, likelihood.bounded_below)
            return
        own = self._variables[place.tree]
        own[place.variable] = replace(
            own[place.variable], terms=(*own[place.variable].terms, Term(likelihood, place.offset))
        )

    def _root(self, key: Key, dispersion: Given) -> None:
        model = self.layout.model(key)
        if self.layout.graph.nodes[key].get("population"):
            return
        known = not isinstance(dispersion, Unknown)
        moving = not known and model.stretch(2.0) != model.stretch(1.0)
        fixed = 1.0 if isinstance(dispersion, Unknown) else dispersion
        if isinstance(model.location, float):
            score = float(model.curve.score(model.location))
            self._known[len(self._trees)] = math.isinf(score)
            stretched = dispersion if moving else fixed
            self._plant(
                key, dispersion, lambda values: Point(score / model.stretch(value_of(stretched, values))), stretched
            )
            return
        own = None if moving else own_prior(model, fixed, known)
        prior = self.fuse(key, own)
        if prior is None:
            self._plant(
                key, dispersion, lambda values: own_prior(model, value_of(dispersion, values), False), dispersion
            )
        else:
            self._plant(key, dispersion, _constant(prior))

    def _member(self, key: Key, family: Key, dispersion: Given, population: Distribution) -> None:
        first, second = (
            self._given(getattr(population, name), (family, name), f"the {name} of the population {label(family)}")
            for name in (("a", "b") if isinstance(population, Beta) else ("shape", "rate"))
        )

        def prior(values: Values) -> Prior:
            a, b = value_of(first, values), value_of(second, values)
            gamma = not isinstance(population, Beta)
            return Prior.of(GammaKernel(a, np.log(b), value_of(dispersion, values)) if gamma else BetaKernel(a, b))

        self._plant(key, dispersion, prior, first, second, dispersion)

    def _child(self, key: Key, dispersion: Given) -> None:
        graph = self.layout.graph
        parent = two_way_parent(graph, key)
        assert parent is not None
        relation, node = graph.edges[parent, key]["relation"], graph.nodes[parent]
        if isinstance(relation, Shift):
            identity = shift_identity(graph, parent, key)
            what = f"the shift to {label(key)}" if isinstance(key, str) else f"the shift of profile {split(key)[1]!r}"
            what = f"the step of {edge['growth']!r}" if "growth" in (edge := graph.edges[parent, key]) else what
            mean = self._given(relation.mean, (identity, "mean"), f"the mean of {what}", -math.inf)
            sd = self._given(relation.sd, (identity, "sd"), f"the sd of {what}")
        elif node["population"]:
            self._member(key, parent, dispersion, node["population"])
            return
        else:
            mean, sd = 0.0, self._given(node["spread"], (parent, "spread"), f"the spread of {label(parent)}")
        tree, variable, offset = self._places[parent]
        offset = self._moved(parent, key, offset.plus(mean))
        if sd == 0 or self._known.get(tree):
            self._settle(key, Place(tree, variable, offset))
        elif tree in self._known:
            above = self._trees[tree]

            def prior(values: Values) -> Prior:
                point = above.prior(values)
                assert isinstance(point, Point)
                return Prior.of(NormalKernel(point.x + offset.at(values), value_of(sd, values) ** -2.0))

            self._plant(key, dispersion, prior, sd, *offset.unknowns, *above.prior_unknowns)
        else:
            self._variables[tree].append(Variable(variable, offset, sd))
            self._settle(key, Place(tree, len(self._variables[tree]) - 1, Offset()))
