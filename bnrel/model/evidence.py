"""What was observed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Literal, NamedTuple

from bnrel.errors import ModelError
from bnrel.model.checks import count, non_negative, number, positive, store
from bnrel.model.distributions.base import Parameter, call_text
from bnrel.model.lists import items, tally
from bnrel.model.relations import factor_parameter


class _Range(int):
    """A count known only as a range. As a number it is the worst end."""

    low: int

    def __new__(cls, low: int, high: int) -> "_Range":
        found = super().__new__(cls, high)
        found.low = low
        return found

    def __getnewargs__(self) -> tuple[int, int]:  # type: ignore[override]
        return self.low, int(self)

    def __repr__(self) -> str:
        return f"({self.low}, {int(self)})"


def _failures(value: object) -> int:
    if isinstance(value, _Range):
        return value
    if not isinstance(value, tuple | list):
        return count(value, "failures")
    ends = [count(end, "An end of the range of failures") for end in value]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ModelError(f"failures= is a count, or a range (fewest, most) such as (1, 3); got {value!r}.")
    return _Range(*ends) if ends[0] < ends[1] else ends[0]


class Lives(NamedTuple):
    """Evidence as ages, each with its count: the fields of `Lifetimes`, and the failures `counted` at no known age."""

    failures: Sequence[tuple[float, int]] = ()
    survivors: Sequence[tuple[float, int]] = ()
    between: Sequence[tuple[tuple[float, float], int]] = ()
    entered: Sequence[tuple[float, int]] = ()
    counted: int = 0


class _Evidence:
    """What every kind of evidence answers, so that the rest of bnrel need not ask which one it is."""

    #: Whether it is made of whole trials, each of which lasts a time; and whether it holds the ages of single units.
    of_trials: ClassVar[bool] = False
    of_ages: ClassVar[bool] = False
    fiducial = False
    #: Whether its count of failures is known only as a range.
    ranged = False

    @property
    def failed(self) -> int:
        """How many failures it records; of a range, the most."""
        return 0

    @property
    def empty(self) -> bool:
        """Whether it says nothing at all."""
        return False

    @property
    def failure_range(self) -> tuple[int, int]:
        """The fewest and the most failures that there can have been."""
        return self.failed, self.failed

    @property
    def size(self) -> float | None:
        """How much testing it is, where it is a count of failures in that much."""
        return None

    def length(self, default: float | None) -> float | None:
        """How long each of its trials lasted, if it is made of trials. `default` is the profile's time."""
        return None

    def lives(self, length: float | None) -> Lives:
        """What it says of a life model, given that `length`."""
        return Lives()


class _Counted(_Evidence):
    """Evidence that counts its failures."""

    failures: int

    @property
    def failure_range(self) -> tuple[int, int]:
        return getattr(self.failures, "low", self.failures), int(self.failures)

    @property
    def ranged(self) -> bool:  # type: ignore[override]
        return isinstance(self.failures, _Range)

    @property
    def failed(self) -> int:
        return int(self.failures)

    def _identity(self) -> tuple[object, ...]:
        return *vars(self).values(), self.failure_range

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())


