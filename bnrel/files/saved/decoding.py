"""From JSON to a network and its values. Only the types in the schema are ever made, so a file can run no code."""

import json
import math
from collections import Counter
from collections.abc import Callable, Collection
from typing import Any

from bnrel.errors import ModelError, suggest
from bnrel.files.reading import brief
from bnrel.files.saved.schema import DECLARATIONS, FORMAT, GROUP, REQUIRED, TYPES, VERSION, Field
from bnrel.model.checks import count, number
from bnrel.model.distributions.base import Distribution, as_distribution
from bnrel.model.network import Network
from bnrel.model.records import Declaration
from bnrel.model.structures import Group, Part, Paths, Unit, k_of_n, parallel, series

_PLAIN = {"text": (str, "text in quotes"), "flag": (bool, "true or false"), "list": (list, "a list")}
_LISTS = {"names": "text", "numbers": "number", "phases": "phase", "parts": "part", "calls": "names"}
_ROWS = {
    "components": ("number", "distribution"),
    "ages": ("number", "whole"),
    "spans": ("number", "number", "whole"),
    "edges": ("whole", "whole"),
}
_PARTS = Field("parts", "parts")
_BLOCKS: dict[str, tuple[Callable[..., Part], tuple[Field, ...]]] = {
    "series": (lambda parts: series(*parts), (_PARTS,)),
    "parallel": (lambda parts: parallel(*parts), (_PARTS,)),
    "k_of_n": (lambda k, parts: k_of_n(k, *parts), (Field("k", "whole"), _PARTS)),
    "paths": (
        Paths,
        (Field("source", "text"), Field("target", "text"), _PARTS, Field("directed", "flag"), Field("edges", "edges")),
    ),
}
_TOP = (
    Field("format", "text"),
    Field("version", "whole"),
    Field("name", "text"),
    Field("time_unit", "text", None),
    Field("groups", "list", []),
    Field("declarations", "list"),
)


def from_json(name: str, data: bytes) -> Network:
    """The network in the file `name`, whose content is `data`."""
    try:
        document = _parse(name, data)
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise ModelError(
                f'{name} is JSON, but not a saved network: it lacks "format": "{FORMAT}". br.save writes one.'
            )
        check_version(name, document.get("version"))
        return Reader(name).network(document)
    except RecursionError:
        raise ModelError(f"{name} is not a saved network: its brackets nest too deeply.") from None


