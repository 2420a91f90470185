"""From a network to its posterior: the planner, the answers and the doubts."""
