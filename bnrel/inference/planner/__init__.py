"""The pieces of a network, the choice of engine, and what crosses one-way edges."""
