"""The plain records that a network keeps beside its nodes and edges."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from bnrel.errors import ModelError
from bnrel.model.checks import non_negative, store
from bnrel.model.relations import Shift

#: A node of the graph: a name, or (name, profile) for a device outside the base profile.
Key = str | tuple[str, str]
#: Whose evidence, or whose answer: a device, system or mission, and a profile.
NameProfile = tuple[str, str | None]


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


@dataclass(frozen=True)
class Phase:
    """One part of a mission: `target`, a device or system, must work through `time` in `profile`.

    By default the phase lasts the profile's time.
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
    """The lower bound of `name` at `confidence` must reach `reliability`."""

    name: str
    reliability: float
    confidence: float
    profile: str | None
    time: float | None


@dataclass(frozen=True)
class Declaration:
    """One call that built a network: the name of the method, and its checked arguments by name."""

    verb: str
    arguments: Mapping[str, Any]
