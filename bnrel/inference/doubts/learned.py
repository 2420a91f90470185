"""Learned shifts, steps and coefficients that priors decide where their owner thinks that data do.

A default prior stands on a device in the base profile. If the device's data lie behind a learned shift u, the default
has a slope s in u, as if it were evidence about u. All such slopes add up, and move u by about Σ s × its variance.
"""

from collections.abc import Iterator

import numpy as np

from bnrel.engines.densities import Prior
from bnrel.engines.gaussian import Guess
from bnrel.engines.problem import Problem, Tree, Unknown, value_of
from bnrel.engines.regression import exposed_to
from bnrel.errors import listing
from bnrel.inference.answers.queries import Answers
from bnrel.inference.results import Doubt
from bnrel.model.devices.life import LifeModel
from bnrel.model.records import Key, split

#: Defaults are doubted when they move an unknown by this many of its posterior sds.
_PULL = 0.35
#: An unknown is unsettled while its sd is over this much in log-odds or log rate. The default prior's is 3.1.
_WIDE = 3.2
_STEP = 1e-3


def _slope(problem: Problem, tree: Tree, unknown: Unknown, sd: float) -> float:
    """How fast the log of a root's default prior rises with an unknown, while its data stay where they are."""
    values = problem.typical()
    prior = tree.prior(values)
    assert isinstance(prior, Prior)
    moved = ({**values, unknown: values[unknown] + step * sd} for step in (0, _STEP))
    here, there = (float(prior.logpdf(np.asarray(Guess(tree, own).root(None).base))) for own in moved)
    return (there - here) / (_STEP * sd)


def _of_unknown(answers: Answers, key: Key, unknown: Unknown) -> Iterator[Doubt]:
    problem = answers.planner.problem(key)
    exposed = list(exposed_to(problem, unknown))
    defaults = list({tree.root: tree for tree, _, _ in exposed if tree.unstated}.values())
    unfailed = [(tree, factor) for tree, likelihood, factor in exposed if not likelihood.events]
    if not defaults and not unfailed:
        return
    low, high = answers.of_unknown(key, unknown).ppf([0.16, 0.84])
    sd, what = float(high - low) / 2, unknown.label
    pull = sum(_slope(problem, tree, unknown, sd) for tree in defaults) * sd
    # The bend that one device's default gives its own law is told under "no data".
    if abs(pull) > _PULL and (len(problem.trees) > 1 or not unknown.law):
        names = [split(tree.root)[0] for tree in defaults]
        yield Doubt(
            "default pulls",
            names[0],
            None,
            f"The default prior of {listing(names, 3)} stands in the base profile or at the first stage, away from "
            f"the data, and so acts as if it were evidence about {what}: it moves that by about {abs(pull):.1f} sd. "
            "Every bound that rests on it is off, perhaps too high. State those priors, or make the profile in which "
            "they were tested the base.",
        )
    for tree, factor in unfailed if unknown.prior else ():
        dispersion = value_of(tree.dispersion, problem.typical())
        if sd * abs(factor) * (tree.model.steepness(dispersion) if isinstance(tree.model, LifeModel) else 1) > _WIDE:
            yield Doubt(
                "vague prior",
                split(tree.root)[0],
                None,
                f"The prior of {what} looks vague but decides the answer: where no failure was seen, it takes a few "
                "successes for a vast improvement. Narrow it to what you believe. An sd of 1 already allows a factor "
                "of 7 either way.",
            )
            return


def unsettled_shifts(answers: Answers, key: Key) -> Iterator[Doubt]:
    """The doubts about the learned shifts, steps and coefficients in a node's problem."""
    for unknown in answers.planner.problem(key).unknowns:
        with np.errstate(all="ignore"):
            found = list(_of_unknown(answers, key, unknown))
        yield from found
