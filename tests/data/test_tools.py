"""The table of which tool serves which model, and the manual's copy of it."""

import gc
import re
import weakref
from pathlib import Path

import pytest

import rcbr_exact as rx
from rcbr_exact.data import kind_of, sample_from_formula, tools

DATA = {
    "y": [1, 0, 1, 1, 0, 0],
    "a": [1, 2, 0, 1, 2, 2],
    "x": [3, 1, 2, 4, 0, 1],
    "top": [5, 2, 4, 6, 1, 3],
    "id": [1, 1, 2, 2, 3, 3],
    "pair": [1, 1, 2, 3, 2, 3],
    "n": [2, 2, 0, 0, 1, 1],
}
#: A sample for each column of the manual's table.
COLUMNS = {
    "single choices": ("y ~ a + x", {}),
    "`restrict=`": ("y ~ a + x", {"restrict": {"a": (-9, 9)}}),
    "intervals": ("interval(x, top) ~ a", {"questions": list(range(7))}),
    "`person=`": ("y ~ a + x", {"person": "id"}),
    "`error_rate=`": ("y ~ a + x", {"person": "id", "error_rate": 0.1}),
    "`0 +`": ("y ~ 0 + a + x", {"person": "id"}),
    "`case=`": ("I(x > 1) ~ top", {"case": "pair", "alternative": "a"}),
}
#: The tools in each of its rows.
ROWS = {
    "probabilities and effects at a point; the Turnbull mean": [
        tools.AT_A_POINT,
        tools.TURNBULL_MEAN,
    ],
    "market shares": [tools.MARKET_SHARES],
    "average effects": [tools.AVERAGE_EFFECT, tools.INTERVAL_OF_AN_AVERAGE_EFFECT],
    "the maximum score": [tools.MAXIMUM_SCORE, tools.SCORE_WITH_NO_FIT],
    "default confidence intervals": [tools.CONFIDENCE_METHODS["auto"]],
    '`"patterns"`': [tools.CONFIDENCE_METHODS["patterns"]],
    '`"bias-aware"`, `"hoeffding"`': [
        tools.CONFIDENCE_METHODS[name] for name in ("bias-aware", "hoeffding")
    ],
    '`"likelihood"`, `drop=`': [tools.CONFIDENCE_METHODS[name] for name in ("likelihood", "drop")],
    '`"finite-sample"`': [tools.CONFIDENCE_METHODS["finite-sample"]],
    "the interval of a mean": [tools.INTERVAL_OF_A_MEAN],
    "`heterogeneity_test`": [tools.HETEROGENEITY_TEST],
    "the logit": [tools.LOGIT],
    "the probit": [tools.PROBIT],
    "the other baselines": [tools.OTHER_BASELINES],
    "counts in JSON": [tools.COUNTS_IN_JSON],
}


def sample(formula, **options):
    return sample_from_formula(formula, DATA, **options)


def manual_table():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text("utf-8")
    lines = re.search(r"^\|.*?\n\n", page, re.MULTILINE | re.DOTALL)[0].strip().splitlines()
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return {row[0]: dict(zip(header[1:], row[1:], strict=True)) for row in rows}


def test_the_manual_says_no_just_where_a_tool_is_refused():
    for row, entries in manual_table().items():
        assert entries.keys() == COLUMNS.keys()
        for column, (formula, options) in COLUMNS.items():
            served = {tools.serves(tool, sample(formula, **options)) for tool in ROWS.get(row, [])}
            assert (served or {True}) == {entries[column] != "no"}, (row, column)


def test_the_manual_has_every_tool():
    assert ROWS.keys() <= manual_table().keys()
    defined = [tool for tool in vars(tools).values() if isinstance(tool, tools.Tool)]
    listed = [tool for row in ROWS.values() for tool in row]
    assert set(listed) == {*defined, *tools.CONFIDENCE_METHODS.values()}


def test_a_refusal_gives_every_obstacle():
    panel = sample("y ~ 0 + a + x", person="id", error_rate=0.1, restrict={"a": (0, 1)})
    with pytest.raises(rx.InputError, match=r"cluster=.*error_rate=.*'0 \+'.*restrict="):
        tools.require(tools.HETEROGENEITY_TEST, panel)


def test_a_refusal_advises_only_a_method_that_serves():
    clustered = sample("interval(x, top) ~ 1", cluster="id")
    with pytest.raises(rx.InputError, match="method='auto'"):
        tools.require(tools.CONFIDENCE_METHODS["finite-sample"], clustered)
    assert tools.serves(tools.CONFIDENCE_METHODS["auto"], clustered)


def test_no_refusal_of_the_default_advises_a_method():
    # They reach the users of compare(), which takes none.
    for tool in (tools.CONFIDENCE_METHODS["auto"], tools.INTERVAL_OF_A_MEAN):
        for obstacle in tool.obstacles:
            assert obstacle.remedy is not None
            assert "method" not in obstacle.remedy


def test_the_kind_counts_each_person_in_use_once():
    kind = kind_of(sample("y ~ a + x", person="id", weights="n"))
    assert kind.rows.tolist() == [0, 1, 4, 5]
    assert kind.counted_rows.tolist() == [0, 4]
    assert kind.total_weight == 3


def test_only_rows_in_use_make_answers_repeated():
    data = DATA | {"a": [1, 1, 0, 1, 2, 2]}
    assert kind_of(sample_from_formula("y ~ a + x", data, person="id")).is_repeated
    assert kind_of(sample_from_formula("y ~ a + x", data, person="id", weights="n")).is_bracketed


def test_a_kind_does_not_keep_its_sample_alive():
    made = sample("y ~ x")
    assert kind_of(made) is kind_of(made)
    reference = weakref.ref(made)
    del made
    gc.collect()
    assert reference() is None


def test_the_maximum_score_asks_for_theta_and_for_no_error_rate_at_once():
    with pytest.raises(rx.InputError, match=r"error_rate=.*pass theta"):
        rx.maximum_score("y ~ x | a", DATA, person="id", error_rate=0.1)
