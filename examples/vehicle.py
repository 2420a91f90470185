"""What do the classical series methods of Liang, Song, Shao and Li (2004) make of the vehicle, beside bnrel?"""

import warnings

from _helpers import graph, show

import bnrel as br
from bnrel import classical

vehicle = graph("vehicle")
parts = [br.Trials(n, failures=f) for n, f in vehicle.PARTS.values()]
(whole,) = vehicle.net.graph.nodes["vehicle"]["evidence"]

rows = []
for method in ("bayes", "entropy", "moments", "lindstrom-madden"):
    folded = classical.equivalent(parts, method=method)
    bounds = (classical.series_bound(parts, 0.9, method=method, system=tests) for tests in (None, whole))
    rows.append((method, folded.trials, folded.failures, *bounds))
rows.append(("normal", "", "", classical.series_bound(parts, 0.9, method="normal")))

warnings.simplefilter("ignore", br.BnrelWarning)  # the doubts are printed below
post = br.infer(vehicle.net)
before, after = post.prior("vehicle").lower(0.9), post.reliability("vehicle").lower(0.9)
rows.append(("bnrel", "", "", before, after))
rows.append(("the vehicle's tests alone", "", "", "", classical.lower_bound(whole, 0.9)))
show(
    "90% lower bounds. Four methods first fold the parts into N trials of the vehicle with F failures.",
    ("Method", "N", "F", "From the parts", "With the vehicle's tests"),
    *rows,
)

# The paper's formula for N multiplies (1/P - 1) by the summed relative variances, where it should divide.
moments = classical.equivalent(parts, method="moments")
odds = moments.failures / moments.successes
show(
    "The method of moments",
    ("", "Published formula", "Computed"),
    ("N", f"{odds**2 / moments.trials:.3f}", moments.trials, "erratum: a product for a quotient"),
)

print("The paper does not print its environment factors, so none is applied here.")
for doubt in post.doubts():
    print(doubt)
