"""The shortcuts for people with many answers, against plain arithmetic and whole lists."""

from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq

from rcbr_exact.exact.rational import objects
from rcbr_exact.mixture import maximise, refine, working_set
from rcbr_exact.mixture.components import Listed
from rcbr_exact.mixture.entries import Graded
from rcbr_exact.mixture.remembered import Remembered

GAP = mpq(1, 10**30)


def coding(people, rows):
    return Graded(mpq(1, 10), np.full(people, rows))


def ones(count):
    return objects([1] * count)


def on_a_line(seed, people, rows):
    """The wrong answers of each person in every cell, with a random intercept alone."""
    rng = np.random.default_rng(seed)
    v = rng.standard_normal((people, rows)).round(2)
    y = (rng.standard_normal((people, 1)) >= v) != (rng.random(v.shape) < 0.1)
    grades = [((eta >= v) != y).sum(axis=1) for eta in np.append(np.unique(v), v.min() - 1)]
    return Listed(np.unique(grades, axis=0).astype(np.uint16), entries=coding(people, rows))


def with_lookalikes(seed):
    """Each of three people has many cells with no wrong answer, where the others do very badly."""
    grades = np.random.default_rng(seed).integers(60, 100, (60, 3))
    grades[np.arange(60), np.arange(60) % 3] = 0
    return Listed(np.unique(grades, axis=0).astype(np.uint16), entries=coding(3, 100))


