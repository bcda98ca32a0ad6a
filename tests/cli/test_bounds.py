import csv
import json
from fractions import Fraction

import pytest

import rcbr_exact as rx


@pytest.fixture
def fit(trips, tmp_path):
    fit = rx.fit("car ~ time + I(cost/2)", trips, subset="g == 0")
    fit.save(tmp_path / "fit.json")
    return fit


def exact(out):
    rows = json.loads(out)["bounds"]
    return [(Fraction(row["exact_lower"]), Fraction(row["exact_upper"])) for row in rows]


def test_points_in_order_by_name_and_from_a_file_agree(cli, fit, tmp_path):
    (tmp_path / "points.csv").write_text("cost;time\n1;-0,25\n")
    for flags in (["--at", "-1/4,-.5"], ["--at", "cost=1,time=-0.250"], ["--points", "points.csv"]):
        found = exact(cli("bounds", "fit.json", "--json", *flags).out)
        assert found == [fit.probability_bounds(-0.25, -0.5)]


@pytest.mark.parametrize("method", ["sharp", "paper"])
def test_effects(cli, fit, tmp_path, method):
    (tmp_path / "before.csv").write_text("time,cost\n3,-2\n3,-2\n")
    wanted = [fit.effect_bounds(point, (3, 1), method) for point in ((3, 1.1), (-1, 0))]
    for minus in (["--minus", "3,1"], ["--minus-points", "before.csv"]):
        flags = ["--at", "3,1.1", "--at", "-1,0", *minus, "--method", method, "--json"]
        assert exact(cli("bounds", "fit.json", *flags).out) == wanted


def test_every_format_rounds_outward(cli, tmp_path):
    rx.npmle([1, 1, 0], [1, -1, 0], [0, 0, 0]).save(tmp_path / "fit.json")
    table, text, document = (
        cli("bounds", "fit.json", "--at", "2,0", *flag).out for flag in ([], ["--csv"], ["--json"])
    )
    assert "0.33333333  0.66666667" in table
    for row in (next(csv.DictReader(text.splitlines())), json.loads(document)["bounds"][0]):
        assert 0 < Fraction(1, 3) - Fraction(row["lower"]) < 1e-15
        assert 0 < Fraction(row["upper"]) - Fraction(2, 3) < 1e-15


def test_bounds_say_that_they_hold_at_theta(cli, trips, tmp_path):
    rx.fit("car ~ cost | time", trips, theta=[-2]).save(tmp_path / "fit.json")
    for flag in ([], ["--csv"], ["--json"]):
        _, out, err = cli("bounds", "fit.json", "--at", "0,1", *flag)
        assert "reported theta (time = -2)" in (err if flag == ["--csv"] else out)


def test_a_heading_is_no_spreadsheet_formula(cli, tmp_path):
    rx.fit("y ~ `=1+1` + x", {"y": [1], "=1+1": [1], "x": [1]}).save(tmp_path / "fit.json")
    heading = cli("bounds", "fit.json", "--at", "0,1", "--csv").out.split(",")[0]
    assert "=1+1" in heading
    assert not heading.startswith("=")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--at", "1"], "a value for each of time, v = -I(cost/2)"),
        (["--at", "1,x"], "--at '1,x'"),
        (["--at", "time=1"], "unknown column 'cost'"),
        (["--at", "time=1,2"], "NAME=VALUE"),
        (["--at", "1,1", "--minus", "1,2", "--minus", "1,3"], "one from each"),
    ],
)
def test_bad_points(cli, fit, flags, message):
    code, _, err = cli("bounds", "fit.json", *flags)
    assert code == 2
    assert message in err
