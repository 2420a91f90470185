"""Ten pumps of one power plant as a family, and the prediction for an eleventh.

Real data and the priors from George, Makov and Smith (1993), as in the BUGS examples. The new pump and the
mission time are ours.
"""

import bnrel as br

TIMES = [94.3, 15.7, 62.9, 126, 5.24, 31.4, 1.05, 1.05, 2.1, 10.5]  # thousands of running hours
FAILURES = [5, 1, 5, 14, 3, 19, 1, 1, 4, 22]
PUMPS = [f"pump {number}" for number in range(1, 11)]

net = br.Network("Ten pumps", time_unit="kh")  # only a label: the priors are stated in thousands of hours
net.profile("service", time=0.1)  # 100 hours
for name, time, failures in zip(PUMPS, TIMES, FAILURES, strict=True):
    net.device(name, br.Exponential())
    net.observe(name, br.Exposure(time, failures=failures))
net.device("new pump", br.Exponential())

# The rates are drawn from one Gamma, whose two parameters are learned from all the pumps.
population = br.Gamma(shape=br.Gamma(shape=1, rate=1), rate=br.Gamma(shape=0.1, rate=1))
net.family("plant", [*PUMPS, "new pump"], population=population)
