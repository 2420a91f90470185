"""A parent's posterior, in a form that a child can take as its prior.

Exact posteriors are passed as they are, or as one table. A sampled one of a single variable is passed as a log-spline
density (Kooperberg and Stone, 1991). Where the tails matter, or the dispersion is unknown, see `conditionals`.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from bnrel.engines import averaging
from bnrel.engines.densities import Part, Prior, Stated, Table
from bnrel.engines.panels import log_sum, rule
from bnrel.engines.problem import Problem, Unknown
from bnrel.engines.quadrature.grids import OPEN, Ends, first_edges, refine, tabulate
from bnrel.engines.solution import WALKERS, Blend, Component, Solution, least_exact
from bnrel.engines.targets import Target
from bnrel.errors import ModelError
from bnrel.inference.planner.choice import Chosen, Keys, Planning
from bnrel.inference.planner.edges import conditionals, factors, surfaces
from bnrel.inference.planner.edges.conditionals import Run
from bnrel.inference.planner.edges.factors import Factor
from bnrel.inference.planner.edges.joint import Joint, Strand
from bnrel.inference.planner.systems import Systems
from bnrel.model.checks import Array
from bnrel.model.devices.likelihoods import Likelihood
from bnrel.model.distributions.base import Distribution, Parameter
from bnrel.model.distributions.kernels import FLAT, BetaKernel, Kernel
from bnrel.model.distributions.mixture import Mixture
from bnrel.model.records import Key, NameProfile, label, split

#: A mixture with more components than this is passed on as one table.
_MOST_PARTS = 200
_DEEP_ROUNDS, _DEEP_PANELS = 4, 100
_BLOCKS, _SYSTEM_BLOCKS = 16, 48
#: How far below its peak, in logs, a density is known: by quadrature over unknowns or parts, and from a fit to draws.
QUADRATURE_DEPTH, FITTED_DEPTH = 25.0, 7.0
#: The share of the probability beyond that which is taken to be misplaced.
_MISPLACED = 0.1
#: A lattice's rows of less weight than this show how much those that it lacks would matter.
_FAINT = 1e-8
_KNOTS = (0.001, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 0.999)


class Solver(Planning, Protocol):
    """What the edges need from a planner."""

    @property
    def replaced(self) -> Mapping[Key, Prior]: ...
    def likelihood(self, key: Key, chosen: Chosen | None = None) -> Likelihood | None: ...
    def piece(self, key: Key) -> Keys: ...
    def tested(self, keys: Iterable[Key]) -> list[NameProfile]: ...
    def target(self, name: str, profile: str | None, time: float | None) -> Target: ...
    def solution(self, key: Key, parent: bool = False) -> Solution: ...
    def referred(self, priors: Mapping[Key, Prior | Joint | None], without: Iterable[NameProfile] = ()) -> "Solver": ...
    def assuming(self, key: Key, dispersion: Parameter | None) -> "Solver": ...


def _as_parts(components: list[Component]) -> list[Part] | None:
    parts = []
    for dist, weight, rough, offset, _ in components:
        moved = dist.moved(-offset) if isinstance(dist, Kernel) else None if np.any(offset) else dist
        if len(weight) > 1 or moved is None or np.ndim(moved.bulk()[0]):
            return None
        parts.append(Part(float(weight[0]), moved, rough=float(rough[0] / weight[0])))
    return parts if len(parts) <= _MOST_PARTS else None


def _collapse(components: list[Component]) -> tuple[Table, float]:
    """One table for a whole mixture, and how far the rough weights would move it."""

    def log_density(x: Array, rough: bool = False) -> Array:
        each = [np.log(c.rough if rough else c.weight)[:, None] + c.dist.logpdf(x - c.offset) for c in components]
        return log_sum(np.concatenate(each), axis=0)

    modes, kinks, lows, highs = [], set(), [], []
    for dist, weight, _, offset, _ in sorted(components, key=lambda c: -c.weight.sum()):
        centre, scale = (np.broadcast_to(np.ravel(v), weight.shape)[weight.argmax()] for v in dist.bulk())
        moved = np.ravel(offset)
        modes.append((float(centre + moved[weight.argmax() % len(moved)]), float(scale)))
        low, high = dist.ends() if isinstance(dist, Table) and not np.ptp(moved) else OPEN
        lows.append(low + moved[0])
        highs.append(high + moved[0])
        if isinstance(dist, Table) and not np.ptp(moved):
            kinks |= {x + moved[0] for x in (*dist.kinks(), low, high) if math.isfinite(x)}
    ends = min(lows), max(highs)
    lattice, corners = any(len(c.weight) > 1 for c in components), sorted(kinks)
    table = tabulate(log_density, first_edges(modes, ends, corners), ends, corners, deep=not lattice)[0]
    # Far out, the rows of a lattice stand apart as bumps that are not worth following for long.
    for _ in range(_DEEP_ROUNDS * lattice):
        edges = refine(table, np.ones(1), 1e-9, 1e-13, deep=True)[0]
        if edges is table.edges or len(edges) > _DEEP_PANELS:
            break
        table = Table(edges, log_density(rule(edges)[0])[None], table.curves.hard, corners)
    x, widths = rule(table.edges)
    fine, rough = (np.cumsum(widths * np.exp(log_density(x, which))) for which in (False, True))
    return table, float(np.abs(fine / fine[-1] - rough / rough[-1]).max())


def _basis(x: Array, knots: Array) -> Array:
    """Cubic splines that are straight beyond the outer knots."""
    cubes = np.maximum(np.minimum(x, knots[-1])[:, None] - knots[:-1], 0) ** 3 / (knots[-1] - knots[:-1])
    cubes += 3 * np.maximum(x - knots[-1], 0)[:, None] * (knots[-1] - knots[:-1])
    return np.column_stack([x, cubes[:, :-1] - cubes[:, -1:]])


def _fitted(draws: Array, ends: Ends, base: Kernel = FLAT) -> tuple[Table, float]:
    """The density `base` × exp(spline) of greatest likelihood (a log-spline), and its error in probability."""
    centre, scale = float(np.median(draws)), float(draws.std())
    z = (draws - centre) / scale
    knots = np.quantile(z, _KNOTS)
    reach = [max((ends[0] - centre) / scale, 2 * z.min() - 5), min((ends[1] - centre) / scale, 2 * z.max() + 5)]
    points, widths = rule(
        np.interp(np.arange(0, len(knots) + 1.1, 0.25), range(len(knots) + 2), [reach[0], *knots, reach[1]])
    )
    basis, target = _basis(points, knots), _basis(z, knots).mean(axis=0)
    terms, offset = np.zeros(len(target)), np.log(widths) + base(centre + scale * points)

    def loss(terms: Array) -> float:
        return float(log_sum(basis @ terms + offset) - target @ terms)

    for _ in range(200):
        mass = np.exp(basis @ terms + offset - loss(terms) - target @ terms)
        mean = mass @ basis
        step = np.linalg.lstsq((basis - mean).T * mass @ (basis - mean), target - mean, rcond=1e-15)[0]
        while loss(terms + step) > loss(terms) and np.abs(step).max() > 1e-12:
            step /= 2
        terms += step
        if step @ (target - mean) < 1e-14:
            break
    kinks = list(centre + scale * knots)

    def log_density(x: Array) -> Array:
        return np.asarray(_basis((x - centre) / scale, knots) @ terms + base(x))

    rising = np.diff(log_density(centre + scale * np.array([reach[0], *knots[[0, -1]], reach[1]])))[::2] * [-1, 1] >= 0
    low, high = (centre + scale * own if rises else end for own, rises, end in zip(reach, rising, ends, strict=True))
    edges = first_edges([(centre, scale)], (low, high), kinks)
    table = tabulate(log_density, edges, (low, high), kinks)[0]
    levels = np.linspace(0.02, 0.98, 49)
    misfit = float(np.abs(table.cdf(np.quantile(draws, levels)) - levels).max())
    scatter = (z < 0).reshape(-1, WALKERS).mean(axis=0).std() / math.sqrt(WALKERS)
    return table, math.hypot(misfit, scatter)


def _limits(problem: Problem, key: Key) -> tuple[Ends, list[float]]:
    """Where a node's x must stop, and where its density has corners."""
    tree, variable, offset = problem.places[key]
    prior = problem.trees[tree].prior(problem.typical())
    if not isinstance(prior, Prior) or variable or offset.unknowns:
        return OPEN, []
    if problem.trees[tree].prior_unknowns and any(isinstance(part.dist, Stated) for part in prior.parts):
        return OPEN, []
    low, high = prior.ends()
    return (low + offset.number, high + offset.number), [x + offset.number for x in prior.kinks() if low < x < high]


