"""A life prior from a stated reliability, against the Gamma's Laplace transform in exact arithmetic."""

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import bnrel as br


@given(st.floats(0.3, 6), st.floats(1e-3, 1e6), st.floats(-9, -0.2), st.floats(0.001, 0.8))
def test_the_mean_and_sd_are_met(shape, time, digits, share):
    mean = 1 - 10**digits
    sd = share * (mean * (1 - mean)) ** 0.5
    model = br.priors.from_reliability(br.Weibull(shape=shape), time=time, mean=mean, sd=sd)
    with mpmath.workdps(60):
        first, second = ((1 + k * mpmath.mpf(time) ** shape / model.rate.rate) ** -model.rate.shape for k in (1, 2))
        assert float(1 - first) == approx(1 - mean, rel=1e-9, abs=0)
        assert float(mpmath.sqrt(second - first**2)) == approx(sd, rel=1e-9, abs=0)
    assert model.shape == shape


@pytest.mark.parametrize(
    ("model", "changed", "words"),
    [
        (br.Weibull(), {}, "shape is known"),
        (br.Weibull(shape=br.Uniform(1, 2)), {}, "shape is known"),
        (br.Weibull(shape=2, scale=9), {}, "already states its scale"),
        (br.PassFail(), {}, "from_moments"),
        (br.LognormalLife(sigma=1), {}, "known shape"),
        (br.Exponential, {}, "brackets"),
        (br.Exponential(), {"mean": 99}, "write 0.99"),
        (br.Exponential(), {"sd": 0.2}, "smaller spread"),
        (br.Exponential(), {"sd": 0.09949}, "smaller sd"),
        (br.Exponential(), {"time": 0}, "above 0"),
        (br.Weibull(shape=90), {"time": 1e9}, "another unit"),
    ],
)
def test_refusals(model, changed, words):
    with pytest.raises(br.ModelError, match=words):
        br.priors.from_reliability(model, **{"time": 5, "mean": 0.99, "sd": 0.008, **changed})
