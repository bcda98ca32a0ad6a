"""Right answers pass in any form, and each kind of wrong one is named."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest

import rcbr_exact as rx
from rcbr_exact.backends.judging import answers
from rcbr_exact.backends.judging.export import exact_answer
from rcbr_exact.backends.samples.corpus import cases
from rcbr_exact.backends.samples.problem import Problem
from rcbr_exact.cli import main
from tests import brute

CASES = {case.name: case.problem for case in cases()}
PENCIL = CASES["concurrent-three"]
#: Points of the pencil's three maximal cells.
WEDGES = [[1, 0], [-1, 2], [-1, -2]]


def kinds(verdict):
    return {finding.kind for finding in verdict.findings}


def support(masses, points=WEDGES):
    return {"support": [{"mass": m, "point": p} for m, p in zip(masses, points, strict=True)]}


@pytest.mark.parametrize("name", [c.name for c in cases() if "non-unique" in c.traits])
def test_every_extreme_maximiser_and_their_mean_pass(name):
    fit = CASES[name].fit
    vertices = fit.solutions.vertices
    assert len(vertices) > 1
    points = [cell.point for cell in fit.solutions.cells]
    for masses in (*vertices, np.mean(np.array(vertices, dtype=object), axis=0)):
        verdict = rx.check(fit, support(masses, points), tolerance=0)
        assert verdict, verdict
        assert verdict.shortfall[1] < 1e-25


def test_missing_phantom_and_repeated_cells_are_named():
    listed = exact_answer(PENCIL.fit).content["sign_vectors"]
    verdict = rx.check(PENCIL.fit, {"sign_vectors": [*listed[1:], "++-", listed[1]]})
    found = dict(verdict.findings)
    assert not verdict
    assert listed[0] in found["missing-cell"]
    assert "sign_vectors[5] is ++-" in found["phantom-cell"]
    assert found["repeated-cell"] == "sign_vectors[6] gives the same cell as sign_vectors[0]"


def test_a_long_list_of_findings_is_cut_and_counted():
    problem = CASES["tangent-lines"]
    verdict = rx.check(problem.fit, {"sign_vectors": ["+" * 7]})
    assert len(verdict.findings) == 11
    assert verdict.findings[-1].message == f"and {29 - 1 - 10} more"


def test_points_are_placed_exactly():
    right = exact_answer(PENCIL.fit).content
    k = right["sign_vectors"].index("+++")

    def moved(point):
        return rx.check(PENCIL.fit, right | {"points": [*right["points"][:k], point]})

    assert moved(["1e-300", 0])
    assert "on the hyperplane of rows 1, 2, 3" in str(moved([0, 0]))
    assert "on the wrong side of row 2" in str(moved([1, "1.000000000000000000000001"]))
    assert rx.check(PENCIL.fit, {"points": right["points"]})
    alone = rx.check(PENCIL.fit, {"points": [*right["points"][1:], [0, 0]]})
    assert kinds(alone) == {"missing-cell", "wrong-side"}


def test_a_point_on_a_hyperplane_satisfies_y_1_only():
    fit = Problem.parse("1 0; 0 1").fit
    assert rx.check(fit, support([1], [0]))
    verdict = rx.check(fit, support([1], [1]))
    assert verdict.shortfall == (math.inf, math.inf)
    assert "probability 0 to row 2" in str(verdict)


@pytest.mark.parametrize("seed", range(12))
def test_the_shortfall_encloses_that_of_a_plain_computation(seed):
    y, z, v = brute.tied_sample(seed, slopes=seed % 3 + 1, rows=(3, 6))
    weights = [Fraction(k % 3, 2) for k in range(1, len(y) + 1)]
    fit = rx.npmle(y=y, z=z, v=v, weights=weights, solver="working-set")
    rng = np.random.default_rng(seed)
    points = [cell.point for cell in fit.support] + rng.integers(-1, 2, (9, len(z[0]) + 1)).tolist()
    rows = [(1, *zi, vi) for zi, vi in zip(z, v, strict=True)]
    q = np.mean([(np.array(brute.signs_at(rows, p)) >= 0) == y for p in points], axis=0)
    short = fit.log_likelihood - sum(w * math.log(x) for w, x in zip(weights, q, strict=True) if w)
    lower, upper = rx.check(
        fit, support([Fraction(1, len(points))] * len(points), points)
    ).shortfall
    assert lower <= upper < lower + Fraction(1, 10**25)
    assert float(lower) == pytest.approx(short, abs=1e-12)


def test_tolerances_decide_and_are_reported():
    near = support([0.334, 0.333, 0.333])
    assert kinds(rx.check(PENCIL.fit, near, tolerance=1e-7)) == {"shortfall"}
    verdict = rx.check(PENCIL.fit, near, tolerance="1e-5")
    assert verdict
    assert "Tolerances: 1e-05 in log-likelihood, 1e-06 in probability" in str(verdict)
    assert kinds(rx.check(PENCIL.fit, support([0.333] * 3))) == {"masses"}
    assert rx.check(PENCIL.fit, support([0.333] * 3), probability_tolerance=0.01)
    assert rx.check(CASES["weights-scaled"].fit, {"cells": 6}).tolerance == Fraction(1, 1000)
    with pytest.raises(rx.InputError, match="tolerance"):
        rx.check(PENCIL.fit, near, tolerance=-1)


def test_masses_that_are_no_distribution_cannot_buy_likelihood():
    assert kinds(rx.check(PENCIL.fit, support([0.5] * 3))) == {"masses"}
    assert "masses" in kinds(rx.check(PENCIL.fit, support([0.6, 0.6, -0.2])))
    assert not rx.check(PENCIL.fit, support([0, 0, 0]), probability_tolerance=2)
    assert "shortfall" in kinds(rx.check(PENCIL.fit, support([8, 1, 1]), probability_tolerance=9))


@pytest.mark.parametrize("copies", [1, 6])
def test_support_may_be_placed_by_signs_but_not_on_a_phantom(copies):
    fit = Problem(PENCIL.rows * copies).fit
    atoms = [{"mass": "1/3", "signs": signs * copies} for signs in ("+++", "+--", "-+-")]
    assert rx.check(fit, {"support": atoms})
    for phantom in ("++-" * copies, "+++" * (copies - 1) + "--+"):
        assert kinds(rx.check(fit, {"support": [{"mass": 1, "signs": phantom}]})) == {
            "phantom-cell"
        }
    atoms[0]["point"] = [-1, 0]
    assert "wrong-side" in kinds(rx.check(fit, {"support": atoms}))


def test_signs_that_no_point_of_the_closure_has_are_a_phantom():
    fit = Problem.of((1, 0, v) for v in range(15)).fit
    verdict = rx.check(fit, {"support": [{"mass": 1, "signs": "-" * 7 + "+" * 8}]})
    assert kinds(verdict) == {"phantom-cell"}


def test_counts_and_the_log_likelihood_fail_on_either_side():
    for step in (-1, 1):
        wrong = {"cells": 6 + step, "maximal_cells": 3 + step}
        wrong["log_likelihood"] = math.log(8 / 27) + step * 2e-6
        found = kinds(rx.check(PENCIL.fit, wrong))
        assert found == {"cell-count", "maximal-cell-count", "log-likelihood"}


def test_bounds_are_those_of_all_maximisers_or_of_the_submitted_one():
    fit = Problem.parse("1 0 0; 0 0 0; 1 1 0; 0 1 0").fit
    one = support(["1/2", "1/2"], [[1, 0], [-1, 0]])

    def bounds(lower, upper):
        return {"bounds": [{"z": "1/2", "v": 0, "lower": lower, "upper": upper}]}

    assert rx.check(fit, bounds(0, 1))
    assert rx.check(fit, one | bounds(0, 1))
    assert rx.check(fit, one | bounds(0.5, 0.5))
    assert "add its support" in str(rx.check(fit, bounds(0.5, 0.5)))
    assert kinds(rx.check(fit, one | bounds(0.5, 1))) == {"bounds"}


def test_fixed_coefficients_are_held_at_the_fits():
    fit = rx.npmle(y=[1, 0], v=[3, 1], w=[1, 0], theta=[5])
    bound = {"v": -3, "lower": 1, "upper": 1}
    assert rx.check(fit, support([1], [0]) | {"bounds": [bound]})
    assert not rx.check(fit, support([1], [-3]))


def test_floats_are_read_as_written_or_as_doubles(tmp_path):
    fit = Problem.parse("0 0.1").fit
    (tmp_path / "a.json").write_text('{"support": [{"mass": 1, "point": 0.0999999999999999999}]}')
    assert rx.check(fit, tmp_path / "a.json")
    assert not rx.check(fit, tmp_path / "a.json", floats="binary")


def test_arrays_and_the_boxed_scalars_of_r_are_read():
    right = exact_answer(PENCIL.fit).content
    signs = np.array([[1 if s == "+" else -1 for s in text] for text in right["sign_vectors"]])
    assert rx.check(PENCIL.fit, {"cells": np.int64(6), "sign_vectors": signs})
    assert rx.check(PENCIL.fit, {"cells": [6], "sign_vectors": signs.astype(float).tolist()})
    assert rx.check(PENCIL.fit, support([[1 / 3]] * 3, np.array(WEDGES, dtype=float)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ("{}", "the answer is empty"),
        ("[]", "write an object"),
        ('loading\n{"cells": 6}', "not JSON.*loading"),
        ('{"cells": 6', "not JSON"),
        ('{"cells": 6, "cells": 7}', "repeated"),
        ('{"cells": 6, "loglikelihood": 0}', "did you mean 'log_likelihood'"),
        ('{"cells": null}', "cells is null"),
        ('{"cells": true}', "write a number"),
        ('{"cells": 6.5}', "write a count"),
        ('{"log_likelihood": NaN}', "finite"),
        ('{"log_likelihood": "-1,2"}', "not a finite number"),
        ('{"log_likelihood": 1e999999999}', "exponent"),
        ('{"log_likelihood": 1e9999999999999999999999}', "exponent"),
        ('{"cells": %s}' % ("9" * 5000), "too long"),
        ("[" * 100_000, "nested"),
        ('{"bounds": []}', "at least one"),
        ('{"bounds": [{"v": 0, "lower": 0, "upper": 1}]}', r"bounds\[0\] has no 'z'"),
        ('{"sign_vectors": ["++"]}', "has 2 signs; write 3"),
        ('{"sign_vectors": [[1, 0, 1]]}', "1 and -1"),
        ('{"sign_vectors": [[1, [1], 1]]}', "1 and -1"),
        ('{"points": [[1, 2, 3]]}', r"points\[0\] has 3 entries"),
        ('{"points": [[1, 2]], "sign_vectors": ["+++", "---"]}', "matched by position"),
        ('{"support": [{"mass": 1}]}', "where its mass lies"),
        ('{"support": [{"mass": 1, "point": [1, 2], "note": 0}]}', "unknown key 'note'"),
    ],
    ids=lambda text: text[:30],
)
def test_an_answer_that_is_not_in_the_format_is_refused(text, message, tmp_path):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(rx.InputError, match=message):
        rx.check(PENCIL.fit, tmp_path / "a.json")


def test_answers_have_limits(tmp_path, monkeypatch):
    ratios = [Fraction(1, 10**15_000 + k) for k in (1, 2, 3, 7, 9)]
    with pytest.raises(rx.InputError, match="common denominator"):
        rx.check(PENCIL.fit, support(ratios, [[0, 0]] * 5))
    monkeypatch.setattr(answers, "MAX_TOTAL_DIGITS", 10**5)
    with pytest.raises(rx.InputError, match="limit of 100,000 digits"):
        rx.check(PENCIL.fit, {"points": [["1e19999", 0]] * 10})
    monkeypatch.setattr(answers, "MAX_BYTES", 10)
    (tmp_path / "a.json").write_text('{"cells": 6}')
    with pytest.raises(rx.InputError, match="limit of 10 bytes"):
        rx.check(PENCIL.fit, tmp_path / "a.json")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_the_command_exits_0_1_or_2(encoding, tmp_path, capsys):
    sample, result, answer = (tmp_path / name for name in ("s.csv", "fit.json", "a.json"))
    sample.write_text("v,z1,y\n0,1,1\n0,-1,1\n0,0,0\n")
    rx.npmle(y=[1, 1, 0], z=[1, -1, 0], v=[0, 0, 0], solver="working-set").save(result)
    for source in (sample, result):
        for content, code in (({"cells": 6}, 0), ({"cells": 7}, 1), ({"cell": 6}, 2)):
            answer.write_text(json.dumps(content), encoding)
            assert main(["check", str(source), str(answer)]) == code
    assert "counts 7 cells, and there are 6" in capsys.readouterr().out


@pytest.mark.parametrize("text", ["y,z1,v,weights\n1,0,0,2\n", "y,z2,v\n1,0,0\n", "y,v\n2,0\n"])
def test_a_sample_in_another_layout_is_refused(text, tmp_path):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(rx.InputError):
        rx.check(tmp_path / "s.csv", {"cells": 2})
