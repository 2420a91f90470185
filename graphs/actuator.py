"""An actuator tested whole in two profiles, with a rig of uncertain severity and a gear of unknown shape.

Everything here is tied to everything else, so bnrel samples it with emcee. All data are invented.
"""

import bnrel as br

net = br.Network("Actuator (invented data)", time_unit="h")
net.profile("service", time=200)
# shared_sd is the doubt about the rig itself, and sd the way in which each part takes it.
net.profile("rig", shift=br.Shift.harsher(3, sd=0.2, shared_sd=0.4))

net.device("gear", br.Weibull(shape=br.LogNormal(median=2, sigma=0.3), scale=br.LogNormal(median=6000, sigma=1)))
net.observe("gear", br.Lifetimes(failures=[1450, 2100, 2600], survivors={2000: 4}), profile="rig")

net.device("motor", br.Exponential(rate=br.LogNormal(median=5e-5, error_factor=5)))
net.observe("motor", br.Exposure(30_000, failures=1))
net.observe("motor", br.Exposure(12_000, failures=2), profile="rig")

net.device("brake", br.Beta(49, 1))
net.observe("brake", br.Trials(150, failures=2), profile="rig")

net.system("actuator", br.series("gear", "motor", "brake"))
net.observe("actuator", br.Trials(12, failures=0))
net.observe("actuator", br.Trials(20, failures=1), profile="rig")

net.require("actuator", 0.95, confidence=0.9)
