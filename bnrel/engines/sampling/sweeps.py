"""Metropolis-within-Gibbs for a problem that the exact engines have not solved.

A sweep updates each shared unknown, then each variable of each tree, forwards or backwards with equal chance so that
it is reversible. Each update is an independence step from a fitted t density, and at times a random-walk step too.

Variables are partially non-centred (Papaspiliopoulos, Roberts and Sköld, Statistical Science, 2007):

    x = base + gain · parent + sd · residual,

where base, gain and sd come from a normal approximation to x given its parent, the data below it and the unknowns.
An unknown moves with the residuals held, and so carries its trees along: a spread near zero makes no funnel, and an
intercept follows its slope. The Jacobian is the ratio of the products of the sds. Conjugate trees are integrated out
while an unknown moves, and then drawn exactly (collapsed Gibbs).
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from bnrel.engines.closed import Conjugate, solve_closed
from bnrel.engines.gaussian import Conditional, Guess
from bnrel.engines.panels import LOG_ZERO
from bnrel.engines.problem import Tree, Values
from bnrel.engines.sampling.proposals import Proposal, SplitStudent, accepted, mode_jump
from bnrel.engines.sampling.space import Space, finite, log_factor
from bnrel.model.checks import Array

Step = Callable[[Array], tuple[Array, Any]]
_BURN_IN = 12


class NonCentred:
    """One tree at each walker's values of the unknowns, with the map between its variables and their residuals."""

    def __init__(self, tree: Tree, values: Values) -> None:
        self.tree, self.values = tree, values
        self.prior: Any = tree.prior(values)

    @cached_property
    def closed(self) -> Conjugate | None:
        return solve_closed(self.tree, self.prior, self.values)

    @cached_property
    def _guess(self) -> Guess:
        return Guess(self.tree, self.values)

    @cached_property
    def roots(self) -> list[Conditional]:
        """The guess at the root under each mode of its prior."""
        modes: list[Any] = self.prior.modes or [None]
        return [self._guess.root(mode) for mode in modes]

    @cached_property
    def steps(self) -> list[Conditional]:
        return [self.roots[0], *(self._guess.below[i] for i in range(1, len(self.tree.variables)))]

    def centre(self, index: int, x: Any) -> Any:
        step, parent = self.steps[index], self.tree.variables[index].parent
        return step.base if parent is None else step.base + step.gain * x[parent]

    def residuals(self, x: Array) -> list[Array]:
        return [(x[i] - self.centre(i, x)) / step.sd for i, step in enumerate(self.steps)]

    def places(self, residuals: Sequence[Array] | Array) -> Array:
        x: list[Array] = []
        for index, step in enumerate(self.steps):
            x.append(self.centre(index, x) + step.sd * residuals[index])
        return np.array(x)

    def log_density(self, x: Any, indices: Sequence[int] | None = None) -> Any:
        return sum(log_factor(self.tree, self.prior, i, x, self.values) for i in indices or range(len(x)))


