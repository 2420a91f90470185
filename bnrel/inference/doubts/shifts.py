"""Whether a system's bound rests on its parts' shifts averaging out.

A profile's `sd` is drawn anew for each device. Were it doubt about the environment, all would share one departure c.
That is the same posterior conditioned on each device's departure e being c, and is found here from draws by normal
conditioning: c has precision 1/sd² + Σ (1/var e − 1/sd²), and each x moves by cov(x, e)/var(e) · (c − e).
"""

import math
from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any

import numpy as np

from bnrel.engines.sampling.convergence import effective_share
from bnrel.engines.solution import BLOCK, WALKERS, Independent, State, stream
from bnrel.errors import listing
from bnrel.inference.doubts.reach import groups_of, typical_time
from bnrel.inference.planner.solutions import Planner
from bnrel.inference.results import Doubt
from bnrel.model.checks import Array
from bnrel.model.distributions.base import Distribution
from bnrel.model.graph.ties import two_way_parent
from bnrel.model.records import Key, declared, split
from bnrel.model.relations import Shift

#: The doubt is raised when sharing multiplies the 90% bound on the unreliability by this much.
_RISE = 1.25
#: Above this, the first few draws do not settle it.
_UNCLEAR = 1.1
_APART = " If a part and its parent both have data in that profile, keep the parent's shift apart with overrides=."
#: The edges that one profile's shift makes: for each device, the parent and the child.
Edges = dict[str, tuple[Key, Key]]


def _upper(q: Any, logs: Any) -> float:
    """The weighted 90% quantile."""
    q, weights = np.broadcast_arrays(q, np.exp(logs - np.max(logs)))
    order = np.argsort(q)
    return float(q[order[np.cumsum(weights[order]).searchsorted(0.9 * weights.sum())]])


def _tempering(logs: Array) -> float:
    """The largest power, of 1, ½, ¼ and so on, at which these weights leave a tenth of the draws effective."""
    for power in 0.5 ** np.arange(40):
        if effective_share(power * logs) > 0.1:
            return float(power)
    return 0.0


