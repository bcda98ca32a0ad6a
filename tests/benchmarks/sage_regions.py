"""Times SageMath's regions() on hyperplanes (normal, offset), read from standard input."""

import sys

from measure import report
from passagemath_polyhedra import QQ, HyperplaneArrangements

rows = [[int(word) for word in line.split()] for line in sys.stdin]
space = HyperplaneArrangements(QQ, tuple(f"x{k}" for k in range(len(rows[0]) - 1)))
space([[0, *rows[0][:-1]]]).regions()
report(lambda: len(space([[-row[-1], *row[:-1]] for row in rows]).regions()), 1)
