import numpy as np
import pytest

import rcbr_exact as rx


def fit_of(rows):
    z, v, y = zip(*rows, strict=True)
    return rx.npmle(y, z, v)


def test_three_rows_always_give_one_maximiser():
    found = rx.find_counterexamples("not unique", 3, range(3))
    assert (found.samples, found.n_designs, found.n_undecided) == ((), 165, 0)


def test_four_lines_in_general_position_have_eight_types():
    """The elements of the higher Bruhat order B(4, 2), OEIS A006245."""
    found = rx.find_counterexamples("not unique", 4, range(4), general_position=True)
    assert (found.n_types, found.n_fitted) == (8, 8 * 16)


def test_what_is_found_has_the_property():
    (rows,) = rx.find_counterexamples("irrational", 5, range(3), limit=1).samples
    assert not all(mass.is_Rational for mass in fit_of(rows).exact_masses())
    (rows,) = rx.find_counterexamples("not sharp", 1, range(2), limit=1).samples
    fit = fit_of(rows)
    assert fit.effect_bounds((1, 0), (1, 1)) != fit.effect_bounds((1, 0), (1, 1), "paper")


def test_searches_that_are_unknown_or_too_large():
    with pytest.raises(rx.InputError, match="kind"):
        rx.find_counterexamples("odd", 3)
    with pytest.raises(rx.TooLargeError, match="designs"):
        rx.find_counterexamples("irrational", 8, range(9))


def too_many_cells(fit):
    return len(fit.support) > len(fit.sample) / 2 + 1


def test_the_old_keyword_and_the_new():
    old = rx.find_counterexamples(kind="not unique", rows=4, values=[0, 1])
    new = rx.find_counterexamples(predicate=lambda fit: not fit.is_unique, rows=4, values=[0, 1])
    assert old == new
    assert len(new.samples) == 4


def test_the_predicate_gets_every_sample_once_as_a_whole_fit():
    seen = []
    found = rx.find_counterexamples(lambda fit: seen.append(fit) or too_many_cells(fit), 3)
    assert all(type(fit) is rx.Fit and len(fit.sample) == 3 for fit in seen)
    assert (found.n_types, found.n_fitted, found.is_exhaustive) == (11, len(seen), True)
    assert "Real numbers allow no other type" in found.coverage
    assert [len(fit.support) for fit in found.fits] == [3] * 4
    # Any real sample poses the same problem as one of those.
    problems = {frozenset(c.satisfied for c in fit.maximal_cells) for fit in seen}
    rng = np.random.default_rng(0)
    for _ in range(40):
        rows = sorted(zip(*rng.integers(3, size=(2, 3)) ** 3, rng.integers(2, size=3), strict=True))
        assert frozenset(c.satisfied for c in fit_of(rows).maximal_cells) in problems


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rows": 3, "values": [0, 1]}, "allow 4 more types, which were not tried"),
        ({"rows": 2, "dimension": 3}, "Other numbers may give other types"),
        ({"rows": 3, "limit": 1}, "stopped at its limit, after 1 of 76"),
        ({"rows": 6, "count": 5}, "shows nothing about other samples"),
        ({"rows": 7, "dimension": 4, "count": 5}, "5 distinct samples of 7 rows with 4 random"),
    ],
)
def test_what_is_not_exhaustive_says_so(options, words):
    found = rx.find_counterexamples(lambda fit: True, **options)
    assert not found.is_exhaustive
    assert words in found.coverage
    assert {(len(rows), len(rows[0])) for rows in found.samples} == {
        (options["rows"], options.get("dimension", 2) + 1)
    }


def test_the_line_is_exhausted():
    found = rx.find_counterexamples(too_many_cells, 4, dimension=1)
    assert (found.samples, found.n_types, found.is_exhaustive) == ((), 8, True)


def test_undecided_samples_spoil_exhaustion():
    def refuses(fit):
        if len(fit.support) > 1:
            raise rx.TooLargeError("too much")
        return None if fit.n_distinct == 1 else False

    found = rx.find_counterexamples(refuses, 2)
    assert (found.n_undecided, found.is_exhaustive) == (4, False)
    assert "4 could not be decided" in str(found)


@pytest.mark.slow
def test_a_random_search_depends_on_its_seed_and_not_on_the_workers():
    def search(**options):
        return rx.find_counterexamples(lambda f: len(f.support) > 3, 7, count=70, **options)

    alone = search(limit=6)
    assert len(alone.samples) == 6
    assert alone.n_fitted > 32
    assert search(limit=6, n_jobs=2) == alone
    assert search(limit=1, seed=1).samples[0] not in alone.samples


def test_random_samples_in_general_position():
    options = {"method": "random", "count": 40, "general_position": True}
    found = rx.find_counterexamples(lambda fit: fit.f_vector[-1] == 11, 4, range(6), **options)
    assert 0 < len(found.samples) == found.n_fitted < 40


def test_an_error_in_the_predicate_names_the_sample():
    with pytest.raises(IndexError) as caught:
        rx.find_counterexamples(lambda fit: fit.support[1], 1)
    assert "(0, 0, 0)" in caught.value.__notes__[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rows": 0}, "rows is 0"),
        ({}, "rows is None"),
        ({"rows": 9, "method": "exhaustive"}, "from 1 to 8"),
        ({"rows": 3, "dimension": 0}, "dimension is 0"),
        ({"rows": 3, "method": "all"}, "method='all'"),
        ({"rows": 3, "values": [0.5, 1]}, "values must"),
        ({"rows": 3, "seed": -1}, "seed is -1"),
        ({"rows": 3, "predicate": bool}, "one predicate"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(rx.InputError, match=message):
        rx.find_counterexamples(too_many_cells, **options)