class Sharing:
    """The doubts about separate shifts in one network. All its systems use the same draws."""

    def __init__(self, planner: Planner, size: int = WALKERS) -> None:
        self.planner, self.layout, self._size = planner, planner.layout, size
        self._drawn: dict[Key, tuple[Any, Any]] = {}

    def _state(self, key: Key) -> tuple[Any, Any]:
        """Draws of a node without the tests of systems, jointly with the same device in its other profiles."""
        if key not in self._drawn:
            planner, group = self.planner, self.planner.group(key)
            keys = [own for own in group if self.layout.kind(own) == "device"] or [key]
            tested = planner.tested(planner.piece(key))
            solution = (planner.variant(tested) if tested else planner).solution(key)
            if isinstance(solution, Independent):
                state = solution.sample(keys, (planner.seed, "sharing"), self._size)
            else:
                state = solution.draws(keys, planner.seed, 0)
            for own in keys:
                x, dispersion = state(own)
                self._drawn[own] = (
                    np.resize(x, self._size),
                    dispersion[: self._size] if np.ndim(dispersion) else dispersion,
                )
        return self._drawn[key]

    def _above(self, key: Key) -> Iterator[tuple[Key, Key]]:
        """The edges from a device in the base profile down to this node of it."""
        while not isinstance(key, str) and (parent := two_way_parent(self.layout.graph, key)) is not None:
            yield parent, key
            key = parent

    def _expected(self, parent: Key, child: Key) -> float | None:
        """The mean of a profile's shift with the effects of its conditions; None if a part of it is learned."""
        layout = self.layout
        here, there = (layout.conditions(split(key)[1]) for key in (child, parent))
        laws = layout.effects(split(child)[0]).values()
        terms = [(law.coefficient, law.covariate(here[law.condition], there[law.condition])) for law in laws]
        terms = [(layout.graph.edges[parent, child]["relation"].mean, 1.0), *(pair for pair in terms if pair[1])]
        known = [value * factor for value, factor in terms if isinstance(value, float)]
        return sum(known) if len(known) == len(terms) else None

    def _separate(self, keys: list[Key]) -> tuple[dict[tuple[Any, Shift], Edges], set[Key]]:
        """The shifts with an sd that lie above these nodes or above their devices' data; and the nodes above data."""
        graph, devices = self.layout.graph, {split(key)[0] for key in keys}
        tied = dict.fromkeys(own for group in groups_of(self.planner, keys) for own in group)
        seen = [key for key in tied if split(key)[0] in devices and self.planner.likelihood(key)]
        found: dict[tuple[Any, Shift], Edges] = {}
        for parent, child in (edge for key in (*keys, *seen) for edge in self._above(key)):
            shift = graph.edges[parent, child]["relation"]
            if shift.sd != 0 and self._expected(parent, child) is not None:
                found.setdefault((child[1], shift), {})[child[0]] = parent, child
        informed = {child for key in seen for _, child in self._above(key)}
        return {which: edges for which, edges in found.items() if len(edges) > 1}, informed

    def _shared(self, state: State, profile: str, shift: Shift, edges: Edges, informed: set[Key]) -> State:
        """The draws as they would be if all these edges had one departure."""
        departures = {
            name: state(child)[0] - state(parent)[0] - self._expected(parent, child)
            for name, (parent, child) in edges.items()
        }
        departures = {name: own for name, own in departures.items() if own.std() > 1e-9}
        learned = [own for name, own in departures.items() if edges[name][1] in informed]
        sd = math.hypot(shift.sd.mean(), shift.sd.std()) if isinstance(shift.sd, Distribution) else shift.sd
        precision = sd**-2 + max(sum(1 / own.var() - sd**-2 for own in learned), 0.0)
        noise = stream(self.planner.seed, "sharing", profile).standard_normal(self._size)
        common = sum(own.mean() / own.var() for own in learned) / precision + noise / math.sqrt(precision)

        @cache
        def moved(key: Key) -> tuple[Any, Any]:
            (x, dispersion), own = state(key), departures.get(split(key)[0])
            if own is None:
                return x, dispersion
            return x + np.mean((x - x.mean()) * own) / own.var() * (common - own), dispersion

        return moved

    def rise(self, name: str, profile: str | None) -> tuple[float, list[str]]:
        """The factor by which sharing would multiply the bound on the unreliability, and the profiles concerned."""
        planner, layout, time = self.planner, self.layout, typical_time(self.layout, name, profile)
        profile = declared(profile)
        keys = layout.keys_under(name, profile)
        separate, informed = self._separate(keys) if len(layout.profiles) > 1 else ({}, set())
        if not separate or (time is None and layout.kind(name) == "system" and layout.timed(name)):
            return 1.0, []
        states: list[State] = [self._state, self._state]
        for (at, shift), edges in separate.items():
            states[1] = self._shared(states[1], at, shift, edges, informed)
        with np.errstate(all="ignore"):
            draws = [planner.target(name, profile, time)(state)[1] for state in states]
            before, after = (_upper(q, np.zeros(self._size)) for q in draws)
            if after > _UNCLEAR * before and (tests := planner.tests(planner.tested(keys), {})):
                logs = [np.nan_to_num(sum(test.log_likelihood(own) for test in tests) + 0 * draws[0]) for own in states]
                power = min(map(_tempering, logs))
                before, after = (_upper(q, power * own) for q, own in zip(draws, logs, strict=True))
        return after / before if before else 1.0, list(dict.fromkeys(at for at, _ in separate))

    @cached_property
    def closer(self) -> "Sharing":
        """The same with more draws."""
        return Sharing(self.planner, BLOCK if len(self.layout.graph) < 200 else BLOCK // 4)

    def doubts(self, name: str, profile: str | None) -> Iterator[Doubt]:
        rise, profiles = self.rise(name, profile)
        if _UNCLEAR < rise < 3:
            rise = self.closer.rise(name, profile)[0]
        if rise >= _RISE:
            size = f"about {rise:.1f} times as high" if rise < 3 else "several times as high"
            yield Doubt(
                "separate shifts",
                name,
                self.layout.shown_for(name, profile),
                f"Each part of {self.layout.label(name, profile)} departs from the shift of {listing(profiles, 3)} by "
                "itself, so the doubt in sd= averages out. If that doubt is about the conditions, and so common to all "
                f"parts, the bound on the unreliability is {size}. Move that much of sd= to shared_sd=, as in "
                "br.Shift.harsher(2, sd=0.2, shared_sd=0.4)." + _APART * self.layout.graph.graph["one_way"],
            )
