"""The bound as its inputs move."""

from bnrel.analysis.sensitivity.results import Limit, Sensitivity, Sweep, Worst
from bnrel.analysis.sensitivity.sweeps import TooManyInputs, sensitivity

__all__ = ["Limit", "Sensitivity", "Sweep", "TooManyInputs", "Worst", "sensitivity"]
