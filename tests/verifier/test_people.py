"""Files with intervals, people, limits or an error rate: the search, and false claims."""

import json
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq

import rcbr_exact as rx
from rcbr_exact.data import sample_from_formula
from rcbr_exact.verifier import heights, people, pieces, search
from rcbr_exact.verifier.answers import Answers
from rcbr_exact.verifier.arithmetic import Meter
from tests.results.documents import alter, written
from tests.soak.several import Several, holds
from tests.verifier.test_claims import failing

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning", "ignore:the search was")

ROUTES = {
    "plain": {},
    "boxes": {(search, "FEW_CELLS"): 0},
    # Rounding would now decide many signs, and walls that move far let in many false cells.
    "coarse": {(heights, "EXACT_BITS"): 0, (heights, "precision"): lambda dim: 3}
    | {(pieces, "TERM_BITS"): 6, (people, "MOVE_BITS"): 0},
}


def answers_of(trial):
    formula, data, options = trial.call
    sample = sample_from_formula(formula, data, **options)

    def texts(column):
        return [*map(str, column.exact())]

    limits = [
        {k: x if k == "axis" or x is None else str(x) for k, x in vars(limit).items()}
        for limit in sample.limits
    ]
    given = {"z": [*map(texts, sample.x.z)], "v": texts(sample.x.v), "w": [], "limits": limits}
    given |= {"y": sample.y, "weights": texts(sample.weights), "people": sample.people}
    return Answers({"model": vars(sample.model), "sample": given}, [])


@pytest.mark.slow
@pytest.mark.parametrize("route", ROUTES)
def test_the_prices_that_reach_a_floor_are_those_of_brute_force(route, monkeypatch):
    for (module, name), value in ROUTES[route].items():
        monkeypatch.setattr(module, name, value)
    for seed in range(84):
        trial = Several(seed)
        faces = trial.faces()
        if not faces or not np.any([*map(trial.column, faces)], axis=0).all():
            continue
        if trial.dim == 1 and trial.intercept and not trial.rate:
            continue
        answers = answers_of(trial)
        cells, scale = people.People(answers), 120**4
        weights, right = [weight * scale for weight, _ in trial.people], {}
        for face in faces:
            held = [holds(answer, face) for _, own in trial.people for answer in own]
            flags = held if trial.rate else trial.column(face)
            right[frozenset(np.flatnonzero(flags))] = np.dot(weights, trial.column(face))
        maximal = [price for cell, price in right.items() if not any(cell < c for c in right)]
        for floor in {max(maximal) + 1, max(maximal), min(maximal)}:
            found = dict(
                cells.reaching([w * scale for w in answers.weights], int(floor), Meter(""))
            )
            tops = [x for c, x in found.items() if not any(c | d == d != c for d in found)]
            assert sorted(tops) == sorted(x for x in maximal if x >= floor), seed


def document_of(tmp_path, formula, data, **options):
    rx.fit(formula, data, **options).save(tmp_path / "fit.json", overwrite=True)
    assert rx.verify(tmp_path / "fit.json").complete
    return json.loads((tmp_path / "fit.json").read_text())


ENDS = {"lo": [0, 1, 2, 2], "hi": [2, 2, 2, 5]}
CHAIN = {"lo": [0, 1, 2, 0, 1], "hi": [1, 2, 3, 2, 3]}
SLOPED = {"lo": [0, 1, 0, 2], "hi": [1, 3, 2, 4], "z": [0, 0, 1, 1]}
PANEL = {"id": [1, 1, 2, 2, 3, 3], "y": [1, 0, 0, 1, 1, 1], "z": [1, -1, 2, -2, 1, 2]}
PANEL["x"] = [0, -1, 1, 0, -2, -3]
CAPPED = {"y": [1, 0, 1, 0], "z": [0, 1, 1, -1], "x": [-2, 0, -1, -1]}
MODELS = {
    "exact": ("interval(lo, hi) ~ 1", ENDS, {}),
    "irrational": ("interval(lo, hi) ~ 1", CHAIN, {"weights": [1, 1, 1, 1, 2]}),
    "sloped": ("interval(lo, hi) ~ z", SLOPED, {}),
    "capped": ("y ~ z + x", CAPPED, {"restrict": {"(Intercept)": (None, 2)}}),
    "people": ("y ~ z + x", PANEL, {"person": "id"}),
    "errors": ("y ~ 0 + z + x", PANEL, {"person": "id", "error_rate": "1/10"}),
}


