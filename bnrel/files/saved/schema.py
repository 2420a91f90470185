"""The saved form: its types and their fields, each with the version that brought it.

Files in this form must open in every later release. The names and defaults here therefore never change: when an
attribute of a class is renamed, only the `attribute` of its field follows. A file is written in the lowest version
that holds its network.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from bnrel.model.common_cause import AlphaFactors
from bnrel.model.conditions import Arrhenius, Linear, PowerLaw
from bnrel.model.devices.demands import Margin, PassFail
from bnrel.model.devices.life import Exponential, LognormalLife, NormalLife, Weibull
from bnrel.model.distributions.fuzzy import FuzzyNormal, FuzzyTrapezoid, FuzzyTriangle
from bnrel.model.distributions.mixture import Mixture
from bnrel.model.distributions.named import Beta, Gamma, HalfNormal, LogitNormal, LogNormal, Normal, Uniform
from bnrel.model.evidence import Exposure, Lifetimes, Measurements, Trials
from bnrel.model.records import Phase
from bnrel.model.relations import Discount, Inherit, Shift, Weighted

FORMAT = "bnrel network"
VERSION = 2
REQUIRED: Any = object()


class Field(NamedTuple):
    """A field of the file, which is also a keyword of the public call that makes the object."""

    name: str
    kind: str
    default: Any = REQUIRED
    attribute: str | None = None
    since: int = 1


class Type(NamedTuple):
    """What one value of ``"type"`` stands for."""

    make: Callable[..., Any]
    fields: tuple[Field, ...]
    since: int = 1


def _numbers(*names: str) -> tuple[Field, ...]:
    return tuple(Field(name, "number") for name in names)


def _optional(kind: str, *names: str) -> tuple[Field, ...]:
    return tuple(Field(name, kind, None) for name in names)


def _added(kind: str, name: str, default: Any = None) -> Field:
    return Field(name, kind, default, since=2)


_NAME = Field("name", "text")
_TIME = Field("time", "number", None)
_PROFILE = Field("profile", "text", None)
_QUALITY = Field("quality", "parameter", 1.0)
_FACTOR = (Field("factor", "parameter"), Field("update", "flag", True))
_FAILURES = Field("failures", "failures", attribute="failure_range")
_CONDITION = Field("condition", "text")
_CONDITIONS = _added("amounts", "conditions")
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
        "PassFail": Type(PassFail, (*_optional("parameter", "reliability"), _added("parameter", "unreliability"))),
        "Exponential": Type(Exponential, _optional("parameter", "rate")),
        "Weibull": Type(Weibull, _optional("parameter", "shape", "scale", "rate")),
        "LognormalLife": Type(LognormalLife, _optional("parameter", "median", "sigma")),
        "Margin": Type(Margin, _optional("parameter", "lower", "upper", "mean", "sd")),
        "NormalLife": Type(NormalLife, _optional("parameter", "mean", "sd"), since=2),
    },
    "law": {
        "Arrhenius": Type(Arrhenius, (_CONDITION, Field("unit", "text"), *_optional("parameter", "energy")), since=2),
        "PowerLaw": Type(PowerLaw, (_CONDITION, *_optional("parameter", "exponent")), since=2),
        "Linear": Type(Linear, (_CONDITION, *_optional("parameter", "slope")), since=2),
    },
    "alphas": {"AlphaFactors": Type(AlphaFactors, (Field("weights", "numbers"),), since=2)},
    "relation": {
        "Shift": Type(Shift, (Field("mean", "parameter"), Field("sd", "parameter"))),
        "Inherit": Type(Inherit, _FACTOR),
        "Discount": Type(Discount, _FACTOR),
        "Weighted": Type(Weighted, (Field("importance", "number"), Field("credibility", "credibility", 1.0))),
    },
    "evidence": {
        "Trials": Type(Trials, (*_numbers("n"), _FAILURES, _TIME, _QUALITY)),
        "Exposure": Type(
            Exposure,
            (*_numbers("time"), _FAILURES, Field("stopped", "text", None), Field("fiducial", "flag", False), _QUALITY),
        ),
        "Lifetimes": Type(
            Lifetimes,
            (
                Field("failures", "ages", ()),
                Field("survivors", "ages", ()),
                Field("between", "spans", ()),
                _added("ages", "entered", ()),
                _QUALITY,
            ),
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
        _CONDITIONS,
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
    "observe": (_NAME, _PROFILE, Field("evidence", "evidence"), _CONDITIONS, _added("text", "cause")),
    "require": (
        _NAME,
        Field("reliability", "number", None),
        _added("number", "mean_life"),
        Field("confidence", "number"),
        _PROFILE,
        _TIME,
        _added("age", "age"),
        _CONDITIONS,
    ),
    "effect": (_NAME, Field("devices", "names"), _added("law", "law", REQUIRED)),
    "growth": (_NAME, Field("stages", "names"), _added("relation", "step", REQUIRED)),
    "caution": (_added("text", "kind", REQUIRED), Field("names", "names"), Field("message", "text")),
}

GROUP = (
    Field("design", "text"),
    Field("n", "number"),
    Field("common_cause", "cause", 0.0),
    Field("shared", "names", ()),
)
