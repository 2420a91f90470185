"""Questions that need several posteriors: one module or folder for each, named after its function."""
