"""What crosses one-way edges: each parent's posterior or the evidence behind it, gathered into its child's prior."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Protocol

from bnrel.engines.densities import Prior
from bnrel.engines.quadrature.grids import OPEN
from bnrel.engines.solution import Solution
from bnrel.errors import ImproperError, ModelError
from bnrel.inference.planner import fusion
from bnrel.inference.planner.choice import Keys, Planning
from bnrel.inference.planner.fusion import Powers
from bnrel.inference.planner.marginals import belief, formula
from bnrel.inference.planner.pieces import own_prior
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.kernels import BetaKernel, NormalKernel
from bnrel.model.records import Key, NameProfile, label
from bnrel.model.relations import Discount, Factored, Inherit, Weighted
from bnrel.model.rules import shared_dispersion
from bnrel.model.ties import one_way_parents, two_way_parent


class Solver(Planning, Protocol):
    """What the edges need from a planner."""

    def piece(self, key: Key) -> Keys: ...
    def tested(self, keys: Iterable[Key]) -> list[NameProfile]: ...
    def solution(self, key: Key, parent: bool = False) -> Solution: ...
    def variant(self, *, replaced: Mapping[Key, Prior]) -> "Solver": ...


class Inheritance:
    """The one-way edges of one planner's network."""

    def __init__(self, planner: Solver) -> None:
        self.planner, self.layout, self.graph = planner, planner.layout, planner.layout.graph
        self._beliefs: dict[Key, Prior] = {}
        self._evidence: dict[Key, Powers] = {}
        self._weights: dict[Key, dict[Key, float]] = {}
        self._prepared: set[Key] = set()

    def prepared(self, key: Key) -> bool:
        return key in self._prepared

    def prepare(self, keys: Iterable[Key]) -> None:
        """Work out now what these nodes will pass on. An error waits for the child that needs it."""
        keys = [key for key in keys if key not in self._prepared]
        for key in keys:
            for edge in self.graph.succ[key].values():
                try:
                    if isinstance(edge["relation"], Discount) and self.layout.kind(key) != "source":
                        self.evidence(key)
                    elif isinstance(edge["relation"], Factored | Weighted):
                        self.belief(key)
                except ImproperError:
                    continue
        self._prepared.update(keys)

    def belief(self, key: Key) -> Prior:
        """A node's marginal posterior."""
        if key not in self._beliefs:
            self._beliefs[key] = self._marginal(self.planner, key)
        return self._beliefs[key]

    @staticmethod
    def _marginal(planner: Solver, key: Key) -> Prior:
        found = belief(planner.solution(key, parent=True), key, planner.seed)
        if found is None:
            raise ModelError(
                f"{label(key)} is tied to a known number, so it has no evidence to pass on. Give that a distribution."
            )
        return found

    def evidence(self, key: Key) -> Powers:
        """The evidence behind a device: its posterior ÷ its own prior."""
        if key not in self._evidence:
            direct = self._direct(key)
            self._evidence[key] = [(1.0, self._by_division(key))] if direct is None else direct
        return self._evidence[key]

    def _only_multiplied(self, key: Key) -> bool:
        """Whether a node's edges, if it has any, only multiply its own prior by evidence with known factors."""
        return all(
            isinstance(edge, Discount) and isinstance(edge.factor, float) and self.layout.kind(parent) != "source"
            for parent, edge in one_way_parents(self.graph, key).items()
        )

    def _direct(self, key: Key) -> Powers | None:
        """The product of a device's likelihood and its ancestors', where it rests on nothing else."""
        planner, parents = self.planner, one_way_parents(self.graph, key)
        keys, dispersion = planner.piece(key), shared_dispersion(self.graph, key)
        plain = self._only_multiplied(key)
        elsewhere = any(planner.likelihood(other) for other in keys if other != key)
        if not (plain and isinstance(dispersion, float)) or two_way_parent(self.graph, key) is not None or elsewhere:
            return None
        if planner.tested(keys) or planner.averaged(keys):
            return None
        own = planner.likelihood(key)
        powers = [(1.0, fusion.likelihood_factor(own, dispersion))] if own else []
        total: dict[int, tuple[float, fusion.Factor]] = {}
        for parent, edge in parents.items():
            assert isinstance(edge, Discount)
            for power, item in self.evidence(parent):
                total[id(item)] = (total.get(id(item), (0.0,))[0] + fusion.mean_factor(edge) * power, item)
        return powers + list(total.values())

    def _by_division(self, key: Key) -> fusion.Factor:
        model, dispersion = self.layout.model(key), shared_dispersion(self.graph, key)
        known = isinstance(dispersion, float)
        own = own_prior(model, dispersion if known else 1.0, known)
        if model.location is not None and self._only_multiplied(key) and not isinstance(own.parts[0].dist, BetaKernel):
            # The ratio is the same under any prior, and a wide one leaves it known far from where this one lies.
            centre = float(own.modes[0][0])
            wide = Prior.of(
                formula(lambda x: BetaKernel(0.5, 0.5)(x - centre), [Prior.of(NormalKernel(centre, 0.2))], OPEN)
            )
            return fusion.ratio_factor(self._marginal(self.planner.variant(replaced={key: wide}), key), wide)
        posterior = self.belief(key)
        if posterior.ends()[0] < own.ends()[0] or posterior.ends()[1] > own.ends()[1]:
            raise ModelError(
                f"Discount from {label(key)} divides its posterior by its own prior, but that prior rules out values "
                "that it inherits. Give it a prior without hard ends, or link it with Inherit."
            )
        return fusion.ratio_factor(posterior, own)

    def weights(self, key: Key, chosen: Mapping[Hashable, float]) -> dict[Key, float]:
        """The prior weight of each parent of a mixture; under `Inherit` the node itself holds the rest."""
        parents = one_way_parents(self.graph, key)
        factors = {p: chosen.get((p, key), fusion.mean_factor(e)) for p, e in parents.items() if isinstance(e, Inherit)}
        if factors:
            rest = 1 - math.fsum(factors.values())
            return {**factors, key: rest if rest > 1e-12 else 0.0}
        if key not in self._weights:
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
            self._weights[key] = {parent: weight / total for parent, weight in raw.items()}
        return self._weights[key]

    def credibility(self, parent: Key, key: Key) -> float:
        given: float | str = self.graph.edges[parent, key]["relation"].credibility
        if not isinstance(given, str):
            return given
        dispersion, likelihood = shared_dispersion(self.graph, key), self.planner.likelihood(key)
        assert isinstance(dispersion, float)
        if likelihood is None:
            raise ModelError(f'credibility="overlap" needs data on {label(key)}. Give the credibility as a number.')
        return fusion.overlap(key, self.layout.model(key), dispersion, likelihood, self.belief(parent))

    def prior(
        self, chosen: Mapping[Hashable, float], replaced: Mapping[Key, Prior], key: Key, own: Prior | None
    ) -> Prior | None:
        """A root's prior. `own` is None where it depends on an unknown form, and stays so without edges."""
        own, parents, model = replaced.get(key, own), one_way_parents(self.graph, key), self.layout.model(key)
        if not parents:
            return own
        if own is None:
            raise ModelError(
                f"{label(key)} has a prior on its rate and an unknown shape, so that prior cannot be combined with "
                "its parents'. State it on scale= instead."
            )
        if not isinstance(next(iter(parents.values())), Discount):
            weights = self.weights(key, chosen)
            beliefs = {p: own if p == key else self.belief(p) for p, weight in weights.items() if weight > 0}
            return fusion.mixture(weights, beliefs)
        factors: dict[Key, float | Distribution] = {}
        behind: dict[Key, Powers] = {}
        for parent, edge in parents.items():
            assert isinstance(edge, Discount)
            factor = edge.factor if edge.update else chosen.get((parent, key), fusion.mean_factor(edge))
            if factor == 0:
                continue
            factors[parent] = factor
            if self.layout.kind(parent) == "source":
                behind[parent] = [(1.0, fusion.density_factor(self.belief(parent))), (-1.0, fusion.density_factor(own))]
            else:
                behind[parent] = self.evidence(parent)
        return fusion.power_prior(key, model, own, factors, behind)
