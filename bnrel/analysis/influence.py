"""What a bound rests on: the same bound with each thing behind it left out in turn."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from bnrel.analysis.bounds import Bound, Subject
from bnrel.analysis.question import Conditions, GivenAge, Question
from bnrel.inference.answers.queries import Answers
from bnrel.inference.posterior import Posterior, exclusive
from bnrel.inference.results import Doubt, Listing
from bnrel.model.distributions.base import Distribution
from bnrel.model.distributions.named import Normal
from bnrel.model.network import Network
from bnrel.model.records import Declaration, Level, NameProfile, anchor, declared, split
from bnrel.model.relations import Weighted

#: With more parts than this, their tests are left out all at once, and so are their priors. With more levels of the
#: conditions, none is left out alone.
_SINGLY = 20


@dataclass(frozen=True, kw_only=True)
class Omission(Bound):
    """The bound with one thing `left_out`.

    `kind` is "source", "similar device", "profile", "conditions", "tests", "causes", "prior", "effect", "growth" or
    "shared doubt", and `description` says it in words.
    `change` is this bound less the full one: it is negative where the thing supports the bound.
    """

    left_out: str
    kind: str
    description: str
    change: float | None
    change_error: float


class Influence(Listing[Omission]):
    """An `Omission` for each thing that the bound of `subject` rests on, the largest change first."""

    _columns = (*Bound.__annotations__, *Omission.__annotations__)

    def __init__(self, subject: Subject, rows: Sequence[Omission], doubts: Sequence[Doubt]) -> None:
        super().__init__(rows)
        self.subject, self.doubts = subject, tuple(doubts)


_Arguments = dict[str, Any]


@dataclass(frozen=True)
class _Edit:
    """Leave out the `data` of some subjects and the links from the name `cut`, and `change` some other calls."""

    left_out: str
    kind: str
    description: str
    data: frozenset[NameProfile] = frozenset()
    cut: str | None = None
    #: Gives the new arguments of a call from its verb and its arguments, or nothing if it stays as it is.
    change: Callable[[str, _Arguments], _Arguments | None] | None = None


def _without_priors(names: list[str]) -> Callable[[str, _Arguments], _Arguments | None]:
    def change(verb: str, given: _Arguments) -> _Arguments | None:
        field = {"device": "model", "family": "centre"}.get(verb)
        if field is None or given["name"] not in names:
            return None
        return {field: replace(given[field], **{given[field].location_name: None})}

    return change


def _setting(verb: str, name: str, **new: Any) -> Callable[[str, _Arguments], _Arguments | None]:
    return lambda own, given: new if own == verb and given["name"] == name else None


def _of_names(question: Question) -> Iterator[_Edit]:
    """Each source and similar device, and the tests and the prior of each part."""
    layout, reach = question.layout, question.reach
    data: dict[str, set[NameProfile]] = {}
    for subject in reach.observed:
        data.setdefault(subject[0], set()).add(subject)
    parts, parents = {split(key)[0] for key in question.keys}, {split(parent)[0]: None for parent, _ in reach.links}
    # A part of a larger tested system bears on the bound only through that system's tests.
    kin = {*parents, *(split(own)[0] for key in question.keys for own in question.planner.group(anchor(key)))}
    tested, stated = [], []
    for name in dict.fromkeys(split(key)[0] for key in reach.nodes if layout.kind(key) != "cause"):
        kind, own = layout.kind(name), frozenset(data.get(name, ()))
        if kind == "source":
            yield _Edit(name, "source", f"the source {name!r}", cut=name)
            continue
        if name in kin and name not in parts and (own or name in parents):
            words = f"the similar device {name!r}" if name in parents else f"the data on the similar device {name!r}"
            yield _Edit(name, "similar device", words, own, name)
        elif own:
            tested.append(name)
        if isinstance(layout.model(name).location, Distribution) and (name in parts or name not in parents):
            stated.append(name)
    for name in (name for name in parents if layout.kind(name) == "system"):
        yield _Edit(f"link from {name}", "similar device", f"the link from the system {name!r}", cut=name)

    wholes = [name for name in data if layout.kind(name) != "device"]
    for name in wholes + tested * (len(tested) <= _SINGLY):
        yield _Edit(name, "tests", f"the tests of {name!r}", frozenset(data[name]))
    if len(tested) > _SINGLY:
        every = frozenset(subject for name in tested for subject in data[name])
        yield _Edit("tests of all parts", "tests", f"the tests of all {len(tested)} parts", every)
    for name in (name for name in wholes if any(any(layout.causes(*subject)) for subject in data[name])):
        words = f"the causes of the failures of {name!r}"
        yield _Edit(f"causes of {name}", "causes", words, change=_setting("observe", name, cause=None))
    for name in stated * (len(stated) <= _SINGLY):
        yield _Edit(f"prior of {name}", "prior", f"the stated prior of {name!r}", change=_without_priors([name]))
    if len(stated) > _SINGLY:
        yield _Edit("all stated priors", "prior", f"all {len(stated)} stated priors", change=_without_priors(stated))


def _of_places(question: Question) -> Iterator[_Edit]:
    """The data in each profile, and at each level of the conditions."""
    layout = question.layout
    subjects = [subject for subject in question.reach.observed if layout.kind(subject[0]) != "mission"]
    for profile in layout.all_profiles() if len(layout.profiles) > 1 else ():
        if there := frozenset(subject for subject in subjects if declared(subject[1]) == profile):
            shown = str(layout.shown(profile))
            yield _Edit(shown, "profile", f"all data in {shown!r}", there)
    moved = {at.profile for _, at in subjects if isinstance(at, Level)}
    levels = dict.fromkeys(at for _, at in subjects if declared(at) in moved)
    for level in levels if 1 < len(levels) <= _SINGLY else ():
        shown = str(level) if isinstance(level, Level) else f"{layout.shown(level)} at its own conditions"
        yield _Edit(shown, "conditions", f"the data in {shown!r}", frozenset(s for s in subjects if s[1] == level))


def _of_assumptions(question: Question) -> Iterator[_Edit]:
    """What is stated of each effect, each programme's growth, and the doubt that a profile's devices share."""
    layout, reach = question.layout, question.reach
    for name in reach.effects:
        law = layout.graph.nodes[name]["law"]
        if law.coefficient is not None:
            words = f"the stated {'prior on the ' * law._learned}{law.coefficient_name} of {name!r}"
            flat = replace(law, **{law.coefficient_name: None})
            yield _Edit(name, "effect", words, change=_setting("effect", name, law=flat))
    for name in layout.names("growth"):
        step, stages = (layout.graph.nodes[name][field] for field in ("step", "stages"))
        if stages[0] in reach.nodes and step.mean != 0:
            level = replace(step, mean=0.0)
            yield _Edit(name, "growth", f"any growth in {name!r}", change=_setting("growth", name, step=level))
    for name, devices in reach.shifted.items():
        shift = layout.profiles[name].shift if name in layout.profiles else None
        if shift and isinstance(shift.mean, Normal) and devices - set(layout.profiles[name].overrides):
            known, words = replace(shift, mean=shift.mean.mu), f"the shared doubt about the shift of {name!r}"
            yield _Edit(f"shared sd of {name}", "shared doubt", words, change=_setting("profile", name, shift=known))


def _edited(question: Question, edit: _Edit) -> Iterator[Declaration]:
    layout = question.layout
    for declaration in layout.declarations:
        verb, given = declaration.verb, dict(declaration.arguments)
        if verb == "observe":
            where = layout.level(layout.profile(given["profile"]), given.get("conditions"))
            if (given["name"], where) in edit.data:
                continue
        if verb == "link":
            relation, parent, child = given["relation"], split(given["parent"])[0], given["child"]
            if parent == edit.cut and (relation.one_way or layout.kind(parent) == "source"):
                continue
            if child == edit.cut and layout.kind(child) == "source":
                continue
            if relation.uses_child_data and (child, None) in edit.data:
                given["relation"] = Weighted(relation.importance)
        yield Declaration(verb, given | ((edit.change and edit.change(verb, given)) or {}))


@exclusive
def influence(
    net: Network | Posterior,
    name: str,
    *,
    confidence: float | None = None,
    reliability: float | None = None,
    mean_life: float | None = None,
    profile: str | None = None,
    time: float | None = None,
    conditions: Conditions = None,
    age: GivenAge = None,
) -> Influence:
    """The lower bound with each source, similar device, set of data, stated prior and assumed effect left out in turn.

    Parameters
    ----------
    net : Network or Posterior
        A posterior brings its seed, precision and progress.
    name : str
        A device, system or mission.
    confidence, reliability, mean_life, profile, time, conditions, age : optional
        The requirement. By default the one that is declared for `name` in the base profile, if any, or else 0.9
        for the confidence.

    Returns
    -------
    Influence
        A list, the largest change first. Each row has `left_out`, `kind`, `lower`, `error` and `change`.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network()
    >>> net.device("valve", br.Beta(39, 1))
    >>> net.observe("valve", br.Trials(20, failures=0))
    >>> [(row.left_out, round(row.lower, 3)) for row in br.influence(net, "valve")]
    [('prior of valve', 0.935), ('valve', 0.943)]
    """
    question = Question(net, name, profile, time, conditions, age, confidence, reliability, mean_life, call="influence")
    full, edits = question.bound, [*_of_names(question), *_of_places(question), *_of_assumptions(question)]
    # A planner's variant shares the untouched solutions, but does not carry a change along one-way edges.
    shared = not question.query.forced and not question.reach.links
    rows = []
    for place, edit in enumerate(edits, start=1):
        question.progress(f"leaving out {edit.description}: {place} of {len(edits)}")
        if shared and edit.data:
            bound = question.query(partial(Answers, question.planner.variant(edit.data), question.post.precision))
        else:
            bound = question.query(partial(question.variant, _edited(question, edit)))
        rows.append(
            Omission(
                **vars(bound),
                left_out=edit.left_out,
                kind=edit.kind,
                description=edit.description,
                change=None if bound.lower is None else bound.height - full.height,
                change_error=math.hypot(full.error, bound.error),
            )
        )
    rows.sort(key=lambda row: -math.inf if row.change is None else -abs(row.change))
    return Influence(question.subject(), rows, question.doubts(rows))
