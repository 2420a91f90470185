"""Doubts that must reach across edges, systems and conditions. Data are invented."""

import pytest

import bnrel as br


def kinds(net, name, **where):
    return {doubt.kind for doubt in br.infer(net).doubts(name, **where)}


@pytest.mark.parametrize("receiver", ["a", "s"])
@pytest.mark.parametrize(("failures", "doubted"), [(10, True), (0, False)])
def test_lent_evidence_against_a_prior_or_parts(receiver, failures, doubted):
    net = br.Network()
    net.device("old")
    net.observe("old", br.Trials(100, failures=failures))
    net.device("a", br.Beta(999, 1))
    net.device("b", br.Beta(999, 1))
    net.system("s", br.series("a", "b"))
    net.link("old", receiver, br.Discount(1))
    assert ("unlike parent" in kinds(net, "s")) == doubted


def heated(use):
    net = br.Network()
    net.profile("use", time=1000, conditions={"T": use})
    net.device("a", br.Exponential())
    net.device("c", br.Exponential())
    net.effect("heat", ["a"], br.Arrhenius("T", unit="C", energy=br.Normal(0.7, sd=0.1)))
    for degrees, failures in ((60, 10), (70, 20)):
        net.observe("a", br.Exposure(1e5, failures=failures), conditions={"T": degrees})
    return net


@pytest.mark.parametrize("relation", [br.Inherit(1), br.Shift(0, sd=0)])
def test_an_extrapolation_reaches_a_successor(relation):
    net = heated(0)
    net.link("a", "c", relation)
    assert "extrapolation" in kinds(net, "c")


def test_a_like_design_that_a_condition_leaves_alone():
    net = heated(60)
    net.link("a", "c", br.Shift(0, sd=0))
    net.system("s", br.series("a", "c"))
    assert "no effect" in kinds(net, "s", conditions={"T": 80}) - kinds(net, "s")


def test_a_hardly_tested_part_reaches_the_successor_of_its_system():
    net, names = br.Network(), [f"p{k}" for k in range(8)]
    for name, prior in zip(names, br.priors.series_parts(8), strict=True):
        net.device(name, prior)
        net.observe(name, br.Trials(3 if name == "p0" else 100, failures=0))
    net.system("s", br.series(*names))
    net.device("next")
    net.link("s", "next", br.Inherit(1))
    assert "hardly tested" in kinds(net, "next")


@pytest.mark.parametrize(
    ("name", "failures", "cause", "doubted"),
    [
        ("s", 8, None, True),
        ("s", 8, "a", True),
        ("a", (7, 8), None, True),
        ("a", (0, 8), None, False),
        ("s", 20, "a", False),
    ],
)
def test_unlike_batches_on_systems_and_as_ranges(name, failures, cause, doubted):
    net = br.Network()
    net.device("a")
    net.device("b")
    net.system("s", br.series("a", "b"))
    net.observe(name, br.Trials(500, failures=0))
    net.observe(name, br.Trials(20, failures=failures), cause=cause)
    assert ("unlike batches" in kinds(net, "s")) == doubted


def test_a_series_that_wears_is_no_constant_rate():
    net = br.Network()
    net.device("a", br.Exponential())
    net.system("s", br.series("a"))
    net.observe("s", br.Lifetimes(failures=range(950, 1100, 20)))
    assert "model fit" in kinds(net, "s")


def test_a_vague_prior_on_the_unreliability():
    net = br.Network()
    net.device("a", br.PassFail(unreliability=br.Gamma(shape=0.001, rate=0.001)))
    net.observe("a", br.Trials(3, failures=0))
    assert "vague prior" in kinds(net, "a")