@pytest.mark.parametrize(
    ("model", "place", "change", "claim"),
    [
        ("exact", "model.interval", "upper", "support.mass"),
        ("exact", "support.1.point", ["2001/1000"], "support.mass"),
        ("sloped", "sample.people", [0, 0, 1, 1, 2, 2, 1, 1], "certificate.gap"),
        ("irrational", "certificate.radius", f"1/{10**40}", "certificate.radius"),
        ("sloped", "counts.cells", 9, "counts.cells"),
        ("sloped", "uniqueness", {"is_unique": True, "dimension": 0}, "uniqueness"),
        ("sloped", "other_cells", [], "other_cells"),
        ("capped", "sample.limits.0.upper", "1999/1000", "support[0].point"),
        ("capped", "sample.limits", [], "support[0].point"),
        ("people", "sample.weights", ["2"] * 2 + ["1"] * 4, "certificate.gap"),
        ("people", "model.error_rate", "1/1000000", "certificate.gap"),
        ("errors", "model.error_rate", "100001/1000000", "certificate.gap"),
        ("errors", "support.0.point", ["0"], "support[0].point"),
        ("errors", "certificate.radius", "0", "certificate.radius"),
        ("errors", "certificate.lower", "-1/10", "certificate.lower"),
    ],
)
def test_an_altered_field_is_refuted_by_name(model, place, change, claim, tmp_path):
    formula, data, options = MODELS[model]
    document = document_of(tmp_path, formula, data, **options)
    assert failing(alter(document, place, change), tmp_path) == claim


@pytest.mark.parametrize("options", [{}, {"error_rate": "1/4"}])
def test_a_better_point_on_a_closed_wall_refutes_a_fit(options, tmp_path):
    """Every row holds at (2, 0), and at no other point whose intercept is at most 2."""
    data = {"id": [1, 2, 3], "y": [1, 1, 1], "z": [1, -1, 0], "x": [-2, -2, -1]}
    options |= {"person": "id", "restrict": {"(Intercept)": (None, "1999/1000")}}
    document = document_of(tmp_path, "y ~ z + x", data, **options)
    nearly = alter(document, "sample.limits.0.upper", str(2 - Fraction(1, 10**50)))
    assert rx.verify(written(nearly, tmp_path)).complete
    assert failing(alter(document, "sample.limits.0.upper", "2"), tmp_path) == "certificate.gap"


def test_half_spaces_that_share_one_point_share_none_if_one_is_open():
    rows = np.array([[-1, 0, 2], [1, 1, -2], [1, -1, -2]], dtype=object)
    assert people.has_point(rows, np.array([False, False, False]))
    assert not people.has_point(rows, np.array([False, True, False]))


def test_limits_on_the_index_follow_the_fixed_coefficients(tmp_path):
    data = SLOPED | {"w": [1, 0, 1, -1]}
    options = {"theta": [mpq(1, 2)], "restrict": {"lo": (0, None)}}
    document = document_of(tmp_path, "interval(lo, hi) ~ z | w", data, **options)
    point = alter(document, "support.0.point", ["1/4", "1/5"])
    assert failing(point, tmp_path) == "support[0].point"


@pytest.mark.parametrize(
    ("place", "claim"),
    [("gap", "1/10"), ("unbounded", [[True, False]]), ("unresolved", [["-9", None]])],
)
def test_a_searched_theta_is_proven_to_be_no_more_than_the_best_found(
    place, claim, tmp_path, monkeypatch
):
    monkeypatch.setattr("rcbr_exact.theta.pieces.EFFORT", 0)  # The heuristic runs in their place.
    document = document_of(tmp_path, "interval(lo, hi) ~ z | w", SLOPED | {"w": [0, 0, 1, 0]})
    report = rx.verify(written(alter(document, f"profile.{place}", claim), tmp_path))
    assert report.ok
    assert "profile" in report.unchecked
    assert "theta" not in report.proven
