"""How often the warning about the last term's sign is given, and what the check costs.

python -m tests.benchmarks.signs
"""

import time
import warnings

import numpy as np

from rcbr_exact.data import sample_from_arrays
from rcbr_exact.estimation.wrong_sign import check_sign

REPLICATIONS = 1000
ROWS = (50, 200, 1000)
SLOPES = {1: "right", 0.2: "right", 0: "either", -0.2: "wrong", -1: "wrong"}


def drawn(rng, rows, slope):
    z, x = rng.normal(size=(2, rows)).round(1)
    return rng.normal(size=rows) + z * rng.normal(1, 1, rows) + slope * x >= 0, z, -x


def warns(sample):
    with warnings.catch_warnings(record=True, action="always") as caught:
        check_sign(sample)
    return bool(caught)


def main():
    rng = np.random.default_rng(0)
    print("| $b$ | the sign is |", " | ".join(f"{rows:,} rows" for rows in ROWS), "|")
    print("| ---: | --- |" + " ---: |" * len(ROWS))
    for slope, sign in SLOPES.items():
        rates = [
            np.mean([warns(sample_from_arrays(*drawn(rng, n, slope))) for _ in range(REPLICATIONS)])
            for n in ROWS
        ]
        print(f"| {slope} | {sign} |", " | ".join(f"{rate:.3f}" for rate in rates), "|", flush=True)
    print("\n| rows | CPU seconds of one check |\n| ---: | ---: |")
    for rows in (1000, 1_000_000):
        sample = sample_from_arrays(*drawn(rng, rows, 1))
        start = time.process_time()
        check_sign(sample)
        print(f"| {rows:,} | {time.process_time() - start:.4f} |")


if __name__ == "__main__":
    main()
