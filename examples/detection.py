"""Do the published figures for the fault detection rate (Zhang, Huang, Yan, Lian and Wang) follow from their inputs?"""

import warnings

from _helpers import graph, show

import bnrel as br

SOURCES = {"subsystems": br.Beta(53.36, 3.92), "simulation": br.Beta(49.86, 4.97)}  # as published
CREDIBILITIES = (0.9578, 0.8723)
TESTS = br.Trials(28, failures=1)


def as_published(importances, credibilities=CREDIBILITIES):
    net = br.Network("As published")
    net.device("detection")
    for (name, prior), importance, credibility in zip(SOURCES.items(), importances, credibilities, strict=True):
        net.source(name, prior)
        net.link(name, "detection", br.Weighted(importance, credibility=credibility))
    net.observe("detection", TESTS)
    return br.infer(net)


def beta(prior):
    return f"Beta({prior.a:.2f}, {prior.b:.2f})"


def pair(values):
    return ", ".join(f"{value:.4f}" for value in values)


warnings.simplefilter("ignore", br.BnrelWarning)  # the doubts are printed below
detection = graph("detection")
overlaps = [source.credibility for source in as_published((1, 1), ["overlap"] * 2).sources("detection")]
both, by_credibility = as_published((0.6, 0.4)), as_published((1, 1))
show(
    "28 trials with 1 failure, at 90% confidence",
    ("", "Published", "Computed"),
    ("Classical bound", "0.8681", br.classical.lower_bound(TESTS, 0.9)),
    ("Weights", "0.6222, 0.3778", pair(source.prior_weight for source in both.sources("detection"))),
    ("Subsystem prior", SOURCES["subsystems"], beta(detection.from_subsystems), "erratum"),
    ("Simulation prior", SOURCES["simulation"], beta(detection.from_simulation), "erratum"),
    ("Credibilities of the published priors", pair(CREDIBILITIES), pair(overlaps), "erratum"),
    ("Bound from the published priors and weights", "0.9328", both.reliability("detection").lower(0.9), "erratum"),
    ("Bound by credibility alone", "0.9658", by_credibility.reliability("detection").lower(0.9), "erratum"),
)

post = br.infer(detection.net)
print(f"With every step computed from the inputs, the bound is {post.reliability('detection').lower(0.9):.6f}.")
for doubt in post.doubts():
    print(doubt)
