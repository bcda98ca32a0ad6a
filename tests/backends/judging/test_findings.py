"""A finding names its cause, and what it names is right by plain arithmetic."""

import json
import re
from fractions import Fraction

import pytest

import rcbr_exact as rx
from rcbr_exact.backends.judging.export import exact_answer
from rcbr_exact.backends.samples.corpus import cases
from rcbr_exact.backends.samples.families import random_sample
from rcbr_exact.backends.samples.problem import Problem
from rcbr_exact.cli import main
from tests import brute

CASES = {case.name: case.problem for case in cases()}
HARD = ["small-triangle-52", "near-parallel", "scale-shifted", "scale-tiny", "3d-small-simplex"]


def rows_of(problem):
    return [(1, *(Fraction(str(x)) for x in row.x)) for row in problem.rows]


def signs_of(text):
    return tuple(1 if sign == "+" else -1 for sign in text)


def findings(problem, answer, kind):
    return [f for f in rx.check(problem.fit, answer).to_dict()["findings"] if f["kind"] == kind]


@pytest.mark.parametrize("name", HARD)
def test_a_quoted_point_is_strictly_inside_its_cell(name):
    listed = exact_answer(CASES[name].fit, ["sign_vectors"]).content["sign_vectors"]
    for missing in listed:
        rest = [signs for signs in listed if signs != missing]
        (found,) = findings(CASES[name], {"sign_vectors": rest}, "missing-cell")
        point = re.search(r"\((.*)\)", found["message"])[1].split(", ")
        assert brute.signs_at(rows_of(CASES[name]), list(map(Fraction, point))) == signs_of(missing)


@pytest.mark.parametrize(("dim", "rows"), [(1, 5), (2, 6), (2, 20), (3, 15)])
def test_a_false_cell_is_traced_to_a_least_set_of_rows(dim, rows):
    problem = random_sample("degenerate", dim, 0, 1, rows)
    claims = [format(k * 2654435761 % 2**rows, f"0{rows}b") for k in range(1, 7)]
    answer = {"sign_vectors": [c.replace("0", "-").replace("1", "+") for c in claims]}
    found = findings(problem, answer, "phantom-cell")
    assert found
    for finding in found:
        every = list(brute.constraints_of(rows_of(problem), signs_of(finding["signs"])))
        named = [every[row - 1] for row in finding["rows"]]
        assert not brute.feasible(named)
        assert all(brute.feasible(named[:k] + named[k + 1 :]) for k in range(len(named)))


@pytest.mark.parametrize("name", ["irrational-masses", "weights-fractional", "3d-irrational"])
def test_a_shortfall_names_the_cell_of_highest_price(name):
    problem = CASES[name]
    points = [cell.point for cell in problem.fit.support]
    masses = [Fraction(1, 2)] + [Fraction(1, 2 * len(points) - 2)] * (len(points) - 1)
    masses.reverse()
    answer = {"support": [{"mass": m, "point": p} for m, p in zip(masses, points, strict=True)]}
    (found,) = findings(problem, answer, "shortfall")

    def satisfied(point):
        signs = brute.signs_at(rows_of(problem), point)
        return {i for i, row in enumerate(problem.rows) if (signs[i] > 0) == row.y}

    def price(point):
        def q(i):
            return sum(m for m, p in zip(masses, points, strict=True) if i in satisfied(p))

        return sum(float(problem.rows[i].weight) / q(i) for i in satisfied(point))

    named = price(list(map(Fraction, found["inside"])))
    assert float(found["price"]) == pytest.approx(named) == max(map(price, points))
    assert named > sum(row.weight for row in problem.rows)
    assert f"the cell {found['signs']} " in found["message"]
    assert f"its price is {named:.10g}" in found["message"]


def test_an_impossible_row_names_a_cell_that_satisfies_it():
    answer = {"support": [{"mass": 1, "point": [1, 0]}]}
    (found,) = findings(CASES["concurrent-three"], answer, "shortfall")
    assert (found["rows"], found["price"], found["signs"][2]) == ([3], "inf", "-")


def test_effect_bounds_must_be_sharp():
    problem = Problem.parse("1 0; 0 9")
    pair = {"first": {"v": 2}, "second": {"v": 5}}
    assert rx.check(problem.fit, {"effect_bounds": [pair | {"lower": 0, "upper": 1}]})
    for lower, is_the_papers in ((-1, True), (0.5, False)):
        answer = {"effect_bounds": [pair | {"lower": lower, "upper": 1}]}
        (found,) = findings(problem, answer, "effect-bounds")
        assert ("valid but not sharp" in found["message"]) is is_the_papers


def test_effect_bounds_may_be_those_of_the_submitted_maximiser():
    problem = Problem.parse("1 0 0; 0 0 0; 1 1 0; 0 1 0")
    support = [{"mass": 0.5, "point": [1, 0]}, {"mass": 0.5, "point": [-1, 0]}]
    pair = {"first": {"z": 0.5, "v": 0}, "second": {"z": 0, "v": 0}}
    answer = {"effect_bounds": [pair | {"lower": 0, "upper": 0}]}
    assert rx.check(problem.fit, answer | {"support": support})
    assert "[-0.5, 0.5]" in findings(problem, answer, "effect-bounds")[0]["message"]


def test_the_maximum_score_and_its_cell_are_judged():
    fit = Problem.parse("1 1 0; 1 -1 0; 0 0 0", "0.1 0.2 0.05").fit
    assert rx.check(fit, {"maximum_score": 0.1 + 0.2})
    assert rx.check(fit, {"maximum_score": {"score": 0.3, "signs": "+++"}})
    for wrong in (0.35, 0.25, {"score": 0.3, "point": [-1, 2]}):
        ((kind, message),) = rx.check(fit, {"maximum_score": wrong}).findings
        assert kind == "maximum-score"
        assert "the maximum is 0.3, in the cell +++" in message


@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
def test_theta_is_judged_by_its_profile_and_the_rest_at_that_theta(tmp_path):
    # All rows hold just if 3 - theta <= eta < 1, which needs theta > 2.
    (sample := tmp_path / "s.csv").write_text("y,v,w1\n1,3,1\n0,1,0\n0,2,0\n")
    given = rx.npmle(y=[1, 0, 0], v=[3, 1, 2], w=[1, 0, 0], theta=0)
    right = {"theta": 100, "log_likelihood": 0, "support": [{"mass": 1, "point": -50}]}
    right["bounds"] = [{"v": 101, "w": 1, "lower": 0, "upper": 0}]
    assert rx.check(sample, right)
    assert rx.check(given, right)
    ((kind, message),) = rx.check(sample, {"theta": 2, "cells": 3}).findings
    assert kind == "theta"
    assert "1.38629 below" in message
    assert "open interval (2, inf)" in message
    with pytest.raises(rx.InputError, match="no fixed coefficient"):
        rx.check(CASES["triangle"].fit, {"theta": 1})


def test_the_command_prints_json_and_draws(tmp_path, capsys):
    sample, answer, picture = (tmp_path / name for name in ("s.csv", "a.json", "p.svg"))
    sample.write_text(CASES["concurrent-three"].to_csv())
    answer.write_text('{"support": [{"mass": 1, "point": [0, 0]}]}')
    assert main(["check", str(sample), str(answer), "--json", "--plot", str(picture)]) == 1
    printed = json.loads(capsys.readouterr().out)
    assert printed == rx.check(sample, answer).to_dict()
    assert not printed["passed"]
    assert printed["verified"]
    assert printed["shortfall"] == ["inf", "inf"]
    assert 'id="cell"' in picture.read_text()
