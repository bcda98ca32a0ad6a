"""Derive the paper's segment of maximisers exactly, and the responses that give it.

It also shows a segment of maximisers with fewer maximal cells than rows.

python examples/non_uniqueness.py [--out FOLDER]
"""

from __future__ import annotations

import argparse
import itertools

import _output
import numpy as np
import sympy

import rcbr_exact as rx

Z, V = [0.5, 1, -4, 3, -0.5], [-0.25, 0, 0, 0.4, 0.5]
PRINTED_Y = (0, 1, 1, 0, 0)
PRINTED_MATRIX = np.array(
    [
        [1, 1, 1, 0, 0, 0],
        [0, 1, 0, 1, 1, 1],
        [0, 1, 1, 0, 1, 1],
        [1, 0, 1, 1, 1, 0],
        [1, 0, 0, 1, 0, 1],
    ]
)
#: Rows (z, v, y) in general position that have only six maximal cells.
SEVEN_ROWS = [
    (-154, 66, 0),
    (-109, 120, 0),
    (-13, 17, 1),
    (24, -92, 0),
    (40, 132, 1),
    (75, 76, 1),
    (85, 28, 0),
]


def describe(fit: rx.Fit) -> str:
    masses = fit.exact_masses()
    expression = fit.likelihood(fit.support)
    value = expression.subs({p: masses[int(p.name[1:]) - 1] for p in expression.free_symbols})
    return f"{fit.n_maximal_cells} maximal cells, likelihood {value}, unique: {fit.is_unique}"


def in_printed_order(fit: rx.Fit) -> list[int]:
    """Which of the solution's cells is each column of the printed matrix."""
    wanted = [tuple(np.flatnonzero(column).tolist()) for column in PRINTED_MATRIX.T]
    found = [cell.satisfied for cell in fit.solutions.cells]
    if sorted(wanted) != sorted(found):
        raise SystemExit("Its reduced matrix is not the printed one.")
    print("Its reduced matrix is the printed one.")
    return [found.index(cell) for cell in wanted]


def fewer_cells_than_rows() -> None:
    z, v, y = zip(*SEVEN_ROWS, strict=True)
    fit = rx.npmle(y, z, v)
    print(f"\nSeven rows that make {fit.f_vector[-1]} cells have {describe(fit)}")
    for masses in fit.solutions.vertices:
        print(f"One end of their segment of maximisers is ({', '.join(map(str, masses))}).")


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, prog="non_uniqueness.py")
    _output.add_options(parser)
    folder = _output.Folder(parser, parser.parse_args(argv), ["non-uniqueness"])

    fits = {y: rx.npmle(y, Z, V) for y in itertools.product((0, 1), repeat=len(Z))}
    print(f"As printed, y = {PRINTED_Y}: {describe(fits[PRINTED_Y])}")
    (y,) = (y for y, fit in fits.items() if fit.n_maximal_cells == 6)
    fit = fits[y]
    print(f"Of all {len(fits)} response vectors, only y = {y} has {describe(fit)}")

    order = in_printed_order(fit)
    ends = [sympy.Matrix([vertex[j] for j in order]) for vertex in fit.solutions.vertices]
    start, stop = sorted(ends, key=lambda masses: masses[2])
    k, reach = sympy.Symbol("k"), stop[2] - start[2]
    segment = start + (stop - start) * k / reach
    print(f"The maximisers are p = {tuple(segment)} for 0 <= k <= {reach}.")
    print(f"On all of them, q = {tuple(sympy.Matrix(PRINTED_MATRIX) * segment)}.")
    for what, (lower, upper) in {
        "P(y = 1) at (0, 0)": fit.probability_bounds(0, 0),
        "that less P(y = 1) at (0, 1/10)": fit.effect_bounds((0, 0), (0, "1/10")),
    }.items():
        print(f"Over all maximisers, {what} lies in [{lower}, {upper}].")
    fewer_cells_than_rows()

    with folder.figure("non-uniqueness", panels=2) as axes:
        for ax, responses in zip(axes, (PRINTED_Y, y), strict=True):
            rx.plot.arrangement(fits[responses], ax).set_title(f"y = {responses}")


if __name__ == "__main__":
    main()
