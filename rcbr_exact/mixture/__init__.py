"""Maximise a weighted sum of log (Ap) over the simplex, and prove it. Knows nothing of geometry.

The matrix A has a row for each event i and a column for each *component* j of the mixture. Masses
p give the fitted probabilities q = Ap, and the log-likelihood is the sum of w_i log q_i. The
``weights`` w are positive integers with total N. The *price* D_j of a component is the sum of
w_i A_ij / q_i over the events: the derivative of the log-likelihood with respect to its mass.

A certificate rests on one inequality, which comes from log x <= x - 1. For any masses p,

    (greatest log-likelihood) - (log-likelihood of p) <= (greatest price of any component) - N.

The right side is the *gap*. With q* for the optimal probabilities, the left side is the sum of
w_i log(q*_i / q_i), which is at most the sum of w_i (q*_i / q_i - 1). That is a mean of the prices,
weighted by the optimal masses, less N. Their mean weighted by p itself is exactly N, so some price
always reaches N.

So the masses may come from anywhere, and only the greatest price has to be proven. The steps are
these, and nothing is claimed before the last two.

1. ``working_set.py`` finds nearly optimal masses in doubles, by column generation. ``conic.py``
   can give it a start. ``components.py`` says how components are searched for by price.
2. ``refine.py`` carries the masses to 60 digits or more, by Newton's method in long integers.
3. ``maximise.py`` picks the canonical one of the maximisers, and rounds its masses to rationals.
4. ``proof.py`` prices those rationals, rounding every term up, which proves the gap. From the gap
   it bounds the error of each mass, and finds the components that a maximiser could use.
5. ``polytope.py`` describes the set of all maximisers. ``algebraic.py`` helps where a tie between
   irrational prices must be proven, and ``programs.py`` and ``simplex.py`` solve linear programs.

Throughout, ``components`` is an array of shape (components, events), so it is the transpose of A.
It holds Booleans or, with an error rate, counts of wrong answers that stand for rationals in
(0, 1]. ``entries.py`` has all that depends on which.
"""
