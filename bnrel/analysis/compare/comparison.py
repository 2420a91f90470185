"""Our bound beside that of every classical method that applies."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Real

from bnrel.analysis.compare.classical_methods import METHODS
from bnrel.analysis.compare.counted import Records
from bnrel.analysis.compare.results import Comparison, Method
from bnrel.analysis.query import Query
from bnrel.analysis.question import Conditions, GivenAge, Question
from bnrel.analysis.reach import acting
from bnrel.errors import ModelError, collecting, listing
from bnrel.inference.answers import apart
from bnrel.inference.answers.queries import Answers
from bnrel.inference.posterior import Posterior, exclusive
from bnrel.model.checks import positive, probability
from bnrel.model.graph import expansion
from bnrel.model.graph.layout import listed
from bnrel.model.network import Network
from bnrel.model.records import Level, split

_CONFIDENCES = (0.7, 0.8, 0.9, 0.95, 0.99)


def _bayesian(name: str, query: Query, answers: Answers, levels: list[float]) -> Method:
    bounds, mean = [replace(query, confidence=level).bound(answers) for level in levels], query.estimate(answers).mean()
    lower, errors = tuple(bound.lower or 0.0 for bound in bounds), tuple(bound.error for bound in bounds)
    return Method(name, True, lower, errors, mean if math.isfinite(mean) else None)


def _ours(question: Question, levels: list[float]) -> Iterator[Method]:
    query = question.query
    yield (ours := _bayesian("Bayesian network", query, question.answers, levels))
    # A system's own tests stand alone as one device: with a constant rate, or else of pass or fail.
    if question.kind != "device" and (query.of_life or query.age):
        if question.kind == "mission" or not question.layout.constant_rate(query.name):
            return
        query = replace(query, age=None)
    try:
        with collecting():
            answers = apart.alone(question.answers, query.name, query.profile, question.lasting)
            query = replace(query, profile=None, time=question.lasting)
            alone = _bayesian("Bayesian, own tests alone", query, answers, levels)
    except ModelError:
        return
    if any(abs(a - b) > 1e-6 * (a if query.of_life else 1 - a) for a, b in zip(ours.lower, alone.lower, strict=True)):
        yield alone


def _classical(name: str, question: Question, records: Records, levels: list[float]) -> Method:
    with collecting() as caught:
        bound, estimate = METHODS[name](question, records)
        # A warning that quotes figures is kept once, for the confidence that is nearest the subject's.
        nearest = sorted(levels, key=lambda level: abs(level - question.confidence))
        found = {level: bound(level) for level in nearest} if bound else {}
    said: dict[str, str] = {}
    for warning in caught:
        text = re.sub(r" \(in the list: [^)]*\)", "", str(warning))
        said.setdefault(re.sub(r"\d+\.\d+(e-\d+)?", "", text), text)
    values = [found[level] for level in levels if found]
    errors = tuple(getattr(value, "error", 0.0) for value in values)
    return Method(name, False, tuple(map(float, values)), errors, estimate, tuple(said.values()))


def _notes(question: Question, records: Records) -> Iterator[str]:
    layout, reach = question.layout, question.reach
    stages = layout.stages(question.name, question.profile, None)
    parts = {question.name, *expansion.names_under([target for target, _, _ in stages], layout.systems)}
    here = {at for _, at, _ in stages} | set(records.factors)
    taken = records.used | {split(key) for key in question.keys}
    unused = [(name, at) for name, at in reach.observed if name in parts and at not in here and (name, at) not in taken]
    there, changed = layout.conditions(question.profile), dict[str | None, bool]()
    for name, at in unused:
        moved = isinstance(at, Level) or any(layout.conditions(at)[own] != there[own] for own in acting(layout, name))
        changed[layout.shown(at)] = changed.get(layout.shown(at)) or moved
    if elsewhere := [at for at, moved in changed.items() if not moved]:
        yield f"The classical methods leave out the data in {listing(elsewhere)}, unless given an environment factor."
    if levels := [at for at, moved in changed.items() if moved]:
        yield f"The classical methods use no effect, and leave out the data at other conditions: {listing(levels, 3)}."
    sources = (split(key)[0] for key in reach.nodes if layout.kind(key) == "source")
    others = (*sources, *(name for name, _ in reach.observed), *(split(parent)[0] for parent, _ in reach.links))
    if left := {name: None for name in others if name not in parts}:
        yield f"The classical methods use no prior, and nothing of {listing(left)}."
    for whole in reach.wholes:
        traced = zip(layout.evidence(*whole), layout.causes(*whole), strict=True)
        if causes := {cause: None for item, cause in traced if cause in parts and item.failed}:
            yield (
                f"Failures of {layout.label(*whole)} were traced to {listing(causes)}. No classical method uses a "
                f"cause: they count only as failures of {whole[0]!r}."
            )
    for profile, factor in records.factors.items():
        yield f"The classical methods count a trial or unit of time in {layout.shown(profile)!r} as {factor:g} here."


def _factors(question: Question, given: Mapping[str, float] | None) -> dict[str | None, float]:
    if given is not None and not isinstance(given, Mapping):
        raise ModelError('factors= maps profiles to environment factors, as in {"vibration": 4}.')
    found = {question.layout.profile(at): positive(k, "An environment factor") for at, k in (given or {}).items()}
    if found and question.kind == "mission":
        raise ModelError(
            "A mission has several profiles, so factors= has none to convert to. Compare one phase's system."
        )
    if question.profile in found:
        raise ModelError(
            f"{question.layout.shown(question.profile)!r} is the profile that is assessed, so it takes no environment "
            "factor. Give factors for the other profiles."
        )
    return found


@exclusive
def compare(
    net: Network | Posterior,
    name: str,
    *,
    confidence: float | Iterable[float] | None = None,
    profile: str | None = None,
    time: float | None = None,
    conditions: Conditions = None,
    age: GivenAge = None,
    mean_life: float | None = None,
    factors: Mapping[str, float] | None = None,
) -> Comparison:
    """The lower bound by every classical method that applies, beside ours, and why the others do not apply.

    Parameters
    ----------
    net : Network or Posterior
        A posterior brings its seed, precision and progress.
    name : str
        A device, system or mission.
    confidence : float or list of float, optional
        By default 0.7, 0.8, 0.9, 0.95 and 0.99, and that of the requirement on `name`.
    profile, time, conditions, age : optional
        By default those of the requirement on `name`, if it has one.
    mean_life : float, optional
        A required mean life. With one, given here or as the only requirement, the bounds are on the mean life.
    factors : mapping, optional
        Environment factors: what a trial, or a unit of time, in each other profile counts as in this one. Without
        one, the classical methods leave out that profile's data.

    Returns
    -------
    Comparison
        A list of methods, ours first. Each has a `name`, its `lower` bounds at `confidences`, and its `warnings`.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network()
    >>> net.device("valve", br.Beta(39, 1))
    >>> net.observe("valve", br.Trials(28, failures=1))
    >>> {method.name: round(method.lower[0], 3) for method in br.compare(net, "valve", confidence=0.9)}
    {'Bayesian network': 0.943, 'Bayesian, own tests alone': 0.893, 'exact binomial': 0.868}
    """
    given = [confidence] if isinstance(confidence, Real | str) else confidence
    levels = [] if given is None else sorted({probability(c) for c in listed(given, "confidence=")})  # type: ignore[arg-type]
    level = levels[0] if len(levels) == 1 else None
    question = Question(net, name, profile, time, conditions, age, level, None, mean_life, call="compare")
    levels = levels or sorted({*_CONFIDENCES, question.confidence})
    records = Records(question.layout, _factors(question, factors))
    methods, skipped = list(_ours(question, levels)), {}
    for method in METHODS:
        question.progress(f"classical methods: {method}")
        try:
            methods.append(_classical(method, question, records, levels))
        except ModelError as reason:
            skipped[method] = str(reason)
        except OverflowError:
            skipped[method] = "Its figures overflow with these times and this shape."
    return Comparison(question.subject(), levels, methods, skipped, list(_notes(question, records)), question.doubts())