def _sampled(table: Table, error: float, solutions: Collection[Solution]) -> Prior:
    method = least_exact(["monte carlo", *(solution.method for solution in solutions)])
    return Prior((Part(1.0, table),), math.fsum(solution.carried_error for solution in solutions) + error, method)


def _no_evidence(key: Key) -> ModelError:
    return ModelError(
        f"{label(key)} rests on known numbers alone, so it has no evidence to pass on. Give one a distribution."
    )


def belief(planner: Solver, key: Key) -> Prior:
    """The marginal posterior of a node's x."""
    solution = planner.solution(key, parent=True)
    with np.errstate(all="ignore"):
        components = solution.components(key)
        if components is not None:
            if (parts := _as_parts(components)) is not None:
                return Prior(tuple(parts), solution.carried_error, solution.method)
            table, error = _collapse(components)
            method = least_exact(["quadrature", solution.method])
            return Prior((Part(1.0, table),), solution.carried_error + error, method)
        blocks = range(min(_BLOCKS, solution.most_blocks))
        draws = np.concatenate([np.ravel(solution.draws([key], planner.seed, block)(key)[0]) for block in blocks])
        if not np.ptp(draws) > 0:
            raise _no_evidence(key)
        return _sampled(*_fitted(draws, _limits(solution.problem_of(key), key)[0]), [solution])


