"""Fit the paper's application by both routes, time them, and compare their results exactly.

python examples/two_routes.py PATH [--cars N]

PATH is the work-trip data, as for horowitz.py. The default route sweeps for cells of high price.
The second lists every face with pycddlib, and hands the reduced matrix to cvxpy.
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path
from typing import Any, Literal

import rcbr_exact as rx

FORMULA = "DEPEND ~ DOVTT + I(DCOST/100)"


def run(path: Path, cars: int, algorithm: Literal["sweep", "aie"]) -> dict[str, Any]:
    """Print one route's line of the table, and return everything that the routes must share."""
    start = time.perf_counter()
    fit = rx.fit(FORMULA, path, subset=f"CARS == {cars}", algorithm=algorithm)
    faces, maximal = fit.f_vector, fit.n_maximal_cells
    print(
        f"{cars:>4} {len(fit.sample):>5} {algorithm:>6} {faces[-1]:>6} {maximal:>8} "
        f"{len(fit.support):>8} {fit.log_likelihood:>12.6f} {time.perf_counter() - start:>8.2f}",
        flush=True,
    )
    return {
        "faces": faces,
        "cells": {signs.tobytes() for signs in fit.arrangement.cells.sign_matrix()},
        "reduced matrix": fit.reduced_matrix.tolist(),
        "masses": [cell.mass for cell in fit.support],
        "polygons": [(cell.vertices, cell.rays) for cell in fit.support],
        "certificate": fit.certificate,
        "bounds": [fit.probability_bounds(minutes, "-0.8") for minutes in range(0, 40, 4)],
    }


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("path", type=Path, metavar="PATH", help="the data file")
    parser.add_argument("--cars", type=int, choices=range(3), help="only households with so many")
    args = parser.parse_args(argv)
    for warming in ("sweep", "aie"):  # Loading the libraries is no part of either route's time.
        rx.npmle([1, 1, 0], [1, -1, 0], [0, 0, 0], algorithm=warming)
    print("cars  rows  route  cells  maximal  support         logL  seconds")
    for cars in range(3) if args.cars is None else [args.cars]:
        try:
            first, second = run(args.path, cars, "sweep"), run(args.path, cars, "aie")
        except rx.InputError as error:
            parser.error(str(error))
        if different := [name for name in first if first[name] != second[name]]:
            raise SystemExit(f"The routes differ in: {', '.join(different)}.")
    print(f"The routes agree exactly in: {', '.join(first)}.")


if __name__ == "__main__":
    main()
