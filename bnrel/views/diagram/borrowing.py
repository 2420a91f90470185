"""How much a device borrows through a two-way edge, and which parts are weakest.

The share borrowed is 1 − (w / w₀)², where w is the width of the central 68% of the device's posterior on the link
scale, and w₀ that width with the edge cut: the part of its precision that comes through the edge. System tests are
left out of both, so that they are not credited to the edge.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from bnrel.engines.solution import BLOCK
from bnrel.engines.targets import Target
from bnrel.errors import ImproperError, ModelError
from bnrel.inference.answers.queries import Answers
from bnrel.inference.planner.solutions import Planner
from bnrel.inference.posterior import Posterior
from bnrel.logic.arithmetic.steps import LeafValues
from bnrel.model.checks import Array
from bnrel.model.distributions.scales import LINE, Quantity
from bnrel.model.graph.ties import tree
from bnrel.model.records import Key
from bnrel.model.structures import Group
from bnrel.views.plots.ticks import odds

#: With more shared unknowns than this, a share would cost a run of emcee.
_MOST_UNKNOWNS = 2
_MOST_DEVICES, _MOST_WEAK = 300, 3
_QUANTILES, _CELLS = 128, 2**15


def _width(planner: Planner, key: Key) -> float:
    low, high = Answers(planner, 0.05).of_node(key, lambda _: Quantity(LINE), "link scale").ppf([0.16, 0.84])
    return float(high - low)


def borrowed(post: Posterior, parent: Key, child: str) -> float | None:
    """The share of what is known of `child` that comes through a shift or from its family; None if it is too costly."""
    whole, layout = post._planner, post._layout.copy()
    layout.graph.remove_edge(parent, child)
    if layout.model(child).location is None and not any(
        layout.graph.nodes[key]["evidence"] for key in tree(layout.graph, child)
    ):
        return 1.0
    tests = whole.tested(whole.piece(child))
    cut = Planner(layout, post.seed, False).variant(tests)
    try:
        if any(len(own.problem(child).unknowns) > _MOST_UNKNOWNS for own in (cut, *[whole] * bool(tests))):
            return None
        without = _width(cut, child)
        return (
            max(1 - (_width(whole.variant(tests) if tests else whole, child) / without) ** 2, 0.0) if without else 0.0
        )
    except ImproperError:
        return 1.0
    except ModelError:
        return None


def _chances(post: Posterior, target: Target, size: int) -> LeafValues:
    """So many draws of each unit's chances.

    In one phase they are evenly spread quantiles of each device's own answer, paired at random. Joint draws of a
    system that was solved exactly would cost a run of the sampler, and move a share but little.
    """
    planner, rng = post._planner, np.random.default_rng(post.seed)
    if len(target.stages) > 1:
        return target.leaf(planner.draws(planner.solutions(target.keys), 0))
    _, profile, time = target.stages[0]
    where = profile, None if time == post._layout.time(profile) else time

    @cache
    def failing(name: str) -> Array:
        at, lasting = (None, None) if post._layout.kind(name) == "cause" else where
        found = post._answers.chances(name, at, lasting, True)
        return np.resize(rng.permutation(found.ppf((np.arange(_QUANTILES) + 0.5) / _QUANTILES)), size)

    common = target.leaf(lambda key: (odds(failing(str(key))), 1.0))
    return lambda name, phases: common(name, phases) if isinstance(name, Group) else (1 - failing(name), failing(name))


def weakest(post: Posterior, system: str, profile: str | None) -> Iterator[tuple[str, float]]:
    """The few devices that stand out, each with the share of the unreliability that is gone if it is perfect."""
    target = post._planner.target(system, profile, None)
    devices = list(target.logic.units)
    if not 1 < len(devices) <= _MOST_DEVICES:
        return
    size = int(np.clip(_CELLS // len(devices), _QUANTILES, BLOCK))
    chances = _chances(post, target, size)

    def in_turn(name: Any, phases: tuple[int, ...]) -> Any:
        """A row of draws for each device, in which that one is perfect, and a last row in which none is."""
        r, q = (np.tile(np.resize(own, size), (len(devices) + 1, 1)) for own in chances(name, phases))
        if name in target.logic.units:
            r[devices.index(name)], q[devices.index(name)] = 1.0, 0.0
        return r.ravel(), q.ravel()

    with np.errstate(all="ignore"):
        *risks, whole = np.resize(target.logic.evaluate(in_turn)[1], (len(devices) + 1, size)).mean(axis=1)
    if whole > 0:
        shares = sorted(zip(devices, (1 - np.array(risks) / whole).tolist(), strict=True), key=lambda pair: -pair[1])
        least = max(shares[0][1] / 2, 1.25 * shares[min(len(shares) - 1, 2 * _MOST_WEAK)][1], 0.01)
        yield from (pair for pair in shares[:_MOST_WEAK] if pair[1] > least)