@pytest.mark.parametrize("count", [2, 40])  # There are fewer components than grades, or more.
def test_own_prices_are_sums_of_terms_that_are_rounded_down(count):
    grades = np.random.default_rng(0).integers(0, 21, (count, 3))
    weights, q = objects([10**40, 3 * 10**40, 7]), objects([11**20, 13**19, 5])
    expected = [
        sum(w * 9 ** (20 - k) // d for w, k, d in zip(weights, row, q, strict=True))
        for row in grades.tolist()
    ]
    found = coding(3, 20).own_prices(grades, weights, q).tolist()
    assert found == expected
    assert {type(price) for price in found} == {int}


@pytest.mark.parametrize("seed", range(3))
def test_thinning_leaves_few_components_and_keeps_every_q(seed):
    source = with_lookalikes(seed)
    entries, grades = source.entries, source.components
    p = np.full(len(grades), 1 / len(grades))
    kept, masses = refine._thinned(entries, grades, p)
    assert len(kept) <= 3
    assert masses.sum() == pytest.approx(1)
    assert masses @ 9.0 ** -kept.astype(int) == pytest.approx(p @ 9.0 ** -grades.astype(int), 0.1)


def test_thinning_is_given_up_if_its_masses_are_far_from_summing_to_one():
    grades = np.array([[0, 3], [3, 0], [1, 1]])
    p = np.array([0.25, 0.25, 0.5])
    kept, masses = refine._thinned(coding(2, 3), grades, p)
    assert masses @ 9.0**-kept == pytest.approx(p @ 9.0**-grades, 0.1)


@pytest.mark.parametrize("seed", range(4))
def test_the_working_set_does_not_stall_far_from_the_optimum(seed):
    source = on_a_line(seed, 20, 500)
    components, p = working_set.search(ones(20), source)
    matrix = 9.0 ** -(source.components - source.components.min(axis=0)).astype(int)
    q = p @ 9.0 ** -(components - source.components.min(axis=0)).astype(int)
    assert (matrix @ (1 / q)).max() < 20.001


def test_exact_values_do_not_rise_above_the_rough_ones():
    """If they did, the last search in floating point would have to be made again."""
    terms = [1, 4, 6, 7, 8, 9, 10**30]
    exact = refine._in_units(1, objects(terms), 4)
    assert (exact <= working_set.rough_values(np.array(terms, dtype=float) / 4)).all()


def test_an_exchange_is_made_only_if_the_same_masses_gain():
    entries, p = coding(2, 50), objects([10**90, 10**90])
    support = np.array([[0, 40], [40, 0]])
    lookalikes = np.array([[0, 30], [0, 35], [39, 0]])
    assert refine._exchanged(entries, ones(2), support, p, lookalikes).tolist() == [
        [0, 30],
        [39, 0],
    ]
    assert refine._exchanged(entries, ones(2), support, p, np.array([[2, 1]])) is None


@pytest.mark.parametrize("seed", range(3))
def test_the_shortcuts_for_lookalikes_do_not_change_the_proof(seed, monkeypatch):
    source = with_lookalikes(seed)
    start = working_set.search(ones(3), source)
    quick = maximise.maximise(ones(3), source, start, GAP)
    monkeypatch.setattr(maximise, "_count_lookalikes", lambda *_: 0)
    monkeypatch.setattr(maximise, "Remembered", lambda source: source)
    monkeypatch.setattr(refine, "_exchanged", lambda *_: None)
    monkeypatch.setattr(refine, "LONG_BITS", 10**9)
    plain = maximise.maximise(ones(3), source, start, GAP)
    assert quick.components.tolist() == plain.components.tolist()
    assert quick.polytope.masses.tolist() == plain.polytope.masses.tolist()
    assert (quick.gap, quick.enclosure, quick.settled) == (plain.gap, plain.enclosure, True)

    # No cell is priced above the gap, in Python's own fractions.
    def entries(grades):
        return np.array([[Fraction(1, 9**k) for k in row] for row in grades.tolist()])

    q = [Fraction(str(mass)) for mass in quick.polytope.masses] @ entries(quick.components)
    assert max(entries(source.components) @ (1 / q)) <= 3 + Fraction(str(quick.gap))


def test_a_remembered_list_answers_only_while_it_is_complete(monkeypatch):
    source = Listed(np.array([[0, 1], [1, 0]]), entries=coding(2, 1))
    searches, reaching = [], source.reaching
    monkeypatch.setattr(source, "reaching", lambda *how: searches.append(how) or reaching(*how))
    remembered, floor = Remembered(source), 2**40

    assert remembered.reaching(np.array([floor, 0, floor - 2000, 0]), floor).tolist() == [[0, 1]]
    assert remembered.reaching(np.array([floor, 0, floor - 1500, 0]), floor).tolist() == [[0, 1]]
    assert len(searches) == 1

    # The second component was not listed, and now rises to the floor.
    risen = np.array([floor - 1, 0, floor, 0])
    assert remembered.improving(risen, floor).tolist() == [[1, 0]]
    assert remembered.reaching(risen, floor).tolist() == [[1, 0]]


@pytest.mark.parametrize(("rate", "others"), [("1/10", 1), ("3/20", 1), ("1/10", 3), ("2/7", 2)])
def test_every_term_is_rounded_down_from_its_exact_value(rate, others):
    sizes, weights, q = [4, 0, 30], [10**50, 77, 3**200], [12345, 5, 7**60]
    found = Graded(mpq(rate), np.array(sizes), others).terms(objects(weights), objects(q))
    wrong, whole = Fraction(rate).numerator, Fraction(rate).denominator * others
    assert found.tolist() == [
        w * wrong**k * (whole - others * wrong) ** (size - k) // d
        for size, w, d in zip(sizes, weights, q, strict=True)
        for k in range(size + 1)
    ]


@pytest.mark.parametrize("whole", [7, 10**40 + 1])
def test_terms_that_are_not_divided_get_the_units_that_division_gives(whole):
    count = 21
    one = refine.unit(count)
    edges = [0, whole // one, 2 * whole // one, whole, 3 * whole // 2, 2 * whole, whole**2]
    terms = [max(edge + step, 0) for edge in edges for step in (-1, 0, 1)]
    expected = [min(term * one // whole + 1, 3 * one // 2) for term in terms]
    assert refine._in_units(whole, objects(terms), 1).tolist() == expected
