"""Slow, plain answers that share no code with the package, and seeded tied inputs."""

import random
from fractions import Fraction


def tightest(constraints):
    """Of the constraints with each direction, the one that implies the others.

    A constraint ``((*a, c), strict)`` says that a . x > c, or that a . x >= c if it is not strict.
    Each is scaled so that its first entry other than 0 is 1 or -1.
    """
    best = {}
    for (*normal, c), strict in constraints:
        size = Fraction(next((abs(a) for a in normal if a), 1))
        direction = tuple(a / size for a in normal)
        bound = c / size, strict  # The greater c is the tighter, and then the strict one.
        best[direction] = max(bound, best.get(direction, bound))
    return [((*direction, c), strict) for direction, (c, strict) in best.items()]


def _without_first_variable(constraints):
    """One step of Fourier-Motzkin elimination, on constraints that ``tightest`` has scaled.

    The first variable has a value just if each of its lower bounds is below each of its upper ones.
    Its coefficient is 1 in the former and -1 in the latter, so it cancels from their sum.
    """
    lower = [(row[1:], strict) for row, strict in constraints if row[0] > 0]
    upper = [(row[1:], strict) for row, strict in constraints if row[0] < 0]
    found = [(row[1:], strict) for row, strict in constraints if row[0] == 0]
    for first, first_is_strict in lower:
        for second, second_is_strict in upper:
            total = [a + b for a, b in zip(first, second, strict=True)]
            found.append((total, first_is_strict or second_is_strict))
    return found


def feasible(constraints):
    """Whether some x satisfies all the constraints, which are as for ``tightest``."""
    constraints = tightest(constraints)
    while constraints and len(constraints[0][0]) > 1:
        constraints = tightest(_without_first_variable(constraints))
    # No variable is left, so each constraint reads 0 > c or 0 >= c.
    return all(c < 0 if strict else c <= 0 for (c,), strict in constraints)


def constraints_of(rows, signs):
    """The constraints of the points that have these signs on the first of some hyperplanes."""
    for row, sign in zip(rows, signs, strict=False):
        if sign == 0:
            yield list(row), False
            yield [-entry for entry in row], False
        else:
            yield [sign * entry for entry in row], True


def sign_vectors(rows, choices=(-1, 0, 1)):
    """The sign vector of every face of the hyperplanes (*normal, offset), one sign at a time."""
    found = [()]
    for _ in rows:
        grown = [(*signs, sign) for signs in found for sign in choices]
        found = [signs for signs in grown if feasible(constraints_of(rows, signs))]
    return set(found)


def signs_at(rows, point):
    """The side of each hyperplane on which a point lies, as -1, 0 or 1."""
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
    """The sets that no other contains."""
    return {a for a in sets if not any(a < b for b in sets)}


def tied_hyperplanes(seed, dim, most=6):
    """A few hyperplanes with entries from -2 to 2, of which many are parallel or equal."""
    rng = random.Random(seed)
    rows = [[rng.randint(-1, 1) * rng.randint(1, 2) for _ in range(dim + 1)] for _ in range(most)]
    return [tuple(row) for row in rows[: rng.randint(1, most)] if any(row[:-1])]


def tied_sample(seed, slopes=1, rows=(2, 8), size=2):
    """y, rows of z, and v on a small integer grid."""
    rng = random.Random(seed)
    n = rng.randint(*rows)
    z = [[rng.randint(-size, size) for _ in range(slopes)] for _ in range(n)]
    return [rng.randint(0, 1) for _ in range(n)], z, [rng.randint(-size, size) for _ in range(n)]
