"""What every kind of system evidence answers, and the factors of it that fall on single nodes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np

from bnrel.engines.problem import Problem
from bnrel.engines.solution import State
from bnrel.engines.targets import Target
from bnrel.model.devices.likelihoods import Likelihood, Observation, Tails, binomial_tails
from bnrel.model.graph.layout import Layout
from bnrel.model.graph.ties import two_way_root
from bnrel.model.records import Key

#: A piece of evidence, the power on its likelihood, and the part that its failures were traced to.
Seen = tuple[Any, float, str | None]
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
    masked
        Whether different parts could each explain its failures sharply, so that the posterior may have several modes.
    """

    __test__ = False
    target: Target
    successes: float
    failures: float
    highest = math.inf
    masked = False

    @abstractmethod
    def log_likelihood(self, state: State) -> Any:
        """The log likelihood of each draw, up to a constant."""

    @abstractmethod
    def tails(self, state: State) -> Tails:
        """For each statistic and each draw: the chance of a result at least as bad, and at least as good."""

    def factors(self) -> "tuple[Terms, list[Test]]":
        """The same likelihood as a product of terms on single nodes, and of simpler tests."""
        return {}, [self]

    def implied(self, device: str) -> list[tuple[Key, Observation]]:
        """Evidence on one device with a life model, whose likelihood falls no faster in any tail than this one."""
        return []


class OfReliability(Test):
    """A test that depends on the devices only through the reliability of its target."""

    @abstractmethod
    def log_likelihood_at_logs(self, log_r: Any, log_q: Any) -> Any:
        """The log likelihood, given the logs of that reliability and of the unreliability."""

    def log_likelihood_at(self, r: Any, q: Any) -> Any:
        """The same, given the two themselves."""
        return self.log_likelihood_at_logs(log_chance(r, q), np.log(q))

    def log_likelihood(self, state: State) -> Any:
        return self.log_likelihood_at(*self.target(state))


def log_chance(chance: Any, other: Any) -> Any:
    """The log of a probability, with the digits that its complement `other` holds."""
    return np.where(other < 0.5, np.log1p(-other), np.log(chance))


def tracing(target: Target, cause: str) -> Target:
    """`target.traced(cause)`. Its nodes join those of `target`, which leaves out parts that cannot affect it."""
    traced = target.traced(cause)
    target.keys[:] = dict.fromkeys([*target.keys, *traced.keys])
    return traced


def implied_weights(own: float, failures: float) -> tuple[float, float]:
    """Powers for a part's `own` failures, out of all those of its system, and for the time that it survived.

    They keep the implied likelihood broad, and centred about where the tests will put the part.
    """
    weight = min(1.0, 4 / own) if own else 1.0
    return weight, weight * (own + 1) / (failures + 2)


def cause_tails(target: Target, cause: str, traced: float, failures: float, share: Any) -> Tails:
    """The chance that so many of the failures would be traced to a part that has this share of them.

    The part was picked because it failed, so the chance is multiplied by the number of parts (Bonferroni).
    """
    share = np.clip(np.nan_to_num(share), 0, 1)
    worse = binomial_tails(max(failures - traced, 0.0), traced, 1 - share, share)["failures"][0]
    return {f"failures traced to {cause!r}": (len(target.logic.units) * worse, np.ones_like(worse))}


def on_nodes(layout: Layout, seen: Iterable[tuple[Key, Observation]]) -> Terms | None:
    """Observations as terms; None if a known reliability or a time of 0 rules one of them out."""
    found: dict[Key, list[Observation]] = {}
    for key, (item, power, time) in seen:
        model, root = layout.model(key), layout.model(two_way_root(layout.graph, key))
        known = root.location
        place = float(model.curve.score(known) * root.stretch(1.0)) if isinstance(known, float) else 0.0
        if math.isinf(place := math.inf if model.timed and time == 0 else place):
            own = model.likelihood([(item, power, 1.0)])
            if own.events if place > 0 else own.bounded_below:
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
