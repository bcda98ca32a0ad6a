"""One command turns any sample into a reference answer, which the check then passes."""

import json
import math
import random
from pathlib import Path

import pytest

import rcbr_exact as rx
from rcbr_exact.backends.judging import export
from rcbr_exact.backends.judging.answers import KEYS
from rcbr_exact.cli import main
from rcbr_exact.estimation import census

PENCIL = "y,z1,v\n1,1,0\n1,-1,0\n0,0,0\n"
OUTPUTS = ["--sample-out", "rows.csv", "--out", "a.json"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.csv").write_text(PENCIL)


def test_the_answer_has_every_key_and_says_that_it_was_verified(capsys):
    assert main(["answer", "s.csv"]) == 0
    out, err = capsys.readouterr()
    answer = json.loads(out)
    assert tuple(answer) == KEYS[:-1]
    assert (answer["cells"], answer["maximum_score"]["score"]) == (6, "2")
    assert float(answer["log_likelihood"]) == pytest.approx(math.log(8 / 27))
    assert "Our own fit was verified." in err


def test_slow_or_long_keys_are_left_out_unless_they_are_asked_for(monkeypatch, capsys):
    monkeypatch.setattr(export, "LISTED_SIGNS", 17)
    assert main(["answer", "s.csv"]) == 0
    out, err = capsys.readouterr()
    assert "points" not in json.loads(out)
    assert "--key writes them: sign_vectors, points." in err
    monkeypatch.setattr(census.Census, "is_reported", False)
    assert main(["answer", "s.csv"]) == 0
    assert "cells" not in json.loads(capsys.readouterr().out)
    assert main(["answer", "s.csv", "--key", "points"]) == 0
    assert list(json.loads(capsys.readouterr().out)) == ["points"]


@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
def test_a_formula_gives_the_rows_and_the_answer_with_its_theta():
    Path("d.csv").write_text("buys,saving,rich\n1,-3,1\n0,-1,0\n1,0,0\n0,-9,1\n")
    assert main(["answer", "d.csv", "buys ~ saving | rich", *OUTPUTS]) == 0
    assert Path("rows.csv").read_text().startswith("y,v,w1,weight\n1,3,1,1\n")
    verdict = rx.check("rows.csv", "a.json")
    assert verdict
    assert verdict.checked == KEYS


def test_a_given_theta_is_subtracted_from_the_thresholds():
    rx.npmle(y=[1, 0, 0], v=[3, 1, 2], w=[1, 0, 0], theta=5).save("fit.json")
    assert main(["answer", "fit.json", *OUTPUTS]) == 0
    assert Path("rows.csv").read_text() == "y,v,weight\n1,-2,1\n0,1,1\n0,2,1\n"
    assert rx.check("rows.csv", "a.json")


def test_a_long_sample_has_a_short_answer():
    rng = random.Random(0)
    rows = [f"{rng.randint(0, 1)},{rng.randint(0, 3)},{rng.randint(0, 3)}\n" for _ in range(20_000)]
    Path("long.csv").write_text("y,z1,v\n" + "".join(rows))
    assert main(["answer", "long.csv", "--out", "a.json"]) == 0
    assert Path("a.json").stat().st_size < 10_000
    assert rx.check("long.csv", "a.json")


@pytest.mark.parametrize(
    "flags", ["--key cell", "--key theta", "--out s.csv --overwrite", "--subset y==1"]
)
def test_a_mistake_is_refused_and_nothing_is_written(flags):
    assert main(["answer", "s.csv", *flags.split()]) == 2
    assert Path("s.csv").read_text() == PENCIL
