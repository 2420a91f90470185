"""The plots, checked by the coordinates that they draw."""

import io
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import style
from matplotlib.figure import Figure
from pytest import approx
from scipy import special, stats

import bnrel as br
from bnrel.engines.sampling import convergence as checks
from bnrel.views.plots import fonts
from bnrel.views.plots.axis import ReliabilityAxis
from bnrel.views.plots.svg import svg_of


def single(model, *evidence, name="x", time=None):
    net = br.Network("One")
    if time:
        net.profile("use", time=time)
    net.device(name, model)
    for item in evidence:
        net.observe(name, item)
    return net


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def rows(figure):
    return [text.get_text() for text in figure.axes[0].get_yticklabels()]


def svg(figure):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(stream := io.StringIO(), format="svg")
    return stream.getvalue()


def test_the_three_densities_are_the_betas_on_the_log_odds_scale():
    figure = br.plots.posterior(single(br.Beta(20, 2), br.Trials(30, failures=3)), "x")
    for line, (a, b) in zip(figure.axes[0].lines, [(20, 2), (27.5, 3.5), (47, 5)], strict=True):
        r, height = line.get_data()
        assert height == approx(stats.beta(a, b).pdf(r) * r * (1 - r), abs=2e-4)
    assert legend(figure)[2].endswith(f"90% bound {np.floor(stats.beta(47, 5).ppf(0.1) * 1e4) / 1e4:.4f}")
    assert figure.axes[0].collections[0].get_paths()[0].vertices[:, 0].min() == approx(stats.beta(47, 5).ppf(0.1))


def test_a_sampled_density_is_close_to_the_exact_one():
    net = single(br.Beta(30, 2))
    net.device("y", br.Beta(27, 3))
    net.system("both", br.series("x", "y"))
    # Beta(a, b) times Beta(a + b, c) is Beta(a, b + c).
    r, height = br.plots.posterior(net, "both").axes[0].lines[-1].get_data()
    assert height == approx(stats.beta(27, 5).pdf(r) * r * (1 - r), abs=0.03)


def test_curves_that_do_not_exist_are_said_not_to():
    improper = legend(br.plots.posterior(single(br.Exponential(), br.Exposure(90, failures=1), time=1), "x"))
    assert improper[0].endswith("too vague to draw")
    known = br.plots.posterior(single(br.PassFail(0.99)), "x")
    assert legend(known)[1].endswith("none") and known.axes[0].lines[-1].get_xdata() == approx([0.99, 0.99])


@pytest.mark.filterwarnings("ignore::bnrel.BnrelWarning")
def test_a_density_beyond_what_a_float_tells_from_one():
    figure = br.plots.posterior(single(br.Beta(1e20, 3)), "x")
    q, height = figure.axes[0].lines[-1].get_data()
    assert height == approx(stats.gamma(3, scale=1e-20).pdf(q) * q, abs=1e-3)
    assert "1 - 1e-20" in svg(figure)


def test_the_band_over_time_is_the_gamma_posterior():
    net = single(br.Exponential(rate=br.Gamma(shape=2, rate=200)), br.Exposure(100, failures=1), time=10)
    net.require("x", 0.8)
    low, middle, _, required = br.plots.over_time(net, "x", confidence=0.8).axes[0].lines
    times, rate = low.get_xdata(), stats.gamma(3, scale=1 / 300)
    assert (times[0], times[-1]) == (0, 20)
    assert low.get_ydata() == approx(np.exp(-rate.ppf(0.8) * times))
    assert middle.get_ydata() == approx(np.exp(-rate.median() * times))
    assert required.get_xydata().tolist() == [[10, 0.8]]


def test_a_very_reliable_curve_keeps_its_nines():
    ax = br.plots.over_time(single(br.Exponential(), br.Exposure(1e7, failures=0), time=1), "x", time=[2, 1]).axes[0]
    assert ax.get_yscale() == "logit"
    assert 1 - ax.lines[0].get_ydata() == approx(stats.gamma(0.5, scale=1e-7).ppf(0.9) * np.array([1, 2]), rel=1e-5)


def test_a_half_and_six_nines_are_both_readable():
    net = br.Network()
    for name, value in (("best", 0.999999), ("good", 0.99999), ("poor", 0.5)):
        net.device(name, br.PassFail(value))
    figure = br.plots.bounds(net)
    ax = figure.axes[0]
    assert rows(figure) == ["poor", "good", "best"]
    assert 1 - ax.lines[0].get_xdata() == approx([0.5, 1e-5, 1e-6])
    across = (ax.transData - ax.transAxes).transform(ax.lines[0].get_xydata())[:, 0]
    assert across[0] > 0 and across[2] < 1 and across[2] - across[1] > 0.1


