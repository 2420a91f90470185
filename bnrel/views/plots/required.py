"""Which requirements a picture of an answer can be held against."""

from bnrel.model.graph.layout import Layout
from bnrel.model.records import Requirement


def requirements_at(layout: Layout, name: str, where: str | None) -> list[Requirement]:
    """The requirements on new units of a name, in a profile or at a level."""
    return [own for own in layout.requirements if own.name == name and own.age is None and layout.where(own) == where]


def requirements_on(layout: Layout, name: str, where: str | None, time: float | None) -> list[Requirement]:
    """Those of them that are on the reliability over this time."""
    timed = layout.kind(name) != "mission" and layout.timed(name)
    return [
        own
        for own in requirements_at(layout, name, where)
        if own.reliability is not None and (not timed or layout.time(where, own.time) == layout.time(where, time))
    ]
