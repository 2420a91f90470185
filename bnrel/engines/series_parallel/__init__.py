"""Series-parallel systems of independent parts without sampling: belief propagation on the structure's own tree."""
