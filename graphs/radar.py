"""A radar set: hours on the whole, failures traced to their parts, and an MTBF to show. All data are invented."""

import bnrel as br

HANDBOOK_MTBF = {"transmitter": 3000, "receiver": 8000, "power supply": 10_000}

net = br.Network("Radar set (invented data)", time_unit="h")
net.profile("patrol", time=24)
for part, hours in HANDBOOK_MTBF.items():
    net.device(part, br.Exponential(rate=br.Gamma(shape=1, rate=hours)))  # worth one failure
net.system("radar", br.series(*HANDBOOK_MTBF))

net.observe("power supply", br.Exposure(15_000, failures=1, stopped="time"))  # on its own bench

# Each call adds its hours, so each stretch of running is observed once, with the failures that it had.
net.observe("radar", br.Exposure(5200, failures=3, stopped="time"), cause="transmitter")
net.observe("radar", br.Exposure(3900, failures=1, stopped="time"), cause="receiver")
net.observe("radar", br.Exposure(2900, failures=1, stopped="time"))  # the cause was never found

net.require("radar", mean_life=1200, confidence=0.9)
