"""What does Device-A's oven test show at 10 °C, and how much would a known activation energy flatter it?"""

from _helpers import graph, show

import bnrel as br

device_a = graph("device_a")
learned = br.infer(device_a.net)
energy = learned.parameter("heat", "energy")

edited = br.to_networkx(device_a.net)
edited.nodes["heat"]["law"] = br.Arrhenius("temperature", unit="C", energy=energy.median())
known = br.infer(edited)

rows = []
for degrees in (10, 25, 40):
    answers = (post.reliability("Device-A", conditions={"temperature": degrees}) for post in (learned, known))
    rows.append((f"{degrees} °C", *(f"{r.lower(0.9):.3f}" for r in answers)))
show("90% lower bounds over 30,000 hours", ("At", "Energy learned", "Taken as known"), *rows)
print("The activation energy lies between {:.2f} and {:.2f} eV, with probability 95%.".format(*energy.interval(0.95)))
