"""Small networks, and references that use none of the engines."""

import numpy as np
from scipy import special

import bnrel as br


def one(model, *evidence, time=None):
    net = br.Network("One device")
    net.profile("use", time=time)
    net.device("x", model)
    for item in evidence:
        net.observe("x", item)
    return net


def family(evidence, model=br.PassFail, time=None, **how):
    """Members with these data, and a new member "x" without any."""
    net = br.Network("Family")
    net.profile("use", time=time)
    names = [f"member {i}" for i in range(len(evidence))]
    for name, item in zip(names, evidence, strict=True):
        net.device(name, model())
        net.observe(name, item)
    net.device("x", model())
    net.family("all", [*names, "x"], **how)
    return net


def system(parts, structure, *tests, time=None):
    """A system "x" of (model, evidence or None) pairs named "part 0" and so on."""
    net = br.Network("System")
    net.profile("use", time=time)
    for i, (model, evidence) in enumerate(parts):
        net.device(f"part {i}", model)
        if evidence:
            net.observe(f"part {i}", evidence)
    net.system("x", structure(*(f"part {i}" for i in range(len(parts)))))
    for test in tests:
        net.observe("x", test)
    return net


def trials(n, failures=0):
    return br.Trials(n, failures=failures)


def binomial(n, failures):
    """The log likelihood on the log-odds."""
    return lambda x: (n - failures) * special.log_expit(x) + failures * special.log_expit(-x)


def points(low, high, panels=200):
    """Composite Gauss-Legendre points and weights; the ends may be arrays."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    low, width = np.asarray(low)[..., None], np.asarray(np.subtract(high, low))[..., None]
    unit = (np.arange(panels)[:, None] + (1 + nodes) / 2).ravel() / panels
    return low + width * unit, width * np.tile(weights, panels) / (2 * panels)


def zoom(log_density, low, high):
    """Narrow the ends down to where a density with one peak holds all its mass."""
    low, high = np.asarray(low, float), np.asarray(high, float)
    for _ in range(6):
        values = log_density(low[..., None] + (high - low)[..., None] * np.linspace(0, 1, 65))
        held = values > values.max(axis=-1, keepdims=True) - 40
        first, last = np.maximum(held.argmax(-1) - 1, 0), np.minimum(65 - held[..., ::-1].argmax(-1), 64)
        low, high = low + (high - low) * first / 64, low + (high - low) * last / 64
    return low, high


class Integrated:
    """A density of one variable, by brute force."""

    def __init__(self, log_density, low, high, panels=200):
        self.log_density, self.low, self.panels = log_density, low, panels
        self.x, widths = points(low, high, panels)
        logs = log_density(self.x)
        self.log_total = special.logsumexp(logs, b=widths)
        self.mass = widths * np.exp(logs - self.log_total)

    def mean(self, function=lambda x: x):
        return self.mass @ function(self.x)

    def cdf(self, x):
        at, widths = points(self.low, x, self.panels)
        return widths @ np.exp(self.log_density(at) - self.log_total)


def within_error(estimate, mean, lower=None):
    """A sampled mean and bound agree with the truth, and their stated errors reach the default precision."""
    assert estimate.error() <= 0.0125 * estimate.std()
    assert abs(estimate.mean() - mean) <= 4 * estimate.error()
    if lower is not None:
        assert abs(estimate.lower(0.9) - lower) <= 4 * estimate.error(0.1)
