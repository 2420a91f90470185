"""Our bound beside the classical ones."""

from bnrel.analysis.compare.comparison import compare
from bnrel.analysis.compare.results import Comparison, Method

__all__ = ["Comparison", "Method", "compare"]
