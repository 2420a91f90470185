"""Networks that use every declaration. Their data are invented."""

import networkx as nx
import numpy as np
from scipy import stats

import bnrel as br
from bnrel.model.network import extend, layout_of
from bnrel.model.records import Declaration
from bnrel.model.structures import Unit, members


def everything():
    """The network in version1.json."""
    net = br.Network("Everything, 全部")
    net.profile("flight", time=0.25)
    net.device("阀门", br.Beta(9, 1))
    net.device("bolt", br.PassFail(0.9999))
    net.device("pump", br.Exponential(rate=br.Gamma(shape=2, rate=200)))
    net.device("bearing", br.Weibull(shape=br.Uniform(1, 3), scale=br.LogNormal(median=900, error_factor=3)))
    net.device("seal", br.Weibull(shape=2, rate=stats.gamma(2, scale=1e-6)))
    net.device("spring", br.LognormalLife(median=stats.truncnorm(-2, np.inf, loc=500, scale=100), sigma=0.5))
    net.device("thrust", br.Margin(lower=br.Normal(8, sd=0.1), upper=12, mean=br.Normal(10, sd=1), sd=0.3))
    net.profile("ground", time=1, shift=br.Shift(1, sd=0.5), overrides={"pump": br.Shift.harsher(3)})
    net.profile("storage", like="ground")
    net.source("expert", br.Mixture([(1, br.FuzzyTriangle(0.8, 0.9, 1)), (2, br.LogitNormal(3, sd=1))]))
    net.source("handbook", br.FuzzyTrapezoid(0.7, 0.8, 0.9, 0.99))
    net.source("simulation", br.FuzzyNormal(0.95, width=0.02))
    for name in ("heir", "cousin", "blend", "twin", "a", "b", "c", "d"):
        net.device(name)
    net.link(("阀门", "ground"), "heir", br.Inherit(br.Beta(8, 2), update=False))
    net.link("simulation", "cousin", br.Discount(0.5))
    net.link("expert", "blend", br.Weighted(2, credibility="overlap"))
    net.link("handbook", "blend", br.Weighted(1, credibility=0.7))
    net.link("阀门", "twin", br.Shift(br.Normal(0, sd=1), sd=0.1))
    net.family("relays", ["a", "b"], centre=br.Beta(9, 1), spread=br.HalfNormal(sd=1))
    net.family("switches", ["c", "d"], population=br.Beta(br.Gamma(shape=9, rate=1), 1))
    one, two, three = br.units("pump", 3, common_cause=0.1)
    net.system("feed", br.series("bolt", br.k_of_n(2, one, two, three), *br.units("seal", 1)))
    net.system("spare", one)
    net.system("channel", br.series("a", "bolt"))
    net.system("control", br.parallel(*br.units("channel", 2, shared=["bolt"])))
    net.system("alias", "bearing")
    edges = [
        ("in", "heir"),
        ("in", "cousin"),
        ("heir", "blend"),
        ("cousin", "blend"),
        ("heir", "out"),
        ("blend", "out"),
    ]
    net.system("bridge", br.paths(nx.Graph(edges), "in", "out"))
    net.system("line", br.paths(nx.DiGraph([(0, two), (two, br.parallel("c", "d")), (br.parallel("c", "d"), 1)]), 0, 1))
    net.mission("launch", [br.Phase("ground", "feed", time=2), br.Phase("flight", "spare")])
    net.observe("阀门", br.Trials(40, failures=1, quality=0.8), profile="ground")
    net.observe("blend", br.Trials(20, failures=1))
    net.observe("twin", br.Trials(10, failures=0, quality=br.Beta(4, 1)))
    net.observe("pump", br.Exposure(100.1, failures=1, stopped="failure", fiducial=True))
    net.observe("bearing", br.Lifetimes(failures=[450, 450, 700], survivors={800: 3}, between={(100, 200): 2}))
    net.observe("thrust", br.Measurements([10.2, 9.8, 0.1 + 10.2]))
    net.observe("feed", br.Trials(3, failures=0, time=5))
    net.require("feed", 0.9, confidence=0.8, profile="ground", time=2)
    net.require("launch", 0.95)
    return net


def everything_new():
    """The network in version2.json: all that version 1 cannot hold."""
    net = br.Network("Everything new", time_unit="h")
    net.profile("use", time=100, conditions={"temperature": 25, "volts": 10, "year": 10})
    net.device("board", br.Exponential(rate=br.Gamma(shape=2, rate=2e4)))
    net.device("motor", br.Weibull(shape=2))
    net.device("brush", br.NormalLife(mean=br.Normal(400, sd=50), sd=10))
    net.device("valve", br.PassFail(unreliability=br.LogNormal(median=1e-3, error_factor=5)))
    for name in ("mark 1", "mark 2", "mark 3", "heir"):
        net.device(name)
    net.effect("heat", ["motor", "board"], br.Arrhenius("temperature", unit="C", energy=br.Normal(0.7, sd=0.1)))
    net.effect("voltage", ["board"], br.PowerLaw("volts", exponent=3))
    net.effect("ageing", ["valve"], br.Linear("year", slope=br.Normal(0, sd=0.1)))
    net.effect("cold", ["motor"], br.Linear("temperature"))
    net.profile("oven", conditions={"temperature": 85}, shift=br.Shift.harsher(2, sd=0.1))
    net.profile("surge", like="oven", conditions={"volts": 20})
    net.growth("programme", ["mark 2", "mark 1", "mark 3"], step=br.Shift(br.Normal(0, sd=0.5), sd=0.3))
    net.system("drive", br.series("motor", "board"))
    net.system("pair", br.parallel(*br.units("valve", 2, common_cause=br.Beta(2, 18))))
    net.system("vote", br.k_of_n(2, *br.units("brush", 3, common_cause=br.AlphaFactors([21, 6, 2]))))
    net.source("history", br.Beta(40, 2))
    net.link("history", "drive", br.Discount(0.5))
    net.link(("pair", "oven"), "heir", br.Inherit(0.8))
    net.observe("valve", br.Trials(187, failures=(1, 3)), conditions={"year": 2})
    net.observe("board", br.Exposure(5000, failures=(0, 2)), profile="surge")
    net.observe("motor", br.Lifetimes(failures=[5200], survivors={6000: 2}, entered={4000: 2}), profile="oven")
    net.observe("drive", br.Lifetimes(failures=[900]), conditions={"temperature": 60}, cause="motor")
    extend(net, [Declaration("caution", {"kind": "log", "names": ("motor", "board"), "message": "A row was odd."})])
    net.require("drive", mean_life=1500, confidence=0.8)
    net.require("drive", 0.9, age={"motor": 3000}, conditions={"temperature": 40})
    net.require("brush", 0.9, age=250)
    return net


def spelled(net):
    """The calls of a network, with each structure as its text, its edges and its units numbered as they appear."""
    numbers = {}
    calls = [(call.verb, dict(call.arguments)) for call in layout_of(net).declarations]
    for _, arguments in calls:
        if part := arguments.get("structure"):
            units = [numbers.setdefault(unit, len(numbers)) for unit in members(part) if isinstance(unit, Unit)]
            arguments["structure"] = (repr(part), units, getattr(part, "edges", 0), getattr(part, "directed", 0))
    return net.name, net.time_unit, calls
