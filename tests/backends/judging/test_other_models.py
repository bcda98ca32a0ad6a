"""Answers under intervals, people, limits and error rates are judged as brute force judges them."""

import json
import math
from fractions import Fraction
from pathlib import Path
from random import Random

import numpy as np
import pytest
from matplotlib.figure import Figure

import rcbr_exact as rx
from rcbr_exact.backends.judging.checking import check_content
from rcbr_exact.backends.judging.export import exact_answer
from rcbr_exact.backends.pictures.several import draw_finding
from rcbr_exact.backends.samples.csv_layout import to_csv
from rcbr_exact.backends.samples.names import CLOSED, MODELS
from rcbr_exact.backends.samples.survey_corpus import survey_cases
from rcbr_exact.cli import main
from tests.soak.several import Several, holds

CASES = {case.name: case for case in survey_cases()}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(text):
    Path("s.csv").write_text(text)
    return "s.csv"


def support(*atoms):
    return {"support": [{"mass": mass, "point": point} for mass, point in atoms]}


def enclosed_maximum(columns, weights):
    """Bounds on the greatest log-likelihood over some columns, by EM and Jensen's inequality."""
    matrix, weights = np.array(sorted(set(columns)), dtype=float).T, np.array(weights, dtype=float)
    masses = np.full(matrix.shape[1], 1 / matrix.shape[1])
    for _ in range(1000):
        prices = (weights / (matrix @ masses)) @ matrix
        masses *= prices / weights.sum()
    value = weights @ np.log(matrix @ masses)
    return value - 1e-9, value + prices.max() - weights.sum() + 1e-9


def assert_shortfall(verdict, masses, columns, weights, maximum):
    fitted = np.array(masses, dtype=float) @ np.array(columns, dtype=float)
    if not fitted.all():
        assert verdict.shortfall == (math.inf, math.inf)
        assert not verdict
        return
    low, high = (end - np.array(weights) @ np.log(fitted) for end in maximum)
    assert low <= verdict.shortfall[0] <= high
    assert bool(verdict) == (verdict.shortfall[0] <= verdict.tolerance)


def judged(fit, answer):
    return check_content(fit, answer, Fraction(1, 10**6), Fraction(1, 10**6), "decimal", False)


