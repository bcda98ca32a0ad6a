"""Counts of arrangements that are too large to list, against their published values.

python -m tests.benchmarks.counting
"""

import itertools
import math
import time

import rcbr_exact as rx
from rcbr_exact.conjectures import designs
from tests.geometry.lattice.test_arrangement import arrangement, differences


def resonance(dim):
    return [(*c, 0) for c in itertools.product((0, 1), repeat=dim) if any(c)]


#: The resonance arrangements' counts are OEIS A034997.
CASES = [
    ("resonance, 6 dimensions", resonance(6), 1_066_044),
    ("resonance, 7 dimensions", resonance(7), 347_326_352),
    ("braid, 14 dimensions", differences(14, (0,)), math.factorial(14)),
    ("Shi, 8 dimensions", differences(8, (0, 1)), 9**7),
]


def main():
    print("| arrangement | hyperplanes | cells | processor time |\n| --- | --- | --- | --- |")
    for name, rows, cells in CASES:
        start = time.process_time()
        try:
            assert arrangement(rows).n_cells == cells
            count = f"{cells:,}"
        except rx.TooLargeError:
            count = "refused"
        print(f"| {name} | {len(rows)} | {count} | {time.process_time() - start:.2g} s |")
    print("\n| rows | types | in general position |\n| --- | --- | --- |")
    for rows in range(1, designs.MAX_PLANAR_ROWS + 1):
        counts = (len(designs.all_types(rows, 2, general).designs) for general in (False, True))
        print(f"| {rows} | {' | '.join(f'{count:,}' for count in counts)} |")


if __name__ == "__main__":
    main()
