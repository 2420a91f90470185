"""Where a correct computation still misleads: all the doubts about one answer, apart from conflicts and convergence."""

from collections.abc import Iterator
from functools import cached_property

from bnrel.engines.densities import Prior
from bnrel.engines.problem import Tree
from bnrel.errors import listing
from bnrel.inference.answers.queries import Answers
from bnrel.inference.answers.sources import sources_of
from bnrel.inference.answers.system_life import common_cause_bounds
from bnrel.inference.doubts import conditions, defaults, learned, parents, priors
from bnrel.inference.doubts.misfits import misfits, system_misfits
from bnrel.inference.doubts.reach import ancestry, forebears, groups_of, nodes_under, requirements_on, trees_of
from bnrel.inference.doubts.shifts import Sharing
from bnrel.inference.planner.solutions import Planner
from bnrel.inference.results import Doubt
from bnrel.model.graph import expansion
from bnrel.model.graph.ties import one_way_parents, two_way_root
from bnrel.model.records import Key, NameProfile, label, split

#: The factor on a bound on the unreliability from which a common cause is doubted.
_NOTICEABLE = 1.1


def _shared_ancestor(name: str, twice: list[Key]) -> Iterator[Doubt]:
    if twice:
        yield Doubt(
            "shared ancestor",
            name,
            None,
            f"{name!r} draws on the ancestor {listing(twice, 3)} more than once through one-way edges. Each use is "
            "taken as independent, so the same evidence counts again and the bound may flatter. Tie the nodes with "
            "br.Shift or net.family, use br.units for several units of one design, or keep only one of the edges.",
        )


def _of_edges(planner: Planner, key: Key) -> Iterator[Doubt]:
    edges, name = one_way_parents(planner.layout.graph, key), split(key)[0]
    if any(edge.uses_child_data for edge in edges.values()):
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


def _worn_out(answers: Answers, name: str, profile: str | None) -> Iterator[Doubt]:
    """A common cause on units that are likely to fail, where sharing out their unreliability no longer adds up."""
    layout, planner = answers.layout, answers.planner
    wholes = [target for target, _, _ in layout.stages(name, profile, None)]
    if not any(group.common_cause for group in expansion.groups_under(wholes, layout.systems)):
        return
    asked = {(own.time, own.age): None for own in requirements_on(layout, name, profile) if own.mean_life is None}
    timeless = layout.kind(name) == "mission" or not layout.timed(name)
    asked = asked or dict.fromkeys([(None, None)] * (timeless or layout.time(profile) is not None))
    targets = [answers.target(name, profile, *own) for own in asked]
    targets += (test.target for test in planner.own_tests(planner.tested(nodes_under(layout, name, profile)), {}))
    if any(own and own[1] > _NOTICEABLE * own[0] for own in (common_cause_bounds(answers, t, 0.9) for t in targets)):
        yield Doubt(
            "common cause",
            name,
            layout.shown_for(name, profile),
            f"Units of {layout.label(name, profile)} with a common cause are likely to fail, in its mission or in its "
            "tests. common_cause= suits units that seldom do, and here it flatters. Declare the common cause as a "
            "device of its own, in series with the units.",
        )


