"""Pass/fail counts that need not be whole numbers."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

from scipy import special

from bnrel.classical.records import common_length, records
from bnrel.errors import ModelError
from bnrel.model.checks import non_negative, positive, store
from bnrel.model.distributions.base import BELOW_ONE, call_text
from bnrel.model.evidence import Trials


@dataclass(frozen=True, repr=False)
class Equivalent:
    """So many `trials` with so many `failures`, whole or not. Classical methods take it in place of ``Trials``.

    Parameters
    ----------
    trials, failures : float
    time : float, optional
        How long each lasted.

    Examples
    --------
    >>> import bnrel as br
    >>> round(br.classical.lower_bound(br.classical.Equivalent(27.5, failures=1.2), 0.9), 4)
    0.8559
    """

    trials: float
    _: KW_ONLY
    failures: float
    time: float | None = None

    def __post_init__(self) -> None:
        store(self, trials=non_negative(self.trials, "trials"), failures=non_negative(self.failures, "failures"))
        if self.time is not None:
            store(self, time=positive(self.time, "The time of a trial"))
        if self.failures > self.trials:
            raise ModelError(f"There cannot be {self.failures:g} failures in {self.trials:g} trials.")

    @property
    def successes(self) -> float:
        """How many passed."""
        return self.trials - self.failures

    def __repr__(self) -> str:
        return call_text(self, ("failures", "time"))


Counts = Trials | Equivalent


def pooled(evidence: Counts | Iterable[Counts]) -> Equivalent:
    """Several pass/fail records of one thing, added up.

    Parameters
    ----------
    evidence : Trials or Equivalent, or a list of them
        Those that state their length must agree on it.

    Examples
    --------
    >>> import bnrel as br
    >>> br.classical.pooled([br.Trials(20, failures=1), br.Trials(8, failures=0)])
    Equivalent(28, failures=1)
    """
    items = records(evidence, (Trials, Equivalent), "A pass/fail method")
    trials = math.fsum(item.n if isinstance(item, Trials) else item.trials for item in items)
    return Equivalent(trials, failures=math.fsum(item.failures for item in items), time=common_length(items))


def from_environment(evidence: Counts | Iterable[Counts], *, factor: float) -> Equivalent:
    """Trials from another environment, corrected to this one.

    Parameters
    ----------
    evidence : Trials, or a list of them
    factor : float
        Each trial there counts as `factor` trials here, and the failures stay as they are. It is above 1
        if the test was harsher than the use.

    Examples
    --------
    >>> import bnrel as br
    >>> br.classical.from_environment(br.Trials(10, failures=1), factor=2.5)
    Equivalent(25, failures=1)
    """
    there, factor = pooled(evidence), positive(factor, "An environment factor")
    if factor * there.trials < there.failures:
        raise ModelError(
            f"A factor of {factor:g} leaves {factor * there.trials:g} trials for {there.failures:g} failures. "
            f"With these data it must be at least {there.failures / there.trials:g}."
        )
    return Equivalent(factor * there.trials, failures=there.failures, time=there.time)


def binomial_bound(successes: float, failures: float, confidence: float) -> float:
    """The Clopper-Pearson lower bound. It is never 1, however many trials there were."""
    if successes <= 0:
        return 0.0
    return min(float(special.betaincinv(successes, failures + 1, 1 - confidence)), BELOW_ONE)
