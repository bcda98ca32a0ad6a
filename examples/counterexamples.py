"""Find the smallest samples that misbehave, and count how often uniqueness is undecided.

python examples/counterexamples.py [--quick]
"""

from __future__ import annotations

import argparse
from collections import Counter

import numpy as np

import rcbr_exact as rx


def smallest(kind: str, values: range, general_position: bool, most_rows: int) -> None:
    """Search sample sizes upward, in full, until one has the property."""
    where = "in general position" if general_position else "with ties allowed"
    print(f"\n{kind}, {where}, z and v from {values[0]} to {values[-1]}")
    for rows in range(1, most_rows + 1):
        found = rx.find_counterexamples(kind, rows, values, general_position=general_position)
        print(
            f"  {rows} rows: {found.n_designs} designs of {found.n_types} types; "
            f"{len(found.samples)} of {found.n_fitted} samples, {found.n_undecided} undecided"
        )
        if found.samples:
            z, v, y = zip(*found.samples[0], strict=True)
            print(f"  first, as (z, v, y): {found.samples[0]}")
            print(f"  its masses: {rx.npmle(y, z, v).exact_masses()}")
            return


def verdicts(samples: int) -> None:
    """Fit seeded samples of 4 to 20 rows with z and v from -2 to 2 and fair responses."""
    tally: Counter[str] = Counter()
    for seed in range(samples):
        rng = np.random.default_rng(seed)
        rows = rng.integers(4, 21)
        y, (z, v) = rng.integers(2, size=rows), rng.integers(-2, 3, size=(2, rows))
        fit = rx.npmle(y, z, v, solver="working-set")
        tally[{True: "unique", False: "not unique", None: "undecided"}[fit.is_unique]] += 1
        tally["rational"] += fit.certificate.gap == 0
        tally["not settled"] += not fit.certificate.settled
    names = ("unique", "not unique", "undecided", "rational", "not settled")
    print(f"\n{samples} small tied samples: " + ", ".join(f"{tally[n]} {n}" for n in names))


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smaller grid and fewer samples")
    quick = parser.parse_args(argv).quick
    values, most_rows = (range(2), 4) if quick else (range(-3, 4), 5)
    for kind in ("not unique", "irrational"):
        for general_position in (False, True):
            smallest(kind, values, general_position, most_rows)
    smallest("not sharp", values, True, 1)
    verdicts(20 if quick else 10_000)


if __name__ == "__main__":
    main()
