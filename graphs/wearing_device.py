"""A launch vehicle's device that wears, with a known Weibull shape and no failure, on a mission of 1 minute.

After the Weibull case of Song Zhengyu, Fang Zhigeng, He Wule and others (2021), whose prior comes from a reliability
of 0.99. The Gamma(1e-7, 1.1e-5) that they print gives a bound of 1 whatever the test, so the sd here is ours.
"""

import bnrel as br

net = br.Network("Wearing device", time_unit="min")
net.profile("flight", time=1)
net.device("wearing device", br.priors.from_reliability(br.Weibull(shape=2.4), time=1, mean=0.99, sd=0.02))
net.observe("wearing device", br.Lifetimes(survivors=[223]))
