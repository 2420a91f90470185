"""Each node's data against what all else predicts for them."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from bnrel.engines.densities import Table
from bnrel.engines.panels import log_sum, rule
from bnrel.engines.problem import value_of
from bnrel.engines.quadrature.grids import Unresolved, first_edges
from bnrel.engines.quadrature.outer import Grid
from bnrel.engines.quadrature.sum_product import FOR_DRAWS, Gridded
from bnrel.engines.sampling.sampler import Sampler
from bnrel.engines.solution import WALKERS, Component, Solution, State, walker_means
from bnrel.engines.system_tests import Counts, Test
from bnrel.errors import ImproperError
from bnrel.inference.answers.queries import Answers
from bnrel.inference.doubts.reach import groups_of
from bnrel.inference.planner.solutions import Planner
from bnrel.inference.planner.systems import Systems
from bnrel.model.devices.likelihoods import Likelihood, Tails, binomial_tails
from bnrel.model.graph import expansion
from bnrel.model.graph.ties import one_way_parents, tree, two_way_root
from bnrel.model.records import Key, NameProfile, label, split

LEVEL = 0.05
#: A group with more data sets than `_SINGLY` has them left out in `_FOLDS` batches.
_SINGLY, _FOLDS = 10, 8
_MOST_BLOCKS, _MOST_ROWS = 32, 64


class Check(NamedTuple):
    """The two-sided p-value of the most extreme `statistic`, times the number of statistics."""

    p_value: float
    error: float
    worse: bool
    statistic: str


def most_extreme(tails: dict[str, Any], errors: dict[str, Any] | None = None) -> Check:
    """The check on the statistic with the smallest tail."""
    statistic = min(tails, key=lambda name: min(tails[name]))
    side, factor = int(np.argmin(tails[statistic])), 2 * len(tails)
    error = factor * errors[statistic][side] if errors else 0.0
    return Check(min(1.0, factor * float(tails[statistic][side])), float(error), side == 0, statistic)


def _by_draws(planner: Planner, keys: Sequence[Key], tails: Callable[[State], Tails], quick: bool) -> Check:
    block, solutions = Answers(planner, 0.0).blocks(keys, tails, "prediction")
    columns: list[dict[str, Any]] = []
    for index in range(min(_MOST_BLOCKS, *(solution.most_blocks for solution in solutions))):
        drawn = block(index)
        columns.append({name: list(map(walker_means, pair)) for name, pair in drawn.items()})
        means = {name: np.mean([own[name] for own in columns], axis=0) for name in drawn}
        errors = {name: own.std(axis=1) / math.sqrt(WALKERS) for name, own in means.items()}
        found = most_extreme({name: own.mean(axis=1) for name, own in means.items()}, errors)
        clear = abs(found.p_value - LEVEL) > 4 * found.error
        if found.error <= 0.01 * found.p_value or (clear and (quick or found.error < 0.05 * found.p_value)):
            break
    return found


def _by_panels(components: list[Component], likelihood: Likelihood) -> Check | None:
    """The check by quadrature, unless some row is too narrow for panels that are common to all."""
    totals: dict[str, Any] = {}
    for dist, weight, _, offset, dispersion in components:
        if (np.ndim(dispersion) or np.ndim(offset)) and len(weight) > _MOST_ROWS:
            step = math.ceil(len(weight) / _MOST_ROWS) | 1
            rows = np.arange(step // 2, len(weight), step)
            dist = dist.rows(rows[:, None])
            offset, dispersion = (column[rows] if np.ndim(column) else column for column in (offset, dispersion))
            weight = weight[rows] * weight.sum() / weight[rows].sum()
        ours, theirs = (
            [float(np.ravel(v)[weight.argmax() % np.size(v)]) for v in pair]
            for pair in (dist.bulk(), (likelihood.guess(dispersion)[0] - offset, likelihood.guess(dispersion)[1]))
        )
        points = [*first_edges([(ours[0], ours[1]), (ours[0], 5 * ours[1])]), *np.linspace(ours[0], theirs[0], 7)]
        points += [*first_edges([(theirs[0], theirs[1])])] if math.isfinite(theirs[1]) else []
        x, widths = rule(np.unique([*points, *(dist.edges if isinstance(dist, Table) else ())]))
        mass = np.atleast_2d(np.exp(dist.logpdf(x)) * widths)
        if not weight @ (np.abs(mass.sum(axis=1) - 1) + 0 * weight) < 1e-3:
            return None
        for name, pair in likelihood.tails(x + offset, dispersion).items():
            sums = [weight @ ((mass * tail).sum(axis=1) + 0 * weight) for tail in pair]
            totals[name] = totals.get(name, 0.0) + np.array(sums)
    return most_extreme(totals)


def _by_division(grid: Solution, key: Key, likelihood: Likelihood) -> Check | None:
    """The check without solving again, where it plainly passes.

    The posterior ÷ the node's own likelihood is the prediction, provided that the grids reach as far as that does.
    """
    if not isinstance(grid, Grid):
        return None
    index, variable, offset = grid.problem.places[key]
    solved = grid.trees[index]
    if not isinstance(solved, Gridded):
        return None
    if variable in solved.deferred:
        # A family's members are integrated together, which has already given each one's prediction.
        if offset.unknowns or (known := solved.predicted(variable)) is None:
            return None
        tails = likelihood.tails(known[0] + offset.number, solved.tree.dispersion)
        return most_extreme({name: [known[1] @ own for own in pair] for name, pair in tails.items()})
    (x, widths), total = rule(solved.edges[variable]), solved.totals[variable]
    place, dispersion = x + offset.at(grid.values), value_of(solved.tree.dispersion, grid.values)
    own = np.atleast_2d(likelihood(place, dispersion))
    if not np.abs(own).max() < 1e11 or np.size(place) * np.size(dispersion) > 2e4:
        return None
    logs = total - log_sum(total + np.log(widths))[:, None] - own + np.log(grid.weights + 1e-300)[:, None]
    density = np.exp(logs - log_sum((logs + np.log(widths)).ravel()))
    fall = (logs[:, [1, -2]] - logs[:, [0, -1]]) / np.abs(x[[1, -2]] - x[[0, -1]])
    beyond = (density[:, [0, -1]] / np.maximum(fall, 1e-6) * ~np.array(solved.tables[variable].curves.hard)).sum()
    mass = density * widths
    if not (beyond < 0.1 and mass.sum(axis=1)[grid.weights < 1e-4 * grid.weights.max()].sum() < 0.05):
        return None
    found = most_extreme(
        {name: [(mass * t).sum() for t in pair] for name, pair in likelihood.tails(place, dispersion).items()}
    )
    return found if found.p_value > 1.5 * LEVEL else None


def _predicted(planner: Planner, root: Key) -> bool:
    """Whether anything but a default prior speaks of the nodes under this root."""
    layout, graph = planner.layout, planner.layout.graph
    stated = layout.model(root).location is not None or graph.nodes[root].get("population")
    return bool(stated or one_way_parents(graph, root) or any(planner.likelihood(own) for own in tree(graph, root)))


def device_checks(planner: Planner, keys: Iterable[Key], quick: bool = False) -> Iterator[tuple[Key, Check]]:
    """The checks on those of these nodes that have data. System tests are checked apart, against their parts."""
    wanted = {key: None for key in keys if planner.likelihood(key)}
    for group in groups_of(planner, wanted):
        seen = sorted((key for key in group if planner.likelihood(key)), key=lambda key: split(key)[0])
        folds = len(seen) if len(seen) <= _SINGLY else _FOLDS
        tested = planner.tested(planner.piece(group[0]))
        whole = planner.variant(tested, planner.replaced, FOR_DRAWS if tested or planner.forced else None)
        for fold in (seen[start::folds] for start in range(folds)):
            cavity = planner.variant([*map(split, fold), *tested], planner.replaced, FOR_DRAWS)
            roots = {key: two_way_root(planner.layout.graph, key) for key in fold if key in wanted}
            predicted = {root for root in set(roots.values()) if _predicted(cavity, root)}
            for key in (key for key, root in roots.items() if root in predicted):
                planner.progress(f"checking the data on {label(key)}")
                try:
                    yield key, _device_check(whole, cavity, key, quick)
                except ImproperError:
                    continue


def _device_check(whole: Planner, cavity: Planner, key: Key, quick: bool) -> Check:
    likelihood = whole.likelihood(key)
    assert likelihood is not None
    with np.errstate(all="ignore"):
        found = _by_division(whole.solution(key), key, likelihood) if len(whole.problem(key).unknowns) <= 2 else None
        if found is None and (components := cavity.solution(key).components(key)):
            with suppress(Unresolved):
                found = _by_panels(components, likelihood)
    return found or _by_draws(cavity, [key], lambda state: likelihood.tails(*state(key)), quick)


def _by_rule(planner: Planner, cavity: Planner, tests: Sequence[Test]) -> Check | None:
    """The check of plain trials by quadrature, where the system is solved without sampling."""
    if planner.forced or not all(isinstance(test, Counts) and len(test.target.stages) == 1 for test in tests):
        return None
    if isinstance(planner.solution(tests[0].target.keys[0]), Sampler):
        return None
    tails, errors = {}, {}
    for index, test in enumerate(tests):
        stage = test.target.stages[0]
        # Solving the system has found the prediction already, unless evidence is discounted into it as well.
        known = None if one_way_parents(planner.layout.graph, stage[0]) else Systems(planner).before_tests(*stage)
        if (found := known or Systems(cavity).reliability(*stage)) is None:
            return None
        r, q, weights = found.rule()
        name, pair = f"{index} failures", binomial_tails(test.successes, test.failures, r, q)["failures"]
        # Where a tail is steep beside the rule, it may be off by the weight of the points across which it rises.
        errors[name] = [found.error + (np.abs(np.diff(own)) ** 2 @ weights[1:]) for own in pair]
        tails[name] = [weights @ own for own in pair]
    check = most_extreme(tails, errors)
    return check if check.error < max(0.05 * check.p_value, 1e-4) else None


def system_check(planner: Planner, subject: NameProfile, quick: bool = False) -> Check | None:
    """A system's or mission's tests in one profile against its parts, its subsystems and its other profiles."""
    layout, tests = planner.layout, planner.own_tests([subject], {})
    if not tests:
        return None
    keys = list(dict.fromkeys(key for test in tests for key in test.target.keys))
    lower = {*expansion.names_under([name for name, _, _ in tests[0].target.stages], layout.systems), subject[0]}
    others = planner.tested(planner.piece(keys[0]))
    cavity = planner.variant([subject, *(own for own in others if own[0] not in lower)], planner.replaced, FOR_DRAWS)

    def tails(state: State) -> Tails:
        return {f"{index} {name}": own for index, test in enumerate(tests) for name, own in test.tails(state).items()}

    try:
        found = _by_rule(planner, cavity, tests) or _by_draws(cavity, keys, tails, quick)
    except ImproperError:
        return None
    return found._replace(statistic=found.statistic.partition(" ")[2])
