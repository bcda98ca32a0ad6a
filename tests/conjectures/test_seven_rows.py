"""Seven rows in general position have only six maximal cells, and yet many maximisers."""

from fractions import Fraction
from itertools import combinations, product

import numpy as np

import rcbr_exact as rx

Z = [-154, -109, -13, 24, 40, 75, 85]
V = [66, 120, 17, -92, 132, 76, 28]
Y = [0, 0, 1, 0, 1, 1, 0]
#: The rows that each maximal cell satisfies, with its mass at each end of the segment, in tenths.
TENTHS = {
    (0, 1, 3, 6): (2, 0),
    (0, 1, 3, 4, 5): (3, 5),
    (0, 1, 2, 6): (0, 2),
    (0, 1, 2, 4, 5): (3, 1),
    (2, 3, 6): (0, 0),
    (2, 4, 5, 6): (2, 2),
}


def test_by_arithmetic_alone():
    # Two lines always cross, on no third line. Every cell has a vertex, so these are all the cells.
    cells = set()
    for i, j in combinations(range(7), 2):
        slope = Fraction(V[i] - V[j], Z[i] - Z[j])
        heights = [V[i] + (z - Z[i]) * slope - v for z, v in zip(Z, V, strict=True)]
        assert heights.count(0) == 2
        for heights[i], heights[j] in product((-1, 1), repeat=2):
            cells.add(frozenset(k for k in range(7) if (heights[k] > 0) == Y[k]))
    assert len(cells) == 1 + 7 + 21
    maximal = {cell for cell in cells if not any(cell < other for other in cells)}
    assert maximal == set(map(frozenset, TENTHS))

    # The paper's rule, that no neighbour satisfies more rows, picks the same cells.
    assert maximal == {c for c in cells if not any(c | {k} in cells for k in set(range(7)) - c)}

    # At both ends no cell has a price above 7, so both are maximisers.
    matrix = np.array([[int(k in cell) for cell in TENTHS] for k in range(7)])
    for tenths in np.transpose(list(TENTHS.values())):
        assert tenths.sum() == 10
        values = [Fraction(10, int(q)) for q in matrix @ tenths]
        assert max(sum(values[k] for k in cell) for cell in cells) == 7


def test_by_the_package():
    fit = rx.npmle(Y, Z, V, solver="working-set")
    assert {cell.satisfied for cell in fit.maximal_cells} == set(TENTHS)
    assert (fit.is_unique, fit.solutions.dimension) == (False, 1)
    ends = np.transpose([TENTHS[cell.satisfied] for cell in fit.solutions.cells]).tolist()
    assert sorted([10 * mass for mass in end] for end in fit.solutions.vertices) == sorted(ends)
