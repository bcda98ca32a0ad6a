"""``reduced_matrix`` and ``reduced_weights`` are the likelihood, for every kind of model."""

import math
import random
from fractions import Fraction as F

import numpy as np
import pytest

import rcbr_exact as rx
from tests import brute, surveys

pytestmark = [
    pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]

LIMITS = {"restrict": {"a": (-2, 3)}}
#: A formula and its options. With no error rate, each person's answers agree with each other.
KINDS = {
    "single": ("y ~ a + I(-x)", {}),
    "intercept alone": ("y ~ I(-x)", {}),
    "control": ("y ~ I(-x) | a", {"theta": [1]}),
    "limits": ("y ~ a + I(-x)", LIMITS),
    "grouped": ("cbind(yes, no) ~ a + I(-x)", {}),
    "intervals": ("interval(x, top) ~ a", {}),
    "exact values": ("interval(x, near) ~ 1", {}),
    "survival": ('Surv(x, top, type="interval2") ~ a', LIMITS),
    "people": ("y ~ a + I(-x)", {"person": "id"}),
    "no intercept": ("y ~ 0 + a + b + I(-x)", {"person": "id"}),
    "no intercept, limits": ("y ~ 0 + a + I(-x)", {"person": "id", **LIMITS}),
    "errors": ("noisy ~ a + I(-x)", {"error_rate": 0.2}),
    "errors on a line": ("noisy ~ I(-x)", {"person": "id", "error_rate": 0.2}),
    "errors, capped": ("noisy ~ I(-x)", {"error_rate": 0.2, "restrict": {"x": (-1, 1)}}),
    "errors, people, limits": ("noisy ~ a + I(-x)", {"person": "id", "error_rate": 0.1, **LIMITS}),
    "errors, no intercept": ("noisy ~ 0 + a + b + I(-x)", {"person": "id", "error_rate": 0.2}),
}


def tied_table(seed, formula):
    """Five people, whose rows are shuffled. The first has no weight, and two answer alike."""
    rng, rows = random.Random(seed), []
    for person, weight in enumerate([0, 1, 2.5, 1]):
        eta = [rng.randint(-1, 1) + F(1, 7**k) for k in (1, 2, 3)]
        for _ in range(rng.randint(1, 3)):
            a, b, x = (rng.randint(-1, 1) for _ in range(3))
            index = eta[1] * a + (eta[2] * b if "+ b" in formula else 0)
            y = index + (0 if "0 +" in formula else eta[0]) >= x
            row = {"id": person, "n": weight, "a": a, "b": b, "x": x, "y": int(y)}
            row |= {"noisy": rng.randint(0, 1), "yes": rng.randint(0, 2), "no": rng.randint(1, 2)}
            rows.append(row | {"top": rng.choice([x + 1, x + 2, None]), "near": x + (a > 0)})
    rows += [row | {"id": 4, "n": 3} for row in rows if row["id"] == 1]
    rng.shuffle(rows)
    return {name: [row[name] for row in rows] for name in rows[0]}


def fitted(kind, seed, **more):
    formula, options = KINDS[kind]
    return rx.fit(formula, tied_table(seed, formula), weights="n", **options, **more)


def value_of(fit):
    masses = [float(cell.mass) for cell in fit.maximal_cells]
    assert sum(masses) == pytest.approx(1)
    return fit.reduced_weights @ np.log(fit.reduced_matrix @ masses)