def of_system(planner: Solver, key: Key, time: float | None = None) -> Prior:
    """The posterior of a system's log-odds of success, over `time` or else its profile's.

    From draws, it is the Beta distribution with the same moments, corrected by a spline.
    """
    if (exact := Systems(planner, parent=True).log_odds(*split(key), time)) is not None:
        return exact
    target, held = planner.target(*split(key), time), defaultdict(list)
    for own in target.keys:
        held[planner.solution(own, parent=True)].append(own)

    def block(index: int) -> Any:
        states = {
            own: state for s, keys in held.items() for state in [s.draws(keys, planner.seed, index)] for own in keys
        }
        return np.reshape(np.broadcast_arrays(*target(lambda own: states[own](own))), (2, -1))

    with np.errstate(all="ignore"):
        r, q = np.concatenate([block(i) for i in range(min(_SYSTEM_BLOCKS, *(s.most_blocks for s in held)))], axis=1)
        draws = np.clip(np.log(r) - np.log(q), -700, 700)
        if not np.ptp(draws) > 0:
            raise _no_evidence(key)
        size = r.mean() * q.mean() / (q if q.mean() < 0.5 else r).var() - 1
        return _sampled(*_fitted(draws, OPEN, BetaKernel(size * r.mean(), size * q.mean())), held)


def _lattices(solution: Solution, weight: float = 1.0) -> Iterator[tuple[float, Solution]]:
    if not isinstance(solution, Blend):
        yield weight, solution
        return
    for member, share in zip(solution.members, solution.weights, strict=True):
        if weight * share > 1e-11:
            yield from _lattices(member, weight * float(share))


def _dispersion(problem: Problem, key: Key) -> Unknown | None:
    given = problem.trees[problem.places[key].tree].dispersion
    return next((own for own in problem.unknowns if own == given), None)


def _carrier(unknown: Unknown) -> Distribution | None:
    parts = unknown.prior
    return None if not parts else parts[0][1] if len(parts) == 1 else Mixture(parts)


