"""Prices that only a number field shows to be N."""

import pytest
from flint import fmpq, fmpq_poly
from gmpy2 import mpq

import rcbr_exact as rx
from rcbr_exact.verifier import fields

SAMPLE = [1, 1, 1, 1, 0, 0, 0], [0, -1, 7, -6, -2, 2, -7], [0, 1, 0, -6, -5, -8, -1]


@pytest.fixture
def asked(monkeypatch):
    """What the verifier asks about a fit whose masses are in the field of the root of 2."""
    calls, real = [], fields.all_tight
    monkeypatch.setattr(fields, "all_tight", lambda *args: calls.append(args) or real(*args))
    assert rx.npmle(*SAMPLE).verify().complete
    monkeypatch.undo()
    return calls[0]


def test_a_price_that_is_nearly_n_is_not_tight(asked):
    rows, weights, held, start = asked
    weights, held = [10**50 * w for w in weights], [[10**50 * x for x in row] for row in held]
    assert fields.all_tight(rows, weights, held, start)
    held[0][-1] += 1
    assert not fields.all_tight(rows, weights, held, start)


def test_a_guess_that_does_not_solve_the_equations_proves_nothing(asked, monkeypatch):
    near = [fmpq_poly([fmpq(str(mpq(x)))]) for x in asked[-1]]
    monkeypatch.setattr(fields, "_guesses", lambda *_: [(fmpq(0), fmpq_poly([0, 1]), near)])
    assert not fields.all_tight(*asked)


def test_the_masses_must_be_positive_at_a_true_root():
    modulus, root, x = fmpq_poly([-2, 0, 1]), fmpq(1_414_213, 10**6), fmpq_poly([0, 1])
    assert fields.are_positive([x - 1], modulus, root, 15)
    assert not fields.are_positive([x - 1], modulus, -root, 15)
    assert not fields.are_positive([x - 1], modulus, root, 30)
    assert not fields.are_positive([root + fmpq(1, 10**7) - x], modulus, root, 15)
