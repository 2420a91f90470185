"""The exact reliability of a system or a mission, from the reliabilities of its devices."""

from bnrel.logic.blocks import as_votes
from bnrel.logic.compiled import Logic, compile_logic

__all__ = ["Logic", "as_votes", "compile_logic"]
