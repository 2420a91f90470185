"""Does bnrel reproduce the three launch vehicle devices of Song, Fang, He and others (2021)?"""

import warnings

from _helpers import graph, show

import bnrel as br

engine, power, wearing = (br.infer(graph(name).net) for name in ("engine", "power_device", "wearing_device"))


def with_the_papers_prior(test_time):
    net = br.Network("Vague prior", time_unit="min")
    net.device("device", br.Weibull(shape=2.4, rate=br.Gamma(shape=1e-7, rate=1.1e-5)))
    net.observe("device", br.Lifetimes(survivors=[test_time]))
    return br.infer(net)


warnings.simplefilter("ignore", br.BnrelWarning)  # the doubt is printed below
vague, brief = with_the_papers_prior(223), with_the_papers_prior(0.1)
show(
    "Lower bounds on the reliability",
    ("Device", "Confidence", "Published", "Computed"),
    ("Engine", 0.7, "0.996279", engine.reliability("engine").lower(0.7)),
    ("Power device", 0.9, "0.8374", power.reliability("power device").lower(0.9)),
    ("Wearing device, printed prior", 0.7, "0.99599", vague.reliability("device", time=1).lower(0.7), "erratum"),
    ("The same after a test of only 0.1 min", 0.7, "", brief.reliability("device", time=1).lower(0.7)),
    ("The same from 0.99 with an sd of 0.02", 0.7, "", f"{wearing.reliability('wearing device').lower(0.7):.8f}"),
)
print(*vague.doubts(), sep="\n", end="\n\n")

show(
    "The power device at 90% confidence",
    ("Failure rate, at most", power.failure_rate("power device").upper(0.9)),
    ("Mean life, at least", power.mean_life("power device").lower(0.9)),
    ("Life at a reliability of 0.9, at least", power.life("power device", reliability=0.9).lower(0.9)),
)

prior = br.priors.from_moments(br.Gamma, mean=0.01, sd=0.01 / 2**0.5)
print("Erratum: the paper's moment equations for the rate's prior are those of an inverse gamma.")
print(f"A mean of 0.01 and a variance of 0.00005 give {prior}.")
