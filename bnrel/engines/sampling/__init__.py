"""The third engine: emcee, with moves that draw on all that the exact engines know."""
