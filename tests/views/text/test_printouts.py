"""What the printouts and the notebook displays say."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from scipy import stats

import bnrel as br


def flat(shown):
    return " ".join(str(shown).split())


def engine():
    net = br.Network("Engine")
    net.device("igniter", br.Beta(39, 1))
    net.observe("igniter", br.Trials(284, failures=0))
    return net


def test_a_posterior_shows_its_bound_and_what_rests_on_the_prior():
    text = flat(br.infer(engine()))
    assert "igniter device 0.99289 0.99691 0 closed form" in text  # 0.1 ** (1 / 323) = 0.992897
    alone = np.floor(stats.beta.ppf(0.1, 284.5, 0.5) * 1e5) / 1e5
    assert f"igniter 284 trials, 0 failed {alone} 0.99289 nothing Beta(39, 1)" in text


def test_verdicts_sources_and_conflicts_are_said_in_words(overruled):
    post = br.infer(overruled)
    text = flat(post)
    assert "NOT MET: valve needs 0.9 at 90% confidence" in text and "* MET: seal" in text
    assert "valve handbook inherit 0.9 0.90 <0.01 overruled by the data" in text
    assert all(text.count(flat(doubt)) == 1 for doubt in post.doubts()) and len(post.doubts()) >= 2
    assert all(flat(doubt) in flat(post.table()) for doubt in post.doubts())
    assert re.match(r"1 conflict in \d checks? ", flat(post.conflicts()))


def test_a_network_without_data_says_so_before_its_verdicts():
    net = br.Network()
    net.device("valve")
    net.require("valve", 0.9)
    text = flat(br.infer(net))
    assert text.index("no test data") < text.index("NOT MET") and "no test data" not in flat(br.infer(engine()))


def test_no_conflict_says_how_many_checks_were_made():
    assert "No conflict in 1 check" in str(br.infer(engine()).conflicts())


def test_a_verdict_within_numerical_error_says_so():
    net = engine()
    net.system("pair", br.series(*br.units("igniter", 2)))
    net.require("pair", br.infer(net).reliability("pair").lower(0.9) - 1e-7)
    assert "too close to call" in flat(br.infer(net))


def test_a_tiny_unreliability_keeps_its_digits():
    net = br.Network()
    net.device("valve", br.Beta(1e18, 1))
    post = br.infer(net)
    assert "1 - 2.4e-18" in str(post) and "1 - 2.4e-18" in str(post.reliability("valve"))  # -ln(0.1) = 2.303
    assert "90% upper bound 2.31e-18" in flat(post.unreliability("valve"))


def test_a_known_reliability_next_to_one_is_not_called_one():
    net = br.Network()
    net.device("valve", br.PassFail(0.999999))
    net.system("bank", br.parallel(*br.units("valve", 4)))
    post = br.infer(net)
    assert "At least 1 - 1e-14" in str(post.reliability("bank"))
    assert re.search(r"bank system 1 - 1\.[01]e-24", flat(post))


def test_life_devices_without_a_time_show_rates_and_lives():
    net = br.Network()
    net.device("pump", br.Exponential())
    net.observe("pump", br.Exposure(500, failures=0))
    net.device("bearing", br.Weibull(shape=2, scale=1000))
    post = br.infer(net)
    rate = stats.chi2.ppf(0.9, 1) / 1000
    assert f"pump failure rate at most {np.ceil(rate * 1e5) / 1e5}" in flat(post)
    assert f"pump mean life at least {np.floor(10 / rate) / 10} does not exist" in flat(post)
    assert "bearing B10 life at least 324.5" in flat(post)  # 1000 * sqrt(-ln 0.9) = 324.59
    assert "Mean does not exist" in flat(post.mean_life("pump"))


def test_a_curve_shows_its_band_and_stays_short():
    net = br.Network()
    net.device("pump", br.Exponential(rate=br.Gamma(shape=1, rate=100)))
    post = br.infer(net)
    text = flat(post.reliability("pump", time=[0, 100]))
    assert "0 1 1 1 1 0" in text and re.search(r"100 0\.(1000|0999) 0\.5000 0\.5000 0\.900[01]", text)
    assert "21 of 200 times" in flat(post.reliability("pump", time=np.arange(1, 201)))


def test_sampling_is_reported_and_limits_the_digits():
    post = br.infer(engine(), method="emcee", precision=0.1)
    assert re.search(r"converged: R-hat 1\.0", flat(post))
    shown = re.search(r"igniter device (\S+)", flat(post))[1]
    assert 10.0 ** (2 - len(shown)) > post.table()[0].error / 10 and float(shown) <= post.table()[0].lower


def test_a_run_that_did_not_converge_decides_nothing(unconverged):
    text = flat(unconverged)
    assert text.index("NOT CONVERGE") < text.index("UNDECIDED: valve") and "MET" not in text


def test_a_large_network_says_which_priors_it_leaves_out():
    net = br.Network()
    for i in range(35):
        net.device(f"d{i}", br.Beta(10 + i, 1))
    priors = flat(br.infer(net)).split("How much rests on the priors")[1]
    assert "d0 " in priors and "d34" not in priors and "5 more rows" in priors


def test_every_kind_of_node_edge_and_evidence_is_shown():
    net = br.load(Path(__file__).parents[2] / "files" / "saved" / "version1.json")
    names = [key for key in net.graph if isinstance(key, str)]
    bundle = net._repr_mimebundle_()
    assert all(name in bundle["text/plain"] and name in br.draw(net, limit=None).dot for name in names)


def test_notebook_displays():
    net = engine()
    net.device("<b>\x1b[2J</b>", br.Exponential(rate=0.01))
    post = br.infer(net)
    curve = post.reliability("<b>\x1b[2J</b>", time=[1, 2])
    for shown in (net, post, post.table(), post.conflicts(), post.reliability("igniter"), curve):
        bundle = shown._repr_mimebundle_()
        assert "b" not in {element.tag for element in ElementTree.fromstring(bundle["text/html"]).iter()}
        assert not any("\x1b" in text for text in bundle.values())
        assert ("image/svg+xml" in bundle) == (shown is net or shown is post)
    assert "284 trials, 0 failed" in net._repr_mimebundle_()["text/plain"]
    assert "Nothing is declared" in br.Network()._repr_mimebundle_()["text/plain"]


def test_a_display_without_an_answer_says_why():
    net = br.Network()
    net.device("pump", br.Exponential())
    assert "ImproperError" in br.infer(net)._repr_mimebundle_()["text/plain"]


def test_system_tests_that_needed_no_draws_are_not_called_sampling():
    net = engine()
    net.device("valve", br.Beta(9, 1))
    net.system("both", br.series("igniter", "valve"))
    net.observe("both", br.Trials(9, failures=1))
    post = br.infer(net)
    assert [run.method for run in post.diagnostics] == ["quadrature"] and "Sampling" not in str(post)
