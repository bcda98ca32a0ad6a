import json
import shlex
from fractions import Fraction

import pytest

import rcbr_exact as rx
from rcbr_exact.estimation.profile import SearchInterrupted

FORMULA = "car ~ time + cost"


def test_horowitz_groups(cli, horowitz_csv):
    formula = "DEPEND ~ DOVTT + I(DCOST/100)"
    out = cli("fit", horowitz_csv, formula, "--by", "CARS", "--subset", "CARS < 3", "--json").out
    found = {
        label: (one["observations"], one["cells"], one["maximal_cells"], one["log_likelihood"])
        for label, one in json.loads(out).items()
    }
    assert found == {
        "CARS = 0": (81, 3067, 121, pytest.approx(-29.550420305, abs=1e-9)),
        "CARS = 1": (359, 56021, 1335, pytest.approx(-112.316189708, abs=1e-9)),
        "CARS = 2": (322, 45412, 410, pytest.approx(-46.129997489, abs=1e-9)),
    }


def test_output_agrees_with_the_library(cli, trips, tmp_path):
    fit = rx.fit(FORMULA, trips)
    fit.save(tmp_path / "library.json")
    code, out, err = cli("fit", trips, FORMULA, "--json", "--out", "a.json", "--plot", "a.png")
    assert (code, err) == (0, "")
    found = json.loads(out)
    assert (found["log_likelihood"], found["cells"]) == (fit.log_likelihood, fit.f_vector[-1])
    assert (tmp_path / "a.json").read_bytes() == (tmp_path / "library.json").read_bytes()
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(cli("fit", trips, FORMULA, "--json", "--no-counts").out)["cells"] is None


def test_rows_are_numbered_as_in_the_file(cli, tmp_path):
    (tmp_path / "a.csv").write_text("y,x\n1,9\n1,5\n0,2\n0,5\n")
    assert "rows {2, 4}" in cli("fit", "a.csv", "y ~ x", "--subset", "x < 9", "--detail").out


def test_groups_get_a_file_each_in_the_named_folder(cli, tmp_path):
    (tmp_path / "a.csv").write_text("y,x,g\n1,1,../up\n0,2,A\n1,3,a\n")
    assert cli("fit", "a.csv", "y ~ x", "--by", "g", "--out", "f.json").code == 0
    names = {path.name for path in tmp_path.glob("*.json")}
    assert names == {"f-g-.._up.json", "f-g-A.json", "f-g-a_2.json"}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "f-g-2.json"], "--overwrite"),
        (["--out", "f.json", "--by", "g"], "f-g-2.json exists"),
        (["--out", "absent/f.json"], "create it first"),
        (["--out", ".", "--by", "g"], "is a folder"),
        (["--plot", "f.bmp"], ".png, .svg or .pdf"),
        (["--plot", "f.png", "--out", "f.png"], "named twice"),
        (["--jobs", "0"], "--jobs"),
        (["--gap", "-1e-3"], "positive"),
        (["--level", "95"], "between 0 and 1"),
        (["--theta", "a=1,a=2"], "each name once"),
    ],
)
def test_flags_are_checked_before_the_work(cli, trips, tmp_path, monkeypatch, flags, message):
    monkeypatch.setattr(
        "rcbr_exact.api.functions.fit_sample", lambda *_: pytest.fail("the work began")
    )
    (tmp_path / "f-g-2.json").write_text("mine")
    code, _, err = cli("fit", trips, FORMULA, *flags)
    assert code == 2
    assert message in err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_data_are_never_overwritten(cli, tmp_path):
    (tmp_path / "a.csv").write_text("y,x\n1,9\n")
    assert cli("fit", "a.csv", "y ~ x", "--out", "a.csv", "--overwrite").code == 2
    assert (tmp_path / "a.csv").read_text() == "y,x\n1,9\n"


@pytest.mark.parametrize("theta", ["-1/2,2", "wait=2,time=-.5"])
def test_theta_in_order_or_by_name(cli, trips, theta):
    out = cli("fit", trips, "car ~ cost | time + wait", "--theta", theta, "--json").out
    assert json.loads(out)["theta"] == ["-1/2", "2"]


