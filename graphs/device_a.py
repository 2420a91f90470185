"""Device-A: lives in three ovens carried to 10 °C by an Arrhenius law, whose activation energy is learned.

Real data from Hooper and Amster (1990), as given in Meeker and Escobar, Statistical Methods for Reliability Data.
"""

import bnrel as br

# By temperature in °C: the hours at failure, and how many units still worked at 5,000 hours.
TESTS = {
    10: ([], 30),
    40: ([1298, 1390, 3187, 3241, 3261, 3313, 4501, 4568, 4841, 4982], 90),
    60: ([581, 925, 1432, 1586, 2452, 2734, 2772, 4106, 4674], 11),
    80: ([283, 361, 515, 638, 854, 1024, 1030, 1045, 1767, 1777, 1856, 1951, 1964, 2884], 1),
}

net = br.Network("Device-A", time_unit="h")
net.profile("use", time=30_000, conditions={"temperature": 10})
net.device("Device-A", br.LognormalLife())
net.effect("heat", ["Device-A"], br.Arrhenius("temperature", unit="C"))
for degrees, (failures, working) in TESTS.items():
    lives = br.Lifetimes(failures=failures, survivors={5000: working})
    net.observe("Device-A", lives, conditions={"temperature": degrees})
