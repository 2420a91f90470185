"""Bounds on a series system from its parts' pass/fail counts, after Liang, Song, Shao and Li (2004)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from bnrel.classical.counts import Counts, Equivalent, binomial_bound, pooled
from bnrel.classical.records import common_length, records
from bnrel.errors import ModelError, suggest, warn
from bnrel.model.checks import Array, probability, store
from bnrel.model.evidence import Trials

#: The names that ``series_bound`` takes. All but the last also give equivalent trials.
SERIES_METHODS = ("bayes", "entropy", "moments", "lindstrom-madden", "normal")

Tests = Counts | Iterable[Counts] | None


@dataclass(frozen=True, init=False)
class Subsystem:
    """One level of a pyramid: `parts` in series, and `tests` of them as a whole. It may be a part of the next.

    Parameters
    ----------
    parts : list of Trials, Equivalent or Subsystem
    tests : Trials, or a list of them, optional

    Examples
    --------
    >>> import bnrel as br
    >>> parts = [br.Trials(40, failures=1), br.Trials(25, failures=1), br.Trials(60, failures=2)]
    >>> stage = br.classical.Subsystem(parts, tests=br.Trials(10, failures=0))
    >>> round(br.classical.series_bound([stage, br.Trials(33, failures=1)], 0.9), 4)
    0.8021
    """

    parts: tuple["Equivalent | Subsystem", ...]
    tests: Equivalent | None

    def __init__(self, parts: Iterable["Counts | Subsystem"], *, tests: Tests = None) -> None:
        items = records(parts, (Trials, Equivalent, Subsystem), "A series method")
        counted = tuple(item if isinstance(item, Subsystem) else pooled(item) for item in items)
        for place, part in enumerate(counted, start=1):
            if isinstance(part, Equivalent) and not part.trials:
                raise ModelError(f"Part {place} has no trials, and a series method needs trials of every part.")
        store(self, parts=counted, tests=None if tests is None or tests in ([], ()) else pooled(tests))


def _bayes(n: Array, f: Array) -> tuple[float, float]:
    log_a, log_b = np.log1p(-(f + 0.5) / (n + 1)).sum(), np.log1p(-(f + 0.5) / (n + 2)).sum()
    gap = np.exp(log_a) * np.expm1(np.log1p((f + 0.5) / ((n - f + 0.5) * (n + 2))).sum())
    return -np.expm1(log_b) / gap, -np.expm1(log_a)


def _lindstrom_madden(n: Array, f: Array) -> tuple[float, float]:
    return n.min(), abs(np.expm1(np.log1p(-f / n).sum()))


def _failing(n: Array, f: Array, method: str) -> Array:
    """Each part's estimated unreliability, pulled toward ½ under 30 trials."""
    q = np.where(n >= 30, f / n, (f + 1 / n) / (n + 2 / n))
    if not q.any():
        trouble = "sees no scatter and would claim a reliability of 1" if method == "normal" else "is 0/0"
        raise ModelError(f'No part failed, so the {method} method {trouble}. Use "lindstrom-madden" or "bayes".')
    if (q == 1).any():
        raise ModelError(f'A part failed every trial, so the {method} method is 0/0. Use "lindstrom-madden".')
    return q


def _entropy(n: Array, f: Array) -> tuple[float, float]:
    q = _failing(n, f, "entropy")
    log_p = np.log1p(-q).sum()
    whole = -np.expm1(log_p)
    each = special.entr(q) - special.xlog1py(1 - q, -q)
    return n @ each / (special.entr(whole) - np.exp(log_p) * log_p), whole


def _moments(n: Array, f: Array) -> tuple[float, float]:
    q = _failing(n, f, "moments")
    log_p = np.log1p(-q).sum()
    return np.expm1(-log_p) / (q / ((1 - q) * n)).sum(), -np.expm1(log_p)


#: Each gives the equivalent number of trials, and the share of them that failed.
_FOLDS: dict[str, Callable[[Array, Array], tuple[float, float]]] = {
    "bayes": _bayes,
    "entropy": _entropy,
    "moments": _moments,
    "lindstrom-madden": _lindstrom_madden,
}


def _columns(parts: list[Equivalent]) -> tuple[Array, Array]:
    return np.array([part.trials for part in parts]), np.array([part.failures for part in parts])


