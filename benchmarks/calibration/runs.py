"""One simulated network, inferred and compared with its truth. Jobs and outcomes can cross between processes."""

import math
import time
import warnings
import zlib
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

import bnrel as br
from benchmarks.calibration.kinds import KINDS
from benchmarks.calibration.priors import pick
from benchmarks.calibration.world import World

#: Prior draws for the reference posterior, and for a second look where the first disagrees with bnrel.
DRAWS, MORE_DRAWS = 10_000, 400_000
#: A reference needs this effective sample size.
LEAST_ESS = 200
#: Disagreements, in standard errors, that earn a second look and that count as a fault.
SUSPECT, WRONG = 3.5, 5


@dataclass(frozen=True)
class Job:
    """Network number `index` of a kind. A subclass of `World` can misinform bnrel on purpose."""

    kind: str
    index: int
    method: str = "auto"
    world: type = World

    def build(self, draws):
        """The world and two questions on it, chosen blind. The first is about its system or mission, if any."""
        with np.errstate(all="ignore"):
            world = self.world((zlib.crc32(self.kind.encode()), self.index), draws)
            KINDS[self.kind](world)
        whole = [q for q in world.questions if q.name in ("system", "mission") and q.parameter is None]
        first = pick(world.rng, *whole or [q for q in world.questions if q.parameter is None])
        others = [q for q in world.questions if q is not first]
        return world, [first, pick(world.rng, *others)] if others else [first]

    def __str__(self):
        return f"{self.kind!r} number {self.index}, method {self.method}"


@dataclass(frozen=True)
class Outcome:
    """What became of a job.

    `rank` is the posterior probability of a reliability under the true one, and `covered` says whether the 90%
    lower bound held. `gap` is the largest distance, in standard errors, between one of bnrel's 10%, 50% and 90%
    quantiles and the reference's. A run is `flagged` if bnrel warned that it had not converged.
    """

    job: Job
    engine: str | None = None
    rank: float = math.nan
    covered: bool = False
    gap: float = math.nan
    flagged: bool = False
    fault: str | None = None
    seconds: float = 0.0


@contextmanager
def convergence_warnings():
    """Collects them. Other doubts are dropped: the prior is true here, and one data set in 20 conflicts by chance."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", br.ConvergenceWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield caught


def ask(post, question):
    """The estimate, and whether it is of an unreliability: the one nearer 0 is the one with digits."""
    if question.parameter == "mean life":
        return post.mean_life(question.name, question.profile), False
    if question.parameter:
        return post.parameter(question.name, question.parameter, question.profile), False
    reliability = post.reliability(question.name, question.profile, **question.options)
    if reliability.median() < 0.5:
        return reliability, False
    return post.unreliability(question.name, question.profile, **question.options), True


def _values(question, failing):
    with np.errstate(all="ignore"):
        return question.values() if question.parameter else question.values()[failing]


def _weights(world):
    """The reference posterior is the prior draws, weighted by their likelihood."""
    log_weights = np.nan_to_num(world.log_likelihood[1:], nan=-np.inf)
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def _truth(world):
    """The entry that is the truth. Where no process made the data, a draw from the reference stands in for it."""
    return 0 if world.generated else 1 + world.rng.choice(len(world.log_likelihood) - 1, p=_weights(world))


def _gap(world, question, estimate, failing):
    """NaN if too few draws count."""
    weights = _weights(world)
    if weights @ weights > 1 / LEAST_ESS:
        return math.nan
    values, gaps = _values(question, failing)[1:], []
    for level in (0.1, 0.5, 0.9):
        quantile, error = estimate.ppf(level), estimate.error(level)
        off = (values <= quantile) - level
        theirs = max(weights**2 @ off**2, level * (1 - level) * (weights @ weights))
        ours = (estimate.cdf(quantile + error) - estimate.cdf(quantile - error)) / 2
        gaps.append(abs(weights @ off) / math.sqrt(theirs + ours**2))
    return max(gaps)


def run(job):
    world, questions = job.build(DRAWS)
    start = time.process_time()
    try:
        with convergence_warnings() as caught:
            post = br.infer(world.net, seed=job.index, method=job.method)
            answers = [ask(post, question) for question in questions]
            estimate, failing = answers[0]
            truth = _values(questions[0], failing)[_truth(world)]
            rank = estimate.sf(truth) if failing else estimate.cdf(truth)
            covered = estimate.upper(0.9) >= truth if failing else estimate.lower(0.9) <= truth
            seconds = time.process_time() - start
            gaps = [_gap(world, q, *answer) for q, answer in zip(questions, answers, strict=True)]
            if any(gap > SUSPECT for gap in gaps):
                world, questions = job.build(MORE_DRAWS)
                gaps = [_gap(world, q, *answer) for q, answer in zip(questions, answers, strict=True)]
    except Exception as error:  # A crash is a finding, and must not end the other jobs.
        return Outcome(job, fault=f"{type(error).__name__}: {error}", seconds=time.process_time() - start)
    gap, worst = max(zip(gaps, map(str, questions), strict=True))
    fault = f"the {worst} is {gap:.1f} standard errors from the reference" if gap > WRONG and not caught else None
    fault = fault if 0 <= rank <= 1 + 1e-9 else f"the truth has the rank {rank}"
    exact_system = estimate.method == "quadrature" and "system" in questions[0].name
    return Outcome(
        job,
        "quadrature of a system" if exact_system else estimate.method,
        rank,
        bool(covered),
        gap,
        bool(caught),
        fault,
        seconds,
    )
