"""Reliability by listing every state, in exact fractions. It shares no code with the compiler."""

import itertools
import math
from collections import Counter
from fractions import Fraction

import networkx as nx
import numpy as np

from bnrel.model.structures import Paths, Unit, Vote


class Enumeration:
    """`survival[device][phase]` is the chance of coming through that phase."""

    def __init__(self, targets, systems, survival):
        self.targets, self.systems, self.survival = targets, systems, survival
        self.exposed = {}
        for phase, target in enumerate(targets):
            self.works(target, (), lambda event, phase=phase: self.exposed.setdefault(event, set()).add(phase))
        self.states = math.prod(len(phases) + 1 for phases in self.exposed.values())

    def works(self, part, scope, alive):
        """An event is (scope, who, design, share of the design's unreliability)."""
        if isinstance(part, Vote):
            return sum(bool(self.works(inner, scope, alive)) for inner in part.parts) >= part.k
        if isinstance(part, Paths):
            graph = part.graph()
            graph.remove_nodes_from([block for block in part.parts if not self.works(block, scope, alive)])
            return nx.has_path(graph, part.source, part.target)
        if isinstance(part, Unit):
            if beta := Fraction(part.group.common_cause):
                return all([alive((scope, part, part.design, 1 - beta)), alive((scope, part.group, part.design, beta))])
            return self.works(part.design, (*scope, part), alive)
        while scope and part in scope[-1].group.shared:
            scope = scope[:-1]
        return self.works(self.systems[part], scope, alive) if part in self.systems else alive((scope, part, part, 1))

    def design(self, name, phases):
        if name not in self.systems:
            return math.prod(self.survival[name][phase] for phase in phases)
        through = {device: [self.design(device, phases)] for device in self.survival}
        return Enumeration([name], self.systems, through).reliability()

    def units_of(self, cause, part, scope):
        """Each physical unit of `cause` under a part, with its scope."""
        if isinstance(part, Vote | Paths):
            return [found for inner in part.parts for found in self.units_of(cause, inner, scope)]
        if isinstance(part, Unit):
            return [(part, scope)] if part.design == cause else self.units_of(cause, part.design, (*scope, part))
        while scope and part in scope[-1].group.shared:
            scope = scope[:-1]
        if part == cause:
            return [(part, scope)]
        return self.units_of(cause, self.systems[part], scope) if part in self.systems else []

    def reliability(self, cause=None):
        """With a cause: the chance that the whole works, or that no unit of the cause has failed."""
        needed = [[(i, (target, ())) for i, target in enumerate(self.targets)]]
        if cause:
            needed.append(
                [(i, own) for i, target in enumerate(self.targets) for own in self.units_of(cause, target, ())]
            )
        fates = []
        for (_, _, design, share), phases in self.exposed.items():
            phases = sorted(phases)
            left = [1, *(1 - share * (1 - self.design(design, phases[: i + 1])) for i in range(len(phases))), 0]
            fates.append([(phase, left[i] - left[i + 1]) for i, phase in enumerate([*phases, math.inf])])
        total = Fraction(0)
        for state in itertools.product(*fates):
            ends = {event: phase for event, (phase, _) in zip(self.exposed, state, strict=True)}
            if any(all(self.works(*own, lambda e, i=i, ends=ends: ends[e] > i) for i, own in some) for some in needed):
                total += math.prod(chance for _, chance in state)
        return total

    def units(self):
        found = Counter()
        for _, who, design, _ in self.exposed:
            if isinstance(who, str | Unit):
                inner = Enumeration([design], self.systems, {}).units() if design in self.systems else [design]
                found.update(inner)
        return found

    def birnbaum(self, device):
        """Reliability is a polynomial, so an exact difference over a tiny step is its derivative to 200 digits."""
        step = Fraction(1, 2**2000)
        moved = {**self.survival, device: [self.survival[device][0] + step]}
        return (Enumeration(self.targets, self.systems, moved).reliability() - self.reliability()) / step

    def leaf(self, device, phases):
        chance = self.design(device, phases)
        return np.array(float(chance)), np.array(float(1 - chance))