def _fold(level: Subsystem, method: str) -> Equivalent:
    parts = [_fold(part, method) if isinstance(part, Subsystem) else part for part in level.parts]
    with np.errstate(all="ignore"):
        trials, share = _FOLDS[method](*_columns(parts))
    if not trials < 1e300:
        raise ModelError(f"The parts' reliabilities multiply to about 0, where the {method} method is 0/0.")
    folded = Equivalent(trials, failures=trials * share, time=common_length(parts))
    return folded if level.tests is None else pooled([folded, level.tests])


def _leaves(level: Subsystem) -> list[Equivalent]:
    if level.tests is not None:
        raise ModelError(
            "The normal method gives no equivalent trials, so tests of a system or subsystem cannot be added to it. "
            "Use another method, or leave those tests out."
        )
    return [leaf for part in level.parts for leaf in (_leaves(part) if isinstance(part, Subsystem) else [part])]


def _normal_bound(level: Subsystem, confidence: float) -> float:
    parts = _leaves(level)
    common_length(parts)
    n, f = _columns(parts)
    q = _failing(n, f, "normal")
    spread = np.log1p(q / ((1 - q) * n)).sum()
    bound = float(np.exp(np.log1p(-q).sum() - spread / 2 - special.ndtri(confidence) * np.sqrt(spread)))
    if bound >= 1:
        raise ModelError("The normal method gives a bound of 1 or more at this confidence. Use another method.")
    return bound


def _ceiling(level: Subsystem, confidence: float, passed_above: float = 0.0) -> float:
    """The exact bound of the weakest part, credited with every success of the levels above it."""
    passed = passed_above + (level.tests.successes if level.tests else 0.0)
    return min(
        _ceiling(part, confidence, passed)
        if isinstance(part, Subsystem)
        else binomial_bound(part.successes + passed, part.failures, confidence)
        for part in level.parts
    )


def _check_method(method: str) -> None:
    if method not in SERIES_METHODS:
        raise ModelError(f"There is no series method {method!r}. {suggest(method, SERIES_METHODS)}")


def equivalent(
    parts: Iterable[Counts | Subsystem], *, method: str = "lindstrom-madden", system: Tests = None
) -> Equivalent:
    """The trials of a whole series system that its parts' trials are worth.

    Parameters
    ----------
    parts, method, system
        As for `series_bound`, except that ``"normal"`` has no such trials.

    Examples
    --------
    >>> import bnrel as br
    >>> parts = [br.Trials(40, failures=1), br.Trials(25, failures=1), br.Trials(60, failures=2)]
    >>> folded = br.classical.equivalent(parts)
    >>> folded.trials, round(folded.failures, 2)
    (25.0, 2.38)
    """
    _check_method(method)
    if method not in _FOLDS:
        raise ModelError('The normal method gives no equivalent trials. Call series_bound(..., method="normal").')
    return _fold(Subsystem(parts, tests=system), method)


def series_bound(
    parts: Iterable[Counts | Subsystem], confidence: float, *, method: str = "lindstrom-madden", system: Tests = None
) -> float:
    """An approximate lower confidence bound on the reliability of parts in series.

    It warns when the method claims more for the system than the data show for its weakest part.

    Parameters
    ----------
    parts : list of Trials, Equivalent or Subsystem
        One entry for each part. Each ``Subsystem`` is folded first, and its own tests are added.
    confidence : float
    method : {"lindstrom-madden", "bayes", "entropy", "moments", "normal"}
    system : Trials, or a list of them, optional
        Tests of the whole system, which are added to the equivalent trials.

    Examples
    --------
    >>> import bnrel as br
    >>> parts = [br.Trials(40, failures=1), br.Trials(25, failures=1), br.Trials(60, failures=2)]
    >>> round(br.classical.series_bound(parts, 0.9, system=br.Trials(12, failures=0)), 4)
    0.8493
    """
    _check_method(method)
    confidence, level = probability(confidence), Subsystem(parts, tests=system)
    if method == "normal":
        bound = _normal_bound(level, confidence)
    else:
        folded = _fold(level, method)
        bound = binomial_bound(folded.successes, folded.failures, confidence)
    ceiling = _ceiling(level, confidence)
    if 1 - bound < 0.95 * (1 - ceiling):
        warn(
            f"The {method} method is over-confident here: it gives the system {bound:.6g}, but the data show only "
            f'{ceiling:.6g} for its weakest part. Use method="lindstrom-madden".'
        )
    return bound
