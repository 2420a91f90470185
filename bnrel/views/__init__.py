"""Text tables, diagrams, plots and the report."""

# Importing these registers the printouts.
from bnrel.views.text import analyses, assessment, estimates, outline  # noqa: F401