@pytest.mark.parametrize(("time", "doubted"), [(2000, True), (100, False)])
def test_a_common_cause_on_units_that_are_worn_out(time, doubted):
    net = br.Network()
    net.device("a", br.Weibull(shape=4))
    net.observe("a", br.Lifetimes(failures=[700, 900, 1000, 1200]))
    net.system("s", br.parallel(*br.units("a", 6, common_cause=0.2)))
    net.require("s", 0.5, time=time)
    assert ("common cause" in kinds(net, "s")) == doubted


def test_an_uncertain_common_cause_of_a_tested_system_can_be_swept():
    def made(beta):
        net = br.Network()
        net.device("a", br.Beta(19, 1))
        net.system("s", br.parallel(*br.units("a", 2, common_cause=beta)))
        net.observe("s", br.Trials(10, failures=0))
        return net

    found = br.sensitivity(made(br.Beta(2, 8)), "s", {"common cause of a": (0.1, 0.3)})
    assert found.worst.lower == pytest.approx(br.infer(made(0.3)).reliability("s").lower(), abs=1e-3)


@pytest.mark.parametrize("model", [br.PassFail(), br.Exponential()])
@pytest.mark.parametrize(("where", "doubted"), [("field", True), ("lab", False)])
def test_default_priors_that_pull_a_shared_factor(model, where, doubted):
    net = br.Network()
    net.profile("lab", time=1)
    net.profile("field", shift=br.Shift.harsher(3, shared_sd=0.5))
    for k in range(6):
        net.device(f"d{k}", model)
        net.observe(f"d{k}", br.Trials(100, failures=1), profile=where if k else "lab")
    assert ("default pulls" in kinds(net, "d0", profile="field")) == doubted


@pytest.mark.parametrize(("sd", "doubted"), [(10, True), (1, False)])
def test_a_vague_step_of_growth(sd, doubted):
    net = br.Network()
    for name, n, f in [("a", 10, 2), ("b", 3, 0)]:
        net.device(name)
        net.observe(name, br.Trials(n, failures=f))
    net.growth("g", ["a", "b"], step=br.Shift(br.Normal(0, sd=sd), sd=0))
    assert ("vague prior" in kinds(net, "b")) == doubted


@pytest.mark.parametrize(("mean", "doubted"), [(br.Uniform(0, 1e5), True), (br.Normal(8000, sd=1500), False)])
def test_a_vague_normal_life(mean, doubted):
    net = br.Network()
    net.device("a", br.NormalLife(mean=mean, sd=200))
    net.observe("a", br.Lifetimes(survivors={100: 3}))
    assert ("vague prior" in kinds(net, "a")) == doubted


@pytest.mark.parametrize(("shape", "doubted"), [(3.1, True), (2, False)])
def test_a_known_shape_that_is_unlikely_for_the_parent(shape, doubted):
    net, scale = br.Network(), br.LogNormal(median=1000, sigma=1)
    net.device("old", br.Weibull(shape=br.LogNormal(median=2, sigma=0.2), scale=scale))
    net.device("new", br.Weibull(shape=shape, scale=scale))
    net.link("old", "new", br.Inherit(1))
    assert ("unlike parent" in kinds(net, "new")) == doubted


@pytest.mark.parametrize("into_system", [False, True])
def test_short_missions_that_count_for_long_ones(into_system):
    def made(short):
        net = br.Network()
        net.profile("long", time=1000)
        net.profile("other", time=short, like="long")
        net.device("a", br.Exponential(rate=br.Gamma(shape=2, rate=1e5)))
        net.system("s", br.series("a"))
        net.device("d")
        net.observe("d", br.Trials(20, failures=0), profile="other")
        net.link(*((("d", "other"), "s") if into_system else (("s", "other"), "d")), br.Discount(1))
        return kinds(net, "s" if into_system else "d")

    assert "unlike parent" in made(10) - made(1000)


def test_a_bound_with_no_draw_beyond_it_has_no_known_error():
    net = br.Network()
    net.device("a", br.Beta(19, 1))
    assert br.infer(net, method="emcee", precision=0.1).reliability("a").error(1e-7) == float("inf")
