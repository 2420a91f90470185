"""The copy of its graph that a network shows."""

from typing import Any, Self

import networkx as nx

from bnrel.errors import warn
from bnrel.model.graph.ties import Graph


class _Attributes(dict[str, Any]):
    """Attributes that say, when they are changed, that the network is not."""

    def _say(self) -> None:
        warn(
            "net.graph is a copy, so changing its attributes does not change the network. To edit it, take "
            "g = br.to_networkx(net), and pass g in place of the network."
        )

    def __setitem__(self, name: str, value: Any) -> None:
        self._say()
        super().__setitem__(name, value)

    def __delitem__(self, name: str) -> None:
        self._say()
        super().__delitem__(name)

    def __ior__(self, other: Any) -> Self:  # type: ignore[override, misc]
        self.update(other)
        return self

    def update(self, *others: Any, **named: Any) -> None:
        self._say()
        super().update(*others, **named)

    def pop(self, *arguments: Any) -> Any:
        self._say()
        return super().pop(*arguments)

    def clear(self) -> None:
        self._say()
        super().clear()

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def frozen(graph: Graph) -> Graph:
    """This graph, frozen, with a warning on any change to the attributes of a node or an edge."""
    inside: Any = graph
    for key, attributes in graph.nodes.items():
        inside._node[key] = _Attributes(attributes)
    for parent, child, attributes in graph.edges(data=True):
        inside._succ[parent][child] = inside._pred[child][parent] = _Attributes(attributes)
    nx.freeze(graph)
    return graph
