"""Belief propagation (sum-product) on the tree of a series-parallel structure.

Upward, the density of each sum is the convolution of its two terms' densities, and is multiplied by the likelihood of
any tests at that level. Downward, each node gets a message: the likelihood of all the tests above it, with the other
parts integrated out. A posterior is density × message. See Kschischang, Frey and Loeliger (2001), Factor graphs and
the sum-product algorithm.

Tests can raise a region's probability by at most (their highest likelihood ÷ their mean likelihood). The log of that
ratio, summed over the levels above a node, is its *strain*. It says how far into the tails the node's density must be
right, and it scales the stated error.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from bnrel.engines.panels import LOG_ZERO, rule
from bnrel.engines.quadrature.grids import Unresolved
from bnrel.engines.series_parallel import convolution
from bnrel.engines.series_parallel.parts import Mixture
from bnrel.engines.series_parallel.piecewise import Piecewise, approximate, each
from bnrel.engines.series_parallel.scales import PARALLEL, SERIES, Link, sign_of
from bnrel.engines.series_parallel.tree import Node, Source
from bnrel.model.checks import Array
from bnrel.model.structures import bottom_up

Function = Callable[[Array], Array]
#: The misfit allowed to one panel. The error that it leaves is far smaller, but none is stated as less than `LEAST`.
_TOLERANCE, LEAST = 1e-5, 1e-6
#: With this error nothing more is tried. Beyond the second, sampling is about as good, and is used instead.
_GOOD, USELESS = 1e-5, 3e-4
#: The strain that tests are first taken to have, and the most that is followed.
_USUAL_STRAIN, _MOST_STRAIN = 7.0, 1e4
_BATCH = 128
_SCORES = np.sinh(np.linspace(-7, 7, 141))


def first_edges(source: Source, strain: float) -> Array:
    return source.first_edges(strain) if isinstance(source, Mixture) else source.edges


def _carried(source: Source, link: Link, y: Array) -> Array:
    x, log_slope = link.back(y)
    reached = np.isfinite(x)
    return np.where(reached, source(np.where(reached, x, 0)) - log_slope, LOG_ZERO)


def carry(sources: Sequence[Source], links: Sequence[Link], strains: Sequence[float]) -> list[Piecewise]:
    """The densities of the scores that `links` lead to."""
    edges = [link(first_edges(source, strain)) for source, link, strain in zip(sources, links, strains, strict=True)]
    hard: list[Any] = [np.logical_or(source.hard, link.limited()) for source, link in zip(sources, links, strict=True)]
    functions = [partial(_carried, source, link) for source, link in zip(sources, links, strict=True)]
    return approximate(each(functions), edges, hard, np.array(strains), _TOLERANCE)


def _total(functions: Sequence[Function], y: Array) -> Array:
    return np.asarray(np.fmax(sum((function(y) for function in functions), np.zeros(len(y))), LOG_ZERO))


def _highest(function: Function, edges: Array) -> float:
    y = np.unique([*_SCORES, *rule(edges)[0]])
    for _ in range(3):
        values = function(y)
        peak = int(values.argmax())
        y = np.linspace(y[max(peak - 1, 0)], y[min(peak + 1, len(y) - 1)], 33)
    return float(values[peak])


class Beliefs:
    """The posteriors of the nodes of one tree. The way up is made at once, and each way down when it is needed.

    `deep` is a strain to allow for beyond that of the tests, for posteriors whose far tails are passed on.
    """

    def __init__(self, root: Node, progress: Callable[[str], None], deep: float = 0.0) -> None:
        self.root, self._progress, self._deep = root, progress, deep
        self.nodes = bottom_up([root], lambda node: node.children)
        self.parent = {child: node for node in self.nodes for child in node.children}
        self._messages: dict[Node, Piecewise] = {}
        self._strains = {node: _USUAL_STRAIN for node in self.nodes if node.tests}
        for _ in range(3):
            allowed, self.error = self._strains, self._pass_up()
            if self.error < _GOOD or all(self._strains[node] < strain + 2 for node, strain in allowed.items()):
                break
            if not max(self._strains.values()) < _MOST_STRAIN:
                raise Unresolved

    def _accumulate(self) -> None:
        """The strain on what each node passes up, and on its density before its own tests."""
        self._outer: dict[Node, float] = {}
        self._inner: dict[Node, float] = {}
        for node in reversed(self.nodes):
            self._outer[node] = self._inner[self.parent[node]] if node is not self.root else self._deep
            self._inner[node] = self._outer[node] + self._strains.get(node, 0.0)

    def _pass_up(self) -> float:
        self._accumulate()
        #: Each node's density before its own tests, after them, and as a term of its parent.
        self.before: dict[Node, Source] = {node: node.source for node in self.nodes if node.source}
        self._after: dict[Node, Source] = {}
        self.terms: dict[Node, Piecewise] = {}
        heights: dict[Node, int] = {}
        levels: dict[int, list[Node]] = {}
        for node in self.nodes:
            heights[node] = 1 + max((heights[child] for child in node.children), default=-1)
            levels.setdefault(heights[node], []).append(node)
        for _, level in sorted(levels.items()):
            for start in range(0, len(level), _BATCH):
                self._progress(f"combining parts: {100 * len(self.terms) // len(self.nodes)}%")
                self._add(level[start : start + _BATCH])
                self._test(level[start : start + _BATCH])
                self._carry(level[start : start + _BATCH])
        self._strains = {node: self._strain(node) for node in self._strains}
        self._accumulate()
        return math.hypot(*map(self._error, self.nodes))

    def _add(self, nodes: list[Node]) -> None:
        for scale in (SERIES, PARALLEL):
            if own := [node for node in nodes if node.children and node.scale is scale]:
                first, second = ([self.terms[node.children[side]] for node in own] for side in (0, 1))
                function, edges = convolution.sums(first, second, sign_of(scale))
                # A sum has a least value if either term has, and a greatest if both have.
                ends = (any, all)[:: sign_of(scale)]
                hard: Any = [
                    [ends[i]((a.hard[i], b.hard[i])) for i in (0, 1)] for a, b in zip(first, second, strict=True)
                ]
                found = approximate(function, edges, hard, np.array([self._inner[node] for node in own]), _TOLERANCE)
                self.before.update(zip(own, found, strict=True))

    def _test(self, nodes: list[Node]) -> None:
        self._after.update({node: self.before[node] for node in nodes})
        if own := [node for node in nodes if node.tests]:
            found = self._products(own, [node.tests for node in own], [self._outer[node] for node in own])
            self._after.update(zip(own, found, strict=True))

    def _products(self, nodes: list[Node], factors: list[list[Function]], strains: list[float]) -> list[Piecewise]:
        functions = [partial(_total, [self.before[node], *own]) for node, own in zip(nodes, factors, strict=True)]
        edges = [first_edges(self.before[node], self._inner[node]) for node in nodes]
        # No integral of 1 checks these, and they cost little.
        hard = [self.before[node].hard for node in nodes]
        return approximate(each(functions), edges, hard, np.array(strains), _TOLERANCE / 100)

    def _carry(self, nodes: list[Node]) -> None:
        links = {node: Link(node.scale) if node is self.root else node.link for node in nodes}
        todo = []
        for node, link in links.items():
            if isinstance(density := self._after[node], Piecewise) and not link.steps:
                self.terms[node] = density
            else:
                todo.append(node)
        if todo:
            found = carry(*([table[node] for node in todo] for table in (self._after, links, self._outer)))  # type: ignore[arg-type]
            self.terms.update(zip(todo, found, strict=True))

    def log_evidence(self, node: Node) -> float:
        """The log of the mean likelihood of a node's own tests."""
        return after.log_total if node.tests and isinstance(after := self._after[node], Piecewise) else 0.0

    def _strain(self, node: Node) -> float:
        return max(
            _highest(partial(_total, node.tests), first_edges(self._after[node], 0)) - self.log_evidence(node), 0
        )

    def _error(self, node: Node) -> float:
        """What this node adds. A density that should have had an integral of 1 also shows its error by that."""
        before, after, term = self.before[node], self._after[node], self.terms[node]
        total = before.error(self._inner[node] - self._deep)
        total += 3 * abs(before.log_total) if isinstance(before, Piecewise) and node.children else 0.0
        total += after.error(self._outer[node] - self._deep) if after is not before else 0.0
        return total + (
            term.error(self._outer[node] - self._deep) + 3 * abs(term.log_total) if term is not after else 0.0
        )

    def short_tailed(self, leaf: Node) -> bool:
        """Whether the tests make much of the error in a leaf's own far tails."""
        return self.before[leaf].error(self._inner[leaf] - self._deep) > self.before[leaf].error(0) + LEAST

    def likelihood(self, node: Node) -> Function:
        """The log likelihood of a node's score: from its own tests, and from all those above it."""
        path = [node]
        while path[-1] is not self.root and path[-1] not in self._messages:
            path.append(self.parent[path[-1]])
        for child in reversed(path[:-1]):
            self._pass_down(self.parent[child], child)
        above = [] if node is self.root else [lambda y: self._messages[node](node.link(y))]
        return partial(_total, [*node.tests, *above])

    def _checked(self, found: Piecewise, log_total: float) -> Piecewise:
        """A result of the way down, if it has its precision and the integral that the way up found for it."""
        if not found.error(0) + abs(found.log_total - log_total) < max(self.error, LEAST):
            raise Unresolved
        return found

    def _message(self, function: Any, density: Piecewise, log_total: float = 0.0) -> Piecewise:
        deep, base = np.array([self._deep]), each([density])
        return self._checked(
            approximate(function, [density.edges], [density.hard], deep, _TOLERANCE / 30, base)[0], log_total
        )

    def _pass_down(self, node: Node, child: Node) -> None:
        whole = self._messages.get(node)
        if whole is None or node.tests or node.link.steps:
            before: Any = self.before[node]
            whole = self._message(each([self.likelihood(node)]), before, self.log_evidence(node))
        sibling = self.terms[node.children[child is node.children[0]]]
        self._messages[child] = self._message(
            convolution.message(whole, sibling, sign_of(node.scale)), self.terms[child]
        )

    def posterior(self, node: Node) -> Piecewise:
        """The density of a node's score, given all the tests."""
        if node is self.root:
            return self.terms[node]
        return self._checked(
            self._products([node], [[self.likelihood(node)]], [self._deep])[0], self.log_evidence(node)
        )

    def draws(self, rng: Callable[[int], np.random.Generator], n: int) -> Callable[[Node], Array]:
        """Joint draws of the scores of the leaves, by ancestral sampling from the root.

        A node's draws are dropped once they are split, so that asking in the order of the tree holds only a few.
        """
        numbers = {node: number for number, node in enumerate(self.nodes)}
        top = self.terms[self.root].table().sample(rng(-1), n)
        held = {self.root: top}

        def scores(node: Node) -> Array:
            path = [node]
            while path[-1] not in held and path[-1] is not self.root:
                path.append(self.parent[path[-1]])
            for own in reversed(path[1:]):
                first, second = (self.terms[child] for child in own.children)
                terms = convolution.split(first, second, sign_of(own.scale), held.pop(own, top), rng(numbers[own]))
                for child, y in zip(own.children, terms, strict=True):
                    ends = first_edges(self._after[child], self._outer[child])[[0, -1]]
                    held[child] = np.clip(np.nan_to_num(child.link.back(y)[0]), *ends)
            return held.pop(node, top)

        return scores