class GibbsSweep(Proposal):
    """Metropolis updates of each unknown and variable, in an order that is as likely as its reverse."""

    def __init__(self, space: Space, tick: Callable[[], None]) -> None:
        self._tick = tick
        self.space, self.trees, self.unknowns = space, space.problem.trees, space.problem.unknowns
        typical = space.problem.typical()
        self._closed = {i for i, tree in enumerate(self.trees) if NonCentred(tree, typical).closed is not None}
        needs = [tree.unknowns() for tree in self.trees]
        self._touched = [[i for i, own in enumerate(needs) if unknown in own] for unknown in self.unknowns]
        self._shapes: dict[Hashable, SplitStudent] = defaultdict(SplitStudent)
        self._strides: dict[Hashable, float] = defaultdict(lambda: 1.0)
        self._factor: Any = np.eye(len(self.unknowns))
        self._below = [_subtrees(tree) for tree in self.trees]

    def start(self, rng: np.random.Generator, n: int, near: Array | None = None) -> Array:
        u = self.scattered(rng, n) if near is None else near
        for sweep in range(_BURN_IN):
            u = self.advance(rng, u, tune=True)
            if sweep in (3, 7):
                # Walkers that began where the posterior is nil can take for ever to arrive.
                logs = self.space.log_density(u)
                middle, high = np.quantile(logs, [0.5, 0.9])
                lost = np.flatnonzero(logs < middle - 10 * (high - middle) - 50)
                u[:, lost] = u[:, rng.choice(np.flatnonzero(logs >= middle), len(lost))]
        return u

    def scattered(self, rng: np.random.Generator, n: int) -> Array:
        u = np.empty((self.space.size, n))
        for row, unknown in enumerate(self.unknowns):
            centre, scale = np.array(unknown.bulks())[rng.integers(len(unknown.bulks()), size=n)].T
            u[row] = centre + np.minimum(scale, 1.0) * rng.standard_normal(n)
        values = self.space.values(u)
        for index, rows in self.space.rows.items():
            tree = NonCentred(self.trees[index], values)
            if index in self._closed and tree.closed:
                u[rows] = tree.closed.draw(rng, np.arange(n), [0])[0]
                continue
            u[rows] = tree.places(rng.standard_normal((rows.stop - rows.start, n)))
            lost = tree.prior.logpdf(u[rows.start]).reshape(-1) <= LOG_ZERO
            centre, scale = (tree.prior.modes or [(0.0, 1.0)])[0]
            u[rows] += lost * (centre + 0.1 * scale * rng.uniform(-1, 1, n) - u[rows.start])
        return u

    def advance(self, rng: np.random.Generator, u: Array, tune: bool = False) -> Array:
        u = u.copy()
        walk, backward = tune or rng.random() < 0.3, rng.random() < 0.5
        updates: list[Callable[[], Any]] = []
        for row, unknown in enumerate(self.unknowns):
            if tune:
                self._shapes[row] = SplitStudent.of(u[row])
            move = partial(self._move_unknowns, rng, u, [row])
            updates.append(partial(move, partial(_first_row, partial(self._shapes[row].propose, rng)), True))
            if len(unknown.prior) > 1:
                updates.append(partial(move, partial(_first_row, partial(mode_jump, rng, modes=unknown.bulks())), True))
            if walk:
                updates += [partial(self._walk_unknowns, rng, u, [row], carry, tune) for carry in (True, False)]
        if len(self.unknowns) > 1:
            if tune:
                spread = np.cov(u[: len(self.unknowns)])
                self._factor = np.linalg.cholesky(spread + np.diag(1e-9 * np.diag(spread) + 1e-200))
            updates.append(partial(self._walk_unknowns, rng, u, list(range(len(self.unknowns))), True, tune))
        updates += [partial(self._move_tree, rng, u, index, walk, backward, tune) for index in self.space.rows]
        for update in updates[:: -1 if backward else 1]:
            self._tick()
            update()
        return u

    def _tune(self, name: Hashable, taken: Any) -> None:
        self._strides[name] *= math.exp(3 * (float(taken.mean()) - 0.35))

    def _walk_unknowns(self, rng: np.random.Generator, u: Array, rows: list[int], carry: bool, tune: bool) -> None:
        name, shape = (*rows, carry), self._shapes[rows[0]]
        factor = self._factor if len(rows) > 1 else np.array([[shape.below + shape.above]])
        step = self._strides[name] * factor @ rng.standard_normal((len(rows), u.shape[1]))
        taken = self._move_unknowns(rng, u, rows, lambda scores: (scores + step, 0.0), carry)
        if tune:
            self._tune(name, taken)

    def _move_unknowns(self, rng: np.random.Generator, u: Array, rows: list[int], propose: Step, carry: bool) -> Any:
        scores = u[: len(self.unknowns)].copy()
        scores[rows], ratio = propose(u[rows])
        for row in rows:
            ratio = ratio + self.unknowns[row].log_prior(scores[row]) - self.unknowns[row].log_prior(u[row])
        before, after = self.space.values(u), self.space.values(scores)
        moved: dict[int, Any] = {}
        for index in sorted({index for row in rows for index in self._touched[row]}):
            self._tick()
            old, new = NonCentred(self.trees[index], before), NonCentred(self.trees[index], after)
            if index in self._closed:
                if old.closed is None or new.closed is None:
                    return np.zeros(u.shape[1], bool)
                ratio = ratio + finite(new.closed.log_evidence) - finite(old.closed.log_evidence)
                if index in self.space.rows:
                    moved[index] = new.closed.draw(rng, np.arange(u.shape[1]), [0])[0]
                continue
            x = y = u[self.space.rows[index]]
            if carry:
                y = moved[index] = new.places(old.residuals(x))
                ratio = ratio + sum(np.log(b.sd / a.sd) for a, b in zip(old.steps, new.steps, strict=True))
            ratio = ratio + finite(new.log_density(y)) - finite(old.log_density(x))
        taken = accepted(rng, ratio)
        np.copyto(u[: len(scores)], scores, where=taken)
        for index, y in moved.items():
            np.copyto(u[self.space.rows[index]], y, where=taken)
        return taken

    def _move_tree(
        self, rng: np.random.Generator, u: Array, index: int, walk: bool, backward: bool, tune: bool
    ) -> None:
        tree, x, n = NonCentred(self.trees[index], self.space.values(u)), u[self.space.rows[index]], u.shape[1]
        if index in self._closed:
            if tree.closed is not None:
                x[0] = tree.closed.draw(rng, np.arange(n), [0])[0]
            return
        logs = [finite(tree.log_density(x, [i])) for i in range(len(x))]
        kinds = [(i, kind) for i in range(len(x)) for kind in ("independence", "walk")[: 1 + walk]]
        kinds += [(0, "jump")] * (len(tree.roots) > 1)
        for variable, kind in kinds[:: -1 if backward else 1]:
            name, sd = ("x", index, variable), tree.steps[variable].sd
            residual = (x[variable] - tree.centre(variable, x)) / sd
            ratio: Any = 0.0
            if tune and kind == "independence":
                self._shapes[name] = SplitStudent.of(residual)
            if kind == "jump":
                place, ratio = mode_jump(rng, x[0], [(root.base, root.sd) for root in tree.roots])
                change = place - x[0]
            elif kind == "independence":
                drawn, ratio = self._shapes[name].propose(rng, residual)
                change = sd * (drawn - residual)
            else:
                shape = self._shapes[name]
                change = sd * self._strides[name] * (shape.below + shape.above) * rng.standard_normal(n)
            below, changes, y = self._below[index][variable], {variable: change}, list(x)
            for i in below:
                if i != variable:
                    changes[i] = changes[self.trees[index].variables[i].parent or 0] * tree.steps[i].gain
                y[i] = x[i] + changes[i]
            new = {i: finite(tree.log_density(y, [i])) for i in below}
            taken = accepted(rng, ratio + sum(new[i] - logs[i] for i in below))
            for i in below:
                np.copyto(x[i], y[i], where=taken)
                logs[i] = np.where(taken, new[i], logs[i])
            if tune and kind == "walk":
                self._tune(name, taken)


def _first_row(propose: Step, scores: Array) -> tuple[Array, Any]:
    return propose(scores[0])


def _subtrees(tree: Tree) -> list[list[int]]:
    """For each variable, itself and all that hangs from it, each after its parent."""
    below = [[index] for index in range(len(tree.variables))]
    for index in range(len(below) - 1, 0, -1):
        below[tree.variables[index].parent or 0] += below[index]
    return below
