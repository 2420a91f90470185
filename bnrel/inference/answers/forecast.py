"""The number of failures in a fleet of used units: the within-sample prediction of Escobar and Meeker (1999).

Given the parameters, the count is a sum of binomials, one for each age. Its probabilities come from its characteristic
function by FFT, averaged over the posterior by tanh-sinh quadrature. With more than one unknown, counts are drawn.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bnrel.display import Displayed
from bnrel.engines.averaging import levels
from bnrel.engines.solution import BLOCK, WALKERS, State, least_exact, stream
from bnrel.inference.answers.estimate import numbers
from bnrel.inference.answers.queries import Answers
from bnrel.model.checks import Array, confidence_level, probability
from bnrel.model.distributions.base import plain
from bnrel.model.distributions.scales import LINE, Quantity

#: Ages, each with its number of units.
Fleet = Sequence[tuple[float, int]]
#: The most products of the characteristic function that are worth working out.
_MOST_WORK = 3e8
_LEAST_BLOCKS = 4


class Forecast(Displayed):
    """How many units of a fleet will fail. Those that fail are not replaced.

    Attributes
    ----------
    units : int
        The size of the fleet.
    time : float
        How much longer each unit runs, in `time_unit`.
    method, label : str
        As for an `Estimate`.
    """

    def __init__(
        self, chances: Array, errors: tuple[float, Array], method: str, units: int, time: float, time_unit: str | None
    ) -> None:
        self._chances, self._errors, self._below = chances, errors, np.minimum(np.cumsum(chances), 1)
        self.method, self.units, self.time, self.time_unit = method, units, time, time_unit
        self.label = "failures"

    def mean(self) -> float:
        """The expected number of failures."""
        return float(self._chances @ np.arange(len(self._chances)))

    def std(self) -> float:
        """Their standard deviation, from chance and from what is not known."""
        return math.sqrt(self._chances @ (np.arange(len(self._chances)) - self.mean()) ** 2)

    def _at(self, table: Array, k: Any, beyond: float) -> Array:
        place = np.clip(np.floor(numbers(k, "A number of failures")), -1, len(table)).astype(int)
        return np.asarray(np.concatenate([[0.0], table, [beyond]])[place + 1])

    def pmf(self, k: Any) -> Any:
        """The probability of exactly `k` failures."""
        return plain(self._at(self._chances, k, 0.0) * (np.floor(k) == k))

    def cdf(self, k: Any) -> Any:
        """The probability of `k` failures or fewer."""
        return plain(self._at(self._below, k, 1.0))

    def upper(self, confidence: float = 0.9) -> int:
        """The least number of failures that, with probability `confidence`, will not be exceeded."""
        return min(int(self._below.searchsorted(confidence_level(confidence))), len(self._below) - 1)

    def interval(self, confidence: float = 0.9) -> tuple[int, int]:
        """The central range of counts that holds at least probability `confidence`."""
        tail = (1 - probability(confidence)) / 2
        return int(self._below.searchsorted(tail)), self.upper(1 - tail)

    def error(self, k: int | None = None) -> float:
        """The numerical standard error of the mean, or of ``cdf(k)``."""
        return self._errors[0] if k is None else float(self._at(self._errors[1], k, 0.0))

    def __repr__(self) -> str:
        return self._text(f"<Forecast: {self.label}: mean {self.mean():.3g}, by {self.method}>")


def _by_quadrature(
    answers: Answers, name: str, profile: str | None, fleet: Fleet, time: float
) -> tuple[Any, ...] | None:
    layout = answers.layout
    if layout.kind(name) != "device":
        return None
    key, model = layout.key(name, profile), layout.model(name)
    problem = answers.planner.problem(key)
    dispersion = problem.trees[problem.places[key].tree].dispersion
    if not isinstance(dispersion, float) or (place := answers.exact(key, lambda _: Quantity(LINE))) is None:
        return None
    units, step = sum(many for _, many in fleet), 1 / 16
    while True:
        q, weights, rough = levels(step, round(3.25 / step))
        if len(q) * len(fleet) * units > _MOST_WORK or len(q) * units > 2e7:
            return None
        x, turn = place.ppf(q), np.exp(-2j * np.pi * np.arange((units + 1) // 2 + 1) / (units + 1)) - 1
        product = np.ones((len(q), len(turn)), complex)
        for age, many in fleet:
            product *= (1 + model.survive([(x, dispersion, time)], age)[1][:, None] * turn) ** many
        fine, coarse = (np.fft.irfft(own @ product, units + 1) for own in (weights, weights * rough))
        gap = np.abs(np.cumsum(fine - coarse))
        if gap.max() < 1e-6:
            gap += answers.planner.solution(key).carried_error + 1e-14
            return np.maximum(fine, 0), (float(gap.sum()), gap), least_exact(["quadrature", place.method])
        step /= 2


def _by_draws(answers: Answers, name: str, profile: str | None, fleet: Fleet, time: float) -> tuple[Any, ...]:
    targets = [(answers.target(name, profile, time, age or None), many) for age, many in fleet]
    rng = stream(answers.planner.seed, "forecast", name)

    def failures(state: State) -> Any:
        held = {key: state(key) for key in targets[0][0].keys}
        return sum(rng.binomial(many, np.clip(own(held.__getitem__)[1], 0, 1), BLOCK) for own, many in targets)

    block, solutions = answers.blocks(targets[0][0].keys, failures, "forecast")
    drawn: list[Any] = []
    while len(drawn) < min(solution.most_blocks for solution in solutions):
        drawn.append(block(len(drawn)))
        counts = np.reshape(drawn, (-1, WALKERS))
        error = float(counts.mean(axis=0).std()) / math.sqrt(WALKERS)
        if len(drawn) >= _LEAST_BLOCKS and error <= 0.3 * answers.precision * counts.std():
            break
    chances = np.bincount(counts.ravel()) / counts.size
    below = np.minimum(np.cumsum(chances), 1)
    # The walkers are worth as many independent draws for each count as they are for the mean.
    worth = min(counts.var() / error**2, counts.size) if error else counts.size
    carried = math.hypot(*(solution.carried_error for solution in solutions))
    errors = np.hypot(np.sqrt((below * (1 - below) + 1 / worth) / worth), carried)
    method = least_exact(["monte carlo", *(solution.method for solution in solutions)])
    return chances, (math.hypot(error, 2 * carried * counts.std(), 1 / worth), errors), method


def forecast(answers: Answers, name: str, profile: str | None, fleet: Fleet, time: float) -> Forecast:
    """The failures within a further `time` among units of these ages."""
    layout, units = answers.layout, sum(many for _, many in fleet)
    with np.errstate(all="ignore"):
        found = _by_quadrature(answers, name, profile, fleet, time) or _by_draws(answers, name, profile, fleet, time)
    result = Forecast(found[0], found[1], found[2], units, time, layout.time_unit)
    result.label = (
        f"failures among {units:,} units of {layout.label(name, profile)} in a further {layout.lasting(time)}"
    )
    return result
