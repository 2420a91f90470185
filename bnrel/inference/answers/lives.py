"""The failure rate, the mean life and the life at a reliability, of a device or of a system."""

from bnrel.inference.answers.estimate import Estimate
from bnrel.inference.answers.queries import Answers
from bnrel.model.devices.life import LifeModel


def _model(answers: Answers, name: str) -> LifeModel:
    model = answers.layout.model(name)
    assert isinstance(model, LifeModel)
    return model


def failure_rate(answers: Answers, name: str, profile: str | None, time: float | None) -> Estimate:
    """The hazard rate at `time`, which may be None where the rate is constant."""
    layout = answers.layout
    what = f"failure rate of {layout.label(name, profile)}" + (
        "" if time is None else f" at time {layout.lasting(time)}"
    )
    model = _model(answers, name)
    return answers.of_node(layout.key(name, profile), lambda dispersion: model.failure_rate(dispersion, time), what)


def mean_life(answers: Answers, name: str, profile: str | None) -> Estimate:
    """The mean time to failure."""
    layout = answers.layout
    what = f"mean life of {layout.label(name, profile)}"
    return answers.of_node(layout.key(name, profile), _model(answers, name).mean_life, what)


def life(answers: Answers, name: str, profile: str | None, reliability: float) -> Estimate:
    """The time at which the reliability has fallen to `reliability`."""
    layout = answers.layout
    what = f"life of {layout.label(name, profile)} at reliability {reliability:g}"
    model = _model(answers, name)
    return answers.of_node(layout.key(name, profile), lambda dispersion: model.life(dispersion, reliability), what)
