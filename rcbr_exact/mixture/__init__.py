"""Maximise a weighted sum of log (Ap) over the simplex, and prove it. Knows nothing of geometry.

A *component* of the mixture is a column of the matrix A, which has a row for each event.
Throughout, ``weights`` are positive integers with total N, and ``components`` is an array of shape
(components, events), so it is the transpose of A. It holds Booleans, or grades that stand for
rationals in (0, 1]; ``entries.py`` has all that depends on which. The fitted probabilities are
q = Ap, and the price D_j of a component is the sum of w_i A_ij / q_i over the events.
"""
