"""`draw`, and the diagram that it gives."""

import os
from collections.abc import Iterable
from typing import Literal

from bnrel.atomic import write_atomically
from bnrel.errors import ModelError
from bnrel.inference.posterior import Posterior
from bnrel.model.checks import count, probability
from bnrel.model.network import Network, layout_of
from bnrel.views.diagram import rendering
from bnrel.views.notebook import picture_of

LIMIT = 36


class Diagram:
    """A picture made by `draw`. A notebook shows it.

    Attributes
    ----------
    dot : str
        Its source, in Graphviz's DOT language.
    """

    def __init__(self, title: str, dot: str) -> None:
        self._title, self.dot = title, dot

    def render(self, format: Literal["svg", "png", "pdf", "dot"] | str = "svg") -> bytes:
        """The content of a file. A PNG or PDF warns if no installed font has some of its characters."""
        if format not in rendering.FORMATS:
            raise ModelError(f'The format of a diagram is "svg", "png", "pdf" or "dot", not {format!r}.')
        if format == "dot":
            return self.dot.encode()
        if format == "svg":
            return f'<?xml version="1.0" encoding="UTF-8"?>\n{self._repr_svg_()}'.encode()
        rendering.check_fonts(self.dot, format)
        return rendering.run_graphviz(self.dot, format, *["-Gdpi=144"] * (format == "png"))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .svg, .png, .pdf or .dot file."""
        write_atomically(path, self.render(rendering.format_of(path)))

    def _repr_svg_(self, prefix: str = "bnrel") -> str:
        return rendering.svg_element(self.dot, f"Diagram of {self._title}", prefix)

    def __repr__(self) -> str:
        return f"<Diagram of {self._title!r}>"


def draw(
    subject: Network | Posterior,
    path: str | os.PathLike[str] | None = None,
    *,
    confidence: float = 0.9,
    profile: str | None = None,
    around: str | None = None,
    fold: Iterable[str] | None = None,
    limit: int | None = LIMIT,
) -> Diagram:
    """Draw a network as it is declared, or a posterior with its bounds, verdicts and conflicts.

    Parameters
    ----------
    subject : Network or Posterior
    path : str or path, optional
        A .svg, .png, .pdf or .dot file to write.
    confidence : float
        That of the bounds.
    profile : str, optional
        Draw this profile only.
    around : str, optional
        Draw only this name, what it rests on, and what uses it directly.
    fold : list of str, optional
        Systems to draw without their parts.
    limit : int or None
        The most cards. A larger network is drawn in one profile, and then with systems folded; the picture says
        what was left out. None draws everything.

    Returns
    -------
    Diagram
        It has ``dot``, ``render(format)`` and ``save(path)``, and a notebook shows it.
    """
    from bnrel.views.diagram.building import Builder
    from bnrel.views.diagram.findings import Findings
    from bnrel.views.diagram.selection import select

    if not isinstance(subject, Network | Posterior):
        raise ModelError(f"br.draw takes a br.Network, or the result of br.infer; not {type(subject).__name__}.")
    post, net = (subject, subject._net) if isinstance(subject, Posterior) else (None, subject)
    layout = layout_of(net)
    if path is not None:
        rendering.format_of(path)
    profiles = layout.all_profiles() if profile is None else [layout.profile(profile)]
    if around is not None:
        layout.find(around)
    if fold is not None and not isinstance(fold, Iterable):
        raise ModelError(f'fold= takes the names of systems, as in fold=["feed"]; got {fold!r}.')
    folded = [fold] if isinstance(fold, str) else list(fold or ())
    for name in folded:
        layout.find(name, "system")
    if limit is not None and count(limit, "limit") < 1:
        raise ModelError("limit= is the most cards to draw: at least 1, or None for all.")
    findings = Findings(layout, post, probability(confidence), profile)
    selection = select(findings, profiles, around, folded, None if limit is None else int(limit))
    diagram = Diagram(net.name, Builder(net.name, findings, selection, around).dot())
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
) -> str:
    """The ``<svg>`` element of a diagram, for a page. Each diagram on one page needs its own `prefix`."""
    diagram = draw(subject, confidence=confidence, profile=profile, around=around, fold=fold, limit=limit)
    return diagram._repr_svg_(prefix)


picture_of.register(Network, svg_text)
picture_of.register(Posterior, svg_text)
