"""A node's own data and all else that is known of it, each without the other."""

import math
from collections.abc import Callable
from dataclasses import replace

from bnrel.errors import ImproperError, ModelError, collecting
from bnrel.inference.answers import lives
from bnrel.inference.answers.estimate import Estimate
from bnrel.inference.answers.queries import Answers
from bnrel.inference.planner.solutions import Planner
from bnrel.inference.results import Worth
from bnrel.model.devices.demands import PassFail
from bnrel.model.devices.life import Exponential
from bnrel.model.evidence import Evidence, Exposure, Lifetimes, Trials
from bnrel.model.graph.layout import Layout
from bnrel.model.graph.rules import shared_dispersion
from bnrel.model.network import Network, layout_of
from bnrel.model.records import declared


def _own(layout: Layout, name: str, profile: str | None) -> list[str | None]:
    """Where a name has data of its own: in the profile, and at other conditions within it."""
    base = declared(profile)
    return [at for at in (base, *layout.levels(name, base)) if layout.evidence(name, at)]


def without_own_data(answers: Answers, name: str, profile: str | None) -> Answers:
    """The answers of the network less one name's evidence in one profile, at all its conditions."""
    own = [(name, at) for at in _own(answers.layout, name, profile)]
    return Answers(answers.planner.variant(own), answers.precision) if own else answers


def _as_trials(layout: Layout, name: str, profile: str | None, time: float | None) -> list[Evidence]:
    """Those tests of a system that settle whether it lasts `time`."""
    timed, found = layout.kind(name) == "system" and layout.timed(name), list[Evidence]()
    for item in layout.evidence(name, profile):
        if isinstance(item, Trials) and (not timed or layout.time(profile, item.time) == time):
            found.append(replace(item, time=None))
        elif isinstance(item, Lifetimes) and time is not None and not item.entered:
            spans = [*(((age, age), many) for age, many in item.failures), *item.between]
            failed = sum(many for (_, by), many in spans if by <= time)
            passed = sum(many for (after, by), many in spans if after >= time and by > time)
            if failed + passed + sum(many for age, many in item.survivors if age >= time) == item.n:
                found.append(Trials(item.n, failures=failed, quality=item.quality))
    return found


def _own_network(layout: Layout, name: str, profile: str | None, time: float | None) -> Network:
    """One device under the default prior, with a name's own evidence. Its base has the conditions asked about."""
    alone = Network(time_unit=layout.time_unit)
    alone.profile("own", time=layout.time(profile), conditions=layout.conditions(profile))
    if layout.kind(name) != "device":
        constant = layout.constant_rate(name)
        alone.device(name, Exponential() if constant else PassFail())
        for item in layout.evidence(name, profile) if constant else _as_trials(layout, name, profile, time):
            alone.observe(name, item)
        return alone
    model, laws = layout.model(name), layout.effects(name)
    shape = {model.dispersion_name: shared_dispersion(layout.graph, name)} if model.dispersion_name else {}
    alone.device(name, replace(model, **{model.location_name: None}, **shape))  # type: ignore[type-var]
    used = {law.condition for law in laws.values()}
    where = {at: {own: layout.conditions(at)[own] for own in used} for at in _own(layout, name, profile)}
    moved = {own for at in where.values() for own, value in at.items() if value != layout.conditions(profile)[own]}
    for effect, law in laws.items():
        if law.condition in moved:
            alone.effect(effect, [name], law)
    for at, conditions in where.items():
        for item in layout.evidence(name, at):
            item = replace(item, fiducial=False) if isinstance(item, Exposure) else item
            alone.observe(name, item, conditions={own: conditions[own] for own in moved})
    return alone


def _answers(answers: Answers, net: Network) -> Answers:
    planner = Planner(layout_of(net), answers.planner.seed, False)
    planner.shared.runs = answers.planner.runs
    return Answers(planner, answers.precision)


