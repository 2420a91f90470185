"""Programmes beyond plain tests of devices: accelerated tests, growth, used units, and records of whole systems."""

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

import bnrel as br
from benchmarks.calibration import devices, priors, systems
from benchmarks.calibration.priors import between, pick, tidy
from benchmarks.calibration.world import Question

#: For each law: its class, its coefficient's name and usual value, three test levels, and the shift per unit of it.
LAWS = (
    (
        partial(br.Arrhenius, "temperature", unit="C"),
        "energy",
        0.3,
        (40, 60, 85),
        lambda v: 11604.5 * (1 / (v + 273.15) - 1 / 298.15),
    ),
    (partial(br.PowerLaw, "voltage"), "exponent", 2, (6, 8, 11), lambda v: -np.log(v / 5)),
    (partial(br.Linear, "stress"), "slope", -0.5, (1, 2, 3), lambda v: v),
)


def accelerate(world):
    """One effect on all the devices so far, which are then tested at two or three levels of its condition."""
    rng = world.rng
    make, word, usual, levels, covariate = pick(rng, *LAWS)
    prior = (
        priors.normal(usual, tidy(abs(usual) * between(rng, 0.15, 0.5))) if rng.random() < 0.85 else priors.known(usual)
    )
    coefficient, law = world.unknown("effect", word, prior), make(**{word: prior.declared})
    world.net.effect("effect", world.names, law)
    for name, device in world.devices["base"].items():
        for level in levels[pick(rng, 0, 1) :]:
            there, life = (
                replace(device, x=device.x + coefficient * covariate(level)),
                world.life * np.exp(usual * covariate(level)),
            )
            world.observe(
                name, "base", *devices.some_test(rng, there, life, None, 0.3), conditions={law.condition: level}
            )


def grow(world, stages):
    """More stages of the last device, with one learned step. The last stage has no data."""
    names, (step, apply) = world.names[-1:], world.shift(True, "growth")
    for _ in range(stages):
        device, name = world.devices["base"][names[-1]], world.new_name()
        world.net.device(name, device.model())
        world.observe(names[-1], "base", *devices.some_test(world.rng, device, world.life, None, 0.3))
        world.add(name, apply(device))
        names.append(name)
    world.net.growth("growth", names, step=step)


def enter_late(world, name):
    """Units that were first seen at some age and had survived to it; and a question about such a unit."""
    rng, device = world.rng, world.devices["base"][name]
    entry, end = (tidy(world.life * share) for share in (between(rng, 0.05, 0.5), between(rng, 0.6, 1.5)))
    late, new = int(between(rng, 3, 25)), pick(rng, 0, 0, 3)
    ages = np.concatenate([device.true_ages(rng, late, entry), device.true_ages(rng, new)])
    failures = [float(age) for age in ages if age < end]
    logs = sum(map(device.log_density, failures)) + (len(ages) - len(failures)) * device.log_survival(end)
    found = br.Lifetimes(failures=failures, survivors={end: len(ages) - len(failures)}, entered={entry: late})
    world.observe(name, "base", found, logs - late * device.log_survival(entry))
    lasting = device.log_survival(entry + world.times["base"]) - device.log_survival(entry)
    world.questions.append(Question(name, "base", None, lambda: (np.exp(lasting), -np.expm1(lasting)), {"age": entry}))


def _gate(world, series=False):
    """A system of the devices so far, without common causes."""
    units = systems.random_units(world.rng, world.names, 0 if series else 4, common_cause=None)
    gate = systems.Gate(len(units), tuple(units)) if series else systems.random_gate(world.rng, units)
    world.declare_system("system", gate)
    return gate, systems.units_in(gate)


