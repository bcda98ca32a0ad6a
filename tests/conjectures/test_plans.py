"""Which samples a search fits: named properties, ``count``, intervals and weights."""

import pickle
from itertools import combinations_with_replacement, product

import pytest

import rcbr_exact as rx
from rcbr_exact.conjectures.plans import Shape, plan
from rcbr_exact.conjectures.samples import in_order


def planned(rows, dim, general=False, values=None, is_named=False, **more):
    found = plan(Shape(rows, dim, general, values, **more), "auto", None, 0, is_named)
    samples = list(found.samples)
    assert len(set(samples)) == len(samples) == found.n_samples
    return found, samples


@pytest.mark.parametrize(
    ("rows", "dim", "general", "types"),
    [
        (6, 1, False, 32),
        pytest.param(8, 1, False, 128, marks=pytest.mark.slow),
        (6, 1, True, 1),
        (3, 2, False, 11),
        pytest.param(5, 2, False, 677, marks=pytest.mark.slow),
        pytest.param(5, 2, True, 62, marks=pytest.mark.slow),
    ],
)
def test_a_named_property_gets_every_type_after_those_of_its_grid(rows, dim, general, types):
    """Five values cannot give six distinct thresholds, so the grid alone is not enough."""
    found, samples = planned(rows, dim, general, is_named=True)
    assert (found.n_types, found.every_type) == (types, True)
    _, on_grid = planned(rows, dim, general, range(-2, 3))
    assert samples[: len(on_grid)] == on_grid


def test_six_distinct_thresholds_are_tried_by_name():
    found = rx.find_counterexamples("not unique", 6, dimension=1, general_position=True)
    assert (found.n_fitted, found.is_exhaustive) == (64, True)


@pytest.mark.parametrize(
    "options",
    [
        {"rows": 3},
        {"rows": 3, "method": "exhaustive"},
        {"rows": 3, "values": [0, 1]},
        {"rows": 8, "values": range(9)},
        {"rows": 7},
        {"rows": 12},
        {"rows": 2, "intervals": True, "weights": [1, 2]},
    ],
)
def test_count_bounds_every_search(options):
    found = rx.find_counterexamples("not unique", count=5, **options)
    assert (found.n_fitted, found.is_exhaustive) == (5, False)
    assert ("stopped at its count, after 5" in found.coverage) == (found.n_types is not None)


def test_a_count_that_is_not_reached_changes_nothing():
    assert rx.find_counterexamples(bool, 2, count=14) == rx.find_counterexamples(bool, 2)


def ranked(intervals):
    ends = sorted({end for row in intervals for end in row if end is not None})
    return in_order(tuple(x if x is None else ends.index(x) for x in row) for row in intervals)


def test_intervals_on_the_line_come_in_every_order_of_their_ends():
    kinds = list(combinations_with_replacement(range(6), 2))
    kinds += [row for v in range(6) for row in ((None, v), (v, None))]
    found, samples = planned(3, 1, intervals=True)
    assert set(samples) == set(map(ranked, combinations_with_replacement(kinds, 3)))
    assert found.every_type


def test_two_intervals_in_the_plane_pose_every_problem_that_a_grid_does():
    def problem(rows):
        (z, *first), (other_z, *second) = rows
        ends = [[x is None for x in row] for row in (first, second)]
        return str(sorted(ends) if z != other_z else ranked([first, second]))

    ends = [(a, b) for a, b in product([None, *range(4)], repeat=2) if a != b]
    kinds = [(z, a, b) for z in (0, 1) for a, b in ends if None in (a, b) or a < b]
    _, samples = planned(2, 2, intervals=True)
    assert set(map(problem, samples)) == set(map(problem, product(kinds, repeat=2)))


def test_every_weighting_is_tried_once():
    _, samples = planned(3, 1, weights=[1, 4])
    _, plain = planned(3, 1)
    assert set(samples) == {
        in_order((*row, n) for row, n in zip(rows, weights, strict=True))
        for rows in plain
        for weights in product([1, 4], repeat=3)
    }


@pytest.mark.parametrize("intervals", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_fits_have_the_rows_and_the_weights_that_are_reported(intervals):
    def has_a_quarter(fit):
        return any(4 * cell.mass == 1 for cell in fit.support)

    options = {"dimension": 1, "intervals": intervals}
    assert not rx.find_counterexamples(has_a_quarter, 2, **options).samples
    found = rx.find_counterexamples(has_a_quarter, 2, weights=[3, 1], **options)
    assert found.is_exhaustive
    assert {rows[0][-1] + rows[1][-1] for rows in found.samples} == {4}
    assert ("upper, weight)" if intervals else "y, weight)") in str(found)
    (first,) = pickle.loads(pickle.dumps(found)).fits[:1]
    assert has_a_quarter(first)
    assert first.sample.model.interval == ("lower" if intervals else None)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_random_intervals_can_all_be_fitted(dim):
    options = {"dimension": dim, "intervals": True, "weights": [1, 5], "count": 14}
    found = rx.find_counterexamples(lambda fit: fit.sample.people.max() == 4, 5, **options)
    assert len(found.samples) == found.n_fitted == 14
    rows = [row for sample in found.samples for row in sample]
    assert {(row[-3] is None, row[-2] is None, row[-1]) for row in rows} == {
        (*is_open, n) for is_open in ((True, False), (False, True), (False, False)) for n in (1, 5)
    }


def test_an_error_in_the_predicate_names_the_people_and_the_weights():
    with pytest.raises(IndexError) as caught:
        rx.find_counterexamples(lambda fit: fit.support[1], 1, intervals=True, weights=[2])
    assert "(z, v, y, person, weight) = (0, 0, 0, 0, 2)" in caught.value.__notes__[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": 2}, r"weights=\[1, 2\]"),
        ({"weights": [0, 1]}, "one of weights is 0"),
        ({"count": 0}, "count is 0"),
        ({"intervals": True, "general_position": True}, "are parallel"),
        ({"intervals": True, "method": "exhaustive"}, "from 1 to 4"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(rx.InputError, match=message):
        rx.find_counterexamples("not unique", 5, **options)
