"""Functions of a node's place x and its dispersion k: the likelihoods and densities that cross one-way edges.

They are kept as logs, and as closed expressions wherever there is one, because a power prior raises them to
small powers and so brings their far tails into play.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bnrel.engines.densities import Formula, Prior, Table
from bnrel.engines.panels import LOG_ZERO
from bnrel.engines.problem import Offset, Term
from bnrel.engines.quadrature.grids import OPEN, Ends, first_edges, tabulate
from bnrel.engines.solution import METHODS, least_exact
from bnrel.model.distributions.kernels import Kernel, product

#: The centre and scale of each region of x that matters.
Modes = list[tuple[Any, Any]]
#: Distances from a mode, in its scale, at which a ratio is examined.
_PROBES = np.sinh(np.linspace(-7, 7, 281))
#: How far below its peak, in natural logs, a density is followed when it is a formula and when it is a table.
_FORMULA_DEPTH, _TABLE_DEPTH = 200.0, 40.0


@dataclass(frozen=True, eq=False)
class Factor:
    """The log of a function of (x, k). A density is one in x and log k, or in x alone where k is known.

    Attributes
    ----------
    modes, kernel
        For a given k: where it lies in x, and the same function as a conjugate kernel if it is one.
    ends, kinks
        Where in x it stops, and where it is not smooth.
    error
        The error in probability that it brings to a prior, given the power that it is raised to.
    term
        The data themselves, where it is their plain likelihood.
    """

    log: Callable[[Any, Any], Any]
    modes: Callable[[Any], Modes]
    kernel: Callable[[Any], Kernel | None] = lambda k: None
    ends: Ends = OPEN
    kinks: tuple[float, ...] = ()
    error: Callable[[float], float] = lambda power: 0.0
    method: str = METHODS[0]
    tabulated: bool = False
    term: Term | None = None


#: Factors, each to a power.
Powers = list[tuple[float, Factor]]


def of_prior(prior: Prior) -> Factor:
    """A density of x, the same at every k."""
    only = prior.parts[0].dist if len(prior.parts) == 1 else None
    return Factor(
        lambda x, k: prior.logpdf(x),
        lambda k: prior.modes,
        lambda k: only if isinstance(only, Kernel) else None,
        prior.ends(),
        tuple(prior.kinks()),
        lambda power: prior.carried_error,
        prior.method,
        any(isinstance(part.dist, Table) for part in prior.parts),
    )


def of_term(term: Term) -> Factor:
    """The likelihood of data on a node that lies a known distance from this one."""
    likelihood, shift = term.likelihood, float(term.offset.at({}))

    def kernel(k: Any) -> Kernel | None:
        found = likelihood.kernel(k)
        return found and found.moved(shift)

    def modes(k: Any) -> Modes:
        centre, scale = likelihood.guess(k)
        return [(centre - shift, scale)]

    return remembering(
        Factor(lambda x, k: likelihood(x + shift, k), modes, kernel, term=Term(likelihood, Offset(shift)))
    )


def held_at(factor: Factor, k: float) -> Factor:
    """A factor at one dispersion, whichever it is asked for."""
    return replace(
        factor,
        log=lambda x, _: factor.log(x, k),
        modes=lambda _: factor.modes(k),
        kernel=lambda _: factor.kernel(k),
        term=None,
    )


def merged(powers: Iterable[tuple[float, Factor]]) -> Powers:
    """The same product with each factor once, and without those whose powers cancel."""
    total: dict[Factor, float] = {}
    cancelling = set()
    for power, factor in powers:
        total[factor] = total.get(factor, 0.0) + power
        if power < 0:
            cancelling.add(factor)
    return [(power, factor) for factor, power in total.items() if abs(power) > (1e-12 if factor in cancelling else 0)]


def raised(powers: Powers, power: float) -> Powers:
    """A product to a power."""
    return [(power * own, factor) for own, factor in powers]


def log_product(powers: Powers, logs: Sequence[Any]) -> Any:
    """The log of a product, given the log of each factor. A zero stays one under any power."""
    total = sum((power * log for (power, _), log in zip(powers, logs, strict=True)), 0.0)
    for log in logs:
        total = np.where(log > LOG_ZERO, total, LOG_ZERO)
    return total


def remembering(factor: Factor) -> Factor:
    """A factor that keeps its last result, for the many components of a mixture that ask about the same places."""
    last: list[Any] = [(None, None, None)]

    def log(x: Any, k: Any) -> Any:
        if (seen := last[0])[0] is not x or seen[1] is not k:
            seen = last[0] = x, k, factor.log(x, k)
        return seen[2]

    return replace(factor, log=log)


def times(powers: Powers) -> Factor:
    """A product as one factor. Its first mode is that of the product of normal curves."""
    if len(powers) == 1 and powers[0][0] == 1:
        return powers[0][1]
    factors, rising = [factor for _, factor in powers], [pair for pair in powers if pair[0] > 0]

    def modes(k: Any) -> Modes:
        each = [(power, own) for power, factor in rising if (own := factor.modes(k))]
        if not each:
            return []
        weights = [max(power, 0.01) / own[0][1] ** 2 for power, own in each]
        centre = sum(weight * own[0][0] for weight, (_, own) in zip(weights, each, strict=True)) / sum(weights)
        return [(centre, sum(weights) ** -0.5), *(mode for _, own in each for mode in own)]

    return Factor(
        lambda x, k: log_product(powers, [factor.log(x, k) for factor in factors]) + np.zeros(np.shape(x)),
        modes,
        lambda k: product([(power, factor.kernel(k)) for power, factor in powers]),
        (max((f.ends[0] for _, f in rising), default=-math.inf), min((f.ends[1] for _, f in rising), default=math.inf)),
        tuple(sorted({x for factor in factors for x in factor.kinks})),
        lambda outer: math.fsum(factor.error(outer * power) for power, factor in rising),
        least_exact(factor.method for factor in factors),
        any(factor.tabulated for factor in factors),
    )


def pooled(powers: Powers, k: float) -> Powers:
    """A product of conjugate likelihoods as one kernel, so that a long chain of them stays small."""
    kernel = product([(power, factor.kernel(k)) for power, factor in powers]) if len(powers) > 2 else None
    if kernel is None or any(factor.method != METHODS[0] for _, factor in powers):
        return powers
    modes = times(powers).modes(k)[:2]
    return [(1.0, Factor(lambda x, _: kernel(x), lambda _: modes, lambda _: kernel))]


def plus(weighted: Sequence[tuple[float, Factor]]) -> Factor:
    """A sum of factors, each given with the log of its weight."""
    factors = [factor for _, factor in sorted(weighted, key=lambda pair: -pair[0])]
    ends = min(factor.ends[0] for factor in factors), max(factor.ends[1] for factor in factors)
    return Factor(
        lambda x, k: np.logaddexp.reduce(np.broadcast_arrays(*(w + factor.log(x, k) for w, factor in weighted))),
        lambda k: [mode for factor in factors for mode in factor.modes(k)[:2]],
        ends=ends,
        kinks=tuple(sorted({x for factor in factors for x in (*factor.kinks, *factor.ends) if math.isfinite(x)})),
        error=lambda power: max(factor.error(power) for factor in factors),
        method=least_exact(factor.method for factor in factors),
        tabulated=any(factor.tabulated for factor in factors),
    )


def normalised(factor: Factor, k: float) -> Formula:
    """The density of x that is proportional to a factor, at one dispersion."""
    ends, kinks = factor.ends, [x for x in factor.kinks if factor.ends[0] < x < factor.ends[1]]

    def log(x: Any) -> Any:
        return factor.log(x, k)

    with np.errstate(all="ignore"):
        modes = [(float(centre), float(scale)) for centre, scale in factor.modes(k)]
        return Formula(log, *tabulate(log, first_edges(modes, ends, kinks), ends, kinks))


def ratio(above: Factor, below: Factor, dispersions: Sequence[float]) -> tuple[Factor, bool]:
    """A posterior ÷ a prior, and whether that stays bounded, as a likelihood does.

    It is examined at these dispersions. Far out, where the posterior is no longer known well, it is not allowed to
    rise above all that was seen.
    """
    quotient = times([(1.0, above), (-1.0, below)])
    depth = _TABLE_DEPTH if quotient.tabulated else _FORMULA_DEPTH
    with np.errstate(all="ignore"):
        places = [(k, np.concatenate([c + s * _PROBES for c, s in above.modes(k)[:8]])) for k in dispersions]
        height, value, prior = (
            np.concatenate([f.log(x, k) + np.zeros(len(x)) for k, x in places]) for f in (above, quotient, below)
        )
    if below.tabulated:
        height = np.where(prior > np.nanmax(prior) - depth / 2, height, LOG_ZERO)
    height = height - np.nanmax(height)
    bulk, near, far = (float(np.nanmax(value[height > -reach])) for reach in (4, depth / 2, depth))
    bounded = not (far > bulk + 2 and far > near + 0.5)
    capped = replace(quotient, log=lambda x, k: np.minimum(quotient.log(x, k), far + 0.5))
    return remembering(capped if quotient.tabulated else quotient), bounded
