"""The search for the fixed coefficients theta, and the proof that none is better.

The *profile* at theta is the greatest log-likelihood over all distributions of the random
coefficients. It is a step function. ``maximisers.py`` is the way in, and ``ending.py`` makes the
result. For single choices, ``by_bounding.py`` takes these steps.

1. ``heuristic.py`` proposes values of theta, and ``incumbent.py`` keeps the best so far.
2. Branch and bound divides the space of theta: ``line/`` for one coefficient, and ``cones/`` for
   several. ``moving_sample.py`` gives the coordinates.
3. To bound the profile over a region, each row gets its most favourable threshold there
   (``relaxed_cells.py``), and that sample is fitted roughly (``brackets.py``). ``obstructions.py``
   and ``groups.py`` remove the cells that exist only because of this relaxation. With one slope,
   ``tracks.py`` prices the cells.
4. A region whose bound is below the *floor*, which is the least log-likelihood of interest, is
   dropped. The others are cut until the profile is constant on each.
5. ``ties.py`` proves that the best regions tie, and ``unbounded.py`` finds coefficients that can
   run to infinity.

Those bounds hold for single choices only. In any other model, ``pieces.py`` fits every piece of
the line if there is one coefficient with few ``breakpoints.py``. Otherwise ``by_fitting.py`` finds
a good theta, and proves nothing.

``ranges.py`` runs branch and bound against a given floor, for confidence intervals. ``rivals.py``
fits other values of theta that tie with the best, or that ``nearby.py`` kept as nearly as good.
"""
