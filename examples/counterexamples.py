"""Test two conjectures, and find the smallest samples that misbehave.

python examples/counterexamples.py [--quick] [--jobs N]
"""

from __future__ import annotations

import argparse
import time
from collections import Counter
from functools import partial
from typing import Any

import numpy as np

import rcbr_exact as rx

#: About how many samples of up to five rows, and of up to twenty, the full run fits.
SMALL_FITS, LARGER_FITS = 27_000, 14_000


def too_many_cells(fit: rx.Fit) -> bool:
    """Whether the support has more than n/2 + 1 cells."""
    return len(fit.support) > len(fit.sample) / 2 + 1


def best_score_has_no_mass(fit: rx.Fit) -> bool | None:
    """Whether every maximiser leaves every cell of maximum score empty."""
    carriers = {cell.satisfied for cell in fit.solutions.cells}
    if carriers.isdisjoint(cell.satisfied for cell in fit.maximum_score.cells):
        return True
    # Unless the certificate is settled, a listed cell is only not ruled out.
    return False if fit.certificate.settled else None


def rows_of(fit: rx.Fit) -> str:
    """The rows (z, v, y) of a fit with one random slope, each with the times that it occurs."""
    x = fit.sample.x
    rows = Counter(zip(x.z[0].exact(), x.v.exact(), fit.sample.y.astype(int), strict=True))
    return ", ".join(f"{k} x ({z}, {v}, {y})" for (z, v, y), k in sorted(rows.items()))


def search(*arguments: Any, **options: Any) -> rx.Counterexamples:
    return rx.find_counterexamples(*arguments, progress=True, **options)


def minutes_needed() -> float:
    """The time of the full run on one core, from that of a few fits of each size."""
    search(best_score_has_no_mass, 3, limit=1, method="random", count=1)  # This loads the code.
    seconds = 0.0
    for rows, fits in ((5, SMALL_FITS), (14, LARGER_FITS)):
        start = time.perf_counter()
        trial = search(best_score_has_no_mass, rows, method="random", count=20)
        seconds += (time.perf_counter() - start) * fits / trial.n_fitted
    return seconds / 60


def support_size(jobs: int | None) -> None:
    print("\nConjecture: the support has at most n/2 + 1 cells")
    for rows in (1, 2, 3):
        found = search(too_many_cells, rows, n_jobs=jobs)
        print(f"\n{found}")
    fit = found.fits[0]
    print(f"\nIt is false. The maximiser of that sample is unique: {fit.is_unique}.\n")
    print(fit.proof())


def maximum_score(most_rows: int, jobs: int | None) -> None:
    print("\nConjecture: some cell of maximum score can carry mass")
    for rows in range(1, most_rows + 1):
        found = search(best_score_has_no_mass, rows, n_jobs=jobs)
        print(
            f"  n = {rows}: {len(found.samples)} counterexamples among {found.n_fitted} samples "
            f"of {found.n_types} types; exhaustive: {found.is_exhaustive}"
        )


def maximum_score_at_random(rows: int, count: int, jobs: int | None) -> None:
    found = search(best_score_has_no_mass, rows, count=count, n_jobs=jobs)
    print(f"\n{found}")
    for fit in found.fits:
        small = rx.shrink(fit, best_score_has_no_mass)
        print(f"Shrunk to {len(small.sample)} rows: {rows_of(small)}")


def smallest(kind: str, general_position: bool, most_rows: int, jobs: int | None) -> None:
    """Search sample sizes upward, over every type, until one has the property."""
    print(f"\n{kind}, {'in general position' if general_position else 'with ties allowed'}")
    for rows in range(1, most_rows + 1):
        found = search(
            kind, rows, method="exhaustive", general_position=general_position, n_jobs=jobs
        )
        print(
            f"  n = {rows}: {found.n_types} types; {len(found.samples)} of {found.n_fitted} "
            f"samples, {found.n_undecided} undecided"
        )
        if found.samples:
            print(f"  first, as (z, v, y): {found.samples[0]}")
            print(f"  its masses: {found.fits[0].exact_masses()}")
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
        if (seed + 1) % 1_000 == 0:
            print(f"  {seed + 1} of {samples} tied samples fitted", flush=True)
    names = ("unique", "not unique", "undecided", "rational", "not settled")
    print(f"\n{samples} small tied samples: " + ", ".join(f"{tally[n]} {n}" for n in names))


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer rows and fewer samples")
    parser.add_argument("--jobs", type=int, metavar="N", help="the number of workers")
    args = parser.parse_args(argv)
    most_rows = 3 if args.quick else 5
    jobs, named_rows = args.jobs, 2 if args.quick else most_rows
    steps = [
        partial(support_size, jobs),
        partial(maximum_score, most_rows, jobs),
        partial(maximum_score_at_random, 20, 5 if args.quick else 4_000, jobs),
        *(
            partial(smallest, kind, general_position, named_rows, jobs)
            for kind in ("not unique", "irrational")
            for general_position in (False, True)
        ),
        partial(smallest, "not sharp", True, 1, jobs),
        partial(verdicts, 20 if args.quick else 10_000),
    ]
    if not args.quick:
        print(
            f"This makes about {SMALL_FITS + LARGER_FITS:,} fits, which will take about "
            f"{minutes_needed():.0f} minutes on one core. --jobs adds workers, and --quick takes "
            "seconds."
        )
    start = time.perf_counter()
    for k, step in enumerate(steps, 1):
        print(
            f"\n[Step {k} of {len(steps)}, after {time.perf_counter() - start:.0f} s]", flush=True
        )
        step()


if __name__ == "__main__":
    main()
