"""A random network, declared to bnrel and simulated side by side."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy import special

import bnrel as br
from benchmarks.calibration import devices, priors, systems
from benchmarks.calibration.devices import DISPERSIONS, Device
from benchmarks.calibration.priors import between, pick, tidy

CONDITIONS = {"stress": 0, "temperature": 25, "voltage": 5}


@dataclass(frozen=True)
class Question:
    """A reliability, or else a named parameter. `values()` gives its draws; for a reliability, with 1 minus them."""

    name: str
    profile: str | None
    parameter: str | None
    values: object
    options: dict = field(default_factory=dict)

    def __str__(self):
        return f"{self.parameter or 'reliability'} of {self.name!r}" + f" in {self.profile!r}" * bool(self.profile)


def _log_gamma(rng, shape):
    """The log of a Gamma draw, which does not underflow at a tiny shape."""
    return np.log(rng.gamma(shape + 1)) - rng.exponential(size=len(shape)) / shape


class World:
    """The truth, and `draws` more draws from the prior, of all that is declared in `net`.

    The network, the truth and the data depend on `seed` alone, not on `draws`.
    """

    def __init__(self, seed, draws):
        self.rng, self._others = (np.random.default_rng([*seed, stream]) for stream in (0, 1))
        self.log_likelihood = np.zeros(draws + 1)
        self.net = br.Network("Simulated")
        self.times = {"base": between(self.rng, 1e-2, 1e4)}
        self.net.profile("base", time=self.times["base"], conditions=CONDITIONS)
        self.life = self.times["base"] * between(self.rng, 3, 30)
        self.devices = {"base": {}}
        self.questions = []
        self.plenty = 1
        #: False where the likelihood describes no process that makes data: entry 0 is then not from the posterior.
        self.generated = True

    @property
    def names(self):
        return list(self.devices["base"])

    def value(self, prior):
        return np.concatenate([prior.draw(self.rng, 1), prior.draw(self._others, len(self.log_likelihood) - 1)])

    def given(self, sampler, *parameters):
        """Draws of `sampler(rng, *parameters)`, each with its own parameters."""
        truth = sampler(self.rng, *(own[:1] for own in parameters))
        return np.concatenate([truth, sampler(self._others, *(own[1:] for own in parameters))])

    def _normal(self, mean, sd):
        return self.given(lambda rng, mean, sd: rng.normal(mean, sd), mean, sd)

    def unknown(self, name, parameter, prior, profile=None):
        values = self.value(prior)
        if not isinstance(prior.declared, int | float):
            self.questions.append(Question(name, profile, parameter, lambda: values))
        return values

    def add(self, name, device, profile="base"):
        self.devices[profile][name] = device
        self.questions.append(Question(name, profile, None, partial(device.chances, self.times[profile])))

    def _dispersion(self, name, model, unknown):
        """A shape, sigma or sd, as keyword arguments and as draws."""
        if model not in DISPERSIONS:
            return {}, np.ones_like(self.log_likelihood)
        typical = between(self.rng, *{"shape": (0.8, 3), "sigma": (0.5, 1.5), "sd": (0.8, 1.2)}[DISPERSIONS[model]])
        prior = priors.around(self.rng, typical) if unknown else priors.known(typical)
        return {DISPERSIONS[model]: prior.declared}, self.unknown(name, DISPERSIONS[model], prior)

    def _model(self, name, model, style, unknown_dispersion):
        """A model with priors of its own, as declared and as drawn."""
        rng = self.rng
        stated, dispersion = self._dispersion(name, model, unknown_dispersion)
        if model is br.PassFail:
            default = style == "plain" and rng.random() < 0.15
            prior = priors.beta(0.5, 0.5) if default else priors.probability(rng, style)
            return model() if default else model(prior.declared), Device(
                model, special.logit(self.value(prior)), dispersion
            )
        if model is br.Margin:
            prior = pick(rng, priors.normal(10, between(rng, 0.3, 1.5)), priors.uniform(9, 11.5))
            sides = pick(rng, ["lower"], ["upper"], ["lower", "upper"])
            limits = [(1, 7.5, pick(rng, 0, 0.5)) if side == "lower" else (-1, 13, pick(rng, 0, 0.5)) for side in sides]
            for side, (_, mean, sd) in zip(sides, limits, strict=True):
                stated[side] = br.Normal(mean, sd=sd) if sd else mean
            return model(mean=prior.declared, **stated), Device(model, self.value(prior), dispersion, tuple(limits))
        if model is br.Exponential or (model is br.Weibull and not unknown_dispersion and rng.random() < 0.6):
            prior = priors.positive(rng, style, self.life ** -dispersion[0])
            return model(rate=prior.declared, **stated), Device(
                model, -np.log(self.value(prior)) / dispersion, dispersion
            )
        prior = priors.positive(rng, style, self.life)
        stated["scale" if model is br.Weibull else "median"] = prior.declared
        return model(**stated), Device(model, np.log(self.value(prior)), dispersion)

    def new_name(self):
        return f"d{len(self.names)}"

    def device(self, model, style="plain", unknown_dispersion=False):
        name = self.new_name()
        declared, device = self._model(name, model, style, unknown_dispersion)
        self.net.device(name, declared)
        self.add(name, device)
        return name

    def declare_shift(self, mean, sd):
        return br.Shift(mean, sd=sd)

    def shift(self, learned, name, prefix=""):
        """A shift as declared, and a function that applies it. Learned parameters are drawn once, for all uses."""
        rng = self.rng
        centre = tidy(rng.uniform(-1.2, 1.2))
        mean, sd = priors.known(centre), priors.known(pick(rng, 0, 0.01, between(rng, 0.1, 1), between(rng, 0.1, 1)))
        learn = pick(rng, ["mean"], ["mean"], ["sd"], ["mean", "sd"]) if learned else []
        mean = priors.normal(centre, between(rng, 0.3, 1)) if "mean" in learn else mean
        sd = priors.spread(rng) if "sd" in learn else sd
        means, sds = self.unknown(name, prefix + "mean", mean), self.unknown(name, prefix + "sd", sd)
        return self.declare_shift(mean.declared, sd.declared), lambda d: replace(d, x=self._normal(d.x + means, sds))

    def similar(self, parent, learned=False):
        name, device = self.new_name(), self.devices["base"][parent]
        shift, apply = self.shift(learned, name, "shift ")
        self.net.device(name, device.model())
        self.net.link(parent, name, shift)
        self.add(name, apply(device))

    def family(self, model, size, unknown_dispersion=False):
        name = f"family of {self.new_name()}"
        declared, centre = self._model(name, model, "plain", unknown_dispersion)
        prior = priors.spread(self.rng) if self.rng.random() < 0.8 else priors.known(0.5)
        spread = self.unknown(name, "spread", prior)
        members = self._members(model(), [replace(centre, x=self._normal(centre.x, spread)) for _ in range(size)])
        self.net.family(name, members, centre=declared, spread=prior.declared)

    def population(self, model, size):
        rng, name = self.rng, f"population of {self.new_name()}"
        stated, dispersion = self._dispersion(name, model, False)
        small = pick(rng, priors.gamma(4, 2), priors.lognormal(1.5, 0.5), priors.known(2))
        large = priors.lognormal(20 if model is br.PassFail else 2 * self.life ** dispersion[0], between(rng, 0.3, 1))
        words = ("b", "a") if model is br.PassFail else ("shape", "rate")
        first, second = self.unknown(name, words[0], small), self.unknown(name, words[1], large)
        if model is br.PassFail:
            declared = br.Beta(large.declared, small.declared)
            xs = [self.given(_log_gamma, second) - self.given(_log_gamma, first) for _ in range(size)]
        else:
            declared = br.Gamma(shape=small.declared, rate=large.declared)
            xs = [(np.log(second) - self.given(_log_gamma, first)) / dispersion for _ in range(size)]
        self.net.family(
            name, self._members(model(**stated), [Device(model, x, dispersion) for x in xs]), population=declared
        )

    def _members(self, declared, drawn):
        for device in drawn:
            self.net.device(self.new_name(), declared)
            self.add(self.new_name(), device)
        return self.names[-len(drawn) :]

    def profile(self, learned=False):
        """Another profile for the devices so far, none of which may be a margin."""
        rng, name, like = self.rng, f"p{len(self.times)}", pick(self.rng, *self.times)
        self.times[name], self.devices[name] = tidy(self.times[like] * between(rng, 0.3, 2)), {}
        shift, apply = self.shift(learned, name)
        overrides = {own: self.shift(False, own) for own in self.names[1:] if rng.random() < 0.2}
        declared = {own: pair[0] for own, pair in overrides.items()}
        self.net.profile(name, time=self.times[name], shift=shift, overrides=declared, like=like)
        for own, device in self.devices[like].items():
            self.add(own, (overrides[own][1] if own in overrides else apply)(device), name)

    def observe(self, name, profile, evidence, log_likelihood, **more):
        self.net.observe(name, evidence, profile=profile, **more)
        self.log_likelihood += log_likelihood

    def test_devices(self, share=0.7, censored=None):
        """Test about this share of the devices in each profile, some of them twice."""
        for profile, own in self.devices.items():
            for name, device in own.items():
                for _ in range(pick(self.rng, 1, 1, 1, 2) if self.rng.random() < share else 0):
                    self.observe(name, profile, *devices.some_test(self.rng, device, self.life, censored, self.plenty))

    def system_chances(self, gate, profile, time):
        return systems.system_chances(gate, {name: d.chances(time) for name, d in self.devices[profile].items()})

    def declare_system(self, name, gate):
        self.net.system(name, gate.structure)
        for profile, time in self.times.items():
            self.questions.append(Question(name, profile, None, partial(self.system_chances, gate, profile, time)))

    def _common_cause(self):
        prior = pick(self.rng, priors.known(0.0), priors.known(0.0), priors.known(0.1), priors.beta(2, 10))
        return prior.declared, self.value(prior)

    def system(self, tested, series=False):
        rng = self.rng
        units = systems.random_units(rng, self.names[-6:], 0 if series else 6, self._common_cause)
        gate = systems.Gate(len(units), tuple(units)) if series else systems.random_gate(rng, units)
        self.declare_system("system", gate)
        timed = any(self.devices["base"][unit.design].model not in (br.PassFail, br.Margin) for unit in units)
        for _ in range(pick(rng, 1, 1, 2) if tested else 0):
            profile = pick(rng, *self.times)
            time = pick(rng, None, tidy(self.life / 3)) if timed else None
            chances = self.system_chances(gate, profile, time or self.times[profile])
            self.observe("system", profile, *devices.trials(rng, chances, 150 * self.plenty, time))

    def mission(self, tested):
        rng, declared, phases = self.rng, [], []
        units = systems.random_units(rng, self.names[-4:], 4, common_cause=None)
        for index in range(pick(rng, 2, 3)):
            gate = systems.random_gate(rng, [u for u in units if rng.random() < 0.8] or units)
            profile, time = pick(rng, *self.times), pick(rng, None, tidy(self.life / 10))
            self.net.system(f"stage {index}", gate.declared)
            declared.append(br.Phase(profile, f"stage {index}", time=time))
            phases.append((gate, self.devices[profile], time or self.times[profile]))
        self.net.mission("mission", declared)
        chances = systems.mission_chances(phases)
        self.questions.append(Question("mission", None, None, lambda: chances))
        if tested:
            self.observe("mission", None, *devices.trials(rng, chances, 60))
