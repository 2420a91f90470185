"""The engines, the problem that they share and the solution that they return."""
