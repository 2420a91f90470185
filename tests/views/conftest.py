import warnings

import pytest

import bnrel as br


@pytest.fixture(autouse=True)
def doubts_are_read_from_the_output():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", br.BnrelWarning)
        yield


@pytest.fixture
def overruled():
    net = br.Network("Overruled")
    net.source("handbook", br.Beta(500, 1))
    net.device("valve")
    net.link("handbook", "valve", br.Inherit(0.9))
    net.observe("valve", br.Trials(20, failures=6))
    net.device("seal", br.Beta(200, 1))
    net.observe("seal", br.Trials(10, failures=3))
    net.require("valve", 0.9)
    net.require("seal", 0.9)
    return net


@pytest.fixture
def unconverged(monkeypatch):
    """A sampled posterior whose check of convergence is made to fail."""
    monkeypatch.setattr("bnrel.engines.sampling.convergence.r_hat_and_ess", lambda *_: (1.5, 12.0))
    net = br.Network("Stuck")
    net.device("valve", br.Beta(9, 1))
    net.require("valve", 0.5)
    return br.infer(net, method="emcee", precision=0.2)
