"""From a network and its values to JSON."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from bnrel.errors import ModelError
from bnrel.files.saved.schema import DECLARATIONS, FORMAT, GROUP, TYPES, Field
from bnrel.files.saved.variables import named
from bnrel.model.distributions.base import Distribution, Scipy, ScipyVariable
from bnrel.model.network import Network, as_network, layout_of
from bnrel.model.records import Declaration
from bnrel.model.structures import Group, Part, Paths, Unit, Vote, bottom_up

_BY_CLASS = {kind.make: (name, kind) for types in TYPES.values() for name, kind in types.items()}


@contextmanager
def saving(what: str) -> Iterator[None]:
    """Say in an error what was being written."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"Cannot save {what}: {error}") from None


class Writer:
    """Turns objects into JSON. Unless `strict`, it describes what only code can define, in place of refusing it."""

    def __init__(self, strict: bool) -> None:
        self.strict = strict
        #: The lowest version that holds all that was written.
        self.version = 1
        self.groups: dict[Group, int] = {}

    def document(self, net: Network) -> bytes:
        net = as_network(net)
        layout = layout_of(net)
        declarations = [self.declaration(item) for item in layout.declarations]
        groups = self.written_groups()
        if net.time_unit is not None or layout.graph.graph["linked"]:  # The second are the edges of systems.
            self.version = 2
        lines = [f'"format": "{FORMAT}"', f'"version": {self.version}', f'"name": {as_json(net.name)}']
        if net.time_unit is not None:
            lines.append(f'"time_unit": {as_json(net.time_unit)}')
        if groups:
            lines.append(f'"groups": {_one_a_line(map(as_json, groups), "  ")}')
        lines.append(f'"declarations": {_one_a_line(declarations, "  ")}')
        # A lone surrogate, which UTF-8 cannot hold, becomes the JSON escape for it.
        return ("{\n  " + ",\n  ".join(lines) + "\n}\n").encode("utf-8", "backslashreplace")

    def declaration(self, declaration: Declaration) -> str:
        verb, arguments = declaration.verb, declaration.arguments
        with saving(f"net.{verb}({next(iter(arguments.values()))!r}, ...)"):
            fields = self.fields(arguments, DECLARATIONS[verb])
        pairs = [f'"declare": "{verb}"']
        for name, value in fields.items():
            long = name in ("structure", "phases") and len(value) > 1
            pairs.append(f'"{name}": {_one_a_line(map(as_json, value), "    ") if long else as_json(value)}')
        return "{" + ", ".join(pairs) + "}"

    def written_groups(self) -> list[dict[str, Any]]:
        """The calls of `units` that the structures written so far refer to."""
        with saving("units(...)"):
            return [self.attributes(group, GROUP) for group in self.groups]

    def attributes(self, value: object, fields: tuple[Field, ...]) -> dict[str, Any]:
        return self.fields({field.name: getattr(value, field.attribute or field.name) for field in fields}, fields)

    def fields(self, values: Mapping[str, Any], fields: tuple[Field, ...]) -> dict[str, Any]:
        known = {field.name for field in fields}
        if lost := [name for name, value in values.items() if name not in known and value is not None]:
            raise ModelError(f"the saved form has no place for {lost[0]}=, and would lose it.")
        given = [field for field in fields if values.get(field.name, field.default) != field.default]
        self.version = max([self.version, *(field.since for field in given)])
        return {field.name: self.field(values[field.name], field.kind) for field in given}

    def field(self, value: Any, kind: str) -> Any:
        if kind == "structure":
            return self.structure(value)
        if kind == "failures":
            value = value[0] if value[0] == value[1] else value
        if kind in ("failures", "cause") and not isinstance(value, int | float):
            self.version = 2  # In version 1 these are always numbers.
        if kind == "spans":
            return [self.value((*span, many)) for span, many in value]
        return self.value(value)

    def value(self, value: Any) -> Any:
        if isinstance(value, str | int):
            return value
        if isinstance(value, tuple | list):
            return [self.value(item) for item in value]
        if isinstance(value, Mapping):
            return {name: self.value(item) for name, item in value.items()}
        if type(value) in _BY_CLASS:
            name, kind = _BY_CLASS[type(value)]
            self.version = max(self.version, kind.since)
            return {"type": name, **self.attributes(value, kind.fields)}
        if isinstance(value, ScipyVariable) and (twin := named(value.variable)) is not None:
            return self.value(twin)
        if isinstance(value, Scipy) and _is_standard(value):
            parameters = {name: _number(float(item)) for name, item in value.arguments().items()}
            return {"type": "scipy.stats", "name": value.frozen.dist.name, "parameters": parameters}
        return _number(float(value)) if hasattr(value, "__float__") else self.foreign(value)

    def foreign(self, value: object) -> dict[str, Any]:
        name = type(value.frozen.dist if isinstance(value, Scipy) else value).__name__
        name = repr(value) if isinstance(value, ScipyVariable) else name
        if self.strict:
            cure = (
                "Use one of bnrel's distributions, a br.Mixture of them, or a named one from scipy.stats; "
                "bnrel.priors.from_quantiles fits one to yours."
                if isinstance(value, Distribution)
                else "Use bnrel's own class."
            )
            raise ModelError(f"this {name} is defined by code, and a saved network holds none. {cure}")
        if isinstance(value, Distribution) and not value._unknowns():
            return {"class": name, "quantiles": self.value(value.ppf([i / 32 for i in range(1, 32)]).tolist())}
        return {"class": name, "text": repr(value)}

    def structure(self, top: Part) -> list[Any]:
        """The blocks, each after those inside it. A flat list can be as deep, and share as much, as it likes."""
        if isinstance(top, str | Unit):
            return [self.part(top, {})]
        blocks: list[Vote | Paths] = bottom_up([top], lambda b: (p for p in b.parts if isinstance(p, Vote | Paths)))
        places: dict[Part, int] = {block: place for place, block in enumerate(blocks)}
        return [_block(block, [self.part(part, places) for part in block.parts]) for block in blocks]

    def part(self, part: Part, places: Mapping[Part, int]) -> Any:
        if isinstance(part, Unit):
            return {"group": self.groups.setdefault(part.group, len(self.groups)), "unit": part.index}
        return part if isinstance(part, str) else {"block": places[part]}


def _block(block: Vote | Paths, parts: list[Any]) -> dict[str, Any]:
    if isinstance(block, Paths):
        ends = {"source": block.source, "target": block.target}
        return {"type": "paths", **ends, "parts": parts, "directed": block.directed, "edges": block.edges}
    if block.k in (1, len(parts)):
        return {"type": "series" if block.k == len(parts) else "parallel", "parts": parts}
    return {"type": "k_of_n", "k": block.k, "parts": parts}


def _is_standard(value: Scipy) -> bool:
    """Whether scipy's distribution of that name, with these arguments, is the same distribution."""
    import scipy.stats

    if not value.is_standard():
        return False
    twin = getattr(scipy.stats, value.frozen.dist.name)(**value.arguments())
    return twin.support() == value.support() and bool(twin.ppf(0.25) == value.ppf(0.25))


def _number(value: float) -> float | str:
    if not math.isfinite(value):
        return str(value)
    return int(value) if value.is_integer() and abs(value) < 1e15 and str(value) != "-0.0" else value


def as_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _one_a_line(items: Iterable[str], indent: str) -> str:
    body = ",\n".join(f"{indent}  {item}" for item in items)
    return f"[\n{body}\n{indent}]" if body else "[]"
