"""The bound as its inputs move."""
