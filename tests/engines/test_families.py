"""Members of a family integrated together, against plain grids and against the same members one by one."""

import numpy as np
import pytest
from engines.cases import binomial, family, points, trials
from pytest import approx
from scipy import special, stats

import bnrel as br
from bnrel.engines.quadrature import families
from bnrel.engines.quadrature.search import solve_exact
from bnrel.engines.quadrature.sum_product import Effort

pytestmark = pytest.mark.filterwarnings("ignore::bnrel.BnrelWarning")
MIXED = [(50, 1), (30, 2), (20, 6), (200, 3), (5, 0), (80, 0)]
UNKNOWN = {"centre": br.LogitNormal(3, sd=1.5), "spread": br.HalfNormal(sd=1)}


@pytest.mark.parametrize("rows", [MIXED, [(60, 2)] * 6, [(40, 0)] * 5], ids=["mixed", "alike", "no failure"])
def test_members_against_plain_grids(rows):
    (centre, dc), (spread, ds), (z, dz) = points(-5, 14, 14), points(0, 7, 8), points(-7, 7, 40)
    x, dz = centre[:, None, None] + spread[:, None] * z, dz * stats.norm.pdf(z)
    each = [np.exp(binomial(*row)(x)) * dz for row in rows]
    others = np.outer(dc * stats.norm.pdf(centre, 3, 1.5), ds * stats.norm.pdf(spread))
    others = (others * np.prod([own.sum(axis=-1) for own in each[1:]], axis=0))[..., None]
    mass = others * each[0] / (others * each[0]).sum()
    post = br.infer(family([trials(*row) for row in rows], **UNKNOWN))
    assert post.reliability("member 0").mean() == approx((mass * special.expit(x)).sum(), abs=1e-7)
    assert post.reliability("x").mean() == approx((mass.sum(axis=-1) * (special.expit(x) @ dz)).sum(), abs=1e-7)
    assert post.parameter("all", "spread").mean() == approx(mass.sum(axis=(0, 2)) @ spread, 1e-5)
    grid = post._planner.solution("member 0")
    if known := grid.trees[0].predicted(grid.problem.places["member 0"].variable):
        alone = (others * dz * special.expit(x)).sum() / (others * dz).sum()
        assert known[1] @ special.expit(known[0]) == approx(alone, abs=1e-5)
    assert known or rows is not MIXED


def with_a_profile():
    net = family([trials(*row) for row in MIXED], centre=br.LogitNormal(3, sd=1.5), spread=0.6)
    net.profile("rig", shift=br.Shift(-1, sd=0.5))
    net.observe("member 1", trials(9, 2), profile="rig")
    return net


def under_system_tests():
    net = family([trials(*row) for row in MIXED], centre=br.LogitNormal(3, sd=1.5), spread=0.6)
    net.device("other", br.Beta(20, 1))
    net.system("whole", br.series("member 0", "other"))
    net.observe("whole", trials(10, 3))
    return net


def hours(shape):
    lives = [br.Lifetimes(failures=[30.0 * k + 40] * (k % 3), survivors={200: 4}) for k in range(6)]
    centre = br.Weibull(shape=shape, scale=br.LogNormal(median=300, sigma=1))
    return family(lives, br.Weibull, 50, centre=centre, spread=0.4)


NETWORKS = {
    "tiny spread": lambda: family([trials(*row) for row in MIXED], centre=br.Beta(9, 1), spread=1e-3),
    "huge spread": lambda: family([trials(*row) for row in MIXED], centre=br.Beta(9, 1), spread=300),
    "outlier": lambda: family([trials(3000, 1500), *[trials(3000, 30)] * 8], centre=br.Beta(9, 1), spread=0.02),
    "much data": lambda: family(
        [trials(10**8, 10**6), *(trials(*row) for row in MIXED)], centre=br.Beta(9, 1), spread=1
    ),
    "kinks": lambda: family([trials(*row) for row in MIXED], centre=br.FuzzyTriangle(0.9, 0.95, 0.97), spread=0.05),
    "profile": with_a_profile,
    "tested": under_system_tests,
    "steep lives": lambda: hours(6),
    "shallow lives": lambda: hours(0.4),
}


@pytest.mark.parametrize("make", NETWORKS.values(), ids=NETWORKS)
def test_together_as_one_by_one(make, monkeypatch):
    together = br.infer(make()).table()
    monkeypatch.setattr(families, "_LEAST", 10**9)
    for ours, theirs in zip(together, br.infer(make()).table(), strict=True):
        assert ours.method == theirs.method == "quadrature"
        assert ours.lower == approx(theirs.lower, abs=min(ours.error + theirs.error, 1e-6) + 1e-12)
        assert ours.mean == approx(theirs.mean, abs=1e-7)


def test_joint_draws_of_members():
    net = family([trials(*row) for row in MIXED], **UNKNOWN)
    net.system("pair", br.series("member 2", "member 3"))
    found = br.infer(net).reliability("pair")
    (centre, dc), (spread, ds), (z, dz) = points(-5, 14, 10), points(0, 7, 6), points(-7, 7, 30)
    x, dz = centre[:, None, None] + spread[:, None] * z, dz * stats.norm.pdf(z)
    prior = np.outer(dc * stats.norm.pdf(centre, 3, 1.5), ds * stats.norm.pdf(spread))
    more, plain = (
        (prior * np.prod([np.exp(binomial(n + (k in extra), f)(x)) @ dz for k, (n, f) in enumerate(MIXED)], 0)).sum()
        for extra in ((2, 3), ())
    )
    assert found.mean() == approx(more / plain, abs=4 * found.error())


def test_a_large_family_reports_its_progress():
    said = []
    problem = br.infer(family([trials(30, k % 3) for k in range(300)], **UNKNOWN))._planner.problem("x")
    solve_exact(problem, Effort(progress=said.append)).trees[0].summed(problem.places["member 200"].variable)
    assert any("round" in text for text in said) and "128 of 301 members" in said[-1]
