"""No printout and no assumption reads as if a declaration were absent. All data are invented."""

import math
import re
import sys
from types import SimpleNamespace

import pytest
from scipy import stats

import bnrel as br
from bnrel.model.network import extend
from bnrel.model.records import Declaration
from bnrel.views import notebook
from bnrel.views.report.assumptions import assumptions
from bnrel.views.text.words import piece_words


def flat(shown):
    return " ".join(str(shown).split())


def assumed(net):
    return " ".join(item.text for topic in assumptions(net._layout).values() for item in topic)


def everything():
    net = br.Network("Everything", time_unit="h")
    net.profile("use", time=100, conditions={"volts": 10})
    net.profile("bench", conditions={"volts": 20}, shift=br.Shift(0, sd=0.2))
    net.device("fan", br.Weibull(shape=2))
    net.device("brush", br.NormalLife(mean=br.Normal(900, sd=50), sd=100))
    net.device("relay", br.PassFail(unreliability=br.LogNormal(median=0.1, error_factor=10)))
    for name in ("mark 1", "mark 2", "successor"):
        net.device(name)
    net.source("history", br.Beta(40, 2))
    net.effect("stress", ["fan"], br.PowerLaw("volts", exponent=3))
    net.growth("programme", ["mark 1", "mark 2"], step=br.Shift(br.Normal(0, sd=0.5), sd=0.3))
    net.system("pair", br.parallel(*br.units("relay", 2, common_cause=br.Beta(2, 18))))
    net.system("trio", br.k_of_n(2, *br.units("mark 2", 3, common_cause=br.AlphaFactors([21, 6, 3]))))
    net.system("motor", br.series("fan", "brush"))
    net.link("history", "pair", br.Discount(0.5))
    net.link("trio", "successor", br.Inherit(0.8))
    net.observe("fan", br.Lifetimes(failures=[52], survivors=[60], entered=[40]), conditions={"volts": 40})
    net.observe("relay", br.Trials(187, failures=(1, 3)))
    net.observe("motor", br.Lifetimes(failures=[800]), cause="brush")
    net.require("fan", 0.9, age=300, conditions={"volts": 12})
    net.require("motor", mean_life=500)
    return net


@pytest.mark.parametrize(
    "phrase",
    [
        "use 100 h volts = 10",
        "stress fan power law in volts, exponent 3",
        "programme mark 1, mark 2 each step: shift learned from Normal(0, sd=0.5), sd 0.3",
        "at volts = 40: 2 lives, 1 failed, 1 not new at entry",
        "187 trials, 1 to 3 failed",
        "1 life, 1 failed, traced to brush",
        "unreliability LogNormal(median=0.1",
        "normal life",
        "history pair discount 0.5",
        "0.9 at 90% confidence, from age 300 h, at volts = 12",
        "a mean life of 500 h at 90% confidence",
    ],
)
def test_the_outline(phrase):
    assert phrase in flat(everything())


@pytest.mark.parametrize(
    "phrase",
    [
        "lasting 100 h",
        "The exponent is taken as known to be exactly 3",
        "volts = 12 lies within what was tested (10 to 40)",
        "A stage of the growth 'programme'",
        "known only as a range",
        "not new when their records began",
        "was traced rightly",
        "began with new parts",
        "The 5% of it that lay above 1 is cut off",
        "about 70%, 20%, 10%",
        f"That share is believed to be about {100 * stats.beta(2, 18).median():.3g}%",
        "counts as tests of the whole system",
        "the reliability of that whole system",
        "The mean life, in h, is believed",
        "A requirement runs from age 300 h",
        "from new to the first failure",
        "Times are in h",
    ],
)
def test_the_assumptions(phrase):
    assert phrase in assumed(everything())


def test_how_far_a_law_is_carried():
    net = br.Network()
    net.profile("use", time=100, conditions={"volts": 10})
    net.device("x", br.Exponential())
    net.effect("stress", ["x"], br.PowerLaw("volts"))
    for volts, failures in ((20, 5), (80, 80)):
        net.observe("x", br.Exposure(1000, failures=failures), conditions={"volts": volts})
    said = "volts = 10 lies 10 below what was tested (20 to 80), which is 0.5 times the width"
    assert said in assumed(net) and said in flat(br.infer(net))
    assert re.search(r"stress exponent (1\.9|2\.0)\d* 1\.\d+ to 2\.\d+", flat(br.infer(net)))


def test_one_piece_of_evidence_in_full():
    assert piece_words(br.Trials(10, failures=(0, 1), time=5), "h") == "10 trials of 5 h each, 0 to 1 failures"
    assert (
        piece_words(br.Exposure(1200.5, failures=1, quality=0.5)) == "1 failure in a total time of 1200.5, quality 0.5"
    )
    lives = br.Lifetimes(failures=[52], survivors=[60], between=[(10, 20)], entered=[40])
    assert piece_words(lives, "d") == (
        "2 failures (1 within intervals) and 1 survivor, at ages 20 to 60 d, 1 not new at entry (ages 40 d)"
    )


