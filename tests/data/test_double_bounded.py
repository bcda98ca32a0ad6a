"""The response ``double_bounded()``, and the rule that it takes from the data."""

import numpy as np
import pandas as pd
import pytest

import rcbr_exact as rx
from rcbr_exact.cli import main
from rcbr_exact.data import fixed_questions, kind_of, sample_from_formula
from rcbr_exact.errors import InputError
from tests.surveys import double_bounds

FORMULA = "double_bounded(bid1, yes1, bid2, yes2) ~ 1"
IN_LOGS = "double_bounded(log(bid1), yes1, log(bid2), yes2) ~ 1"


def survey(first, higher, lower, seed=0):
    rng = np.random.default_rng(seed)
    value = rng.lognormal(3.2, 1, len(first))
    second = np.where(value >= first, higher, lower)
    data = {"bid1": first, "yes1": value >= first, "bid2": second, "yes2": value >= second}
    ends = double_bounds(data["yes1"], data["yes2"], first, second)
    ends["lower"] = ends["lower"].clip(0)
    return pd.DataFrame(data | ends | {"old": rng.integers(2, size=len(first)), "value": value})


def tabled(n=120):
    return survey(*(np.resize(bids, n) for bids in ([10, 30, 60], [30, 60, 125], [5, 10, 30])))


@pytest.mark.parametrize("right", ["1", "old"])
def test_the_fit_and_the_baselines_are_those_of_the_intervals(right):
    data = tabled()
    formulas = IN_LOGS[:-1] + right, f"interval(log(lower), log(upper)) ~ {right}"
    ours, theirs = (
        rx.fit(formula, data, restrict={name: (1, 500)})
        for formula, name in zip(formulas, ("bid2", "lower"), strict=True)
    )
    assert ours.log_likelihood == theirs.log_likelihood
    at = {"old": 1} if right == "old" else {}
    for name in ("bid1", "bid2"):
        share = ours.probability_bounds({name: 30} | at)
        assert tuple(share) == tuple(theirs.probability_bounds({"lower": 30} | at))
    logits = [rx.baselines.logit(formula, data) for formula in formulas]
    assert logits[0].log_likelihood == logits[1].log_likelihood


def test_either_bid_names_the_value():
    fit = rx.fit(IN_LOGS, tabled())
    assert tuple(fit.cdf_bounds("bid1", 20)) == tuple(fit.cdf_bounds("bid2", 20))
    assert "each answer is yes when" in fit.summary()


