"""Small samples with fixed coefficients, and their breakpoints by brute force."""

import itertools
import random
from fractions import Fraction as F

import numpy as np
from flint import fmpz_mat

from rcbr_exact.data import sample_from_arrays
from rcbr_exact.theta.moving_sample import MovingSample
from tests import brute


def sample(seed, slopes, fixed, rows):
    """y, z, v and w on a small integer grid."""
    y, z, v = brute.tied_sample(seed, slopes, rows=rows, size=3)
    rng = random.Random(-seed)
    return y, z if slopes else None, v, [[rng.randint(-2, 2) for _ in range(fixed)] for _ in y]


def noisy(seed, rows, fixed, slopes=0, size=9):
    """y, z, v and w from the model itself, with theta = (1, -2, 1, -2, ...)."""
    rng = np.random.default_rng(seed)
    v, w = rng.integers(-20, 20, rows), rng.integers(-size, size + 1, (rows, fixed))
    z = rng.integers(-5, 6, (rows, slopes))
    index = rng.normal(0, 12, rows) + (z * rng.normal(1, 2, z.shape)).sum(axis=1)
    return index + w @ np.resize([1, -2], fixed) >= v, z if slopes else None, v, w


def family_of(y, z, v, w, weights=None):
    return MovingSample(sample_from_arrays(y, z, v, w, weights))


def forms(z, v, w):
    """Each dependency among the normals, as (a, b...) for the function a - b . theta."""
    normals = [[1, *map(int, row)] for row in ([[]] * len(v) if z is None else z)]
    found = set()
    for rows in itertools.combinations(range(len(v)), len(normals[0]) + 1):
        basis, count = fmpz_mat([normals[i] for i in rows]).transpose().nullspace()
        for null in basis.transpose().tolist()[:count]:
            parts = [
                [int(k) * F(x) for x in (v[i], *w[i])] for k, i in zip(null, rows, strict=True)
            ]
            found.add(tuple(map(sum, zip(*parts, strict=True))))
    return [form for form in found if any(form[1:])]


def breaks_and_between(z, v, w):
    """Every breakpoint of one coefficient, and a theta in each interval that they leave."""
    breaks = sorted({a / b for a, b in forms(z, v, w)})
    padded = [breaks[0] - 9, *breaks, breaks[-1] + 9]
    return breaks, [(a + b) / 2 for a, b in itertools.pairwise(padded)]


def holds(interval, theta):
    low, high = interval
    return (low is None or low < theta) and (high is None or theta < high)
