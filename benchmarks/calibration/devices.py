"""How a device behaves, and how it is tested.

Every array holds one entry for each draw from the prior. Entry 0 is the truth: it alone makes the data. Each test
returns its evidence, and the log likelihood of that evidence under every draw.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy import special

import bnrel as br
from benchmarks.calibration.priors import between, pick, tidy

DISPERSIONS = {br.Weibull: "shape", br.LognormalLife: "sigma", br.Margin: "sd"}


@dataclass(frozen=True)
class Device:
    """`x` is the log-odds of success, the log of the characteristic life, or a margin's mean.

    `dispersion` is the Weibull shape (1 for the exponential), the lognormal sigma or the margin's sd. `limits` holds
    (+1 for a lower limit or -1 for an upper one, its mean, its sd).
    """

    model: type
    x: np.ndarray
    dispersion: np.ndarray
    limits: tuple = ()

    def chances(self, time):
        """The probabilities of working and of failing."""
        if self.model is br.PassFail:
            return special.expit(self.x), special.expit(-self.x)
        if self.model is br.Margin:
            zs = [sign * (self.x - mean) / np.hypot(self.dispersion, sd) for sign, mean, sd in self.limits]
            near, far = (np.minimum(*zs), np.maximum(*zs)) if len(zs) == 2 else (zs[0], np.inf)
            return special.ndtr(near) - special.ndtr(-far), special.ndtr(-near) + special.ndtr(-far)
        return self.worn(np.log(time) - self.x)

    def worn(self, log_wear):
        """The same for a life model, after a wear of time ÷ characteristic life."""
        if self.model is br.LognormalLife:
            return special.ndtr(-log_wear / self.dispersion), special.ndtr(log_wear / self.dispersion)
        hazard = np.exp(self.dispersion * log_wear)
        return np.exp(-hazard), -np.expm1(-hazard)

    def log_density(self, age):
        log_wear = np.log(age) - self.x
        if self.model is br.LognormalLife:
            return -0.5 * (log_wear / self.dispersion) ** 2 - np.log(self.dispersion)
        return np.log(self.dispersion) + self.dispersion * log_wear - np.exp(self.dispersion * log_wear)

    def log_survival(self, age):
        log_wear = np.log(age) - self.x
        if self.model is br.LognormalLife:
            return special.log_ndtr(-log_wear / self.dispersion)
        return -np.exp(self.dispersion * log_wear)

    def true_ages(self, rng, n, after=0.0):
        """Ages at failure, of units that have lasted until `after`."""
        log_left = (self.log_survival(after)[0] if after else 0.0) - rng.exponential(size=n)
        if self.model is br.LognormalLife:
            return np.exp(self.x[0] - self.dispersion[0] * special.ndtri_exp(log_left))
        return np.exp(self.x[0]) * (-log_left) ** (1 / self.dispersion[0])


def trials(rng, chances, most, time=None):
    works, fails = chances
    n = int(between(rng, 3, most))
    failures = int(rng.binomial(n, min(fails[0], 1)))
    log_likelihood = special.xlogy(n - failures, works) + special.xlogy(failures, fails)
    return br.Trials(n, failures=failures, time=time), log_likelihood


def exposure(rng, device, life, plenty):
    time = tidy(life * between(rng, 0.2, 10 * plenty))
    expected = time * np.exp(-device.x)
    failures = int(rng.poisson(expected[0]))
    return br.Exposure(time, failures=failures), special.xlogy(failures, expected) - expected


def lifetimes(rng, device, life, censored):
    """Units run to failure; or, if `censored`, stopped at two set times and perhaps only inspected now and then."""
    ages = device.true_ages(rng, int(between(rng, 4, 40) if censored else between(rng, 1, 8)))
    stop = tidy(life * between(rng, 0.1, 1.5)) if censored else np.inf
    inspected = censored and pick(rng, True, False)
    failures, survivors, intervals = [], Counter(), Counter()
    for index, age in enumerate(ages):
        end = stop / 2 if index % 3 == 0 else stop
        if age > end:
            survivors[end] += 1
        elif inspected and index % 4:
            visit = int(age / (stop / 4))
            intervals[visit * stop / 4, (visit + 1) * stop / 4] += 1
        else:
            failures.append(float(age))
    log_likelihood = sum(device.log_density(age) for age in failures)
    for end, many in survivors.items():
        log_likelihood += many * np.log(device.chances(end)[0])
    for (after, by), many in intervals.items():
        (r0, q0), (r1, q1) = device.chances(after), device.chances(by)
        log_likelihood += many * np.log(np.where(q1 < 0.5, q1 - q0, r0 - r1))
    return br.Lifetimes(failures=failures, survivors=survivors, between=intervals), log_likelihood


def measurements(rng, device):
    values = rng.normal(device.x[0], device.dispersion[0], int(between(rng, 1, 12)))
    squares = sum((value - device.x) ** 2 for value in values)
    return br.Measurements(values), -0.5 * squares / device.dispersion**2 - len(values) * np.log(device.dispersion)


def some_test(rng, device, life, censored, plenty):
    """A test that suits the device. `life` is a typical life: the plan of a test never depends on the truth.

    `plenty` multiplies the largest number of trials, and the longest exposure.
    """
    if device.model is br.PassFail:
        return trials(rng, device.chances(None), 200 * plenty)
    if device.model is br.Margin:
        return measurements(rng, device) if rng.random() < 0.75 else trials(rng, device.chances(None), 60 * plenty)
    if censored is None and device.model is br.Exponential and rng.random() < 0.6:
        return exposure(rng, device, life, plenty)
    if rng.random() < 0.2:
        time = tidy(life * between(rng, 0.1, 1))
        return trials(rng, device.chances(time), 40 * plenty, time)
    return lifetimes(rng, device, life, pick(rng, True, False) if censored is None else censored)
