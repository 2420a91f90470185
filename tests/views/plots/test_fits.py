"""The probability plot, the plots against a condition and by stage, and densities of parameters."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import special, stats

import bnrel as br
from bnrel.views.plots.choice import plots_for
from bnrel.views.plots.fits.positions import positions
from bnrel.views.plots.svg import svg_of


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def marked(figure, marker):
    return np.vstack([line.get_xydata() for line in figure.axes[0].lines if line.get_marker() == marker])


def unused(age):
    raise AssertionError("Every age was watched, so the model is not needed.")


def single(model, *evidence, time=None):
    net = br.Network(time_unit="h")
    net.profile("use", time=time)
    net.device("x", model)
    for item in evidence:
        net.observe("x", item)
    return net


def capacitor():
    net = br.Network(time_unit="h")
    net.profile("use", time=1000, conditions={"volts": 10})
    net.device("x", br.Exponential())
    net.effect("voltage", ["x"], br.PowerLaw("volts", exponent=3))
    net.observe("x", br.Lifetimes(failures=[100, 150], survivors=[250]), conditions={"volts": 20})
    return net


def programme():
    net = br.Network()
    for stage in ("a", "b", "c"):
        net.device(stage)
    net.observe("a", br.Trials(14, failures=5))
    net.observe("b", br.Trials(19, failures=3))
    net.growth("programme", ["a", "b", "c"], step=br.Shift(0, sd=0))
    return net


@settings(max_examples=30, derandomize=True)
@given(st.lists(st.integers(1, 9), min_size=1, max_size=30))
def test_complete_data_stand_at_benards_median_ranks(lives):
    ages, shares = positions([br.Lifetimes(failures=lives)], unused)
    assert list(ages) == sorted(lives)
    assert shares == approx((np.arange(1, len(lives) + 1) - 0.3) / (len(lives) + 0.4))


def test_with_survivors_the_points_lie_on_the_steps_of_kaplan_and_meier():
    rng = np.random.default_rng(0)
    lives, stops = rng.weibull(2, 60), rng.uniform(0, 2, 60)
    failures, survivors = lives[lives < stops], stops[lives >= stops]
    ages, shares = positions([br.Lifetimes(failures=failures), br.Lifetimes(survivors=survivors)], unused)
    steps = stats.ecdf(stats.CensoredData(failures, right=survivors)).cdf
    assert np.all((steps.evaluate(ages - 1e-12) < shares) & (shares < steps.evaluate(ages)))


def test_inspections_give_the_life_table_and_pool_what_is_out_of_order():
    table = br.Lifetimes(between={(0, 10): 2, (10, 20): 2}, survivors={10: 3, 20: 3})
    ages, shares = positions([table], unused)
    assert list(ages) == [10, 20] and shares == approx([0.2, 1 - 0.8 * 3 / 5])
    # Each unit is inspected once: 1, 4, 2 and 8 of 10 have failed. The estimate is their isotonic regression.
    once = br.Lifetimes(between={(0, 1): 1, (0, 2): 4, (0, 3): 2, (0, 4): 8}, survivors={1: 9, 2: 6, 3: 8, 4: 2})
    ages, shares = positions([once], unused)
    assert list(ages) == [1, 2, 4] and shares == approx([0.1, 0.3, 0.8], abs=1e-4)


@pytest.mark.parametrize("inspected", [False, True])
def test_units_that_entered_late_still_trace_the_true_curve(inspected):
    rng, truth = np.random.default_rng(1), stats.weibull_min(2)
    lives, entries = truth.rvs(8000, rng), rng.choice([0.5, 0.75, 1.0], 8000)
    lives, entries = lives[lives > entries], entries[lives > entries]
    spans = [(start, start + 0.25) for start in np.floor(4 * lives) / 4]
    seen = br.Lifetimes(entered=entries, **({"between": spans} if inspected else {"failures": lives}))
    ages, shares = positions([seen], truth.sf)
    assert len(ages) > 6 and shares == approx(truth.cdf(ages), abs=0.02)


def test_the_model_bridges_ages_at_which_no_unit_was_watched():
    seen = br.Lifetimes(failures=[12], survivors={2: 5, 20: 8}, entered={10: 9})
    assert positions([seen], lambda age: np.exp(-age / 10))[1] == approx([1 - np.exp(-0.8) * 8.7 / 9.4])


def test_the_band_on_weibull_paper_is_the_gamma_posterior():
    net = single(br.Weibull(shape=2), br.Lifetimes(failures=[310, 520, 700], survivors={800: 5}))
    figure = br.plots.probability(net, "x", confidence=0.8)
    ax, rate = figure.axes[0], stats.gamma(3.5, scale=1 / (310**2 + 520**2 + 700**2 + 5 * 800**2))
    ages, heights = ax.lines[0].get_data()
    assert heights == approx(np.log(rate.ppf(0.8) * ages**2))
    assert marked(figure, "o")[:, 1] == approx(np.log(-np.log1p(-(np.arange(1, 4) - 0.3) / 8.4)))
    for tick, label in zip(ax.get_yticks(), ax.get_yticklabels(), strict=True):
        assert 100 * -np.expm1(-np.exp(tick)) == approx(float(label.get_text().removesuffix("%")))
    assert ax.get_xlabel() == "Age (h)" and "3 of 8 failed" in legend(figure)


@pytest.mark.parametrize(
    ("model", "scale", "score"),
    [
        (br.LognormalLife(median=500, sigma=0.5), "log", lambda age: np.log(age / 500) / 0.5),
        (br.NormalLife(mean=500, sd=100), "linear", lambda age: (age - 500) / 100),
    ],
)
def test_each_model_is_a_straight_line_on_its_own_paper(model, scale, score):
    ax = br.plots.probability(single(model, br.Lifetimes(failures=[400, 520, 600])), "x").axes[0]
    ages, heights = ax.lines[1].get_data()
    assert ax.get_xscale() == scale and heights == approx(score(ages), abs=1e-6)


def test_each_level_has_its_own_points_unless_one_is_asked_for():
    assert "volts = 20: 2 of 3 failed" in legend(br.plots.probability(capacitor(), "x"))
    figure = br.plots.probability(capacitor(), "x", conditions={"volts": 20})
    ages, heights = figure.axes[0].lines[1].get_data()
    assert heights == approx(np.log(stats.gamma(2.5, scale=1 / 500).median() * ages))


def test_life_against_a_power_law_is_straight_and_shows_the_ages():
    figure = br.plots.against(capacitor(), "x")
    ax = figure.axes[0]
    volts, lives = ax.lines[0].get_data()
    assert lives == approx(-np.log(0.9) / stats.gamma(2.5, scale=1 / 4000).ppf(0.9) * (10 / volts) ** 3)
    x, y = ax.transData.transform(ax.lines[0].get_xydata()).T
    assert y == approx(np.polyval(np.polyfit(x, y, 1), x), abs=0.05)
    assert marked(figure, "x").tolist() == [[20, 100], [20, 150]] and marked(figure, "^").tolist() == [[20, 250]]
    assert "In use: 10" in legend(figure) and ax.get_ylabel() == "Life (h)"


def test_reliability_against_a_condition_sets_apart_data_that_are_off_the_line():
    net = br.Network()
    net.profile("use", conditions={"year": 10, "load": 1})
    net.device("x", br.PassFail(0.9))
    net.effect("ageing", ["x"], br.Linear("year", slope=-0.1))
    net.effect("loading", ["x"], br.Linear("load", slope=-1))
    net.observe("x", br.Trials(50, failures=2), conditions={"year": 3})
    net.observe("x", br.Trials(50, failures=9), conditions={"year": 5, "load": 2})
    net.require("x", 0.8, conditions={"year": 12})
    figure = br.plots.against(net, "x", "year")
    years, reliabilities = figure.axes[0].lines[0].get_data()
    assert reliabilities == approx(special.expit(np.log(9) - 0.1 * (years - 10)))
    alone = [[3, stats.beta(48.5, 2.5).median()], [5, stats.beta(41.5, 9.5).median()]]
    assert marked(figure, "o") == approx(np.array(alone)) and marked(figure, "^") == approx(np.array([[12, 0.8]]))
    assert {"Data alone", "Data alone, in other conditions"} <= set(legend(figure))
    with pytest.raises(br.ModelError, match="'year', 'load'"):
        br.plots.against(net, "x")


def test_stages_that_are_the_same_pool_their_data():
    figure = br.plots.growth(programme(), "programme")
    pooled = stats.beta(25.5, 8.5).median()
    assert marked(figure, "s") == approx(np.array([[0, pooled], [1, pooled]]))
    assert marked(figure, "D") == approx(np.array([[2, pooled]])) and "Forecast" in legend(figure)
    assert marked(figure, "o")[:, 1] == approx(stats.beta([9.5, 16.5], [5.5, 3.5]).median())


@pytest.mark.parametrize("axis", ["plain", "log"])
def test_the_three_densities_of_a_rate_are_gammas(axis):
    net = single(br.Exponential(rate=br.Gamma(shape=2, rate=200)), br.Exposure(400, failures=3))
    ax = br.plots.posterior(net, "x", parameter="rate", axis=axis).axes[0]
    for line, (shape, time) in zip(ax.lines, [(2, 200), (3.5, 400), (5, 600)], strict=True):
        rate, height = line.get_data()
        exact = stats.gamma(shape, scale=1 / time).pdf(rate) * (rate if axis == "log" else 1)
        assert height == approx(exact, abs=1e-3 * exact.max())


def test_a_reliability_on_a_plain_axis():
    ax = br.plots.posterior(single(br.Beta(20, 2), br.Trials(30, failures=3)), "x", axis="plain").axes[0]
    r, height = ax.lines[2].get_data()
    assert ax.get_xscale() == "linear" and ax.get_xlim()[1] <= 1
    assert height == approx(stats.beta(47, 5).pdf(r), abs=1e-2)


def test_a_mean_life_is_held_against_its_requirement_and_a_reliability_is_not():
    net = single(br.Exponential(), br.Exposure(400, failures=3), time=1)
    net.require("x", mean_life=60)
    net.require("x", 0.9, age=5)
    figure = br.plots.posterior(net, "x", parameter="mean life")
    assert figure.axes[0].lines[-1].get_xdata() == approx([60, 60])
    assert legend(figure)[2].endswith(f"bound {np.floor(100 * 400 / stats.gamma(3.5).ppf(0.9)) / 100}")
    for other in (br.plots.posterior(net, "x"), br.plots.over_time(net, "x")):
        assert not any(text.startswith("Required") for text in legend(other))


def test_a_shared_unknown_shows_its_declared_prior():
    net = br.Network()
    net.profile("use", conditions={"year": 0})
    net.device("x", br.Beta(9, 1))
    net.effect("ageing", ["x"], br.Linear("year", slope=br.Normal(-1, sd=0.5)))
    slope, height = br.plots.posterior(net, "ageing", parameter="slope").axes[0].lines[0].get_data()
    assert height == approx(stats.norm(-1, 0.5).pdf(slope), abs=1e-3)


def test_a_report_is_offered_the_plots_that_apply():
    net = capacitor()
    net.device("switch", br.Beta(9, 1))
    net.system("unit", br.series("x", "switch"))
    post = br.infer(net)
    offered = dict(plots_for(post, "unit"))
    assert list(offered) == ["Probability plot of 'x'", "'x' in 'use' against volts"]
    assert all("<svg" in svg_of(draw) for draw in offered.values()) and not plots_for(post, "switch")
    assert [text for text, _ in plots_for(br.infer(programme()), "c")] == ["Reliability by stage of 'programme'"]


def test_a_networkx_graph_is_plotted():
    graph = nx.DiGraph()
    graph.add_node("x", model=br.Beta(9, 1))
    assert br.plots.bounds(graph).axes[0].lines[0].get_xdata() == approx([0.1 ** (1 / 9)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: br.plots.probability(programme(), "a"), "has none"),
        (lambda: br.plots.against(programme(), "a"), "net.effect"),
        (lambda: br.plots.against(capacitor(), "x", "volt"), "'volts'"),
        (lambda: br.plots.against(capacitor(), "x", quantity="rate"), "quantity="),
        (lambda: br.plots.growth(programme(), "a"), "needs a growth"),
        (lambda: br.plots.posterior(programme(), "a", axis="log"), "'plain', 'odds'"),
        (lambda: br.plots.posterior(capacitor(), "x", parameter="rate", time=3), "Leave out time="),
        (lambda: br.plots.posterior(capacitor(), "x", parameter="rat"), "Did you mean 'rate'"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(br.ModelError, match=message):
        call()


def test_the_analyses_of_a_mean_life_stand_on_an_axis_of_time():
    net = single(br.Exponential(rate=br.Gamma(shape=2, rate=200)), br.Exposure(400, failures=1, stopped="time"))
    net.require("x", mean_life=300)
    ax = br.plots.plan(br.plan(net, "x")).axes[0]
    hours, lives = ax.lines[0].get_data()
    assert lives == approx((600 + hours) / stats.gamma(3).ppf(0.9))
    assert ax.get_yscale() == "linear" and ax.get_ylabel().endswith("(h)") and "(h)" in ax.get_xlabel()
    figure = br.plots.influence(br.influence(net, "x"))
    assert sorted(marked(figure, "<")[:, 0]) == approx([200 / stats.gamma(2).ppf(0.9)])
    assert marked(figure, ">")[:, 0] == approx([400 / stats.gamma(1.5).ppf(0.9)])
