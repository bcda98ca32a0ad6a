"""The verifier's arithmetic, against answers that come from neither it nor the fit."""

import decimal
import itertools
import random

import numpy as np
import pytest
from gmpy2 import mpq

from rcbr_exact.verifier.arithmetic import echelon, eigenvalues_exceed, log_sum, positive_somewhere
from tests import brute


@pytest.mark.parametrize("bits", [1, 8, 64, 300])
def test_logarithms_are_enclosed_closely(bits):
    rng, context = random.Random(bits), decimal.Context(prec=150)
    pairs = [sorted(rng.randint(1, 10 ** rng.randint(1, 30)) for _ in "ab") for _ in range(100)]
    for a, b in [(1, 1), (1, 2), (1, 1024), (1023, 2048), *pairs]:
        low, high = log_sum([(mpq(a, b), mpq(3, 7))], bits)
        assert low <= mpq(*context.ln(context.divide(a, b)).as_integer_ratio()) * 3 / 7 <= high
        assert (high - low) * 2**bits < 100 * (bits + 6)


def test_the_variables_that_can_be_positive_agree_with_elimination():
    for seed, n in itertools.product(range(30), (3, 5, 6)):
        rng = random.Random(seed)
        rows = [[rng.randint(-2, 2) for _ in range(n)] for _ in range(rng.randint(1, 3))]
        equations = [([s * x for x in row] + [0], False) for row in rows for s in (1, -1)]
        expected = {
            j
            for j in range(n)
            if brute.feasible(
                equations + [([int(i == k) for i in range(n + 1)], k == j) for k in range(n)]
            )
        }
        assert positive_somewhere(echelon(rows), range(n)) == expected


def test_many_logarithms_of_several_weights_are_summed():
    rng, context = random.Random(0), decimal.Context(prec=80)
    pairs = [(mpq(rng.randint(1, 99), 99), mpq(rng.randint(1, 3), 2)) for _ in range(200)]
    logs = (context.ln(context.divide(int(q.numerator), int(q.denominator))) for q, _ in pairs)
    total = sum(w * mpq(*x.as_integer_ratio()) for x, (_, w) in zip(logs, pairs, strict=True))
    low, high = log_sum(pairs, 100)
    assert low <= total <= high < low + mpq(1, 2**80)


def test_rounding_never_hides_a_small_eigenvalue():
    for seed in range(40):
        factor = np.random.default_rng(seed).integers(-3, 4, (7, 6))
        gram = factor.T @ factor
        least = mpq(np.linalg.eigvalsh(gram)[0])
        assert eigenvalues_exceed(gram.tolist(), least * mpq(99, 100))
        assert not eigenvalues_exceed(gram.tolist(), least * (1 + mpq(1, 10**9)))
