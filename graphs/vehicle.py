"""An underwater vehicle of 11 parts in series, with tests of each part and of the whole.

Real test data from Liang Qingwei, Song Baowei, Shao Cheng and Li Zheng (2004). The paper does not print its
environment factors, so none is applied here. Without them the whole vehicle did far better than its parts
predict, and bnrel reports that conflict.
"""

import bnrel as br

# Trials and failures.
PARTS = {
    "separating nose cap": (10, 1),
    "water-exit sensor": (43, 0),
    "watertight setting cable": (41, 1),
    "control system": (44, 4),
    "horizontal rudder mechanism": (43, 3),
    "vertical rudder mechanism": (39, 4),
    "range unlocking mechanism": (40, 0),
    "cable release": (25, 1),
    "tail cone": (34, 0),
    "internal measuring system": (34, 0),
    "fins and synchroniser": (8, 0),
}

net = br.Network("Underwater vehicle")
for name, (trials, failures) in PARTS.items():
    net.device(name)
    net.observe(name, br.Trials(trials, failures=failures))

net.system("vehicle", br.series(*PARTS))
net.observe("vehicle", br.Trials(44, failures=4))
