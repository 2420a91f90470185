"""What a name stands for once the systems inside it are opened up, and the mistakes that only show then.

A *scope* is a stretch of structure in which one name is one physical unit. A unit of a system opens a new scope,
except for the names that it shares with the scope around it. Any name that is not in `systems` is a device.
"""

from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from itertools import chain

import networkx as nx

from bnrel.errors import ModelError, suggest
from bnrel.model.structures import Group, Part, Paths, Vote, bottom_up, groups, members, names


def devices(name: str, systems: Mapping[str, Part]) -> list[str]:
    """All the device designs under a device or system, in order, without repeats."""
    if name not in systems:
        return [name]
    return [found for found in names_under([name], systems) if found not in systems]


def names_under(roots: Iterable[str], systems: Mapping[str, Part]) -> list[str]:
    """`roots` and every device and system under them, each after its parts."""
    return bottom_up(roots, lambda name: names(systems[name]) if name in systems else ())


def groups_under(roots: Iterable[str], systems: Mapping[str, Part]) -> list[Group]:
    """The groups of units anywhere under `roots`."""
    inside = (systems[name] for name in names_under(roots, systems) if name in systems)
    return list(dict.fromkeys(group for part in inside for group in groups(part)))


def is_series(name: str, systems: Mapping[str, Part]) -> bool:
    """Whether a system needs every one of its units, and they share no common cause."""

    def below(part: Part) -> Sequence[Part]:
        if isinstance(part, Vote | Paths):
            return part.parts
        design = part if isinstance(part, str) else part.design
        return [systems[design]] if design in systems else ()

    def needs_all(part: Part) -> bool:
        if isinstance(part, Paths):
            return all(not nx.has_path(nx.restricted_view(part.graph(), [b], []), *part.nodes[:2]) for b in part.parts)
        return (
            part.k == len(part.parts)
            if isinstance(part, Vote)
            else isinstance(part, str) or not part.group.common_cause
        )

    top: list[Part] = [name]
    return all(map(needs_all, bottom_up(top, below)))


def check(part: Part, systems: Mapping[str, Part], used: Container[str | Group] | None = None) -> None:
    """Refuse a structure in which it is unclear which physical unit a name means.

    Each of `systems` must have passed this check itself. `used` holds the names and groups that they use.
    """
    _check([part], systems, used)


def check_mission(targets: Sequence[str], systems: Mapping[str, Part]) -> None:
    """Refuse a mission in which it is unclear, across its phases, which physical unit a name means."""
    if not targets:
        raise ModelError("A mission needs at least one phase.")
    _check(targets, systems, None)


def _check(parts: Sequence[Part], systems: Mapping[str, Part], used: Container[str | Group] | None) -> None:
    # Scanning for a unit of a system is far cheaper than opening up a deep tree, and mostly finds none.
    nests = any(name in systems for part in parts for name in names(part))
    candidates = chain(parts, systems.values() if nests else ())
    if not any(group.shared or group.design in systems for part in candidates for group in groups(part)):
        return
    outside = _scope(parts, systems)
    pending = [item for item in outside if isinstance(item, Group)]
    # Units further down have been checked, and can clash only with something here that is already in use.
    deep = used is None or any(item in used for item in outside if item not in systems)
    opened = set()
    while pending:
        group = pending.pop()
        if (group.design, group.shared) in opened:
            continue
        opened.add((group.design, group.shared))
        if group.design in systems:
            inside = _scope([systems[group.design]], systems, stop=group.shared)
            _check_shared(group, inside, systems)
            _check_copies(group, inside, outside, systems)
            pending.extend(item for item in inside if deep and isinstance(item, Group))
        elif group.shared:
            raise ModelError(
                f"shared= names parts inside a system, but {group.design!r} is a device. Leave it out, and put "
                f"{group.shared[0]!r} in series with the units."
            )


def _scope(parts: Iterable[Part], systems: Mapping[str, Part], stop: Collection[str] = ()) -> dict[str | Group, None]:
    """The names and groups in the scope of `parts`, outermost first. The systems in `stop` stay closed."""
    found: dict[str | Group, None] = {}
    queue = [member for part in parts for member in members(part)]
    for member in queue:
        item = member if isinstance(member, str) else member.group
        if item not in found:
            found[item] = None
            if isinstance(item, Group):
                queue.extend(item.shared)
            elif item in systems and item not in stop:
                queue.extend(members(systems[item]))
    return found


def _check_shared(group: Group, inside: Collection[str | Group], systems: Mapping[str, Part]) -> None:
    for name in group.shared:
        if name in inside or name in _scope([systems[group.design]], systems):
            continue
        under = names_under([group.design], systems)[:-1]
        if name not in under:
            raise ModelError(f"{name!r} is in shared=, but is not inside {group.design!r}. {suggest(name, under)}")
        raise ModelError(
            f"{name!r} is in shared=, but inside {group.design!r} it occurs only through another units(...), which "
            "makes several of it. Add it to shared= there too, or share a named system that holds those units."
        )


def _check_copies(
    group: Group, inside: Collection[str | Group], outside: Collection[str | Group], systems: Mapping[str, Part]
) -> None:
    both = [item for item in inside if item in outside and item not in group.shared]
    # A copy of a system that holds only shared parts is the same as the original.
    clash = next((item for item in both if item not in systems), None)
    if clash is None:
        return
    subjects = (name for name in both if isinstance(name, str) and clash in _scope([name], systems))
    name = next(subjects, None)
    if name is None:
        raise ModelError(
            f"Units of {clash.design if isinstance(clash, Group) else clash!r} from one units(...) call are used both "
            f"inside the units of {group.design!r}, which each have their own copy, and outside them. Call units(...) "
            "again for separate ones, or put them in a named system and list that in shared=."
        )
    raise ModelError(
        f"{name!r} is used both inside the units of {group.design!r}, which each have their own copy of it, and "
        f"outside them. If there is only one, write units({group.design!r}, {group.n}, "
        f"shared={[*group.shared, name]!r}). If the one outside is separate, write *units({name!r}, 1) there."
    )
