"""An upper stage: a similar device, three profiles, redundancy and a requirement. All data are invented."""

import bnrel as br

net = br.Network("Upper stage (invented data)", time_unit="h")
net.profile("flight", time=0.5)
net.profile("ground", shift=br.Shift.milder(2, sd=0.4))
net.profile("vibration", shift=br.Shift.harsher(4, sd=0.5))

# The new igniter is a small change to one with a long record.
net.device("old igniter", br.LogitNormal(4, sd=1.5))
net.device("igniter")
net.link("old igniter", "igniter", br.Shift(0, sd=0.5))
net.observe("old igniter", br.Trials(60, failures=0), profile="flight")
net.observe("old igniter", br.Trials(400, failures=2), profile="ground")
net.observe("igniter", br.Trials(80, failures=0), profile="ground")
net.observe("igniter", br.Trials(40, failures=1), profile="vibration")

net.device("valve", br.Beta(19, 1))
net.observe("valve", br.Trials(120, failures=2), profile="ground")
net.observe("valve", br.Trials(30, failures=2), profile="vibration")

net.device("pump", br.Exponential(rate=br.LogNormal(median=0.02, error_factor=5)))  # failures an hour
net.observe("pump", br.Exposure(150, failures=2), profile="ground")

# Either of two valves, and any two of three pumps.
net.system("feed", br.series(br.parallel(*br.units("valve", 2)), br.k_of_n(2, *br.units("pump", 3))))
net.system("stage", br.series("igniter", "feed"))
net.observe("stage", br.Trials(3, failures=0), profile="flight")

net.require("stage", 0.98, confidence=0.9, profile="flight")
