"""Chains of one-way edges, declared to bnrel and worked out side by side by sums over a fine grid.

Every density and likelihood is an array of logs, with a row for each dispersion and a column for each x. Each
generation's prior is made from the one before by the definitions in docs/methods-edges.md, divisions included.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy import special, stats

import bnrel as br
from benchmarks.calibration import devices
from benchmarks.calibration.devices import DISPERSIONS, Device
from benchmarks.calibration.priors import between, pick, tidy

STEP, NOTHING = 0.04, -1e9
SETTINGS = ("alone", "profile", "family", "system", "vote", "conditions")
RELATIONS = ("inherit", "inherit", "discount", "discount", "uncertain discount", "weighted")


def _gauss(low, high, n):
    points, weights = leggauss(n)
    return low + (high - low) * (points + 1) / 2, weights / 2


def _normalised(logs):
    return logs - special.logsumexp(logs)


def _mixed(pairs):
    return special.logsumexp([np.log(weight) + logs for weight, logs in pairs], axis=0)


def _moved(logs, steps):
    """The same function at x + steps × STEP."""
    return logs[:, np.clip(np.arange(logs.shape[1]) + steps, 0, logs.shape[1] - 1)]


def _blurred(logs, mean, sd):
    """The mean of a function over x + Normal(mean, sd)."""
    reach = int((12 * sd + abs(mean)) / STEP)
    kernel = stats.norm.pdf(np.arange(-reach, reach + 1) * STEP, mean, sd) * STEP
    top = logs.max(axis=1, keepdims=True)
    padded = np.pad(np.exp(logs - top), [(0, 0), (reach, reach)], mode="edge")
    return np.maximum(np.log([np.correlate(row, kernel) for row in padded]) + top, NOTHING)


@dataclass(frozen=True)
class Parent:
    """A node with its posterior, what that would be with no data anywhere (if proper), and what `Discount` passes."""

    key: object
    posterior: np.ndarray
    blank: np.ndarray | None
    evidence: np.ndarray | None


class Chain:
    """Generations of one design in a world's network."""

    def __init__(self, world, model, unknown):
        self.world, self.net, self.rng, self.model, self.unknown = world, world.net, world.rng, model, unknown
        self.typical = between(self.rng, 0.8, 1.6) if model in DISPERSIONS else 1.0
        self.centre = 3.0 if model is br.PassFail else np.log(world.life)
        self.x = self.centre + np.arange(*((-8, 9) if unknown else (-24, 30)), STEP)
        self.k = self.typical * np.exp(np.linspace(-2, 2, 81) if unknown else np.zeros(1))[:, None]
        self.count, self.shift = 0, (tidy(self.rng.uniform(-1, 1)), between(self.rng, 0.2, 0.8))
        self.net.profile("other", shift=br.Shift(self.shift[0], sd=self.shift[1]))
        self.spread = stats.norm.logpdf(np.log(self.k / self.typical), 0, 0.3)
        self.dispersion = br.LogNormal(median=self.typical, sigma=0.3) if unknown else self.typical
        if model is br.PassFail:
            self.default = (special.log_expit(self.x) + special.log_expit(-self.x)) / 2 + self.spread
        else:
            self.default = -0.5 * self.k * self.x * (not unknown and model is not br.LognormalLife) + self.spread

    def _name(self):
        self.count += 1
        return f"g{self.count}"

    def _declared(self, **location):
        return self.model(
            **location, **({DISPERSIONS[self.model]: self.dispersion} if self.model in DISPERSIONS else {})
        )

    def _stated(self):
        """A model with a proper prior, and that prior."""
        rng, x = self.rng, self.x
        mean, sd = tidy(self.centre + rng.uniform(-0.7, 0.7)), between(rng, 0.5, 1)
        if self.model is br.PassFail and rng.random() < 0.6:
            a, b = between(rng, 3, 40), between(rng, 1, 3)
            declared, logs = br.PassFail(br.Beta(a, b)), a * special.log_expit(x) + b * special.log_expit(-x)
        elif self.model is br.PassFail:
            declared, logs = br.PassFail(br.LogitNormal(mean, sd=sd)), stats.norm.logpdf(x, mean, sd)
        elif self.model is br.Exponential:
            shape = between(rng, 1.5, 5)
            declared = br.Exponential(rate=br.Gamma(shape=shape, rate=shape * np.exp(mean)))
            logs = shape * (mean - x - np.exp(mean - x))
        else:
            prior = br.LogNormal(median=np.exp(mean), sigma=sd)
            declared = self._declared(**{"scale" if self.model is br.Weibull else "median": prior})
            logs = stats.norm.logpdf(x, mean, sd)
        return declared, _normalised(logs + self.spread)

    def _everywhere(self, offset=0.0):
        """A device whose truth is near the typical one, followed by every point of the grid."""
        x, k = (own.ravel() for own in np.broadcast_arrays(self.x, self.k))
        return Device(
            self.model, np.append(self.centre + offset + self.rng.normal(0, 0.4), x), np.append(self.typical, k)
        )

    def _tested(self, name, offset=0.0, **where):
        found, logs = devices.some_test(self.rng, self._everywhere(offset), self.world.life, None, 1)
        self.net.observe(name, found, **where)
        return np.maximum(np.nan_to_num(logs[1:], nan=NOTHING), NOTHING).reshape(len(self.k), -1)

    def _in_system(self, name, vote):
        """Tests of a system of this device and another, or of a vote between it and two units of the other."""
        self.net.device(other := f"beside {name}", br.Beta(12, 2))
        structure = br.k_of_n(2, name, *br.units(other, 2)) if vote else br.series(name, other)
        self.net.system(f"system of {name}", structure)
        n, failures = int(between(self.rng, 5, 60)), pick(self.rng, 0, 1, 2)
        self.net.observe(f"system of {name}", br.Trials(n, failures=failures))
        r = Device(self.model, self.x + 0 * self.k, self.k).chances(self.world.times["base"])[0]
        places, weights = _gauss(0, 1, 48)
        whole = (r * (1 - (1 - o) ** 2) + (1 - r) * o**2 if vote else r * o for o in places)
        logs = (np.maximum(special.xlogy(n - failures, own), NOTHING) + failures * np.log1p(-own) for own in whole)
        return _mixed(zip(weights * stats.beta.pdf(places, 12, 2), logs, strict=True))

    def _at_conditions(self, name):
        self.net.effect(f"stress on {name}", [name], br.Linear("stress", slope=br.Normal(-0.4, sd=0.2)))
        first, second = (self._tested(name, -0.4 * stress, conditions={"stress": stress}) for stress in (1, 2))
        steps = range(-50, 31)
        return _mixed((stats.norm.pdf(i * STEP, -0.4, 0.2), _moved(first, i) + _moved(second, 2 * i)) for i in steps)

    def source(self):
        declared, logs = self._stated()
        self.net.source(name := self._name(), declared)
        return Parent(name, logs, logs, None)

    def family(self):
        """A member of a family of three with an unknown spread."""
        (centre, logs), names = self._stated(), [self._name() for _ in range(3)]
        for name in names:
            self.net.device(name, self.model())
        self.net.family(f"family of {names[0]}", names, centre=centre, spread=br.Uniform(0.2, 0.9))
        own, *others = map(self._tested, names)
        spreads = list(zip(*_gauss(0.2, 0.9, 10), strict=True))
        before = _mixed((w, _blurred(logs + sum(_blurred(o, 0, sd) for o in others), 0, sd)) for sd, w in spreads)
        blank, posterior = _mixed((w, _blurred(logs, 0, sd)) for sd, w in spreads), _normalised(before + own)
        return Parent(names[0], posterior, _normalised(blank), posterior - self.default)

    def child(self, parent, relation):
        """A new device: its name, its prior after the edge, its blank prior, and what `Discount` would divide by."""
        rng, name = self.rng, self._name()
        proper = self.model is br.PassFail
        free = proper or (self.model is br.Exponential and parent is None)
        stated = relation != "weighted" and not (free and rng.random() < 0.35)
        declared, own = self._stated() if stated else (self._declared(), _normalised(self.default))
        self.net.device(name, declared)
        prior, blank = own, own if stated or proper else None
        if parent is None:
            return name, prior, blank, own
        factor, of_source = pick(rng, 1.0, between(rng, 0.1, 1), between(rng, 0.1, 1)), parent.evidence is None
        if relation == "weighted":
            other = self.source()
            self.net.link(parent.key, name, br.Weighted(0.7))
            self.net.link(other.key, name, br.Weighted(0.3))
            own, factor = other.posterior, 0.7
        elif relation == "inherit":
            self.net.link(parent.key, name, br.Inherit(factor))
        if relation in ("weighted", "inherit"):
            prior, blank = (
                None if logs is None else _mixed([(factor, logs), (1 - factor, own)])
                for logs in (parent.posterior, parent.blank)
            )
        else:
            factors = ([factor], [1.0]) if relation == "discount" else _gauss(0.1, 0.9, 24)
            self.net.link(parent.key, name, br.Discount(factor if relation == "discount" else br.Uniform(0.1, 0.9)))
            passed = parent.posterior - own if of_source else parent.evidence
            prior = _mixed((weight, _normalised(own + p * passed)) for p, weight in zip(*factors, strict=True))
            blank = prior if of_source else blank
        return name, prior, blank, self.default if not stated else prior if blank is None else blank

    def generation(self, parent, relation, setting):
        """One more tested device, as the parent of the next."""
        name, prior, blank, divisor = self.child(parent, relation)
        data = self._tested(name)
        if setting == "profile":
            there = self._tested(name, self.shift[0], profile="other")
            if self.rng.random() < 0.4:
                mean, sd = self.shift
                posterior = _normalised(_blurred(prior + data, -mean, sd) + there)
                blank = None if blank is None else _normalised(_blurred(blank, -mean, sd))
                return Parent((name, "other"), posterior, blank, posterior - self.default)
            data = data + _blurred(there, *self.shift)
        elif setting in ("system", "vote"):
            data = data + self._in_system(name, setting == "vote")
        elif setting == "conditions":
            data = data + self._at_conditions(name)
        return Parent(name, _normalised(prior + data), blank, data + (prior - divisor))

    def grow(self, settings):
        """An ancestor in each of these settings, then an untested child: its name, and its prior."""
        parent = self.source() if settings[0] != "family" and self.rng.random() < 0.25 else None
        for setting in settings:
            first = parent is None
            if setting == "family" and first:
                parent = self.family()
            else:
                parent = self.generation(parent, None if first else pick(self.rng, *RELATIONS), setting)
        return self.child(parent, pick(self.rng, *RELATIONS))[:2]

    def sample(self, logs, rng, n):
        """Draws of x and of the dispersion from a density on the grid."""
        row, column = np.divmod(rng.choice(logs.size, n, p=special.softmax(logs.ravel())), len(self.x))
        within = rng.uniform(-0.5, 0.5, (2, n))
        return np.array([self.x[column] + STEP * within[0], self.k[row, 0] * np.exp(0.05 * within[1] * self.unknown)])
