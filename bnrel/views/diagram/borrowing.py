"""How much a device borrows through a two-way edge, and which parts are weakest.

The share borrowed is 1 − (w / w₀)², where w is the width of the central 68% of the device's posterior on the link
scale, and w₀ that width with the edge cut: the part of its precision that comes through the edge. System tests are
left out of both, so that they are not credited to the edge.
"""

from collections.abc import Iterator

from bnrel.analysis.importance import importance
from bnrel.errors import ImproperError, ModelError, collecting
from bnrel.inference.answers.queries import Answers
from bnrel.inference.planner.solutions import Planner
from bnrel.inference.posterior import Posterior
from bnrel.model import expansion
from bnrel.model.distributions.scales import LINE, Quantity
from bnrel.model.records import Key
from bnrel.model.ties import tree

#: With more shared unknowns than this, a share would cost a run of emcee.
_MOST_UNKNOWNS = 2
_MOST_DEVICES, _MOST_WEAK = 300, 3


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


def weakest(post: Posterior, system: str, profile: str | None) -> Iterator[tuple[str, float]]:
    """The few devices that stand out, each with the share of the unreliability that is gone if it is perfect."""
    layout = post._layout
    designs = {
        name
        for target, _, _ in layout.stages(system, profile, None)
        for name in expansion.devices(target, layout.systems)
    }
    if not 1 < len(designs) <= _MOST_DEVICES:
        return
    try:
        with collecting():
            found = importance(post, system, profile=profile)
    except ModelError:
        return
    shares = sorted(((name, 1 - 1 / own.reduction_worth) for name, own in found.items()), key=lambda pair: -pair[1])
    least = max(shares[0][1] / 2, 1.25 * shares[min(len(shares) - 1, 2 * _MOST_WEAK)][1], 0.01)
    yield from (pair for pair in shares[:_MOST_WEAK] if pair[1] > least)
