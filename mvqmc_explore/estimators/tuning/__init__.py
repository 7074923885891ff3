"""A lattice made for one model."""
