"""What any engine hands back for a piece of the network."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bnrel.engines.densities import Marginal, Part
from bnrel.engines.problem import Problem, Unknown
from bnrel.model.checks import Array
from bnrel.model.distributions.kernels import Kernel
from bnrel.model.records import Key

#: A block of draws is `STEPS` rows of `WALKERS`, flattened. Draws in different columns are independent.
WALKERS, STEPS = 1024, 8
BLOCK = WALKERS * STEPS
MOST_BLOCKS = 256
#: In any quadrature, the tails that are cut off and rounding leave an error of this order.
LEAST_ERROR = 1e-10
METHODS = ("closed form", "quadrature", "monte carlo", "emcee")

#: Joint draws: for a node, its x and its dispersion.
State = Callable[[Key], tuple[Any, Any]]


def least_exact(methods: Iterable[str]) -> str:
    return max(methods, key=METHODS.index, default=METHODS[0])


def walker_means(draws: Any) -> Array:
    """Each walker's mean over a block. A known value counts as a block of itself."""
    return np.asarray(np.resize(draws, max(np.size(draws), WALKERS)).reshape(-1, WALKERS).mean(axis=0))


def stream(*names: object) -> np.random.Generator:
    """Random numbers that depend on these names alone, so that no query disturbs another."""
    digest = hashlib.blake2b(repr(names).encode(errors="backslashreplace"), digest_size=16).digest()
    return np.random.Generator(np.random.SFC64(int.from_bytes(digest)))


class Component(NamedTuple):
    """Rows of a mixture: a node's x is `dist` plus `offset`. `rough` holds the weights of a coarser rule."""

    dist: Marginal
    weight: Array
    rough: Array
    offset: Any = 0.0
    dispersion: Any = 1.0


def _merged(components: list[Component]) -> list[Component]:
    """The same mixture, with equal kernels as one component."""
    found: dict[object, Component] = {}
    for index, part in enumerate(components):
        plain = isinstance(part.dist, Kernel) and not any(
            map(np.ndim, (*vars(part.dist).values(), part.offset, part.dispersion))
        )
        name = (part.dist, part.offset, part.dispersion) if plain and len(part.weight) == 1 else index
        if name in found:
            part = part._replace(weight=part.weight + found[name].weight, rough=part.rough + found[name].rough)
        found[name] = part
    return list(found.values())


class Solution(ABC):
    """The joint posterior of some nodes."""

    method: str
    #: The error in probability that more draws or rows would not remove.
    carried_error: float
    most_blocks = MOST_BLOCKS
    #: How many equal runs of walkers stand for different values of averaged factors. The first half is a rough rule.
    strata = 1

    @abstractmethod
    def problem_of(self, key: Key) -> Problem:
        """The problem that holds a node, or the unknowns of a family."""

    def components(self, key: Key) -> list[Component] | None:
        """A node's marginal posterior, where it is known exactly."""
        return None

    def marginal(self, unknown: Unknown) -> list[Component] | None:
        """The same for the score of a shared unknown."""
        return None

    def factor(self, key: Key) -> Hashable:
        """What a node's posterior is entangled with. Nodes with different factors are independent."""
        return self

    def reports(self) -> list[Any]:
        """The `Diagnostics` of its emcee runs, or of what stands in for a run under system tests."""
        return []

    def finer(self, urgent: bool) -> "Solution | None":
        """The same posterior on a closer grid of the unknowns, if that is affordable."""
        return None

    @abstractmethod
    def draws(self, keys: Collection[Key], seed: int, block: int) -> State:
        """One block of joint draws, to be asked for some of `keys`."""

    @abstractmethod
    def shares(self, key: Key) -> list[tuple[Part, float]]:
        """The parts of a root's prior, each with its posterior share."""


class Independent(Solution):
    """A posterior from which any number of independent draws can be made."""

    #: The log of the marginal likelihood, where there are unknowns.
    log_evidence = 0.0

    @abstractmethod
    def sample(self, keys: Collection[Key], names: tuple[object, ...], n: int) -> State:
        """`n` joint draws from the streams with these names."""

    def draws(self, keys: Collection[Key], seed: int, block: int) -> State:
        return self.sample(keys, (seed, block), BLOCK)


class Blend(Independent):
    """Exact solutions for several scenarios, with weights and the factors that give rougher weights."""

    def __init__(self, members: Sequence[Independent], weights: Sequence[float], rough: Sequence[float]) -> None:
        self.members, self.weights, self.rough = members, np.divide(weights, sum(weights)), rough
        self.method = least_exact(["quadrature", *(member.method for member in members)])
        self.carried_error = LEAST_ERROR + float(self.weights @ [member.carried_error for member in members])

    def problem_of(self, key: Key) -> Problem:
        return self.members[int(self.weights.argmax())].problem_of(key)

    def reports(self) -> list[Any]:
        return self.members[0].reports()

    def _joined(self, each: list[list[Component] | None]) -> list[Component] | None:
        joined = []
        for found, weight, rough in zip(each, self.weights, self.rough, strict=True):
            if found is None:
                return None
            joined += [part._replace(weight=weight * part.weight, rough=weight * rough * part.rough) for part in found]
        return _merged(joined)

    def components(self, key: Key) -> list[Component] | None:
        return self._joined([member.components(key) for member in self.members])

    def marginal(self, unknown: Unknown) -> list[Component] | None:
        return self._joined([member.marginal(unknown) for member in self.members])

    def sample(self, keys: Collection[Key], names: tuple[object, ...], n: int) -> State:
        first = next(iter(self.problem_of(next(iter(keys))).places))
        picked = stream(*names, "scenario", first).choice(len(self.members), n, p=self.weights)
        places = {int(index): np.flatnonzero(picked == index) for index in np.unique(picked)}
        states = {i: self.members[i].sample(keys, (*names, i), len(where)) for i, where in places.items()}

        def state(key: Key) -> tuple[Any, Any]:
            both = np.empty((2, n))
            for index, where in places.items():
                both[0, where], both[1, where] = states[index](key)
            return both[0], both[1]

        return state

    def shares(self, key: Key) -> list[tuple[Part, float]]:
        pairs = zip(self.members, self.weights, strict=True)
        return [(part, weight * share) for member, weight in pairs for part, share in member.shares(key)]
