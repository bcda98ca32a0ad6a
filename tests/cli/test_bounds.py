import csv
import json
import re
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


def test_a_level_gives_the_binomial_interval_in_every_format(cli, tmp_path):
    rx.npmle([1, 0], None, [0, 0], weights=[7, 3]).save(tmp_path / "fit.json")
    confidence = "--level", "0.95", "--confidence-method", "likelihood"
    table, text, document = (
        cli("bounds", "fit.json", "--at", "v=0", *confidence, *flag).out
        for flag in ([], ["--csv"], ["--json"])
    )
    assert "95% confidence intervals" in table
    assert re.search(r"v=0  0\.3934\d*  0\.9154", table)
    row, found = next(csv.DictReader(text.splitlines())), json.loads(document)
    for ends in (row, found["bounds"][0]):
        assert float(ends["lower"]) == pytest.approx(0.393461, abs=1e-4)
        assert float(ends["upper"]) == pytest.approx(0.915441, abs=1e-4)
    assert (row["fit_lower"], found["bounds"][0]["fit"]["exact_upper"]) == ("0.7", "7/10")
    assert found["confidence"]["assumptions"] in found["notes"]


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ([], None),
        (["--drop", "1"], {"drop": 1}),
        (
            ["--level", "0.8", "--confidence-method", "finite-sample", "--seed", "3"],
            {"level": 0.8, "method": "finite-sample", "seed": 3},
        ),
    ],
)
def test_other_questions_agree_with_the_library(cli, fit, flags, options):
    source = fit if options is None else fit.confidence(**options)
    asked = ["--share", "time>=1/6", "--quantile", "time=0.5", "--average-effect", "cost=1"]
    found = json.loads(cli("bounds", "fit.json", *asked, *flags, "--json").out)["bounds"]
    wanted = [
        source.mass_bounds([[0, 1]], ["1/6"]),
        source.quantile_bounds("time", 0.5),
        source.average_effect_bounds({"cost": 1}),
    ]
    for row, (lower, upper) in zip(found, wanted, strict=True):
        assert (row["exact_lower"], row["exact_upper"]) == (str(lower), str(upper))


def test_a_share_keeps_strict_and_weak_inequalities_apart(cli, tmp_path):
    rx.npmle([1, 0], None, [0, 0], weights=[7, 3]).save(tmp_path / "fit.json")
    flags = [f"--share=intercept{sign}0" for sign in (">=", ">", "<=", "<")]
    tenths = [(10 * a, 10 * b) for a, b in exact(cli("bounds", "fit.json", *flags, "--json").out)]
    assert tenths == [(7, 7), (0, 7), (3, 10), (3, 3)]
    out = cli("bounds", "fit.json", "--quantile", "intercept=0.5").out
    assert "0.5 quantile of the intercept 0 inf" in " ".join(out.split())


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
        (["--at", "time=1"], "no value is given for 'cost'"),
        (["--at", "time=1,2"], "NAME=VALUE"),
        ([], "ask either about points"),
        (["--at", "1,1", "--share", "time>0"], "twice for both"),
        (["--share", "time=0"], "one of <, <=, > and >="),
        (["--share", "wait>0"], "no random coefficient"),
        (["--share", "cost>0"], "depends on time"),
        (["--quantile", "time=50"], "at most 1"),
        (["--quantile", "0.5"], "NAME=LEVEL"),
        (["--theta"], "add a level"),
        (["--theta", "--level", "0.9"], "no fixed coefficient"),
        (["--at", "1,1", "--level", "95"], "level"),
        (["--at", "1,1", "--confidence-method", "finite-sample"], "needs --level"),
        (["--at", "1,1", "--minus", "1,2", "--minus", "1,3"], "one from each"),
    ],
)
def test_bad_points(cli, fit, flags, message):
    code, _, err = cli("bounds", "fit.json", *flags)
    assert code == 2
    assert message in err


def test_csv_escapes_a_columns_name(cli, tmp_path):
    rx.fit("y ~ `a\x1b[2J` + x", {"y": [0, 1], "a\x1b[2J": [1, 2], "x": [1, 3]}).save("e.json")
    for flags in (["--share", "1>0"], ["--at", "1,2"]):
        out = cli("bounds", "e.json", "--csv", *flags).out
        assert "\x1b" not in out
        assert "a\\x1b[2J" in out
