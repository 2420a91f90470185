"""From a file to its cells, and what a single cell can say."""
