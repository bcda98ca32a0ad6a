"""Search for one fixed coefficient in samples that are built to stall branch and bound.

Run it as ``python -m tests.soak.theta_searches --samples 1000``. Each search must end within a
count of work, its proof must pass the verifier, and exact fits at other thetas must agree with it.
"""

import argparse
import time
import warnings
from fractions import Fraction as F
from unittest import mock

import numpy as np

import rcbr_exact as rx
from rcbr_exact.theta import by_bounding
from rcbr_exact.theta.relaxed_cells import RelaxedCells
from tests.theta.samples import holds

#: The most segments of one search, and the most times that it may price relaxed cells.
SEGMENTS = 1_500
PRICINGS = 30_000


def sample(seed):
    """y, z, v, w and weights. Odd seeds have a random slope, and fewer rows."""
    rng, slopes, kind = np.random.default_rng(seed), seed % 2, seed // 2 % 5
    rows = int(rng.integers(50, 90 if slopes and seed % 7 else 201))
    z, v = rng.integers(-300, 300, rows), rng.integers(-30, 30, rows) * F(1, 10)
    w, weights = rng.integers(0, rng.choice([2, 3, 12]), rows) * F(1), np.ones(rows, dtype=int)
    tiny, many = F(1, 10 ** int(rng.integers(4, 13))), int(rng.integers(10, rows * 2 // 3))
    if kind == 0:  # Every row is in one of a few pencils.
        v = rng.integers(0, 3, rows) * F(1)
    elif kind == 1:  # Many rows nearly tie, and have one w.
        v[:many], w[:many] = rng.permutation(many) * tiny, 1
    elif kind == 2:  # A pencil whose apex moves along the slope, or many rows that nearly tie in w.
        v[:many], w[:many] = 1, z[:many] * F(1, 100) if slopes else 1 + np.arange(many) * tiny
    y = rng.logistic(size=rows) + slopes * z / 200 + w.astype(float) / 2 > v.astype(float)
    if kind >= 3:  # Heavy pairs of rows that contradict each other, and nearly tie in v or in both.
        for k in range(0, 2 * int(rng.integers(1, 6)), 2):
            z[k + 1], v[k + 1], w[k + 1] = z[k], v[k] + tiny, w[k] + (kind - 3) * tiny
            y[k : k + 2], weights[k : k + 2] = (False, True), 10 ** rng.integers(1, 5)
    elif seed % 3 == 0:
        weights = rng.choice([1, 2, 100, 1000], rows, p=[0.6, 0.2, 0.1, 0.1])
    return y, z if slopes else None, v.tolist(), w.tolist(), weights


def check(seed):
    """Search one sample, and return the counts of its segments and its pricings."""
    rows, improving, pricings = sample(seed), RelaxedCells.improving, 0

    def counted(*arguments):
        nonlocal pricings
        pricings += 1
        assert pricings <= PRICINGS, f"the search for seed {seed} has stalled"
        return improving(*arguments)

    with (
        mock.patch.object(RelaxedCells, "improving", counted),
        mock.patch.object(by_bounding, "MAX_SEGMENTS", SEGMENTS),
        warnings.catch_warnings(action="ignore", category=rx.ModelWarning),
    ):
        fit = rx.npmle(*rows, solver="working-set")
    assert fit.is_optimal, f"the search for seed {seed} has stalled"
    report = fit.verify()
    assert report.ok, (seed, report)
    assert "theta" in report.proven, (seed, report)
    ends = [end for interval in fit.profile.intervals for end in interval if end is not None]
    probes = [end + F(k, 10**20) for end in ends[:2] for k in (-1, 0, 1)]
    probes += [F(int(k), 97) for k in np.random.default_rng(seed).integers(-300, 300, 4)]
    for theta in probes:
        other = rx.npmle(*rows, theta=theta, solver="working-set").certificate
        assert other.lower <= fit.certificate.upper, (seed, theta)
        is_best = any(holds(interval, theta) for interval in fit.profile.intervals)
        assert is_best == (other.upper >= fit.certificate.lower), (seed, theta)
    return fit.profile.regions, pricings


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    args = parser.parse_args()
    for seed in range(args.first, args.first + args.samples):
        segments, pricings = check(seed)
        seconds = time.process_time()
        print(f"seed {seed}: {segments} segments, {pricings} pricings, {seconds:.0f} s", flush=True)


if __name__ == "__main__":
    main()
