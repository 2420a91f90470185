"""One lower bound, on a reliability or on a mean life, as it is asked of any variant of a network."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bnrel.analysis.bounds import Bound
from bnrel.engines.solution import State
from bnrel.errors import ModelError, collecting
from bnrel.inference.answers import lives
from bnrel.inference.answers.estimate import Estimate
from bnrel.inference.answers.queries import Answers
from bnrel.inference.posterior import infer
from bnrel.model.network import rebuild
from bnrel.model.records import Age, Declaration, Key, anchor


@dataclass(frozen=True)
class Query:
    """One bound, and how to compute it. It holds only plain values, so that it can go to another process.

    Its *loss* is the unreliability, or one over the mean life. Either falls about as one over the amount of testing.
    """

    name: str
    profile: str | None
    time: float | None
    age: Age
    of_life: bool
    confidence: float
    seed: int
    forced: bool
    precision: float
    time_unit: str | None

    def estimate(self, answers: Answers, failing: bool = False) -> Estimate:
        """The mean life or the reliability; with `failing`, the unreliability."""
        if self.of_life:
            return lives.mean_life(answers, self.name, self.profile)
        return answers.chances(self.name, self.profile, self.time, failing, self.age)

    def keys(self, answers: Answers) -> list[Key]:
        """The nodes of the graph that the subject is a function of."""
        layout = answers.layout
        return [*map(anchor, layout.keys_under(self.name, self.profile)), *layout.causes_under(self.name)]

    def bound(self, answers: Answers) -> Bound:
        found, level = self.estimate(answers, failing=True), self.confidence
        converged = all(chain.diagnostics.converged for chain in answers.planner.chains(self.keys(answers)))
        if self.of_life:
            return Bound(found.lower(level), None, found.error(1 - level), found.method, converged)
        high = found.upper(level)
        lower = 1 - high if high < 0.5 else self.estimate(answers).lower(level)
        return Bound(lower, high, found.error(level), found.method, converged)

    def short(self, answers: Answers, required: float) -> tuple[float, float]:
        """The chance that the true value is below a requirement, and its numerical error."""
        found, at = self.estimate(answers, failing=True), required if self.of_life else 1 - required
        chance = found.cdf(at) if self.of_life else found.sf(at)
        inside = 1e-12 < chance < 1 - 1e-12
        return chance, found.error(chance if self.of_life else 1 - chance) * found.pdf(at) if inside else 0.0

    def allowed(self, required: float) -> float:
        """The loss at a requirement."""
        return 1 / required if self.of_life else 1 - required

    def loss(self, answers: Answers) -> tuple[list[Key], Callable[[State], Any]]:
        """The loss as a function of joint draws of some nodes."""
        if self.of_life:
            keys, life = lives.mean_life_of(answers, self.name, self.profile)
            return keys, lambda state: 1 / np.maximum(life(state), 1e-100)
        target = answers.target(self.name, self.profile, self.time, self.age)
        return target.keys, lambda state: target(state)[1]

    def from_loss(self, high: float, error: float, method: str, converged: bool) -> Bound:
        """The bound that an upper bound on the loss makes."""
        if self.of_life:
            high = max(high, 1e-150)
            return Bound(1 / high, None, error / high**2, method, converged)
        return Bound(1 - high, high, error, method, converged)

    def answers(self, declarations: Iterable[Declaration], progress: Callable[[str], None] | None = None) -> Answers:
        """The answers of the network that these calls make."""
        net = rebuild("Variant", declarations, self.time_unit)
        return infer(net, self.seed, "emcee" if self.forced else "auto", self.precision, progress=progress)._answers

    def __call__(self, variant: Sequence[Declaration] | Callable[[], Answers]) -> Bound:
        """The bound in a variant of the network, or the reason why it has none. Its warnings are held back."""
        try:
            with collecting():
                return self.bound(variant() if callable(variant) else self.answers(variant))
        except ModelError as problem:
            return Bound(note=str(problem))
