"""Exact prices, and what a search makes of masses that are rounded."""

import math
import statistics
from fractions import Fraction

import pytest
import sympy

import rcbr_exact as rx
from rcbr_exact.backends.samples.corpus import cases
from rcbr_exact.conjectures.properties import ask
from tests import brute

#: The masses are (1 + sqrt 17)/8, and (7 - sqrt 17)/16 twice.
SURDS = {"y": [0, 1, 0, 1, 0], "z": [-1, 2, 2, -1, -2], "v": [2, 0, -2, -2, -2]}
HARD = [case for case in cases() if {"irrational", "idle", "non-unique"} & set(case.traits)]


def assert_prices(fit, weights):
    """Compare with the definition, in sympy, and return the rows of each tight cell."""
    support = list(zip(fit.support, fit.exact_masses(), strict=True))
    q = [sum(p for cell, p in support if i in cell.satisfied) for i in range(len(weights))]
    for cell in fit.maximal_cells:
        price = sum(weights[i] / q[i] for i in cell.satisfied)
        assert abs(sympy.N(price, 70) - sympy.N(cell.price, 70)) < 1e-60
        assert cell.is_tight == (abs(sympy.N(price, 70) - sum(weights)) < 1e-60)
        assert cell.is_tight == (cell.price == sum(weights))
        assert cell.price <= sum(weights)
    return {cell.satisfied for cell in fit.maximal_cells if cell.is_tight}


@pytest.mark.parametrize("case", HARD, ids=lambda case: case.name)
def test_the_prices_of_the_hard_cases(case):
    fit = case.problem.fit
    tight = assert_prices(fit, [sympy.Rational(str(row.weight)) for row in case.problem.rows])
    carriers = {cell.satisfied for cell in fit.solutions.cells}
    assert carriers < tight if "idle" in case.traits else carriers <= tight


@pytest.mark.parametrize("seed", range(8))
def test_the_prices_of_tied_samples(seed):
    y, z, v = brute.tied_sample(seed, slopes=1 + seed % 2, rows=(4, 7))
    weights = [sympy.Rational(1 + (seed * i) % 2, 3) for i in range(len(y))]
    fit = rx.npmle(y, z, v, weights=list(map(str, weights)), solver="working-set")
    assert_prices(fit, weights)
    assert {frozenset(c.satisfied) for c in fit.maximal_cells} == brute.maximal(
        brute.satisfied_sets(y, z, v)
    )


def test_a_price_that_is_irrational():
    y, z, v = brute.tied_sample(1, rows=(8, 8))
    assert_prices(fit := rx.npmle(y, z, v, solver="working-set"), [1] * 8)
    assert any(not isinstance(cell.price, Fraction) for cell in fit.maximal_cells)


def a_price_is_not_the_total(fit):
    rows = range(len(fit.sample))
    q = [sum(cell.mass for cell in fit.support if i in cell.satisfied) for i in rows]
    return any(sum(1 / q[i] for i in cell.satisfied) != len(rows) for cell in fit.support)


@pytest.mark.slow
def test_no_counterexample_comes_from_rounding():
    found = rx.find_counterexamples(a_price_is_not_the_total, 4)
    assert (found.samples, found.n_undecided, found.is_exhaustive) == ((), 36, False)
    assert "read rounded masses in 36 samples" in found.coverage


@pytest.mark.parametrize(
    ("predicate", "answer", "was_read", "in_doubt"),
    [
        (lambda f: len(f.support) == 3 and all(c.mass for c in f.support), True, False, False),
        (lambda f: all(c.is_tight and c.price == 5 for c in f.support), True, False, False),
        (lambda f: f.exact_masses()[0].is_Rational or not f.maximum_score, False, False, False),
        (lambda f: f.support[0].mass > 0.64, True, True, False),
        (lambda f: Fraction(1, 2) < abs(-1 / f.support[0].mass + 1), True, True, False),
        (lambda f: 2 * f.support[1].mass + f.support[2].mass == 1, False, True, False),
        (lambda f: f.support[1].mass == f.support[2].mass or True, True, True, True),
        (lambda f: (8 * f.support[0].mass - 1) ** 2 != 17, True, True, True),
        (lambda f: math.log(f.support[0].mass) < 0, True, True, True),
        (lambda f: f.support[0].mass * 1.0 < 1, True, True, True),
        (lambda f: f.support[0].mass.denominator > 99, True, True, True),
        (lambda f: len(set(f.probability_bounds(-1, 2))) > 0, True, True, True),
        (lambda f: statistics.mean(c.mass for c in f.support) < 1, True, True, True),
        (a_price_is_not_the_total, True, True, True),
    ],
)
def test_what_a_predicate_does_with_a_rounded_mass_is_noticed(
    predicate, answer, was_read, in_doubt
):
    fit = rx.npmle(**SURDS, solver="working-set")
    found, reading = ask(predicate, fit)
    assert (found, reading.was_read, reading.in_doubt) == (answer, was_read, in_doubt)
    assert {type(cell.mass) for cell in fit.support} == {Fraction}


def test_shrinking_says_when_rounding_may_be_the_cause():
    with pytest.warns(rx.FloatNoiseWarning, match="rounded"):
        rx.shrink(rx.npmle(**SURDS), a_price_is_not_the_total, time_limit=600)
