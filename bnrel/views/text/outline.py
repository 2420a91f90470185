"""The printout of a network: what was declared, with nothing computed."""

from collections.abc import Sequence

from bnrel.model.layout import Layout
from bnrel.model.network import Network, layout_of
from bnrel.model.records import Profile, split
from bnrel.model.relations import Relation
from bnrel.views.notebook import blocks_of
from bnrel.views.text import words
from bnrel.views.text.blocks import Block, Grid, Heading, Paragraph
from bnrel.views.text.figures import MISSING, given


def _difference(profile: Profile) -> str:
    if profile.like is None:
        return "the base"
    shifts = [words.shift_words(profile.shift)] if profile.shift else []
    shifts += [f"{name}: {words.shift_words(shift)}" for name, shift in profile.overrides.items()]
    return f"from {profile.like}: {'; '.join(shifts)}"


def _made_of(layout: Layout, name: str) -> str:
    node = layout.graph.nodes[name]
    if node["kind"] == "system":
        return words.structure_words(node["structure"], 200)
    return ", then ".join(words.phase_words(layout, phase) for phase in node["phases"])


def _data(layout: Layout) -> list[list[str]]:
    holders = ((name, at) for name in layout.names("device", "system", "mission") for at in layout.all_profiles())
    return [
        [words.place_words(name, layout.shown_for(name, at)), told]
        for name, at in holders
        if (told := words.evidence_words(layout.evidence(name, at))) != "none"
    ]


@blocks_of.register
def _network(net: Network) -> list[Block]:
    layout = layout_of(net)
    blocks: list[Block] = [Heading(net.name, 1)]

    def add(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        blocks.extend([Heading(title), Grid(header, rows)] if rows else [])

    profiles = [[p.name, MISSING if p.time is None else given(p.time), _difference(p)] for p in net.profiles.values()]
    add("Profiles", ["Name", "Time", "Difference"], profiles)
    nodes = [
        [name, layout.kind(name), words.model_words(layout.model(name)), words.prior_words(layout, name)]
        for name in layout.names("device", "source", "family")
    ]
    add("Devices and sources", ["Name", "Kind", "Model", "Prior"], nodes)
    links = [
        [words.place_words(*split(parent)), child, words.relation_words(edge["relation"])]
        for (parent, child), edge in layout.graph.edges.items()
        if isinstance(edge["relation"], Relation) and isinstance(child, str)
    ]
    add("Links", ["From", "To", "Relation"], links)
    wholes = [[name, layout.kind(name), _made_of(layout, name)] for name in layout.names("system", "mission")]
    add("Systems and missions", ["Name", "Kind", "Needs"], wholes)
    add("Data", ["On", "Observed"], _data(layout))
    wanted = [[words.place_words(r.name, r.profile, r.time), words.requirement_words(r)] for r in net.requirements]
    add("Requirements", ["On", "Reliability"], wanted)
    return blocks if len(blocks) > 1 else [*blocks, Paragraph("Nothing is declared yet.")]
