"""The public ``Arrangement``: its faces, graphs, counts and degeneracies."""
