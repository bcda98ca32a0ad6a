"""Fit a sample step by step through the public names, and compare the result with ``rx.npmle``.

python examples/by_hand.py

pycddlib finds the cells, networkx holds their adjacency, cvxpy takes the reduced matrix, and the
polygons give the bounds. ``algorithm="aie"`` takes the same steps, and then proves the answer.
"""

from __future__ import annotations

from typing import Any

import cvxpy
import numpy as np

import rcbr_exact as rx

Y = np.array([0, 1, 0, 1, 0, 1, 1, 0])
Z = [-1, 2, 2, -1, -2, 0, 1, 0]
V = [2, 0, -2, -2, -2, -3, -1, 3]
QUERY_Z, QUERY_V = 1, 0


def reach(cell: Any) -> tuple[bool, bool]:
    """Whether all of a polygon is above the query's line, and whether some of it is."""
    heights = [a + QUERY_Z * b - QUERY_V for a, b in cell.vertices]
    heights += [a + QUERY_Z * b for a, b in cell.rays]
    return min(heights) >= 0, max(heights) > 0


def main() -> None:
    # 1. Each row is a line, and the lines cut the plane into cells.
    arrangement = rx.Arrangement([(1, z) for z in Z], V, algorithm="aie")
    satisfied = (arrangement.cells.sign_matrix() > 0) == (Y == 1)
    print("Vertices, edges and cells:", arrangement.f_vector)

    # 2. A cell is maximal if no neighbour satisfies all the rows that it does.
    graph = arrangement.adjacency()
    maximal = []
    for cell in graph:
        if not any(satisfied[neighbour, satisfied[cell]].all() for neighbour in graph[cell]):
            maximal.append(cell)
    print("Maximal cells:", len(maximal))

    # 3. The masses maximise the sum of log(Ap).
    matrix = satisfied[maximal].T.astype(float)
    p = cvxpy.Variable(len(maximal), nonneg=True)
    objective = cvxpy.Maximize(cvxpy.sum(cvxpy.log(matrix @ p)))
    value = cvxpy.Problem(objective, [cvxpy.sum(p) == 1]).solve(solver=cvxpy.CLARABEL)

    # 4. Mass in a polygon that the query's line crosses may be on either side. This sample has one
    # maximiser; with several, each bound would be a linear program over them.
    bounds = p.value @ np.array([reach(arrangement.cells[j]) for j in maximal])

    # Compare with the proven fit, matching its cells to ours by the rows that they satisfy.
    fit = rx.npmle(Y, Z, V)
    exact_masses = {cell.satisfied: float(cell.mass) for cell in fit.maximal_cells}
    masses = [exact_masses[tuple(np.flatnonzero(satisfied[j]))] for j in maximal]
    exact_bounds = [float(end) for end in fit.probability_bounds(QUERY_Z, QUERY_V)]
    for name, by_hand, exact in (
        ("log-likelihood", [value], [fit.log_likelihood]),
        ("masses", p.value, masses),
        (f"P(y = 1) at ({QUERY_Z}, {QUERY_V})", bounds, exact_bounds),
    ):
        for source, figures in (("by hand", by_hand), ("rx.npmle", exact)):
            print(f"{name}, {source}:", *(f"{x:.3f}" for x in figures))
    print("The figures by hand are in floating point; those of rx.npmle are proven.")


if __name__ == "__main__":
    main()
