"""The graph behind a network, and the look-ups that every layer makes in it."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import networkx as nx

from bnrel.errors import ModelError, suggest
from bnrel.model import expansion
from bnrel.model.checks import non_negative
from bnrel.model.devices.base import Model
from bnrel.model.evidence import Evidence
from bnrel.model.records import Declaration, Key, Phase, Profile, Requirement, label
from bnrel.model.relations import Shift
from bnrel.model.structures import Part
from bnrel.model.ties import Graph

Item = TypeVar("Item")

_HINTS = {
    "source": " A source holds only a prior; declare equipment with net.device.",
    "family": " Use one of its members; a member without data stands for a new design.",
    "system": " Use one of its devices.",
}


def check_name(name: object, what: str) -> str:
    """`name`, if it is text that is not blank."""
    if not isinstance(name, str) or not name.strip():
        raise ModelError(f"{what} needs a name: text that is not blank, not {name!r}.")
    return name


def listed(items: Iterable[Item], what: str) -> list[Item]:
    """A list with something in it, where one name is not taken for a list of letters."""
    found = [] if isinstance(items, str) or not isinstance(items, Iterable) else list(items)
    if not found:
        raise ModelError(f"{what} must be a list with at least one item, not {items!r}.")
    return found


class Layout:
    """A network's graph. What is not a node or an edge is kept in the graph's own attributes.

    Inside bnrel the base profile is None, whatever its name: `profile` and `shown` translate.
    """

    def __init__(self) -> None:
        self.graph: Graph = nx.DiGraph(
            profiles={}, requirements=[], systems={}, declarations=[], ties={}, one_way=False
        )

    def copy(self) -> "Layout":
        twin = Layout()
        twin.graph = self.graph.copy()
        for name in ("profiles", "requirements", "systems", "declarations"):
            twin.graph.graph[name] = self.graph.graph[name].copy()
        twin.graph.graph["ties"] = {hub: dict(keys) for hub, keys in self.graph.graph["ties"].items()}
        # A graph copy lists each node's parents in node order; the order of the calls is kept instead.
        for key, parents in self.graph.pred.items():
            if len(parents) > 1:
                twin.graph.remove_edges_from([(parent, key) for parent in parents])
                twin.graph.add_edges_from((parent, key, edge) for parent, edge in parents.items())
        return twin

    @property
    def profiles(self) -> dict[str, Profile]:
        return self.graph.graph["profiles"]  # type: ignore[no-any-return]

    @property
    def requirements(self) -> list[Requirement]:
        return self.graph.graph["requirements"]  # type: ignore[no-any-return]

    @property
    def systems(self) -> dict[str, Part]:
        return self.graph.graph["systems"]  # type: ignore[no-any-return]

    @property
    def declarations(self) -> list[Declaration]:
        """The calls that built the network, in order."""
        return self.graph.graph["declarations"]  # type: ignore[no-any-return]

    def add_node(self, key: Key, kind: str, model: Model | None, **more: Any) -> None:
        self.graph.add_node(key, kind=kind, model=model, evidence=(), ties=(), order=len(self.graph), **more)

    def names(self, *kinds: str) -> list[str]:
        """The declared names, in order: all, or those of some kinds."""
        nodes = self.graph.nodes.items()
        return [key for key, node in nodes if isinstance(key, str) and (node["kind"] in kinds or not kinds)]

    def kind(self, key: Key) -> str:
        return self.graph.nodes[key]["kind"]  # type: ignore[no-any-return]

    def model(self, key: Key) -> Model:
        return self.graph.nodes[key]["model"]  # type: ignore[no-any-return]

    def check_new(self, name: str) -> None:
        if check_name(name, "Each device, source, family, system and mission") in self.graph:
            raise ModelError(
                f"{name!r} is already declared, as a {self.kind(name)}. Choose another name; "
                "for more units of one design, use br.units(name, n) in a system."
            )

    def find(self, name: object, *kinds: str) -> str:
        """The kind of a declared name, which must be one of `kinds` if any are given."""
        if not isinstance(name, str) or name not in self.graph:
            raise ModelError(f"{name!r} is not declared. {suggest(name, self.names(*kinds))}")
        kind = self.kind(name)
        if kinds and kind not in kinds:
            wanted = ", ".join(kinds[:-1]) + " or " * (len(kinds) > 1) + kinds[-1]
            raise ModelError(f"{name!r} is a {kind}, and this needs a {wanted}.{_HINTS.get(kind, '')}")
        return kind

    def profile(self, name: object) -> str | None:
        """A declared profile as it is known inside: None for the base."""
        if name is None or name == self.shown(None):
            return None
        if isinstance(name, float):
            raise ModelError(
                f"A profile is a name, not {name:g}. Write time={name:g}, or .lower({name:g}) for a bound."
            )
        if not isinstance(name, str) or name not in self.profiles:
            raise ModelError(f"The profile {name!r} is not declared. {suggest(name, self.profiles)}")
        return name

    def shown(self, profile: str | None) -> str | None:
        """The user's name for a profile; None only where no profile is declared."""
        return next(iter(self.profiles), None) if profile is None else profile

    def shown_for(self, name: str, profile: str | None) -> str | None:
        """The profile that is shown beside a name. A mission has none of its own."""
        return None if self.kind(name) == "mission" else self.shown(profile)

    def label(self, name: str, profile: str | None) -> str:
        """A name with that profile, as messages give it."""
        shown = self.shown_for(name, profile)
        return label(name if shown is None else (name, shown))

    def all_profiles(self) -> list[str | None]:
        return [None, *list(self.profiles)[1:]]

    def time(self, profile: str | None, time: float | None = None) -> float | None:
        """`time` if it is given, else the profile's."""
        name = self.shown(profile)
        return time if time is not None or name is None else self.profiles[name].time

    def key(self, name: str, profile: str | None) -> Key:
        """The node of a name in a profile. Only devices have one outside the base."""
        return (name, profile) if profile is not None and self.kind(name) == "device" else name

    def end(self, key: object) -> Key:
        """The node that one end of a link names."""
        if isinstance(key, tuple | list) and len(key) == 2:
            self.find(key[0], "device")
            return self.key(key[0], self.profile(key[1]))
        self.find(key, "device", "source")
        return str(key)

    def evidence(self, name: str, profile: str | None) -> tuple[Evidence, ...]:
        """What was observed of a device, system or mission in one profile."""
        node = self.graph.nodes[self.key(name, profile)]
        where = node.get("profiles", [profile] * len(node["evidence"]))
        return tuple(item for item, at in zip(node["evidence"], where, strict=True) if at == profile)

    def stages(self, name: str, profile: str | None, time: float | None) -> list[tuple[str, str | None, float | None]]:
        """The target, profile and time of each phase of a mission; anything else is one phase."""
        phases: tuple[Phase, ...] | None = self.graph.nodes[name].get("phases")
        if phases is None:
            return [(name, profile, self.time(profile, time))]
        return [(p.target, self.profile(p.profile), self.time(self.profile(p.profile), p.time)) for p in phases]

    def keys_under(self, name: str, profile: str | None) -> list[Key]:
        """The device nodes that a device, system or mission rests on."""
        stages = self.stages(name, profile, None)
        keys = (self.key(device, at) for target, at, _ in stages for device in expansion.devices(target, self.systems))
        return list(dict.fromkeys(keys))

    def timed(self, name: str) -> str | None:
        """The first device under `name` that has a life model, if there is one."""
        return next((d for d in expansion.devices(name, self.systems) if self.model(d).timed), None)

    def require_time(self, name: str, profile: str | None, time: float | None, where: str) -> None:
        if self.time(profile, time) is None and (device := self.timed(name)):
            part = "" if device == name else f", a part of {name!r},"
            raise ModelError(
                f"{device!r}{part} has a life model, so its reliability depends on a time. "
                f"Give time= to {where}, or first declare the profile with one: net.profile(name, time=...)."
            )

    def check_conditions(self, name: str, profile: str | None, time: float | None, where: str) -> None:
        """Check that a profile and a time, as the user gave them, say what `name` has to survive."""
        if self.kind(name) != "mission":
            self.require_time(name, self.profile(profile), time, where)
        elif profile is not None or time is not None:
            raise ModelError(f"The mission {name!r} takes its profiles and times from its phases. Leave them out.")

    def new_profile(
        self,
        name: str,
        time: float | None,
        shift: Shift | None,
        overrides: Mapping[str, Shift] | None,
        like: str | None,
    ) -> Profile:
        """The record of a profile that is about to be declared, checked."""
        if check_name(name, "A profile") in self.profiles:
            raise ModelError(f"The profile {name!r} is already declared. Choose another name.")
        time = None if time is None else non_negative(time, "A profile's time")
        if not self.profiles:
            if shift is not None or overrides or like is not None:
                raise ModelError(
                    f"{name!r} is the first profile, so it is the base and has nothing to differ from. "
                    "Declare the base first, without shift=, overrides= or like=."
                )
            return Profile(name, time, None, {}, None)
        if overrides is not None and not isinstance(overrides, Mapping):
            raise ModelError('overrides= maps devices to shifts, as in {"valve": br.Shift(-1, sd=0.5)}.')
        for device, own in (overrides or {}).items():
            if not self.names("device"):
                raise ModelError(f"{device!r} is not declared. Declare it before the profile that overrides its shift.")
            self.find(device, "device")
            if not self.model(device).takes_edges:
                raise ModelError(f"{device!r} takes no shift. Observe its own measurements in {name!r} instead.")
            if not isinstance(own, Shift):
                raise ModelError(f"The override for {device!r} must be a br.Shift(mean, sd=...), not {own!r}.")
        if shift is None and like is not None:
            shift = Shift(0, sd=0)
        if not isinstance(shift, Shift) and (shift is not None or not overrides):
            raise ModelError(
                f"Say how {name!r} differs from {self.shown(None)!r}: shift=br.Shift(mean, sd=...), where a positive "
                "mean is more reliable. For the same conditions, write shift=br.Shift(0, sd=0)."
            )
        parent = self.profile(like)
        return Profile(name, self.time(parent, time), shift, dict(overrides or {}), self.shown(parent))
