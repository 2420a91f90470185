"""The probability that one thing is more reliable than another."""

import math
from typing import Any

import numpy as np

from bnrel.engines.averaging import levels
from bnrel.engines.solution import WALKERS, State, walker_means
from bnrel.inference.answers.exact import Exact
from bnrel.inference.answers.queries import Answers

#: A name, its profile and a time.
Side = tuple[str, str | None, float | None]


def prob_better(answers: Answers, first: Side, second: Side) -> float:
    """By quadrature for two exact answers from separate pieces, and otherwise from joint draws. Ties count half."""
    planner = answers.planner
    targets = [planner.target(*side) for side in (first, second)]
    if not set(planner.solutions(targets[0].keys)) & set(planner.solutions(targets[1].keys)):
        one, other = (answers.chances(*side, failing=True) for side in (first, second))
        if isinstance(one, Exact) and isinstance(other, Exact):
            q, weights, rough = levels(1 / 32, 100)
            for narrow, tail in ((one, other.sf), (other, one.cdf)):
                values = tail(narrow.ppf(q))
                if abs(weights * (1 - rough) @ values) < 1e-6 and narrow.ppf(0.999) < 1:
                    return float(np.clip(weights @ values, 0, 1))

    def better(state: State) -> Any:
        (r, q), (other_r, other_q) = (target(state) for target in targets)
        return (1 + np.where(q + other_q < 1, np.sign(other_q - q), np.sign(r - other_r))) / 2

    block, solutions = answers.blocks([*targets[0].keys, *targets[1].keys], better, "comparison")
    total: Any = 0.0
    for count in range(1, min(solution.most_blocks for solution in solutions) + 1):
        total = total + walker_means(block(count - 1))
        if total.std() / count / math.sqrt(WALKERS) <= 0.2 * answers.precision and count >= 4:
            break
    return float(total.mean() / count)
