"""How parts combine into a system: votes, block diagrams, and separate units of one design."""

import uuid
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import networkx as nx

from bnrel.errors import ModelError, listing, suggest, warn
from bnrel.model import common_cause as causes
from bnrel.model.checks import number, store
from bnrel.model.common_cause import CommonCause

MOST_UNITS = 100_000
_LONGEST_TEXT = 100_000
_Node = TypeVar("_Node", bound=Hashable)


@dataclass(frozen=True)
class Group:
    """What the units from one call of `units` have in common. `token` only tells calls apart."""

    design: str
    n: int
    common_cause: CommonCause = 0.0
    shared: tuple[str, ...] = ()
    token: str = field(default_factory=lambda: uuid.uuid4().hex, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.design, str) or not self.design.strip():
            raise ModelError(
                f"units() takes the name of a device or system first, as in units('pump', 3), not {self.design!r}. "
                "To repeat a structure, name it with net.system(...)."
            )
        n = _whole(self.n, f"The number of units of {self.design!r}", MOST_UNITS)
        beta = causes.as_common_cause(self.common_cause, n)
        given: Any = self.shared
        shared = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
        if not all(isinstance(name, str) for name in shared):
            raise ModelError(f"shared= takes a list of names, as in shared=['bus'], not {given!r}.")
        if beta and shared:
            raise ModelError(
                f"Units of {self.design!r} cannot have both common_cause= and shared=: a share of their unreliability "
                "already comes from the shared parts. Put the shared parts in series outside the units, or give "
                "common_cause= to units of the devices inside."
            )
        store(self, n=n, common_cause=beta, shared=tuple(sorted(set(shared))))

    def shares(self, values: Sequence[Any] = ()) -> list[Any]:
        """[β], or [α₁ … αₙ], from the values of the unknowns behind the common cause."""
        return causes.shares(self.common_cause, values)


@dataclass(frozen=True, repr=False)
class Unit:
    """One physical unit of a design, made by `units`. `index` counts from 0 within its `group`."""

    group: Group
    index: int

    def __post_init__(self) -> None:
        if self.index not in range(self.group.n):
            raise ModelError(f"There is no unit {self.index!r} among {self.group.n} units of {self.design!r}.")

    @property
    def design(self) -> str:
        """The name of the device or system that this is a unit of."""
        return self.group.design

    def __repr__(self) -> str:
        return f"{_call(self.group)}[{self.index}]"


class _Nested:
    """Value semantics that use no recursion, so that structures may nest to any depth."""

    parts: tuple["Part", ...]
    _hash: int

    def _settings(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self) if item.name != "parts"}  # type: ignore[arg-type]

    def _seal(self) -> None:
        store(self, _hash=hash((*self._settings().values(), self.parts)))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _members(self) -> tuple[str | Unit, ...]:
        found: list[Any] = bottom_up([self], _inside)
        return tuple(member for member in found if not isinstance(member, _Nested))

    @cached_property
    def _groups(self) -> tuple[Group, ...]:
        return tuple(dict.fromkeys(member.group for member in self._members if isinstance(member, Unit)))

    def __eq__(self, other: object) -> bool:
        pairs: list[tuple[object, object]] = [(self, other)]
        seen = set()
        while pairs:
            a, b = pairs.pop()
            if isinstance(a, _Nested) and isinstance(b, _Nested):
                if a is b or (id(a), id(b)) in seen:
                    continue
                if (a._hash, len(a.parts), a._settings()) != (b._hash, len(b.parts), b._settings()):
                    return False
                seen.add((id(a), id(b)))
                pairs.extend(zip(a.parts, b.parts, strict=True))
            elif isinstance(a, _Nested) or isinstance(b, _Nested) or a != b:
                return False
        return True

    def __reduce__(self) -> tuple[Any, ...]:
        place: dict[Any, int] = {part: i for i, part in enumerate(bottom_up([self], _inside))}
        rows = [
            (type(part), part._settings(), [place[p] for p in part.parts]) if isinstance(part, _Nested) else part
            for part in place
        ]
        return _rebuild, (rows,)

    def __repr__(self) -> str:
        return _render(self, _as_code)


