"""The results of the analyses, for modules that do not yet import each from its own analysis."""

from bnrel.analysis.bounds import Bound, Point, Subject
from bnrel.analysis.compare import Comparison, Method
from bnrel.analysis.importance import Importance, Importances
from bnrel.analysis.influence import Influence, Omission
from bnrel.analysis.plan import Candidate, Plan, PlannedTest
from bnrel.analysis.sensitivity import Limit, Sensitivity, Sweep, Worst

__all__ = [
    "Bound",
    "Candidate",
    "Comparison",
    "Importance",
    "Importances",
    "Influence",
    "Limit",
    "Method",
    "Omission",
    "Plan",
    "PlannedTest",
    "Point",
    "Sensitivity",
    "Subject",
    "Sweep",
    "Worst",
]
