import numpy as np
import pytest

import rcbr_exact as rx
from examples import _designs as designs
from tests.examples.running import Output

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulations")
    return Output("simulations", "--quick", "--jobs", "1", "--out", "out", cwd=folder)


@pytest.mark.parametrize(("title", "best"), [("Table 2", "NPMLE"), ("Table 3", "NPMLEs")])
def test_the_papers_winner_wins(output, title, best):
    table = output.table(title).set_index("estimator")
    assert list(table.index) == ["GK", "NPMLE", "NPMLEs", "Logit", "KS"]
    assert table["MAE"].idxmin() == best
    assert table.loc[best, "MAE"] == pytest.approx(table.loc[best, "MAE paper"], abs=0.02)
    assert (table["MAE s.e."] > 0).all()
    assert (table["MAE"] < table["RMSE"]).all()


@pytest.mark.parametrize("title", ["Variants of Table 2", "Variants of Table 3"])
def test_each_choice_of_points_falls_between_the_best_and_the_worst(output, title):
    errors = output.table(title).query("estimator == 'NPMLE'").set_index("variant")["MAE"]
    assert errors.idxmin() == "best within the bounds"
    assert errors.idxmax() == "worst within the bounds"


def test_errors_and_bounds_shrink_as_the_sample_grows(output):
    table = output.table("Consistency").set_index(["n", "design"])[["MAE", "RMSE", "width"]]
    assert (table.loc[1000] < table.loc[100]).all(axis=None)


def test_support_grows_more_slowly_than_the_local_maxima(output):
    slopes = output.table("Figure 2").set_index("count")["slope"]
    assert slopes["local maxima"] == pytest.approx(1, abs=0.05)
    assert 0.2 < slopes["support points"] < 0.55


def test_the_figures_are_drawn(output):
    assert len(output.figures("out")) == 6


def test_results_depend_on_neither_workers_nor_other_parts(output, tmp_path):
    alone = Output("simulations", "--quick", "--only", "growth", "--jobs", "2", cwd=tmp_path)
    assert alone.table("Figure 2").equals(output.table("Figure 2"))


@pytest.mark.parametrize("design", designs.DESIGNS, ids=lambda design: design.name)
def test_the_true_probabilities_are_those_of_the_responses(design):
    sample = design.draw(200_000, np.random.default_rng(0))
    groups = sample.groupby([sample["truth"].round(1), sample["x1"] > 0])
    means = groups[["y", "truth"]].mean()
    assert (abs(means["y"] - means["truth"]) < 2 / np.sqrt(groups.size())).all()


def test_the_other_points_lie_in_the_support_cells():
    random = np.random.default_rng(0)
    sample = designs.MIXTURE.draw(60, random)
    fit = rx.fit(designs.FORMULA, sample)
    locate = fit.arrangement.locate
    cells = [locate(cell.point) for cell in fit.support]
    for points in (designs.programmed_points(fit, sample), designs.random_points(fit, random)):
        assert [locate(point) for point in points] == cells