def traced_trials(world):
    """Trials of a system, most of whose failures are traced to one of the designs that had failed."""
    rng, (gate, units) = world.rng, _gate(world, world.rng.random() < 0.3)
    chances = {name: own.chances(world.times["base"]) for name, own in world.devices["base"].items()}
    works, fails = systems.system_chances(gate, chances)
    n, causes = int(between(rng, 5, 60)), Counter()
    for _ in range(n):
        up = {unit: rng.random() < chances[unit.design][0][0] for unit in units}
        if not systems.works(gate, up):
            causes[pick(rng, *(u.design for u in units if not up[u])) if rng.random() < 0.8 else None] += 1
    world.observe("system", "base", br.Trials(n - causes.total(), failures=0), special.xlogy(n - causes.total(), works))
    for cause, many in causes.items():
        chance = systems.system_chances(gate, chances, cause)[1] if cause else fails
        world.observe("system", "base", br.Trials(many, failures=many), many * np.log(chance), cause=cause)
    world.generated = False


def system_lives(world):
    """Whole systems run until they fail or time is up. Some failures name the design that ended them."""
    rng, (gate, units), parts = world.rng, _gate(world), world.devices["base"]
    end, traced = tidy(world.life * between(rng, 0.3, 1.5)), rng.random() < 0.5

    def failed_by(age, step=0.0, cause=None):
        each = {name: own.chances(age * np.exp(step * (cause in (None, name)))) for name, own in parts.items()}
        return systems.system_chances(gate, each)

    for _ in range(int(between(rng, 2, 10))):
        ages = {unit: float(parts[unit.design].true_ages(rng, 1)[0]) for unit in units}
        last = min((u for u in units if not systems.works(gate, {v: ages[v] > ages[u] for v in units})), key=ages.get)
        if (age := ages[last]) > end:
            world.observe("system", "base", br.Lifetimes(survivors={end: 1}), np.log(failed_by(end)[0]))
            continue
        cause = last.design if traced else None
        (r0, q0), (r1, q1) = failed_by(age, -1e-4, cause), failed_by(age, 1e-4, cause)
        slope = np.maximum(np.where(q1 < 0.5, q1 - q0, r0 - r1), 0)
        world.observe("system", "base", br.Lifetimes(failures=[age]), np.log(slope), cause=cause)


def system_hours(world):
    """Hours on a series of exponential parts, with or without the causes; and a question about its mean life."""
    rng, rates = world.rng, {name: np.exp(-own.x) for name, own in world.devices["base"].items()}
    _gate(world, series=True)
    time, total = tidy(world.life * between(rng, 0.2, 4)), sum(rates.values())
    causes = rates if rng.random() < 0.5 else {None: total}
    for cause, rate in causes.items():
        failures = int(rng.poisson(rate[0] * time))
        logs = special.xlogy(failures, rate) - total * time / len(causes)
        world.observe(
            "system",
            "base",
            br.Exposure(time / len(causes), failures=failures),
            logs,
            cause=cause if failures else None,
        )
    world.questions.append(Question("system", "base", "mean life", lambda: 1 / total))


def tested_levels(world):
    """Series and parallel groups of independent parts, with tests at any level: what needs no sampling."""
    rng, parts = world.rng, [systems.Unit(name, name) for name in world.names]
    while len(parts) > 1:
        size = min(pick(rng, 2, 2, 3), len(parts))
        gate, parts = systems.Gate(pick(rng, 1, size, size), tuple(parts[:size])), parts[size:]
        name = f"subsystem {len(parts)}" if parts else "system"
        world.declare_system(name, gate)
        if rng.random() < 0.7:
            world.observe(
                name, "base", *devices.trials(rng, world.system_chances(gate, "base", world.times["base"]), 100)
            )
        parts.insert(pick(rng, 0, len(parts)), replace(gate, name=name))


def history(world):
    """A source that is discounted into the system."""
    rng, whole = world.rng, next(q for q in world.questions if q.name == "system")
    a, b, factor = between(rng, 3, 40), between(rng, 0.6, 3), between(rng, 0.2, 1)
    world.net.source("history", br.Beta(a, b))
    world.net.link("history", "system", br.Discount(factor))
    works, fails = whole.values()
    world.log_likelihood += factor * ((a - 0.5) * np.log(works) + (b - 0.5) * np.log(fails))
    world.generated = False