def by_em(matrix, weights, steps=3000):
    """The masses after some steps of EM, and a bound on their shortfall from the maximum."""
    masses = np.full(matrix.shape[1], 1 / matrix.shape[1])
    for _ in range(steps):
        prices = (weights / (matrix @ masses)) @ matrix
        masses *= prices / weights.sum()
    return masses, prices.max() - weights.sum()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_another_solver_reaches_the_fits_likelihood_on_the_matrix(kind, seed):
    fit = fitted(kind, seed)
    matrix, weights = fit.reduced_matrix, fit.reduced_weights
    assert matrix.shape == (len(weights), fit.n_maximal_cells)
    assert matrix.dtype == (float if fit.error_rate else bool)
    assert (weights == 0).any()
    assert value_of(fit) == pytest.approx(fit.log_likelihood)
    masses, gap = by_em(matrix, weights)
    assert gap < 1e-4
    assert weights @ np.log(matrix @ masses) == pytest.approx(fit.log_likelihood, abs=1e-4)
    polynomial = fit.likelihood()
    at_masses = {p: masses[int(p.name[1:]) - 1] for p in polynomial.free_symbols}
    assert math.log(polynomial.subs(at_masses)) == pytest.approx(fit.log_likelihood, abs=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_the_second_route_and_a_saved_fit_have_the_same_matrix(kind, tmp_path):
    fit = fitted(kind, 3)
    fit.save(tmp_path / "fit.json")
    for other in (rx.load(tmp_path / "fit.json"), fitted(kind, 3, algorithm="aie")):
        assert np.array_equal(other.reduced_matrix, fit.reduced_matrix)
        assert np.array_equal(other.reduced_weights, fit.reduced_weights)
        assert value_of(other) == pytest.approx(fit.log_likelihood)


@pytest.mark.parametrize("seed", range(6))
def test_with_an_error_rate_the_columns_are_the_chances_in_the_maximal_open_cells(seed):
    kind, rate = "errors, no intercept", F(1, 5)
    fit, data = fitted(kind, seed), tied_table(seed, KINDS[kind][0])
    used = np.flatnonzero(data["n"]).tolist()
    rows = [tuple(data[name][i] for name in "abx") for i in used]
    rows = [row if any(row) else (0, 0, -1) for row in rows]
    right = {
        frozenset(i for i, sign in zip(used, signs, strict=True) if (sign > 0) == data["noisy"][i])
        for signs in brute.sign_vectors(rows, choices=(-1, 1))
    }
    found = [frozenset(cell.satisfied) for cell in fit.maximal_cells]
    assert sorted(map(sorted, found)) == sorted(map(sorted, brute.maximal(right)))
    people = list(dict.fromkeys(data["id"]))
    assert fit.reduced_weights.tolist() == [data["n"][data["id"].index(k)] for k in people]
    for person, row in zip(people, fit.reduced_matrix, strict=True):
        own = [i for i in used if data["id"][i] == person]
        chances = [math.prod(1 - rate if i in cell else rate for i in own) for cell in found]
        assert row.tolist() == list(map(float, chances))


def test_two_intervals_that_do_not_meet_give_the_identity():
    fit = rx.fit("interval(l, u) ~ 1", {"l": [0, None], "u": [1, 0]})
    assert fit.reduced_matrix.tolist() == [[True, False], [False, True]]
    assert fit.reduced_weights.tolist() == [1, 1]


def test_em_on_the_matrix_of_natural_park_gives_turnbulls_masses():
    fit = rx.fit("interval(lower, upper) ~ 1", surveys.natural_park())
    assert len(fit.reduced_matrix) == 312
    masses, _ = by_em(fit.reduced_matrix, fit.reduced_weights)
    assert masses == pytest.approx([float(cell.mass) for cell in fit.maximal_cells], abs=1e-6)
    assert 0.302 in masses.round(3)


def test_single_choices_keep_a_row_each_and_one_of_no_weight_changes_no_column():
    plain = rx.npmle([1, 1, 0], [1, -1, 0], [0, 0, 0])
    fit = rx.npmle([1, 0, 1, 0], [1, 5, -1, 0], [0, -9, 0, 0], weights=[1, 0, 1, 1])
    assert np.array_equal(fit.reduced_matrix[[0, 2, 3]], plain.reduced_matrix)
    assert fit.reduced_matrix[1].all()
    assert all(1 not in cell.satisfied for cell in fit.maximal_cells)


def test_entries_that_would_underflow_are_refused_and_logarithms_serve():
    def fit_with(count):
        data = {"y": [1] * count + [0] * count, "x": [0] * 2 * count}
        people = {"id": [0] * count + [1] * count}
        return rx.fit("y ~ x", data | people, person="id", error_rate="1e-10")

    assert fit_with(30).reduced_matrix.min() == 1e-300
    fit = fit_with(31)
    with pytest.raises(rx.TooLargeError, match=r"underflow.*31 of one person's 31 answers"):
        _ = fit.reduced_matrix
    assert sorted(cell.satisfied for cell in fit.maximal_cells) == [
        tuple(range(31)),
        tuple(range(31, 62)),
    ]
