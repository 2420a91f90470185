"""A growth programme: four tested marks of one design, and the forecast for a fifth.

The counts are an example from MIL-HDBK-189C. The names and the step are ours.
"""

import bnrel as br

TESTS = [(14, 5), (19, 3), (15, 4), (20, 4)]  # trials and failures
MARKS = [f"mark {number}" for number in range(1, 6)]

net = br.Network("Growth programme")
for mark in MARKS:
    net.device(mark)
for mark, (trials, failures) in zip(MARKS, TESTS, strict=False):
    net.observe(mark, br.Trials(trials, failures=failures))

# The mean step is centred on no growth, so it is the data that say whether there is any.
net.growth("programme", MARKS, step=br.Shift(br.Normal(0, sd=0.5), sd=0.3))
