"""Draws for ArviZ."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bnrel.engines.sampling.sampler import Sampler
from bnrel.engines.solution import BLOCK, STEPS, WALKERS, State
from bnrel.errors import BnrelError
from bnrel.inference.answers.queries import Answers
from bnrel.inference.results import Row
from bnrel.model.checks import Array

_CHAINS = 4


def draws_by_name(answers: Answers, rows: Sequence[Row], blocks: int) -> dict[str, Array]:
    """Joint draws of each row's reliability, and of sampled unknowns, as arrays of (chain, draw).

    A chain is one of the independent ensembles, with its walkers laid end to end, so that each walker's
    autocorrelation is there for ArviZ to see.
    """
    layout, planner = answers.layout, answers.planner
    targets = {
        row.name if row.profile is None else f"{row.name} | {row.profile}": planner.target(
            row.name, layout.profile(row.profile), None
        )
        for row in rows
        if row.note is None
    }
    keys = list(dict.fromkeys(key for target in targets.values() for key in target.keys))

    def reliabilities(state: State) -> dict[str, Any]:
        return {name: target(state)[0] for name, target in targets.items()}

    block, solutions = answers.blocks(keys, reliabilities, "draws")
    drawn = [block(index) for index in range(blocks)]
    for key in keys:
        if isinstance(solution := planner.solution(key), Sampler):
            for unknown in (u for u in solution.problem_of(key).unknowns if u.label not in drawn[0]):
                for index, own in enumerate(drawn):
                    own[unknown.label] = solution.unknown_draws(key, unknown, index)
    stacked = {name: np.array([np.broadcast_to(own[name], BLOCK) for own in drawn]) for name in drawn[0]}
    return {name: own.reshape(blocks * STEPS, WALKERS).T.reshape(_CHAINS, -1) for name, own in stacked.items()}


def to_arviz(answers: Answers, rows: Sequence[Row], blocks: int) -> Any:
    try:
        import arviz
    except ImportError:
        raise BnrelError('to_arviz needs ArviZ. Install it with: pip install "arviz>=0.20"') from None
    drawn, draws = draws_by_name(answers, rows, blocks), {}
    for name, own in drawn.items():
        # ArviZ would read a slash as a path, and drop a variable that has the name of one of its dimensions.
        shown = name.replace("/", "∕")
        while shown in ("chain", "draw") or shown in draws or (shown != name and shown in drawn):
            shown += "_"
        draws[shown] = own
    if int(arviz.__version__.split(".")[0]) < 1:
        return arviz.from_dict(posterior=draws)
    return arviz.from_dict({"posterior": draws})
