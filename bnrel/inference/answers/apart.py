"""A node's own data and all else that is known of it, each without the other."""

import math
from dataclasses import replace

from bnrel.errors import ModelError
from bnrel.inference.answers.estimate import Estimate
from bnrel.inference.answers.queries import Answers
from bnrel.inference.planner.solutions import Planner
from bnrel.inference.results import Worth
from bnrel.model.devices.base import PassFail
from bnrel.model.devices.life import Exponential
from bnrel.model.evidence import Exposure, Trials
from bnrel.model.network import Network, layout_of
from bnrel.model.rules import shared_dispersion


def without_own_data(answers: Answers, name: str, profile: str | None) -> Answers:
    """The answers of the network less one name's evidence in one profile."""
    if not answers.layout.evidence(name, profile):
        return answers
    return Answers(answers.planner.variant([(name, profile)]), answers.precision)


def _alone(answers: Answers, name: str, profile: str | None, time: float | None) -> Answers:
    """The answers of a network that holds only a name's own evidence in one profile, under the default prior."""
    layout, alone = answers.layout, Network()
    evidence, time = layout.evidence(name, profile), layout.time(profile, time)
    if layout.kind(name) == "device":
        model = layout.model(name)
        dispersion = {model.dispersion_name: shared_dispersion(layout.graph, name)} if model.dispersion_name else {}
        alone.profile("own", time=layout.time(profile))
        alone.device(name, replace(model, **{model.location_name: None}, **dispersion))  # type: ignore[type-var]
        evidence = tuple(replace(item, fiducial=False) if isinstance(item, Exposure) else item for item in evidence)
    else:
        alone.device(name, PassFail())
        timed = layout.kind(name) == "system" and layout.timed(name)
        trials = (item for item in evidence if isinstance(item, Trials))
        evidence = tuple(replace(t, time=None) for t in trials if not timed or layout.time(profile, t.time) == time)
    if not evidence:
        raise ModelError(f"There are no tests of {answers.describe(name, profile, time)} itself to stand alone.")
    for item in evidence:
        alone.observe(name, item)
    return Answers(Planner(layout_of(alone), answers.planner.seed, False), answers.precision)


def data_alone(answers: Answers, name: str, profile: str | None, time: float | None) -> Estimate:
    """The reliability from a name's own evidence in one profile, under the default prior."""
    found = _alone(answers, name, profile, time).chances(name, None, answers.layout.time(profile, time))
    found.label = f"reliability of {answers.describe(name, profile, time)}, from its own data alone"
    return found


def _size(estimate: Estimate, rate: bool) -> float:
    """The time of the Gamma, or the a + b of the Beta, with this mean and variance."""
    mean, sd = estimate.mean(), estimate.std()
    if not 0 < sd < math.inf:
        return 0.0 if sd else math.inf
    return mean / sd / sd if rate else mean / sd * (1 - mean) / sd - 1


def worth(answers: Answers, name: str, profile: str | None, time: float | None) -> Worth:
    """The size of a posterior, less the part of it that the name's own data account for."""
    layout = answers.layout
    model = layout.graph.nodes[name]["model"]
    rate = isinstance(model, Exponential)
    if not rate:
        layout.check_conditions(name, profile, time, "post.prior_worth")

    def size(own: Answers, profile: str | None, time: float | None) -> float:
        if rate:
            return _size(
                own.of_node(own.layout.key(name, profile), lambda k: model.failure_rate(k, None), "rate"), True
            )
        return _size(own.chances(name, profile, time, failing=True), False)

    whole = size(answers, profile, time)
    try:
        # The default prior of a probability is itself worth one trial.
        data = size(_alone(answers, name, profile, time), None, layout.time(profile, time))
        data -= layout.kind(name) != "device" or isinstance(model, PassFail)
    except ModelError:
        data = 0.0
    amount = whole - data if math.isfinite(whole) else whole
    return Worth(amount if amount > 1e-9 * abs(data) else 0.0, "time" if rate else "trials")
