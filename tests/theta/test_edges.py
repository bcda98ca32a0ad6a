"""The parts of the search at their edges, where a rounding, a sign or a tie decides."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from gmpy2 import mpq

from rcbr_exact.exact.rational import objects
from rcbr_exact.geometry.flats import integer_row
from rcbr_exact.mixture.arithmetic import log_sum
from rcbr_exact.theta import brackets, relaxed_cells
from rcbr_exact.theta.line.plateaus import Plateau
from rcbr_exact.theta.moving_sample import ranks
from rcbr_exact.theta.obstructions import Obstruction, all_satisfiable
from tests.theta.samples import family_of

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")


@pytest.mark.parametrize("huge", [2**63, -(2**63) - 1])
def test_one_long_integer_is_ranked_among_short_ones(huge):
    assert ranks(objects([1, huge, 0])).tolist() == ([1, 2, 0] if huge > 0 else [2, 0, 1])


def test_directions_are_measured_from_the_theta_at_which_the_thresholds_vanish():
    w = np.array([0, 1, 3, 4])
    family, theta = family_of([1, 0, 1, 0], None, 3 * w + 1, w), [mpq(7, 2)]
    assert family.scale_free
    assert list(family.origin) == [3]
    direction = family.direction(theta)
    assert list(family.theta(direction)) == theta
    assert family.ray(objects(integer_row(direction))) == (2, 7)
    order = ranks(objects(integer_row(family.residuals @ direction)))
    assert (order == ranks(family.thresholds(theta))).all()


def test_an_obstruction_is_permanent_only_if_no_coefficient_moves_it():
    forms = {(0, 0, 0): True, (-1, 0, 0): True, (1, 0, 0): False, (-1, 0, 1): False}
    assert {form: Obstruction((), (), form).is_permanent for form in forms} == forms


def test_rows_that_only_touch_cannot_be_satisfied_together():
    family = family_of([1, 0], None, [0, 1], [0, 1])
    one, both = [True, False], [True, True]
    assert all_satisfiable(family, np.array([one, both]), [mpq(1, 2)])
    assert not all_satisfiable(family, np.array([one, both]), [mpq(1)])


@pytest.mark.parametrize("weight", [1, 7, 10**40 + 7])
def test_a_bracket_is_true_however_few_bits_its_logarithms_have(weight, monkeypatch):
    family = family_of([0, 1, 1], None, [0, 1, 2], [0, 1, 0], [weight, 2 * weight - 1, 3])
    slab, counts = relaxed_cells.RelaxedCells(family, family.thresholds([mpq(0)])), family.counts
    low = counts[0]
    high = counts.sum() - low
    best = log_sum([(n, mpq(n, low + high)) for n in (low, high)], 60, upward=True)
    for digits in range(-9, 0):
        monkeypatch.setattr(brackets, "DIGITS", digits)
        found = brackets.generate(family, slab.improving, mpq(-1000), sharp=True)
        values, price = found.duals
        ratios = zip(counts, values.tolist(), strict=True)
        jensen = [(n, mpq(n * price, a * counts.sum())) for n, a in ratios]
        assert found.lower <= best
        assert log_sum(jensen, 60, upward=False) <= found.upper


def test_the_strips_at_both_ends_are_listed():
    strips = relaxed_cells.LinePricer(np.arange(2), np.array([False, True]))
    assert strips.reaching(np.ones(2, dtype=np.int64), 1).tolist() == [[0, 0], [1, 1]]


def test_a_true_cell_is_found_behind_a_dearer_one_that_is_blocked(monkeypatch):
    monkeypatch.setattr(relaxed_cells, "ENTERING", 1)
    family = family_of([1, 0, 1, 0], None, [0, 1, 2, 3], [0, 1, 0, 0])
    thresholds = family.thresholds([mpq(0)])
    order = np.argsort(thresholds)
    slab, values = relaxed_cells.RelaxedCells(family, thresholds), np.empty(4, dtype=np.int64)
    values[order] = 2, 5, 4, 2
    slab.block([order[:2].tolist()])
    for found in (slab.improving(values, 8), slab.reaching(values, 8)):
        assert found[:, order].tolist() == [[1, 0, 1, 1]]


@pytest.mark.parametrize("irrational", [False, True])
def test_a_set_of_rows_intrudes_unless_it_is_proven_not_to_raise_the_fit(irrational):
    """Each row has a double with another w, so some sets that no point satisfies are tight."""
    y, z, v = [0, 1, 0, 1, 0], [-1, 2, 2, -1, -2], [2, 0, -2, -2, -2]
    w = [0, 1, 0, 0, 0, 1, 2, 1, 1, 1]
    family = family_of(y * 2, z * 2 if irrational else None, v * 2, w)
    plateau, total = Plateau(family, mpq(0)), family.counts.sum()
    assert bool(plateau.optimum.certificate.gap) == irrational
    worth = family.counts / (objects(plateau.masses) @ plateau.components.astype(object))
    tight = 0
    for held in map(np.array, itertools.product([False, True], repeat=len(family))):
        excess = worth[held].sum() - total
        if abs(excess) > 1.5:
            continue
        slab = SimpleNamespace(reaching=lambda a, floor, s=held: [s] * int(a @ s >= floor))
        possible = all_satisfiable(family, held[None], [mpq(0)])
        doubtful = excess > (-1e-12 if irrational else 0) and not possible
        tight += abs(excess) < 1e-12 and not possible
        assert bool(plateau.intruders(family, slab)) == doubtful
    assert tight
