"""What a variant of a network can take from the original, so that only what it changes is solved again."""

from collections.abc import Iterable
from typing import Any

from bnrel.inference.planner.solutions import Planner
from bnrel.model.graph.layout import Layout
from bnrel.model.graph.ties import one_way_parents
from bnrel.model.records import Key


def _attributes(layout: Layout, key: Key) -> dict[str, Any]:
    """All that is declared of a node itself, apart from the system tests that tie it to others."""
    node = layout.graph.nodes[key]
    return {**node, "order": None, "ties": [hub for hub in node["ties"] if hub.shift]}


def differing(old: Layout, new: Layout, keys: Iterable[Key]) -> list[Key]:
    """Those nodes of `new` that `old` declares otherwise, or whose prior depends on what lies beyond an edge."""
    return [
        key
        for key in keys
        if key not in old.graph
        or one_way_parents(new.graph, key)
        or _attributes(old, key) != _attributes(new, key)
        or old.graph.pred[key] != new.graph.pred[key]
    ]


def share(old: Planner, new: Planner) -> None:
    """Give `new` the problems and solutions that `old` has found for the groups and pieces that are alike in both."""
    alike = {
        first
        for first in old.shared.problems
        if first in new.layout.graph
        and old.group(first) == new.group(first)
        and not differing(old.layout, new.layout, new.group(first))
    }
    new.shared.problems.update({first: old.shared.problems[first] for first in alike})
    new.shared.plain.update({own: found for own, found in old.shared.plain.items() if old.group(own[0])[0] in alike})
    if old.layout.systems != new.layout.systems:
        return
    new.shared.compile = new.compile = old.compile
    for first in {old.piece(first)[0] for first in alike}:
        keys, tested = old.piece(first), old.tested(old.piece(first))
        same = keys == new.piece(first) and all(old.group(key)[0] in alike for key in keys)
        if same and tested == new.tested(keys) and not differing(old.layout, new.layout, (name for name, _ in tested)):
            solved = ((key, forced) for key in keys for forced in (False, True))
            new._solved.update({own: old._solved[own] for own in solved if own in old._solved})