@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
@pytest.mark.parametrize(
    "seeds", [range(7), pytest.param(range(7, 49), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_the_judge_agrees_with_brute_force(seeds):
    compared = 0
    for seed in seeds:
        sample, rng = Several(seed), Random(seed)
        try:
            rows = to_csv(sample.fit.sample)
        except rx.InputError:  # Somebody is impossible.
            continue
        verdict, fit = judged(written(rows), exact_answer(sample.fit).content)
        assert verdict, (sample, str(verdict))
        assert verdict.verified
        weights = [person.weight for person in sample.people]
        maximum = enclosed_maximum(map(sample.column, sample.faces()), weights)

        # Move some mass to a point of a grid, which often lies on a hyperplane or a wall.
        for _ in range(6):
            extra = [Fraction(rng.randint(-4, 4), 2) for _ in range(sample.dim)]
            points = [extra, *(cell.point for cell in fit.support[rng.randint(0, 1) :])]
            faces = list(map(sample.face_at, points))
            if not sample.intercept and 0 in faces[0].values():
                continue  # Brute force has only open cells there.
            masses = [Fraction(1, len(points))] * len(points)
            verdict = rx.check(fit, support(*zip(masses, points, strict=True)))
            if all(holds(wall, faces[0]) for wall in sample.walls):
                assert_shortfall(verdict, masses, list(map(sample.column, faces)), weights, maximum)
                compared += 1
            else:
                assert [finding.kind for finding in verdict.findings] == ["wrong-side"]
    assert compared >= len(seeds)


@pytest.mark.parametrize("closed", CLOSED)
def test_each_choice_of_closed_ends_agrees_with_brute_force(closed):
    def column(x):
        return tuple(
            a < x < b
            or a == x == b
            or (x == a and closed in ("lower", "both"))
            or (x == b and closed in ("upper", "both"))
            for a, b in rows
        )

    # The grid has each end, and points so near it that the stretching moves them.
    offsets = (0, Fraction(1, 8), Fraction(1, 4), Fraction(3, 4))
    grid = [end + offset for end in range(5) for offset in offsets] + [5]
    for seed in range(4):
        rng = Random(seed)
        rows = [sorted((rng.randint(1, 4), rng.randint(1, 4))) for _ in range(5)]
        rows += [(-math.inf, rng.randint(1, 4)), (rng.randint(1, 4), math.inf)]
        text = "".join(f"{a},{b},{closed},0,5\n" for a, b in rows)
        path = written("lower,upper,closed,eta1_min,eta1_max\n" + text)
        weights = [1] * len(rows)
        maximum = enclosed_maximum(map(column, grid), weights)
        _, fit = judged(path, {"log_likelihood": 0})
        ours = exact_answer(fit).content
        distinct = set(map(column, grid))
        maximal = [c for c in distinct if sum(min(np.array(d) >= c) for d in distinct) == 1]
        assert ours["maximal_cells"] == len(maximal)
        assert rx.check(fit, ours)
        for size in (4, 10, 16):
            points, masses = rng.sample(grid, size), [Fraction(1, size)] * size
            verdict = rx.check(fit, support(*zip(masses, points, strict=True)))
            assert_shortfall(verdict, masses, list(map(column, points)), weights, maximum)


@pytest.mark.parametrize(
    ("closed", "bounds"),
    [
        ("lower", [(1, 1), (0, 1), (0, 0), (0, 0)]),
        ("upper", [(1, 1), (0, 1), (0, 0), (0, 0)]),
        ("both", [(1, 1), (0, 1), (0, 1), (0, 0)]),
        ("neither", [(1, 1), (0, 1), (0, 0), (0, 0)]),
    ],
)
def test_bounds_at_and_just_above_the_ends_of_one_interval(closed, bounds):
    path = written(f"lower,upper,closed\n1,2,{closed}\n")
    for v, (lower, upper) in zip((1, 1.001, 2, 2.001), bounds, strict=True):
        assert rx.check(path, {"bounds": [{"v": v, "lower": lower, "upper": upper}]})
        assert not rx.check(path, {"bounds": [{"v": v, "lower": lower, "upper": 0.5}]})


def test_every_maximiser_passes_with_its_own_bounds():
    fit = CASES["intervals-non-unique"].problem.fit
    diagonal = support((0.5, [0, 0]), (0.5, [1, 0]))
    other = support((0.5, [0, 1]), (0.5, [1, -1]))
    mixed = support((0.1, [0, 0]), (0.1, [1, 0]), (0.4, [0, 1]), (0.4, [1, -1]))
    assert all(rx.check(fit, answer) for answer in (diagonal, other, mixed))
    assert not rx.check(fit, support((0.5, [0, 0]), (0.5, [0, 1])))

    # At z = 1/2 the diagonal's upper square lies above 1, and each of the others is crossed by it.
    bounds = {"bounds": [{"z": [0.5], "v": 1, "lower": 0.5, "upper": 0.5}]}
    assert rx.check(fit, diagonal | bounds)
    assert not rx.check(fit, other | bounds)


def test_a_finding_names_the_rows_of_the_file_and_the_ends_of_the_cell():
    path = written("lower,upper,closed\n1,2,upper\n2,3,upper\n")
    assert "to row 2, so it falls infinitely short. Mass should move to the interval (2, 3]" in str(
        rx.check(path, support((1, 2)))
    )
    assert "(1, 2], which has 0.25: its price is 4," in str(
        rx.check(path, support((0.25, 2), (0.75, 3)))
    )
    Path("a.json").write_text(json.dumps(support((1, 2))))
    assert main(["check", path, "a.json", "--closed", "both"]) == 0
    wall = CASES["limits-on-a-wall"].problem.fit
    assert rx.check(wall, support((0.5, 2), (0.5, 0)))
    assert "breaks the limit eta1 <= 2" in str(rx.check(wall, support((0.5, 2.1), (0.5, 0))))
    assert not rx.check(wall, {"maximum_score": {"score": 1, "point": 1.5}})


def test_with_no_intercept_a_point_on_a_hyperplane_or_a_wall_gains_nothing():
    assert not rx.check(CASES["no-intercept-indifferent"].problem.fit, support((1, 0)))
    verdict = rx.check(CASES["no-intercept-limits"].problem.fit, support((1, [1, 2])))
    assert "lies on the limit eta2 <= 2" in str(verdict)


def test_the_price_under_an_error_rate():
    # All mass is below 0, so the chances are 1/8 and 7/8. Above 0 they are 7/8 and 1/8.
    verdict = rx.check(written("y,v,error_rate\n1,0,0.125\n0,0,0.125\n"), support((1, -1)))
    assert float(verdict.to_dict()["findings"][0]["price"]) == pytest.approx(7 + 1 / 7)


def test_an_exact_value_in_doubles_is_recognised():
    path = written("lower,upper,closed\n0.1,0.1,both\n0,0.1,both\n")
    assert rx.check(path, support((1, Fraction(0.1)))).right_for_doubles


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lower,upper\n1,2\n", "add a column closed"),
        ("lower,upper,closed\n1,2,left\n", "write one of lower, upper"),
        ("lower,upper,closed\n1,2,lower\n1,2,upper\n", "one value in every row"),
        ("lower,upper,closed\n1,2,lower\n1,2,\n", "is empty at row 2"),
        ("lower,upper,closed\n3,2,lower\n", "is above the upper end"),
        ("lower,upper,closed\n1,2,lower\n-inf,inf,lower\n", "drop such rows from the file"),
        ("lower,upper,z1,closed\n1,2,0,both\n", "only with no covariate"),
        ("lower,upper,closed,error_rate\n1,2,lower,0.1\n", "unknown column 'error_rate'"),
        ("lower,upper,closed,eta1_min\n1,2,neither,2\n", "row 1. Widen the limits"),
        ("y,v,eta2_min\n1,0,0\n", "unknown column 'eta2_min'"),
        ("upper,closed\n1,upper\n", "no column 'lower'"),
        ("y,v,eta1_min,eta1_max\n1,0,2,2\n", "widen the limits"),
        ("y,v,eta1_min\n1,0,2\n1,0,\n", "one value in every row"),
        ("y,v,eta1_min\n1,0,inf\n", "eta1_min"),
        ("y,v,error_rate\n1,0,0.5\n", "below 1/2"),
        ("y,z1,v,intercept\n1,1,0,0\n", "needs the columns person and z1"),
        ("person,y,v\na,1,1\na,0,0\n", "add a column error_rate"),
        ("person,y,v\na,1,1\n,0,0\n", "fill it in"),
        ("person,y,v,weight\na,1,1,1\na,0,2,3\n", "same weight"),
    ],
)
def test_a_bad_sample_is_refused_with_its_remedy(text, message):
    with pytest.raises(rx.InputError, match=message):
        rx.check(written(text), {"log_likelihood": 0})


@pytest.mark.parametrize(
    "answer", [{"cells": 3}, {"maximum_score": 1}, {"support": [{"mass": 1, "signs": "+++"}]}]
)
def test_a_key_of_another_model_is_refused(answer):
    with pytest.raises(rx.InputError, match=r"does not apply|give only a point"):
        rx.check(CASES["errors-contradiction"].problem.fit, answer)


def test_a_formula_and_a_result_file_give_the_layout_and_its_answer():
    Path("d.csv").write_text("a,b,x\n1,3,0\n,2,1\n4,,1\n")
    outputs = ["--sample-out", "rows.csv", "--out", "a.json", "--overwrite"]
    assert main(["answer", "d.csv", 'Surv(a, b, type="interval2") ~ x', *outputs]) == 0
    assert Path("rows.csv").read_text().split()[:3] == [
        "lower,upper,z1,weight,closed",
        "1,3,0,1,upper",
        "-inf,2,1,1,upper",
    ]
    assert rx.check("rows.csv", "a.json")
    formula = 'Surv(a, b, type="interval2") ~ 1 | x'
    rx.fit(formula, "d.csv", theta=1).save("held.json")
    assert main(["answer", "held.json", *outputs]) == 0
    assert Path("rows.csv").read_text().split()[2] == "-inf,1,1,upper"
    assert rx.check("rows.csv", "a.json")

    # Limits on the index move with theta, so no sample without w states them.
    rx.fit(formula, "d.csv", theta=1, restrict={"a": (0, 9)}).save("limited.json")
    assert main(["answer", "limited.json", *outputs]) == 2
    assert main(["answer", "limited.json", "--out", "b.json"]) == 0
    assert rx.check("limited.json", "b.json")


@pytest.mark.slow
def test_an_estimated_error_rate_is_written_to_the_sample():
    Path("d.csv").write_text("id,y,x\n" + "".join(f"{k // 2},{k % 2},0.1\n" for k in range(12)))
    flags = ["--person", "id", "--error-rate", "estimate", "--doubles", "--sample-out", "rows.csv"]
    assert main(["answer", "d.csv", "y ~ x", *flags, "--out", "a.json"]) == 0
    assert Path("rows.csv").read_text().startswith("person,y,v,weight,error_rate\n")
    assert rx.check("rows.csv", "a.json")


def test_a_theta_that_only_a_heuristic_can_judge_passes_with_a_caveat(monkeypatch):
    path = written("lower,upper,w1,closed\n0,1,0,lower\n5,6,1,lower\n7,8,1,lower\n")
    best = {"log_likelihood": math.log(4 / 27)}
    # With so few breakpoints our own search is proven, unless it is kept from trying them all.
    assert not rx.check(path, best | {"theta": 5}).caveats
    monkeypatch.setattr("rcbr_exact.theta.pieces.EFFORT", 0)
    assert "NOT proven to be the maximum" in rx.check(path, best | {"theta": 5}).caveats[0]
    assert [finding.kind for finding in rx.check(path, {"theta": 0}).findings] == ["theta"]
    with pytest.raises(rx.InputError, match="add the key theta"):
        rx.check(path, best)


def traits_of(problem):
    fit = problem.fit
    ends = [[reply.x for reply in person] for person in problem.people]
    exact = [own for own in ends if len(own) == 2 and own[0] == own[1]]
    return {
        "perfect": fit.log_likelihood == 0,
        "weighted": problem.is_weighted,
        "non-unique": not fit.is_unique,
        "thin": any(len(c.vertices) == 1 and c.is_bounded for c in fit.support),
        "exact-value": bool(exact),
        "open-end": any(len(own) == 1 for own in ends),
        "shared-end": problem.rules.closed is None
        or fit._record.optimum.events.n_lines < len(problem.replies)
        or bool(fit.degeneracies.concurrent),
    }


@pytest.mark.slow
def test_the_cases_have_their_traits_and_pass_the_check():
    for case in CASES.values():
        found = traits_of(case.problem)
        assert all(found[trait] for trait in case.traits), case.name
    assert main(["cases", "out", *(f"--model={model}" for model in MODELS[1:])]) == 0
    others = json.loads(Path("out/index.json").read_text())["cases"]
    assert [entry["name"] for entry in others] == list(CASES)
    assert {entry["model"] for entry in others} == set(MODELS[1:])
    for entry in others:
        assert entry["verified"]
        assert entry["fair_to_doubles"]
        assert rx.check(f"out/{entry['name']}.csv", f"out/{entry['name']}.json")


def test_cases_lists_other_models_only_when_asked(capsys):
    assert main(["cases", "--list"]) == 0
    listed = {line.split(":")[0] for line in capsys.readouterr().out.splitlines()}
    assert "triangle" in listed
    assert listed.isdisjoint(CASES)


@pytest.mark.parametrize(
    ("name", "point", "walls"),
    [
        ("intervals-on-a-wall", [1], 1),
        ("no-intercept-zero-row", [3], 0),
        ("intervals-slope", [1, 0], 0),
        ("no-intercept-limits", [1, 9], 2),
    ],
)
def test_a_picture_shows_the_walls_and_both_supports(name, point, walls):
    fit, ax = CASES[name].problem.fit, Figure().add_subplot()
    draw_finding(fit, rx.check(fit, support((1, point))).findings[0], ax)
    marks = [line.get_gid() for line in ax.lines]
    assert (marks.count("wall"), marks.count("point")) == (walls, 1)
    assert marks.count("support") == len(fit.support)
