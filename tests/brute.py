"""Slow, plain answers that share no code with the package, and seeded tied inputs."""

import random
from fractions import Fraction


def tightest(constraints):
    """Of constraints with one direction, the one that implies the others."""
    best = {}
    for (*normal, c), strict in constraints:
        size = Fraction(next((abs(a) for a in normal if a), 1))
        key, bound = tuple(a / size for a in normal), (c / size, strict)
        best[key] = max(bound, best.get(key, bound))
    return [((*key, c), strict) for key, (c, strict) in best.items()]


def feasible(constraints):
    """Whether some x has a . x - c > 0 (or >= 0) for each ((*a, c), strict): Fourier-Motzkin."""
    constraints = tightest(constraints)
    while constraints and len(constraints[0][0]) > 1:
        kept = [(row[1:], strict) for row, strict in constraints if row[0] == 0]
        combined = [
            ([a + b for a, b in zip(up[1:], down[1:], strict=True)], s or t)
            for up, s in constraints
            if up[0] > 0
            for down, t in constraints
            if down[0] < 0
        ]
        constraints = tightest(kept + combined)
    return all(c < 0 if strict else c <= 0 for (c,), strict in constraints)


def constraints_of(rows, signs):
    for row, sign in zip(rows, signs, strict=False):
        for side in (sign,) if sign else (1, -1):
            yield [side * entry for entry in row], bool(sign)


def sign_vectors(rows, choices=(-1, 0, 1)):
    """The sign vector of every face of the hyperplanes (*normal, offset)."""
    found = [()]
    for _ in rows:
        grown = [(*signs, sign) for signs in found for sign in choices]
        found = [signs for signs in grown if feasible(constraints_of(rows, signs))]
    return set(found)


def signs_at(rows, point):
    values = (sum(a * x for a, x in zip(row, point, strict=False)) - row[-1] for row in rows)
    return tuple((value > 0) - (value < 0) for value in values)


def satisfied_sets(y, z, v):
    """The rows satisfied on each face of any dimension, with y = 1 closed and y = 0 open."""
    rows = [(1, *zi, vi) for zi, vi in zip(z, v, strict=True)]
    return {
        frozenset(i for i, sign in enumerate(signs) if (sign >= 0) == y[i])
        for signs in sign_vectors(rows)
    }


def maximal(sets):
    return {a for a in sets if not any(a < b for b in sets)}


def tied_hyperplanes(seed, dim, most=6):
    rng = random.Random(seed)
    rows = [[rng.randint(-1, 1) * rng.randint(1, 2) for _ in range(dim + 1)] for _ in range(most)]
    return [tuple(row) for row in rows[: rng.randint(1, most)] if any(row[:-1])]


def tied_sample(seed, slopes=1, rows=(2, 8), size=2):
    """y, rows of z, and v on a small integer grid."""
    rng = random.Random(seed)
    n = rng.randint(*rows)
    z = [[rng.randint(-size, size) for _ in range(slopes)] for _ in range(n)]
    return [rng.randint(0, 1) for _ in range(n)], z, [rng.randint(-size, size) for _ in range(n)]
