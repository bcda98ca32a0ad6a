import pytest

from tests.examples.running import Output, run

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def output(horowitz_csv, tmp_path_factory):
    folder = tmp_path_factory.mktemp("horowitz")
    return Output("horowitz", horowitz_csv, "--quick", "--out", "out", cwd=folder)


def test_the_text_describes_the_reduced_sample(output):
    table = output.table("Counts").set_index("sample")[["rows", "cells", "maximal", "logL"]]
    assert list(table.loc["all rows"]) == [81, 3067, 121, -29.55]
    assert list(table.loc["reduced"]) == [79, 2990, 112, -28.16]
    assert table.loc["all rows, v negated", "logL"] != -29.55


def test_the_papers_points_and_masses_are_ours(output):
    table = output.table("Table 6")
    assert list(table["in our cell"]) == ["yes"] * 11
    assert list(table["mass"]) == pytest.approx(list(table["paper mass"]), abs=1.1e-4)


def test_the_single_index_table(output):
    table = output.table("Table 4").set_index("estimator")
    for name in ("Klein-Spady", "Probit"):
        assert table.loc[name, "slope"] == table.loc[name, "paper slope"]
        assert table.loc[name, "logL"] == table.loc[name, "paper logL"]
    assert table.loc["Profile maximum", "logL"] == -31.26
    assert "(11/250, 23/400)" in output.text


def test_the_score_crosses_zero_once_and_below_the_papers_slope(output):
    table = output.table("Groeneboom-Hendrickx score")
    assert list(table["score"] > 0) == list(table["slope"] <= 0.024)


def test_the_likelihood_picks_the_papers_tuning(output):
    best = output.table("Gautier-Kitamura: the most").set_index("sample").loc["all rows"]
    assert (best["T"], best["TX"]) == (2, 3)
    assert best["logL"] == pytest.approx(-38.95, abs=0.1)


def test_a_cheaper_fare_draws_no_one_to_the_car(output):
    table = output.table("Change in P(drive) with transit fare").set_index("change")
    assert list(table.loc[-0.25, ["lower", "upper"]]) == [-0.0736, -0.0055]
    assert table.eval("paper_lower <= lower <= upper <= paper_upper <= 0").all()


def test_sharp_bounds_can_be_narrower_than_the_papers(output):
    table = output.table("Ten cents")
    assert list(table["upper"]) == [0, 0]
    assert list(table["paper_upper"]) == [0.0512, 0.35]


def test_the_figures_are_drawn(output):
    assert [name[7:9] for name in output.figures("out")] == ["09", "10", "13", "14"]


def test_the_wrong_table_is_refused_and_nothing_is_written(tmp_path):
    (tmp_path / "other.csv").write_text("a,b\n1,2\n")
    refused = run("horowitz", "other.csv", cwd=tmp_path)
    assert refused.returncode == 2
    assert "Traceback" not in refused.stderr
    assert [file.name for file in tmp_path.iterdir()] == ["other.csv"]
