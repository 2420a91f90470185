"""The attributes of a network's graph, and how to tell a mistyped one from a position or a colour."""

import difflib
from collections.abc import Collection, Mapping
from typing import Any

from bnrel.files.saved.schema import DECLARATIONS, GROUP, TYPES
from bnrel.model.records import Declaration, split

#: The lists on a node, and the method of `Network` that each of their items calls.
LISTS = {"evidence": "observe", "requirements": "require"}

#: For each kind of node, its attributes with their kinds in the saved form. Kinds are declared in this order.
NODES = {
    kind: {field.name: field.kind for field in DECLARATIONS[kind][1:]}
    | (LISTS if kind in ("device", "system", "mission") else {})
    for kind in ("device", "source", "effect", "profile", "family", "growth", "system", "mission")
}
EDGE = {"relation": "links"}
#: The confidence is that of the results on the nodes, and declares nothing.
GRAPH = {
    "name": "text",
    "time_unit": "text",
    "cautions": "caution",
    "confidence": "number",
    "groups": "groups",
    "declared": "calls",
    "bnrel_version": "whole",
}

#: The attribute that lists the names to which a node's edges lead. Those of systems and missions lead in.
LEADS_TO = {"family": "members", "effect": "devices", "growth": "stages"}


def _homes() -> dict[str, str]:
    """Where each keyword of a declaration belongs. Those that drawing tools and results use too are left out."""
    places = [(NODES[kind], f"on a node with kind={kind!r}") for kind in NODES] + [(EDGE, "on an edge")]
    calls = [(DECLARATIONS[verb], f"in a dict among a node's {name}") for name, verb in LISTS.items()]
    calls += [(GROUP, "in br.units(...), inside a system's structure")]
    for category in sorted(TYPES, key="distribution".__eq__):  # A shape is more likely a Weibull's than a Gamma's.
        calls += [(own.fields, f"in br.{name}(...)") for name, own in TYPES[category].items()]
    homes = {
        "time_unit": "on the graph",
        "shared_sd": "in br.Shift.harsher(...) or milder(...)",
        "error_factor": "in br.LogNormal(...)",
        "units": "in a system's structure, as br.units(name, n)",
        "failures": "in br.Trials(...) or other evidence, among a node's evidence",
        "sd": "in the br.Shift(...) of an edge's relation, or in a distribution",
        "profile": "in a mapping, as evidence={profile: [...]} on a node or relation={profile: ...} on an edge",
    }
    for names, place in (*places, *(([field.name for field in fields], place) for fields, place in calls)):
        homes = dict.fromkeys(names, place) | homes
    others = {"name", "lower", "mean", "width", "target", "values", "a", "b", "c", "d"}
    return {name: place for name, place in homes.items() if name not in others}


_HOMES = _homes()


def home(name: str, value: Any) -> str | None:
    """Where an attribute belongs, if it is one of bnrel's keywords. A shape in words is that of a drawing."""
    return None if name == "shape" and isinstance(value, str) else _HOMES.get(name)


def identity(call: Declaration, base: str | None) -> tuple[str, ...]:
    """What a call is known by in the graph's attribute ``declared``, which keeps the order of the calls."""
    given = call.arguments
    if call.verb == "link":
        return ("link", split(given["parent"])[0], given["child"], split(given["parent"])[1] or base or "")
    if call.verb == "observe":
        return ("observe", given["name"], given.get("profile") or base or "")
    return (call.verb, given.get("name", ""))


def mistyped(name: str, known: Collection[str]) -> str | None:
    """The known attribute that `name` was probably meant to be."""
    name = name.strip().casefold()
    swapped = {name[:i] + name[i + 1] + name[i] + name[i + 2 :] for i in range(len(name) - 1)}
    close = difflib.get_close_matches(name, known, n=1, cutoff=0.8)
    close += [own for own in known if own in swapped or (len(name) > 5 and own.startswith(name))]
    return close[0] if close else None


def declares(value: Any) -> bool:
    """Whether `value` holds a model, distribution, relation, structure or evidence, which must not be ignored."""
    for _ in range(3):
        if isinstance(value, Mapping | list | tuple):
            value = next(iter(value.values() if isinstance(value, Mapping) else value), None)
    return type(value).__module__.startswith(("bnrel.model", "scipy.stats"))
