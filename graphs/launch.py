"""A launch in three phases, with one-shot, electronic and wearing parts and a margin. All data are invented."""

import bnrel as br

net = br.Network("Launch (invented data)", time_unit="h")
net.profile("ascent", time=0.15)
net.profile("coast", time=1.5, shift=br.Shift.milder(5, sd=0.5))

net.device("engine", br.Beta(39, 1))
net.observe("engine", br.Trials(200, failures=0))

net.device("computer", br.Exponential(rate=br.LogNormal(median=0.01, error_factor=5)))  # failures an hour
net.observe("computer", br.Exposure(120, failures=1, stopped="time"))
net.observe("computer", br.Exposure(900, failures=2, stopped="time"), profile="coast")

net.device("turbopump", br.Weibull(shape=2, scale=br.LogNormal(median=4, error_factor=3)))
net.observe("turbopump", br.Lifetimes(failures=[3.1, 4.4], survivors={2: 6}))

net.device("tank", br.Margin(lower=br.Normal(5.0, sd=0.15)))  # burst pressure against the flight load, in MPa
net.observe("tank", br.Measurements([6.3, 6.1, 6.6, 6.4, 6.2, 6.5, 6.0, 6.4, 6.3, 6.2]))

net.system("guidance", br.parallel(*br.units("computer", 2, common_cause=0.05)))
net.system("powered flight", br.series("engine", "turbopump", "guidance"))
net.system("lift-off", br.series("tank", "powered flight"))  # the tank meets its peak load only once

# The same units fly all phases: the engine is lit twice, and the turbopump's wear carries over.
net.mission(
    "to orbit",
    [
        br.Phase("ascent", "lift-off"),
        br.Phase("coast", "guidance"),
        br.Phase("ascent", "powered flight", time=0.05),
    ],
)
net.require("to orbit", 0.97, confidence=0.9)
