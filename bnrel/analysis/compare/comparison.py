"""Our bound beside that of every classical method that applies."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Real

from bnrel.analysis.compare.classical_methods import METHODS
from bnrel.analysis.compare.counted import Records
from bnrel.analysis.compare.results import Comparison, Method
from bnrel.analysis.question import Question
from bnrel.errors import ModelError, collecting, listing
from bnrel.inference.posterior import Posterior
from bnrel.model.checks import positive, probability
from bnrel.model.layout import listed
from bnrel.model.network import Network
from bnrel.model.records import split

_CONFIDENCES = (0.7, 0.8, 0.9, 0.95, 0.99)


def _ours(question: Question, levels: list[float]) -> Iterator[Method]:
    bounds = [replace(question.query, confidence=level).bound(question.answers) for level in levels]
    mean = question.answers.chances(question.name, question.profile, question.time).mean()
    ours = tuple(bound.lower or 0.0 for bound in bounds)
    yield Method("Bayesian network", True, ours, tuple(bound.error for bound in bounds), mean)
    try:
        with collecting():
            alone = question.post.data_alone(question.name, question.profile, time=question.time)
            lower, errors = tuple(map(alone.lower, levels)), tuple(alone.error(1 - level) for level in levels)
    except ModelError:
        return
    if any(abs(a - b) > 1e-6 * (1 - a) for a, b in zip(ours, lower, strict=True)):
        yield Method("Bayesian, own tests alone", True, lower, errors, alone.mean())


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
    layout, behind = question.layout, question.behind
    subjects = [split(key) for key in behind if layout.graph.nodes[key]["evidence"]] + question.planner.tested(behind)
    unused = [holder for holder in subjects if holder not in records.used]
    parts = {question.name, *(split(key)[0] for key in question.keys)}
    here = {at for _, at, _ in layout.stages(question.name, question.profile, None)} | set(records.factors)
    if elsewhere := {layout.shown(at): None for name, at in unused if name in parts and at not in here}:
        yield f"The classical methods leave out the data in {listing(elsewhere)}, unless given an environment factor."
    others = (split(key)[0] for key in behind if layout.kind(key) == "source" or layout.graph.nodes[key]["evidence"])
    if apart := {name: None for name in others if name not in parts}:
        yield f"The classical methods use no prior, and nothing of {listing(apart)}."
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


def compare(
    net: Network | Posterior,
    name: str,
    *,
    confidence: float | Iterable[float] | None = None,
    profile: str | None = None,
    time: float | None = None,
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
    profile, time : optional
    factors : mapping, optional
        Environment factors: what a trial, or a unit of time, in each other profile counts as in this one. Without
        one, the classical methods leave out that profile's data.

    Returns
    -------
    Comparison
        A list of methods, ours first. Each has a `name`, its `lower` bounds at `confidences`, and its `warnings`.
    """
    given = [confidence] if isinstance(confidence, Real | str) else confidence
    levels = [] if given is None else sorted({probability(c) for c in listed(given, "confidence=")})  # type: ignore[arg-type]
    question = Question(net, name, profile, time, levels[0] if len(levels) == 1 else None, call="compare")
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
