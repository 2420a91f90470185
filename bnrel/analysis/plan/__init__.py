"""Sizing further tests."""

from bnrel.analysis.plan.planning import plan
from bnrel.analysis.plan.results import Candidate, Plan, PlannedTest

__all__ = ["Candidate", "Plan", "PlannedTest", "plan"]
