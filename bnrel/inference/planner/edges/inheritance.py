"""What crosses one-way edges: each parent's posterior or the evidence behind it, gathered into its child's prior.

`Inherit` and `Weighted` pass on a posterior. `Discount` from a device passes on its posterior divided by

- its own prior, if that is the default or its only edges are such `Discount` edges; the default, if it has none;
- else what its prior would be with no data anywhere;
- or, where that is improper, its prior after its edges, which leaves the data of its own piece.

For a root that quotient is put together from likelihoods, and no posterior is divided.
"""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress

from bnrel.engines.averaging import Scenario
from bnrel.engines.densities import Prior
from bnrel.engines.quadrature.grids import Unresolved
from bnrel.engines.solution import METHODS
from bnrel.errors import ImproperError, ModelError
from bnrel.inference.planner.edges import evidence, factors, fusion, joint, marginals
from bnrel.inference.planner.edges.factors import Factor, Powers
from bnrel.inference.planner.edges.fusion import Belief, Edge
from bnrel.inference.planner.edges.priors import Priors, kept
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.kernels import BetaKernel
from bnrel.model.graph.ties import two_way_parent, two_way_root
from bnrel.model.records import Key, split


class Inheritance(Priors):
    """The one-way edges of one planner's network."""

    def prepared(self, key: Key) -> bool:
        return ("prepared", key) in self.known

    def prepare(self, keys: Iterable[Key]) -> None:
        """Work out now what these nodes will pass on. An error waits for the child that needs it."""
        keys = [key for key in keys if not self.prepared(key)]
        for key in keys:
            for child, edge in self.graph.succ[key].items():
                if edge["relation"].one_way:
                    with suppress(ModelError):
                        (self.evidence_for if self._passes_evidence(key, child) else self._belief_for)(key, child)
        self.known.update({("prepared", key): True for key in keys})

    def evidence_for(self, parent: Key, child: Key) -> Powers:
        layout, time = self.layout, self.layout.time(None)
        timed = all(layout.kind(end) == "system" and layout.timed(split(end)[0]) for end in (parent, child))
        if timed and layout.time(split(parent)[1]) != time:
            # Missions of another length are not tests of this one, so the parent is asked about this length.
            if ("over", parent) not in self.known:
                self.known["over", parent] = self._of_system(parent, marginals.of_system(self.planner, parent, time))
            found: Powers = self.known["over", parent]
            return found
        try:
            return self._reading(parent, child).evidence(parent)
        except ImproperError:
            if not self._is_known(parent) or self._is_known(child):
                raise
        # The parent needs its own known dispersion to have a posterior at all.
        self._check_dispersion(parent, child)
        return [(power, factors.held_at(factor, self.k(parent))) for power, factor in self.evidence(parent)]

    def _divides_by_own(self, key: Key) -> bool:
        stated = isinstance(self.model(key).location, Distribution)
        return not stated or all(self._passes_evidence(parent, key) for parent in self._used(key))

    def own_data_only(self, key: Key) -> bool:
        """Whether a `Discount` from this device passes on the data of its own piece, and none of its ancestors'."""
        children = [child for child, edge in self.graph.succ[key].items() if edge["relation"].multiplies]
        if self.layout.kind(key) != "device" or self._divides_by_own(key):
            return False
        return any(self._reading(key, child)._blank(key) is None for child in children if key in self._used(child))

    @kept
    def evidence(self, key: Key) -> Powers:
        """What a `Discount` from a node passes on."""
        own, k, kind = self._own(key), self.k(key), self.layout.kind(key)
        at = evidence.dispersions(own, k)
        if kind == "system":
            return self._of_system(key, self.belief(key))
        if kind == "source":
            default = factors.of_prior(Prior.of(self.model(key).default(k, True)))
            return evidence.bounded(key, fusion.as_factor(self.belief(key)), default, at)
        if two_way_parent(self.graph, key) is not None:
            root = two_way_root(self.graph, key)
            below = self._default(key, self._after(root) if self._has_prior(root) else own)
            return evidence.bounded(key, marginals.density(self.planner, key, below), below, at)
        if not self._divides_by_own(key):
            return self._data(key) if self._blank(key) is None else self._learned(key)
        parents, below = self._used(key), fusion.as_factor(own)
        plain = all(self._passes_evidence(parent, key) for parent in parents)
        conjugate = self.model(key).location is None or isinstance(below.kernel(k), BetaKernel)
        averaged = self.chosen(key, {}) or (evidence.is_averaged(self.planner, key) and self._direct(key) is None)
        if averaged and (not plain or (conjugate and self._is_known(key))):
            # Posteriors that are averaged over a factor are no product of prior and likelihood.
            below = self._default(key, self._after(key)) if not plain else below
            return evidence.bounded(key, marginals.density(self.planner, key, below), below, at)
        if plain:
            whole = factors.merged([*self._data(key), *self.discounted(key, own, self.edges(key, {}, None))])
            return factors.pooled(whole, k) if self._is_known(key) else whole
        above = factors.times([(1.0, fusion.as_factor(after := self._after(key))), *self._data(key)])
        return evidence.bounded(key, above, self._default(key, after), evidence.dispersions(after, k))

    def _of_system(self, key: Key, belief: Belief) -> Powers:
        depth = marginals.QUADRATURE_DEPTH if belief.method in METHODS[:2] else marginals.FITTED_DEPTH
        default = factors.of_prior(Prior.of(self.model(key).default(1.0, True)))
        return evidence.bounded(key, marginals.cut_short(fusion.as_factor(belief), depth), default, [1.0])

    def _has_prior(self, root: Key) -> bool:
        return not (self.graph.nodes[root].get("population") or isinstance(self.model(root).location, float))

    def _default(self, key: Key, prior: Belief) -> Factor:
        """The default prior of a node's x, beside the priors of the dispersion that stand behind `prior`."""
        default = factors.of_prior(Prior.of(self.model(key).default(self.k(key), isinstance(prior, Prior))))
        if isinstance(prior, Prior):
            return default
        each = factors.plus([(math.log(s.weight), joint.of_dispersion(s.carrier)) for s in prior.strands])
        return factors.times([(1.0, default), (1.0, each)])

    @kept
    def _data(self, key: Key) -> Powers:
        found = self._direct(key)
        return evidence.likelihood(self.planner, key, self._own(key), self.k(key)) if found is None else found

    def weighted(self, key: Key, prior: Belief, edges: Mapping[Key, Edge]) -> list[tuple[Scenario, float, Factor]]:
        """For each value of the uncertain factors: its log weight in the normalised power prior, and the evidence."""
        found = [(scenario, factors.merged(powers)) for scenario, powers in fusion.tempered(edges)]
        # Where the posteriors are averaged over every uncertain factor, it is those that are normalised.
        uncertain = {(parent, key) for parent, edge in edges.items() if isinstance(edge.factor, Distribution)}
        seen = self._data(key) if uncertain and uncertain <= set(self.chosen(key, {})) else []
        try:
            totals = fusion.log_means(self.model(key), self.k(key), prior, [[*powers, *seen] for _, powers in found])
        except Unresolved:
            raise fusion.no_prior(key, self.model(key)) from None
        return [(at, math.log(at.weight) - z, factors.times(own)) for (at, own), z in zip(found, totals, strict=True)]

    def discounted(self, key: Key, prior: Belief, edges: Mapping[Key, Edge]) -> Powers:
        """What these edges multiply a prior by."""
        if not any(isinstance(factor, Distribution) and powers for factor, powers in edges.values()):
            return next(fusion.tempered(edges))[1]
        whole = factors.plus([(weight, factor) for _, weight, factor in self.weighted(key, prior, edges)])
        return [(1.0, evidence.compact(whole, self.k(key)) if isinstance(prior, Prior) else factors.remembering(whole))]

    @kept
    def _blank(self, key: Key) -> Belief | None:
        """What a node's posterior would be with no data anywhere, if it would have one."""
        under = self.layout.keys_under(*split(key)) if self.layout.kind(key) == "system" else [key]
        if under != [key] or two_way_parent(self.graph, key) is not None:
            return self._blank_by_solving(key, under)
        densities = {p: self._blank_for(p, key) for p in self._used(key) if not self._passes_evidence(p, key)}
        if None in densities.values():
            return None
        with suppress(ImproperError):
            found = self._fuse(key, {}, densities.get, with_evidence=False) if densities else self._own(key)
            return self._lifted(key, found) if found.proper() else None
        return None

    def _behind(self, parent: Key, child: Key) -> "Inheritance":
        """The edges that say what data lie behind a parent. A narrow peak at a known dispersion would hide those."""
        as_it_is = self._is_known(parent) and (self._discounts(child) or not self._is_joint(child))
        return self if as_it_is else self._reading(parent, child)

    def _blank_for(self, parent: Key, child: Key) -> Belief | None:
        return self._behind(parent, child)._blank(parent)

    def _blank_by_solving(self, key: Key, under: list[Key]) -> Belief | None:
        planner, needed = self.planner, {two_way_root(self.graph, own) for own in under}
        keys = list(dict.fromkeys(other for own in under for other in planner.piece(own)))
        roots = [own for own in keys if two_way_parent(self.graph, own) is None and self._has_prior(own)]
        priors = {
            root: self._blank(root) if root in needed else evidence.reference(planner, root, self._own(root), 1.0)
            for root in roots
        }
        if None in priors.values():
            return None
        tested = planner.tested(keys)
        blank = planner.referred(priors | {name: None for name, _ in tested}, [*map(split, keys), *tested])
        with suppress(ImproperError):
            if self.layout.kind(key) == "system":
                return marginals.of_system(blank, key)
            return marginals.belief(blank, key) if self._is_known(key) else marginals.joint_belief(blank, key)
        return None

    @kept
    def _learned(self, key: Key) -> Powers:
        """A node's posterior ÷ its blank prior: all that data have said of it."""
        blank, model, k = self._blank(key), self.model(key), self.k(key)
        assert blank is not None
        if self.layout.kind(key) == "system" or two_way_parent(self.graph, key) is not None:
            below = fusion.as_factor(blank)
            system = self.layout.kind(key) == "system"
            above = fusion.as_factor(self.belief(key)) if system else marginals.density(self.planner, key, below)
            return [(1.0, factors.ratio(above, below, evidence.dispersions(blank, k))[0])]
        used = self._used(key)
        if not used or self._discounts(key):
            edges = self.edges(key, {}, lambda parent: self._learned_for(parent, key))
            if any(isinstance(edges[p].factor, Distribution) for p in used if not self._passes_evidence(p, key)):
                # The blank prior is then itself a mixture over the factor.
                above, below = fusion.as_factor(self._after(key)), fusion.as_factor(blank)
                return [*self._data(key), (1.0, factors.ratio(above, below, evidence.dispersions(blank, k))[0])]
            return factors.merged([*self._data(key), *self.discounted(key, blank, edges)])
        weights = {parent: weight for parent, weight in self.weights(key, {}).items() if weight > 0}
        priors = [self._own(p) if p == key else self._lifted(key, self._blank_for(p, key) or blank) for p in weights]
        gains = [[] if parent == key else self._learned_for(parent, key) for parent in weights]
        effective = self._effective(key, self._data(key))
        if len(gains) == 1 or not (any(gains) or self.chosen(key, {})):
            return factors.merged([*self._data(key), *gains[0]])
        scaled = [
            (math.log(effective[p] / weights[p]) - fusion.log_means(model, k, prior, [own])[0], factors.times(own))
            for p, prior, own in zip(weights, priors, gains, strict=True)
        ]
        whole = evidence.blended(list(weights.values()), list(map(fusion.as_factor, priors)), scaled)
        return [
            *self._data(key),
            (1.0, evidence.compact(whole, k) if isinstance(blank, Prior) else factors.remembering(whole)),
        ]

    def _learned_for(self, parent: Key, child: Key) -> Powers:
        found = (edges := self._behind(parent, child))._learned(parent)
        held = edges._is_known(parent) and not self._is_known(child)
        return [(power, factors.held_at(factor, self.k(parent))) for power, factor in found] if held else found
