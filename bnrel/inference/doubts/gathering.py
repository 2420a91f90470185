"""Where a correct computation still misleads."""

from collections.abc import Iterable, Iterator, Sequence

from bnrel.engines.densities import Prior
from bnrel.engines.existence import is_flat
from bnrel.engines.problem import Tree
from bnrel.errors import listing
from bnrel.inference.answers.queries import Answers
from bnrel.inference.answers.sources import sources_of
from bnrel.inference.doubts.misfits import misfits
from bnrel.inference.doubts.priors import has_default, pressed, weak_priors
from bnrel.inference.planner.solutions import Planner
from bnrel.inference.results import Doubt
from bnrel.model import expansion
from bnrel.model.records import Key, label, split
from bnrel.model.relations import Discount, Weighted
from bnrel.model.rules import observed_failures
from bnrel.model.ties import one_way_parents


def _trees(planner: Planner, keys: Iterable[Key]) -> list[tuple[Tree, Prior]]:
    """The trees that hold these nodes and whose root is not known, each with its prior."""
    found: dict[Key, tuple[Tree, Prior]] = {}
    for key in keys:
        problem = planner.problem(key)
        if key in problem.places and (tree := problem.trees[problem.places[key].tree]).root not in found:
            prior = tree.prior(problem.typical() if tree.prior_unknowns else {})
            if isinstance(prior, Prior):
                found[tree.root] = tree, prior
    return list(found.values())


def invented_failures(planner: Planner, name: str, profile: str | None) -> tuple[list[Key], int]:
    """The parts whose default prior adds half a failure, and the failures observed of all parts and of the whole."""
    layout = planner.layout
    keys = layout.keys_under(name, profile)
    defaults = [tree.root for tree, prior in _trees(planner, keys) if has_default(planner, tree) and not is_flat(prior)]
    wholes = {
        name,
        *expansion.names_under([target for target, _, _ in layout.stages(name, profile, None)], layout.systems),
    }
    counted = {*wholes, *(own for group in set(map(planner.group, keys)) for own in group)}
    return defaults, sum(observed_failures(layout.graph, key) for key in counted)


def _default_priors(planner: Planner, name: str, profile: str | None) -> Iterator[Doubt]:
    defaults, observed = invented_failures(planner, name, profile)
    if len(defaults) / 2 - observed >= 2:
        yield Doubt(
            "default priors",
            name,
            None,
            f"The default priors of {len(defaults)} parts of {name!r} add {len(defaults) / 2:g} invented failures to "
            f"the {observed} observed, so its bound rests more on them than on the data and may be far too low. "
            f"State the parts' priors, or give each one of br.priors.series_parts({len(defaults)}), which add up "
            "to one vague prior on a series system.",
        )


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


def _shared_ancestor(name: str, twice: list[Key]) -> Iterator[Doubt]:
    if twice:
        yield Doubt(
            "shared ancestor",
            name,
            None,
            f"{name!r} draws on the ancestor {listing(twice, 3)} more than once through one-way edges. Each use is "
            "taken as independent, so the same evidence counts again and the bound may flatter. Tie the nodes with "
            "br.Shift or net.family, or use br.units for several units of one design.",
        )


def _of_edges(planner: Planner, key: Key) -> Iterator[Doubt]:
    edges, name = one_way_parents(planner.layout.graph, key), split(key)[0]
    if any(isinstance(edge, Weighted) and edge.credibility == "overlap" for edge in edges.values()):
        yield Doubt(
            "data used twice",
            name,
            None,
            f'credibility="overlap" uses the data on {label(key)} twice, to weigh its sources and to update them, so '
            "the bound is a little too sure. Compare it with credibility=1, where the data weigh the sources once.",
        )
    for source in sources_of(planner, key) if edges else ():
        if source.overruled:
            yield Doubt(
                "overruled source",
                name,
                None,
                f"The data on {label(key)} have overruled its source {source.parent!r}, whose weight fell from "
                f"{source.prior_weight:.2g} to {source.posterior_weight:.2g}. Do not cite that source in support of "
                "the bound, and find out why the two differ.",
            )


def doubts_of(answers: Answers, name: str, profile: str | None) -> list[Doubt]:
    """All doubts about one name in one profile, apart from conflicts and convergence."""
    planner, layout = answers.planner, answers.layout
    whole = layout.kind(name) in ("system", "mission")
    keys = layout.keys_under(name, profile)
    twice, trees = ancestry(planner, keys)[1], _trees(planner, keys)
    found = [*_shared_ancestor(name, twice), *(_default_priors(planner, name, profile) if whole else ())]
    found += weak_priors(planner, trees, whole)
    # A parent's prior is part of its child's mixture, and decides as much while the child has no failure.
    unfailed = (tree.root for tree, _ in trees if not any(term.likelihood.events for term in tree.terms()))
    edges = (edge for root in unfailed for edge in one_way_parents(layout.graph, root).items())
    parents = _trees(planner, [parent for parent, edge in edges if not isinstance(edge, Discount)])
    found += (doubt for doubt in weak_priors(planner, parents, False) if doubt.kind == "vague prior")
    found += (
        doubt for group in dict.fromkeys(map(planner.group, keys)) for key in group for doubt in misfits(planner, key)
    )
    for tree, _ in trees:
        found += [*pressed(answers, tree), *_of_edges(planner, tree.root)]
    return found
