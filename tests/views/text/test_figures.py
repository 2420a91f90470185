"""Printed figures, read back with exact arithmetic."""

from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bnrel.inference.results import Row, Verdict
from bnrel.model.records import Requirement
from bnrel.views.text import figures
from bnrel.views.text.tables import verdict_bound

quick = settings(max_examples=300, derandomize=True, deadline=None, database=None)
sizes = st.builds(lambda m, e: m * 10.0**e, st.floats(1, 10), st.integers(-30, 30))
chances = st.builds(lambda m, e: m * 10.0**e, st.floats(1, 9.999), st.integers(-25, -1))
errors = st.one_of(st.just(0.0), chances)
NOISE = Fraction(1, 10**13)


def read(text):
    return 1 - read(text[4:]) if text.startswith("1 - ") else Fraction(text.replace(",", ""))


@quick
@given(sizes, st.sampled_from([-1, 1]), errors)
def test_bounds_round_outwards(size, sign, error):
    value, slack = Fraction(sign * size), Fraction(size) * NOISE
    assert read(figures.lower(sign * size, error)) <= value + slack
    assert read(figures.upper(sign * size, error)) >= value - slack
    assert abs(read(figures.lower(sign * size)) - value) <= Fraction(size) / 1000


@quick
@given(chances, errors)
def test_a_reliability_never_flatters(q, error):
    shown = read(figures.reliability(1 - q, q, error))
    assert 1 - shown >= Fraction(q) * (1 - Fraction(1, 10**9))
    assert 1 - read(figures.reliability(1 - q, q)) <= Fraction(q) * Fraction(111, 100)
    assert read(figures.reliability(1 - q, q, error, "nearest")) < 1
    assert read(figures.reliability(1 - q, q, error, "up")) < 1


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((0.99627947,), "0.99627"),
        ((0.99999,), "0.9999900"),
        ((1.0, 3.14e-18), "1 - 3.2e-18"),
        ((1.0, 0.0), "1"),
        ((1.0,), "1 - 2e-16"),
        ((0.95,), "0.9500"),
        ((0.87659, None, 0.003), "0.876"),
        ((0.87659, None, 0.02), "0.87"),
        ((1.239e-9,), "1.23e-9"),
        ((0.0,), "0"),
        ((None,), "-"),
    ],
)
def test_reliabilities(arguments, text):
    assert figures.reliability(*arguments) == text


def test_other_figures():
    assert figures.upper(1 - 0.99) == "0.0100"
    assert figures.upper(9.999e-7) == "1.00e-6"
    assert figures.lower(12399.9, 150) == "12,300"
    assert figures.mean(float("inf")) == "does not exist"
    assert [figures.error(e) for e in (0, 2.1e-4, 9.5e-4)] == ["0", "3e-4", "1e-3"]
    assert [figures.percent(c) for c in (0.9, 0.07, 0.999999)] == ["90%", "7%", "99.9999%"]
    assert [figures.weight(w) for w in (0, 1e-9, 0.5, 0.999, 1)] == ["0.00", "<0.01", "0.50", ">0.99", "1.00"]
    assert figures.p_value(0.04999) == "0.049"
    assert figures.given(0.9999999999) == "0.9999999999"


@quick
@given(st.integers(1, 10**6), st.integers(6, 11), st.floats(-1e-3, 1e-3), errors)
def test_a_shown_bound_agrees_with_its_verdict(units, places, gap, error):
    target = Fraction(10**places - min(units, 10**places - 1), 10**places)
    q = min(float(1 - target) * (1 + gap), 1.0)
    row = Row("a", "device", None, None, 0.9, lower=1 - q, unreliability=q, error=error)
    met = row.lower >= float(target)
    verdict = Verdict(Requirement("a", float(target), 0.9, None, None), row, met, False)
    assert (read(verdict_bound(verdict)) >= target) == met
