"""Our bound beside the classical ones."""
