"""The quick calibration, and proof that each of its checks can fail."""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pytest

import bnrel as br
from benchmarks.calibration import runs, scatter
from benchmarks.calibration.coverage import calibrate, jobs
from benchmarks.calibration.kinds import KINDS
from benchmarks.calibration.runs import Job
from benchmarks.calibration.world import World

SINGLE = [*list(KINDS)[:9], "profiles", "similar devices", "system"]
NUMBERS = {kind: range(9) if kind in SINGLE else range(2) for kind in KINDS} | {"all together": [3], "much data": [0]}
NUMBERS |= {"growth": [1], "chain of edges, unknown shape": [0], "chain of edges": range(6)}
FORCED = ["pass/fail", "Weibull, unknown shape", "margin", "censoring", "fuzzy prior", "profiles", "family, population"]


@pytest.fixture(scope="module")
def study():
    chosen = [Job(kind, index) for kind, numbers in NUMBERS.items() for index in numbers]
    return calibrate(chosen + [Job(kind, 9, "emcee") for kind in FORCED])


def test_every_kind_agrees_with_the_reference_and_covers_the_truth(study):
    assert study.faults == []
    assert study.flagged == 0
    assert len(study.gaps) > 0.8 * len(study.outcomes)
    assert set(study.by("kind")) == set(KINDS)
    engines = study.by("engine")
    assert set(engines) == {"closed form", "quadrature", "quadrature of a system", "monte carlo", "emcee"}
    for name, group in (engines | study.by("kind") | {"all": study}).items():
        assert group.sound, name


class Overcounting(World):
    """Tells bnrel of each test ten times."""

    def observe(self, name, profile, evidence, log_likelihood, **more):
        for _ in range(10):
            super().observe(name, profile, evidence, log_likelihood / 10, **more)


class ShiftedTooFar(World):
    def declare_shift(self, mean, sd):
        return br.Shift(mean + 0.3, sd=sd)


def test_an_overconfident_model_fails_on_coverage_and_on_ranks(monkeypatch):
    monkeypatch.setattr(runs, "LEAST_ESS", math.inf)  # No reference: the truths alone must show it.
    monkeypatch.setattr(runs, "DRAWS", 1)
    blind = calibrate([Job("exponential", index, world=Overcounting) for index in range(200)])
    assert blind.faults == []
    assert blind.covered < 0.8 * 200
    assert blind.p_covered < 1e-4
    assert blind.p_uniform < 1e-4
    assert not blind.sound


def test_a_slightly_wrong_model_fails_against_the_reference():
    wrong = calibrate(jobs(48, ["profiles"], world=ShiftedTooFar))
    assert len(wrong.faults) >= 2
    assert all("from the reference" in fault for fault in wrong.faults)
    assert not wrong.sound


def test_a_crash_is_a_fault(monkeypatch):
    monkeypatch.setattr(br, "infer", lambda *args, **kwargs: math.sqrt(-1))
    crashed = calibrate(jobs(2, ["pass/fail"]))
    assert [fault.split(": ")[1] for fault in crashed.faults] == ["ValueError"] * 2
    assert not crashed.sound


@pytest.mark.parametrize("case", ["system", "system with tests"])
def test_stated_errors_match_the_scatter_between_seeds(case):
    found = scatter.scatter(scatter.CASES[case], 40)
    assert found.engine == "monte carlo"
    assert found.sound, found


@pytest.mark.parametrize("factor", [0.5, 2])
def test_misstated_errors_fail(factor):
    def misstated(job, seed):
        *answers, error = scatter.answer(job, seed)
        return *answers, factor * error

    assert not scatter.scatter(scatter.CASES["system"], 40, answer=misstated).sound


def test_other_processes_give_the_same_outcomes():
    chosen = jobs(2, ["pass/fail", "system"])
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as executor:
        there = calibrate(chosen, executor)
    here = calibrate(chosen)
    assert [(o.job, o.rank) for o in there.outcomes] == [(o.job, o.rank) for o in here.outcomes]
