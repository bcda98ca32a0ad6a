"""No verdict is false: tolerances are sound, rounding is named, and our own faults are ours."""

import json
import math
from dataclasses import replace
from fractions import Fraction

import pytest

import rcbr_exact as rx
from rcbr_exact.api.result import Fit
from rcbr_exact.backends.judging import verifying
from rcbr_exact.backends.judging.export import exact_answer
from rcbr_exact.backends.samples import problem as problem_module
from rcbr_exact.backends.samples.corpus import cases
from rcbr_exact.backends.samples.problem import Problem
from rcbr_exact.cli import main
from rcbr_exact.estimation.record import Record
from rcbr_exact.verifier.verdict import Verification

CASES = {case.name: case.problem for case in cases()}
#: The only maximal cell is a triangle between the intercepts 1 and 1 + 3e-15.
THIN = Problem.parse("1 1 1; 1 -1 1; 0 0 1.000000000000003")
SIX_ROWS_ANSWER = {
    "log_likelihood": 0,
    "maximal_cells": 1,
    "support": [{"mass": 1, "point": ["9/2", "17/12", 4, "-355/12"]}],
}


def kinds(verdict):
    return {finding.kind for finding in verdict.findings}


def at(*point, **more):
    return {"support": [{"mass": 1, "point": point, **more}]}


def test_the_right_answer_to_the_six_rows_passes():
    verdict = rx.check(CASES["4d-six-rows"].fit, SIX_ROWS_ANSWER)
    assert verdict
    assert verdict.verified


@pytest.mark.parametrize("heavy", [10**9, 10**30])
def test_one_huge_weight_leaves_the_tolerance_alone(heavy):
    fit = Problem.of([(1, 1, 0), (1, -1, 0), (0, 0, 0), (1, 5, -99)], [1, 1, 1, heavy]).fit
    assert rx.check(fit, {"log_likelihood": math.log(8 / 27)}).tolerance == Fraction(1, 10**6)
    for claim in (100, 0, -1.217, -100):
        assert kinds(rx.check(fit, {"log_likelihood": claim})) == {"log-likelihood"}
    points = [[1, 0], [-1, 2], [-1, -2]]
    uneven = [{"mass": m, "point": p} for m, p in zip((0.8, 0.1, 0.1), points, strict=True)]
    assert kinds(rx.check(fit, {"support": uneven})) == {"shortfall"}


def test_no_weights_excuse_a_positive_log_likelihood():
    fit = Problem.parse("1 0; 0 1", "1e9 1e9").fit
    assert rx.check(fit, {"log_likelihood": -100})
    assert not rx.check(fit, {"log_likelihood": 100})


@pytest.mark.parametrize("weights", ["1e12 1e12 1", "1 1 1e-12"])
def test_uneven_weights_do_not_ask_for_more_digits_than_doubles_have(weights):
    fit = Problem.parse("1 0; 0 0; 1 -1", weights).fit
    assert rx.check(fit, {"log_likelihood": fit.log_likelihood * (1 + 2**-50)})
    assert not rx.check(fit, {"log_likelihood": fit.log_likelihood * (1 + 1e-12)})


def explained(verdict):
    return {f["kind"]: f.get("by_rounding", False) for f in verdict.to_dict()["findings"]}


def test_a_miss_by_rounding_is_called_so_wherever_a_point_is_given():
    near, far = "1.00000000000000", "1.00000000000002"
    thin = Problem.parse("1 1 1.000000000000001; 1 -1 1.000000000000001; 0 0 1.000000000000003")
    verdict = rx.check(thin.fit, at(near, 0))
    assert explained(verdict) == {"shortfall": True}
    assert "only by rounding to 15 significant digits" in str(verdict)
    assert "infinitely" not in str(verdict)
    assert explained(rx.check(thin.fit, at(near, 0, signs="++-"))) == {"wrong-side": True}
    assert explained(rx.check(thin.fit, at(far, 0))) == {"shortfall": False}
    assert not any(explained(rx.check(thin.fit, at(far, 0, signs="++-"))).values())
    others = [[5, 0], [-5, 0], [2, 9], [2, -9], [0, 9], [0, -9]]
    for intercept, is_rounding in ((near, True), (far, False)):
        verdict = rx.check(thin.fit, {"points": [*others, [intercept, 0]]})
        assert explained(verdict)["missing-cell"] is is_rounding


def test_rounding_explains_every_cell_that_fifteen_digits_lose():
    fit = CASES["scale-mixed"].fit
    points = [[f"{float(x):.15g}" for x in cell.point] for cell in fit.arrangement.cells]
    found = rx.check(fit, {"points": points}).to_dict()["findings"]
    assert {f.get("by_rounding") for f in found if f["kind"] == "missing-cell"} == {True}


def test_rounding_is_not_blamed_for_wrong_masses_or_for_a_cell_that_is_out_of_reach():
    fit = Problem.parse("0 1; 1 1").fit
    atoms = [{"mass": 0.9, "point": "0.99999999999999999"}, {"mass": 0.1, "point": 0}]
    assert explained(rx.check(fit, {"support": atoms})) == {"shortfall": False}
    # Each of the two lines passes within rounding of the point, but they cross far from it.
    fit = Problem.parse("1 0 1; 0 1e-20 0.9999999999999999999").fit
    verdict = rx.check(fit, at("0.99999999999999999995", 1, signs="+-"))
    assert explained(verdict)["wrong-side"] is False


@pytest.mark.parametrize("floats", ["decimal", "binary"])
def test_fifteen_digits_are_not_blamed_when_an_answer_has_seventeen(floats):
    point = 1.0000000000000002
    out_of_reach = rx.check(Problem.parse("1 1.000000000000002").fit, at(point), floats=floats)
    assert explained(out_of_reach) == {"shortfall": False}
    within_reach = rx.check(Problem.parse("1 1.0000000000000003").fit, at(point), floats=floats)
    assert "only by rounding to doubles" in str(within_reach)


