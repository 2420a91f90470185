"""The failure rate, the mean life and the life at a reliability, of a device or of a system."""

from collections.abc import Callable
from functools import partial
from typing import Any

from bnrel.engines.solution import State
from bnrel.inference.answers import system_life
from bnrel.inference.answers.estimate import Estimate
from bnrel.inference.answers.queries import Answers
from bnrel.model.devices.life import LifeModel
from bnrel.model.records import Key


def _labelled(found: Estimate, what: str) -> Estimate:
    found.label = what
    return found


def failure_rate(answers: Answers, name: str, profile: str | None, time: float | None) -> Estimate:
    """The hazard rate at `time`, which may be None where the rate is constant."""
    layout = answers.layout
    at = "" if time is None else f" at time {layout.lasting(time)}"
    what = f"failure rate of {layout.label(name, profile)}{at}"
    if isinstance(model := layout.model(name), LifeModel):
        return answers.of_node(layout.key(name, profile), lambda dispersion: model.failure_rate(dispersion, time), what)
    return _labelled(system_life.failure_rate(answers, name, profile, time, what), what)


def mean_life(answers: Answers, name: str, profile: str | None) -> Estimate:
    """The mean time to failure."""
    layout = answers.layout
    what = f"mean life of {layout.label(name, profile)}"
    if isinstance(model := layout.model(name), LifeModel):
        return answers.of_node(layout.key(name, profile), model.mean_life, what)
    return _labelled(system_life.mean_life(answers, name, profile, what), what)


def mean_life_of(answers: Answers, name: str, profile: str | None) -> tuple[list[Key], Callable[[State], Any]]:
    """The nodes that a mean life depends on, and its value for each of their joint draws."""
    if not isinstance(model := answers.layout.model(name), LifeModel):
        target = answers.target(name, profile, 1.0)
        return target.keys, partial(system_life.mean_lives, target)
    key = answers.layout.key(name, profile)

    def value(state: State) -> Any:
        x, dispersion = state(key)
        return model.mean_life(dispersion)(x)

    return [key], value


def life(answers: Answers, name: str, profile: str | None, reliability: float) -> Estimate:
    """The time at which the reliability has fallen to `reliability`."""
    layout = answers.layout
    what = f"life of {layout.label(name, profile)} at reliability {reliability:g}"
    if isinstance(model := layout.model(name), LifeModel):
        return answers.of_node(layout.key(name, profile), lambda dispersion: model.life(dispersion, reliability), what)
    return _labelled(system_life.life(answers, name, profile, reliability, what), what)
