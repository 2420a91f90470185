"""Each classical method applied to a name in a network. One that does not apply raises the reason."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bnrel import classical
from bnrel.analysis.compare.counted import Records, known_shape
from bnrel.analysis.question import Question
from bnrel.classical.ages import total_lifetimes
from bnrel.errors import ModelError, listing, warn
from bnrel.inference.answers.estimate import Constant
from bnrel.model.devices.demands import Margin
from bnrel.model.devices.life import Exponential, LifeModel, NormalLife, Weibull
from bnrel.model.evidence import Exposure, Measurements, Trials
from bnrel.model.graph import expansion
from bnrel.model.graph.rules import shared_dispersion
from bnrel.model.records import Key, split
from bnrel.model.structures import Part, Paths, Unit, Vote, describe

#: The bound as a function of the confidence, if the method gives one, and its point estimate, if it has one.
Applied = tuple[Callable[[float], float | classical.SimulatedBound] | None, float | None]


def _model(question: Question, kind: Any, words: str) -> Any:
    """The subject's model, with the dispersion that it shares with others."""
    model = question.layout.graph.nodes[question.name]["model"]
    if not isinstance(model, kind):
        raise ModelError(f"It is for one device with {words}.")
    assert isinstance(model, LifeModel | Margin)
    dispersion: Any = (
        {model.dispersion_name: shared_dispersion(question.layout.graph, question.name)}
        if model.dispersion_name
        else {}
    )
    return replace(model, **dispersion)  # type: ignore[type-var]


def _of_new_units(question: Question) -> None:
    """Refuse what a method that speaks of one mission of new units cannot answer."""
    if question.of_life:
        raise ModelError("It bounds a reliability, not a mean life.")
    if question.age and not all(
        isinstance(m, Exponential) or not m.timed for m in map(question.layout.model, question.keys)
    ):
        raise ModelError("It is for new units, and these are used ones that may wear.")


def _binomial(question: Question, records: Records) -> Applied:
    _of_new_units(question)
    counts = records.counts(question.name, question.profile, question.lasting)
    return partial(classical.lower_bound, counts), counts.successes / counts.trials


def _chi_square(question: Question, records: Records) -> Applied:
    if question.kind == "mission" or not question.layout.constant_rate(question.name):
        raise ModelError("It is for one device with a constant failure rate, or a series of them.")
    total, time = records.exposure(question.name, question.profile), question.lasting or 0.0
    if question.of_life:
        return (
            lambda level: 1 / classical.rate_bound(total, level),
            total.time / total.failures if total.failures else None,
        )
    return partial(classical.lower_bound, total, time=time), math.exp(-time * total.failures / total.time)


def _age(question: Question) -> float:
    return question.age if isinstance(question.age, float) else 0.0


def _weibayes(question: Question, records: Records) -> Applied:
    shape = _model(question, Weibull, "a Weibull life").shape
    if not isinstance(shape, float):
        raise ModelError(f"It needs a known shape, and that of {question.name!r} is uncertain.")
    data = records.some(question.name, question.profile)

    def bound(level: float) -> float:
        fit = classical.LifeFit(Weibull(shape=shape, scale=classical.weibayes(data, shape=shape, confidence=level)), "")
        return fit.mean_life() if question.of_life else fit.reliability(question.lasting or 0.0, age=_age(question))

    return bound, None


def _fitted(regression: bool, question: Question, records: Records) -> Applied:
    model, time = _model(question, LifeModel, "a life model"), question.lasting or 0.0
    data = records.some(question.name, question.profile)
    if any(isinstance(item, Exposure) for item in data):
        raise ModelError("It needs the ages of single units, and Exposure holds only their total.")
    fit = (classical.rank_regression if regression else classical.maximum_likelihood)(data, model)
    if question.of_life:
        return None if regression else fit.mean_life_bound, fit.mean_life()
    age = _age(question)
    return None if regression else partial(fit.lower_bound, time=time, age=age), fit.reliability(time, age=age)


def _tolerance(question: Question, records: Records) -> Applied:
    model, data = (
        _model(question, Margin | NormalLife, "a Margin or a normal life"),
        records.some(question.name, question.profile),
    )
    if isinstance(model, NormalLife):
        _of_new_units(question)
        lives = total_lifetimes(data, "It")
        if lives.survivors or lives.between or lives.entered:
            raise ModelError("It needs a complete sample: every unit seen from new until its failure.")
        model = Margin(lower=question.lasting, sd=model.sd)
        data = [Measurements([age for age, many in lives.failures for _ in range(many)])]
    return partial(classical.tolerance_bound, data, model), None


def _pyramid(question: Question, records: Records, with_tests: bool) -> classical.Subsystem:
    layout, profile, seen = question.layout, question.profile, set()

    def opened(part: Part) -> list[Any]:
        if isinstance(part, Paths) or (isinstance(part, Vote) and part.k < len(part.parts)):
            raise ModelError(
                f"It is for parts in series, and {question.name!r} has redundancy ({describe(part, True)})."
            )
        if isinstance(part, Vote):
            return [item for inner in part.parts for item in opened(inner)]
        name = part.design if isinstance(part, Unit) else part
        if name in seen or (isinstance(part, Unit) and part.group.common_cause):
            raise ModelError(
                f"It needs independent parts, each with its own tests, and {name!r} is used more than once."
            )
        seen.add(name)
        if name not in layout.systems:
            return [records.counts(name, profile, question.lasting)]
        parts = opened(layout.systems[name])
        tests = records.counts(name, profile, question.lasting) if with_tests and records.of(name, profile) else None
        return parts if tests is None else [classical.Subsystem(parts, tests=tests)]

    if question.kind != "system":
        raise ModelError("It is for a system of parts in series.")
    _of_new_units(question)
    try:
        return classical.Subsystem(opened(question.name))
    except RecursionError:
        raise ModelError(f"{question.name!r} is nested too deeply to fold level by level.") from None


