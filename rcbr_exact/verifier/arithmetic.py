"""The verifier's exact arithmetic: its limit on work, logarithms, elimination and pivoting."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from math import isqrt, prod
from numbers import Real
from operator import itemgetter

import numpy as np
from flint import fmpz_mat
from gmpy2 import lcm, mpq, mpz

from ..errors import InputError, TooLargeError
from ..exact.arrays import Integers

#: The most work that any one stage may take. A unit is roughly two nanoseconds of a processor, so
#: this is about the 20 minutes that a fit's own search may take.
DEFAULT_WORK = 5 * 10**11
#: The limit for a verification that nobody asked for.
QUICK_WORK = 5 * 10**8
#: Probabilities of equal weight are multiplied together, this many at once, to share a logarithm.
_FACTORS = 16

_LIMIT: ContextVar[float | None] = ContextVar("work_limit", default=DEFAULT_WORK)


@contextmanager
def limited(work_limit: float | None) -> Iterator[None]:
    """Set the limit on work for this thread; None lifts it."""
    is_number = isinstance(work_limit, Real) and not isinstance(work_limit, bool)
    if work_limit is not None and not (is_number and work_limit > 0):
        raise InputError(
            f"work_limit={work_limit!r} is not a positive number; give one, or None for no limit"
        )
    token = _LIMIT.set(work_limit)
    try:
        yield
    finally:
        _LIMIT.reset(token)


def afford(work: int, what: str) -> None:
    """Refuse a stage that passes the limit. The work is a count, so every machine agrees."""
    limit = _LIMIT.get()
    if limit is not None and work > limit:
        raise TooLargeError(
            f"{what} takes more than the limit of {int(limit):,} units of work; lift the limit "
            "with work_limit=None (--work-limit none)"
        )


class Meter:
    """The running total of a stage whose work is not known in advance."""

    def __init__(self, what: str) -> None:
        self.what, self.work = what, 0

    def add(self, work: int) -> None:
        """Count work that is about to be done, and refuse it if the total passes the limit."""
        self.work += work
        afford(self.work, self.what)


def cost(bits: int, other_bits: int | None = None) -> int:
    """Roughly the work of one operation on two rationals of these lengths, the longer first."""
    return 20 + bits * isqrt(other_bits or bits) // 128


def length(values: Iterable[mpq]) -> int:
    """The bits in the longest of some rationals."""
    return max((x.numerator.bit_length() + x.denominator.bit_length() for x in values), default=0)


def integer_row(row: Sequence[int | mpq]) -> list[int]:
    """A positive multiple of a row of rationals that is in whole numbers."""
    common = lcm(*(x.denominator for x in row))
    return [int(x.numerator * (common // x.denominator)) for x in row]


def _atanh(top: mpz, bottom: mpz, bits: int) -> tuple[mpz, mpz]:
    """Integers below and above 2^bits atanh(t), for 0 <= t = top / bottom <= 1/3, by its series.

    Every step rounds down. A power is then short by less than 2, so each summand is short by less
    than 3, and those that are left out sum to less than 3.
    """
    # atanh(t) = t + t^3 / 3 + t^5 / 5 + ..., and each number here is in units of 2^-bits.
    power = (top << bits) // bottom
    square = (top**2 << bits) // bottom**2
    total = mpz(0)
    count = 0
    while power:
        total += power // (2 * count + 1)
        power = (power * square) >> bits
        count += 1
    return total, total + 3 * (count + 1)


def log_sum(pairs: Sequence[tuple[mpq, mpq]], bits: int) -> tuple[mpq, mpq]:
    """Rationals below and above the sum of w log q, for pairs (q, w) with 0 < q <= 1 and w > 0.

    >>> low, high = log_sum([(mpq(1, 3), mpq(2))], 80)
    >>> float(low), float(high)
    (-2.1972245773362196, -2.1972245773362196)
    """
    # Put probabilities of equal weight into batches. Those that are 1 add nothing.
    batches: list[tuple[mpq, list[mpq]]] = []
    for q, weight in sorted((pair for pair in pairs if pair[0] < 1), key=itemgetter(1)):
        if not batches or batches[-1][0] != weight or len(batches[-1][1]) == _FACTORS:
            batches.append((weight, []))
        batches[-1][1].append(q)
    longest = length(x for pair in pairs for x in pair)
    work = (len(batches) + 1) * 2 * bits * cost(bits) + 20 * len(pairs) * cost(longest)
    afford(work, f"bounding logarithms to {bits:,} bits")

    # Enclose the logarithm of each batch's product. log 2 is 2 atanh(1/3).
    half_log_two = _atanh(mpz(1), mpz(3), bits)
    low = high = mpq(0)
    for weight, factors in batches:
        top, bottom = prod(q.numerator for q in factors), prod(q.denominator for q in factors)
        # log q = log x - k log 2 with 1 <= x < 2, and log x = 2 atanh((x - 1) / (x + 1)).
        k = bottom.bit_length() - top.bit_length()
        if (top << k) < bottom:
            k += 1
        below, above = _atanh((top << k) - bottom, (top << k) + bottom, bits)
        low += 2 * weight * (below - k * half_log_two[1])
        high += 2 * weight * (above - k * half_log_two[0])
    return low / 2**bits, high / 2**bits


def echelon(rows: Sequence[Sequence[int]]) -> dict[int, list[mpq]]:
    """The reduced row echelon form, by pivot. The pivots are the first independent positions.

    >>> list(echelon([[2, 1, 0], [4, 2, 1]]))
    [0, 2]
    """
    size = len(rows) * len(rows[0])
    rank = min(len(rows), len(rows[0]))
    bits = max(x.bit_length() for row in rows for x in row)
    afford(size * (500 + rank + cost(rank * bits)), f"reducing a matrix of {size:,} entries")
    reduced, common, rank = fmpz_mat(rows).rref()
    by_pivot = {}
    for whole_row in reduced.tolist()[:rank]:
        row = [mpq(int(x), int(common)) for x in whole_row]
        pivot = next(j for j, x in enumerate(row) if x)
        by_pivot[pivot] = row
    return by_pivot


def independent(rows: Integers) -> list[int]:
    """The first rows that are independent, of some that have full rank. Few are looked at."""
    count = dim = rows.shape[1]
    found = list(echelon(rows[:count].T.tolist()))
    while len(found) < dim and count < len(rows):
        count *= 4
        found = list(echelon(rows[:count].T.tolist()))
    return found


def inverse_of(matrix: Integers) -> Integers:
    """A positive multiple of a matrix's inverse. It raises ``ZeroDivisionError`` if there is none.

    >>> inverse_of(np.array([[0, 2], [1, 0]])).tolist()
    [[0, 2], [1, 0]]
    """
    whole = fmpz_mat(matrix.tolist()).inv().numer_denom()[0]
    return np.array([[int(x) for x in row] for row in whole.tolist()], dtype=object)


def eigenvalues_exceed(matrix: Sequence[Sequence[int]], least: mpq) -> bool:
    """Whether every eigenvalue of a symmetric matrix is shown to pass a positive number.

    They do if the matrix is positive definite once that much is taken off its diagonal, which is
    so if elimination meets only positive pivots. We eliminate in whole units and round. That
    is exact for a symmetric matrix whose entries differ by less than n units, and its eigenvalues
    by less than n^2, so that much more is taken off. It is a thousandth of ``least``.

    >>> [eigenvalues_exceed([[2, 1], [1, 2]], mpq(k, 100)) for k in (99, 100)]
    [True, False]
    """
    size = len(matrix)
    unit = least / (1000 * size**2)

    # In these units ``least`` is 1000 n^2, and the allowance for rounding is n^2 more.
    rest = np.array(matrix, dtype=object) * int(unit.denominator) // int(unit.numerator)
    rest -= 1001 * size**2 * np.identity(size, dtype=object)
    afford(size**3 * 2 * cost(2 * rest.max().bit_length()), f"factoring a matrix on {size:,} cells")

    # Eliminate one row and column at a time, for as long as the pivot is positive.
    while len(rest) and rest[0, 0] > 0:
        rest = rest[1:, 1:] - np.outer(rest[0, 1:], rest[0, 1:]) // rest[0, 0]
    return not len(rest)


def positive_somewhere(table: dict[int, list[mpq]], variables: range) -> set[int]:
    """The variables that are positive in some non-negative solution of ``table`` x = 0.

    This is the simplex method with Bland's rule, maximising the sum of those not yet found. It
    stays at the origin until it meets a ray, or proves that the sum is 0. A large multiple of a
    ray can be added to any solution, so its variables may then take either sign, and the
    equations in which they are basic bind nothing.

    >>> sorted(positive_somewhere(echelon([[1, -1, 0, 0], [0, 0, 1, 1]]), range(4)))
    [0, 1]
    """
    found: set[int] = set()
    meter = Meter("solving a linear program")
    while True:
        meter.add((len(table) + 1) * len(variables) * 500)
        left = [j for j in variables if j not in found]

        # A row reads: basic variable = -sum row[j] x_j. So a variable with no positive entry can
        # grow without end, and the basic variables in whose rows it stands grow with it.
        rays = [j for j in left if all(row[j] <= 0 for row in table.values())]
        if rays:
            found.update(rays)
            found.update(basic for basic, row in table.items() if any(row[j] for j in rays))
            table = {basic: row for basic, row in table.items() if basic not in found}
            continue

        # Raising x_j by 1 changes the objective by 1 less the sum of its column.
        gaining = (j for j in left if sum(row[j] for row in table.values()) < 1)
        entering = next(gaining, None)
        if entering is None:
            return found

        # Pivot. Every ratio is 0 at the origin, so the least basic variable that blocks leaves.
        leaving = min(basic for basic, row in table.items() if row[entering] > 0)
        pivot = [x / table[leaving][entering] for x in table[leaving]]
        pivoted = {}
        for basic, row in table.items():
            if basic != leaving:
                pivoted[basic] = [x - row[entering] * p for x, p in zip(row, pivot, strict=True)]
        pivoted[entering] = pivot
        table = pivoted
