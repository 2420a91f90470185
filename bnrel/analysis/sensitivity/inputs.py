"""The numbers in a network that were a matter of judgement, each by a name, and the network with other values."""

import copy
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from bnrel.analysis.question import Question
from bnrel.analysis.sensitivity.widths import width_of
from bnrel.model.checks import store
from bnrel.model.distributions.base import Distribution, Parameter
from bnrel.model.records import Declaration, Key, split
from bnrel.model.relations import Factored, Inherit, Shift, Weighted, factor_parameter, spread_parameter
from bnrel.model.ties import one_way_parents

Arguments = dict[str, Any]
Put = Callable[[Arguments, Any], None]


@dataclass(frozen=True)
class Input:
    """One number. `put` writes a value into the arguments of each of the declarations at `places`.

    `span` is the range that is swept if the user gives none, and `usual` whether it is swept without being named.
    """

    declared: Parameter | None
    span: tuple[float, float]
    places: tuple[int, ...]
    put: Put
    usual: bool = True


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
    prior: object, whose: str, places: tuple[int, ...], put: Put, low: float = -math.inf, high: float = math.inf
) -> Iterator[tuple[str, Input]]:
    """The width of a stated prior, where `put` writes a whole prior."""
    if width := width_of(prior, low, high):
        span = width.declared / 2, min(2 * width.declared, width.most)
        yield (
            f"prior width of {whose}",
            Input(width.declared, span, places, lambda given, value: put(given, width.at(value)), False),
        )


def _span(value: Parameter, low: float, high: float) -> tuple[float, float]:
    return (value.ppf(0.05), value.ppf(0.95)) if isinstance(value, Distribution) else (low, high)


def _middle(value: Parameter) -> float:
    return value.ppf(0.5) if isinstance(value, Distribution) else value


def _of_shift(
    shift: Shift, whose: str, place: int, argument: str, within: str | None = None
) -> Iterator[tuple[str, Input]]:
    mean, sd = _middle(shift.mean), _middle(shift.sd)
    reach = max(abs(mean), 2 * sd, 1.0)
    for name, span in (("mean", (mean - reach, mean + reach)), ("sd", (0.0, max(2 * sd, 1.0)))):
        value = getattr(shift, name)
        yield f"shift {name} of {whose}", Input(value, _span(value, *span), (place,), _field(argument, name, within))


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
            elif name == "mean":
                span = (value - 0.1 * abs(value), value + 0.1 * abs(value))
            # A known shape decides how a test of one length speaks of a mission of another.
            usual = name in ("shape", "sigma")
            yield whose, Input(value, span, (place,), put, usual and argument == "model")


def _found(question: Question) -> Iterator[tuple[str, Input]]:
    layout, behind = question.layout, question.behind
    subjects = {*map(split, behind), *question.planner.tested(behind)}
    records: dict[tuple[str, str | None], list[int]] = {}
    # A shift into a profile matters only if the subject, or some data, lie in that profile or beyond it.
    live, asked = set[Key](), set(question.keys)
    for key in reversed(list(behind)):
        node, children = layout.graph.nodes[key], layout.graph.succ[key]
        leads_on = any(child in live or (isinstance(child, str) and child in behind) for child in children)
        if node["evidence"] or node["ties"] or key in asked or leads_on:
            live.add(key)
    for place, declaration in enumerate(layout.declarations):
        verb, given = declaration.verb, declaration.arguments
        if verb == "link" and given["child"] in behind:
            yield from _of_link(question, given, place)
        elif verb == "profile":
            devices = [key[0] for key in live if isinstance(key, tuple) and key[1] == given["name"]]
            devices = [device for device in devices if layout.model(device).takes_edges]
            if given["shift"] is not None and any(device not in given["overrides"] for device in devices):
                yield from _of_shift(given["shift"], given["name"], place, "shift")
            for device, shift in given["overrides"].items():
                if device in devices:
                    yield from _of_shift(shift, f"{device} in {given['name']}", place, "overrides", device)
        elif verb == "family" and given["name"] in behind and (spread := given["spread"]) is not None:
            span = _span(spread, 0.0, max(2 * _middle(spread), 1.0))
            yield f"spread of {given['name']}", Input(spread, span, (place,), _put_spread)
            yield from _of_width(spread, f"spread of {given['name']}", (place,), _put_spread, 0.0)
            yield from _of_model(given, place, "centre") if given["centre"] is not None else ()
        elif verb in ("device", "source") and given["name"] in behind:
            yield from _of_model(given, place, "model")
        elif verb == "observe" and (subject := (given["name"], layout.profile(given["profile"]))) in subjects:
            records.setdefault(subject, []).append(place)
    for (name, profile), places in records.items():
        shown = layout.shown_for(name, profile)
        # Where some records count only in part, the input is their quality, and the others keep counting in full.
        partial = [place for place in places if layout.declarations[place].arguments["evidence"].quality != 1]
        qualities = {layout.declarations[place].arguments["evidence"].quality for place in partial or places}
        declared = qualities.pop() if len(qualities) == 1 else None
        whose = _named(name if shown is None else (name, shown))
        yield f"quality of {whose}", Input(declared, (0.0, 1.0), tuple(partial or places), _put_quality, bool(partial))


def inputs_of(question: Question) -> dict[str, Input]:
    """The inputs that bear on a bound. If two would have one name, the later gets a number."""
    found: dict[str, Input] = {}
    for name, item in _found(question):
        found[name if name not in found else f"{name} ({len(found) + 1})"] = item
    return found


def with_values(question: Question, inputs: Mapping[str, Input], values: Mapping[str, float]) -> list[Declaration]:
    """The network's declarations with these values. One that is out of its range raises."""
    declarations = list(question.layout.declarations)
    for name, value in values.items():
        for place in inputs[name].places:
            inputs[name].put(given := dict(declarations[place].arguments), value)
            declarations[place] = Declaration(declarations[place].verb, given)
    return declarations
