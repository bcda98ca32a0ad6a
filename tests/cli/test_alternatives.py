"""The arrangement, the maximum score and the figures of choices among several alternatives."""

import json

import pandas as pd
import pytest
from matplotlib.figure import Figure

import rcbr_exact as rx
from rcbr_exact.cli import main
from tests.long_data import LONG

FORMULA = "chosen ~ I(-price)"
#: One person chooses a from a, b and c, and another chooses b from them and then c from a and c.
DATA = {
    "id": [1, 1, 1, 2, 2, 2, 2, 2],
    "case": [1, 1, 1, 2, 2, 2, 3, 3],
    "option": list("abcabcac"),
    "chosen": [1, 0, 0, 0, 1, 0, 0, 1],
    "price": [0, 0, 0, 0, 1, 1, 0, 2],
}


def printed(command, tmp_path, capsys, *flags):
    pd.DataFrame(DATA).to_csv(tmp_path / "d.csv", index=False)
    long = ["--case", "case", "--alternative", "option"]
    assert main([command, str(tmp_path / "d.csv"), FORMULA, *long, *flags]) == 0
    return capsys.readouterr().out


def test_a_hyperplane_goes_by_the_row_that_was_not_chosen(tmp_path, capsys):
    found = json.loads(printed("arrangement", tmp_path, capsys, "--json"))
    assert found["hyperplanes"] == 5
    assert sorted(found["degeneracies"]["parallel"]) == [[2, 4], [3, 7]]
    assert "not chosen" in printed("arrangement", tmp_path, capsys)


@pytest.mark.parametrize(("flags", "score"), [([], "2"), (["--person", "id"], "1")])
def test_the_score_counts_cases_or_people(flags, score, tmp_path, capsys):
    assert (
        json.loads(printed("score", tmp_path, capsys, "--json", *flags))["maximum_score"] == score
    )


@pytest.mark.parametrize(("flags", "drawn"), [([], "b"), (["--coefficient", "option[c]"], "c")])
def test_the_distribution_of_a_coefficient_is_drawn(flags, drawn, tmp_path, capsys):
    printed("fit", tmp_path, capsys, "--cdf", str(tmp_path / "cdf.svg"), *flags)
    assert f"Intercept of {drawn}" in (tmp_path / "cdf.svg").read_text()


@pytest.mark.parametrize("options", [{}, {"error_rate": 0.1}, {"error_rate": 0.1, "person": "id"}])
def test_the_plot_counts_whole_cases(options):
    fit, ax = rx.fit(FORMULA, DATA, **LONG, **options), Figure(figsize=(9, 9)).add_subplot()
    rx.plot.arrangement(fit, ax, limits=[(-3, 5), (-3, 5)])
    counts = [text for text in ax.texts if text.get_gid() == "count"]
    assert len(counts) > 8
    for text in counts:
        b, c = text.get_position()
        assert int(text.get_text()) == sum([max(b, c) < 0, b > max(1, c), c > 2])
    assert "the cases that a cell gets right" in rx.plot.caption(ax)