def worn():
    net = br.Network("Worn", time_unit="h")
    net.profile("use", time=200)
    net.device("x", br.Weibull(shape=3))
    net.observe("x", br.Lifetimes(failures=[2900, 3800], survivors={3000: 6}))
    net.require("x", 0.99, age=3000)
    net.require("x", mean_life=2000)
    return net


def test_verdicts_on_a_used_unit_and_a_mean_life():
    total, text = 2900**3 + 3800**3 + 6 * 3000**3, flat(br.infer(worn()))
    used = math.exp(-stats.gamma(2.5).ppf(0.9) * (3200**3 - 3000**3) / total)
    life = math.gamma(4 / 3) * (total / stats.gamma(2.5).ppf(0.9)) ** (1 / 3)
    assert (
        f"NOT MET: x in use over 200 h from age 3,000 h needs 0.99 at 90% confidence; its lower bound is {used:.5f}"[
            :-1
        ]
        in text
    )
    assert (
        f"* MET: x in use needs a mean life of 2,000 h at 90% confidence; its lower bound is {int(life):,} h." in text
    )


def test_a_forecast_and_a_curve():
    post = br.infer(worn())
    found = post.forecast("x", ages={3000: 6, 1000: 10})
    assert f"at most {found.upper(0.9)} failure" in flat(found) and f" 0 {found.cdf(0):.5f}"[:-1] in flat(found)
    assert "Time (h)" in flat(post.reliability("x", time=[1, 2]))


def test_a_doubt_stands_beside_its_own_verdict_only():
    net = br.Network()
    for name, n in (("valve", 14), ("seal", 40)):
        net.device(name)
        net.observe(name, br.Trials(n, failures=0))
        net.require(name, 0.9)
    net.system("both", br.series("valve", "seal"))
    net.require("both", 0.5)
    extend(net, [Declaration("caution", {"kind": "log", "names": ("valve",), "message": "Column 'n' was left out."})])
    valve, seal, both = flat(br.infer(net)).split("Reliability")[0].split("* MET: ")[1:]
    assert '"log"; "default decides"' in valve and "doubt" not in seal and '"log" on valve' in both
    assert "Log: Column 'n' was left out." in flat(br.infer(net))


def test_the_worth_and_the_credibility_of_sources():
    net = br.Network()
    net.device("x")
    net.source("simulation", br.Beta(100.5, 0.5))
    net.link("simulation", "x", br.Weighted(1, credibility=0.7))
    net.observe("x", br.Trials(5, failures=0))
    text = flat(br.infer(net))
    assert "credibility 0.7 0.70 1.00 1.00" in text and " 100 trials a mixture" in text


def test_what_could_not_cross_a_discount():
    net = br.Network()
    net.profile("use", time=10)
    net.device("mark 1", br.Exponential())
    for name in ("mark 2", "mark 3"):
        net.device(name, br.Exponential(rate=br.LogNormal(median=1e-3, error_factor=3)))
    net.link("mark 1", "mark 2", br.Inherit(0.8))
    net.link("mark 2", "mark 3", br.Discount(0.3))
    for name in ("mark 1", "mark 2"):
        net.observe(name, br.Exposure(1000, failures=1))
    assert "to 'mark 3' passes on only the data on 'mark 2'" in flat(br.infer(net))


def test_a_notebook_computes_only_a_part_of_a_large_posterior():
    net, steps = br.Network(), []
    for k in range(150):
        net.device(f"$d{k}$", br.Beta(99, 1))
    net.require("$d77$", 0.9)
    bundle = br.infer(net, progress=steps.append)._repr_mimebundle_()
    assert "1 of 150 results" in bundle["text/plain"] and "MET: $d77$" in bundle["text/plain"]
    assert steps and all("d77" in step for step in steps)
    assert re.match('<div class="[^"]*tex2jax_ignore mathjax_ignore', bundle["text/html"])
    assert "first 100 of 150 rows" in br.infer(net).table()._repr_mimebundle_()["text/plain"]


def test_a_notebook_shows_progress_and_wipes_it(monkeypatch):
    shown, hooks = [], []
    shell = SimpleNamespace(
        kernel=object(),
        events=SimpleNamespace(
            register=lambda _, hook: hooks.append(hook), unregister=lambda _, hook: hooks.remove(hook)
        ),
        display_pub=SimpleNamespace(publish=lambda data, transient, update: shown.append((data["text/plain"], update))),
    )
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setattr(notebook, "monotonic", iter(range(10_000)).__next__)
    br.infer(worn()).table()
    (hook,) = hooks
    hook(None)
    assert shown[0][0].startswith("[1 s] ") and not shown[0][1] and shown[-1] == ("", True) and not hooks


def test_a_system_without_a_mission_time_shows_its_rate_and_life():
    net = br.Network(time_unit="h")
    for name in "ab":
        net.device(name, br.Exponential(rate=br.Gamma(shape=2, rate=1000)))
    net.system("s", br.series("a", "b"))
    text = flat(br.infer(net))
    rate, life = (
        float(re.search(rf"s {own} (\S+) (per )?h", text)[1]) for own in ("failure rate at most", "mean life at least")
    )
    assert (rate, 1 / life) == pytest.approx([stats.gamma(4, scale=1e-3).ppf(0.9)] * 2, rel=0.02)