def test_bounds_of_twenty_nines_are_told_apart_and_one_far_off_the_scale_is_written_out():
    net = br.Network()
    for name, limit in (("a", -9), ("b", -10), ("c", -30)):
        net.device(name, br.Margin(lower=limit, mean=0, sd=1))
    ax = br.plots.bounds(net).axes[0]
    assert ax.lines[0].get_xdata()[:2] == approx(stats.norm.sf([9, 10]), rel=1e-6, abs=0)
    assert ax.lines[0].get_xdata()[2] > 1e-40 and ax.texts[2].get_text() == "1 - 5.0e-198"


def test_hundreds_of_devices_keep_the_weakest_and_show_the_rest_in_one_row():
    net = br.Network()
    for index in range(200):
        net.device(f"d{index}", br.Beta(300 - index, 1))
    net.require("d0", 0.9)
    figure = br.plots.bounds(net, most=4)
    assert rows(figure) == ["d0", "d199", "d198", "d197", "the other 196"]
    assert sorted(figure.axes[0].lines[1].get_xdata()) == approx(0.1 ** (1 / np.arange(104, 300)))
    assert rows(br.plots.bounds(net, ["d5", "d7"], most=1)) == ["d5", "d7"]


def test_comparison_influence_and_plan_draw_the_closed_forms():
    net = single(br.Beta(9, 1), br.Trials(20, failures=0))
    figure = br.plots.comparison(br.compare(net, "x", confidence=[0.8, 0.95]))
    drawn = {name: line.get_ydata() for name, line in zip(legend(figure), figure.axes[0].lines, strict=True)}
    assert drawn["Bayesian network"] == approx(np.array([0.2, 0.05]) ** (1 / 29))
    assert drawn["exact binomial"] == approx(np.array([0.2, 0.05]) ** (1 / 20))

    full, without_tests, without_prior = br.plots.influence(br.influence(net, "x")).axes[0].lines
    ends = [line.get_xdata()[0] for line in (full, without_tests, without_prior)]
    assert ends == approx([0.1 ** (1 / 29), 0.1 ** (1 / 9), stats.beta(20.5, 0.5).ppf(0.1)])

    figure = br.plots.plan(br.plan(net, "x", reliability=0.99))
    trials, bounds = figure.axes[0].lines[0].get_data()
    assert bounds == approx(0.1 ** (1 / (29 + trials)))
    assert "Enough: 201 trials" in legend(figure)


def test_a_plan_that_cannot_succeed_shows_its_ceiling():
    net = single(br.Beta(9, 1))
    net.device("y", br.PassFail(0.9))
    net.system("both", br.series("x", "y"))
    figure = br.plots.plan(br.plan(br.infer(net, precision=0.1), "both", reliability=0.95, test="x"))
    assert legend(figure)[-1].startswith("The most that this test can show")
    assert figure.axes[0].lines[-1].get_ydata()[0] == approx(0.9, abs=1e-3)


@pytest.mark.parametrize("name", ["cost $5 or $6", r"$\nosuch{$", "_hidden", "a<b>&c"])
def test_names_are_shown_as_text(name):
    net = br.Network()
    net.profile(name)
    net.device(name, br.Beta(9, 1))
    figure = br.plots.bounds(net)
    assert legend(figure) == rows(figure) == [name]
    assert svg(figure).count(f">{name.replace('&', '&amp;').replace('<', '&lt;').replace('>', '&gt;')}<") == 2
    assert "Reliability of" in svg(br.plots.posterior(net, name))


def test_a_font_that_has_the_characters_is_found():
    # Of the fonts that come with matplotlib, only STIX has this one.
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        br.plots.bounds(single(br.Beta(9, 1), name="\N{CIRCLED LATIN CAPITAL LETTER A}")).savefig(io.BytesIO())


