"""The assumptions in words: none is missing, and their figures are right."""

import math
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import bnrel as br
from bnrel.model.network import layout_of
from bnrel.views.report.assumptions import assumptions


def said(net, name):
    items = (item for topic in assumptions(layout_of(net)).values() for item in topic)
    return " ".join(item.text for item in items if name in item.names)


def numbers(text):
    """The middle and the two ends of the first belief in a text."""
    found = re.search(r"about (.+?), and 90% sure to lie between (.+?) and (.+?):", text).groups()
    return [1 - float(own[4:]) if own.startswith("1 - ") else float(own.replace(",", "")) for own in found]


@pytest.fixture(scope="module")
def everything():
    return br.load(Path(__file__).parents[2] / "files" / "saved" / "version1.json")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("阀门", "as much as 10 trials with 1 failure"),
        ("bolt", "known to be exactly 0.9999"),
        ("pump", "2 failures in a running time of 200"),
        ("pump", "fiducial convention"),
        ("bearing", "Values below 1 or above 3 are ruled out"),
        ("bearing", "left the test unfailed"),
        ("seal", "shape is taken as known to be exactly 2"),
        ("spring", "lognormal life"),
        ("thrust", "above a stress that varies at random around 8 (standard deviation 0.1) and below 12"),
        ("thrust", "each profile needs its own"),
        ("expert (a source)", "blends 2 beliefs"),
        ("heir", "the default is used"),
        ("heir", "the data do not update it"),
        ("cousin", "'simulation' counts for it at 50%"),
        ("blend", "used twice"),
        ("blend", "credibility of 0.7"),
        ("twin", "factor that is learned from the data"),
        ("twin", "Some data count only in part"),
        ("阀门 in ground", "count at 80%"),
        ("pump in ground", "exactly 3 times worse than the same device in 'flight'"),
        ("each device in storage", "exactly as reliable as the same device in 'ground'"),
        ("a", "family 'relays'"),
        ("relays (the family's centre)", "Beta(9, 1)"),
        ("c", "drawn from one population"),
        ("feed", "Common cause: 10%"),
        ("control", "all use the same 'bolt'"),
        ("bridge", "heir – blend"),
        ("launch", "(1) 'feed' in 'ground' for a time of 2; (2) 'spare' in 'flight' for a time of 0.25"),
        ("all systems", "Parts fail independently"),
    ],
)
def test_every_kind_of_assumption_is_stated(everything, name, words):
    assert words in said(everything, name)


def test_a_prior_that_an_edge_supplies_is_not_called_a_default(everything):
    assert not any("default" in said(everything, name) for name in ("twin", "blend", "a", "c"))


def test_a_shared_shape_and_the_default_that_goes_with_it():
    net = br.Network()
    net.device("old", br.Weibull())
    net.device("new", br.Weibull(shape=2))
    net.link("old", "new", br.Shift(0, sd=1))
    net.device("alone", br.Weibull(shape=br.Uniform(1, 3)))
    assert "Shares one shape" in said(net, "old") and "half a failure" in said(net, "old")
    assert "every order of magnitude of the life" in said(net, "alone")


def test_no_common_cause_is_an_assumption_too():
    net = br.Network()
    net.device("pump")
    net.system("pair", br.parallel(*br.units("pump", 2)))
    assert "no common cause is allowed for" in said(net, "pair")


@given(st.floats(1, 1e9), st.floats(1, 50))
def test_a_quoted_range_is_the_priors_own(a, b):
    net = br.Network()
    net.device("x", br.Beta(a, b))
    quoted = numbers(said(net, "x"))
    assert [1 - value for value in quoted] == approx(stats.beta(b, a).ppf([0.5, 0.95, 0.05]), rel=0.05)


@given(st.floats(1.1, 100), st.floats(0.05, 3), st.booleans())
def test_a_shift_reads_as_its_factor_and_its_direction(k, sd, harsher):
    net = br.Network()
    net.profile("use")
    net.profile("test", shift=(br.Shift.harsher if harsher else br.Shift.milder)(k, sd=sd))
    net.device("x")
    found = re.search(r"about (\S+) times (\w+) .* factor of (\S+) either", said(net, "each device in test"))
    assert (float(found[1]), found[2]) == (approx(k, rel=0.005), "worse" if harsher else "better")
    assert float(found[3]) == approx(math.exp(stats.norm(0, sd).ppf(0.95)), rel=0.005)
