"""The data of the cases, and the answers of some by plain numerical integration that does not use bnrel."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import integrate, optimize, special

# Zhang, Yang and Zhang (2006): 1,000 trials without a failure in flight, and 1,000 on the ground.
TRIALS, FLIGHT_LOG_ODDS, GROUND_SHIFT = 1000, 4.6, 2.0
# George, Makov and Smith (1993): the running times and failures of ten pumps.
TIMES = np.array([94.3, 15.7, 62.9, 126, 5.24, 31.4, 1.05, 1.05, 2.1, 10.5])
FAILURES = np.array([5, 1, 5, 14, 3, 19, 1, 1, 4, 22])
# Liang, Song, Shao and Li (2004): trials and failures of the parts of an underwater vehicle.
VEHICLE = [(10, 1), (43, 0), (41, 1), (44, 4), (43, 3), (39, 4), (40, 0), (25, 1), (34, 0), (34, 0), (8, 0)]
# Invented.
FIFTY = [(40 + 3 * k, int(k % 4 == 0)) for k in range(50)]
# The "Surgical" example of BUGS: operations and deaths in twelve hospitals.
OPERATIONS = np.array([47, 148, 119, 810, 211, 196, 148, 215, 207, 97, 256, 360])
DEATHS = np.array([0, 18, 8, 46, 8, 13, 9, 31, 14, 8, 29, 24])
# Invented: the trials and failures of a stage's devices, by profile.
STAGE = {
    ("old igniter", "flight"): (60, 0),
    ("old igniter", "ground"): (400, 2),
    ("igniter", "ground"): (80, 0),
    ("igniter", "vibration"): (40, 1),
    ("valve", "ground"): (120, 2),
    ("valve", "vibration"): (30, 2),
}


def fleet():
    """Invented lives of six variants, five in the field and ten on a track: variant, on the track, age, failed."""
    rng, rows = np.random.default_rng(0), []
    for variant in range(6):
        scale = 1500 * rng.lognormal(0, 0.4)
        for track, (units, gain) in enumerate([(5, 1.0), (10, 1.3)]):
            rows += [(variant, track, min(life, 3000), life < 3000) for life in gain * scale * rng.weibull(0.8, units)]
    variant, track, age, failed = np.transpose(rows)
    return variant.astype(int), track.astype(int), age, failed.astype(int)


def updated(parts):
    """The two parameters of each part's Beta posterior under Jeffreys' prior: for successes, and for failures."""
    trials, failures = np.transpose(parts)
    return trials - failures + 0.5, failures + 0.5


def _quantile(values, density, level):
    cdf = integrate.cumulative_trapezoid(density, values, initial=0)
    return float(np.interp(level, cdf / cdf[-1], values))


def exact_two_profiles(level):
    flight, noise = np.linspace(2, 13, 20001), np.linspace(-8, 8, 81)[:, None]
    ground = (np.exp(-(noise**2) / 2) * special.expit(flight + GROUND_SHIFT + noise) ** TRIALS).sum(axis=0)
    density = np.exp(-((flight - FLIGHT_LOG_ODDS) ** 2) / 2) * special.expit(flight) ** TRIALS * ground
    return float(special.expit(_quantile(flight, density, level)))


def exact_pumps(level):
    """The first pump's rate: a mixture of Gammas over a grid on the logs of the population's parameters."""
    shape, rate = np.meshgrid(np.geomspace(1e-3, 20, 200), np.geomspace(1e-12, 40, 400))
    log_weights = np.log(shape) - shape + 0.1 * np.log(rate) - rate
    for time, z in zip(TIMES, FAILURES, strict=True):
        log_weights += special.gammaln(shape + z) - special.gammaln(shape)
        log_weights += shape * np.log(rate) - (shape + z) * np.log(rate + time)
    weights = special.softmax(log_weights)
    return optimize.brentq(
        lambda x: (weights * special.gammainc(shape + FAILURES[0], x * (rate + TIMES[0]))).sum() - level, 1e-6, 10
    )


def exact_hospitals(level):
    """The first hospital's chance of survival: grids on the family's centre and spread, and on each one's departure."""
    centre, spread = np.arange(0, 5.5, 0.02)[:, None], np.arange(0.025, 2.5, 0.05)
    z = np.linspace(-7, 7, 141)
    odds = special.log_expit(centre[..., None] + spread[:, None] * z), centre[..., None] + spread[:, None] * z
    log_weights = -(centre**2) / 200 - spread**2 / 2
    for n, deaths in zip(OPERATIONS[1:], DEATHS[1:], strict=True):
        log_weights = log_weights + special.logsumexp(n * odds[0] - deaths * odds[1] - z**2 / 2, axis=-1)
    weights = special.softmax(log_weights)

    def below(x):
        points, steps = np.polynomial.legendre.leggauss(48)
        half = np.clip((x - centre) / spread + 8, 0, 16)[..., None] / 2
        own = half * (1 + points) - 8
        density = special.expit(centre[..., None] + spread[:, None] * own) ** OPERATIONS[0] * np.exp(-(own**2) / 2)
        return (weights * ((half * density) @ steps)).sum()

    return float(special.expit(optimize.brentq(lambda x: below(x) - level * below(100), 0, 6)))


def exact_series(parts, tests, level):
    """Before the system's tests, -log R is a sum whose characteristic function is known. Invert that."""
    reach, points = 8, 2**17
    it = -2j * np.pi * np.arange(2**12) / reach
    logs = sum(
        special.loggamma(a - it) - special.loggamma(a + b - it) + special.gammaln(a + b) - special.gammaln(a)
        for a, b in zip(*updated(parts), strict=True)
    )
    loss = np.arange(points) * reach / points
    n, failures = tests
    density = np.fft.irfft(np.exp(logs), points).clip(0) * np.exp(-loss * (n - failures)) * np.expm1(-loss) ** failures
    return float(np.exp(-_quantile(loss, np.abs(density), 1 - level)))


@dataclass(frozen=True)
class Case:
    """Each program has a function named `model`, which takes `data`. The bound is the quantile at `level`."""

    title: str
    model: str
    data: tuple
    level: float
    integral: Callable | None
    #: The speed-up over the fastest peer that is aimed at.
    target: int

    def exact(self):
        return self.integral and self.integral(*self.data, self.level)


CASES = {
    "profiles": Case("Two profiles", "two_profiles", (), 0.1, exact_two_profiles, 10),
    "pumps": Case("Ten pumps", "pumps", (), 0.9, exact_pumps, 10),
    "11": Case("11 parts, system tests", "series", (VEHICLE, (44, 4)), 0.1, exact_series, 50),
    "50": Case("50 parts, system tests", "series", (FIFTY, (30, 1)), 0.1, exact_series, 50),
    "hospitals": Case("Twelve hospitals", "hospitals", (), 0.1, exact_hospitals, 10),
    "variants": Case("Six variants", "variants", (), 0.1, None, 10),
    "stage": Case("Stage", "stage", (), 0.1, None, 10),
    "actuator": Case("Actuator", "actuator", (), 0.1, None, 10),
}
