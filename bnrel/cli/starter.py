"""The text of the files that ``bnrel new`` writes."""

import json

LOG = """\
Invented example data: replace these rows with your own and delete this line
device,profile,trials,failures,total time
old valve,service,150,1,
valve,bench,40,0,
valve,bench,20,1,
pump,bench,,1,2000
unit,service,5,0,
"""

_MODEL = """\
# A starter model. The equipment, the priors and the data in its log are all INVENTED: replace them with your own.
#
#   bnrel assess {arguments}
#   bnrel report {arguments}
#
# This file is run as Python code, and must define `net`. Declare each name before you use it.

import bnrel as br

net = br.Network({title})

# 1. Conditions of use. The first profile is the one that you care about, and `time` is the length of a mission.
#    Use one unit of time throughout: here, hours.
net.profile("service", time=24)

#    The bench is kinder than service: about 2 times the life, or half the odds of failing. `sd` is your doubt about
#    that 2: 0.4 allows for about 1 to 4, and 0 would claim to know it exactly. For a harder test, use Shift.harsher.
net.profile("bench", shift=br.Shift.milder(2, sd=0.4))

# 2. Devices. Without a model, a device works or fails on demand, and has a weak default prior.
net.device("old valve")
net.device("valve")

#    A device that runs has a failure rate. This prior says: about 1 in 2,000 hours, within a factor of 5 either way.
#    Leave out rate= if you know nothing. For wear there is br.Weibull, and for a measured figure br.Margin.
net.device("pump", br.Exponential(rate=br.LogNormal(median=1 / 2000, error_factor=5)))

# 3. Similar equipment. The valve is a small change to the old one, so the old one's record counts for it in part.
#    sd=0.5 lets their odds of failing differ by a factor of about 2. You will have to defend this at a review.
net.link("old valve", "valve", br.Shift(0, sd=0.5))

# 4. The system: it needs the valve, and one of two pumps. 5% of a pump's failures take out both.
pumps = br.units("pump", 2, common_cause=0.05)
net.system("unit", br.series("valve", br.parallel(*pumps)))

# 5. The requirement: 90% confidence that the reliability in service is at least 0.95.
net.require("unit", 0.95, confidence=0.9, profile="service")

# 6. The tests are in the log that --data names, and without that option they are not used. A row gives trials and
#    failures, or for a running device its failures and total time. Tests can also be written here:
# net.observe("valve", br.Trials(10, failures=0), profile="service")
"""


def model(title: str, arguments: str) -> str:
    """The model file. `arguments` name it and its log on a command line."""
    return _MODEL.format(title=json.dumps(title, ensure_ascii=False), arguments=arguments)
