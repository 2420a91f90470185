"""Does bnrel reproduce the travelling-wave tube study, and how much does its fiducial density change the answer?

The study multiplies its fuzzy prior by the confidence density of the rate: that is fiducial=True. bnrel's default
is the likelihood. Rates are printed in failures per million hours.
"""

import warnings

from _helpers import graph, show

import bnrel as br

# Two of the ten tubes, the prior's width, and the published central 90% interval of the rate.
PUBLISHED = [
    ((1, 2), 0.1694, "0.565 to 1.109"),
    ((1, 2), 0.5, "0.402 to 1.7937"),
    ((3, 8), 0.1694, "0.475 to 1.0156"),
    ((3, 8), 0.5, "0.14475 to 1.168"),
    ((9, 10), 0.1694, "0.328 to 0.85625"),
    ((9, 10), 0.5, "0.0498 to 0.58789"),
]
# Where the prior's centre falls in the confidence distribution, for a test of all ten stopped at each failure.
POSITIONS = ["0.3643", "0.2082", "0.4864", "0.9298", "0.8970"]

tube = graph("tube")
warnings.simplefilter("ignore", br.BnrelWarning)  # the shortest and the longest lives conflict with the prior


def interval(pair, width, fiducial):
    net = br.Network("Two tubes", time_unit="h")
    net.device("tube", br.Exponential(rate=br.FuzzyNormal(tube.CENTRE, width=width / 1e6)))
    net.observe("tube", br.Exposure(sum(tube.HOURS[i - 1] for i in pair), failures=2, fiducial=fiducial))
    low, high = br.infer(net).failure_rate("tube").interval(0.9)
    return f"{low * 1e6:.4f} to {high * 1e6:.4f}"


show(
    "The rate's 90% interval from two tubes",
    ("Tubes", "Width", "Published", "Computed", "By the likelihood"),
    *((pair, w, text, interval(pair, w, True), interval(pair, w, False)) for pair, w, text in PUBLISHED),
)

rows = []
for z, published in enumerate(POSITIONS, start=1):
    total = sum(min(life, tube.HOURS[z - 1]) for life in tube.HOURS)
    check = br.classical.compatibility(tube.CENTRE, br.Exposure(total, failures=z, stopped="failure"))
    rows.append((z, total, published, check.position, "yes" if check.compatible else "no"))
show("Is the handbook's rate compatible?", ("Failures", "Hours", "Published", "Computed", "Compatible"), *rows)

low, high = br.infer(tube.net).failure_rate("tube").interval(0.9)
print(f"From all ten tubes, by the likelihood: {low * 1e6:.4f} to {high * 1e6:.4f}.")