@pytest.mark.filterwarnings("always")
def test_a_stopped_search_warns(cli, trips):
    code, out, err = cli("fit", trips, "car ~ cost | time + wait", "--time-limit", "1e-9")
    assert code == 0
    assert "NOT proven optimal" in out
    assert "not proven optimal" in err
    found = json.loads(
        cli("fit", trips, "car ~ cost | time + wait", "--time-limit", "1e-9", "--json").out
    )
    assert (found["status"], found["is_optimal"]) == ("best found", False)
    assert found["gap"] >= Fraction(found["profile"]["gap"]) > 0


@pytest.mark.parametrize("level", ["b", "x=1,y 'z'"])
def test_an_interrupt_prints_a_theta_that_the_flag_takes(cli, tmp_path, monkeypatch, level):
    (tmp_path / "a.csv").write_text(f'y,x,w,g\n1,1,2,a\n0,2,1,"{level}"\n1,3,5,a\n')
    theta = {"I(w^2)": Fraction(-1, 3), f"g[{level}]": Fraction(5, 2)}

    def interrupted(*_):
        raise SearchInterrupted(theta, -1.23456)

    command = ["fit", "a.csv", "y ~ x | I(w^2) + g"]
    with monkeypatch.context() as patch:
        patch.setattr("rcbr_exact.api.functions.fit_sample", interrupted)
        code, _, err = cli(*command)
    assert code == 130
    assert "at least -1.235" in err
    assert "{" not in err
    flag = shlex.split(next(line for line in err.splitlines() if "--theta" in line))
    assert json.loads(cli(*command, *flag, "--json").out)["theta"] == ["-1/3", "5/2"]


def test_starts_and_the_seed_reach_the_search(cli, trips, monkeypatch):
    def stop(sample, options):
        raise rx.InputError(f"{options.starts} {options.seed}")

    monkeypatch.setattr("rcbr_exact.api.functions.fit_sample", stop)
    flags = ["--start", "-1,2", "--start", "time=1,wait=0", "--seed", "7"]
    err = cli("fit", trips, "car ~ cost | time + wait", *flags).err
    assert "[['-1', '2'], {'time': '1', 'wait': '0'}] 7" in err


def test_verification_and_intervals_on_request(cli, trips, monkeypatch):
    monkeypatch.setattr("rcbr_exact.report.summary.verification.QUICK_WORK", 1)
    command = ["fit", trips, "car ~ cost", "--subset", "g == 0"]
    assert "add --verify" in cli(*command).out
    out = cli(*command, "--verify", "--level", "0.9").out
    assert "; verified." in out
    assert "90% interval" in out
    found = json.loads(cli(*command, "--verify", "--level", "0.9", "--json").out)
    assert found["verification"]["verified"]
    assert found["confidence"]["level"] == 0.9
    median = rx.fit("car ~ cost", trips, "g == 0").confidence(0.9).quantile_bounds(0, 0.5)
    assert Fraction(found["estimates"][1]["confidence"]["exact_upper"]) == median.upper


def test_a_refused_report_does_not_cost_the_fit(cli, trips, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise rx.TooLargeError("too much work")

    monkeypatch.setattr("rcbr_exact.report.summary.verification.verify_document", refuse)
    code, out, err = cli("fit", trips, "car ~ cost", "--verify", "--out", "fit.json")
    assert code == 2
    assert "too much work" in err
    assert "Log-likelihood" in out
    assert rx.load(tmp_path / "fit.json").is_optimal


def test_a_small_fit_is_written_out_as_a_proof(cli, tmp_path):
    (tmp_path / "a.csv").write_text("y,z,x\n1,1,0\n1,-1,0\n0,0,0\n")
    fit = rx.fit("y ~ z + x", tmp_path / "a.csv")
    for name, kind in (("proof.txt", "text"), ("proof.tex", "latex")):
        assert cli("fit", "a.csv", "y ~ z + x", "--proof", name).code == 0
        assert (tmp_path / name).read_text("utf-8") == fit.proof(kind)
