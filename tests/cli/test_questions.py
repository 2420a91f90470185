"""The printouts, and the four commands."""

import json
import math

import pytest
from analysis.networks import QUIET, discounted, shifted, single, two_rates
from pytest import approx
from scipy import stats

import bnrel as br
from bnrel.cli import main

pytestmark = QUIET


@pytest.fixture
def run(tmp_path, capsys):
    def run(command, net, *arguments):
        br.save(net, tmp_path / "model.json")
        code = main([command, str(tmp_path / "model.json"), *arguments])
        out, err = capsys.readouterr()
        return code, json.loads(out) if "--json" in arguments else " ".join((out + err).split())

    return run


def test_compare(run):
    code, found = run("compare", discounted(), "--confidence", "0.8", "--json")
    assert (code, found["confidences"]) == (0, [0.8])
    assert {m["name"]: m["lower"] for m in found["methods"]}["exact binomial"] == approx([0.2**0.2])
    assert "exact binomial 0.7247" in run("compare", discounted(), "--confidence", "0.8")[1]


def test_check(run):
    net = single(br.Beta(98, 2), br.Trials(10, failures=6))
    code, found = run("check", net, "--json")
    assert (code, found["checks"], found["conflicts"][0]["p_value"]) == (0, 1, approx(1.4035e-6, rel=1e-3))
    assert run("check", net, "--strict")[0] == 1
    assert run("check", discounted(), "--strict")[0] == 0


def test_explain(run):
    arguments = ("--vary", "factor of history -> x=0.1,0.9", "--reliability", "0.9")
    code, found = run("explain", discounted(), *arguments, "--json")
    assert (code, found["importance"]) == (0, None)
    assert found["sensitivity"]["worst"]["lower"] == approx(0.1 ** (1 / 15.8))
    assert found["influence"][0]["left_out"] == "history"
    assert "stops being met below 0.1618" in run("explain", discounted(), *arguments)[1]
    assert [row["name"] for row in run("explain", two_rates(), "--json")[1]["importance"]] == ["b", "a"]


def test_plan(run):
    net = discounted()
    net.require("x", 0.99)
    code, found = run("plan", net, "--json")
    assert (code, found["trials"], found["classical_trials"]) == (0, math.ceil(math.log(0.1, 0.99) - 55), 230)
    net = shifted()
    net.require("x", 0.99, profile="flight")
    found = run("plan", net, "--cost", "x@ground=1", "--cost", "x=100", "--json")[1]
    assert [candidate["test"]["profile"] for candidate in found["candidates"]] == ["ground", "flight"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["plan"], "--reliability"),
        (["plan", "z", "--reliability", "0.9"], "not declared"),
        (["plan", "--cost", "x"], "such as ground=2"),
        (["plan", "--reliability", "0.9", "--cost", "x=1", "--cost", "x=2"], "twice"),
        (["explain", "--vary", "factor"], "There is no input"),
        (["compare", "--profile", "moon"], "not declared"),
    ],
)
def test_bad_input(run, arguments, words):
    code, text = run(arguments[0], discounted(), *arguments[1:])
    assert code == 2 and words in text


def test_names_stay_text():
    name = "<b>\x1b阀门"
    net = br.Network("Names")
    net.device(name, br.Beta(9, 1))
    net.observe(name, br.Trials(5, failures=0, quality=0.5))
    net.system("s", br.series(name))
    results = [f(net, "s") for f in (br.compare, br.influence, br.sensitivity, br.importance)]
    for shown in (*results, br.plan(net, name, reliability=0.9, costs={name: 1})):
        page = shown._repr_mimebundle_()["text/html"]
        assert "&lt;b&gt;" in page and "<b>" not in page
        assert "阀门" in str(shown) and "\x1b" not in str(shown) + page


def test_progress_is_reported():
    said = []
    br.influence(br.infer(discounted(), progress=said.append), "x")
    assert "leaving out the source 'history': 1 of 3" in said


def test_flags_for_conditions_ages_and_a_mean_life(run):
    net = br.Network("Chip", time_unit="h")
    net.profile("use", time=10, conditions={"volts": 10})
    net.device("chip", br.Exponential())
    net.effect("voltage", ["chip"], br.PowerLaw("volts", exponent=1))
    net.observe("chip", br.Exposure(100, failures=0))
    # Without a failure the rate is Gamma(1/2, T), and an hour at 40 volts counts as four.
    needed = (1000 * stats.gamma(0.5).ppf(0.9) - 100) / 4
    found = run("plan", net, "--mean-life", "1000", "--test-condition", "volts=40", "--units", "5", "--json")[1]
    assert found["length"] == approx(needed / 5, rel=0.01)
    for command in ("explain", "compare"):
        subject = run(command, net, "--condition", "volts=20", "--age", "7", "--json")[1]["subject"]
        assert subject["bound"]["lower"] == approx(math.exp(-20 * stats.gamma(0.5, scale=0.01).ppf(0.9)), rel=1e-4)
        assert subject["age"] == 7
    assert run("explain", net, "--mean-life", "50", "--json")[1]["subject"]["quantity"] == "mean life"
    assert "not both" in run("explain", net, "--age", "7", "--age", "chip=3")[1]