def test_a_name_that_no_font_has_is_warned_of(monkeypatch):
    shipped = [font for font in fonts._candidates() if font.fname.startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(fonts, "_candidates", lambda: shipped)
    with pytest.warns(br.BnrelWarning, match="No font.*阀"):
        br.plots.bounds(single(br.Beta(9, 1), name="阀门"))


def test_given_axes_are_used_and_no_setting_changes():
    before, figure = dict(matplotlib.rcParams.copy()), Figure()
    left, right = figure.subfigures(1, 2)[0].subplots(1, 2)
    note = left.text(0.9, 0, "$x^2$")
    assert br.plots.posterior(single(br.Beta(9, 1)), "x", ax=left) is figure
    assert left.lines and not right.lines and note.get_parse_math()
    assert dict(matplotlib.rcParams.copy()) == before


def test_matplotlib_is_imported_late_and_pyplot_never():
    code = (
        "import sys, bnrel as br; assert 'posterior' in dir(br.plots) and 'matplotlib' not in sys.modules\n"
        "net = br.Network(); net.device('x', br.Beta(9, 1))\n"
        "assert br.plots.posterior(net, 'x')._repr_png_().startswith(b'\\x89PNG')\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 0, done.stderr


def test_a_plot_of_an_unconverged_run_says_so(monkeypatch):
    monkeypatch.setattr(checks, "MOST_R_HAT", 0.5)
    with pytest.warns(br.ConvergenceWarning):
        figure = br.plots.bounds(br.infer(single(br.Beta(9, 1)), method="emcee", precision=0.1))
    assert figure.axes[0].get_title().startswith("NOT CONVERGED")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda net: br.plots.posterior(net, "X"), "Did you mean 'x'"),
        (lambda net: br.plots.posterior("x", "x"), "Pass a br.Network"),
        (lambda net: br.plots.posterior(net, "x", confidence=90), "0.9"),
        (lambda net: br.plots.posterior(net, "x", time=[1, 2]), "over_time"),
        (lambda net: br.plots.posterior(net, "x", ax=Figure()), "one matplotlib Axes"),
        (lambda net: br.plots.over_time(net, "x"), "life model"),
        (lambda net: br.plots.over_time(net, "fan"), "give time="),
        (lambda net: br.plots.over_time(net, "fan", time=[3, 3]), "two different times"),
        (lambda net: br.plots.bounds(net, ["fan"]), "needs a mission time"),
        (lambda net: br.plots.bounds(net, most=0), "at least 1"),
        (lambda net: br.plots.plan(net), "result of br.plan"),
    ],
)
def test_bad_input(call, message):
    net = single(br.Beta(9, 1))
    net.device("fan", br.Exponential(rate=br.Gamma(shape=2, rate=200)))
    with pytest.raises(br.ModelError, match=message):
        call(net)


@given(st.floats(-12, 60), st.floats(-3, 2))
def test_every_tick_reads_as_the_reliability_that_it_stands_at(low, log_width):
    ax = Figure().add_subplot()
    axis = ReliabilityAxis(ax, "x", low, low + 10**log_width)
    ticks = ax.xaxis.get_majorticklocs()
    texts = ax.xaxis.get_major_formatter().format_ticks(ticks)
    assert 2 <= len(set(texts)) == len(texts) <= 9
    for tick, text in zip(ticks, texts, strict=True):
        failure = Decimal(text[4:]) if text.startswith("1 - ") else 1 - Decimal(text)
        score = special.logit(tick) * (-1 if axis.failing else 1)
        assert float(((1 - failure) / failure).ln()) == approx(score, abs=0.01 * 10**log_width)


def test_plots_for_a_page_touch_no_state_of_the_process_and_are_the_same_in_any_thread(monkeypatch):
    net = single(br.Beta(9, 1), br.Trials(20, failures=0), name="valve \U00013080")
    name, post = "valve \U00013080", br.infer(net)
    compared = br.compare(net, name)
    draws = [
        lambda: br.plots.bounds(post),
        lambda: br.plots.posterior(post, name),
        lambda: br.plots.comparison(compared),
    ]
    alone = [svg_of(draw) for draw in draws]
    assert name in alone[0] and "'DejaVu Sans'" in alone[0]
    touched = []
    with monkeypatch.context() as patch, ThreadPoolExecutor(3) as pool:
        for owner, method in ((warnings.catch_warnings, "__enter__"), (matplotlib.RcParams, "__setitem__")):
            patch.setattr(owner, method, lambda *args, **_: touched.append(args))
        patch.setattr(warnings, "warn", lambda *args, **_: touched.append(args))
        assert list(pool.map(svg_of, draws)) == alone
    assert not touched


def test_a_plot_for_a_page_is_black_on_white_in_any_style():
    post = br.infer(single(br.Beta(9, 1)))
    plain = svg_of(lambda: br.plots.bounds(post))
    with style.context("dark_background"):
        assert svg_of(lambda: br.plots.bounds(post)) == plain