def alone(answers: Answers, name: str, profile: str | None, time: float | None) -> Answers:
    """The answers from a name's own evidence in one profile, under the default prior. Ask them in the base profile."""
    net = _own_network(answers.layout, name, profile, answers.layout.time(profile, time))
    if not _own(layout_of(net), name, None):
        raise ModelError(f"There are no tests of {answers.describe(name, profile, time)} itself to stand alone.")
    return _answers(answers, net)


def _size(estimate: Estimate, rate: bool) -> float:
    """The time of the Gamma, or the a + b of the Beta, with this mean and variance."""
    mean, sd = estimate.mean(), estimate.std()
    if not 0 < sd < math.inf:
        return 0.0 if sd else math.inf
    return mean / sd / sd if rate else mean / sd * (1 - mean) / sd - 1


def _reaching(strength: Callable[[float], float], wanted: float, start: float) -> float:
    """The amount at which `strength`, which rises in nearly a straight line, is `wanted`: by the secant method."""
    low, high = 0.0, math.inf
    (before, was), amount = (0.0, strength(0.0)), start
    if was >= wanted * (1 - 1e-9):
        return 0.0
    for _ in range(40):
        now = strength(amount)
        low, high = (amount, high) if now < wanted else (low, amount)
        if abs(now - wanted) < 1e-5 * wanted or high - low < 1e-3 * low:
            return amount
        guess = amount + (wanted - now) * (amount - before) / (now - was) if now != was else math.inf
        fallback = min(100 * amount, (low + high) / 2)
        (before, was), amount = (amount, now), guess if low < guess < min(high, 1e3 * amount) else fallback
    return math.inf


def _matching(
    answers: Answers, name: str, profile: str | None, time: float | None, rate: bool, confidence: float
) -> float | None:
    """The testing without failure that would bring the name's own data, alone, up to the bound that it has."""
    time = answers.layout.time(profile, time)
    net = _own_network(answers.layout, name, profile, time)
    timed = layout_of(net).model(name).timed

    def of(own: Answers, profile: str | None) -> float:
        if rate:
            hazard = lives.failure_rate(own, name, profile, None).upper(confidence)
        else:
            hazard = -math.log1p(-min(own.chances(name, profile, time, failing=True).upper(confidence), 1 - 1e-16))
        return 1 / hazard if hazard > 1e-300 else math.inf

    def strength(amount: float) -> float:
        more, whole = net.copy(), math.ceil(amount)
        if amount:
            trials = Trials(whole, failures=0, time=time if timed and not rate else None, quality=amount / whole)
            more.observe(name, Exposure(amount, failures=0) if rate else trials)
        try:
            return of(_answers(answers, more), None)
        except ImproperError:
            if amount:
                raise
            return 0.0

    wanted = of(answers, profile)
    try:
        with collecting():
            return _reaching(strength, wanted, wanted) if wanted < math.inf else math.inf
    except ModelError:
        return None


def worth(answers: Answers, name: str, profile: str | None, time: float | None, confidence: float = 0.9) -> Worth:
    """The size of a posterior less the part that the name's own data account for, and the testing that matches it."""
    layout = answers.layout
    rate = isinstance(layout.model(name), Exponential)
    if not rate:
        layout.check_conditions(name, profile, time, "post.prior_worth")

    def size(own: Answers, profile: str | None, time: float | None) -> float:
        if rate:
            return _size(lives.failure_rate(own, name, profile, None), True)
        return _size(own.chances(name, profile, time, failing=True), False)

    whole = size(answers, profile, time)
    try:
        own = alone(answers, name, profile, time)
        # The default prior of a probability is itself worth one trial.
        data = size(own, None, layout.time(profile, time)) - isinstance(own.layout.model(name), PassFail)
    except ModelError:
        data = 0.0
    amount = whole - data if math.isfinite(whole) else whole
    matching = _matching(answers, name, profile, time, rate, confidence)
    return Worth(amount if amount > 1e-9 * abs(data) else 0.0, "time" if rate else "trials", matching)
