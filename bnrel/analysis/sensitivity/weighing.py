"""The bounds of many variants of a sampled, tested system from one set of draws of its parts.

The parts are drawn from their own exact posteriors, and each draw is weighted by the likelihood of the system tests:
importance sampling with weights that are bounded. A part that a variant leaves alone keeps its draws. Where a variant
changes a known shift into a profile, x there is just x + mean + sd · ε, and any light data there join the weights. With
these common random numbers, a sweep is smoother than its numerical error suggests.
"""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from bnrel.analysis.bounds import Bound
from bnrel.analysis.question import Question
from bnrel.analysis.reweighting import Draws, sound
from bnrel.analysis.sharing import differing
from bnrel.engines.existence import check_proper
from bnrel.engines.quadrature.sum_product import FOR_DRAWS
from bnrel.engines.solution import BLOCK, Independent, State, stream
from bnrel.errors import ImproperError, ModelError, collecting
from bnrel.inference.answers.queries import Answers
from bnrel.inference.planner.solutions import Planner
from bnrel.model.checks import Array
from bnrel.model.graph.layout import Layout
from bnrel.model.graph.ties import two_way_parent
from bnrel.model.records import Key, split

#: The least mean of the system tests' weights, which are at most 1. Then the draws can miss nothing of much weight.
_LEAST_MEAN = 0.02
#: The least effective share of the draws: under the data of one part, and under all the weights.
_LIGHT, _SOUND = 0.6, 0.25
#: Draws are kept for at most this many nodes.
_MOST_KEPT = 32


class _Part(NamedTuple):
    """The draws of one group: for each block, its state and the log of its weights."""

    solution: Independent
    block: Callable[[int], tuple[State, Any]]


def _known_shift(layout: Layout, key: Key) -> tuple[Key, Any] | None:
    """The parent and the shift of a device in a profile, if nothing else acts on it and it has no children."""
    graph = layout.graph
    if isinstance(key, str) or key not in graph or graph.succ[key] or layout.effects(key[0]):
        return None
    parent = two_way_parent(graph, key)
    return None if parent is None or (shift := graph.edges[parent, key]["relation"])._learned else (parent, shift)


def _solved(planner: Planner, first: Key) -> Independent | None:
    try:
        check_proper(problem := planner.problem(first))
    except ImproperError:
        return None
    return planner.exact(problem, FOR_DRAWS)


class Weighing:
    """Called with what makes the answers of a variant, it gives the bound there, or None where it cannot."""

    def __init__(self, question: Question) -> None:
        self._question = question
        self._declared = cache(self._draws_as_declared)

    @cached_property
    def _keys(self) -> dict[Key, list[Key]]:
        """By the first node of each group, the keys that are drawn. Empty where weighting does not apply."""
        question, planner, layout = self._question, self._question.planner, self._question.layout
        sampled = question.bound.method in ("monte carlo", "emcee") and not question.query.forced
        found: dict[Key, dict[Key, None]] = {}
        for name, profile in [(question.name, question.profile), *question.reach.wholes] * sampled:
            for key in (*layout.keys_under(name, profile), *layout.causes_under(name)):
                found.setdefault(planner.group(key)[0], {})[key] = None
        for first, keys in found.items():
            keys.update((shifted[0], None) for key in planner.group(first) if (shifted := _known_shift(layout, key)))
        if question.reach.links or not question.reach.wholes or sum(map(len, found.values())) > _MOST_KEPT:
            return {}
        # A group with unknowns is affordable if the sampler thought so.
        solved = {planner.group(key)[0] for key, effort in planner.shared.plain if effort == FOR_DRAWS}
        cheap = all(first in solved or not planner.problem(first).unknowns for first in found)
        return {first: list(keys) for first, keys in found.items()} if cheap else {}

    def _draws_as_declared(self, first: Key, without: tuple[Key, ...]) -> _Part | None:
        planner = self._question.planner
        if (solution := _solved(planner.variant(map(split, without)), first)) is None:
            return None
        return _Part(
            solution, cache(lambda index: (cache(solution.draws(self._keys[first], planner.seed, index)), 0.0))
        )

    def _moved(self, planner: Planner, first: Key) -> _Part | None:
        """The draws of a group as it is declared, carried along the variant's shifts."""
        old, new = self._question.layout, planner.layout
        shifts = {key: _known_shift(new, key) for key in differing(old, new, planner.group(first))}
        moved = {key: shifted for key, shifted in shifts.items() if shifted and _known_shift(old, key)}
        observed = tuple(key for key in moved if new.graph.nodes[key]["evidence"] or old.graph.nodes[key]["evidence"])
        if len(moved) < len(shifts) or (declared := self._declared(first, observed)) is None:
            return None

        def block(index: int) -> tuple[State, Any]:
            kept, there = declared.block(index)[0], {}
            for key, (parent, shift) in moved.items():
                x, dispersion = kept(parent)
                noise = stream(planner.seed, index, "shift", key).standard_normal(BLOCK)
                there[key] = x + shift.mean + shift.sd * noise, dispersion
            logs = sum(own(*there[key]) for key in observed if (own := planner.likelihood(key)))
            return lambda key: there.get(key) or kept(key), logs

        # These likelihoods are log-concave in x, so weights that are even over the draws hide no distant peak.
        top = np.max(logs := np.broadcast_to(block(0)[1], BLOCK))
        if not (np.isfinite(top) and sound(np.exp(logs - top), _LIGHT)):
            return None
        return _Part(declared.solution, lambda index: ((found := block(index))[0], found[1] - top))

    def _part(self, planner: Planner, first: Key) -> _Part | None:
        if planner.group(first) != self._question.planner.group(first):
            return None
        if (moved := self._moved(planner, first)) or planner.problem(first).unknowns:
            return moved
        if (solution := _solved(planner, first)) is None:
            return None
        return _Part(solution, lambda index: (solution.draws(self._keys[first], planner.seed, index), 0.0))

    def _bound(self, answers: Answers) -> Bound | None:
        question, planner, reach = self._question, answers.planner, self._question.reach
        if any(key not in planner.layout.graph for key in reach.nodes):
            # A common cause that is held at a value has no node.
            return None
        tests, (_, loss) = planner.tests(reach.wholes, {}), question.query.loss(answers)
        if not tests or any(test.highest == np.inf for test in tests) or planner.averaged(reach.nodes, reach.wholes):
            return None
        parts = {first: part for first in self._keys if (part := self._part(planner, first))}
        if len(parts) < len(self._keys):
            return None

        @cache
        def block(index: int) -> Array:
            question.progress(f"weighting the draws: block {index + 1}")
            drawn = {first: part.block(index) for first, part in parts.items()}
            state = cache(lambda key: drawn[planner.group(key)[0]][0](key))
            tested = np.exp(sum(test.log_likelihood(state) - test.highest for test in tests))
            rows = loss(state), tested * np.exp(sum(logs for _, logs in drawn.values())), tested
            return np.array([np.broadcast_to(row, BLOCK) for row in rows])

        if not (block(0)[2].mean() >= _LEAST_MEAN and sound(block(0)[1], _SOUND)):
            return None
        draws = Draws(question.query, block, [part.solution for part in parts.values()], True, weighted=True)
        return draws.bound(draws.other[0]) if sound(draws.other[0], _SOUND) else None

    def __call__(self, variant: Callable[[], Answers]) -> Bound | None:
        try:
            with collecting(), np.errstate(all="ignore"):
                return self._bound(variant()) if self._keys else None
        except ModelError:
            return None