def test_six_digits_and_shortest_decimals_are_recognised():
    verdict = rx.check(Problem.parse("1 0.1234567; 0 0.1234568").fit, at(0.123457))
    assert "rounding to 6 significant digits" in str(verdict)
    verdict = rx.check(Problem.parse("1 0.100000000000000001").fit, at(0.1))
    assert "--floats binary" in str(verdict)


@pytest.fixture
def wrong_fit():
    """A fit of one sample's rows that holds the optimum of worse responses."""
    worse = Problem.parse("0 1 0; 0 -1 0; 1 0 1").fit._record.optimum
    triangle = Problem.parse("1 1 0; 1 -1 0; 0 0 1")
    right = triangle.fit._record.optimum
    return Fit(Record(triangle.sample, (), replace(right, certificate=worse.certificate)))


@pytest.fixture
def no_verifier(monkeypatch):
    def refuse(document):
        raise rx.TooLargeError("too much work")

    monkeypatch.setattr(verifying, "verify_document", refuse)


def test_a_fit_that_the_verifier_refutes_judges_nothing(wrong_fit):
    with pytest.raises(rx.InternalError, match="verifier refutes our own answer"):
        rx.check(wrong_fit, {"cells": 7})


def test_an_answer_that_provably_beats_ours_is_our_fault(wrong_fit, no_verifier):
    with pytest.raises(rx.InternalError, match="beats our own maximum"):
        rx.check(wrong_fit, at(0.5, 0))
    bare = rx.check(wrong_fit, {"log_likelihood": 0})
    assert kinds(bare) == {"log-likelihood"}
    assert not bare.verified
    assert "Our own fit was NOT verified" in str(bare)


def test_a_cell_or_a_score_that_we_missed_is_our_fault(no_verifier):
    fit = Problem(CASES["triangle"].rows).fit
    pencil = CASES["concurrent-three"].fit
    census = fit._record.census
    census.arrangement, census.f_vector = pencil.arrangement, pencil.f_vector
    census.maximum_score = pencil.maximum_score
    for answer in (
        {"sign_vectors": ["++-"]},
        {"points": [[0.5, 0]]},
        {"maximum_score": {"score": 3, "point": [0.5, 0]}},
    ):
        with pytest.raises(rx.InternalError, match="our own"):
            rx.check(fit, answer)


def test_what_is_verified_without_the_counts_is_not_taken_for_them():
    fit = Problem(CASES["triangle"].rows).fit
    fit._record.census.n_maximal_cells = 2
    assert rx.check(fit, {"log_likelihood": 0}).verified
    with pytest.raises(rx.InternalError, match="maximal_cells"):
        rx.check(fit, {"maximal_cells": 2})


def test_an_unchecked_claim_is_reported_if_the_answer_needs_it(monkeypatch):
    report = Verification({}, {"model": "", "other_cells": ""}, None)
    monkeypatch.setattr(verifying, "verify_document", lambda _: report)
    fit = Problem.parse("1 0").fit
    assert rx.check(fit, {"log_likelihood": 0}).verified
    verdict = rx.check(fit, {"bounds": [{"v": 0, "lower": 1, "upper": 1}]})
    assert verdict
    assert not verdict.verified
    assert "could not check other_cells" in verdict.caveats[0]


@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
def test_a_stopped_search_passes_nothing(no_verifier):
    right = Problem.parse("1 0").fit
    stopped = Fit(Record(right.sample, (), replace(right._record.optimum, stopped=True)))
    with pytest.raises(rx.InputError, match="stopped"):
        rx.check(stopped, {"log_likelihood": 0})
    with pytest.raises(rx.InputError, match="stopped"):
        exact_answer(stopped)
    fit = rx.npmle(y=[1, 0, 0], v=[3, 1, 2], w=[1, 0, 0], solver="working-set")
    fit = rx.Fit(
        replace(
            fit._record,
            profile=replace(fit.profile, is_optimal=False, gap=Fraction(1), intervals=None),
        )
    )
    assert kinds(rx.check(fit, {"theta": 0})) == {"theta"}
    with pytest.raises(rx.InputError, match="neither passed nor failed"):
        rx.check(fit, {"theta": 5})


@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
def test_a_theta_that_beats_our_search_is_our_fault(no_verifier):
    rows = {"y": [1, 0, 0], "v": [3, 1, 2], "w": [1, 0, 0], "solver": "working-set"}
    poor, searched = rx.npmle(**rows, theta=0), rx.npmle(**rows)
    poor = rx.Fit(replace(poor._record, profile=searched.profile))
    with pytest.raises(rx.InternalError, match="beats our own global maximum"):
        rx.check(poor, {"theta": 5})


def test_each_command_gives_our_own_fault_its_own_exit_code(
    wrong_fit, monkeypatch, tmp_path, capsys
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(problem_module.Problem, "fit", property(lambda _: wrong_fit))
    rx.Fit.save(wrong_fit, "fit.json")
    (tmp_path / "a.json").write_text(json.dumps({"cells": 7}))
    for arguments in (
        ["check", "fit.json", "a.json"],
        ["answer", "fit.json"],
        ["cases", "corpus"],
        ["stress", "--case", "triangle", "--", "sh", "-c", "cat a.json"],
    ):
        assert main(arguments) == 3
        out, err = capsys.readouterr()
        assert "Failed" not in out
        assert err.startswith("rcbr-exact: internal error: ")
    assert not list(tmp_path.glob("*/*"))