def _warn_of_system_tests(question: Question) -> None:
    layout = question.layout
    stages = layout.stages(question.name, question.profile, None)
    wholes = [(question.name, question.profile)]
    wholes += [(name, at) for target, at, _ in stages for name in expansion.names_under([target], layout.systems)]
    if tested := {name: None for name, at in wholes if layout.kind(name) != "device" and layout.evidence(name, at)}:
        traced = ", with the failures that were traced to parts" * any(any(layout.causes(*whole)) for whole in wholes)
        warn(f"It uses the parts' data only, and leaves out the tests of {listing(tested, 3)}{traced}.")


def _series(method: str, question: Question, records: Records) -> Applied:
    parts, tests = (top := _pyramid(question, records, method != "normal")).parts, None
    if len(top.parts) == 1 and isinstance(top.parts[0], classical.Subsystem):
        parts, tests = top.parts[0].parts, top.parts[0].tests
    if method == "normal":
        _warn_of_system_tests(question)
    return partial(classical.series_bound, parts, method=method, system=tests), None


class _Parts:
    """A system's or mission's devices as the parts of a simulated bound, and its structure over them."""

    def __init__(self, question: Question, records: Records) -> None:
        self.layout = question.layout
        self.target = question.answers.target(question.name, question.profile, question.time)
        uses: dict[Key, list[float | None]] = {}
        for device, phases in self.target.logic.leaves:
            for _, profile, time in (self.target.stages[phase] for phase in phases):
                uses.setdefault(self.layout.key(device, profile), []).append(time)
        #: For a life of known shape: the shape, and the age at which a draw of its reliability is taken.
        self._wear: dict[Key, tuple[float, float]] = {}
        self.parts = {key: self._part(question, records, key, times) for key, times in uses.items()}

    def _part(self, question: Question, records: Records, key: Key, times: list[float | None]) -> Any:
        (name, profile), model = split(key), self.layout.model(key)
        items = records.of(name, profile)
        counted = all(isinstance(item, Trials) for item in items) and any(item.failures for item in items)
        if items and not counted and (shape := known_shape(self.layout, name)):
            self._wear[key] = shape, max(time or 0.0 for time in times) or 1.0
            return records.exposure(name, profile, *self._wear[key])
        if items and model.timed and len(self.target.stages) > 1:
            raise ModelError(f"To carry {name!r} through several phases it needs its ages, and a known Weibull shape.")
        single = not model.timed or len(self.target.stages) == 1
        if not items and single and isinstance(self.layout.model(name).location, float):
            known = question.answers.chances(name, profile, times[0])
            if isinstance(known, Constant):
                return known.mean()
        return records.counts(name, profile, times[0])

    def __call__(self, reliabilities: Any) -> Any:
        drawn = dict(zip(self.parts, reliabilities, strict=True))

        def leaf(device: str, phases: tuple[int, ...]) -> Any:
            stages = [(self.layout.key(device, self.target.stages[p][1]), self.target.stages[p][2]) for p in phases]
            if stages[0][0] not in self._wear:
                survived = math.prod(drawn[key] for key, _ in stages)
                return survived, 1 - survived
            shape = self._wear[stages[0][0]][0]
            hazards = ((np.maximum(-np.log(drawn[k]), 0), (time or 0.0) / self._wear[k][1]) for k, time in stages)
            hazard = sum(share * own ** (1 / shape) for own, share in hazards if share) ** shape + 0 * reliabilities[0]
            return np.exp(-hazard), -np.expm1(-hazard)

        with np.errstate(all="ignore"):
            return self.target.logic.evaluate(leaf)[0] + 0 * reliabilities[0]


def _simulated(bootstrap: bool, question: Question, records: Records) -> Applied:
    if question.kind == "device":
        raise ModelError("It is for a system or a mission.")
    _of_new_units(question)
    if question.layout.causes_under(question.name):
        raise ModelError("It has no place for a common cause that is uncertain.")
    structure = _Parts(question, records)
    _warn_of_system_tests(question)
    parts = list(structure.parts.values())

    def bound(level: float) -> classical.SimulatedBound:
        draws = max(min(100_000, 2_000_000 // len(parts)), 10_000)
        if (needed := math.ceil(50 / min(level, 1 - level))) > 2_000_000:
            raise ModelError(f"A confidence of {level:g} takes too many draws.")
        method = classical.bootstrap_bound if bootstrap else classical.fiducial_bound
        return method(parts, level, structure=structure, time=1.0, seed=question.post.seed, draws=max(draws, needed))

    return bound, None


METHODS: dict[str, Callable[[Question, Records], Applied]] = {
    "exact binomial": _binomial,
    "chi-square": _chi_square,
    "Weibayes": _weibayes,
    "maximum likelihood": partial(_fitted, False),
    "rank regression": partial(_fitted, True),
    "tolerance bound": _tolerance,
    **{f"series: {method}": partial(_series, method) for method in classical.SERIES_METHODS},
    "fiducial": partial(_simulated, False),
    "bootstrap": partial(_simulated, True),
}
