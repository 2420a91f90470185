"""Does bnrel reproduce the two-profile case of Zhang, Yang and Zhang (2006), which they sampled with WinBUGS?"""

from _helpers import graph, show

import bnrel as br

# By our shift's mean: the published mean, median, 2.5% and 97.5% points of the reliability in flight.
PUBLISHED = {
    0: ("0.9986", "0.9988", "0.9965", "0.9997"),
    2: ("0.9983", "0.9985", "0.9957", "0.9996"),
    -2: ("0.9990", "0.9992", "0.9974", "0.9998"),
}

igniter = graph("two_profiles").net.graph.nodes["igniter"]
for mean, published in PUBLISHED.items():
    net = br.Network("Two profiles")
    net.profile("flight")
    net.profile("ground", shift=br.Shift(mean, sd=1))
    net.device("igniter", igniter["model"])
    for profile in net.profiles:
        net.observe("igniter", *igniter["evidence"], profile=profile)

    r = br.infer(net).reliability("igniter", "flight")
    computed = (r.mean(), r.median(), *r.interval(0.95))
    rows = zip(("Mean", "Median", "2.5%", "97.5%"), published, computed, strict=True)
    show(f"Reliability in flight, with a shift of {mean} to the ground", ("", "Published", "Computed"), *rows)

print("The paper's shift has the opposite sign to ours. Erratum: its third case reads -2 for +2.")
