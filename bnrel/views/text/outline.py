"""The printout of a network: what was declared, with nothing computed."""

from collections.abc import Sequence

from bnrel.model.graph.layout import Layout
from bnrel.model.network import Network, layout_of
from bnrel.model.records import Profile, split
from bnrel.model.relations import Relation
from bnrel.views.notebook import blocks_of
from bnrel.views.text import words
from bnrel.views.text.blocks import Block, Grid, Heading, Paragraph
from bnrel.views.text.figures import MISSING


def _difference(profile: Profile) -> str:
    if profile.like is None:
        return "the base"
    shifts = [words.shift_words(profile.shift)] if profile.shift else []
    shifts += [f"{name}: {words.shift_words(shift)}" for name, shift in profile.overrides.items()]
    return f"from {profile.like}: {'; '.join(shifts) or 'only its conditions'}"


def _made_of(layout: Layout, name: str) -> str:
    node = layout.graph.nodes[name]
    if node["kind"] == "system":
        return words.structure_words(node["structure"], 200)
    return ", then ".join(words.phase_words(layout, phase) for phase in node["phases"])


def _data(layout: Layout) -> list[list[str]]:
    subjects = ((name, at) for name in layout.names("device", "system", "mission") for at in layout.all_profiles())
    return [
        [words.place_words(name, layout.shown_for(name, at)), told]
        for name, at in subjects
        for told in words.data_lines(layout, name, at, 12)
    ]


@blocks_of.register
def _network(net: Network) -> list[Block]:
    layout = layout_of(net)
    blocks: list[Block] = [Heading(net.name, 1)]

    def add(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        blocks.extend([Heading(title), Grid(header, rows)] if rows else [])

    unit, measured = layout.time_unit, bool(layout.conditions(None))
    profiles = [
        [own.name, MISSING if own.time is None else words.lasting_words(own.time, unit, "")]
        + [words.conditions_words(own.conditions)] * measured
        + [_difference(own)]
        for own in net.profiles.values()
    ]
    add("Profiles", ["Name", "Time", *["Conditions"] * measured, "Difference"], profiles)
    nodes = [
        [name, layout.kind(name), words.model_words(layout.model(name)), words.prior_words(layout, name)]
        for name in layout.names("device", "source", "family")
    ]
    add("Devices and sources", ["Name", "Kind", "Model", "Prior"], nodes)
    links = [
        [words.place_words(*split(parent)), child, words.relation_words(edge["relation"])]
        for (parent, child), edge in layout.graph.edges.items()
        if isinstance(edge["relation"], Relation) and isinstance(child, str) and "growth" not in edge
    ]
    add("Links", ["From", "To", "Relation"], links)
    nodes_of = layout.graph.nodes
    effects = [[n, ", ".join(nodes_of[n]["devices"]), words.effect_words(layout, n)] for n in layout.names("effect")]
    add("Effects", ["Name", "On", "Law"], effects)
    growths = [[n, ", ".join(nodes_of[n]["stages"]), words.growth_words(layout, n)] for n in layout.names("growth")]
    add("Growth", ["Name", "Stages", "Relation"], growths)
    wholes = [[name, layout.kind(name), _made_of(layout, name)] for name in layout.names("system", "mission")]
    add("Systems and missions", ["Name", "Kind", "Needs"], wholes)
    add("Data", ["On", "Observed"], _data(layout))
    wanted = [
        [words.place_words(r.name, r.profile, r.time, unit), words.requirement_words(r, unit)] for r in net.requirements
    ]
    add("Requirements", ["On", "Needs"], wanted)
    add("Cautions", ["On", "Caution"], [[", ".join(own.names), own.message] for own in layout.cautions])
    return blocks if len(blocks) > 1 else [*blocks, Paragraph("Nothing is declared yet.")]