class Gatherer:
    """Finds the doubts about the answers of one network. What concerns one node alone is worked out once."""

    def __init__(self, answers: Answers) -> None:
        self.answers, self.planner, self.layout = answers, answers.planner, answers.layout
        self.sharing = Sharing(self.planner)
        self._of_groups: dict[Key, list[Doubt]] = {}
        self._of_roots: dict[Key, tuple[list[Doubt], list[Doubt], list[Key]]] = {}
        self._of_lineages: dict[tuple[Key, ...], list[Doubt]] = {}
        self._of_tested: dict[NameProfile, list[Doubt]] = {}
        self._of_answers: dict[NameProfile, list[Doubt]] = {}
        self._twice: dict[tuple[Key, ...], list[Key]] = {}

    @cached_property
    def _apportioned(self) -> dict[str, str]:
        return defaults.apportioned(self.layout)

    def _of_group(self, first: Key) -> list[Doubt]:
        """The doubts about the data and the edges of some tied nodes. They reach all that draws on these."""
        if first not in self._of_groups:
            self.planner.progress(f"looking for doubts about {label(first)}")
            planner, keys = self.planner, self.planner.group(first)
            found = [doubt for key in keys for doubt in misfits(planner, key)]
            for tree, _ in trees_of(planner, keys):
                found += [*priors.cut_off(tree), *priors.pressed(self.answers, tree), *_of_edges(planner, tree.root)]
            found += (doubt for key in keys for doubt in self._of_receiver(key))
            found += learned.unsettled_shifts(self.answers, first)
            found += conditions.stress_helps(self.answers, first)
            self._of_groups[first] = found
        return self._of_groups[first]

    def _of_receiver(self, key: Key) -> list[Doubt]:
        return list(parents.unlike_parents(self.answers, key)) if self.layout.graph.graph["one_way"] else []

    def _of_tests(self, subject: NameProfile) -> list[Doubt]:
        """The doubts about the tests of a system, its own and those that it borrows."""
        if subject not in self._of_tested:
            lent = self._of_receiver(subject[0]) if subject[1] is None else []
            self._of_tested[subject] = [*system_misfits(self.layout, *subject), *lent]
        return self._of_tested[subject]

    def _of_root(self, tree: Tree, prior: Prior) -> tuple[list[Doubt], list[Doubt], list[Key]]:
        """The doubts about a root's default, those about its vague prior, and the parents whose priors count too."""
        planner, root = self.planner, tree.root
        if root not in self._of_roots:
            planner.progress(f"looking at the prior of {label(root)}")
            # A parent's prior is part of its child's mixture, and decides as much while the child has no failure.
            failed = any(term.likelihood.events for term in tree.terms())
            edges = {} if failed else one_way_parents(self.layout.graph, root)
            self._of_roots[root] = (
                list(priors.weak_default(planner, tree, prior)),
                list(priors.vague_prior(planner, tree, prior, self._apportioned.get(split(root)[0]))),
                [p for p, edge in edges.items() if not edge.multiplies and self.layout.kind(p) != "system"],
            )
        return self._of_roots[root]

    def _of_priors(self, keys: list[Key], excused: set[str]) -> Iterator[Doubt]:
        """The doubts about the priors behind these nodes. Those of the `excused` are meant to be vague."""
        trees = trees_of(self.planner, keys)
        seen = {tree.root for tree, _ in trees}
        for tree, prior in trees:
            default, vague, above = self._of_root(tree, prior)
            yield from default + vague * (split(tree.root)[0] not in excused)
            further = [pair for pair in trees_of(self.planner, above) if pair[0].root not in seen]
            trees += further
            seen.update(own.root for own, _ in further)

    def _of_lineage(self, keys: list[Key]) -> list[Doubt]:
        """The doubts about all the data behind these nodes."""
        firsts = tuple(group[0] for group in groups_of(self.planner, keys))
        if firsts not in self._of_lineages:
            behind = ancestry(self.planner, keys)[0]
            found = [doubt for group in groups_of(self.planner, behind) for doubt in self._of_group(group[0])]
            found += (doubt for subject in self.planner.tested(behind) for doubt in self._of_tests(subject))
            self._of_lineages[firsts] = [*self._cautions(behind), *found]
        return self._of_lineages[firsts]

    def _reached_twice(self, keys: list[Key]) -> list[Key]:
        graph = self.layout.graph
        roots = tuple(dict.fromkeys(two_way_root(graph, key) for key in keys)) if graph.graph["one_way"] else ()
        if roots not in self._twice:
            self._twice[roots] = ancestry(self.planner, roots, by_tree=True)[1]
        return self._twice[roots]

    @cached_property
    def _spans(self) -> dict[str, conditions.Span]:
        return {own: span for own in self.layout.names("effect") if (span := conditions.span_of(self.layout, own))}

    def _extrapolations(self, name: str, profile: str | None) -> Iterator[Doubt]:
        layout = self.layout
        for target, at, _ in layout.stages(name, profile, None) if self._spans else ():
            for device in expansion.devices(target, layout.systems):
                for effect in (own for own in layout.effects(device) if own in self._spans):
                    yield from conditions.extrapolation(layout, device, effect, self._spans[effect], at)

    def _of_answer(self, name: str, profile: str | None) -> list[Doubt]:
        """The doubts about how one name's figure comes about. They hold for whatever takes that figure on."""
        if (name, profile) not in self._of_answers:
            layout, found = self.layout, list(self._extrapolations(name, profile))
            found += [*conditions.untouched(layout, name, profile), *parents.longer_missions(layout, name, profile)]
            if layout.kind(name) in ("system", "mission"):
                shared = defaults.shared_out(layout, name) if self._apportioned else set()
                found += defaults.hardly_tested(self.answers, name, profile, shared) if shared else ()
                found += self.sharing.doubts(name, profile)
                found += _worn_out(self.answers, name, profile)
            self._of_answers[name, profile] = found
        return self._of_answers[name, profile]

    def _cautions(self, behind: list[Key]) -> Iterator[Doubt]:
        """What the reader of a log said about the data on these nodes, or on the systems that hold them."""
        if self.layout.cautions:
            names = {split(key)[0] for key in behind} | {name for name, _ in self.planner.tested(behind)}
            for caution in self.layout.cautions:
                yield from (Doubt(caution.kind, own, None, caution.message) for own in caution.names if own in names)

    def doubts(self, name: str, profile: str | None) -> Iterator[Doubt]:
        """The doubts about one name in one profile."""
        planner, layout = self.planner, self.layout
        whole, keys = layout.kind(name) in ("system", "mission"), nodes_under(layout, name, profile)
        shared = defaults.shared_out(layout, name) if whole and self._apportioned else set()
        yield from self._of_lineage(keys)
        yield from _shared_ancestor(name, self._reached_twice(keys))
        yield from defaults.default_priors(planner, name, profile) if whole else ()
        yield from self._of_priors(keys, shared)
        yield from (doubt for key in keys for doubt in priors.unmeasured(planner, key))
        yield from self._of_answer(name, profile)
        if self._spans or layout.graph.graph["linked"]:
            yield from (doubt for above in forebears(planner, keys) for doubt in self._of_answer(*above))
        yield from defaults.default_decides(self.answers, name, profile)
