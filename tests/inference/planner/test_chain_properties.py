"""What must hold for any chain of one-way edges."""

from typing import NamedTuple

from hypothesis import given, settings
from hypothesis import strategies as st
from inference.planner.test_evidence import alike

import bnrel as br

QUICK = settings(max_examples=8, deadline=None, derandomize=True, database=None)


class Generation(NamedTuple):
    """A device with its edge from the one before. Lives are in units of 1,000 hours."""

    relation: object
    typical: float
    passed: int
    failed: int
    profile: str


FACTORS = st.sampled_from([0.1, 0.5, 0.9, 1.0])
GENERATIONS = st.builds(
    Generation,
    st.builds(br.Inherit, FACTORS) | st.builds(br.Discount, FACTORS),
    st.floats(0.5, 20),
    st.integers(1, 60),
    st.integers(0, 3),
    st.sampled_from(["use", "use", "rig"]),
)
CHAINS = st.lists(GENERATIONS, min_size=1, max_size=3)
KINDS = st.sampled_from(["pass/fail", "exponential", "pass/fail", "exponential", "Weibull"])


def model(kind, typical, hour=1.0):
    if kind == "pass/fail":
        return br.Beta(3 * typical, 1.5)
    if kind == "exponential":
        return br.Exponential(rate=br.LogNormal(median=1e-3 / typical / hour, sigma=1))
    life = br.LogNormal(median=1000 * typical * hour, sigma=1)
    return br.Weibull(shape=br.LogNormal(median=1.5, sigma=0.3), scale=life)


def evidence(kind, own, hour=1.0):
    if kind == "pass/fail":
        return br.Trials(own.passed + own.failed, failures=own.failed)
    return br.Lifetimes(failures=[130 * hour * (i + 1) for i in range(own.failed)], survivors={500 * hour: own.passed})


def network(kind, chain, hour=1.0):
    """The chain, whose last device is "0"."""
    net = br.Network("Chain")
    net.profile("use", time=100 * hour)
    # A shift under an unknown shape takes a second a solve, and is left to the tests against a grid.
    chain = [own._replace(profile="use") for own in chain] if kind == "Weibull" else chain
    if any(own.profile == "rig" for own in chain):
        net.profile("rig", shift=br.Shift(-0.5, sd=0.4))
    for index, own in reversed(list(enumerate(chain))):
        net.device(str(index), model(kind, own.typical, hour))
        net.observe(str(index), evidence(kind, own, hour), profile=own.profile)
        if index < len(chain) - 1:
            net.link(str(index + 1), str(index), own.relation)
    return net


@QUICK
@given(KINDS, GENERATIONS, CHAINS, st.sampled_from([br.Inherit(0), br.Discount(0)]))
def test_a_factor_of_0_is_no_edge(kind, last, before, relation):
    linked, alone = network(kind, [last._replace(relation=relation), *before]), network(kind, [last])
    alike(br.infer(linked).reliability("0"), br.infer(alone).reliability("0"))


@QUICK
@given(KINDS, CHAINS)
def test_an_untested_child_that_inherits_wholly_is_its_parent(kind, chain):
    net = network(kind, chain)
    net.device("copy", model(kind, 100))
    net.link("0", "copy", br.Inherit(1))
    post = br.infer(net)
    alike(post.reliability("copy"), post.reliability("0"), 1e-4)


@QUICK
@given(KINDS, GENERATIONS, CHAINS)
def test_discounts_of_1_pool_the_data(kind, last, before):
    chain = [own._replace(relation=br.Discount(1), profile="use") for own in (last, *before)]
    pooled = network(kind, chain[:1])
    for own in before:
        pooled.observe("0", evidence(kind, own))
    alike(br.infer(network(kind, chain)).reliability("0"), br.infer(pooled).reliability("0"))


@QUICK
@given(KINDS, CHAINS)
def test_a_discount_of_1_into_the_same_prior_gives_the_parent(kind, chain):
    chain = [own._replace(typical=2.0) for own in chain]
    net = network(kind, chain)
    net.device("copy", model(kind, 2.0))
    net.link("0", "copy", br.Discount(1))
    post = br.infer(net)
    alike(post.reliability("copy"), post.reliability("0"), 1e-4)


@QUICK
@given(KINDS, GENERATIONS, CHAINS)
def test_another_engine_changes_nothing(kind, last, before):
    net = network(kind, [last, *before[:2]])
    alike(br.infer(net, method="emcee").reliability("0"), br.infer(net).reliability("0"))


@QUICK
@given(KINDS.filter(lambda kind: kind != "pass/fail"), GENERATIONS, CHAINS, st.sampled_from([3600, 1 / 8760]))
def test_another_unit_of_time_changes_nothing(kind, last, before, hour):
    chain = [last, *before[:2]]
    alike(br.infer(network(kind, chain, hour)).reliability("0"), br.infer(network(kind, chain)).reliability("0"))