@dataclass(frozen=True, eq=False, repr=False)
class Vote(_Nested):
    """Works when at least `k` of its `parts` work. Made by `series`, `parallel` and `k_of_n`."""

    k: int
    parts: tuple["Part", ...]

    def __post_init__(self) -> None:
        parts = _distinct(self.parts)
        store(self, parts=parts, k=_whole(self.k, "k, the number of parts that must work,", len(parts)))
        self._seal()


@dataclass(frozen=True, eq=False, repr=False)
class Paths(_Nested):
    """Works when working blocks join its two ends. Made by `paths`.

    `edges` are pairs of positions in `nodes`: 0 is the source, 1 the target, and the `parts` follow.
    """

    parts: tuple["Part", ...]
    edges: tuple[tuple[int, int], ...]
    directed: bool
    source: str
    target: str

    def __post_init__(self) -> None:
        edges = {(a, b) if self.directed else (min(a, b), max(a, b)) for a, b in self.edges if a != b}
        if (0, 1) in edges:
            raise ModelError(
                f"An edge joins {self.source!r} straight to {self.target!r}, and neither ends nor edges fail, so the "
                "system could never fail. Put a block between them: each part is a node of the graph."
            )
        store(self, parts=_distinct(self.parts), edges=tuple(sorted(edges)))
        if len(set(self.nodes)) != len(self.nodes) or not all(0 <= i < len(self.parts) + 2 for e in edges for i in e):
            raise ModelError("The ends, blocks and edges do not form a graph. Use paths(graph, source, target).")
        if not nx.has_path(self.graph(), self.source, self.target):
            cure = "Check the direction of the edges." if self.directed else "An edge is missing."
            raise ModelError(f"No path leads from {self.source!r} to {self.target!r}. {cure}")
        self._seal()

    @property
    def nodes(self) -> tuple["Part", ...]:
        """The source, the target, then the blocks."""
        return (self.source, self.target, *self.parts)

    def graph(self) -> "nx.Graph[Any]":
        """A new networkx graph, from which `paths` makes an equal structure."""
        graph: nx.Graph[Any] = nx.DiGraph() if self.directed else nx.Graph()
        nodes = self.nodes
        graph.add_nodes_from(nodes)
        graph.add_edges_from((nodes[a], nodes[b]) for a, b in self.edges)
        return graph


Structure: TypeAlias = Vote | Paths
Part: TypeAlias = str | Unit | Vote | Paths


def series(*parts: Part) -> Vote:
    """A structure that needs all its parts: names, units or other structures.

    Parameters
    ----------
    *parts : str, unit or structure

    Examples
    --------
    >>> import bnrel as br
    >>> br.series("igniter", "pump")
    series('igniter', 'pump')
    """
    return Vote(len(parts), parts)


def parallel(*parts: Part) -> Vote:
    """A structure that needs any one of its parts: names, units or other structures.

    Parameters
    ----------
    *parts : str, unit or structure

    Examples
    --------
    >>> import bnrel as br
    >>> br.parallel(*br.units("pump", 2))
    parallel(*units('pump', 2))
    """
    return Vote(1, parts)


def k_of_n(k: int, *parts: Part) -> Vote:
    """A structure that needs at least `k` of its parts, as in ``k_of_n(2, *units("pump", 3))``.

    Parameters
    ----------
    k : int
    *parts : str, unit or structure

    Examples
    --------
    >>> import bnrel as br
    >>> br.k_of_n(2, *br.units("pump", 3))
    k_of_n(2, *units('pump', 3))
    """
    return Vote(k, parts)


