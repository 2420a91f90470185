"""The plain records that a network keeps beside its nodes and edges."""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from bnrel.errors import ModelError
from bnrel.model.checks import non_negative, store
from bnrel.model.relations import Shift

#: A node of the graph: a name, or (name, profile) for a device outside the base profile.
Key = str | tuple[str, str]
#: Whose evidence, or whose answer: a device, system or mission, and a profile.
NameProfile = tuple[str, str | None]


class Level(str):
    """A profile at other conditions. It stands wherever a profile does, but has no row or card; its text describes it.

    `profile` is the profile that it changes (None for the base), and `conditions` holds the changed values.
    """

    profile: str | None
    conditions: Mapping[str, float]

    def __new__(cls, shown: str, profile: str | None, conditions: Mapping[str, float]) -> "Level":
        changed = dict(sorted(conditions.items()))
        level = super().__new__(cls, f"{shown} at " + ", ".join(f"{n} = {v:.12g}" for n, v in changed.items()))
        vars(level).update(profile=profile, conditions=changed, _shown=shown)
        return level

    def only(self, names: Collection[str]) -> str | None:
        """The same with only some of its changes; with none, the profile itself."""
        kept = {name: value for name, value in self.conditions.items() if name in names}
        return (
            self
            if kept == self.conditions
            else Level(vars(self)["_shown"], self.profile, kept)
            if kept
            else self.profile
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Level) and vars(self) == vars(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def __reduce__(self) -> tuple[Any, ...]:
        return Level, (vars(self)["_shown"], self.profile, self.conditions)


class Ages(dict[str, float]):
    """The ages of a system's units, by device; those left out are new. It is never changed, so it can be a key."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


#: The age of used units; None for new ones.
Age = float | Ages | None


def declared(profile: str | None) -> str | None:
    """A profile as it is, and for a `Level` the profile that it changes."""
    return profile.profile if isinstance(profile, Level) else profile


def anchor(key: Key) -> Key:
    """A node of the graph that is tied to `key`. At the conditions of a query, `key` itself may be no node."""
    if isinstance(key, str) or not isinstance(level := key[1], Level):
        return key
    return key[0] if level.profile is None else (key[0], level.profile)


def split(key: Key) -> tuple[str, str | None]:
    """A node's name, and its profile unless that is the base."""
    return (key, None) if isinstance(key, str) else key


def label(key: Key) -> str:
    """A node as messages name it."""
    return repr(key) if isinstance(key, str) else f"{key[0]!r} in {key[1]!r}"


@dataclass(frozen=True)
class Profile:
    """Conditions of use. `like` is the profile that it differs from, and None for the base."""

    name: str
    time: float | None
    shift: Shift | None
    overrides: Mapping[str, Shift]
    like: str | None
    #: The value of every measured condition, inherited ones included.
    conditions: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Phase:
    """One part of a mission: `target`, a device or system, must work through `time` in `profile`.

    By default the phase lasts the profile's time.

    Parameters
    ----------
    profile, target : str
    time : float, optional

    Examples
    --------
    >>> import bnrel as br
    >>> br.Phase("ascent", "stage", time=0.1)
    Phase(profile='ascent', target='stage', time=0.1)
    """

    profile: str
    target: str
    _: KW_ONLY
    time: float | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.profile, str) and isinstance(self.target, str)):
            raise ModelError(
                "Write Phase(profile, target) with two names. To use a structure, declare it with net.system first."
            )
        if self.time is not None:
            store(self, time=non_negative(self.time, "The time of a phase"))


@dataclass(frozen=True)
class Requirement:
    """The lower bound of `name` at `confidence` must reach `reliability`, or where that is None, `mean_life`."""

    name: str
    reliability: float | None
    confidence: float
    profile: str | None
    time: float | None
    mean_life: float | None = None
    age: Age = None
    conditions: Mapping[str, float] | None = field(default=None, hash=False)

    @property
    def required(self) -> float:
        """The figure that the bound must reach."""
        return self.reliability or self.mean_life or 0.0


@dataclass(frozen=True)
class Caution:
    """Something about how the data on `names` were read, which stands as a doubt beside every answer that uses them."""

    kind: str
    names: tuple[str, ...]
    message: str


@dataclass(frozen=True)
class Declaration:
    """One call that built a network: the name of the method, and its checked arguments by name."""

    verb: str
    arguments: Mapping[str, Any]
