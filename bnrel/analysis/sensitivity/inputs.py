"""The numbers in a network that were a matter of judgement, each by a name, and the network with other values."""

import copy
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from bnrel.analysis.question import Question
from bnrel.analysis.sensitivity.widths import width_of
from bnrel.errors import ModelError, collecting
from bnrel.inference.answers.parameters import parameter
from bnrel.model.checks import non_negative, probability, store
from bnrel.model.common_cause import AlphaFactors, CommonCause
from bnrel.model.distributions.base import Distribution, Parameter
from bnrel.model.distributions.named import Beta, Normal
from bnrel.model.graph.ties import one_way_parents
from bnrel.model.records import Declaration, Key, NameProfile, declared
from bnrel.model.relations import Factored, Inherit, Shift, Weighted, factor_parameter, spread_parameter
from bnrel.model.structures import Group, Part, Unit, bottom_up, groups

Arguments = dict[str, Any]
Span = tuple[float, float]
Put = Callable[[Arguments, Any], None]


@dataclass(frozen=True)
class Input:
    """One number. `put` writes a value into the arguments of each of the declarations at `places`.

    `ends` is the range that is swept if the user gives none, and `usual` whether it is swept without being named.
    """

    declared: Parameter | None
    ends: Span | Callable[[], Span]
    places: tuple[int, ...]
    put: Put
    usual: bool = True
    #: The input that writes over this one, so that the two cannot move at once.
    rival: str | None = None

    def span(self) -> Span:
        return self.ends() if callable(self.ends) else self.ends


def _field(argument: str, name: str, within: str | None = None) -> Put:
    def put(given: Arguments, value: Parameter) -> None:
        if within is None:
            given[argument] = replace(given[argument], **{name: value})
        else:
            given[argument] = {**given[argument], within: replace(given[argument][within], **{name: value})}

    return put


def _put_spread(given: Arguments, value: Parameter) -> None:
    given["spread"] = spread_parameter(value, "A family's spread")


def _put_quality(given: Arguments, value: float) -> None:
    given["evidence"] = copy.copy(given["evidence"])
    store(given["evidence"], quality=factor_parameter(value, "quality"))


def _of_width(
    prior: object,
    whose: str,
    places: tuple[int, ...],
    put: Put,
    low: float = -math.inf,
    high: float = math.inf,
    rival: str | None = None,
) -> Iterator[tuple[str, Input]]:
    """The width of a stated prior, where `put` writes a whole prior."""
    if width := width_of(prior, low, high):
        span = width.declared / 2, min(2 * width.declared, width.most)
        yield (
            f"prior width of {whose}",
            Input(
                width.declared, span, places, lambda given, value: put(given, width.at(value)), False, rival or whose
            ),
        )


def _span(value: Parameter, low: float, high: float) -> Span:
    return (value.ppf(0.05), value.ppf(0.95)) if isinstance(value, Distribution) else (low, high)


def _middle(value: Parameter) -> float:
    return value.ppf(0.5) if isinstance(value, Distribution) else value


def _of_shift(
    shift: Shift, whose: str, place: int, argument: str, within: str | None = None, word: str = "shift"
) -> Iterator[tuple[str, Input]]:
    mean, sd = _middle(shift.mean), _middle(shift.sd)
    reach = max(abs(mean), 2 * sd, 1.0)
    for name, span in (("mean", (mean - reach, mean + reach)), ("sd", (0.0, max(2 * sd, 1.0)))):
        value, put = getattr(shift, name), _field(argument, name, within)
        yield f"{word} {name} of {whose}", Input(value, _span(value, *span), (place,), put)
        yield from _of_width(value, f"{word} {name} of {whose}", (place,), put, 0.0 if name == "sd" else -math.inf)


def _of_shared(shift: Shift, whose: str, place: int) -> Iterator[tuple[str, Input]]:
    """The doubt about a profile's shift that is common to all its devices."""

    def put(given: Arguments, value: float) -> None:
        centre = _middle(given["shift"].mean)
        _field("shift", "mean")(given, Normal(centre, sd=value) if non_negative(value, "shared_sd") else centre)

    if isinstance(shift.mean, float | Normal):
        sd = shift.mean.sd if isinstance(shift.mean, Normal) else 0.0
        yield f"shared sd of {whose}", Input(sd, (0.0, max(2 * sd, 1.0)), (place,), put, bool(sd))


