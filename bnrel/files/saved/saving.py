"""Writing a network as JSON."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

from bnrel.atomic import write_atomically
from bnrel.errors import ModelError
from bnrel.files.reading import FilePath, file_name
from bnrel.files.saved.schema import DECLARATIONS, FORMAT, GROUP, REQUIRED, TYPES, VERSION, Field
from bnrel.model.distributions.base import Distribution, Scipy
from bnrel.model.network import Network, layout_of
from bnrel.model.records import Declaration
from bnrel.model.structures import Group, Part, Paths, Unit, Vote, bottom_up

_BY_CLASS = {kind.make: (name, kind.fields) for types in TYPES.values() for name, kind in types.items()}


def save(net: Network, path: FilePath) -> None:
    """Write a network, with its data and requirements, as JSON that ``br.load`` reads in every later release.

    Raises
    ------
    ModelError
        If the network holds a distribution that only code can define. Nothing is written then.

    Examples
    --------
    >>> br.save(net, "stage.json")  # doctest: +SKIP
    """
    content = _Writer(strict=True).document(net)
    write_atomically(file_name(path), content)


def fingerprint(net: Network) -> str:
    """The SHA-256 of the file that `save` would write, in hexadecimal.

    A distribution that cannot be saved enters through its class and its quantiles.
    """
    return hashlib.sha256(_Writer(strict=False).document(net)).hexdigest()


class _Writer:
    def __init__(self, strict: bool) -> None:
        self.strict = strict
        self.groups: dict[Group, int] = {}

    def document(self, net: Network) -> bytes:
        declarations = [self.declaration(item) for item in layout_of(net).declarations]
        lines = [f'"format": "{FORMAT}"', f'"version": {VERSION}', f'"name": {_json(net.name)}']
        if self.groups:
            groups = (_json(self.attributes(group, GROUP)) for group in self.groups)
            lines.append(f'"groups": {_one_a_line(groups, "  ")}')
        lines.append(f'"declarations": {_one_a_line(declarations, "  ")}')
        # A lone surrogate, which UTF-8 cannot hold, becomes the JSON escape for it.
        return ("{\n  " + ",\n  ".join(lines) + "\n}\n").encode("utf-8", "backslashreplace")

    def declaration(self, declaration: Declaration) -> str:
        verb, arguments = declaration.verb, declaration.arguments
        try:
            fields = self.fields(arguments, DECLARATIONS[verb])
        except ModelError as error:
            raise ModelError(f"Cannot save net.{verb}({next(iter(arguments.values()))!r}, ...): {error}") from None
        pairs = [f'"declare": "{verb}"']
        for name, value in fields.items():
            long = name in ("structure", "phases") and len(value) > 1
            pairs.append(f'"{name}": {_one_a_line(map(_json, value), "    ") if long else _json(value)}')
        return "{" + ", ".join(pairs) + "}"

    def attributes(self, value: object, fields: tuple[Field, ...]) -> dict[str, Any]:
        return self.fields({field.name: getattr(value, field.attribute or field.name) for field in fields}, fields)

    def fields(self, values: Mapping[str, Any], fields: tuple[Field, ...]) -> dict[str, Any]:
        given = [field for field in fields if field.default is REQUIRED or values[field.name] != field.default]
        return {field.name: self.field(values[field.name], field.kind) for field in given}

    def field(self, value: Any, kind: str) -> Any:
        if kind == "structure":
            return self.structure(value)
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
            name, fields = _BY_CLASS[type(value)]
            return {"type": name, **self.attributes(value, fields)}
        if isinstance(value, Scipy) and _named(value):
            parameters = {name: _number(float(item)) for name, item in value.arguments().items()}
            return {"type": "scipy.stats", "name": value.frozen.dist.name, "parameters": parameters}
        return _number(float(value)) if hasattr(value, "__float__") else self.foreign(value)

    def foreign(self, value: object) -> dict[str, Any]:
        name = type(value.frozen.dist if isinstance(value, Scipy) else value).__name__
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


def _named(value: Scipy) -> bool:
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


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _one_a_line(items: Iterable[str], indent: str) -> str:
    body = ",\n".join(f"{indent}  {item}" for item in items)
    return f"[\n{body}\n{indent}]" if body else "[]"
