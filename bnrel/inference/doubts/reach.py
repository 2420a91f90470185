"""What an answer rests on: its parts, their priors and their ancestors."""

from collections.abc import Iterable, Sequence

from bnrel.engines.densities import Prior
from bnrel.engines.problem import Tree
from bnrel.inference.planner.solutions import Planner
from bnrel.model.graph.layout import Layout
from bnrel.model.graph.ties import one_way_parents, tree, two_way_parent, two_way_root
from bnrel.model.records import Key, NameProfile, Requirement, anchor, declared, split
from bnrel.model.structures import Part, Unit, Vote, bottom_up


def trees_of(planner: Planner, keys: Iterable[Key]) -> list[tuple[Tree, Prior]]:
    """The trees that hold these nodes and whose root is not known, each with its prior."""
    found: dict[Key, tuple[Tree, Prior]] = {}
    for key in keys:
        problem = planner.problem(key)
        if key in problem.places and (own := problem.trees[problem.places[key].tree]).root not in found:
            prior = own.prior(problem.typical() if own.prior_unknowns else {})
            if isinstance(prior, Prior):
                found[own.root] = own, prior
    return list(found.values())


def groups_of(planner: Planner, keys: Iterable[Key]) -> list[tuple[Key, ...]]:
    """The groups of tied nodes that hold these, each once."""
    return list({group[0]: group for group in map(planner.group, keys)}.values())


def nodes_under(layout: Layout, name: str, profile: str | None) -> list[Key]:
    """The device nodes that an answer rests on. At other conditions, those of the profile itself."""
    return layout.keys_under(name, declared(profile))


def ancestry(planner: Planner, keys: Sequence[Key], by_tree: bool = False) -> tuple[list[Key], list[Key]]:
    """These nodes' groups with all that they inherit from, and the ancestors that are reached more than once.

    A system that is a parent stands for its parts, and an edge into a system leads to each of its parts. `by_tree`
    follows shifts and families only, where a group also holds whatever shares a learned shift or effect.
    """
    graph = planner.layout.graph
    parts: dict[Key, list[Key]] = graph.graph["linked"]

    def tied(nodes: Iterable[Key]) -> dict[Key, Sequence[Key]]:
        if by_tree:
            return {root: tree(graph, root) for root in dict.fromkeys(two_way_root(graph, key) for key in nodes)}
        return {group[0]: group for group in map(planner.group, nodes)}

    reached = tied(map(anchor, keys))
    queue, twice, entered = list(reached.values()) * graph.graph["one_way"], [], set[Key]()
    for group in queue:
        systems = [name for name, at in planner.tested(group) if at is None and name not in entered] if parts else []
        entered.update(systems)
        for parent in (parent for child in (*group, *systems) for parent in one_way_parents(graph, child)):
            groups = tied(parts.get(parent, [parent]))
            twice += [parent] * any(first in reached for first in groups)
            queue += [own for first, own in groups.items() if first not in reached]
            reached |= groups
    return [key for group in reached.values() for key in group], list(dict.fromkeys(twice))


def forebears(planner: Planner, keys: Iterable[Key]) -> list[NameProfile]:
    """The other devices and systems whose figures these nodes take on, by shifts and one-way edges."""
    layout, graph = planner.layout, planner.layout.graph
    queue, found = list(dict.fromkeys(keys)), dict[NameProfile, None]()
    seen = set(queue)
    for key in queue:
        systems = [name for name, at in planner.tested([key]) if at is None]
        above = [parent for child in (key, *systems) for parent in one_way_parents(graph, child)]
        for parent in (*above, *filter(None, [two_way_parent(graph, key)])):
            if split(parent)[0] != split(key)[0] and layout.kind(parent) in ("device", "system"):
                found[split(parent)] = None
            queue += (new := [own for own in graph.graph["linked"].get(parent, [parent]) if own not in seen])
            seen.update(new)
    return list(found)


def in_series(layout: Layout, name: str) -> set[str]:
    """The devices under a name that stand in series all the way up, so that nothing can take over from them."""

    def needs(part: Part) -> Sequence[Part]:
        if isinstance(part, Unit):
            return [part.group.design]
        if isinstance(part, str):
            return [layout.systems[part]] if part in layout.systems else []
        return part.parts if isinstance(part, Vote) and part.k == len(part.parts) else []

    targets: list[Part] = [target for target, _, _ in layout.stages(name, None, None)]
    found = bottom_up(targets, needs)
    return {part for part in found if isinstance(part, str) and part not in layout.systems}


def requirements_on(layout: Layout, name: str, profile: str | None) -> list[Requirement]:
    """What is demanded of a name in a profile."""
    return [own for own in layout.requirements if own.name == name and layout.where(own) == profile]


def typical_time(layout: Layout, name: str, profile: str | None) -> float | None:
    """The time at which a doubt about a reliability is judged: that of a requirement, or else of the profile."""
    if layout.kind(name) == "mission":
        return None
    required = requirements_on(layout, name, profile)
    times = [*(own.time for own in required), layout.time(profile), *((own.mean_life or 0) / 10 for own in required)]
    return next(filter(None, times), None)
