"""How much of a bound in flight is borrowed from priors, parts and other profiles? The data are invented."""

from _helpers import graph, show

import bnrel as br

post = br.infer(graph("showcase").net)

rows = []
for name in ("old igniter", "stage"):
    bounds = post.data_alone(name), post.prior(name), post.reliability(name)
    worth = post.prior_worth(name)
    rows.append((name, *(f"{r.lower(0.9):.4f}" for r in bounds), f"{worth.matching:.0f} {worth.unit}"))
show("90% lower bounds in flight", ("", "Its own flights", "All else", "Together", "All else saves"), *rows)
