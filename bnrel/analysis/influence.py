"""What a bound rests on: the same bound with each thing behind it left out in turn."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from bnrel.analysis.bounds import Bound, Subject
from bnrel.analysis.question import Question
from bnrel.inference.answers.queries import Answers
from bnrel.inference.posterior import Posterior
from bnrel.inference.results import Doubt, Listing
from bnrel.model.distributions.base import Distribution
from bnrel.model.network import Network
from bnrel.model.records import Declaration, NameProfile, split
from bnrel.model.relations import OneWay, Weighted
from bnrel.model.ties import one_way_parents

#: With more parts than this, their tests are left out all at once, and so are their priors.
_SINGLY = 20


@dataclass(frozen=True, kw_only=True)
class Omission(Bound):
    """The bound with one thing `left_out`.

    `kind` is "source", "similar device", "profile", "tests" or "prior", and `description` says it in words.
    `change` is this bound less the full one: it is negative where the thing supports the bound.
    """

    left_out: str
    kind: str
    description: str
    change: float | None
    change_error: float


class Influence(Listing[Omission]):
    """An `Omission` for each thing that the bound of `subject` rests on, the largest change first."""

    def __init__(self, subject: Subject, rows: Sequence[Omission], doubts: Sequence[Doubt]) -> None:
        super().__init__(rows)
        self.subject, self.doubts = subject, tuple(doubts)


@dataclass(frozen=True)
class _Edit:
    """Leave out the `data` of some holders, the links from the name `cut`, and the stated `priors` of some names."""

    left_out: str
    kind: str
    description: str
    data: frozenset[NameProfile] = frozenset()
    cut: str | None = None
    priors: frozenset[str] = frozenset()


def _edits(question: Question) -> Iterator[_Edit]:
    layout, behind = question.layout, question.behind
    subjects = [split(key) for key in behind if layout.graph.nodes[key]["evidence"]] + question.planner.tested(behind)
    data: dict[str, set[NameProfile]] = {}
    for holder in subjects:
        data.setdefault(holder[0], set()).add(holder)
    parts = {split(key)[0] for key in question.keys}
    parents = {split(parent)[0] for key in behind for parent in one_way_parents(layout.graph, key)}
    names = list(dict.fromkeys(split(key)[0] for key in behind))
    # A part of a larger tested system bears on the bound only through that system's tests.
    kin = parents | {split(own)[0] for key in question.keys for own in question.planner.group(key)}
    tested, stated = [], []
    for name in names:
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

    wholes = [name for name in data if layout.kind(name) != "device"]
    for name in wholes + tested * (len(tested) <= _SINGLY):
        yield _Edit(name, "tests", f"the tests of {name!r}", frozenset(data[name]))
    if len(tested) > _SINGLY:
        every = frozenset(holder for name in tested for holder in data[name])
        yield _Edit("tests of all parts", "tests", f"the tests of all {len(tested)} parts", every)
    for name in stated * (len(stated) <= _SINGLY):
        yield _Edit(f"prior of {name}", "prior", f"the stated prior of {name!r}", priors=frozenset([name]))
    if len(stated) > _SINGLY:
        yield _Edit("all stated priors", "prior", f"all {len(stated)} stated priors", priors=frozenset(stated))
    for profile in layout.all_profiles() if len(layout.profiles) > 1 else ():
        if there := frozenset(h for h in subjects if h[1] == profile and layout.kind(h[0]) != "mission"):
            shown = str(layout.shown(profile))
            yield _Edit(shown, "profile", f"all data in {shown!r}", there)


def _edited(question: Question, edit: _Edit) -> Iterator[Declaration]:
    layout = question.layout
    for declaration in layout.declarations:
        verb, given = declaration.verb, dict(declaration.arguments)
        if verb == "observe" and (given["name"], layout.profile(given["profile"])) in edit.data:
            continue
        if verb == "link":
            relation, parent = given["relation"], split(given["parent"])[0]
            if parent == edit.cut and (isinstance(relation, OneWay) or layout.kind(parent) == "source"):
                continue
            if (
                isinstance(relation, Weighted)
                and relation.credibility == "overlap"
                and (given["child"], None) in edit.data
            ):
                given["relation"] = Weighted(relation.importance)
        if verb == "link" and given["child"] == edit.cut and layout.kind(given["child"]) == "source":
            continue
        if verb in ("device", "family") and given["name"] in edit.priors:
            field = "model" if verb == "device" else "centre"
            given[field] = replace(given[field], **{given[field].location_name: None})
        yield Declaration(verb, given)


def influence(
    net: Network | Posterior,
    name: str,
    *,
    confidence: float | None = None,
    reliability: float | None = None,
    profile: str | None = None,
    time: float | None = None,
) -> Influence:
    """The lower bound with each source, similar device, profile's data, set of tests and stated prior left out in turn.

    Parameters
    ----------
    net : Network or Posterior
        A posterior brings its seed, precision and progress.
    name : str
        A device, system or mission.
    confidence, reliability, profile, time : optional
        The requirement. By default the one that is declared for `name` in the base profile, if any, or else 0.9
        for the confidence.

    Returns
    -------
    Influence
        A list, the largest change first. Each row has `left_out`, `kind`, `lower`, `error` and `change`.
    """
    question = Question(net, name, profile, time, confidence, reliability, call="influence")
    full, edits = question.bound, list(_edits(question))
    assert full.unreliability is not None
    # A planner's variant shares the untouched solutions, but does not carry a change along one-way edges.
    shared = not question.query.forced and not any(one_way_parents(question.layout.graph, k) for k in question.behind)
    rows = []
    for place, edit in enumerate(edits, start=1):
        question.progress(f"leaving out {edit.description}: {place} of {len(edits)}")
        if shared and edit.data:
            bound = question.query(Answers(question.planner.variant(edit.data), question.post.precision))
        else:
            bound = question.query(list(_edited(question, edit)))
        rows.append(
            Omission(
                **vars(bound),
                left_out=edit.left_out,
                kind=edit.kind,
                description=edit.description,
                change=None if bound.unreliability is None else full.unreliability - bound.unreliability,
                change_error=math.hypot(full.error, bound.error),
            )
        )
    rows.sort(key=lambda row: -math.inf if row.change is None else -abs(row.change))
    return Influence(question.subject(), rows, question.doubts(rows))
