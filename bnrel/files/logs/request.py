"""What is known before a log is opened: the user's options, and the names that the network declares."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from bnrel.errors import ModelError, listing, suggest
from bnrel.files.logs.cells.vocabulary import fold
from bnrel.files.reading import brief
from bnrel.model.evidence import Exposure, Lifetimes, Trials
from bnrel.model.graph import expansion
from bnrel.model.graph.layout import Layout


@dataclass(frozen=True)
class Options:
    """The options of ``br.observe_file``, checked."""

    columns: Mapping[str, str | None] | None = None
    device: str | None = None
    profile: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    fill_down: bool = False
    totals: bool = True
    header: bool = True
    time_unit: str | None = None
    cumulative: bool | None = None

    def __post_init__(self) -> None:
        columns = {} if self.columns is None else self.columns
        if not isinstance(columns, Mapping) or not all(
            isinstance(key, str) and isinstance(value, str | None) for key, value in columns.items()
        ):
            raise ModelError(f"columns= says which header holds what, as in {{'trials': 'Shots'}}; got {columns!r}.")
        for option in ("device", "profile", "sheet", "encoding", "time_unit"):
            if not isinstance(value := getattr(self, option), str | None):
                raise ModelError(f"{option}= takes the name of one {option.replace('_', ' ')}, as text; got {value!r}.")
        if self.decimal not in (None, ".", ","):
            raise ModelError(f"decimal= must be '.' or ',', not {self.decimal!r}.")
        if not isinstance(self.header, bool):
            raise ModelError("The header is found wherever it is. For a log without one, pass header=False.")
        if not isinstance(self.cumulative, bool | None):
            raise ModelError(f"cumulative= must be True or False, not {self.cumulative!r}.")


class Target(NamedTuple):
    """A device, system or mission that a log can name. `kind` is its model's name, or what else it is."""

    name: str
    kind: str
    accepts: tuple[type, ...]
    timed: bool
    #: The devices and subsystems that a failure of it can be traced to.
    parts: frozenset[str] = frozenset()
    #: The conditions that an effect on it uses.
    conditions: frozenset[str] = frozenset()


class Request:
    """The options of one reading, and what the network says of the names that a log may use."""

    def __init__(self, layout: Layout, options: Options) -> None:
        self.layout, self.options = layout, options
        self.devices, self.profiles = Names("device", layout.names()), Names("profile", layout.profiles)
        self.conditions = Names("condition", layout.conditions(None))
        self._targets: dict[str, Target] = {}
        self.device, self.profile = self.devices.option(options.device), self.profiles.option(options.profile)
        if self.device is not None:
            self.target(self.device)

    def target(self, name: str) -> Target:
        """What the network says of a name that can be observed."""
        if name not in self._targets:
            self._targets[name] = self._target(name)
        return self._targets[name]

    def _target(self, name: str) -> Target:
        layout = self.layout
        kind = layout.find(name, "device", "system", "mission")
        names = expansion.names_under([part for part, _, _ in layout.stages(name, None, None)], layout.systems)
        models = {part: layout.model(part) for part in names if layout.kind(part) == "device"}
        timed = [model.timed for model in models.values()]
        conditions = frozenset(law.condition for part in models for law in layout.effects(part).values())
        if kind == "device":
            return Target(name, type(models[name]).__name__, models[name].accepts, any(timed), conditions=conditions)
        accepts = (Trials, Lifetimes, Exposure) if kind == "system" and any(timed) else (Trials,)
        return Target(name, f"a {kind}", accepts, any(timed), frozenset(names) - {name}, conditions)


class Names:
    """Declared names, found whatever their case and spacing."""

    def __init__(self, what: str, names: Iterable[str]) -> None:
        self.what, self.exact = what, dict.fromkeys(names)
        self.folded: dict[str, list[str]] = {}
        for name in self.exact:
            self.folded.setdefault(fold(name), []).append(name)

    def __contains__(self, text: str) -> bool:
        return fold(text) in self.folded

    def option(self, text: str | None) -> str | None:
        """The declared name that an option gives, if it is given."""
        try:
            return None if text is None else self.find(text)
        except ModelError as error:
            raise ModelError(f"In {self.what}=, {error}") from None

    def find(self, text: str) -> str:
        """The one declared name that `text` stands for."""
        if text in self.exact:
            return text
        matches = self.folded.get(fold(text), [])
        if len(matches) > 1:
            raise ModelError(f"{brief(text)} could be any of {listing(matches)}. Spell it exactly as it is declared.")
        if not matches:
            lost = " Its letters look garbled: save the log as UTF-8, or give encoding=." * _garbled(text)
            raise ModelError(f"the {self.what} {brief(text)} is not declared. {suggest(text[:200], self.exact)}{lost}")
        return matches[0]


def _garbled(text: str) -> bool:
    """Whether `text` has the marks of a wrong encoding. Real accents seldom come four in a row."""
    return re.search(r"\?\?|[\ufffdÃ锟]|[\x80-\xff]{4}", text) is not None
