"""Everything that a network takes for granted, in words. One sentence that holds for many names is said once."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import NamedTuple

from bnrel.model.devices.base import Model
from bnrel.model.distributions.base import Parameter
from bnrel.model.distributions.named import Beta
from bnrel.model.evidence import Lifetimes
from bnrel.model.graph.layout import Layout
from bnrel.model.graph.rules import shared_dispersion
from bnrel.model.graph.ties import one_way_parents, two_way_parent
from bnrel.model.records import label, split
from bnrel.model.structures import Paths, Vote, bottom_up, describe, groups
from bnrel.views.text.words import age_words, conditions_words, lasting_words, models, place_words
from bnrel.views.text.words.effects import effect_sentence, growth_sentence, reaches
from bnrel.views.text.words.evidence import evidence_sentences
from bnrel.views.text.words.quantities import about, belief, chance, code, many, stated
from bnrel.views.text.words.relations import relation_sentence, scatter
from bnrel.views.text.words.structures import units_sentence, wiring_sentence

#: Whom a sentence is about, and the sentence.
Said = Iterator[tuple[str, str]]


class Assumption(NamedTuple):
    """A statement, and the names that it applies to."""

    names: list[str]
    text: str


def _lasting(layout: Layout, time: float) -> str:
    return lasting_words(stated(time), layout.time_unit, "a time of ")


def _over(layout: Layout, name: str, profile: str | None) -> str:
    time = layout.time(profile) if layout.timed(name) else None
    return "" if time is None else f", over {_lasting(layout, time)}"


def _models(layout: Layout) -> Said:
    for name in layout.names("device"):
        yield name, models.behaviour(layout.model(name))


def _shared_dispersion(layout: Layout, name: str) -> tuple[Parameter | None, bool]:
    """The shape or sigma that a node has, and whether another node states it."""
    own = layout.model(name).dispersion
    shared = shared_dispersion(layout.graph, name) if own is None else own
    return shared, own is None and shared is not None


def _priors(layout: Layout) -> Said:
    graph, stated_prior = layout.graph, cache(models.location)
    for name in layout.names("device", "source", "family"):
        model: Model = layout.model(name)
        kind, edges = layout.kind(name), one_way_parents(graph, name).values()
        who = {"source": f"{name} (a source)", "family": f"{name} (the family's centre)"}.get(kind, name)
        dispersion, borrowed = _shared_dispersion(layout, name)
        handed = two_way_parent(graph, name) is not None or any(not edge.keeps_prior for edge in edges)
        if model.location is not None:
            yield who, stated_prior(model, layout.time_unit)
        elif not handed and graph.nodes[name].get("population") is None:
            yield who, models.default(model, isinstance(dispersion, float))
        if borrowed:
            yield who, f"Shares one {model.dispersion_name} with the devices that it is tied to by a shift or a family."
        elif model.dispersion_name:
            yield who, models.dispersion(model, dispersion)


def _profiles(layout: Layout) -> Said:
    devices = layout.names("device")
    for name, profile in layout.profiles.items():
        if profile.time is not None and any(layout.model(device).timed for device in devices):
            yield name, f"Reliability is the chance of lasting {_lasting(layout, profile.time)}."
        if profile.conditions:
            yield name, f"Its conditions are {conditions_words(profile.conditions)}."
        shifted = [own for own in devices if layout.model(own).takes_edges and own not in profile.overrides]
        if profile.shift is not None and shifted:
            text = relation_sentence(profile.shift, f"the same device in {profile.like!r}")
            if len(shifted) > 1 and profile.shift._learned:
                text += " What is learned is common to all these devices."
            if any(map(layout.effects, shifted)):
                text += " The effects of its conditions come on top of this."
            if len(shifted) > 1 and profile.shift.sd != 0:
                text += " Each device departs from it separately."
            yield f"each {'other ' * bool(profile.overrides)}device in {name}", text
        elif profile.like is not None and shifted:
            yield name, f"Differs from {profile.like!r} only by the effects of its conditions."
        for device, own in profile.overrides.items():
            yield f"{device} in {name}", relation_sentence(own, f"the same device in {profile.like!r}")
    for device in devices if len(layout.profiles) > 1 else ():
        if not layout.model(device).takes_edges:
            yield device, "Its data in one profile say nothing about another: each profile needs its own."


def _effects(layout: Layout) -> Said:
    for name in layout.names("effect"):
        yield from ((device, effect_sentence(layout, name)) for device in layout.graph.nodes[name]["devices"])
        yield from ((f"{name} in {where}", text) for where, text in reaches(layout, name).items())


def _links(layout: Layout) -> Said:
    for call in layout.declarations:
        if call.verb == "link":
            parent, child, edge = (call.arguments[name] for name in ("parent", "child", "relation"))
            text = relation_sentence(edge, label(parent), layout.kind(parent) == "source")
            if layout.kind(child) == "system":
                text += " It counts as tests of the whole system in the base profile, and so informs its parts too."
            if layout.kind(parent) == "system":
                text += f" What is passed on is the reliability of that whole system{_over(layout, *split(parent))}."
            yield child, text
    for name in layout.names("growth"):
        yield from ((stage, growth_sentence(layout, name)) for stage in layout.graph.nodes[name]["stages"][1:])
    for name in layout.names("family"):
        node = layout.graph.nodes[name]
        start = f"Members of the family {name!r}: alike, and before the data none is thought better than another."
        population, spread = node["population"], node["spread"]
        if population is not None:
            what = "reliabilities" if isinstance(population, Beta) else "failure rates"
            text = f"Their {what} are drawn from one population, {code(population)}."
            if population._unknowns():
                text += " Its parameters are learned from the members' data, so tests of one count in part for all."
            else:
                spell = chance if isinstance(population, Beta) else about
                text += f" Each is believed to be {belief(population, spell)}; tests of one say nothing of another."
        elif spread == 0:
            text = "They are taken to be exactly equal, so tests of one count in full for all."
        else:
            text = (
                f"Each is taken to lie around the family's centre, {scatter(spread)}. "
                "Tests of one count in part for all."
            )
        for member in layout.graph.succ[name]:
            yield member, f"{start} {text}"


def _data(layout: Layout) -> Said:
    for call in layout.declarations:
        if call.verb != "observe":
            continue
        name, item, profile = (call.arguments[own] for own in ("name", "evidence", "profile"))
        who, kind = place_words(name, profile), layout.kind(name)
        yield from ((who, text) for text in evidence_sentences(item, kind != "mission" and bool(layout.timed(name))))
        if kind == "device":
            continue
        yield who, "Its own tests are separate from the tests of its parts, and inform all of them."
        if item.failed and call.arguments.get("cause"):
            yield (
                who,
                "A failure that was traced to a part was traced rightly, and no part is easier to trace than another.",
            )
        elif item.failed:
            yield who, "A failure with no stated cause is not put down to any one part."
        if isinstance(item, Lifetimes):
            yield who, "Each system whose age is recorded began with new parts, and none was repaired or replaced."


def _requirements(layout: Layout) -> Said:
    for wanted in layout.requirements:
        who = place_words(wanted.name, wanted.profile)
        if wanted.age is not None:
            yield (
                who,
                (
                    f"A requirement runs {age_words(wanted.age, layout.time_unit)}. Every unit works at that age, "
                    "and reached it under the same conditions; a unit that is not named is new."
                ),
            )
        if wanted.mean_life:
            yield (
                who,
                (
                    "The mean life is the mean time from new to the first failure, with no repair. It depends on the "
                    "longest lives, and so on the shape of the curve beyond the ages that were tested."
                ),
            )


def _nested(layout: Layout) -> Iterator[tuple[str, object]]:
    for name, structure in layout.systems.items():
        for part in bottom_up([structure], lambda own: getattr(own, "parts", ())):
            yield name, part


def _structures(layout: Layout) -> Said:
    for name, structure in layout.systems.items():
        yield name, f"Needs {describe(structure)}."
        yield from ((name, units_sentence(group)) for group in groups(structure) if group.n > 1)
    for name, part in _nested(layout):
        if isinstance(part, Paths):
            yield name, wiring_sentence(part)
        if isinstance(part, Paths) or (isinstance(part, Vote) and part.k < len(part.parts)):
            yield name, "Redundant parts all run from the start, and taking over from a failed one always works."


def _missions(layout: Layout) -> Said:
    for name in layout.names("mission"):
        phases = [
            f"({index}) {target!r} in {layout.shown(at)!r}" + (f" for {_lasting(layout, time or 0)}" * timed)
            for index, (target, at, time) in enumerate(layout.stages(name, None, None), 1)
            for timed in [bool(layout.timed(target))]
        ]
        yield name, f"Succeeds if it gets through {many(len(phases), 'phase')} in turn: {'; '.join(phases)}."
        yield (
            name,
            (
                "The same units serve in all phases. A unit ages, or is demanded once, only in the phases that "
                "need it. "
                "Wear carries over, and a failed unit stays failed."
            ),
        )


def _throughout(layout: Layout) -> Said:
    devices = layout.names("device")
    if any(node["evidence"] for node in layout.graph.nodes.values()):
        yield (
            "all data",
            (
                "The units tested are like those that will be used. The tests are independent of each other, none is "
                "counted twice or also built into a prior, and none was left out because of its result."
            ),
        )
    if any(layout.model(device).timed for device in devices):
        text = "Times and rates are all in one unit, that of the model. Nothing is converted."
        unit = layout.time_unit
        yield "all times", f"Times are in {unit}, and rates are per {unit}." if unit else text
    if layout.systems:
        yield (
            "all systems",
            (
                "Parts fail independently of each other, except where a common cause is stated. A name that "
                "appears twice "
                "is the same physical unit. Nothing is repaired."
            ),
        )
        yield (
            "all systems",
            "Only the parts that are listed can fail: interfaces, software and people count only if listed.",
        )
    if len(devices) > 1:
        yield "all devices", "What is known of one device says nothing of another, unless a statement above ties them."
    if layout.graph.graph["one_way"]:
        yield (
            "inherited, discounted and blended priors",
            (
                "Information passes one way: a device's data do not change what is known of its source. Devices "
                "that draw "
                "on the same source are treated as independent."
            ),
        )


_TOPICS: dict[str, Callable[[Layout], Said]] = {
    "How each device fails": _models,
    "What was believed before the tests (priors)": _priors,
    "Conditions of use (profiles)": _profiles,
    "How measured conditions act (effects)": _effects,
    "What is borrowed from similar devices and other sources": _links,
    "How the data count": _data,
    "How the parts make up each system": _structures,
    "Missions": _missions,
    "What is required": _requirements,
    "Independence and scope": _throughout,
}


def assumptions(layout: Layout, borrowed: Iterable[tuple[str, str]] = ()) -> dict[str, list[Assumption]]:
    """The assumptions by topic. Topics that the network does not raise are left out.

    `borrowed` adds what is known of the edges only once the network is solved.
    """
    found = {}
    for topic, say in _TOPICS.items():
        said: dict[str, dict[str, None]] = {}
        for name, text in (*say(layout), *(borrowed if say is _links else ())):
            said.setdefault(text, {})[name] = None
        if said:
            found[topic] = [Assumption(list(names), text) for text, names in said.items()]
    return found
