"""A structure as a binary tree of independent terms that add up: its series-parallel decomposition."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from bnrel.engines.densities import Point
from bnrel.engines.problem import Problem, value_of
from bnrel.engines.quadrature.grids import Unresolved
from bnrel.engines.series_parallel.parts import Mixture
from bnrel.engines.series_parallel.piecewise import Piecewise
from bnrel.engines.series_parallel.scales import PARALLEL, SERIES, Link, logs, structure_step
from bnrel.logic import as_votes, compile_logic
from bnrel.model.checks import Array
from bnrel.model.distributions.scales import LOGISTIC, Curve, Quantity
from bnrel.model.graph import expansion
from bnrel.model.records import Key
from bnrel.model.structures import Part, Paths, Unit, Vote, bottom_up, groups, k_of_n, names, units

Source = Mixture | Piecewise
#: The name of an unnamed structure while it is compiled. No user's name is blank.
_WHOLE = ""


class Known(NamedTuple):
    """The logs of a known reliability and unreliability."""

    log_r: float
    log_q: float


@dataclass(eq=False)
class Node:
    """One variable: a score from a `source`, or that of the sum of two `children` on `scale`.

    `link` leads from that score to the reliability of the largest structure that depends on nothing else.
    """

    scale: Curve
    link: Link
    source: Source | None = None
    children: tuple["Node", ...] = ()
    #: Log likelihoods of the score.
    tests: list[Callable[[Array], Array]] = field(default_factory=list)


def leaf(problem: Problem, key: Key, time: float | None) -> Node | Known:
    """A device over some time, as yet without its source."""
    index, _, offset = problem.places[key]
    tree, typical = problem.trees[index], problem.typical()
    if not isinstance(chance := tree.model.chance(value_of(tree.dispersion, typical), time), Quantity):
        raise Unresolved
    if not isinstance(prior := tree.prior(typical), Point):
        return Node(chance.curve, Link(chance.curve))
    if tree.unknowns() or offset.unknowns:
        raise Unresolved
    return Known(*map(float, logs(chance.curve, chance.slope * (prior.x + offset.number) + chance.intercept)))


@lru_cache(maxsize=256)
def _vote_step(k: int, n: int, size: int, common_cause: float) -> Curve:
    parts = units("design", size, common_cause=common_cause)[:n]
    return structure_step(compile_logic([_WHOLE], {_WHOLE: k_of_n(k, *parts)}))


def _scale_of(part: Any) -> Curve | None:
    if isinstance(part, Vote) and part.k in (1, len(part.parts)):
        return SERIES if part.k == len(part.parts) else PARALLEL
    return None


def _added(scale: Curve, terms: Sequence[Node | Known]) -> Node | Known:
    """Independent terms, added in pairs so that the tree is shallow."""
    known = -math.fsum(own[scale is PARALLEL] for own in terms if isinstance(own, Known))
    nodes = [own for own in terms if isinstance(own, Node)]
    if not nodes:
        both = -known, math.log(-math.expm1(-known)) if known else -math.inf
        return Known(*both[:: 1 if scale is SERIES else -1])
    if known == math.inf:
        raise Unresolved
    for node in (node for node in nodes if node.link.known and node.link.scale is scale):
        # A known amount puts an edge in a density, so it is added last.
        known, node.link = known + node.link.known, Link(scale, node.link.steps[:-1])
    while len(nodes) > 1:
        for node in nodes:
            node.link = node.link.to(scale)
        pairs = zip(nodes[::2], nodes[1::2], strict=False)
        nodes = [Node(scale, Link(scale), None, pair) for pair in pairs] + nodes[len(nodes) // 2 * 2 :]
    nodes[0].link = nodes[0].link.plus(scale, known)
    return nodes[0]


class Decomposition:
    """Builds trees. It raises `Unresolved` for a structure that is not series-parallel in independent parts.

    Parameters
    ----------
    systems
        The structure of each system.
    given
        A new node for a device, or for a system that is not to be opened; else None.
    """

    def __init__(self, systems: dict[str, Part], given: Callable[[str], Node | Known | None]) -> None:
        self._systems, self._given = systems, given
        self._plans: dict[Part, tuple[Sequence[Part], Callable[..., Node | Known]]] = {}
        #: For each system that came out as a whole: its node, and the link from that node's score to its reliability.
        self.named: dict[str, tuple[Node, Link]] = {}

    def tree(self, root: Part) -> Node | Known:
        built: dict[Part, Node | Known] = {}
        for part in bottom_up([root], self._plan):
            inner, combine = self._plans[part]
            built[part] = node = combine(*(built.pop(own) for own in inner))
            if isinstance(part, str) and part in self._systems and isinstance(node, Node):
                self.named[part] = node, node.link
        return built[root]

    def _plan(self, part: Part) -> Sequence[Part]:
        if isinstance(part, str):
            given = self._given(part)
            self._plans[part] = ([self._systems[part]], lambda node: node) if given is None else ((), lambda: given)
        elif any(group.shared or not isinstance(group.common_cause, float) for group in groups(part)):
            raise Unresolved
        elif len(designs := names(part)) == 1:
            self._plans[part] = designs, lambda node: self._repeated(part, node, {})
        elif (scale := _scale_of(part)) and len(terms := self._terms(part, scale)) > 1:
            self._plans[part] = terms, lambda *nodes: _added(scale, nodes)
        elif len(under := self._devices(part)) == 1:
            self._plans[part] = under, lambda node: self._repeated(part, node, self._systems)
        elif isinstance(part, Vote) and len(part.parts) == 1:
            self._plans[part] = part.parts, lambda node: node
        elif isinstance(part, Paths) and (votes := as_votes(part)):
            self._plans[part] = [votes], lambda node: node
        else:
            raise Unresolved
        return self._plans[part][0]

    def _devices(self, part: Part) -> list[str]:
        if isinstance(part, str) and part not in self._systems:
            return [part]
        return [name for name in expansion.names_under(names(part), self._systems) if name not in self._systems]

    def _terms(self, vote: Any, scale: Curve, opened: frozenset[Part] = frozenset()) -> list[Part]:
        """The parts of a series or a parallel group, with those that rest on a common design as one.

        Subsystems of the same kind are `opened` only if that may part them.
        """

        def inside(part: Any) -> Sequence[Part]:
            return [self._systems[part]] if part in opened else part.parts if _scale_of(part) is scale else ()

        flat = [part for part in bottom_up([vote], inside) if not inside(part)]
        first: dict[str, int] = {}
        leader = list(range(len(flat)))

        def find(index: int) -> int:
            while leader[index] != index:
                leader[index] = index = leader[leader[index]]
            return index

        for index, part in enumerate(flat):
            for device in self._devices(part):
                leader[find(index)] = find(first.setdefault(device, index))
        clusters: dict[int, list[Part]] = {}
        for index, part in enumerate(flat):
            clusters.setdefault(find(index), []).append(part)
        tangled = (part for own in clusters.values() if len(own) > 1 for part in own if isinstance(part, str))
        if more := {part for part in tangled if _scale_of(self._systems.get(part)) is scale}:
            return self._terms(vote, scale, opened | more)
        return [
            own[0] if len(own) == 1 else Vote(len(own) if scale is SERIES else 1, tuple(own))
            for own in clusters.values()
        ]

    def _repeated(self, part: Any, node: Node | Known, systems: dict[str, Part]) -> Node | Known:
        """A structure over units of one design, which is a rising function of that design's reliability."""
        part = Vote(1, (part,)) if isinstance(part, Unit) else part
        plain = not systems and isinstance(part, Vote) and not any(isinstance(own, Vote | Paths) for own in part.parts)
        link, found = Link(LOGISTIC) if isinstance(node, Known) else node.link, groups(part)
        if plain and (scale := _scale_of(part)) and not any(group.common_cause for group in found):
            link = link.times(scale, len(part.parts))
        elif plain and len(found) == 1 and all(isinstance(own, Unit) for own in part.parts):
            link = link.through(_vote_step(part.k, len(part.parts), found[0].n, found[0].common_cause))
        elif (logic := compile_logic([_WHOLE], {**systems, _WHOLE: part})).groups:
            raise Unresolved
        else:
            link = link.through(structure_step(logic))
        if isinstance(node, Known):
            return node if math.isinf(min(node)) and not link.limited()[0] else _through(link, node)
        node.link = link
        return node


def _through(link: Link, known: Known) -> Known:
    return Known(*map(float, link.logs(np.clip(np.array(known.log_r - known.log_q), -1e3, 1e3))))
