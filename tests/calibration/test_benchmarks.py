"""The yardsticks of the benchmarks, checked against things that are known."""

import numpy as np
import pytest
from scipy import signal, stats

from benchmarks.peers import __main__ as peers
from benchmarks.peers import cases, timing, with_bnrel


def test_the_known_value_of_a_series_is_right_where_it_is_a_beta():
    # Beta(30.5, 2.5) × Beta(33, 1.5) is Beta(30.5, 4), and the system's tests update that.
    found = cases.exact_series([(32, 2), (33.5, 1)], (20, 3), 0.1)
    assert found == pytest.approx(stats.beta.ppf(0.1, 30.5 + 17, 4 + 3), abs=1e-6)


@pytest.mark.filterwarnings("ignore::bnrel.BnrelWarning")
@pytest.mark.parametrize("case", [name for name, case in cases.CASES.items() if case.integral])
def test_bnrel_finds_the_known_values_to_the_precision_that_is_timed(case):
    case = cases.CASES[case]
    estimate = getattr(with_bnrel, case.model)(*case.data, 1)
    error = estimate.error(case.level)
    assert error <= 1.05 * timing.PRECISION * estimate.std()
    assert estimate.ppf(case.level) == pytest.approx(case.exact(), abs=4 * error + 1e-7)


@pytest.mark.parametrize("correlation", [0, 0.9])
def test_the_error_of_a_peer_matches_the_scatter_between_chains(correlation):
    noise = np.random.default_rng(0).normal(size=(10_000, 200))
    chains = signal.lfilter([1], [1, -correlation], noise, axis=0)
    real = np.quantile(chains, 0.1, axis=0).std() / chains.std()
    stated = np.mean([timing.error(chains[:, [i]], 0.1) for i in range(20)])
    assert stated == pytest.approx(real, rel=0.15)


def test_a_missing_peer_is_reported(monkeypatch, capsys):
    monkeypatch.setattr(peers, "versions", lambda program, python: None)
    monkeypatch.setattr(peers, "one_thread", lambda: None)
    monkeypatch.setattr("sys.argv", ["peers", "--cases", "profiles", "11", "--programs", "jags"])
    peers.main()
    printed = capsys.readouterr().out
    assert "| Two profiles | JAGS | missing |" in printed
    assert "nothing to compare" in printed
