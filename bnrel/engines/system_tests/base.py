"""What every kind of system evidence answers, and the factors of it that fall on single nodes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np

from bnrel.engines.problem import Problem
from bnrel.engines.solution import State
from bnrel.engines.targets import Target
from bnrel.model.devices.censoring import Observation
from bnrel.model.devices.likelihoods import Likelihood, Tails
from bnrel.model.layout import Layout
from bnrel.model.records import Key
from bnrel.model.ties import two_way_root

#: Likelihoods of single nodes, each with its power.
Terms = dict[Key, list[tuple[Likelihood, float]]]


class Test(ABC):
    """Some evidence on one system or mission in one profile, qualities applied.

    Attributes
    ----------
    target
        The system, over the length of its trials; for other evidence, over a typical time.
    successes, failures
        The trials of `target` that the evidence amounts to. Only for `Counts` is that exact.
    highest
        No state has a log likelihood above this.
    """

    __test__ = False
    target: Target
    successes: float
    failures: float
    highest = math.inf

    @abstractmethod
    def log_likelihood(self, state: State) -> Any:
        """The log likelihood of each draw, up to a constant."""

    @abstractmethod
    def tails(self, state: State) -> Tails:
        """For each statistic and each draw: the chance of a result at least as bad, and at least as good."""

    def factors(self) -> "tuple[Terms, list[Test]]":
        """The same likelihood as a product of terms on single nodes, and of simpler tests."""
        return {}, [self]

    def implied(self, device: str) -> dict[Key, list[Observation]]:
        """Evidence on one device, whose likelihood times a constant lies above that of this test."""
        return {}


class OfReliability(Test):
    """A test that depends on the devices only through the reliability of its target."""

    @abstractmethod
    def log_likelihood_at(self, r: Any, q: Any) -> Any:
        """The log likelihood, given that reliability and the unreliability."""

    def log_likelihood(self, state: State) -> Any:
        return self.log_likelihood_at(*self.target(state))


def log_chance(chance: Any, other: Any) -> Any:
    """The log of a probability, with the digits that its complement `other` holds."""
    return np.where(other < 0.5, np.log1p(-other), np.log(chance))


def on_nodes(layout: Layout, seen: Iterable[tuple[Key, Observation]]) -> Terms | None:
    """Observations as terms; None if a known reliability or a time of 0 rules one of them out."""
    found: dict[Key, list[Observation]] = {}
    for key, (item, power, time) in seen:
        model, known = layout.model(key), layout.model(two_way_root(layout.graph, key)).location
        certain = (1.0 if time == 0 else None) if model.timed else known if model.curve.high == 1 else None
        if certain in (0.0, 1.0):
            own = model.likelihood([(item, power, 1.0)])
            if own.events if certain else own.bounded_below:
                return None
        elif power:
            found.setdefault(key, []).append((item, power, time))
    return {key: [(layout.model(key).likelihood(own), 1.0)] for key, own in found.items()}


def factorise(tests: Iterable[Test]) -> tuple[Terms, list[Test]]:
    """The likelihood of some tests as terms on single nodes, and the tests that still tie nodes together."""
    terms: Terms = {}
    left: list[Test] = []
    for test in tests:
        own, rest = test.factors()
        left += rest
        for key, more in own.items():
            terms.setdefault(key, []).extend(more)
    return terms, left


def log_terms(terms: Terms, state: State) -> Any:
    """The log of the product of some terms."""
    return sum(power * likelihood(*state(key)) for key, own in terms.items() for likelihood, power in own)


def with_terms(problem: Problem, terms: Terms) -> Problem:
    """A problem with those of the terms that fall on its nodes."""
    own = {key: terms[key] for key in problem.places if key in terms}
    return problem.with_terms(own) if own else problem
