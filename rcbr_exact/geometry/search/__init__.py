"""Finding the cells of high value in an arrangement, without listing the others.

A cell's *value* is an integer that depends only on its sign vector. It is given in one of two ways.

- Each hyperplane has a *gain*, and the value is the sum of the gains of the hyperplanes that have
  the cell on their positive side.
- A *tally* (``tally.py``) puts half-spaces in groups, and looks up in a table what each group adds,
  by the number of its half-spaces that the cell lies outside.

The *floor* is the least value that is of interest. A cell *reaches* the floor if its value is at
least that, and a search is *complete* if it is proven to have accounted for every such cell.

There are three searches, and the docstring of each says why it misses no cell.

- ``sweep.py`` walks along lines, and adds up the gains as it crosses hyperplanes.
- ``boxes/`` is a branch and bound on gains, which halves boxes along the axes.
- ``cuts/`` is a branch and bound on a tally, which cuts cones along the hyperplanes themselves.

The last two share their coordinates (``cube.py``), their goals (``goals.py``), their queue
(``queue.py``) and a count of their work (``effort.py``). ``climbing.py`` finds good cells quickly
and proves nothing, and ``maximal.py`` uses the sweep to list the maximal cells.
"""