def paths(graph: "nx.Graph[Any]", source: Hashable, target: Hashable) -> Paths:
    """A block diagram, which works while some path of working blocks joins its ends.

    Parameters
    ----------
    graph
        A networkx graph, directed or not, with or without cycles. It is copied. Its nodes are the blocks:
        names, units or structures. Edges never fail.
    source, target
        The two nodes that are the ends. They never fail, and need not be declared.

    Examples
    --------
    >>> import bnrel as br, networkx as nx
    >>> br.paths(nx.DiGraph([("in", "a"), ("a", "out"), ("in", "b"), ("b", "out")]), "in", "out").parts
    ('a', 'b')
    """
    if not isinstance(graph, nx.Graph):
        raise ModelError("paths() takes a networkx graph first, as in nx.DiGraph([('in', 'pump'), ('pump', 'out')]).")
    for end in (source, target):
        if end not in graph:
            raise ModelError(f"The end {end!r} is not a node of the graph. {suggest(end, map(str, graph))}")
        if isinstance(end, Unit | _Nested):
            raise ModelError(f"The ends never fail, so {end!r} cannot be one. Join it to a new node, such as 'in'.")
    if source == target:
        raise ModelError(f"The source and the target must be two different nodes; both are {source!r}.")
    blocks = [node for node in graph if node not in (source, target)]
    place = {node: i for i, node in enumerate([source, target, *blocks])}
    labels: list[str] = []
    for end in (source, target):
        label = str(end)
        while label in labels or (label != end and label in graph):
            label += "'"
        labels.append(label)
    edges = tuple((place[a], place[b]) for a, b in graph.edges())
    result = Paths(tuple(blocks), edges, graph.is_directed(), labels[0], labels[1])
    fed = nx.descendants(nx.restricted_view(graph, [target], []), source)
    feeding = nx.ancestors(nx.restricted_view(graph, [source], []), target)
    if idle := [block for block in blocks if block not in fed or block not in feeding]:
        warn(f"No path from {source!r} to {target!r} uses {listing(idle)}. Check the graph for a missing edge.")
    return result


def units(name: str, n: int, *, common_cause: CommonCause = 0, shared: Iterable[str] = ()) -> tuple[Unit, ...]:
    """`n` new physical units of one design, which fail separately but share one unknown reliability.

    Parameters
    ----------
    name
        A device or a system. A unit of a system has its own copy of everything inside.
    n
        How many.
    common_cause
        The share β of a unit's unreliability that comes from an event that fails all `n` at once: a number, or
        a distribution, which is one unknown for this call. Or `AlphaFactors`, for events that fail only some.
    shared
        Names inside the system that are not copied: all the units use the same one.

    Examples
    --------
    >>> import bnrel as br
    >>> br.parallel(*br.units("diesel", 2, common_cause=0.1))
    parallel(*units('diesel', 2, common_cause=0.1))
    """
    group = Group(name, n, common_cause, shared)  # type: ignore[arg-type]
    return tuple(Unit(group, index) for index in range(group.n))


def as_part(value: object) -> Part:
    """`value`, if it is a name, a unit or a structure."""
    if isinstance(value, Unit | Vote | Paths):
        return value
    if isinstance(value, str) and value.strip():
        return str(value)
    if isinstance(value, nx.Graph):
        raise ModelError("A graph needs its two ends to be a structure: write paths(graph, source, target).")
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        first = next(iter(value), None)
        several = _call(first.group) if isinstance(first, Unit) else "parts"
        raise ModelError(
            f"One part was expected, not a {type(value).__name__} of them. Unpack it with a star inside a structure, "
            f"as in series(*{several}) or parallel(*{several})."
        )
    raise ModelError(f"A part is the name of a device or system, one of units(...), or a structure; not {value!r}.")


def bottom_up(roots: Iterable[_Node], below: Callable[[_Node], Iterable[_Node]]) -> list[_Node]:
    """Each node that `roots` lead to, once, after all that is `below` it. Uses no recursion."""
    order: list[_Node] = []
    seen = set()
    path: list[_Node] = []
    pending: list[Iterator[_Node]] = [iter(roots)]
    while pending:
        for node in pending[-1]:
            if node not in seen:
                seen.add(node)
                path.append(node)
                pending.append(iter(below(node)))
                break
        else:
            pending.pop()
            if path:
                order.append(path.pop())
    return order


def members(part: Part) -> tuple[str | Unit, ...]:
    """The names and units that `part` uses directly, in order, without repeats."""
    return part._members if isinstance(part, _Nested) else (part,)


def groups(part: Part) -> tuple[Group, ...]:
    """The groups of the units that `part` uses directly, in order, without repeats."""
    return part._groups if isinstance(part, _Nested) else (part.group,) if isinstance(part, Unit) else ()


def names(part: Part) -> list[str]:
    """The declared names that `part` uses directly, as such or as the design of a unit, in order, without repeats."""
    return list(dict.fromkeys(member if isinstance(member, str) else member.design for member in members(part)))