class _Object(dict[str, Any]):
    """A JSON object that remembers a key that it was given twice."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.repeated = Counter(key for key, _ in pairs).most_common(1)[0][0] if len(self) < len(pairs) else None


def _parse(name: str, data: bytes) -> Any:
    try:
        return json.loads(data, object_pairs_hook=_Object)
    except json.JSONDecodeError as error:
        if not error.doc.lstrip().startswith("{"):
            raise ModelError(f"{name} is not a saved network: it is not JSON. br.save writes one.") from None
        cut = error.pos >= len(error.doc.rstrip()) or not error.doc.rstrip().endswith("}")
        why = f"{error.msg.removesuffix(' at')}{'; the file seems to be cut short' if cut else ''}"
        raise ModelError(
            f"{name} is damaged at line {error.lineno}, column {error.colno}: {why}. Repair it, or save it again."
        ) from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ModelError(
            f"{name} is damaged, or is not a saved network: line {line} is not UTF-8. After editing, save it as UTF-8."
        ) from None
    except ValueError:
        raise ModelError(f"{name} is damaged: it holds a number with thousands of digits.") from None


def check_version(name: str, version: Any) -> None:
    """Refuse a form that may hold declarations unknown to this release."""
    if type(version) not in (int, float) or version % 1 or version < 1:
        raise ModelError(f'{name} is damaged: "version" must be a whole number such as 1, not {brief(version)}.')
    if version > VERSION:
        raise ModelError(
            f"{name} is in version {version} of the saved form, which is newer than version {VERSION}, the last that "
            "this bnrel reads. Upgrade bnrel."
        )


class Reader:
    """Turns JSON into objects. `at` is always the place in the file, such as ``declarations[3].model``."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.groups: list[Group] = []
        self.blocks: list[Part] = []

    def error(self, at: str, message: str) -> ModelError:
        return ModelError(f"{self.name}, at {at.lstrip('.') or 'the top'}: {message}")

    def call(self, at: str, make: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
        try:
            return make(*arguments, **keywords)
        except ModelError as error:
            raise self.error(at, str(error)) from None

    def network(self, document: Any) -> Network:
        top = self.fields(document, _TOP, "")
        net: Network = self.call("", Network, top["name"], time_unit=top["time_unit"])
        self.read_groups(top["groups"], "groups")
        for i, item in enumerate(top["declarations"]):
            at = f"declarations[{i}]"
            verb = self.tag(item, "declare", DECLARATIONS, at)
            if isinstance(item.get("name"), str):
                at += f" ({verb} {brief(item['name'])})"
            self.declare(net, Declaration(verb, self.fields(item, DECLARATIONS[verb], at, "declare")), at)
        return net

    def declare(self, net: Network, declaration: Declaration, at: str) -> None:
        method = net._caution if declaration.verb == "caution" else getattr(net, declaration.verb)
        self.call(at, method, **declaration.arguments)

    def text(self, text: str, kind: str, at: str) -> Any:
        """One value from its own piece of JSON, as a graph's attributes hold them."""
        try:
            return self.value(json.loads(text, object_pairs_hook=_Object), kind, at)
        except (ValueError, RecursionError):
            raise self.error(
                at, f"the text {brief(text)} is not JSON of the saved form. Give the object itself, or repair the text."
            ) from None

    def mapping(self, value: Any, at: str) -> _Object:
        if not isinstance(value, _Object):
            raise self.error(at, f"expected an object in braces, not {brief(value)}.")
        if value.repeated is not None:
            raise self.error(at, f"the field {brief(value.repeated)} is given twice. Keep one.")
        return value

    def tag(self, value: Any, key: str, known: Collection[str], at: str) -> str:
        """The field that says what an object is."""
        if key not in self.mapping(value, at):
            raise self.error(at, f"the field {key!r} is missing.")
        if not isinstance(value[key], str) or value[key] not in known:
            raise self.error(at, f"{key!r} cannot be {brief(value[key])} here. {suggest(value[key], known)}")
        return str(value[key])

    def fields(self, value: Any, fields: tuple[Field, ...], at: str, tag: str | None = None) -> dict[str, Any]:
        names = [field.name for field in fields]
        for key in self.mapping(value, at):
            if key not in names and key != tag:
                raise self.error(at, f"the field {brief(key)} is unknown. {suggest(key, names)}")
        found = {}
        for name, kind, default, *_ in fields:
            if name not in value and default is REQUIRED:
                raise self.error(at, f"the field {name!r} is missing.")
            left_out = name not in value or (value[name] is None and default is None)
            found[name] = default if left_out else self.value(value[name], kind, f"{at}.{name}")
        return found

    def value(self, value: Any, kind: str, at: str) -> Any:
        if kind in _PLAIN:
            if not isinstance(value, _PLAIN[kind][0]):
                raise self.error(at, f"expected {_PLAIN[kind][1]}, not {brief(value)}.")
            return value
        if kind in TYPES:
            return self.typed(value, kind, at)
        if kind in _LISTS:
            items = self.value(value, "list", at)
            return [self.value(item, _LISTS[kind], f"{at}[{i}]") for i, item in enumerate(items)]
        if kind in DECLARATIONS:
            return [self.item(item, kind, f"{at}[{i}]") for i, item in enumerate(self.value(value, "list", at))]
        if kind in _ROWS:
            rows = [self.row(item, _ROWS[kind], f"{at}[{i}]") for i, item in enumerate(self.value(value, "list", at))]
            return _tally(rows) if kind in ("ages", "spans") else rows
        return getattr(self, f"read_{kind}")(value, at)

    def item(self, value: Any, verb: str, at: str) -> Any:
        """One of the calls that a graph lists: its fields, or just the evidence or the required reliability."""
        if verb == "observe" and "type" in self.mapping(value, at):
            return self.typed(value, "evidence", at)
        if verb == "require":
            if not isinstance(value, dict):
                return self.read_number(value, at)
            value.setdefault("confidence", 0.9)
        return self.fields(value, tuple(field for field in DECLARATIONS[verb] if field.name != "name"), at)

    def row(self, value: Any, kinds: tuple[str, ...], at: str) -> tuple[Any, ...]:
        if len(self.value(value, "list", at)) != len(kinds):
            raise self.error(at, f"expected a list of {len(kinds)} items, not {brief(value)}.")
        return tuple(self.value(value[i], kind, f"{at}[{i}]") for i, kind in enumerate(kinds))

    def typed(self, value: Any, category: str, at: str) -> Any:
        name = self.tag(value, "type", [*TYPES[category], *["scipy.stats"] * (category == "distribution")], at)
        if name == "scipy.stats":
            return self.scipy(value, at)
        make, fields, _ = TYPES[category][name]
        return self.call(at, make, **self.fields(value, fields, at, "type"))

    def scipy(self, value: Any, at: str) -> Distribution:
        from scipy import stats

        found = self.fields(value, (Field("name", "text"), Field("parameters", "mapping")), at, "type")
        known = {name: item for name, item in vars(stats).items() if isinstance(item, stats.rv_continuous)}
        if found["name"] not in known:
            raise self.error(
                at,
                f"scipy.stats has no continuous distribution {brief(found['name'])}. {suggest(found['name'], known)}",
            )
        family = known[found["name"]]
        shapes = [Field(name, "extended") for name in (family.shapes or "").replace(",", " ").split()]
        placing = (Field("loc", "number", 0), Field("scale", "number", 1))
        given = self.fields(found["parameters"], (*shapes, *placing), f"{at}.parameters")
        moved = {field.name: float(given[field.name]) for field in placing if given[field.name] != field.default}
        result: Distribution = self.call(at, as_distribution, family(*(given[s.name] for s in shapes), **moved))
        return result

    def read_groups(self, value: Any, at: str) -> None:
        for i, item in enumerate(self.value(value, "list", at)):
            self.groups.append(self.call(f"{at}[{i}]", Group, **self.fields(item, GROUP, f"{at}[{i}]")))

    def read_mapping(self, value: Any, at: str) -> Any:
        return self.mapping(value, at)

    def read_number(self, value: Any, at: str) -> Any:
        if type(value) not in (int, float):
            raise self.error(at, f"expected a number, not {brief(value)}.")
        self.call(at, number, value, "This")
        return value

    def read_whole(self, value: Any, at: str) -> Any:
        return self.call(at, count, self.read_number(value, at), "This")

    def read_extended(self, value: Any, at: str) -> float:
        return (
            {"inf": math.inf, "-inf": -math.inf}[value]
            if value in ("inf", "-inf")
            else float(self.read_number(value, at))
        )

    def read_parameter(self, value: Any, at: str) -> Any:
        return self.value(value, "distribution" if isinstance(value, dict) else "number", at)

    def read_failures(self, value: Any, at: str) -> Any:
        return self.row(value, ("whole", "whole"), at) if isinstance(value, list) else self.read_number(value, at)

    def read_cause(self, value: Any, at: str) -> Any:
        alphas = isinstance(value, dict) and ("weights" in value or value.get("type") == "AlphaFactors")
        return self.value(value, "alphas" if alphas else "parameter", at)

    def read_amounts(self, value: Any, at: str) -> Any:
        return {name: self.read_number(item, f"{at}[{brief(name)}]") for name, item in self.mapping(value, at).items()}

    def read_age(self, value: Any, at: str) -> Any:
        return self.value(value, "amounts" if isinstance(value, dict) else "number", at)

    def read_credibility(self, value: Any, at: str) -> Any:
        return value if isinstance(value, str) else self.read_number(value, at)

    def read_node(self, value: Any, at: str) -> Any:
        return self.row(value, ("text", "text"), at) if isinstance(value, list) else self.value(value, "text", at)

    def read_overrides(self, value: Any, at: str) -> Any:
        items = self.mapping(value, at).items()
        return {name: self.typed(item, "relation", f"{at}[{brief(name)}]") for name, item in items}

    def read_links(self, value: Any, at: str) -> Any:
        """One relation, or one for each of a parent's profiles."""
        several = self.mapping(value, at) and all(isinstance(item, dict) for item in value.values())
        return self.read_overrides(value, at) if several else self.typed(value, "relation", at)

    def read_structure(self, value: Any, at: str) -> Part:
        self.blocks = []
        for i, item in enumerate(self.value(value, "list", at)):
            here = f"{at}[{i}]"
            if isinstance(item, dict) and "group" not in item:
                make, fields = _BLOCKS[self.tag(item, "type", _BLOCKS, here)]
                self.blocks.append(self.call(here, make, **self.fields(item, fields, here, "type")))
            else:
                self.blocks.append(self.read_part(item, here))
        if not self.blocks:
            raise self.error(at, "a structure needs at least one block.")
        inside = [part for item in value if isinstance(item, dict) for part in item.get("parts", ())]
        used = {part.get("block") for part in inside if isinstance(part, dict)}
        for i in range(len(value) - 1):
            if i not in used:
                raise self.error(
                    f"{at}[{i}]", f'no later block uses this one. Add {{"block": {i}}} to one, or remove it.'
                )
        return self.blocks[-1]

    def read_part(self, value: Any, at: str) -> Part:
        if not isinstance(value, dict):
            return str(self.value(value, "text", at))
        if "group" not in value:
            place: int = self.fields(value, (Field("block", "whole"),), at)["block"]
            if place >= len(self.blocks):
                raise self.error(at, f"block {place} does not come before this one. Blocks count from 0.")
            return self.blocks[place]
        found = self.fields(value, (Field("group", "whole"), Field("unit", "whole")), at)
        if found["group"] >= len(self.groups):
            raise self.error(at, f'"groups" has no group {found["group"]}. Groups count from 0.')
        unit: Unit = self.call(at, Unit, self.groups[found["group"]], found["unit"])
        return unit


def _tally(rows: list[tuple[Any, ...]]) -> Counter[Any]:
    """Rows that end in a count, as a mapping from the age or the interval before it."""
    tally: Counter[Any] = Counter()
    for row in rows:
        tally[row[0] if len(row) == 2 else row[:2]] += row[-1]
    return tally
