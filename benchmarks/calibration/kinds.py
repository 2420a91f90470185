"""The kinds of random network. Each function fills an empty world."""

from functools import partial

import bnrel as br
from benchmarks.calibration import chains, programmes
from benchmarks.calibration.devices import Device
from benchmarks.calibration.priors import Prior, pick

LIVES = (br.Exponential, br.Weibull, br.LognormalLife)
LINKABLE = (br.PassFail, br.PassFail, br.PassFail, br.Exponential, *LIVES)


def _some(world, n, models=LINKABLE, styles=("plain",), unknown_dispersions=0.25):
    rng = world.rng
    return [world.device(pick(rng, *models), pick(rng, *styles), rng.random() < unknown_dispersions) for _ in range(n)]


def single(model, unknown_dispersions, world):
    _some(world, 1, [model], unknown_dispersions=unknown_dispersions)
    world.test_devices(1)


def censoring(world):
    _some(world, 1, LIVES, unknown_dispersions=0.6)
    world.test_devices(1, censored=True)


def styled(style, world):
    _some(world, 1, styles=[style])
    if world.rng.random() < 0.5:
        world.profile()
    world.test_devices(0.9)


def profiles(world):
    _some(world, pick(world.rng, 1, 2))
    for _ in range(pick(world.rng, 1, 2, 3)):
        world.profile()
    world.test_devices(0.6)


def similar_devices(world):
    _some(world, 1)
    for _ in range(pick(world.rng, 1, 2, 3)):
        world.similar(pick(world.rng, *world.names))
    if world.rng.random() < 0.4:
        world.profile()
    world.test_devices(0.6)


def learned_shifts(world):
    first, *_ = _some(world, pick(world.rng, 1, 2, 3), unknown_dispersions=0.1)
    if world.rng.random() < 0.25:
        world.similar(first, learned=True)
    else:
        world.profile(learned=True)
    world.test_devices()


def normal_family(world):
    world.family(pick(world.rng, *LINKABLE), pick(world.rng, 2, 3, 5), world.rng.random() < 0.25)
    if world.rng.random() < 0.2:
        world.profile()
    world.test_devices()


def population(world):
    world.population(pick(world.rng, br.PassFail, br.PassFail, br.Exponential, br.Weibull), pick(world.rng, 2, 3, 5))
    if world.rng.random() < 0.2:
        world.profile()
    world.test_devices()


def systems(tested, world):
    with_profile = world.rng.random() < 0.3
    _some(world, pick(world.rng, 2, 3, 4), LINKABLE if with_profile else (*LINKABLE, br.Margin))
    if with_profile:
        world.profile()
    world.test_devices()
    world.system(tested)


def far_modes(world):
    _some(world, pick(world.rng, 2, 3), (br.PassFail, br.PassFail, br.Exponential), ["far modes"])
    world.test_devices(0.2)
    world.system(True, series=world.rng.random() < 0.7)


def missions(world):
    _some(world, pick(world.rng, 1, 2, 3), unknown_dispersions=0.15)
    world.profile()
    world.test_devices(0.5)
    world.mission(tested=world.rng.random() < 0.5)


def together(world):
    rng = world.rng
    first, *_ = _some(world, 1, styles=["plain", "mixture", "fuzzy"])
    if rng.random() < 0.5:
        world.similar(first)
    pick(rng, world.family, world.population)(pick(rng, br.PassFail, br.Exponential), pick(rng, 2, 3))
    world.profile(learned=rng.random() < 0.6)
    world.test_devices(0.4)
    world.system(tested=True)


def much_data(world):
    """Up to millions of trials beside a few, which makes narrow peaks and ridges."""
    world.plenty = pick(world.rng, 100, 10_000)
    pick(world.rng, profiles, similar_devices, learned_shifts, normal_family, population, partial(systems, True))(world)


def effects(world):
    _some(world, pick(world.rng, 1, 1, 2), unknown_dispersions=0.15)
    programmes.accelerate(world)
    world.test_devices(0.2)


def growth(world):
    _some(world, 1, unknown_dispersions=0)
    programmes.grow(world, pick(world.rng, 2, 3))


def late_entry(world):
    programmes.enter_late(world, *_some(world, 1, LIVES, unknown_dispersions=0.5))


def whole_systems(models, programme, world):
    _some(world, pick(world.rng, 2, 3), models, unknown_dispersions=0.1)
    world.test_devices(0.4)
    programme(world)


def series_parallel(borrowing, world):
    _some(world, pick(world.rng, 2, 3, 4, 5), unknown_dispersions=0.05)
    world.test_devices(0.6)
    programmes.tested_levels(world)
    if borrowing:
        programmes.history(world)


def chain(unknown, world):
    """Only the last device of the chain is asked about. Its truth is drawn from the prior that the sums give it."""
    rng = world.rng
    model = pick(rng, *LIVES[1:]) if unknown else pick(rng, *LINKABLE)
    grid = chains.Chain(world, model, unknown)
    name, prior = grid.grow(
        [pick(rng, "alone", pick(rng, *chains.SETTINGS)) for _ in range(pick(rng, 1, 2, 3 - unknown))]
    )
    drawn = world.value(Prior(None, lambda rng, n: grid.sample(prior, rng, n).T))
    world.add(name, Device(model, *drawn.T))
    world.test_devices(0.8)


KINDS = {
    "pass/fail": partial(single, br.PassFail, 0),
    "exponential": partial(single, br.Exponential, 0),
    "Weibull, known shape": partial(single, br.Weibull, 0),
    "Weibull, unknown shape": partial(single, br.Weibull, 1),
    "lognormal": partial(single, br.LognormalLife, 0.7),
    "margin": partial(single, br.Margin, 0.7),
    "censoring": censoring,
    "mixture prior": partial(styled, "mixture"),
    "fuzzy prior": partial(styled, "fuzzy"),
    "profiles": profiles,
    "similar devices": similar_devices,
    "learned shifts": learned_shifts,
    "family, centre and spread": normal_family,
    "family, population": population,
    "system": partial(systems, False),
    "system with tests": partial(systems, True),
    "far modes under system tests": far_modes,
    "mission": missions,
    "effects": effects,
    "growth": growth,
    "late entry": late_entry,
    "series-parallel with tests": partial(series_parallel, False),
    "discount into a system": partial(series_parallel, True),
    "traced failures": partial(whole_systems, LINKABLE, programmes.traced_trials),
    "system lifetimes": partial(whole_systems, LIVES, programmes.system_lives),
    "system hours": partial(whole_systems, (br.Exponential,), programmes.system_hours),
    "chain of edges": partial(chain, False),
    "chain of edges, unknown shape": partial(chain, True),
    "much data": much_data,
    "all together": together,
}
