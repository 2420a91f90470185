"""The prior of each root after its one-way edges, and the posteriors that those edges carry."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from functools import wraps
from typing import Any, Self, TypeVar

import numpy as np
from scipy import special

from bnrel.engines.averaging import scenarios, within_unit
from bnrel.engines.densities import Prior
from bnrel.engines.problem import Problem
from bnrel.engines.quadrature.grids import Unresolved
from bnrel.errors import ImproperError, ModelError
from bnrel.inference.planner.choice import Chosen
from bnrel.inference.planner.edges import evidence, fusion, joint, marginals
from bnrel.inference.planner.edges.factors import Powers
from bnrel.inference.planner.edges.fusion import Belief, Edge
from bnrel.inference.planner.edges.joint import Joint
from bnrel.inference.planner.edges.marginals import Solver
from bnrel.inference.planner.pieces import own_prior
from bnrel.model.devices.base import Model
from bnrel.model.devices.demands import PassFail
from bnrel.model.distributions.base import Distribution, Parameter
from bnrel.model.distributions.named import LogNormal
from bnrel.model.graph.rules import shared_dispersion
from bnrel.model.graph.ties import one_way_parents, two_way_parent, two_way_root
from bnrel.model.records import Key, label
from bnrel.model.relations import Inherit, Weighted

Found = TypeVar("Found")
#: A joint posterior with more components than this is passed on as one table.
_MOST_STRANDS = 8
#: The sd of the log of a dispersion that stands for a known one.
_POINT = 1e-4
#: A known dispersion must lie within the central 99% of what the other end of an edge holds.
_LEAST_TAIL = 0.01


def kept(method: Callable[[Any, Key], Found]) -> Callable[[Any, Key], Found]:
    """Remember the result for each node, once it is complete."""

    @wraps(method)
    def remembering(self: "Priors", key: Key) -> Any:
        if (method, key) not in self.known:
            self.known[method, key] = method(self, key)
        return self.known[method, key]

    return remembering


class Priors(ABC):
    """The posteriors that parents pass on, and the priors that their children get."""

    def __init__(self, planner: Solver) -> None:
        self.planner, self.layout, self.graph = planner, planner.layout, planner.layout.graph
        self.known: dict[Hashable, Any] = {}

    # What a node is.

    def model(self, key: Key) -> Model:
        return self.layout.model(key) or PassFail()

    @kept
    def _dispersion(self, key: Key) -> Parameter | None:
        return 1.0 if self.layout.kind(key) == "system" else shared_dispersion(self.graph, key)

    def _is_known(self, key: Key) -> bool:
        return isinstance(self._dispersion(key), float)

    def k(self, key: Key) -> float:
        """A node's dispersion if it is known, and else any."""
        return k if isinstance(k := self._dispersion(key), float) else 1.0

    def _passes_evidence(self, parent: Key, child: Key) -> bool:
        """Whether an edge carries a likelihood, and not a density."""
        discounts = self.graph.edges[parent, child]["relation"].multiplies
        return discounts and (self.layout.kind(parent) != "source" or self.layout.kind(child) == "system")

    def _lifted(self, key: Key, belief: Belief) -> Belief:
        """A belief in the terms of this node: where it says nothing of an unknown dispersion, the node's prior does."""
        dispersion = self._dispersion(key)
        if isinstance(belief, Joint) or isinstance(dispersion, float):
            return belief
        return joint.independent(belief, dispersion)

    @kept
    def _own(self, key: Key) -> Belief:
        model, dispersion = self.model(key), self._dispersion(key)
        if key in self.planner.replaced:
            return self._lifted(key, self.planner.replaced[key])
        return own_prior(model, dispersion, True) if isinstance(dispersion, float) else joint.stated(model, dispersion)

    def dispersion_tail(self, parent: Key, child: Key) -> float | None:
        """How well a dispersion that one end of an edge knows fits the other end; None unless just one knows it.

        It is twice the smaller tail beyond that value, under the parent's posterior or under the child's prior.
        """
        theirs, ours = self._dispersion(parent), self._dispersion(child)
        if isinstance(theirs, float) and isinstance(ours, Distribution):
            below = float(ours.cdf(theirs))
        elif isinstance(ours, float) and not isinstance(theirs, float):
            try:
                drawn = self.planner.solution(parent, parent=True).draws([parent], self.planner.seed, 0)(parent)[1]
            except ImproperError:
                return None
            below = float(np.mean(drawn < ours))
        else:
            return None
        return 2 * min(below, 1 - below)

    def _check_dispersion(self, parent: Key, child: Key) -> None:
        """Refuse to use one end's x with a dispersion that is all but ruled out at the other."""
        if (tail := self.dispersion_tail(parent, child)) is not None and tail < _LEAST_TAIL:
            knows, other = (child, parent) if self._is_known(child) else (parent, child)
            name, said = self.model(child).dispersion_name, "what is known of" if other == parent else "the prior of"
            raise ModelError(
                f"{label(knows)} has {name} {self.k(knows):g}, which {said} {label(other)} all but rules out, so one's "
                f"{self.model(child).location_name} says little about the other's. Give both the same {name} or the "
                "same prior for it, or leave the link out."
            )

    def _reading(self, parent: Key, child: Key) -> Self:
        """These edges; or, where only one end knows its dispersion, those with the child's in place of the parent's."""
        if self._is_known(parent) == self._is_known(child):
            return self
        name = "reading", two_way_root(self.graph, parent), self._dispersion(child)
        if name not in self.known:
            if self._is_known(child):
                self._check_dispersion(parent, child)
            self.known[name] = type(self)(self.planner.assuming(parent, self._dispersion(child)))
        found: Self = self.known[name]
        return found

    # Posteriors.

    @kept
    def belief(self, key: Key) -> Belief:
        """A node's posterior."""
        if self.layout.kind(key) == "system":
            return marginals.of_system(self.planner, key)
        if self._is_known(key):
            return marginals.belief(self.planner, key)
        self.planner.solution(key, parent=True)
        if two_way_parent(self.graph, key) is None and (data := self._direct(key)) is not None:
            prior = self._before(key, data)
            if isinstance(prior, Joint) and len(prior.strands) <= _MOST_STRANDS:
                with suppress(Unresolved):
                    return joint.updated(self.model(key), prior, [data])[0][0]
        return marginals.joint_belief(self.planner, key)

    @kept
    def _direct(self, key: Key) -> Powers | None:
        return evidence.direct(self.planner, key, lambda: self._after(key), self.k(key))

    def _inherited(self, parent: Key, child: Key, belief: Belief) -> Belief:
        """A parent's belief as a component of a joint mixture. A known dispersion comes with it, as a narrow peak."""
        if isinstance(belief, Joint) or self._is_known(child) or not self._is_joint(child):
            return self._lifted(child, belief)
        return joint.independent(belief, LogNormal(median=self.k(parent), sigma=_POINT))

    def _belief_for(self, parent: Key, child: Key) -> Belief:
        return (self if self._is_known(parent) else self._reading(parent, child)).belief(parent)

    @abstractmethod
    def evidence_for(self, parent: Key, child: Key) -> Powers:
        """The likelihood that a `Discount` edge carries."""

    # Priors.

    @kept
    def _used(self, key: Key) -> list[Key]:
        """The parents whose edges count for anything."""
        parents = one_way_parents(self.graph, key)
        if parents and not self._discounts(key):
            return [parent for parent, weight in self.weights(key, {}).items() if weight > 0 and parent != key]
        return [parent for parent, edge in parents.items() if getattr(edge, "factor", None) != 0]

    def weights(self, key: Key, chosen: Chosen) -> dict[Key, float]:
        """The prior weight of each parent of a mixture; under `Inherit` the node itself holds the rest."""
        parents = one_way_parents(self.graph, key)
        found = {p: chosen.get((p, key), fusion.mean_factor(e)) for p, e in parents.items() if isinstance(e, Inherit)}
        if found:
            rest = 1 - math.fsum(found.values())
            return {**found, key: rest if rest > 1e-12 else 0.0}
        raw = {
            p: e.importance and e.importance * self.credibility(p, key)
            for p, e in parents.items()
            if isinstance(e, Weighted)
        }
        if not (total := math.fsum(raw.values())) > 0:
            raise ModelError(
                f"No source of {label(key)} overlaps its data at all, so each has credibility 0. "
                "Check the sources and the data, or leave the links out."
            )
        return {parent: weight / total for parent, weight in raw.items()}

    def _effective(self, key: Key, data: Powers) -> dict[Key, float]:
        """The weights of a mixture that, with these data, gives the posterior averaged over its `Inherit` factors."""
        weights = {parent: weight for parent, weight in self.weights(key, {}).items() if weight > 0}
        if not (averaged := self.chosen(key, {})):
            return weights
        logs = [
            fusion.log_means(self.model(key), self.k(key), belief, [data])[0] for belief in self._mixed(key).values()
        ]
        fits, total = special.softmax(logs), np.zeros(len(weights))
        for own in scenarios({name: self.planner.averaged([key])[name] for name in averaged}):
            each = np.array([self.weights(key, own.values)[parent] for parent in weights])
            total += own.weight * each / max(each @ fits, 1e-300)
        return dict(zip(weights, total / total.sum(), strict=True))

    def _mixed(self, key: Key) -> dict[Key, Belief]:
        """The beliefs that a root's mixture is made of."""
        used = (parent for parent, weight in self.weights(key, {}).items() if weight > 0)
        return {p: self._own(key) if p == key else self._inherited(p, key, self._belief_for(p, key)) for p in used}

    def _before(self, key: Key, data: Powers) -> Belief | None:
        """The prior that these data turn into a root's posterior; None if that is averaged over a `Discount`."""
        if not self.chosen(key, {}):
            return self._after(key)
        if self._discounts(key):
            return None
        return fusion.mixture(self._effective(key, data), self._mixed(key))

    def credibility(self, parent: Key, key: Key) -> float:
        """The credibility of a `Weighted` edge: as given, or the overlap of the parent with the child's data."""
        given: float | str = self.graph.edges[parent, key]["relation"].credibility
        if isinstance(given, str) and (given, parent, key) not in self.known:
            likelihood, belief = self.planner.likelihood(key), self._belief_for(parent, key)
            assert isinstance(belief, Prior)
            if likelihood is None:
                raise ModelError(f'credibility="overlap" needs data on {label(key)}. Give the credibility as a number.')
            self.known[given, parent, key] = fusion.overlap(key, self.model(key), self.k(key), likelihood, belief)
        return float(self.known.get((given, parent, key), given))

    def edges(self, key: Key, chosen: Chosen, of_source: Callable[[Key], Powers] | None) -> dict[Key, Edge]:
        """The `Discount` edges into a node that count. Without `chosen`, averaged factors stay distributions."""
        found = {}
        for parent in self._used(key):
            factor = chosen.get((parent, key), self.graph.edges[parent, key]["relation"].factor)
            passes = of_source is None or self._passes_evidence(parent, key)
            found[parent] = Edge(
                factor, self.evidence_for(parent, key) if passes or not of_source else of_source(parent)
            )
        return found

    def chosen(self, key: Key, chosen: Chosen) -> dict[Hashable, float]:
        """The value of each averaged factor into a node: as chosen, or else its mean."""
        return {
            (parent, key): chosen.get((parent, key), within_unit(edge.averaged).mean())
            for parent, edge in one_way_parents(self.graph, key).items()
            if edge.averaged
        }

    def _discounts(self, key: Key) -> bool:
        """Whether the edges into a node are `Discount` edges, and not those of a mixture."""
        return any(edge.multiplies for edge in one_way_parents(self.graph, key).values())

    def _is_joint(self, key: Key) -> bool:
        """Whether a node's edges speak of its unknown dispersion too, or meet a prior that depends on it."""
        if self._is_known(key) or not (used := self._used(key)):
            return False
        moving = self.model(key).stretch(2.0) != self.model(key).stretch(1.0)
        # A flat prior of the dispersion cannot be one component among others, so it stays common to all.
        mixed = not self._discounts(key) and (self._dispersion(key) is not None or not self.weights(key, {}).get(key))
        return (
            moving or mixed or any(not self._is_known(parent) or self._passes_evidence(parent, key) for parent in used)
        )

    def _fuse(self, key: Key, chosen: Chosen, belief: Callable[[Key], Any], with_evidence: bool = True) -> Belief:
        """A root's own prior with its edges, given the densities that they carry."""
        model, k, both = self.model(key), self.k(key), self._is_joint(key)
        own = self._own(key) if both else self.planner.replaced.get(key) or own_prior(model, k, self._is_known(key))
        used = [parent for parent in self._used(key) if with_evidence or not self._passes_evidence(parent, key)]
        beliefs = {parent: belief(parent) for parent in used if not self._passes_evidence(parent, key)}
        if not self._discounts(key):
            beliefs = {
                parent: self._inherited(parent, key, found) if both else found for parent, found in beliefs.items()
            }
            weights = self.weights(key, chosen)
            if both and with_evidence and weights.get(key) and not own.proper():
                raise ModelError(
                    f"{label(key)} inherits only in part and falls back on its own prior for the rest, but its "
                    f"{model.dispersion_name} has none that is proper. State one: {model.example}."
                )
            return fusion.mixture(weights, beliefs | ({key: own} if weights.get(key) else {}))
        for parent in filter(self._is_known, beliefs):
            self._check_dispersion(parent, key)
        beliefs = {parent: self._lifted(key, found) if both else found for parent, found in beliefs.items()}
        mine = fusion.as_factor(own)
        edges = {
            parent: Edge(
                chosen.get((parent, key), self.graph.edges[parent, key]["relation"].factor),
                [(1.0, fusion.as_factor(beliefs[parent])), (-1.0, mine)]
                if parent in beliefs
                else self.evidence_for(parent, key),
            )
            for parent in used
        }
        if isinstance(own, Prior):
            return fusion.power_prior(key, model, k, own, mine, edges)
        return fusion.joint_power_prior(key, model, own, edges, [b for b in beliefs.values() if isinstance(b, Joint)])

    def _fused(self, key: Key, chosen: Chosen) -> Belief:
        chosen = self.chosen(key, chosen)
        name = "fused", key, *chosen.values()
        if name not in self.known:
            self.known[name] = self._fuse(key, chosen, lambda parent: self._belief_for(parent, key))
        found: Belief = self.known[name]
        return found

    def _after(self, key: Key) -> Belief:
        """A root's prior after its edges."""
        return self._lifted(key, self._fused(key, {})) if self._used(key) else self._own(key)

    def prior(self, chosen: Chosen, key: Key, own: Prior | None) -> Prior | None:
        """A root's prior as its problem is built. `own` is None where it depends on an unknown dispersion."""
        if not self.graph.graph["one_way"] or not self._used(key) or self._is_joint(key):
            return self.planner.replaced.get(key, own)
        found = self._fused(key, chosen)
        assert isinstance(found, Prior)
        return found

    def complete(self, problem: Problem, chosen: Chosen, roots: Iterable[Key]) -> Problem:
        """That problem, with the joint priors of those of these roots that have one."""
        for root in (root for root in roots if self.graph.graph["one_way"] and self._is_joint(root)):
            found = self._fused(root, chosen)
            assert isinstance(found, Joint)
            problem = joint.install(found, problem, root)
        return problem