@dataclass(frozen=True, repr=False, eq=False, init=False)
class Trials(_Counted):
    """Pass/fail tests.

    Parameters
    ----------
    n : int
        How many were run.
    failures : int or (int, int)
        How many of them failed, or the fewest and the most that can have. The attribute holds the most, and
        `failure_range` both.
    time : float, optional
        How long each lasted, on a life model or a system. By default, the profile's time.
    quality : float or distribution
        From 0 to 1: a power on the likelihood, for data that count only in part.

    Examples
    --------
    >>> import bnrel as br
    >>> br.Trials(28, failures=1).successes
    27
    >>> br.Trials(187, failures=(1, 3))
    Trials(187, failures=(1, 3))
    """

    n: int
    _: KW_ONLY
    failures: int
    time: float | None = None
    quality: Parameter = 1.0

    of_trials = True

    def __init__(
        self, n: int, *, failures: int | tuple[int, int], time: float | None = None, quality: Parameter = 1.0
    ) -> None:
        store(self, n=count(n, "The number of trials"), failures=_failures(failures))
        store(self, time=None if time is None else positive(time, "The time of a trial"))
        store(self, quality=factor_parameter(quality, "quality"))
        if self.failures > self.n:
            raise ModelError(
                f"There cannot be {self.failed} failures in {self.n} trials. "
                "Write Trials(n, failures=f), where n counts all trials, the failed ones too."
            )

    @property
    def successes(self) -> int:
        """How many passed; of a range, the fewest."""
        return self.n - self.failures

    @property
    def empty(self) -> bool:
        return self.failure_range == (0, self.n)

    @property
    def size(self) -> float:
        return self.n

    def length(self, default: float | None) -> float | None:
        return default if self.time is None else self.time

    def lives(self, length: float | None) -> Lives:
        return Lives(survivors=[(length or 0.0, self.successes)], between=[((0.0, length or 0.0), self.failures)])

    def __repr__(self) -> str:
        return call_text(self, ("failures", "time", "quality"))


