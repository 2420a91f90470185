"""What was observed."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, TypeVar

from bnrel.errors import ModelError
from bnrel.model.checks import count, non_negative, number, positive, store
from bnrel.model.distributions.base import Parameter, call_text
from bnrel.model.relations import factor_parameter

Key = TypeVar("Key", float, tuple[float, float])


@dataclass(frozen=True, repr=False)
class Trials:
    """Pass/fail tests.

    Parameters
    ----------
    n, failures : int
        How many were run, and how many of them failed.
    time : float, optional
        How long each lasted, on a life model or a system. By default, the profile's time.
    quality : float or distribution
        From 0 to 1: a power on the likelihood, for data that count only in part.
    """

    n: int
    _: KW_ONLY
    failures: int
    time: float | None = None
    quality: Parameter = 1.0

    def __post_init__(self) -> None:
        store(self, n=count(self.n, "The number of trials"), failures=count(self.failures, "failures"))
        store(self, quality=factor_parameter(self.quality, "quality"))
        if self.time is not None:
            store(self, time=positive(self.time, "The time of a trial"))
        if self.failures > self.n:
            raise ModelError(
                f"There cannot be {self.failures} failures in {self.n} trials. "
                "Write Trials(n, failures=f), where n counts all trials, the failed ones too."
            )

    @property
    def successes(self) -> int:
        """How many passed."""
        return self.n - self.failures

    def __repr__(self) -> str:
        return call_text(self, ("failures", "time", "quality"))


@dataclass(frozen=True, repr=False)
class Exposure:
    """Failures in a total running time. It suits only ``Exponential``.

    Parameters
    ----------
    time : float
        The time summed over all units.
    failures : int
    stopped : {"time", "failure"}, optional
        What ended the test. Only the classical bounds need it.
    fiducial : bool
        Use the confidence density of the rate in place of the likelihood, which divides it by the rate
        once for the device. It needs a failure and a stated prior.
    quality : float or distribution
        A power on the likelihood.
    """

    time: float
    _: KW_ONLY
    failures: int
    stopped: Literal["time", "failure"] | None = None
    fiducial: bool = False
    quality: Parameter = 1.0

    def __post_init__(self) -> None:
        store(self, time=non_negative(self.time, "The exposure time"), failures=count(self.failures, "failures"))
        store(self, quality=factor_parameter(self.quality, "quality"))
        if self.failures and not self.time:
            raise ModelError("Failures need an exposure time above 0. For failures on demand, use Trials.")
        if self.stopped not in (None, "time", "failure"):
            raise ModelError(f'stopped= must be "time" or "failure", not {self.stopped!r}.')
        if not isinstance(self.fiducial, bool):
            raise ModelError(f"fiducial= must be True or False, not {self.fiducial!r}.")
        if not self.failures and self.stopped == "failure":
            raise ModelError('A test without a failure was not stopped at one. Write stopped="time".')
        if not self.failures and self.fiducial:
            raise ModelError("fiducial=True needs at least one failure. Leave it out to use the likelihood.")

    def __repr__(self) -> str:
        return call_text(self, ("failures", "stopped", "fiducial", "quality"))


def _items(values: Any, what: str) -> Iterable[Any]:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        raise ModelError(f"{what} must be a list, such as [120, 340], not {values!r}.")
    return values


def _tally(values: Any, what: str, check: Callable[[Any], Key]) -> tuple[tuple[Key, int], ...]:
    """A list, or a mapping to counts, as sorted (value, count) pairs."""
    tally: Counter[Key] = Counter()
    pairs = values.items() if isinstance(values, Mapping) else ((value, 1) for value in _items(values, what))
    for value, many in pairs:
        tally[check(value)] += many if type(many) is int and many >= 0 else count(many, f"A count in {what}")
    return tuple(sorted(item for item in tally.items() if item[1]))


def _interval(pair: Any) -> tuple[float, float]:
    try:
        after, by = pair
    except (TypeError, ValueError):
        raise ModelError(f"between= holds (after, by) pairs, such as [(100, 200)]; got {pair!r}.") from None
    after, by = non_negative(after, "The start of an interval"), positive(by, "The end of an interval")
    if after >= by:
        raise ModelError(f"The interval ({after:g}, {by:g}) must end after it starts. Put exact times in failures=.")
    return after, by


@dataclass(frozen=True, repr=False, init=False)
class Lifetimes:
    """The ages of single units. Each argument is a list, or a ``{time: count}`` mapping.

    The attributes of the same names hold sorted ``(time, count)`` pairs.

    Parameters
    ----------
    failures
        Ages at failure.
    survivors
        Ages of units that had not failed when last seen.
    between
        ``(after, by)`` pairs for failures found at an inspection; ``(0, by)`` at the first one.
    quality : float or distribution
        A power on the likelihood.
    """

    failures: tuple[tuple[float, int], ...]
    survivors: tuple[tuple[float, int], ...]
    between: tuple[tuple[tuple[float, float], int], ...]
    quality: Parameter

    def __init__(
        self,
        *,
        failures: Iterable[float] | Mapping[float, int] = (),
        survivors: Iterable[float] | Mapping[float, int] = (),
        between: Iterable[tuple[float, float]] | Mapping[tuple[float, float], int] = (),
        quality: Parameter = 1.0,
    ) -> None:
        store(
            self,
            failures=_tally(failures, "failures=", lambda time: positive(time, "An age at failure")),
            survivors=_tally(survivors, "survivors=", lambda time: non_negative(time, "A survivor's age")),
            between=_tally(between, "between=", _interval),
            quality=factor_parameter(quality, "quality"),
        )
        if not (self.failures or self.survivors or self.between):
            raise ModelError("Lifetimes holds no unit. Give it failures=, survivors= or between=.")

    @property
    def failed(self) -> int:
        """How many units failed, at a known age or between inspections."""
        return sum(many for _, many in self.failures) + sum(many for _, many in self.between)

    @property
    def n(self) -> int:
        """How many units there were."""
        return self.failed + sum(many for _, many in self.survivors)

    def __repr__(self) -> str:
        parts = [
            f"{name}={dict(pairs)}" if len(pairs) <= 8 else f"{name}=<{sum(many for _, many in pairs)} units>"
            for name in ("failures", "survivors", "between")
            if (pairs := getattr(self, name))
        ]
        return f"Lifetimes({', '.join(parts + [f'quality={self.quality!r}'] * (self.quality != 1))})"


@dataclass(frozen=True, repr=False, init=False)
class Measurements:
    """Measured values of the performance figure of a ``Margin``. `quality` is a power on their likelihood."""

    values: tuple[float, ...]
    quality: Parameter

    def __init__(self, values: Iterable[float], *, quality: Parameter = 1.0) -> None:
        if isinstance(values, Mapping):
            raise ModelError("Measurements takes a list of values; repeat a value that was measured more than once.")
        store(self, values=tuple(number(value, "A measurement") for value in _items(values, "Measurements")))
        store(self, quality=factor_parameter(quality, "quality"))
        if not self.values:
            raise ModelError("Measurements holds no value. Give it a list, such as [10.2, 9.8].")

    def __repr__(self) -> str:
        shown = list(self.values) if len(self.values) <= 8 else f"<{len(self.values)} values>"
        return f"Measurements({shown}{f', quality={self.quality!r}' if self.quality != 1 else ''})"


Evidence = Trials | Exposure | Lifetimes | Measurements


def failures_in(evidence: Evidence) -> int:
    """How many failures a piece of evidence records."""
    if isinstance(evidence, Measurements):
        return 0
    return evidence.failed if isinstance(evidence, Lifetimes) else evidence.failures
