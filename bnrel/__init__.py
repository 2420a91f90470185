"""Bayesian reliability networks for equipment with few tests."""

from bnrel import classical, priors
from bnrel.analysis.compare import compare
from bnrel.analysis.conflicts import conflicts
from bnrel.analysis.importance import importance
from bnrel.analysis.influence import influence
from bnrel.analysis.plan import plan
from bnrel.analysis.sensitivity import sensitivity
from bnrel.errors import BnrelError, BnrelWarning, ConvergenceWarning, ImproperError, ModelError
from bnrel.files import load, observe_file, observe_table, save
from bnrel.files.graphs import from_networkx, to_networkx
from bnrel.inference.answers.estimate import Estimate
from bnrel.inference.posterior import Posterior, infer
from bnrel.model.common_cause import AlphaFactors
from bnrel.model.conditions import Arrhenius, Linear, PowerLaw
from bnrel.model.devices.demands import Margin, PassFail
from bnrel.model.devices.life import Exponential, LognormalLife, NormalLife, Weibull
from bnrel.model.distributions.fuzzy import FuzzyNormal, FuzzyTrapezoid, FuzzyTriangle
from bnrel.model.distributions.mixture import Mixture
from bnrel.model.distributions.named import Beta, Gamma, HalfNormal, LogitNormal, LogNormal, Normal, Uniform
from bnrel.model.evidence import Exposure, Lifetimes, Measurements, Trials
from bnrel.model.network import Network
from bnrel.model.records import Phase
from bnrel.model.relations import Discount, Inherit, Shift, Weighted
from bnrel.model.structures import k_of_n, parallel, paths, series, units
from bnrel.version import VERSION as __version__
from bnrel.views import plots
from bnrel.views.diagram import draw
from bnrel.views.report import report

__all__ = [
    "AlphaFactors",
    "Arrhenius",
    "Beta",
    "BnrelError",
    "BnrelWarning",
    "ConvergenceWarning",
    "Discount",
    "Estimate",
    "Exponential",
    "Exposure",
    "FuzzyNormal",
    "FuzzyTrapezoid",
    "FuzzyTriangle",
    "Gamma",
    "HalfNormal",
    "ImproperError",
    "Inherit",
    "Lifetimes",
    "Linear",
    "LogNormal",
    "LogitNormal",
    "LognormalLife",
    "Margin",
    "Measurements",
    "Mixture",
    "ModelError",
    "Network",
    "Normal",
    "NormalLife",
    "PassFail",
    "Phase",
    "Posterior",
    "PowerLaw",
    "Shift",
    "Trials",
    "Uniform",
    "Weibull",
    "Weighted",
    "__version__",
    "classical",
    "compare",
    "conflicts",
    "draw",
    "from_networkx",
    "importance",
    "infer",
    "influence",
    "k_of_n",
    "load",
    "observe_file",
    "observe_table",
    "parallel",
    "paths",
    "plan",
    "plots",
    "priors",
    "report",
    "save",
    "sensitivity",
    "series",
    "to_networkx",
    "units",
]