FIRST = np.random.default_rng(0).uniform(3, 80, 150)
WHOLE, CENTS = FIRST.round(), FIRST.round(2)
RULES = {
    "doubled whole numbers": (WHOLE, 2 * WHOLE, WHOLE / 2),
    "doubles that are all different": (FIRST, 1.5 * FIRST, FIRST / 2),
    "rounded down": (WHOLE, 2 * WHOLE, WHOLE // 2),
    "a step": (CENTS, (CENTS + 2.5).round(2), (CENTS - 2.5).round(2)),
    "a step in floating point": (FIRST, FIRST + 0.7, FIRST - 0.7),
}


@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
@pytest.mark.parametrize("formula", [FORMULA, IN_LOGS])
@pytest.mark.parametrize("rule", RULES)
def test_a_formula_gives_the_bids_that_nobody_was_asked(rule, formula):
    first, higher, lower = RULES[rule]
    data = survey(first, higher, lower)
    fixed, undecided = fixed_questions(sample_from_formula(formula, data))
    bids = np.column_stack([lower, first, higher]).ravel()
    assert fixed.x.v.floats() == pytest.approx(bids if formula == FORMULA else np.log(bids))
    assert fixed.y.tolist() == (data["value"].repeat(3) >= bids).tolist()
    assert not undecided.any()


def test_people_off_the_rule_keep_their_interval_and_get_the_rules_questions():
    data = tabled()
    # Both refuse 30 and are then offered 20, where the rule says 10. One accepts, and one refuses.
    off = pd.DataFrame({"bid1": 30, "yes1": False, "bid2": 20, "yes2": [True, False]})
    sample = sample_from_formula(FORMULA, pd.concat([off, data[off.columns]]))
    assert sample.x.v.floats()[:3].tolist() == [20, 30, 20]
    fixed, undecided = fixed_questions(sample)
    assert fixed.x.v.floats()[:6].tolist() == [10, 30, 60] * 2
    assert fixed.y[:3].tolist() == [True, False, False]
    assert np.flatnonzero(undecided).tolist() == [3]


def test_counts_of_people_show_the_rule():
    rows = tabled().groupby(["bid1", "yes1", "bid2", "yes2"]).size().reset_index(name="n")
    fixed = fixed_questions(sample_from_formula(FORMULA, rows, weights="n")).sample
    assert len(fixed) == 3 * len(rows)


def test_second_bids_that_show_no_rule_are_unknown():
    factors = np.random.default_rng(1).uniform(1.2, 3, len(CENTS))
    data = survey(CENTS, (CENTS * factors).round(2), (CENTS / factors).round(2))
    assert kind_of(sample_from_formula(FORMULA, data)).questions == "unknown"


@pytest.mark.parametrize(("n_lone", "chosen"), [(3, "listed"), (4, "unknown")])
def test_a_table_is_not_read_if_many_of_its_lines_rest_on_one_person(n_lone, chosen):
    # Five people have each first bid. One of them accepts it in each of the first few groups, and
    # those groups alone would be given a higher question, with a share of 1/5 who accept it.
    first = np.repeat(np.arange(100, 120), 5)
    higher = np.repeat(np.random.default_rng(0).integers(400, 600, 20), 5)
    yes = np.isin(np.arange(100), 5 * np.arange(n_lone))
    data = {"bid1": first, "yes1": yes, "bid2": np.where(yes, higher, first - 50), "yes2": yes}
    assert kind_of(sample_from_formula(FORMULA, data)).questions == chosen


def test_answers_may_be_words_or_conditions():
    data = tabled()
    expected = sample_from_formula(FORMULA, data)
    words = data.assign(**{k: data[k].map({True: "si", False: "non"}) for k in ("yes1", "yes2")})
    conditions = "double_bounded(bid1, yes1 == 'si', bid2=bid2, yes2=I(yes2 != 'non')) ~ 1"
    for sample in (
        sample_from_formula(FORMULA, words, positive="si"),
        sample_from_formula(conditions, words),
    ):
        assert sample.y.tolist() == expected.y.tolist()
        assert sample.x.v.exact().tolist() == expected.x.v.exact().tolist()


@pytest.mark.parametrize(
    ("formula", "change", "options", "message"),
    [
        ("double_bounded(bid1, yes1) ~ 1", {}, {}, "two bids, each with its answer"),
        ("double_bounded(bid1, yes1, bid2, yes2, a) ~ 1", {}, {}, "two bids, each with"),
        ("double_bounded(bid1, bid2, yes1, yes2) ~ 1", {}, {}, "in double_bounded.*not binary"),
        (f"{IN_LOGS} | log(bid1) + log(bid2)", {}, {}, "'bid2' is an answer, or depends on one"),
        ("yes1 ~ double_bounded(bid1)", {}, {}, "only be the whole response"),
        (FORMULA, {"bid2": [20, 10]}, {}, "position 1: the person accepts 10 but refuses 10"),
        (FORMULA, {"yes2": [0, None]}, {}, "'yes2' has .*position 1.*drop_missing"),
        (FORMULA, {}, {"error_rate": 0.1}, "a row is all that one person said"),
        (FORMULA, {}, {"questions": "fixed"}, "has two ends"),
    ],
)
def test_bad_input_is_refused(formula, change, options, message):
    data = {"bid1": [10, 10], "yes1": [1, 0], "bid2": [20, 5], "yes2": [0, 1]} | change
    with pytest.raises(InputError, match=message):
        sample_from_formula(formula, data, **options)


def test_the_survey_with_three_people_off_the_rule_fits_as_it_stands(data_dir, tmp_path):
    formula, out = "double_bounded(bid1, R1, bid2, R2) ~ 1", tmp_path / "ap.json"
    assert main(["fit", str(data_dir / "ap.csv"), formula, "--out", str(out), "--verify"]) == 0
    data = pd.read_csv(data_dir / "ap.csv")
    fit = rx.load(out)
    ends = double_bounds(data.R1, data.R2, data.bid1, data.bid2)
    assert fit.log_likelihood == rx.fit("interval(lower, upper) ~ 1", ends).log_likelihood
    fixed, undecided = fixed_questions(fit.sample)
    assert fixed.x.v.floats().tolist() == np.outer(data.bid1, [0.5, 1, 2]).ravel().tolist()
    refused_another_bid = data.query("bid1 == 300 and bid2 == 200 and R2 == 0")
    assert fixed.people[undecided].tolist() == refused_another_bid.index.tolist()
