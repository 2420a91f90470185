"""All in a network that can move one answer: its nodes, data, one-way edges, effects and common causes."""

from collections.abc import Iterable
from functools import cached_property

from bnrel.inference.planner.solutions import Planner
from bnrel.model.graph import expansion
from bnrel.model.graph.layout import Layout
from bnrel.model.graph.ties import one_way_parents
from bnrel.model.records import Key, NameProfile, anchor, split
from bnrel.model.structures import Group


def acting(layout: Layout, name: str) -> set[str]:
    """The conditions that some effect makes act on a device, or on a part of a system."""
    return {law.condition for part in expansion.devices(name, layout.systems) for law in layout.effects(part).values()}


class Reach:
    """What the answers about `subjects` rest on.

    Attributes
    ----------
    nodes : dict
        Every node with a prior or data that can move them, as the keys of a dict.
    links : list of (parent, child)
        The one-way edges among those nodes, and to and from systems.
    wholes : list of (name, profile)
        The systems and missions whose own tests or edges bear on them.
    """

    def __init__(self, planner: Planner, subjects: Iterable[NameProfile]) -> None:
        self.planner, self.layout, graph = planner, planner.layout, planner.layout.graph
        self.nodes: dict[Key, None] = {}
        self.links: list[tuple[Key, Key]] = []
        self.wholes: list[NameProfile] = []
        #: What is asked about, and the systems that are parents.
        self._asked = list(subjects)
        queue = [key for subject in self._asked for key in self._under(*subject)]
        for key in queue:
            if key in self.nodes:
                continue
            piece = planner.piece(key)
            self.nodes.update(dict.fromkeys(piece))
            self.wholes += (wholes := planner.tested(piece))
            for child in (*piece, *(name for name, profile in wholes if profile is None)):
                for parent in one_way_parents(graph, child):
                    self.links.append((parent, child))
                    self._asked += [split(parent)] * (whole := self.layout.kind(parent) == "system")
                    queue += self._under(*split(parent)) if whole else [parent]

    def _under(self, name: str, profile: str | None) -> list[Key]:
        return [*map(anchor, self.layout.keys_under(name, profile)), *self.layout.causes_under(name)]

    @cached_property
    def observed(self) -> list[NameProfile]:
        """Whose data there are, with the profile or level of each."""
        own = [split(key) for key in self.nodes if self.layout.graph.nodes[key]["evidence"]]
        return own + [whole for whole in self.wholes if self.layout.evidence(*whole)]

    @cached_property
    def _used(self) -> set[Key]:
        """The keys that are asked about, observed, or passed on. One at a query's conditions may be no node."""
        subjects = (*self._asked, *self.wholes, *self.observed)
        return {key for own in subjects for key in self.layout.keys_under(*own)} | {parent for parent, _ in self.links}

    @cached_property
    def shifted(self) -> dict[str, set[str]]:
        """For each profile, the devices whose shift into it matters: something is used there, or beyond it."""
        graph, live, found = self.layout.graph, set(map(anchor, self._used)), dict[str, set[str]]()
        for key in reversed(self.nodes):
            onward = (child in live or (isinstance(child, str) and child in self.nodes) for child in graph.succ[key])
            if key in live or any(onward):
                live.add(key)
                if isinstance(key, tuple) and self.layout.model(key).takes_edges:
                    found.setdefault(key[1], set()).add(key[0])
        return found

    @cached_property
    def effects(self) -> list[str]:
        """The effects that carry something from one value of their condition to another."""
        layout, base = self.layout, self.layout.conditions(None)
        found = {
            effect
            for name, profile in map(split, self._used if base else ())
            for effect, law in layout.effects(name).items()
            if layout.conditions(profile)[law.condition] != base[law.condition]
        }
        return [effect for effect in layout.names("effect") if effect in found]

    @cached_property
    def groups(self) -> list[Group]:
        """The groups of units that have a common cause."""
        layout, names = self.layout, dict.fromkeys(name for name, _ in (*self._asked, *self.wholes))
        targets = [target for name in names for target, _, _ in layout.stages(name, None, None)]
        return [group for group in expansion.groups_under(targets, layout.systems) if group.common_cause]