def _of_effect(question: Question, given: Mapping[str, Any], place: int) -> Iterator[tuple[str, Input]]:
    name, law = given["name"], given["law"]
    value, put = law.coefficient, _field("law", law.coefficient_name)

    def span() -> Span:
        if isinstance(value, float) and value:
            return value / 2, 1.5 * value
        if isinstance(value, float):
            raise ModelError(f"The {law.coefficient_name} of {name!r} is 0, which suggests no range. Give it one.")
        # A vague prior reaches absurd values, so the range is what the data leave open.
        learned = parameter(question.answers, name, law.coefficient_name, None, None)
        return float(f"{learned.ppf(0.05):.3g}"), float(f"{learned.ppf(0.95):.3g}")

    yield f"{law.coefficient_name} of {name}", Input(value, span, (place,), put, value != 0)
    yield from _of_width(value, name, (place,), put, rival=f"{law.coefficient_name} of {name}")


def _regrouped(structure: Part, group: Group) -> Part:
    """A structure with `group` in place of the one that came from the same call of ``units``."""
    made: dict[Part, Part] = {}
    for part in bottom_up([structure], lambda part: getattr(part, "parts", ())):
        if isinstance(part, Unit):
            made[part] = Unit(group, part.index) if part.group.token == group.token else part
        else:
            made[part] = part if isinstance(part, str) else replace(part, parts=tuple(made[own] for own in part.parts))
    return made[structure]


def _of_common_cause(question: Question, group: Group, places: tuple[int, ...]) -> Iterator[tuple[str, Input]]:
    """Beta; or for alpha factors, the mean share of events that fail several units, at the same total weight."""
    cause, keys = group.common_cause, question.layout.cause_keys(group)
    name = keys[0] if keys else f"common cause of {group.design}"

    def now(given: Arguments) -> Any:
        return next(own for own in groups(given["structure"]) if own.token == group.token)

    def put(given: Arguments, value: CommonCause) -> None:
        given["structure"] = _regrouped(given["structure"], replace(now(given), common_cause=value))

    if not isinstance(cause, AlphaFactors):
        yield name, Input(cause, _span(cause, 0.0, min(2 * _middle(cause), 1.0)), places, put)
        yield from _of_width(cause, name, places, put, 0.0, 1.0)
        return

    def put_beta(given: Arguments, several: Beta) -> None:
        rest = now(given).common_cause.weights[1:]
        put(given, AlphaFactors([several.b, *(several.a * weight / sum(rest) for weight in rest)]))

    def put_share(given: Arguments, share: float) -> None:
        total = sum(now(given).common_cause.weights)
        put_beta(given, Beta(probability(share, "The share of common-cause events") * total, (1 - share) * total))

    several = Beta(sum(cause.weights[1:]), cause.weights[0])
    yield name, Input(several.mean(), _span(several, 0.0, 1.0), places, put_share)
    yield from _of_width(several, name, places, put_beta, 0.0, 1.0)


def _named(key: Key) -> str:
    return key if isinstance(key, str) else f"{key[0]} in {key[1]}"


def _of_link(question: Question, given: Mapping[str, Any], place: int) -> Iterator[tuple[str, Input]]:
    layout, relation, whose = question.layout, given["relation"], f"{_named(given['parent'])} -> {given['child']}"
    if isinstance(relation, Shift):
        yield from _of_shift(relation, whose, place, "relation")
    elif isinstance(relation, Weighted):
        span = 0.0, 2 * relation.importance or 1.0
        yield f"importance of {whose}", Input(relation.importance, span, (place,), _field("relation", "importance"))
        stated = None if isinstance(relation.credibility, str) else relation.credibility
        yield f"credibility of {whose}", Input(stated, (0.0, 1.0), (place,), _field("relation", "credibility"), False)
    else:
        limited = {
            parent: edge._largest
            for parent, edge in one_way_parents(layout.graph, given["child"]).items()
            if isinstance(edge, Factored) and (isinstance(edge, Inherit) or layout.kind(parent) == "source")
        }
        room = 1 - math.fsum(limited.values()) + limited[given["parent"]] if given["parent"] in limited else 1.0
        yield (
            f"factor of {whose}",
            Input(relation.factor, (0.0, min(room, 1.0)), (place,), _field("relation", "factor")),
        )


