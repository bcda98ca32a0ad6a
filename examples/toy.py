"""The small illustrations in Gu and Koenker's paper.

These are the univariate intervals (Figure 1), the toy example (Table 1 and Figure 3), and one
step of incremental enumeration (Figure 4).
"""

from __future__ import annotations

import argparse
import math

import numpy as np
import pandas as pd
from _output import BLUE, GREY, ORANGE, Folder, add_options, show

import rcbr_exact as rx

FIGURES = INTERVALS, TOY, ENUMERATION = (
    "figure-01-intervals",
    "figure-03-toy",
    "figure-04-enumeration",
)

#: Table 1.
Z = np.array([0.41, 0.40, 0.17, -0.79, -0.94])
V = np.array([1.22, 0.36, 0.24, 0.99, 0.55])
Y = np.array([1, 0, 1, 0, 0])

#: The lines of Figure 4, as normals . eta = offsets.
NORMALS = np.array([[-1, 1], [1, 1], [0.2, 1]])
OFFSETS = np.array([1, 1, -2])


def intervals(folder: Folder) -> None:
    """Figure 1, on ten made-up rows, since the paper does not list its own.

    As everywhere in the package, y = 1 when eta >= v. The paper's figure reverses that.
    """
    v = np.array([-1.6, -1.1, -0.7, -0.4, -0.1, 0.3, 0.5, 0.9, 1.3, 1.8])
    y = np.array([1, 1, 0, 1, 1, 0, 0, 1, 0, 0], dtype=bool)
    fit = rx.npmle(y=y, v=v)
    ends = np.concatenate([[v.min() - 0.4], np.unique(v), [v.max() + 0.4]])
    middles = (ends[:-1] + ends[1:]) / 2
    counts = ((middles[:, None] >= v) == y).sum(axis=1)
    mass = {np.searchsorted(ends[1:-1], float(c.point[0])): c.mass for c in fit.maximal_cells}
    table = pd.DataFrame(
        {
            "from": [-math.inf, *ends[1:-1]],
            "to": [*ends[1:-1], math.inf],
            "count": counts,
            "maximal": ["yes" if k in mass else "no" for k in range(len(counts))],
            "mass": [str(mass.get(k, 0)) for k in range(len(counts))],
        }
    )
    show("Figure 1: intervals and their counts", table, 2)
    with folder.figure(INTERVALS, size=(7, 4)) as ax:
        ax.stairs(counts, ends, baseline=None, color=GREY)
        top = counts.max() + 1.5
        ax.axhline(top, c=GREY, lw=0.6)
        for k, share in mass.items():
            ax.hlines([top, counts[k]], ends[k], ends[k + 1], color="#009e73", lw=4)
            ax.text(middles[k], counts[k] + 0.2, str(share), ha="center")
        for rows, marker, colour in ((y, ">", BLUE), (~y, "<", ORANGE)):
            ax.plot(v[rows], np.full(rows.sum(), top), marker, c=colour, ms=7)
        ax.set(xlim=ends[[0, -1]], ylim=(counts.min() - 0.5, top + 0.6))
        ax.set_yticks(range(counts.min(), counts.max() + 1))
        ax.set(xlabel="eta (each arrow points to the side that a row allows)", ylabel="Count")
        ax.set_title("Maximal intervals, in green, with their masses")


def toy(folder: Folder) -> None:
    """The toy example with v negated, which gives the paper's solution, and as printed."""
    with folder.figure(TOY, 2, (5.5, 5.5)) as axes:
        for ax, (title, v) in zip(axes, {"v negated": -V, "as printed": V}.items(), strict=True):
            fit = rx.npmle(y=Y, z=Z, v=v)
            cells = sorted(fit.maximal_cells, key=lambda cell: (-cell.mass, cell.satisfied))
            rows = [
                (f"p{k}", ",".join(str(row + 1) for row in cell.satisfied), str(cell.mass))
                for k, cell in enumerate(cells, start=1)
            ]
            show(f"Toy example, {title}", pd.DataFrame(rows, columns=["cell", "rows", "mass"]))
            likelihood = fit.likelihood(cells)
            greatest = likelihood.subs(
                {p: cells[int(p.name[1:]) - 1].mass for p in likelihood.free_symbols}
            )
            print(f"Likelihood: {likelihood}")
            print(f"Maximum: {greatest}, with logarithm {fit.log_likelihood:.4f}")
            rx.plot.arrangement(fit, ax)
            ax.set_title(f"Table 1, {title}")
        print("\nThe paper has masses 1/2, 1/2 and 0, and a maximum of 1/4.")


def enumeration(folder: Folder) -> None:
    """Figure 4: the cells of two lines, and which of them a third divides."""
    steps = [rx.Arrangement(NORMALS[:k], OFFSETS[:k], algorithm="ie") for k in (2, 3)]
    labels = [
        ["".join("+" if sign > 0 else "-" for sign in cell.signs) for cell in step.cells]
        for step in steps
    ]
    rows = [
        (old, ",".join(sorted(new for new in labels[1] if new.startswith(old))))
        for old in sorted(labels[0])
    ]
    show("Figure 4: sign vectors", pd.DataFrame(rows, columns=["two lines", "three lines"]))
    eta = np.array([-9, 9])
    with folder.figure(ENUMERATION, 2) as axes:
        for ax, step, names in zip(axes, steps, labels, strict=True):
            for k, ((a, b), c) in enumerate(zip(NORMALS, OFFSETS[: len(step)], strict=False)):
                ax.plot(eta, (c - a * eta) / b, label=f"H{k + 1}")
            for cell, name in zip(step.cells, names, strict=True):
                point = np.array(cell.point, dtype=float)
                ax.plot(*point, "k.")
                ax.annotate(
                    name, point, (0, 5), textcoords="offset points", ha="center", family="monospace"
                )
            ax.set(xlim=(-7, 7), ylim=(-6, 5), xlabel="eta_1", ylabel="eta_2")
            ax.set_title(f"{len(step)} lines, {len(names)} cells")
            ax.legend(loc="upper center", ncols=3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_options(parser)
    folder = Folder(parser, parser.parse_args(), FIGURES)
    intervals(folder)
    toy(folder)
    enumeration(folder)


if __name__ == "__main__":
    main()
