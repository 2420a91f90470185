"""`draw`, and the diagram that it gives."""

import os
from collections.abc import Iterable
from typing import Any, Literal

import networkx as nx

from bnrel.atomic import write_atomically
from bnrel.errors import ModelError
from bnrel.inference.posterior import Posterior, exclusive
from bnrel.model.checks import count, probability
from bnrel.model.network import Network, as_network, layout_of
from bnrel.views.diagram import rendering
from bnrel.views.notebook import picture_of

LIMIT = 36
VIEWS = ("network", "profiles", "blocks")


class Diagram:
    """A picture made by `draw`. A notebook shows it.

    Attributes
    ----------
    dot : str
        Its source, in Graphviz's DOT language.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network("Valve")
    >>> net.device("valve")
    >>> br.draw(net).render("dot")[:7]
    b'digraph'
    """

    def __init__(self, title: str, dot: str) -> None:
        self._title, self.dot = title, dot

    def render(self, format: Literal["svg", "png", "pdf", "dot"] | str = "svg") -> bytes:
        """The content of a file.

        A PNG or PDF warns if no installed font has some of its characters, and a PNG if it is shrunk past reading.

        Parameters
        ----------
        format : {"svg", "png", "pdf", "dot"}
        """
        if format not in rendering.FORMATS:
            raise ModelError(f'The format of a diagram is "svg", "png", "pdf" or "dot", not {format!r}.')
        if format == "dot":
            return self.dot.encode()
        if format == "svg":
            return f'<?xml version="1.0" encoding="UTF-8"?>\n{self._repr_svg_()}'.encode()
        rendering.check_fonts(self.dot, format)
        return rendering.png(self.dot) if format == "png" else rendering.run_graphviz(self.dot, format)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the picture, whole or not at all.

        Parameters
        ----------
        path : str or path
            A .svg, .png, .pdf or .dot file.
        """
        write_atomically(path, self.render(rendering.format_of(path)))

    def _repr_svg_(self, prefix: str = "bnrel") -> str:
        return rendering.svg_element(self.dot, f"Diagram of {self._title}", prefix)

    def __repr__(self) -> str:
        return f"<Diagram of {self._title!r}>"


@exclusive
def draw(
    subject: "Network | Posterior | nx.DiGraph[Any]",
    path: str | os.PathLike[str] | None = None,
    *,
    view: Literal["network", "profiles", "blocks"] | str = "network",
    confidence: float = 0.9,
    profile: str | None = None,
    around: str | None = None,
    fold: Iterable[str] | None = None,
    limit: int | None = LIMIT,
) -> Diagram:
    """Draw a network as it is declared, or a posterior with its bounds, verdicts and conflicts.

    Parameters
    ----------
    subject : Network, networkx.DiGraph or Posterior
    path : str or path, optional
        A .svg, .png, .pdf or .dot file to write.
    view : {"network", "profiles", "blocks"}
        "network" has one card for each name, with a row for each profile. "profiles" has a box for each profile.
        "blocks" is the reliability block diagram of the systems and missions, in one profile.
    confidence : float
        That of the bounds.
    profile : str, optional
        Draw this profile only.
    around : str, optional
        Draw only this name, what it rests on, and what uses it directly.
    fold : list of str, optional
        Systems to draw without their parts.
    limit : int or None
        The most cards. A larger network is drawn with systems folded, and says what was left out.
        None draws everything.

    Returns
    -------
    Diagram
        It has ``dot``, ``render(format)`` and ``save(path)``, and a notebook shows it.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network("Feed")
    >>> net.device("pump", br.Beta(19, 1))
    >>> net.system("pumps", br.k_of_n(2, *br.units("pump", 3)))
    >>> br.draw(br.infer(net), view="blocks")
    <Diagram of 'Feed'>
    """
    from bnrel.views.diagram.blocks import BlockBuilder
    from bnrel.views.diagram.building import Builder
    from bnrel.views.diagram.findings import Findings
    from bnrel.views.diagram.profiles import ProfileBuilder
    from bnrel.views.diagram.selection import select

    if not isinstance(subject, Network | Posterior | nx.Graph):
        raise ModelError(
            f"br.draw takes a br.Network, a networkx graph, or the result of br.infer; not {type(subject).__name__}."
        )
    post, net = (subject, subject._net) if isinstance(subject, Posterior) else (None, as_network(subject))
    layout = layout_of(net)
    if path is not None:
        rendering.format_of(path)
    if view not in VIEWS:
        raise ModelError(f'view= is "network", "profiles" or "blocks", not {view!r}.')
    if view == "blocks" and not layout.names("system", "mission"):
        raise ModelError("A block diagram shows a system or a mission, and none is declared. Leave out view=.")
    profiles = layout.all_profiles() if profile is None else [layout.profile(profile)]
    if around is not None:
        layout.find(around, *("system", "mission") * (view == "blocks"))
    if fold is not None and not isinstance(fold, Iterable):
        raise ModelError(f'fold= takes the names of systems, as in fold=["feed"]; got {fold!r}.')
    folded = [fold] if isinstance(fold, str) else list(fold or ())
    for name in folded:
        layout.find(name, "system")
    if limit is not None and count(limit, "limit") < 1:
        raise ModelError("limit= is the most cards to draw: at least 1, or None for all.")
    findings = Findings(layout, post, probability(confidence), profile)
    selection = select(findings, view, profiles, around, folded, None if limit is None else int(limit))
    findings.find_weak(selection.wholes())
    builder = BlockBuilder if view == "blocks" else ProfileBuilder if view == "profiles" else Builder
    diagram = Diagram(net.name, builder(net.name, findings, selection, around).dot())
    if path is not None:
        diagram.save(path)
    return diagram


def svg_text(
    subject: Network | Posterior,
    confidence: float = 0.9,
    profile: str | None = None,
    around: str | None = None,
    fold: Iterable[str] | None = None,
    limit: int | None = LIMIT,
    prefix: str = "bnrel",
    view: str = "network",
) -> str:
    """The ``<svg>`` element of a diagram, for a page. Each diagram on one page needs its own `prefix`."""
    diagram = draw(subject, view=view, confidence=confidence, profile=profile, around=around, fold=fold, limit=limit)
    return diagram._repr_svg_(prefix)


picture_of.register(Network, svg_text)
picture_of.register(Posterior, svg_text)
