"""Ranges of failures, ages at entry, used units, mean lives and the normal life in the classical methods."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

import bnrel as br
from bnrel import classical

QUIET = pytest.mark.filterwarnings("ignore::bnrel.BnrelWarning")
AGES = [402, 395, 411, 388, 407, 399, 416, 393]


@pytest.mark.parametrize(
    "method",
    [
        lambda f: classical.lower_bound(br.Trials(30, failures=f), 0.9),
        lambda f: classical.rate_bound(br.Exposure(30, failures=f, stopped="time"), 0.9),
        lambda f: classical.confidence_distribution(br.Trials(30, failures=f)),
        lambda f: classical.series_bound([br.Trials(30, failures=f), br.Trials(40, failures=1)], 0.9),
        lambda f: classical.fiducial_bound([br.Trials(30, failures=f)], 0.9, draws=1000),
        lambda f: classical.maximum_likelihood(br.Trials(30, failures=f, time=5), br.Exponential).model,
    ],
)
def test_a_range_counts_at_its_worst_and_says_so_once(method):
    with pytest.warns(br.BnrelWarning, match="worst end") as caught:
        assert method((1, 3)) == method(3)
    assert len(caught) == 1


def test_compatibility_covers_both_ends_of_a_range():
    with pytest.warns(br.BnrelWarning, match="both ends"):
        found = classical.compatibility(0.9, br.Trials(30, failures=(1, 3)))
    assert (found.low, found.high) == approx(
        (stats.binomtest(27, 30).proportion_ci().low, stats.binomtest(29, 30).proportion_ci().high)
    )
    with pytest.raises(br.ModelError, match="one count"):
        br.priors.from_batches([br.Trials(30, failures=(1, 3))])


def test_only_the_time_under_observation_counts():
    lives = br.Lifetimes(failures=[52, 41], survivors=[60], entered=[40, 45, 30])
    assert classical.rate_bound(lives, 0.9) == approx(stats.gamma.ppf(0.9, 3) / 38)
    wear = 52**2 + 41**2 + 60**2 - 40**2 - 45**2 - 30**2
    assert classical.weibayes(lives, shape=2, confidence=0.9) == approx((wear / stats.gamma.ppf(0.9, 3)) ** 0.5)
    assert classical.maximum_likelihood(lives, br.Weibull(shape=2)).model.scale == approx((wear / 2) ** 0.5)
    with pytest.raises(br.ModelError, match="entered later"):
        classical.rank_regression(lives)


@QUIET
def test_likelihood_ratio_bounds_on_a_used_unit_and_a_mean_life():
    failures, survivors, entered = [310, 520, 640, 880, 910], [1000] * 5, [100, 300, 600]
    fit = classical.maximum_likelihood(br.Lifetimes(failures=failures, survivors=survivors, entered=entered))

    def highest(scale_at):
        def minus(shape):
            own = stats.weibull_min(shape, scale=scale_at(shape))
            return own.logsf(entered).sum() - own.logpdf(failures).sum() - own.logsf(survivors).sum()

        return -optimize.minimize_scalar(minus, bounds=(0.3, 9), method="bounded").fun

    peak = highest(lambda shape: fit.model.scale)
    used, life = fit.lower_bound(0.9, time=50, age=700), fit.mean_life_bound(0.9)
    assert used < fit.reliability(50, age=700) == approx(fit.reliability(750) / fit.reliability(700))
    assert life < fit.mean_life() == approx(stats.weibull_min(fit.model.shape, scale=fit.model.scale).mean())
    for scale_at in (
        lambda k: ((750**k - 700**k) / -math.log(used)) ** (1 / k),
        lambda k: life / math.gamma(1 + 1 / k),
    ):
        assert 2 * (peak - highest(scale_at)) == approx(special.ndtri(0.9) ** 2, rel=1e-4)


@QUIET
@pytest.mark.parametrize("unit", [1e-6, 1, 1e7])
def test_a_normal_life(unit):
    ages = np.multiply(AGES, unit)
    fit = classical.maximum_likelihood(br.Lifetimes(failures=ages, survivors=[405 * unit]), br.NormalLife)
    reference = stats.norm.fit(stats.CensoredData(AGES, right=[405]))
    assert (fit.model.mean / unit, fit.model.sd / unit) == approx(reference, rel=1e-4)
    assert fit.reliability(390 * unit) == approx(stats.norm.sf(390, *reference), rel=1e-4)
    known = classical.maximum_likelihood(br.Lifetimes(failures=ages), br.NormalLife(sd=9 * unit))
    low = stats.norm.ppf(0.1, np.mean(AGES), 9 / 8**0.5)
    assert known.mean_life_bound(0.9) == approx(low * unit)
    assert known.lower_bound(0.9, time=380 * unit) == approx(stats.norm.sf(380, low, 9))
    slope, middle = np.polyfit(special.ndtri((np.arange(1, 9) - 0.3) / 8.4), sorted(ages), 1)
    line = classical.rank_regression(br.Lifetimes(failures=ages), br.NormalLife).model
    assert (line.mean, line.sd) == approx((middle, slope))
    with pytest.raises(br.ModelError, match="used unit"):
        fit.lower_bound(0.9, time=unit, age=unit)
