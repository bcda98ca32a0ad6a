"""Hyperplanes, face lattices, polyhedra and adjacency. Knows nothing of responses."""