def _from_lattices(solution: Solution, key: Key) -> Joint:
    strands, error = [], solution.carried_error
    for weight, lattice in _lattices(solution):
        problem, components = lattice.problem_of(key), lattice.components(key)
        unknown = _dispersion(problem, key)
        assert unknown is not None and components is not None
        factor, own = surfaces.from_lattice(unknown, components, _limits(problem, key)[0])
        rough = sum(float(c.rough.sum()) for c in components)
        strands.append(Strand(weight, [(1.0, factor)], _carrier(unknown)))
        error += weight * (own + (rough - 1) ** 2)
    return Joint(tuple(strands), error, least_exact(["quadrature", solution.method]))


def _from_draws(planner: Solver, key: Key, divisor: Factor | None) -> Factor:
    solution, subjects = planner.solution(key, parent=True), planner.tested(planner.piece(key))
    averaged = planner.averaged(planner.piece(key) if subjects else planner.group(key), subjects)
    members: Sequence[Solution] = getattr(solution, "members", [solution]) if averaged else [solution]
    runs = [
        Run(member, planner.problem(key, own.values), planner.tests(subjects, own.values))
        for member, own in zip(members, averaging.strata(averaged, len(members)), strict=True)
    ]
    factor, error = conditionals.estimate(runs, key, planner.seed, _limits(runs[0].problem, key), divisor)
    method = least_exact(["monte carlo", solution.method])
    return replace(factor, error=lambda power: solution.carried_error + error(power), method=method)


def _is_free(problem: Problem, key: Key) -> bool:
    return isinstance(problem.trees[problem.places[key].tree].prior(problem.typical()), Prior)


def joint_belief(planner: Solver, key: Key) -> Joint:
    """The joint posterior of a node's x and its unknown dispersion."""
    solution, problem = planner.solution(key, parent=True), planner.problem(key)
    if not _is_free(problem, key):
        raise _no_evidence(key)
    with np.errstate(all="ignore"):
        if solution.components(key) is not None:
            return _from_lattices(solution, key)
        factor, unknown = _from_draws(planner, key, None), _dispersion(problem, key)
        assert unknown is not None
        return Joint((Strand(1.0, [(1.0, factor)], _carrier(unknown)),), factor.error(1.0), factor.method)


def cut_short(factor: Factor, depth: float) -> Factor:
    """A density that is only trusted to `depth` below its peak in logs. A small power brings the rest into play."""

    def error(power: float) -> float:
        return factor.error(power) + _MISPLACED * min(5 * power, 1) * math.erfc(math.sqrt(depth * power))

    return replace(factor, error=error)


def _trimmed(factor: Factor, components: list[Component], divisor: Factor, k: float) -> Factor:
    """A density from a lattice, whose error under a power is what leaving out the faintest rows would change."""
    x, widths = rule(factors.normalised(factor, k).table.edges[None])
    each = np.concatenate([np.log(c.weight)[:, None] + c.dist.logpdf(x - c.offset) for c in components])
    strong = np.concatenate([c.weight for c in components]) > _FAINT
    pair, below = np.array([log_sum(each, axis=0), log_sum(each[strong], axis=0)])[:, None], divisor.log(x, k)

    def error(power: float) -> float:
        return factor.error(power) + float(np.ptp(conditionals.tempered_cdfs(pair, widths, below, power), axis=0).max())

    return replace(factor, error=error)


def density(planner: Solver, key: Key, divisor: Factor) -> Factor:
    """A node's posterior with the tails of its likelihoods, fit to be divided by a prior and raised to a power."""
    solution, problem = planner.solution(key, parent=True), planner.problem(key)
    components, k = solution.components(key), problem.trees[problem.places[key].tree].dispersion
    with np.errstate(all="ignore"):
        if components is None and _is_free(problem, key):
            return _from_draws(planner, key, divisor)
        if isinstance(k, Unknown):
            return cut_short(joint_belief(planner, key).density, QUADRATURE_DEPTH)
        found = factors.of_prior(belief(planner, key))
        if components is None:
            return cut_short(found, FITTED_DEPTH)
        return _trimmed(found, components, divisor, k) if problem.unknowns else found
