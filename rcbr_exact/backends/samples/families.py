"""Seeded random samples for the stress test, in several families."""

from __future__ import annotations

import random
from collections.abc import Callable
from functools import partial
from itertools import count

from gmpy2 import mpq, next_prime

from . import structured
from .problem import SEPARATED_SIZE, Observation, Problem, in_general_position, most_cells

#: Makes a sample from a generator, the dimension and the number of rows, or None for a few.
Family = Callable[[random.Random, int, int | None], Problem]
#: The sizes of the family "large", in turn. Its distinct rows pass 32, 64 and 128, which are the
#: bits of the words in which a program may keep a sign vector.
LARGE_ROWS = (40, 72, 136)
#: A sample of the family "crowded" has more cells than this.
CROWDED_CELLS = 5_000


def _few_rows(rng: random.Random, dim: int) -> int:
    return rng.randint(dim + 2, 9 if dim <= 2 else dim + 3)


def _vector(rng: random.Random, dim: int, size: int) -> tuple[mpq, ...]:
    return tuple(mpq(rng.randint(-size, size)) for _ in range(dim))


def _separated(rng: random.Random, dim: int, size: int | None) -> Problem:
    """Small integer rows in general position."""
    if size is not None:
        return _on_a_curve(rng, dim, size)
    rows: tuple[Observation, ...] = ()
    size = _few_rows(rng, dim)
    while len(rows) < size:
        grown = (*rows, Observation(rng.randint(0, 1), _vector(rng, dim, SEPARATED_SIZE)))
        if in_general_position([row.x for row in grown]):
            rows = grown
    return Problem(rows)


def _on_a_curve(rng: random.Random, dim: int, size: int) -> Problem:
    """Any number of rows in general position, with integers no larger than that number or 9.

    Column k is a polynomial of degree k in t, modulo a prime. Each determinant that general
    position needs is then a non-zero multiple of a Vandermonde determinant modulo that prime.
    """
    prime = int(next_prime(max(size, 2 * SEPARATED_SIZE)))
    polynomials = []
    for degree in range(1, dim + 1):
        lower_terms = [rng.randrange(prime) for _ in range(degree)]
        leading = rng.randrange(1, prime)
        polynomials.append([*lower_terms, leading])
    rows = []
    for t in rng.sample(range(prime), size):
        x = []
        for coefficients in polynomials:
            value = sum(c * t**k for k, c in enumerate(coefficients))
            x.append(value % prime - prime // 2)  # The shift centres the column on 0.
        rows.append((rng.randint(0, 1), *x))
    return Problem.of(rows)


def _degenerate(rng: random.Random, dim: int, rows: int | None) -> Problem:
    """Integer rows, of which the later repeat, parallel or concur with the earlier.

    Small integers add ties by chance. Large ones make a program's crossings round.
    """
    size = rng.choice((2, 9, 99, 999))
    xs = [_vector(rng, dim, size) for _ in range(2)]
    for _ in range((rows or _few_rows(rng, dim)) - 2):
        a, b = rng.sample(xs, 2)
        fresh = _vector(rng, dim, size)
        t = rng.choice((-2, -1, 2, 3))
        parallel = (*a[:-1], fresh[-1])
        # An affine combination of two rows is a hyperplane through their intersection.
        concurrent = tuple(p + t * (q - p) for p, q in zip(a, b, strict=True))
        xs.append(rng.choice((a, parallel, concurrent, concurrent, fresh)))

    # If chance gave no degeneracy, repeat a row.
    if len(set(xs)) == len(xs) and in_general_position(xs):
        xs[-1] = xs[0]
    rng.shuffle(xs)
    weights = rng.choice(((1,), (1,), (1,), (1, 2, 5)))  # One sample in four is weighted.
    return Problem(tuple(Observation(rng.randint(0, 1), x, mpq(rng.choice(weights))) for x in xs))


def _rounding(rng: random.Random, dim: int, size: int | None) -> Problem:
    """A degenerate sample in decimal units, or with one number moved by a power of two."""
    rows = list(_degenerate(rng, dim, size).rows)
    if rng.random() < 0.5:
        units = [mpq(rng.choice((1, 3, 7)), rng.choice((10, 100))) for _ in range(dim)]
        scaled = [tuple(a * b for a, b in zip(row.x, units, strict=True)) for row in rows]
        return Problem(tuple(row._replace(x=x) for row, x in zip(rows, scaled, strict=True)))
    i = rng.randrange(len(rows))
    x = list(rows[i].x)
    x[rng.randrange(dim)] += mpq(rng.choice((-1, 1)), 2 ** rng.randint(16, 36))
    rows[i] = rows[i]._replace(x=tuple(x))
    return Problem(tuple(rows))


def _structured(design: str, rng: random.Random, dim: int, rows: int | None) -> Problem:
    size = rows or rng.randint(dim + 2, max(9, dim + 4))
    y, z, v = structured.structured_sample(design, rng, size, dim - 1)
    return Problem.of((a, *b, c) for a, b, c in zip(y, z, v, strict=True))


def _large(rng: random.Random, dim: int, rows: int | None) -> Problem:
    """Distinct rows, nearly all of which are parallel or share a flat, and then a few repeats.

    So the cells are only a few for each row, and even a slow program can list them.
    """
    assert rows is not None
    repeats = min(2, rows // 8)

    # Take a few free rows, and then rows (*z, v) along one line. The hyperplanes of those are all
    # parallel, or all hold one flat.
    start = _vector(rng, dim, 9)
    way = (*_vector(rng, dim - 1, 1), mpq(1))
    along = (tuple(a + t * b for a, b in zip(start, way, strict=True)) for t in count(-rows // 2))
    distinct = dict.fromkeys(_vector(rng, dim, rows // 3 + 1) for _ in range(min(dim + 1, rows)))
    while len(distinct) < rows - repeats:
        distinct[next(along)] = None

    xs = list(distinct)
    xs += rng.sample(xs, repeats)
    rng.shuffle(xs)
    # The chance of y = 1 falls with v, so that the support has many cells.
    return Problem(tuple(Observation(int(rng.gauss(0, rows / 4) >= x[-1]), x) for x in xs))


def _crowded(rng: random.Random, dim: int, rows: int | None) -> Problem:
    """The fewest rows in general position that make more than ``CROWDED_CELLS`` cells."""
    fewest = next(size for size in count(1) if most_cells(size, dim) > CROWDED_CELLS)
    return _on_a_curve(rng, dim, rows or fewest)


GENERATORS: dict[str, Family] = {
    "separated": _separated,
    "degenerate": _degenerate,
    "rounding": _rounding,
    "large": _large,
    "crowded": _crowded,
    **{design: partial(_structured, design) for design in structured.FAMILIES},
}


def random_sample(family: str, dim: int, seed: int, index: int, rows: int | None = None) -> Problem:
    """One sample of a family, which these arguments fix. It has at least two rows.

    >>> len(random_sample("dummies", dim=3, seed=0, index=4, rows=30).rows)
    30
    """
    if family == "large":
        rows = rows or LARGE_ROWS[index % len(LARGE_ROWS)]
    return GENERATORS[family](random.Random(f"{family} {seed} {index}"), dim, rows)
