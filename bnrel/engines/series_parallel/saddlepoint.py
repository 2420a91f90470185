"""Exponential tilting of a long series whose tests went far better than its parts predict.

The posterior then lies far in the tail of the sum. As R^θ is the product of the terms' r^θ, that factor can be moved
from the tests to the terms without changing anything, and the sum's density is then centred where it is needed.
θ is the saddlepoint under a gamma approximation to −log R. A poor one costs time or stated error, never correctness.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from bnrel.engines.panels import LOG_ZERO
from bnrel.engines.series_parallel.parts import Mixture
from bnrel.engines.series_parallel.scales import SERIES, Link, sign_of
from bnrel.engines.series_parallel.tree import Node
from bnrel.model.checks import Array
from bnrel.model.structures import bottom_up

#: A shorter series is solved again with longer tails, as is one whose tests would gain less than this in their log.
_LEAST_TERMS, _LEAST_GAIN = 16, 15.0
_RATIOS = np.exp(np.linspace(-12, 0, 2400))


def _power(theta: float, link: Link, y: Array) -> Array:
    return theta * link.logs(y)[0]


def _roughly(root: Node) -> tuple[float, float]:
    """The centre and the scale of a node's score, by the delta method and without any tests."""
    found: dict[Node, tuple[float, float]] = {}
    for node in bottom_up([root], lambda node: node.children):
        if isinstance(node.source, Mixture):
            centre, scale = node.source.modes[0]
        else:
            sign, ((a, first), (b, second)) = sign_of(node.scale), map(found.pop, node.children)
            total = float(np.logaddexp(sign * a, sign * b))
            centre, scale = (
                sign * total,
                math.hypot(first * math.exp(sign * a - total), second * math.exp(sign * b - total)),
            )
        if node is root:
            break
        low, high = node.link(np.array([centre - 0.01 * scale, centre + 0.01 * scale]))
        found[node] = (low + high) / 2, (high - low) / 0.02
    return centre, scale


def tilt(top: Node) -> tuple[float, list[Node]]:
    """Move a power of the reliability from a node's tests to its terms, if that helps. Give the power and the terms."""

    def inside(node: Node) -> Sequence[Node]:
        return node.children if node.scale is SERIES and (node is top or not (node.link.steps or node.tests)) else ()

    if len(terms := [node for node in bottom_up([top], inside) if not inside(node)]) < _LEAST_TERMS:
        return 0.0, []
    centre, scale = _roughly(top)
    logs = np.fmax(sum(test(centre - np.log(_RATIOS)) for test in top.tests), LOG_ZERO)
    best = max(int(np.argmax(logs + max(scale, 1e-9) ** -2 * (np.log(_RATIOS) - _RATIOS))), 1)
    # The slope of the tests there. Taken on the side of the lower hazard, it leaves them bounded above.
    theta = float((logs[best - 1] - logs[best]) / (_RATIOS[best] - _RATIOS[best - 1]) * np.exp(centre))
    if not (0 < theta < math.inf and logs.max() - logs[-1] > _LEAST_GAIN):
        return 0.0, []
    for node in terms:
        node.tests.append(partial(_power, theta, node.link))
    top.tests.append(partial(_power, -theta, Link(SERIES)))
    return theta, terms
