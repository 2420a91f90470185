"""A travelling-wave tube: a fuzzy prior from a handbook, and the lives of ten tubes.

The prior and the lives are those of a published study of fuzzy priors for this tube. It takes the failure rate
from MIL-HDBK-217F, notice 2. The mission time is invented.
"""

import bnrel as br

HOURS = [56200, 110510, 385400, 1204000, 1349528, 2020120, 2086767, 3212500, 3223680, 6180238]


def handbook_rate(watts, gigahertz):
    """Failures an hour."""
    return 11 * 1.00001**watts * 1.1**gigahertz * 0.05 / 1e6


CENTRE = handbook_rate(130, 4)
WIDTH = handbook_rate(140, 6) - CENTRE

net = br.Network("Travelling-wave tube", time_unit="h")
net.profile("orbit", time=87600)  # ten years
net.device("tube", br.Exponential(rate=br.FuzzyNormal(CENTRE, width=WIDTH)))
net.observe("tube", br.Lifetimes(failures=HOURS))
