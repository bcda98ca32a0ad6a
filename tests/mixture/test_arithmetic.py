"""Exact sums and enclosures of logarithms."""

import random

import numpy as np
import pytest
import sympy
from gmpy2 import mpq

from rcbr_exact.exact.rational import objects
from rcbr_exact.mixture.arithmetic import enclose, gram, group_sums, log_sum, sums


@pytest.mark.parametrize("bits", [1, 15, 16, 17, 200])
@pytest.mark.parametrize("length", [3, 70_000])
def test_sums_carry_across_every_piece(bits, length):
    values, matrix = objects([2**bits - 1] * length), np.ones((2, length), dtype=bool)
    matrix[1, 0] = False
    assert sums(matrix, values).tolist() == [n * (2**bits - 1) for n in (length, length - 1)]


def test_group_sums_and_gram():
    assert group_sums(np.array([1, 0, 1]), objects([2**70, 3, 1])).tolist() == [3, 2**70 + 1]
    assert gram(np.array([[1, 1, 0], [0, 1, 1]], dtype=bool)).tolist() == [[2, 1], [1, 2]]


@pytest.mark.parametrize("seed", range(10))
def test_logarithms_are_rounded_in_the_stated_direction(seed):
    rng = random.Random(seed)
    factors = [(rng.randint(1, 9) * 10**30, mpq(rng.randint(1, 6), 7)) for _ in range(1 + seed % 3)]
    value = sum(w * sympy.log(sympy.Rational(str(q))) for w, q in factors).evalf(100)
    below, above = (sympy.Rational(str(log_sum(factors, 20, up))) for up in (False, True))
    assert below < value < above < below + 10**31 * sympy.Rational(1, 10**20)
    lower, upper = (sympy.Rational(str(end)) for end in enclose(factors, mpq(1, 3), 20))
    assert lower <= below
    assert above + sympy.Rational(1, 3) <= upper
    assert upper - lower < above - below + sympy.Rational(1, 3) + sympy.Rational(2, 10**20)
