"""The flags for intervals, people and limits, and the questions that go with them."""

import csv
import io
import json
from fractions import Fraction

import pytest

import rcbr_exact as rx
from rcbr_exact import inference
from rcbr_exact.cli import intervals

BIDS = "id,yes,bid,old\na,1,2,0\na,0,4,0\nb,0,2,0\nb,1,1,0\nc,1,2,1\nc,1,4,1\nd,1,2,1\nd,0,4,1\n"


@pytest.fixture
def bids(tmp_path):
    (tmp_path / "bids.csv").write_text(BIDS)
    return "bids.csv"


def answers(cli, *flags):
    code, out, err = cli("bounds", "f.json", "--json", *flags)
    assert code == 0, err
    return [(row["exact_lower"], row["exact_upper"]) for row in json.loads(out)["bounds"]]


def test_people_within_limits_have_a_mean_and_posteriors(cli, bids):
    """Their values lie in [2, 4), [1, 2), [4, 8] and [2, 4)."""
    flags = "--person", "id", "--restrict", "bid=0:8", "--out", "f.json"
    assert cli("fit", bids, "yes ~ I(-bid)", *flags).code == 0
    asked = "--share", "bid>=4", "--share", "bid<2", "--quantile", "bid=0.5", "--mean", "bid"
    assert answers(cli, *asked) == [("1/4", "1/4"), ("1/4", "1/4"), ("2", "4"), ("9/4", "9/2")]
    rows = list(csv.reader(io.StringIO(cli("posterior", "f.json", "bid", "--csv").out)))
    assert [row[:3] for row in rows[:4]] == [
        ["id", "lower", "upper"], ["a", "2", "4"], ["b", "1", "2"], ["c", "4", "8"]
    ]  # fmt: skip
    assert (
        json.loads(cli("posterior", "f.json", "intercept", "--json").out)["people"][2]["upper"] == 8
    )
    assert "Posterior mean of the switching bid" in cli("posterior", "f.json", "bid").out


def test_a_variable_is_asked_about_at_given_covariates(cli, bids):
    cli("fit", bids, "yes ~ old + I(-log(bid))", "--person", "id", "--out", "f.json")
    fit = rx.load("f.json")
    found = answers(cli, "--quantile", "bid=0.5", "--at", "old=0", "--at", "old=1")
    assert found == [
        tuple(map(str, fit.quantile_bounds("bid", 0.5, at={"old": k}))) for k in (0, 1)
    ]
    assert answers(cli, "--share", "bid>=0", "--at", "old=0") == [("1", "1")]
    assert "depends on old" in cli("bounds", "f.json", "--mean", "bid").err
    assert "depends on --at" in cli("bounds", "f.json", "--mean", "old", "--at", "old=1").err


def test_a_contrast(cli, bids):
    cli("fit", bids, "yes ~ I(-bid) | old", "--theta", "2", "--out", "f.json")
    expected = rx.load("f.json").average_effect_bounds({"old": (0, 1)})
    assert answers(cli, "--average-effect", "old=0:1") == [tuple(map(str, expected))]
    assert "old=FROM:TO" in cli("bounds", "f.json", "--average-effect", "old=True").err


def test_an_error_rate_and_an_interval_reach_the_fit(cli, bids, tmp_path):
    out = cli("fit", bids, "yes ~ I(-bid)", "--person", "id", "--error-rate", "0.1", "--json").out
    fit = rx.fit("yes ~ I(-bid)", bids, person="id", error_rate=0.1)
    assert json.loads(out)["log_likelihood"] == fit.log_likelihood
    (tmp_path / "ends.csv").write_text("low,high\n2,4\n1,2\n4,\n2,4\n")
    assert "eta_1 lies in [low, high)" in cli("fit", "ends.csv", "interval(low, high) ~ 1").out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--restrict", "bid=0"], "NAME=LOW:HIGH"),
        (["--restrict", "bid=0:", "--restrict", "bid=:9"], "each name once"),
        (["--restrict", "bid=9:1"], "not below"),
        (["--error-rate", "0.5"], "--error-rate is the chance"),
        (["--person", "id", "--counts", "--json"], "single choices"),
        (["--heterogeneity-test"], "no random slope"),
        (["--replications", "9"], "--heterogeneity-test"),
        (["--confidence-method", "auto"], "needs --level"),
    ],
)
def test_refusals(cli, bids, flags, message):
    code, out, err = cli("fit", bids, "yes ~ I(-bid)", *flags)
    assert (code, out) == (2, "")
    assert message in err


def test_the_test_of_heterogeneity(cli, trips):
    command = "fit", trips, "car ~ time + cost", "--subset", "g == 0", "--seed", "3"
    flags = "--heterogeneity-test", "--replications", "4"
    test = rx.fit("car ~ time + cost", trips, "g == 0").heterogeneity_test(4, seed=3)
    found = json.loads(cli(*command, *flags, "--json").out)["heterogeneity_test"]
    assert (found["statistic"], found["p_value"]) == (test.statistic, test.p_value)
    assert "4 simulated samples" in cli(*command, *flags).out


def test_the_maximum_score_needs_no_fit(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("rcbr_exact.api.fitting.solve", lambda *_: pytest.fail("it was fitted"))
    (tmp_path / "a.csv").write_text("y,z,x\n1,1,0\n1,-1,0\n0,0,0\n")
    found = json.loads(cli("score", "a.csv", "y ~ z + x", "--json").out)
    assert (found["maximum_score"], len(found["points"])) == ("2", 3)
    for a, b in (map(Fraction, point) for point in found["points"]):
        assert (a + b >= 0) + (a - b >= 0) + (a < 0) == 2
    assert "Maximum score" in cli("score", "a.csv", "y ~ z + x").out


def test_the_flag_offers_every_method():
    assert set(intervals.METHODS) == set(inference.METHODS)


def test_every_interval_names_its_method(cli, trips):
    flags = "--level", "0.9", "--confidence-method", "bias-aware"
    out = cli("fit", trips, "car ~ cost", "--out", "f.json", "--json", *flags).out
    assert {row["confidence"]["method"] for row in json.loads(out)["estimates"]} == {"bias-aware"}
    command = "bounds", "f.json", "--at", "cost=0", *flags
    assert json.loads(cli(*command, "--json").out)["bounds"][0]["method"] == "bias-aware"
    assert next(csv.DictReader(io.StringIO(cli(*command, "--csv").out)))["method"] == "bias-aware"


def test_a_refused_interval_is_null_with_its_reason(cli, tmp_path):
    rows = "".join(f"{int(k % 7 > k % 5)},{k % 5 + 1},{k % 2}\n" for k in range(70))
    (tmp_path / "a.csv").write_text("y,bid,x\n" + rows)
    flags = "--restrict", "bid=0:20", "--time-limit", "1", "--level", "0.9", "--json"
    out = cli("fit", "a.csv", "y ~ I(-bid) | x", *flags).out
    row = next(r for r in json.loads(out)["estimates"] if r["statistic"] == "mean")
    assert row["confidence"] is None
    assert row["refusal"]


def test_what_the_model_lacks_is_refused_before_the_fit(cli, trips, tmp_path):
    flags = "--level", 0.9, "--confidence-method", "likelihood"
    found = cli("fit", trips, "car ~ cost", "--error-rate", 0.1, "--out", "fit.json", *flags)
    assert (found.code, found.out) == (2, "")
    assert not (tmp_path / "fit.json").exists()
