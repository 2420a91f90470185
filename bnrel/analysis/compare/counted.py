"""A network's evidence in the forms that the classical methods take."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bnrel import classical
from bnrel.classical.ages import time_on_test, total_lifetimes
from bnrel.classical.exact import total_exposure
from bnrel.classical.records import records
from bnrel.errors import ModelError, warn
from bnrel.model.devices.life import Weibull
from bnrel.model.evidence import Evidence, Exposure, Lifetimes, Measurements, Trials
from bnrel.model.graph.layout import Layout
from bnrel.model.graph.rules import shared_dispersion
from bnrel.model.records import NameProfile, split


def known_shape(layout: Layout, name: str) -> float | None:
    """The Weibull shape of a device where that is a number, and 1 for whatever has a constant rate."""
    if layout.kind(name) != "mission" and layout.constant_rate(name):
        return 1.0
    shape = shared_dispersion(layout.graph, name) if isinstance(layout.model(name), Weibull) else None
    return shape if isinstance(shape, float) else None


def _stretched(item: Evidence, factor: float) -> Evidence:
    """The same record with every time `factor` times as long."""
    if isinstance(item, Lifetimes):
        return Lifetimes(
            failures={factor * age: many for age, many in item.failures},
            survivors={factor * age: many for age, many in item.survivors},
            between={(factor * after, factor * by): many for (after, by), many in item.between},
            entered={factor * age: many for age, many in item.entered},
        )
    assert not isinstance(item, Measurements) and item.time is not None
    return replace(item, time=factor * item.time)


class Records:
    """The evidence in one profile at one set of conditions, and that of other profiles which has an environment factor.

    `used` collects the subjects whose evidence was handed out.
    """

    def __init__(self, layout: Layout, factors: Mapping[str | None, float] | None = None) -> None:
        self.layout, self.factors = layout, factors or {}
        self.used: set[NameProfile] = set()

    def where(self, name: str, profile: str | None) -> str:
        return self.layout.label(name, profile)

    def of(self, name: str, profile: str | None) -> list[Any]:
        """The records, with the length of each trial filled in where it matters."""
        layout, found = self.layout, list[Any]()
        kind = layout.kind(name)
        timed = kind != "mission" and layout.timed(name) is not None
        for there, factor in {**self.factors, profile: 1.0}.items():
            # A part that the conditions do not touch has the same data at every level: they count once, in full.
            twice = kind == "device" and there != profile and layout.key(name, there) == layout.key(name, profile)
            for item in () if twice else layout.evidence(name, there):
                if (
                    item.quality == 0
                    or not getattr(item, "n", 1)
                    or (there != profile and isinstance(item, Measurements))
                ):
                    continue
                if item.quality != 1:
                    raise ModelError(
                        f"{item!r} on {self.where(name, there)} counts only in part, and a classical bound has no such "
                        "notion. Leave out quality= to count the record in full, or leave out the record."
                    )
                self.used.add((name, split(layout.key(name, there))[1] if kind == "device" else there))
                (item,) = records(item, (type(item),), "It")
                if isinstance(item, Trials):
                    item = replace(item, time=layout.time(there, item.time) if timed else None)
                if factor == 1:
                    found.append(item)
                elif (kind == "device" and timed) or not isinstance(item, Trials):
                    found.append(_stretched(item, factor))
                else:
                    found.append(classical.from_environment(item, factor=factor))
        return found

    def some(self, name: str, profile: str | None) -> list[Any]:
        if not (found := self.of(name, profile)):
            raise ModelError(f"There are no tests of {self.where(name, profile)} itself.")
        return found

    def counts(self, name: str, profile: str | None, time: float | None) -> classical.Equivalent:
        """All the records as pass/fail counts for a mission of this length."""
        items = self.some(name, profile)
        for item in items:
            if not isinstance(item, Trials | classical.Equivalent):
                raise ModelError(
                    f"It takes only pass/fail trials, and {self.where(name, profile)} has {type(item).__name__}."
                )
            if item.time is not None and item.time != time:
                raise ModelError(
                    f"Trials of {self.where(name, profile)} lasted {self.layout.lasting(item.time)}, and pass/fail "
                    f"counts speak only of that length, not of {self.layout.lasting(time or 0.0)}."
                )
        return replace(classical.pooled(items), time=None)

    def exposure(self, name: str, profile: str | None, shape: float = 1.0, unit: float = 1.0) -> Exposure:
        """All the records of a life of known shape as failures in a total of (age / `unit`) ** `shape`."""
        items = []
        for item in self.some(name, profile):
            if isinstance(item, Exposure):
                if item.failures and not item.stopped:
                    warn(
                        f"It depends on what ended the test of {name!r}, which is not stated. It is taken to have run "
                        'for a set time, the safe choice. To settle it, give Exposure stopped="time" or "failure".'
                    )
                items.append(replace(item, time=item.time / unit, stopped=item.stopped or "time", fiducial=False))
            else:
                items.append(
                    time_on_test(total_lifetimes(item, "It"), f"For {self.where(name, profile)} it", shape, unit)
                )
        return total_exposure(items)