@dataclass(frozen=True, repr=False, eq=False, init=False)
class Exposure(_Counted):
    """Failures in a total running time. It suits only ``Exponential``, and a series of such parts.

    Parameters
    ----------
    time : float
        The time summed over all units.
    failures : int or (int, int)
        A count or a range, as for `Trials`.
    stopped : {"time", "failure"}, optional
        What ended the test. Only the classical bounds need it.
    fiducial : bool
        Use the confidence density of the rate in place of the likelihood, which divides it by the rate
        once for the device. It needs a failure and a stated prior.
    quality : float or distribution
        A power on the likelihood.

    Examples
    --------
    >>> import bnrel as br
    >>> br.Exposure(5000, failures=1, stopped="time")
    Exposure(5000, failures=1, stopped='time')
    """

    time: float
    _: KW_ONLY
    failures: int
    stopped: Literal["time", "failure"] | None = None
    fiducial: bool = False
    quality: Parameter = 1.0

    def __init__(
        self,
        time: float,
        *,
        failures: int | tuple[int, int],
        stopped: Literal["time", "failure"] | None = None,
        fiducial: bool = False,
        quality: Parameter = 1.0,
    ) -> None:
        store(self, time=non_negative(time, "The exposure time"), failures=_failures(failures))
        store(self, stopped=stopped, fiducial=fiducial, quality=factor_parameter(quality, "quality"))
        if self.failures and not self.time:
            raise ModelError("Failures need an exposure time above 0. For failures on demand, use Trials.")
        if self.stopped not in (None, "time", "failure"):
            raise ModelError(f'stopped= must be "time" or "failure", not {self.stopped!r}.')
        if not isinstance(self.fiducial, bool):
            raise ModelError(f"fiducial= must be True or False, not {self.fiducial!r}.")
        if not self.failure_range[0] and self.stopped == "failure":
            raise ModelError('A test without a failure was not stopped at one. Write stopped="time".')
        if not self.failures and self.fiducial:
            raise ModelError("fiducial=True needs at least one failure. Leave it out to use the likelihood.")
        if self.ranged and self.fiducial:
            raise ModelError("fiducial=True needs the exact count of failures. Leave it out to use the likelihood.")

    @property
    def empty(self) -> bool:
        return not self.time

    @property
    def size(self) -> float:
        return self.time

    def lives(self, length: float | None) -> Lives:
        return Lives(survivors=[(self.time, 1)], counted=self.failures)

    def __repr__(self) -> str:
        return call_text(self, ("failures", "stopped", "fiducial", "quality"))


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
class Lifetimes(_Evidence):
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
    entered
        The ages at which units came under observation, for those that were not new (left truncation), in any
        order. Each divides the likelihood by the reliability at that age.
    quality : float or distribution
        A power on the likelihood.

    Examples
    --------
    >>> import bnrel as br
    >>> br.Lifetimes(failures=[2900, 3800], survivors={3000: 6}).n
    8
    """

    failures: tuple[tuple[float, int], ...]
    survivors: tuple[tuple[float, int], ...]
    between: tuple[tuple[tuple[float, float], int], ...]
    quality: Parameter
    entered: tuple[tuple[float, int], ...] = ()

    of_ages = True

    def __init__(
        self,
        *,
        failures: Iterable[float] | Mapping[float, int] = (),
        survivors: Iterable[float] | Mapping[float, int] = (),
        between: Iterable[tuple[float, float]] | Mapping[tuple[float, float], int] = (),
        entered: Iterable[float] | Mapping[float, int] = (),
        quality: Parameter = 1.0,
    ) -> None:
        entries = tally(entered, "entered=", lambda time: non_negative(time, "An age at entry"))
        store(
            self,
            failures=tally(failures, "failures=", lambda time: positive(time, "An age at failure")),
            survivors=tally(survivors, "survivors=", lambda time: non_negative(time, "A survivor's age")),
            between=tally(between, "between=", _interval),
            entered=tuple(pair for pair in entries if pair[0]),
            quality=factor_parameter(quality, "quality"),
        )
        if not (self.failures or self.survivors or self.between):
            raise ModelError("Lifetimes holds no unit. Give it failures=, survivors= or between=.")
        if (late := sum(many for _, many in self.entered)) > self.n:
            raise ModelError(f"entered= holds {late} ages, but there are only {self.n} units. Give one for each.")
        if late:
            self._check_entries()

    def _check_entries(self) -> None:
        """Going down in age, there must always be a unit that was seen working for each one that entered."""
        seen = [*self.survivors, *((span[0], many) for span, many in self.between)]
        steps = [(age, 2, many) for age, many in seen] + [(age, 0, many) for age, many in self.failures]
        left = 0
        for age, _, change in sorted([*steps, *((age, 1, -many) for age, many in self.entered)], reverse=True):
            if (left := left + change) < 0:
                raise ModelError(
                    f"A unit entered at age {age:g}, but too few were seen working at that age. All ages count from "
                    "new, not from entry, and an interval in between= starts no earlier than its unit's entry."
                )

    @property
    def failed(self) -> int:
        """How many units failed, at a known age or between inspections."""
        return sum(many for _, many in self.failures) + sum(many for _, many in self.between)

    def lives(self, length: float | None) -> Lives:
        return Lives(self.failures, self.survivors, self.between, self.entered)

    @property
    def n(self) -> int:
        """How many units there were."""
        return self.failed + sum(many for _, many in self.survivors)

    def __repr__(self) -> str:
        parts = [
            f"{name}={dict(pairs)}" if len(pairs) <= 8 else f"{name}=<{sum(many for _, many in pairs)} units>"
            for name in ("failures", "survivors", "between", "entered")
            if (pairs := getattr(self, name))
        ]
        return f"Lifetimes({', '.join(parts + [f'quality={self.quality!r}'] * (self.quality != 1))})"


@dataclass(frozen=True, repr=False, init=False)
class Measurements(_Evidence):
    """Measured values of the performance figure of a ``Margin``.

    Parameters
    ----------
    values : list of float
    quality : float or distribution
        A power on their likelihood.

    Examples
    --------
    >>> import bnrel as br
    >>> br.Measurements([10.2, 9.8, 10.1])
    Measurements([10.2, 9.8, 10.1])
    """

    values: tuple[float, ...]
    quality: Parameter

    def __init__(self, values: Iterable[float], *, quality: Parameter = 1.0) -> None:
        if isinstance(values, Mapping):
            raise ModelError("Measurements takes a list of values; repeat a value that was measured more than once.")
        store(self, values=tuple(number(value, "A measurement") for value in items(values, "Measurements")))
        store(self, quality=factor_parameter(quality, "quality"))
        if not self.values:
            raise ModelError("Measurements holds no value. Give it a list, such as [10.2, 9.8].")

    def __repr__(self) -> str:
        shown = list(self.values) if len(self.values) <= 8 else f"<{len(self.values)} values>"
        return f"Measurements({shown}{f', quality={self.quality!r}' if self.quality != 1 else ''})"


Evidence = Trials | Exposure | Lifetimes | Measurements
