"""Everything that a network takes for granted, in words. One sentence that holds for many names is said once."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

from bnrel.engines.averaging import within_unit
from bnrel.model.devices.base import Model
from bnrel.model.distributions.base import Distribution, Parameter
from bnrel.model.distributions.named import Beta
from bnrel.model.evidence import Exposure, Lifetimes, Trials
from bnrel.model.layout import Layout
from bnrel.model.records import Key, label
from bnrel.model.relations import Discount, Factored, Inherit, Shift, Weighted
from bnrel.model.rules import shared_dispersion
from bnrel.model.structures import Group, Paths, Vote, bottom_up, describe, groups
from bnrel.model.ties import one_way_parents, two_way_parent
from bnrel.views.report import wording
from bnrel.views.report.wording import belief, code, many, share, stated

#: Whom a sentence is about, and the sentence.
Said = Iterator[tuple[str, str]]


class Assumption(NamedTuple):
    """A statement, and the names that it applies to."""

    names: list[str]
    text: str


def _models(layout: Layout) -> Said:
    for name in layout.names("device"):
        yield name, wording.behaviour(layout.model(name))


def _shared_form(layout: Layout, name: str) -> tuple[Parameter | None, bool]:
    """The shape or sigma that a node has, and whether another node states it."""
    own = layout.model(name).dispersion
    shared = shared_dispersion(layout.graph, name) if own is None else own
    return shared, own is None and shared is not None


def _priors(layout: Layout) -> Said:
    graph, stated_prior = layout.graph, cache(wording.location)
    for name in layout.names("device", "source", "family"):
        model: Model = layout.model(name)
        kind, edges = layout.kind(name), one_way_parents(graph, name).values()
        who = {"source": f"{name} (a source)", "family": f"{name} (the family's centre)"}.get(kind, name)
        form, borrowed = _shared_form(layout, name)
        handed = two_way_parent(graph, name) is not None or any(isinstance(edge, Weighted) for edge in edges)
        if model.location is not None:
            yield who, stated_prior(model)
        elif not handed and graph.nodes[name].get("population") is None:
            yield who, wording.default(model, isinstance(form, float))
        if borrowed:
            yield who, f"Shares one {model.dispersion_name} with the devices that it is tied to by a shift or a family."
        elif model.dispersion_name:
            yield who, wording.form(model, form)


def _profiles(layout: Layout) -> Said:
    devices = layout.names("device")
    for name, profile in layout.profiles.items():
        if profile.time is not None and any(layout.model(device).timed for device in devices):
            yield name, f"Reliability is the chance of lasting a time of {stated(profile.time)}."
        shifted = [own for own in devices if layout.model(own).takes_edges and own not in profile.overrides]
        if profile.shift is not None and shifted:
            text = wording.shift(profile.shift.mean, profile.shift.sd, f"the same device in {profile.like!r}")
            if len(shifted) > 1 and profile.shift._learned:
                text += " What is learned is common to all these devices."
            if len(shifted) > 1 and profile.shift.sd != 0:
                text += " Each device departs from it separately."
            yield f"each {'other ' * bool(profile.overrides)}device in {name}", text
        for device, own in profile.overrides.items():
            yield f"{device} in {name}", wording.shift(own.mean, own.sd, f"the same device in {profile.like!r}")
    for device in devices if len(layout.profiles) > 1 else ():
        if not layout.model(device).takes_edges:
            yield device, "Measurements in one profile say nothing about another: each profile needs its own."


def _factor(edge: Factored) -> tuple[str, str]:
    """A factor as a percentage, and a sentence on it if it is uncertain."""
    if not isinstance(edge.factor, Distribution):
        return share(edge.factor), ""
    use = "The data update it." if edge.update else "The answers are averaged over it; the data do not update it."
    return "an uncertain share", f" The figure is believed to be {_uncertain_share(edge.factor)}. {use}"


def _uncertain_share(prior: Distribution) -> str:
    return f"{belief(within_unit(prior), lambda value: f'{100 * value:.3g}%')}: {code(prior)}"


def _edge(layout: Layout, parent: Key, child: str, edge: object) -> str:
    other = label(parent)
    if isinstance(edge, Shift):
        return wording.shift(edge.mean, edge.sd, other)
    if isinstance(edge, Weighted):
        credibility = (
            "how far that source agrees with this device's own data, which are thereby used twice"
            if isinstance(edge.credibility, str)
            else f"a credibility of {stated(edge.credibility)}"
        )
        return (
            f"Its prior is a blend of its sources. {other} enters in proportion to its importance, "
            f"{stated(edge.importance)}, multiplied by {credibility}. The data then favour the sources that fit them."
        )
    assert isinstance(edge, Inherit | Discount)
    size, more = _factor(edge)
    if isinstance(edge, Inherit):
        chance = "an uncertain probability" if more else f"a probability of {size}"
        return (
            f"With {chance}, what is known of {other} holds for it too; what is not inherited falls to "
            f"its own prior. Its own data can overrule the likeness.{more}"
        )
    behind = "What is stated by" if layout.kind(parent) == "source" else "The evidence behind"
    firm = "" if more and edge.update else " It keeps that weight even if the device's own data disagree."
    return f"{behind} {other} counts for it at {size} of its full weight, on top of its own prior.{more}{firm}"


def _links(layout: Layout) -> Said:
    for call in layout.declarations:
        if call.verb == "link":
            parent, child, edge = (call.arguments[name] for name in ("parent", "child", "relation"))
            yield child, _edge(layout, parent, child, edge)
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
                spell = wording.chance if isinstance(population, Beta) else wording.about
                text += f" Each is believed to be {belief(population, spell)}; tests of one say nothing of another."
        elif spread == 0:
            text = "They are taken to be exactly equal, so tests of one count in full for all."
        else:
            text = (
                f"Each is taken to lie around the family's centre, {wording.scatter(spread)}. "
                "Tests of one count in part for all."
            )
        for member in layout.graph.succ[name]:
            yield member, f"{start} {text}"


def _data(layout: Layout) -> Said:
    for call in layout.declarations:
        if call.verb != "observe":
            continue
        name, item, profile = (call.arguments[own] for own in ("name", "evidence", "profile"))
        who = name if profile is None else f"{name} in {profile}"
        if isinstance(item.quality, Distribution):
            yield (
                who,
                (
                    "Some data count only in part. Their weight is believed to be "
                    f"{_uncertain_share(item.quality)}. The answers are averaged over it."
                ),
            )
        elif item.quality != 1:
            yield (
                who,
                (
                    f"Data of quality {stated(item.quality)} count at {share(item.quality)} of their weight, "
                    "failures and "
                    "successes alike."
                ),
            )
        if isinstance(item, Exposure) and item.fiducial:
            yield (
                who,
                (
                    "The test enters by the fiducial convention, which counts one failure fewer than the usual "
                    "likelihood "
                    "and so gives a higher bound."
                ),
            )
        if isinstance(item, Lifetimes) and item.n > item.failed:
            yield who, "Units that left the test unfailed were not taken off because they were about to fail."
        if layout.kind(name) != "device":
            yield (
                who,
                (
                    "Its own trials are separate from the tests of its parts, and inform all of them. A failed "
                    "trial is "
                    "not put down to any one part."
                ),
            )
        if isinstance(item, Trials) and item.time is None and layout.kind(name) != "mission" and layout.timed(name):
            yield who, "A trial with no stated length lasted the full time of its profile."


def _units(group: Group) -> str:
    text = f"The {group.n:,} units of {group.design!r} are separate, and share one unknown reliability."
    if group.common_cause:
        text += (
            f" Common cause: {share(group.common_cause)} of a unit's chance of failing comes from one event that fails "
            "them all together. That share is taken as known."
        )
    elif group.shared:
        text += f" They all use the same {', '.join(map(repr, group.shared))}, and otherwise fail independently."
    else:
        text += " They fail independently: no common cause is allowed for."
    return text


def _wiring(part: Paths) -> str:
    names = [describe(node) for node in part.nodes]
    links = "; ".join(f"{names[a]} {'→' if part.directed else '–'} {names[b]}" for a, b in part.edges)
    return f"A path of working blocks must join {part.source!r} to {part.target!r}. Connections never fail: {links}."


def _nested(layout: Layout) -> Iterator[tuple[str, object]]:
    for name, structure in layout.systems.items():
        for part in bottom_up([structure], lambda own: getattr(own, "parts", ())):
            yield name, part


def _structures(layout: Layout) -> Said:
    for name, structure in layout.systems.items():
        yield name, f"Needs {describe(structure)}."
        yield from ((name, _units(group)) for group in groups(structure) if group.n > 1)
    for name, part in _nested(layout):
        if isinstance(part, Paths):
            yield name, _wiring(part)
        if isinstance(part, Paths) or (isinstance(part, Vote) and part.k < len(part.parts)):
            yield name, "Redundant parts all run from the start, and taking over from a failed one always works."


def _missions(layout: Layout) -> Said:
    for name in layout.names("mission"):
        phases = [
            f"({index}) {target!r} in {layout.shown(at)!r}" + (f" for a time of {stated(time or 0)}" * timed)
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
        yield "all times", "Times and rates are all in one unit, that of the model. Nothing is converted."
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
    "What is borrowed from similar devices and other sources": _links,
    "How the data count": _data,
    "How the parts make up each system": _structures,
    "Missions": _missions,
    "Independence and scope": _throughout,
}


def assumptions(layout: Layout) -> dict[str, list[Assumption]]:
    """The assumptions by topic. Topics that the network does not raise are left out."""
    found = {}
    for topic, say in _TOPICS.items():
        said: dict[str, dict[str, None]] = {}
        for name, text in say(layout):
            said.setdefault(text, {})[name] = None
        if said:
            found[topic] = [Assumption(list(names), text) for text, names in said.items()]
    return found
