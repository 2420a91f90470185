"""Test logs in, and saved networks in and out."""

from bnrel.files.logs.observing import observe_file, observe_table
from bnrel.files.logs.summary import LogSummary
from bnrel.files.saved.loading import load
from bnrel.files.saved.saving import fingerprint, save

__all__ = ["LogSummary", "fingerprint", "load", "observe_file", "observe_table", "save"]
