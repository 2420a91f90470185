"""Picks the sampler, after giving each part with an improper prior what the system tests imply of it.

A default prior such as rate^-½ is proper only with data, and a part may have none but those of its system. It then
gets pseudo-data g that the tests imply. The target is unchanged, since L · p = (L ÷ g) · (g · p), and g · p can be
solved and drawn from.
"""

from collections.abc import Callable, Sequence

import numpy as np

from bnrel.engines.existence import check_proper
from bnrel.engines.problem import Problem
from bnrel.engines.sampling.chain import Chain
from bnrel.engines.sampling.resampling import Resampler
from bnrel.engines.sampling.sampler import Progress, Sampler, Ticker
from bnrel.engines.sampling.space import Joint
from bnrel.engines.solution import Independent
from bnrel.engines.system_tests import Terms, Test, with_terms
from bnrel.errors import ImproperError
from bnrel.model.devices.likelihoods import Observation
from bnrel.model.records import Key, split


def pseudo_data(problems: Sequence[Problem], tests: Sequence[Test]) -> Terms:
    """What the tests imply of the parts in those problems that have no proper posterior without them."""
    loose: set[Key] = set()
    for problem in problems:
        try:
            check_proper(problem)
        except ImproperError:
            loose.update(key for key, place in problem.places.items() if problem.trees[place.tree].model.timed)
    seen: dict[Key, list[Observation]] = {}
    with np.errstate(all="ignore"):
        for test in tests if loose else ():
            for device in dict.fromkeys(split(key)[0] for key in test.target.keys if key in loose):
                for key, own in test.implied(device):
                    seen.setdefault(key, []).append(own)
    return {key: [(tests[0].target.layout.model(key).likelihood(own), 1.0)] for key, own in seen.items()}


def sample(
    problems: Sequence[Problem],
    tests: Sequence[Test],
    *,
    exact: Callable[[Problem], Independent | None],
    forced: bool,
    names: tuple[object, ...],
    progress: Progress,
) -> Sampler | None:
    """The posterior of some problems under some tests; None if nothing in them is unknown.

    `exact` gives a problem's own posterior where that is worth having, `forced` asks for emcee whatever the tests,
    and `names` seeds the run.
    """
    implied = pseudo_data(problems, tests)
    problems = [with_terms(problem, implied) for problem in problems]
    for problem in problems:
        check_proper(problem)
    if not (joint := Joint(problems)).size:
        return None
    tick, solutions = Ticker(progress, [split(tree.root)[0] for own in problems for tree in own.trees]), []
    tick("solving the parts")
    for problem in problems:
        tick()
        solutions.append(exact(problem))
    solved = [solution for solution in solutions if solution is not None]
    bounded = tests and not implied and all(test.highest < np.inf for test in tests)
    if bounded and not forced and len(solved) == len(problems):
        resampled = Resampler(joint, solved, tests, names, progress)
        if resampled.sound:
            return resampled
    return Chain(problems, solutions, tests, implied, names, progress)
