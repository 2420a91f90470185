"""The graph behind a network, and the look-ups that every layer makes in it."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import networkx as nx

from bnrel.errors import ModelError, suggest
from bnrel.model.checks import non_negative
from bnrel.model.conditions import Law, as_conditions
from bnrel.model.devices.base import Model
from bnrel.model.devices.life import Exponential
from bnrel.model.evidence import Evidence
from bnrel.model.graph import expansion
from bnrel.model.graph.ties import Graph, is_idle, two_way_parent
from bnrel.model.records import Caution, Declaration, Key, Level, Phase, Profile, Requirement, anchor, declared, label
from bnrel.model.relations import Shift
from bnrel.model.structures import Group, Part

Item = TypeVar("Item")

#: What is kept beside the nodes and edges. "linked" holds the parts of each system that has a one-way edge, "causes"
#: the nodes of each uncertain common cause, "levels" the other conditions at which each name has data, and "used"
#: the names and groups of units that systems use.
_RECORDS: dict[str, type] = dict.fromkeys(("profiles", "systems", "linked", "causes", "levels"), dict)
_RECORDS["used"] = set
_RECORDS |= dict.fromkeys(("requirements", "declarations", "cautions", "logs"), list)
_HINTS = {
    "source": " A source holds only a prior; declare equipment with net.device.",
    "family": " Use one of its members; a member without data stands for a new design.",
    "system": " Use one of its devices.",
    "effect": " Use one of its devices; post.parameter gives its coefficient.",
    "growth": " Use one of its stages; post.parameter gives its step.",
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

    def __init__(self, time_unit: str | None = None) -> None:
        self.graph: Graph = nx.DiGraph(ties={}, one_way=False, idle_cycle=False, time_unit=time_unit)
        self.graph.graph.update({name: kind() for name, kind in _RECORDS.items()})

    def copy(self) -> "Layout":
        twin = Layout()
        twin.graph = self.graph.copy()
        for name in _RECORDS:
            twin.graph.graph[name] = self.graph.graph[name].copy()
        for name in ("ties", "levels"):
            twin.graph.graph[name] = {hub: dict(keys) for hub, keys in self.graph.graph[name].items()}
        # A graph copy lists each node's parents in node order; the order of the calls is kept instead.
        for key, parents in self.graph.pred.items():
            if len(parents) > 1:
                twin.graph.remove_edges_from([(parent, key) for parent in parents])
                twin.graph.add_edges_from((parent, key, edge) for parent, edge in parents.items())
        return twin

    def for_parents(self) -> "Layout":
        """The layout in which to solve the parents of one-way edges: there, no idle node ties one to its child.

        All other nodes have the same posterior as here. It is this layout itself unless some edge needs that.
        """
        if not self.graph.graph["idle_cycle"]:
            return self
        twin = self.copy()
        graph = twin.graph
        graph.graph["idle_cycle"] = False
        for hub, keys in graph.graph["ties"].items():
            for key in [key for key in keys if isinstance(hub.shift, Shift) and is_idle(graph, key)]:
                del keys[key]
                graph.nodes[key]["ties"] = tuple(own for own in graph.nodes[key]["ties"] if own != hub)
                graph.edges[two_way_parent(graph, key), key]["relation"] = Shift(0, sd=0)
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

    @property
    def cautions(self) -> list[Caution]:
        return self.graph.graph["cautions"]  # type: ignore[no-any-return]

    @property
    def logs(self) -> list[Any]:
        """The log reader's records of the files that it read. They are not saved."""
        return self.graph.graph["logs"]  # type: ignore[no-any-return]

    @property
    def time_unit(self) -> str | None:
        return self.graph.graph["time_unit"]  # type: ignore[no-any-return]

    def lasting(self, time: float) -> str:
        """A time with its unit, such as "0.5 h"."""
        return f"{time:g} {self.time_unit}" if self.time_unit else f"{time:g}"

    def add_node(self, key: Key, kind: str, model: Model | None, **more: Any) -> None:
        self.graph.add_node(key, kind=kind, model=model, evidence=(), ties=(), order=len(self.graph), **more)

    def names(self, *kinds: str) -> list[str]:
        """The declared names, in order: all, or those of some kinds."""
        nodes = self.graph.nodes.items()
        return [key for key, node in nodes if isinstance(key, str) and (node["kind"] in kinds or not kinds)]

    def kind(self, key: Key) -> str:
        return self.graph.nodes[anchor(key)]["kind"]  # type: ignore[no-any-return]

    def model(self, key: Key) -> Model:
        return self.graph.nodes[anchor(key)]["model"]  # type: ignore[no-any-return]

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
            raise ModelError(
                f"{name!r} is a{'n' * (kind == 'effect')} {kind}, and this needs a {wanted}.{_HINTS.get(kind, '')}"
            )
        return kind

    def profile(self, name: object) -> str | None:
        """A declared profile as it is known inside: None for the base."""
        if name is None or name == self.shown(None):
            return None
        if isinstance(name, Level):
            return name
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
        name = self.shown(declared(profile))
        return time if time is not None or name is None else self.profiles[name].time

    def key(self, name: str, profile: str | None) -> Key:
        """The node of a name in a profile. Only devices have one outside the base."""
        if profile is None or self.kind(name) != "device":
            return name
        if isinstance(profile, Level):
            profile = profile.only([law.condition for law in self.effects(name).values()])
        return name if profile is None else (name, profile)

    def end(self, key: object) -> Key:
        """The node that one end of a link names."""
        if isinstance(key, tuple | list) and len(key) == 2:
            self.find(key[0], "device", "system")
            return key[0] if (profile := self.profile(key[1])) is None else (key[0], profile)
        self.find(key, "device", "source", "system")
        return str(key)

    def _observed(self, name: str, profile: str | None, what: str) -> tuple[Any, ...]:
        node = self.graph.nodes.get(self.key(name, profile))
        if node is None or "profiles" not in node:
            return () if node is None else node.get(what) or (None,) * len(node["evidence"])
        return tuple(item for item, at in zip(node[what], node["profiles"], strict=True) if at == profile)

    def evidence(self, name: str, profile: str | None) -> tuple[Evidence, ...]:
        """What was observed of a device, system or mission in one profile. Each of its `levels` has its own."""
        return self._observed(name, profile, "evidence")

    def causes(self, name: str, profile: str | None) -> tuple[str | None, ...]:
        """For each piece of that evidence, the part that its failures were traced to, if any."""
        return self._observed(name, profile, "causes")

    def cause_keys(self, group: Group) -> tuple[str, ...]:
        """The nodes that stand for the unknowns of a group's common cause; none where that is known."""
        return self.graph.graph["causes"].get(group, ())  # type: ignore[no-any-return]

    def causes_under(self, name: str) -> list[str]:
        """Those nodes, for all the units under a system or mission."""
        targets = [target for target, _, _ in self.stages(name, None, None)] if self.graph.graph["causes"] else []
        return [key for group in expansion.groups_under(targets, self.systems) for key in self.cause_keys(group)]

    def effects(self, name: str) -> dict[str, Law]:
        """The effects that act on a device, by name."""
        return self.graph.nodes[name].get("effects", {})  # type: ignore[no-any-return]

    def conditions(self, profile: str | None) -> Mapping[str, float]:
        """The value of every condition in a profile or at a level."""
        if isinstance(profile, Level):
            return {**self.conditions(profile.profile), **profile.conditions}
        name = self.shown(profile)
        return {} if name is None else self.profiles[name].conditions

    def changed(self, profile: str | None, conditions: object) -> dict[str, float]:
        """All the conditions of a profile, with some of them changed and checked."""
        known, given = self.conditions(profile), as_conditions(conditions)
        for name in given:
            if name not in known:
                raise ModelError(
                    f"{name!r} is not a condition of the base profile, which names them all with conditions=. "
                    f"{suggest(name, known)}"
                )
        return {**known, **given}

    def level(self, profile: str | None, conditions: Mapping[str, float] | None) -> str | None:
        """A profile with some conditions changed: a `Level`, or the profile itself if none is."""
        if conditions is None:
            return profile
        base, values = declared(profile), self.changed(profile, conditions)
        changed = {name: value for name, value in values.items() if value != self.conditions(base)[name]}
        return Level(str(self.shown(base)), base, changed) if changed else base

    def at(self, name: str, profile: object, conditions: Mapping[str, float] | None) -> str | None:
        """The profile or level that a user names for `name`. Some effect on it must use each condition."""
        where = self.level(self.profile(profile), conditions)
        if not conditions:
            return where
        if self.kind(name) == "mission":
            raise ModelError(f"The mission {name!r} takes its conditions from its phases' profiles. Leave them out.")
        laws = [law for part in expansion.devices(name, self.systems) for law in self.effects(part).values()]
        for condition, value in conditions.items():
            if not [law.transform(value) for law in laws if law.condition == condition]:
                raise ModelError(
                    f"No effect says how {condition!r} acts on {name!r}. First declare one with net.effect, or leave "
                    "that condition out."
                )
        return where

    def where(self, wanted: Requirement) -> str | None:
        """The profile or level of a requirement."""
        return self.level(self.profile(wanted.profile), wanted.conditions)

    def levels(self, name: str, profile: str | None) -> list[Level]:
        """The other conditions at which a name has data in a profile, in the order of their first use."""
        return [level for level in self.graph.graph["levels"].get(name, ()) if level.profile == profile]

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

    def constant_rate(self, name: str) -> bool:
        """Whether `name` is ``Exponential``, or a series of such parts."""
        parts = expansion.devices(name, self.systems)
        return all(isinstance(self.model(part), Exponential) for part in parts) and expansion.is_series(
            name, self.systems
        )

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
        conditions: Mapping[str, float] | None,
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
            return Profile(name, time, None, {}, None, {} if conditions is None else as_conditions(conditions))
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
        if shift is None and like is not None and not conditions:
            shift = Shift(0, sd=0)
        if not isinstance(shift, Shift) and (shift is not None or not (overrides or conditions)):
            raise ModelError(
                f"Say how {name!r} differs from {self.shown(None)!r}: shift=br.Shift(mean, sd=...), where a positive "
                "mean is more reliable. For the same conditions, write shift=br.Shift(0, sd=0)."
            )
        parent = self.profile(like)
        values = self.changed(parent, {} if conditions is None else conditions)
        for law in (self.graph.nodes[effect]["law"] for effect in self.names("effect")):
            law.transform(values[law.condition])
        return Profile(name, self.time(parent, time), shift, dict(overrides or {}), self.shown(parent), values)
