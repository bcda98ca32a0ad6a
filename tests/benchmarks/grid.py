"""Queries on a large polytope of maximisers, against one solve of such a program by HiGHS.

Run it as ``python -m tests.benchmarks.grid [SIDE ...]``.
"""

import pickle
import sys
import time

import numpy as np
from scipy.optimize import linprog

import rcbr_exact as rx
from tests.benchmarks.inputs import grid


def seconds(work, *arguments):
    start = time.process_time()
    result = work(*arguments)
    return time.process_time() - start, result


def one_solve(fit):
    """The time that scipy's HiGHS takes for the least mass of the cells with a positive slope."""
    matrix = fit._record.optimum.components.T.astype(float)
    levels = matrix @ [float(cell.mass) for cell in fit.solutions.cells]
    cost = [float(cell.point[1] > 0) for cell in fit.solutions.cells]
    rows = np.flatnonzero(fit._record.optimum.events.y)
    matrix, levels = np.vstack([matrix[rows], np.ones(len(cost))]), [*levels[rows], 1]
    return min(seconds(lambda: linprog(cost, A_eq=matrix, b_eq=levels))[0] for _ in range(3))


def main():
    print("| grid | cells that can have mass | fit | one HiGHS solve | a median | the summary |")
    print("| --- | --- | --- | --- | --- | --- |")
    for side in map(int, sys.argv[1:] or [10]):
        fitting, fit = seconds(rx.npmle, *grid(200_000, side))
        fresh = pickle.dumps(fit)
        unit = one_solve(fit)
        works = (lambda fit: fit.quantile_bounds(1, 0.5), lambda fit: fit.summary())
        times = [seconds(work, pickle.loads(fresh))[0] for work in works]
        entries = [f"{side} by {side}", f"{len(fit.solutions.cells):,}", f"{fitting:.1f} s"]
        entries += [f"{unit:.2f} s", *(f"{t:.1f} s, or {t / unit:.0f} solves" for t in times)]
        print(f"| {' | '.join(entries)} |", flush=True)


if __name__ == "__main__":
    main()
