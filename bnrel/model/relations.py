"""What an edge says about its two ends."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Literal

from bnrel.errors import ModelError, warn
from bnrel.model.checks import fraction, non_negative, positive, store
from bnrel.model.distributions.base import Distribution, Parameter, as_parameter, call_text, is_distribution
from bnrel.model.distributions.named import Normal


def factor_parameter(value: object, what: str) -> Parameter:
    """A number from 0 to 1, or a distribution over that range."""
    return as_parameter(value, what, 0, 1) if is_distribution(value) else fraction(value, what)


def spread_parameter(value: object, what: str) -> Parameter:
    """A number of 0 or more, or a distribution over such numbers."""
    return as_parameter(value, what, 0) if is_distribution(value) else non_negative(value, what)


def _log_factor(k: float, how: str, opposite: str) -> float:
    k = positive(k, f"The factor of Shift.{how}")
    if k < 1:
        warn(f"Shift.{how}({k:g}) is {1 / k:g} times {opposite}. If you mean {how}, write Shift.{how}({1 / k:g}).")
    return math.log(k)


def _about(mean: float, shared_sd: float) -> Parameter:
    return Normal(mean, sd=shared_sd) if non_negative(shared_sd, "shared_sd") else mean


class _Edge:
    """What every relation answers, so that the rest of bnrel need not ask which one it is."""

    #: Whether information flows both ways along it, or only from the parent to the child.
    two_way: ClassVar[bool] = False
    one_way: ClassVar[bool] = False
    #: Whether the parent's evidence multiplies the child's prior. Other one-way edges mix in the parent's posterior.
    multiplies: ClassVar[bool] = False
    #: Whether the child has a prior of its own beside it.
    keeps_prior: ClassVar[bool] = False

    @property
    def uses_child_data(self) -> bool:
        """Whether its weight depends on the child's data, which then count twice."""
        return False

    @property
    def averaged(self) -> Distribution | None:
        """Its factor, if that is uncertain and is averaged over rather than learned."""
        return None


@dataclass(frozen=True, repr=False)
class Shift(_Edge):
    """The child is the parent plus Normal(`mean`, `sd`) on the link scale. Information flows both ways.

    A positive `mean` makes the child more reliable, and ``sd=0`` ties the two. A distribution in place of
    either number is one unknown, learned from all the edges that the call makes.

    Parameters
    ----------
    mean, sd : float or distribution
        In log-odds for a pass/fail device, and in log life for a life model.

    Examples
    --------
    >>> import bnrel as br
    >>> br.Shift(0, sd=0.5)
    Shift(0, sd=0.5)
    """

    mean: Parameter
    _: KW_ONLY
    sd: Parameter

    two_way = True

    def __post_init__(self) -> None:
        store(self, mean=as_parameter(self.mean, "A shift's mean"), sd=spread_parameter(self.sd, "A shift's sd"))

    @classmethod
    def harsher(cls, k: float, *, sd: Parameter = 0.0, shared_sd: float = 0.0) -> "Shift":
        """Life `k` times shorter, or odds of failure `k` times higher.

        Parameters
        ----------
        k : float
        sd : float or distribution
            Each device's own departure from `k`, on the link scale. In a system these average out.
        shared_sd : float
            The doubt about `k` itself, which is common to all devices and does not average out.

        Examples
        --------
        >>> import bnrel as br
        >>> br.Shift.harsher(1, shared_sd=0.5)
        Shift(Normal(0, sd=0.5), sd=0)
        """
        return cls(_about(0.0 - _log_factor(k, "harsher", "milder"), shared_sd), sd=sd)

    @classmethod
    def milder(cls, k: float, *, sd: Parameter = 0.0, shared_sd: float = 0.0) -> "Shift":
        """Life `k` times longer, or odds of failure `k` times lower. `sd` and `shared_sd` are as for `harsher`.

        Examples
        --------
        >>> import bnrel as br
        >>> round(br.Shift.milder(2, sd=0.3).mean, 3)
        0.693
        """
        return cls(_about(_log_factor(k, "milder", "harsher"), shared_sd), sd=sd)

    @property
    def _learned(self) -> bool:
        return isinstance(self.mean, Distribution) or isinstance(self.sd, Distribution)

    def __repr__(self) -> str:
        return call_text(self, ("sd",))


@dataclass(frozen=True, repr=False)
class Factored(_Edge):
    """A one-way relation with a factor from 0 to 1."""

    factor: Parameter
    _: KW_ONLY
    update: bool = True

    one_way = keeps_prior = True

    def __post_init__(self) -> None:
        store(self, factor=factor_parameter(self.factor, f"The factor of {type(self).__name__}"))
        if not isinstance(self.update, bool):
            raise ModelError(f"update= must be True or False, not {self.update!r}.")

    @property
    def averaged(self) -> Distribution | None:
        return self.factor if isinstance(self.factor, Distribution) and not self.update else None

    @property
    def _largest(self) -> float:
        return min(self.factor.support()[1], 1.0) if isinstance(self.factor, Distribution) else self.factor

    def __repr__(self) -> str:
        return call_text(self, ("update",))


@dataclass(frozen=True, repr=False)
class Inherit(Factored):
    """With probability `factor` the child is like its parent; otherwise it has its own prior.

    A distribution in place of `factor` is learned from the data, or with ``update=False`` averaged over.

    Parameters
    ----------
    factor : float or distribution
        From 0 to 1.
    update : bool

    Examples
    --------
    >>> import bnrel as br
    >>> br.Inherit(0.8)
    Inherit(0.8)
    """


@dataclass(frozen=True, repr=False)
class Discount(Factored):
    """The evidence behind the parent counts for the child, raised to the power `factor`.

    A distribution in place of `factor` is learned from the data, or with ``update=False`` averaged over.

    Parameters
    ----------
    factor : float or distribution
        From 0 to 1.
    update : bool

    Examples
    --------
    >>> import bnrel as br
    >>> br.Discount(br.Beta(2, 2))
    Discount(Beta(2, 2))
    """

    multiplies = True


@dataclass(frozen=True, repr=False)
class Weighted(_Edge):
    """The child's prior is a mixture of its parents, with weights ∝ `importance` × `credibility`.

    ``credibility="overlap"`` is the area that the parent's density shares with the child's normalised
    likelihood. That uses the child's data twice.

    Parameters
    ----------
    importance : float
    credibility : float or "overlap"

    Examples
    --------
    >>> import bnrel as br
    >>> br.Weighted(0.6, credibility=0.9)
    Weighted(0.6, credibility=0.9)
    """

    importance: float
    _: KW_ONLY
    credibility: float | Literal["overlap"] = 1.0

    one_way = True

    def __post_init__(self) -> None:
        store(self, importance=non_negative(self.importance, "importance"))
        if not isinstance(self.credibility, str):
            store(self, credibility=fraction(self.credibility, "credibility"))
        elif self.credibility != "overlap":
            raise ModelError(f'credibility= is a number from 0 to 1, or "overlap"; got {self.credibility!r}.')

    @property
    def uses_child_data(self) -> bool:
        return self.credibility == "overlap"

    def __repr__(self) -> str:
        return call_text(self, ("credibility",))


@dataclass(frozen=True)
class Member(_Edge):
    """The relation on an edge from a family to one of its members."""

    two_way = True


@dataclass(frozen=True)
class PartOf(_Edge):
    """The relation on an edge from a part to the system or mission that uses it."""


OneWay = Inherit | Discount | Weighted
Relation = Shift | Inherit | Discount | Weighted
