"""The cells of high value in an arrangement, by branch and bound along its own hyperplanes.

A point x is written (x t, t) with t > 0, so a region is a cone, which is kept by its exact rays.
No cell of a region is worth more than one that missed only the half-spaces that the whole region
misses. A region is dropped if that bound is below the floor, and otherwise cut along a hyperplane
that crosses it. Ties cost nothing, since a hyperplane that only touches a region does not cross it.
"""