def describe(part: Part, brief: bool = False) -> str:
    """`part` in words, such as "all of: igniter, 2 of 3 × pump"; or, if `brief`, only its kind, such as "series"."""
    if not brief:
        return _render(part, _in_words)
    if isinstance(part, Vote):
        return {1: "parallel", len(part.parts): "series"}.get(part.k, f"{part.k} of {len(part.parts)}")
    return "block diagram" if isinstance(part, Paths) else "one unit"


def _whole(value: object, what: str, most: int) -> int:
    result = number(value, what)
    if result != int(result) or not 1 <= result <= most:
        raise ModelError(f"{what} must be a whole number from 1 to {most:,}, not {result:g}.")
    return int(result)


def _distinct(values: Iterable[object]) -> tuple[Part, ...]:
    parts = tuple(as_part(value) for value in values)
    if not parts:
        raise ModelError("A structure needs at least one part.")
    part, times = Counter(parts).most_common(1)[0]
    if times > 1:
        design = part if isinstance(part, str) else part.design if isinstance(part, Unit) else None
        cure = f"write *units({design!r}, {times})" if design else "name it with net.system(...) and use units(...)"
        raise ModelError(
            f"{part!r} is listed {times} times, but is one physical unit. For separate units of one design, {cure}."
        )
    return parts


def _inside(part: Any) -> tuple[Any, ...]:
    return part.parts if isinstance(part, _Nested) else ()


def _rebuild(rows: Sequence[Any]) -> Any:
    built: list[Any] = []
    for row in rows:
        if isinstance(row, tuple):
            kind, settings, places = row
            row = kind(parts=tuple(built[i] for i in places), **settings)
        built.append(row)
    return built[-1]


def _call(group: Group) -> str:
    cause = f", common_cause={group.common_cause!r}" if group.common_cause else ""
    shared = f", shared={list(group.shared)!r}" if group.shared else ""
    return f"units({group.design!r}, {group.n}{cause}{shared})"


def _folded(parts: Sequence[Part]) -> list[Part | Group]:
    """`parts`, with a group in place of its units where all of them are there."""
    present = Counter(part.group for part in parts if isinstance(part, Unit))
    return list(dict.fromkeys(p.group if isinstance(p, Unit) and present[p.group] == p.group.n else p for p in parts))


def _render(root: Any, spell: Callable[[Any, list[str], bool], str]) -> str:
    """Text for `root`, from `spell(part, texts of its parts, whether it is nested)`."""
    texts: dict[Any, str] = {}
    for part in bottom_up([root], lambda part: _folded(_inside(part))):
        text = spell(part, [texts[inner] for inner in _folded(_inside(part))], part is not root)
        texts[part] = text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "…"
    return texts[root]


def _as_code(part: Part | Group, inner: list[str], nested: bool) -> str:
    if isinstance(part, Vote):
        start = {1: "parallel(", len(part.parts): "series("}.get(part.k, f"k_of_n({part.k}, ")
        return f"{start}{', '.join(inner)})"
    if isinstance(part, Paths):
        return f"paths(<graph of {', '.join(inner)}>, {part.source!r}, {part.target!r})"
    return f"*{_call(part)}" if isinstance(part, Group) else repr(part)


def _in_words(part: Part | Group, inner: list[str], nested: bool) -> str:
    if isinstance(part, str):
        return part
    if isinstance(part, Unit | Group):
        group = part.group if isinstance(part, Unit) else part
        text = f"{part.design} #{part.index + 1}" if isinstance(part, Unit) else f"{group.n} × {group.design}"
        if group.common_cause:
            cause = group.common_cause
            return f"{text} (common cause {format(cause, 'g' if isinstance(cause, float) else '')})"
        return f"{text} (sharing {', '.join(group.shared)})" if group.shared else text
    if isinstance(part, Paths):
        text = f"a path through: {', '.join(inner)}"
    elif len(part.parts) == 1:
        return inner[0]
    elif len(inner) == 1:
        return f"{'all' if part.k == len(part.parts) else part.k} of {inner[0]}"
    else:
        needed = {1: "any", len(part.parts): "all"}.get(part.k, part.k)
        text = f"{needed} of: {', '.join(inner)}"
    return f"({text})" if nested else text
