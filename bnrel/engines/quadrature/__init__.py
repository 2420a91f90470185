"""Sum-product on adaptive grids, under a lattice over the shared unknowns."""
