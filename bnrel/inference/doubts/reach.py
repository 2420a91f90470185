"""What an answer rests on: its parts, their priors and their ancestors."""

from collections.abc import Iterable, Sequence

from bnrel.engines.densities import Prior
from bnrel.engines.problem import Tree
from bnrel.inference.planner.solutions import Planner
from bnrel.model.layout import Layout
from bnrel.model.records import Key, Requirement
from bnrel.model.structures import Part, Unit, Vote, bottom_up
from bnrel.model.ties import one_way_parents


def trees_of(planner: Planner, keys: Iterable[Key]) -> list[tuple[Tree, Prior]]:
    """The trees that hold these nodes and whose root is not known, each with its prior."""
    found: dict[Key, tuple[Tree, Prior]] = {}
    for key in keys:
        problem = planner.problem(key)
        if key in problem.places and (tree := problem.trees[problem.places[key].tree]).root not in found:
            prior = tree.prior(problem.typical() if tree.prior_unknowns else {})
            if isinstance(prior, Prior):
                found[tree.root] = tree, prior
    return list(found.values())


def ancestry(planner: Planner, keys: Sequence[Key]) -> tuple[list[Key], list[Key]]:
    """These nodes' groups with all that they inherit from, and the ancestors that are reached more than once."""
    graph = planner.layout.graph
    reached = dict.fromkeys(map(planner.group, keys))
    queue, twice = list(reached) * graph.graph["one_way"], []
    for group in queue:
        for parent in (p for key in group for p, edge in one_way_parents(graph, key).items()):
            if planner.group(parent) in reached:
                twice.append(parent)
            else:
                reached[planner.group(parent)] = None
                queue.append(planner.group(parent))
    return [key for group in reached for key in group], list(dict.fromkeys(twice))


def in_series(layout: Layout, name: str) -> set[str]:
    """The devices under a name that stand in series all the way up, so that nothing can take over from them."""

    def needs(part: Part) -> Sequence[Part]:
        if isinstance(part, Unit):
            return [part.group.design]
        if isinstance(part, str):
            return [layout.systems[part]] if part in layout.systems else []
        return part.parts if isinstance(part, Vote) and part.k == len(part.parts) else []

    found = bottom_up([target for target, _, _ in layout.stages(name, None, None)], needs)
    return {part for part in found if isinstance(part, str) and part not in layout.systems}


def requirements_on(layout: Layout, name: str, profile: str | None) -> list[Requirement]:
    """What is demanded of a name in a profile."""
    return [own for own in layout.requirements if own.name == name and layout.profile(own.profile) == profile]


def typical_time(layout: Layout, name: str, profile: str | None) -> float | None:
    """The time at which a doubt about a reliability is judged: that of a requirement, or else of the profile."""
    stated = (wanted.time for wanted in requirements_on(layout, name, profile))
    return None if layout.kind(name) == "mission" else layout.time(profile, next(filter(None, stated), None))
