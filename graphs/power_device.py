"""A launch vehicle's power device with a constant failure rate: 1 failure in 100 hours.

The exponential case of Song Zhengyu, Fang Zhigeng, He Wule and others (2021).
"""

import bnrel as br

net = br.Network("Power device", time_unit="h")
net.profile("flight", time=10)
net.device("power device", br.Exponential(rate=br.Gamma(shape=2, rate=200)))  # worth 2 failures in 200 hours
net.observe("power device", br.Exposure(100, failures=1))
