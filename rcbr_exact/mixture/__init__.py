"""Maximise a weighted sum of log (Ap) over the simplex, and prove it. Knows nothing of geometry.

Throughout, ``weights`` are positive integers with total N, ``columns`` is a Boolean matrix with
one *row* for each column of A, q = Ap, and a column's price D is the sum of w_i / q_i over it.
"""
