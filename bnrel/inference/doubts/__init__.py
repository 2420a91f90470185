"""Conflicts, and every other reason to distrust a correct answer."""
