"""Version 1 of the saved form: its types and their fields.

Files in this form must open in every later release. The names and defaults here therefore never change: when an
attribute of a class is renamed, only the `attribute` of its field follows.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from bnrel.model.devices.base import Margin, PassFail
from bnrel.model.devices.life import Exponential, LognormalLife, Weibull
from bnrel.model.distributions.fuzzy import FuzzyNormal, FuzzyTrapezoid, FuzzyTriangle
from bnrel.model.distributions.named import Beta, Gamma, HalfNormal, LogitNormal, LogNormal, Mixture, Normal, Uniform
from bnrel.model.evidence import Exposure, Lifetimes, Measurements, Trials
from bnrel.model.records import Phase
from bnrel.model.relations import Discount, Inherit, Shift, Weighted

FORMAT = "bnrel network"
VERSION = 1
REQUIRED: Any = object()


class Field(NamedTuple):
    """A field of the file, which is also a keyword of the public call that makes the object."""

    name: str
    kind: str
    default: Any = REQUIRED
    attribute: str | None = None


class Type(NamedTuple):
    """What one value of ``"type"`` stands for."""

    make: Callable[..., Any]
    fields: tuple[Field, ...]


def _numbers(*names: str) -> tuple[Field, ...]:
    return tuple(Field(name, "number") for name in names)


def _optional(kind: str, *names: str) -> tuple[Field, ...]:
    return tuple(Field(name, kind, None) for name in names)


_NAME = Field("name", "text")
_TIME = Field("time", "number", None)
_PROFILE = Field("profile", "text", None)
_QUALITY = Field("quality", "parameter", 1.0)
_FACTOR = (Field("factor", "parameter"), Field("update", "flag", True))
_MEAN_AND_SD = (Field("mean", "number", attribute="mu"), Field("sd", "number"))

#: The types by category, and then by their name in the file.
TYPES: dict[str, dict[str, Type]] = {
    "distribution": {
        "Beta": Type(Beta, (Field("a", "parameter"), Field("b", "parameter"))),
        "Gamma": Type(Gamma, (Field("shape", "parameter"), Field("rate", "parameter"))),
        "Normal": Type(Normal, _MEAN_AND_SD),
        "HalfNormal": Type(HalfNormal, _numbers("sd")),
        "LogitNormal": Type(LogitNormal, _MEAN_AND_SD),
        "LogNormal": Type(LogNormal, (Field("median", "number", attribute="scale"), Field("sigma", "number"))),
        "Uniform": Type(Uniform, _numbers("low", "high")),
        "Mixture": Type(Mixture, (Field("components", "components"),)),
        "FuzzyNormal": Type(FuzzyNormal, _numbers("centre", "width")),
        "FuzzyTriangle": Type(FuzzyTriangle, _numbers("a", "b", "c")),
        "FuzzyTrapezoid": Type(FuzzyTrapezoid, _numbers("a", "b", "c", "d")),
    },
    "model": {
        "PassFail": Type(PassFail, _optional("parameter", "reliability")),
        "Exponential": Type(Exponential, _optional("parameter", "rate")),
        "Weibull": Type(Weibull, _optional("parameter", "shape", "scale", "rate")),
        "LognormalLife": Type(LognormalLife, _optional("parameter", "median", "sigma")),
        "Margin": Type(Margin, _optional("parameter", "lower", "upper", "mean", "sd")),
    },
    "relation": {
        "Shift": Type(Shift, (Field("mean", "parameter"), Field("sd", "parameter"))),
        "Inherit": Type(Inherit, _FACTOR),
        "Discount": Type(Discount, _FACTOR),
        "Weighted": Type(Weighted, (Field("importance", "number"), Field("credibility", "credibility", 1.0))),
    },
    "evidence": {
        "Trials": Type(Trials, (*_numbers("n", "failures"), _TIME, _QUALITY)),
        "Exposure": Type(
            Exposure,
            (*_numbers("time", "failures"), Field("stopped", "text", None), Field("fiducial", "flag", False), _QUALITY),
        ),
        "Lifetimes": Type(
            Lifetimes,
            (Field("failures", "ages", ()), Field("survivors", "ages", ()), Field("between", "spans", ()), _QUALITY),
        ),
        "Measurements": Type(Measurements, (Field("values", "numbers"), _QUALITY)),
    },
    "phase": {"Phase": Type(Phase, (Field("profile", "text"), Field("target", "text"), _TIME))},
}

#: The fields of each declaration, by the method of `Network` that makes it.
DECLARATIONS: dict[str, tuple[Field, ...]] = {
    "profile": (
        _NAME,
        _TIME,
        Field("shift", "relation", None),
        Field("overrides", "overrides", {}),
        Field("like", "text", None),
    ),
    "device": (_NAME, Field("model", "model")),
    "source": (_NAME, Field("model", "model")),
    "link": (Field("parent", "node"), Field("child", "node"), Field("relation", "relation")),
    "family": (
        _NAME,
        Field("members", "names"),
        Field("centre", "model", None),
        Field("spread", "parameter", None),
        Field("population", "distribution", None),
    ),
    "system": (_NAME, Field("structure", "structure")),
    "mission": (_NAME, Field("phases", "phases")),
    "observe": (_NAME, _PROFILE, Field("evidence", "evidence")),
    "require": (_NAME, *_numbers("reliability", "confidence"), _PROFILE, _TIME),
}

GROUP = (
    Field("design", "text"),
    Field("n", "number"),
    Field("common_cause", "number", 0.0),
    Field("shared", "names", ()),
)