def _of_model(given: Mapping[str, Any], place: int, argument: str) -> Iterator[tuple[str, Input]]:
    model = given[argument]
    for name in filter(None, (model.location_name, model.dispersion_name)):
        value, put, whose = getattr(model, name), _field(argument, name), f"{name} of {given['name']}"
        if name == model.location_name:
            yield from _of_width(value, given["name"], (place,), put, model.curve.low, model.curve.high)
        else:
            yield from _of_width(value, whose, (place,), put, 0.0)
        if isinstance(value, float):
            span = (value / 2, 2 * value)
            if name == "reliability":
                span = (value**2, math.sqrt(value))
            elif name == "unreliability":
                span = (1 - math.sqrt(1 - value), value * (2 - value))
            elif name == "mean":
                span = (value - 0.1 * abs(value), value + 0.1 * abs(value))
            # A known shape decides how a test of one length speaks of a mission of another.
            usual = name in ("shape", "sigma")
            yield whose, Input(value, span, (place,), put, usual and argument == "model")


def _of_profile(question: Question, given: Mapping[str, Any], place: int) -> Iterator[tuple[str, Input]]:
    name, devices = given["name"], question.reach.shifted.get(given["name"], set())
    if given["shift"] is not None and devices - set(given["overrides"]):
        shared = dict(_of_shared(given["shift"], name, place))
        inputs = _of_shift(given["shift"], name, place, "shift")
        yield from (item for item in inputs if not (shared and item[0] == f"prior width of shift mean of {name}"))
        yield from shared.items()
    for device, shift in given["overrides"].items():
        if device in devices:
            yield from _of_shift(shift, f"{device} in {name}", place, "overrides", device)


def _of_family(given: Mapping[str, Any], place: int) -> Iterator[tuple[str, Input]]:
    if (spread := given["spread"]) is not None:
        name = f"spread of {given['name']}"
        yield name, Input(spread, _span(spread, 0.0, max(2 * _middle(spread), 1.0)), (place,), _put_spread)
        yield from _of_width(spread, name, (place,), _put_spread, 0.0)
    if given["centre"] is not None:
        yield from _of_model(given, place, "centre")


def _found(question: Question) -> Iterator[tuple[str, Input]]:
    layout, reach = question.layout, question.reach
    children = {*reach.nodes, *(child for _, child in reach.links)}
    observed = {(name, declared(profile)) for name, profile in reach.observed}
    records: dict[NameProfile, list[int]] = {}
    systems: dict[Group, list[int]] = {group: [] for group in reach.groups}
    for place, declaration in enumerate(layout.declarations):
        verb, given = declaration.verb, declaration.arguments
        if verb == "link" and given["child"] in children:
            yield from _of_link(question, given, place)
        elif verb == "profile":
            yield from _of_profile(question, given, place)
        elif verb == "family" and given["name"] in reach.nodes:
            yield from _of_family(given, place)
        elif verb in ("device", "source") and given["name"] in reach.nodes:
            yield from _of_model(given, place, "model")
        elif verb == "effect" and given["name"] in reach.effects:
            yield from _of_effect(question, given, place)
        elif verb == "growth" and given["stages"][0] in reach.nodes:
            yield from _of_shift(given["step"], given["name"], place, "step", word="step")
        elif verb == "system":
            for group in filter(systems.__contains__, groups(given["structure"])):
                systems[group].append(place)
        elif verb == "observe" and (subject := (given["name"], layout.profile(given["profile"]))) in observed:
            records.setdefault(subject, []).append(place)
    for group, places in systems.items():
        yield from _of_common_cause(question, group, tuple(places))
    for (name, profile), places in records.items():
        shown = layout.shown_for(name, profile)
        # Where some records count only in part, the input is their quality, and the others keep counting in full.
        partial = [place for place in places if layout.declarations[place].arguments["evidence"].quality != 1]
        qualities = {layout.declarations[place].arguments["evidence"].quality for place in partial or places}
        stated = qualities.pop() if len(qualities) == 1 else None
        whose = _named(name if shown is None else (name, shown))
        yield f"quality of {whose}", Input(stated, (0.0, 1.0), tuple(partial or places), _put_quality, bool(partial))


def inputs_of(question: Question) -> dict[str, Input]:
    """The inputs that bear on a bound. If two would have one name, the later gets a number."""
    found: dict[str, Input] = {}
    for name, item in _found(question):
        found[name if name not in found else f"{name} ({len(found) + 1})"] = item
    return found


def with_values(question: Question, inputs: Mapping[str, Input], values: Mapping[str, float]) -> list[Declaration]:
    """The network's declarations with these values, written in the order of `inputs`. One out of its range raises."""
    declarations = list(question.layout.declarations)
    with collecting():
        for name in filter(values.__contains__, inputs):
            for place in inputs[name].places:
                inputs[name].put(given := dict(declarations[place].arguments), values[name])
                declarations[place] = Declaration(declarations[place].verb, given)
    return declarations
