"""What crosses one-way edges: a parent's posterior, or the evidence behind it."""
