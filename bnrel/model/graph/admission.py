"""The checks that need the whole network: evidence and edges of systems, causes, effects and ages."""

from collections.abc import Mapping

from bnrel.errors import ModelError, suggest
from bnrel.model.checks import non_negative
from bnrel.model.conditions import Law
from bnrel.model.devices.demands import PassFail
from bnrel.model.evidence import Evidence, Exposure, Lifetimes
from bnrel.model.graph import expansion
from bnrel.model.graph.layout import Layout
from bnrel.model.graph.rules import shared_dispersion
from bnrel.model.records import Age, Ages, Key, Level, label, split
from bnrel.model.relations import OneWay, Relation


def _inside(layout: Layout, name: str) -> list[str]:
    targets = [target for target, _, _ in layout.stages(name, None, None)]
    return [part for part in expansion.names_under(targets, layout.systems) if part != name]


def check_system_evidence(layout: Layout, name: str, evidence: Evidence) -> None:
    """Refuse evidence that does not suit a system or a mission."""
    kind = layout.kind(name)
    if evidence.of_trials:
        return
    if kind == "mission" or not isinstance(evidence, Lifetimes | Exposure) or not layout.timed(name):
        why = " has no part with a life model, so it" * (kind == "system" and not layout.timed(name))
        takes = "Trials or Lifetimes" if kind == "system" and not why else "Trials"
        raise ModelError(
            f"The {kind} {name!r}{why} takes {takes}, not {type(evidence).__name__}. Observe that on a part."
        )
    if isinstance(evidence, Exposure):
        if not layout.constant_rate(name):
            raise ModelError(
                f"A total time says too little about {name!r}: only a series of Exponential parts has a constant "
                "failure rate. Give the age of each system, as br.Lifetimes(failures=[...], survivors=[...])."
            )
        if evidence.fiducial:
            raise ModelError(f"fiducial=True is for a single device. Leave it out of the hours of {name!r}.")


def check_cause(layout: Layout, name: str, evidence: Evidence, cause: object) -> None:
    """Refuse a cause that is not inside `name`, or that cannot have failed as the evidence says."""
    if layout.kind(name) == "device":
        raise ModelError(
            f"cause= names a part of a system, but {name!r} is a device. For competing failure modes, declare a "
            "device for each mode and observe their series."
        )
    inside = _inside(layout, name)
    if cause not in inside:
        raise ModelError(f"The cause {cause!r} is not a device or subsystem inside {name!r}. {suggest(cause, inside)}")
    lives = evidence.lives(None)
    aged = lives.failures or any(span[0] for span, _ in lives.between)
    if aged and not layout.timed(str(cause)):
        raise ModelError(
            f"{cause!r} has no life model, so it fails on demand and not at an age. Give it one, such as "
            "br.Exponential(), or record those failures as Trials."
        )


def check_system_link(layout: Layout, parent: Key, child: Key, relation: Relation) -> None:
    """Refuse an edge to or from a system that has no meaning."""
    if layout.kind(child) == "system" and not relation.multiplies:
        raise ModelError(
            f"The system {label(child)} takes its prior from its parts, so it cannot take {type(relation).__name__}. "
            "Link it with br.Discount(p), which counts the parent's evidence as tests of the system."
        )
    if isinstance(child, tuple) and layout.kind(child) == "system":
        raise ModelError(f"Evidence is discounted into a system in the base profile. Link to {child[0]!r} itself.")
    if not isinstance(relation, OneWay):
        raise ModelError(
            f"The system {label(parent)} has no place of its own to shift from. Link it with br.Inherit, br.Discount "
            "or br.Weighted, or shift from one of its devices."
        )
    for end in (parent, child):
        if layout.kind(end) == "system":
            layout.require_time(*split(end), None, "the profile")
        elif end == parent and layout.model(end).timed and layout.model(end).takes_edges:
            layout.require_time(split(end)[0], None, None, "the profile")
            if not isinstance(shared_dispersion(layout.graph, end), float):
                raise ModelError(
                    f"The {layout.model(end).dispersion_name} of {label(end)} is unknown, so its evidence is not about "
                    "one reliability. Observe its lifetimes on the system itself, with a quality= below 1."
                )
        elif not isinstance(layout.model(end), PassFail):
            raise ModelError(
                f"An edge of a system carries a reliability, so {label(end)} must be PassFail, not "
                f"{type(layout.model(end)).__name__}. Declare it so, or link it to a like part of the system."
            )


def check_effect(layout: Layout, name: str, devices: tuple[str, ...], law: object) -> None:
    """Refuse an effect on a device that takes none, or of a condition that has no value."""
    if not isinstance(law, Law):
        raise ModelError(
            f'{law!r} is not a law. Write br.Arrhenius("temperature", unit="C"), br.PowerLaw or br.Linear.'
        )
    if law.condition not in layout.conditions(None):
        raise ModelError(
            f"The effect {name!r} needs the value of {law.condition!r} in the base profile. Declare that first, as "
            f"net.profile(name, conditions={{{law.condition!r}: ...}}). "
            f"{suggest(law.condition, layout.conditions(None))}"
        )
    for device in devices:
        layout.find(device, "device")
        if not layout.model(device).takes_edges:
            raise ModelError(f"{device!r} takes no shift, and so no effect. Observe it in each profile instead.")
    if len(set(devices)) < len(devices):
        raise ModelError(f"A device is listed twice in the effect {name!r}. List it once.")
    for profile in layout.all_profiles():
        law.transform(layout.conditions(profile)[law.condition])
    tested: Mapping[str, Mapping[Level, None]] = layout.graph.graph["levels"]
    for other, levels in tested.items():
        if any(law.condition in level.conditions for level in levels) and (
            set(devices) & set(expansion.devices(other, layout.systems))
        ):
            raise ModelError(
                f"{other!r} already has data at other values of {law.condition!r}. Declare the effect {name!r} before "
                "those data."
            )


def check_has_life(layout: Layout, name: str, what: str) -> None:
    """Refuse a question about the life of something that has none."""
    if layout.kind(name) == "mission":
        raise ModelError(f"The mission {name!r} has a fixed length, and so no {what}. Ask about one of its systems.")
    if not layout.timed(name):
        model = layout.graph.nodes[name]["model"]
        raise ModelError(
            f"{name!r} {f'is {type(model).__name__}' if model else 'is made of parts without a life'}, which has no "
            f"{what}. Ask for its reliability, or declare it with a life model such as br.Exponential()."
        )


def as_age(layout: Layout, name: str, age: object) -> Age:
    """The age of the units under `name`, checked: None for new ones, a number, or a mapping by device."""
    if age is None:
        return None
    devices = [part for part in (name, *_inside(layout, name)) if layout.graph.nodes[part]["model"] is not None]
    aging = [device for device in devices if layout.model(device).timed]
    if not aging:
        raise ModelError(
            f"The reliability of {name!r} is per demand, so age= plays no part. Leave it out, or give it a life model "
            "such as br.Weibull(shape=...)."
        )
    if not isinstance(age, Mapping):
        return non_negative(age, "age") or None
    for device in age:
        if device not in aging:
            raise ModelError(
                f"age= names {device!r}, which is not a device with a life model in {name!r}. {suggest(device, aging)}"
            )
    ages = Ages({device: non_negative(age[device], f"The age of {device!r}") for device in aging if device in age})
    return (ages.get(name) or None) if devices == [name] else ages if any(ages.values()) else None
