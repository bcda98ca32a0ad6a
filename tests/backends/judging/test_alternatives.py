"""Answers about choices among several alternatives are judged as brute force judges them."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import rcbr_exact as rx
from rcbr_exact.backends.judging.export import exact_answer
from rcbr_exact.backends.pictures.several import draw_finding
from rcbr_exact.backends.samples.csv_layout import read_csv, to_csv, without_fixed
from rcbr_exact.backends.samples.names import MODELS
from rcbr_exact.backends.samples.survey import problem_of
from rcbr_exact.backends.samples.survey_families import random_survey
from rcbr_exact.backends.stress.shrinking import shrink_survey
from rcbr_exact.cli import main
from tests.backends.judging.test_other_models import (
    CASES,
    assert_shortfall,
    enclosed_maximum,
    judged,
    support,
    written,
)
from tests.soak.alternatives_comparisons import Trial
from tests.soak.several import holds

HEADER = "case,alternative,chosen,z1,v\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def as_query(trial, menu):
    """The query for the chance of a menu's first row."""
    own, *others = ({"z": list(z), "v": v} for *z, v in map(trial.utility, menu))
    return own | {"others": others}


@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
@pytest.mark.parametrize(
    "seeds", [range(1), pytest.param(range(1, 8), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_the_judge_agrees_with_brute_force(seeds):
    compared = 0
    for seed in seeds:
        trial = Trial(seed)
        try:
            rows = to_csv(without_fixed(trial.fit.sample, trial.fit._record.theta))
        except rx.InputError:  # Somebody is impossible.
            continue
        _, fit = judged(written(rows), {"log_likelihood": 0})
        assert fit.certificate == trial.fit.certificate
        assert rx.check(trial.fit, exact_answer(trial.fit).content)

        # Move some mass to another cell, whose point lies on no hyperplane.
        weights = [person.weight for person in trial.people]
        maximum = enclosed_maximum(trial.columns.values(), weights)
        for _ in range(3):
            extra = [Fraction(trial.rng.randint(-300, 300), prime) for prime in (101, 103, 107)]
            points = [extra[: trial.dim], *(cell.point for cell in fit.support[1:])]
            faces, masses = (
                list(map(trial.face_at, points)),
                [Fraction(1, len(points))] * len(points),
            )
            verdict = rx.check(fit, support(*zip(masses, points, strict=True)))
            if all(holds(wall, faces[0]) for wall in trial.walls):
                assert_shortfall(verdict, masses, list(map(trial.column, faces)), weights, maximum)
                compared += 1
            else:
                assert [finding.kind for finding in verdict.findings] == ["wrong-side"]

        # The chance of an alternative passes at the bounds of brute force, and only there.
        menu = trial.draw_menu()
        if all(map(any, trial.ties([menu]))):
            faces = trial.carrying(trial.ties([menu]))
            columns = list(map(trial.column, faces))
            values = [float(trial.chance(menu[0], menu, face.point)) for face in faces]
            lower, upper = trial.least(columns, values), -trial.least(columns, [-x for x in values])
            bound = as_query(trial, menu) | {"lower": lower, "upper": upper}
            assert rx.check(fit, {"bounds": [bound]})
            assert not rx.check(fit, {"bounds": [bound | {"upper": upper + 0.01}]})
    assert compared >= len(seeds)


@pytest.mark.parametrize("model", [model for model in MODELS if "alternatives" in model])
def test_a_random_sample_is_read_back_as_it_was_written(model):
    for index, rows in enumerate((2, 3, 9, 20)):
        survey = random_survey(model, 1 + index % 3, 0, index, rows)
        assert (survey.rules.name, len(survey.rows)) == (model, rows)
        text = survey.to_csv()
        stated = [[*map(str, (reply.y, *reply.x))] for reply in survey.replies]
        assert [line.split(",")[3 : 5 + survey.dim] for line in text.split()[1:]] == stated
        assert problem_of(read_csv(written(text))).to_csv() == text


def test_shrinking_keeps_cases_whole():
    def fails(survey):
        assert all(sum(reply.y for reply in case) == 1 for case in survey.cases)
        assert min(map(len, survey.cases)) > 1
        return max(map(len, survey.cases)) > 2

    found, _ = shrink_survey(CASES["alternatives-errors-sizes"].problem, fails, 60)
    assert len(found.rows) == 3


def test_doubles_round_the_rows_and_not_their_differences():
    """The two cases have one threshold in decimals. In doubles, 0.3 - 0.1 is less than 0.2."""
    path = written(HEADER + "1,1,0,0,0.1\n1,2,1,1,0.3\n2,1,1,0,0\n2,2,0,1,0.2\n")
    verdict = rx.check(path, {"log_likelihood": 0})
    assert not verdict
    assert verdict.right_for_doubles


def test_a_finding_names_the_chosen_row_of_the_file():
    path = written(HEADER + "b,1,0,0,0\na,1,1,0,0\na,2,0,1,0\nb,2,1,1,0\n")
    verdict, fit = judged(path, support((1, -1)))
    assert "gives probability 0 to row 4," in str(verdict)
    ax = Figure().add_subplot()
    draw_finding(fit, verdict.findings[0], ax)
    assert [label.get_text() for label in ax.get_yticklabels()][:2] == [
        "row 4 beats 1",
        "row 2 beats 3",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "1,1,1,0,0\n1,2,1,1,0\n", "more than one chosen"),
        (HEADER + "1,1,0,0,0\n1,2,0,1,0\n", "no chosen alternative"),
        (HEADER + "1,1,1,0,0\n1,1,0,1,0\n", "twice"),
        (HEADER + "1,1,1,0,0\n", "only one alternative"),
        (HEADER + "1,1,1,0,0\n,2,0,1,0\n", "'case' is empty at row 2"),
        (HEADER + "1,1,1,0,1\n1,2,0,0,0\n", "add a column error_rate"),
        ("case,alternative,chosen,v\n1,1,1,0\n1,2,0,1\n", "no column 'z1'"),
        ("alternative,chosen,z1,v\n1,1,0,0\n", "no column 'case'"),
        ("index_min," + HEADER + "0,1,1,1,0,0\n", "unknown column 'index_min'"),
        ("weight," + HEADER + "1,1,1,1,0,0\n2,1,2,0,1,0\n", "same weight"),
        ("person," + HEADER + "1,1,1,1,0,0\n2,1,2,0,1,0\n", "same person"),
    ],
)
def test_a_bad_sample_is_refused_with_its_remedy(text, message):
    with pytest.raises(rx.InputError, match=message):
        rx.check(written(text), {"log_likelihood": 0})


def test_a_query_needs_the_other_alternatives():
    bound = {"z": [1], "v": 0, "lower": 0, "upper": 1}
    with pytest.raises(rx.InputError, match="has no 'others'"):
        rx.check(CASES["alternatives-line"].problem.fit, {"bounds": [bound]})


def test_a_formula_gives_the_layout_and_its_answer():
    rows = ["1,bus,1,2", "1,car,0,5", "1,air,0,9", "2,car,1,4", "2,air,0,7"]
    Path("d.csv").write_text("\n".join(["trip,mode,y,price", *rows]))
    flags = ["--case", "trip", "--alternative", "mode", "--error-rate", "0.1"]
    outputs = ["--sample-out", "rows.csv", "--out", "a.json"]
    assert main(["answer", "d.csv", "y ~ I(-price)", *flags, *outputs]) == 0
    assert Path("rows.csv").read_text().split()[:4] == [
        "person,case,alternative,chosen,z1,z2,v,weight,error_rate",
        "1,1,1,0,0,0,0,1,0.1",
        "1,1,2,1,1,0,-7,1,0.1",
        "1,1,3,0,0,1,-4,1,0.1",
    ]
    assert "others" in json.loads(Path("a.json").read_text())["bounds"][0]
    assert rx.check("rows.csv", "a.json")


def test_all_models_are_those_of_the_binary_layouts(capsys):
    assert main(["cases", "--list", "--model", "all"]) == 0
    assert "alternatives-" not in capsys.readouterr().out
    assert main(["cases", "--list", "--model", "all", "--model", "alternatives"]) == 0
    assert "alternatives-missing" in capsys.readouterr().out
